"""The boxes of the abelian stage."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from qiskit.circuit.library import CCZGate, HGate

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._field import Array
from .._synthesis.construction import Construction
from .._synthesis.gate import WeylGate, fourier_error
from .._synthesis.modular import MultiplyAddGate
from .._synthesis.moves import Move, all_nonzero
from .._synthesis.phase import digit_phase
from .._synthesis.steps import Steps, digits_of, each, group_wires, on, split
from ._cyclic import FourierGate, MultiplyGate, SumGate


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

    def _additions(self) -> Iterator[tuple[Array, Array]]:
        """Yield layers of targets and factors, in which no digit is twice. The pivots are added."""
        rows, free = np.arange(len(self.basis)), field.complement(self.pivots, self.basis.shape[1])
        signed = field.multiply(self.basis, self._sign, self.p)
        for shift in range(len(free)):
            targets = free[(rows + shift) % len(free)]
            yield targets, signed[rows, targets]

    def _moves(self) -> list[Move]:
        return [
            Move(
                "add", targets[factors != 0], factors[factors != 0, None], self.pivots[factors != 0]
            )
            for targets, factors in self._additions()
        ]

    def _steps(self) -> Steps:
        data, spare = split(self.num_qubits, self.num_qubits - self.num_ancillas)
        digits = digits_of(data, digit_bits(self.p))
        adder = cache(partial(SumGate, self.p, construction=self._construction))
        layers = (np.column_stack([self.pivots, *layer]) for layer in self._additions())
        additions = [addition for layer in layers for addition in layer.tolist() if addition[-1]]
        for i, j, factor in sorted(additions) if self.p == 2 else additions:
            yield on(adder(factor), digits[i], digits[j], spare=spare)


class AbelianFourierGate(WeylGate):
    """For p = 2: the Fourier transform over HG'. Qubits: c, then z.

    The ordered product of the basis vectors to the powers c has a z that is quadratic in c.
    Taking it off makes HG' a vector space, and after H on z that is a phase.
    """

    def __init__(self, basis: Array) -> None:
        super().__init__(f"abelian_qft_{_digest(basis)}", len(basis) + 1, 0, "QFT_HG'")
        self.couplings = np.triu(coordinates.cross_products(basis, 2), 1)

    def _moves(self) -> list[Move]:
        z = self.num_qubits - 1
        # The pairs at one distance from each other repeat no digit.
        firsts = {gap: np.flatnonzero(self.couplings.diagonal(gap)) for gap in range(1, z)}
        phases = (Move("phase", i, all_nonzero, i + gap, (z,)) for gap, i in firsts.items())
        return [Move("fourier", np.array([z])), *phases, Move("fourier", np.arange(z))]

    def _steps(self) -> Steps:
        z = self.num_qubits - 1
        yield HGate(), [z]
        yield from ((CCZGate(), [i, j, z]) for i, j in np.argwhere(self.couplings).tolist())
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

    def _moves(self) -> list[Move]:
        p, (x, y), z = self.group.p, np.arange(2 * self.group.n).reshape(2, -1), 2 * self.group.n
        half = partial(field.multiply, right=(p - 1) // 2, p=p)
        return [Move("fourier", np.array([z])), Move("phase", x, half, y, labels=(z,))]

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
