"""Matrix Market, and MTXE, the extension of it that QDistRnd defines for codes.

SciPy's reader is not used. It takes MTXE's pairs for floats, which rounds them at large p, and it
adds up repeated entries where this names the line.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import naming
from ..._stabilizers.building import require_matrix_size
from .check_table import CheckTable, integer_matrix
from .facts import Facts
from .lines import Line
from .matrix_file import whole_number

BANNER = re.compile(r"^[ \t\"]*%%?MatrixMarket\b(.*)$", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"^[ \t\"]*%+[ \t]*Field[ \t]*:[ \t]*(.*)$", re.IGNORECASE | re.MULTILINE)
Entries: TypeAlias = dict[tuple[int, int], list[int]]
# What an entry below the diagonal is multiplied by to give the one above, part by part.
_MIRRORS = {"general": None, "symmetric": (1, 1), "skew-symmetric": (-1, -1), "hermitian": (1, -1)}
_VALUES_PER_ENTRY = {
    "pattern": 0,
    "integer": 1,
    "unsigned-integer": 1,
    "double": 1,
    "real": 1,
    "complex": 2,
}


def _cells(text: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', text)


def _read_comments(text: str, facts: Facts) -> None:
    for number, line in enumerate(text.split("\n"), start=1):
        if stated := _FIELD.match(line):
            order = re.match(r"GF\( ?(\d{1,40})(?:\^1)? ?\)", stated[1], re.IGNORECASE)
            if order is None:
                raise InputError(
                    f"line {number}: the field must be GF(p) for a prime p (extension "
                    f"fields store exponents), not {checks.brief(stated[1])}"
                )
            facts.state_field(int(order[1]), f"line {number}")
        elif "%" in line or "#" in line:
            facts.scan(line, f"line {number}")


def _numbers(line: Line, count: int, form: str) -> list[int]:
    if len(cells := _cells(line.text)) != count:
        raise InputError(f"{line.name}: must be '{form}', not {checks.brief(line.text)}")
    return [whole_number(cell, line.name) for cell in cells]


def _coordinates(lines: Iterator[Line], values: int, height: int, width: int) -> Entries:
    entries: Entries = {}
    for line in lines:
        i, j, *value = _numbers(line, 2 + values, ("i j", "i j value", "i j x z")[values])
        if not (1 <= i <= height and 1 <= j <= width):
            raise InputError(f"{line.name}: ({i}, {j}) must lie within 1..{height} and 1..{width}")
        if (i, j) in entries:
            raise InputError(f"{line.name}: ({i}, {j}) may be given only once")
        entries[i, j] = value or [1]
    return entries


def _columns(lines: Iterator[Line], values: int, height: int, width: int, symmetry: str) -> Entries:
    """Read every entry, column by column, or those of the lower triangle."""
    skew = symmetry == "skew-symmetric"
    places = (
        (i, j)
        for j in range(1, width + 1)
        for i in range(1 if symmetry == "general" else j + skew, height + 1)
    )
    entries: Entries = {}
    for place, line in zip_longest(places, lines):
        if place is None or line is None:
            fault = "ends too early" if line is None else f"goes on in {line.name}"
            raise InputError(f"must have the entries of a {height} x {width} matrix, but {fault}")
        if any(value := _numbers(line, values, ("", "value", "x z")[values])):
            entries[place] = value
    return entries


def read_mtxe(text: str, banner: re.Match[str], facts: Facts) -> CheckTable:
    words, first = _cells(banner[1].lower()), text.count("\n", 0, banner.start()) + 1
    _, form, kind, symmetry = words if len(words) == 4 and words[0] == "matrix" else [""] * 4
    is_known = form == "coordinate" or (form == "array" and kind != "pattern")
    if not is_known or kind not in _VALUES_PER_ENTRY or symmetry not in _MIRRORS:
        raise InputError(
            f"line {first}: must be a banner such as '%%MatrixMarket matrix coordinate "
            f"integer general', not {checks.brief(banner[0])}"
        )
    _read_comments(text, facts)
    values = _VALUES_PER_ENTRY[kind]
    numbered = enumerate(text[banner.start() :].split("\n"), start=first)
    stripped = (Line(number, re.split("[%#]", raw)[0]) for number, raw in numbered)
    lines = (line for line in stripped if _cells(line.text))
    sizes = "rows columns" + " nonzeros" * (form == "coordinate")
    if (size := next(lines, None)) is None:
        raise InputError(f"the line '{sizes}' is missing")
    height, width, *claimed = _numbers(size, len(sizes.split()), sizes)
    with naming(size.name):
        checks.integer("rows", height, low=0)
        checks.integer("columns", width, low=1)
        require_matrix_size(height, width if values == 2 else max(1, width // 2))
    if (mirror := _MIRRORS[symmetry]) and height != width:
        raise InputError(
            f"line {first}: must be 'general' for a {height} x {width} matrix, not '{symmetry}'"
        )
    entries = (
        _coordinates(lines, values, height, width)
        if claimed
        else _columns(lines, values, height, width, symmetry)
    )
    if claimed and [len(entries)] != claimed:
        raise InputError(
            f"{size.name}: claims {claimed[0]} entries, but the file has {len(entries)}"
        )
    for (i, j), value in list(entries.items()) if mirror else ():
        if i != j and (j, i) in entries:
            raise InputError(f"a {symmetry} matrix may give ({i}, {j}) or ({j}, {i}), but not both")
        entries.setdefault((j, i), [v * sign for v, sign in zip(value, mirror or (), strict=False)])
    # Rows without entries take no memory, whatever the header claims.
    position = {i: index for index, i in enumerate(sorted({i for i, _ in entries}))}
    numbers = integer_matrix(list(entries.values()))
    matrix = np.zeros((len(position), max(1, values) * width), dtype=numbers.dtype)
    for (i, j), value in entries.items():
        matrix[position[i], j - 1 :: width] = value
    return CheckTable(
        matrix, [f"row {i}" for i in position], "blocks" if values == 2 else None, is_signed=True
    )
