"""The shift, the clock and the quadratic phases, which with F and SUM make every Clifford gate."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit.library import PhaseGate, XGate

from .._algebra.group import digit_bits
from .._base import checks
from .._field import Array
from .._synthesis.construction import Construction
from .._synthesis.digit import DigitGate
from .._synthesis.gate import WeylGate
from .._synthesis.lookup import ConstantAddGate
from .._synthesis.moves import FIRST, SECOND, Move
from .._synthesis.phase import digit_phase, product_phase
from .._synthesis.steps import Steps


class ClockGate(WeylGate):
    """The qudit Pauli gate Z^power: |a> → ω^(power·a) |a>.

    Args:
        p: The prime.
        power: The power of Z, taken mod p.

    Raises:
        InputError: If p is not a prime, or ``power`` is not an integer.
        LimitError: If p ≥ 2^62.

    Registers:
        digit (1 digit): Holds a before and after. Only the phase changes.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 2, where Z_k is a factor of ρ_k. It is this
        gate with power k.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(3, [1])
        >>> _ = circuit.append(ClockGate(3), circuit.qubits)
        >>> digits.amplitudes(3, circuit)
        {(1,): (-0.5+0.8660254038j)}
    """

    def __init__(self, p: int, power: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.exponent = checks.integer("power", power) % p
        super().__init__(f"clock_p{p}_{self.exponent}", digit_bits(p), 0, f"Z^{self.exponent}")

    def _moves(self) -> list[Move]:
        return [Move("clock", FIRST, self.exponent)]

    def _steps(self) -> Steps:
        yield digit_phase(self.p, (self.exponent, (0,))), range(self.num_qubits)


class ShiftGate(WeylGate):
    """The qudit Pauli gate X^amount: |a> → |a + amount mod p>.

    Args:
        p: The prime.
        amount: What is added, taken mod p.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 17.

    Raises:
        InputError: If p is not a prime, ``amount`` is not an integer, or ``construction`` is
            unknown.
        LimitError: If p ≥ 2^62, or if the construction is "dense" and p ≥ 512.

    Registers:
        digit (1 digit): Holds a before, and a + amount after.
        ancillas (``num_ancillas`` qubits): Hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 2, where X is a factor of ρ_k.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(5, [4])
        >>> _ = circuit.append(ShiftGate(5, 2), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(1,)]
    """

    def __init__(self, p: int, amount: int = 1, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.amount = amount = checks.integer("amount", amount) % p
        choice = Construction(construction)
        self._adder = ConstantAddGate(p, amount) if choice.is_arithmetic("sum", p) else None
        ancillas = self._adder.num_ancillas if self._adder else 0
        super().__init__(
            f"shift_p{p}_{amount}{choice.suffix}", digit_bits(p), ancillas, f"X^{amount}"
        )

    def _moves(self) -> list[Move]:
        return [Move("shift", FIRST, self.amount)]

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
    """The qudit CZ gate: |a, b> → ω^(factor·a·b) |a, b>.

    Args:
        p: The prime.
        factor: The factor in the exponent, taken mod p.

    Raises:
        InputError: If p is not a prime, or ``factor`` is not an integer.
        LimitError: If p ≥ 2^62.

    Registers:
        first (1 digit): Holds a before and after.
        second (1 digit): Holds b before and after. Only the phase changes.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 4, has such a phase within U_CG, but does not
        name the gate.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(3, [1, 2])
        >>> _ = circuit.append(ControlledPhaseGate(3), circuit.qubits)
        >>> digits.amplitudes(3, circuit)
        {(1, 2): (-0.5-0.8660254038j)}
    """

    def __init__(self, p: int, factor: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.factor = checks.integer("factor", factor) % p
        super().__init__(f"c_phase_p{p}_{self.factor}", 2 * digit_bits(p), 0, f"CZ^{self.factor}")

    def _moves(self) -> list[Move]:
        return [Move("phase", FIRST, self.factor, SECOND)]

    def _steps(self) -> Steps:
        yield product_phase(self.p, self.factor), range(self.num_qubits)


class QuadraticPhaseGate(WeylGate):
    """A phase that is quadratic in a digit: |a> → ω^(factor·a²) |a>.

    For odd p, it plays the part of S. For p = 2 it is only Z^factor.

    Args:
        p: The prime.
        factor: The factor in the exponent, taken mod p.

    Raises:
        InputError: If p is not a prime, or ``factor`` is not an integer.
        LimitError: If p ≥ 2^62.

    Registers:
        digit (1 digit): Holds a before and after. Only the phase changes.

    Reference:
        Not in Krovi and Rötteler, arXiv:0810.3695. It is here so that every Clifford gate for odd p
        can be built.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(3, [2])
        >>> _ = circuit.append(QuadraticPhaseGate(3), circuit.qubits)
        >>> digits.amplitudes(3, circuit)
        {(2,): (-0.5+0.8660254038j)}
    """

    def __init__(self, p: int, factor: int = 1) -> None:
        self.p = p = checks.prime(p)
        self.factor = checks.integer("factor", factor) % p
        super().__init__(f"quadratic_p{p}_{self.factor}", digit_bits(p), 0, f"S^{self.factor}")

    def _moves(self) -> list[Move]:
        if self.p == 2:
            return [Move("clock", FIRST, self.factor)]
        return [Move("phase", FIRST, self.factor, FIRST)]

    def _steps(self) -> Steps:
        yield digit_phase(self.p, (self.factor, (0, 0))), range(self.num_qubits)


class PadGate(WeylGate):
    """ω^(-shifts·g) on the digits of g."""

    def __init__(self, p: int, shifts: Array) -> None:
        self.p, self.shifts = p, shifts
        name = f"pad_p{p}_{hashlib.sha256(shifts.tobytes()).hexdigest()[:16]}"
        super().__init__(name, len(shifts) * digit_bits(p), 0, "pad")

    def _moves(self) -> list[Move]:
        return [Move("clock", np.arange(len(self.shifts)), -self.shifts[:, None] % self.p)]

    def _steps(self) -> Steps:
        angles = pad_angles(self.p, self.shifts.tolist())
        return ((PhaseGate(angle), [wire]) for wire, angle in enumerate(angles))


def pad_angles(p: int, shifts: Sequence[int]) -> list[float]:
    """Return the phase on each qubit of the digits."""
    return [math.tau * ((-r << place) % p / p) for r in shifts for place in range(digit_bits(p))]
