"""Listings and tables, as text, as CSV and as HTML."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import Any

MAX_LINES = 12
_MAX_WIDTH = 76
_SHOWN_DIGITS = 12


def short_digits(digits: Any, separator: str = " ") -> str:
    shown = [str(digit) for digit in digits[:_SHOWN_DIGITS]]
    return separator.join([*shown, "..."] if len(digits) > _SHOWN_DIGITS else shown)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def html_text(text: str) -> str:
    """Jupyter also typesets what follows a $ or a backslash, unless a tag comes between."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", escape(text))


def html_diagram(drawing: str) -> str:
    """Its lines must touch and never wrap. It takes the page's colours, which may be dark."""
    style = (
        "white-space: pre; word-wrap: normal; overflow-x: auto; line-height: 1.15; "
        "font-family: 'DejaVu Sans Mono', Menlo, Consolas, monospace"
    )
    return f'<pre style="{style}">{html_text(drawing)}</pre>'


def _rounded(value: Any) -> str:
    if isinstance(value, tuple) and any(isinstance(entry, float) for entry in value):
        return f"({', '.join(map(_rounded, value))})"
    if not isinstance(value, float):
        return repr(value)
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.1f}"


def rounded_repr(record: Any) -> str:
    """Return a dataclass's repr, with no more digits than an estimate is good for."""
    shown = (f"{f.name}={_rounded(getattr(record, f.name))}" for f in fields(record) if f.repr)
    return f"{type(record).__name__}({', '.join(shown)})"


@dataclass(frozen=True)
class Block:
    title: str
    lines: Sequence[str] = ()
    footer: Sequence[str] = ()

    def text(self) -> str:
        return "\n".join([self.title, *(f"  {line}" for line in self.lines), *self.footer])

    def html(self) -> str:
        listing = "<pre>" + html_text("\n".join(self.lines)) + "</pre>" if self.lines else "<br>"
        footer = "<br>".join(map(html_text, self.footer))
        return f"<div><b>{html_text(self.title)}</b>{listing}{footer}</div>"

    @property
    def is_cut(self) -> bool:
        return any("..." in line for line in self.lines)


def on_one_screen(lines: Sequence[str], total: int) -> list[str]:
    """Clip the first ``lines`` of ``total``, and say how many are left out."""
    shown = [line if len(line) <= _MAX_WIDTH else line[: _MAX_WIDTH - 3] + "..." for line in lines]
    return [*shown, f"... and {total - len(lines)} more"] if len(lines) < total else shown


def _table(cells: Sequence[Sequence[str]], style: str, headers: Any, align: str = "right") -> str:
    from tabulate import tabulate

    return str(tabulate(cells, headers, style, stralign=align, disable_numparse=True))


def aligned(cells: Sequence[Sequence[str]]) -> str:
    return _table(cells, "plain", headers=())


def _as_text(value: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_csv(rows: Sequence[Mapping[str, Any]], version: int) -> str:
    """The format's version is in the last column."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, [*rows[0], "format_version"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        cells = {name: _as_text(value) for name, value in row.items()}
        writer.writerow(cells | {"format_version": version})
    return stream.getvalue()


def as_html(cells: Sequence[Sequence[str]], align: str = "right") -> str:
    """The first line is the header."""
    escaped = [list(map(html_text, line)) for line in cells]
    table = _table(escaped, "unsafehtml", "firstrow", align)
    # Jupyter sets a cell on the right unless it is told otherwise.
    return re.sub("<(t[dh])>", r'<\1 style="text-align: left; padding-right: 1em;">', table)
