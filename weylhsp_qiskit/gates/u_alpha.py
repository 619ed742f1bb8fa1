"""U_α, which changes a copy's label: step 3 of the paper's section 5."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qiskit.circuit import Instruction

from ..base import checks
from ..groups.group import WeylHeisenbergGroup
from .digit_gates import MultiplyGate
from .steps import (
    Move,
    Steps,
    digits_of,
    on,
    split,
)
from .weyl_gate import Construction, Description, GateRegister, WeylGate


class UAlphaGate(WeylGate):
    """The label change U_α: |u> → |αu>, on a column register.

    It turns the label k into k/α², since U_α ρ_k(x, y, z) U_α† = ρ_(k/α²)(αx, αy, α²z).

    Args:
        group: The group G.
        alpha: The factor α, nonzero mod p.
        construction: As for :class:`MultiplyGate`, which acts on each digit.

    Raises:
        InputError: If ``group`` is not a group, ``alpha`` is 0 mod p, or ``construction`` is
            unknown.
        LimitError: If the construction is "dense" and p ≥ 512.

    Registers:
        column (n digits): Holds u before, and αu after.
        anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 5, step 3.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, digits
        >>> circuit = digits.basis_state(5, [1, 3])
        >>> _ = circuit.append(UAlphaGate(WeylHeisenbergGroup(5, 2), 2), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(2, 1)]
    """

    _shows_parts = True

    def __init__(
        self, group: WeylHeisenbergGroup, alpha: int, *, construction: str = "auto"
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        self.alpha = checks.unit("alpha", alpha, group.p)
        choice = Construction(construction)
        self._multiply = MultiplyGate(group.p, self.alpha, construction=construction)
        super().__init__(
            f"u_alpha_p{group.p}_n{group.n}_{self.alpha}{choice.suffix}",
            group.n * group.qubits_per_digit,
            self._multiply.num_ancillas,
            f"U_α({self.alpha})",
        )
        self._offer_dense(choice, group.p, group, self.alpha, construction="dense")

    def _description(self) -> Description:
        qubits = self.group.n * self.group.qubits_per_digit
        return Description(
            f"The label change U_α, for {self.group.sizes}, α = {self.alpha}",
            ["|u> → |α·u>"],
            [GateRegister("column", qubits, "u before, and α·u after")],
        )

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        """:meta private:"""
        yield self._multiply, self.group.n

    def _moves(self) -> list[Move]:
        return [Move("scale", np.arange(self.group.n), self.alpha)]

    def _steps(self) -> Steps:
        column, spare = split(self.num_qubits, self.num_qubits - self.num_ancillas)
        for digit in digits_of(column, self.group.qubits_per_digit):
            yield on(self._multiply, digit, spare=spare)
