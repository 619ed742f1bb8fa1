"""Measuring a digit in the Fourier basis, without a unitary Fourier gate of order p.

The digit a is repeated as Σ_j w_j |a + jp> over 2^m values of j. A binary Fourier transform on all
t qubits then peaks at the multiples of 2^t/p. The weights are a sine window, whose peaks are so
narrow that the nearest multiple is wrong with probability below 4^(1-m).
"""

from __future__ import annotations

import math

from qiskit.circuit.library import HGate, PhaseGate

from .._algebra.group import digit_bits
from .estimation import BinaryFourierGate
from .gate import WeylGate
from .modular import ReduceGate
from .steps import Steps, Wires, on, split

_LEAST_EXTRA_BITS = 3


def extra_bits_for(error: float) -> int:
    return max(_LEAST_EXTRA_BITS, math.ceil(1 - math.log(error, 4)))


def _sine_window(wires: Wires) -> Steps:
    """Prepare Σ_j sin(π(j + ½)/2^m) |j>, as the sum of two neighbouring Fourier modes."""
    step = math.pi / 2 ** len(wires)
    yield HGate(), wires[-1:]
    yield PhaseGate(math.pi + step), wires[-1:]
    yield on(BinaryFourierGate(len(wires)), wires[::-1])
    yield from ((PhaseGate(-step * 2**place), [wire]) for place, wire in enumerate(wires))


class WideFourierGate(WeylGate):
    """Qubits: the digit, ``extra_bits`` qubits in |0>, then ancillas.

    Read with its first qubit highest, the outcome times p/2^t rounds to that of F and a
    measurement.
    """

    def __init__(self, p: int, extra_bits: int) -> None:
        self.p, self.extra_bits = p, extra_bits
        name = f"wide_fourier_p{p}_m{extra_bits}"
        super().__init__(name, digit_bits(p) + extra_bits, ReduceGate(p).num_ancillas, "F")

    def _own_error(self) -> float:
        return 4.0 ** (1 - self.extra_bits)

    def _steps(self) -> Steps:
        bits = digit_bits(self.p)
        number, spare = split(self.num_qubits, bits + self.extra_bits)
        yield from _sine_window(number[bits:])
        # Long division by p, run backwards. It takes NOT(j), under which the window is symmetric.
        for low in range(self.extra_bits):
            yield on(ReduceGate(self.p).inverse(), number[low : low + bits + 1], spare=spare)
        yield on(BinaryFourierGate(len(number)), number)
