"""A check matrix as text or CSV, such as ``[1 0|0 1]`` or ``1,0,0,1``."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...base.checks import brief
from ...base.errors import InputError
from ...groups import field
from ...groups.group import Subgroup
from ...groups.stabilizer_code import code_subgroup, require_matrix_size
from .check_table import MANY_CODES, CheckTable, integer_matrix, require_table_size
from .facts import Facts, if_linear
from .lines import INDEX_DIGITS, NUMBER_DIGITS, Line, cells_of, has_any, without

#: A row's name, and its entries between the bars.
Row: TypeAlias = tuple[str, list[Any]]

_DECIMAL = re.compile(r"[+-]?\d{1,40}(\.\d*)?([eE][+-]?\d{1,2})?")
# In "1 0; 0 1" a semicolon ends a row, where in "1;0;0;1" it ends a cell.
_MATLAB_ROW = re.compile(r"\d \d")
# Each a + wb as (a, b). Magma prints 0 as a dot, and an unnamed w as $.1.
_GF4 = {"0": (0, 0), ".": (0, 0), "1": (1, 0), "w": (0, 1), "ω": (0, 1), "$.1": (0, 1)}
_GF4 |= dict.fromkeys(("W", "w^2", "ω^2", "$.1^2"), (1, 1))
_GF4_MARKS = "wWω$"
_GF4_LETTER = re.compile(r"(?<![\w.^])(?:[wω]|\$\.1)(?:\^2)?(?![\w^])|\bW\b")
# In a larger field, 10 may be one entry and not two.
_LARGEST_PACKED_FIELD = 7
# From so many characters on, NumPy reads a row sooner than Python does.
_LONG_ROW = 200


def whole_number(token: str, place: str) -> int:
    """Read an integer, which a spreadsheet or NumPy may have saved as 1.0 or 1.0e+00."""
    if len(token) <= NUMBER_DIGITS and token.isdecimal():
        return int(token)
    if not _DECIMAL.fullmatch(token) or (value := Decimal(token)) != int(value):
        raise InputError(f"{place}: entries must be integers, not {brief(token)}")
    return int(value)


class _Entries(dict[str, int]):
    """The value of each cell of a row. A long row has few different cells, each read only once."""

    def __init__(self, name: str) -> None:
        super().__init__({".": 0})
        self._name = name

    def __missing__(self, cell: str) -> int:
        value = self[cell] = whole_number(cell, self._name)
        return value


def _row_texts(lines: list[Line]) -> Iterator[tuple[str, str]]:
    for line in lines:
        text = line.text
        is_matlab = _MATLAB_ROW.search(text.rpartition(";")[0])
        if text.startswith("[") or text.rstrip(";").endswith("]") or is_matlab:
            text = text.replace(";", "]")
        rows = [row for piece in without(text, "\"'[").split("]") if (row := piece.strip(" \t,;"))]
        for index, row in enumerate(rows, start=1):
            yield f"{line.name}, row {index}" if len(rows) > 1 else line.name, row


def _evenly_parted(text: str, is_packed: bool) -> Any:
    """Read whole numbers with one kind of separator, as programs save them. Else return None."""
    if not text:
        return None
    gap = next((mark for mark in ",;\t " if mark in text), "")
    digits = text if is_packed else ""
    if len(text) % 2 and text[1::2] == gap * (len(text) // 2):
        digits = text[::2]
    if digits.encode().isdigit():
        return np.frombuffer(digits.encode(), np.uint8) - ord("0")
    try:
        numbers = np.loadtxt([text], delimiter=gap.strip(" ") or None, comments=None, ndmin=1)
    except ValueError:
        return None
    is_exact = len(numbers) > 1 and field.are_exact_integers(numbers)
    return numbers.astype(np.int64) if is_exact else None


def _require_halves(name: str, text: str, parts: list[Any]) -> None:
    if len(parts) > 3 or (len(parts) > 1 and len(parts[0]) != len(parts[1])):
        raise InputError(f"{name}: a row with a bar must be X|Z, of equal lengths: {brief(text)}")
    if len(parts) == 3 and len(parts[2]) != 1:
        raise InputError(f"{name}: a second bar must be followed by one phase: {brief(text)}")


def _parts(name: str, text: str, is_packed: bool) -> list[Any]:
    """Return the entries between the bars. In packed rows, each digit is an entry."""
    has_empty_tab = "\t\t" in text
    if len(text) > _LONG_ROW and not has_empty_tab:
        parts = [_evenly_parted(piece.strip(), is_packed) for piece in text.split("|")]
        if all(part is not None for part in parts):
            _require_halves(name, text, parts)
            return parts
    if has_empty_tab or ",," in text.replace(";", ",").replace(" ", ""):
        raise InputError(f"{name}: every cell needs a value, but one is empty: {brief(text)}")
    parts = [cells_of(part, ",;") for part in text.split("|")]
    if is_packed and all(len(part) == 1 and part[0].isdecimal() for part in parts):
        parts = [list(part[0]) for part in parts]
    _require_halves(name, text, parts)
    entries = _Entries(name)
    return [list(map(entries.__getitem__, part)) for part in parts]


def column_of(cell: str) -> tuple[str, str] | None:
    """Return the letter and the digits of a header's cell, such as x1, Z_2 or x."""
    letter = cell[0].lower()
    digits = cell[1:].removeprefix("_")
    return (letter, digits) if letter in ("x", "z") and (digits or "0").isdecimal() else None


