"""MacKay's alist: the sizes, the weights, and then each column's rows and each row's columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import naming
from ..._stabilizers.building import require_matrix_size
from .check_table import CheckTable
from .lines import Line
from .matrix_file import whole_number

_START = re.compile(
    r"\s*(\d{1,9})[ \t]+(\d{1,9})\s*\n\s*(\d+)[ \t]+(\d+)\s*\n([\d \t]+)\n([\d \t]+)\n"
)


def looks_like_alist(text: str) -> bool:
    found = _START.match(text)
    return found is not None and [len(found[i].split()) for i in (5, 6)] == [
        int(found[i]) for i in (1, 2)
    ] != [2, 2]


def _supports(lines: Iterator[Line], weights: list[int], size: int) -> list[list[int]]:
    supports = []
    for weight in weights:
        # An empty list may be a line of zeros, or a blank line.
        line = next(lines if not weight else (line for line in lines if line.text.strip()), None)
        if line is None and weight:
            raise InputError("ends before it has listed every column and every row")
        places = [i for i in _integers(line) if i] if line else []
        if line and (
            len(set(places)) != weight
            or len(places) != weight
            or not all(0 < i <= size for i in places)
        ):
            raise InputError(
                f"{line.name}: must have {weight} different numbers from 1 to {size}, not "
                f"{checks.brief(line.text)}"
            )
        supports.append(places)
    return supports


def _integers(line: Line) -> list[int]:
    return [whole_number(cell, line.name) for cell in line.text.split()]


def read_alist(text: str) -> CheckTable:
    lines = (
        Line(number, raw)
        for number, raw in enumerate(text.split("\n"), start=1)
        if not raw.lstrip().startswith("#")
    )
    header = list(islice((line for line in lines if line.text.strip()), 4))
    if len(header) < 4 or len(sizes := _integers(header[0])) != 2 or min(sizes) < 1:
        raise InputError(
            "an alist must start with 'columns rows', the largest weights, and two lines of weights"
        )
    width, height = sizes
    with naming(header[0].name):
        require_matrix_size(height, max(1, width // 2))
    weights = [_integers(line) for line in header[2:]]
    for line, found, size in zip(header[2:], weights, sizes, strict=True):
        if len(found) != size:
            raise InputError(f"{line.name}: must have {size} weights, not {len(found)}")
    columns, rows = _supports(lines, weights[0], height), _supports(lines, weights[1], width)
    if extra := next((line for line in lines if line.text.strip()), None):
        raise InputError(
            f"{extra.name}: follows a whole alist, and may change its meaning; only plain "
            f"alists are read"
        )
    ones = {(i, j) for i, row in enumerate(rows, start=1) for j in row}
    if differing := ones ^ {(i, j) for j, column in enumerate(columns, start=1) for i in column}:
        raise InputError(f"the lists of columns and of rows disagree on the entry {min(differing)}")
    matrix = np.zeros((height, width), dtype=np.int64)
    for i, j in ones:
        matrix[i - 1, j - 1] = 1
    return CheckTable(matrix, [f"row {i + 1}" for i in range(height)])
