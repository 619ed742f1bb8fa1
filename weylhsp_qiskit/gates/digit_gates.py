"""The gates on one digit or two, which make every Clifford gate."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit.circuit.library import CXGate, PhaseGate, SGate, XGate

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..groups.field import Array
from ..groups.group import digit_bits
from .steps import FIRST, SECOND, Move, Steps, move_bits, on, split
from .synthesis.comparing import cx_of
from .synthesis.cyclic_fourier import EstimatedFourierGate
from .synthesis.dense_blocks import DigitGate
from .synthesis.lookup import ConstantAddGate, FanAddGate, scaled_add
from .synthesis.phase import digit_phase, product_phase
from .weyl_gate import Construction, Description, GateRegister, WeylGate


@lru_cache(maxsize=128)
def _is_estimation_cheaper(p: int, error: float) -> bool:
    return cx_of(EstimatedFourierGate(p, 1, error)) < cx_of(DigitGate("fourier", p))


def on_digits_described(name: str, p: int, formula: str, **holds: str) -> Description:
    """Describe a gate whose registers are one digit each."""
    registers = [GateRegister(key, digit_bits(p), text) for key, text in holds.items()]
    return Description(f"The {name}, for p = {p}", [formula], registers)


class FourierGate(WeylGate):
    """The Fourier transform on one digit: F|a> = p^(-1/2) Σ_b ω^(multiplier·a·b) |b>.

    The dense construction is exact, and the arithmetic one is approximate.

    Args:
        p: The prime.
        multiplier: The factor in the exponent, nonzero mod p. With -1, the gate is F†.
        construction: "dense", "arithmetic" or "auto", which takes the fewer CX. With the default
            ``error``, that is arithmetic from p = 131.
        error: A bound on the 2-norm error of the state that the arithmetic construction gives, from
            1e-10 to 0.7.

    Raises:
        InputError: If p is not a prime, ``multiplier`` is 0 mod p, ``construction`` is unknown, or
            ``error`` is out of range.
        LimitError: If p ≥ 2^62, or if the construction is "dense" and p ≥ 512.

    Registers:
        digit (1 digit): Holds |a> before, and F|a> after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, appendix A, where it is the QFT over Z_p. With a
        multiplier k, it is QFT^(k).

    Examples:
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
            if choice.is_arithmetic_if(lambda: _is_estimation_cheaper(p, error), p)
            else DigitGate("fourier", p, k)
        )
        self.fourier_error = self._inner.own_error()
        name = f"fourier_p{p}_{k}{choice.suffix}"
        super().__init__(
            name, digit_bits(p), self._inner.num_ancillas, "F" if k == 1 else f"F({k})"
        )
        self._offer_dense(choice, p, p, k, construction="dense")

    def _description(self) -> Description:
        formula = f"|a> → p^(-1/2) Σ_b ω^({self.multiplier}·a·b) |b>"
        return on_digits_described("Fourier gate", self.p, formula, digit="a before, and b after")

    def _moves(self) -> list[Move]:
        return [Move("scale", FIRST, self.multiplier), Move("fourier", FIRST)]

    def _steps(self) -> Steps:
        yield self._inner, range(self.num_qubits)


