"""Running the statements of an OpenQASM 3 program, to get its gates.

Qiskit's importer takes no subroutine, constant or assignment, and has no limits.
"""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from openqasm3 import ast
from qiskit.circuit import AnnotatedOperation, Delay, PowerModifier, Reset
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.exceptions import QiskitError

from .._base.errors import InputError, LimitError
from .._synthesis.modifiers import concrete
from .._synthesis.steps import Step, circuit_of, undo
from . import qasm3_values as values
from .bits import ONE, ZERO, Bit, Word, all_of, any_of
from .controlling import controlled
from .library import GATES
from .pragmas import pragma_steps
from .program import Action, Program, require_nesting
from .qasm3_names import Names
from .qasm3_syntax import parse_qasm3
from .qasm3_values import Qubits, Value, Variable
from .qasm_tokens import LineError, Source

# The length of a 'while' loop is not known in advance, and an endless one should fail in a second.
_MOST_PASSES = 10_000
_TIMES = (ast.DurationType, ast.StretchType)
# These only say when things happen, or what is done elsewhere.
_WITHOUT_EFFECT = (ast.DelayInstruction, ast.ExternDeclaration, ast.CalibrationGrammarDeclaration)


class _Jump(Exception):
    """A break, a continue, a return or an end, on its way out of the blocks."""

    def __init__(self, statement: ast.Statement, condition: Bit, value: Value = None) -> None:
        self.statement, self.condition, self.value = statement, condition, value


