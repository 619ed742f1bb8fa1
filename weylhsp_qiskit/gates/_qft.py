"""The Fourier transform over the Weyl-Heisenberg group, by the recursion of appendix A."""

from __future__ import annotations

import numpy as np
from qiskit.circuit.library import XGate

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._base import checks
from .._base.defaults import DEFAULT_ERROR
from .._synthesis.construction import Construction
from .._synthesis.digit import DigitGate
from .._synthesis.gate import WeylGate, fourier_error
from .._synthesis.inversion import DivideGate, record_bits
from .._synthesis.label_control import LabelFrame, controlled_fourier
from .._synthesis.modular import ControlledModAddGate
from .._synthesis.moves import Move, all_nonzero, dividing
from .._synthesis.phase import product_phase
from .._synthesis.steps import Steps, around, group_wires, on, split
from ._cyclic import FourierGate
from ._recursion import Figure, fourier_if, recording


def _dense_steps(group: WeylHeisenbergGroup, num_qubits: int) -> Steps:
    """Transform z, and then one qudit after another.

    For k = 0 the row register holds F·x. Otherwise it holds x + b, which is F†·ω^(x·b)·F·x. So both
    start with F.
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
    """One step of the recursion. Qubits: [k = 0], the record of k (or of 1), x, y, ancillas."""

    def __init__(self, fourier: FourierGate) -> None:
        self.fourier, self.p = fourier, fourier.p
        bits = digit_bits(self.p)
        ancillas = max(bits + fourier.num_ancillas, DivideGate(self.p).num_ancillas)
        name = f"qft_step_{fourier.name.removeprefix('whsp_')}"
        super().__init__(name, 1 + record_bits(self.p) + 2 * bits, ancillas, "U")

    def _steps(self) -> Steps:
        p, bits, is_zero = self.p, digit_bits(self.p), 0
        _, record, x, y, spare = split(self.num_qubits, 1, record_bits(p), bits, bits)
        yield on(self.fourier, y, spare=spare)
        yield on(DivideGate(p), record, y, spare=spare)
        yield from fourier_if(is_zero, self.fourier, x, spare)
        yield on(ControlledModAddGate(p), [is_zero], y, x, spare=spare)
        yield XGate(), [is_zero]


class WeylQFTGate(WeylGate):
    """The Fourier transform over the Weyl-Heisenberg group G.

    It takes |x, y, z> to a sum of states |a, b, k>, with these amplitudes:

    - k = 0: ω^(a·x + b·y) / p^(n+1/2). Here (a, b) names an irrep of dimension 1.
    - k ≠ 0: ω^(k(z + b·y)) / p^((n+1)/2) if a = x + b, and else 0. Here (a, b) names an entry of
      the matrix ρ_k.

    Args:
        group: The group G.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 257. "paper"
            decomposes into the gates on digits that appendix A draws, each built as by "auto". It
            is the same unitary, and takes more gates.
        error: As for :class:`FourierGate`. The arithmetic construction holds 2n + 1 of those, and
            their errors add up.

    Raises:
        InputError: If ``group`` is not a group, ``construction`` is unknown, or ``error`` is out of
            range.
        LimitError: If the construction is "dense" and p ≥ 512.

    Registers:
        x (n digits): Holds x before. After, it is the row register, and holds a.
        y (n digits): Holds y before. After, it is the column register, and holds b.
        z (1 digit): Holds z before, and the label k after.
        ancillas (``num_ancillas`` qubits): Hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 3 for the definition, and appendix A for the
        circuit, which has z first.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, digits
        >>> circuit = digits.basis_state(2, [1, 0, 0])
        >>> _ = circuit.append(WeylQFTGate(WeylHeisenbergGroup(2, 1)), circuit.qubits)
        >>> [(a, b) for a, b, k in digits.amplitudes(2, circuit) if k == 1]
        [(0, 1), (1, 0)]
    """

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        *,
        construction: str = "auto",
        error: float = DEFAULT_ERROR,
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        choice, p = Construction.for_qft(construction, error), group.p
        self._figure, self._qudit, ancillas = None, None, LabelFrame.ancillas(p)
        if choice.is_figure:
            self._figure = Figure(p, choice)
            ancillas = self._figure.num_ancillas
        elif choice.is_arithmetic("qft", p):
            self._qudit = _ArithmeticQuditGate(FourierGate(p, **choice.options))
            ancillas = 1 + record_bits(p) + self._qudit.num_ancillas
        self._fourier_error = fourier_error(FourierGate(p, **choice.options))
        name = f"qft{'_paper' if choice.is_figure else ''}_p{p}_n{group.n}{choice.suffix}"
        super().__init__(name, group.num_digits * group.qubits_per_digit, ancillas, "QFT_G")

    def _moves(self) -> list[Move]:
        (x, y), z = np.arange(2 * self.group.n).reshape(2, -1), 2 * self.group.n
        return [
            Move("fourier", np.append(y, z)),
            dividing(y, z, self.group.p),
            Move("fourier", x, lambda k: 1 - all_nonzero(k), labels=(z,)),
            Move("add", x, all_nonzero, y, labels=(z,)),
        ]

    def _steps(self) -> Steps:
        if self._figure:
            yield from self._figure.steps(self.group, self.num_qubits)
            return
        if self._qudit is None:
            yield from _dense_steps(self.group, self.num_qubits)
            return
        p = self.group.p
        qudits, z, ancillas = group_wires(self.group, self.num_qubits)
        is_zero, record, spare = split(ancillas, 1, record_bits(p))
        yield on(self._qudit.fourier, z, spare=spare)
        yield from around(
            recording(p, z, is_zero[0], record, spare),
            (on(self._qudit, is_zero, record, x, y, spare=spare) for x, y in qudits),
        )
