"""Finding two points at which a quadratic function is equal.

For a fixed step d, f(g + d) - f(g) is affine in g, so one linear system tells whether d ever leaves
f as it is. Outputs for which it does not depend on g rule out all steps but a subspace. If that
leaves none, the function is injective. Otherwise some of the steps that are left are tried.
"""

from __future__ import annotations

import numpy as np

from ..groups import field
from ..groups.cosets import HidingPolynomial
from ..groups.field import Array

# Of the steps that are left, so many of a basis are tried, and so many random ones.
_TRIED_STEPS = 32


def _slopes(f: HidingPolynomial, steps: Array, digits: Array) -> Array:
    """Return the coefficients of g in f(g + d) - f(g), as quadratic outputs × steps × digits."""
    slopes = np.zeros((len(f.quadratic_digits), len(steps), len(digits)), dtype=np.int64)
    for slope, output in zip(slopes, f.quadratic_digits, strict=True):
        slope[:] = field.matmul(steps, field.add(output.form, output.form.T, f.p)[:, digits], f.p)
    return slopes


def collision(f: HidingPolynomial, digits: Array) -> Array | None:
    """Return two points that are 0 outside ``digits``, if any are found. f must be a circuit's."""
    p, count = f.p, f.num_digits
    units = np.eye(count, dtype=np.int64)[digits]
    steps = field.matmul(field.kernel(f(units)[:, :count].T, p), units, p).astype(np.int64)
    while len(steps):
        slopes = _slopes(f, steps, digits)
        constant = field.kernel(slopes.reshape(len(slopes), len(steps) * len(digits)).T, p)
        left = field.kernel(field.matmul(constant, f(steps)[:, count:].T, p), p)
        if len(left) == len(steps):
            break
        steps = field.matmul(left, steps, p).astype(np.int64)
    mixtures = np.random.default_rng(0).integers(p, size=(_TRIED_STEPS, len(steps)))
    tried = np.vstack([steps[:_TRIED_STEPS], field.matmul(mixtures, steps, p)])
    for step in tried[tried.any(axis=1)]:
        system = np.column_stack([f(step[None])[0, count:], _slopes(f, step[None], digits)[:, 0]])
        solutions = field.kernel(system, p)
        if len(solutions) and solutions[0, 0]:
            g = field.matmul(solutions[:1, 1:], units, p)[0]
            return np.array([g, field.add(g, step, p)])
    return None
