"""All that a method may do with an oracle, each use counted."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.progress import Report
from ..gates.weyl_gate import LEAST_ARITHMETIC
from ..groups import label_roots
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup, row_of
from ..oracles.oracle import ClassicalQueries, Oracle
from ..qudits import QuditCircuit
from ..qudits.tape import QUERY, Outcomes, Tape
from ..simulate.ahead import may_run_ahead, shots_ahead
from ..simulate.engines import Engine, Simulator, Waiting
from .outcomes.zero_outcome import with_zero_outcome_noted
from .samples import NO_LABEL
from .table import Method

# Only queries use up the budget, so a method is also ended by a long run of circuits without one.
# It may have this many, and one more for each copy that it could still be holding.
_MOST_RUNS_WITHOUT_A_QUERY = 1000
# A method may ask f so often, which takes seconds, or as often as its budget has rounds.
_LEAST_BUDGET_FOR_F = 100_000


class OutOfQueries(BaseException):
    """Ends a method at its budget. A method's own ``except Exception`` lets it through."""


class CircuitRun(NamedTuple):
    """Some shots of a circuit with its oracle. ``inputs`` numbers the runs whose copies it used."""

    tape: Tape
    outcomes: Outcomes
    inputs: tuple[int, ...] = ()


class _RunPlan:
    """What all runs of a circuit share. ``tape`` has the oracle."""

    def __init__(self, tape: Tape, simulator: Simulator, label_size: int) -> None:
        self.tape = tape
        measured = tape.measured
        #: The places of each measurement in a line of the measured digits.
        self.places: dict[str, slice] = {}
        end = 0
        for name, digits in tape.readout.items():
            self.places[name] = slice(end, end := end + len(digits))
        #: Those of each query's label, with -1 for a digit that is not measured.
        place = np.full(tape.num_digits, -1)
        place[measured] = np.arange(len(measured))
        self.labels = [place[uses[0, -label_size:]].tolist() for _, uses in tape.queries]
        self.ahead = shots_ahead(simulator, tape) if may_run_ahead(simulator, tape) else None


class Copy(Mapping[str, Array]):
    """What a circuit leaves: digits that wait, and what was measured.

    ``copy["k"]`` is the array of digits that the measurement "k" gave.
    """

    def __init__(
        self, outcomes: dict[str, Array], left: Waiting, owner: Quantum, number: int
    ) -> None:
        self._number = number
        self._is_discarded = False
        self._outcomes = outcomes
        self._owner = owner
        self._left: Waiting | None = left

    def __getitem__(self, name: str) -> Array:
        if name not in self._outcomes:
            raise KeyError(f"the copy has the measurements {[*self._outcomes]}, not {name!r}")
        return self._outcomes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    # Copies that measured the same are still two.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        state = "used up" if self._left is None else f"{self._left.size} digits wait"
        return f"<Copy: {state}; measured {checks.brief({k: v.tolist() for k, v in self.items()})}>"


