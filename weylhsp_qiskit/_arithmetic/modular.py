"""Reversible arithmetic mod an odd prime, from X, CX and Toffoli gates alone."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import Instruction
from qiskit.circuit.library import CCXGate, CXGate, XGate
from qiskit.synthesis import adder_ripple_c04

from .._algebra.group import digit_bits
from .._framework.gate import WeylGate
from .._framework.steps import Step, Steps, each, move_bits, on, steps_of, undo
from .._framework.wires import Wires, split


def _ones(value: int, wires: Wires) -> list[int]:
    return [wire for place, wire in enumerate(wires) if value >> place & 1]


def _load(value: int, control: int, wires: Wires) -> list[Step]:
    return [(CXGate(), [control, wire]) for wire in _ones(value, wires)]


def _copy_if(control: int, source: Wires, target: Wires) -> list[Step]:
    return [
        (CXGate(), [bit, copy]) if bit == control else (CCXGate(), [control, bit, copy])
        for bit, copy in zip(source, target, strict=True)
    ]


def adder_ancillas(p: int) -> int:
    return digit_bits(p) + 2


class RippleAdderGate(WeylGate):
    """|a, t> → |a, t + a mod 2^bits>, by Cuccaro's adder. A carry qubit may follow t."""

    def __init__(self, bits: int, carry: bool) -> None:
        self.bits, self.kind = bits, "half" if carry else "fixed"
        super().__init__(f"adder_{self.kind}_{bits}", 2 * bits + carry, 1, "add")

    def _steps(self) -> Steps:
        for operation, wires in steps_of(adder_ripple_c04(self.bits, self.kind)):
            if isinstance(operation, CXGate):
                yield operation, wires
            else:
                yield from steps_of(operation.definition, wires)


def _reduce_once(p: int, value: Wires, top: int, constant: Wires, helper: int) -> Steps:
    """Reduce (value, top) < 2p mod p. ``top`` is left 1 exactly if it was already below p."""
    bits = len(value)
    yield from each(XGate(), _ones(p, constant))
    yield on(RippleAdderGate(bits, carry=True).inverse(), constant, value, [top, helper])
    yield from each(XGate(), _ones(p, constant))
    yield from _load(p, top, constant)
    yield on(RippleAdderGate(bits, carry=False), constant, value, [helper])
    yield from _load(p, top, constant)


def _flip_if_at_least(left: Wires, right: Wires, flag: int, helper: int) -> Steps:
    """Flip ``flag`` if left ≥ right, which is when NOT(left) + right does not carry."""
    carries = list(each(XGate(), left))
    for carry, a, b in zip([helper, *right], right, left, strict=False):
        carries += [(CXGate(), [a, b]), (CXGate(), [a, carry]), (CCXGate(), [carry, b, a])]
    yield from carries
    yield CXGate(), [right[-1], flag]
    yield XGate(), [flag]
    yield from undo(carries)


