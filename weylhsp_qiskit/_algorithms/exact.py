"""The noiseless solver. The null space of the rows always contains H, and equals it as soon as
f(g) = f(e) for each basis vector, so an answer is never wrong."""

from __future__ import annotations

import math
from itertools import islice

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._experiments.round import Round, rows_per_round
from .._experiments.samples import (
    Samples,
    empty_samples,
    join_samples,
)
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .access import QuantumQueries

# Each batch adds this share of the rounds so far, and on average half of the last is wasted.
# Rounds of one copy are cheap enough to take larger steps.
_GROWTH = {1: 0.2, 2: 0.08}


def default_max_rounds(group: WeylHeisenbergGroup) -> int:
    """A round adds to the rank with probability at least 2/9, so this almost never binds."""
    return 16 * group.num_digits + 200


def expected_rounds(group: WeylHeisenbergGroup, dimension: int, has_center: bool) -> float:
    """Estimate the mean rounds that :class:`ExactSolver` takes."""
    p, copies = group.p, 1 if has_center else 2
    rank = group.num_digits - dimension - (p == 2 and not has_center)
    dependent = sum(1 / (p**missing - 1) for missing in range(1, min(rank, 20) + 1))
    needed = (rank + dependent) / rows_per_round(p, copies)
    return needed + max(0.0, _GROWTH[copies] * needed - 1.5) / 2


class ExactSolver:
    def __init__(
        self,
        group: WeylHeisenbergGroup,
        quantum: QuantumQueries,
        classical: ClassicalQueries,
        max_rounds: int,
    ) -> None:
        self._group, self._quantum, self._classical = group, quantum, classical
        self._max_rounds = max_rounds
        self._has_center = classical.has_center
        self._copies = 1 if self._has_center else 2
        self._rows_give_z = group.p != 2 and not self._has_center
        self._width = 2 * group.n + self._rows_give_z
        self._space = field.NullSpace(self._width, group.p)
        self._batches = [empty_samples(group, self._copies)]

    @property
    def samples(self) -> Samples:
        return join_samples(self._batches)

    @property
    def _rounds_left(self) -> int:
        return self._max_rounds - self._quantum.shots

    def solve(self) -> Subgroup | None:
        rejected = None
        while True:
            # A subgroup that avoids the centre has dimension at most n.
            surplus = 0 if self._has_center else self._space.dimension - self._group.n
            if surplus <= 0 and self._space.dimension != rejected:
                if (subgroup := self._check()) is not None:
                    return subgroup
                rejected = self._space.dimension
            if self._rounds_left == 0:
                return None
            needed = surplus / rows_per_round(self._group.p, self._copies)
            batch = max(1, needed, _GROWTH[self._copies] * self._quantum.shots)
            self._sample(min(math.floor(batch), self._rounds_left))

    def _sample(self, shots: int) -> None:
        outcomes = self._quantum.rounds(shots, self._copies)
        batch = join_samples([Round(self._group, self._copies).samples(part) for part in outcomes])
        self._batches.append(batch)
        self._space.add(batch.rows[:, : self._width])

    def _check(self) -> Subgroup | None:
        if not self._has_center and self._group.p == 2:
            return self._check_with_signs()
        # A wrong candidate nearly always fails on its first vector, so start with that alone.
        start = 0
        while start < self._space.dimension:
            stop = 4 * start + 1
            if not self._classical.in_subgroup(
                self._elements(self._space.basis(start, stop))
            ).all():
                return None
            start = stop
        elements = self._elements(self._space.basis())
        return Subgroup(
            self._group, elements[:, :-1], None if self._has_center else elements[:, -1]
        )

    def _elements(self, vectors: Array) -> Array:
        if self._rows_give_z:
            return coordinates.from_linear(vectors, self._group.p)
        return coordinates.with_last(vectors, 0)

    def _check_with_signs(self) -> Subgroup | None:
        span = self._space.basis()
        if not len(span):
            return self._group.subgroup()
        if not coordinates.avoids_center(span, 2):
            return None
        for outcomes in islice(self._quantum.abelian_stage(span), self._rounds_left):
            if outcomes["tau"][0, 0]:
                signs = outcomes["chi"][0]
                passed = self._classical.in_subgroup(coordinates.with_last(span, signs)).all()
                return Subgroup(self._group, span, signs) if passed else None
        return None
