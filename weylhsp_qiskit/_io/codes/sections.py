"""Telling what each line of a text is: a stabilizer, a half of a CSS code, or something else.

Whatever stands between two rows, or names one, must be understood. Anything else is an error.
"""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from dataclasses import dataclass, replace

from ..._base import checks
from ..._base.errors import InputError
from .facts import PARAMETERS, Facts
from .lines import Line

_NUMBER = r"[-+]?(?:[.\d]+(?:[eE][-+]?\d+)?|[wWω](?:\^\d+)?|\$\.1(?:\^\d+)?)"
_CELLS = re.compile(r"""[^\s,;|"'\[\]]+""")
_PAULI = re.compile(r"[+-]?([IXYZ_]+|([XYZ]\d+\*?)+)|#.*")
_WORD = re.compile(r"[^\W\d_]+")
_ROW_NAME = re.compile(
    r"""\s*["']?((?:[A-HJ-Va-hj-v][A-Za-z]*_?)?\d+|[A-Za-z][A-Za-z_ \d]+)["']?\s*[,;\t](.*)"""
)

# These match a name in lower case, without spaces, digits or punctuation.
_ROWS = (
    "(?:stab(?:ili[sz]er)?|gen(?:erator)?|(?:parity)?check|syndrome|row|matrix|mat|group|operator|op"
    "|type|string|pauli|code|plaquette|star|vertex|face|pcm)s?"
)
_STABILIZERS = re.compile(
    f"(?:the)?(?:[abghkmprs]|[abgms][xzpvf]|(?:[xz]?{_ROWS}[xz]?)+|stabili[sz]edby)"
)
_LOGICAL = re.compile(
    "(?:the)?(?:(?:[xz](?:type)?)?(?:logical|destab(?:ili[sz]er)?|observable|log)s?(?:[xyz]|op(?:erator)?s?|and|pauli|matrix|basis)*"
    "|l[xyz]?|[xyz](?:l|bar|log)|(?:bar|overline)[xyz])"
)
_HALF = re.compile(f"[hgs]([xz])|([xz])(?:{_ROWS})+|(?:{_ROWS})+h?([xz])")
_DOUBTFUL = re.compile("logical|gauge|destab|observable|normali[sz]er|centrali[sz]er")
_FACTS = re.compile(
    "[nkdpq]|field(?:size|order)?|prime|modulus|distance|(?:local|qudit)dim(?:ension)?|name|title"
)
MANY_CODES = "the file seems to hold several codes; keep one of them"


def cells_of(text: str) -> list[str]:
    return _CELLS.findall(text)


def _role(name: str) -> str | None:
    """Return "logical", "HX", "HZ", "X", "Z" or "rows", if the name is understood."""
    key = re.sub(
        "[^a-z]", "", re.sub("[\u0304\u0305]", "bar", unicodedata.normalize("NFD", name).lower())
    )
    if _LOGICAL.fullmatch(key):
        return "logical"
    if half := _HALF.fullmatch(key):
        return "H" + "".join(half.groups("")).upper()
    if name.strip().upper() in ("X", "Z"):
        return name.strip().upper()
    return "rows" if _STABILIZERS.fullmatch(key) else None


def _is_prose(word: str) -> bool:
    """A mistyped Pauli string is not prose: it must be reported, never skipped."""
    return len(word) >= 3 and 2 * sum(letter in "IXYZ" for letter in word.upper()) < len(word)


def _starts_like_a_row(cells: list[str]) -> bool:
    return len(cells) > 1 and all(cell.isdecimal() for cell in cells[:2])


def _is_heading(text: str, of_numbers: bool) -> bool:
    words, cells = _WORD.findall(text), cells_of(PARAMETERS.sub("", text))
    if of_numbers:
        numbers = sum(bool(re.fullmatch(_NUMBER, cell)) for cell in cells)
        if _starts_like_a_row(cells):
            return False
        return not numbers or (any(map(_is_prose, words)) and 2 * numbers < len(cells))
    if not re.search("[IXYZixyz_]|#", " ".join(cells)):
        return True
    return any(map(_is_prose, words)) and not any(map(_PAULI.fullmatch, cells))


