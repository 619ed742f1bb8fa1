"""Cutting a gate's wires into registers and digits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

from .._algebra.group import WeylHeisenbergGroup

Wires: TypeAlias = Sequence[int]
_Wire = TypeVar("_Wire")


def split(wires: Wires | int, *widths: int) -> list[Wires]:
    """Cut off pieces of the given widths. The last piece returned is whatever is left."""
    rest = range(wires) if isinstance(wires, int) else wires
    pieces = []
    for width in widths:
        pieces.append(rest[:width])
        rest = rest[width:]
    return [*pieces, rest]


def digits_of(wires: Sequence[_Wire], bits: int) -> list[Sequence[_Wire]]:
    return [wires[start : start + bits] for start in range(0, len(wires), bits)]


def digit_pairs(
    group: WeylHeisenbergGroup, wires: Wires | int
) -> tuple[list[tuple[Wires, Wires]], Wires]:
    """Return the wires of each pair (u_i, v_i) of two n-digit registers, and of what follows."""
    bits = group.qubits_per_digit
    u, v, rest = split(wires, group.n * bits, group.n * bits)
    return list(zip(digits_of(u, bits), digits_of(v, bits), strict=True)), rest


def group_wires(
    group: WeylHeisenbergGroup, num_qubits: int
) -> tuple[list[tuple[Wires, Wires]], Wires, Wires]:
    """Return the wires of each pair (x_i, y_i), of z, and of what follows."""
    bits = group.qubits_per_digit
    x, y, z, spare = split(num_qubits, group.n * bits, group.n * bits, bits)
    return list(zip(digits_of(x, bits), digits_of(y, bits), strict=True)), z, spare
