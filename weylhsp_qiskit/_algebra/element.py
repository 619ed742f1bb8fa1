"""One element of a Weyl-Heisenberg group."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._checks import integer

if TYPE_CHECKING:
    from .group import WeylHeisenbergGroup

_SHOWN_DIGITS = 12


def short_digits(digits: Any, separator: str = " ") -> str:
    shown = [str(digit) for digit in digits[:_SHOWN_DIGITS]]
    return separator.join([*shown, "..."] if len(digits) > _SHOWN_DIGITS else shown)


@dataclass(frozen=True, slots=True, repr=False)
class Element:
    """The element (x, y, z). Make one with :meth:`WeylHeisenbergGroup.element`.

    It is hashable, unpacks as ``x, y, z = g``, and supports ``g * h`` and ``g ** k``.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> G = WeylHeisenbergGroup(3, 1)
    >>> G.element([0], [1], 0) * G.element([1], [0], 0)
    Element(x=(1), y=(1), z=1)
    """

    group: WeylHeisenbergGroup
    x: tuple[int, ...]
    y: tuple[int, ...]
    z: int

    def __iter__(self) -> Iterator[Any]:
        return iter((self.x, self.y, self.z))

    def __mul__(self, other: Element) -> Element:
        if not isinstance(other, Element):
            return NotImplemented
        other = self.group._coerce("the right factor", other)
        p = self.group.p
        x = tuple((a + b) % p for a, b in zip(self.x, other.x, strict=True))
        y = tuple((a + b) % p for a, b in zip(self.y, other.y, strict=True))
        twist = sum(a * b for a, b in zip(other.x, self.y, strict=True))
        return Element(self.group, x, y, (self.z + other.z + twist) % p)

    def __pow__(self, exponent: int) -> Element:
        k, p = integer("exponent", exponent), self.group.p
        twist = k * (k - 1) // 2 * sum(a * b for a, b in zip(self.x, self.y, strict=True))
        x, y = (tuple(k * digit % p for digit in part) for part in (self.x, self.y))
        return Element(self.group, x, y, (k * self.z + twist) % p)

    def inverse(self) -> Element:
        """Return g⁻¹."""
        return self**-1

    def conjugate(self, by: Any) -> Element:
        """Return by⁻¹ · g · by."""
        other = self.group._coerce("by", by)
        return other.inverse() * self * other

    def __repr__(self) -> str:
        x, y = short_digits(self.x, ", "), short_digits(self.y, ", ")
        return f"Element(x=({x}), y=({y}), z={self.z})"

    def __str__(self) -> str:
        return f"({short_digits(self.x)} | {short_digits(self.y)} | {self.z})"
