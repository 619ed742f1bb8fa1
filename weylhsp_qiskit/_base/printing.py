"""A title, a listing and a footer, as text and as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Block:
    title: str
    lines: Sequence[str] = ()
    footer: Sequence[str] = ()

    def text(self) -> str:
        return "\n".join([self.title, *(f"  {line}" for line in self.lines), *self.footer])

    def html(self) -> str:
        listing = "<pre>" + escape("\n".join(self.lines)) + "</pre>" if self.lines else "<br>"
        footer = "<br>".join(map(escape, self.footer))
        return f"<div><b>{escape(self.title)}</b>{listing}{footer}</div>"

    @property
    def is_cut(self) -> bool:
        return any("..." in line for line in self.lines)


def on_one_screen(lines: Sequence[str], total: int) -> list[str]:
    """Clip the first ``lines`` of ``total``, and say how many are left out."""
    shown = [line if len(line) <= _MAX_WIDTH else line[: _MAX_WIDTH - 3] + "..." for line in lines]
    return [*shown, f"... and {total - len(lines)} more"] if len(lines) < total else shown
