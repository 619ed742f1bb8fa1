"""A code as text: Pauli strings, one matrix, or the two matrices of a CSS code."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

from ..._algebra.subgroup import Subgroup
from ..._base.errors import InputError
from .check_table import CheckTable, halves_code
from .facts import Facts
from .lines import split_lines
from .matrix_file import gf4_code, read_matrix_lines
from .pauli_file import read_pauli_lines
from .sections import sort_lines
from .wrappers import unwrapped


def read_text_problem(text: str, facts: Facts) -> Subgroup | CheckTable:
    text, is_qiskit = unwrapped(text, facts)
    sections = sort_lines(split_lines(text), facts)
    rows, gaps = sections.rows, sections.gaps
    if not sections.of_numbers:
        return read_pauli_lines(
            sections.headings, rows["rows"], gaps.get("rows", []), facts, is_qiskit
        )
    if list(rows) == ["rows"] and (code := gf4_code(rows["rows"], facts)):
        return code
    tables = {
        role: read_matrix_lines(sections.headings, lines, gaps.get(role, []), facts)
        for role, lines in rows.items()
    }
    if all(table.layout for table in tables.values()) and len(tables) > 1:
        # Whole rows X|Z, listed under headings for their types.
        lines = sorted(chain(*rows.values()), key=lambda line: line.number)
        return read_matrix_lines(sections.headings, lines, [], facts)
    if len(tables) == 1:
        ((role, table),) = tables.items()
        return table if role == "rows" else replace(table, half=role[-1])
    if tables.keys() not in ({"HX", "HZ"}, {"X", "Z"}):
        starts = " and ".join(lines[0].name for lines in rows.values())
        raise InputError(f"{starts} start different matrices, which must be one HX and one HZ")
    x, z = (tables[role] for role in sorted(tables))
    return halves_code(x, z, facts, is_css="HX" in tables)
