"""Reversible arithmetic: Gidney's adder, with one AND for each carry, and arithmetic mod p on it.

Division mod p is by the binary Euclidean algorithm. A step on (u, v) swaps them if u is odd and
smaller, subtracts v if u is odd, and halves u. From (k, p), 2·bits - 1 steps reach (0, 1). The
steps are linear, so the same ones mod p take (y, 0) to (0, y/k).
"""

from __future__ import annotations

from collections.abc import Iterable

from qiskit.circuit.library import CCXGate, CXGate, RCCXGate, SdgGate, XGate

from ...groups.group import digit_bits
from ..steps import Step, Steps, Wires, around, digits_of, each, move_bits, on, split, undo
from ..weyl_gate import WeylGate


class LogicalAndGate(WeylGate):
    """|a, b, 0> → |a, b, ab>: a Toffoli gate whose target is known to be |0>.

    That takes three CX and four T gates. Its inverse can also be done by measuring the target.
    """

    def __init__(self) -> None:
        super().__init__("and", 3, 0, "and")

    def _steps(self) -> Steps:
        yield RCCXGate(), range(3)
        yield SdgGate(), [2]


AND = LogicalAndGate()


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
    ladder = list(each(XGate(), value))
    all_ones = value[0]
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


def adding(a: Wires, t: Wires, carries: Wires, with_last_carry: Iterable[Step]) -> Steps:
    """Add a to t. The given steps may read the carry out of t, in ``carries[len(a) - 1]``."""
    for place in range(len(a)):
        yield from _carry(place, a, t, carries)
    yield from with_last_carry
    for place in reversed(range(len(a))):
        # The carry stays in t, as part of the sum.
        kept = [carries[place - 1], t[place]]
        yield from undo(step for step in _carry(place, a, t, carries) if step[1] != kept)
        yield CXGate(), [a[place], t[place]]


class RippleAdderGate(WeylGate):
    """|a, t> → |a, t + a mod 2^bits>. A carry qubit may follow t."""

    def __init__(self, bits: int, carry: bool) -> None:
        self.bits = bits
        self.carry = carry
        name = f"adder_{bits}_carry" if carry else f"adder_{bits}"
        super().__init__(name, 2 * bits + carry, bits, "add")

    def _steps(self) -> Steps:
        a, t, top, carries = split(self.num_qubits, self.bits, self.bits, self.carry)
        if self.carry:
            return adding(a, t, carries, [on(CXGate(), carries[-1:], top)])
        last_place = [on(CXGate(), [wire], t[-1:]) for wire in (carries[-2], a[-1])]
        return adding(a[:-1], t[:-1], carries, last_place)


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


def adder_ancillas(p: int) -> int:
    """A flag, a register for p, and the carries."""
    return 2 * digit_bits(p) + 1


def add_p_if(p: int, flag: int, value: Wires, spare: Wires) -> Steps:
    constant, carries = split(spare, len(value))
    adding = on(RippleAdderGate(len(value), carry=False), constant, value, spare=carries)
    return around(load_if(flag, p, constant), [adding])


class ReduceGate(WeylGate):
    """Divides a number below p·2^quotient_bits by p. The remainder is left in its low qubits, and
    NOT of the quotient above them.

    This is non-restoring division. A remainder below 0 stays so, and the next step adds p.
    """

    def __init__(self, p: int, quotient_bits: int = 1) -> None:
        self.p = p
        self.quotient_bits = quotient_bits
        bits = digit_bits(p)
        name = f"reduce_p{p}" + (f"_q{quotient_bits}" if quotient_bits > 1 else "")
        super().__init__(name, bits + quotient_bits, 2 * bits, "mod p")

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        number, constant, carries = split(self.num_qubits, bits + self.quotient_bits, bits)
        adder = RippleAdderGate(bits, carry=True)
        negative = (1 << bits) - p
        subtracting = on(adder.inverse(), constant, number[-bits - 1 :], carries)
        yield from around(each(XGate(), ones(p, constant)), [subtracting])
        for low in reversed(range(self.quotient_bits - 1)):
            *part, top, sign = number[low : low + bits + 2]
            loading = [*each(XGate(), ones(negative, constant))]
            loading += load_if(sign, p ^ negative, constant)
            yield from around(loading, [on(adder, constant, part, [top], carries)])
            # -p has a 1 in the top place too.
            yield from ((XGate(), [top]), (CXGate(), [sign, top]))
        yield from add_p_if(p, number[bits], number[:bits], [*constant, *carries])


