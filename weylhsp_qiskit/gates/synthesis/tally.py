"""Counting the gates within a gate, with each distinct one opened once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from qiskit.circuit import (
    ControlledGate,
    Gate,
    IfElseOp,
    Instruction,
    QuantumCircuit,
)
from qiskit.circuit.library import CCXGate, CXGate

from ..weyl_gate import (
    InverseGate,
    WeylGate,
    expand,
    is_oracle,
    key_of,
)
from .lowering import (
    NOT_GATES,
    concrete,
    error_beside_steps,
    is_measurement,
    is_plain,
    named_gates,
    u3_angles,
)
from .reversible import LogicalAndGate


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
    oracle_cx: int = 0
    oracle_toffolis: int = 0
    toffoli_depth: int = 0

    def add(self, other: Tally, times: float = 1) -> None:
        """Count another tally so many times, one after another."""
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
        inside = inverted != isinstance(operation, InverseGate)
        if isinstance(operation, NOT_GATES) or is_measurement(operation):
            total.measurements = operation.num_clbits
        elif isinstance(operation, IfElseOp):
            for block in operation.blocks:
                total.add(self.of_circuit(block))
        elif isinstance(operation, LogicalAndGate) and inverted and self._by_measurement:
            return Tally(cx=1, single_qubit=4, measurements=1)
        elif isinstance(operation, WeylGate):
            parts = operation.parts()
            if parts is None:
                total = self._of_steps(expand(operation), inside)
            for part, times in parts or ():
                total.add(self.of(part, inside), times)
            total.error += operation.own_error()
        elif is_plain(operation, CXGate):
            total.cx = 1
        elif operation.num_qubits == 1:
            return _single_qubit(operation)
        elif operation.num_qubits:
            total = self._of_steps(expand(operation), inverted)
            if type(operation) is ControlledGate:
                # Its definition is in Qiskit's own gates, which have no bounds.
                total.error = self.of(operation.base_gate).error
            elif type(operation) is Gate:
                total.error += error_beside_steps(operation)
        if isinstance(operation, LogicalAndGate) or is_plain(operation, CCXGate):
            total.toffolis, total.toffoli_t_gates, total.t_gates = 1, total.t_gates, 0
            total.toffoli_depth = 1
        if is_oracle(operation):
            total.oracle_cx, total.oracle_toffolis = total.cx, total.toffolis
        return total

    def _of_steps(
        self, steps: Iterable[tuple[Instruction, Sequence[Any]]], inverted: bool
    ) -> Tally:
        """For the depth, a step starts when all its wires are free, and holds them to its end."""
        total = Tally()
        depths = dict[Any, int]()
        for operation, wires in steps:
            part = self.of(operation, inverted)
            total.add(part)
            start = max(map(depths.get, wires, repeat(0)), default=0) if depths else 0
            if end := start + part.toffoli_depth:
                depths.update(zip(wires, repeat(end)))
        total.toffoli_depth = max(depths.values(), default=0)
        return total

    def of_circuit(self, circuit: QuantumCircuit) -> Tally:
        """A condition waits for every earlier measurement, as if all bits were one more wire."""
        classical = [None] if circuit.has_control_flow_op() else []
        steps = (
            (s.operation, [*s.qubits, *classical * (s.is_control_flow() or bool(s.clbits))])
            for s in circuit.data
        )
        return self._of_steps(steps, False)
