"""The reduced echelon form.

galois eliminates small matrices. For odd p, a large one is cut into blocks of rows: FLINT finds
each block's pivots, and exact matrix products apply them. Handing FLINT the whole matrix is slower,
because copying entries in and out of it costs several times the elimination.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import flint
import numpy as np

from .binary import binary_row_reduce
from .entrywise import Array, subtract
from .products import matmul
from .vectors import complement, pivots_of

GALOIS_MAX_ENTRIES = 1024
_BLOCK_ROWS = 32
_GALOIS_LOCK = Lock()


@contextmanager
def galois_field(p: int, entries: int) -> Iterator[Any]:
    """Lend GF(p) for a matrix of this size. A small one is not worth the seconds of compiling.

    The class is shared, so its mode is put back.
    """
    import galois

    with _GALOIS_LOCK:
        known = galois.FieldArray.__subclasses__()
        modes: dict[Any, Any] = {kind: kind.ufunc_mode for kind in known if kind.order == p}
        field = galois.GF(
            p, compile="python-calculate" if entries <= GALOIS_MAX_ENTRIES else "auto"
        )
        try:
            yield field
        finally:
            field.compile(modes.get(field, "auto"))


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
        with galois_field(p, matrix.size) as field:
            return _nonzero_rows(np.array(field(matrix).row_reduce(), dtype=np.int64))
    return row_reduce_quickly(matrix, p)


def row_reduce_quickly(matrix: Array, p: int) -> tuple[Array, Array]:
    """Do :func:`row_reduce` without galois, for callers that reduce many small matrices."""
    if p == 2:
        return binary_row_reduce(matrix)
    rows, pivots = _reduce_large(matrix, p)
    order = np.argsort(pivots)
    return rows[order], pivots[order]
