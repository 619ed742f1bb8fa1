"""The Fourier transform of order p without a dense gate: on |0>, or by estimation.

Kitaev's transform by estimation is polynomial in log p and log(1/error). It writes F|a> into a
fresh digit, and then erases a. F|a> is an eigenvector of the shift, so phase estimation with t
qubits gives m ≈ a·2^t/p, and m·p/2^t is subtracted from a in the binary Fourier basis, where no
rounding is needed. With r = 2^t/p ≥ 16, the error is at most √(8/r):

1. An estimate at distance Δ from a·r has probability at most 1/(4Δ²). For a = 0 it is exact, and
   otherwise an estimate that wraps around has Δ ≥ r.
2. The subtraction leaves an overlap A with |0>, and 1 - Re A ≤ min(2, (2π²/3)(Δ/r)²).
3. The squared error is twice the mean of 1 - Re A. Splitting the sum at Δ = √3·r/π gives at most
   7.3/r + 9.9/r², which is below 8/r.
4. Different a leave orthogonal states in the fresh digit, so the bound holds for superpositions.
"""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import ControlledGate
from qiskit.circuit.library import HGate
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate
from qiskit.synthesis import synth_qft_full

from ...groups.group import digit_bits
from ..steps import Move, Steps, digits_of, each, move_bits, on, split, steps_of, undo
from ..weyl_gate import WeylGate, expand
from .lookup import FanAddGate
from .phase import product_phase, register_phase


class UniformGate(WeylGate):
    """|0> → the uniform superposition of 0..p-1, on each of ``count`` digits."""

    def __init__(self, p: int, count: int = 1) -> None:
        self.p = p
        self.count = count
        super().__init__(f"uniform_p{p}_x{count}", count * digit_bits(p), 0, "Σ|g>")

    def _moves(self) -> list[Move]:
        return [Move("fourier", np.arange(self.count))]

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        if self.count == 1:
            return steps_of(UniformSuperpositionGate(self.p, bits).definition)
        one = UniformGate(self.p)
        return ((one, digit) for digit in digits_of(range(self.num_qubits), bits))


class ControlledUniformGate(WeylGate):
    """:class:`UniformGate` on one digit, controlled by the qubit before it."""

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"c_uniform_p{p}", 1 + digit_bits(p), 0, "Σ|g>")

    def _steps(self) -> Steps:
        for operation, wires in expand(UniformGate(self.p)):
            # Qiskit inverts a controlled gate from its base, which must not change its cost.
            base = operation
            controls = 1
            state = 1
            if isinstance(operation, ControlledGate):
                base = operation.base_gate
                controls += operation.num_ctrl_qubits
                state += operation.ctrl_state << 1
            controlled = base.control(controls, ctrl_state=state, annotated=False)
            yield controlled, [0, *(wire + 1 for wire in wires)]


class BinaryFourierGate(WeylGate):
    """The Fourier transform of order 2^bits, with its output in reversed bit order."""

    def __init__(self, bits: int) -> None:
        super().__init__(f"binary_fourier_{bits}", bits, 0, "binary F")

    def _steps(self) -> Steps:
        return steps_of(synth_qft_full(self.num_qubits, do_swaps=False))


def estimation_bits(p: int, error: float) -> int:
    return math.ceil(math.log2(8 * p / error**2))


def estimation_error(p: int, bits: int) -> float:
    return math.sqrt(8 * p / 2**bits)


class EstimatedFourierGate(WeylGate):
    """|a> → p^(-1/2) Σ ω^(multiplier·a·b) |b>, to within ``error``."""

    def __init__(self, p: int, multiplier: int, error: float) -> None:
        self.p = p
        self.multiplier = multiplier
        self.precision = estimation_bits(p, error)
        # Shifting by 1/multiplier makes the eigenvalue depend on a alone.
        self.shift = FanAddGate(p, [-pow(multiplier, -1, p) % p], self.precision)
        name = f"kitaev_p{p}_{multiplier}_t{self.precision}"
        super().__init__(name, digit_bits(p), self.shift.num_qubits, "F")

    def own_error(self) -> float:
        return estimation_error(self.p, self.precision)

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        precision = self.precision
        value, result, estimate, spare = split(self.num_qubits, bits, bits, precision)
        yield on(UniformGate(p), result)
        yield on(product_phase(p, self.multiplier), value, result)
        estimation = [
            *each(HGate(), estimate),
            on(self.shift, estimate[::-1], result, spare=spare),
            on(BinaryFourierGate(precision).inverse(), estimate),
            on(BinaryFourierGate(bits), value),
        ]
        yield from estimation
        weights = [-p << place for place in range(precision)]
        yield on(register_phase(2 ** (precision + bits), weights, bits), estimate, value[::-1])
        yield from undo(estimation)
        yield from move_bits(result, value)
