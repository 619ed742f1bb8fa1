"""Gates on bits, and Gidney's adder and comparator, which take one AND for each carry."""

from __future__ import annotations

from qiskit.circuit.library import CCXGate, CXGate, RCCXGate, SdgGate, XGate

from .gate import WeylGate
from .steps import Step, Steps, Wires, around, each, on, split, undo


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


def _carry(place: int, a: Wires, t: Wires, carries: Wires) -> list[Step]:
    """Write the carry out of one place. The carry into it is left added to a and t."""
    product: Step = AND, [a[place], t[place], carries[place]]
    if not place:
        return [product]
    spread = [(CXGate(), [carries[place - 1], wires[place]]) for wires in (a, t, carries)]
    return [*spread[:2], product, spread[2]]


class RippleAdderGate(WeylGate):
    """|a, t> → |a, t + a mod 2^bits>. A carry qubit may follow t."""

    def __init__(self, bits: int, carry: bool) -> None:
        self.bits, self.carry = bits, carry
        name = f"adder_{bits}_carry" if carry else f"adder_{bits}"
        super().__init__(name, 2 * bits + carry, bits, "add")

    def _steps(self) -> Steps:
        a, t, top, carries = split(self.num_qubits, self.bits, self.bits, self.carry)
        places = range(self.bits - 1 + self.carry)
        for place in places:
            yield from _carry(place, a, t, carries)
        yield CXGate(), [carries[places[-1]], (top or t)[-1]]
        if not self.carry:
            yield CXGate(), [a[-1], t[-1]]
        for place in reversed(places):
            # The carry stays in t, as part of the sum.
            kept = [carries[place - 1], t[place]]
            yield from undo(step for step in _carry(place, a, t, carries) if step[1] != kept)
            yield CXGate(), [a[place], t[place]]


def less_than(left: Wires, right: Wires, carries: Wires) -> list[Step]:
    """Write [left < right], the carry of NOT(left) + right, to ``carries[len(left) - 1]``.

    The operands are spoilt until these steps are undone.
    """
    chain = (step for place in range(len(left)) for step in _carry(place, left, right, carries))
    return [*each(XGate(), left), *chain]


class AtLeastGate(WeylGate):
    """Flips a flag if left ≥ right. Qubits: left, right, the flag, then ancillas."""

    def __init__(self, bits: int) -> None:
        super().__init__(f"at_least_{bits}", 2 * bits + 1, bits, "≥")

    def _steps(self) -> Steps:
        left, right, flag, carries = split(self.num_qubits, *[self.num_ancillas] * 2, 1)
        marking = [on(CXGate(), carries[-1:], flag), on(XGate(), flag)]
        return around(less_than(left, right, carries), marking)
