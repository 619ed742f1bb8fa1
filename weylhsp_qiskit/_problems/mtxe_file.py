"""MTXE, the extension of Matrix Market that QDistRnd defines for codes."""

from __future__ import annotations

import re

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._base.files import naming
from .._stabilizers.building import require_matrix_size
from .check_table import CheckTable
from .lines import Line
from .matrix_file import whole_number

BANNER = re.compile(r"^[ \t\"]*%%?MatrixMarket\b(.*)$", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"^[ \t\"]*%+[ \t]*Field[ \t]*:[ \t]*(.*)$", re.IGNORECASE | re.MULTILINE)
_VALUES_PER_ENTRY = {"pattern": 0, "integer": 1, "real": 1, "complex": 2}


def _cells(text: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', text)


def _field(text: str, p: int | None) -> int:
    stated = _FIELD.search(text)
    if stated is None:
        return p or 2
    with naming(f"line {text.count(chr(10), 0, stated.start()) + 1}"):
        order = re.match(r"GF\( ?(\d{1,40})(?:\^1)? ?\)", stated[1], re.IGNORECASE)
        try:
            found = checks.prime(int(order[1]) if order else 0)
        except InputError:
            raise InputError(
                f"the field must be GF(p) for a prime below 2^{checks.PRIME_BITS} (extension "
                f"fields store exponents), not {checks.brief(stated[1])}"
            ) from None
        if p not in (None, found):
            raise InputError(f"the file is over GF({found}), but --p is {p}")
    return found


def _numbers(line: Line, count: int, form: str) -> list[int]:
    if len(cells := _cells(line.text)) != count:
        raise InputError(f"{line.name}: must be '{form}', not {checks.brief(line.text)}")
    return [whole_number(cell, line.name) for cell in cells]


def read_mtxe(text: str, banner: re.Match[str], p: int | None) -> CheckTable:
    words, first = _cells(banner[1].lower()), text.count("\n", 0, banner.start()) + 1
    kind = words[2] if len(words) == 4 else ""
    if kind not in _VALUES_PER_ENTRY or words != ["matrix", "coordinate", kind, "general"]:
        raise InputError(
            f"line {first}: must be '%%MatrixMarket matrix coordinate integer general', or "
            f"'complex' for 'integer', not {checks.brief(banner[0])}"
        )
    p, values = _field(text, p), _VALUES_PER_ENTRY[kind]
    numbered = enumerate(text[banner.start() :].split("\n"), start=first)
    stripped = (Line(number, re.split("[%#]", raw)[0]) for number, raw in numbered)
    lines = (line for line in stripped if _cells(line.text))
    if (size := next(lines, None)) is None:
        raise InputError("the line 'rows columns nonzeros' is missing")
    height, width, claimed = _numbers(size, 3, "rows columns nonzeros")
    with naming(size.name):
        checks.integer("rows", height, low=0)
        checks.integer("columns", width, low=1)
        require_matrix_size(height, width if values == 2 else max(1, width // 2))
    entries: dict[tuple[int, int], list[int]] = {}
    for line in lines:
        i, j, *value = _numbers(line, 2 + values, ("i j", "i j value", "i j x z")[values])
        if not (1 <= i <= height and 1 <= j <= width):
            raise InputError(f"{line.name}: ({i}, {j}) must lie within 1..{height} and 1..{width}")
        if (i, j) in entries:
            raise InputError(f"{line.name}: ({i}, {j}) may be given only once")
        entries[i, j] = [number % p for number in value or [1]]
    if len(entries) != claimed:
        raise InputError(f"{size.name}: claims {claimed} entries, but the file has {len(entries)}")
    # Rows without entries take no memory, whatever the header claims.
    position = {i: index for index, i in enumerate(sorted({i for i, _ in entries}))}
    matrix = np.zeros((len(position), max(1, values) * width), dtype=np.int64)
    for (i, j), value in entries.items():
        matrix[position[i], j - 1 :: width] = value
    return CheckTable(p, matrix, [f"row {i}" for i in position], "blocks" if values == 2 else None)
