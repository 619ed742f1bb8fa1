"""A matrix as a file gave it, and how one or two of them become a code."""

from __future__ import annotations

from dataclasses import dataclass

from .._algebra.subgroup import Subgroup
from .._base.errors import InputError
from .._field import Array
from .._stabilizers.building import code_subgroup
from .._stabilizers.layouts import LAYOUTS, css_rows, rows_in_layout


@dataclass(frozen=True)
class CheckTable:
    """``layout`` is set where the file states it."""

    p: int
    matrix: Array
    names: list[str]
    layout: str | None = None
    phases: Array | None = None


def _in_layout(table: CheckTable, layout: str) -> Subgroup:
    names = table.names
    if layout == "css":
        names = [f"{name} as {letter}" for letter in "XZ" for name in names]
    return code_subgroup(table.p, rows_in_layout(table.matrix, layout), table.phases, names)


def _commutes(table: CheckTable, layout: str) -> bool:
    try:
        _in_layout(table, layout)
    except InputError:
        return False
    return True


def table_code(table: CheckTable, layout: str | None) -> Subgroup:
    if layout and table.layout and layout != table.layout:
        raise InputError(f"the file's layout is '{table.layout}', but --layout is '{layout}'")
    if chosen := layout or table.layout:
        return _in_layout(table, chosen)
    # Only a hint: half of a CSS code may commute in a layout that it was never meant in.
    fitting = [name for name in LAYOUTS if table.matrix.size < 2**20 and _commutes(table, name)]
    raise InputError(
        f"the file does not say how its {table.matrix.shape[1]} columns are ordered; give "
        "--layout blocks (X|Z), --layout interleaved (x1,z1,x2,...) or --layout css (it is both "
        "HX and HZ), or name HZ as a second file"
        + (f". Its rows commute as: {', '.join(fitting)}" if fitting else "")
    )


def css_code(hx: CheckTable, hz: CheckTable) -> Subgroup:
    if hx.p != hz.p:
        raise InputError(
            f"HX is over GF({hx.p}), but HZ is over GF({hz.p}); --p sets it where a file does not"
        )
    names = [f"{half} {name}" for half, table in (("HX", hx), ("HZ", hz)) for name in table.names]
    return code_subgroup(hx.p, css_rows(hx.matrix, hz.matrix), None, names)
