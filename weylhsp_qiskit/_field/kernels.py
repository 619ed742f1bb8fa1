"""Null spaces, kept up to date as rows arrive."""

from __future__ import annotations

import numpy as np

from .elimination import row_reduce
from .entrywise import Array, add, negate, storage, subtract
from .products import matmul
from .vectors import complement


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
        self._entries = np.zeros((width, 0), dtype=storage(p, width**2))

    @property
    def dimension(self) -> int:
        return len(self._pivots)

    def add(self, rows: Array) -> None:
        p, rows = self._p, rows.astype(self._entries.dtype, copy=False)
        overlaps = rows.take(self._pivots, axis=1)
        if len(self._bound):
            overlaps = add(overlaps, matmul(rows.take(self._bound, axis=1), self._entries.T, p), p)
        # Eliminating from the right leaves the survivors in echelon form from the left.
        reduced, mirrored = row_reduce(np.ascontiguousarray(overlaps[:, ::-1]), p)
        if not len(reduced):
            return
        lost = self.dimension - 1 - mirrored
        kept = complement(lost, self.dimension)
        mixing = reduced.take(self.dimension - 1 - kept, axis=1).T.astype(rows.dtype, copy=False)
        entries = subtract(self._entries[kept], matmul(mixing, self._entries[lost], p), p)
        self._entries = np.hstack([entries, negate(mixing, p)])
        self._bound = np.concatenate([self._bound, self._pivots[lost]])
        self._pivots = self._pivots[kept]

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        """Return the basis vectors ``start`` to ``stop``."""
        pivots = self._pivots[start:stop]
        # Gathering columns is several times faster than scattering them.
        sources = np.full(self._width, len(self._bound))
        sources[self._bound] = np.arange(len(self._bound))
        vectors = np.pad(self._entries[start:stop], ((0, 0), (0, 1))).take(sources, axis=1)
        vectors[np.arange(len(pivots)), pivots] = 1
        return vectors


def null_space(matrix: Array, p: int) -> Array:
    """Return the reduced echelon basis of the vectors orthogonal to every row."""
    space = NullSpace(matrix.shape[1], p)
    space.add(matrix)
    return space.basis().astype(matrix.dtype, copy=False)