def _header_order(headings: list[Line], width: int) -> list[int] | None:
    """Return the columns in X|Z order, if a header names them x1, z1 and so on."""
    for line in reversed(headings):
        cells = cells_of(line.text, ",;|\"'")
        columns = filter(None, map(column_of, cells))
        keys = [(letter, int(i or 0)) for letter, i in columns if len(i) <= INDEX_DIGITS]
        x, z = (sorted(index for letter, index in keys if letter == half) for half in "xz")
        if len(cells) == len(keys) == width and x == z:
            return sorted(range(width), key=keys.__getitem__)
    return None


def _without_numbering(rows: list[Row], p: int) -> list[Row]:
    """Drop a header that numbers the columns, and the index column that pandas writes with it."""
    first, *others = rows[0][1]
    header = list(map(int, first))
    counts_up = header in (list(range(len(header))), list(range(1, len(header) + 1)))
    if others or not counts_up or len(rows) < 2 or max(header) < p:
        return rows
    if all(len(parts[0]) == len(header) + 1 for _, parts in rows[1:]):
        return [(name, [parts[0][1:], *parts[1:]]) for name, parts in rows[1:]]
    return rows[1:]


def _without_sizes(rows: list[Row], facts: Facts) -> list[Row]:
    """Take in a first line such as n,k,d, or the numbers of rows and columns."""
    name, (first, *others) = rows[0]
    header = list(map(int, first))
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


