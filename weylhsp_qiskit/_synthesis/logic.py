"""Gates on bits, from which the arithmetic is made."""

from __future__ import annotations

from qiskit.circuit.library import CCXGate, CXGate, RCCXGate, SdgGate, XGate

from .gate import WeylGate
from .steps import Step, Steps, around, each
from .wires import Wires


class AndGate(WeylGate):
    """|a, b, 0> → |a, b, ab>: a Toffoli gate whose target is known to be |0>.

    That takes three CX and four T gates. Its inverse can also be done by measuring the target.
    """

    def __init__(self) -> None:
        super().__init__("and", 3, 0, "and")

    def _steps(self) -> Steps:
        yield RCCXGate(), range(3)
        yield SdgGate(), [2]


AND = AndGate()


def ones(value: int, wires: Wires) -> list[int]:
    return [wire for place, wire in enumerate(wires) if value >> place & 1]


def load_if(control: int, value: int, wires: Wires) -> list[Step]:
    return [(CXGate(), [control, wire]) for wire in ones(value, wires)]


def copy_if(control: int, source: Wires, empty: Wires) -> list[Step]:
    return [(AND, [control, bit, copy]) for bit, copy in zip(source, empty, strict=True)]


def swap_if(control: int, first: Wires, second: Wires) -> Steps:
    for a, b in zip(first, second, strict=True):
        yield from ((CXGate(), [b, a]), (CCXGate(), [control, a, b]), (CXGate(), [b, a]))


def zero_test_steps(value: Wires, flag: int, spare: Wires) -> Steps:
    """Flip ``flag`` if the register is 0."""
    ladder, all_ones = list(each(XGate(), value)), value[0]
    for bit, conjunction in zip(value[1:], spare, strict=False):
        ladder.append((AND, [all_ones, bit, all_ones := conjunction]))
    return around(ladder, [(CXGate(), [all_ones, flag])])
