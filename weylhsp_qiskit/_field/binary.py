"""Large matrices over GF(2), with 64 entries to a word.

Products and elimination both take eight rows at a time, list their 256 sums, and look up the one
that each other row needs (the method of the four Russians).
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .entrywise import Array

Words: TypeAlias = NDArray[np.uint64]

# Rows are updated in blocks of about this many words, which stay in the cache.
_BLOCK_WORDS = 2**15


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


def _words(bits: NDArray[Any]) -> Words:
    packed = _bytes(bits)
    words = np.zeros((len(bits), -(-bits.shape[1] // 64)), dtype=np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _entries(words: Words, width: int, dtype: DTypeLike) -> Array:
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=width, bitorder="little")
    return bits.view(np.int8).astype(dtype, copy=False)


def _sums(rows: Words) -> Words:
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
        self._keys, self._height = np.ascontiguousarray(_bytes(matrix).T), len(matrix)
        self._dtype = matrix.dtype

    def __call__(self, other: Array) -> Array:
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
        return _entries(product, other.shape[1], np.result_type(self._dtype, other.dtype))


def _spanning(column: NDArray[np.uint8]) -> tuple[list[int], Array]:
    """Return the places of some bytes that span all, and the sum of each subset of those."""
    places, sums, is_new = list[int](), np.zeros(1, dtype=np.int64), np.arange(256) > 0
    while len(places) < 8 and is_new[column[place := int(is_new[column].argmax())]]:
        places.append(place)
        sums = np.concatenate([sums, sums ^ column[place]])
        is_new[sums] = False
    return places, sums


def binary_row_reduce(matrix: Array) -> tuple[Array, Array]:
    """Return the nonzero rows of the reduced echelon form, and their pivot columns."""
    words, rest = _words(matrix), np.arange(len(matrix))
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
        mask, subset = int(np.bitwise_or.reduce(sums & -sums)), np.zeros(256, dtype=np.intp)
        subset[sums & mask] = np.arange(len(sums))
        right = words[:, byte // 8 :]
        table, keys = _sums(right[rest[places]]), subset[column & mask]
        step = max(1, _BLOCK_WORDS // right.shape[1])
        for start in range(0, len(words), step):
            right[start : start + step] ^= table.take(keys[start : start + step], axis=0)
        bits = [bit for bit in range(8) if mask >> bit & 1]
        right[rest[places]] = table[subset[[1 << bit for bit in bits]]]
        found += rest[places].tolist()
        pivots += [8 * byte + bit for bit in bits]
        rest = np.delete(rest, places)
    return _entries(words[found], matrix.shape[1], matrix.dtype), np.array(pivots, dtype=np.int64)
