"""Loading and saving subgroups. A file's kind is told from its content, not its name."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import cast

from numpy.lib.format import MAGIC_PREFIX

from ...base import checks, migrations
from ...base.errors import InputError
from ...base.files import (
    PathLike,
    as_path,
    decoded,
    is_cirq_json,
    json_bytes,
    naming,
    parse_data,
    read_bytes,
    write_files,
)
from ...groups.class2_subgroup import Class2Subgroup, from_class2_data
from ...groups.extension_field import prime_power
from ...groups.group import Subgroup
from ...groups.native_json import native_data
from ...groups.stabilizer_code import LAYOUTS, warn_if_unsigned
from .check_table import CheckTable, Reading, css_code, halves_code, subgroup_of
from .facts import Facts
from .json_file import ZIP_MAGIC, read_named, read_npy_file, read_npz_file
from .lines import numbered_lines
from .mtxe_and_alist import BANNER, looks_like_alist, read_alist, read_mtxe
from .text_file import read_text_problem

# Any comments, and then the brace that opens a dict, which may be in a list.
_NAMED_DATA = re.compile(r"(\s*(#|//)[^\n]*\n)*+[\s\[]*\{")


def _read(path: PathLike, facts: Facts) -> Reading | Class2Subgroup:
    data = read_bytes(path)
    suffix = Path(path).suffix.lower()
    if data.startswith(MAGIC_PREFIX):
        return read_named(read_npy_file(data), facts)
    if data.startswith(ZIP_MAGIC):
        return read_named(read_npz_file(data), facts)
    text = decoded(data)
    if is_cirq_json(text):
        raise InputError("is Cirq's JSON, which is not read; print each PauliString on a line")
    if start := _NAMED_DATA.match(text):
        facts.scan(start[0], "the comment above the data")
        if "#" in text[start.end() :]:
            for line in numbered_lines(text):
                facts.scan_field(line.text.partition("#")[2], line.name)
        named = parse_data(text)
        if isinstance(named, dict) and (
            "forms" in named or named.get("format") == migrations.CLASS2
        ):
            return from_class2_data(named)
        return read_named(named, facts)
    if "%" in text and (banner := BANNER.search(text)):
        return read_mtxe(text, banner, facts)
    if suffix == ".mtx":
        raise InputError("line 1: an MTXE file must start with '%%MatrixMarket'")
    if suffix == ".alist" or looks_like_alist(text):
        facts.notes.append("an alist")
        return read_alist(text, facts)
    return read_text_problem(text, facts)


def _half(path: PathLike, facts: Facts) -> CheckTable:
    with naming(path):
        table = _read(path, facts)
        if not isinstance(table, CheckTable) or table.layout:
            raise InputError("each of two files must be one half of a CSS code, not a whole code")
        return table


def _joined(x: CheckTable, z: CheckTable, facts: Facts) -> Subgroup:
    if facts.layout != "blocks":
        return css_code(x, z, facts)
    if x.matrix.shape != z.matrix.shape or "Z" in x.half or "X" in z.half:
        raise InputError(
            f"in the layout 'blocks', the X half comes first and the Z half has its shape "
            f"{x.matrix.shape}, but the second is {z.half or 'of shape'} {z.matrix.shape}"
        )
    return halves_code(x, z, facts, is_css=False)


def load_subgroup(
    path: PathLike,
    hz_path: PathLike | None = None,
    *,
    p: int | None = None,
    n: int | None = None,
    layout: str | None = None,
    field: int | None = None,
    explain: bool = False,
) -> Subgroup:
    """Read native JSON, Pauli strings, a check matrix, or the HX and HZ of a CSS code.

    The kind of a file is told from its content. The options settle what the file
    leaves open, and must agree with what it states.

    Over an extension field, α is a root of Conway's polynomial, unless a title, a comment or a key
    states another, as in ``polynomial: x^3+x^2+1``, ``a^3 = a^2+1`` or ``GF(2)[t]/(t^3+t^2+1)``.
    One that stands there without such words is refused. galois does not print its own, so add it.

    - In MTXE, an entry is a power of α, with -1 for zero. With ``Format: VectorInt`` it is as for
      ``field``, like a galois array's. With ``AdditiveInt`` it is an integer mod p.
    - GAP prints the smallest field that holds the entries, so give ``field`` for a larger one.
    - Beside a matrix, the title GF(4) needs ``field=4`` for a linear code, and ``p=2`` or the word
      "additive" or "qubit" for a qubit code. In rows of 0, 1, w and w^2, each entry is a qubit,
      unless a bar or ``layout`` makes them X|Z.

    Such a row takes no phase: the reduced rows and their multiples by 1, α, ... get 0. Qudit j
    becomes the m qudits from jm on, with X in the basis 1, α, ... and Z in its trace dual.

    Args:
        path: The file, or that of HX if a CSS code is in two files.
        hz_path: The file of HZ. With the layout "blocks", the two files are the halves of each row.
        p: The prime order of the field. It is 2 if the file does not state it either.
        n: The number of qudits, for sparse strings that leave the last ones idle.
        layout: The order of a matrix's columns: "blocks" for X|Z, "interleaved" for x1, z1, x2 and
            so on, or "css" for a matrix that is both HX and HZ.
        field: The order p^m of an extension field, over which the rows X|Z are linear. An entry's
            digits in base p are its coefficients, under the polynomial that the file states, or
            else Conway's.
        explain: Whether to print how the file was read, on standard error.

    Returns:
        The subgroup. That of a code prints as stabilizers.

    Raises:
        InputError: A file cannot be read, can be read in several ways, contradicts an option, or
            holds no subgroup. The message names the file, and the line or key where it can.
        LimitError: A file or its code is past a stated limit, or too large for the memory.

    Examples:
        >>> import tempfile
        >>> from pathlib import Path
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "code.txt")
        ...     _ = path.write_text("XXXX\\nZZZZ")
        ...     print(load_subgroup(path))
        [[4,2]] stabilizer code over GF(2), a subgroup of order 2^2
          +XXXX
          +ZZZZ
    """
    path = as_path("path", path)
    if isinstance(p, int) and prime_power(p):
        raise InputError(
            f"p must be a prime, not {p}; for a code over GF({p}), give field (--field)"
        )
    p = p if p is None else checks.prime(p)
    n = n if n is None else checks.qudit_count(n)
    layout = layout if layout is None else checks.one_of("layout", layout, LAYOUTS)
    facts = Facts(p, n, layout, field if field is None else checks.integer("field", field))
    source = path if hz_path is None else f"{path} and {hz_path}"
    if hz_path is not None:
        if layout == "interleaved":
            raise InputError(f"two files are two halves, so layout (--layout) cannot be '{layout}'")
        halves = _half(path, facts), _half(as_path("hz_path", hz_path), facts)
        if layout != "blocks":
            facts.notes.append("HX and then HZ")
    with naming(source):
        found = _read(path, facts) if hz_path is None else _joined(*halves, facts)
        if isinstance(found, Class2Subgroup):
            if p not in (None, found.group.p) or (n, layout, field) != (None, None, None):
                raise InputError(
                    f"holds {found.group!r}, so it takes no other p, and no n, layout or field"
                )
            return cast(Subgroup, found)
        subgroup = subgroup_of(found, facts)
        if misfit := facts.misfit(subgroup):
            raise InputError(misfit)
    if explain:
        print(f"weylhsp: {source}: {facts.summary()}", file=sys.stderr)
    return warn_if_unsigned(subgroup)


def save_subgroup(subgroup: Subgroup | Class2Subgroup, path: PathLike) -> None:
    """Write a subgroup as native JSON, which ``load_subgroup`` reads.

    Args:
        subgroup: What to save. A code keeps its signs, and still prints as stabilizers.
        path: The file. One that exists is replaced, but only once the new one is whole.

    Raises:
        InputError: ``subgroup`` is no subgroup, or the file cannot be written.

    Examples:
        >>> import tempfile
        >>> from pathlib import Path
        >>> from weylhsp_qiskit import codes
        >>> code = codes.from_pauli_strings(["XXXX", "-ZZZZ"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_subgroup(code, Path(folder, "code.json"))
        ...     load_subgroup(Path(folder, "code.json")) == code
        True
    """
    if not isinstance(subgroup, Class2Subgroup):
        checks.instance("subgroup", subgroup, Subgroup)
    write_files({as_path("path", path): json_bytes(native_data(subgroup.group, subgroup))})
