"""The Weyl-Heisenberg group."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Seed, brief
from .._errors import InputError
from . import families, field
from .element import Element
from .field import Array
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
        return self._coerce("element", (x, y, z))

    def elements(self) -> Iterator[Element]:
        """List a small group's elements, with x₁ changing fastest and z slowest."""
        checks.listable("elements()", self.order)
        return map(self._from_row, field.all_vectors(self.num_digits, self.p))

    def random_element(self, seed: Seed = None) -> Element:
        """Return a uniformly random element."""
        return self._from_row(checks.generator(seed).integers(self.p, size=self.num_digits))

    def subgroup(self, generators: Iterable[Any] = ()) -> Subgroup:
        """Return the subgroup that ``generators`` generate.

        Each is an :class:`Element`, a triple (x, y, z), or a flat row of 2n + 1 integers.
        """
        if isinstance(generators, np.ndarray) and generators.shape[1:] == (self.num_digits,):
            return generated_by(self, field.residues("generators", generators, self.p))
        if isinstance(generators, str | Element) or not isinstance(generators, Iterable):
            raise InputError(f"generators must be a list of elements, not {brief(generators)}")
        rows = [self._row(f"generator {i}", g) for i, g in enumerate(generators, start=1)]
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
        from .display import html_block

        return html_block(str(self), ["(x, y, z)(x', y', z') = (x + x', y + y', z + z' + x'·y)"])

    def _row(self, name: str, g: Any) -> Array:
        if isinstance(g, Element):
            if g.group != self:
                raise InputError(f"{name} must belong to {self!r}, not to {g.group!r}")
            return np.array([*g.x, *g.y, g.z], dtype=np.int64)
        parts = list(g) if isinstance(g, Iterable) and not isinstance(g, str) else []
        if (
            len(parts) == 3
            and isinstance(parts[0], Iterable)
            and getattr(parts[0], "shape", ...) != ()
        ):
            x, y = (field.residues(name, part, self.p) for part in parts[:2])
            for letter, vector in (("x", x), ("y", y)):
                if vector.shape != (self.n,):
                    raise InputError(
                        f"{name}: {letter} must have length n = {self.n}, "
                        f"not {vector.size}: {brief(vector.tolist())}"
                    )
            return np.concatenate([x, y, [checks.integer(f"{name}: z", parts[2]) % self.p]])
        row = field.residues(name, parts, self.p)
        if row.shape != (self.num_digits,):
            raise InputError(
                f"{name} must be (x, y, z) or a row of length 2n+1 = {self.num_digits}, "
                f"not {brief(g)} of length {len(parts)}"
            )
        return row

    def _from_row(self, row: Array) -> Element:
        digits = row.tolist()
        return Element(self, tuple(digits[: self.n]), tuple(digits[self.n : -1]), digits[-1])

    def _coerce(self, name: str, g: Any) -> Element:
        return g if g in self else self._from_row(self._row(name, g))
