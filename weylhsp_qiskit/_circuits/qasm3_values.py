"""The typed values of OpenQASM 3, and the conversions between them.

The specification leaves the size of ``int``, ``uint``, ``angle`` and ``float`` to the machine. Here
it is 64 bits.

An integer operation keeps its exact result, even where that overflows its type. The specification
says both that such a result wraps, and that its operands are promoted as in C. The two agree once
it is stored in a type that is no wider, so that is allowed, and any other use of it is refused.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .bits import ONE, ZERO, Bit, Word, any_of

_MACHINE_BITS = 64
_FLOAT_OF_WIDTH: dict[int, Any] = {16: np.float16, 32: np.float32, 64: float}
INTEGERS = ("bool", "bit", "int", "uint")
FLOATS = ("float", "complex")


class Type(NamedTuple):
    name: str
    #: The size that the type states, if any.
    size: int | None = None

    @property
    def width(self) -> int:
        return self.size or (1 if self.name in ("bool", "bit") else _MACHINE_BITS)

    @property
    def is_signed(self) -> bool:
        return self.name == "int"

    def wrapped(self, number: int) -> int:
        lowest = -(1 << self.width - 1) if self.is_signed else 0
        return (number - lowest & (1 << self.width) - 1) + lowest

    def holds(self, number: int) -> bool:
        return self.wrapped(number) == number

    def __str__(self) -> str:
        return f"{self.name}[{self.size}]" if self.size else self.name


BOOL, INT, UINT, FLOAT, COMPLEX = map(Type, ("bool", "int", "uint", "float", "complex"))


@dataclass(slots=True)
class Scalar:
    type: Type
    #: A number, or a list of bits, which may depend on measurements. An angle counts its steps.
    content: Any
    #: A division of integers that lost its remainder on the way here, as text.
    division: str = ""
    #: Whether arithmetic gave it, so that by the rules of C it has more bits than its type.
    is_promoted: bool = False


class Qubits(tuple[int, ...]):
    """The wires of a qubit, a register or a part of one."""


# A scalar, qubits, or an array, which is a list of values.
Value: TypeAlias = Any


def literal(number: bool | int | float | complex) -> Scalar:
    if isinstance(number, bool):
        return Scalar(BOOL, int(number))
    if isinstance(number, int):
        # As in C, a long literal gets a type that holds it.
        return Scalar(INT if INT.holds(number) else Type("int", number.bit_length() + 1), number)
    return Scalar(FLOAT if isinstance(number, float) else COMPLEX, number)


def scalar(value: Value) -> Scalar:
    if not isinstance(value, Scalar):
        raise InputError("a number is needed here, not qubits or an array")
    return value


def is_measured(value: Scalar) -> bool:
    return isinstance(value.content, list) and Word(value.content).number is None


def exact(value: Value) -> Any:
    """Return the number, even if it overflowed its type."""
    if not isinstance(content := scalar(value).content, list):
        return content
    if (known := Word(content, value.type.is_signed).number) is None:
        raise InputError("a measured bit may control gates, but no angle, index, sum or loop")
    return known


def fitting(number: int, kind: Type) -> int:
    if not kind.holds(number):
        raise InputError(
            f"{checks.brief(number)} does not fit the type {kind}, and tools differ on what it "
            "then is; cast the operands to a type that holds it"
        )
    return number


def number(value: Value) -> Any:
    """Return what a scalar stands for. An angle gives its radians."""
    found, kind = exact(value), value.type
    if kind.name == "angle":
        return math.tau * (found / (1 << kind.width))
    return fitting(found, kind) if kind.name in INTEGERS else found


def integer(value: Value) -> int:
    if scalar(value).type.name not in INTEGERS:
        raise InputError(
            f"an index, a size or a count must be an integer, not of type {value.type}"
        )
    return int(number(value))


def real(value: Value) -> float:
    if isinstance(found := number(value), complex) or not math.isfinite(found):
        raise InputError(f"an angle must be real and finite, not {found}")
    return float(found)


def word(value: Value) -> Word:
    """Return all the bits of a type that has bits."""
    kind = scalar(value).type
    if kind.name in FLOATS:
        raise InputError(f"only qubits, bits and arrays have parts, and no value of type {kind}")
    if isinstance(value.content, list):
        return Word(value.content, kind.is_signed)
    return Word(Word.of(fitting(value.content, kind)).resized(kind.width), kind.is_signed)


def truth(value: Value) -> Bit:
    if isinstance(scalar(value).content, list):
        return any_of(value.content)
    return ONE if number(value) else ZERO


def rounded(number: float | complex, kind: Type) -> float | complex:
    """Round to the precision of a float, or of a complex number's parts."""
    if kind.width not in _FLOAT_OF_WIDTH:
        raise InputError(f"a float may have 16, 32 or 64 bits, not {kind.width}")
    if kind.name == "complex":
        parts = (rounded(part, Type("float", kind.size)) for part in (number.real, number.imag))
        return complex(*parts)
    with np.errstate(over="ignore"):
        return float(_FLOAT_OF_WIDTH[kind.width](number))


