"""The classical side of OpenQASM 3: numbers, measured bits, and the operators on them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from openqasm3 import ast

from .._base import checks
from .._base.errors import InputError, LimitError
from .bits import ONE, Bit, Word, any_of, combined, negated
from .program import require_width


class Qubits(tuple[int, ...]):
    """The wires of a qubit, a register or a part of one."""


# An array is a list of values. Durations are all 0, as waiting changes no state.
Value: TypeAlias = Any

CONSTANTS = {
    "pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e,
}  # fmt: skip
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "sin": math.sin, "cos": math.cos, "tan": math.tan, "arcsin": math.asin, "arccos": math.acos,
    "arctan": math.atan, "exp": math.exp, "log": math.log, "ln": math.log, "sqrt": math.sqrt,
    "floor": math.floor, "ceiling": math.ceil, "mod": operator.mod, "popcount": int.bit_count,
}  # fmt: skip
_OPERATORS: dict[str, Callable[[Any, Any], Value]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "%": operator.mod, "**": operator.pow, "<<": operator.lshift, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b),
}  # fmt: skip
_ARITHMETIC = ("+", "-", "*", "/", "%", "**")
_ON_BITS = ("&", "|", "^", "<<", ">>")
# No float is larger. Python would go on squaring an integer until the memory is full.
_MOST_INTEGER_BITS = 1024
# The width of an integer whose type states none.
_INTEGER_BITS = 64


@dataclass
class Variable:
    value: Value
    #: Its declared type, if it may be assigned to.
    kind: ast.ClassicalType | None = None
    #: The condition under which it was declared.
    condition: Bit = ONE


def number(value: Value) -> Any:
    if isinstance(value, Word) and (value := value.number) is None:
        raise InputError("a measured bit may control gates, but no angle, index, sum or loop")
    if not isinstance(value, int | float | complex):
        raise InputError("a number is needed here, not qubits or an array")
    return value


def integer(value: Value) -> int:
    return checks.integer("an index, a size or a count", number(value) + 0)


def angle(value: Value) -> float:
    if isinstance(found := number(value), complex) or not math.isfinite(found):
        raise InputError(f"an angle must be real and finite, not {found}")
    return float(found)


def word(value: Value) -> Word:
    return value if isinstance(value, Word) else Word.of(integer(value))


def truth(value: Value) -> Bit:
    return any_of(word(value if isinstance(value, Word) else bool(number(value))).bits)


def unary(symbol: str, value: Value) -> Value:
    if symbol == "-":
        return -number(value)
    if isinstance(value, Word):
        return negated(symbol, value)
    return not number(value) if symbol == "!" else ~integer(value)


def binary(symbol: str, left: Value, right: Value) -> Value:
    words = [side for side in (left, right) if isinstance(side, Word)]
    is_measured = any(side.number is None for side in words)
    if words and symbol not in _ARITHMETIC and (is_measured or symbol in _ON_BITS):
        return combined(symbol, word(left), word(right))
    left, right = number(left), number(right)
    if isinstance(left, int) and isinstance(right, int):
        growth = {"**": (abs(left).bit_length() - 1) * right, "<<": right}.get(symbol, 0)
        if max(growth, left.bit_length(), right.bit_length()) > _MOST_INTEGER_BITS:
            raise LimitError(f"an integer may have {_MOST_INTEGER_BITS:,} bits, not more")
        if symbol == "/":
            return left // right
    return _OPERATORS[symbol](left, right)


def cast(kind: ast.ClassicalType, width: int | None, value: Value) -> Value:
    """``width`` is the size that the type states."""
    match kind:
        case ast.BoolType():
            return Word([truth(value)])
        case ast.BitType() | ast.IntType() | ast.UintType():
            width = (
                (1 if isinstance(kind, ast.BitType) else _INTEGER_BITS) if width is None else width
            )
            require_width(0, checks.integer("a size", width, low=1))
            whole = value if isinstance(value, Word) else Word.of(int(number(value)))
            return Word(whole.resized(width), isinstance(kind, ast.IntType))
        case ast.ArrayType() | ast.ArrayReferenceType():
            return checks.instance("an array's value", value, list)
        case ast.ComplexType():
            return complex(number(value))
        case ast.AngleType() if isinstance(value, Word):
            raise InputError("an angle that is made of bits cannot be read")
        case ast.AngleType():
            turns = angle(value) / math.tau % 1
            steps = 2 ** min(width or _INTEGER_BITS, _INTEGER_BITS)
            return math.tau * (round(turns * steps) % steps) / steps
    return angle(value)


def items(value: Value) -> Sequence[Any]:
    if not isinstance(value, Word | Qubits | list):
        raise InputError(f"only qubits, bits and arrays have parts, not {checks.brief(value)}")
    return value.bits if isinstance(value, Word) else value


def part(value: Value, places: Sequence[int], is_single: bool) -> Value:
    chosen = [items(value)[place] for place in places]
    if isinstance(value, list):
        return chosen[0] if is_single else chosen
    return Word(chosen) if isinstance(value, Word) else Qubits(chosen)
