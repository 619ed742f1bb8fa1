"""Cutting a text into lines, and a line into cells. A row in brackets may span several lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ...base.errors import InputError

# [[7,1,3]], [[5,1]]_{2^3} or [[9,1,4,3]]. The groups are n, k, the rest in brackets, and the
# field's order as a base and a power.
PARAMETERS = re.compile(
    r"(?:\[\[|⟦)\s*(\d{1,9})\s*,\s*(\d{1,9})\s*((?:,[\s\w>=<≥≤?-]+){0,2})(?:\]\]|⟧)"
    r"(?:_?\{?(\d{1,40})(?:\^\{?(\d{1,2}))?\}*)?"
)
# A spreadsheet's error, such as #N/A or #DIV/0!, is a damaged cell and not a comment.
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)(.*)")
_COMMENT_MARKS = "#%/`"
# g1 = ..., "Logical X": ... or \bar{X} := ...
_CAPTION = re.compile(
    r"""[\s"']*((?:\\bar\{?)?[^\W\d_][\w {}\\\u0304\u0305()'^-]{0,40}?)["']?\s*(?::=|[:=])(.*)"""
)
# Longer numbers are past every limit, and int() refuses very long ones. Patterns use the same caps.
INDEX_DIGITS = 9
NUMBER_DIGITS = 40
# NumPy and Magma wrap a long row somewhat short of column 80.
_WRAPPED_WIDTH = 55
# Markdown needs three dashes too. Fewer may be a sign.
_SHORTEST_RULE = 3
_SEPARATORS = ",;|\"'[]"
_CELL = re.compile(rf"[^\s{re.escape(_SEPARATORS)}]+")
_DRAWN = re.compile(r"[\s=+|:-]*")


@dataclass(frozen=True)
class Line:
    """``text`` is empty for a blank line, a rule, or a caption or comment that stands alone."""

    number: int
    text: str
    #: What stands before the text, as g1 does in ``g1 = XZZXI``.
    caption: str = ""
    comment: str = ""
    is_rule: bool = False
    #: Whether a bracket that holds a whole matrix opens here.
    opens: bool = False

    @property
    def name(self) -> str:
        return f"line {self.number}"


def numbered_lines(text: str, start: int = 1) -> Iterator[Line]:
    return (Line(number, raw) for number, raw in enumerate(text.split("\n"), start))


def place_of(found: re.Match[str]) -> str:
    breaks = found.string.count("\n", 0, found.start())
    return f"line {breaks + 1}"


def as_many_lines(replacement: str, found: re.Match[str]) -> str:
    return replacement + "\n" * (found[0].count("\n") - replacement.count("\n"))


def cells_of(text: str, separators: str = _SEPARATORS) -> list[str]:
    """Split at white space and at each of the separators."""
    for separator in separators:
        text = text.replace(separator, " ")
    return text.split()


def first_cells(text: str, count: int) -> list[str]:
    """Return the start of :func:`cells_of`, without going through a long row."""
    return [cell[0] for cell in islice(_CELL.finditer(text), count)]


def has_parameters(text: str) -> bool:
    return has_any(text, "[⟦") and bool(PARAMETERS.search(text))


def products_of(text: str, signs: str) -> list[str]:
    """Split at white space, unless one of the signs joins its two sides, as in ``X0 * Z1``."""
    for sign in signs:
        text = sign.join(factor.strip() for factor in text.split(sign))
    return text.split()


def without(text: str, marks: str) -> str:
    return text.translate(str.maketrans("", "", marks))


def has_any(text: str, parts: Iterable[str]) -> bool:
    return any(part in text for part in parts)


def caseless(text: str) -> str:
    """Return lower case, in which the Turkish İ and ı are a plain i."""
    return text.replace("İ", "i").replace("ı", "i").lower()


def starts_with_word(text: str, word: str) -> bool:
    before, found, after = text.lstrip().partition(word)
    return bool(found) and not before and not (after[:1].isalnum() or after[:1] == "_")


def uncommented(text: str) -> str:
    return _COMMENT.split(text, maxsplit=1)[0]


def _is_rule(text: str) -> bool:
    is_drawn = len(text) >= _SHORTEST_RULE and bool(_DRAWN.fullmatch(text))
    return (is_drawn and bool(text.strip(" \t|"))) or text.strip() in (r"\hline", r"\midrule")


def _parsed(line: Line) -> Line:
    text, comment = line.text, ""
    if has_any(text, _COMMENT_MARKS):
        text, comment, *_ = [*_COMMENT.split(text, maxsplit=1), ""]
    found = _CAPTION.match(text)
    caption, text = found.groups() if found else ("", text)
    is_rule = _is_rule(text)
    return Line(line.number, "" if is_rule else text.strip(), caption.strip(), comment, is_rule)


def _depth(text: str) -> int:
    return text.count("[") - text.count("]") if has_any(text, "[]") else 0


def _opens_matrix(text: str) -> bool:
    if has_parameters(text):
        return False
    is_outer_bracket = text.startswith("[") and text[1:].lstrip()[:1] in ("", "[")
    return is_outer_bracket or (_depth(text) > 0 and len(text) < _WRAPPED_WIDTH)


def _brackets_end_rows(group: list[Line]) -> bool:
    """Tell whether a row goes on to its closing bracket, or ends with its line."""
    texts = [line.text for line in group]
    if sum(text.count("[") for text in texts) > 1:
        return True
    if len(texts) == 1 or has_any("".join(texts), ";'\"XYZxyz"):
        return False
    if len(texts[0]) >= _WRAPPED_WIDTH and not all("|" in text for text in texts if text):
        if len({len(cells_of(text, ",[]")) for text in texts if text.strip("[] ")}) == 1:
            raise InputError(
                f"{group[0].name}: may be one row that was wrapped, or several; put each row in "
                "brackets of its own, on one line"
            )
        return True
    # Indented JSON has one entry a line.
    is_indented = texts[0] == "[" and "," not in texts[1][:-1]
    return is_indented and all(text.endswith(",") for text in texts[1:-2])


def _joined_rows(group: list[Line]) -> Iterator[Line]:
    """Return the lines of one outer bracket, with each wrapped row put together."""
    pending: Line | None = None
    for line in group:
        if pending and line.caption:
            raise InputError(f"{pending.name}: a bracket opens here, but is not closed")
        if pending:
            comment = f"{pending.comment} {line.comment}".strip()
            line = replace(pending, text=f"{pending.text} {line.text}", comment=comment)
        pending = line if line.text.rfind("[") > line.text.rfind("]") else None
        if not pending:
            yield line


def split_lines(text: str) -> list[Line]:
    lines = list[Line]()
    group = list[Line]()
    depth = 0
    for line in map(_parsed, numbered_lines(text)):
        if "..." in line.text and (depth or "[" in line.text):
            fault = "'...' stands for entries that were left out in printing"
            raise InputError(f"{line.name}: {fault}; save the matrix with numpy.save")
        group.append(replace(line, opens=True) if not depth and _opens_matrix(line.text) else line)
        depth = max(0, depth + _depth(line.text))
        if depth == 0:
            lines += _joined_rows(group) if _brackets_end_rows(group) else group
            group = []
    if group:
        raise InputError(f"{group[0].name}: a bracket opens here, but is not closed")
    return [line if first_cells(line.text, 1) else replace(line, text="") for line in lines]
