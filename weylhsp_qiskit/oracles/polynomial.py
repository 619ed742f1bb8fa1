"""The oracle of a known subgroup, whose output is a polynomial in g.

The output always has as many digits as g, and each construction's ancillas depend on p alone.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import CCXGate, CXGate

from ..gates.steps import Steps, Wires, around, copy_bits, digit_names, on, split
from ..gates.synthesis.comparing import cx_of
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..gates.synthesis.dense_blocks import DigitGate
from ..gates.synthesis.lookup import FanAddGate, fan_out, most_lookup_ancillas, scaled_add
from ..gates.synthesis.phase import digit_phase, product_phase
from ..gates.synthesis.product import MultiplyAddGate
from ..gates.weyl_gate import NAME_PREFIX, BoxGate, Construction, OracleGate
from ..groups.class2 import Class2Group
from ..groups.cosets import MOST_DIGITS, Form, HidingPolynomial, sparse_output
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, digit_bits, host_of

# Where one estimate is so many times the other, it decides. Each is within a fifth of the count.
_CLEAR_RATIO = 1.5
# A box is labelled with the start of its formula. No more terms than this could fit.
_LONGEST_LABEL = 36
_MOST_TERMS_SHOWN = 12
# With more bits in its coefficients, an oracle takes seconds to count.
_MOST_QUICK_BITS = 2**15


def _by_phases(
    p: int, g: list[Wires], output: Wires, linear: Form, monomials: Iterable[tuple[int, int, int]]
) -> Steps:
    """Write F|digit>, term by term. ``linear`` starts with a digit whose coefficient is 1, and a
    monomial is a coefficient and two digits."""
    pending = dict(linear)
    # A Fourier gate on up to three qubits is cheaper than one more phase.
    if len(output) <= 3:
        first = linear[0][0]
        pending.pop(first)
        yield from copy_bits(g[first], output)
        yield DigitGate("fourier", p), output
    else:
        yield UniformGate(p), output
    for i, terms in groupby(monomials, key=lambda monomial: monomial[1]):
        partners = [(c, j) for c, _, j in terms]
        # The terms in g_i alone ride on the CX network of its first product with another digit.
        alone = [(c, (0, 1, 1)) for c, j in partners if j == i] + [(pending.pop(i, 0), (0, 1))]
        for c, j in partners:
            if j != i:
                yield on(digit_phase(p, (c, (0, 1, 2)), *alone), output, g[i], g[j])
                alone = []
        if alone:
            yield on(digit_phase(p, *alone), output, g[i])
    yield from (on(product_phase(p, c), output, g[i]) for i, c in pending.items())


def _parity_product(first: set[int], second: set[int], target: int) -> Steps:
    """Add the product of two different parities to ``target``, by gathering each on a wire."""
    if not first - second:
        first, second = second, first
    left = min(first - second)
    right = min(second - first or second)
    gathering = [(CXGate(), [wire, left]) for wire in sorted(first - {left})]
    gathering += [(CXGate(), [wire, right]) for wire in sorted(second - {right})]
    yield from gathering
    yield CCXGate(), [left, right, target]
    yield from reversed(gathering)


def _sparse_digit(
    p: int, form: Form, products: list[tuple[Form, Form]], operands: list[Wires], output: Wires
) -> Steps:
    """``operands`` are the digits of g, and then the linear digits of the output."""
    if p == 2:
        yield from (on(CXGate(), operands[i], output) for i, _ in form)
        for factors in products:
            first, second = ({operands[i][0] for i, _ in factor} for factor in factors)
            yield from _parity_product(first, second, output[0])
    elif len(form) == 1 and not products:
        yield from copy_bits(operands[form[0][0]], output)
    else:
        monomials = [(c, i, j) for ((i, _),), ((j, c),) in products]
        yield from _by_phases(p, operands, output, form, monomials)


class _OutputDigit(NamedTuple):
    """A digit of the output: a sum of digits and of products of such sums, and its gates."""

    wires: Wires
    form: Form
    products: Iterable[tuple[Form, Form]]
    steps: Callable[[], Steps]


def _sum_text(form: Form, names: Sequence[str]) -> list[str]:
    return [names[i] if c == 1 else f"{c}·{names[i]}" for i, c in form[:_MOST_TERMS_SHOWN]]


def _formula(form: Form, products: Sequence[tuple[Form, Form]], names: Sequence[str]) -> str:
    terms = _sum_text(form, names)
    for factors in products[:_MOST_TERMS_SHOWN]:
        sums = [" + ".join(_sum_text(factor, names)) for factor in factors]
        if all(len(factor) == 1 for factor in factors):
            ((i, _),), ((j, c),) = factors
            monomial = f"{names[i]}²" if i == j else f"{names[min(i, j)]}·{names[max(i, j)]}"
            terms.append(monomial if c == 1 else f"{c}·{monomial}")
        else:
            terms.append("·".join(f"({text})" for text in sums))
    return textwrap.shorten(" + ".join(terms), _LONGEST_LABEL, placeholder=" ...")


def _nonzero(digits: Array, coefficients: Array) -> list[tuple[int, int]]:
    used = np.flatnonzero(coefficients)
    return list(zip(digits[used].tolist(), coefficients[used].tolist(), strict=True))


def _written_digits(f: HidingPolynomial) -> list[int]:
    """Return the places of the output digits that are not always 0."""
    free: list[int] = f.free.tolist()
    return [*free, *(digit.place for digit in f.quadratic_digits)]


def _arithmetic_ancillas(p: int) -> int:
    """A digit for a product's factor, and what a product or a lookup takes."""
    return digit_bits(p) + max(MultiplyAddGate(p).num_ancillas, most_lookup_ancillas(p))


