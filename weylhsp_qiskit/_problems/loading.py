"""Loading and saving subgroups. A file's kind is told from its content, not its name."""

from __future__ import annotations

import re

from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._base.files import PathLike, as_path, json_bytes, naming, parse_json, read_text, write_files
from .._stabilizers.code import warn_if_unsigned
from .._stabilizers.layouts import LAYOUTS
from .check_table import CheckTable, css_code, table_code
from .json_file import read_json_problem
from .lines import split_lines
from .matrix_file import read_matrix_lines
from .mtxe_file import BANNER, read_mtxe
from .native import native_data
from .pauli_file import read_pauli_lines

_JSON_OBJECT = re.compile(r"(\s*(#|//)[^\n]*\n)*+\s*\{")


def _read(path: PathLike, p: int | None, n: int | None) -> Subgroup | CheckTable:
    text = read_text(path)
    if _JSON_OBJECT.match(text):
        return read_json_problem(parse_json(text), p, n)
    if banner := BANNER.search(text):
        return read_mtxe(text, banner, p)
    if str(path).lower().endswith(".mtx"):
        raise InputError("line 1: an MTXE file must start with '%%MatrixMarket'")
    headings, lines, of_numbers = split_lines(text)
    return read_matrix_lines(headings, lines, p) if of_numbers else read_pauli_lines(lines, p, n)


def _half(path: PathLike, p: int | None) -> CheckTable:
    with naming(path):
        table = _read(path, p, None)
        if not isinstance(table, CheckTable) or table.layout:
            raise InputError("each of two files must be one half of a CSS code, not a whole code")
        return table


def load_subgroup(
    path: PathLike,
    hz_path: PathLike | None = None,
    *,
    p: int | None = None,
    n: int | None = None,
    layout: str | None = None,
) -> Subgroup:
    """Read native JSON, Pauli strings, a check matrix, MTXE, or the HX and HZ of a CSS code.

    ``p``, ``n`` and ``layout`` ("blocks", "interleaved" or "css") settle what the file leaves
    open, and must agree with what it states.
    """
    path = as_path("path", path)
    p, n = p if p is None else checks.prime(p), n if n is None else checks.qudit_count(n)
    layout = layout if layout is None else checks.one_of("layout", layout, LAYOUTS)
    if hz_path is not None:
        if layout not in (None, "css"):
            raise InputError(f"two files are a CSS pair, so layout (--layout) cannot be '{layout}'")
        halves = _half(path, p), _half(as_path("hz_path", hz_path), p)
    with naming(path if hz_path is None else f"{path} and {hz_path}"):
        found = _read(path, p, n) if hz_path is None else css_code(*halves)
        subgroup = table_code(found, layout) if isinstance(found, CheckTable) else found
        for name, given, stated in (("p", p, subgroup.group.p), ("n", n, subgroup.group.n)):
            if given not in (None, stated):
                raise InputError(f"the file has {name} = {stated}, but --{name} is {given}")
    return warn_if_unsigned(subgroup)


def save_subgroup(subgroup: Subgroup, path: PathLike) -> None:
    """Write a subgroup as native JSON."""
    checks.instance("subgroup", subgroup, Subgroup)
    write_files({as_path("path", path): json_bytes(native_data(subgroup.group, subgroup))})
