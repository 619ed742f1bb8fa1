"""Exact arithmetic on arrays: entry by entry, and products, with 64 entries to a word over GF(2).

Over GF(2), products and elimination take eight rows at a time, list their 256 sums, and look up the
one that each other row needs (the method of the four Russians).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...base.checks import brief, integer
from ...base.errors import InputError

Array: TypeAlias = NDArray[np.int64]
Multiplier: TypeAlias = Callable[[Array], Array]
_Words: TypeAlias = NDArray[np.uint64]

# A float holds every integer below 2^53, and a larger one may have been rounded.
EXACT_FLOAT_BITS = 53
_MOST_WIDE_BITS = 2**20
_LEAST_PACKED = 2**16
# Rows are updated in blocks of about this many words, which stay in the cache.
_BLOCK_WORDS = 2**15
# For so few columns, a pass through the matrix for each is quicker than tables of sums.
_MOST_COLUMNS_BY_PARITY = 8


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


def are_exact_integers(floats: NDArray[Any]) -> bool:
    return bool((abs(floats) < 2**EXACT_FLOAT_BITS).all() and (floats == floats.round()).all())


def residues(name: str, values: Any, p: int) -> Array:
    """Convert integers of any size and sign, nested to any depth, to residues."""
    if isinstance(values, np.ndarray):
        order = getattr(type(values), "order", p)
        if order != p:
            raise InputError(f"{name} must be over GF({p}), not GF({order})")
        plain = np.asarray(values)
        if plain.dtype.kind == "f" and are_exact_integers(plain):
            plain = plain.astype(np.int64)
        if np.can_cast(plain.dtype, np.int64):
            return mod(plain.astype(np.int64), p)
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


def _times_small(values: Array, small: Array | int, p: int) -> Array:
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
    high = _times_small(_times_small(left, right >> 31, p), 1 << 31, p)
    return mod(high + _times_small(left, right & ((1 << 31) - 1), p), p)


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


def complement(columns: Array, width: int) -> Array:
    """Return the columns below ``width`` that are not in ``columns``."""
    unused = np.ones(width, dtype=bool)
    unused[columns] = False
    return np.flatnonzero(unused)


def pivots_of(rows: Array) -> Array:
    """Return each row's first nonzero column."""
    return (rows != 0).argmax(axis=1)


def all_vectors(length: int, p: int) -> Array:
    """Return every vector, with the first digit changing fastest."""
    return np.arange(p**length)[:, None] // p ** np.arange(length) % p


def vector_index(vectors: Array, p: int) -> Array:
    """Return the positions of ``vectors`` in :func:`all_vectors`."""
    return vectors @ p ** np.arange(vectors.shape[-1])


def _bytes(bits: NDArray[Any]) -> NDArray[np.uint8]:
    """Pack each row, its first entry lowest."""
    small = bits.astype(np.int8, copy=False).view(np.uint8)
    if abs(small.strides[1]) <= abs(small.strides[0]):
        return np.packbits(small, axis=1, bitorder="little")
    # packbits is slow across a transpose.
    packed = small.T[::8].copy()
    for place in range(1, 8):
        layer = small.T[place::8]
        packed[: len(layer)] |= layer * np.uint8(1 << place)
    return packed.T


