"""Listing vectors, and finding their columns."""

from __future__ import annotations

import numpy as np

from .entrywise import Array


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
