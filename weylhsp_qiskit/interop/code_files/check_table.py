"""A matrix as a file gave it, and how it becomes a code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...base import checks
from ...base.checks import brief
from ...base.errors import InputError
from ...groups import field
from ...groups.field import Array
from ...groups.group import Subgroup
from ...groups.stabilizer_code import css_rows, require_matrix_size, rows_in_layout
from .facts import Facts, if_linear

MANY_CODES = "the file seems to hold several codes; keep one of them"
_NAME_THE_FIELD = (
    "is not 0 or 1. If the rows are over GF(p), give --p, and over an extension field, --field; "
    "digits that stand for Paulis or for the places of qubits are not read"
)


@dataclass(frozen=True)
class CheckTable:
    """Entries as they were written, of any size. ``layout`` is set where the file states it."""

    matrix: NDArray[Any]
    names: list[str]
    layout: str | None = None
    phases: NDArray[Any] | None = None
    #: Whether any integer stands for its residue, as in MTXE, where -1 is allowed over GF(2).
    is_signed: bool = False
    #: Where the rows fall into blocks, which may be HX and HZ.
    gap: str = ""
    #: "X" or "Z", where the file names the matrix as that half of a CSS code.
    half: str = ""
    #: Whether its own file names a prime field, whatever the other half's or an option does.
    is_over_prime_field: bool = False


#: What a reader returns. A table may still need a layout, or its other half.
Reading: TypeAlias = Subgroup | CheckTable


def require_table_size(rows: int, columns: int) -> None:
    require_matrix_size(rows, max(1, columns // 2))


def integer_matrix(rows: Sequence[Sequence[int]]) -> NDArray[Any]:
    try:
        return np.array(rows, dtype=np.int64)
    except OverflowError:
        return np.array(rows, dtype=object)


def _nested_matrix(name: str, lists: list[Any]) -> NDArray[Any]:
    rows = lists if lists and isinstance(lists[0], list | tuple) else [lists]
    require_table_size(len(rows), len(rows[0]))
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) != len(rows[0]):
            rule = f"must have {len(rows[0])} entries, as the first row has"
            raise InputError(f"{name}[{index}] {rule}, not {brief(row)}")
    integer = partial(checks.integer, f"each entry of {name}")
    entries = [[int(v) if isinstance(v, bool) else integer(v) for v in row] for row in rows]
    return integer_matrix(entries)


def array_table(name: str, array: Any) -> CheckTable:
    """Return the table of a NumPy array, or of nested lists."""
    array = np.atleast_2d(array if isinstance(array, np.ndarray) else _nested_matrix(name, array))
    if array.ndim != 2 or not array.shape[1] or array.dtype.kind not in "biufO":
        found = f"shape {array.shape} of {array.dtype}"
        raise InputError(f"{name} must be a matrix of integers, not {found}")
    if array.dtype.kind == "f":
        if not field.are_exact_integers(array):
            raise InputError(f"{name} must have whole entries below 2^{field.EXACT_FLOAT_BITS}")
        array = array.astype(np.int64)
    return CheckTable(array, [f"{name} row {index + 1}".strip() for index in range(len(array))])


def _elements(table: CheckTable, values: NDArray[Any], p: int, order: int) -> Array:
    """A negative number lies in the prime field."""
    places = np.argwhere(values >= order)
    if len(places):
        entry = f"{table.names[places[0][0]]}: the entry {values[tuple(places[0])]}"
        raise InputError(f"{entry} must be below {order}, to be an element of GF({order})")
    return np.where(values < 0, values % p, values).astype(np.int64)


def _residues(table: CheckTable, values: NDArray[Any], facts: Facts) -> Array:
    if facts.order and facts.p and not table.is_over_prime_field:
        return _elements(table, values, facts.p, facts.order)
    if not table.is_over_prime_field:
        facts.require_prime_entries()
    p = facts.field_order()
    highest = (p or 2) - 1
    lowest = -highest if p or table.is_signed else 0
    is_stray = (values < lowest) | (values > highest)
    if is_stray.any():
        place = np.argwhere(is_stray)[0]
        entry = f"{table.names[place[0]]}: the entry {values[tuple(place)]}"
        if p is None:
            raise InputError(f"{entry} {_NAME_THE_FIELD}")
        if facts.square_field and not table.is_over_prime_field:
            raise InputError(
                f"{entry} may stand for an element of the field that {facts.square_field} "
                f"names; {if_linear(p * p)}, and else write the rows as X|Z over GF({p})"
            )
        if not table.is_signed:
            raise InputError(
                f"{entry} must lie between -{p} and {p}. It may stand for a Pauli, a power of i or "
                f"an element of an extension field (--field); reduce an integer mod {p}"
            )
        facts.notes.append(f"{entry} and its like are taken mod {p}")
    return field.residues("the matrix", values, p or 2)


def _require_one_block(table: CheckTable) -> None:
    if table.gap:
        raise InputError(
            f"{table.gap}: starts a second block of rows. If the two are HX and HZ, write "
            "'Hx =' and 'Hz =' above them; if they are one matrix, close the gap"
        )


def subgroup_of(table: Reading, facts: Facts) -> Subgroup:
    """Return the code of a table. Any other reading is a subgroup already."""
    if not isinstance(table, CheckTable):
        return table
    facts.require_layout(table.layout)
    matrix = _residues(table, table.matrix, facts)
    names = table.names
    layout = facts.layout or table.layout
    if layout is None:
        raise InputError(
            f"the file does not say how its {matrix.shape[1]} columns are ordered; give "
            "--layout blocks (X|Z), --layout interleaved (x1,z1,x2,...) or --layout css "
            "(only if it is both HX and HZ), or name HZ as a second file"
        )
    if table.half and layout != "css" and not table.layout:
        named = f"the matrix is named as the {table.half} half of a CSS code"
        raise InputError(f"{named}, so its layout cannot be '{layout}'")
    if layout == "css":
        _require_one_block(table)
        names = [f"{name} as {letter}" for letter in "XZ" for name in names]
    rows = rows_in_layout(matrix, layout)
    note = f"a {len(matrix)} x {matrix.shape[1]} matrix in the layout '{layout}'"
    if facts.is_z_first and layout == "blocks":
        rows = np.roll(rows, rows.shape[1] // 2, axis=1)
        note = f"{note}, Z first"
    phases = None if table.phases is None else _residues(table, table.phases, facts)
    facts.notes.append(note)
    return facts.code(rows, phases, names)


def css_code(hx: CheckTable, hz: CheckTable, facts: Facts) -> Subgroup:
    layout = facts.layout
    if layout not in (None, "css"):
        raise InputError(f"HX and HZ are a CSS pair, so layout (--layout) cannot be '{layout}'")
    if "Z" in hx.half or "X" in hz.half:
        raise InputError("HX must come first and HZ second, but the matrices are named otherwise")
    for table in (hx, hz):
        if table.layout:
            raise InputError("each of HX and HZ must be one half of a CSS code, not a whole code")
        _require_one_block(table)
    names = [f"{half} {name}" for half, table in (("HX", hx), ("HZ", hz)) for name in table.names]
    x, z = (_residues(table, table.matrix, facts) for table in (hx, hz))
    return facts.code(css_rows(x, z), None, names)


def halves_code(x: CheckTable, z: CheckTable, facts: Facts, is_css: bool) -> Subgroup:
    """Matrices named X and Z may be the two halves of each row, and not a CSS pair."""
    readings = {"as HX and HZ": partial(css_code, x, z, facts)}
    if not is_css and x.matrix.shape == z.matrix.shape and facts.layout != "css":
        rows = np.hstack([_residues(table, table.matrix, facts) for table in (x, z)])
        paired = {"as rows X[i]|Z[i]": partial(facts.code, rows, None, x.names)}
        readings = paired | (readings if facts.layout is None else {})
    return facts.only_fitting(readings, "give --layout blocks for the first, or --layout css")
