"""Division mod p, by the binary Euclidean algorithm.

A step on (u, v) swaps them if u is odd and smaller, subtracts v if u is odd, and halves u. From
(k, p), 2·bits - 1 steps reach (0, 1). The steps are linear, so the same ones mod p take (y, 0) to
(0, y/k).
"""

from __future__ import annotations

from qiskit.circuit.library import CXGate, XGate

from .._algebra.group import digit_bits
from .adders import AND, RippleAdderGate, copy_if, less_than, ones, swap_if
from .gate import WeylGate
from .modular import ControlledModAddGate, ModDoubleGate
from .steps import Steps, around, digits_of, each, move_bits, on, split


def record_bits(p: int) -> int:
    """Each step records whether it subtracts and whether it swaps."""
    return 2 * (2 * digit_bits(p) - 1)


class _EuclidStepGate(WeylGate):
    """One step but for the halving. Qubits: u, v, its two records, then ancillas."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"euclid_step_{bits}", 2 * bits + 2, 2 * bits, "step")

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
        self.p, bits = p, digit_bits(p)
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
        self.p, bits = p, digit_bits(p)
        ancillas = bits + ControlledModAddGate(p).num_ancillas
        super().__init__(f"divide_p{p}", record_bits(p) + bits, ancillas, "÷")

    def _steps(self) -> Steps:
        p, bits = self.p, digit_bits(self.p)
        record, u, v, spare = split(self.num_qubits, record_bits(p), bits, bits)
        for is_odd, swaps in digits_of(record, 2):
            yield from swap_if(swaps, u, v)
            yield on(ControlledModAddGate(p).inverse(), [is_odd], v, u, spare=spare)
            yield on(ModDoubleGate(p).inverse(), u, spare=spare)
        yield from move_bits(v, u)
