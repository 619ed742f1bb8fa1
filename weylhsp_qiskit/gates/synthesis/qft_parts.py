"""The parts of the QFT over G on qubits, where the label k controls them."""

from __future__ import annotations

from qiskit.circuit.library import CXGate, XGate

from ...groups.group import digit_bits
from ..digit_gates import FourierGate
from ..steps import (
    Steps,
    Wires,
    around,
    on,
    split,
)
from ..weyl_gate import Construction, WeylGate
from .cyclic_fourier import ControlledUniformGate
from .dense_blocks import DigitGate, LabelControlledGate, LabelFrame, controlled_fourier
from .phase import product_phase
from .reversible import (
    ControlledModAddGate,
    DivideGate,
    EuclidGate,
    record_bits,
    swap_if,
    zero_test_steps,
)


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

    symbol = "F"
    is_open_control = True

    def __init__(self, p: int, choice: Construction) -> None:
        self._fourier = FourierGate(p, **choice.options)
        ancillas = digit_bits(p) + self._fourier.num_ancillas
        super().__init__("fourier_if_zero", p, choice, 2, ancillas, "F if k = 0")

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
        p = self.p
        label, y, spare = split(self.num_qubits, *[digit_bits(self.p)] * 2)
        if not self._arithmetic:
            frame = LabelFrame(p, label, spare, flagged=False)
            return around(frame.enter(), frame.multiply(y))
        (flag,), record, spare = split(spare, 1, record_bits(p))
        multiplying = on(DivideGate(p).inverse(), record, y, spare=spare)
        return around(recording(p, label, flag, record, spare), [multiplying])


class SumIfNonzeroGate(LabelControlledGate):
    """The figure's V: |k, y, x> → |k, y, x + y> if k ≠ 0."""

    symbol = "+"
    num_controls = 2

    def __init__(self, p: int, choice: Construction) -> None:
        ancillas = ControlledModAddGate(p).num_ancillas
        super().__init__("sum_if_nonzero", p, choice, 3, ancillas, "V")

    def _steps(self) -> Steps:
        p = self.p
        label, y, x, spare = split(self.num_qubits, *[digit_bits(self.p)] * 3)
        if not self._arithmetic:
            frame = LabelFrame(p, label, spare)
            phase = on(product_phase(p, controlled=True), [frame.nonzero], y, x)
            return around([*frame.enter(), (DigitGate("fourier", p), x)], [phase])
        (flag,), spare = split(spare, 1)
        entry = [*zero_test_steps(label, flag, spare), (XGate(), [flag])]
        return around(entry, [on(ControlledModAddGate(p), [flag], y, x, spare=spare)])


class DenseQuditGate(WeylGate):
    """One step of the recursion. Qubits: the label and its flag in a ``LabelFrame``, x, y.

    For k = 0 the row register holds F·x. Otherwise it holds x + b, which is F†·ω^(x·b)·F·x. So both
    start with F.
    """

    def __init__(self, p: int) -> None:
        self.p = p
        super().__init__(f"qft_step_p{p}", 3 * digit_bits(p) + LabelFrame.ancillas(p), 0, "U")

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(p)
        label, flag, x, y = split(self.num_qubits, bits, LabelFrame.ancillas(p), bits)
        frame = LabelFrame(p, label, flag)
        yield DigitGate("fourier", p), x
        yield from frame.fourier_and_divide(y)
        yield on(product_phase(p, controlled=True), [frame.nonzero], x, y)
        yield from controlled_fourier(p, frame.nonzero, x, power=-1)


class ArithmeticQuditGate(WeylGate):
    """One step of the recursion. Qubits: [k = 0], the record of k (or of 1), x, y, ancillas."""

    def __init__(self, fourier: FourierGate) -> None:
        self.fourier = fourier
        self.p = fourier.p
        bits = digit_bits(self.p)
        ancillas = max(bits + fourier.num_ancillas, DivideGate(self.p).num_ancillas)
        name = f"qft_step_{fourier.name.removeprefix('whsp_')}"
        super().__init__(name, 1 + record_bits(self.p) + 2 * bits, ancillas, "U")

    def _steps(self) -> Steps:
        p = self.p
        bits = digit_bits(self.p)
        is_zero = 0
        _, record, x, y, spare = split(self.num_qubits, 1, record_bits(p), bits, bits)
        yield on(self.fourier, y, spare=spare)
        yield on(DivideGate(p), record, y, spare=spare)
        yield from fourier_if(is_zero, self.fourier, x, spare)
        yield on(ControlledModAddGate(p), [is_zero], y, x, spare=spare)
        yield XGate(), [is_zero]
