"""The scale s(k) that each copy applies to its column, knowing only its own label.

s(k)² is k, or k/ν for one fixed non-residue ν, and s(0) = 1. Stored counts depend on which root
is taken, so this choice is part of manifest version 1. For p < 512, s(k) = g^⌊log_g(k)/2⌋, where g
is the least primitive root. For larger p it is the smaller root, and ν is the least non-residue.
"""

from __future__ import annotations

from functools import cache
from itertools import count

import flint
import numpy as np
from numpy.typing import NDArray

from . import field
from .field import Array

# Below this, roots come from halving a logarithm, which a dense circuit can do in place.
_LOGARITHM_LIMIT = 512
# A search for scales then misses one that exists about once in 3,000 times, which costs a query.
_TRIES_FOR_EACH_HIT = 8
_TRIES_AT_ONCE = 2**13


@cache
def _small_roots(p: int) -> list[tuple[int, bool]]:
    g = primitive_root(p)
    return [(1, True), *((pow(g, log // 2, p), log % 2 == 0) for log in logarithms(p)[1:])]


def is_square(value: int, p: int) -> bool:
    """0 is not counted."""
    return bool(flint.fmpz(value).jacobi(p) > 0)


@cache
def least_non_residue(p: int) -> int:
    return next(value for value in count(2) if not is_square(value, p))


def root(k: int, p: int) -> tuple[int, bool]:
    """Return s(k), and whether k is a square."""
    if p < _LOGARITHM_LIMIT:
        return _small_roots(p)[k]
    if k == 0:
        return 1, True
    square = k if is_square(k, p) else k * pow(least_non_residue(p), -1, p) % p
    value = int(flint.fmpz(square).sqrtmod(p))
    return min(value, p - value), square == k


def roots(labels: Array, p: int) -> tuple[Array, NDArray[np.bool_]]:
    distinct, where = np.unique(labels, return_inverse=True)
    table = np.array([root(k, p) for k in distinct.tolist()], dtype=np.int64).reshape(-1, 2)
    return table[where, 0], table[where, 1].astype(bool)


def pair_alpha(k: int, l: int, p: int) -> int:
    """Return a root α of -k/l, or 0 if a label is 0 or there is none.

    It is -s(k)/s(-l). For odd p that is never 1, which would tell nothing of the phases.
    """
    first, first_is_square = root(k, p)
    second, second_is_square = root(-l % p, p)
    is_pair = k and l and first_is_square == second_is_square
    return -first * pow(second, -1, p) % p if is_pair else 0


@cache
def copy_scales(p: int) -> tuple[int, ...]:
    """Return the c with c_1 = 1, Σ c² = 0 and Σ c ≠ 0 (but for p = 2), by which copies of a state
    are scaled so that their labels cancel. This choice is part of a state's manifest."""
    if p == 2:
        return 1, 1
    for middle in count(0 if p % 4 == 1 else 1):
        square = (-1 - middle**2) % p
        if is_square(square, p):
            last = int(flint.fmpz(square).sqrtmod(p))
            last = min(c for c in (last, p - last) if (1 + middle + c) % p)
            return (1, middle, last) if middle else (1, last)
    raise AssertionError


@cache
def primitive_root(p: int) -> int:
    """Return the least generator of GF(p)*."""
    return next(g for g in range(1, p) if is_primitive(g, p))


def logarithms(p: int) -> list[int]:
    """Return each value's discrete logarithm. 0 gets p - 1, which acts like the log of 1."""
    table = [p - 1] * p
    for exponent in range(p - 1):
        table[pow(primitive_root(p), exponent, p)] = exponent
    return table


def is_primitive(g: int, p: int) -> bool:
    return g % p != 0 and all(pow(g, (p - 1) // q, p) != 1 for q in _prime_divisors(p - 1))


@cache
def _prime_divisors(number: int) -> list[int]:
    return [int(prime) for prime, _ in flint.fmpz(number).factor()]


def _are_squares(values: Array, p: int) -> NDArray[np.bool_]:
    """Euler's criterion, for many values at once. 0 is counted."""
    power = np.ones_like(values)
    for bit in f"{(p - 1) // 2:b}":
        power = field.multiply(power, power, p)
        power = field.multiply(power, values, p) if bit == "1" else power
    return np.asarray(power <= 1)


def cancelling_scales(labels: Array, p: int, rng: np.random.Generator) -> Array | None:
    """Return a c ≠ 0 with Σ c_i²·labels[i] = 0, if a search finds one. Its first nonzero entry is
    1, and the others have random signs.

    It tries vectors of the labels' null space whose free entries are squares. Each of the other
    entries is a square about half of the time.
    """
    reduced, pivots = field.row_reduce_quickly(labels.T, p)
    free = field.complement(pivots, len(labels))
    if not len(free):
        return None
    tries = min(_TRIES_FOR_EACH_HIT << len(pivots), _TRIES_FOR_EACH_HIT * p ** (len(free) - 1))
    conditions = field.negate(reduced[:, free].astype(np.int64), p)
    for done in range(0, tries, _TRIES_AT_ONCE):
        tried = rng.integers(p, size=(min(_TRIES_AT_ONCE, tries - done), len(free)))
        tried = tried[tried.any(axis=1)]
        squares = field.multiply(tried, tried, p)
        for condition in conditions:
            fits = _are_squares(field.matmul(squares, condition[:, None], p)[:, 0], p)
            tried, squares = tried[fits], squares[fits]
        if len(tried):
            scales = np.zeros(len(labels), dtype=np.int64)
            scales[free] = tried[0]
            needed = field.matmul(conditions, squares[:1].T, p)[:, 0]
            scales[pivots] = roots(needed, p)[0] * (needed != 0)
            scales = scales * rng.choice([-1, 1], len(scales)) % p
            return field.multiply(scales, pow(int(scales[scales != 0][0]), -1, p), p)
    return None
