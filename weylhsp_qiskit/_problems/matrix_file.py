"""A check matrix as text or CSV, such as ``[1 0|0 1]`` or ``1,0,0,1``."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from .._base import checks
from .._base.errors import InputError
from .._stabilizers.building import require_matrix_size
from .check_table import CheckTable
from .lines import Line

_DECIMAL = re.compile(r"[+-]?\d{1,40}(\.\d*)?([eE][+-]?\d{1,2})?")
_COLUMN = re.compile(r"([xz])_?(\d{0,9})")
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
        pieces = re.split(r"\]|;" if line.text.startswith("[") else r"\]", line.text)
        rows = [re.sub(r"""["'\[]""", "", piece).strip(" \t,;") for piece in pieces]
        rows = [row for row in rows if row]
        for index, row in enumerate(rows, start=1):
            yield line.name + (f", row {index}" if len(rows) > 1 else ""), row


def _parts(name: str, text: str, p: int | None) -> list[list[int]]:
    """Return the entries between the bars."""
    if _EMPTY_CELL.search(text):
        raise InputError(
            f"{name}: every cell needs a value, but one is empty: {checks.brief(text)}"
        )
    parts = [part.replace(",", " ").replace(";", " ").split() for part in text.split("|")]
    if (p or 2) < 10 and all(len(part) == 1 and part[0].isdecimal() for part in parts):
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


def _without_numbering(
    rows: list[tuple[str, list[list[int]]]], p: int
) -> list[tuple[str, list[list[int]]]]:
    """Drop a header that numbers the columns, and the index column that pandas writes with it."""
    header, *others = rows[0][1]
    counts_up = header in (list(range(len(header))), list(range(1, len(header) + 1)))
    if others or not counts_up or len(rows) < 2 or max(header) < p:
        return rows
    indexed = all(len(parts[0]) == len(header) + 1 for _, parts in rows[1:])
    return [(name, [parts[0][indexed:], *parts[1:]]) for name, parts in rows[1:]]


def read_matrix_lines(headings: list[Line], lines: list[Line], p: int | None) -> CheckTable:
    require_matrix_size(len(lines), 1)
    rows = [(name, _parts(name, text, p)) for name, text in _row_texts(lines)]
    if not rows:
        raise InputError(f"{lines[0].name}: a row needs entries: {checks.brief(lines[0].text)}")
    rows = _without_numbering(rows, p or 2)
    shape = [len(part) for part in rows[0][1]]
    require_matrix_size(len(rows), max(1, sum(shape[:2]) // 2))
    matrix = np.zeros((len(rows), sum(shape)), dtype=np.int64)
    for (name, parts), row in zip(rows, matrix, strict=True):
        if (found := [len(part) for part in parts]) != shape:
            expected, got = ("|".join(map(str, lengths)) for lengths in (shape, found))
            raise InputError(
                f"{name}: rows must have {expected} entries, as {rows[0][0]} has, not {got}"
            )
        entries = [entry for part in parts for entry in part]
        if p is None and (stray := set(entries) - {0, 1}):
            raise InputError(
                f"{name}: the entry {min(stray)} is not 0 or 1, so name the field with --p"
            )
        row[:] = [entry % (p or 2) for entry in entries]
    names = [name for name, _ in rows]
    if len(shape) == 3:
        return CheckTable(p or 2, matrix[:, :-1], names, "blocks", matrix[:, -1])
    if len(shape) == 2:
        return CheckTable(p or 2, matrix, names, "blocks")
    if (order := _header_order(headings, shape[0])) is None:
        return CheckTable(p or 2, matrix, names)
    interleaved = [*range(0, shape[0], 2), *range(1, shape[0], 2)]
    if order == interleaved != sorted(order):
        return CheckTable(p or 2, matrix, names, "interleaved")
    return CheckTable(p or 2, matrix[:, order], names, "blocks")