class _Interpreter(Names):
    def __init__(self, source: Source) -> None:
        super().__init__(source.version == "2", len(source.tokens))
        self.line, self._depth = 0, 0
        self._gates: dict[str, ast.QuantumGateDefinition] = {}
        self._routines: dict[str, ast.SubroutineDefinition] = {}
        self._sizes: dict[tuple[type, str], int] = {}

    def _size(self, node: Any) -> int:
        """Count the statements that this one runs, as far as that is known before it does."""
        match node:
            case list():
                return sum(map(self._size, node))
            case ast.QuantumGate() | ast.FunctionCall():
                return 1 + self._sizes.get((type(node), node.name.name), 0)
            case ast.ExpressionStatement():
                return self._size(node.expression)
            case ast.ForInLoop():
                return 1 + self._repeats(node.set_declaration) * (1 + self._size(node.block))
        return 1

    def _repeats(self, node: Any) -> int:
        # A subroutine must not run twice, and a name may have no value yet.
        routines, self._routines = self._routines, {}
        try:
            return len(self.numbers(node))
        except OverflowError:
            return sys.maxsize
        except InputError:
            return 0
        finally:
            self._routines = routines

    @contextmanager
    def _block(self, condition: Bit = ONE, is_call: bool = False) -> Iterator[None]:
        """A gate or a subroutine sees only its own names, and those at the top."""
        before = self.scopes, self.condition, self._depth
        self.scopes = ChainMap({}, *self.scopes.maps[-1 if is_call else 0 :])
        self.condition, self._depth = all_of([self.condition, condition]), self._depth + 1
        require_nesting(self._depth)
        try:
            yield
        finally:
            self.scopes, self.condition, self._depth = before

    def _landed(self, jump: _Jump, *kinds: type) -> _Jump:
        """Return a jump that ends here, and pass any other on."""
        if not isinstance(jump.statement, kinds):
            raise jump
        if jump.condition != self.condition:
            raise InputError("a measurement may not decide when a loop, a call or the circuit ends")
        return jump

    def call(self, node: ast.FunctionCall) -> Value:
        if (routine := self._routines.get(name := node.name.name)) is None:
            return super().call(node)
        _require_count(name, "arguments", routine.arguments, node.arguments)
        given, line, result = [self.value(argument) for argument in node.arguments], self.line, 0
        with self._block(is_call=True):
            for formal, value in zip(routine.arguments, given, strict=True):
                if isinstance(formal, ast.ClassicalArgument):
                    self._declare_classical(formal.name.name, formal.type, value)
                elif not isinstance(value, Qubits) or len(value) != self.integer(formal.size):
                    raise InputError(
                        f"'{name}' takes {self.integer(formal.size)} qubits as '{formal.name.name}'"
                    )
                else:
                    self.declare(formal.name.name, Variable(value))
            try:
                self.run(routine.body)
            except _Jump as jump:
                result = self._landed(jump, ast.ReturnStatement).value
        self.line = line
        return self.cast(routine.return_type, result) if routine.return_type else result

    def _declare_classical(self, name: str, kind: ast.ClassicalType, value: Value) -> None:
        self.declare(name, Variable(self.cast(kind, value), kind, self.condition))

    def _plain_steps(self, name: str, angles: list[float], wires: Sequence[int]) -> list[Step]:
        if name == "gphase":
            return [(GlobalPhaseGate(*angles), ())]
        if (gate := self._gates.get(name)) is None:
            if (known := GATES.get(name)) is None:
                raise InputError(f"the gate '{name}' is neither a standard one nor defined")
            _require_count(name, "angles", range(known.angles), angles)
            _require_count(name, "qubits", range(known.qubits), wires)
            return [] if isinstance(made := known.make(*angles), Delay) else [(made, wires)]
        _require_count(name, "angles", gate.arguments, angles)
        _require_count(name, "qubits", gate.qubits, wires)
        start, line = len(self.program.actions), self.line
        with self._block(is_call=True):
            self.condition = ONE
            given = [*angles, *(Qubits([wire]) for wire in wires)]
            for formal, value in zip([*gate.arguments, *gate.qubits], given, strict=True):
                self.declare(formal.name, Variable(value))
            self.run(gate.body)
        self.line, actions = line, self.program.actions[start:]
        del self.program.actions[start:]
        if any(
            a.condition != ONE
            or a.operation.name in ("measure", "reset")
            or not {*a.wires} <= {*wires}
            for a in actions
        ):
            raise InputError(f"the gate '{name}' must be unitary, and act only on its own qubits")
        return [(action.operation, action.wires) for action in actions]

    def _power(self, steps: list[Step], exponent: float, wires: Sequence[int]) -> list[Step]:
        if exponent.is_integer():
            self.spend(len(steps) * abs(int(exponent)))
            return steps and (steps if exponent > 0 else list(undo(steps))) * abs(int(exponent))
        placed = ((gate, [wires.index(wire) for wire in inner]) for gate, inner in steps)
        whole = circuit_of("power", max(1, len(wires)), placed).to_gate()
        if not wires:
            return [(GlobalPhaseGate(gate.params[0] * exponent), ()) for gate, _ in steps]
        return [(concrete(AnnotatedOperation(whole, PowerModifier(exponent))), wires)]

    def _modified_steps(
        self, name: str, angles: list[float], wires: Sequence[int], modifiers: list[Any]
    ) -> list[Step]:
        if not modifiers:
            return self._plain_steps(name, angles, wires)
        kind, argument = modifiers[0].modifier.name, modifiers[0].argument
        if kind in ("inv", "pow"):
            exponent = -1.0 if kind == "inv" else values.angle(self.value(argument))
            steps = self._modified_steps(name, angles, wires, modifiers[1:])
            return self._power(steps, exponent, wires)
        if not 0 < (count := self.integer(argument)) <= len(wires):
            raise InputError(f"'{name}' has {len(wires)} qubits, so not {count} controls")
        controls = dict.fromkeys(wires[:count], kind == "ctrl")
        steps = self._modified_steps(name, angles, wires[count:], modifiers[1:])
        steps = [step for gate, inner in steps for step in controlled(gate, inner, controls)]
        self.spend(len(steps) * count)
        return steps

    def _apply(self, name: str, arguments: list[Any], node: Any) -> None:
        angles = [values.angle(self.value(argument)) for argument in arguments]
        operands = [self.qubits(operand) for operand in node.qubits]
        if len(sizes := {len(operand) for operand in operands} - {1}) > 1:
            raise InputError(f"the registers of '{name}' must have one size, not {sorted(sizes)}")
        self.require_statements((times := max(sizes, default=1)) * self._size(node))
        self.spend(times - 1)
        for index in range(times):
            wires = [operand[index % len(operand)] for operand in operands]
            if len(set(wires)) < len(wires):
                raise InputError(f"the qubits of '{name}' must differ, but are {wires}")
            for step in self._modified_steps(name, angles, wires, node.modifiers):
                self.program.add(Action(*step, self.condition))

    def _branch(self, holds: Bit, statements: list[Any]) -> None:
        if all_of([self.condition, holds]):
            with self._block(holds):
                self.run(statements)

    def _passes(self, loop: ast.ForInLoop | ast.WhileLoop) -> Iterator[Value]:
        if isinstance(loop, ast.ForInLoop):
            yield from self.numbers(loop.set_declaration)
            return
        for _ in range(_MOST_PASSES + 1):
            if not values.number(self.value(loop.while_condition)):
                return
            yield None
        raise LimitError(f"a 'while' loop may make {_MOST_PASSES:,} passes, not more")

    def _loop(self, loop: ast.ForInLoop | ast.WhileLoop) -> None:
        for value in self._passes(loop):
            self.spend(1)
            with self._block():
                if isinstance(loop, ast.ForInLoop):
                    held = (
                        values.integer(value)
                        if isinstance(loop.type, ast.IntType)
                        else self.cast(loop.type, value)
                    )
                    self.declare(loop.identifier.name, Variable(held))
                try:
                    self.run(loop.block)
                except _Jump as jump:
                    landed = self._landed(jump, ast.BreakStatement, ast.ContinueStatement)
                    if isinstance(landed.statement, ast.BreakStatement):
                        return

    def _switch(self, node: ast.SwitchStatement) -> None:
        value, taken, branches = self.value(node.target), ZERO, []
        for labels, case in node.cases:
            holds = any_of(values.truth(self.binary("==", value, self.value(n))) for n in labels)
            branches.append((all_of([ONE ^ taken, holds]), case))
            taken ^= branches[-1][0]
        for holds, block in [*branches, (ONE ^ taken, node.default)]:
            self._branch(holds, block.statements if block else [])

    def _define(self, node: ast.QuantumGateDefinition | ast.SubroutineDefinition) -> None:
        is_gate, name = isinstance(node, ast.QuantumGateDefinition), node.name.name
        table: dict[str, Any] = self._gates if is_gate else self._routines
        if name in table:
            raise InputError(f"'{name}' is defined twice")
        table[name] = node
        self._sizes[ast.QuantumGate if is_gate else ast.FunctionCall, name] = self._size(node.body)

    def _declare(self, node: Any) -> None:
        name, given = node.identifier.name, getattr(node, "init_expression", None)
        if isinstance(node, ast.IODeclaration) and node.io_identifier == ast.IOKeyword.input:
            raise InputError(f"a circuit must have no free parameters, but '{name}' is an input")
        if isinstance(node.type, _TIMES):
            return
        blank: Value = [] if isinstance(node.type, ast.ArrayType) else 0
        self._declare_classical(name, node.type, blank if given is None else self.value(given))
        if isinstance(node, ast.ConstantDeclaration):
            self.scopes[name].kind = None

    def _execute(self, node: Any) -> None:
        match node:
            case ast.QuantumGate():
                self._apply(node.name.name, node.arguments, node)
            case ast.QuantumPhase():
                self._apply("gphase", [node.argument], node)
            case ast.QuantumMeasurementStatement():
                found = self.value(node.measure)
                if node.target is not None:
                    _require_count(
                        "measure", "bits", found.bits, values.word(self.value(node.target)).bits
                    )
                    self.assign(node.target, found)
            case ast.QuantumReset():
                self.spend(len(wires := self.qubits(node.qubits)))
                for wire in wires:
                    self.program.add(Action(Reset(), [wire], self.condition))
            case ast.QuantumBarrier():
                self.program.left_out["barriers"] += 1
            case ast.QubitDeclaration():
                self.declare(node.qubit.name, Variable(self.new_qubits(self.integer(node.size))))
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self._declare(node)
            case ast.AliasStatement():
                self.declare(node.target.name, Variable(self.qubits(node.value)))
            case ast.ClassicalAssignment():
                value = self.value(node.rvalue)
                if symbol := node.op.name[:-1]:
                    value = self.binary(symbol, self.value(node.lvalue), value)
                self.assign(node.lvalue, value)
            case ast.QuantumGateDefinition() | ast.SubroutineDefinition():
                self._define(node)
            case ast.BranchingStatement():
                holds = values.truth(self.value(node.condition))
                self._branch(holds, node.if_block)
                self._branch(ONE ^ holds, node.else_block)
            case ast.SwitchStatement():
                self._switch(node)
            case ast.ForInLoop() | ast.WhileLoop():
                self._loop(node)
            case ast.Box():
                self._branch(ONE, node.body)
            case ast.CompoundStatement():
                self._branch(ONE, node.statements)
            case ast.ExpressionStatement():
                self.value(node.expression)
            case ast.ReturnStatement():
                raise _Jump(node, self.condition, node.expression and self.value(node.expression))
            case ast.BreakStatement() | ast.ContinueStatement() | ast.EndStatement():
                raise _Jump(node, self.condition)
            case ast.Pragma():
                for step in pragma_steps(node.command, self):
                    self.program.add(Action(*step))
            case _ if not isinstance(node, _WITHOUT_EFFECT):
                raise InputError(f"a statement of the kind {type(node).__name__} cannot be read")

    def run(self, statements: list[Any]) -> None:
        for node in statements:
            self.line = node.span.start_line if node.span else self.line
            self.require_statements(self._size(node))
            self.spend(1)
            self._execute(node)

    def run_whole(self, statements: list[Any]) -> None:
        try:
            self.run(statements)
        except _Jump as jump:
            self._landed(jump, ast.EndStatement)
        held = (variable.value for variable in self.scopes.values() if variable.kind)
        self.program.outputs = [bit for word in held if isinstance(word, Word) for bit in word.bits]


def _require_count(name: str, what: str, wanted: Sequence[Any], given: Sequence[Any]) -> None:
    if len(wanted) != len(given):
        raise InputError(f"'{name}' takes {len(wanted)} {what}, not {len(given)}")


def from_qasm3(source: Source) -> Program:
    tree, interpreter = parse_qasm3(source.tokens), _Interpreter(source)
    try:
        interpreter.run_whole(tree.statements)
    except LimitError as error:
        raise LimitError(f"line {interpreter.line}: {error}") from None
    except InputError as error:
        raise LineError(str(error), interpreter.line) from None
    except (ArithmeticError, ValueError, TypeError, QiskitError) as error:
        raise LineError(f"cannot be computed: {error}", interpreter.line) from None
    return interpreter.program
