"""The gates on column registers: the label change U_α and the Clebsch-Gordan transform."""

from __future__ import annotations

import numpy as np

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.defaults import DEFAULT_ERROR
from .._synthesis.construction import Construction
from .._synthesis.gate import WeylGate, fourier_error
from .._synthesis.moves import Move
from .._synthesis.phase import product_phase
from .._synthesis.steps import Steps, digit_pairs, digits_of, on, split
from ._cyclic import FourierGate, MultiplyGate, SumGate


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
        ancillas (``num_ancillas`` qubits): Hold |0> before and after.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 5, step 3.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, digits
        >>> circuit = digits.basis_state(5, [1, 3])
        >>> _ = circuit.append(UAlphaGate(WeylHeisenbergGroup(5, 2), 2), circuit.qubits)
        >>> list(digits.amplitudes(5, circuit))
        [(2, 1)]
    """

    def __init__(
        self, group: WeylHeisenbergGroup, alpha: int, *, construction: str = "auto"
    ) -> None:
        self.group = checks.instance("group", group, WeylHeisenbergGroup)
        self.alpha = checks.unit("alpha", alpha, group.p)
        self._multiply = MultiplyGate(group.p, self.alpha, construction=construction)
        super().__init__(
            f"u_alpha_p{group.p}_n{group.n}_{self.alpha}{Construction(construction).suffix}",
            group.n * group.qubits_per_digit,
            self._multiply.num_ancillas,
            f"U_α({self.alpha})",
        )

    def _moves(self) -> list[Move]:
        return [Move("scale", np.arange(self.group.n), self.alpha)]

    def _steps(self) -> Steps:
        column, spare = split(self.num_qubits, self.num_qubits - self.num_ancillas)
        for digit in digits_of(column, self.group.qubits_per_digit):
            yield on(self._multiply, digit, spare=spare)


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
        ancillas (``num_ancillas`` qubits): Hold |0> before and after.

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
        choice, p = Construction(construction, error), group.p
        self.k = k = checks.unit("k", k, p)
        self.l = l = checks.unit("l", l, p)
        self._subtract = SumGate(p, -1, construction=construction)
        self._second: WeylGate = (
            SumGate(p, k * pow(k + l, -1, p), construction=construction)
            if (k + l) % p
            else FourierGate(p, l, **choice.options)
        )
        self._fourier_error = fourier_error(self._second)
        super().__init__(
            f"u_cg_p{p}_n{group.n}_{k}_{l}{choice.suffix}",
            2 * group.n * group.qubits_per_digit,
            max(self._subtract.num_ancillas, self._second.num_ancillas),
            f"U_CG({k},{l})",
        )

    def _moves(self) -> list[Move]:
        p, k, l, (u, v) = self.group.p, self.k, self.l, np.arange(2 * self.group.n).reshape(2, -1)
        difference = Move("add", u, p - 1, v)
        if (k + l) % p:
            return [difference, Move("add", v, k * pow(k + l, -1, p) % p, u)]
        phase = Move("phase", u, 0 if p == 2 else l * (p + 1) // 2 % p, v)
        return [difference, Move("scale", v, l), Move("fourier", v), phase]

    def _steps(self) -> Steps:
        p = self.group.p
        pairs, spare = digit_pairs(self.group, self.num_qubits)
        for u, v in pairs:
            yield on(self._subtract, v, u, spare=spare)
            if (self.k + self.l) % p:
                yield on(self._second, u, v, spare=spare)
                continue
            # (l/2)(u + v)w = l·v·w + (l/2)(u - v)w.
            yield on(self._second, v, spare=spare)
            if p > 2:
                yield on(product_phase(p, self.l * (p + 1) // 2 % p), u, v)
