"""Finding the members of H among noisy rows, and ruling out the rest.

The candidates are the vectors that most rows are orthogonal to. In a small space, one Fourier
transform scores them all. In a large one, a vector is fixed by its products with a set of
independent rows. A member of H has a nonzero product only with the wrong rows, so it is a short
combination of the set's dual basis whenever the set has few wrong rows. This is Lee and Brickell's
decoding of linear codes.

Each member found discards the rows that contradict it. On the rest, all of a coset of the members
scores the same, so the search goes on in the quotient.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from .. import _field as field
from .._algebra import coordinates
from .._field import Array
from .measured import Accepted, ErrorRows, Errors, Rows, Signals
from .verdict import (
    ERROR_BAR,
    LOG_RISK,
    LOG_RISK_OF_MISSING,
    ONE_COMPARISON,
    About,
    Doubt,
    growth_for,
    is_significant,
    log_chance_of_gap,
    share_and_error,
)

# This first group bounds the effort. A search that it cuts short ends in a doubt.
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
_CHECKING_ROWS, _QUICK_TRIALS = 40, 16
# A good set that is rarer than this is out of reach, and its count could overflow.
_HOPELESS = 1e-12

# However many shots there are, this much signal may be a device's systematic error.
SYSTEMATIC = 0.04
# A bias of single digits may leave this much on elements outside H.
MOST_BIAS = 0.15
# A floor that is hardly above 0 may be all error, so this much of it is not relied on.
_FLOOR_ERROR = 0.01
# Standard errors, for LOG_RISK_OF_MISSING.
_TO_RULE_OUT = 3.7
# Twenty circuits spread by chance up to about this multiple of their standard error.
_UNEVEN = 1.5
# Where too many rows are wrong, more controls may yet show that fewer are.
_TO_KNOW_THE_ERRORS = 4
# A candidate with less of the best one's signal may owe it to that one, and is judged after it.
_AS_STRONG = 0.8
# With fewer rows than this beyond the unknowns, chance leaves a null space once in 2^8 at p = 2.
_SPARE_ROWS = 8
# These bound the effort: the candidates that are tested one by one, and a * unknowns + b rows.
_CLOSEST, _STRONGEST = 48, 4
_ENOUGH_ROWS, _MOST_ROWS = (4, 40), (8, 2000)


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


def _trials_to_make(needed: float, width: int) -> int:
    """Return at least ``needed``, if that is affordable."""
    most = min(_MOST_TRIALS, max(_ALWAYS_AFFORDED, _WORK // width**3))
    if needed > most:
        return min(most, _MOST_HOPEFUL_TRIALS)
    return int(min(max(_SPARE_TRIALS * needed, _LEAST_TRIALS), most))


def _trials_needed(rows: int, width: int, wrong_share: float, p: int) -> float:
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
    drawn = min(rows, width + _DEPENDENT_ROWS)
    bad = stats.hypergeom.sf(_wrong_rows_allowed(width, p), rows, counts, drawn)
    return float(special.logsumexp(priors + special.xlogy(trials, bad)))


@lru_cache(maxsize=2)
def _patterns(width: int, p: int, most: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Return the multiples of single rows, the two of them in each start of a combination beyond
    the single rows, and which start and last multiple would repeat another combination."""
    multiples = np.vstack([c * np.eye(width, dtype=np.int64) for c in range(1, p)])
    places = np.arange(len(multiples)) % width
    i, j = np.nonzero((np.arange(width)[:, None] < places) & (most > 2))
    return multiples, i, j, np.append(np.arange(width), places[j])[:, None] >= places


def _combinations(products: Array, p: int, is_shifted: bool = False) -> Array:
    """Return the combinations of a few rows of ``products`` that have the most zeros, or if
    ``is_shifted`` the most of any one value."""
    width, count = products.shape
    most = _wrong_rows_allowed(width, p)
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


