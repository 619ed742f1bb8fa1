"""Section 2: the structure of the group and of its subgroups."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.element import Element, element_of
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._field import Array


def center(group: WeylHeisenbergGroup) -> Subgroup:
    """Return the centre {(0, 0, z)}, which is also the commutator subgroup G'."""
    checks.instance("group", group, WeylHeisenbergGroup)
    return Subgroup(group, np.zeros((0, 2 * group.n), dtype=np.int64), None)


def commutator(g: Element, h: Element) -> Element:
    """Return g·h·g⁻¹·h⁻¹.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> G = WeylHeisenbergGroup(5, 1)
    >>> commutator(G.element([0], [1]), G.element([1], [0]))
    Element(x=(0), y=(0), z=1)
    """
    checks.instance("g", g, Element)
    return g * checks.instance("h", h, Element) * g.inverse() * h.inverse()


def matrix_realization(g: Element) -> Array:
    """Return g as an upper triangular matrix of size n + 2 over GF(p)."""
    matrix = np.eye(checks.instance("g", g, Element).group.n + 2, dtype=np.int64)
    matrix[0, 1:-1], matrix[1:-1, -1], matrix[0, -1] = g.y, g.x, g.z
    return matrix


def annihilator(subgroup: Subgroup) -> Array:
    """Return a basis of the (a, b) with a·x + b·y = 0 on S_H: the characters that H leaves."""
    checks.instance("subgroup", subgroup, Subgroup)
    return field.null_space(subgroup.projection, subgroup.group.p)


def _rotated(subgroup: Subgroup) -> Array:
    checks.instance("subgroup", subgroup, Subgroup)
    return coordinates.turned(subgroup.projection, subgroup.group.p)


def symplectic_complement(subgroup: Subgroup) -> Array:
    """Return a basis of the (x', y') with x·y' - y·x' = 0 on S_H."""
    return field.null_space(_rotated(subgroup), subgroup.group.p)


def normalizer(subgroup: Subgroup) -> Subgroup:
    """Return the g with g⁻¹Hg = H, which the paper calls the stabilizer of H."""
    basis = symplectic_complement(subgroup)
    if subgroup.contains_center:
        basis = np.eye(2 * subgroup.group.n, dtype=np.int64)
    return Subgroup(subgroup.group, basis, None)


def conjugacy_class(g: Element) -> list[Element]:
    """Return the conjugates of g: g alone if it is central, else (x, y, z) for every z."""
    if not any(checks.instance("g", g, Element).x + g.y):
        return [g]
    checks.listable("conjugacy_class()", g.group.p)
    return [Element(g.group, g.x, g.y, z) for z in range(g.group.p)]


def conjugacy_classes(group: WeylHeisenbergGroup) -> list[list[Element]]:
    """Return the p^(2n) + p - 1 conjugacy classes of a small group."""
    elements = checks.instance("group", group, WeylHeisenbergGroup).elements()
    return [conjugacy_class(g) for g in elements if g.z == 0 or not any(g.x + g.y)]


def conjugates(subgroup: Subgroup) -> Iterator[Subgroup]:
    """List the conjugates of H, each once."""
    if checks.instance("subgroup", subgroup, Subgroup).is_normal:
        return iter([subgroup])
    checks.listable("conjugates()", subgroup.order)
    every_phase = field.all_vectors(subgroup.dimension, subgroup.group.p)
    return (Subgroup(subgroup.group, subgroup.projection, phases) for phases in every_phase)


def are_conjugate(first: Subgroup, second: Subgroup) -> bool:
    """Tell whether they have the same S_H, and both or neither contain the centre."""
    checks.instance("first", first, Subgroup)
    checks.instance("second", second, Subgroup)
    same_kind = (first.group, first.contains_center) == (second.group, second.contains_center)
    return same_kind and np.array_equal(first.projection, second.projection)


def standard_conjugate(subgroup: Subgroup) -> Subgroup:
    """Return H_0 = {(x, y, x·y/2)}, for odd p and an H that avoids the centre."""
    p = checks.instance("subgroup", subgroup, Subgroup).group.p
    if p == 2 or subgroup.contains_center:
        found = "p = 2" if p == 2 else "it contains the centre"
        raise InputError(f"subgroup has an H_0 only for odd p and without the centre, but {found}")
    elements = coordinates.from_linear(coordinates.with_last(subgroup.projection, 0), p)
    return Subgroup(subgroup.group, subgroup.projection, elements[:, -1])


def conjugating_element(subgroup: Subgroup, target: Subgroup | None = None) -> Element:
    """Return a g with g⁻¹Hg = ``target``, which is H_0 by default.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> H = WeylHeisenbergGroup(5, 2).random_subgroup(2, seed=0)
    >>> H.conjugate(conjugating_element(H)) == standard_conjugate(H)
    True
    """
    target = standard_conjugate(subgroup) if target is None else target
    if not are_conjugate(subgroup, target):
        raise InputError("target must be conjugate to subgroup, but S_H or the centre differs")
    group, row = subgroup.group, np.zeros(subgroup.group.num_digits, dtype=np.int64)
    if not subgroup.contains_center:
        wanted, present = target.generator_matrix[:, -1], subgroup.generator_matrix[:, -1]
        system = coordinates.with_last(_rotated(subgroup), field.subtract(wanted, present, group.p))
        solved, pivots = field.row_reduce(system, group.p)
        row[pivots] = solved[:, -1]
    return element_of(group, row)


def phi_alpha(g: Element, alpha: int) -> Element:
    """Return (αx, αy, α²z), the automorphism that goes with U_α."""
    group = checks.instance("g", g, Element).group
    a = checks.unit("alpha", alpha, group.p)
    return group.element([a * v for v in g.x], [a * v for v in g.y], a * a * g.z)
