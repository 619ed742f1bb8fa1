"""A check matrix as text or CSV, such as ``[1 0|0 1]`` or ``1,0,0,1``."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._algebra.subgroup import Subgroup
from ..._base import checks
from ..._base.errors import InputError
from ..._stabilizers.building import code_subgroup, require_matrix_size
from .check_table import CheckTable, integer_matrix
from .facts import Facts
from .lines import Line
from .sections import MANY_CODES, cells_of

_DECIMAL = re.compile(r"[+-]?\d{1,40}(\.\d*)?([eE][+-]?\d{1,2})?")
_COLUMN = re.compile(r"([xz])_?(\d{0,9})")
Row: TypeAlias = tuple[str, list[list[int]]]
_GF4 = {"0": (0, 0), ".": (0, 0), "1": (1, 0), "W": (1, 1)} | {
    name + power: (bit, 1) for name in ("w", "ω", "$.1") for power, bit in (("", 0), ("^2", 1))
}
_EMPTY_CELL = re.compile(r"[,;][ ]*[,;]|\t\t")


def whole_number(token: str, place: str) -> int:
    """Read an integer, which a spreadsheet or NumPy may have saved as 1.0 or 1.0e+00."""
    if len(token) <= 40 and token.isdecimal():
        return int(token)
    if not _DECIMAL.fullmatch(token) or (value := Decimal(token)) != int(value):
        raise InputError(f"{place}: entries must be integers, not {checks.brief(token)}")
    return int(value)


def _row_texts(lines: list[Line]) -> Iterator[tuple[str, str]]:
    for line in lines:
        is_matlab = (
            line.text.startswith("[")
            or line.text.rstrip(";").endswith("]")
            or re.search(r"\d \d.*;", line.text)
        )
        pieces = re.split(r"\]|;" if is_matlab else r"\]", line.text)
        rows = [re.sub(r"""["'\[]""", "", piece).strip(" \t,;") for piece in pieces]
        rows = [row for row in rows if row]
        for index, row in enumerate(rows, start=1):
            yield line.name + (f", row {index}" if len(rows) > 1 else ""), row


def _parts(name: str, text: str, is_packed: bool) -> list[list[int]]:
    """Return the entries between the bars. In packed rows, each digit is an entry."""
    if _EMPTY_CELL.search(text):
        raise InputError(
            f"{name}: every cell needs a value, but one is empty: {checks.brief(text)}"
        )
    parts = [part.replace(",", " ").replace(";", " ").split() for part in text.split("|")]
    if is_packed and all(len(part) == 1 and part[0].isdecimal() for part in parts):
        parts = [list(part[0]) for part in parts]
    if len(parts) > 3 or (len(parts) > 1 and len(parts[0]) != len(parts[1])):
        raise InputError(
            f"{name}: a row with a bar must be X|Z, of equal lengths: {checks.brief(text)}"
        )
    if len(parts) == 3 and len(parts[2]) != 1:
        raise InputError(
            f"{name}: a second bar must be followed by one phase: {checks.brief(text)}"
        )
    return [[0 if token == "." else whole_number(token, name) for token in part] for part in parts]


def _header_order(headings: list[Line], width: int) -> list[int] | None:
    """Return the columns in X|Z order, if a header names them x1, z1 and so on."""
    for line in reversed(headings):
        cells = [_COLUMN.fullmatch(cell) for cell in re.findall(r"[^\s,;|\"']+", line.text.lower())]
        keys = [(cell[1], int(cell[2] or 0)) for cell in cells if cell]
        x, z = (sorted(index for name, index in keys if name == letter) for letter in "xz")
        if len(cells) == len(keys) == width and x == z:
            return sorted(range(width), key=keys.__getitem__)
    return None


def _without_numbering(rows: list[Row], p: int) -> list[Row]:
    """Drop a header that numbers the columns, and the index column that pandas writes with it."""
    header, *others = rows[0][1]
    counts_up = header in (list(range(len(header))), list(range(1, len(header) + 1)))
    if others or not counts_up or len(rows) < 2 or max(header) < p:
        return rows
    indexed = all(len(parts[0]) == len(header) + 1 for _, parts in rows[1:])
    return [(name, [parts[0][indexed:], *parts[1:]]) for name, parts in rows[1:]]