class Quantum:
    """What :func:`~weylhsp_qiskit.solve` gives a method. It counts every query, and hides f."""

    def __init__(
        self,
        oracle: Oracle,
        simulator: Simulator,
        classical: ClassicalQueries,
        method: Method,
        max_rounds: int,
        on_rounds: Report,
    ) -> None:
        self._classical = classical
        self._oracle = oracle
        self._simulator = simulator
        self._gate = oracle.function.gate("auto", discarded=True)
        self._has_center = method.has_center
        self._copies = method.copies
        self._max_rounds = max_rounds
        self._on_rounds = on_rounds
        self._labels: list[int] = []
        self._stage_shots = self._runs_without_a_query = 0
        self._runs: list[CircuitRun] | None = None
        self._left_by_rows: Any = None
        self._plans = WeakKeyDictionary[Tape, _RunPlan]()

    def __deepcopy__(self, memo: Any) -> Quantum:
        """A copy would have queries that nobody counts."""
        return self

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group G."""
        return cast(WeylHeisenbergGroup, self._oracle.domain)

    @property
    def has_center(self) -> bool:
        """Whether f has shown that H contains the centre. Every label is then 0."""
        return self._has_center

    @property
    def construction(self) -> str:
        """The ``construction`` of gates that suits the engine. It spares Aer their ancillas."""
        is_dense = self._simulator.name == "aer" and self.group.p >= LEAST_ARITHMETIC
        return "dense" if is_dense else "auto"

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that the solve's seed fixes."""
        return np.random.default_rng(self._simulator.rng.integers(2**62))

    @property
    def null_space(self) -> Array:
        """A basis of the vectors (x, y, z - x·y/2) that the rows so far allow, one in each line."""
        return cast(Array, self._left_by_rows())

    def f(self, g: Any) -> tuple[int, ...]:
        """Evaluate f, which counts as a classical query.

        Args:
            g: An element of ``group``, or its 2n + 1 digits.

        Returns:
            Numbers that are equal for two elements exactly if f is.

        Raises:
            InputError: If ``g`` is no element of the group.
        """
        row = row_of(self.group, "g", g)
        if self._classical.count > max(_LEAST_BUDGET_FOR_F, self._max_rounds):
            raise OutOfQueries
        return tuple(self._classical.outputs(row[None])[0].tolist())

    def serve(
        self, left_by_rows: Callable[[], Array] | None, runs: list[CircuitRun] | None
    ) -> None:
        """Take the source of ``null_space``, and any list in which to note the circuits.

        :meta private:
        """
        self._left_by_rows = left_by_rows
        self._runs = runs

    def note(self, tape: Tape, outcomes: Outcomes, shots: slice = slice(None)) -> None:
        """Note shots of a loaded circuit, if they are to be costed.

        :meta private:
        """
        if self._runs is not None:
            self._runs.append(
                CircuitRun(tape, {name: lines[shots] for name, lines in outcomes.items()})
            )

    @property
    def is_noisy(self) -> bool:
        """Whether outcomes may be misread.

        :meta private:
        """
        return self._simulator.misread is not None

    @property
    def labels(self) -> Sequence[int]:
        """The label that each of the method's queries gave.

        :meta private:
        """
        return self._labels

    @property
    def queries(self) -> int:
        """The method's queries so far, and those of the abelian stage.

        :meta private:
        """
        return len(self._labels) + self._stage_shots

    @property
    def rounds(self) -> int:
        """Each shot of the abelian stage counts as one.

        :meta private:
        """
        return len(self._labels) // self._copies + self._stage_shots

    @property
    def queries_left(self) -> int:
        """Those that the method may still make.

        :meta private:
        """
        return (self._max_rounds - self._stage_shots) * self._copies - len(self._labels)

    def count(self, labels: list[Any]) -> None:
        """Count a query for each label, if the budget has room for them.

        :meta private:
        """
        if len(labels) > self.queries_left:
            raise OutOfQueries
        before = self.rounds
        self._labels += labels
        self._on_rounds(self.rounds - before)

    def count_stage_shot(self) -> None:
        """Count one shot of the abelian stage.

        :meta private:
        """
        self._stage_shots += 1
        self._on_rounds(1)

    def load(self, circuit: QuditCircuit) -> tuple[Tape, Engine]:
        """Give a circuit its oracle, and an engine whose shots the caller must :meth:`count`.

        :meta private:
        """
        tape = with_zero_outcome_noted(self._plan(circuit).tape)
        return tape, self._simulator.load(tape)

    def _plan(self, circuit: Any) -> _RunPlan:
        tape = checks.instance("circuit", circuit, QuditCircuit).tape
        plan = self._plans.get(tape)
        # A circuit changes only by getting further steps.
        if plan is None or len(plan.tape.steps) != len(tape.steps):
            if any(gate is not QUERY for gate, _ in tape.queries):
                raise InputError(
                    "circuit must have no oracle of its own, since the solve gives it one"
                )
            plan = _RunPlan(
                tape.with_oracle(self._gate), self._simulator, self.group.registers["z"]
            )
            self._plans[tape] = plan
        self._runs_without_a_query = 0 if plan.labels else self._runs_without_a_query + 1
        is_idle = self._runs_without_a_query > _MOST_RUNS_WITHOUT_A_QUERY + len(self._labels)
        if is_idle or len(plan.labels) > self.queries_left:
            raise OutOfQueries
        return plan

    def _run(self, plan: _RunPlan, copies: Sequence[Copy], keeps: bool) -> Copy:
        tape = plan.tape
        waiting = [cast(Waiting, copy._left) for copy in copies]
        for copy in copies:
            copy._left = None
        # A generator that has raised an error is spent, and the single run then raises it again.
        shot = next(plan.ahead, None) if plan.ahead and keeps and not copies else None
        values, left = shot or self._simulator.run_once(tape, waiting, keeps)
        line = values[0]
        if plan.labels:
            labels = [[int(line[i]) if i >= 0 else NO_LABEL for i in at] for at in plan.labels]
            self.count([label[0] if len(label) == 1 else label for label in labels])
        number = len(self._runs or ())
        if self._runs is not None:
            inputs = tuple(copy._number for copy in copies)
            self._runs.append(CircuitRun(tape, tape.by_name(values.copy()), inputs))
        outcomes = {name: line[at] for name, at in plan.places.items()}
        made = Copy(outcomes, left, self, number)
        made._is_discarded = not keeps
        return made

    def prepare(self, circuit: QuditCircuit) -> Copy:
        """Run a circuit once, from |0>, and keep the digits that it does not measure.

        Args:
            circuit: Any circuit without an oracle of its own. Each of its queries is counted.

        Returns:
            The copy, which has the outcomes.

        Raises:
            InputError: If the circuit is for another group, or the engine cannot run a gate.
            LimitError: If it is too large for the engine.
        """
        return self._run(self._plan(circuit), [], keeps=True)

    def combine(self, circuit: QuditCircuit, *copies: Copy, keep: bool = False) -> Copy:
        """Run a circuit once on some copies. That uses them up.

        Args:
            circuit: The digits that wait in the copies fill it in order, and any further ones start
                in |0>.
            *copies: Copies from :meth:`prepare`, or from an earlier call that kept digits.
            keep: Whether the digits that it does not measure wait for a further call. Otherwise
                they are discarded, which takes Aer less memory.

        Returns:
            A copy, which has the outcomes.

        Raises:
            InputError: If a copy has been used, is given twice or is from another solve, or if the
                copies do not fill whole registers of the circuit. Also as for :meth:`prepare`.
            LimitError: If it is too large for the engine.
        """
        plan = self._plan(circuit)
        tape = plan.tape
        waiting = list[Waiting]()
        for index, copy in enumerate(copies):
            if checks.instance("each of copies", copy, Copy)._owner is not self:
                raise InputError(f"copy {index + 1} must be from this solve, but is from another")
            if copy._left is None or copy in copies[:index]:
                raise InputError(
                    f"a copy can be used only once, but copy {index + 1} is used twice"
                )
            if copy._is_discarded:
                raise InputError(f"copy {index + 1} has no digits left; combine it with keep=True")
            waiting.append(copy._left)
        filled = sum(left.size for left in waiting)
        if filled not in (0, *(digits.stop for digits in tape.registers.values())):
            raise InputError(
                f"the copies must fill whole registers of {circuit.registers}, but have "
                f"{[left.size for left in waiting]} digits that were not measured"
            )
        tape.require_zeros(filled)
        return self._run(plan, copies, keep)


def pair_alpha(k: int, l: int, p: int) -> int:
    """Return the α with α² = -k/l that the paper's round takes. For odd p, it is never 1.

    Args:
        k: The label of the first copy, taken mod p.
        l: The label of the second copy, taken mod p.
        p: The prime.

    Returns:
        That root, or 0 if a label is 0 or -k/l is no square. A row holds only with this one of the
        two roots, since U_α has used it.

    Raises:
        InputError: If p is not a prime, or a label is not an integer.

    Examples:
        >>> pair_alpha(1, 1, 5), pair_alpha(1, 2, 5)
        (2, 0)
    """
    p = checks.prime(p)
    return label_roots.pair_alpha(checks.integer("k", k) % p, checks.integer("l", l) % p, p)
