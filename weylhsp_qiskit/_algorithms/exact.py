"""The noiseless solver, which takes the null space of a method's rows.

That of sound rows always contains H, and equals it as soon as f(g) = f(e) for each basis vector. So
a built-in method's answer is never wrong.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import Subgroup, WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._base.printing import counted
from .._base.progress import Report
from .._engines.selection import Simulator
from .._engines.shots import MAX_SHOTS
from .._experiments.abelian_stage import AbelianStage, build_stage
from .._experiments.experiment import Samples
from .._field import Array, galois_field
from .._oracles.oracle import ClassicalQueries, Oracle, queried_group
from .._synthesis.gate import Construction
from .._synthesis.tape import tape_of
from ..methods._quantum import Ledger, OutOfQueries, Quantum
from ..methods._table import Method

# The default's rounds yield at least this many rows each.
_USUAL_YIELD = 1 / 2


class OrthogonalSpace:
    """Step 5: the vectors (x, y, z - x·y/2) that are orthogonal to all rows so far."""

    def __init__(self, width: int, p: int) -> None:
        self._p, self._basis = p, np.eye(width, dtype=np.int64)

    @property
    def dimension(self) -> int:
        return len(self._basis)

    def add(self, rows: Array) -> None:
        if len(rows) and self.dimension:
            with galois_field(self._p, self._basis.size) as field:
                basis = field(self._basis)
                kept = (field(rows) @ basis.T).null_space()
                self._basis = np.array(kept @ basis if len(kept) else basis[:0], dtype=np.int64)

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        return self._basis[start:stop]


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
    p, rank = group.p, group.num_digits - dimension - needs_stage(method, group.p)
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
    ) -> None:
        self._method, self._group, self._classical = method, queried_group(oracle), classical
        self._max_rounds, self._on_rounds = max_rounds, on_rounds
        self._ledger = Ledger(oracle, simulator, self._report)
        self._source = self._started(Quantum(self._ledger, method.has_center))
        self._rows, self._row_rounds, self._stage_shots = list[Array](), list[int](), 0
        self._reported, self._is_spent, self._has_ended = 0, False, False

    def _started(self, quantum: Quantum) -> Iterator[Any]:
        name, rows = self._method.name, self._method.rows
        try:
            inspect.signature(rows).bind(quantum)
        except (TypeError, ValueError):
            raise InputError(f"method {name!r} must take one argument, which is quantum") from None
        try:
            source = rows(quantum)
        except OutOfQueries:
            # It has made a query before a row was asked for, as a plain function would.
            source = None
        if not isinstance(source, Iterator):
            raise InputError(f"method {name!r} must be a generator, which yields each row")
        return source

    @property
    def queries(self) -> int:
        return len(self._ledger.labels) + self._stage_shots

    @property
    def rounds(self) -> int:
        return len(self._ledger.labels) // self._method.copies + self._stage_shots

    @property
    def samples(self) -> Samples:
        group, method = self._group, self._method
        labels = np.array(self._ledger.labels, dtype=np.int64).reshape(-1, method.copies)
        rounds = np.array(self._row_rounds, dtype=np.int64)
        rows = np.zeros(
            (len(rounds), group.num_digits), field.storage(group.p, group.num_digits**2)
        )
        for line, row in zip(rows, self._rows, strict=True):
            line[: self._width] = row[: self._width]
        alphas = np.zeros_like(rounds)
        if method.gives_phases and not method.own_rows:
            alphas += (rows[:, -1] + 1) * labels[rounds].all(axis=1)
        return Samples(group, labels, rows, rounds, alphas)

    def _report(self) -> None:
        self._on_rounds(self.rounds - self._reported)
        self._reported = self.rounds

    def _checked(self, given: Any) -> Array:
        name = f"row {len(self._rows) + 1} of {self._method.name!r}"
        p, length = self._group.p, 2 * self._group.n
        lengths = [len(self._rows[0])] if self._rows else [length + 1, length]
        is_line = checks.array(given).ndim == 1 and len(given) in lengths
        if not is_line:
            raise InputError(
                f"{name} must be a list of {' or '.join(map(str, lengths))} integers"
                f"{', as the first is' if self._rows else ''}, not {checks.brief(given)}"
            )
        row = field.residues(name, given, p)
        if self._method.has_center and p > 2 and row[length:].any():
            raise InputError(f"{name} must end in 0, since H contains the centre, not in {row[-1]}")
        return row

    def _take_rows(self, wanted: int) -> None:
        method, ledger, end = self._method, self._ledger, len(self._rows) + wanted
        # A user's method may pass on a built-in one's batches, and few rounds give several rows.
        rate = 1 if method.own_rows else method.rows_per_round(self._group.p) / method.eagerness
        ledger.limit = (self._max_rounds - self._stage_shots) * method.copies
        while (len(self._rows) < end or ledger.rows_ready) and not self._is_spent:
            batch = max(1, (end - len(self._rows)) / rate, method.growth * self.rounds)
            ledger.rounds_wanted, ledger.lag = math.floor(batch), 0
            try:
                row = next(self._source)
            except (OutOfQueries, StopIteration) as stop:
                self._is_spent, self._has_ended = True, isinstance(stop, StopIteration)
                return
            self._rows.append(self._checked(row) if method.own_rows else row)
            self._row_rounds.append(max(0, len(ledger.labels) - 1 - ledger.lag) // method.copies)
            # No query gives more than a whole basis, so this ends a method that makes none.
            most_rows = self._max_rounds + self._group.num_digits * self.queries
            self._is_spent = len(self._rows) > most_rows

    def solve(self) -> Subgroup | None:
        if self._method.gives_phases is None:
            self._take_rows(1)
            is_long = any(len(row) > 2 * self._group.n for row in self._rows)
            self._method = replace(self._method, gives_phases=is_long)
        group, has_center = self._group, self._method.has_center
        self._needs_stage = needs_stage(self._method, group.p)
        self._width = 2 * group.n + (not has_center and not self._needs_stage)
        kind = OrthogonalSpace if self._method.uses_galois else field.NullSpace
        self._space, rejected, used = kind(self._width, group.p), None, 0
        while True:
            if used < len(self._rows):
                self._space.add(np.array([row[: self._width] for row in self._rows[used:]]))
                used = len(self._rows)
            # A subgroup that avoids the centre has dimension at most n.
            surplus = 0 if has_center else self._space.dimension - group.n
            if surplus <= 0 and self._space.dimension != rejected:
                if (subgroup := self._check()) is not None:
                    return subgroup
                rejected = self._space.dimension
            if self._has_ended:
                raise InputError(
                    f"method {self._method.name!r} must yield for as long as it is asked, but "
                    f"ended after {counted(used, 'row')}, which do not determine H"
                )
            if self._is_spent:
                return None
            self._take_rows(max(1, surplus))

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
        span = self._space.basis()
        if not len(span):
            return self._group.subgroup()
        if not coordinates.avoids_center(span, self._group.p):
            return None
        stage = AbelianStage(self._group, 1, span)
        circuit = build_stage(self._ledger.oracle, stage, Construction(self._ledger.construction))
        engine = self._ledger.simulator.load(tape_of(circuit))
        while self.rounds < self._max_rounds:
            outcomes = engine.sample(1)
            self._stage_shots += 1
            self._report()
            if outcomes["tau"][0, 0]:
                z = stage.phases(stage.digits_voted(outcomes)[0])
                passed = self._classical.in_subgroup(coordinates.with_last(span, z)).all()
                return Subgroup(self._group, span, z) if passed else None
        return None
