"""The gates on column registers: the label change U_α and the Clebsch-Gordan transform."""

from __future__ import annotations

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .._synthesis.gate import WeylGate
from .._synthesis.phase import product_phase
from .._synthesis.steps import Steps, on
from .._synthesis.wires import digit_pairs, digits_of, split
from ._cyclic import FourierGate, MultiplyGate, SumGate


class UAlphaGate(WeylGate):
    """|u> → |αu>, which turns the label k into k/α². Qubits: u, then ancillas."""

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

    def _steps(self) -> Steps:
        column, spare = split(self.num_qubits, self.num_qubits - self.num_ancillas)
        for digit in digits_of(column, self.group.qubits_per_digit):
            yield on(self._multiply, digit, spare=spare)


class ClebschGordanGate(WeylGate):
    """The transform that splits ρ_k ⊗ ρ_l into irreps. Qubits: u, v, then ancillas.

    - k + l ≠ 0: |u, v> → |u - v, (ku + lv)/(k + l)>.
    - k + l = 0, odd p: |u, v> → p^(-n/2) Σ_w ω^((l/2)(u + v)·w) |u - v, w>.
    - p = 2: |u, v> → 2^(-n/2) Σ_w (-1)^(v·w) |u + v, w>.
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
        super().__init__(
            f"u_cg_p{p}_n{group.n}_{k}_{l}{choice.suffix}",
            2 * group.n * group.qubits_per_digit,
            max(self._subtract.num_ancillas, self._second.num_ancillas),
            f"U_CG({k},{l})",
        )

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
