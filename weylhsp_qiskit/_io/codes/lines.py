"""Cutting a text into lines of data or prose. A row in brackets may span several."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..._base.errors import InputError
from .facts import PARAMETERS

# A spreadsheet's error, such as #N/A or #DIV/0!, is a damaged cell and not a comment.
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)(.*)")
_BLANK = re.compile(r"""[\s,;"'\[\]|]*""")
_RULE = re.compile(r"[\s=+|:-]{3,}|\s*\\(hline|midrule)\s*")
_CAPTION = re.compile(
    r"""[\s"']*((?:\\bar\{?)?[^\W\d_][\w {}\\\u0304\u0305()'^-]{0,40}?)["']?\s*(?::=|[:=])(.*)"""
)
_SHORTENED = re.compile(r"\.\.\.")
# NumPy and Magma wrap a long row somewhat short of column 80.
_WRAPPED_WIDTH = 55


@dataclass(frozen=True)
class Line:
    """``text`` is empty for a blank line, a rule, or a caption or comment that stands alone."""

    number: int
    text: str
    caption: str = ""
    comment: str = ""
    is_rule: bool = False
    #: Whether a bracket that holds a whole matrix opens here.
    opens: bool = False

    @property
    def name(self) -> str:
        return f"line {self.number}"


def _physical_lines(text: str) -> Iterator[Line]:
    for number, raw in enumerate(text.split("\n"), start=1):
        content, comment, *_ = [*_COMMENT.split(raw, maxsplit=1), ""]
        caption, content = found.groups() if (found := _CAPTION.match(content)) else ("", content)
        is_rule = bool(_RULE.fullmatch(content) and content.strip(" \t|"))
        yield Line(number, "" if is_rule else content.strip(), caption.strip(), comment, is_rule)


def _depth(text: str) -> int:
    return text.count("[") - text.count("]")


def _as_rows(group: list[Line]) -> Iterator[Line]:
    """Return the lines of one outer bracket, with each wrapped row put together."""
    texts = [line.text for line in group]
    is_nested = "".join(texts).count("[") > 1
    if not is_nested and len(group) > 1 and not re.search("""[;'"XYZxyz]""", "".join(texts)):
        if len(texts[0]) >= _WRAPPED_WIDTH and not all("|" in text for text in texts if text):
            if (
                len({len(re.findall(r"[^\s,\[\]]+", text)) for text in texts if text.strip("[] ")})
                == 1
            ):
                raise InputError(
                    f"{group[0].name}: may be one row that was wrapped, or several; put "
                    f"each row in brackets of its own, on one line"
                )
            is_nested = True
        is_nested |= (
            all(text.endswith(",") for text in texts[1:-2])
            and texts[0] == "["
            and "," not in texts[1][:-1]
        )
    pending: Line | None = None
    for line in group:
        if pending and line.caption:
            raise InputError(f"{pending.name}: a bracket opens here, but is not closed")
        if pending:
            line = replace(
                pending,
                text=f"{pending.text} {line.text}",
                comment=f"{pending.comment} {line.comment}".strip(),
            )
        is_open = is_nested and line.text.rfind("[") > line.text.rfind("]")
        pending = line if is_open else None
        if not is_open:
            yield line


def split_lines(text: str) -> list[Line]:
    lines, group, depth = list[Line](), list[Line](), 0
    for line in _physical_lines(text):
        if _SHORTENED.search(line.text) and (depth or "[" in line.text):
            raise InputError(
                f"{line.name}: '...' stands for entries that were left out in printing; "
                f"save the matrix with numpy.save"
            )
        if not depth and "[" in line.text and not PARAMETERS.search(line.text):
            line = replace(
                line,
                opens=bool(re.match(r"\[\s*(\[|$)", line.text))
                or (_depth(line.text) > 0 and len(line.text) < _WRAPPED_WIDTH),
            )
        group.append(line)
        if (depth := max(0, depth + _depth(line.text))) == 0:
            lines += _as_rows(group)
            group = []
    if group:
        raise InputError(f"{group[0].name}: a bracket opens here, but is not closed")
    return [replace(line, text="") if _BLANK.fullmatch(line.text) else line for line in lines]
