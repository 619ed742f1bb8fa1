"""Counts as text: JSON, a printed dict or Counter, CSV, or a shot on each line."""

from __future__ import annotations

import re
from typing import Any

from .._base import checks
from .._base.errors import InputError
from .._base.literals import parse_data, starts_like_data
from .._rounds.manifest import Manifest
from .keys import is_outcome
from .registers import names_registers

_CELL = re.compile(r"[,;\t:]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _cells(line: str) -> list[str]:
    if found := re.fullmatch(r"""\s*"?(\([01, ]+\))"?\s*[,;\t:](.*)""", line):
        raise InputError(
            f"keys such as {checks.brief(found[1])} do not say their order; save the "
            f"result's to_dict()"
        )
    cells = [cell.strip().lstrip("=").strip("\"' ") for cell in _CELL.split(line)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _count(cell: str, place: str) -> int | float:
    if not _NUMBER.fullmatch(cell) or len(cell) > 40:
        raise InputError(f"{place}: a count must be a number, not {checks.brief(cell)}")
    return int(value) if (value := float(cell)).is_integer() else value


def _table(text: str, manifest: Manifest) -> Any:
    lines = [
        (n, line)
        for n, line in enumerate(text.split("\n"), 1)
        if not line.lstrip().startswith(("#", "//"))
    ]
    rows = [(f"line {number}", cells) for number, line in lines if (cells := _cells(line))]
    header: list[str] = []
    while rows and not any(map(is_outcome, rows[0][1])):
        header = rows.pop(0)[1]
    if not rows:
        raise InputError("holds no counts: it is neither JSON, a printed dict, nor lines of bits")
    for place, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"{place}: must have {len(rows[0][1])} cells, as {rows[0][0]} has, not {len(cells)}"
            )
    # pandas numbers its rows in a first column without a name.
    if header[:1] == [""] and len(header) > 2:
        header, rows = header[1:], [(place, cells[1:]) for place, cells in rows]
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    if len(header) == len(columns) and names_registers(dict.fromkeys(header), manifest):
        if extra := [name for name in header if name.lower().startswith(("count", "freq", "prob"))]:
            raise InputError(
                f"a table of registers must have a line for each shot, and no column {extra[0]!r}"
            )
        return dict(zip(header, columns, strict=True))
    if len(columns) == manifest.num_bits > 2:
        return [[_count(cell, place) for cell in cells] for place, cells in rows]
    if len(columns) == 1 and len(header) == 2:
        raise InputError(f"{rows[0][0]}: has no value under {checks.brief(header[1])}")
    if len(columns) == 1:
        return _spaced(rows, manifest)
    if len(columns) != 2:
        raise InputError(
            f"{rows[0][0]}: must be 'bits,count' or one shot, not {len(columns)} cells"
        )
    if header and re.match("(?i)count|freq|prob", header[0]):
        rows = [(place, cells[::-1]) for place, cells in rows]
    return _counts(rows)


def _counts(rows: list[tuple[str, list[str]]]) -> dict[str, int | float]:
    counts: dict[str, int | float] = {}
    for place, (key, count) in rows:
        if not is_outcome(key) or key in counts:
            rule = "may occur only once" if key in counts else "must be a string of bits"
            raise InputError(f"{place}: {checks.brief(key)} {rule}")
        counts[key] = _count(count, place)
    return counts


def _spaced(rows: list[tuple[str, list[str]]], manifest: Manifest) -> Any:
    """Read lines without a separator: shots, or bits and then a count."""
    words = rows[0][1][0].split()
    if len(words) > 1 and len("".join(words[:-1])) == manifest.num_bits:
        return _counts([(place, list(line.rpartition(" ")[::2])) for place, (line,) in rows])
    for place, (line,) in rows:
        if not is_outcome(line):
            raise InputError(f"{place}: {checks.brief(line)} must be a string of bits")
    if len(words) == manifest.num_bits > len(manifest.registers):
        return [[_count(word, place) for word in line.split()] for place, (line,) in rows]
    return [line for _, (line,) in rows]


def parse_counts(text: str, manifest: Manifest | None) -> Any:
    """Without a manifest, only a saved run would do, so a table is not read."""
    if starts_like_data(text):
        return parse_data(text)
    return manifest and _table(text, manifest)
