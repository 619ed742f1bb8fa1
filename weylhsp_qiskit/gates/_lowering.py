"""Lower gates to u3 and cx.

Qiskit's transpiler is avoided here: it may borrow idle qubits or hide swaps in a layout, and its
output could not be counted from the gate hierarchy.
"""

from __future__ import annotations

import math
from typing import Any

from qiskit.circuit import IfElseOp, Instruction, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, U3Gate, UGate
from qiskit.synthesis import OneQubitEulerDecomposer

from ._base import Step, Steps, WeylGate, steps_of

_EULER = OneQubitEulerDecomposer("U3")
_KEPT = frozenset({"cx", "measure", "reset", "barrier"})


def u3_angles(gate: Instruction) -> tuple[float, ...]:
    """Return θ, φ, λ and the global phase of a one-qubit gate."""
    if isinstance(gate, U3Gate | UGate):
        return (*map(float, gate.params), 0.0)
    if isinstance(gate, PhaseGate):
        return (0.0, 0.0, float(gate.params[0]), 0.0)
    return tuple(_EULER.angles_and_phase(gate.to_matrix()))


def expand(operation: Instruction) -> Steps:
    """Open a gate by one level."""
    return operation._steps() if isinstance(operation, WeylGate) else steps_of(operation.definition)


class _Lowering:
    def __init__(self) -> None:
        self._known: dict[str, tuple[list[Step], float]] = {}

    def flatten(self, operation: Instruction) -> tuple[list[Step], float]:
        """Return the steps in u3 and cx, and the global phase."""
        if operation.name in self._known:
            return self._known[operation.name]
        if operation.name in _KEPT:
            return [(operation, range(operation.num_qubits))], 0.0
        if isinstance(operation, GlobalPhaseGate):
            return [], float(operation.params[0])
        if operation.num_qubits == 1 and not isinstance(operation, WeylGate):
            *angles, phase = u3_angles(operation)
            flat: list[Step] = [(U3Gate(*angles), (0,))]
        else:
            flat, phase = [], 0.0
            for part, wires in expand(operation):
                steps, part_phase = self.flatten(part)
                flat += [(gate, [wires[i] for i in inner]) for gate, inner in steps]
                phase = (phase + part_phase) % math.tau
        if isinstance(operation, WeylGate) or not operation.mutable:
            self._known[operation.name] = flat, phase
        return flat, phase

    def circuit(self, source: QuantumCircuit) -> QuantumCircuit:
        lowered = source.copy_empty_like()
        for instruction in source.data:
            operation: Any = instruction.operation
            qubits = instruction.qubits
            if isinstance(operation, IfElseOp):
                body = self.circuit(operation.blocks[0])
                # A phase under a classical condition cannot be observed.
                body.global_phase = 0
                if body.data:
                    lowered.append(operation.replace_blocks([body]), qubits, instruction.clbits)
                continue
            steps, phase = self.flatten(operation)
            lowered.global_phase += phase
            for gate, wires in steps:
                lowered.append(gate, [qubits[i] for i in wires], instruction.clbits, copy=False)
        return lowered


def lower(circuit: QuantumCircuit) -> QuantumCircuit:
    return _Lowering().circuit(circuit)
