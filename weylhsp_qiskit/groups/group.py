"""The extraspecial groups, their elements and their subgroups.

A group of kind "-" has a Weyl-Heisenberg group as its host. For odd p, a subgroup either contains
the centre or has x₁ = 0, so no carry changes its cosets, and they are the same sets in both groups.
For p = 2 the host has one more qudit (s, u), and the group is its subgroup with s = u = x₁ + y₁.

The groups of class 2 register their own versions of the functions that dispatch on a type.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, singledispatch
from itertools import combinations
from typing import Any

import flint
import numpy as np

from ..base import checks
from ..base.checks import Seed, brief, integer
from ..base.errors import InputError
from ..base.printing import MAX_LINES, Block, on_one_screen, short_digits
from . import coordinates, field
from .cosets import HidingPolynomial
from .field import Array

KINDS = ("+", "-")
# Two take any subgroup off the first qudit, and two more make the rare ones less so.
_MOST_REFLECTIONS = 4


@dataclass(frozen=True, slots=True, repr=False)
class Element:
    """The element (x, y, z) of a Weyl-Heisenberg or other extraspecial group.

    Make one with :meth:`WeylHeisenbergGroup.element`, which checks and reduces the entries. This
    constructor does neither.

    It is hashable, unpacks as ``x, y, z = g``, and supports ``g * h`` and ``g ** k``.

    Args:
        group: The group that it belongs to.
        x: A tuple of n digits, each from 0 to p - 1.
        y: Another such tuple.
        z: One digit.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> G = WeylHeisenbergGroup(3, 1)
        >>> G.element([0], [1], 0) * G.element([1], [0], 0)
        Element(x=(1), y=(1), z=1)
    """

    group: ExtraspecialGroup
    x: tuple[int, ...]
    y: tuple[int, ...]
    z: int

    def __iter__(self) -> Iterator[Any]:
        return iter((self.x, self.y, self.z))

    def __mul__(self, other: Element) -> Element:
        if not isinstance(other, Element):
            return NotImplemented
        other = as_element(self.group, "the right factor", other)
        p = self.group.p
        x = tuple((a + b) % p for a, b in zip(self.x, other.x, strict=True))
        y = tuple((a + b) % p for a, b in zip(self.y, other.y, strict=True))
        twist = sum(a * b for a, b in zip(other.x, self.y, strict=True))
        if self.group.kind == "-":
            t = self.x[0] + self.y[0]
            other_t = other.x[0] + other.y[0]
            twist += t * other_t if p == 2 else (self.x[0] + other.x[0]) // p
        return Element(self.group, x, y, (self.z + other.z + twist) % p)

    def __pow__(self, exponent: int) -> Element:
        k = integer("exponent", exponent)
        p = self.group.p
        twist = k * (k - 1) // 2 * sum(a * b for a, b in zip(self.x, self.y, strict=True))
        if self.group.kind == "-":
            twist += k * (k - 1) // 2 * (self.x[0] + self.y[0]) if p == 2 else k * self.x[0] // p
        x, y = (tuple(k * digit % p for digit in part) for part in (self.x, self.y))
        return Element(self.group, x, y, (k * self.z + twist) % p)

    def inverse(self) -> Element:
        """Return the inverse of this element g.

        Returns:
            The element g⁻¹, which in kind "+" is (-x, -y, x·y - z).
        """
        return self**-1

    def conjugate(self, by: Any) -> Element:
        """Conjugate this element g by another.

        Args:
            by: An element, a triple (x, y, z), or a flat list of 2n + 1 integers.

        Returns:
            The element by⁻¹ · g · by. Only its z can differ from g's.

        Raises:
            InputError: If ``by`` is not an element of the same group.
        """
        other = as_element(self.group, "by", by)
        return other.inverse() * self * other

    def __repr__(self) -> str:
        x = short_digits(self.x, ", ")
        y = short_digits(self.y, ", ")
        return f"Element(x=({x}), y=({y}), z={self.z})"

    def __str__(self) -> str:
        return f"({short_digits(self.x)} | {short_digits(self.y)} | {self.z})"


def _is_quaternion(group: ExtraspecialGroup) -> bool:
    return group.kind == "-" and group.p == 2


def lifted(group: ExtraspecialGroup, rows: Array) -> Array:
    """Return rows (x, y) or (x, y, z) as those of the group's host."""
    if not _is_quaternion(group):
        return rows
    return np.insert(rows, [group.n, 2 * group.n], (rows[:, 0] ^ rows[:, group.n])[:, None], axis=1)