def _as_integer(value: Scalar, kind: Type) -> int | list[Bit]:
    source = value.type
    if source.name == kind.name == "bit" and any(word(value).bits[kind.width :]):
        raise InputError(f"a value of type {source} does not fit {kind}; say which bits to take")
    if source.name == "float":
        return fitting(int(value.content), kind)
    if is_measured(value):
        return word(value).resized(kind.width)
    found = exact(value) if kind.width <= source.width else fitting(exact(value), source)
    # Where a type without a size wraps would depend on the machine.
    return kind.wrapped(found) if kind.size or kind.name == "bit" else fitting(found, kind)


def _as_angle(value: Scalar, kind: Type) -> int | list[Bit]:
    if value.type.name == "bit":
        return list(word(value).bits)
    if value.type.name != "angle":
        return kind.wrapped(round(Fraction(real(value) / math.tau) * (1 << kind.width)))
    if kind.width == value.type.width and is_measured(value):
        return list(value.content)
    steps = Fraction(exact(value) << kind.width, 1 << value.type.width)
    if round(steps) != int(steps):
        raise InputError(
            f"tools may round or truncate this {value.type} to an {kind}, and the two differ"
        )
    return int(steps)


def _can_convert(source: Type, kind: Type) -> bool:
    """Beyond the specification's casts, those are allowed that can mean only one thing."""
    names = {source.name, kind.name}
    if source.name == "complex":
        return kind.name == "complex"
    if names == {"angle", "bit"}:
        return source.size is not None and source.size == kind.size
    is_angle_as_integer = source.name == "angle" and kind.name in ("int", "uint")
    return not is_angle_as_integer and (source.name, kind.name) != ("float", "bit")


def converted(value: Value, kind: Type) -> Scalar:
    if not _can_convert(scalar(value).type, kind):
        raise InputError(f"a value of type {value.type} cannot be cast to {kind}")
    if kind.name == "bool":
        return Scalar(kind, [truth(value)])
    if kind.name in INTEGERS:
        whole = Scalar(kind, _as_integer(value, kind))
        # A register is mostly used bit by bit.
        return Scalar(kind, word(whole).bits) if kind.name == "bit" else whole
    content = _as_angle(value, kind) if kind.name == "angle" else rounded(number(value), kind)
    return Scalar(kind, content, value.division)


def items(value: Value) -> Sequence[Any]:
    if not isinstance(value, Scalar):
        return value
    if value.type == Type("angle"):
        raise InputError("the bits of an angle without a size depend on the machine")
    return word(value).bits


def part(value: Value, places: Sequence[int], is_single: bool) -> Value:
    whole = items(value)
    chosen = [whole[place] for place in places]
    if isinstance(value, list):
        return chosen[0] if is_single else chosen
    return Scalar(Type("bit", len(chosen)), chosen) if isinstance(value, Scalar) else Qubits(chosen)
