"""Rows of figures as aligned text, as CSV and as HTML."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from html import escape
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


def as_html(cells: Sequence[Sequence[str]]) -> str:
    """The first line is the header. Not every page that shows a table parts its columns."""
    style = ' style="padding: 0.1em 0.6em; text-align: right"'
    rows = (
        "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in line)
        for tag, line in zip(["th"] + ["td"] * len(cells), cells, strict=False)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
