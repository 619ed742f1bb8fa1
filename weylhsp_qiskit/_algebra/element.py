"""One element of a Weyl-Heisenberg group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _field as field
from .._base import checks
from .._base.checks import brief, integer
from .._base.errors import InputError
from .._base.printing import short_digits
from .._field import Array

if TYPE_CHECKING:
    from .group import WeylHeisenbergGroup


@dataclass(frozen=True, slots=True, repr=False)
class Element:
    """The element (x, y, z) of a Weyl-Heisenberg group.

    Make one with :meth:`WeylHeisenbergGroup.element`, which checks and reduces the entries. This
    constructor does neither.

    It is hashable, unpacks as ``x, y, z = g``, and supports ``g * h`` and ``g ** k``.

    Args:
        group: The group that it belongs to.
        x: A tuple of n digits, each from 0 to p - 1.
        y: Another such tuple.
        z: One digit.

    Examples:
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
        other = as_element(self.group, "the right factor", other)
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
        """Return the inverse of this element g.

        Returns:
            The element g⁻¹ = (-x, -y, x·y - z).
        """
        return self**-1

    def conjugate(self, by: Any) -> Element:
        """Conjugate this element g by another.

        Args:
            by: An element, a triple (x, y, z), or a flat list of 2n + 1 integers.

        Returns:
            The element by⁻¹ · g · by. Only its z can differ from g's.

        Raises:
            InputError: If ``by`` is not an element of the same group.
        """
        other = as_element(self.group, "by", by)
        return other.inverse() * self * other

    def __repr__(self) -> str:
        x, y = short_digits(self.x, ", "), short_digits(self.y, ", ")
        return f"Element(x=({x}), y=({y}), z={self.z})"

    def __str__(self) -> str:
        return f"({short_digits(self.x)} | {short_digits(self.y)} | {self.z})"


def row_of(group: WeylHeisenbergGroup, name: str, g: Any) -> Array:
    if isinstance(g, Element):
        if g.group != group:
            raise InputError(f"{name} must belong to {group!r}, not to {g.group!r}")
        return np.array([*g.x, *g.y, g.z], dtype=np.int64)
    parts = list(g) if isinstance(g, Iterable) and not isinstance(g, str) else []
    if len(parts) == 3 and isinstance(parts[0], Iterable) and getattr(parts[0], "shape", ...) != ():
        x, y = (field.residues(name, part, group.p) for part in parts[:2])
        for letter, vector in (("x", x), ("y", y)):
            if vector.shape != (group.n,):
                raise InputError(
                    f"{name}: {letter} must have length n = {group.n}, "
                    f"not {vector.size}: {brief(vector.tolist())}"
                )
        return np.concatenate([x, y, [checks.integer(f"{name}: z", parts[2]) % group.p]])
    row = field.residues(name, parts, group.p)
    if row.shape != (group.num_digits,):
        raise InputError(
            f"{name} must be (x, y, z) or a list of length 2n+1 = {group.num_digits}, "
            f"not {brief(g)} of length {len(parts)}"
        )
    return row


def element_of(group: WeylHeisenbergGroup, row: Array) -> Element:
    digits = row.tolist()
    return Element(group, tuple(digits[: group.n]), tuple(digits[group.n : -1]), digits[-1])


def as_element(group: WeylHeisenbergGroup, name: str, g: Any) -> Element:
    return g if g in group else element_of(group, row_of(group, name, g))