def _dense_cx(f: HidingPolynomial) -> float:
    """Estimate the gate's CX from the number of its terms."""
    p = f.p
    linear = cx_of(product_phase(f.p))
    terms = np.count_nonzero(f.linear)
    digits = np.count_nonzero(f.linear.any(axis=0))
    products = 0
    for digit in f.quadratic_digits:
        # A product's CX network also takes the linear term of its pivot.
        terms += np.count_nonzero(digit.offset[~digit.form.any(axis=1)])
        products += int(np.count_nonzero(digit.form))
        digits += bool(digit.form.any() or digit.offset.any())
    for_a_digit = cx_of(UniformGate(p)) + linear + cx_of(DigitGate("fourier", p))
    for_a_product = cx_of(digit_phase(p, (1, (0, 1, 2))))
    return float(digits * for_a_digit + terms * linear + products * for_a_product)


def _arithmetic_cx(f: HidingPolynomial) -> float:
    """Estimate it likewise, with the mean lookup for each factor but ±1."""
    p = f.p
    bits = digit_bits(f.p)
    adder = cx_of(scaled_add(p, 1))
    lookup = cx_of(FanAddGate(p, range(2, p - 1), bits)) / (p - 3)

    def additions(factors: Array) -> float:
        units = np.count_nonzero((factors == 1) | (factors == p - 1))
        return float(units * adder + (np.count_nonzero(factors) - units) * lookup)

    total = additions(f.linear)
    for digit in f.quadratic_digits:
        products = np.count_nonzero(digit.form.any(axis=1)) * cx_of(MultiplyAddGate(p))
        total += additions(digit.offset) + 2 * additions(digit.form) + float(products)
    return total


def _is_arithmetic_cheaper(group: ExtraspecialGroup | Class2Group, f: HidingPolynomial) -> bool:
    """A wide gate takes long to count, so that is done only if the estimates are close."""
    dense = _dense_cx(f)
    arithmetic = _arithmetic_cx(f)
    if max(dense, arithmetic) < _CLEAR_RATIO * min(dense, arithmetic):
        dense = cx_of(PolynomialOracleGate(group, f, "dense", discarded=False))
        arithmetic = cx_of(PolynomialOracleGate(group, f, "arithmetic", discarded=False))
    return arithmetic < dense


