"""The names of an OpenQASM 3 program, and the expressions in them."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from typing import Any

from openqasm3 import ast

from .._base import checks
from .._base.errors import InputError, LimitError
from . import qasm3_values as values
from .bits import ONE, Word, either
from .program import Numbering, Program, require_width
from .qasm3_values import Qubits, Value, Variable

# Beyond those that the file spells out. Running them takes about half a minute.
MAX_STATEMENTS = 1_000_000
# Copying this many bits takes as long as one statement.
_BITS_PER_STATEMENT = 64


class Names:
    """Evaluates expressions. ``condition`` says in which shots the present statement runs."""

    def __init__(self, is_version_2: bool, tokens: int) -> None:
        self.program, self.condition = Program(0, Numbering.FILE), ONE
        self.scopes = ChainMap[str, Variable]()
        self._is_version_2, self._left = is_version_2, MAX_STATEMENTS + tokens

    def require_statements(self, count: int) -> None:
        if count > self._left:
            raise LimitError(
                f"loops, calls and gates on registers may run {MAX_STATEMENTS:,} statements, "
                f"not {checks.big(MAX_STATEMENTS + count - self._left)}"
            )

    def spend(self, count: int) -> None:
        self.require_statements(count)
        self._left -= count

    def call(self, node: ast.FunctionCall) -> Value:
        if node.name.name not in values.FUNCTIONS:
            raise InputError(f"the function '{node.name.name}' is not defined in the file")
        return values.FUNCTIONS[node.name.name](
            *map(values.number, map(self.value, node.arguments))
        )

    def declare(self, name: str, variable: Variable) -> None:
        if name in self.scopes.maps[0]:
            raise InputError(f"'{name}' is declared twice")
        self.scopes[name] = variable

    def new_qubits(self, count: int) -> Qubits:
        self._require_one_kind(Numbering.FILE)
        require_width(width := self.program.width + checks.integer("a size", count, low=1))
        self.program.width = width
        return Qubits(range(width - count, width))

    def _require_one_kind(self, numbering: Numbering) -> None:
        if self.program.width and numbering is not self.program.numbering:
            raise InputError("a circuit may declare qubits or use ones such as $0, but not both")
        self.program.numbering = numbering

    def _named(self, name: str) -> Value:
        if name.startswith("$"):
            self._require_one_kind(Numbering.DEVICE)
            require_width(width := max(self.program.width, int(name[1:]) + 1))
            self.program.width = width
            return Qubits([int(name[1:])])
        if name in self.scopes:
            return self.scopes[name].value
        # Stim declares its measurements as "rec", but calls them "ms" in a condition.
        if name == "ms" and "rec" in self.scopes:
            return self.scopes["rec"].value
        if name not in values.CONSTANTS:
            raise InputError(f"'{name}' is not declared")
        return values.CONSTANTS[name]

    def integer(self, node: Any, default: int = 1) -> int:
        return default if node is None else values.integer(self.value(node))

    def qubits(self, node: Any) -> Qubits:
        if not isinstance(found := self.value(node), Qubits):
            raise InputError("qubits are needed here, not a classical value")
        return found

    def cast(self, kind: ast.ClassicalType, value: Value) -> Value:
        size = getattr(kind, "size", None)
        return self._paid(values.cast(kind, size and self.integer(size), value))

    def _paid(self, value: Value) -> Value:
        if isinstance(value, Word | Qubits | list):
            self.spend(len(values.items(value)) // _BITS_PER_STATEMENT)
        return value

    def numbers(self, node: Any) -> Sequence[Value]:
        """Return what a loop runs over. A range includes its end."""
        if isinstance(node, ast.DiscreteSet):
            return [self.value(item) for item in node.values]
        if not isinstance(node, ast.RangeDefinition):
            whole = self.value(node)
            return [values.part(whole, [i], True) for i in range(len(values.items(whole)))]
        if node.start is None or node.end is None:
            raise InputError("the range of a loop must have both ends")
        return _inclusive(*map(self.integer, (node.start, node.end, node.step)))

    def _places(self, index: Any, size: int) -> Sequence[int]:
        def place(node: Any, default: int = 0) -> int:
            return checks.integer("an index", self.integer(node, default), -size, size - 1) % size

        if isinstance(index, ast.DiscreteSet):
            return [place(item) for item in index.values]
        if not isinstance(index, ast.RangeDefinition):
            return [place(index)]
        first, last = (0, -1) if (step := self.integer(index.step)) > 0 else (-1, 0)
        return _inclusive(place(index.start, first), place(index.end, last), step)

    def _indexed(self, whole: Value, indices: list[Any]) -> Value:
        for index in indices:
            if isinstance(index, list) and len(index) > 1 and not _are_single(whole, index):
                raise InputError("several indices are for an array, and must each be one number")
            for item in _listed(index):
                is_single = not isinstance(item, ast.DiscreteSet | ast.RangeDefinition)
                places = self._places(item, len(values.items(whole)))
                if not places:
                    raise InputError("a range of indices must not be empty")
                whole = self._paid(values.part(whole, places, is_single))
        return whole

    def value(self, node: Any) -> Value:
        match node:
            case ast.Identifier():
                return self._named(node.name)
            case ast.IndexedIdentifier():
                return self._indexed(self.value(node.name), node.indices)
            case ast.IndexExpression():
                return self._indexed(self.value(node.collection), [node.index])
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.ImaginaryLiteral():
                return node.value * 1j
            case ast.BitstringLiteral():
                return Word(Word.of(node.value).resized(node.width))
            case ast.ArrayLiteral():
                return [self.value(item) for item in node.values]
            case ast.UnaryExpression():
                return self._paid(values.unary(node.op.name, self.value(node.expression)))
            case ast.BinaryExpression():
                return self.binary(node.op.name, self.value(node.lhs), self.value(node.rhs))
            case ast.Cast():
                return self.cast(node.type, self.value(node.argument))
            case ast.Concatenation():
                return self._paid(Qubits([*self.qubits(node.lhs), *self.qubits(node.rhs)]))
            case ast.SizeOf() if node.index is None:
                return len(values.items(self.value(node.target)))
            case ast.FunctionCall():
                return self.call(node)
            case ast.QuantumMeasurement():
                self.spend(len(wires := self.qubits(node.qubit)))
                return Word([self.program.measure(wire, self.condition) for wire in wires])
        raise InputError(f"an expression of the kind {type(node).__name__} cannot be read")

    def binary(self, symbol: str, left: Value, right: Value) -> Value:
        if self._is_version_2 and Word not in (type(left), type(right)):
            if symbol == "^":
                raise InputError("a power, written with '^', needs plain OpenQASM 2")
            # Version 2 has no integer division.
            left = float(values.number(left)) if symbol == "/" else left
        return values.binary(symbol, self._paid(left), self._paid(right))

    def assign(self, target: Any, value: Value) -> None:
        name = target.name if isinstance(target, ast.Identifier) else target.name.name
        self._named(name)
        if (variable := self.scopes.get(name)) is None or variable.kind is None:
            raise InputError(f"'{name}' cannot be assigned to")
        indices = [i for part in getattr(target, "indices", []) for i in _listed(part)]
        if not isinstance(variable.value, Word):
            if indices or self.condition != variable.condition:
                raise InputError(
                    f"'{name}' holds no bits, so it can be assigned only as a whole, and not under "
                    "a condition on a measurement"
                )
            variable.value = self.cast(variable.kind, value)
            return
        held = variable.value.bits
        places: Sequence[int] = range(len(held))
        for index in indices:
            places = [places[i] for i in self._places(index, len(places))]
        if not isinstance(value, Word) or isinstance(variable.kind, ast.BoolType):
            value = self.cast(variable.kind, value)
        self.spend(len(places) // _BITS_PER_STATEMENT)
        condition = ONE if self.condition == variable.condition else self.condition
        for place, bit in zip(places, value.resized(len(places)), strict=True):
            held[place] = either(condition, bit, held[place])


def _listed(index: Any) -> list[Any]:
    return index if isinstance(index, list) else [index]


def _are_single(whole: Value, index: list[Any]) -> bool:
    return isinstance(whole, list) and not any(isinstance(i, ast.RangeDefinition) for i in index)


def _inclusive(start: int, end: int, step: int) -> range:
    if not step:
        raise InputError("the step of a range must not be 0")
    return range(start, end + (1 if step > 0 else -1), step)
