"""Groups of class 2 whose centre has m digits, and their elements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations, combinations_with_replacement
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..base import checks
from ..base.checks import Seed, brief
from ..base.errors import InputError
from ..base.printing import Block, short_digits
from . import field
from . import group as extraspecial
from .extension_field import ExtensionField, prime_power
from .field import Array
from .group import ExtraspecialGroup, digit_bits

if TYPE_CHECKING:
    from .class2_subgroup import Class2Subgroup

#: Each row takes about 2^m tries to find, which is a tenth of a second here.
MAX_FORMS = 16
#: With the most forms, they take 0.5 GB.
MAX_LENGTH = 2000
# The forms, their residues, and what multiplies by them.
_BYTES_PER_ENTRY = 40


def _blank_forms(m: int, length: int) -> Array:
    checks.at_most("a group of class 2", m, MAX_FORMS, "forms, one for each digit of z")
    checks.at_most("a group of class 2", length, MAX_LENGTH, "digits in v")
    checks.require_memory(f"{m} forms on {length} digits", _BYTES_PER_ENTRY * m * length**2)
    return np.zeros((m, length, length), dtype=np.int64)


@dataclass(frozen=True, slots=True, repr=False)
class Class2Element:
    """The element (v, z) of a :class:`Class2Group`. Make one with :meth:`Class2Group.element`.

    It is hashable, unpacks as ``v, z = g``, and supports ``g * h`` and ``g ** k``.

    Attributes:
        group: The group that it belongs to.
        digits: The N digits of v, and then the m digits of z.
    """

    group: Class2Group
    digits: tuple[int, ...]

    @property
    def v(self) -> tuple[int, ...]:
        """The first N digits."""
        return self.digits[: self.group.N]

    @property
    def z(self) -> tuple[int, ...]:
        """The last m digits."""
        return self.digits[self.group.N :]

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter((self.v, self.z))

    def __mul__(self, other: Class2Element) -> Class2Element:
        if not isinstance(other, Class2Element):
            return NotImplemented
        right = row_of(self.group, "the right factor", other)
        return element_of(self.group, products(self.group, np.array([self.digits]), right[None])[0])

    def __pow__(self, exponent: int) -> Class2Element:
        k = checks.integer("exponent", exponent)
        group = self.group
        v = np.array([self.v])
        twists = [0] * group.N + group.beta(v, v)[0].tolist()
        pairs = zip(self.digits, twists, strict=True)
        return Class2Element(
            group, tuple((k * a + k * (k - 1) // 2 * t) % group.p for a, t in pairs)
        )

    def inverse(self) -> Class2Element:
        """Return the inverse of this element.

        Returns:
            The element (-v, β(v, v) - z).
        """
        return self**-1

    def __repr__(self) -> str:
        return f"Class2Element(v=({short_digits(self.v, ', ')}), z=({short_digits(self.z, ', ')}))"

    def __str__(self) -> str:
        return f"({short_digits(self.v)} | {short_digits(self.z)})"


class Class2Group:
    """The group of pairs (v, z) with (v, z)(v', z') = (v + v', z + z' + β(v, v')).

    v has N digits mod p, z has m, and digit j of β(v, v') is v·forms[j]·v'. For odd p these are all
    groups of class at most 2 and exponent p. For p = 2 they are all whose squares are central and
    of order at most 2. Groups with the same forms are equal.

    Args:
        p: The prime.
        forms: m matrices of integers, each N × N.

    Raises:
        InputError: If p is not a prime, or ``forms`` has another shape.
        LimitError: If m > 16 or N > 2,000.

    Examples:
        >>> G = Class2Group(3, [[[0, 0], [1, 0]]])
        >>> G.element([0, 1, 0]) * G.element([1, 0, 0])
        Class2Element(v=(1, 1), z=(1))
        >>> Class2Group.heisenberg(9, 1)
        <Class2Group with p=3, N=4, m=2, order 3^6>
    """

    kind: ClassVar[str] = "class-2"

    def __init__(self, p: int, forms: Any) -> None:
        self._p = checks.prime(p)
        shape = checks.array(forms).shape
        if len(shape) != 3 or shape[1] != shape[2] or 0 in shape:
            found = f"shape {shape}" if len(shape) > 1 else brief(forms)
            raise InputError(f"forms must be a list of square matrices of one size, not {found}")
        self._forms = _blank_forms(*shape[:2])
        self._forms[:] = field.residues("forms", forms, self._p)
        self._forms.flags.writeable = False

    @classmethod
    def heisenberg(cls, q: int, n: int) -> Class2Group:
        """Return the Heisenberg group over GF(q), with β = x'·y.

        v has the n entries of x, and then those of y. Each entry, and z, has its m coefficients of
        1, α, α², ..., where q = p^m and α is a root of Conway's polynomial.

        Args:
            q: A power of a prime.
            n: The number of entries in x.

        Returns:
            The group, of order q^(2n+1).

        Raises:
            InputError: If q is no power of a prime, or n is not a positive integer.
            LimitError: If m > 16 or 2nm > 2,000.
        """
        q = checks.integer("q", q, low=2)
        n = checks.integer("n", n, low=1)
        p, m = prime_power(q) or (checks.prime(q, "q", "a prime or its power"), 1)
        forms = _blank_forms(m, 2 * n * m)
        table = np.ones((1, 1, 1), dtype=np.int64)
        if m > 1:
            over = ExtensionField.of(q)
            powers = over.digits(np.array(over.powers(range(2 * m - 1))))
            table = powers[np.add.outer(range(m), range(m))].transpose(2, 0, 1)
        forms[:, n * m :, : n * m] = np.kron(np.eye(n, dtype=np.int64), table)
        return cls(p, forms)

    @classmethod
    def free(cls, p: int, N: int) -> Class2Group:
        """Return the largest such group with N generators.

        Args:
            p: The prime.
            N: The number of generators.

        Returns:
            The group. z has a digit for the commutator of each pair a < b, and for p = 2 for each
            a = b too, which is a square.

        Raises:
            InputError: If p is not a prime, or N is too small to give z a digit.
            LimitError: If that makes m > 16.
        """
        p = checks.prime(p)
        length = checks.integer("N", N, low=1 if p == 2 else 2)
        forms = _blank_forms(length * (length + (1 if p == 2 else -1)) // 2, length)
        pairs = (combinations_with_replacement if p == 2 else combinations)(range(length), 2)
        for form, (a, b) in zip(forms, pairs, strict=True):
            form[b, a] = 1
        return cls(p, forms)

    @classmethod
    def product(cls, *groups: Class2Group | ExtraspecialGroup) -> Class2Group:
        """Return a direct product. v has the factors' v in order, and z their z.

        Args:
            *groups: Groups with the same p. An extraspecial group has v = (x, y). So D₄ is
                ``WeylHeisenbergGroup(2, 1)``, and Q₈ is ``ExtraspecialGroup(2, 1, "-")``.

        Returns:
            The product.

        Raises:
            InputError: If there is no group, the primes differ, or one has elements of order p² for
                odd p.
            LimitError: If the product has m > 16 or N > 2,000.
        """
        factors = [_as_class2(group) for group in groups]
        primes = sorted({factor.p for factor in factors})
        if len(primes) != 1:
            raise InputError(f"groups must be one or more with the same p, but have p = {primes}")
        forms = _blank_forms(sum(f.m for f in factors), sum(f.N for f in factors))
        rest = forms
        for factor in factors:
            rest[: factor.m, : factor.N, : factor.N] = factor.forms
            rest = rest[factor.m :, factor.N :, factor.N :]
        return cls(primes[0], forms)

    @property
    def p(self) -> int:
        """The prime."""
        return self._p

    @property
    def forms(self) -> Array:
        """The m × N × N array of the forms, which cannot be changed."""
        return self._forms

    @property
    def N(self) -> int:
        """The digits of v."""
        return int(self._forms.shape[1])

    @property
    def m(self) -> int:
        """The digits of z."""
        return len(self._forms)

    @property
    def num_digits(self) -> int:
        """N + m."""
        return self.N + self.m

    @property
    def order(self) -> int:
        """p^(N + m)."""
        return int(self.p**self.num_digits)

    @property
    def qubits_per_digit(self) -> int:
        """ceil(log2 p)."""
        return digit_bits(self.p)

    @property
    def registers(self) -> dict[str, int]:
        """The digits in each part of an element.

        :meta private:
        """
        return {"v": self.N, "z": self.m}

    @property
    def sizes(self) -> str:
        """Its sizes, for a message.

        :meta private:
        """
        return f"p = {self.p}, N = {self.N}, m = {self.m}"

    @cached_property
    def _times_forms(self) -> field.Multiplier:
        return field.multiplier(self._forms.reshape(-1, self.N), self.p)

    def on_the_right(self, vectors: Array) -> Array:
        """Return the coefficients of β(·, v), as m × N × vectors.

        :meta private:
        """
        return self._times_forms(vectors.T).reshape(self.m, self.N, len(vectors))

    def beta(self, left: Array, right: Array) -> Array:
        """Return β of each line of ``left`` with its partner.

        :meta private:
        """
        return np.column_stack(
            [field.dot_rows(left, b.T, self.p) for b in self.on_the_right(right)]
        )

    @property
    def identity(self) -> Class2Element:
        """The element whose digits are all 0."""
        return Class2Element(self, (0,) * self.num_digits)

    def element(self, digits: Any) -> Class2Element:
        """Make an element.

        Args:
            digits: N + m integers, or the pair (v, z). They are taken mod p.

        Returns:
            The element.

        Raises:
            InputError: If they have another length, or are no integers.
        """
        return element_of(self, row_of(self, "digits", digits))

    def elements(self) -> Iterator[Class2Element]:
        """List a small group's elements.

        Returns:
            An iterator over them, in which the first digit changes fastest.

        Raises:
            LimitError: If there are more than 2^21.
        """
        checks.listable("elements()", self.order)
        return map(partial(element_of, self), field.all_vectors(self.num_digits, self.p))

    def subgroup(self, generators: Iterable[Any] = ()) -> Class2Subgroup:
        """Return the subgroup that some elements generate.

        Args:
            generators: Elements, or their digits.

        Returns:
            The subgroup.

        Raises:
            InputError: If one is not an element of this group.
        """
        from .class2_subgroup import generated_by

        if isinstance(generators, np.ndarray) and generators.shape[1:] == (self.num_digits,):
            return generated_by(self, field.residues("generators", generators, self.p))
        if isinstance(generators, str | Class2Element) or not isinstance(generators, Iterable):
            raise InputError(f"generators must be a list of elements, not {brief(generators)}")
        rows = [row_of(self, f"generator {i}", g) for i, g in enumerate(generators, start=1)]
        return generated_by(self, np.array(rows, dtype=np.int64).reshape(-1, self.num_digits))

    def random_subgroup(
        self, generators: int | None = None, *, abelian: bool = False, seed: Seed = None
    ) -> Class2Subgroup:
        """Return the subgroup that some random elements generate.

        A few such elements seldom commute, and their commutators then fill the centre. For odd p,
        an abelian subgroup with up to N/(m + 1) generators nearly always avoids it if p is large.

        Args:
            generators: How many. By default their number is random too.
            abelian: Whether each is drawn from the elements that commute with those before it.
            seed: The same seed gives the same subgroup.

        Returns:
            The subgroup.

        Raises:
            InputError: If ``generators`` is not from 0 to N + m.
        """
        rng = checks.generator(seed)
        p = self.p
        count = rng.integers(self.num_digits + 1) if generators is None else generators
        count = checks.integer("generators", count, 0, self.num_digits)
        rows = rng.integers(p, size=(count, self.num_digits))
        commutators = (self._forms - self._forms.transpose(0, 2, 1)).reshape(-1, self.N) % p
        conditions = np.zeros((0, self.N), dtype=np.int64)
        for v in rows[:, : self.N] if abelian else ():
            conditions, pivots = field.row_reduce_quickly(conditions, p)
            v[pivots] = (v[pivots] - field.matmul(conditions, v[:, None], p)[:, 0]) % p
            new = field.matmul(commutators, v[:, None], p).reshape(self.m, self.N)
            conditions = np.vstack([conditions, new])
        return self.subgroup(rows)

    def __contains__(self, g: object) -> bool:
        return isinstance(g, Class2Element) and g.group == self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Class2Group):
            return NotImplemented
        return self is other or (self.p == other.p and np.array_equal(self.forms, other.forms))

    def __hash__(self) -> int:
        return hash((self.p, self._forms.shape))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.p, self._forms)

    def __repr__(self) -> str:
        sizes = self.sizes.replace(" = ", "=")
        return f"<Class2Group with {sizes}, order {self.p}^{self.num_digits}>"

    def _repr_html_(self) -> str:
        law = "(v, z)(v', z') = (v + v', z + z' + β(v, v'))"
        return Block(repr(self)[1:-1], [law, "β(v, v')[j] = v·forms[j]·v'"]).html()


def _as_class2(group: Any) -> Class2Group:
    if isinstance(group, Class2Group):
        return group
    checks.instance("each of groups", group, ExtraspecialGroup, "Class2Group or ExtraspecialGroup")
    if group.kind == "-" and group.p > 2:
        raise InputError(f"each of groups must have exponent p if p is odd, unlike {group!r}")
    forms = Class2Group.heisenberg(group.p, group.n).forms.copy()
    first_qudit = [0, group.n]
    forms[0][np.ix_(first_qudit, first_qudit)] += group.kind == "-"
    return Class2Group(group.p, forms)


@extraspecial.row_of.register
def row_of(group: Class2Group, name: str, g: Any) -> Array:
    if isinstance(g, Class2Element):
        if g.group != group:
            raise InputError(f"{name} must belong to {group!r}, not to {g.group!r}")
        return np.array(g.digits, dtype=np.int64)
    parts = list(g) if isinstance(g, Iterable) and not isinstance(g, str) else []
    if [checks.array(part).shape for part in parts[:3]] == [(group.N,), (group.m,)]:
        parts = [*parts[0], *parts[1]]
    if checks.array(parts).shape != (group.num_digits,):
        raise InputError(
            f"{name} must be (v, z) or N + m = {group.num_digits} integers, not {brief(g)}"
        )
    return field.residues(name, parts, group.p)


@extraspecial.element_of.register
def element_of(group: Class2Group, row: Array) -> Class2Element:
    return Class2Element(group, tuple(row.tolist()))


@extraspecial.products.register
def products(group: Class2Group, left: Array, right: Array) -> Array:
    rows = field.add(left, right, group.p)
    twists = group.beta(left[:, : group.N], right[:, : group.N])
    rows[:, group.N :] = field.add(rows[:, group.N :], twists, group.p)
    return rows


@extraspecial.inverses.register
def inverses(group: Class2Group, rows: Array) -> Array:
    negated = field.negate(rows, group.p)
    twists = group.beta(rows[:, : group.N], rows[:, : group.N])
    negated[:, group.N :] = field.add(negated[:, group.N :], twists, group.p)
    return negated
