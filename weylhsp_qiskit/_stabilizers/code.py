"""Stabilizer codes as subgroups: ρ_1(x, y, z) = ω^z X^x Z^y, and Y = iXZ for qubits."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.display import describe
from .._algebra.element import row_of
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup, canonical_form
from .._base.errors import InputError, SignsLostWarning
from .._base.printing import MAX_LINES, Block, on_one_screen
from .._field import Array
from .spelling import pauli_texts, short_texts

# On fewer qudits every row is light, so the canonical basis is kept.
_FEWEST_QUDITS = 4


def weights_of(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return np.asarray(np.count_nonzero(x | y, axis=1))


def low_weight_basis(basis: Array, p: int) -> Array:
    """Return a basis of the same space whose rows act on fewer qudits, or ``basis`` itself."""
    if basis.shape[1] < 2 * _FEWEST_QUDITS:
        return basis
    return field.light_basis(basis, p, weights_of, parts=2)


SIGNS_LOST = (
    "a stabilizer with an odd number of Ys squares to the centre in this group, so the subgroup "
    "gives the code only up to signs; Oracle.hiding(code, signs=True) (--signs) keeps them"
)


class Code(Subgroup):
    """A subgroup that was given as a stabilizer code, and prints as one.

    A qubit stabilizer with an odd number of Ys squares to the centre. The subgroup then holds no
    signs, so ``signs`` keeps those of the basis, where they are known.
    """

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        basis: Array,
        phases: Array | None,
        signs: Array | None = None,
    ) -> None:
        super().__init__(group, basis, phases)
        self._signs = signs

    def conjugate(self, by: Any) -> Subgroup:
        if self._signs is None:
            return super().conjugate(by)
        g = row_of(self.group, "by", by)[None]
        flips = field.matmul(self._basis, coordinates.turned(g, 2).T, 2)[:, 0]
        return Code(self.group, self._basis, None, self._signs ^ flips)

    def __eq__(self, other: object) -> bool:
        mine, theirs = self._signs, getattr(other, "_signs", None)
        if mine is not None and theirs is not None and not np.array_equal(mine, theirs):
            return False
        return super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()

    @cached_property
    def _light_rows(self) -> Array:
        return low_weight_basis(self._basis, self.group.p)


def printed_as(code: Code, rows: Array) -> Code:
    """Make a code print with these generators, such as those that were measured."""
    code._light_rows = rows
    return code


def kept_signs(subgroup: Subgroup | None) -> Array | None:
    """Return the signs that a code keeps beside its subgroup."""
    return subgroup._signs if isinstance(subgroup, Code) else None


def lost_signs(subgroup: Subgroup) -> bool:
    return isinstance(subgroup, Code) and subgroup.contains_center and subgroup._signs is None


def as_code(subgroup: Subgroup) -> Code:
    return Code(subgroup.group, *canonical_form(subgroup), kept_signs(subgroup))


def count_ys(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return (x & y).sum(axis=1)


def checks_of(subgroup: Subgroup) -> tuple[Array, Array | None]:
    """Return a code's rows and phases. The phases are None where it is known only up to signs."""
    rows, phases = subgroup.projection, canonical_form(subgroup)[1]
    if phases is not None:
        return rows, (phases + count_ys(rows) // 2) % 2 if subgroup.group.p == 2 else phases.copy()
    if subgroup.group.p != 2 or not subgroup.is_abelian or not (count_ys(rows) % 2).any():
        raise InputError("subgroup contains the centre, so it fixes no state and is not a code")
    signs = kept_signs(subgroup)
    return rows, None if signs is None else signs.copy()


def warn_if_unsigned(subgroup: Subgroup, stacklevel: int = 3) -> Subgroup:
    if lost_signs(subgroup):
        warnings.warn(SIGNS_LOST, SignsLostWarning, stacklevel=stacklevel)
    return subgroup


def product_phases(p: int, exponents: Array, rows: Array, phases: Array, products: Array) -> Array:
    """Return the phases of ``products``, which are commuting ``rows`` to ``exponents``."""
    if p == 2:
        quarter_turns = field.matmul(exponents, (2 * phases + count_ys(rows))[:, None] % 4, 4)[:, 0]
        quarter_turns += 2 * coordinates.ordering_signs(exponents, rows)
        return (quarter_turns - count_ys(products)) // 2 % 2
    zeta = coordinates.to_linear(coordinates.with_last(rows, phases), p)[:, -1:]
    linear = coordinates.with_last(products, field.matmul(exponents, zeta, p)[:, 0])
    return coordinates.from_linear(linear, p)[:, -1]


def light_checks(code: Code) -> tuple[Array, Array | None]:
    """Return generators of low weight, and their phases."""
    (rows, phases), light = checks_of(code), code._light_rows
    if phases is None or light is code._basis:
        return light, phases
    return light, product_phases(code.group.p, light[:, field.pivots_of(rows)], rows, phases, light)


def stabilizer_strings(code: Code) -> list[str]:
    return pauli_texts(*light_checks(code), code.group.p)


@describe.register
def _describe(code: Code) -> Block:
    p, n, d = code.group.p, code.group.n, code.dimension
    rank = d - 1 if code.contains_center else d
    rows, phases = light_checks(code)
    return Block(
        f"[[{n},{n - rank}]] stabilizer code over GF({p}), a subgroup of order {p}^{d}",
        on_one_screen(short_texts(rows[:MAX_LINES], phases, p), rank),
        [f"Note: {SIGNS_LOST}."] if lost_signs(code) else [],
    )
