"""Lines of Pauli strings. A line holds one string, or several."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby

from ..._algebra.subgroup import Subgroup
from ..._base.checks import brief
from ..._base.errors import InputError
from ..._stabilizers.building import MismatchError
from ..._stabilizers.parsing import read_paulis
from .facts import Facts
from .lines import Line
from .sections import MANY_CODES

_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
_ONE_QUDIT = re.compile(r"[+-]?1?|[+-]?[IXYZ_](\^-?\d+)?", re.IGNORECASE)
_ONE_FACTOR = re.compile(r"[+-]?[IXYZ]\d+(\^-?\d+)?", re.IGNORECASE)
_PHASE = re.compile(r"[+-]1?|[+-]?[wω](\^-?\d+)?\*?")
_SIGNED = re.compile(r"[+-]|[wω]")
_DENSE = re.compile(r"([IXYZ_](\^-?\d+)?|\([XZ^\d-]+\))", re.IGNORECASE)
_INDEX = re.compile(r"[IXYZ]_?(\d+)", re.IGNORECASE)
_WHOLE = re.compile(r"[-+wω^\d\s*⊗·IXYZ_()]+", re.IGNORECASE)


def _words(text: str) -> list[str]:
    """Split at spaces, but keep a phase with its string, and factors that a sign joins."""
    words: list[str] = []
    is_phase = False
    for word in re.sub(r"\s*([*⊗·])\s*", r"\1", text).split():
        words[len(words) - is_phase :] = [f"{words[-1]} {word}" if is_phase else word]
        is_phase = bool(_PHASE.fullmatch(word))
    return words


def _dense_length(word: str) -> int:
    return len(_DENSE.findall(word))


def _cut_at_spaces(line: Line, text: str, n: int | None, is_alone: bool) -> list[str]:
    """Spaces may part the letters of a string, groups of them, or whole strings."""
    words = _words(text)
    if len(words) < 2 or not _WHOLE.fullmatch(text):
        return [text]
    is_signed = any(map(_SIGNED.match, words[1:]))
    if _INDEX.search(text):
        spans = [len(set(_INDEX.findall(word))) > 1 for word in words]
        if (
            all(spans)
            or (is_signed and all(map(_SIGNED.match, words)))
            or any("*" in word and span for word, span in zip(words, spans, strict=True))
        ):
            return words
        if not any(spans):
            return [text]
    else:
        lengths = [_dense_length(word) for word in words]
        if (max(lengths) == 1 and not is_signed) or sum(lengths) == n:
            return [text]
        if len(set(lengths)) == 1 and (lengths[0] == n or is_signed or (is_alone and n is None)):
            return words
    raise InputError(
        f"{line.name}: {brief(text)} may be one string or several; write one string a line, "
        f"without spaces, or give --n"
    )


def _cells(line: Line) -> list[tuple[str, bool]]:
    """Return what quotes or commas set apart, and whether each must be a single string."""
    if _QUOTED.search(line.text) and not _QUOTED.sub("", line.text).strip("[](),; \t"):
        cells, is_listed = ["".join(found) for found in _QUOTED.findall(line.text)], True
        if len(cells) == 1 and "[" not in line.text and re.search("[,;]", cells[0]):
            return _cells(replace(line, text=cells[0]))
    else:
        cells, is_listed = re.split("[,;]", re.sub(r"""["'\[\]]""", "", line.text)), False
    cells = [cell.strip() for cell in cells if cell.strip()]
    if (
        len(cells) > 1
        and all(map(_ONE_QUDIT.fullmatch, cells))
        and not any(map(_SIGNED.match, cells[1:]))
    ):
        return [(" ".join(cells), True)]
    if (
        len(cells) > 1
        and all(map(_ONE_FACTOR.fullmatch, cells))
        and "[" not in line.text
        and not is_listed
    ):
        raise InputError(
            f"{line.name}: {brief(line.text)} may be a header, one string or several; "
            "write one string a line, without commas"
        )
    return [(cell, len(cells) > 1 or ("[" in line.text and is_listed)) for cell in cells]


def _from_one(strings: list[str], facts: Facts) -> list[str]:
    """Sparse indices start at 0, unless the stated n shows that they start at 1."""
    indices = {int(index[:9]) for text in strings for index in _INDEX.findall(text)}
    if indices and 0 not in indices:
        if max(indices) == facts.stated_n:
            facts.notes.append("the indices start at 1")
            return [
                re.sub(r"(?i)(?<=[IXYZ_])\d+", lambda index: str(int(index[0]) - 1), text)
                for text in strings
            ]
        facts.notes.append("the indices start at 0, which no string uses")
    return strings


def strings_code(
    strings: list[str], names: list[str], facts: Facts, is_qiskit: bool = False
) -> Subgroup:
    if is_qiskit:
        facts.state_field(2, "Qiskit's labels")
        strings = [re.sub(r"[IXYZ]+", lambda letters: letters[0][::-1], text) for text in strings]
    is_sparse = all(map(_INDEX.search, strings))
    code = read_paulis(
        _from_one(strings, facts),
        names,
        facts.field_order(),
        facts.stated_n if is_sparse else facts.n,
    )
    side = "right, as in Qiskit" if is_qiskit else "left"
    facts.notes.append(
        f"{len(strings)} Pauli strings" + f", with the first qudit on the {side}" * (not is_sparse)
    )
    return code


def read_pauli_lines(
    headings: list[Line], lines: list[Line], gaps: list[str], facts: Facts, is_qiskit: bool
) -> Subgroup:
    for heading in headings:
        columns = [
            int(index) for index in re.findall(r"(?i)\bq(?:ubit)?[ _]?(\d{1,9})\b", heading.text)
        ]
        if len(columns) > 1 and columns != sorted(columns):
            raise InputError(
                f"{heading.name}: the columns must be in the order of their qudits, not "
                f"{brief(columns)}"
            )
    rows = [
        replace(line, text=part)
        for line in lines
        for part in re.split(r"(?<=\])\s*,?\s*(?=\[)", line.text)
    ]
    cells = [(row, cell, is_one) for row in rows for cell, is_one in _cells(row)]
    whole = (
        _dense_length(cell)
        for _, cell, is_one in cells
        if len(_words(cell)) == 1 and not _INDEX.search(cell)
    )
    n = facts.stated_n or next(whole, None)
    found = [
        (line, text)
        for line, cell, is_one in cells
        for text in ([cell] if is_one else _cut_at_spaces(line, cell, n, len(cells) == 1))
    ]
    per_line, names = Counter(line.number for line, _ in found), []
    for _, group in groupby(found, key=lambda entry: entry[0].number):
        names += [
            line.name + f", string {i}" * (per_line[line.number] > 1)
            for i, (line, _) in enumerate(group, start=1)
        ]
    try:
        return strings_code([text for _, text in found], names, facts, is_qiskit)
    except MismatchError as error:
        # A blank line after every row parts nothing.
        if gaps and len(gaps) + 1 < len(lines):
            raise InputError(f"{error}; {gaps[0]} starts a new block, so {MANY_CODES}") from None
        raise