class ModAddGate(WeylGate):
    """|a, t> → |a, t + a mod p>."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"mod_add_p{p}", 2 * digit_bits(p), adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        source, target, constant, (top, helper) = split(self.num_qubits, bits, bits, bits)
        yield on(RippleAdderGate(bits, carry=True), source, target, [top, helper])
        yield from _reduce_once(self.p, target, top, constant, helper)
        yield from _flip_if_at_least(target, source, top, helper)


class ConstantAddGate(WeylGate):
    """|t> → |t + constant mod p>."""

    def __init__(self, p: int, constant: int) -> None:
        self.p, self.constant, bits = p, constant, digit_bits(p)
        super().__init__(f"add_p{p}_{constant}", bits, bits + adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        target, addend, spare = split(self.num_qubits, digit_bits(self.p), digit_bits(self.p))
        load = list(each(XGate(), _ones(self.constant, addend)))
        return iter([*load, on(ModAddGate(self.p), addend, target, spare=spare), *load])


class ControlledModAddGate(WeylGate):
    """|c, a, t> → |c, a, t + c·a mod p> for a qubit c."""

    def __init__(self, p: int) -> None:
        self.p, bits = p, digit_bits(p)
        super().__init__(f"c_mod_add_p{p}", 1 + 2 * bits, bits + adder_ancillas(p), "add mod p")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        _, source, target, spare = split(self.num_qubits, 1, bits, bits)
        return _add_if(self.p, 0, source, target, spare)


def _add_if(p: int, control: int, source: Wires, target: Wires, spare: Wires) -> Steps:
    addend, spare = split(spare, len(source))
    yield from _copy_if(control, source, addend)
    yield on(ModAddGate(p), addend, target, spare=spare)
    yield from _copy_if(control, source, addend)


class ModDoubleGate(WeylGate):
    """|t> → |2t mod p>."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"mod_double_p{p}", digit_bits(p), adder_ancillas(p), "double")

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        value, constant, (top, helper) = split(self.num_qubits, bits, bits)
        for low, high in reversed(list(zip(value, [*value[1:], top], strict=True))):
            yield from move_bits([low], [high])
        yield from _reduce_once(self.p, value, top, constant, helper)
        # The result is even exactly if p was not subtracted.
        yield CXGate(), [value[0], top]
        yield XGate(), [top]


class ScaledAddGate(WeylGate):
    """|a, t> → |a, t + factor·a mod p>, for an a of ``source_bits`` qubits."""

    def __init__(self, p: int, factor: int, source_bits: int) -> None:
        self.p, self.factor, self.source_bits = p, factor, source_bits
        bits = digit_bits(p)
        name = f"scaled_add_p{p}_{factor}_w{source_bits}"
        super().__init__(name, source_bits + bits, bits + adder_ancillas(p), "add mod p")

    def _addends(self) -> list[int]:
        return [(self.factor << place) % self.p for place in range(self.source_bits)]

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        source, target, addend, spare = split(self.num_qubits, self.source_bits, bits, bits)
        for control, value in zip(source, self._addends(), strict=True):
            yield from _load(value, control, addend)
            yield on(ModAddGate(self.p), addend, target, spare=spare)
            yield from _load(value, control, addend)

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        # An oracle holds thousands of these, each with its own factor.
        yield ModAddGate(self.p), self.source_bits
        yield CXGate(), 2 * sum(value.bit_count() for value in self._addends())


def scaled_add(p: int, factor: int) -> WeylGate:
    """Return the cheapest gate for |a, t> → |a, t + factor·a> on two digits."""
    if factor in (1, p - 1):
        return ModAddGate(p) if factor == 1 else ModAddGate(p).inverse()
    return ScaledAddGate(p, factor, digit_bits(p))


class ProductGate(WeylGate):
    """|a, c, 0> → |a, c, a·c mod p> by Horner's rule, or |a, 0> → |a, a²> if ``square``."""

    def __init__(self, p: int, square: bool = False) -> None:
        self.p, self.square, bits = p, square, digit_bits(p)
        name = "square" if square else "product"
        super().__init__(f"{name}_p{p}", (3 - square) * bits, bits + adder_ancillas(p), name)

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        source, other, target, spare = split(
            self.num_qubits, bits, 0 if self.square else bits, bits
        )
        *lower, highest = other or source
        yield from _copy_if(highest, source, target)
        for control in reversed(lower):
            yield on(ModDoubleGate(self.p), target, spare=spare)
            yield from _add_if(self.p, control, source, target, spare)


def zero_test_steps(value: Wires, flag: int, spare: Wires) -> Steps:
    """Flip ``flag`` if the register is 0."""
    ladder, all_ones = list(each(XGate(), value)), value[0]
    for bit, conjunction in zip(value[1:], spare, strict=False):
        ladder.append((CCXGate(), [all_ones, bit, all_ones := conjunction]))
    yield from ladder
    yield CXGate(), [all_ones, flag]
    yield from undo(ladder)
