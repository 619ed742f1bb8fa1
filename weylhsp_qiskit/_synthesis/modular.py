"""Reversible arithmetic mod an odd prime, on values in registers."""

from __future__ import annotations

from qiskit.circuit.library import CXGate, XGate

from .._algebra.group import digit_bits
from .adders import AtLeastGate, RippleAdderGate, copy_if, load_if, ones
from .gate import WeylGate
from .steps import Steps, Wires, around, each, move_bits, on, split


def adder_ancillas(p: int) -> int:
    """A flag, a register for p, and the carries."""
    return 2 * digit_bits(p) + 1


def add_p_if(p: int, flag: int, value: Wires, spare: Wires) -> Steps:
    constant, carries = split(spare, len(value))
    adding = on(RippleAdderGate(len(value), carry=False), constant, value, spare=carries)
    return around(load_if(flag, p, constant), [adding])


class ReduceGate(WeylGate):
    """Reduces a number below 2p mod p. Its top qubit is left 1 exactly if it was below p."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"reduce_p{p}", digit_bits(p) + 1, 2 * digit_bits(p), "mod p")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        value, top, spare = split(self.num_qubits, bits, 1)
        subtracting = on(
            RippleAdderGate(bits, True).inverse(), spare[:bits], value, top, spare[bits:]
        )
        yield from around(each(XGate(), ones(self.p, spare)), [subtracting])
        yield from add_p_if(self.p, top[0], value, spare)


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
        self.p, bits = p, digit_bits(p)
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


class MultiplyAddGate(WeylGate):
    """|a, c, t> → |a, growth·c, t + a·c mod p>, by doubling c for each further bit of a.

    The caller uncomputes c with that known factor, which saves halving it again.
    """

    def __init__(self, p: int) -> None:
        self.p, bits = p, digit_bits(p)
        self.growth = pow(2, bits - 1, p)
        super().__init__(f"multiply_add_p{p}", 3 * bits, bits + adder_ancillas(p), "add product")

    def _steps(self) -> Steps:
        factor, other, target, spare = split(self.num_qubits, *[digit_bits(self.p)] * 3)
        for control in factor:
            if control != factor[0]:
                yield on(ModDoubleGate(self.p), other, spare=spare)
            yield on(ControlledModAddGate(self.p), [control], other, target, spare=spare)
