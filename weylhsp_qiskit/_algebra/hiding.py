"""The polynomial that maps g to the canonical element of its left coset."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import coordinates, field
from .field import Array


@dataclass(frozen=True, eq=False)
class HidingPolynomial:
    """f(g) = g·h⁻¹, for the h in H that agrees with g on the pivot digits c.

    Label digits at ``pivots`` are 0, and those at ``free`` are ``g[free] + c @ linear``. The last
    is ``z + c @ offset + c @ quadratic @ (x, y)``, or 0 where H contains the centre.
    """

    p: int
    pivots: Array
    free: Array
    linear: Array
    offset: Array
    quadratic: Array | None

    @classmethod
    def of(cls, p: int, basis: Array, phases: Array | None) -> HidingPolynomial:
        pivots = (basis != 0).argmax(axis=1)
        free = field.complement(pivots, basis.shape[1])
        linear = field.mod(-basis.take(free, axis=1), p)
        if phases is None:
            return cls(p, pivots, free, linear, np.zeros_like(pivots), None)
        products = coordinates.cross_products(basis, p)
        if p == 2:
            among_pivots, offset = np.triu(products, 1), phases
        else:
            among_pivots = field.multiply(products, (p + 1) // 2, p)
            offset = (among_pivots.diagonal() - phases) % p
        x, _ = coordinates.halves(basis)
        quadratic = np.hstack([np.zeros_like(x), field.mod(-x, p)])
        # c_i·c_j and c_j·c_i are one term of the circuit, so they are stored once.
        block = field.mod(quadratic[:, pivots] + among_pivots, p)
        quadratic[:, pivots] = field.mod(np.triu(block) + np.triu(block.T, 1), p)
        return cls(p, pivots, free, linear, offset, quadratic)

    @property
    def num_digits(self) -> int:
        return len(self.pivots) + len(self.free) + 1

    @cached_property
    def digest(self) -> str:
        state = hashlib.sha256()
        for part in (self.pivots, self.linear, self.offset, self.quadratic):
            state.update(b"-" if part is None else np.ascontiguousarray(part).data)
        return state.hexdigest()[:16]

    def __call__(self, rows: Array) -> Array:
        p, c = self.p, rows.take(self.pivots, axis=1)
        labels = np.zeros_like(rows)
        moved = rows.take(self.free, axis=1) + field.matmul(c, self.linear, p)
        labels[:, self.free] = field.mod(moved, p)
        if self.quadratic is not None:
            forms = field.mod(field.matmul(rows[:, :-1], self.quadratic.T, p) + self.offset, p)
            labels[:, -1] = (rows[:, -1] + field.dot_rows(c, forms, p)) % p
        return labels

    def gradient(self, mu: Array, g: Array) -> Array:
        """Return the gradient of μ·f at g. Each column of the two arrays is one μ and one g."""
        p, gradient = self.p, mu.copy()
        gradient[self.pivots] = field.matmul(self.linear, mu[self.free], p)
        if self.quadratic is None:
            gradient[-1] = 0
            return gradient
        of_last = field.matmul(self.quadratic.T, g[self.pivots], p)
        forms = field.mod(field.matmul(self.quadratic, g[:-1], p) + self.offset[:, None], p)
        of_last[self.pivots] = field.mod(of_last[self.pivots] + forms, p)
        gradient[:-1] = field.mod(gradient[:-1] + field.multiply(of_last, mu[-1], p), p)
        return gradient
