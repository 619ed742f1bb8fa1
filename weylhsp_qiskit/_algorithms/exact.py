"""The noiseless solver. The null space of the rows always contains H, and equals it as soon as
f(g) = f(e) for each basis vector, so an answer is never wrong."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import islice

from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import LimitError
from .._experiments.abelian import AbelianStage
from .._experiments.samples import Samples, empty_samples, join_samples
from .._experiments.shots import MAX_SHOTS
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .access import QuantumQueries
from .methods.four_copy import FourCopy
from .methods.held import Held
from .methods.method import Method
from .methods.one_copy import OneCopy
from .methods.paper import Paper
from .methods.two_copy import TwoCopy

QUANTUM_METHODS: dict[str, type[Method]] = {
    kind.name: kind for kind in (TwoCopy, Paper, Held, OneCopy, FourCopy)
}
# The default's rounds yield at least this many rows each.
_USUAL_YIELD = 1 / 2


def method_for(name: str, group: WeylHeisenbergGroup, has_center: bool) -> Method:
    """With the centre in H every label is 0, so there is nothing to hold or to cancel."""
    kind = QUANTUM_METHODS[name]
    return (OneCopy if has_center and kind in (Held, FourCopy) else kind)(group, has_center)


def default_max_rounds(method: Method) -> int:
    """A row adds to the rank at least half of the time, so this almost never binds."""
    group = method.group
    if (needed := round(group.n / method.rows_per_round)) > MAX_SHOTS:
        raise LimitError(
            f"{method.name!r} needs at least {checks.big(needed)} rounds at p = {group.p}, n = "
            f"{group.n}; the limit is {MAX_SHOTS:,}, unless max_rounds (--max-rounds) sets another"
        )
    return round((16 * group.num_digits + 200) * max(1, _USUAL_YIELD / method.rows_per_round))


def needs_stage(method: Method) -> bool:
    return not method.has_center and not (method.gives_phases and method.group.p != 2)


def expected_rounds(method: Method, dimension: int) -> float:
    """Estimate the mean rounds that :class:`ExactSolver` takes, without the abelian stage."""
    p, rank = method.group.p, method.group.num_digits - dimension - needs_stage(method)
    dependent = sum(1 / (p**missing - 1) for missing in range(1, min(rank, 20) + 1))
    needed = (rank + dependent) / method.rows_per_round
    return needed + max(0.0, method.growth * needed - 1.5) / 2


class ExactSolver:
    def __init__(
        self,
        method: Method,
        quantum: QuantumQueries,
        classical: ClassicalQueries,
        max_rounds: int,
        on_rounds: Callable[[int], object],
    ) -> None:
        self._method, self._quantum, self._classical = method, quantum, classical
        self._group, self._max_rounds, self._on_rounds = method.group, max_rounds, on_rounds
        self._has_center = method.has_center
        self._rows_give_z = not self._has_center and not needs_stage(method)
        self._width = 2 * self._group.n + self._rows_give_z
        self._space = method.null_space(self._width)
        self._batches = [empty_samples(self._group, method.copies)]
        self.rounds = 0

    @property
    def samples(self) -> Samples:
        return join_samples(self._batches)

    @property
    def _rounds_left(self) -> int:
        return self._max_rounds - self.rounds

    def _count(self, rounds: int) -> None:
        self.rounds += rounds
        self._on_rounds(rounds)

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
            needed = self._method.rounds_for(surplus)
            batch = max(1, needed, self._method.growth * self.rounds)
            self._sample(min(math.floor(batch), self._rounds_left))

    def _sample(self, rounds: int) -> None:
        parts = []
        for part in self._method.rounds(self._quantum, rounds):
            parts.append(part)
            self._count(part.num_rounds)
        self._batches.append(batch := join_samples(parts))
        if len(batch.rows):
            self._space.add(batch.rows[:, : self._width])

    def _check(self) -> Subgroup | None:
        if needs_stage(self._method):
            return self._check_with_stage()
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

    def _check_with_stage(self) -> Subgroup | None:
        span = self._space.basis()
        if not len(span):
            return self._group.subgroup()
        if not coordinates.avoids_center(span, self._group.p):
            return None
        stage = AbelianStage(self._group, 1, span)
        for outcomes in islice(self._quantum.abelian_stage(stage), self._rounds_left):
            self._count(1)
            if outcomes["tau"][0, 0]:
                z = stage.phases(stage.digits_voted(outcomes)[0])
                passed = self._classical.in_subgroup(coordinates.with_last(span, z)).all()
                return Subgroup(self._group, span, z) if passed else None
        return None
