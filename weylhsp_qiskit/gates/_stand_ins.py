"""The stand-ins of the default round. Each is a gate of the paper, less what it does not need."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import Instruction, Reset
from qiskit.circuit.library import CCXGate, CXGate, RCCXGate, SdgGate, XGate

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._algebra.label_roots import root, roots
from .._field import Array
from .._synthesis.construction import Construction, require_dense
from .._synthesis.digit import DigitGate
from .._synthesis.gate import OracleGate, WeylGate, fourier_error
from .._synthesis.label_control import LabelFrame, conjunction, controlled_fourier
from .._synthesis.moves import Move, all_nonzero, dividing
from .._synthesis.phase import product_phase
from .._synthesis.steps import (
    Step,
    Steps,
    Wires,
    circuit_of,
    digit_pairs,
    digits_of,
    each,
    group_wires,
    on,
    split,
    undo,
)
from ._columns import UAlphaGate
from ._cyclic import FourierGate, SumGate

# The second copy scales by s(-l), so that the two labels end up opposite.
SIGNS = {1: 1, 2: -1}


def require_label_control(p: int) -> None:
    require_dense(p, "a round that reads its own labels", "give labels=(k, l) (--labels K L)")


class SamplingGate(WeylGate):
    """QFT_G without its last step for k ≠ 0, which adds the column b to the row register.

    That step is F†·ω^(x·b) on the row register x, which is measured next. The F† only changes the
    basis of a register that tells nothing, and the phase is then a known Z on the column, which
    decoding applies instead.
    """

    def __init__(self, group: WeylHeisenbergGroup) -> None:
        self.group = group
        width = group.num_digits * group.qubits_per_digit
        super().__init__(f"sampling_qft_p{group.p}_n{group.n}", width, 0, "QFT_G stand-in")

    def _moves(self) -> list[Move]:
        n, digits = self.group.n, np.arange(self.group.num_digits)
        return [Move("fourier", digits), dividing(digits[n:-1], 2 * n, self.group.p)]

    def _steps(self) -> Steps:
        p = self.group.p
        require_label_control(p)
        qudits, z, spare = group_wires(self.group, self.num_qubits)
        fourier, frame = DigitGate("fourier", p), LabelFrame(p, z, spare, flagged=False)
        yield fourier, z
        yield from frame.enter()
        for x, y in qudits:
            yield fourier, x
            yield from frame.fourier_and_divide(y)
        yield from frame.leave()


class LabelChangeGate(WeylGate):
    """|u, k> → |s(sign·k)·u, k>: one copy's share of U_α."""

    def __init__(self, group: WeylHeisenbergGroup, sign: int) -> None:
        self.group, self.sign = group, sign % group.p
        width = (group.n + 1) * group.qubits_per_digit
        name = f"label_change_p{group.p}_n{group.n}_{self.sign}"
        super().__init__(name, width, LabelFrame.ancillas(group.p), "U_α stand-in")

    def _moves(self) -> list[Move]:
        p, n = self.group.p, self.group.n

        def root_of(label: Array) -> Array:
            return roots(field.multiply(label, self.sign, p), p)[0]

        return [Move("scale", np.arange(n), root_of, labels=(n,))]

    def _steps(self) -> Steps:
        p, bits = self.group.p, self.group.qubits_per_digit
        require_label_control(p)
        if p <= 3:
            return  # s is 1 everywhere.
        column, label, spare = split(self.num_qubits, self.group.n * bits, bits)
        frame = LabelFrame(p, label, spare, self.sign)
        yield from frame.enter()
        for digit in digits_of(column, bits):
            yield from frame.multiply_by_root(digit)
        yield from frame.leave()


class PairGate(WeylGate):
    """|u, v> → p^(-n/2) Σ_w ω^(v·w) |u + v, w>: U_CG for k + l = 0, up to a renaming of the
    outcomes and a phase."""

    def __init__(self, group: WeylHeisenbergGroup, choice: Construction) -> None:
        self.group = group
        self._sum = SumGate(group.p, construction=choice.name)
        self._fourier = FourierGate(group.p, **choice.options)
        self._fourier_error = fourier_error(self._fourier)
        super().__init__(
            f"pair_p{group.p}_n{group.n}{choice.suffix}",
            2 * group.n * group.qubits_per_digit,
            max(self._sum.num_ancillas, self._fourier.num_ancillas),
            "U_CG stand-in",
        )

    def _moves(self) -> list[Move]:
        u, v = np.arange(2 * self.group.n).reshape(2, -1)
        return [Move("add", u, 1, v), Move("fourier", v)]

    def _steps(self) -> Steps:
        pairs, spare = digit_pairs(self.group, self.num_qubits)
        for u, v in pairs:
            yield on(self._sum, v, u, spare=spare)
            yield on(self._fourier, v, spare=spare)


