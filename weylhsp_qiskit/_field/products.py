"""Exact dot products and matrix products."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .binary import BinaryMultiplier
from .entrywise import Array, mod, multiply, times_small

Multiplier: TypeAlias = Callable[[Array], Array]

_LEAST_PACKED = 2**16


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
        self._p, self._bits, inner = p, (p - 1).bit_length(), matrix.shape[1]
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
        total, p = mod(next(parts), self._p), self._p
        for part in parts:
            part += total << width if self._bits + width < 62 else times_small(total, 1 << width, p)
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
