"""From the rows of a group of class 2 to H. The null space always contains H, so f settles it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..base.progress import progress_bar
from ..gates import ControlledPhaseGate, FourierGate
from ..gates.stand_ins import SpanGate
from ..gates.weyl_gate import Construction
from ..groups import field
from ..groups.class2 import Class2Group
from ..groups.class2_subgroup import Class2Subgroup, pair_products, twist_forms
from ..groups.field import Array
from ..methods import class2
from ..methods.quantum import CircuitRun, OutOfQueries, Quantum
from ..methods.samples import Samples
from ..methods.table import CLASS2
from ..oracles.oracle import ClassicalQueries, Oracle
from ..qudits import QuditCircuit
from ..simulate.engines import Simulator, choose_engine
from .null_space import NullSpace
from .result import Result

# For p = 2 the stage is tried once so many rows in a row have told nothing new. It is then too
# early less than once in eight times, which only costs its queries.
_IDLE_ROWS = 3


def _default_budget(group: Class2Group) -> int:
    """A row takes under 2(m + 2) queries, and adds to the rank at least half of the time."""
    return 2 * (group.m + 2) * (8 * group.num_digits + 100)


def _stage_rows(quantum: Quantum, group: Class2Group, span: Array) -> Iterator[Array]:
    """For p = 2: the abelian algorithm on the elements over the span.

    Its rows are orthogonal to (e, offset) for all of H, as ``class2_subgroup.py`` defines them.
    """
    fourier = FourierGate(2)
    copy = QuditCircuit(2, v=group.N, z=group.m)
    pivots = field.pivots_of(span).tolist()
    exponents = [copy["v"][pivot] for pivot in pivots]
    spread = SpanGate(2, span, 1, Construction())
    copy.append(fourier, [*exponents, *copy["z"]])
    copy.append(spread, copy["v"])
    copy.query(copy["v"], copy["z"])
    copy.append(spread, copy["v"])
    copy.append(fourier, copy["z"])
    copy.measure(copy["z"], "k")
    twists = twist_forms(pair_products(group, span), 2)
    phase = ControlledPhaseGate(2)
    while True:
        one = quantum.prepare(copy)
        rest = QuditCircuit(2, v=group.N)
        # Taking the twist off z is a phase, once the label is known.
        for i, j in np.argwhere(np.tensordot(one["k"], twists, 1) % 2).tolist():
            rest.append(phase, exponents[i], exponents[j])
        rest.append(fourier, rest["v"])
        rest.measure(rest["v"], "chi")
        yield np.hstack([quantum.combine(rest, one)["chi"][pivots], one["k"]])


class _Solver:
    def __init__(self, group: Class2Group, quantum: Quantum, classical: ClassicalQueries) -> None:
        self._group = group
        self._quantum = quantum
        self._classical = classical
        self.rows: list[Array] = []
        self.row_rounds: list[int] = []

    def _confirmed(self, reduced: Array) -> Class2Subgroup | None:
        """The elements at a basis generate all of the null space, if they are in H."""
        subgroup = Class2Subgroup(self._group, reduced)
        elements = subgroup.generator_matrix
        is_in_h = self._classical.in_subgroup
        return subgroup if is_in_h(elements[:1]).all() and is_in_h(elements[1:]).all() else None

    def _may_be_h(self, space: NullSpace) -> bool:
        """A wrong candidate nearly always fails on its first vector, which is cheap to try."""
        first = Class2Subgroup(self._group, space.basis(0, 1))
        return bool(self._classical.in_subgroup(first.generator_matrix).all())

    def _with_stage(self, span: Array) -> Class2Subgroup | None:
        """Give up once some vector of the span has no z left, which shows that it is too large."""
        group, rank = self._group, len(span)
        space = NullSpace(rank + group.m, 2)
        rows = _stage_rows(self._quantum, group, span)
        refuted = None
        while np.count_nonzero(field.pivots_of(basis := space.basis()) < rank) == rank:
            vectors = field.matmul(basis[:, :rank], span, 2)
            is_new = refuted != len(basis)
            if is_new and (found := self._confirmed(np.hstack([vectors, basis[:, rank:]]))):
                return found
            refuted = len(basis)
            space.add(next(rows)[None])
        return None

    def solve(self) -> Class2Subgroup:
        group = self._group
        width = group.N if group.p == 2 else group.num_digits
        space = NullSpace(width, group.p)
        rows = class2.rows(self._quantum)
        idle = 0
        while True:
            found = None
            if group.p == 2 and (idle >= _IDLE_ROWS or not space.dimension):
                found = self._with_stage(space.basis().astype(np.int64))
            elif group.p > 2 and not idle and self._may_be_h(space):
                found = self._confirmed(space.basis())
            if found is not None:
                return found
            before = space.dimension
            self.rows.append(next(rows))
            self.row_rounds.append(self._quantum.queries - 1)
            space.add(self.rows[-1][None, :width])
            idle = idle + 1 if space.dimension == before else 0


def solve_class2(
    oracle: Oracle,
    group: Class2Group,
    engine: str,
    rng: np.random.Generator,
    limit: int | None = None,
    progress: bool = False,
    runs: list[CircuitRun] | None = None,
) -> Result:
    """Every circuit that runs is added to ``runs``."""
    name = choose_engine(engine, group, oracle.function.is_clifford, 2 * group.N)
    classical = ClassicalQueries(oracle)
    budget = limit or _default_budget(group)
    with progress_bar(progress, group.num_digits * (group.m + 2), "query") as bar:
        quantum = Quantum(oracle, Simulator(name, rng), classical, CLASS2, budget, bar.update)
        quantum.serve(None, runs)
        solver = _Solver(group, quantum, classical)
        try:
            subgroup = solver.solve()
        except OutOfQueries:
            subgroup = None
    labels = np.array(quantum.labels, dtype=np.int64).reshape(-1, group.m)
    rows = np.array(solver.rows, dtype=np.int64).reshape(-1, group.num_digits)
    rounds = np.array(solver.row_rounds, dtype=np.int64)
    return Result(
        group,  # type: ignore[arg-type]
        subgroup,  # type: ignore[arg-type]
        verified=subgroup is not None,
        quantum_queries=quantum.queries,
        classical_queries=classical.count,
        engine=name,
        samples=Samples(group, labels, rows, rounds, 0 * rounds),  # type: ignore[arg-type]
        reason="" if subgroup else f"no candidate passed the check in {quantum.queries:,} queries",
        complete=subgroup is not None,
        risk=0.0 if subgroup else None,
        method=CLASS2.name,
    )
