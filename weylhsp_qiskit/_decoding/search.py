"""Two ways to find the vectors that many rows are orthogonal to.

Rows of length 2n + 1 carry ζ. A vector (x, y) is then scored with its best ζ, since label-0 rows
cannot tell one ζ from another, and all of them would support the centre.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .. import _field as field
from .._algebra import coordinates
from .._field import Array
from .significance import LOG_RISK, RISK, log_chance, signal

MAX_FOURIER_SIZE = 2**21
_MAX_TRIALS = 200
_TRIAL_WORK = 2 * 10**9


@dataclass(frozen=True)
class Findings:
    """Independent vectors (x, y) with their weakest support, and the best vector outside them."""

    span: Array
    level: float
    log_chance: float
    rival: Array | None = None
    rival_hits: int = 0
    doubt: str = ""


def zeta_votes(rows: Array, vectors: Array, p: int) -> list[tuple[int, int, int]]:
    """Return each (x, y)'s most frequent ζ, its votes, and the votes of the next."""
    voters = rows[rows[:, -1] != 0]
    factors = field.negate(field.reciprocal(voters[:, -1], p), p)
    results = []
    for votes in field.multiply(field.matmul(vectors, voters[:, :-1].T, p), factors, p):
        values, counts = np.unique(votes, return_counts=True)
        first, second = np.sort(np.append(counts, [0, 0]))[::-1][:2]
        results.append((int(values[counts.argmax()]) if len(votes) else 0, int(first), int(second)))
    return results


def completed(rows: Array, vectors: Array, p: int) -> Array:
    """Give vectors (x, y) their best ζ, if the rows carry one."""
    if rows.shape[1] == vectors.shape[1]:
        return vectors
    zetas = [zeta for zeta, _, _ in zeta_votes(rows, vectors, p)]
    return coordinates.with_last(vectors, np.array(zetas, dtype=np.int64))


def all_hits(rows: Array, p: int) -> Array:
    """Count the rows orthogonal to every (x, y), as [r·v = 0] is the mean over t of ω^(t·r·v)."""
    width = rows.shape[1]
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    histogram = np.zeros(p**width)
    for t in range(p):
        np.add.at(histogram, field.vector_index(t * distinct % p, p), counts)
    hits = np.rint(np.fft.fftn(histogram.reshape((p,) * width)).real / p).astype(np.int64)
    return hits.reshape(-1, p ** (width - width % 2)).max(axis=0)


def by_fourier(rows: Array, p: int, reference: float) -> Findings:
    """Score every vector. ``reference`` is the signal that the labels and flags suggest."""
    trials, width = rows.shape
    places = p ** np.arange(width - width % 2)
    hits = all_hits(rows, p)
    reference = max(reference, signal(int(hits[1:].max()), trials, p))
    span, inside = np.zeros((0, len(places)), dtype=np.int64), np.arange(len(hits)) == 0
    level, weakest = 1.0, -math.inf
    while not inside.all():
        best = int(np.where(inside, -1, hits).argmax())
        vector, count = best // places % p, int(hits[best])
        strength, chance = signal(count, trials, p), log_chance(count, trials, p, width)
        # Given enough shots, any slight bias of a device is significant. Hence the floors.
        if chance > LOG_RISK or strength < reference / 6:
            doubt = ""
            if chance <= LOG_RISK and strength >= reference / 16:
                doubt = "an element has too much support to leave out, and too little to include"
            elif hits[inside].min() <= count:
                doubt = "the best supported elements do not form a subgroup"
            return Findings(span, level, weakest, vector, count, doubt)
        span, level, weakest = np.vstack([span, vector]), strength, chance
        inside[field.vector_index(field.matmul(field.all_vectors(len(span), p), span, p), p)] = True
    return Findings(span, level, weakest)


def _one_vector_null_space(rows: Array, p: int, rng: np.random.Generator) -> Array:
    """Take random rows until one more would leave no vector."""
    width = rows.shape[1]
    drawn = rows[rng.choice(len(rows), min(len(rows), width + 16), replace=False)]
    _, independent = field.row_reduce(np.ascontiguousarray(drawn.T), p)
    return field.null_space(drawn[independent[: width - 1]], p)


def _log_chance_of_missing(rows: int, width: int, wrong_rows: float, trials: int) -> float:
    """Bound the chance that every subset held a wrong row, as it must have to hide a member."""
    at_most = math.ceil(special.pdtrik(1 - RISK, wrong_rows)) if wrong_rows > RISK else 0
    drawn = min(rows, width + 2)
    clean = math.prod(max(0.0, 1 - at_most / (rows - i)) for i in range(drawn))
    return trials * math.log1p(-clean) if clean < 1 else -math.inf


def by_consensus(rows: Array, p: int, wrong_rows: float, is_noisy: bool) -> Findings:
    """Take null vectors of random subsets, and keep those that the other rows support.

    Each member found discards the rows that contradict it, which leaves 1/p of the wrong ones.
    ``wrong_rows`` estimates how many there are at first.
    """
    rng, width = np.random.default_rng(0), rows.shape[1]
    length = width - width % 2
    budget = min(_MAX_TRIALS if is_noisy else 30, max(5, _TRIAL_WORK // width**3))
    span, kept, columns = np.zeros((0, length), dtype=np.int64), rows, np.arange(width)
    weakest, fruitless, doubt = -math.inf, 0, ""
    while fruitless <= budget and len(span) < length and not doubt:
        # Members are taken modulo those already found, which clears their pivot columns.
        reduced = kept[:, columns]
        null = (
            _one_vector_null_space(reduced, p, rng) if fruitless else field.null_space(reduced, p)
        )
        candidates = np.zeros((len(null), width), dtype=np.int64)
        candidates[:, columns] = null
        candidates = completed(kept, candidates[candidates[:, :length].any(axis=1), :length], p)
        agreement = field.matmul(candidates, kept.T, p) == 0
        chances = np.array(
            [log_chance(hits, len(kept), p, width) for hits in agreement.sum(axis=1)]
        )
        if (members := chances <= LOG_RISK).any():
            span, pivots = field.row_reduce(np.vstack([span, candidates[members, :length]]), p)
            kept, columns = kept[agreement[members].all(axis=0)], field.complement(pivots, width)
            weakest, fruitless = max(weakest, chances[members].max()), 0
        elif len(candidates) and not fruitless:
            doubt = f"{len(kept)} rows are too few to fix {len(columns)} unknowns"
        else:
            fruitless += 1
    survival = math.exp(-len(span) * math.log(p))
    if len(span):
        wrong_rows = max(wrong_rows, (len(rows) - len(kept)) / (1 - survival)) * survival
    if not doubt and len(span) < length:
        missing = _log_chance_of_missing(len(kept), len(columns), wrong_rows, budget)
        doubt = "too many rows are wrong to rule out a further generator" * (missing > LOG_RISK)
    return Findings(span, len(kept) / max(1, len(rows)), weakest, doubt=doubt)
