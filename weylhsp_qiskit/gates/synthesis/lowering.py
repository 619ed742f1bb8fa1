"""Lower any operation to u3 and cx, or to the gates that a fault-tolerant estimate counts.

Qiskit's transpiler is avoided here: it may borrow idle qubits or hide swaps in a layout, and its
output could not be counted from the gate hierarchy.
"""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Iterable, Iterator
from numbers import Real

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    ControlModifier,
    Delay,
    Gate,
    IfElseOp,
    Instruction,
    InverseModifier,
    Measure,
    Operation,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import (
    CCXGate,
    CPhaseGate,
    CXGate,
    GlobalPhaseGate,
    HGate,
    PhaseGate,
    RZGate,
    SGate,
    TGate,
    U3Gate,
    UGate,
    UnitaryGate,
    XGate,
    YGate,
    ZGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer

from ...base import checks
from ...base.errors import InputError
from ..steps import Comment, Step, Steps, Wires, each, inverse_of, undo
from ..weyl_gate import NAME_PREFIX, InverseGate, WeylGate, expand, key_of
from .cyclic_fourier import estimation_error
from .phase import BitPhaseGate
from .reversible import AND
from .wide_fourier import rounding_error

_MAX_ROOT_QUBITS = 8
_STANDARD = {gate.base_class for gate in get_standard_gate_name_mapping().values()}
_EULER = OneQubitEulerDecomposer("U3")
_ANDS = {gate.name: gate for gate in (AND, AND.inverse())}
NOT_GATES = (Measure, Reset, Barrier, Comment)
UNCOMPUTE = ("unitary", "measurement")
MEASURES_INSIDE_IF = (
    "uncompute='measurement' would measure inside an 'if'; give the round its labels"
)
SYNTHESIS_ERROR = 1e-3
_EXACT = 1e-12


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


def error_beside_steps(gate: Instruction) -> float:
    """Return the part of a gate's error bound that is in none of the steps it opens to."""
    if isinstance(gate, WeylGate):
        return (gate.forward if isinstance(gate, InverseGate) else gate).own_error()
    # After QPY, only its name still tells that a gate is approximate.
    if found := re.match(rf"{NAME_PREFIX}kitaev_p(\d+)_\d+_t(\d+)", gate.name):
        return estimation_error(int(found[1]), int(found[2]))
    if found := re.match(rf"{NAME_PREFIX}wide_fourier_p\d+_m(\d+)", gate.name):
        return rounding_error(int(found[1]))
    return 0.0


def _name_of(gate: Instruction) -> str:
    return key_of(gate) or uuid.uuid4().hex


class _PowerGate(WeylGate):
    def __init__(self, base: Instruction, times: int) -> None:
        self.base = base
        self.times = times
        super().__init__(f"power_{times}_{_name_of(base)}", base.num_qubits, 0, "power")

    def _steps(self) -> Steps:
        return ((self.base, range(self.num_qubits)) for _ in range(self.times))

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        yield self.base, self.times


class _ControlledGate(WeylGate):
    """Controls each step, so that a gate of any width needs no matrix."""

    def __init__(self, base: Instruction, controls: int) -> None:
        self.base = base
        self.controls = controls
        super().__init__(f"c{controls}_{_name_of(base)}", controls + base.num_qubits, 0, "control")

    def own_error(self) -> float:
        return error_beside_steps(self.base)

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
        self.closed = closed
        self.state = state
        super().__init__(f"o{state}_{_name_of(closed)}", closed.num_qubits, 0, "control")

    def _steps(self) -> Steps:
        flips = list(
            each(XGate(), [i for i in range(self.closed.controls) if not self.state >> i & 1])
        )
        return iter([*flips, (self.closed, range(self.num_qubits)), *flips])


def _power(gate: Instruction, exponent: float) -> Instruction:
    if exponent in (1, -1):
        return gate if exponent == 1 else inverse_of(gate)
    if exponent == int(exponent):
        return _PowerGate(gate if exponent >= 0 else inverse_of(gate), abs(int(exponent)))
    checks.at_most(f"a gate to the power {exponent}", gate.num_qubits, _MAX_ROOT_QUBITS, "qubits")
    return UnitaryGate(Operator(gate).power(exponent))


def concrete(operation: Operation) -> Instruction:
    """Return an instruction for any operation, such as an annotated one or a Clifford."""
    if type(operation) is Gate and (known := _ANDS.get(operation.name)):
        # After QPY, it must still count as a Toffoli gate.
        return known if operation.definition == known.definition else operation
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


def _is_portable(operation: Operation) -> bool:
    if not isinstance(operation, Gate):
        return False
    if isinstance(operation, WeylGate) or is_standard(operation):
        return True
    has_only_angles = all(isinstance(parameter, Real) for parameter in operation.params)
    return has_only_angles and all(_is_portable(part) for part, _ in expand(operation))


def portable(steps: Iterable[Step]) -> Steps:
    """Open whatever Qiskit cannot control or write as OpenQASM: a bare instruction, an annotated
    operation, a gate with a matrix, and any gate that holds one of these."""
    for operation, wires in steps:
        if _is_portable(operation):
            yield operation, wires
        elif not isinstance(operation, Barrier):
            for part, inner in portable(expand(concrete(operation))):
                yield part, [wires[i] for i in inner]


def u3_angles(gate: Instruction) -> tuple[float, ...]:
    """Return θ, φ, λ and the global phase of a one-qubit gate."""
    if isinstance(gate, U3Gate | UGate):
        return (*map(float, gate.params), 0.0)
    if isinstance(gate, PhaseGate):
        return (0.0, 0.0, float(gate.params[0]), 0.0)
    return tuple(_EULER.angles_and_phase(Operator(gate).data))


def is_measurement(operation: Instruction) -> bool:
    return isinstance(operation, Measure)


def _is_measuring_box(step: CircuitInstruction) -> bool:
    if not step.clbits or step.name == "measure" or step.is_control_flow():
        return False
    return step.operation.definition is not None


def with_measurements_unboxed(circuit: QuantumCircuit) -> QuantumCircuit:
    """Steps have no classical bits, so a box that has some is opened beforehand."""
    if not any(map(_is_measuring_box, circuit.data)):
        return circuit
    opened = circuit.copy_empty_like()
    for step in circuit.data:
        if _is_measuring_box(step):
            body = with_measurements_unboxed(step.operation.definition)
            opened.compose(body, step.qubits, step.clbits, inplace=True)
        else:
            opened._append(step)
    return opened


def is_plain(operation: Instruction, kind: type) -> bool:
    """Tell whether this is a standard controlled gate, with every control closed."""
    return isinstance(operation, kind) and operation.ctrl_state == 2**operation.num_ctrl_qubits - 1  # type: ignore[attr-defined]


class Lowering:
    def __init__(self, keep: tuple[type, ...]) -> None:
        self._keep = keep
        self._keeps_phases = CPhaseGate in keep
        self._known: dict[str | None, tuple[list[Step], float]] = {}

    def flatten(self, operation: Instruction) -> tuple[list[Step], float]:
        """Return the steps in u3 and cx, and the global phase."""
        operation = concrete(operation)
        key = key_of(operation)
        if key in self._known:
            return self._known[key]
        if is_plain(operation, CXGate):
            return [(CXGate(), range(2))], 0.0
        if operation.base_class in self._keep and key and not key.endswith("_o0"):
            return [(operation, range(operation.num_qubits))], 0.0
        is_kept_phase = self._keeps_phases and is_plain(operation, CPhaseGate)
        is_kept_wait = isinstance(operation, Delay) and Delay in self._keep
        if isinstance(operation, NOT_GATES) or is_kept_phase or is_kept_wait:
            return [(operation, range(operation.num_qubits))], 0.0
        if isinstance(operation, GlobalPhaseGate):
            return [], float(operation.params[0])
        if operation.num_qubits == 1 and not isinstance(operation, WeylGate):
            *angles, phase = u3_angles(operation)
            flat: list[Step] = [(U3Gate(*angles), (0,))]
        elif isinstance(operation, InverseGate):
            forward, phase = self.flatten(operation.forward)
            flat = list(undo(forward))
            phase = -phase
        else:
            flat = []
            phase = 0.0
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
    return Lowering(keep).circuit(circuit)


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
        raise InputError(MEASURES_INSIDE_IF)
    if undoing not in flat.count_ops():
        return flat
    measured = flat.copy_empty_like()
    outcome = ClassicalRegister(1, "uncomputed")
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
