"""Every subgroup of a small group, and random subgroups of any group."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from .. import _field as field
from .._base import checks
from .._base.errors import InputError
from .._field import Array
from . import coordinates
from .subgroup import Subgroup, generated_by

if TYPE_CHECKING:
    from .group import WeylHeisenbergGroup


def _subspaces(length: int, p: int) -> Iterator[Array]:
    """Yield the reduced echelon basis of every subspace."""
    for rank in range(length + 1):
        for pivots in map(list, combinations(range(length), rank)):
            template = np.eye(length, dtype=np.int64)[pivots]
            open_cells = template.cumsum(axis=1).astype(bool)
            open_cells[:, pivots] = False
            for entries in field.all_vectors(int(open_cells.sum()), p):
                basis = template.copy()
                basis[open_cells] = entries
                yield basis


def every_subgroup(group: WeylHeisenbergGroup) -> Iterator[Subgroup]:
    p, n = group.p, group.n
    # Both are lower bounds: the subspaces of dimension n, and the subgroups of order p.
    checks.listable("subgroups()", max(p ** min(n * n, 64), p ** min(2 * n, 64)), 2**18)

    def walk() -> Iterator[Subgroup]:
        for basis in _subspaces(2 * n, p):
            if coordinates.avoids_center(basis, p):
                for phases in field.all_vectors(len(basis), p):
                    yield Subgroup(group, basis, phases)
            yield Subgroup(group, basis, None)

    return walk()


def _random_subspace(rank: int, length: int, p: int, rng: np.random.Generator) -> Array:
    entries = field.compact(rng.integers(p, size=(rank, length - rank)), p)
    rows = np.hstack([np.eye(rank, dtype=entries.dtype), entries])
    return rows.take(rng.permutation(length), axis=1)


def _random_commuting(rank: int, n: int, p: int, rng: np.random.Generator) -> Array:
    """Choose X = [I | A] and Y = [B | C] with Y Xᵀ symmetric, then rotate and shuffle qudits."""
    dtype = field.storage(p, 2 * rank * n)
    a, c = rng.integers(p, size=(2, rank, n - rank)).astype(dtype, copy=False)
    upper = np.triu(rng.integers(p, size=(rank, rank)).astype(dtype, copy=False), int(p == 2))
    b = field.subtract(upper + np.triu(upper, 1).T, field.matmul(c, a.T, p), p)
    x, y = np.hstack([np.eye(rank, dtype=dtype), a]), np.hstack([b, c])
    rotated, order = rng.random(n) < 0.5, rng.permutation(n)
    halves = np.where(rotated, y, x), np.where(rotated, field.negate(x, p), y)
    return np.hstack([half.take(order, axis=1) for half in halves])


def random_subgroup(
    group: WeylHeisenbergGroup,
    dimension: int | None,
    contains_center: bool | None,
    rng: np.random.Generator,
) -> Subgroup:
    p, n = group.p, group.n
    low = 1 if contains_center else 0
    high = n if contains_center is not None and not contains_center else 2 * n + 1
    if dimension is None:
        dimension = int(rng.integers(low, high + 1))
    dimension = checks.integer("dimension", dimension)
    if not low <= dimension <= high:
        kind = "" if contains_center is None else f" with contains_center={contains_center}"
        raise InputError(
            f"dimension must be from {low} to {high} for n = {n}{kind}, "
            f"not {checks.brief(dimension)}"
        )
    bytes_per_entry = 16 if p == 2 else 80
    checks.require_memory("a random subgroup", bytes_per_entry * dimension * group.num_digits)
    if contains_center or dimension > n:
        basis, _ = field.row_reduce(_random_subspace(dimension - 1, 2 * n, p, rng), p)
        return Subgroup(group, basis, None)
    rows = _random_commuting(dimension, n, p, rng)
    return generated_by(group, coordinates.with_last(rows, rng.integers(p, size=dimension)))
