"""Read a circuit that measures last as gates on whole digits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import (
    Barrier,
    Bit,
    CircuitInstruction,
    Instruction,
    Measure,
    QuantumCircuit,
    Qubit,
)

from .. import gates
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._algebra.hiding import HidingPolynomial
from .._base.errors import InputError
from .._experiments.builder import MeasureRegister
from .._experiments.experiment import Outcomes
from .._experiments.pads import PadGate
from .._field import Array
from .._oracles.kind import OracleGate
from .._oracles.polynomial import PolynomialOracleGate
from .._synthesis.gate import InverseGate, expand, key_of
from .._synthesis.modifiers import concrete, is_standard

DigitStep: TypeAlias = tuple[Instruction, Array]
# A register's digit that a part of a circuit does not write.
UNWRITTEN = -1
_ON_SINGLE_DIGITS = (gates.FourierGate, gates.SumGate, gates.ControlledPhaseGate)


class Copies(NamedTuple):
    """What is left of one copy in each shot: an engine's own states, and which a shot has."""

    states: Any
    which: Array

    def where(self, shots: Any) -> Copies:
        return Copies(self.states, self.which[shots])


@dataclass(frozen=True, eq=False)
class Program:
    """``steps`` pairs each gate with its digits; ``readout`` gives each register's digits."""

    p: int
    num_digits: int
    steps: list[DigitStep]
    readout: dict[str, Array]

    def slots(self) -> Array:
        """Number the digits that a simulation must follow: all but outputs and ancillas."""
        followed = np.zeros(self.num_digits, dtype=bool)
        for gate, digits in self.steps:
            followed[
                digits[: gate.group.num_digits] if isinstance(gate, OracleGate) else digits
            ] = True
        followed[self.measured] = True
        return np.cumsum(followed) - 1

    @cached_property
    def measured(self) -> Array:
        digits = np.concatenate([np.zeros(0, dtype=np.int64), *self.readout.values()])
        return digits[digits != UNWRITTEN]

    @cached_property
    def kept(self) -> Array:
        """The digits of the one oracle's input that are not measured."""
        ((oracle, digits),) = (step for step in self.steps if isinstance(step[0], OracleGate))
        return np.setdiff1d(digits[: oracle.group.num_digits], self.measured)

    @cached_property
    def layers(self) -> list[DigitStep]:
        """The steps, with a run of one gate on separate digits as one step. Its digits are those
        of all first operands, and then of any second ones."""
        runs: list[tuple[Instruction, list[Array]]] = []
        used: set[int] = set()
        for gate, digits in self.steps:
            is_same = bool(runs) and isinstance(gate, _ON_SINGLE_DIGITS) and runs[-1][0] is gate
            if not (is_same and used.isdisjoint(digits.tolist())):
                runs.append((gate, []))
                used.clear()
            runs[-1][1].append(digits)
            used.update(digits.tolist() if isinstance(gate, _ON_SINGLE_DIGITS) else ())
        return [(gate, np.column_stack(run).ravel()) for gate, run in runs]

    def outcomes(self, values: Array) -> Outcomes:
        """Return the registers, from the value of each digit in each shot."""
        return {name: values[:, digits] for name, digits in self.readout.items()}


class _Digits:
    """Numbers the digits of some registers. A one-bit flag counts as a digit."""

    def __init__(self, registers: Sequence[Sequence[Bit]], bits: int) -> None:
        self.by_first_bit: dict[Bit, tuple[int, tuple[Bit, ...]]] = {}
        self.of_register = []
        for register in map(tuple, registers):
            first = len(self.by_first_bit)
            for start in range(0, len(register), bits):
                entry = len(self.by_first_bit), register[start : start + bits]
                self.by_first_bit[register[start]] = entry
            self.of_register.append(range(first, len(self.by_first_bit)))

    def find(self, name: str, operands: tuple[Bit, ...]) -> list[int]:
        found, position = [], 0
        while position < len(operands):
            index, digit = self.by_first_bit.get(operands[position], (-1, ()))
            if not digit or operands[position : position + len(digit)] != digit:
                raise InputError(f"cannot simulate '{name}': it does not act on whole digits")
            found.append(index)
            position += len(digit)
        return found


def _undoes_an_oracle(gate: Instruction, digits: Array, last: Instruction, its: Array) -> bool:
    is_inverse = isinstance(gate, InverseGate) and key_of(gate.forward) == key_of(last)
    return is_inverse and isinstance(last, OracleGate) and np.array_equal(digits, its)


def _writing_nothing(group: WeylHeisenbergGroup) -> OracleGate:
    """U_f†·U_f is the identity, and so is the oracle of a constant, which engines can follow."""
    nothing = np.zeros(0, dtype=np.int64)
    constant = HidingPolynomial(group.p, nothing, nothing, nothing.reshape(0, 0), nothing, None)
    return PolynomialOracleGate(group, constant, "auto", discarded=True)


def read_program(circuit: QuantumCircuit, p: int, is_part: bool = False) -> Program:
    quantum = _Digits([register[:] for register in circuit.qregs], digit_bits(p))
    classical = _Digits([register[:] for register in circuit.cregs], digit_bits(p))
    steps: list[DigitStep] = []
    measured: list[Bit] = []
    written: list[Bit] = []
    for instruction in circuit.data:
        gate, qubits = instruction.operation, instruction.qubits
        if isinstance(gate, Measure | MeasureRegister):
            measured += qubits
            written += instruction.clbits
        elif not isinstance(gate, Barrier):
            if measured:
                raise InputError(f"cannot simulate '{gate.name}': it follows a measurement")
            data = qubits[: len(qubits) - getattr(gate, "num_ancillas", 0)]
            digits = np.array(quantum.find(gate.name, data))
            if steps and _undoes_an_oracle(gate, digits, *steps[-1]):
                gate = _writing_nothing(steps.pop()[0].group)
            steps.append((gate, digits))
    targets, sources = classical.find("measure", (*written,)), quantum.find("measure", (*measured,))
    source_of = dict(zip(targets, sources, strict=True))
    if len(source_of) < len(classical.by_first_bit) and not is_part:
        raise InputError("cannot simulate a circuit that leaves a classical bit unwritten")
    readout = {
        register.name: np.array([source_of.get(digit, UNWRITTEN) for digit in digits])
        for register, digits in zip(circuit.cregs, classical.of_register, strict=True)
    }
    return Program(p, len(quantum.by_first_bit), steps, readout)


def with_boxes_opened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Open a user's boxes down to the package's own gates."""
    result = circuit.copy_empty_like()

    def add(operation: Instruction, qubits: Sequence[Qubit]) -> None:
        operation = concrete(operation)
        inner = getattr(operation, "forward", operation)
        is_box = not is_standard(operation) and type(inner).__name__ not in gates.__all__
        if not is_box or isinstance(operation, PadGate | Barrier):
            result._append(CircuitInstruction(operation, qubits))
            return
        for part, wires in expand(operation):
            if wires:
                add(part, [qubits[i] for i in wires])

    for step in circuit.data:
        if step.clbits:
            result._append(step)
        else:
            add(step.operation, step.qubits)
    return result
