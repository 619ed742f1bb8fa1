"""The Fourier transform over G: the paper's section 3, built as in its appendix A.

It is recursive. QFT_G is the transform for one qudit less, and then a gate U on the next qudit.
With no qudit, it is F on z, which gives the label k.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from qiskit.circuit import Instruction

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..groups.group import WeylHeisenbergGroup, digit_bits
from .digit_gates import FourierGate
from .steps import Move, Step, Steps, Wires, all_nonzero, around, dividing, group_wires, on, split
from .synthesis.dense_blocks import LabelFrame
from .synthesis.qft_parts import (
    ArithmeticQuditGate,
    DenseQuditGate,
    FourierIfZeroGate,
    MultiplyByLabelGate,
    SumIfNonzeroGate,
    recording,
)
from .synthesis.reversible import record_bits
from .weyl_gate import (
    BoxGate,
    Construction,
    Description,
    GateRegister,
    WeylGate,
    element_registers,
)


class RecursionStepGate(WeylGate):
    """The paper's U. It is F on x and on y if k = 0, and else F with the multiplier k on y, and
    then V, which adds y to x. Qubits: k, x, y, then ancillas."""

    _shows_parts = True

    def __init__(self, p: int, choice: Construction) -> None:
        self.p = p
        self._gates = (
            FourierIfZeroGate(p, choice),
            MultiplyByLabelGate(p, choice),
            FourierGate(p, **choice.options),
            SumIfNonzeroGate(p, choice),
        )
        ancillas = max(gate.num_ancillas for gate in self._gates)
        super().__init__(f"qft_u_p{p}{choice.suffix}", 3 * digit_bits(p), ancillas, "U")

    def _description(self) -> Description:
        bits = digit_bits(self.p)
        holds = {"z": "the label k", "x": "x before, and a after", "y": "y before, and b after"}
        return Description(
            f"The step U of the recursive QFT, for p = {self.p}",
            [
                "|0, x, y> → (1/p) Σ_(a,b) ω^(a·x + b·y) |0, a, b>",
                "|k, x, y> → p^(-1/2) Σ_b ω^(k·b·y) |k, x + b, b> for k ≠ 0",
            ],
            [GateRegister(name, bits, text) for name, text in holds.items()],
        )

    def on_wires(self, k: Wires, x: Wires, y: Wires, spare: Wires) -> list[Step]:
        fourier_if_zero, multiply, fourier, add = self._gates
        return [
            on(fourier_if_zero, k, x, spare=spare),
            on(multiply, k, y, spare=spare),
            on(fourier, y, spare=spare),
            on(add, k, y, x, spare=spare),
        ]

    def _steps(self) -> Steps:
        return iter(self.on_wires(*split(self.num_qubits, *[digit_bits(self.p)] * 3)))


class WeylQFTGate(WeylGate):
    """The Fourier transform over the Weyl-Heisenberg group G.

    It takes |x, y, z> to a sum of states |a, b, k>, with these amplitudes:

    - k = 0: ω^(a·x + b·y) / p^(n+1/2). Here (a, b) names an irrep of dimension 1.
    - k ≠ 0: ω^(k(z + b·y)) / p^((n+1)/2) if a = x + b, and else 0. Here (a, b) names an entry of
      the matrix ρ_k.

    Args:
        group: The group G.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 67, around
            Fourier gates that choose for themselves. "recursive" is the equation of appendix A:
            its definition is this gate for n - 1, and then U. "paper" is the figure there, with
            every U opened. Both switch at the same prime, and all are the same unitary.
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
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 3 for the definition, and appendix A for the
        circuit, which has z first.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, digits
        >>> circuit = digits.basis_state(2, [1, 0, 0])
        >>> _ = circuit.append(WeylQFTGate(WeylHeisenbergGroup(2, 1)), circuit.qubits)
        >>> [(a, b) for a, b, k in digits.amplitudes(2, circuit) if k == 1]
        [(0, 1), (1, 0)]
        >>> qft = WeylQFTGate(WeylHeisenbergGroup(3, 4), construction="recursive")
        >>> [step.label for step in qft.circuit()]
        ['QFT_G(n=3)', 'U']
    """

    _shows_parts = True

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        *,
        construction: str = "auto",
        error: float = DEFAULT_ERROR,
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        self._choice = choice = Construction.for_qft(construction, error)
        p = group.p
        is_arithmetic = choice.is_arithmetic("qft", p)
        is_dense = not is_arithmetic and not choice.qft_form
        self._fourier = FourierGate(
            p, construction="dense" if is_dense else choice.name, error=error
        )
        self.fourier_error = self._fourier.fourier_error
        # The paper's U reads the label. The cheaper ones read an encoding of it, made just once.
        self._u: WeylGate
        self._encoding_qubits = 0
        if choice.qft_form:
            self._u = RecursionStepGate(p, choice)
        elif is_arithmetic:
            self._u = ArithmeticQuditGate(self._fourier)
            self._encoding_qubits = 1 + record_bits(p)
        else:
            self._u = DenseQuditGate(p)
            self._encoding_qubits = LabelFrame.ancillas(p)
        stem = f"qft_{choice.qft_form}".rstrip("_")
        super().__init__(
            f"{stem}_p{p}_n{group.n}{choice.suffix}",
            group.num_digits * group.qubits_per_digit,
            self._encoding_qubits + self._u.num_ancillas,
            f"QFT_G(n={group.n})" if choice.qft_form == "recursive" else "QFT_G",
        )
        self._offer_dense(choice, p, group, construction="dense")

    def _description(self) -> Description:
        return Description(
            f"The Fourier transform QFT_G, for {self.group.sizes}",
            [
                "|x, y, z> → p^(-n-1/2) Σ_(a,b) ω^(a·x + b·y) |a, b, 0>",
                "          + p^(-(n+1)/2) Σ_(k≠0,b) ω^(k(z + b·y)) |x + b, b, k>",
            ],
            element_registers(
                self.group,
                x="x before, and the row index a after",
                y="y before, and the column b after",
                z="z before, and the label k after",
            ),
        )

    def _moves(self) -> list[Move]:
        x, y = np.arange(2 * self.group.n).reshape(2, -1)
        z = 2 * self.group.n
        return [
            Move("fourier", np.append(y, z)),
            dividing(y, z, self.group.p),
            Move("fourier", x, lambda k: 1 - all_nonzero(k), labels=(z,)),
            Move("add", x, all_nonzero, y, labels=(z,)),
        ]

    def _encoding(self, z: Wires, ancillas: Wires) -> tuple[list[Step], Wires]:
        """Return the steps that encode the label, and the wires that U then reads it from."""
        p = self.group.p
        encoded, spare = split(ancillas, self._encoding_qubits)
        if isinstance(self._u, ArithmeticQuditGate):
            steps = partial(recording, p, z, encoded[0], encoded[1:], spare)
            name = f"record_label_p{p}_a{len(ancillas)}"
            return [on(BoxGate(name, "encode k", [*z, *ancillas], steps), z, ancillas)], encoded
        wires = [*z, *encoded]
        if self._choice.qft_form or p == 2:
            return [], wires
        box = BoxGate(f"encode_label_p{p}", "encode k", wires, LabelFrame(p, z, encoded).enter)
        return [(box, wires)], wires

    def _unrolled(self, qudits: list[tuple[Wires, Wires]], z: Wires, ancillas: Wires) -> Steps:
        spare = ancillas[self._encoding_qubits :]
        encoding, label = self._encoding(z, ancillas)
        yield on(self._fourier, z, spare=spare)
        yield from around(encoding, (on(self._u, label, x, y, spare=spare) for x, y in qudits))

    def _as_in_the_figure(self, u: RecursionStepGate) -> Steps:
        qudits, z, spare = group_wires(self.group, self.num_qubits)
        opened = [u.on_wires(z, x, y, spare) for x, y in reversed(qudits)]
        yield on(self._fourier, z, spare=spare)
        for steps in opened:
            yield from steps[:-1]
        yield from (steps[-1] for steps in opened)

    def _steps(self) -> Steps:
        if isinstance(self._u, RecursionStepGate) and self._choice.qft_form == "paper":
            return self._as_in_the_figure(self._u)
        return self._unrolled(*group_wires(self.group, self.num_qubits))

    def _portable_steps(self) -> Steps:
        """Only Qiskit sees the recursion. Walking it would take a stack of depth n."""
        if self._choice.qft_form != "recursive" or self.group.n == 1:
            yield from self._steps()
            return
        (*earlier, (x, y)), z, spare = group_wires(self.group, self.num_qubits)
        smaller = WeylHeisenbergGroup(self.group.p, self.group.n - 1)
        qft = WeylQFTGate(smaller, construction="recursive", error=self._choice.error)
        xs, ys = zip(*earlier, strict=True)
        yield on(qft, *xs, *ys, z, spare=spare)
        yield on(self._u, z, x, y, spare=spare)

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        """:meta private:"""
        z, ancillas = split(
            self.group.qubits_per_digit + self.num_ancillas, self.group.qubits_per_digit
        )
        yield from ((gate, 1) for gate, _ in self._unrolled([], z, ancillas))
        yield self._u, self.group.n
