"""A code as text. Each line is a stabilizer, a row of one half of a CSS code, or something else.

Whatever stands between two rows, or names one, must be understood. Anything else is an error.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import chain
from string import ascii_lowercase

from ...base.checks import brief
from ...base.errors import InputError
from .check_table import MANY_CODES, Reading, halves_code
from .facts import FIELD_KEYS, Facts
from .lines import (
    PARAMETERS,
    Line,
    caseless,
    cells_of,
    first_cells,
    has_any,
    has_parameters,
    split_lines,
    starts_with_word,
)
from .matrix_file import column_of, gf4_code, read_matrix_lines
from .pauli_file import LETTERS, read_pauli_lines
from .wrappers import unwrapped

# 1, -1.0e+00, or an element of GF(4): w^2, or Magma's $.1^2.
_NUMBER = re.compile(r"[-+]?(?:[.\d]+(?:[eE][-+]?\d+)?|(?:[wWω]|\$\.1)(?:\^\d+)?)")
# -XZZXI, X0*Z3, or a spreadsheet's error in place of one.
_PAULI = re.compile(r"[+-]?([IXYZ_]+|([XYZ]\d+\*?)+)|#.*")
# α, a^2 or z^5, as tools print the elements of an extension field.
_POWER_OF_ROOT = re.compile(r"\+|\d*[aαz](?:\^\d+)?(?:\+\S+)?")
# x^3 + y + y^2, which as one sum of small letters is no row.
_FORMULA = re.compile(r"[a-zα-ω\d^*]++(?:(?:[-+=]| [-+=] )[a-zα-ω\d^*]++)+")
# GF(2)[x]/(x^3+x+1)
_QUOTIENT_RING = re.compile(r"[\w()]+\[[a-z, ]+\] ?/ ?[(<].*[)>]")
# An entry as NumPy or a spreadsheet saves it.
_SAVED_ENTRY = re.compile(r"\d+(\.0+|\.\d+[eE]\+\d+)?")
_WORD = re.compile(r"[^\W\d_]+")
# A first cell such as 1, g1 or "check A", and the rest of the row.
_FIRST_CELL = re.compile(
    r"""\s*["']?((?:[A-HJ-Va-hj-v][A-Za-z]*_?)?\d+|[A-Za-z][A-Za-z_ \d]+)["']?\s*[,;\t](.*)"""
)
# What follows the = in "k = 1", "n = 7, k = 1" or "q = GF(3)".
_FACT_VALUE = re.compile(
    r"""["']?(\d{1,40}(?:(?:\^|\*\*)\d+)?["']?\s*($|[,;]\s*($|[^\W\d]))|GF|F_)"""
)
_FACT_KEYS = FIELD_KEYS | {"n", "k", "d", "distance", "name", "title"}

# These match a caption or heading in lower case, without spaces, digits or punctuation.
_NOUN = (
    "(?:stab(?:ili[sz]er)?|gen(?:erator)?|(?:parity)?check|syndrome|row|matrix|mat|group"
    "|operator|op|type|string|pauli|code|plaquette|star|vertex|face|pcm)s?"
)
# g1, Av, "the stabilizer generators"
_STABILIZERS = re.compile(
    f"(?:the)?(?:[abghkmprs]|[abgms][xzpvf]|(?:[xz]?{_NOUN}[xz]?)+|stabili[sz]edby)"
)
# Hx, "X checks", "matrix Hz"
_HALF = re.compile(f"[hgs]([xz])|([xz])(?:{_NOUN})+|(?:{_NOUN})+h?([xz])")
# "Z-type logical operators", LX1, X_L, \bar{X}
_LOGICAL = re.compile(
    "(?:the)?(?:(?:[xz](?:type)?)?(?:logical|destab(?:ili[sz]er)?|observable|log)s?"
    "(?:[xyz]|op(?:erator)?s?|and|pauli|matrix|basis)*"
    "|l[xyz]?|[xyz](?:l|bar|log)|(?:bar|overline)[xyz])"
)
_OVERBARS = str.maketrans({"\N{COMBINING MACRON}": "bar", "\N{COMBINING OVERLINE}": "bar"})
_OTHER_GROUPS = ("gauge", "normalizer", "normaliser")
_DOUBTFUL = (*_OTHER_GROUPS, "centralizer", "centraliser", "logical", "destab", "observable")

