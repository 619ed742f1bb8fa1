"""Adding the product of two digits to a third."""

from __future__ import annotations

from functools import partial

from qiskit.circuit.library import CCXGate

from ..base import checks
from ..groups import field
from ..groups.group import digit_bits
from .digit_gates import MultiplyGate, on_digits_described
from .steps import SECOND, Move, Steps, around, on, split
from .synthesis.dense_blocks import DigitGate
from .synthesis.phase import digit_phase
from .synthesis.product import MultiplyAddGate
from .weyl_gate import Construction, Description, WeylGate


class ProductGate(WeylGate):
    """Addition of a product: |a, b, t> → |a, b, t + factor·a·b mod p>.

    For p = 2 it is the Toffoli gate. It is not Clifford. But an oracle whose outputs are quadratic
    is Clifford once they are discarded, so the stabilizer engine solves that at any size. For a
    square, copy the digit first.

    Args:
        p: The prime.
        factor: The multiple of a·b that is added, nonzero mod p.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 17.

    Raises:
        InputError: If p is not a prime, ``factor`` is 0 mod p, or ``construction`` is unknown.
        LimitError: If p ≥ 2^62, or if the construction is "dense" and p ≥ 512.

    Registers:
        first (1 digit): Holds a before and after.
        second (1 digit): Holds b before and after.
        target (1 digit): Holds t before, and t + factor·a·b after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Not in Krovi and Rötteler, arXiv:0810.3695, where the oracle is a black box. A function that
        hides a subgroup without the centre needs such products, unless that has x = 0.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(5, [2, 4, 1])
        >>> _ = circuit.append(ProductGate(5), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(2, 4, 4)]
    """

    def __init__(self, p: int, factor: int = 1, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.factor = factor = checks.unit("factor", factor, p)
        self._choice = choice = Construction(construction)
        self._is_arithmetic = choice.is_arithmetic("sum", p)
        parts = self._arithmetic_parts() if self._is_arithmetic else ()
        super().__init__(
            f"product_p{p}_{factor}{choice.suffix}",
            3 * digit_bits(p),
            max((part.num_ancillas for part in parts), default=0),
            "PRODUCT" if factor == 1 else f"PRODUCT({factor})",
        )
        self._offer_dense(choice, p, p, factor, construction="dense")

    def _arithmetic_parts(self) -> tuple[WeylGate, WeylGate]:
        scale = MultiplyGate(self.p, self.factor, construction="arithmetic")
        return scale, MultiplyAddGate(self.p)

    def inverse(self, annotated: bool = False) -> ProductGate:
        """Return the gate that subtracts the product.

        Args:
            annotated: Qiskit's option, which plays no part.

        Returns:
            The gate with the opposite factor.
        """
        return ProductGate(self.p, -self.factor, construction=self._choice.name)

    def _description(self) -> Description:
        total = f"t + {self.factor}·a·b"
        holds = {"first": "a", "second": "b", "target": f"t before, and {total} after"}
        return on_digits_described("product gate", self.p, f"|a, b, t> → |a, b, {total}>", **holds)

    def _moves(self) -> list[Move]:
        times = partial(field.multiply, right=self.factor, p=self.p)
        return [Move("add", SECOND + 1, times, SECOND, labels=(0,))]

    def _steps(self) -> Steps:
        p, bits = self.p, digit_bits(self.p)
        a, b, target, spare = split(self.num_qubits, bits, bits, bits)
        if p == 2:
            yield on(CCXGate(), a, b, target)
        elif not self._is_arithmetic:
            phase = on(digit_phase(p, (self.factor, (0, 1, 2))), target, a, b)
            yield from around([(DigitGate("fourier", p), target)], [phase])
        else:
            scale, product = self._arithmetic_parts()
            if self.factor in (1, p - 1):
                yield on(
                    product if self.factor == 1 else product.inverse(), a, b, target, spare=spare
                )
            else:
                yield from around(
                    [on(scale, a, spare=spare)], [on(product, a, b, target, spare=spare)]
                )