def lowered(group: ExtraspecialGroup, rows: Array) -> Array:
    """Drop what :func:`lifted` adds."""
    return np.delete(rows, [group.n, 2 * group.n + 1], axis=1) if _is_quaternion(group) else rows


def _avoids_center(group: ExtraspecialGroup, basis: Array) -> bool:
    # With a carry, the p-th power of an element is x₁ times the centre's generator.
    has_carry = group.kind == "-" and group.p > 2 and basis[:, 0].any()
    return not has_carry and coordinates.avoids_center(lifted(group, basis), group.p)


@singledispatch
def row_of(group: Any, name: str, g: Any) -> Array:
    if isinstance(g, Element):
        if g.group != group:
            raise InputError(f"{name} must belong to {group!r}, not to {g.group!r}")
        return np.array([*g.x, *g.y, g.z], dtype=np.int64)
    if isinstance(g, str):
        raise InputError(
            f"{name} must be (x, y, z) or a list of {group.num_digits} integers, not the text "
            f"{brief(g)}; for Pauli strings, use codes.from_pauli_strings"
        )
    if not isinstance(g, Iterable):
        raise InputError(
            f"{name} must be (x, y, z) or a list of length 2n+1 = {group.num_digits}, not "
            f"{brief(g)}; each element needs brackets of its own"
        )
    parts = list(g)
    if len(parts) == 3 and isinstance(parts[0], Iterable) and getattr(parts[0], "shape", ...) != ():
        x, y = (field.residues(name, part, group.p) for part in parts[:2])
        for letter, vector in (("x", x), ("y", y)):
            if vector.shape != (group.n,):
                raise InputError(
                    f"{name}: {letter} must have length n = {group.n}, "
                    f"not {vector.size}: {brief(vector.tolist())}"
                )
        return np.concatenate([x, y, [integer(f"{name}: z", parts[2]) % group.p]])
    row = field.residues(name, parts, group.p)
    if row.shape != (group.num_digits,):
        raise InputError(
            f"{name} must be (x, y, z) or a list of length 2n+1 = {group.num_digits}, "
            f"not {brief(g)} of length {len(parts)}"
        )
    return row


@singledispatch
def element_of(group: Any, row: Array) -> Any:
    digits = row.tolist()
    return Element(group, tuple(digits[: group.n]), tuple(digits[group.n : -1]), digits[-1])


def as_element(group: ExtraspecialGroup, name: str, g: Any) -> Element:
    return g if g in group else element_of(group, row_of(group, name, g))


@singledispatch
def describe(subgroup: Any) -> Block:
    p = subgroup.group.p
    n = subgroup.group.n
    d = subgroup.dimension
    if d in (0, 2 * n + 1):
        kind = "the whole group" if d else "trivial"
    else:
        kind = "abelian" if subgroup.is_abelian else "non-abelian"
        kind += ", normal" if subgroup.is_normal else ", not normal"
    lines = [str(element_of(subgroup.group, row)) for row in subgroup.generator_matrix[:MAX_LINES]]
    group = "group" if subgroup.group.kind == "+" else 'group of kind "-"'
    title = f"Subgroup of order {p}^{d} in the {group} with p={p}, n={n} ({kind})"
    return Block(title, on_one_screen(lines, d))