# One or two letters may be a symbol, as in x1 or Hx.
_SHORTEST_WORD = 3
# A lone digit may only number a row or a page, so it has half the vote of another line.
_LINE_VOTES = 2
_LONE_DIGIT_VOTES = 1
# Beside a long matrix, one line of letters in so many is a stray, and has no vote.
_ROWS_PER_STRAY = 100
# Past a row's first cells, a number may belong to a remark.
_LEADING_CELLS = 3


def _role(caption: str) -> str | None:
    """Return "logical", "HX", "HZ", "X", "Z" or "rows", if a caption or heading is understood."""
    spelled = unicodedata.normalize("NFD", caption).lower().translate(_OVERBARS)
    key = "".join(letter for letter in spelled if letter in ascii_lowercase)
    if _LOGICAL.fullmatch(key):
        return "logical"
    if half := _HALF.fullmatch(key):
        return "H" + "".join(half.groups("")).upper()
    if caption.strip().upper() in ("X", "Z"):
        return caption.strip().upper()
    return "rows" if _STABILIZERS.fullmatch(key) else None


def _prose_words(text: str) -> list[str]:
    """A word that is half Pauli letters may be a mistyped string, which must never be skipped."""
    words = (word for word in _WORD.findall(text) if len(word) >= _SHORTEST_WORD)
    return [word for word in words if 2 * sum(map(word.upper().count, "IXYZ")) < len(word)]


def _starts_like_a_row(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(_SAVED_ENTRY.fullmatch, cells[:2]))


def _is_heading(text: str, of_numbers: bool) -> bool:
    """A heading has nothing that a row is made of, or has prose and little else."""
    rest = PARAMETERS.sub("", text) if has_parameters(text) else text
    if of_numbers and _starts_like_a_row(first_cells(rest, 2)):
        return False
    cells = cells_of(rest)
    if not of_numbers:
        if not has_any("".join(cells), LETTERS + "#"):
            return True
        return bool(_prose_words(text)) and not any(map(_PAULI.fullmatch, cells))
    if cells and all(_POWER_OF_ROOT.fullmatch(cell) or _NUMBER.fullmatch(cell) for cell in cells):
        return False
    numbers = sum(1 for cell in cells if _NUMBER.fullmatch(cell))
    return not numbers or (bool(_prose_words(text)) and 2 * numbers < len(cells))


def _is_fact(line: Line) -> bool:
    """``k = 1`` and ``A = x^3 + y`` are facts, and ``K = XZ`` is a row."""
    key = "".join(filter(str.isalnum, line.caption.lower()))
    is_named_sum = line.caption and "+" in line.text[1:]
    if (is_named_sum or "=" in line.text) and "^" in line.text and _FORMULA.fullmatch(line.text):
        return True
    if _QUOTIENT_RING.fullmatch(line.text):
        return True
    return key in _FACT_KEYS and (len(key) > 1 or bool(_FACT_VALUE.match(line.text)))


def _holds_numbers(lines: list[Line]) -> bool:
    """Tell by a vote of the lines whether the rows are numbers or Pauli strings.

    A tie goes to the strings, unless a line may be a header of numbers, such as x1,x2,z1,z2.
    """
    numbers = strings = 0
    for line in lines:
        cells = first_cells(line.text, _LEADING_CELLS)
        if _is_fact(line) or (PARAMETERS.fullmatch(line.text) and not _role(line.caption)):
            continue
        if _starts_like_a_row(cells):
            numbers += _LINE_VOTES
        elif any(word.lower() != "nan" for word in _prose_words(line.text)):
            continue
        elif has_any(line.text, "IXYZxyz_"):
            strings += _LINE_VOTES
        elif any(map(_NUMBER.fullmatch, cells)):
            numbers += _LINE_VOTES if len("".join(cells)) > 1 else _LONE_DIGIT_VOTES
    if not numbers:
        return False
    strings -= (numbers - 1) // _ROWS_PER_STRAY
    if numbers == strings:
        return any(column_of(cell) for line in lines for cell in cells_of(line.text)[:1])
    return numbers > strings


