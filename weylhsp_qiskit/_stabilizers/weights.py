"""Generators of low weight, where they are cheap to find."""

from __future__ import annotations

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._field import Array

_MOST_TRIALS = 48
_WORK = 4 * 10**8


def weights_of(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return np.asarray(np.count_nonzero(x | y, axis=1))


def low_weight_basis(basis: Array, p: int) -> Array:
    """Return a lighter basis of the same space, or ``basis`` itself.

    An echelon form has a light row wherever that row meets just one pivot. So this takes echelon
    forms for random orders of the qudits, and keeps the lightest independent rows.
    """
    rank, n = len(basis), basis.shape[1] // 2
    trials = min(_MOST_TRIALS, 2 * n, _WORK // max(1, rank * rank * 2 * n))
    if rank < 2 or trials < 8:
        return basis
    rng, found = np.random.default_rng(0), [basis]
    for _ in range(trials):
        columns = (rng.permutation(n)[:, None] + [0, n]).ravel()
        found.append(field.row_reduce_quickly(basis[:, columns], p)[0][:, np.argsort(columns)])
    rows = np.vstack(found)
    rows = rows[np.argsort(weights_of(rows), kind="stable")]
    _, independent = field.row_reduce_quickly(rows[:, field.pivots_of(basis)].T, p)
    light = rows[independent]
    if weights_of(light).sum() == weights_of(basis).sum():
        return basis
    return light[np.argsort(field.pivots_of(light), kind="stable")]
