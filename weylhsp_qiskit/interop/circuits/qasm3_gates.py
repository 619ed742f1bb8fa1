"""Applying the gates of an OpenQASM 3 program: definitions, modifiers and Braket's pragma.

A control or a root shows a gate's global phase, and on that of U there are two conventions. The
specification's is the rule. Qiskit and Braket keep an earlier one, without the phases below.
Two kinds of file keep theirs. One is Braket's, which neither includes nor defines its gates. The
other defines a standard gate, such as cx, in a way that is right only with their phase.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import AnnotatedOperation, Delay, PowerModifier, QuantumCircuit, Reset
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.quantum_info.operators.predicates import is_unitary_matrix

from ...base import checks
from ...base.errors import InputError
from ...gates.steps import Step, Steps, Wires, circuit_of, undo
from ...gates.synthesis.lowering import concrete
from . import qasm3_values as values
from .cliffords import nearest_unitary
from .library import GATES
from .program import ONE, Action, controlled
from .qasm3_names import Names, Variable
from .qasm3_values import Qubits, literal, number
from .qasm_text import lexed, parse_qasm3

# These say what to report, or not to compile.
_WITHOUT_EFFECT = (["braket", "result"], ["braket", "verbatim"])
# Braket prints eight digits.
_UNITARY_WITHIN = 1e-6

_SPECIFIED_PHASES: dict[str, Callable[..., float]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
}
# A phase this near to -π is π, as in Qiskit's roots of matrices.
_BRANCH_CUT = math.pi * (1 - 1e-12)


def _unitary(arguments: str, names: Names) -> Steps:
    """Have "([[0, 1], [1, 0]]) q[0]" parsed as an array and a barrier."""
    rows, _, qubits = arguments.partition("(")[2].rpartition(")")
    braced = rows.replace("[", "{").replace("]", "}")
    statements: list[Any] = parse_qasm3(
        list(lexed(f"array[complex, 1] m = {braced}; barrier {qubits};"))
    ).statements
    if len(statements) != 2:
        raise InputError("the pragma 'unitary' must have a matrix and its qubits")
    wires = [wire for operand in statements[1].qubits for wire in names.qubits(operand)]
    matrix = np.array(
        [[number(e) for e in row] for row in names.value(statements[0].init_expression)],
        dtype=complex,
    )
    size = 2 ** len(set(wires))
    if (
        matrix.shape != (size, size)
        or len(set(wires)) < len(wires)
        or not is_unitary_matrix(matrix, atol=_UNITARY_WITHIN)
    ):
        raise InputError(
            f"the pragma's matrix must be a unitary on its {len(wires)} different qubits"
        )
    # Braket's first qubit is the highest.
    yield UnitaryGate(nearest_unitary(matrix)), wires[::-1]


def pragma_steps(command: str, names: Names) -> Steps:
    words = command.replace("(", " ").split()
    if words[:2] == ["braket", "unitary"]:
        yield from _unitary(command.partition("//")[0], names)
    elif words[:2] == ["braket", "noise"] and len(words) > 2:
        names.program.left_out[f"noise instructions {words[2]}"] += 1
    elif words[:2] not in _WITHOUT_EFFECT:
        names.program.left_out[f"pragmas {checks.brief(' '.join(words[:2]))}"] += 1


def require_count(name: str, what: str, wanted: Sequence[Any], given: Sequence[Any]) -> None:
    if len(wanted) != len(given):
        raise InputError(f"'{name}' takes {len(wanted)} {what}, not {len(given)}")


def _circuit(steps: list[Step], wires: Wires) -> QuantumCircuit:
    placed = ((gate, [wires.index(wire) for wire in inner]) for gate, inner in steps)
    return circuit_of("gate", len(wires), placed)


def _is_the_known_gate(name: str, angles: list[float], steps: list[Step], wires: Wires) -> bool:
    known = GATES.get(name)
    if known is None or (known.angles, known.qubits) != (len(angles), len(wires)):
        return False
    return bool(Operator(_circuit(steps, wires)) == Operator(known.make(*angles)))


class Gates(Names):
    def __init__(self, is_version_2: bool, tokens: int, is_as_specified: bool) -> None:
        super().__init__(is_version_2, tokens)
        self.gates: dict[str, ast.QuantumGateDefinition] = {}
        self._is_as_specified = is_as_specified
        self._shows_phase = False
        # The lines of the gates whose phase showed, and differs between the conventions.
        self._doubtful = list[int]()
        # For the file's own versions of standard gates, the convention that makes them those.
        self._conventions: dict[tuple[Any, ...], bool | None] = {}

    def run(self, statements: list[Any]) -> None:
        raise NotImplementedError

    @contextmanager
    def _phases(self, is_as_specified: bool, shows_phase: bool) -> Iterator[None]:
        before = self._is_as_specified, self._shows_phase
        self._is_as_specified = is_as_specified
        self._shows_phase = shows_phase
        try:
            yield
        finally:
            self._is_as_specified, self._shows_phase = before

    def note_phases(self) -> None:
        if self._doubtful:
            whose = ["the specification", "Qiskit and Braket"]
            taken, other = whose if self._is_as_specified else whose[::-1]
            self.program.doubts["phase"] = (
                f"line {self._doubtful[0]}: under a control or a root, U, u2 and u3 were given "
                f"their global phases as in {taken}, which differ from those in {other}"
            )

    def _library_steps(self, name: str, angles: list[float], wires: Wires) -> list[Step]:
        known = GATES.get(name)
        if known is None:
            raise InputError(f"the gate '{name}' is neither a standard one nor defined")
        require_count(name, "angles", range(known.angles), angles)
        require_count(name, "qubits", range(known.qubits), wires)
        made = known.make(*angles)
        steps: list[Step] = [] if isinstance(made, Delay) else [(made, wires)]
        is_shown = self._shows_phase and name in _SPECIFIED_PHASES
        if is_shown and (phase := _SPECIFIED_PHASES[name](*angles)) % math.tau:
            self._doubtful.append(self.line)
            steps += [(GlobalPhaseGate(phase), ())] if self._is_as_specified else []
        return steps

    def _body_steps(self, name: str, angles: list[float], wires: Wires) -> list[Step]:
        """The body may reset, as that of Qiskit's ``initialize`` does."""
        gate = self.gates[name]
        start = len(self.program.actions)
        line = self.line
        require_count(name, "angles", gate.arguments, angles)
        require_count(name, "qubits", gate.qubits, wires)
        with self.block(is_call=True):
            self.condition = ONE
            given = [*map(literal, angles), *(Qubits([wire]) for wire in wires)]
            for formal, value in zip([*gate.arguments, *gate.qubits], given, strict=True):
                self.declare(formal.name, Variable(value))
            self.run(gate.body)
        self.line, actions = line, self.program.actions[start:]
        del self.program.actions[start:]
        if any(
            a.condition != ONE or a.measurement is not None or not {*a.wires} <= {*wires}
            for a in actions
        ):
            raise InputError(f"the gate '{name}' must be unitary, and act only on its own qubits")
        return [(action.operation, action.wires) for action in actions]

    def _steps_under(
        self, is_as_specified: bool, name: str, angles: list[float], wires: Wires
    ) -> list[Step]:
        doubts = len(self._doubtful)
        with self._phases(is_as_specified, self._shows_phase):
            steps = self._body_steps(name, angles, wires)
        del self._doubtful[doubts:]
        return steps

    def _defined_steps(self, name: str, angles: list[float], wires: Wires) -> list[Step]:
        """A file that defines a standard gate shows which convention that definition is in."""
        key = (name, self._shows_phase, *angles)
        doubts = len(self._doubtful)
        convention = self._conventions.get(key)
        if convention is not None:
            return self._steps_under(convention, name, angles, wires)
        steps = self._body_steps(name, angles, wires)
        if len(self._doubtful) == doubts or name not in GATES or key in self._conventions:
            return steps
        self._conventions[key] = None
        for convention in (True, False):
            other = self._steps_under(convention, name, angles, wires)
            if _is_the_known_gate(name, angles, other, wires):
                self._conventions[key] = convention
                del self._doubtful[doubts:]
                if not convention:
                    note = f"the file's '{name}' is the standard gate if U has Qiskit's phase"
                    self.program.doubts.setdefault("definition", f"{note}, and was taken so")
                return other
        return steps

    def _power(self, steps: list[Step], exponent: float, wires: Wires) -> list[Step]:
        if exponent.is_integer():
            self.spend(len(steps) * abs(int(exponent)))
            return steps and (steps if exponent > 0 else list(undo(steps))) * abs(int(exponent))
        if not wires:
            total = sum(gate.params[0] for gate, _ in steps)
            phase = (total + _BRANCH_CUT) % math.tau - _BRANCH_CUT
            return [(GlobalPhaseGate(phase * exponent), ())]
        whole = _circuit(steps, wires).to_gate()
        return [(concrete(AnnotatedOperation(whole, PowerModifier(exponent))), wires)]

    def _real(self, node: Any, is_power: bool = False) -> float:
        """Writers often take 1/2 for a half, so say where such a division was cut off."""
        value = self.value(node)
        found = values.real(value)
        if value.division:
            cut = (
                f"{value.division} in OpenQASM 3, as both are integers. For the fraction, write "
                "one as a float; if the integer is meant, put it in int()"
            )
            if is_power and not found:
                raise InputError(f"the power is 0, since {cut}")
            self.program.doubts.setdefault("division", f"line {self.line}: {cut}")
        return found

    def _operand_steps(
        self, name: str, angles: list[float], wires: Wires, modifiers: list[Any], shows_phase: bool
    ) -> list[Step]:
        with self._phases(self._is_as_specified, self._shows_phase or shows_phase):
            steps = self._modified_steps(name, angles, wires, modifiers)
        if any(isinstance(gate, Reset) for gate, _ in steps):
            raise InputError(f"the gate '{name}' must be unitary under a modifier, but resets")
        return steps

    def _modified_steps(
        self, name: str, angles: list[float], wires: Wires, modifiers: list[Any]
    ) -> list[Step]:
        if not modifiers and name == "gphase":
            return [(GlobalPhaseGate(*angles), ())]
        if not modifiers:
            steps_of = self._defined_steps if name in self.gates else self._library_steps
            return steps_of(name, angles, wires)
        kind = modifiers[0].modifier.name
        argument = modifiers[0].argument
        inner = modifiers[1:]
        if kind in ("inv", "pow"):
            exponent = -1.0 if kind == "inv" else self._real(argument, is_power=True)
            steps = self._operand_steps(name, angles, wires, inner, not exponent.is_integer())
            return self._power(steps, exponent, wires)
        if not 0 < (count := self.integer(argument)) <= len(wires):
            raise InputError(f"'{name}' has {len(wires)} qubits, so not {count} controls")
        controls = dict.fromkeys(wires[:count], kind == "ctrl")
        steps = self._operand_steps(name, angles, wires[count:], inner, shows_phase=True)
        steps = [step for gate, targets in steps for step in controlled(gate, targets, controls)]
        self.spend(len(steps) * count)
        return steps

    def apply(self, name: str, arguments: list[Any], node: Any, statements: int) -> None:
        """``statements`` are those that one application runs."""
        angles = [self._real(argument) for argument in arguments]
        operands = [self.qubits(operand) for operand in node.qubits]
        sizes = {len(operand) for operand in operands} - {1}
        if len(sizes) > 1:
            raise InputError(f"the registers of '{name}' must have one size, not {sorted(sizes)}")
        times = max(sizes, default=1)
        self.require_statements(times * statements)
        self.spend(times - 1)
        for index in range(times):
            wires = [operand[index % len(operand)] for operand in operands]
            if len(set(wires)) < len(wires):
                raise InputError(f"the qubits of '{name}' must differ, but are {wires}")
            for step in self._modified_steps(name, angles, wires, node.modifiers):
                self.program.add(Action(*step, self.condition))
