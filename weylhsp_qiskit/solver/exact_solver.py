"""The noiseless solver, which takes the null space of a method's rows.

That of sound rows always contains H, and equals it as soon as f(g) = f(e) for each basis vector. So
a built-in method's answer is never wrong.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.printing import counted
from ..base.progress import Report
from ..gates.weyl_gate import Construction
from ..groups import coordinates
from ..groups.field import Array
from ..groups.group import Subgroup, WeylHeisenbergGroup
from ..methods.quantum import CircuitRun, Quantum
from ..methods.samples import Samples
from ..methods.table import Method
from ..oracles.oracle import ClassicalQueries, Oracle
from ..simulate.engines import Simulator
from ..simulate.shots import MAX_SHOTS
from .null_space import NullSpace
from .row_sources import row_source

# The default's rounds yield at least this many rows each.
_USUAL_YIELD = 1 / 2
# So many vectors of a span that is too large nearly always hold two that do not commute.
_FIRST_VECTORS = 16


def default_max_rounds(method: Method, group: WeylHeisenbergGroup) -> int:
    """A row adds to the rank at least half of the time, so this almost never binds."""
    rate = method.rows_per_round(group.p)
    what = f"{method.name!r} at p = {group.p}, n = {group.n}"
    advice = "max_rounds (--max-rounds) sets another limit"
    checks.at_most(what, round(group.n / rate), MAX_SHOTS, "rounds", advice)
    return round((16 * group.num_digits + 200) * max(1, _USUAL_YIELD / rate))


def needs_stage(method: Method, p: int) -> bool:
    return not method.has_center and not (method.gives_phases and p != 2)


def expected_rounds(method: Method, group: WeylHeisenbergGroup, dimension: int) -> float:
    """Estimate the mean rounds that :class:`ExactSolver` takes, without the abelian stage."""
    p = group.p
    rank = group.num_digits - dimension - needs_stage(method, group.p)
    dependent = sum(1 / (p**missing - 1) for missing in range(1, min(rank, 20) + 1))
    needed = (rank + dependent) / method.rows_per_round(p)
    # On average, half of the last batch is wasted.
    return needed + max(0.0, method.growth * needed - 1.5) / 2


class ExactSolver:
    def __init__(
        self,
        method: Method,
        oracle: Oracle,
        simulator: Simulator,
        classical: ClassicalQueries,
        max_rounds: int,
        on_rounds: Report,
        runs: list[CircuitRun] | None = None,
    ) -> None:
        self._oracle = oracle
        self._simulator = simulator
        self._classical = classical
        self._group = oracle.queried_group
        self._max_rounds = max_rounds
        self._quantum = Quantum(oracle, simulator, classical, method, max_rounds, on_rounds)
        self._source = row_source(method, self._quantum, runs)
        #: The last subgroup that a user's method yielded and f refuted, and any that f confirmed.
        self.refuted: Subgroup | None = None
        self.answer: Subgroup | None = None
        if method.gives_phases is None:
            while not (self._source.rows or self._source.is_spent or self.answer is not None):
                self._take(1)
            method = replace(method, gives_phases=self._source.has_long_rows)
        self._method = method
        self._needs_stage = needs_stage(method, self._group.p)
        has_phases = not method.has_center and not self._needs_stage
        self._width = 2 * self._group.n + has_phases
        self._space = NullSpace(self._width, self._group.p)

    @property
    def queries(self) -> int:
        return self._quantum.queries

    @property
    def rounds(self) -> int:
        return self._quantum.rounds

    @property
    def samples(self) -> Samples:
        return self._source.samples(self._width)

    @property
    def stage_shots(self) -> int:
        return self.queries - len(self._quantum.labels)

    def _take(self, rows: int) -> None:
        """Take more rows, or else an answer, which f checks."""
        self._source.take(rows)
        given, self._source.answer = self._source.answer, None
        if given is not None and self._classical.in_subgroup(given.generator_matrix).all():
            self.answer = given
        elif given is not None:
            self.refuted = given

    def solve(self) -> Subgroup | None:
        """Take rows until f confirms their null space, or the budget is spent."""
        source, space = self._source, self._space
        used = 0
        rejected_dimension = None
        while self.answer is None:
            if used < len(source.rows):
                space.add(np.array([row[: self._width] for row in source.rows[used:]]))
                used = len(source.rows)
            # A subgroup that avoids the centre has dimension at most n.
            surplus = 0 if self._method.has_center else space.dimension - self._group.n
            if surplus <= 0 and space.dimension != rejected_dimension:
                subgroup = self._check()
                if subgroup is not None:
                    return subgroup
                rejected_dimension = space.dimension
            if source.has_ended and self.refuted is None:
                raise InputError(
                    f"method {self._method.name!r} must yield for as long as it is asked, but "
                    f"ended after {counted(used, 'row')}, which do not determine H"
                )
            if source.is_spent:
                return None
            self._take(max(1, surplus))
        return self.answer

    def _check(self) -> Subgroup | None:
        if self._needs_stage:
            return self._check_with_stage()
        # A wrong candidate nearly always fails on its first vector, so start with that alone.
        start = 0
        while start < self._space.dimension:
            stop = 4 * start + 1
            part = self._elements(self._space.basis(start, stop))
            if not self._classical.in_subgroup(part).all():
                return None
            start = stop
        elements = self._elements(self._space.basis())
        return Subgroup(
            self._group, elements[:, :-1], None if self._method.has_center else elements[:, -1]
        )

    def _elements(self, vectors: Array) -> Array:
        if self._width > 2 * self._group.n:
            return coordinates.from_linear(vectors, self._group.p)
        return coordinates.with_last(vectors, 0)

    def _check_with_stage(self) -> Subgroup | None:
        from .abelian_stage import AbelianStage, build_stage
        from .qubit_stage import stage_engine

        is_wide = self._space.dimension > _FIRST_VECTORS
        if is_wide and not coordinates.avoids_center(
            self._space.basis(0, _FIRST_VECTORS), self._group.p
        ):
            return None
        span = self._space.basis()
        if not len(span):
            return self._group.subgroup()
        if not coordinates.avoids_center(span, self._group.p):
            return None
        stage = AbelianStage(self._group, 1, span)
        circuit = build_stage(self._oracle, stage, Construction(self._quantum.construction))
        engine = stage_engine(self._simulator, circuit.tape)
        while self.rounds < self._max_rounds:
            outcomes = engine.sample(1)
            self._quantum.count_stage_shot()
            if outcomes["tau"][0, 0]:
                z = stage.phases(stage.digits_voted(outcomes)[0])
                passed = self._classical.in_subgroup(coordinates.with_last(span, z)).all()
                return Subgroup(self._group, span, z) if passed else None
        return None
