"""The shift, the clock and the quadratic phases, which with F and SUM make every Clifford gate."""

from __future__ import annotations

from qiskit.circuit.library import XGate

from .._algebra.group import digit_bits
from .._base import checks
from .._synthesis.construction import Construction
from .._synthesis.digit import DigitGate
from .._synthesis.gate import WeylGate
from .._synthesis.lookup import ConstantAddGate
from .._synthesis.phase import digit_phase, product_phase
from .._synthesis.steps import Steps


class ClockGate(WeylGate):
    """Z^power: |a> → ω^(power·a) |a>. Qubits: the digit."""

    def __init__(self, p: int, power: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.exponent = checks.integer("power", power) % p
        super().__init__(f"clock_p{p}_{self.exponent}", digit_bits(p), 0, f"Z^{self.exponent}")

    def _steps(self) -> Steps:
        yield digit_phase(self.p, (self.exponent, (0,))), range(self.num_qubits)


class ShiftGate(WeylGate):
    """X^amount: |a> → |a + amount mod p>. Qubits: the digit, then ancillas."""

    def __init__(self, p: int, amount: int = 1, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.amount = amount = checks.integer("amount", amount) % p
        choice = Construction(construction)
        self._adder = ConstantAddGate(p, amount) if choice.is_arithmetic("sum", p) else None
        ancillas = self._adder.num_ancillas if self._adder else 0
        super().__init__(
            f"shift_p{p}_{amount}{choice.suffix}", digit_bits(p), ancillas, f"X^{amount}"
        )

    def _steps(self) -> Steps:
        wires = range(self.num_qubits)
        if not self.amount:
            return
        if self._adder or self.p == 2:
            yield self._adder or XGate(), wires
            return
        fourier = DigitGate("fourier", self.p)
        for gate in (fourier, ClockGate(self.p, self.amount), fourier.inverse()):
            yield gate, wires


class ControlledPhaseGate(WeylGate):
    """|a, b> → ω^(factor·a·b) |a, b>. Qubits: a, b."""

    def __init__(self, p: int, factor: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.factor = checks.integer("factor", factor) % p
        super().__init__(f"c_phase_p{p}_{self.factor}", 2 * digit_bits(p), 0, f"CZ^{self.factor}")

    def _steps(self) -> Steps:
        yield product_phase(self.p, self.factor), range(self.num_qubits)


class QuadraticPhaseGate(WeylGate):
    """|a> → ω^(factor·a²) |a>. Qubits: the digit. For odd p, it plays the part of S."""

    def __init__(self, p: int, factor: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.factor = checks.integer("factor", factor) % p
        super().__init__(f"quadratic_p{p}_{self.factor}", digit_bits(p), 0, f"S^{self.factor}")

    def _steps(self) -> Steps:
        yield digit_phase(self.p, (self.factor, (0, 0))), range(self.num_qubits)
