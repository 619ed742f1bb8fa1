"""Bases and representatives with few nonzero entries."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .elimination import row_reduce_quickly
from .entrywise import Array
from .vectors import pivots_of

_MOST_TRIALS = 48
_WORK = 4 * 10**8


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
    rng, found, size = np.random.default_rng(0), [basis], width // parts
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
