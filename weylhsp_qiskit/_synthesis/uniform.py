"""Preparing the uniform superposition, which is far cheaper than a Fourier gate on |0>."""

from __future__ import annotations

import numpy as np
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from .._algebra.group import digit_bits
from .gate import WeylGate, expand
from .moves import Move
from .steps import Steps, digits_of, steps_of


class UniformGate(WeylGate):
    """|0> → the uniform superposition of 0..p-1, on each of ``count`` digits."""

    def __init__(self, p: int, count: int = 1) -> None:
        self.p, self.count = p, count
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
            yield operation.control(1, annotated=False), [0, *(wire + 1 for wire in wires)]