class _Sections:
    """The lines of a text, sorted from top to bottom by the role that they play."""

    def __init__(self, lines: list[Line], facts: Facts) -> None:
        self.facts = facts
        self.of_numbers = _holds_numbers(lines)
        self.headings: list[Line] = []
        self.rows: dict[str, list[Line]] = {}
        #: For each role, the rows before which a blank line or a bracket starts a new block.
        self.gaps: dict[str, list[str]] = defaultdict(list)
        self._has_one_line = sum(1 for line in lines if line.text) == 1
        self._unknown: list[Line] = []
        # What the lines so far mean for the next row: its role, the error that it would be, and
        # whether a gap or a rule stands above it.
        self._role = "rows"
        self._doubt = ""
        self._is_parted = False
        self._rule: Line | None = None
        for line in map(self._with_cell_caption, lines):
            if not _is_fact(line) and self._is_row(line):
                self._take_row(line)
            else:
                self._take_other(line)
        self._settle_unknown_captions()

    def _with_cell_caption(self, line: Line) -> Line:
        """A table may name each row in its first cell."""
        if line.caption or not (found := _FIRST_CELL.fullmatch(line.text)):
            return line
        cell, rest = found.groups()
        if _PAULI.fullmatch(cell.upper()) or _is_heading(rest, self.of_numbers):
            return line
        if cell.isdecimal():
            return line if self.of_numbers else replace(line, text=rest)
        is_caption = _role(cell) or (cell[-1].isdecimal() and not self.of_numbers)
        return replace(line, caption=cell, text=rest) if is_caption else line

    def _is_row(self, line: Line) -> bool:
        if not line.text:
            return False
        if self.of_numbers and (self._has_one_line or _role(line.caption)):
            # Hx = [[1,1,1,1]] is a matrix, although it looks like a code's parameters.
            if PARAMETERS.fullmatch(line.text):
                return True
        elif has_parameters(line.text) and _is_heading(line.text, of_numbers=False):
            return False
        return self._has_one_line or not _is_heading(line.text, self.of_numbers)

    def _take_other(self, line: Line) -> None:
        if _is_fact(line):
            self.facts.scan(f"{line.caption} = {line.text}", line.name)
            if self.rows and not self._doubt:
                self._doubt = f"{line.name}: stands between rows, so {MANY_CODES}"
        elif line.text or line.caption:
            self._take_prose(line, ": ".join(filter(None, (line.caption, line.text))))
        elif not line.comment:
            self._is_parted = True
            if line.is_rule and self.rows:
                self._rule = line
        self._is_parted |= line.opens
        if line.comment:
            self._take_prose(line, line.comment, is_comment=True)

    def _take_prose(self, line: Line, text: str, is_comment: bool = False) -> None:
        """Take in a heading or a comment, which matters if rows follow it."""
        self.facts.scan(text, line.name)
        role = _role(text)
        if role and not (is_comment and role in ("X", "Z") and not self.of_numbers):
            is_new_matrix = self.of_numbers and role == "rows" and role in self.rows
            self._role = role
            self._is_parted = is_new_matrix and not is_comment
            self._rule = None
            return
        self._doubt = self._doubt or self._doubt_about(line, text, is_comment)
        if not is_comment:
            self.facts.notes.append(f"{line.name} is taken as text")
            if not self.rows:
                self.headings.append(line)

    def _doubt_about(self, line: Line, text: str, is_comment: bool) -> str:
        place = f"{line.name}: {brief(text.strip())}"
        lower = caseless(text).lstrip()
        if self.rows and (PARAMETERS.search(text) or starts_with_word(lower, "code")):
            return f"{place} stands between rows, so {MANY_CODES}"
        may_matter = not is_comment or has_any(text.lower(), _DOUBTFUL)
        if (self.rows and may_matter) or lower.startswith(_OTHER_GROUPS):
            return f"{place} is not understood, and may say that the rows below are no stabilizers"
        return ""

    def _take_row(self, line: Line) -> None:
        role = _role(line.caption) if line.caption else self._role
        if line.caption and role in ("X", "Z") and not self.of_numbers:
            role = None  # Beside named stabilizers, these are the logical operators.
        # F_3 alone names a face, and not a field.
        if has_any(line.caption.lower(), ("over", "gf", "mod")):
            self.facts.scan_field(line.caption, line.name)
        self.facts.scan(line.comment, line.name)
        is_under_logicals = self._role == "logical" and role != "rows"
        if is_under_logicals or "logical" in (role, _role(line.comment)):
            self.facts.notes.append(f"{line.name} is no stabilizer, and is left out")
            if line.caption and self._role != "logical":
                self._role = "logical" if line.opens or "[" in line.text else "after logical"
        elif has_any(f"{line.caption} {line.comment}".lower(), _DOUBTFUL):
            raise InputError(
                f"{line.name}: {brief(line.caption or line.comment.strip())} may not name a "
                "stabilizer; remove the row or the words"
            )
        elif role is None:
            self._unknown.append(line)
        else:
            self._take_stabilizer(line, role)

    def _take_stabilizer(self, line: Line, role: str) -> None:
        if role == "after logical":
            raise InputError(
                f"{line.name}: follows a logical operator, and may be one; write "
                "'Stabilizers:' above it if not"
            )
        if self._doubt:
            raise InputError(self._doubt)
        if self._rule and not line.caption and not self.facts.states_k:
            raise InputError(
                f"{self._rule.name}: rows below a rule are often logical operators; remove "
                "those or the rule, or state [[n,k]]"
            )
        self._role = role
        section = role if self.of_numbers else "rows"
        if section in self.rows and (self._is_parted or line.opens):
            self.gaps[section].append(line.name)
        self.rows.setdefault(section, []).append(line)
        self._is_parted = False

    def _settle_unknown_captions(self) -> None:
        """Rows that are all named alike are the stabilizers.

        Above or below a matrix, a line with at most half the width of its rows is text.
        """
        known = list(chain(*self.rows.values()))
        stems = {"".join(_WORD.findall(line.caption)) for line in self._unknown}
        if not known and (len(stems) == 1 or stems == {"X", "Z"}):
            self.rows["rows"] = self._unknown
            return
        for line in self._unknown:
            is_outside = known and not known[0].number < line.number < known[-1].number
            if not (self.of_numbers and is_outside and 2 * _width(line) <= min(map(_width, known))):
                raise InputError(
                    f"{line.name}: the name {brief(line.caption)} is not understood; remove it "
                    "if the row is a stabilizer, and else the row"
                )
            self.facts.scan(f"{line.caption}: {line.text}", line.name)
            self.facts.notes.append(f"{line.name} is taken as text")


