"""The polynomial that maps g to the canonical element of its left coset, and a shorter one.

Let h_1, …, h_d generate H, with their (x, y) in reduced echelon form, and let c be the pivot
digits of g. Then f(g) = g·(h_1^c_1 ⋯ h_d^c_d)⁻¹ hides H. That is 2n - d linear digits and one
quadratic digit, or linear digits alone if H contains the centre.

The shorter output tells the same cosets apart with few terms. Any basis of the annihilator of S_H
will do for the linear digits. The last digit may change by any polynomial in those, so its
quadratic form q matters only through q(g + h) - q(g) for h in S_H. A random search uses that
freedom to find few products: at most d Toffolis for qubits, and for odd p, squares in place of
products where it can.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from . import coordinates, field
from .field import Array

# A coefficient for each digit that has one.
Form: TypeAlias = list[tuple[int, int]]

MOST_DIGITS = 600
_MOST_DIGITS_FOR_MONOMIALS = 24
_MOST_TRIALS = 64
_MOST_NEAR_DIGITS = 12
_WORK = 200_000
# The CX gates of a Toffoli, and what a product of two digits costs beside a square.
_TOFFOLI = 6
_CROSS_TERM = 4


@dataclass(frozen=True, eq=False)
class QuadraticDigit:
    """The output ``g[rows] @ (offset + form @ g)``, plus ``g[place]`` if g has such a digit.

    ``form`` may lack the last digits of g.
    """

    p: int
    place: int
    rows: Array
    offset: Array
    form: Array

    @classmethod
    def merged(cls, p: int, place: int, rows: Array, offset: Array, form: Array) -> QuadraticDigit:
        """a·b and b·a are one term of a circuit, so they are stored once. For p = 2, a·a is a."""
        own = rows[rows < form.shape[1]]
        block = form[: len(own), own]
        block = field.mod(np.triu(block) + np.triu(block.T, 1), p)
        if p == 2:
            offset = offset ^ np.pad(block.diagonal(), (0, len(rows) - len(own)))
            np.fill_diagonal(block, 0)
        form[: len(own), own] = block
        return cls(p, place, rows, offset, form)

    @cached_property
    def _columns(self) -> Array:
        """The digits that the form reads."""
        return np.flatnonzero(self.form.any(axis=0))

    @cached_property
    def _multipliers(self) -> tuple[field.Multiplier, field.Multiplier]:
        matrix = self.form.take(self._columns, axis=1)
        return field.multiplier(matrix, self.p), field.multiplier(matrix.T, self.p)

    def factors(self, g: Array) -> Array:
        """Return what each of the ``rows`` is multiplied by, for each column of g."""
        return field.add(self._multipliers[0](g[self._columns]), self.offset[:, None], self.p)

    def add_gradient(self, gradient: Array, mu: Array, g: Array) -> None:
        p, rows, columns = self.p, self.rows, self._columns
        if self.place < len(g):
            gradient[self.place] = field.add(gradient[self.place], mu, p)
        gradient[rows] = field.add_product(gradient[rows], self.factors(g), mu, p)
        by_rows = self._multipliers[1](field.multiply(g[rows], mu, p))
        gradient[columns] = field.add(gradient[columns], by_rows, p)

    def products(self) -> Array:
        """Return a line for each term: its coefficient, and its two digits."""
        rows, columns = np.nonzero(self.form)
        return np.column_stack([self.form[rows, columns], self.rows[rows], columns])


@dataclass(frozen=True, eq=False)
class HidingPolynomial:
    """Any quadratic function of ``num_digits`` digits, with its linear outputs in echelon form.

    The outputs at ``free`` are ``g[free] + g[pivots] @ linear``. Each of ``quadratic_digits`` is
    one more, and the rest are 0. For a known H, they are the digits of g·h⁻¹, for the h in H that
    agrees with g on the pivots.
    """

    p: int
    num_digits: int
    pivots: Array
    free: Array
    linear: Array
    quadratic_digits: tuple[QuadraticDigit, ...]

    @classmethod
    def of(cls, p: int, basis: Array, phases: Array | None) -> HidingPolynomial:
        """For a subgroup of a Weyl-Heisenberg group."""
        last = basis.shape[1]
        pivots = field.pivots_of(basis)
        free = field.complement(pivots, last)
        linear = field.mod(-basis.take(free, axis=1), p)
        if phases is None:
            return cls(p, last + 1, pivots, free, linear, ())
        products = coordinates.cross_products(basis, p)
        if p == 2:
            among_pivots = np.triu(products, 1)
            offset = phases
        else:
            among_pivots = field.multiply(products, (p + 1) // 2, p)
            offset = (among_pivots.diagonal() - phases) % p
        x, _ = coordinates.halves(basis)
        form = np.hstack([np.zeros_like(x), field.mod(-x, p)])
        form[:, pivots] = field.mod(form[:, pivots] + among_pivots, p)
        digit = QuadraticDigit.merged(p, last, pivots, offset, form)
        return cls(p, last + 1, pivots, free, linear, (digit,))

    @property
    def num_outputs(self) -> int:
        return max([self.num_digits, *(digit.place + 1 for digit in self.quadratic_digits)])

    @property
    def is_canonical(self) -> bool:
        """Whether its products are those of a known H, and not those of a user's circuit."""
        return self.num_outputs == self.num_digits

    @cached_property
    def digest(self) -> str:
        state = hashlib.sha256()
        parts: list[Array | None] = [
            part for digit in self.quadratic_digits for part in (digit.offset, digit.form)
        ]
        # A saved run knows its oracle by this, so the two stand-ins for no such digit must stay.
        for part in (self.pivots, self.linear, *(parts or [np.zeros_like(self.pivots), None])):
            state.update(b"-" if part is None else np.ascontiguousarray(part).tobytes())
        return state.hexdigest()[:16]

    @cached_property
    def _multipliers(self) -> tuple[field.Multiplier, field.Multiplier]:
        return field.multiplier(self.linear, self.p), field.multiplier(self.linear.T, self.p)

    def __call__(self, rows: Array) -> Array:
        p = self.p
        g = rows.T.astype(self.linear.dtype, copy=False)
        outputs = np.zeros((self.num_outputs, len(rows)), dtype=g.dtype)
        outputs[self.free] = field.add(g[self.free], self._multipliers[1](g[self.pivots]), p)
        for digit in self.quadratic_digits:
            own = g[digit.place] if digit.place < len(g) else 0
            outputs[digit.place] = (
                own + field.dot_rows(g[digit.rows].T, digit.factors(g).T, p)
            ) % p
        return outputs.T.astype(rows.dtype, copy=False)

    def gradient(self, mu: Array, g: Array) -> Array:
        """Return the gradient of μ·f at g. Each column of the two arrays is one μ and one g."""
        gradient = np.zeros(g.shape, dtype=mu.dtype)
        gradient[self.free] = mu[self.free]
        gradient[self.pivots] = self._multipliers[0](mu[self.free])
        for digit in self.quadratic_digits:
            digit.add_gradient(gradient, mu[digit.place], g)
        return gradient


