"""A text file of Pauli strings."""

from __future__ import annotations

import re

from .._algebra.subgroup import Subgroup
from .._base.checks import brief
from .._base.errors import InputError
from .._stabilizers.parsing import read_paulis
from .lines import Line

_ONE_QUDIT = re.compile(r"[+-]?1?|[+-]?[IXYZ_](\^-?\d+)?", re.IGNORECASE)
_ONE_FACTOR = re.compile(r"[+-]?[IXYZ]\d+(\^-?\d+)?", re.IGNORECASE)
_NAME = re.compile(r"(?:[A-HJ-Va-hj-v][A-Za-z]*_?)?\d+")


def _strings(line: Line) -> list[str]:
    """A line holds one string, a list of them, or one string with a letter in each cell."""
    cells = [cell.strip() for cell in re.split("[,;]", re.sub(r"""["'\[\]]""", "", line.text))]
    cells = [cell for cell in cells if cell]
    if len(cells) > 1 and _NAME.fullmatch(cells[0]):
        del cells[0]
    if all(map(_ONE_QUDIT.fullmatch, cells)):
        return [" ".join(cells)]
    if len(cells) > 1 and all(map(_ONE_FACTOR.fullmatch, cells)) and "[" not in line.text:
        raise InputError(
            f"{line.name}: {brief(line.text)} may be a header, one string or several; "
            "write one string a line, without commas"
        )
    return cells


def read_pauli_lines(lines: list[Line], p: int | None, n: int | None) -> Subgroup:
    names, strings = [], []
    for line in lines:
        found = _strings(line)
        strings += found
        names += [
            line.name + (f", string {i + 1}" if len(found) > 1 else "") for i in range(len(found))
        ]
    return read_paulis(strings, names, p, n)
