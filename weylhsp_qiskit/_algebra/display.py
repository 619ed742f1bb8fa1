"""Short descriptions of subgroups, as text and as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from .element import short_digits
from .paulis import pauli_texts
from .stabilizers import SIGNS_LOST, checks_of, lost_signs
from .subgroup import Subgroup

MAX_LINES = 12
_MAX_WIDTH = 76


def _clip(line: str) -> str:
    return line if len(line) <= _MAX_WIDTH else line[: _MAX_WIDTH - 3] + "..."


def headline(subgroup: Subgroup) -> str:
    p, n, d = subgroup.group.p, subgroup.group.n, subgroup.dimension
    if subgroup._is_code:
        k = n - len(subgroup._basis)
        return f"[[{n},{k}]] stabilizer code over GF({p}), a subgroup of order {p}^{d}"
    if d in (0, 2 * n + 1):
        kind = "the whole group" if d else "trivial"
    else:
        kind = "abelian" if subgroup.is_abelian else "non-abelian"
        kind += ", normal" if subgroup.is_normal else ", not normal"
    return f"Subgroup of order {p}^{d} in the group with p={p}, n={n} ({kind})"


def generator_lines(subgroup: Subgroup, whole: bool = False) -> list[str]:
    """List the generators: all of them if ``whole``, else cut to a screen."""
    p, n, shown = subgroup.group.p, subgroup.group.n, slice(None if whole else MAX_LINES)
    if subgroup._is_code:
        rows, phases = checks_of(subgroup)
        lines = pauli_texts(rows[shown], phases, p)
    else:
        rows = subgroup.generator_matrix
        spell = (lambda part: " ".join(map(str, part))) if whole else short_digits
        lines = [f"({spell(row[:n])} | {spell(row[n:-1])} | {row[-1]})" for row in rows[shown]]
    if len(lines) < len(rows):
        lines.append(f"... and {len(rows) - len(lines)} more")
    return lines if whole else list(map(_clip, lines))


def is_cut(subgroup: Subgroup) -> bool:
    return any("..." in line for line in generator_lines(subgroup))


def remarks(subgroup: Subgroup) -> list[str]:
    return [f"Note: {SIGNS_LOST}."] if lost_signs(subgroup) else []


def text_block(title: str, lines: Sequence[str], footer: Sequence[str] = ()) -> str:
    return "\n".join([title, *(f"  {line}" for line in lines), *footer])


def html_block(title: str, lines: Sequence[str], footer: Sequence[str] = ()) -> str:
    listing = "<pre>" + escape("\n".join(lines)) + "</pre>" if lines else "<br>"
    return f"<div><b>{escape(title)}</b>{listing}{'<br>'.join(map(escape, footer))}</div>"


def subgroup_text(subgroup: Subgroup) -> str:
    return text_block(headline(subgroup), generator_lines(subgroup), remarks(subgroup))


def subgroup_html(subgroup: Subgroup) -> str:
    return html_block(headline(subgroup), generator_lines(subgroup), remarks(subgroup))