def _width(line: Line) -> int:
    return len("".join(cells_of(line.text)))


def _read_matrices(sections: _Sections, facts: Facts) -> Reading:
    headings, rows, gaps = sections.headings, sections.rows, sections.gaps
    if list(rows) == ["rows"] and (code := gf4_code(rows["rows"], facts)):
        return code
    tables = {role: read_matrix_lines(headings, rows[role], gaps[role], facts) for role in rows}
    if len(tables) == 1:
        ((role, table),) = tables.items()
        return table if role == "rows" else replace(table, half=role[-1])
    if all(table.layout for table in tables.values()):
        # Whole rows X|Z, listed under headings for their types.
        lines = sorted(chain(*rows.values()), key=lambda line: line.number)
        return read_matrix_lines(headings, lines, [], facts)
    if tables.keys() not in ({"HX", "HZ"}, {"X", "Z"}):
        starts = " and ".join(lines[0].name for lines in rows.values())
        raise InputError(f"{starts} start different matrices, which must be one HX and one HZ")
    x, z = (tables[role] for role in sorted(tables))
    return halves_code(x, z, facts, is_css="HX" in tables)


def read_text_problem(text: str, facts: Facts) -> Reading:
    text, is_qiskit = unwrapped(text, facts)
    lines = split_lines(text)
    filled = [line for line in lines if line.text]
    if not filled:
        raise InputError("holds no data: every line is blank or a comment")
    sections = _Sections(lines, facts)
    if not sections.rows:
        raise InputError(f"holds no stabilizers; {filled[-1].name} is {brief(filled[-1].text)}")
    if sections.of_numbers:
        return _read_matrices(sections, facts)
    rows = sections.rows["rows"]
    gaps = sections.gaps["rows"]
    return read_pauli_lines(sections.headings, rows, gaps, facts, is_qiskit)
