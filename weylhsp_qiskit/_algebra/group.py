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
        """Return (x, y, z). Entries are taken mod p."""
        return as_element(self, "element", (x, y, z))

    def elements(self) -> Iterator[Element]:
        """List a small group's elements, with x₁ changing fastest and z slowest."""
        checks.listable("elements()", self.order)
        return map(partial(element_of, self), field.all_vectors(self.num_digits, self.p))

    def random_element(self, seed: Seed = None) -> Element:
        """Return a uniformly random element."""
        return element_of(self, checks.generator(seed).integers(self.p, size=self.num_digits))

    def subgroup(self, generators: Iterable[Any] = ()) -> Subgroup:
        """Return the subgroup that ``generators`` generate.

        Each is an :class:`Element`, a triple (x, y, z), or a flat row of 2n + 1 integers.
        """
        if isinstance(generators, np.ndarray) and generators.shape[1:] == (self.num_digits,):
            return generated_by(self, field.residues("generators", generators, self.p))
        if isinstance(generators, str | Element) or not isinstance(generators, Iterable):
            raise InputError(f"generators must be a list of elements, not {brief(generators)}")
        rows = [row_of(self, f"generator {i}", g) for i, g in enumerate(generators, start=1)]
        return generated_by(self, np.array(rows, dtype=np.int64).reshape(-1, self.num_digits))

    def subgroups(self) -> Iterator[Subgroup]:
        """List every subgroup of a small group, each once.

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
        """Return a random subgroup of order p^dimension (of random order by default).

        Up to dimension n it avoids the centre, as a stabilizer code does, unless
        ``contains_center`` is true. Every such subgroup can occur, though not equally often.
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