@dataclass(frozen=True)
class SparseOutput:
    """The digits ``linear``, and z + ``offset`` + the sum of ``products`` unless H has the centre.

    The first coefficient of each linear digit is 1. For odd p, each factor is a single digit. For
    p = 2 it may also hold linear digits, which are numbered after those of g.
    """

    linear: list[Form]
    offset: Form
    products: list[tuple[Form, Form]]


def _form(row: Array) -> Form:
    return [(int(digit), int(row[digit])) for digit in np.flatnonzero(row)]


def _binary_products(basis: Array, polar: Array, rng: np.random.Generator) -> Array:
    """Return pairs of parities whose products change along S_H as the quadratic form does.

    A product a·b, with b the form's change along h and a(h) = 1, leaves a rest that h does not
    change. If a is the change along another vector, it settles that one too.
    """
    width = basis.shape[1]
    chosen = []
    rows, pivots = field.reduced_in_order(basis, rng.permutation(width), 2)
    changes = field.matmul(rows, polar, 2)
    while len(open_rows := np.flatnonzero(changes.any(axis=1))):
        sizes = field.nonzero_counts(changes)
        i = open_rows[np.argmin(sizes[open_rows] + 2 * rng.random(len(open_rows)))]
        first = np.eye(1, width, pivots[i], dtype=np.int64)[0]
        second = changes[i].copy()
        partners = np.flatnonzero(changes @ rows[i] % 2)
        if len(partners) and rng.random() < 0.9:
            first = changes[partners[np.argmin(sizes[partners])]].copy()
        changes ^= np.outer(rows @ first % 2, second) ^ np.outer(rows @ second % 2, first)
        chosen.append((first, second))
    return np.array(chosen, dtype=np.int64).reshape(-1, 2, width)


def _as_products(upper: Array) -> Array:
    """Return each term of a triangular form as a pair of factors."""
    i, j = np.nonzero(upper)
    digits = np.eye(len(upper), dtype=np.int64)
    return np.stack([digits[i], digits[j] * upper[i, j][:, None]], axis=1)


