"""The gates of GF(p): Fourier transform, SUM and multiplication."""

from __future__ import annotations

from qiskit.circuit.library import CXGate

from .._algebra.group import digit_bits
from .._base import checks
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .._synthesis.digit import DigitGate
from .._synthesis.estimation import EstimatedFourierGate
from .._synthesis.gate import WeylGate
from .._synthesis.lookup import FanAddGate, scaled_add
from .._synthesis.phase import product_phase
from .._synthesis.steps import Steps, move_bits, on
from .._synthesis.wires import split


class FourierGate(WeylGate):
    """F|a> = p^(-1/2) Σ_b ω^(multiplier·a·b) |b>. Qubits: the digit, then ancillas.

    ``construction`` is "auto", "dense" or "arithmetic". The arithmetic one is approximate, and
    ``error`` bounds the 2-norm error of its output.

    >>> FourierGate(5).num_qubits, FourierGate(5).error_bound
    (3, 0.0)
    >>> FourierGate(65537, error=1e-3).error_bound <= 1e-3
    True
    """

    def __init__(
        self,
        p: int,
        multiplier: int = 1,
        *,
        construction: str = "auto",
        error: float = DEFAULT_ERROR,
    ) -> None:
        self.p = p = checks.prime(p)
        self.multiplier = k = checks.unit("multiplier", multiplier, p)
        choice = Construction(construction, error)
        self._inner: WeylGate = (
            EstimatedFourierGate(p, k, error)
            if choice.is_arithmetic("fourier", p)
            else DigitGate("fourier", p, k)
        )
        name = f"fourier_p{p}_{k}{choice.suffix}"
        super().__init__(
            name, digit_bits(p), self._inner.num_ancillas, "F" if k == 1 else f"F({k})"
        )

    def _steps(self) -> Steps:
        yield self._inner, range(self.num_qubits)


class SumGate(WeylGate):
    """|a, b> → |a, b + factor·a mod p>. Qubits: a, b, then ancillas."""

    def __init__(self, p: int, factor: int = 1, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.factor = factor = checks.unit("factor", factor, p)
        choice = Construction(construction)
        # Any other factor takes several adders, as a multiplication does.
        family = "sum" if factor in (1, p - 1) else "multiply"
        self._adder = scaled_add(p, factor) if choice.is_arithmetic(family, p) else None
        super().__init__(
            f"sum_p{p}_{factor}{choice.suffix}",
            2 * digit_bits(p),
            self._adder.num_ancillas if self._adder else 0,
            "SUM" if factor == 1 else f"SUM({factor})",
        )

    def _steps(self) -> Steps:
        if self._adder or self.p == 2:
            yield self._adder or CXGate(), range(self.num_qubits)
            return
        source, target = split(self.num_qubits, digit_bits(self.p))
        fourier = DigitGate("fourier", self.p)
        yield fourier, target
        yield on(product_phase(self.p, self.factor), source, target)
        yield fourier.inverse(), target


class MultiplyGate(WeylGate):
    """|a> → |factor·a mod p>. Qubits: the digit, then ancillas."""

    def __init__(self, p: int, factor: int, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.factor = factor = checks.unit("factor", factor, p)
        choice, bits = Construction(construction), digit_bits(p)
        self._arithmetic = choice.is_arithmetic("multiply", p)
        # The count does not depend on the factor, so every branch of a round has the same width.
        ancillas = bits + FanAddGate(p, [factor], bits).num_ancillas if self._arithmetic else 0
        super().__init__(f"multiply_p{p}_{factor}{choice.suffix}", bits, ancillas, f"×{factor}")

    def _steps(self) -> Steps:
        p, bits = self.p, digit_bits(self.p)
        if self.factor == 1:
            return
        if not self._arithmetic:
            yield DigitGate("multiply", p, self.factor), range(bits)
            return
        value, result, spare = split(self.num_qubits, bits, bits)
        yield on(scaled_add(p, self.factor), value, result, spare=spare)
        yield on(scaled_add(p, -pow(self.factor, -1, p) % p), result, value, spare=spare)
        yield from move_bits(result, value)