class Subgroup:
    """A subgroup H of a Weyl-Heisenberg or other extraspecial group.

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

    def __init__(self, group: ExtraspecialGroup, basis: Array, phases: Array | None) -> None:
        self._group = group
        self._basis = field.compact(basis, group.p)
        self._phases = None if phases is None else phases.astype(np.int64, copy=False)

    @property
    def group(self) -> ExtraspecialGroup:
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
        rows = elements_at(self, field.all_vectors(self.dimension, self.group.p))
        return map(partial(element_of, self.group), rows)

    @property
    def canonical_form(self) -> tuple[Array, Array | None]:
        """The basis of S_H and its z's, or None for them with the centre. Neither is a copy.

        :meta private:
        """
        return self._basis, self._phases

    def hiding_polynomial(self) -> HidingPolynomial:
        """Return the function on the group's host that names each left coset.

        :meta private:
        """
        return HidingPolynomial.of(self.group.p, *in_host(self).canonical_form)

    @cached_property
    def _membership(self) -> HidingPolynomial:
        return self.hiding_polynomial()

    def _holds(self, rows: Array) -> bool:
        return not self._membership(lifted(self.group, rows)).any()

    def __contains__(self, g: Any) -> bool:
        if isinstance(g, Element) and g.group != self.group:
            return False
        return self._holds(row_of(self.group, "g", g)[None])

    def __le__(self, other: Subgroup) -> bool:
        if not isinstance(other, Subgroup):
            return NotImplemented
        return self.group == other.group and other._holds(self.generator_matrix)

    def __lt__(self, other: Subgroup) -> bool:
        return self <= other and self.dimension < other.dimension

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Subgroup):
            return NotImplemented
        parts = zip(self.canonical_form, other.canonical_form, strict=True)
        return self.group == other.group and all(np.array_equal(a, b) for a, b in parts)  # type: ignore[arg-type]

    def __hash__(self) -> int:
        return hash((self.group, self.generator_matrix.tobytes()))

    def __repr__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()


@singledispatch
def elements_at(subgroup: Subgroup, exponents: Array) -> Array:
    """Return an element for each row of d digits. Different rows give different elements."""
    p = subgroup.group.p
    generators = subgroup.generator_matrix
    if p != 2:
        linear = field.matmul(exponents, coordinates.to_linear(generators, p), p)
        return coordinates.from_linear(linear, p)
    rows = field.matmul(exponents, generators, p)
    rows[:, -1] ^= coordinates.ordering_signs(exponents, lifted(subgroup.group, generators))
    return rows


@singledispatch
def products(group: Any, left: Array, right: Array) -> Array:
    """Multiply rows (x, y, z) of residues, each by its partner."""
    p = group.p
    _, y = coordinates.halves(lifted(group, left))
    x, _ = coordinates.halves(lifted(group, right))
    twist = field.dot_rows(x, y, p)
    if group.kind == "-" and p > 2:
        twist += (left[:, 0] + right[:, 0]) // p
    rows = field.add(left, right, p)
    rows[:, -1] = (rows[:, -1] + twist) % p
    return rows


@singledispatch
def inverses(group: Any, rows: Array) -> Array:
    negated = field.negate(rows, group.p)
    negated[:, -1] = (negated[:, -1] - products(group, rows, negated)[:, -1]) % group.p
    return negated


def generated_by(group: ExtraspecialGroup, rows: Array) -> Subgroup:
    """Return the subgroup that rows (x, y, z) of residues generate."""
    p = group.p
    last = 2 * group.n
    rows = field.compact(rows, group.p)
    checks.require_memory(f"a subgroup with {len(rows)} generators", 6 * rows.nbytes)
    if p == 2:
        # z is not linear in (x, y), but its offset from the ordered product of the basis is.
        basis, pivots = field.row_reduce(rows[:, :last], p)
        if not _avoids_center(group, basis):
            return Subgroup(group, basis, None)
        exponents = rows[:, pivots]
        offsets = rows[:, last] ^ coordinates.ordering_signs(exponents, lifted(group, basis))
        solved, _ = field.row_reduce(coordinates.with_last(exponents, offsets), p)
        return Subgroup(group, basis, None if len(solved) > len(basis) else solved[:, -1])
    reduced, pivots = field.row_reduce(coordinates.to_linear(rows, p), p)
    basis = reduced[pivots < last, :last]
    if len(basis) < len(reduced) or not _avoids_center(group, basis):
        return Subgroup(group, basis, None)
    return Subgroup(group, basis, coordinates.from_linear(reduced, p)[:, last].copy())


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
    x = np.hstack([np.eye(rank, dtype=dtype), a])
    y = np.hstack([b, c])
    rotated = rng.random(n) < 0.5
    order = rng.permutation(n)
    halves = np.where(rotated, y, x), np.where(rotated, field.negate(x, p), y)
    return np.hstack([half.take(order, axis=1) for half in halves])


def _random_in_kind_minus(rank: int, n: int, p: int, rng: np.random.Generator) -> Array:
    """Draw rows that commute on the later qudits, and then bring in the first."""
    has_y1 = p > 2 and rank > 0 and (rank == n or rng.random() < 1 / p)
    rows = np.insert(_random_commuting(rank - has_y1, n - 1, p, rng), [0, n - 1], 0, axis=1)
    if p > 2:
        rows[:, n] = rng.integers(p, size=len(rows))
        return np.vstack([rows, np.eye(int(has_y1), 2 * n, n, dtype=rows.dtype)])
    for _ in range(rng.integers(_MOST_REFLECTIONS + 1)):
        # Reflecting in an element of order 4 keeps all squares. On the first qudit, all but 0 are.
        axis = rng.integers(2, size=(1, 2 * n)).astype(rows.dtype)
        axis[0, [0, n]] = 0
        if not coordinates.x_dot_y(axis, 2)[0]:
            axis[0, [0, n]] = divmod(rng.integers(1, 4), 2)
        rows = (
            rows
            ^ field.matmul(rows, coordinates.symplectic_dual(axis, 2).T, 2).astype(rows.dtype)
            * axis
        )
    return rows


def is_proper_power(q: Any) -> bool:
    """Tell whether it is a prime to a power above 1."""
    if not (isinstance(q, int | np.integer) and 1 < q < 1 << checks.PRIME_BITS):
        return False
    number = flint.fmpz(int(q))
    return bool(number.is_perfect_power() and len(number.factor()) == 1)


def digit_bits(p: int) -> int:
    return (p - 1).bit_length()


@dataclass(frozen=True)
class ExtraspecialGroup:
    """An extraspecial group of order p^(2n+1). There are two for each p and n.

    Both hold the triples (x, y, z). Kind "+" is the :class:`WeylHeisenbergGroup`. In kind "-", the
    z of a product has one more term. For odd p it is the carry ⌊(x₁ + x₁')/p⌋, and the group has
    exponent p². For p = 2 it is (x₁ + y₁)(x₁' + y₁'), which for n = 1 gives the quaternions.

    Both kinds have the methods and properties that are listed for the first.

    Args:
        p: A prime.
        n: The length of x and of y, at least 1.
        kind: "+" or "-".

    Raises:
        InputError: If p is not a prime, n is not a positive integer, or the kind is unknown.
        LimitError: If p ≥ 2^62 or n > 10,000.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 2, which cites the reduction to kind "+".

    Examples:
        >>> Q = ExtraspecialGroup(2, 1, "-")
        >>> Q.element([1], [0]) ** 2
        Element(x=(0), y=(0), z=1)
        >>> len(list(Q.subgroups()))
        6
    """

    p: int
    n: int
    kind: str

    def __post_init__(self) -> None:
        if is_proper_power(q := self.p):
            raise InputError(
                f"p must be a prime, not {q}; for the group over GF({q}), use "
                f"Class2Group.heisenberg({q}, n)"
            )
        object.__setattr__(self, "p", checks.prime(self.p))
        object.__setattr__(self, "n", checks.qudit_count(self.n))
        if checks.one_of("kind", self.kind, KINDS) == "+" and type(self) is ExtraspecialGroup:
            # One group must have one class, or its two forms would not be equal.
            object.__setattr__(self, "__class__", WeylHeisenbergGroup)

    @property
    def order(self) -> int:
        """p^(2n+1)."""
        return int(self.p**self.num_digits)

    @property
    def num_digits(self) -> int:
        """The digits of an element, 2n + 1."""
        return 2 * self.n + 1

    @property
    def qubits_per_digit(self) -> int:
        """ceil(log2 p)."""
        return digit_bits(self.p)

    @property
    def registers(self) -> dict[str, int]:
        """The digits in each part of an element.

        :meta private:
        """
        return {"x": self.n, "y": self.n, "z": 1}

    @property
    def sizes(self) -> str:
        """Its sizes, for a message.

        :meta private:
        """
        return f"p = {self.p}, n = {self.n}"

    @property
    def identity(self) -> Element:
        """The element (0, 0, 0)."""
        return Element(self, (0,) * self.n, (0,) * self.n, 0)

    def element(self, x: Any, y: Any, z: int = 0) -> Element:
        """Return the element (x, y, z), with its entries taken mod p.

        Args:
            x: A list of n integers.
            y: A list of n integers.
            z: An integer.

        Returns:
            The element.

        Raises:
            InputError: If x or y does not have length n, or an entry is not an integer.

        Examples:
            >>> WeylHeisenbergGroup(3, 2).element([1, 4], [0, -1], 2)
            Element(x=(1, 1), y=(0, 2), z=2)
        """
        return as_element(self, "element", (x, y, z))

    def elements(self) -> Iterator[Element]:
        """List a small group's elements.

        Returns:
            An iterator over them, with x₁ changing fastest and z slowest.

        Raises:
            LimitError: If there are more than 2^21.
        """
        checks.listable("elements()", self.order)
        return map(partial(element_of, self), field.all_vectors(self.num_digits, self.p))

    def random_element(self, seed: Seed = None) -> Element:
        """Draw an element uniformly at random.

        Args:
            seed: An integer, a NumPy generator, or None for a fresh draw.

        Returns:
            The element.

        Raises:
            InputError: If ``seed`` is none of these, or is negative.
        """
        return element_of(self, checks.generator(seed).integers(self.p, size=self.num_digits))

    def subgroup(self, generators: Iterable[Any] = ()) -> Subgroup:
        """Return the subgroup that some elements generate.

        Args:
            generators: The elements. Each is an :class:`Element`, a triple (x, y, z), or a flat
                list of 2n + 1 integers. With none, the subgroup is trivial.

        Returns:
            The smallest subgroup that holds them all.

        Raises:
            InputError: If ``generators`` is not a list of elements of this group.
            LimitError: If the work does not fit in memory.

        Examples:
            >>> H = WeylHeisenbergGroup(3, 1).subgroup([([1], [0], 0), [0, 1, 0]])
            >>> H.order, H.contains_center
            (27, True)
        """
        if isinstance(generators, np.ndarray) and generators.shape[1:] == (self.num_digits,):
            return generated_by(self, field.residues("generators", generators, self.p))
        if isinstance(generators, str | Element) or not isinstance(generators, Iterable):
            raise InputError(f"generators must be a list of elements, not {brief(generators)}")
        rows = [row_of(self, f"generator {i}", g) for i, g in enumerate(generators, start=1)]
        return generated_by(self, np.array(rows, dtype=np.int64).reshape(-1, self.num_digits))

    def subgroups(self) -> Iterator[Subgroup]:
        """List every subgroup of a small group.

        Returns:
            An iterator that gives each subgroup once.

        Raises:
            LimitError: If p^(n²) or p^(2n) is above 2^18. There are at least that many subgroups.

        Examples:
            >>> len(list(WeylHeisenbergGroup(3, 1).subgroups()))
            19
        """
        p, n = self.p, self.n
        # Both are lower bounds: the subspaces of dimension n, and the subgroups of order p.
        checks.listable("subgroups()", max(p ** min(n * n, 64), p ** min(2 * n, 64)), 2**18)

        def walk() -> Iterator[Subgroup]:
            for basis in _subspaces(2 * n, p):
                if _avoids_center(self, basis):
                    for phases in field.all_vectors(len(basis), p):
                        yield Subgroup(self, basis, phases)
                yield Subgroup(self, basis, None)

        return walk()

    def random_subgroup(
        self,
        dimension: int | None = None,
        *,
        contains_center: bool | None = None,
        seed: Seed = None,
    ) -> Subgroup:
        """Draw a random subgroup of order p^dimension.

        Up to dimension n it avoids the centre, as a stabilizer code does, unless
        ``contains_center`` is true. Every such subgroup can occur, though not equally often. For
        p = 2 and kind "-", read n - 1 for n.

        Args:
            dimension: From 0 to 2n + 1. By default it is random too.
            contains_center: Whether the subgroup contains the centre. True needs a dimension of at
                least 1, and false one of at most n. By default the dimension decides.
            seed: An integer, a NumPy generator, or None for a fresh draw.

        Returns:
            The subgroup.

        Raises:
            InputError: If ``dimension`` is out of range, or ``seed`` is not valid.
            LimitError: If the subgroup does not fit in memory.

        Examples:
            >>> H = WeylHeisenbergGroup(5, 3).random_subgroup(2, seed=0)
            >>> H.order, H.contains_center
            (25, False)
        """
        p = self.p
        n = self.n
        rng = checks.generator(seed)
        low = 1 if contains_center else 0
        most = n - _is_quaternion(self)
        high = most if contains_center is not None and not contains_center else 2 * n + 1
        if dimension is None:
            dimension = int(rng.integers(low, high + 1))
        dimension = integer("dimension", dimension)
        if not low <= dimension <= high:
            kind = "" if contains_center is None else f" with contains_center={contains_center}"
            raise InputError(
                f"dimension must be from {low} to {high} for n = {n}{kind}, not {brief(dimension)}"
            )
        bytes_per_entry = 16 if p == 2 else 80
        checks.require_memory("a random subgroup", bytes_per_entry * dimension * self.num_digits)
        if contains_center or dimension > most:
            basis, _ = field.row_reduce(_random_subspace(dimension - 1, 2 * n, p, rng), p)
            return Subgroup(self, basis, None)
        draw = _random_commuting if self.kind == "+" else _random_in_kind_minus
        rows = draw(dimension, n, p, rng)
        return generated_by(self, coordinates.with_last(rows, rng.integers(p, size=dimension)))

    def __contains__(self, g: object) -> bool:
        return isinstance(g, Element) and g.group == self

    def __str__(self) -> str:
        name = "Weyl-Heisenberg group" if self.kind == "+" else 'Extraspecial group of kind "-"'
        return f"{name} with p={self.p}, n={self.n}, order {self.p}^{self.num_digits}"

    def _repr_html_(self) -> str:
        term = " + (x₁ + y₁)(x₁' + y₁')" if self.p == 2 else " + ⌊(x₁ + x₁')/p⌋"
        z = f"z + z' + x'·y{term if self.kind == '-' else ''}"
        return Block(str(self), [f"(x, y, z)(x', y', z') = (x + x', y + y', {z})"]).html()


@dataclass(frozen=True)
class WeylHeisenbergGroup(ExtraspecialGroup):
    """The group of triples (x, y, z), with x and y in GF(p)ⁿ and z in GF(p).

    The product is (x, y, z)(x', y', z') = (x + x', y + y', z + z' + x'·y).

    Args:
        p: A prime, the dimension of one qudit.
        n: The number of qudits, at least 1.

    Raises:
        InputError: If p is not a prime, or n is not a positive integer.
        LimitError: If p ≥ 2^62 or n > 10,000.

    Reference:
        Krovi and Rötteler, arXiv:0810.3695, section 2, definition 1.

    Examples:
        >>> G = WeylHeisenbergGroup(p=3, n=2)
        >>> G.order
        243
        >>> G.subgroup([((1, 0), (2, 1), 1)]).order
        3
    """

    kind: str = dataclasses.field(default="+", init=False, repr=False)


def host_of(group: ExtraspecialGroup) -> WeylHeisenbergGroup:
    """Return the Weyl-Heisenberg group in which a group's subgroups are searched for."""
    if isinstance(group, WeylHeisenbergGroup):
        return group
    return WeylHeisenbergGroup(group.p, group.n + _is_quaternion(group))


def hosted_by(host: WeylHeisenbergGroup, kind: str) -> ExtraspecialGroup:
    """Return the group of this kind for which ``host`` stands in."""
    return ExtraspecialGroup(host.p, host.n - (host.p == 2 and kind == "-"), kind)


def in_host(subgroup: Subgroup) -> Subgroup:
    """Return the copy of a subgroup in the host. For odd p it is the same set."""
    group = subgroup.group
    if group.kind != "-":
        return subgroup
    return generated_by(host_of(group), lifted(group, subgroup.generator_matrix))


def from_host(group: ExtraspecialGroup, copy: Subgroup) -> Subgroup | None:
    """Undo :func:`in_host`, if any subgroup of ``group`` has this copy."""
    subgroup = generated_by(group, lowered(group, copy.generator_matrix))
    return subgroup if in_host(subgroup) == copy else None


def weyl_heisenberg(name: str, item: Any, kind: type[Subgroup | Element]) -> WeylHeisenbergGroup:
    """Return the group of a subgroup or an element, for work that suits only kind "+"."""
    group = checks.instance(name, item, kind).group
    if not isinstance(group, WeylHeisenbergGroup):
        raise InputError(f"{name} must lie in a Weyl-Heisenberg group, not in {group!r}")
    return group


def room_above(subgroup: Subgroup) -> int:
    """Count the generators that a larger H could add, given whether it contains the centre."""
    group = subgroup.group
    return (group.num_digits if subgroup.contains_center else group.n) - subgroup.dimension


def is_largest(subgroup: Subgroup) -> bool:
    return room_above(subgroup) == 0