def _without_sizes(rows: list[Row], facts: Facts) -> list[Row]:
    """Take in a first line such as n,k,d, or the numbers of rows and columns."""
    name, (header, *others) = rows[0]
    if others or len(rows) < 2 or len(header) not in (2, 3):
        return rows
    width = sum(map(len, rows[1][1][:2]))
    if width == len(header):
        return rows
    for later, parts in rows[1:]:
        if len(parts) == 1 and len(parts[0]) == len(header):
            raise InputError(f"{later}: is a second header like {name}, so {MANY_CODES}")
    if header == [len(rows) - 1, width]:
        facts.notes.append(f"{name} is the matrix's shape")
    elif width in (header[0], 2 * header[0]):
        # Above n columns, k may be that of a classical code.
        facts.sizes.append((header[0], header[1] if width > header[0] else None, name))
    else:
        return rows
    return rows[1:]


def _has_w(lines: list[Line]) -> bool:
    return any(re.search(r"[wWω$]", line.text) for line in lines)


def gf4_code(lines: list[Line], facts: Facts) -> Subgroup | None:
    """Read rows A + wB over GF(4) as (A|B), if that is what they are."""
    texts = list(_row_texts(lines))
    is_narrow = (
        facts.square_field
        and texts
        and "|" not in texts[0][1]
        and len(cells_of(texts[0][1])) == facts.stated_n
    )
    if not (is_narrow and facts.layout != "css") and not (
        _has_w(lines) and all(cell in _GF4 for _, text in texts for cell in cells_of(text))
    ):
        return None
    if facts.p not in (None, 2) or facts.layout:
        raise InputError(
            f"{texts[0][0]}: only rows over GF(4) are read in this form, and without "
            f"--layout; write others as X|Z"
        )
    width = len(cells_of(texts[0][1]))
    require_matrix_size(2 * len(texts), width)
    for name, text in texts:
        if len(cells := cells_of(text)) != width or not _GF4.keys() >= set(cells):
            raise InputError(
                f"{name}: must have {width} of 0, 1, w and w^2, not {checks.brief(text)}"
            )
    a, b = np.array([[_GF4[cell] for cell in cells_of(text)] for _, text in texts]).transpose(
        2, 0, 1
    )
    rows, names = np.hstack([a, b]), [name for name, _ in texts]
    readings = {"as an additive code over GF(4)": partial(code_subgroup, 2, rows, None, names)}
    if not facts.is_additive or facts.states_k:
        both = np.vstack([rows, np.hstack([b, a ^ b])])
        readings["as a linear code over GF(4)"] = partial(code_subgroup, 2, both, None, names * 2)
    facts.p = 2
    return facts.only_fitting(readings, "state its [[n,k]] in a title")


def read_matrix_lines(
    headings: list[Line], lines: list[Line], gaps: list[str], facts: Facts
) -> CheckTable:
    require_matrix_size(len(lines), 1)
    rows = [(name, _parts(name, text, (facts.p or 2) < 10)) for name, text in _row_texts(lines)]
    if not rows:
        raise InputError(f"{lines[0].name}: a row needs entries: {checks.brief(lines[0].text)}")
    rows = _without_sizes(_without_numbering(rows, facts.p or 2), facts)
    shape = [len(part) for part in rows[0][1]]
    require_matrix_size(len(rows), max(1, sum(shape[:2]) // 2))
    names = [name for name, _ in rows]
    # A blank line after every row, or after a header, parts nothing.
    gaps = (
        []
        if len(gaps) + 1 >= len(rows) > 2
        else [gap for gap in gaps if gap != names[0].split(",")[0]]
    )
    for name, parts in rows:
        if (found := [len(part) for part in parts]) != shape:
            expected, got = ("|".join(map(str, lengths)) for lengths in (shape, found))
            many = f"; {MANY_CODES}" * (name.split(",")[0] in gaps)
            raise InputError(
                f"{name}: rows must have {expected} entries, as {names[0]} has, not {got}{many}"
            )
    matrix = integer_matrix([[entry for part in parts for entry in part] for _, parts in rows])
    if len(shape) == 3:
        return CheckTable(matrix[:, :-1], names, "blocks", matrix[:, -1])
    if len(shape) == 2:
        return CheckTable(matrix, names, "blocks")
    if (order := _header_order(headings, shape[0])) is None:
        return CheckTable(matrix, names, gap=gaps[0] if gaps else "")
    interleaved = [*range(0, shape[0], 2), *range(1, shape[0], 2)]
    if order == interleaved != sorted(order):
        return CheckTable(matrix, names, "interleaved")
    return CheckTable(matrix[:, order], names, "blocks")