class ModAddGate(WeylGate):
    """|a, t> → |a, t + a mod p>."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"mod_add_p{p}", 2 * digit_bits(p), adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        source, target, top, spare = split(self.num_qubits, bits, bits, 1)
        yield on(RippleAdderGate(bits, carry=True), source, target, top, spare=spare)
        yield on(ReduceGate(self.p), target, top, spare=spare)
        yield on(AtLeastGate(bits), target, source, top, spare=spare)


class ControlledModAddGate(WeylGate):
    """|c, a, t> → |c, a, t + c·a mod p> for a qubit c."""

    def __init__(self, p: int) -> None:
        self.p = p
        bits = digit_bits(p)
        super().__init__(f"c_mod_add_p{p}", 1 + 2 * bits, bits + adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        _, source, target, addend, spare = split(self.num_qubits, 1, *[digit_bits(self.p)] * 3)
        adding = on(ModAddGate(self.p), addend, target, spare=spare)
        return around(copy_if(0, source, addend), [adding])


class ModDoubleGate(WeylGate):
    """|t> → |2t mod p>."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"mod_double_p{p}", digit_bits(p), adder_ancillas(p), "double")

    def _steps(self) -> Steps:
        value, (top,), spare = split(self.num_qubits, digit_bits(self.p), 1)
        for low, high in reversed(list(zip(value, [*value[1:], top], strict=True))):
            yield from move_bits([low], [high])
        yield on(ReduceGate(self.p), value, [top], spare=spare)
        # The result is even exactly if p was not subtracted.
        yield CXGate(), [value[0], top]
        yield XGate(), [top]


def record_bits(p: int) -> int:
    """Each step records whether it subtracts and whether it swaps."""
    return 2 * (2 * digit_bits(p) - 1)


class _EuclidStepGate(WeylGate):
    """One step but for the halving. Qubits: u, v, its two records, then ancillas."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"euclid_step_{bits}", 2 * bits + 2, 2 * bits, "Euclid step")

    def _steps(self) -> Steps:
        bits = self.bits
        u, v, (is_odd, swaps), masked, carries = split(self.num_qubits, bits, bits, 2, bits)
        yield CXGate(), [u[0], is_odd]
        yield from around(less_than(u, v, carries), [(AND, [is_odd, carries[-1], swaps])])
        yield from swap_if(swaps, u, v)
        subtracting = on(RippleAdderGate(bits, carry=False).inverse(), masked, u, carries)
        yield from around(copy_if(is_odd, v, masked), [subtracting])


class EuclidGate(WeylGate):
    """|k, 0> → |0, the record of the steps>, for k from 1 to p - 1."""

    def __init__(self, p: int) -> None:
        self.p = p
        bits = digit_bits(p)
        super().__init__(f"euclid_p{p}", bits + record_bits(p), 3 * bits, "Euclid")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        u, record, v, spare = split(self.num_qubits, bits, record_bits(self.p), bits)
        yield from each(XGate(), ones(self.p, v))
        for pair in digits_of(record, 2):
            yield on(_EuclidStepGate(bits), u, v, pair, spare=spare)
            # u is even, so halving it only renames its wires.
            u = [*u[1:], u[0]]
        yield XGate(), v[:1]


class DivideGate(WeylGate):
    """|the record of k, y> → |the record of k, y/k mod p>."""

    def __init__(self, p: int) -> None:
        self.p = p
        bits = digit_bits(p)
        ancillas = bits + ControlledModAddGate(p).num_ancillas
        super().__init__(f"divide_p{p}", record_bits(p) + bits, ancillas, "÷")

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        record, u, v, spare = split(self.num_qubits, record_bits(p), bits, bits)
        for is_odd, swaps in digits_of(record, 2):
            yield from swap_if(swaps, u, v)
            yield on(ControlledModAddGate(p).inverse(), [is_odd], v, u, spare=spare)
            yield on(ModDoubleGate(p).inverse(), u, spare=spare)
        yield from move_bits(v, u)
