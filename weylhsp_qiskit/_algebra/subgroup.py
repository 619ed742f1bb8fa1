"""Subgroups, in a canonical form that never lists their elements."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _field as field
from .._base import checks
from .._field import Array
from . import coordinates
from .display import describe
from .element import Element, element_of, row_of
from .hiding import HidingPolynomial

if TYPE_CHECKING:
    from .group import WeylHeisenbergGroup


class Subgroup:
    """A subgroup H of a Weyl-Heisenberg group.

    Make one with :meth:`WeylHeisenbergGroup.subgroup`.

    Its canonical form is the reduced echelon basis of S_H, the (x, y) parts of its elements, and
    either the z of each basis vector or the fact that H contains the centre. It is hashable,
    compares by value, and supports ``g in H`` and ``K <= H``.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> G = WeylHeisenbergGroup(3, 1)
        >>> H = G.subgroup([([2], [2], 0)])
        >>> H.generators, H.is_normal
        ((Element(x=(1), y=(1), z=1),), False)
        >>> ([2], [2], 0) in H
        True
    """

    def __init__(self, group: WeylHeisenbergGroup, basis: Array, phases: Array | None) -> None:
        self._group = group
        self._basis = field.compact(basis, group.p)
        self._phases = None if phases is None else phases.astype(np.int64, copy=False)

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group G that H lies in."""
        return self._group

    @property
    def contains_center(self) -> bool:
        """Whether H contains every (0, 0, z)."""
        return self._phases is None

    @property
    def dimension(self) -> int:
        """The d with |H| = p^d."""
        return len(self._basis) + self.contains_center

    @property
    def order(self) -> int:
        """|H|."""
        return int(self.group.p**self.dimension)

    @property
    def is_normal(self) -> bool:
        """Whether H is normal in G: it is trivial, or it contains the centre."""
        return self.contains_center or self.dimension == 0

    @property
    def is_abelian(self) -> bool:
        """Whether the elements of H commute."""
        return not self.contains_center or coordinates.commute(self._basis, self.group.p)

    @property
    def projection(self) -> Array:
        """The reduced echelon basis of S_H, one (x, y) a row."""
        return self._basis.astype(np.int64)

    @property
    def generator_matrix(self) -> Array:
        """The canonical generators, one (x, y, z) a row."""
        if self._phases is not None:
            return coordinates.with_last(self._basis, self._phases).astype(np.int64, copy=False)
        matrix = np.pad(self._basis, ((0, 1), (0, 1))).astype(np.int64, copy=False)
        matrix[-1, -1] = 1
        return matrix

    @cached_property
    def generators(self) -> tuple[Element, ...]:
        """The d canonical generators."""
        return tuple(map(partial(element_of, self.group), self.generator_matrix))

    def conjugate(self, by: Any) -> Subgroup:
        """Conjugate H by an element.

        Args:
            by: An element, a triple (x, y, z), or a flat list of 2n + 1 integers.

        Returns:
            The subgroup by⁻¹ · H · by, which has the same S_H.

        Raises:
            InputError: If ``by`` is not an element of H's group.
        """
        p, n = self.group.p, self.group.n
        g = row_of(self.group, "by", by)
        if self._phases is None:
            return self
        shift = field.dot_rows(self._basis, np.concatenate([-g[n:-1] % p, g[:n]]), p)
        return type(self)(self.group, self._basis, (self._phases + shift) % p)

    def elements(self) -> Iterator[Element]:
        """List a small subgroup's elements.

        Returns:
            An iterator that gives each element once.

        Raises:
            LimitError: If n·|H| is above 2^24.
        """
        checks.listable("elements()", self.order * self.group.n, 8 * checks.MAX_LISTED)
        p = self.group.p
        exponents = field.all_vectors(self.dimension, p)
        if p != 2:
            linear = field.matmul(exponents, coordinates.to_linear(self.generator_matrix, p), p)
            return map(partial(element_of, self.group), coordinates.from_linear(linear, p))
        rows = field.matmul(exponents, self.generator_matrix, p)
        rows[:, -1] ^= coordinates.ordering_signs(exponents, self.generator_matrix)
        return map(partial(element_of, self.group), rows)

    @cached_property
    def _membership(self) -> HidingPolynomial:
        return hiding_polynomial(self)

    def __contains__(self, g: Any) -> bool:
        if isinstance(g, Element) and g.group != self.group:
            return False
        return not self._membership(row_of(self.group, "g", g)[None]).any()

    def __le__(self, other: Subgroup) -> bool:
        if not isinstance(other, Subgroup):
            return NotImplemented
        return self.group == other.group and not other._membership(self.generator_matrix).any()

    def __lt__(self, other: Subgroup) -> bool:
        return self <= other and self.dimension < other.dimension

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Subgroup):
            return NotImplemented
        parts = zip(canonical_form(self), canonical_form(other), strict=True)
        return self.group == other.group and all(np.array_equal(a, b) for a, b in parts)  # type: ignore[arg-type]

    def __hash__(self) -> int:
        return hash((self.group, self.generator_matrix.tobytes()))

    def __repr__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()


def canonical_form(subgroup: Subgroup) -> tuple[Array, Array | None]:
    """Return the basis of S_H and its z's, or None for them with the centre. Neither is a copy."""
    return subgroup._basis, subgroup._phases


def hiding_polynomial(subgroup: Subgroup) -> HidingPolynomial:
    return HidingPolynomial.of(subgroup.group.p, *canonical_form(subgroup))


def generated_by(group: WeylHeisenbergGroup, rows: Array) -> Subgroup:
    """Return the subgroup that rows (x, y, z) of residues generate."""
    p, last, rows = group.p, 2 * group.n, field.compact(rows, group.p)
    checks.require_memory(f"a subgroup with {len(rows)} generators", 6 * rows.nbytes)
    if p == 2:
        # z is not linear in (x, y), but its offset from the ordered product of the basis is.
        basis, pivots = field.row_reduce(rows[:, :last], p)
        if not coordinates.avoids_center(basis, p):
            return Subgroup(group, basis, None)
        exponents = rows[:, pivots]
        offsets = rows[:, last] ^ coordinates.ordering_signs(exponents, basis)
        solved, _ = field.row_reduce(coordinates.with_last(exponents, offsets), p)
        return Subgroup(group, basis, None if len(solved) > len(basis) else solved[:, -1])
    reduced, pivots = field.row_reduce(coordinates.to_linear(rows, p), p)
    basis = reduced[pivots < last, :last]
    if len(basis) < len(reduced) or not coordinates.avoids_center(basis, p):
        return Subgroup(group, basis, None)
    return Subgroup(group, basis, coordinates.from_linear(reduced, p)[:, last].copy())
