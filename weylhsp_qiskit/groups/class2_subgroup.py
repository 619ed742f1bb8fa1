"""The subgroups of a group of class 2, their hiding polynomial, and their file.

Let B be the reduced echelon basis of a subgroup's v parts. Its element over v = e·B has
z = twist(e) + offset, where twist is quadratic, and the pairs (v, offset) form a subspace. For odd
p, twist is β(v, v)/2. For p = 2 it is the z of the ordered product of the basis to the powers e.
The reduced echelon basis of that subspace is the canonical form.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base import checks, migrations
from ..base.files import require_keys
from ..base.printing import MAX_LINES, Block, on_one_screen
from . import field
from . import group as extraspecial
from .class2 import Class2Element, Class2Group, element_of, row_of
from .cosets import HidingPolynomial, QuadraticDigit
from .field import Array


def pair_products(group: Class2Group, basis: Array) -> Array:
    """Return β of every two vectors, as m × d × d."""
    return np.array([field.matmul(basis, part, group.p) for part in group.on_the_right(basis)])


def twist_forms(pairs: Array, p: int) -> Array:
    """Return the m matrices of twist, given the ``pair_products`` of B."""
    return np.triu(pairs, 1) if p == 2 else field.multiply(pairs, (p + 1) // 2, p)


def _twists(forms: Array, exponents: Array, p: int) -> Array:
    return np.column_stack(
        [field.dot_rows(field.matmul(exponents, form, p), exponents, p) for form in forms]
    )


def _commutators(pairs: Array, p: int) -> Array:
    """Return a line for each pair of the basis."""
    first, second = np.triu_indices(pairs.shape[1], 1)
    return field.subtract(pairs[:, first, second], pairs[:, second, first], p).T


class Class2Subgroup:
    """A subgroup H of a :class:`Class2Group`. Make one with :meth:`Class2Group.subgroup`.

    It is hashable, compares by value, and supports ``g in H`` and ``K <= H``.

    Examples:
        >>> G = Class2Group.free(3, 2)
        >>> H = G.subgroup([[1, 0, 0], [0, 1, 0]])
        >>> H.order, H.is_abelian, [0, 0, 1] in H
        (27, False, True)
    """

    def __init__(self, group: Class2Group, reduced: Array) -> None:
        self._group = group
        self._reduced = reduced.astype(np.int64)
        self._pivots = field.pivots_of(self._reduced)
        self._rank = int(np.count_nonzero(self._pivots < group.N))

    @property
    def group(self) -> Class2Group:
        """The group G that H lies in."""
        return self._group

    @property
    def dimension(self) -> int:
        """The d with |H| = p^d."""
        return len(self._reduced)

    @property
    def order(self) -> int:
        """|H|."""
        return int(self.group.p**self.dimension)

    @property
    def projection(self) -> Array:
        """The reduced echelon basis of the v parts of H."""
        return self._reduced[: self._rank, : self.group.N].copy()

    @property
    def center_part(self) -> Array:
        """The reduced echelon basis of the z for which (0, z) is in H."""
        return self._reduced[self._rank :, self.group.N :].copy()

    @cached_property
    def _pairs(self) -> Array:
        return pair_products(self.group, self.projection)

    @property
    def is_abelian(self) -> bool:
        """Whether the elements of H commute."""
        return not _commutators(self._pairs, self.group.p).any()

    def elements_at(self, exponents: Array) -> Array:
        """Return an element for each row of d digits. Different rows give different elements.

        :meta private:
        """
        p = self.group.p
        rows = field.matmul(exponents, self._reduced, p).astype(np.int64)
        twists = _twists(twist_forms(self._pairs, p), exponents[:, : self._rank], p)
        rows[:, self.group.N :] = field.add(rows[:, self.group.N :], twists, p)
        return rows

    @property
    def generator_matrix(self) -> Array:
        """The d canonical generators, one (v, z) a row."""
        return self.elements_at(np.eye(self.dimension, dtype=np.int64))

    @cached_property
    def generators(self) -> tuple[Class2Element, ...]:
        """The d canonical generators."""
        return tuple(map(partial(element_of, self.group), self.generator_matrix))

    def elements(self) -> Iterator[Class2Element]:
        """List a small subgroup's elements.

        Returns:
            An iterator that gives each element once.

        Raises:
            LimitError: If they have more than 2^24 digits in all.
        """
        checks.listable("elements()", self.order * self.group.num_digits, 8 * checks.MAX_LISTED)
        rows = self.elements_at(field.all_vectors(self.dimension, self.group.p))
        return map(partial(element_of, self.group), rows)

    def hiding_polynomial(self) -> HidingPolynomial:
        """Return the r with g = r·h, for the h in H that makes r's pivot digits 0.

        With e for the pivot digits of v, r has z - offset - twist(e) - β(v - e·B, e·B).

        :meta private:
        """
        group, p, rank = self.group, self.group.p, self._rank
        pivots = self._pivots
        others = field.complement(pivots, group.num_digits)
        linear = field.negate(self._reduced[:, others], p)
        is_central = others >= group.N
        forms = np.zeros((group.m, self.dimension, group.N), dtype=np.int64)
        forms[:, :rank] = field.negate(group.on_the_right(self.projection), p).transpose(0, 2, 1)
        on_pivots = field.subtract(self._pairs, twist_forms(self._pairs, p), p)
        forms[:, :rank, pivots[:rank]] = field.add(forms[:, :rank, pivots[:rank]], on_pivots, p)
        # The z digits that H's part of the centre clears are taken off the others.
        mixing = np.eye(group.m, dtype=np.int64)[others[is_central] - group.N]
        mixing[:, pivots[rank:] - group.N] = linear[rank:, is_central].T
        mixed = field.matmul(mixing, forms.reshape(group.m, forms[0].size), p).astype(np.int64)
        parts = zip(others[is_central].tolist(), linear[:, is_central].T, mixed, strict=True)
        digits = tuple(
            QuadraticDigit.merged(p, place, pivots, offset, form.reshape(forms[0].shape))
            for place, offset, form in parts
        )
        free = others[~is_central]
        return HidingPolynomial(p, group.num_digits, pivots, free, linear[:, ~is_central], digits)

    @cached_property
    def _membership(self) -> HidingPolynomial:
        return self.hiding_polynomial()

    def __contains__(self, g: Any) -> bool:
        if isinstance(g, Class2Element) and g.group != self.group:
            return False
        return not self._membership(row_of(self.group, "g", g)[None]).any()

    def __le__(self, other: Class2Subgroup) -> bool:
        if not isinstance(other, Class2Subgroup):
            return NotImplemented
        return self.group == other.group and all(g in other for g in self.generator_matrix)

    def __lt__(self, other: Class2Subgroup) -> bool:
        return self <= other and self.dimension < other.dimension

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Class2Subgroup):
            return NotImplemented
        return self.group == other.group and np.array_equal(self._reduced, other._reduced)

    def __hash__(self) -> int:
        return hash((self.group, self._reduced.tobytes()))

    def __repr__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()


@extraspecial.describe.register
def describe(subgroup: Class2Subgroup) -> Block:
    group = subgroup.group
    kind = "abelian" if subgroup.is_abelian else "non-abelian"
    title = (
        f"Subgroup of order {group.p}^{subgroup.dimension} in the group of class 2 with "
        f"{group.sizes.replace(' = ', '=')} ({kind}; {len(subgroup.center_part)} of the {group.m} "
        "digits of z)"
    )
    lines = [str(element_of(group, row)) for row in subgroup.generator_matrix[:MAX_LINES]]
    return Block(title, on_one_screen(lines, subgroup.dimension))


extraspecial.elements_at.register(Class2Subgroup, Class2Subgroup.elements_at)


def generated_by(group: Class2Group, rows: Array) -> Class2Subgroup:
    p, length = group.p, group.N
    basis, pivots = field.row_reduce_quickly(rows[:, :length], p)
    checks.require_memory("a subgroup", 48 * group.m * len(basis) * length)
    pairs = pair_products(group, basis.astype(np.int64))
    twists = _twists(twist_forms(pairs, p), rows[:, pivots], p)
    squares = pairs.diagonal(axis1=1, axis2=2).T if p == 2 else twists[:0]
    central, _ = field.row_reduce_quickly(np.vstack([_commutators(pairs, p), squares]), p)
    offsets = np.hstack([rows[:, :length], field.subtract(rows[:, length:], twists, p)])
    spanning = np.vstack([offsets, np.pad(central, ((0, 0), (length, 0)))])
    return Class2Subgroup(group, field.row_reduce_quickly(spanning, p)[0])


def class2_data(group: Class2Group, subgroup: Class2Subgroup | None) -> dict[str, Any]:
    generators = None if subgroup is None else subgroup.generator_matrix.tolist()
    described = {"p": group.p, "forms": group.forms.tolist(), "generators": generators}
    return migrations.header(migrations.CLASS2) | described


def from_class2_data(data: dict[str, Any]) -> Class2Subgroup:
    """A file that is written by hand need not state its format."""
    data = migrations.newest({"format": migrations.CLASS2, "version": 1} | data, migrations.CLASS2)
    require_keys(data, "p", "forms", "generators")
    return Class2Group(data["p"], data["forms"]).subgroup(data["generators"])
