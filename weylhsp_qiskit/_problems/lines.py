"""The data lines of a text file, apart from its comments, blank lines and title."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .._base.errors import InputError

# A spreadsheet's error, such as #N/A or #DIV/0!, is a damaged cell and not a comment.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//|```).*")
_NOTHING = re.compile(r"""[\s,;"'\[\]|]*|[\s=+|:-]{3,}""")
_PARAMETERS = re.compile(r"""[\s"]*\[\[\d+, ?\d+(, ?\d+)?\]\](_\w+)?[\s",;]*""")
_ROW_NAME = re.compile(r"""^[\s"']*[A-Za-z][\w ]{0,30}[:=]""")
_PAULI = re.compile(r"[+-]?([IXYZ_]+|([XYZ]\d+\*?)+)|#.*")
_WORD = re.compile(r"[^\W\d_]+")


@dataclass(frozen=True)
class Line:
    number: int
    text: str

    @property
    def name(self) -> str:
        return f"line {self.number}"


def _is_prose(word: str) -> bool:
    """A mistyped Pauli string is not prose: it must be reported, never skipped."""
    return len(word) >= 3 and 2 * sum(letter in "IXYZ" for letter in word.upper()) < len(word)


def _is_heading(text: str, of_numbers: bool) -> bool:
    words = _WORD.findall(text)
    cells = [cell for cell in re.split(r"""[\s,;|"'\[\]]+""", text) if cell]
    if _PARAMETERS.fullmatch(text):
        return True
    if of_numbers:
        numbers = sum(bool(re.fullmatch(r"[-+.\de]*\d", cell)) for cell in cells)
        return not numbers or (any(map(_is_prose, words)) and 2 * numbers < len(cells))
    if not re.search("[IXYZixyz_]|#", text):
        return True
    return any(map(_is_prose, words)) and not any(map(_PAULI.fullmatch, cells))


def split_lines(text: str) -> tuple[list[Line], list[Line], bool]:
    """Return the heading lines, the data lines, and whether the data are numbers."""
    lines = []
    for number, raw in enumerate(text.split("\n"), start=1):
        content = _ROW_NAME.sub("", _COMMENT.sub("", raw)).strip()
        if not _NOTHING.fullmatch(content):
            lines.append(Line(number, content))
    if not lines:
        raise InputError("holds no data: every line is blank or a comment")
    of_numbers = not re.search("[XYZxyzI_]", lines[-1].text) and bool(re.search(r"\d", text))
    start = 0
    while start < len(lines) - 1 and _is_heading(lines[start].text, of_numbers):
        start += 1
    return lines[:start], lines[start:], of_numbers
