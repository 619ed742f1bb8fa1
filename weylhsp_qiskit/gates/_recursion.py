"""The gates of appendix A's figure, which the label digit controls."""

from __future__ import annotations

from qiskit.circuit.library import CXGate, XGate

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._synthesis.adders import swap_if, zero_test_steps
from .._synthesis.construction import Construction
from .._synthesis.digit import DigitGate
from .._synthesis.inversion import DivideGate, EuclidGate, record_bits
from .._synthesis.label_control import LabelControlledGate, LabelFrame, controlled_fourier
from .._synthesis.modular import ControlledModAddGate
from .._synthesis.phase import product_phase
from .._synthesis.steps import Steps, Wires, around, group_wires, on, split
from .._synthesis.uniform import ControlledUniformGate
from ._cyclic import FourierGate


def fourier_if(is_zero: int, fourier: FourierGate, digit: Wires, spare: Wires) -> Steps:
    """Apply F if the qubit is 1, and leave that qubit inverted.

    F runs on a scratch digit: on ``digit``, or else on |0>, which is then prepared back.
    """
    scratch, rest = split(spare, len(digit))
    yield from around(swap_if(is_zero, digit, scratch), [on(fourier, scratch, spare=rest)])
    yield XGate(), [is_zero]
    yield on(ControlledUniformGate(fourier.p).inverse(), [is_zero], scratch)


def recording(p: int, label: Wires, is_zero: int, record: Wires, spare: Wires) -> Steps:
    """Flag label 0, put 1 in its place, and record how to divide by the label."""
    yield from zero_test_steps(label, is_zero, spare)
    yield CXGate(), [is_zero, label[0]]
    yield on(EuclidGate(p), label, record, spare=spare)


class FourierIfZeroGate(LabelControlledGate):
    """|k, x> → |k> F|x> if k = 0."""

    is_open_control = True

    def __init__(self, p: int, choice: Construction) -> None:
        self._fourier = FourierGate(p, **choice.options)
        ancillas = digit_bits(p) + self._fourier.num_ancillas
        super().__init__("fourier_if_zero", p, choice, 2, ancillas, "F")

    def _steps(self) -> Steps:
        label, x, spare = split(self.num_qubits, *[digit_bits(self.p)] * 2)
        if not self._arithmetic:
            frame = LabelFrame(self.p, label, spare)
            entry = [*frame.enter(), (XGate(), [frame.nonzero])]
            return around(entry, controlled_fourier(self.p, frame.nonzero, x))
        (flag,), spare = split(spare, 1)
        inner = [*fourier_if(flag, self._fourier, x, spare), (XGate(), [flag])]
        return around(zero_test_steps(label, flag, spare), inner)


class MultiplyByLabelGate(LabelControlledGate):
    """The figure's P: |k, y> → |k, k·y> if k ≠ 0."""

    def __init__(self, p: int, choice: Construction) -> None:
        ancillas = record_bits(p) + DivideGate(p).num_ancillas
        super().__init__("multiply_by_label", p, choice, 2, ancillas, "P")

    def _steps(self) -> Steps:
        p, (label, y, spare) = self.p, split(self.num_qubits, *[digit_bits(self.p)] * 2)
        if not self._arithmetic:
            frame = LabelFrame(p, label, spare, flagged=False)
            return around(frame.enter(), frame.multiply(y))
        (flag,), record, spare = split(spare, 1, record_bits(p))
        multiplying = on(DivideGate(p).inverse(), record, y, spare=spare)
        return around(recording(p, label, flag, record, spare), [multiplying])


class SumIfNonzeroGate(LabelControlledGate):
    """The figure's V: |k, y, x> → |k, y, x + y> if k ≠ 0."""

    num_controls = 2

    def __init__(self, p: int, choice: Construction) -> None:
        ancillas = ControlledModAddGate(p).num_ancillas
        super().__init__("sum_if_nonzero", p, choice, 3, ancillas, "+")

    def _steps(self) -> Steps:
        p, (label, y, x, spare) = self.p, split(self.num_qubits, *[digit_bits(self.p)] * 3)
        if not self._arithmetic:
            frame = LabelFrame(p, label, spare)
            phase = on(product_phase(p, controlled=True), [frame.nonzero], y, x)
            return around([*frame.enter(), (DigitGate("fourier", p), x)], [phase])
        (flag,), spare = split(spare, 1)
        entry = [*zero_test_steps(label, flag, spare), (XGate(), [flag])]
        return around(entry, [on(ControlledModAddGate(p), [flag], y, x, spare=spare)])


class Figure:
    """QFT_G = U·QFT_G' for the group G' with one qudit less, unrolled as the figure has it."""

    def __init__(self, p: int, choice: Construction) -> None:
        self.gates = (
            FourierGate(p, **choice.options),
            FourierIfZeroGate(p, choice),
            MultiplyByLabelGate(p, choice),
            SumIfNonzeroGate(p, choice),
        )
        self.num_ancillas = max(gate.num_ancillas for gate in self.gates)

    def steps(self, group: WeylHeisenbergGroup, num_qubits: int) -> Steps:
        fourier, fourier_if_zero, multiply, add = self.gates
        qudits, z, spare = group_wires(group, num_qubits)
        yield on(fourier, z, spare=spare)
        for x, y in reversed(qudits):
            yield on(fourier_if_zero, z, x, spare=spare)
            yield on(multiply, z, y, spare=spare)
            yield on(fourier, y, spare=spare)
        for x, y in reversed(qudits):
            yield on(add, z, y, x, spare=spare)
