"""The recorded steps of a circuit on digits. The engines and every way out read this alone.

Each digit is measured at most once, and nothing acts on it afterwards. So an outcome is the value
in which its digit ends, and a digit that is never measured is traced out.

A step never changes, so tapes share their steps. A gate is copied on its way in and on its way out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction, QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..gates.steps import NO_DIGITS
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..gates.weyl_gate import InverseGate, OracleGate, WeylGate
from ..groups.field import Array

# For each measurement or classical register, an array of shots × digits.
Outcomes: TypeAlias = dict[str, Array]
# So many conditions take seconds to build.
MAX_CONDITIONS = 2**14


class _Query(Instruction):
    def __reduce__(self) -> str:
        """It is known by its identity, which a pickle must keep."""
        return "QUERY"


# Stands for the oracle until one is given.
QUERY = _Query("query", 0, 0, [], label="U_f")


class Apply(NamedTuple):
    """``uses`` has a line of digits for each time that the gate acts. No digit is in it twice."""

    gate: Instruction
    uses: Array


class Readout(NamedTuple):
    name: str
    digits: Array


class Choice(NamedTuple):
    """``select`` takes the values of ``digits``, and gives gates on some of the ``free`` digits."""

    names: tuple[str, ...]
    digits: Array
    free: Array
    select: Callable[[tuple[int, ...]], Sequence[Apply]]
    #: Writes it on qubits, where there is a shorter way than a condition for each value.
    write: Callable[[Any], None] | None = None


class OnQubits(NamedTuple):
    """A step that only the circuit on qubits has, since it does nothing to the digits."""

    write: Callable[[Any], None]


TapeStep: TypeAlias = Apply | Readout | Choice | OnQubits


class QubitForm(NamedTuple):
    """How an experiment is laid out on qubits. Stored files and exports depend on it."""

    name: str = "qudit_circuit"
    metadata: dict[str, Any] | None = None
    #: The width of each classical register, and the measurements in any that is not named for one.
    registers: dict[str, int] | None = None
    contents: dict[str, tuple[str, ...]] | None = None
    #: Further qubits, for the steps that only the circuit on qubits has.
    spare: dict[str, int] | None = None
    #: Every branch of a round has the ancillas of the widest.
    least_ancillas: int = 0
    reuses_qubits: bool = False
    #: Whether the oracle writes and resets its output a digit at a time.
    streams_output: bool = False
    #: If it is not 0, each F measures its digit, with so many more bits. They are the outcome if a
    #: measurement comes next, and are otherwise rounded to a digit that later gates only read.
    extra_bits: int = 0


@dataclass(eq=False)
class Tape:
    p: int
    registers: dict[str, range]
    steps: list[TapeStep] = field(default_factory=list)
    form: QubitForm = field(default_factory=QubitForm)
    #: A method's own test of whether all zeros is a possible outcome. It is asked each time, since
    #: a user may add to a method's circuit.
    test_for_zeros: Callable[[Tape], bool] | None = field(default=None, compare=False)

    @property
    def may_give_zeros(self) -> bool:
        return self.test_for_zeros is not None and self.test_for_zeros(self)

    @property
    def num_digits(self) -> int:
        return sum(map(len, self.registers.values()))

    @property
    def readout(self) -> dict[str, Array]:
        return {step.name: step.digits for step in self.steps if isinstance(step, Readout)}

    @property
    def measured(self) -> Array:
        return np.concatenate([NO_DIGITS, *self.readout.values()])

    @property
    def unmeasured(self) -> Array:
        return np.delete(np.arange(self.num_digits), self.measured)

    @property
    def gates(self) -> list[Apply]:
        """Those that act whatever is measured."""
        return [step for step in self.steps if isinstance(step, Apply)]

    @property
    def queries(self) -> list[Apply]:
        return list(filter(_is_query, self.gates))

    def name_of(self, digit: int) -> str:
        name, digits = next(item for item in self.registers.items() if digit in item[1])
        return name if len(digits) == 1 else f"{name}[{digit - digits[0]}]"

    def by_name(self, values: Array) -> Outcomes:
        """Cut shots × measured digits into the measurements."""
        ends = np.cumsum([0, *map(len, self.readout.values())]).tolist()
        return {name: values[:, ends[i] : ends[i + 1]] for i, name in enumerate(self.readout)}

    def with_oracle(self, oracle: OracleGate) -> Tape:
        group = oracle.group
        for size in {uses.size for _, uses in self.queries} or {group.num_digits}:
            if (self.p, size) != (group.p, group.num_digits):
                raise InputError(
                    f"the circuit must query the oracle's {group.num_digits} digits, for "
                    f"{group.sizes}, not {size} digits mod {self.p}"
                )
        steps = [
            Apply(oracle, step.uses) if isinstance(step, Apply) and _is_query(step) else step
            for step in self.steps
        ]
        return replace(self, steps=steps)

    def require_oracle(self) -> None:
        if any(gate is QUERY for gate, _ in self.gates):
            raise InputError("the circuit has a query but no oracle; give one to with_oracle")

    def require_zeros(self, filled: int = 0) -> None:
        """The first digits may be ``filled``."""
        mark_used(self.steps, np.arange(self.num_digits) < filled)


def mark_used(steps: Sequence[TapeStep], is_used: NDArray[np.bool_]) -> None:
    """Mark the digits that may have left |0>. The stand-in for F on |0> is F nowhere else."""
    for step in steps:
        is_uniform = isinstance(step, Apply) and isinstance(step.gate, UniformGate)
        if is_uniform and is_used[acted_on(step)].any():
            raise InputError("Σ|g> must act on digits that are still |0>")
        is_used[acted_on(step)] = True


def own_copy(gate: Instruction) -> Instruction:
    """Return a gate that no edit of this one reaches. Qiskit's ``copy`` shares most attributes."""
    if not gate.mutable:
        return gate
    twin = object.__new__(type(gate))
    if not isinstance(gate, WeylGate):
        vars(twin).update(deepcopy(vars(gate)))
        return twin
    # Its parts are private, and its definition is far cheaper to leave out than to copy.
    vars(twin).update(vars(gate))
    twin.definition = None
    twin.params = gate.params
    if isinstance(gate, InverseGate):
        twin.forward = own_copy(gate.forward)
    return twin


def _is_query(step: Apply) -> bool:
    return step.gate is QUERY or isinstance(step.gate, OracleGate)


def acted_on(step: TapeStep) -> Array:
    """Return the digits that a step may change or entangle."""
    if isinstance(step, Apply):
        return step.uses.ravel()
    return step.free if isinstance(step, Choice) else NO_DIGITS


def every_value(tape: Tape, digits: int, names: Sequence[str]) -> Iterator[tuple[int, ...]]:
    """For a format in which a choice is a condition for each value of so many digits."""
    what = f"a choice by {' and '.join(names)}, written as conditions,"
    checks.at_most(what, tape.p**digits, MAX_CONDITIONS, "values")
    return product(range(tape.p), repeat=digits)


def single_uses(steps: Sequence[Apply]) -> Iterator[tuple[Instruction, list[int]]]:
    return ((gate, digits) for gate, uses in steps for digits in uses.tolist())


class Taped:
    """What the layers below ``qudits`` know of a ``QuditCircuit``."""

    tape: Tape

    def to_qiskit(self) -> QuantumCircuit:
        raise NotImplementedError
