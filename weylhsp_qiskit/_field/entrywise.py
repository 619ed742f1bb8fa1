"""Arithmetic on each entry of an array."""

from __future__ import annotations

import math
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._base.checks import brief, integer
from .._base.errors import InputError

Array: TypeAlias = NDArray[np.int64]

_MOST_WIDE_BITS = 2**20


def storage(p: int, entries: int) -> Any:
    """Return the dtype for a matrix. Over GF(2) a large one takes a byte for each entry, and every
    operation here keeps the dtype of its first operand."""
    return np.int8 if p == 2 and entries > _MOST_WIDE_BITS else np.int64


def compact(matrix: Array, p: int) -> Array:
    return matrix.astype(storage(p, matrix.size), copy=False)


def uniform(rng: np.random.Generator, p: int, shape: tuple[int, ...], dtype: Any) -> Array:
    if dtype == np.int64:
        return rng.integers(p, size=shape)
    count = math.prod(shape)
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), dtype=np.uint8), count=count)
    return cast(Array, bits.view(dtype).reshape(shape))


def _like(left: Array, right: Array | int) -> Array:
    return np.asarray(right).astype(left.dtype, copy=False)


def residues(name: str, values: Any, p: int) -> Array:
    """Convert integers of any size and sign, nested to any depth, to residues."""
    if isinstance(values, np.ndarray):
        order = getattr(type(values), "order", p)
        if order != p:
            raise InputError(f"{name} must be over GF({p}), not GF({order})")
        plain = np.asarray(values)
        if plain.dtype.kind == "f" and np.all(np.abs(plain) < 2**53) and not np.any(plain % 1):
            plain = plain.astype(np.int64)
        if np.can_cast(plain.dtype, np.int64):
            return plain.astype(np.int64) % p
    try:
        entries = np.array(values, dtype=object)
    except ValueError:
        raise InputError(f"{name} must be a regular array, not {brief(values)}") from None
    flat = [
        (entry if type(entry) is int else integer(f"each entry of {name}", entry)) % p
        for entry in entries.flat
    ]
    return np.array(flat, dtype=np.int64).reshape(entries.shape)


def mod(values: Array, p: int) -> Array:
    if p == 2:
        return values & 1
    # NumPy vectorises floor division by a scalar, but not the remainder.
    multiple = values // p
    multiple *= -p
    multiple += values
    return multiple


def times_small(values: Array, small: Array | int, p: int) -> Array:
    """Multiply by numbers below 2^32. A float gives the quotient to within 1, and the overflows
    of the two integer products cancel."""
    quotient = np.rint(values * (np.asarray(small) / p)).astype(np.int64)
    return mod(values * small - quotient * p, p)


def multiply(left: Array, right: Array | int, p: int) -> Array:
    """Return the entrywise product."""
    if p == 2:
        return left & _like(left, right & 1)
    if p < 1 << 31:
        return mod(left * right, p)
    high = times_small(times_small(left, right >> 31, p), 1 << 31, p)
    return mod(high + times_small(left, right & ((1 << 31) - 1), p), p)


def reciprocal(values: Array, p: int) -> Array:
    """Return entrywise inverses, with 0 for 0."""
    distinct, where = np.unique(values, return_inverse=True)
    inverses = [pow(value, -1, p) if value else 0 for value in distinct.tolist()]
    return np.array(inverses, dtype=np.int64)[where].reshape(values.shape)


def _below(values: Array, p: int) -> Array:
    """Reduce values in 0..2p-1 in place. Where subtracting p is wrong, it wraps around."""
    unsigned = values.view(np.uint64)
    np.minimum(unsigned, unsigned - np.uint64(p), out=unsigned)
    return values


def add(left: Array, right: Array, p: int) -> Array:
    return left ^ _like(left, right) if p == 2 else _below(left + right, p)


def negate(values: Array, p: int) -> Array:
    return values.copy() if p == 2 else _below(p - values, p)


def subtract(left: Array, right: Array, p: int) -> Array:
    if p == 2:
        return add(left, right, p)
    difference = left - right
    difference += p
    return _below(difference, p)


def add_product(total: Array, left: Array, right: Array, p: int) -> Array:
    """Return ``total + left * right``, entrywise."""
    if 2 < p < 1 << 31:
        return mod(total + left * right, p)
    return add(total, multiply(left, right, p), p)
