"""Finding vectors that most rows are orthogonal to, in a space too large to score.

A vector is fixed by its products with a set of independent rows. A member of H has a nonzero
product only with the wrong rows, so it is a short combination of the set's dual basis whenever the
set has few wrong rows. This is Lee and Brickell's decoding of linear codes.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .. import _field as field
from .._field import Array
from .significance import LOG_RISK_OF_MISSING

_SCORING_ROWS = 160
_MOST_CANDIDATES = 64
_MOST_TRIALS = 10_000
# A search that cannot rule anything out may still find something, but it gives up sooner.
_MOST_HOPEFUL_TRIALS = 2000
_LEAST_TRIALS = 8
_WORK = 64 * 10**6


def wrong_rows_allowed(width: int, p: int) -> int:
    if p <= 3 and width <= 64:
        return 3
    return 2 if p <= 13 and width <= 400 else 1


def trials_to_make(needed: float, width: int) -> int:
    """Return at least ``needed``, if that is affordable."""
    most = min(_MOST_TRIALS, max(5, _WORK // width**3))
    return int(
        min(max(needed, _LEAST_TRIALS), most if needed <= most else min(most, _MOST_HOPEFUL_TRIALS))
    )


def trials_needed(rows: int, width: int, wrong_share: float, p: int) -> float:
    """Count the sets after which one with few enough wrong rows has almost surely been drawn."""
    mean = wrong_share * rows
    wrong = min(rows, math.ceil(mean + 2 * math.sqrt(mean * (1 - wrong_share))))
    good = stats.hypergeom.cdf(wrong_rows_allowed(width, p), rows, wrong, min(rows, width + 2))
    if good >= 1:
        return 1
    return math.ceil(LOG_RISK_OF_MISSING / math.log1p(-good)) if good > 1e-12 else math.inf


@lru_cache(maxsize=2)
def _patterns(width: int, p: int, most: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Return the multiples of single rows, the two of them in each start of a combination beyond
    the single rows, and which start and last multiple would repeat another combination."""
    multiples = np.vstack([c * np.eye(width, dtype=np.int64) for c in range(1, p)])
    places = np.arange(len(multiples)) % width
    i, j = np.nonzero((np.arange(width)[:, None] < places) & (most > 2))
    return multiples, i, j, np.append(np.arange(width), places[j])[:, None] >= places


def _combinations(products: Array, p: int, most: int, is_shifted: bool = False) -> Array:
    """Return the combinations of up to ``most`` rows of ``products`` that have the most zeros, or
    if ``is_shifted`` the most of any one value."""
    width, count = products.shape
    scores = np.mean(products == 0, axis=1) * p / (p - 1) - 1 / (p - 1)
    combinations = np.eye(width, dtype=np.int64)
    # A guess that chance could give is not worth checking on all rows.
    least = min(0.5, math.sqrt((6 + 2 * most * math.log(width)) / (count * (p - 1))))
    if most > 1:
        # Where a combination is mostly 0, the mean of ω to its entries is large.
        turns = 2 * np.pi / p * np.arange(p)
        waves = np.cos(turns).astype("f4") if p == 2 else np.exp(1j * turns).astype("c8")
        multiples, i, j, is_repeat = _patterns(width, p, most)
        last = np.vstack([waves[c * np.arange(p) % p][products] for c in range(1, p)])
        sums = np.vstack([last[:width], last[i] * last[j]]) @ last.T
        longer = np.where(is_repeat, -1, (abs(sums) if is_shifted else sums.real) / count)
        starts, ends = np.nonzero(longer > least)
        best = np.argsort(-longer[starts, ends], kind="stable")[:_MOST_CANDIDATES]
        starts, ends = starts[best], ends[best]
        found = multiples[np.append(np.arange(width), i)[starts]] + multiples[ends]
        found[starts >= width] += multiples[j[starts[starts >= width] - width]]
        scores = abs(last[:width].mean(axis=1)) if is_shifted else scores
        scores = np.append(scores, longer[starts, ends])
        combinations = np.vstack([combinations, found % p])
    order = np.argsort(-scores, kind="stable")
    return np.asarray(combinations[order[scores[order] > least]])


def sparse_candidates(rows: Array, p: int, rng: np.random.Generator, is_shifted: bool) -> Array:
    """Try the vectors with few nonzero digits, as the stabilizers of real codes are."""
    sample = rows[rng.permutation(len(rows))[: 4 * _SCORING_ROWS]]
    return _combinations(sample.T, p, wrong_rows_allowed(rows.shape[1], p), is_shifted)


def candidates_from_a_set(rows: Array, p: int, rng: np.random.Generator) -> Array:
    width = rows.shape[1]
    drawn = rows[rng.permutation(len(rows))[: width + _SCORING_ROWS]]
    reduced, pivots = field.row_reduce_quickly(
        np.hstack([drawn.T, np.eye(width, dtype=np.int64)]), p
    )
    products, duals = reduced[:, : len(drawn)], reduced[:, len(drawn) :]
    others = products[:, field.complement(pivots[pivots < len(drawn)], len(drawn))]
    if not others.size:
        return duals
    return field.matmul(_combinations(others, p, wrong_rows_allowed(width, p)), duals, p)
