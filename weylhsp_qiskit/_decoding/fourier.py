"""Scoring every candidate of a small space at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._field import Array
from .rows import Rows

MAX_FOURIER_SIZE = 2**21
_SHORTLIST = 1024


def is_scorable(p: int, digits: int) -> bool:
    return bool(p ** min(digits, 64) <= MAX_FOURIER_SIZE)


def all_hits(rows: Array, p: int, weights: Array | None = None, length: int | None = None) -> Array:
    """Count the rows orthogonal to every vector, as [r·v = 0] is the mean over t of ω^(t·r·v).

    A vector has ``length`` digits. A further one is ζ, of which each vector gets its best, since
    label-0 rows cannot tell one ζ from another, and all of them would support the centre.
    """
    width = rows.shape[1]
    seen = np.bincount(field.vector_index(rows, p), weights)
    (distinct,) = np.nonzero(seen)
    digits, histogram = distinct[:, None] // p ** np.arange(width) % p, np.zeros(p**width)
    for t in range(p):
        np.add.at(histogram, field.vector_index(t * digits % p, p), seen[distinct])
    hits = np.rint(np.fft.fftn(histogram.reshape((p,) * width)).real / p).astype(np.int64)
    return np.asarray(hits.reshape(-1, p ** (length or width - width % 2)).max(axis=0))


def all_signals(rows: Rows, basis: Array) -> NDArray[np.float64]:
    """Return the signal of every combination of ``basis``."""
    hits = all_hits(rows.projected(basis), rows.p, rows.weights, len(basis))
    return (hits / max(1, rows.total) - 1 / rows.p) / (1 - 1 / rows.p)


def highest(scores: NDArray[np.float64], basis: Array, p: int) -> Array:
    """Return the nonzero combinations of ``basis`` that score highest, the best first."""
    count = min(_SHORTLIST, len(scores) - 1)
    best = 1 + np.argpartition(-scores[1:], count - 1)[:count]
    best = best[np.lexsort((best, -scores[best]))]
    digits = best[:, None] // p ** np.arange(len(basis)) % p
    # Multiples of a vector are the same candidate.
    _, first = np.unique(
        field.multiply(
            digits,
            field.reciprocal(digits[np.arange(count), field.pivots_of(digits)], p)[:, None],
            p,
        ),
        axis=0,
        return_index=True,
    )
    return field.matmul(digits[np.sort(first)], basis, p)
