"""A circuit with the registers of an experiment, and the moves that all experiments share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._oracles.kind import OracleGate
from .._synthesis.steps import digits_of
from .._synthesis.uniform import UniformGate
from .experiment import METADATA_KEY, Experiment

# Names the barrier after which a job adds its pads.
PADS = "pads"
# Qiskit takes longer to add more measurements than this than a solve takes to run them.
_MAX_SEPARATE_MEASUREMENTS = 256
_BYTES_PER_QUBIT = 600


class MeasureRegister(Instruction):
    """Measures many qubits as one instruction, which keeps a very wide round quick to build."""

    def __init__(self, width: int) -> None:
        super().__init__(f"whsp_measure_{width}", width, width, [], label="measure")

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits, self.num_qubits, name=self.name)
        circuit.measure(circuit.qubits, circuit.clbits)
        self.definition = circuit


class Builder:
    def __init__(
        self, name: str, experiment: Experiment, widths: dict[str, int], ancillas: int
    ) -> None:
        self._experiment = experiment
        total = sum(widths.values()) + ancillas
        checks.require_memory(f"a circuit of {total:,} qubits", total * _BYTES_PER_QUBIT)
        registers = [QuantumRegister(width, name) for name, width in widths.items()]
        # An AncillaRegister would make Qiskit index every qubit, which is slow for a wide round.
        registers += [QuantumRegister(ancillas, "anc")] if ancillas else []
        self.bits = {
            name: ClassicalRegister(size, name) for name, size in experiment.registers.items()
        }
        self.qubits = {register.name: register[:] for register in registers}
        self.circuit = QuantumCircuit(*registers, *self.bits.values(), name=name)

    def with_manifest(self) -> QuantumCircuit:
        self.circuit.metadata = {METADATA_KEY: self._experiment.to_dict()}
        return self.circuit

    def _operands(self, gate: Instruction, operands: Sequence[Sequence[Qubit]]) -> list[Qubit]:
        qubits = list(chain(*operands))
        return qubits + self.qubits.get("anc", [])[: gate.num_qubits - len(qubits)]

    def apply(self, gate: Instruction, *operands: Sequence[Qubit]) -> None:
        # Qiskit's documented fast path; checking 10^5 operands would cost more than the solve.
        self.circuit._append(CircuitInstruction(gate, self._operands(gate, operands)))

    def apply_if(
        self, register: str, value: int, gate: Instruction, *operands: Sequence[Qubit]
    ) -> None:
        qubits = self._operands(gate, operands)
        body = QuantumCircuit(qubits, name="branch")
        body.append(gate, qubits, copy=False)
        self.circuit.append(IfElseOp((self.bits[register], value), body), qubits, copy=False)

    def digits(self, register: str) -> list[Sequence[Qubit]]:
        return digits_of(self.qubits[register], self._experiment.group.qubits_per_digit)

    def apply_on_each(self, gate: Instruction, *operands: Sequence[Qubit]) -> None:
        """Apply a gate to the first digit of each operand, then to the second, and so on."""
        bits = self._experiment.group.qubits_per_digit
        for digits in zip(*(digits_of(operand, bits) for operand in operands), strict=True):
            self.apply(gate, *digits)

    def prepare_coset(self, oracle: OracleGate, copy: int) -> list[list[Qubit]]:
        """Query the oracle on all of G, in a copy's own registers. Return its x, y and z."""
        *element, output = (self.qubits[name] for name in copy_widths(oracle, copy))
        self.apply(UniformGate(oracle.group.p, oracle.group.num_digits), *element)
        self.apply(oracle, *element, output)
        return element

    def mark_pads(self, qubits: Sequence[Qubit]) -> None:
        """Mark where a job adds its pads, in a circuit that has no oracle to follow."""
        self.circuit._append(CircuitInstruction(Barrier(len(qubits), PADS), qubits))

    def measure(self, qubits: Sequence[Qubit], register: str) -> None:
        if len(qubits) <= _MAX_SEPARATE_MEASUREMENTS:
            self.circuit.measure(qubits, self.bits[register])
        else:
            box = MeasureRegister(len(qubits))
            self.circuit._append(CircuitInstruction(box, qubits, self.bits[register][:]))


@dataclass(frozen=True, eq=False)
class _Part(Experiment):
    digits: dict[str, int]

    @property
    def registers(self) -> dict[str, int]:
        return {name: size * self.group.qubits_per_digit for name, size in self.digits.items()}


def part_builder(
    group: WeylHeisenbergGroup, widths: dict[str, int], gates: Iterable[Instruction], **digits: int
) -> Builder:
    """Start a circuit with no manifest. It has ancillas for ``gates``, and classical registers of
    so many ``digits``."""
    return Builder("part", _Part(group, 1, digits), widths, most_ancillas(*gates))


def most_ancillas(*gates: Instruction) -> int:
    return max((gate.num_ancillas for gate in gates), default=0)


def copy_widths(oracle: OracleGate, copy: int) -> dict[str, int]:
    bits, n = oracle.group.qubits_per_digit, oracle.group.n
    # Exported files name the register of the oracle's output "label".
    widths = {"x": n * bits, "y": n * bits, "z": bits, "label": oracle.output_qubits}
    return {f"{name}{copy}": width for name, width in widths.items()}


def widths_of_copies(oracle: OracleGate, copies: int) -> dict[str, int]:
    return {k: v for copy in range(1, copies + 1) for k, v in copy_widths(oracle, copy).items()}


def with_steps(circuit: QuantumCircuit, steps: Iterable[CircuitInstruction]) -> QuantumCircuit:
    """Return a circuit like this one, with other instructions."""
    result = circuit.copy_empty_like()
    for step in steps:
        result._append(step)
    return result
