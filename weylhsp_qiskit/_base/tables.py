"""Rows of figures as aligned text and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any


def aligned(cells: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in cells)


def as_csv(rows: Sequence[Mapping[str, Any]], version: int) -> str:
    """The format's version is in the last column."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, [*rows[0], "format_version"], lineterminator="\n")
    writer.writeheader()
    writer.writerows({**row, "format_version": version} for row in rows)
    return stream.getvalue()