def _sparse_candidates(rows: Array, p: int, rng: np.random.Generator, is_shifted: bool) -> Array:
    """Try the vectors with few nonzero digits, as the stabilizers of real codes are."""
    sample = rows[rng.permutation(len(rows))[:_SPARSE_SCORING_ROWS]]
    return _combinations(sample.T, p, is_shifted)


def _candidates_from_a_set(rows: Array, p: int, rng: np.random.Generator) -> Array:
    width = rows.shape[1]
    drawn = rows[rng.permutation(len(rows))[: width + _SCORING_ROWS]]
    beside_identity = np.hstack([drawn.T, np.eye(width, dtype=np.int64)])
    reduced, pivots = field.row_reduce_quickly(beside_identity, p)
    products, duals = reduced[:, : len(drawn)], reduced[:, len(drawn) :]
    others = products[:, field.complement(pivots[pivots < len(drawn)], len(drawn))]
    return field.matmul(_combinations(others, p), duals, p)


def best_supported(rows: Rows, basis: Array) -> Array:
    """Take a quick look for the combinations of ``basis`` that most rows are orthogonal to."""
    p, rng = rows.p, np.random.default_rng(0)
    if not len(basis) or not rows.total:
        return basis[:0]
    if is_scorable(p, len(basis) + rows.vectors.shape[1] % 2):
        return highest(all_signals(rows, basis), basis, p)[:_MOST_CANDIDATES]
    projected = rows.without_zeta.projected(basis)[rng.permutation(len(rows.weights))]
    found = [field.null_space(projected[: 2 * len(basis) + _CHECKING_ROWS], p)]
    found.append(_sparse_candidates(projected, p, rng, is_shifted=False))
    if len(projected) > len(basis) + _CHECKING_ROWS:
        trials = min(_QUICK_TRIALS, _WORK // len(basis) ** 3)
        found += [_candidates_from_a_set(projected, p, rng)[:1] for _ in range(trials)]
    return field.matmul(np.vstack([part[:_MOST_CANDIDATES] for part in found]), basis, p)


class Target(NamedTuple):
    """What is sought. A member must have ``member_share`` of its floor, and whatever is left out
    must be short of ``missing_share`` of its own."""

    member_share: float
    missing_share: float
    commutes: bool
    is_state: bool = False


# A signal is either about the floor or about 0. Between 1/3 and 1/2 of the floor it may count as a
# member and is never ruled out, so that no signal is too weak for one and too strong for the other.
WITH_CENTER = Target(1 / 3, 1 / 2, commutes=False)
WITHOUT_CENTER = Target(1 / 3, 1 / 2, commutes=True)
# A state may give any operator a signal. One whose expectation is 0.71 has half of its floor, if
# the gates are good, and need not be taken up.
STATE = Target(0.6, 0.8, commutes=True, is_state=True)


class Found(NamedTuple):
    """The members, their vectors, the best ``rival`` left out, and any doubt that they are all."""

    members: list[Accepted]
    vectors: Array
    rival: Array | None
    doubt: Doubt | None
    method: str
    #: That of a member which keeps its floor being left out.
    log_chance_of_missing: float

    @property
    def is_unexplained(self) -> bool:
        return self.doubt in (_WEAK_ELEMENT, _CLASHING_ELEMENT)

    @property
    def span(self) -> Array:
        return self.vectors[:, : self.vectors.shape[1] // 2 * 2]


class _End(NamedTuple):
    """How a search that finds no further member ends."""

    doubt: Doubt | None = None
    rival: Array | None = None
    log_chance_of_missing: float = -math.inf


def _incomplete(reason: str, growth: float = math.inf) -> Doubt:
    return Doubt(About.COMPLETENESS, reason, growth)


_WEAK_ELEMENT = _incomplete(
    "an element has too much support to leave out, and too little to include"
)
_CLASHING_ELEMENT = _incomplete(
    "the rows call for a subgroup that contains the centre, but the labels do not"
)


@dataclass(frozen=True)
class _Quotient:
    """What is left to search once the members of ``span`` are known."""

    rows: Rows
    errors: ErrorRows
    span: Array
    basis: Array
    target: Target

    def could_join(self, vectors: Array) -> NDArray[np.bool_]:
        vectors, p = vectors[:, : self.span.shape[1]], self.rows.p
        fits = vectors.any(axis=1)
        if self.target.commutes:
            fits &= ~field.matmul(vectors, coordinates.turned(self.span, p).T, p).any(axis=1)
        if p == 2 and self.target.commutes and not self.target.is_state:
            fits &= coordinates.x_dot_y(vectors, p) == 0
        return np.asarray(fits)

    def accepted(self, vectors: Array) -> list[Accepted]:
        """Return the candidates that are significant, near their floor, and independent."""
        rows, p, known = self.rows, self.rows.p, len(self.span)
        if not len(vectors := vectors[self.could_join(vectors)]):
            return []
        vectors = rows.with_best_zeta(vectors)
        found, floors = rows.signals(vectors), self.errors.floors(vectors)
        # A state's members are judged again, so here only the candidates that are left count.
        digits = len(self.basis) + 1 if self.target.is_state else vectors.shape[1]
        chances = found.log_chances(p, digits)
        least = np.maximum(self.target.member_share * floors, found.wavering).clip(SYSTEMATIC)
        good = np.flatnonzero((chances <= LOG_RISK) & (found.signal >= least))
        good = good[np.argsort(-found.hits[good], kind="stable")]
        good = good[found.signal[good] >= _AS_STRONG * found.signal[good].max(initial=0)]
        stacked = np.vstack([self.span, vectors[good, : self.span.shape[1]]])
        _, independent = field.row_reduce_quickly(np.ascontiguousarray(stacked.T), p)
        chosen = good[independent[known:] - known]
        if self.target.commutes and not coordinates.commute(vectors[chosen], p):
            chosen = chosen[:1]
        return [Accepted(vectors[i], rows, found.signal[i], floors[i], chances[i]) for i in chosen]

    def unexplained(self, vectors: Array) -> Doubt | None:
        """Doubt a candidate that is left out although it has a signal that no bias explains."""
        rows, p = self.rows, self.rows.p
        vectors = vectors[vectors.any(axis=1)]
        if not len(vectors) or self.target.is_state:
            return None
        found = rows.signals(rows.with_best_zeta(vectors))
        sizes = np.where(found.log_chances(p, rows.vectors.shape[1]) <= LOG_RISK, found.signal, 0)
        # A steady shift, as from a coherent error, makes a member's signal negative.
        sizes = np.maximum(sizes, -found.signal - ERROR_BAR * found.error)
        sizes -= ONE_COMPARISON * found.spread
        zeros = rows.weights @ (rows.without_zeta.vectors == 0)
        # A digit that is always 0 belongs to a member. A bias may add up over two digits.
        biases = (zeros[zeros < rows.total] / rows.total - 1 / p) * p / (p - 1)
        if sizes.max() <= min(MOST_BIAS, SYSTEMATIC + 2 * abs(biases).max(initial=0)):
            return None
        return _WEAK_ELEMENT if self.could_join(vectors)[sizes.argmax()] else _CLASHING_ELEMENT

    def sizes(self, rows: Rows, vectors: Array) -> Signals:
        """A job's pads cancel any bias, so there a signal below 0 counts as much as one above."""
        found = rows.signals(vectors)
        return found.mirrored(rows.p) if rows.circuits.any() else found

    def are_ruled_out(self, rows: Rows, vectors: Array) -> bool:
        found = self.sizes(rows, vectors)
        levels = self.target.missing_share * self.errors.floors(vectors) - _FLOOR_ERROR
        may_waver = found.is_uneven & (found.signal + ONE_COMPARISON * found.spread >= levels)
        return bool((found.are_ruled_out(rows.p, levels, LOG_RISK_OF_MISSING) & ~may_waver).all())

    def log_chance_at_floor(self, rows: Rows, vectors: Array) -> float:
        """Return the largest chance that a candidate falls as far short of a floor that it has."""
        found, floor, p = rows.signals(vectors), self.errors.rows.signals(vectors), rows.p
        sizes = rows.total, self.errors.rows.total
        _, pooled = share_and_error(found.hits + floor.hits, sum(sizes))
        error = pooled * sum(sizes) / math.sqrt(max(1, math.prod(sizes))) / (1 - 1 / p)
        gap = self.errors.purity * floor.signal - found.signal
        return log_chance_of_gap(gap, np.maximum(error, np.hypot(found.spread, floor.spread)))

    def growth_to_rule_out(self, rows: Rows, vectors: Array) -> float:
        """The closest of many candidates owe part of their signal, and of their low floor, to
        chance. That part shrinks with more shots too."""
        found, floor = self.sizes(rows, vectors), self.errors.rows.signals(vectors)
        share, luck = self.target.missing_share, math.sqrt(2 * len(self.basis) * math.log(rows.p))
        floors = self.errors.purity * floor.signal
        if len(self.errors.rows.weights):
            is_clean = ~self.errors.rows.projected(self.basis).any(axis=1)
            clean = self.errors.rows.weights @ is_clean / self.errors.rows.total
            chance = float(rows.p) ** -len(self.basis)
            likely = self.errors.purity * (clean - chance) / (1 - chance)
            floors = np.maximum(floors, np.minimum(likely, floors + luck * floor.spread))
        gaps = share * floors - _FLOOR_ERROR - np.maximum(0, found.signal - luck * found.error)
        # The spread across the circuits does not shrink, where it is more than their shots explain.
        steady = [np.maximum(0, s.spread - _UNEVEN * s.error) for s in (found, floor)]
        gaps -= ONE_COMPARISON * steady[0] + share * ERROR_BAR * steady[1]
        needed = (_TO_RULE_OUT + luck) * found.error + share * ERROR_BAR * floor.error
        errors = np.hypot(found.error, share * floor.error)
        return max(map(growth_for, gaps, errors, needed / errors), default=math.inf)


def _score_all(left: _Quotient) -> list[Accepted] | _End:
    rows, errors, basis, p = left.rows, left.errors, left.basis, left.rows.p
    scores = all_signals(rows, basis)
    best = highest(scores, basis, p)
    joiners = best[left.could_join(best)]
    if members := left.accepted(joiners[: _CLOSEST if left.target.is_state else 1]):
        return members
    rival = rows.with_best_zeta(joiners[:1]) if len(joiners) else None
    extremes = np.vstack([best[:_STRONGEST], highest(-scores, basis, p)[:_STRONGEST]])
    is_full = left.target.commutes and 2 * len(left.span) == left.span.shape[1]
    if (doubt := left.unexplained(extremes)) or is_full:
        return _End(doubt, rival)
    # Only rows whose errors are known can rule anything out.
    if not errors.cover_pairs:
        rows = rows.from_label_zero
        scores = all_signals(rows, basis)
    floors = errors.purity * all_signals(errors.rows, basis)
    shares = left.target.missing_share, 1
    scores = abs(scores) if rows.circuits.any() else scores
    ranked = (highest(scores - share * floors, basis, p) for share in shares)
    closest = rows.with_best_zeta(np.vstack([v[left.could_join(v)][:_CLOSEST] for v in ranked]))
    if len(closest) and left.are_ruled_out(rows, closest):
        return _End(None, rival, left.log_chance_at_floor(rows, closest))
    reason = f"{rows.total} rows are too few, at this noise, to rule out a further element"
    return _End(_incomplete(reason, left.growth_to_rule_out(rows, closest)), rival)


def _draw_sets(left: _Quotient, rng: np.random.Generator) -> list[Accepted] | _End:
    rows, errors, basis, p = left.rows, left.errors.rows, left.basis, left.rows.p
    enough, most = (a * len(basis) + b for a, b in (_ENOUGH_ROWS, _MOST_ROWS))
    # Rows with label 0 come from fewer bits, and so fewer of them are wrong.
    if rows.from_label_zero.total >= enough or not left.errors.cover_pairs:
        rows, errors = rows.from_label_zero.without_zeta, errors.from_label_zero
    rows = rows.where(rng.permutation(np.repeat(np.arange(len(rows.weights)), rows.weights))[:most])
    projected = rows.projected(basis)
    count, width = projected.shape

    def in_full(found: Array) -> Array:
        return field.matmul(found[:, : len(basis)], basis, p)

    if members := left.accepted(exact := in_full(field.null_space(projected, p))):
        return members
    if count < width + _SPARE_ROWS or left.could_join(exact).any():
        growth = enough / max(1, count) if count < enough else math.inf
        return _End(_incomplete(f"{count} rows are too few to fix {width} unknowns", growth))
    sparse = _sparse_candidates(rows.without_zeta.vectors, p, rng, left.target.is_state)
    sparse = sparse[field.matmul(sparse, field.null_space(left.span, p).T, p).any(axis=1)]
    if members := left.accepted(sparse[: _STRONGEST * basis.shape[1]]):
        return members
    seen, error = share_and_error(
        errors.weights @ errors.projected(basis).any(axis=1), errors.total
    )
    right = 1 - seen - ERROR_BAR * error if seen else 1
    wrong = min(1, 1 - left.errors.purity * right)
    needed = _trials_needed(count, width, wrong, p) if errors.total else math.inf
    likely = 1 - left.errors.purity * (1 - seen)
    trials = _trials_to_make(needed, width)
    doubt = left.unexplained(sparse[:_STRONGEST])
    for _ in range(trials):
        found = in_full(_candidates_from_a_set(projected, p, rng)[: 2 * width])
        if members := left.accepted(found):
            return members
        doubt = doubt or left.unexplained(found[:1])
    hits = round(count * (1 - wrong * (1 - 1 / p)))
    if needed > trials or not is_significant(hits, count, p, left.rows.vectors.shape[1]):
        at_best = _trials_needed(most, width, max(0, likely - ERROR_BAR * error), p)
        may_help = at_best <= _trials_to_make(at_best, width)
        reason = "too many rows are wrong to rule out a further generator"
        doubt = _incomplete(reason, _TO_KNOW_THE_ERRORS if may_help else math.inf)
    tally = likely * errors.total, errors.total
    return _End(doubt, None, log_chance_of_missing(count, width, *tally, p, trials))


def outside(span: Array, p: int) -> Array:
    """Return unit vectors that extend ``span`` to a basis."""
    _, pivots = field.row_reduce_quickly(span, p)
    return np.eye(span.shape[1], dtype=np.int64)[field.complement(pivots, span.shape[1])]


def search(rows: Rows, errors: Errors, target: Target) -> Found:
    rows, p, width = rows.compact(), rows.p, rows.vectors.shape[1]
    zeta, rng = width % 2, np.random.default_rng(0)
    members, vectors, end = list[Accepted](), rows.vectors[:0].astype(np.int64), _End()
    while len(basis := outside(span := vectors[:, : width - zeta], p)):
        if target.commutes and members and not is_scorable(p, len(basis) + zeta):
            clashes = field.matmul(coordinates.turned(span, p), basis.T, p)
            if not len(basis := field.matmul(field.null_space(clashes, p), basis, p)):
                break
        left = _Quotient(rows, errors.given(members), span, basis, target)
        step = _score_all(left) if is_scorable(p, len(basis) + zeta) else _draw_sets(left, rng)
        if isinstance(step, _End):
            end = step
            break
        new = np.array([member.vector for member in step])
        members, vectors, rows = members + step, np.vstack([vectors, new]), rows.agreeing(new)
    method = "fourier" if is_scorable(p, width) else "consensus"
    return Found(members, vectors, end.rival, end.doubt, method, end.log_chance_of_missing)
