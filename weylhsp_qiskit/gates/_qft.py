"""The Fourier transform over the Weyl-Heisenberg group, by the recursion of appendix A."""

from __future__ import annotations

from qiskit.circuit.library import CCXGate, CXGate, XGate

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._arithmetic.inversion import inversion_registers, inversion_steps
from .._arithmetic.modular import ControlledModAddGate, ProductGate, zero_test_steps
from .._base import checks
from .._dense.digit import DigitGate
from .._dense.label_control import LabelFrame, controlled_fourier
from .._dense.phase import product_phase
from .._dense.uniform import ControlledUniformGate
from .._framework.construction import DEFAULT_ERROR, Construction
from .._framework.gate import WeylGate
from .._framework.steps import Step, Steps, move_bits, on, undo
from .._framework.wires import digits_of, group_wires, split
from ._cyclic import FourierGate


def _dense_steps(group: WeylHeisenbergGroup, num_qubits: int) -> Steps:
    """Transform z, and then one qudit after another.

    For k = 0 the row is F·x. Otherwise it is x + b, which is F†·ω^(x·b)·F·x. So both start with F.
    """
    p = group.p
    qudits, z, spare = group_wires(group, num_qubits)
    fourier, frame = DigitGate("fourier", p), LabelFrame(p, z, spare)
    yield fourier, z
    yield from frame.enter()
    for x, y in qudits:
        yield fourier, x
        yield from frame.fourier_and_divide(y)
        yield on(product_phase(p, controlled=True), [frame.nonzero], x, y)
        yield from controlled_fourier(p, frame.nonzero, x, power=-1)
    yield from frame.leave()


class _ArithmeticQuditGate(WeylGate):
    """One step of the recursion. Qubits: [k = 0], k (1 in place of 0), x, y, 1/k, ancillas.

    For p = 3, k is its own inverse and is given only once.
    """

    def __init__(self, fourier: FourierGate) -> None:
        self.fourier, self.p = fourier, fourier.p
        bits = digit_bits(self.p)
        ancillas = bits + max(fourier.num_ancillas, ProductGate(self.p).num_ancillas)
        name = f"qft_step_{fourier.name.removeprefix('whsp_')}"
        super().__init__(name, 1 + (3 + (self.p > 3)) * bits, ancillas, "U")

    def _steps(self) -> Steps:
        p, bits, is_zero = self.p, digit_bits(self.p), 0
        widths = (1, bits, bits, bits, bits * (p > 3), bits)
        _, label, x, y, inverse, scratch, spare = split(self.num_qubits, *widths)
        yield on(self.fourier, y, spare=spare)
        yield on(ProductGate(p), y, inverse or label, scratch, spare=spare)
        yield on(ProductGate(p).inverse(), scratch, label, y, spare=spare)
        yield from move_bits(scratch, y)
        # F runs on the scratch digit: on x if k = 0, else on |0>, which is then prepared back.
        swap: list[Step] = []
        for a, b in zip(x, scratch, strict=True):
            swap += [(CXGate(), [b, a]), (CCXGate(), [is_zero, a, b]), (CXGate(), [b, a])]
        yield from swap
        yield on(self.fourier, scratch, spare=spare)
        yield from swap
        yield XGate(), [is_zero]
        yield on(ControlledUniformGate(p).inverse(), [is_zero], scratch)
        yield on(ControlledModAddGate(p), [is_zero], y, x, spare=spare)
        yield XGate(), [is_zero]


class WeylQFTGate(WeylGate):
    """The Fourier transform over G. Qubits: x, y, z, then ancillas.

    It leaves the row a in place of x, the column b in place of y, and the label k in place of z.
    The amplitude is ω^(a·x + b·y) / p^(n+1/2) for k = 0, and ω^(k(z + b·y)) [a = x + b] /
    p^((n+1)/2) otherwise. ``construction`` and ``error`` are as for :class:`FourierGate`, of which
    the arithmetic construction holds 2n + 1.
    """

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        *,
        construction: str = "auto",
        error: float = DEFAULT_ERROR,
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        choice, p, bits = Construction(construction, error), group.p, group.qubits_per_digit
        self._qudit = None
        ancillas = LabelFrame.ancillas(p)
        if choice.is_arithmetic("qft", p):
            self._qudit = _ArithmeticQuditGate(FourierGate(p, **choice.options))
            ancillas = 1 + inversion_registers(p) * bits + self._qudit.num_ancillas
        name = f"qft_p{p}_n{group.n}{choice.suffix}"
        super().__init__(name, group.num_digits * bits, ancillas, "QFT_G")

    def _steps(self) -> Steps:
        if self._qudit is None:
            yield from _dense_steps(self.group, self.num_qubits)
            return
        p, bits = self.group.p, self.group.qubits_per_digit
        qudits, z, ancillas = group_wires(self.group, self.num_qubits)
        is_zero, powers, spare = split(ancillas, 1, inversion_registers(p) * bits)
        yield on(self._qudit.fourier, z, spare=spare)
        inversion, inverse = inversion_steps(p, z, digits_of(powers, bits), spare)
        setup = [*zero_test_steps(z, is_zero[0], spare), on(CXGate(), is_zero, z[:1]), *inversion]
        yield from setup
        for x, y in qudits:
            yield on(self._qudit, is_zero, z, x, y, inverse if inversion else (), spare=spare)
        yield from undo(setup)
