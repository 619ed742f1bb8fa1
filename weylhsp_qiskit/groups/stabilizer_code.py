"""Stabilizer codes as subgroups: ρ_1(x, y, z) = ω^z X^x Z^y, and Y = iXZ for qubits.

In a Pauli string, the leftmost letter is qudit 1.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError, SignsLostWarning
from ..base.printing import MAX_LINES, Block, on_one_screen
from . import coordinates, field
from .field import Array
from .group import (
    ExtraspecialGroup,
    Subgroup,
    WeylHeisenbergGroup,
    describe,
    generated_by,
    row_of,
)

# Up to half a line of a terminal, dense strings are the easier to compare.
_LONGEST_DENSE = 40
# On fewer qudits every row is light, so the canonical basis is kept.
_FEWEST_QUDITS = 4

SIGNS_LOST = (
    "a stabilizer with an odd number of Ys squares to the centre in this group, so the subgroup "
    "gives the code only up to signs"
)

# A few bytes of a file can claim any size. The most entries take 2 GiB as int64.
_MAX_ROWS = 100_000
MAX_ENTRIES = 2**28
# Room for eight copies of a row's x and y as int64, while the rows are reduced.
_BYTES_PER_QUDIT = 128
# An error names so many rows, which keeps it to a line or two.
_SHOWN_ROWS = 8

LAYOUTS = ("blocks", "interleaved", "css")


def _power(base: str, exponent: int) -> str:
    return f"{base}^{exponent}" if exponent > 1 else base


def _qudit_text(x: int, y: int) -> str:
    parts = [_power(letter, e) for letter, e in (("X", x), ("Z", y)) if e]
    return f"({''.join(parts)})" if len(parts) == 2 else "".join(parts) or "I"


def _dense_text(row: Array, p: int) -> str:
    x, y = np.split(row, 2)
    if p == 2:
        return np.frombuffer(b"IXZY", dtype=np.uint8)[x + 2 * y].tobytes().decode()
    return " ".join(map(_qudit_text, x.tolist(), y.tolist()))


def _sparse_text(row: Array, p: int) -> str:
    x, y = np.split(row, 2)
    factors = []
    for qudit in np.flatnonzero(x | y).tolist():
        if p == 2:
            factors.append(f"{'IXZY'[x[qudit] + 2 * y[qudit]]}{qudit}")
        else:
            powers = ("X", x[qudit]), ("Z", y[qudit])
            factors += [_power(f"{letter}{qudit}", e) for letter, e in powers if e]
    return " ".join(factors)


def _phase_text(phase: int, p: int) -> str:
    return "+-"[phase] if p == 2 else {0: "+", 1: "w "}.get(phase, f"w^{phase} ")


def pauli_texts(
    rows: Array, phases: Array | None, p: int, spell: Callable[[Array, int], str] = _dense_text
) -> list[str]:
    """Spell check rows, without signs if ``phases`` is None."""
    if phases is None:
        return [spell(row, p) for row in rows]
    return [_phase_text(int(phases[i]), p) + spell(row, p) for i, row in enumerate(rows)]


def short_texts(rows: Array, phases: Array | None, p: int) -> list[str]:
    """Spell long rows in sparse form, such as X0 Z3, if that is shorter."""
    dense = pauli_texts(rows, phases, p)
    if max(map(len, dense), default=0) <= _LONGEST_DENSE:
        return dense
    sparse = pauli_texts(rows, phases, p, _sparse_text)
    return min(dense, sparse, key=lambda texts: sum(map(len, texts)))


def _weights_of(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return np.asarray(np.count_nonzero(x | y, axis=1))


def low_weight_basis(basis: Array, p: int) -> Array:
    """Return a basis of the same space whose rows act on fewer qudits, or ``basis`` itself."""
    if basis.shape[1] < 2 * _FEWEST_QUDITS:
        return basis
    return field.light_basis(basis, p, _weights_of, parts=2)


class Code(Subgroup):
    """A subgroup that was given as a stabilizer code, and prints as one.

    A qubit stabilizer with an odd number of Ys squares to the centre. The subgroup then holds no
    signs, so ``signs`` keeps those of the basis, where they are known.
    """

    def __init__(
        self,
        group: ExtraspecialGroup,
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
        flips = field.matmul(self._basis, coordinates.symplectic_dual(g, 2).T, 2)[:, 0]
        return Code(self.group, self._basis, None, self._signs ^ flips)

    def __eq__(self, other: object) -> bool:
        mine = self._signs
        theirs = getattr(other, "_signs", None)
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
    return Code(subgroup.group, *subgroup.canonical_form, kept_signs(subgroup))


def count_ys(rows: Array) -> Array:
    x, y = coordinates.halves(rows)
    return (x & y).sum(axis=1)


def checks_of(subgroup: Subgroup) -> tuple[Array, Array | None]:
    """Return a code's rows and phases. The phases are None where it is known only up to signs."""
    rows = subgroup.projection
    phases = subgroup.canonical_form[1]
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


def _product_phases(p: int, exponents: Array, rows: Array, phases: Array, products: Array) -> Array:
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
    rows, phases = checks_of(code)
    light = code._light_rows
    if phases is None or light is code._basis:
        return light, phases
    exponents = light[:, field.pivots_of(rows)]
    return light, _product_phases(code.group.p, exponents, rows, phases, light)


def stabilizer_strings(code: Code) -> list[str]:
    return pauli_texts(*light_checks(code), code.group.p)