def gf4_code(lines: list[Line], facts: Facts) -> Subgroup | None:
    """Read rows A + wB over GF(4) as (A|B), if that is what they are."""
    has_w = any(has_any(line.text, _GF4_MARKS) for line in lines)
    texts = dict(_row_texts(lines)) if has_w or facts.square_field else {}
    if not texts:
        return None
    names = list(texts)
    entries = [cells_of(text) for text in texts.values()]
    width = len(entries[0])
    has_bar = "|" in texts[names[0]]
    is_stated = facts.square_field and not has_bar and width == facts.stated_n
    is_evident = has_w and all(cell in _GF4 for row in entries for cell in row)
    is_split = has_bar or facts.layout or (facts.order and not facts.square_field)
    if not ((is_evident and not is_split) or (is_stated and facts.layout != "css")):
        return None
    if facts.p not in (None, 2) or facts.layout:
        rule = "only rows over GF(4) are read in this form, and without --layout"
        raise InputError(f"{names[0]}: {rule}; write others as X|Z")
    require_matrix_size(2 * len(entries), width)
    for (name, text), row in zip(texts.items(), entries, strict=True):
        if len(row) != width or not _GF4.keys() >= set(row):
            raise InputError(f"{name}: must have {width} of 0, 1, w and w^2, not {brief(text)}")
    a, b = np.array([[_GF4[cell] for cell in row] for row in entries]).transpose(2, 0, 1)
    rows = np.hstack([a, b])
    readings = {"as an additive code over GF(4)": partial(code_subgroup, 2, rows, None, names)}
    if not facts.is_additive or facts.states_k:
        both = np.vstack([rows, np.hstack([b, a ^ b])])
        readings["as a linear code over GF(4)"] = partial(code_subgroup, 2, both, None, names * 2)
    may_be_halves = width % 2 == 0 and width != facts.stated_n and not facts.means_qubits
    facts.p = 2
    code = facts.only_fitting(readings, "state its [[n,k]] in a title")
    if may_be_halves:
        raise InputError(
            f"{names[0]}: has entries in GF(4). If each is a qubit, state [[n,k]] or give p "
            "(--p 2), and if the rows are X|Z and linear over GF(4), give --layout"
        )
    return code


def _without_letters(text: str, name: str, facts: Facts) -> str:
    """Write the w and w^2 of rows X|Z over GF(4) as the digits of their coefficients."""
    found = _GF4_LETTER.search(text) if has_any(text, _GF4_MARKS) else None
    if not found:
        return text
    if facts.size != 4 and not (facts.square_field and facts.p == 2):
        fault = f"{brief(found[0])} is read only as an element of GF(4)"
        raise InputError(f"{name}: {fault}; {if_linear(4)}")
    facts.state_extension(4, name)
    return _GF4_LETTER.sub(lambda letter: str(2 + _GF4[letter[0]][0]), text)


def read_matrix_lines(
    headings: list[Line], lines: list[Line], gaps: list[str], facts: Facts
) -> CheckTable:
    require_matrix_size(len(lines), 1)
    is_packed = facts.size <= _LARGEST_PACKED_FIELD
    texts = ((name, _without_letters(text, name, facts)) for name, text in _row_texts(lines))
    rows = [(name, _parts(name, text, is_packed)) for name, text in texts]
    if not rows:
        raise InputError(f"{lines[0].name}: a row needs entries: {brief(lines[0].text)}")
    rows = _without_sizes(_without_numbering(rows, facts.size), facts)
    shape = [len(part) for part in rows[0][1]]
    require_table_size(len(rows), sum(shape[:2]))
    names = [name for name, _ in rows]
    # A blank line after every row, or after a header, parts nothing.
    is_double_spaced = len(gaps) + 1 >= len(rows) > 2
    gaps = [] if is_double_spaced else [gap for gap in gaps if gap != names[0].split(",")[0]]
    for name, parts in rows:
        found = [len(part) for part in parts]
        if found != shape:
            expected, got = ("|".join(map(str, lengths)) for lengths in (shape, found))
            message = f"{name}: rows must have {expected} entries, as {names[0]} has, not {got}"
            raise InputError(f"{message}; {MANY_CODES}" if name.split(",")[0] in gaps else message)
    matrix = np.hstack(
        [integer_matrix(block) for block in zip(*(parts for _, parts in rows), strict=True)]
    )
    if len(shape) == 3:
        return CheckTable(matrix[:, :-1], names, "blocks", matrix[:, -1])
    if len(shape) == 2:
        return CheckTable(matrix, names, "blocks")
    order = _header_order(headings, shape[0])
    if order is None:
        return CheckTable(matrix, names, gap=gaps[0] if gaps else "")
    interleaved = [*range(0, shape[0], 2), *range(1, shape[0], 2)]
    if order == interleaved != sorted(order):
        return CheckTable(matrix, names, "interleaved")
    return CheckTable(matrix[:, order], names, "blocks")
