"""The oracle of a known subgroup, whose label is a polynomial in g.

The label always has 2n + 1 digits and the ancillas depend on p alone, so a gate's width says
nothing about the subgroup.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import CCXGate, CXGate

from .._algebra.group import WeylHeisenbergGroup
from .._algebra.hiding import HidingPolynomial
from .._arithmetic.modular import ModAddGate, ProductGate, scaled_add
from .._dense.digit import DigitGate
from .._dense.phase import digit_phase, product_phase
from .._dense.uniform import UniformGate
from .._field import Array
from .._framework.construction import Construction
from .._framework.steps import Steps, copy_bits, on, undo
from .._framework.wires import Wires, split
from .kind import OracleGate


def _nonzero(digits: Array, coefficients: Array) -> list[tuple[int, int]]:
    used = np.flatnonzero(coefficients)
    return list(zip(digits[used].tolist(), coefficients[used].tolist(), strict=True))


class PolynomialOracleGate(OracleGate):
    """The oracle of a hiding polynomial.

    If the label is ``discarded`` next, its digits are left in whichever basis is cheapest.
    """

    polynomial: HidingPolynomial

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        polynomial: HidingPolynomial,
        construction: str,
        discarded: bool,
    ) -> None:
        choice = Construction(construction)
        self.polynomial, self.discarded = polynomial, discarded
        self.arithmetic = choice.is_arithmetic("oracle", group.p)
        ancillas = 2 * group.qubits_per_digit + ProductGate(group.p).num_ancillas
        name = polynomial.digest + choice.suffix + "_discarded" * discarded
        super().__init__(group, name, ancillas if self.arithmetic else 0)

    def label_digit_steps(self, index: int, g: list[Wires], label: Wires, spare: Wires) -> Steps:
        f = self.polynomial
        products: Iterator[tuple[int, list[tuple[int, int]]]] = iter(())
        column = int(np.searchsorted(f.free, index))
        if column < len(f.free) and f.free[column] == index:
            linear, has_products = _nonzero(f.pivots, f.linear[:, column]), False
        elif index == len(g) - 1 and f.quadratic is not None:
            linear, has_products = _nonzero(f.pivots, f.offset), bool(f.quadratic.any())
            digits = np.arange(len(g) - 1)
            rows = zip(f.pivots.tolist(), f.quadratic, strict=True)
            products = ((pivot, _nonzero(digits, row)) for pivot, row in rows if row.any())
        else:
            return
        if self.group.p == 2:
            yield from copy_bits(g[index], label)
            yield from (on(CXGate(), g[i], label) for i, _ in linear)
            yield from (on(CCXGate(), g[i], g[j], label) for i, row in products for j, _ in row)
        elif self.arithmetic or not (linear or has_products):
            yield from copy_bits(g[index], label)
            yield from self._add(linear, g, label, spare)
            for pivot, row in products:
                yield from self._add_product(pivot, row, g, label, spare)
        else:
            yield from self._by_phases(index, linear, products, g, label)

    def _add(
        self, terms: list[tuple[int, int]], g: list[Wires], target: Wires, spare: Wires
    ) -> Steps:
        return (on(scaled_add(self.group.p, c), g[i], target, spare=spare) for i, c in terms)

    def _add_product(
        self, pivot: int, row: list[tuple[int, int]], g: list[Wires], label: Wires, spare: Wires
    ) -> Steps:
        form, product, spare = split(spare, len(label), len(label))
        compute = list(self._add(row, g, form, spare))
        compute.append(on(ProductGate(self.group.p), g[pivot], form, product, spare=spare))
        yield from compute
        yield on(ModAddGate(self.group.p), product, label, spare=spare)
        yield from undo(compute)

    def _by_phases(
        self,
        index: int,
        linear: list[tuple[int, int]],
        products: Iterator[tuple[int, list[tuple[int, int]]]],
        g: list[Wires],
        label: Wires,
    ) -> Steps:
        """Build F|f(g)> term by term, so that the whole digit needs one F†."""
        p, pending = self.group.p, dict(linear)
        fourier = DigitGate("fourier", p)
        # A Fourier gate on up to three qubits is cheaper than one more phase.
        if len(label) <= 3:
            yield from copy_bits(g[index], label)
            yield fourier, label
        else:
            yield UniformGate(p), label
            pending[index] = 1
        for i, row in products:
            # The terms in g_i alone ride on the CX network of its first product with another digit.
            alone = [(c, (0, 1, 1)) for j, c in row if j == i] + [(pending.pop(i, 0), (0, 1))]
            for j, c in row:
                if j != i:
                    yield on(digit_phase(p, (c, (0, 1, 2)), *alone), label, g[i], g[j])
                    alone = []
            if alone:
                yield on(digit_phase(p, *alone), label, g[i])
        yield from (on(product_phase(p, c), label, g[i]) for i, c in pending.items())
        if not self.discarded:
            yield fourier.inverse(), label


@dataclass(frozen=True, eq=False)
class PolynomialFunction:
    group: WeylHeisenbergGroup
    polynomial: HidingPolynomial
    description = "an arithmetic circuit"
    is_clifford = True

    def evaluate(self, rows: Array) -> Array:
        return self.polynomial(rows)

    def label(self, numbers: Array) -> Hashable:
        return tuple(numbers.tolist())

    def assumptions(self) -> tuple[str, ...]:
        return ()

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        return PolynomialOracleGate(self.group, self.polynomial, construction, discarded)
