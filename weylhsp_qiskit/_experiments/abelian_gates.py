"""The boxes of the abelian stage."""

from __future__ import annotations

import hashlib
from functools import cache, cached_property, partial

import numpy as np
from qiskit.circuit.library import CCZGate, HGate

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._field import Array
from .._synthesis.construction import Construction
from .._synthesis.gate import WeylGate, fourier_error
from .._synthesis.modular import MultiplyAddGate
from .._synthesis.phase import digit_phase
from .._synthesis.steps import Steps, digits_of, each, group_wires, on, split
from ..gates import FourierGate, MultiplyGate, SumGate


def _digest(matrix: Array) -> str:
    return hashlib.sha256(repr(matrix.shape).encode() + matrix.tobytes()).hexdigest()[:16]


class SpanGate(WeylGate):
    """Adds sign·c·basis to the other digits of (x, y), given c on the pivots."""

    def __init__(self, p: int, basis: Array, sign: int, choice: Construction) -> None:
        self.p, self.basis, self.pivots = p, basis, field.pivots_of(basis)
        self._sign, self._construction = sign % p, choice.name
        # No factor takes more ancillas than one that is not ±1.
        ancillas = SumGate(p, min(2, p - 1), construction=choice.name).num_ancillas
        name = f"span_p{p}_{_digest(basis)}_{self._sign}{choice.suffix}"
        super().__init__(name, basis.shape[1] * digit_bits(p), ancillas, "S_H")

    @cached_property
    def additions(self) -> list[tuple[Array, Array, Array]]:
        """Layers of sources, targets and factors. For odd p, no digit is in a layer twice."""
        rows, free = np.arange(len(self.basis)), field.complement(self.pivots, self.basis.shape[1])
        if self.p == 2:
            rows, places = np.nonzero(self.basis[:, free])
            return [(self.pivots[rows], free[places], np.ones_like(rows))]
        signed = field.multiply(self.basis, self._sign, self.p)
        layers = (free[(rows + shift) % len(free)] for shift in range(len(free)))
        return [(self.pivots, targets, signed[rows, targets]) for targets in layers]

    def _steps(self) -> Steps:
        data, spare = split(self.num_qubits, self.num_qubits - self.num_ancillas)
        digits = digits_of(data, digit_bits(self.p))
        adder = cache(partial(SumGate, self.p, construction=self._construction))
        for layer in self.additions:
            for i, j, factor in np.column_stack(layer).tolist():
                if factor:
                    yield on(adder(factor), digits[i], digits[j], spare=spare)


class AbelianFourierGate(WeylGate):
    """For p = 2: the Fourier transform over HG'. Qubits: c, then z.

    The ordered product of the basis vectors to the powers c has a z that is quadratic in c.
    Taking it off makes HG' a vector space, and after H on z that is a phase.
    """

    def __init__(self, basis: Array) -> None:
        super().__init__(f"abelian_qft_{_digest(basis)}", len(basis) + 1, 0, "QFT_HG'")
        self.couplings = np.triu(coordinates.cross_products(basis, 2), 1)

    @cached_property
    def pairs(self) -> Array:
        return np.argwhere(self.couplings)

    def _steps(self) -> Steps:
        z = self.num_qubits - 1
        yield HGate(), [z]
        yield from ((CCZGate(), [i, j, z]) for i, j in self.pairs.tolist())
        yield from each(HGate(), range(z))


class CenterFourierGate(WeylGate):
    """For odd p: z → ζ = z - x·y/2, which makes HG' a vector space, and then F on ζ.

    Qubits: x, y, z, then ancillas.
    """

    def __init__(self, group: WeylHeisenbergGroup, choice: Construction) -> None:
        self.group, self._is_arithmetic = group, choice.is_arithmetic("oracle", p := group.p)
        # Adding x·y to -2z gives -2ζ, and the multiplier takes that factor off again.
        self._fourier = FourierGate(p, (p - 1) // 2 if self._is_arithmetic else 1, **choice.options)
        self._fourier_error, parts = fourier_error(self._fourier), [self._fourier]
        if self._is_arithmetic:
            self._product = MultiplyAddGate(p)
            self._scale, self._shrink = (
                MultiplyGate(p, factor, construction=choice.name)
                for factor in (-2, pow(self._product.growth, -1, p))
            )
            parts += [self._product, self._scale]
        name, ancillas = f"center_fourier_p{p}_n{group.n}", max(g.num_ancillas for g in parts)
        width = group.num_digits * group.qubits_per_digit
        super().__init__(name + choice.suffix, width, ancillas, "F on ζ")

    def _steps(self) -> Steps:
        p, (qudits, z, spare) = self.group.p, group_wires(self.group, self.num_qubits)
        if not self._is_arithmetic:
            yield on(self._fourier, z, spare=spare)
            yield from (on(digit_phase(p, ((p - 1) // 2, (0, 1, 2))), z, x, y) for x, y in qudits)
            return
        yield on(self._scale, z, spare=spare)
        for x, y in qudits:
            yield on(self._product, x, y, z, spare=spare)
            yield on(self._shrink, y, spare=spare)
        yield on(self._fourier, z, spare=spare)
