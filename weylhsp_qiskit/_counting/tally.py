"""Count a gate's elementary gates from its hierarchy, visiting each distinct gate once."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qiskit.circuit import IfElseOp, Instruction
from qiskit.circuit.library import CCXGate, CXGate

from .._framework.gate import WeylGate, expand, key_of, own_error, parts_of
from .lowering import NOT_GATES, is_measurement, is_plain, u3_angles
from .modifiers import concrete


@dataclass(slots=True)
class Tally:
    cx: int = 0
    toffolis: int = 0
    single_qubit: int = 0
    rotations: int = 0
    error: float = 0.0

    def add(self, other: Tally, times: int = 1) -> None:
        self.cx += times * other.cx
        self.toffolis += times * other.toffolis
        self.single_qubit += times * other.single_qubit
        self.rotations += times * other.rotations
        self.error += times * other.error


def _is_rotation(angles: tuple[float, ...]) -> bool:
    """Tell whether a u3 gate has an angle that is no multiple of π/4."""
    return any(abs(math.remainder(angle, math.pi / 4)) > 1e-9 for angle in angles)


def tally(operation: Instruction, known: dict[str, Tally] | None = None) -> Tally:
    """Count what lowering ``operation`` to u3 and cx gives. ``known`` carries results over."""
    known = {} if known is None else known
    operation = concrete(operation)
    if (key := key_of(operation)) and key in known:
        return known[key]
    total = Tally()
    if isinstance(operation, NOT_GATES) or is_measurement(operation):
        return total
    if isinstance(operation, IfElseOp):
        for instruction in (step for block in operation.blocks for step in block.data):
            total.add(tally(instruction.operation, known))
    elif isinstance(operation, WeylGate):
        total.error = own_error(operation)
        for part, times in parts_of(operation):
            total.add(tally(part, known), times)
    elif is_plain(operation, CXGate):
        total.cx = 1
    elif operation.num_qubits == 1:
        total.single_qubit, total.rotations = 1, _is_rotation(u3_angles(operation)[:3])
    elif operation.num_qubits:
        total.toffolis = int(is_plain(operation, CCXGate))
        for part, _ in expand(operation):
            total.add(tally(part, known))
    if key:
        known[key] = total
    return total
