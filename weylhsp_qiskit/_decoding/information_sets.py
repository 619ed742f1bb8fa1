"""Finding vectors that most rows are orthogonal to, in a space too large to score.

A vector is fixed by its products with a set of independent rows. A member of H has a nonzero
product only with the wrong rows, so it is a short combination of the set's dual basis whenever the
set has few wrong rows. This is Lee and Brickell's decoding of linear codes.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import stats

from .. import _field as field
from .._field import Array
from .significance import LOG_RISK_OF_MISSING

_SCORING_ROWS = 160
_MOST_CANDIDATES = 64
_MOST_TRIALS = 2000
_WORK = 64 * 10**6


def wrong_rows_allowed(width: int, p: int) -> int:
    if p <= 3 and width <= 64:
        return 3
    return 2 if p <= 13 and width <= 400 else 1


def most_trials(width: int) -> int:
    return min(_MOST_TRIALS, max(5, _WORK // width**3))


def trials_needed(rows: int, width: int, wrong_share: float, p: int) -> float:
    """Count the sets after which one with few enough wrong rows has almost surely been drawn."""
    mean = wrong_share * rows
    wrong = min(rows, math.ceil(mean + 2 * math.sqrt(mean * (1 - wrong_share))))
    good = stats.hypergeom.cdf(wrong_rows_allowed(width, p), rows, wrong, min(rows, width + 2))
    if good >= 1:
        return 1
    return math.ceil(LOG_RISK_OF_MISSING / math.log1p(-good)) if good > 1e-12 else math.inf


def _combinations(products: Array, p: int, most: int, is_shifted: bool = False) -> Array:
    """Return the combinations of up to ``most`` rows of ``products`` that have the most zeros, or
    if ``is_shifted`` the most of any one value."""
    width, count = products.shape
    found = [
        (np.mean(products == 0, axis=1) * p / (p - 1) - 1 / (p - 1), np.eye(width, dtype=np.int64))
    ]
    if most > 1:
        # Where a combination is mostly 0, the mean of ω to its entries is large.
        turns = 2 * np.pi / p * np.arange(p)
        waves = (np.cos(turns) if p == 2 else np.exp(1j * turns)).astype(
            np.float32 if p == 2 else np.complex64
        )
        multiples = np.vstack([c * np.eye(width, dtype=np.int64) for c in range(1, p)])
        last = waves[multiples @ products % p]
        starts, first = multiples[:width], last[:width]
        if most > 2:
            i, j = np.nonzero(np.arange(width)[:, None] < np.arange(len(multiples)) % width)
            starts, first = (
                np.vstack([starts, starts[i] + multiples[j]]),
                np.vstack([first, first[i] * last[j]]),
            )
        sums = first @ last.T
        scores = (abs(sums) if is_shifted else sums.real) / count
        if is_shifted:
            found[0] = abs(last[:width].mean(axis=1)), found[0][1]
        # Each combination once: its last row comes after the others.
        scores[
            width - 1 - field.pivots_of(starts[:, ::-1])[:, None]
            >= np.arange(len(multiples)) % width
        ] = -1
        best = np.argpartition(-scores.ravel(), min(scores.size - 1, _MOST_CANDIDATES))[
            :_MOST_CANDIDATES
        ]
        i, j = np.unravel_index(best, scores.shape)
        found.append((scores[i, j], (starts[i] + multiples[j]) % p))
    scores, combinations = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(-scores, kind="stable")
    # A guess that chance could give is not worth checking on all rows.
    chance = math.sqrt((6 + 2 * most * math.log(width)) / (count * (p - 1)))
    return np.asarray(combinations[order[scores[order] > min(0.5, chance)]])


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