@describe.register
def _describe(code: Code) -> Block:
    p = code.group.p
    n = code.group.n
    d = code.dimension
    rank = d - 1 if code.contains_center else d
    rows, phases = light_checks(code)
    return Block(
        f"[[{n},{n - rank}]] stabilizer code over GF({p}), a subgroup of order {p}^{d}",
        on_one_screen(short_texts(rows[:MAX_LINES], phases, p), rank),
        [f"Note: {SIGNS_LOST}."] if lost_signs(code) else [],
    )


class MismatchError(InputError):
    """Rows cannot belong to one code: they differ in length, or do not commute."""


def require_matrix_size(rows: int, n: int) -> None:
    checks.qudit_count(n)
    checks.at_most("a code", rows, _MAX_ROWS, "rows")
    checks.at_most("a code", rows * 2 * n, MAX_ENTRIES, "entries")
    checks.require_memory(f"a code with {rows} rows on {n} qudits", _BYTES_PER_QUDIT * rows * n)


def _listed(names: Sequence[str], indices: Sequence[int]) -> str:
    shown = [names[index] for index in indices[:_SHOWN_ROWS]]
    if len(indices) > _SHOWN_ROWS:
        shown.append(f"{len(indices) - _SHOWN_ROWS} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else shown[0]


def _generated_with_phases(group: WeylHeisenbergGroup, rows: Array, phases: Array) -> Subgroup:
    z = (phases + count_ys(rows) // 2) % 2 if group.p == 2 else phases
    return generated_by(group, coordinates.with_last(rows, z))


def code_subgroup(
    p: int,
    rows: Array,
    phases: Array | None = None,
    names: Sequence[str] | None = None,
    sense: str = "",
) -> Subgroup:
    """Return the subgroup of a code with check rows (x, y).

    A phase is the power of ω before X^x Z^y, or for qubits the sign bit of the Hermitian string.
    Without phases, the first independent rows get 0 and the others whatever follows. An error says
    in which ``sense`` rows fail to commute.
    """
    group = WeylHeisenbergGroup(p, rows.shape[1] // 2)
    require_matrix_size(len(rows), group.n)
    given = np.zeros(len(rows), dtype=np.int64) if phases is None else phases
    # Rows that commute and agree in their phases need nothing of what names a fault.
    if p > 2 or not (count_ys(rows) % 2).any():
        subgroup = _generated_with_phases(group, rows, given)
        if not subgroup.contains_center:
            return as_code(subgroup)
    names = names or [f"row {index}" for index in range(1, len(rows) + 1)]
    exponents, chosen = field.row_reduce(np.ascontiguousarray(rows.T), p)
    basis = rows[chosen]
    products = coordinates.cross_products(basis, p)
    clashes = np.argwhere(products != products.T)
    if len(clashes):
        raise MismatchError(
            f"{_listed(names, chosen[clashes[0]].tolist())} do not commute "
            f"{sense or f'over GF({p})'}, as the stabilizers of a code must"
        )
    if phases is None:
        phases = implied = given
    else:
        implied = _product_phases(p, exponents.T, basis, phases[chosen], rows)
    faults = np.flatnonzero(implied != phases)
    if len(faults):
        involved = [*chosen[exponents[:, faults[0]] != 0].tolist(), int(faults[0])]
        raise InputError(
            f"the signs of {_listed(names, involved)} contradict each other: they multiply to a "
            "multiple of the identity that fixes no state"
        )
    subgroup = _generated_with_phases(group, basis, phases[chosen])
    if not subgroup.contains_center:
        return as_code(subgroup)
    reduced, _ = subgroup.canonical_form
    # Reducing beside the identity tells which of the rows make up each row of the basis.
    square = np.hstack([basis[:, field.pivots_of(reduced)], np.eye(len(basis), dtype=np.int64)])
    exponents = field.row_reduce(square, p)[0][:, len(basis) :]
    return Code(group, reduced, None, _product_phases(p, exponents, basis, phases[chosen], reduced))


def with_extra_qubit(code: Subgroup) -> Subgroup:
    """Append Y to each string with an odd number of Ys. The code then avoids the centre, since on
    commuting strings that parity is linear."""
    rows, signs = checks_of(code)
    x, y = coordinates.halves(rows)
    parity = count_ys(rows)[:, None] % 2
    return code_subgroup(2, np.hstack([x, parity, y, parity]), signs)


def without_extra_qubit(subgroup: Subgroup) -> Subgroup:
    rows, signs = checks_of(subgroup)
    x, y = coordinates.halves(rows)
    return code_subgroup(2, np.hstack([x[:, :-1], y[:, :-1]]), signs)


def css_rows(hx: Array, hz: Array) -> Array:
    if hx.shape[1] != hz.shape[1]:
        raise InputError(
            f"HX and HZ must have the same number of columns, not {hx.shape[1]} and {hz.shape[1]}"
        )
    require_matrix_size(len(hx) + len(hz), hx.shape[1])
    return np.block([[hx, np.zeros_like(hx)], [np.zeros_like(hz), hz]])


def rows_in_layout(matrix: Array, layout: str) -> Array:
    """Return the rows as X|Z."""
    if layout == "css":
        return css_rows(matrix, matrix)
    if matrix.shape[1] % 2:
        raise InputError(
            f"layout '{layout}' needs an even number of columns, not {matrix.shape[1]}"
        )
    return matrix if layout == "blocks" else np.hstack([matrix[:, 0::2], matrix[:, 1::2]])
