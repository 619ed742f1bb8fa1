"""Qiskit's annotated operations, as gates whose steps can be counted and lowered."""

from __future__ import annotations

import uuid
from collections.abc import Iterator

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    Operation,
)
from qiskit.circuit.library import (
    GlobalPhaseGate,
    PhaseGate,
    UnitaryGate,
    XGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator

from .._base import checks
from .._base.errors import InputError
from .gate import WeylGate, expand, key_of, own_error
from .steps import Steps, Wires, each, inverse_of

_MAX_ROOT_QUBITS = 8
_STANDARD = {gate.base_class for gate in get_standard_gate_name_mapping().values()}


def is_standard(gate: Instruction) -> bool:
    """Tell whether a gate is one of Qiskit's own, whatever its name says."""
    return gate.base_class in _STANDARD


def with_controls(gate: Instruction, wires: Wires, controls: Wires) -> Steps:
    """Control one of Qiskit's own gates."""
    if not controls:
        yield gate, wires
    elif isinstance(gate, GlobalPhaseGate):
        yield from with_controls(PhaseGate(gate.params[0]), controls[-1:], controls[:-1])
    else:
        base = checks.instance("what is controlled", gate, Gate)
        yield base.control(len(controls), annotated=False), [*controls, *wires]


def _name_of(gate: Instruction) -> str:
    return key_of(gate) or uuid.uuid4().hex


class _PowerGate(WeylGate):
    def __init__(self, base: Instruction, times: int) -> None:
        self.base, self.times = base, times
        super().__init__(f"power_{times}_{_name_of(base)}", base.num_qubits, 0, "power")

    def _steps(self) -> Steps:
        return ((self.base, range(self.num_qubits)) for _ in range(self.times))

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        yield self.base, self.times


class _ControlledGate(WeylGate):
    """Controls each step, so that a gate of any width needs no matrix."""

    def __init__(self, base: Instruction, controls: int) -> None:
        self.base, self.controls = base, controls
        super().__init__(f"c{controls}_{_name_of(base)}", controls + base.num_qubits, 0, "control")

    def _own_error(self) -> float:
        return own_error(self.base) if isinstance(self.base, WeylGate) else 0.0

    def _steps(self) -> Steps:
        count = self.controls
        if is_standard(self.base):
            yield from with_controls(self.base, range(count, self.num_qubits), range(count))
        else:
            for part, wires in expand(self.base):
                if not isinstance(part, Barrier):
                    targets = [count + wire for wire in wires]
                    yield _ControlledGate(concrete(part), count), [*range(count), *targets]


class _OpenControlsGate(WeylGate):
    def __init__(self, closed: _ControlledGate, state: int) -> None:
        self.closed, self.state = closed, state
        super().__init__(f"o{state}_{_name_of(closed)}", closed.num_qubits, 0, "control")

    def _steps(self) -> Steps:
        flips = list(
            each(XGate(), [i for i in range(self.closed.controls) if not self.state >> i & 1])
        )
        return iter([*flips, (self.closed, range(self.num_qubits)), *flips])


def _power(gate: Instruction, exponent: float) -> Instruction:
    if exponent == int(exponent):
        return _PowerGate(gate if exponent >= 0 else inverse_of(gate), abs(int(exponent)))
    checks.at_most(f"a gate to the power {exponent}", gate.num_qubits, _MAX_ROOT_QUBITS, "qubits")
    return UnitaryGate(Operator(gate).power(exponent))


def concrete(operation: Operation) -> Instruction:
    """Return an instruction for any operation, such as an annotated one or a Clifford."""
    if isinstance(operation, Instruction):
        return operation
    if not isinstance(operation, AnnotatedOperation):
        if not hasattr(operation, "to_instruction"):
            raise InputError(f"'{operation.name}' has no definition in terms of standard gates")
        return operation.to_instruction()
    gate = concrete(operation.base_op)
    for modifier in operation.modifiers:
        if isinstance(modifier, ControlModifier):
            gate = _OpenControlsGate(
                _ControlledGate(gate, modifier.num_ctrl_qubits), modifier.ctrl_state
            )
        else:
            gate = _power(gate, -1 if isinstance(modifier, InverseModifier) else modifier.power)
    return gate
