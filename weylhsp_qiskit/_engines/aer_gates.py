"""Lowering to the gates that Aer applies fastest."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qiskit.circuit import Barrier, Instruction, QuantumCircuit
from qiskit.circuit.library import CPhaseGate, Initialize, MCPhaseGate, PhaseGate, UnitaryGate
from qiskit.quantum_info import Operator

from .._circuits.amplitudes import AmplitudesGate
from .._synthesis.digit import DigitGate, padded_matrix
from .._synthesis.gate import InverseGate, WeylGate, expand
from .._synthesis.modifiers import concrete, is_standard
from .._synthesis.phase import BitPhaseGate, Monomial
from .._synthesis.steps import Step, Steps, Wires, undo

_NATIVE = frozenset({"h", "x", "cx", "cz", "ccx", "ccz", "p", "ry", "u", "u1", "u2", "u3"})


def phase_steps(terms: dict[Monomial, int], modulus: int) -> Steps:
    for bits, coefficient in terms.items():
        if angle := math.tau * (coefficient % modulus) / modulus:
            if len(bits) > 2:
                yield MCPhaseGate(angle, len(bits) - 1), bits
            else:
                yield (PhaseGate, CPhaseGate)[len(bits) - 1](angle), bits


def native_steps(gate: Instruction, wires: Wires) -> Steps:
    """Decompose down to what Aer applies in one pass: one-digit unitaries and phases."""
    gate = concrete(gate)
    if isinstance(gate, Barrier):
        return
    if (gate.name in _NATIVE and is_standard(gate)) or gate.num_qubits == 0:
        yield gate, wires
        return
    if isinstance(gate, UnitaryGate) or (gate.num_qubits == 1 and not isinstance(gate, WeylGate)):
        yield UnitaryGate(Operator(gate), check_input=False), wires
        return
    if isinstance(gate, AmplitudesGate):
        yield Initialize(gate.amplitudes), wires
        return
    if isinstance(gate, DigitGate):
        yield UnitaryGate(padded_matrix(*gate.key), check_input=False), wires
        return
    if isinstance(gate, InverseGate):
        yield from undo(native_steps(gate.forward, wires))
        return
    if isinstance(gate, BitPhaseGate):
        phases = phase_steps(gate.terms, gate.modulus)
        yield from ((phase, [wires[i] for i in inner]) for phase, inner in phases)
        return
    for part, inner in expand(gate):
        yield from native_steps(part, [wires[i] for i in inner])


def native_circuit(steps: Iterable[Step], width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for step in steps:
        for gate, wires in native_steps(*step):
            if len(wires):
                circuit.append(gate, wires, copy=False)
    return circuit
