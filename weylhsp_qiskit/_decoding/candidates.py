"""Finding vectors that most rows are orthogonal to.

In a small space, one Fourier transform scores them all. In a large one, a vector is fixed by its
products with a set of independent rows. A member of H has a nonzero product only with the wrong
rows, so it is a short combination of the set's dual basis whenever the set has few wrong rows. This
is Lee and Brickell's decoding of linear codes.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from .. import _field as field
from .._field import Array
from .rows import Rows
from .significance import ERROR_BAR, LOG_RISK_OF_MISSING

# The rest of these bound the effort. A search that they cut short ends in a doubt.
# A transform of this size takes a fraction of a second.
MAX_FOURIER_SIZE = 2**21
_SHORTLIST = 1024
# A signal of 1/3 stands four standard errors clear on this many rows.
_SCORING_ROWS = 160
# Sparse vectors are scored only once, so on more rows.
_SPARSE_SCORING_ROWS = 640
_MOST_CANDIDATES = 64
# Chance gives a guess that is checked in about one set of e^3, and this signal always is checked.
_LOG_ODDS_OF_A_GUESS = 3
_ALWAYS_CHECKED = 0.5
# The wrong rows that a set may have, up to each p and width. Every combination of so many is tried.
_WRONG_ROWS = {3: (3, 64), 2: (13, 400)}
# A set of rows has this many more than the unknowns, since some are dependent.
_DEPENDENT_ROWS = 2
# The operations of all eliminations together, and the sets that are drawn whatever they cost.
_WORK, _ALWAYS_AFFORDED = 64 * 10**6, 5
_LEAST_TRIALS, _MOST_TRIALS = 32, 10_000
# The share of wrong rows is only estimated, so more sets are drawn than it calls for.
_SPARE_TRIALS = 3
# A search that cannot rule anything out may still find something, but it gives up sooner.
_MOST_HOPEFUL_TRIALS = 2000
# A quick look solves 2 * unknowns + this many rows, and so many sets of them.
_SPARE_ROWS, _QUICK_TRIALS = 40, 16
# A good set that is rarer than this is out of reach, and its count could overflow.
_HOPELESS = 1e-12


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
    scales = field.reciprocal(digits[np.arange(count), field.pivots_of(digits)], p)
    _, first = np.unique(field.multiply(digits, scales[:, None], p), axis=0, return_index=True)
    return field.matmul(digits[np.sort(first)], basis, p)


def _wrong_rows_allowed(width: int, p: int) -> int:
    fitting = (rows for rows, (prime, most) in _WRONG_ROWS.items() if p <= prime and width <= most)
    return max(fitting, default=1)


def trials_to_make(needed: float, width: int) -> int:
    """Return at least ``needed``, if that is affordable."""
    most = min(_MOST_TRIALS, max(_ALWAYS_AFFORDED, _WORK // width**3))
    if needed > most:
        return min(most, _MOST_HOPEFUL_TRIALS)
    return int(min(max(_SPARE_TRIALS * needed, _LEAST_TRIALS), most))


def trials_needed(rows: int, width: int, wrong_share: float, p: int) -> float:
    """Count the sets after which one with few enough wrong rows has almost surely been drawn."""
    mean, drawn = wrong_share * rows, min(rows, width + _DEPENDENT_ROWS)
    wrong = min(rows, math.ceil(mean + ERROR_BAR * math.sqrt(mean * (1 - wrong_share))))
    good = stats.hypergeom.cdf(_wrong_rows_allowed(width, p), rows, wrong, drawn)
    if good >= 1:
        return 1
    return math.ceil(LOG_RISK_OF_MISSING / math.log1p(-good)) if good > _HOPELESS else math.inf


def log_chance_of_missing(
    rows: int, width: int, wrong: float, tried: int, p: int, trials: int
) -> float:
    """Return the log of the chance that so many sets all have too many wrong rows. The share of
    those is known only from ``wrong`` of ``tried`` others."""
    counts = np.arange(rows + 1)
    priors = stats.betabinom.logpmf(counts, rows, wrong + 1 / 2, tried - wrong + 1 / 2)
    bad = stats.hypergeom.sf(
        _wrong_rows_allowed(width, p), rows, counts, min(rows, width + _DEPENDENT_ROWS)
    )
    return float(special.logsumexp(priors + special.xlogy(trials, bad)))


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
    by_chance = 2 * (_LOG_ODDS_OF_A_GUESS + most * math.log(width)) / (count * (p - 1))
    least = min(_ALWAYS_CHECKED, math.sqrt(by_chance))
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
    sample = rows[rng.permutation(len(rows))[:_SPARSE_SCORING_ROWS]]
    return _combinations(sample.T, p, _wrong_rows_allowed(rows.shape[1], p), is_shifted)


def candidates_from_a_set(rows: Array, p: int, rng: np.random.Generator) -> Array:
    width = rows.shape[1]
    drawn = rows[rng.permutation(len(rows))[: width + _SCORING_ROWS]]
    beside_identity = np.hstack([drawn.T, np.eye(width, dtype=np.int64)])
    reduced, pivots = field.row_reduce_quickly(beside_identity, p)
    products, duals = reduced[:, : len(drawn)], reduced[:, len(drawn) :]
    others = products[:, field.complement(pivots[pivots < len(drawn)], len(drawn))]
    return field.matmul(_combinations(others, p, _wrong_rows_allowed(width, p)), duals, p)


def best_supported(rows: Rows, basis: Array) -> Array:
    """Take a quick look for the combinations of ``basis`` that most rows are orthogonal to."""
    p, rng = rows.p, np.random.default_rng(0)
    if not len(basis) or not rows.total:
        return basis[:0]
    if is_scorable(p, len(basis) + rows.vectors.shape[1] % 2):
        return highest(all_signals(rows, basis), basis, p)[:_MOST_CANDIDATES]
    projected = rows.without_zeta.projected(basis)[rng.permutation(len(rows.weights))]
    found = [field.null_space(projected[: 2 * len(basis) + _SPARE_ROWS], p)]
    found.append(sparse_candidates(projected, p, rng, is_shifted=False))
    if len(projected) > len(basis) + _SPARE_ROWS:
        trials = min(_QUICK_TRIALS, _WORK // len(basis) ** 3)
        found += [candidates_from_a_set(projected, p, rng)[:1] for _ in range(trials)]
    return field.matmul(np.vstack([part[:_MOST_CANDIDATES] for part in found]), basis, p)
