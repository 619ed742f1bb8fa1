"""Finding the members of H among noisy rows, and ruling out the rest.

Each member found discards the rows that contradict it. On the rest, all of a coset of the members
scores the same, so the search goes on in the quotient.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._field import Array
from . import information_sets as sets
from .fourier import all_signals, highest, is_scorable
from .rows import NoiseRows, Rows, Signals
from .significance import LOG_RISK, LOG_RISK_OF_MISSING, is_ruled_out, log_chance, share_and_error

# However many shots there are, this much signal may be a device's systematic error.
_SYSTEMATIC = 0.04
# A bias of single digits may leave this much on elements outside H.
MOST_BIAS = 0.15
_CLOSEST = 48


@dataclass(frozen=True)
class Target:
    """What is sought. A member must have ``member_share`` of its floor, and whatever is left out
    must be short of ``missing_share`` of its own."""

    member_share: float
    missing_share: float
    is_state: bool


SUBGROUP = Target(1 / 3, 1 / 2, is_state=False)
# A state may give any operator a signal, so only one near its floor is a stabilizer.
STATE = Target(0.8, 0.8, is_state=True)


@dataclass(frozen=True)
class Member:
    """A vector (x, y), with ζ if the rows carry one, and how it did on the ``rows`` left to it."""

    vector: Array
    rows: Rows
    signal: float
    floor: float
    log_chance: float


class Search:
    """Sets ``members``, the best ``rival`` left out, and any ``doubt`` that they are all of H.

    ``noise_for`` gives the noise, once some members are known. With ``commuting``, H is known to
    avoid the centre.
    """

    def __init__(
        self,
        rows: Rows,
        length: int,
        noise_for: Callable[[Sequence[Member]], NoiseRows],
        commuting: bool,
        target: Target = SUBGROUP,
    ) -> None:
        self._target = target
        self._rows, self._p, self._length = rows.compact(), rows.p, length
        self._width, self._commuting = rows.vectors.shape[1], commuting
        self._rng = np.random.default_rng(0)
        self.members: list[Member] = []
        self.rival: Array | None = None
        self.doubt = ""
        self.method = "fourier" if self._is_small(length) else "consensus"
        while len(basis := self._quotient()):
            self._noise = noise_for(self.members).agreeing(self.vectors)
            step = self._score_all if self._is_small(len(basis)) else self._draw_sets
            if not step(basis):
                break

    @property
    def vectors(self) -> Array:
        return np.array([m.vector for m in self.members], dtype=np.int64).reshape(-1, self._width)

    @property
    def span(self) -> Array:
        return self.vectors[:, : self._length]

    def _is_small(self, dimension: int) -> bool:
        return is_scorable(self._p, dimension + self._width - self._length)

    def _quotient(self) -> Array:
        """Return a basis of what is left to search."""
        p, (span, pivots) = self._p, field.row_reduce_quickly(self.span, self._p)
        free = np.eye(self._length, dtype=np.int64)[field.complement(pivots, self._length)]
        if not self._commuting or not len(span) or self._is_small(len(free)):
            return free
        return field.matmul(
            field.null_space(field.matmul(coordinates.turned(span, p), free.T, p), p), free, p
        )

    def _could_join(self, vectors: Array, span: Array) -> NDArray[np.bool_]:
        if not self._commuting:
            return np.ones(len(vectors), dtype=bool)
        vectors, p = vectors[:, : self._length], self._p
        clashes = field.matmul(vectors, coordinates.turned(span, p).T, p).any(axis=1)
        if p != 2 or self._target.is_state:
            return np.asarray(~clashes)
        return np.asarray(~clashes & (coordinates.x_dot_y(vectors, p) == 0))

    def _log_chances(self, found: Signals) -> NDArray[np.float64]:
        return np.array(
            [log_chance(hits, found.trials, self._p, self._width) for hits in found.hits]
        )

    def _accept(self, vectors: Array) -> bool:
        """Add the candidates that are significant, near their floor, and independent."""
        rows, p = self._rows, self._p
        vectors = vectors[vectors.any(axis=1) & self._could_join(vectors, self.span)]
        if not len(vectors):
            return False
        vectors = rows.completed(vectors)
        found, floors = rows.signals(vectors), self._noise.floors(vectors)
        chances = self._log_chances(found)
        # Across a job's pads, a bias changes sides and a member does not.
        least = np.max(
            [self._target.member_share * floors, 4.5 * found.spread * (found.spread > found.error)],
            axis=0,
        )
        good = np.flatnonzero(
            (chances <= LOG_RISK) & (found.signal >= np.maximum(least, _SYSTEMATIC))
        )
        good = good[np.argsort(-found.hits[good], kind="stable")]
        # A weaker candidate is judged again, on the rows that the stronger ones leave.
        good = good[found.signal[good] >= 0.8 * found.signal[good[:1]].sum()]
        known = len(self.members)
        stacked = np.vstack([self.span, vectors[good, : self._length]])
        _, independent = field.row_reduce_quickly(np.ascontiguousarray(stacked.T), p)
        chosen = good[independent[known:] - known]
        if self._commuting and not coordinates.commute(vectors[chosen], p):
            chosen = chosen[:1]
        self.members += [
            Member(vectors[i], rows, found.signal[i], floors[i], chances[i]) for i in chosen
        ]
        self._rows = rows.agreeing(vectors[chosen])
        return bool(len(chosen))

    def _unexplained(self, vectors: Array) -> str:
        """Tell whether a candidate that is left out has a signal that bias does not explain."""
        rows, p = self._rows, self._p
        vectors = vectors[vectors.any(axis=1)]
        if not len(vectors) or not rows.total or self._target.is_state:
            return ""
        found = rows.signals(rows.completed(vectors))
        sizes = np.where(self._log_chances(found) <= LOG_RISK, found.signal, 0)
        # A steady shift, as from a coherent error, makes a member's signal negative.
        sizes = np.maximum(sizes, -found.signal - 2 * found.error) - 3 * found.spread
        digits = (
            (rows.weights @ (rows.vectors[:, : self._length] == 0) / rows.total - 1 / p)
            * p
            / (p - 1)
        )
        bias = abs(digits[digits < 1 - 1e-9]).max(initial=0)
        if sizes.max() <= min(MOST_BIAS, _SYSTEMATIC + 2 * bias):
            return ""
        if not self._could_join(vectors[[sizes.argmax()]], self.span)[0]:
            return "the rows call for a subgroup that contains the centre, but the labels do not"
        return "an element has too much support to leave out, and too little to include"

    def _score_all(self, basis: Array) -> bool:
        rows, p, span = self._rows, self._p, self.span
        scores = all_signals(rows, basis)
        best = highest(scores, basis, p)
        joiners = best[self._could_join(best, span)]
        if self._accept(joiners[: _CLOSEST if self._target.is_state else 1]):
            return True
        self.rival = rows.completed(joiners[:1]) if len(joiners) else None
        self.doubt = self._unexplained(np.vstack([best[:4], highest(-scores, basis, p)[:4]]))
        if self.doubt or (self._commuting and 2 * len(span) == self._length):
            return False
        probes = self._noise.described(rows)
        floors = self._noise.purity * all_signals(self._noise.rows, basis)
        seen = scores if probes is rows else all_signals(probes, basis)
        closest = highest(seen - self._target.missing_share * floors, basis, p)
        closest = closest[self._could_join(closest, span)][:_CLOSEST]
        if not len(closest) or not self._are_ruled_out(probes, probes.completed(closest)):
            self.doubt = (
                f"{probes.total} rows are too few, at this noise, to rule out a further element"
            )
        return False

    def _are_ruled_out(self, rows: Rows, vectors: Array) -> bool:
        found, levels = (
            rows.signals(vectors),
            self._target.missing_share * self._noise.floors(vectors) - 0.01,
        )
        is_uneven = (found.spread > found.error) & (found.signal + 3 * found.spread >= levels)
        return not is_uneven.any() and all(
            is_ruled_out(hits, found.trials, self._p, level, LOG_RISK_OF_MISSING)
            for hits, level in zip(found.hits, levels, strict=True)
        )

    def _draw_sets(self, basis: Array) -> bool:
        rows, noise, p = self._rows, self._noise, self._p
        # Rows with label 0 come from fewer bits, and so fewer of them are wrong.
        zeros = rows.where(rows.pairs == 0)
        if zeros.total >= 4 * len(basis) + 40 or not noise.rows.pairs.any():
            rows = replace(zeros, vectors=zeros.vectors[:, : self._length])
            noise = replace(noise, rows=noise.rows.where(noise.rows.pairs == 0))
        drawn = self._rng.permutation(np.repeat(np.arange(len(rows.weights)), rows.weights))
        rows = rows.where(drawn[: 2000 + 8 * len(basis)])
        projected = rows.projected(basis)
        count, width = projected.shape

        def in_full(found: Array) -> Array:
            return field.matmul(found[:, : len(basis)], basis, p)

        exact = in_full(field.null_space(projected, p))
        if self._accept(exact):
            return True
        if count < width + 8 or (exact.any(axis=1) & self._could_join(exact, self.span)).any():
            self.doubt = f"{count} rows are too few to fix {width} unknowns"
            return False
        sparse = sets.sparse_candidates(
            rows.vectors[:, : self._length], p, self._rng, self._target.is_state
        )
        sparse = sparse[field.matmul(sparse, field.null_space(self.span, p).T, p).any(axis=1)]
        if self._accept(sparse[: 4 * self._length]):
            return True
        wrong, error = share_and_error(
            noise.rows.weights @ noise.rows.projected(basis).any(axis=1), noise.rows.total
        )
        wrong = min(1, 1 - noise.purity * (1 - wrong - 2 * error * bool(wrong)))
        needed = sets.trials_needed(count, width, wrong, p) if noise.rows.total else math.inf
        self.doubt = self._unexplained(sparse[:4])
        for _ in range(trials := sets.trials_to_make(needed, width)):
            found = in_full(sets.candidates_from_a_set(projected, p, self._rng)[: 2 * width])
            if not len(found):
                continue
            if self._accept(found):
                self.doubt = ""
                return True
            self.doubt = self.doubt or self._unexplained(found[:1])
        hits = round(count * (1 - wrong * (1 - 1 / p)))
        if needed > trials or log_chance(hits, count, p, self._width) > LOG_RISK:
            self.doubt = "too many rows are wrong to rule out a further generator"
        return False