# Each circuit of a job, and each copy, opens the same oracle.
_sparse_output = lru_cache(maxsize=4)(sparse_output)


class PolynomialOracleGate(OracleGate):
    """The oracle of a hiding polynomial.

    If the output is ``discarded`` next, it may be any invertible function of f, in any basis.
    """

    polynomial: HidingPolynomial
    _shows_parts = True

    def __init__(
        self,
        group: ExtraspecialGroup | Class2Group,
        polynomial: HidingPolynomial,
        construction: str,
        discarded: bool,
    ) -> None:
        choice = Construction(construction)
        self.polynomial = polynomial
        self.discarded = discarded
        if discarded:
            self.arithmetic = choice.is_arithmetic("phases", group.p)
        else:
            self.arithmetic = choice.is_arithmetic_if(
                lambda: _is_arithmetic_cheaper(group, polynomial), group.p
            )
        name = polynomial.digest + choice.suffix + ("_discarded" if discarded else "")
        super().__init__(
            host_of(group) if isinstance(group, ExtraspecialGroup) else group,
            name,
            _arithmetic_ancillas(group.p) if self.arithmetic else 0,
        )
        self.group_kind = group.kind
        self._is_slow_to_open = polynomial.linear.size * digit_bits(group.p) > _MOST_QUICK_BITS

    def _terms(self, index: int) -> tuple[Form, list[tuple[int, Form]]] | None:
        """Return what is added to a digit of g for the output's: other digits, and for each pivot
        a multiple of it. A digit that stays 0 has None."""
        f = self.polynomial
        column = int(np.searchsorted(f.free, index))
        if column < len(f.free) and f.free[column] == index:
            return _nonzero(f.pivots, f.linear[:, column]), []
        digit = next((digit for digit in f.quadratic_digits if digit.place == index), None)
        if digit is None:
            return None
        digits = np.arange(digit.form.shape[1])
        rows = zip(f.pivots.tolist(), digit.form, strict=True)
        products = [(pivot, _nonzero(digits, row)) for pivot, row in rows if row.any()]
        return _nonzero(f.pivots, digit.offset), products

    def output_digit_steps(self, index: int, g: list[Wires], output: Wires, spare: Wires) -> Steps:
        terms = self._terms(index)
        if terms is None:
            return
        linear, products = terms
        if self.group.p == 2:
            yield from copy_bits(g[index], output)
            yield from (on(CXGate(), g[i], output) for i, _ in linear)
            yield from (on(CCXGate(), g[i], g[j], output) for i, row in products for j, _ in row)
        elif self.arithmetic or not (linear or products):
            yield from copy_bits(g[index], output)
            yield from self._add(linear, g, output, spare)
            for pivot, row in products:
                yield from self._add_product(pivot, row, g, output, spare)
        else:
            monomials = ((c, i, j) for i, row in products for j, c in row)
            yield from _by_phases(self.group.p, g, output, [(index, 1), *linear], monomials)
            if not self.discarded:
                yield DigitGate("fourier", self.group.p).inverse(), output

    def _output_digits(self) -> Iterator[_OutputDigit]:
        """For dense gates, which write one digit after another."""
        f = self.polynomial
        g, outputs, _ = self.digit_wires()
        written = _written_digits(f)
        is_shortened = self.discarded and isinstance(self.group, ExtraspecialGroup)
        if is_shortened and f.num_digits <= MOST_DIGITS:
            sparse = _sparse_output(f)
            operands = g + [outputs[index] for index in written]
            last = [(f.num_digits - 1, 1), *sparse.offset]
            sums = [*((form, []) for form in sparse.linear), (last, sparse.products)]
            for index, (form, products) in zip(written, sums, strict=False):
                steps = partial(_sparse_digit, f.p, form, products, operands, outputs[index])
                yield _OutputDigit(outputs[index], form, products, steps)
            return
        for index in written:
            linear, rows = self._terms(index) or ([], [])
            monomials = (([(i, 1)], [term]) for i, row in rows for term in row)
            steps = partial(self.output_digit_steps, index, g, outputs[index], ())
            yield _OutputDigit(outputs[index], [(index, 1), *linear], monomials, steps)

    def _steps(self) -> Steps:
        if self.arithmetic:
            return self._all_digits_at_once()
        return chain.from_iterable(digit.steps() for digit in self._output_digits())

    def _portable_steps(self) -> Steps:
        """Each digit of the output is a box, under its formula."""
        if self.arithmetic:
            yield from self._steps()
            return
        g, outputs, _ = self.digit_wires()
        written = _written_digits(self.polynomial)
        operands = g + [outputs[index] for index in written]
        names = [name for item in self.group.registers.items() for name in digit_names(*item)]
        names += (f"output[{index}]" for index in written)
        stem = self._key.removeprefix(f"{NAME_PREFIX}oracle_")
        for index, digit in zip(written, self._output_digits(), strict=True):
            products = list(digit.products)
            read = sorted({i for i, _ in chain(digit.form, *chain(*products))})
            wires = [*chain(*(operands[i] for i in read)), *digit.wires]
            label = _formula(digit.form, products, names)
            yield BoxGate(f"output{index}_{stem}", label, wires, digit.steps), wires

    def _add(
        self, terms: list[tuple[int, int]], g: list[Wires], target: Wires, spare: Wires
    ) -> Steps:
        return (on(scaled_add(self.group.p, c), g[i], target, spare=spare) for i, c in terms)

    def _add_product(
        self, pivot: int, row: list[tuple[int, int]], g: list[Wires], output: Wires, spare: Wires
    ) -> Steps:
        form, spare = split(spare, len(output))
        product = on(MultiplyAddGate(self.group.p), g[pivot], form, output, spare=spare)
        return around(self._add(row, g, form, spare), [product])

    def _all_digits_at_once(self) -> Steps:
        """Each digit of g is looked up once for all output digits. Those at the pivots,
        which end in 0, hold what the pivots are multiplied by."""
        f = self.polynomial
        p = self.group.p
        g, outputs, spare = self.digit_wires()
        written = _written_digits(f)
        for index in written:
            wires = [*g[index], *outputs[index]]
            copying = partial(copy_bits, g[index], outputs[index])
            yield BoxGate(f"copy_{len(g[index])}", "copy", wires, copying), wires
        factors = np.column_stack([f.linear, *(digit.offset for digit in f.quadratic_digits)])
        for pivot, row in zip(f.pivots, factors, strict=True):
            yield from fan_out(p, g[pivot], row, [outputs[i] for i in written], spare)
        product = MultiplyAddGate(p)
        forms = [outputs[pivot] for pivot in f.pivots]
        for digit in f.quadratic_digits:
            columns = zip(g, digit.form.T, strict=False)
            adding = (
                step
                for wires, column in columns
                for step in fan_out(p, wires, column, forms, spare)
            )
            products = (
                on(product, g[pivot], outputs[pivot], outputs[digit.place], spare=spare)
                for pivot in f.pivots[digit.form.any(axis=1)]
            )
            yield from around(adding, products)


@dataclass(frozen=True, eq=False)
class PolynomialFunction:
    """The polynomial is a function on the group's host."""

    group: ExtraspecialGroup | Class2Group
    polynomial: HidingPolynomial
    description = "an arithmetic circuit"
    is_clifford = True

    def evaluate(self, rows: Array) -> Array:
        return self.polynomial(rows)

    def output(self, numbers: Array) -> Hashable:
        return tuple(numbers.tolist())

    def assumptions(self) -> tuple[str, ...]:
        return ()

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        return PolynomialOracleGate(self.group, self.polynomial, construction, discarded)
