"""Testing on random elements that f hides a subgroup, where G is too large to list.

f hides one exactly if, for all g and h, f(g·h) = f(g) just when f(h) = f(e).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..base.errors import InputError
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, Subgroup, element_of, elements_at, products

#: A fault that shows in one pair of a hundred is missed with a probability below 10⁻⁴.
PAIRS = 1024
#: For a quadratic f, f(g·h) - f(g) has degree at most 4. If it is not 0, a uniform pair shows that
#: at least once in 16 times, and nearly always if p is large.
POLYNOMIAL_PAIRS = 256
# A batch has at most this many digits, which take tens of megabytes while f is evaluated.
_DIGITS_AT_ONCE = 2**20


def _batches(group: ExtraspecialGroup, pairs: int) -> Iterator[int]:
    most = max(1, _DIGITS_AT_ONCE // group.num_digits)
    for done in range(0, pairs, most):
        yield min(most, pairs - done)


def _random_digits(rng: np.random.Generator, count: int, length: int, p: int) -> Array:
    """Draw rows from nearly empty to full, since uniform ones never set off a gate with many
    controls."""
    shares = rng.beta(1 / 2, 1 / 2, size=(count, 1))
    is_nonzero = rng.random((count, length)) < shares
    return is_nonzero * rng.integers(1, p, size=(count, length))


def spot_check(
    group: ExtraspecialGroup,
    f: Callable[[Array], Array],
    answer: Subgroup | None = None,
    pairs: int = PAIRS,
) -> None:
    """Raise if a random pair breaks the promise. With an ``answer``, each h is drawn from it."""
    # A fixed seed, so that a circuit is always refused or never.
    rng = np.random.default_rng(0)
    p, length = group.p, group.num_digits
    at_identity = f(np.zeros((1, length), dtype=np.int64))
    for count in _batches(group, pairs):
        g = _random_digits(rng, count, length, p)
        if answer is None:
            h = _random_digits(rng, count, length, p)
        else:
            h = elements_at(answer, _random_digits(rng, count, answer.dimension, p))
        is_member = (f(h) == at_identity).all(axis=1)
        keeps_output = (f(products(group, g, h)) == f(g)).all(axis=1)
        if answer is not None and not is_member.all():
            outsider = element_of(group, h[is_member.argmin()])
            raise InputError(
                f"f hides no subgroup: f(h) ≠ f(e) for h = {outsider}, which is a product of "
                "elements that have the identity's output"
            )
        for index in np.flatnonzero(is_member != keeps_output):
            first, second = ("=", "≠") if is_member[index] else ("≠", "=")
            raise InputError(
                f"f hides no subgroup: f(h) {first} f(e) for h = {element_of(group, h[index])}, "
                f"but f(g·h) {second} f(g) for g = {element_of(group, g[index])}"
            )
