"""A circuit with the registers of a manifest, and the moves that every round shares."""

from __future__ import annotations

from collections.abc import Sequence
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

from .._base import checks
from .._oracles.kind import OracleGate
from .._synthesis.uniform import UniformGate
from .gates import MeasureRegister
from .manifest import METADATA_KEY, Manifest

PADS = "pads"
_MAX_SEPARATE_MEASUREMENTS = 256
_BYTES_PER_QUBIT = 600


class Builder:
    def __init__(
        self, name: str, manifest: Manifest | dict[str, int], widths: dict[str, int], ancillas: int
    ) -> None:
        """In place of a manifest, ``manifest`` may be just the classical registers' widths."""
        total = sum(widths.values()) + ancillas
        checks.require_memory(f"a circuit of {total:,} qubits", total * _BYTES_PER_QUBIT)
        registers = [QuantumRegister(width, name) for name, width in widths.items()]
        # An AncillaRegister would make Qiskit index every qubit, which is slow for a wide round.
        registers += [QuantumRegister(ancillas, "anc")] if ancillas else []
        sizes = manifest if isinstance(manifest, dict) else manifest.registers
        self.bits = {name: ClassicalRegister(size, name) for name, size in sizes.items()}
        self.qubits = {register.name: register[:] for register in registers}
        metadata = {} if isinstance(manifest, dict) else {METADATA_KEY: manifest.to_dict()}
        self.circuit = QuantumCircuit(*registers, *self.bits.values(), name=name, metadata=metadata)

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

    def prepare_coset(self, oracle: OracleGate, copy: int) -> list[list[Qubit]]:
        """Query the oracle on all of G, in a copy's own registers. Return its x, y and z."""
        *element, label = (self.qubits[name] for name in copy_widths(oracle, copy))
        self.apply(UniformGate(oracle.group.p, oracle.group.num_digits), *element)
        self.apply(oracle, *element, label)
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


def copy_widths(oracle: OracleGate, copy: int) -> dict[str, int]:
    bits, n = oracle.group.qubits_per_digit, oracle.group.n
    widths = {"x": n * bits, "y": n * bits, "z": bits, "label": oracle.output_qubits}
    return {f"{name}{copy}": width for name, width in widths.items()}


def widths_of_copies(oracle: OracleGate, copies: int) -> dict[str, int]:
    return {k: v for copy in range(1, copies + 1) for k, v in copy_widths(oracle, copy).items()}
