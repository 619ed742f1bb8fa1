"""Elimination: the reduced echelon form, and bases with few nonzero entries.

galois eliminates small matrices. For odd p, a large one is cut into blocks of rows: FLINT finds
each block's pivots, and exact matrix products apply them. Handing FLINT the whole matrix is slower,
because copying entries in and out of it costs several times the elimination.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import flint
import numpy as np

from ...base.jit import imported_galois
from .arithmetic import (
    Array,
    binary_row_reduce,
    complement,
    matmul,
    pivots_of,
    subtract,
)

_GALOIS_MAX_ENTRIES = 1024
# galois takes about 3 µs an element to build a field's tables, which up to here goes unnoticed.
_LARGEST_SHARED_FIELD = 2**12
_BLOCK_ROWS = 32
_GALOIS_LOCK = Lock()

_MOST_TRIALS = 48
_WORK = 4 * 10**8


@contextmanager
def galois_field(p: int, entries: int) -> Iterator[Any]:
    """Lend GF(p) for a matrix of this size. A small one is not worth the seconds of compiling.

    The class is shared, so its mode is put back, which builds its tables. To spare that, a matrix
    over a large field gets the class of another primitive root, and the user's stays untouched.
    With no ``entries`` it is always the shared one, which galois's own functions use.
    """
    galois = imported_galois()
    with _GALOIS_LOCK:
        known = galois.FieldArray.__subclasses__()
        modes: dict[Any, Any] = {kind: kind.ufunc_mode for kind in known if kind.order == p}
        is_apart = entries > 0 and p > _LARGEST_SHARED_FIELD
        field = galois.GF(
            p,
            primitive_element=pow(galois.primitive_root(p), -1, p) if is_apart else None,
            verify=False,
            compile="python-calculate" if entries <= _GALOIS_MAX_ENTRIES else "auto",
        )
        try:
            yield field
        finally:
            field.compile(modes.get(field, field.ufunc_mode if is_apart else "auto"))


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
    if matrix.size <= _GALOIS_MAX_ENTRIES and matrix.any():
        with galois_field(p, matrix.size) as field:
            reduced = np.array(field(matrix).row_reduce(), dtype=np.int64)
        rows = reduced[reduced.any(axis=1)]
        return rows, pivots_of(rows)
    return row_reduce_quickly(matrix, p)


def row_reduce_quickly(matrix: Array, p: int) -> tuple[Array, Array]:
    """Do :func:`row_reduce` without galois, for callers that reduce many small matrices."""
    if p == 2:
        return binary_row_reduce(matrix)
    rows, pivots = _reduce_large(matrix, p)
    order = np.argsort(pivots)
    return rows[order], pivots[order]


def kernel(matrix: Array, p: int) -> Array:
    """Reducing its columns beside the identity shows which mixtures of them vanish."""
    outputs, inputs = matrix.shape
    beside = np.hstack([matrix.T, np.eye(inputs, dtype=np.int64)])
    reduced, pivots = row_reduce_quickly(beside, p)
    return reduced[pivots >= outputs, outputs:].astype(np.int64)


def nonzero_counts(rows: Array) -> Array:
    return np.asarray(np.count_nonzero(rows, axis=-1))


def reduced_in_order(matrix: Array, columns: Array, p: int) -> tuple[Array, Array]:
    """Return the reduced rows and their pivots, which are taken in the order of ``columns``."""
    rows, pivots = row_reduce_quickly(matrix[:, columns], p)
    return rows[:, np.argsort(columns)], columns[pivots]


def light_basis(
    basis: Array, p: int, weigh: Callable[[Array], Array] = nonzero_counts, parts: int = 1
) -> Array:
    """Return a lighter basis of the same space, or ``basis`` itself.

    An echelon form has a light row wherever that row meets just one pivot. So this takes echelon
    forms for random orders of the columns, and keeps the lightest independent rows. Where a row
    has several ``parts``, their columns move together.
    """
    rank, width = basis.shape
    trials = min(_MOST_TRIALS, width, _WORK // max(1, rank * rank * width))
    if rank < 2 or trials < min(8, width):
        return basis
    rng = np.random.default_rng(0)
    found = [basis]
    size = width // parts
    for _ in range(trials):
        columns = (rng.permutation(size)[:, None] + size * np.arange(parts)).ravel()
        found.append(reduced_in_order(basis, columns, p)[0])
    rows = np.vstack(found)
    rows = rows[np.argsort(weigh(rows), kind="stable")]
    _, independent = row_reduce_quickly(rows[:, row_reduce_quickly(basis, p)[1]].T, p)
    light = rows[independent]
    if weigh(light).sum() == weigh(basis).sum():
        return basis
    return light[np.argsort(pivots_of(light), kind="stable")]
