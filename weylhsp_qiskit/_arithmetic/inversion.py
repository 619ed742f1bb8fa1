"""The inverse mod p, by Fermat's little theorem."""

from __future__ import annotations

from .._framework.steps import Step, on
from .._framework.wires import Wires
from .modular import ProductGate


def inversion_registers(p: int) -> int:
    """Count the digits that :func:`inversion_steps` fills."""
    return (p - 2).bit_length() + (p - 2).bit_count() - 2


def inversion_steps(
    p: int, value: Wires, registers: list[Wires], spare: Wires
) -> tuple[list[Step], Wires]:
    """Raise ``value`` to the power p - 2. Return the steps, and the wires that hold the result."""
    steps, power, empty = [], value, iter(registers)
    for bit in bin(p - 2)[3:]:
        steps.append(on(ProductGate(p, square=True), power, power := next(empty), spare=spare))
        if bit == "1":
            steps.append(on(ProductGate(p), power, value, power := next(empty), spare=spare))
    return steps, power
