"""Generators of low weight, where they are cheap to find."""

from __future__ import annotations

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._field import Array

# On fewer qudits every row is light, so the canonical basis is kept.
_FEWEST_QUDITS = 4


def weights_of(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return np.asarray(np.count_nonzero(x | y, axis=1))


def low_weight_basis(basis: Array, p: int) -> Array:
    """Return a basis of the same space whose rows act on fewer qudits, or ``basis`` itself."""
    if basis.shape[1] < 2 * _FEWEST_QUDITS:
        return basis
    return field.light_basis(basis, p, weights_of, parts=2)
