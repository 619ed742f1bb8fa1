"""Classical bits as formulas in the outcomes of a circuit's measurements.

A bit is the parity of a set of terms. A term is the number of a measurement, or a set of bits that
are multiplied. Stim's corrections are parities, and so stay Clifford in this form.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from .._base.errors import InputError

Bit: TypeAlias = frozenset[Any]

ZERO: Bit = frozenset()
ONE: Bit = frozenset({frozenset()})


def outcome(measurement: int) -> Bit:
    return frozenset({measurement})


def all_of(bits: Iterable[Bit]) -> Bit:
    factors = frozenset(bits) - {ONE}
    if ZERO in factors:
        return ZERO
    return next(iter(factors)) if len(factors) == 1 else frozenset({factors})


def any_of(bits: Iterable[Bit]) -> Bit:
    return ONE ^ all_of(ONE ^ bit for bit in bits)


def either(condition: Bit, then: Bit, otherwise: Bit) -> Bit:
    return otherwise ^ all_of([condition, then ^ otherwise])


def measurements_in(bits: Iterable[Bit]) -> set[int]:
    found, seen = set[int](), set(bits)
    waiting = list(seen)
    while waiting:
        for term in waiting.pop():
            if isinstance(term, int):
                found.add(term)
            else:
                waiting += term - seen
                seen |= term
    return found


class Word(NamedTuple):
    """The bits of a register or an integer, the lowest first."""

    bits: list[Bit]
    is_signed: bool = False

    @classmethod
    def of(cls, number: int) -> Word:
        width = max(1, number.bit_length() + (number < 0))
        digits = f"{number % (1 << width):0{width}b}"[::-1]
        return cls([ONE if digit == "1" else ZERO for digit in digits], number < 0)

    def resized(self, width: int) -> list[Bit]:
        filling = self.bits[-1] if self.is_signed else ZERO
        return self.bits[:width] + [filling] * (width - len(self.bits))

    def trimmed(self) -> Word:
        """Drop the high bits that only repeat the sign, or are 0."""
        filling, width = self.resized(len(self.bits) + 1)[-1], len(self.bits)
        while width and self.bits[width - 1] == filling:
            width -= 1
        return Word(self.resized(width + 1), self.is_signed)

    @property
    def number(self) -> int | None:
        """Its value, unless that depends on a measurement."""
        if not {ZERO, ONE}.issuperset(self.bits):
            return None
        value = int("0" + "".join("1" if bit else "0" for bit in reversed(self.bits)), 2)
        return value - (self.is_signed and bool(self.bits[-1])) * 2 ** len(self.bits)


def _equal(left: Word, right: Word) -> Bit:
    width = max(len(left.bits), len(right.bits)) + (left.is_signed != right.is_signed)
    return ONE ^ any_of(map(operator.xor, left.resized(width), right.resized(width)))


def _less(left: Word, right: Word) -> Bit:
    width, is_less = 1 + max(len(left.bits), len(right.bits)), ZERO
    *lower, signs = zip(left.resized(width), right.resized(width), strict=True)
    for a, b in [*lower, signs[::-1]]:
        is_less = either(a ^ b, b, is_less)
    return is_less


def _bitwise(function: Callable[[Bit, Bit], Bit], left: Word, right: Word) -> Word:
    width = max(len(left.bits), len(right.bits))
    return Word(list(map(function, left.resized(width), right.resized(width))))


def negated(symbol: str, word: Word) -> Word:
    """Apply "!" or "~"."""
    return Word([ONE ^ bit for bit in ([any_of(word.bits)] if symbol == "!" else word.bits)])


def combined(symbol: str, left: Word, right: Word) -> Word:
    match symbol:
        case "^":
            return _bitwise(operator.xor, left, right)
        case "&":
            return _bitwise(lambda *pair: all_of(pair), left, right)
        case "|":
            return _bitwise(lambda *pair: any_of(pair), left, right)
        case "&&":
            return Word([all_of([any_of(left.bits), any_of(right.bits)])])
        case "||":
            return Word([any_of(left.bits + right.bits)])
        case "==":
            return Word([_equal(left, right)])
        case "<":
            return Word([_less(left, right)])
        case ">":
            return Word([_less(right, left)])
        case "!=" | "<=" | ">=":
            return negated("!", combined({"!=": "==", "<=": ">", ">=": "<"}[symbol], left, right))
        case "<<" | ">>" if (shift := right.number) is not None and shift >= 0:
            width = len(left.bits)
            shift = min(shift, width)
            moved = [ZERO] * shift + left.bits if symbol == "<<" else left.resized(width + shift)
            return Word(moved[:width] if symbol == "<<" else moved[shift:], left.is_signed)
    raise InputError(
        f"measured bits can be compared, shifted and combined bit by bit, but not by '{symbol}'"
    )