def _words(bits: NDArray[Any]) -> _Words:
    packed = _bytes(bits)
    words = np.zeros((len(bits), -(-bits.shape[1] // 64)), dtype=np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _entries(words: _Words, width: int, dtype: DTypeLike) -> Array:
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=width, bitorder="little")
    return bits.view(np.int8).astype(dtype, copy=False)


def _sums(rows: _Words) -> _Words:
    """Return the sum of each subset of the rows, which may come in stacks."""
    *stacks, count, width = rows.shape
    table = np.zeros((*stacks, 1 << count, width), dtype=np.uint64)
    for i in range(count):
        np.bitwise_xor(
            table[..., : 1 << i, :], rows[..., i, None, :], table[..., 1 << i : 2 << i, :]
        )
    return table


class BinaryMultiplier:
    """Multiplies by one matrix from the left."""

    def __init__(self, matrix: Array) -> None:
        self._keys = np.ascontiguousarray(_bytes(matrix).T)
        self._height = len(matrix)
        self._dtype = matrix.dtype

    def _by_parities(self, other: Array) -> Array:
        columns = [
            np.bitwise_xor.reduce(self._keys & column[:, None]) for column in _bytes(other.T)
        ]
        return (np.bitwise_count(np.stack(columns, axis=1)) & 1).view(np.int8)

    def __call__(self, other: Array) -> Array:
        dtype = np.result_type(self._dtype, other.dtype)
        if 0 < other.shape[1] <= _MOST_COLUMNS_BY_PARITY:
            return self._by_parities(other).astype(dtype, copy=False)
        rows = np.pad(_words(other), ((0, -len(other) % 8), (0, 0)))
        product = np.zeros((self._height, rows.shape[1]), dtype=np.uint64)
        step = max(8, _BLOCK_WORDS // max(256, self._height))
        for start in range(0, rows.shape[1], step):
            strip = rows[:, start : start + step]
            total = np.zeros((self._height, strip.shape[1]), dtype=np.uint64)
            for first in range(0, len(self._keys), 16):
                tables = _sums(strip[8 * first : 8 * first + 128].reshape(-1, 8, strip.shape[1]))
                for table, keys in zip(tables, self._keys[first : first + 16], strict=True):
                    total ^= table.take(keys, axis=0)
            product[:, start : start + step] = total
        return _entries(product, other.shape[1], dtype)


def _spanning(column: NDArray[np.uint8]) -> tuple[list[int], Array]:
    """Return the places of some bytes that span all, and the sum of each subset of those."""
    places = list[int]()
    sums = np.zeros(1, dtype=np.int64)
    is_new = np.arange(256) > 0
    while len(places) < 8 and is_new[column[place := int(is_new[column].argmax())]]:
        places.append(place)
        sums = np.concatenate([sums, sums ^ column[place]])
        is_new[sums] = False
    return places, sums


def binary_row_reduce(matrix: Array) -> tuple[Array, Array]:
    """Return the nonzero rows of the reduced echelon form, and their pivot columns."""
    words = _words(matrix)
    rest = np.arange(len(matrix))
    found: list[int] = []
    pivots: list[int] = []
    for byte in range(-(-matrix.shape[1] // 8)):
        if not len(rest):
            break
        column = words.view(np.uint8)[:, byte].copy()
        places, sums = _spanning(column[rest])
        if not places:
            continue
        # The pivots are the lowest bits that any sum has, and they tell the sums apart.
        mask = int(np.bitwise_or.reduce(sums & -sums))
        subset = np.zeros(256, dtype=np.intp)
        subset[sums & mask] = np.arange(len(sums))
        right = words[:, byte // 8 :]
        table = _sums(right[rest[places]])
        keys = subset[column & mask]
        step = max(1, _BLOCK_WORDS // right.shape[1])
        for start in range(0, len(words), step):
            right[start : start + step] ^= table.take(keys[start : start + step], axis=0)
        bits = [bit for bit in range(8) if mask >> bit & 1]
        right[rest[places]] = table[subset[[1 << bit for bit in bits]]]
        found += rest[places].tolist()
        pivots += [8 * byte + bit for bit in bits]
        rest = np.delete(rest, places)
    return _entries(words[found], matrix.shape[1], matrix.dtype), np.array(pivots, dtype=np.int64)


def dot_rows(left: Array, right: Array, p: int) -> Array:
    """Return the dot product of each row of ``left`` with the same row of ``right``."""
    products = multiply(left, right, p)
    if p < 1 << 31:
        return products.sum(axis=-1) % p
    high = (products >> 31).sum(axis=-1) % p
    return (multiply(high, (1 << 31) % p, p) + (products & ((1 << 31) - 1)).sum(axis=-1)) % p


class _FloatMultiplier:
    """Multiplies by one matrix from the left, in floats.

    Entries are split so that every float sum is an exact integer. This matrix takes the finer
    split, which is then done only once.
    """

    def __init__(self, matrix: Array, p: int) -> None:
        self._p = p
        self._bits = (p - 1).bit_length()
        inner = matrix.shape[1]
        room = 53 - inner.bit_length()
        self._other_width = self._bits if self._bits <= min(31, room - 8) else room // 2
        self._width = min(31, room - self._other_width)
        self._dtype = np.float32 if inner * (p - 1) ** 2 < 1 << 24 else np.float64
        self._limbs = self._split(matrix, self._width)

    def _split(self, matrix: Array, width: int) -> list[NDArray[np.floating]]:
        """Cut entries into pieces of ``width`` bits, the highest first."""
        if width >= self._bits:
            return [matrix.astype(self._dtype)]
        shifts = reversed(range(0, self._bits, width))
        return [((matrix >> shift) & ((1 << width) - 1)).astype(self._dtype) for shift in shifts]

    def _join(self, parts: Iterator[Array], width: int) -> Array:
        total = mod(next(parts), self._p)
        p = self._p
        for part in parts:
            fits = self._bits + width < 62
            part += total << width if fits else _times_small(total, 1 << width, p)
            total = mod(part, p)
        return total

    def __call__(self, other: Array) -> Array:
        partial = [
            self._join(((limb @ piece).astype(np.int64) for limb in self._limbs), self._width)
            for piece in self._split(other, self._other_width)
        ]
        return partial[0] if len(partial) == 1 else self._join(iter(partial), self._other_width)


def multiplier(matrix: Array, p: int) -> Multiplier:
    """Prepare a matrix for many products, in which it stands on the left."""
    if p == 2 and (matrix.size >= _LEAST_PACKED or matrix.dtype == np.int8):
        return BinaryMultiplier(matrix)
    return _FloatMultiplier(matrix, p)


def matmul(left: Array, right: Array, p: int) -> Array:
    if p > 1 << 16 and left.size > right.size:
        return multiplier(right.T, p)(left.T).T
    return multiplier(left, p)(right)