class ControlledPairGate(WeylGate):
    """:class:`PairGate` if both labels are nonzero, which it records in an empty qubit.

    Qubits: u, v, k, l, that flag, then ancillas. A column with label 0 is a sample as it stands.
    """

    def __init__(self, group: WeylHeisenbergGroup) -> None:
        self.group, self._traced = group, ("both", 1)
        width = (2 * group.n + 2) * group.qubits_per_digit + 1
        super().__init__(
            f"c_pair_p{group.p}_n{group.n}", width, 2 if group.p > 3 else 0, "U_CG stand-in"
        )

    def _nonzero(self, label: Wires, spare: Wires) -> tuple[list[Step], int]:
        if self.group.p <= 3:
            # Both bits are never 1, so their OR is their XOR.
            return [(CXGate(), label)] if len(label) == 2 else [], label[-1]
        flips = list(each(XGate(), label))
        return [*flips, *conjunction(label, spare[0]), (XGate(), spare[:1])], spare[0]

    def _moves(self) -> list[Move]:
        n = self.group.n
        (u, v), labels = np.arange(2 * n).reshape(2, -1), (2 * n, 2 * n + 1)
        return [
            Move("add", u, all_nonzero, v, labels),
            Move("fourier", v, all_nonzero, labels=labels),
        ]

    def _steps(self) -> Steps:
        p, bits = self.group.p, digit_bits(self.group.p)
        require_label_control(p)
        pairs, rest = digit_pairs(self.group, self.num_qubits)
        k, l, (paired,), spare = split(rest, bits, bits, 1)
        (first, k_flag), (second, l_flag) = self._nonzero(k, spare), self._nonzero(l, spare[1:])
        yield from first + second
        yield RCCXGate(), [k_flag, l_flag, paired]
        yield SdgGate(), [paired]
        yield from undo(first + second)
        fourier = DigitGate("fourier", p)
        for u, v in pairs:
            if p == 2:
                yield on(CCXGate(), [paired], v, u)
            else:
                yield fourier, u
                yield on(product_phase(p, controlled=True), [paired], v, u)
                yield fourier.inverse(), u
            yield from controlled_fourier(p, paired, v)


def column_scale(p: int, k: int, sign: int) -> int:
    """Return s(sign·k)/k, by which a round multiplies a column with label k, or 1 for label 0."""
    return root(sign * k % p, p)[0] * pow(k or 1, -1, p) % p


def branch_gate(group: WeylHeisenbergGroup, k: int, sign: int, choice: Construction) -> UAlphaGate:
    """For a known label k ≠ 0, return what is left of :class:`SamplingGate` and
    :class:`LabelChangeGate` after F on every digit."""
    return UAlphaGate(group, column_scale(group.p, k, sign), construction=choice.name)


class StreamedOracle(Instruction):
    """An oracle that writes each digit of its output in turn to one digit, and resets it."""

    def __init__(self, oracle: OracleGate) -> None:
        self.oracle, group, self.num_ancillas = oracle, oracle.group, oracle.num_ancillas
        width = (group.num_digits + 1) * group.qubits_per_digit + oracle.num_ancillas
        super().__init__(f"{oracle.name}_streamed", width, 0, [], label="U_f")

    def _steps(self) -> Steps:
        bits, count = self.oracle.group.qubits_per_digit, self.oracle.group.num_digits
        element, output, spare = split(self.num_qubits, count * bits, bits)
        g = digits_of(element, bits)
        for index in range(count):
            if steps := list(self.oracle.output_digit_steps(index, g, output, spare)):
                yield from steps
                yield from each(Reset(), output)

    def _define(self) -> None:
        self.definition = circuit_of(self.name, self.num_qubits, self._steps())
