"""Weighted rows, and how well they agree with candidates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._field import Array
from .significance import share_and_error


@dataclass(frozen=True)
class Signals:
    """For each candidate: the rows that agree, the signal, and two standard errors. ``spread``
    is taken across a job's circuits, and so also covers a bias that their pads left over."""

    hits: Array
    trials: int
    signal: NDArray[np.float64]
    error: NDArray[np.float64]
    spread: NDArray[np.float64]


@dataclass(frozen=True)
class Rows:
    """Each row occurred ``weights`` times, in one of a job's ``circuits``. Its entry of ``pairs``
    is 0 if it has label 0, and else tells apart the labels that it came from."""

    p: int
    vectors: Array
    weights: Array
    circuits: Array
    pairs: Array

    @property
    def total(self) -> int:
        return int(self.weights.sum())

    def where(self, chosen: Any) -> Rows:
        parts = self.vectors, self.weights, self.circuits, self.pairs
        return Rows(self.p, *(part[chosen] for part in parts))

    def compact(self) -> Rows:
        """Merge equal rows, where there are so few kinds that many are."""
        kinds = self.p ** min(self.vectors.shape[1], 64)
        if kinds > len(self.weights):
            return self
        tags = self.pairs * (self.circuits.max() + 1) + self.circuits
        keys = field.vector_index(self.vectors, self.p) + kinds * tags
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return replace(self.where(first), weights=np.bincount(which, self.weights).astype(np.int64))

    def _agreement(self, candidates: Array) -> NDArray[np.bool_]:
        width = self.vectors.shape[1]
        return np.asarray(field.matmul(candidates[:, :width], self.vectors.T, self.p) == 0)

    def agreeing(self, members: Array) -> Rows:
        return self.where(self._agreement(members).all(axis=0)) if len(members) else self

    def projected(self, basis: Array) -> Array:
        """Return the rows' products with each (x, y) of ``basis``, and then their ζ entry if
        any."""
        length = basis.shape[1]
        return np.hstack(
            [field.matmul(self.vectors[:, :length], basis.T, self.p), self.vectors[:, length:]]
        )

    def signals(self, candidates: Array) -> Signals:
        _, which = np.unique(self.circuits, return_inverse=True)
        sizes = np.bincount(which, self.weights)
        by_circuit = np.array(
            [np.bincount(which, self.weights * row) for row in self._agreement(candidates)]
        ).reshape(len(candidates), len(sizes))
        hits, scale = by_circuit.sum(axis=1).astype(np.int64), 1 - 1 / self.p
        share, error = share_and_error(hits, self.total)
        squares = ((by_circuit - share[:, None] * sizes) ** 2).sum(axis=1)
        spread = np.sqrt(squares * len(sizes) / max(1, len(sizes) - 1)) / max(1, self.total)
        signal = (share - 1 / self.p) / scale if self.total else share
        return Signals(hits, self.total, signal, error / scale, np.maximum(error, spread) / scale)

    def votes(self, vectors: Array) -> list[tuple[int, int, int]]:
        """Return each (x, y)'s most frequent ζ, its votes, and the votes of the next."""
        voters, p = self.where(self.vectors[:, -1] != 0), self.p
        factors = field.negate(field.reciprocal(voters.vectors[:, -1], p), p)
        results = []
        for votes in field.multiply(field.matmul(vectors, voters.vectors[:, :-1].T, p), factors, p):
            values, which = np.unique(votes, return_inverse=True)
            counts = np.bincount(which, voters.weights)
            first, second = np.sort(np.append(counts, [0, 0]))[::-1][:2]
            results.append(
                (int(values[counts.argmax()]) if len(votes) else 0, int(first), int(second))
            )
        return results

    def completed(self, vectors: Array) -> Array:
        """Give vectors (x, y) their best ζ, if the rows carry one."""
        if self.vectors.shape[1] == vectors.shape[1]:
            return vectors
        zetas = np.array([zeta for zeta, _, _ in self.votes(vectors)], dtype=np.int64)
        return coordinates.with_last(vectors, zetas)


def unweighted(vectors: Array, pairs: Array, p: int) -> Rows:
    return Rows(p, vectors, np.ones_like(pairs), np.zeros_like(pairs), pairs)


@dataclass(frozen=True)
class NoiseRows:
    """What the noise adds to a row. A candidate's signal on these, times ``purity``, is a floor
    for the signal that it would have as a member of H."""

    rows: Rows
    purity: float = 1.0

    def agreeing(self, members: Array) -> NoiseRows:
        return NoiseRows(self.rows.agreeing(members), self.purity)

    def floors(self, candidates: Array) -> NDArray[np.float64]:
        found = self.rows.signals(candidates)
        return self.purity * np.maximum(0, found.signal - 2 * found.spread)

    def described(self, rows: Rows) -> Rows:
        """Return the rows of which this is the noise."""
        return rows if self.rows.pairs.any() else rows.where(rows.pairs == 0)
