"""An output with few terms that tells the same cosets apart as the hiding polynomial.

Any basis of the annihilator of S_H will do for the linear digits. The last digit may change by any
polynomial in those, so its quadratic form q matters only through q(g + h) - q(g) for h in S_H.
A random search uses that freedom to find few products: at most d Toffolis for qubits, and for odd
p, squares in place of products where it can.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .. import _field as field
from .._field import Array
from . import coordinates
from .hiding import HidingPolynomial

# A coefficient for each digit that has one.
Form: TypeAlias = list[tuple[int, int]]

MOST_DIGITS = 600
_MOST_DIGITS_FOR_MONOMIALS = 24
_MOST_TRIALS = 64
_MOST_NEAR_DIGITS = 12
_WORK = 200_000
# The CX gates of a Toffoli, and what a product of two digits costs beside a square.
_TOFFOLI, _CROSS_TERM = 6, 4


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
    width, chosen = basis.shape[1], []
    rows, pivots = field.reduced_in_order(basis, rng.permutation(width), 2)
    changes = field.matmul(rows, polar, 2)
    while len(open_rows := np.flatnonzero(changes.any(axis=1))):
        sizes = field.nonzero_counts(changes)
        i = open_rows[np.argmin(sizes[open_rows] + 2 * rng.random(len(open_rows)))]
        first, second = np.eye(1, width, pivots[i], dtype=np.int64)[0], changes[i].copy()
        if len(partners := np.flatnonzero(changes @ rows[i] % 2)) and rng.random() < 0.9:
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
    width, found = basis.shape[1], []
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
    """The same polynomial always gives the same output."""
    p, width, rng = f.p, f.num_digits - 1, np.random.default_rng(0)
    digits = np.eye(width, dtype=np.int64)
    basis, annihilator = digits[f.pivots], digits[f.free]
    basis[:, f.free], annihilator[:, f.pivots] = -f.linear % p, f.linear.T
    rows = field.light_basis(annihilator, p)
    leading = rows[np.arange(len(rows)), field.pivots_of(rows)]
    linear = list(map(_form, field.multiply(rows, field.reciprocal(leading, p)[:, None], p)))
    if f.quadratic is None or not len(basis):
        return SparseOutput(linear, [], [])
    form = np.zeros_like(digits)
    form[f.pivots] = f.quadratic
    products = _cheapest_products(basis, form, p, rng)
    first, second = (field.matmul(basis, products[:, side].T, p) for side in range(2))
    wanted = f.offset + field.dot_rows(field.matmul(basis, form, p), basis, p)
    offset = _offset(basis, (wanted - field.dot_rows(first, second, p)) % p, p, rng)
    flat = products.reshape(-1, width)
    factors = [_form(_with_output_digits(factor, rows) if p == 2 else factor) for factor in flat]
    return SparseOutput(linear, _form(offset), list(zip(factors[::2], factors[1::2], strict=True)))
