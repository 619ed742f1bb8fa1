"""The polynomial that maps g to the canonical element of its left coset.

Let h_1, …, h_d generate H, with their (x, y) in reduced echelon form, and let c be the pivot
digits of g. Then f(g) = g·(h_1^c_1 ⋯ h_d^c_d)⁻¹ hides H. That is 2n - d linear digits and one
quadratic digit, or linear digits alone if H contains the centre.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _field as field
from .._field import Array
from . import coordinates


@dataclass(frozen=True, eq=False)
class HidingPolynomial:
    """f(g) = g·h⁻¹, for the h in H that agrees with g on the pivot digits c.

    Output digits at ``pivots`` are 0, and those at ``free`` are ``g[free] + c @ linear``. The last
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
        pivots = field.pivots_of(basis)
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

    @cached_property
    def _in_products(self) -> Array:
        """The digits that the quadratic form reads: the pivots and y, at most."""
        assert self.quadratic is not None
        return np.flatnonzero(self.quadratic.any(axis=0))

    @cached_property
    def _multipliers(self) -> dict[str, field.Multiplier]:
        matrices = {"linear": self.linear}
        if self.quadratic is not None:
            matrices["quadratic"] = self.quadratic.take(self._in_products, axis=1)
        matrices |= {f"{name}.T": matrix.T for name, matrix in matrices.items()}
        return {name: field.multiplier(matrix, self.p) for name, matrix in matrices.items()}

    def _forms(self, g: Array) -> Array:
        """Return what each pivot digit is multiplied by in the last output digit."""
        products = self._multipliers["quadratic"](g[self._in_products])
        return field.add(products, self.offset[:, None], self.p)

    def __call__(self, rows: Array) -> Array:
        p, g = self.p, rows.T.astype(self.linear.dtype, copy=False)
        outputs = np.zeros_like(g)
        from_pivots = self._multipliers["linear.T"](g[self.pivots])
        outputs[self.free] = field.add(g[self.free], from_pivots, p)
        if self.quadratic is not None:
            outputs[-1] = (g[-1] + field.dot_rows(g[self.pivots].T, self._forms(g).T, p)) % p
        return outputs.T.astype(rows.dtype, copy=False)

    def gradient(self, mu: Array, g: Array) -> Array:
        """Return the gradient of μ·f at g. Each column of the two arrays is one μ and one g."""
        p, gradient = self.p, np.zeros_like(mu)
        gradient[self.free] = mu[self.free]
        gradient[self.pivots] = self._multipliers["linear"](mu[self.free])
        if self.quadratic is None:
            return gradient
        gradient[-1] = mu[-1]
        gradient[self.pivots] = field.add_product(gradient[self.pivots], self._forms(g), mu[-1], p)
        by_pivots = self._multipliers["quadratic.T"](field.multiply(g[self.pivots], mu[-1], p))
        gradient[self._in_products] = field.add(gradient[self._in_products], by_pivots, p)
        return gradient
