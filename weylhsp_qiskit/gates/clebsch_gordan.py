"""U_CG, the Clebsch-Gordan transform of the paper's section 4: step 4 of section 5."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qiskit.circuit import Instruction

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..groups.group import WeylHeisenbergGroup
from .digit_gates import ControlledPhaseGate, FourierGate, SumGate
from .steps import (
    Move,
    Steps,
    Wires,
    digit_pairs,
    on,
)
from .weyl_gate import Construction, Description, GateRegister, WeylGate


class ClebschGordanGate(WeylGate):
    """The Clebsch-Gordan transform U_CG, which splits ρ_k ⊗ ρ_l into irreps.

    It acts on two column registers, in one of three ways:

    - k + l ≠ 0: |u, v> → |u - v, (ku + lv)/(k + l)>.
    - k + l = 0, odd p: |u, v> → p^(-n/2) Σ_w ω^((l/2)(u + v)·w) |u - v, w>.
    - p = 2: |u, v> → 2^(-n/2) Σ_w (-1)^(v·w) |u + v, w>.

    Args:
        group: The group G.
        k: The label of the first column register, nonzero mod p.
        l: The label of the second column register, nonzero mod p.
        construction: As for :class:`SumGate` and :class:`FourierGate`, which are its parts.
        error: As for :class:`FourierGate`. The gate holds n of those if k + l = 0, and else none.

    Raises:
        InputError: If ``group`` is not a group, a label is 0 mod p, ``construction`` is unknown, or
            ``error`` is out of range.
        LimitError: If the construction is "dense" and p ≥ 512.

    Registers:
        first (n digits): Holds u before, and u - v after.
        second (n digits): Holds v before. After, it holds w if k + l = 0, and else
            (ku + lv)/(k + l).
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 4. It is step 4 of section 5, whose end has the
        case p = 2. The paper leaves out the factor p^(-n/2).

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, digits
        >>> circuit = digits.basis_state(3, [2, 1])
        >>> _ = circuit.append(ClebschGordanGate(WeylHeisenbergGroup(3, 1), 1, 2), circuit.qubits)
        >>> list(digits.amplitudes(3, circuit))
        [(1, 0), (1, 1), (1, 2)]
    """

    _shows_parts = True

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        k: int,
        l: int,
        *,
        construction: str = "auto",
        error: float = DEFAULT_ERROR,
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        choice = Construction(construction, error)
        p = group.p
        self.k = k = checks.unit("k", k, p)
        self.l = l = checks.unit("l", l, p)
        self._subtract = SumGate(p, -1, construction=construction)
        self._second: WeylGate = (
            SumGate(p, k * pow(k + l, -1, p), construction=construction)
            if (k + l) % p
            else FourierGate(p, l, **choice.options)
        )
        self._phase = ControlledPhaseGate(p, l * (p + 1) // 2)
        self.fourier_error = self._second.fourier_error
        super().__init__(
            f"u_cg_p{p}_n{group.n}_{k}_{l}{choice.suffix}",
            2 * group.n * group.qubits_per_digit,
            max(self._subtract.num_ancillas, self._second.num_ancillas),
            f"U_CG({k},{l})",
        )
        self._offer_dense(choice, p, group, k, l, construction="dense")

    def _description(self) -> Description:
        p = self.group.p
        formula = "|u, v> → p^(-n/2) Σ_w ω^((l/2)(u + v)·w) |u - v, w>"
        after = "w"
        if (self.k + self.l) % p:
            after = "(k·u + l·v)/(k + l)"
            formula = f"|u, v> → |u - v, {after}>"
        elif p == 2:
            formula = "|u, v> → 2^(-n/2) Σ_w (-1)^(v·w) |u - v, w>"
        qubits = self.group.n * self.group.qubits_per_digit
        labels = f"k = {self.k}, l = {self.l}"
        return Description(
            f"The Clebsch-Gordan transform U_CG, for {self.group.sizes}, {labels}",
            [formula],
            [
                GateRegister("first", qubits, "the column u before, and u - v after"),
                GateRegister("second", qubits, f"the column v before, and {after} after"),
            ],
        )

    def _moves(self) -> list[Move]:
        p = self.group.p
        k = self.k
        l = self.l
        u, v = np.arange(2 * self.group.n).reshape(2, -1)
        difference = Move("add", u, p - 1, v)
        if (k + l) % p:
            return [difference, Move("add", v, k * pow(k + l, -1, p) % p, u)]
        phase = Move("phase", u, 0 if p == 2 else l * (p + 1) // 2 % p, v)
        return [difference, Move("scale", v, l), Move("fourier", v), phase]

    def _on_one_qudit(self, u: Wires, v: Wires, spare: Wires) -> Steps:
        p = self.group.p
        yield on(self._subtract, v, u, spare=spare)
        if (self.k + self.l) % p:
            yield on(self._second, u, v, spare=spare)
            return
        # (l/2)(u + v)w = l·v·w + (l/2)(u - v)w.
        yield on(self._second, v, spare=spare)
        if p > 2:
            yield on(self._phase, u, v)

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        """:meta private:"""
        return ((gate, self.group.n) for gate, _ in self._on_one_qudit((), (), ()))

    def _steps(self) -> Steps:
        pairs, spare = digit_pairs(self.group, self.num_qubits)
        for u, v in pairs:
            yield from self._on_one_qudit(u, v, spare)