def _holds_numbers(lines: list[Line]) -> bool:
    """Tell by the larger part of the text whether the rows are numbers or Pauli strings."""
    numbers, strings = 0.0, 0
    for line in lines:
        cells = cells_of(line.text)
        if _is_fact(line) or (PARAMETERS.fullmatch(line.text) and not _role(line.caption)):
            continue
        if _starts_like_a_row(cells):
            numbers += 1.01
        elif not any(
            _is_prose(word) and word.lower() != "nan" for word in _WORD.findall(line.text)
        ):
            if re.search("[XYZxyzI_]", line.text):
                # A header such as x1,x2,z1,z2 is one line among many of numbers.
                strings += 1
            else:
                numbers += (
                    1.01
                    * any(re.fullmatch(_NUMBER, cell) for cell in cells[:3])
                    * min(1, len("".join(cells)) / 2)
                )
    has_header = any(
        re.fullmatch(r"(?i)[xz]_?\d*", cell) for line in lines for cell in cells_of(line.text)[:1]
    )
    return (
        numbers > strings
        if has_header
        else numbers >= strings + 0.5 or (numbers > 0 and not strings)
    )


def _is_fact(line: Line) -> bool:
    """``k = 1`` is a statement, and ``K = XZ`` a row."""
    key = re.sub(r"[\W_]", "", line.caption.lower())
    is_short = re.match(r"""["']?(\d{1,40}["']?\s*($|[,;]\s*($|[^\W\d]))|GF|F_)""", line.text)
    return bool(_FACTS.fullmatch(key)) and (bool(is_short) or len(key) > 1)


@dataclass
class Sections:
    """``rows`` has the lines of each role. ``gap`` is where a blank line parts unnamed rows."""

    of_numbers: bool
    headings: list[Line] = dataclasses.field(default_factory=list)
    rows: dict[str, list[Line]] = dataclasses.field(default_factory=dict)
    gaps: dict[str, list[str]] = dataclasses.field(default_factory=dict)


