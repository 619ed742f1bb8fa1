"""Exact arithmetic over GF(p) on int64 arrays with entries in 0..p-1.

galois eliminates small matrices. A large one is cut into blocks of rows: FLINT finds each block's
pivots, and exact matrix products apply them. Handing FLINT the whole matrix is slower, because
copying entries in and out of it costs several times the elimination.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, TypeAlias

import flint
import numpy as np
from numpy.typing import NDArray

from .._checks import brief, integer
from .._errors import InputError

Array: TypeAlias = NDArray[np.int64]

GALOIS_MAX_ENTRIES = 1024
_BLOCK_ROWS = 32
_GALOIS_LOCK = Lock()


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
    if p < 1 << 31:
        return mod(left * right, p)
    high = _times_small(_times_small(left, right >> 31, p), 1 << 31, p)
    return mod(high + _times_small(left, right & ((1 << 31) - 1), p), p)


def reciprocal(values: Array, p: int) -> Array:
    """Return entrywise inverses, with 0 for 0."""
    distinct, where = np.unique(values, return_inverse=True)
    inverses = [pow(value, -1, p) if value else 0 for value in distinct.tolist()]
    return np.array(inverses, dtype=np.int64)[where].reshape(values.shape)


def dot_rows(left: Array, right: Array, p: int) -> Array:
    """Return the dot product of each row of ``left`` with the same row of ``right``."""
    products = multiply(left, right, p)
    if p < 1 << 31:
        return products.sum(axis=-1) % p
    high = (products >> 31).sum(axis=-1) % p
    return (multiply(high, (1 << 31) % p, p) + (products & ((1 << 31) - 1)).sum(axis=-1)) % p


class Multiplier:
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
            part += (
                total << width if self._bits + width < 62 else _times_small(total, 1 << width, p)
            )
            total = mod(part, p)
        return total

    def __call__(self, other: Array) -> Array:
        partial = [
            self._join(((limb @ piece).astype(np.int64) for limb in self._limbs), self._width)
            for piece in self._split(other, self._other_width)
        ]
        return partial[0] if len(partial) == 1 else self._join(iter(partial), self._other_width)


def matmul(left: Array, right: Array, p: int) -> Array:
    if p > 1 << 16 and left.size > right.size:
        return Multiplier(right.T, p)(left.T).T
    return Multiplier(left, p)(right)


def _below(values: Array, p: int) -> Array:
    """Reduce values in 0..2p-1 in place. Where subtracting p is wrong, it wraps around."""
    unsigned = values.view(np.uint64)
    np.minimum(unsigned, unsigned - np.uint64(p), out=unsigned)
    return values


def add(left: Array, right: Array, p: int) -> Array:
    return _below(left + right, p)


def negate(values: Array, p: int) -> Array:
    return _below(p - values, p)


def subtract(left: Array, right: Array, p: int) -> Array:
    difference = left - right
    difference += p
    return _below(difference, p)


def add_product(total: Array, left: Array, right: Array, p: int) -> Array:
    """Return ``total + left * right``, entrywise."""
    return mod(total + left * right, p) if p < 1 << 31 else add(total, multiply(left, right, p), p)


def complement(columns: Array, width: int) -> Array:
    """Return the columns below ``width`` that are not in ``columns``."""
    unused = np.ones(width, dtype=bool)
    unused[columns] = False
    return np.flatnonzero(unused)


@contextmanager
def _galois_field(p: int) -> Iterator[Any]:
    """Lend GF(p) without its second of compiling. The class is shared, so its mode is put back."""
    import galois

    with _GALOIS_LOCK:
        field = galois.GF(p)
        mode: Any = field.ufunc_mode
        field.compile("python-calculate")
        try:
            yield field
        finally:
            field.compile(mode)


def pivots_of(rows: Array) -> Array:
    """Return each row's first nonzero column."""
    return (rows != 0).argmax(axis=1)


def _nonzero_rows(reduced: Array) -> tuple[Array, Array]:
    rows = reduced[reduced.any(axis=1)]
    return rows, pivots_of(rows)


def _reduce_block(block: Array, p: int) -> tuple[Array, Array]:
    """Reduce a few wide rows: FLINT sees only the first columns, and records what it did."""
    height = len(block)
    panel = np.flatnonzero(block.any(axis=0))[: height + 4]
    augmented = np.hstack([block[:, panel], np.eye(height, dtype=np.int64)])
    reduced, _ = flint.nmod_mat(flint.fmpz_mat(augmented.tolist()), p).rref()
    entries = np.fromiter(map(int, reduced.entries()), np.int64).reshape(augmented.shape)
    rank = int(entries[:, : len(panel)].any(axis=1).sum())
    rows = matmul(entries[:, len(panel) :], block, p)
    pivots = panel[pivots_of(entries[:rank])]
    return _extend(rows[:rank], pivots, rows[rank:], p)


