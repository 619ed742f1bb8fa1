"""The Weyl-Heisenberg group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _field as field
from .._base import checks
from .._base.checks import Seed, brief
from .._base.errors import InputError
from .._base.printing import Block
from . import families
from .element import Element, as_element, element_of, row_of
from .subgroup import Subgroup, generated_by


def digit_bits(p: int) -> int:
    return (p - 1).bit_length()


@dataclass(frozen=True)
class WeylHeisenbergGroup:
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

    p: int
    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.prime(self.p))
        object.__setattr__(self, "n", checks.qudit_count(self.n))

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
        return families.every_subgroup(self)

    def random_subgroup(
        self,
        dimension: int | None = None,
        *,
        contains_center: bool | None = None,
        seed: Seed = None,
    ) -> Subgroup:
        """Draw a random subgroup of order p^dimension.

        Up to dimension n it avoids the centre, as a stabilizer code does, unless
        ``contains_center`` is true. Every such subgroup can occur, though not equally often.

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
        return families.random_subgroup(self, dimension, contains_center, checks.generator(seed))

    def __contains__(self, g: object) -> bool:
        return isinstance(g, Element) and g.group == self

    def __str__(self) -> str:
        return (
            f"Weyl-Heisenberg group with p={self.p}, n={self.n}, order {self.p}^{self.num_digits}"
        )

    def _repr_html_(self) -> str:
        return Block(str(self), ["(x, y, z)(x', y', z') = (x + x', y + y', z + z' + x'·y)"]).html()