class _Sorter:
    def __init__(self, lines: list[Line], facts: Facts) -> None:
        self.facts, self.result = facts, Sections(_holds_numbers(lines))
        self.role, self.doubt, self.is_parted = "rows", "", False
        self.unknown: list[Line] = []
        self.rule: Line | None = None
        self.is_alone = sum(bool(line.text) for line in lines) == 1
        for line in lines:
            self._sort(self._with_cell_caption(line))

    def _with_cell_caption(self, line: Line) -> Line:
        """A table may name each row in its first cell."""
        found = None if line.caption else _ROW_NAME.fullmatch(line.text)
        if (
            found is None
            or _PAULI.fullmatch(found[1].upper())
            or _is_heading(found[2], self.result.of_numbers)
        ):
            return line
        if found[1].isdecimal():
            return line if self.result.of_numbers else replace(line, text=found[2])
        is_name = _role(found[1]) or (found[1][-1].isdecimal() and not self.result.of_numbers)
        return replace(line, caption=found[1], text=found[2]) if is_name else line

    def _prose(self, line: Line, text: str, is_comment: bool) -> None:
        """Take in a heading, which matters if rows follow it."""
        self.facts.scan(text, line.name)
        has_rows = bool(self.result.rows)
        if (role := _role(text)) and not (
            is_comment and role in ("X", "Z") and not self.result.of_numbers
        ):
            is_new_matrix = self.result.of_numbers and role == "rows" and role in self.result.rows
            self.role, self.is_parted, self.rule = role, is_new_matrix and not is_comment, None
            return
        place = f"{line.name}: {checks.brief(text.strip())}"
        if has_rows and (PARAMETERS.search(text) or re.match(r"(?i)\s*code\b", text)):
            self.doubt = self.doubt or f"{place} stands between rows, so {MANY_CODES}"
        elif (has_rows and (not is_comment or _DOUBTFUL.search(text.lower()))) or re.match(
            r"(?i)\s*(gauge|normali[sz]er)", text
        ):
            self.doubt = (
                self.doubt
                or f"{place} is not understood, and may say that the rows below are no stabilizers"
            )
        if not is_comment:
            self.result.headings += [line] * (not has_rows)
            self.facts.notes.append(f"{line.name} is taken as text")

    def _sort(self, line: Line) -> None:
        is_matrix = (line.caption and _role(line.caption)) or self.is_alone
        # Hx = [[1,1,1,1]] is a matrix, although it looks like a code's parameters.
        is_one_row = is_matrix and self.result.of_numbers and PARAMETERS.fullmatch(line.text)
        is_title = PARAMETERS.search(line.text) and not (is_matrix and self.result.of_numbers)
        is_title = is_title and _is_heading(line.text, of_numbers=False)
        if _is_fact(line):
            self.facts.scan(f"{line.caption} = {line.text}", line.name)
            if self.result.rows:
                self.doubt = self.doubt or f"{line.name}: stands between rows, so {MANY_CODES}"
        elif (
            line.text
            and not is_title
            and (self.is_alone or is_one_row or not _is_heading(line.text, self.result.of_numbers))
        ):
            self._row(line)
            return
        elif line.text or line.caption:
            self._prose(
                line,
                f"{line.caption}: {line.text}"
                if line.caption and line.text
                else line.caption or line.text,
                False,
            )
        elif not line.comment:
            self.is_parted = True
            if line.is_rule and self.result.rows:
                self.rule = line
        self.is_parted |= line.opens
        if line.comment:
            self._prose(line, line.comment, is_comment=True)

    def _row(self, line: Line) -> None:
        role = _role(line.caption) if line.caption else self.role
        if line.caption and role in ("X", "Z") and not self.result.of_numbers:
            role = None  # Beside named stabilizers, these are the logical operators.
        self.facts.scan(line.comment, line.name)
        if _role(line.comment) == "logical" or (self.role == "logical" and (role != "rows")):
            role = "logical"
        elif _DOUBTFUL.search(f"{line.caption} {line.comment}".lower()) and role != "logical":
            raise InputError(
                f"{line.name}: {checks.brief(line.caption or line.comment.strip())} may not "
                f"name a stabilizer; remove the row or the words"
            )
        if role is None:
            self.unknown.append(line)
            return
        if role == "logical":
            self.facts.notes.append(f"{line.name} is no stabilizer, and is left out")
            if line.caption and self.role != "logical":
                self.role = "logical" if line.opens or "[" in line.text else "after logical"
            return
        if role == "after logical":
            raise InputError(
                f"{line.name}: follows a logical operator, and may be one; write "
                f"'Stabilizers:' above it if not"
            )
        if self.doubt:
            raise InputError(self.doubt)
        if self.rule and not line.caption and not self.facts.states_k:
            raise InputError(
                f"{self.rule.name}: rows below a rule are often logical operators; remove "
                f"those or the rule, or state [[n,k]]"
            )
        if line.caption:
            self.role = role
        role = role if self.result.of_numbers else "rows"
        rows = self.result.rows.setdefault(role, [])
        if rows and (self.is_parted or line.opens):
            self.result.gaps.setdefault(role, []).append(line.name)
        rows.append(line)
        self.is_parted = False

    def settle_unknown_captions(self) -> None:
        """Rows that are all named alike are the stabilizers. A name with other data is a title."""
        known = [line for rows in self.result.rows.values() for line in rows]
        stems = {re.sub(r"[\W\d_]", "", line.caption) for line in self.unknown}
        if not known and (len(stems) == 1 or stems == {"X", "Z"}):
            self.result.rows["rows"] = self.unknown
            return
        for line in self.unknown:
            is_outside = known and not known[0].number < line.number < known[-1].number
            width = len("".join(cells_of(line.text)))
            is_shorter = known and 2 * width <= min(
                len("".join(cells_of(row.text))) for row in known
            )
            if not (is_outside and is_shorter and self.result.of_numbers):
                raise InputError(
                    f"{line.name}: the name {checks.brief(line.caption)} is not understood; "
                    f"remove it if the row is a stabilizer, and else the row"
                )
            self.facts.scan(f"{line.caption}: {line.text}", line.name)
            self.facts.notes.append(f"{line.name} is taken as text")


def sort_lines(lines: list[Line], facts: Facts) -> Sections:
    if not any(line.text for line in lines):
        raise InputError("holds no data: every line is blank or a comment")
    sorter = _Sorter(lines, facts)
    sorter.settle_unknown_captions()
    if not sorter.result.rows:
        last = next(line for line in reversed(lines) if line.text)
        raise InputError(f"holds no stabilizers; {last.name} is {checks.brief(last.text)}")
    return sorter.result
