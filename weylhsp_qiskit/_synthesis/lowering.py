"""Lower gates to u3 and cx.

Qiskit's transpiler is avoided here: it may borrow idle qubits or hide swaps in a layout, and its
output could not be counted from the gate hierarchy.
"""

from __future__ import annotations

import math

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    IfElseOp,
    Instruction,
    Measure,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import CPhaseGate, CXGate, GlobalPhaseGate, PhaseGate, U3Gate, UGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from .gate import InverseGate, WeylGate, expand, key_of
from .modifiers import concrete
from .phase import BitPhaseGate
from .steps import Step, undo

_EULER = OneQubitEulerDecomposer("U3")
NOT_GATES = (Measure, Reset, Barrier)


def u3_angles(gate: Instruction) -> tuple[float, ...]:
    """Return θ, φ, λ and the global phase of a one-qubit gate."""
    if isinstance(gate, U3Gate | UGate):
        return (*map(float, gate.params), 0.0)
    if isinstance(gate, PhaseGate):
        return (0.0, 0.0, float(gate.params[0]), 0.0)
    return tuple(_EULER.angles_and_phase(Operator(gate).data))


def is_measurement(operation: Instruction) -> bool:
    return isinstance(operation, Measure) or operation.name.startswith("whsp_measure_")


def is_plain(operation: Instruction, kind: type) -> bool:
    """Tell whether this is a standard controlled gate, with every control closed."""
    return isinstance(operation, kind) and operation.ctrl_state == 2**operation.num_ctrl_qubits - 1  # type: ignore[attr-defined]


class _Lowering:
    def __init__(self, keep: tuple[type, ...]) -> None:
        self._keep, self._keeps_phases = keep, CPhaseGate in keep
        self._known: dict[str | None, tuple[list[Step], float]] = {}

    def flatten(self, operation: Instruction) -> tuple[list[Step], float]:
        """Return the steps in u3 and cx, and the global phase."""
        operation = concrete(operation)
        if (key := key_of(operation)) in self._known:
            return self._known[key]
        if is_plain(operation, CXGate):
            return [(CXGate(), range(2))], 0.0
        if operation.base_class in self._keep and key and not key.endswith("_o0"):
            return [(operation, range(operation.num_qubits))], 0.0
        is_kept_phase = self._keeps_phases and is_plain(operation, CPhaseGate)
        if isinstance(operation, NOT_GATES) or is_kept_phase:
            return [(operation, range(operation.num_qubits))], 0.0
        if isinstance(operation, GlobalPhaseGate):
            return [], float(operation.params[0])
        if operation.num_qubits == 1 and not isinstance(operation, WeylGate):
            *angles, phase = u3_angles(operation)
            flat: list[Step] = [(U3Gate(*angles), (0,))]
        elif isinstance(operation, InverseGate):
            forward, phase = self.flatten(operation.forward)
            flat, phase = list(undo(forward)), -phase
        else:
            flat, phase = [], 0.0
            in_pairs = self._keeps_phases and isinstance(operation, BitPhaseGate)
            for part, wires in operation.as_controlled_phases() if in_pairs else expand(operation):
                steps, part_phase = self.flatten(part)
                flat += [(gate, [wires[i] for i in inner]) for gate, inner in steps]
                phase = (phase + part_phase) % math.tau
        if key:
            self._known[key] = flat, phase
        return flat, phase

    def circuit(self, source: QuantumCircuit) -> QuantumCircuit:
        lowered = source.copy_empty_like()
        for instruction in source.data:
            operation, qubits = instruction.operation, instruction.qubits
            if isinstance(operation, IfElseOp):
                bodies = [self.circuit(block) for block in operation.blocks]
                for body in bodies:
                    body.global_phase = 0  # Under a classical condition it cannot be observed.
                lowered.append(operation.replace_blocks(bodies), qubits, instruction.clbits)
            elif is_measurement(operation):
                lowered.measure(qubits, instruction.clbits)
            else:
                steps, phase = self.flatten(operation)
                lowered.global_phase += phase
                for gate, wires in steps:
                    lowered._append(CircuitInstruction(gate, [qubits[i] for i in wires]))
        return lowered


def lower(circuit: QuantumCircuit, keep: tuple[type, ...] = ()) -> QuantumCircuit:
    return _Lowering(keep).circuit(circuit)


class MeasureRegister(Instruction):
    """Measures many qubits as one instruction, which keeps a very wide round quick to build."""

    def __init__(self, width: int) -> None:
        super().__init__(f"whsp_measure_{width}", width, width, [], label="measure")

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits, self.num_qubits, name=self.name)
        circuit.measure(circuit.qubits, circuit.clbits)
        self.definition = circuit