class SumGate(WeylGate):
    """Addition of one digit to another: |a, b> → |a, b + factor·a mod p>.

    For p = 2 it is CX.

    Args:
        p: The prime.
        factor: The multiple of a that is added, nonzero mod p. With -1, the gate subtracts.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 17.

    Raises:
        InputError: If p is not a prime, ``factor`` is 0 mod p, or ``construction`` is unknown.
        LimitError: If p ≥ 2^62, or if the construction is "dense" and p ≥ 512.

    Registers:
        source (1 digit): Holds a before and after.
        target (1 digit): Holds b before, and b + factor·a after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, appendix A. With factor 1 it is the gate V there, which
        has its target first.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(5, [2, 4])
        >>> _ = circuit.append(SumGate(5), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(2, 1)]
    """

    def __init__(self, p: int, factor: int = 1, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.factor = factor = checks.unit("factor", factor, p)
        choice = Construction(construction)
        self._adder = scaled_add(p, factor) if choice.is_arithmetic("sum", p) else None
        super().__init__(
            f"sum_p{p}_{factor}{choice.suffix}",
            2 * digit_bits(p),
            self._adder.num_ancillas if self._adder else 0,
            "SUM" if factor == 1 else f"SUM({factor})",
        )
        self._offer_dense(choice, p, p, factor, construction="dense")

    def _description(self) -> Description:
        total = f"b + {self.factor}·a"
        holds = {"source": "a, which stays as it is", "target": f"b before, and {total} after"}
        return on_digits_described("SUM gate", self.p, f"|a, b> → |a, {total}>", **holds)

    def _moves(self) -> list[Move]:
        return [Move("add", SECOND, self.factor, FIRST)]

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
    """Multiplication of a digit by a constant: |a> → |factor·a mod p>.

    Args:
        p: The prime.
        factor: The constant, nonzero mod p.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 37.

    Raises:
        InputError: If p is not a prime, ``factor`` is 0 mod p, or ``construction`` is unknown.
        LimitError: If p ≥ 2^62, or if the construction is "dense" and p ≥ 512.

    Registers:
        digit (1 digit): Holds a before, and factor·a after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 5, step 3, where U_α does this to each digit.
        The gate P_k of appendix A is the case factor = 1/k.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(5, [4])
        >>> _ = circuit.append(MultiplyGate(5, 2), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(3,)]
    """

    def __init__(self, p: int, factor: int, *, construction: str = "auto") -> None:
        self.p = p = checks.prime(p)
        self.factor = factor = checks.unit("factor", factor, p)
        choice = Construction(construction)
        bits = digit_bits(p)
        self._arithmetic = choice.is_arithmetic("multiply", p)
        # The count does not depend on the factor, so every branch of a round has the same width.
        ancillas = bits + FanAddGate(p, [factor], bits).num_ancillas if self._arithmetic else 0
        super().__init__(f"multiply_p{p}_{factor}{choice.suffix}", bits, ancillas, f"×{factor}")
        self._offer_dense(choice, p, p, factor, construction="dense")

    def _description(self) -> Description:
        formula = f"|a> → |{self.factor}·a>"
        return on_digits_described("multiplication", self.p, formula, digit="a, then the product")

    def _moves(self) -> list[Move]:
        return [Move("scale", FIRST, self.factor)]

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        if self.factor == 1:
            return
        if not self._arithmetic:
            yield DigitGate("multiply", p, self.factor), range(bits)
            return
        value, result, spare = split(self.num_qubits, bits, bits)
        yield on(scaled_add(p, self.factor), value, result, spare=spare)
        yield on(scaled_add(p, -pow(self.factor, -1, p) % p), result, value, spare=spare)
        yield from move_bits(result, value)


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

    def _description(self) -> Description:
        formula = f"|a> → ω^({self.exponent}·a) |a>"
        return on_digits_described("clock gate", self.p, formula, digit="a")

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
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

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
        self._offer_dense(choice, p, p, amount, construction="dense")

    def _description(self) -> Description:
        formula = f"|a> → |a + {self.amount}>"
        return on_digits_described("shift gate", self.p, formula, digit="a, then the sum")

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

    def _description(self) -> Description:
        formula = f"|a, b> → ω^({self.factor}·a·b) |a, b>"
        return on_digits_described("controlled phase", self.p, formula, first="a", second="b")

    def _moves(self) -> list[Move]:
        return [Move("phase", FIRST, self.factor, SECOND)]

    def _steps(self) -> Steps:
        yield product_phase(self.p, self.factor), range(self.num_qubits)


class QuadraticPhaseGate(WeylGate):
    """A phase that is quadratic in a digit: |a> → ω^(factor·a²) |a>.

    For odd p, it plays the part of S. For p = 2 it is only Z^factor, and :class:`SqrtZGate` is S.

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

    def _description(self) -> Description:
        formula = f"|a> → ω^({self.factor}·a·a) |a>"
        return on_digits_described("quadratic phase", self.p, formula, digit="a")

    def _moves(self) -> list[Move]:
        if self.p == 2:
            return [Move("clock", FIRST, self.factor)]
        return [Move("phase", FIRST, self.factor, FIRST)]

    def _steps(self) -> Steps:
        yield digit_phase(self.p, (self.factor, (0, 0))), range(self.num_qubits)


class SqrtZGate(WeylGate):
    """S on a qubit: |a> → i^a |a>. Unlike Qiskit's, it runs on the stabilizer engine.

    Registers:
        digit (1 digit): Holds a before and after. Only the phase changes.

    Reference:
        Not in Krovi and Rötteler, arXiv:0810.3695. It is here so that every Clifford gate for p = 2
        can be built.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(2, [1])
        >>> _ = circuit.append(SqrtZGate(), circuit.qubits)
        >>> digits.amplitudes(2, circuit)
        {(1,): 1j}
    """

    def __init__(self) -> None:
        self.p = 2
        super().__init__("sqrt_z", 1, 0, "S")

    def _description(self) -> Description:
        return on_digits_described("S gate", 2, "|a> → i^a |a>", digit="a")

    def _moves(self) -> list[Move]:
        return [Move("sqrt_z", FIRST)]

    def _steps(self) -> Steps:
        yield SGate(), [0]


class PadGate(WeylGate):
    """ω^(-shifts·g) on the digits of g."""

    def __init__(self, p: int, shifts: Array) -> None:
        self.p = p
        self.shifts = shifts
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
