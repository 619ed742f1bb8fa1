"""The gates that a fault-tolerant estimate counts: Toffolis, T gates and Z rotations."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Gate, IfElseOp, QuantumCircuit
from qiskit.circuit.library import CCXGate, HGate, RZGate, SGate, TGate, YGate, ZGate

from .._base.errors import InputError
from .adders import AND

UNCOMPUTE = ("unitary", "measurement")
SYNTHESIS_ERROR = 1e-3
_EXACT = 1e-12


def t_per_rotation(rotations: float) -> int:
    """Share the error evenly, and use the fit of Beverland et al., which Qualtran uses too."""
    return math.ceil(0.53 * math.log2(max(1, rotations) / SYNTHESIS_ERROR) + 5.3)


def _about_z(angle: float) -> list[Gate]:
    if abs(math.remainder(angle, math.pi / 4)) > _EXACT:
        return [RZGate(angle)]
    eighths = round(angle / (math.pi / 4))
    return [gate for bit, gate in enumerate([TGate(), SGate(), ZGate()]) if eighths >> bit & 1]


def named_gates(theta: float, phi: float, lam: float) -> list[Gate]:
    """Write u3, up to a phase, as Clifford gates, T gates and Z rotations."""
    if abs(math.remainder(theta, math.tau)) <= _EXACT:
        return _about_z(phi + lam)
    if abs(math.remainder(theta, math.pi)) <= _EXACT:
        return [YGate(), *_about_z(phi - lam)]
    about_x = [HGate(), *_about_z(theta), HGate()]
    return [*_about_z(lam - math.pi / 2), *about_x, *_about_z(phi + math.pi / 2)]


def with_named_gates(flat: QuantumCircuit) -> QuantumCircuit:
    """Replace each u3, and write each AND as a Toffoli gate."""
    named = flat.copy_empty_like()
    for step in flat.data:
        if step.is_control_flow():
            bodies = [with_named_gates(body) for body in step.operation.blocks]
            named.append(step.operation.replace_blocks(bodies), step.qubits, step.clbits)
        elif step.name == "u3":
            matrix = np.eye(2)
            for gate in named_gates(*step.params):
                named._append(CircuitInstruction(gate, step.qubits))
                matrix = gate.to_matrix() @ matrix
            named.global_phase += np.angle(np.vdot(matrix, step.matrix))
        else:
            is_and = step.name.startswith(AND.name)
            named._append(step.replace(operation=CCXGate()) if is_and else step)
    return named


def with_measured_uncomputation(flat: QuantumCircuit) -> QuantumCircuit:
    """Undo each AND by measuring its target in the X basis, and mending the sign with a CZ."""
    undoing = AND.inverse().name
    branches = (step.operation for step in flat.data if step.is_control_flow())
    if any(undoing in body.count_ops() for branch in branches for body in branch.blocks):
        raise InputError(
            "uncompute='measurement' would measure inside an 'if'; give the round its labels"
        )
    if undoing not in flat.count_ops():
        return flat
    measured, outcome = flat.copy_empty_like(), ClassicalRegister(1, "uncomputed")
    measured.add_register(outcome)
    for step in flat.data:
        if step.name != undoing:
            measured._append(step)
            continue
        *controls, target = step.qubits
        measured.h(target)
        measured.measure(target, outcome[0])
        mending = QuantumCircuit(list(step.qubits))
        mending.cz(*controls)
        mending.x(target)
        measured.append(IfElseOp((outcome, 1), mending), step.qubits, copy=False)
    return measured