def _monomials(basis: Array, polar: Array, p: int, rng: np.random.Generator) -> Array:
    """Solve for the coefficient of each product of two digits, with squares first."""
    width = basis.shape[1]
    i, j = np.triu_indices(width)
    effects = np.zeros((len(i), len(basis), width), dtype=np.int64)
    effects[np.arange(len(i)), :, j] += basis[:, i].T
    effects[np.arange(len(i)), :, i] += basis[:, j].T
    system = np.column_stack(
        [effects.reshape(len(i), -1).T % p, field.matmul(basis, polar, p).ravel()]
    )
    order = np.append(np.argsort((i != j) + 1.2 * rng.random(len(i))), len(i))
    solved, used = field.reduced_in_order(system, order, p)
    upper = np.zeros_like(polar)
    upper[i[used], j[used]] = solved[:, -1]
    return _as_products(upper)


def _price(products: Array, p: int) -> int:
    if p == 2:
        return int((_TOFFOLI + 2 * (field.nonzero_counts(products) - 1).sum(axis=1)).sum())
    return int(np.where(field.nonzero_counts(products.sum(axis=1)) == 1, 1, _CROSS_TERM).sum())


def _cheapest_products(basis: Array, form: Array, p: int, rng: np.random.Generator) -> Array:
    polar = (form + form.T) % p
    trials = range(max(1, min(_MOST_TRIALS, _WORK // max(1, basis.size * len(basis)))))
    if not field.matmul(basis, polar, p).any():
        return _as_products(np.zeros_like(form))
    if p == 2:
        found = [_binary_products(basis, polar, rng) for _ in trials]
    else:
        found = [_as_products(np.triu(polar, 1) + np.diag(form.diagonal()))]
        if len(form) <= _MOST_DIGITS_FOR_MONOMIALS:
            found += [_monomials(basis, polar, p, rng) for _ in trials[: 2 * len(form)]]
    return min(found, key=lambda products: _price(products, p))


def _offset(basis: Array, values: Array, p: int, rng: np.random.Generator) -> Array:
    """Return a sparse linear form with these values on the basis."""
    width = basis.shape[1]
    found = []
    for _ in range(max(1, min(16, _WORK // max(1, basis.size)))):
        order = np.append(rng.permutation(width), width)
        solved, used = field.reduced_in_order(np.column_stack([basis, values]), order, p)
        found.append(np.zeros(width, dtype=np.int64))
        found[-1][used] = solved[:, -1]
    return min(found, key=np.count_nonzero)


def _with_output_digits(parity: Array, linear: Array) -> Array:
    """Rewrite a parity over g and then the linear digits, using up to two of those."""
    near = np.argsort(-(linear @ parity), kind="stable")[:_MOST_NEAR_DIGITS]
    digits = np.eye(len(linear), dtype=np.int64)[near]
    zeros = np.hstack([coordinates.with_last(linear[near], 0), digits])
    plain = np.pad(parity, (0, 1 + len(linear)))
    options = np.vstack([plain, plain ^ zeros, *(plain ^ zeros ^ zero for zero in zeros)])
    best = options[field.nonzero_counts(options).argmin()]
    # Saving one wire does not pay for reaching the output's qubits on a device.
    return best if field.nonzero_counts(best) + 2 <= field.nonzero_counts(plain) else plain


def sparse_output(f: HidingPolynomial) -> SparseOutput:
    """For a Weyl-Heisenberg group. The same polynomial always gives the same output."""
    p = f.p
    width = f.num_digits - 1
    rng = np.random.default_rng(0)
    digits = np.eye(width, dtype=np.int64)
    basis = digits[f.pivots]
    annihilator = digits[f.free]
    basis[:, f.free], annihilator[:, f.pivots] = -f.linear % p, f.linear.T
    rows = field.light_basis(annihilator, p)
    leading = rows[np.arange(len(rows)), field.pivots_of(rows)]
    linear = list(map(_form, field.multiply(rows, field.reciprocal(leading, p)[:, None], p)))
    if not f.quadratic_digits or not len(basis):
        return SparseOutput(linear, [], [])
    (last,) = f.quadratic_digits
    form = np.zeros_like(digits)
    form[f.pivots] = last.form
    products = _cheapest_products(basis, form, p, rng)
    first, second = (field.matmul(basis, products[:, side].T, p) for side in range(2))
    wanted = last.offset + field.dot_rows(field.matmul(basis, form, p), basis, p)
    offset = _offset(basis, (wanted - field.dot_rows(first, second, p)) % p, p, rng)
    flat = products.reshape(-1, width)
    factors = [_form(_with_output_digits(factor, rows) if p == 2 else factor) for factor in flat]
    return SparseOutput(linear, _form(offset), list(zip(factors[::2], factors[1::2], strict=True)))