def _extend(basis: Array, pivots: Array, rows: Array, p: int) -> tuple[Array, Array]:
    """Add ``rows`` to a reduced basis."""
    if not rows.any():
        return basis, pivots
    free = complement(pivots, basis.shape[1])
    old = basis.take(free, axis=1)
    rest = subtract(rows.take(free, axis=1), matmul(rows.take(pivots, axis=1), old, p), p)
    new, new_pivots = _reduce_large(rest, p)
    old = subtract(old, matmul(old.take(new_pivots, axis=1), new, p), p)
    merged = np.zeros((len(old) + len(new), basis.shape[1]), dtype=np.int64)
    merged[:, free] = np.vstack([old, new])
    merged[np.arange(len(old)), pivots] = 1
    return merged, np.concatenate([pivots, free[new_pivots]])


def _reduce_large(matrix: Array, p: int) -> tuple[Array, Array]:
    """Return the reduced rows, in no particular order, and their pivots."""
    if not matrix.any():
        return matrix[:0], np.zeros(0, dtype=np.int64)
    if len(matrix) <= _BLOCK_ROWS:
        return _reduce_block(matrix, p)
    half = len(matrix) // 2
    return _extend(*_reduce_large(matrix[:half], p), matrix[half:], p)


def row_reduce(matrix: Array, p: int) -> tuple[Array, Array]:
    """Return the nonzero rows of the reduced echelon form, and their pivot columns."""
    if matrix.size <= GALOIS_MAX_ENTRIES and matrix.any():
        with _galois_field(p) as field:
            return _nonzero_rows(np.array(field(matrix).row_reduce(), dtype=np.int64))
    rows, pivots = _reduce_large(matrix, p)
    order = np.argsort(pivots)
    return rows[order], pivots[order]


class NullSpace:
    """The vectors orthogonal to every row added so far.

    The basis is in reduced echelon form. Only its columns off the pivots are stored, so a new
    batch of rows costs one product and one elimination of the batch's own height.
    """

    def __init__(self, width: int, p: int) -> None:
        self._p = p
        self._width = width
        self._pivots = np.arange(width)
        self._bound = np.zeros(0, dtype=np.int64)
        self._entries = np.zeros((width, 0), dtype=np.int64)

    @property
    def dimension(self) -> int:
        return len(self._pivots)

    def add(self, rows: Array) -> None:
        p = self._p
        overlaps = rows.take(self._pivots, axis=1)
        if len(self._bound):
            overlaps = add(overlaps, matmul(rows.take(self._bound, axis=1), self._entries.T, p), p)
        # Eliminating from the right leaves the survivors in echelon form from the left.
        reduced, mirrored = row_reduce(np.ascontiguousarray(overlaps[:, ::-1]), p)
        if not len(reduced):
            return
        lost = self.dimension - 1 - mirrored
        kept = complement(lost, self.dimension)
        mixing = reduced.take(self.dimension - 1 - kept, axis=1).T
        entries = subtract(self._entries[kept], matmul(mixing, self._entries[lost], p), p)
        self._entries = np.hstack([entries, negate(mixing, p)])
        self._bound = np.concatenate([self._bound, self._pivots[lost]])
        self._pivots = self._pivots[kept]

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        """Return the basis vectors ``start`` to ``stop``."""
        pivots = self._pivots[start:stop]
        vectors = np.zeros((len(pivots), self._width), dtype=np.int64)
        vectors[:, self._bound] = self._entries[start:stop]
        vectors[np.arange(len(pivots)), pivots] = 1
        return vectors


def null_space(matrix: Array, p: int) -> Array:
    """Return the reduced echelon basis of the vectors orthogonal to every row."""
    space = NullSpace(matrix.shape[1], p)
    space.add(matrix)
    return space.basis()


def all_vectors(length: int, p: int) -> Array:
    """Return every vector, with the first digit changing fastest."""
    return np.arange(p**length)[:, None] // p ** np.arange(length) % p


def vector_index(vectors: Array, p: int) -> Array:
    """Return the positions of ``vectors`` in :func:`all_vectors`."""
    return vectors @ p ** np.arange(vectors.shape[-1])
