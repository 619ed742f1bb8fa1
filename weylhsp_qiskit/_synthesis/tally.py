"""Count a gate's elementary gates from its hierarchy, visiting each distinct gate once."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qiskit.circuit import IfElseOp, Instruction
from qiskit.circuit.library import CCXGate, CXGate

from .adders import AndGate
from .fault_tolerant import named_gates
from .gate import InverseGate, WeylGate, expand, key_of, own_error, parts_of
from .lowering import NOT_GATES, is_measurement, is_plain, u3_angles
from .modifiers import concrete


@dataclass(slots=True)
class Tally:
    cx: int = 0
    toffolis: int = 0
    single_qubit: int = 0
    rotations: int = 0
    #: T gates outside the Toffolis, and inside them.
    t_gates: int = 0
    toffoli_t_gates: int = 0
    z_rotations: int = 0
    measurements: int = 0
    error: float = 0.0

    def add(self, other: Tally, times: float = 1) -> None:
        for name in Tally.__slots__:
            setattr(self, name, getattr(self, name) + times * getattr(other, name))


def _is_rotation(angles: tuple[float, ...]) -> bool:
    """Tell whether a u3 gate has an angle that is no multiple of π/4."""
    return any(abs(math.remainder(angle, math.pi / 4)) > 1e-9 for angle in angles)


def _single_qubit(gate: Instruction) -> Tally:
    angles = u3_angles(gate)[:3]
    names = [part.name for part in named_gates(*angles)]
    return Tally(
        single_qubit=1,
        rotations=_is_rotation(angles),
        t_gates=names.count("t"),
        z_rotations=names.count("rz"),
    )


class Tallies:
    """Counts what lowering to u3 and cx gives. ``by_measurement`` is how an AND is undone."""

    def __init__(self, by_measurement: bool = False) -> None:
        self._by_measurement = by_measurement
        self._known: dict[tuple[str | None, bool], Tally] = {}

    def of(self, operation: Instruction, inverted: bool = False) -> Tally:
        operation = concrete(operation)
        key = key_of(operation), inverted and self._by_measurement
        if key[0] is None or key not in self._known:
            self._known[key] = self._count(operation, inverted)
        return self._known[key]

    def _count(self, operation: Instruction, inverted: bool) -> Tally:
        total = Tally()
        if isinstance(operation, NOT_GATES) or is_measurement(operation):
            total.measurements = operation.num_clbits
        elif isinstance(operation, IfElseOp):
            for instruction in (step for block in operation.blocks for step in block.data):
                total.add(self.of(instruction.operation))
        elif isinstance(operation, AndGate) and inverted and self._by_measurement:
            return Tally(cx=1, single_qubit=4, measurements=1)
        elif isinstance(operation, WeylGate):
            total.error = own_error(operation)
            for part, times in parts_of(operation):
                total.add(self.of(part, inverted != isinstance(operation, InverseGate)), times)
        elif is_plain(operation, CXGate):
            total.cx = 1
        elif operation.num_qubits == 1:
            return _single_qubit(operation)
        elif operation.num_qubits:
            for part, _ in expand(operation):
                total.add(self.of(part, inverted))
        if isinstance(operation, AndGate) or is_plain(operation, CCXGate):
            total.toffolis, total.toffoli_t_gates, total.t_gates = 1, total.t_gates, 0
        return total
