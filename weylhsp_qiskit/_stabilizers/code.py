"""Stabilizer codes as subgroups: ρ_1(x, y, z) = ω^z X^x Z^y, and Y = iXZ for qubits."""

from __future__ import annotations

import warnings

from .._algebra import coordinates
from .._algebra.display import describe
from .._algebra.subgroup import Subgroup, canonical_form
from .._base.errors import InputError, SignsLostWarning
from .._base.printing import MAX_LINES, Block, on_one_screen
from .._field import Array
from .spelling import pauli_texts

SIGNS_LOST = (
    "a stabilizer with an odd number of Ys squares to the centre in this group, so the subgroup "
    "gives the code only up to signs"
)


class Code(Subgroup):
    """A subgroup that was given as a stabilizer code, and prints as one."""


def as_code(subgroup: Subgroup) -> Code:
    return Code(subgroup.group, *canonical_form(subgroup))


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
    return rows, None


def warn_if_unsigned(subgroup: Subgroup, stacklevel: int = 3) -> Subgroup:
    if isinstance(subgroup, Code) and subgroup.contains_center:
        warnings.warn(SIGNS_LOST, SignsLostWarning, stacklevel=stacklevel)
    return subgroup


def stabilizer_strings(code: Code, most: int | None = None) -> list[str]:
    rows, phases = checks_of(code)
    return pauli_texts(rows[:most], phases, code.group.p)


@describe.register
def _describe(code: Code) -> Block:
    p, n, d = code.group.p, code.group.n, code.dimension
    rank = d - code.contains_center
    return Block(
        f"[[{n},{n - rank}]] stabilizer code over GF({p}), a subgroup of order {p}^{d}",
        on_one_screen(stabilizer_strings(code, MAX_LINES), rank),
        [f"Note: {SIGNS_LOST}."] * code.contains_center,
    )
