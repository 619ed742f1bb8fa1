"""A problem as named data: JSON, a printed dict, or the arrays of an .npz file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._algebra.subgroup import Subgroup
from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import naming
from ..._base.versions import require_keys
from ..._stabilizers.building import require_matrix_size
from ..._stabilizers.layouts import LAYOUTS
from .check_table import CheckTable, array_table, css_code, halves_code, table_code
from .facts import Facts
from .native import read_native
from .pauli_file import strings_code
from .sections import MANY_CODES
from .text_file import read_text_problem

# Keys are matched in lower case, without spaces or underscores.
_FIELD = re.compile("p|q|field(size|order)?|prime|modulus|(local|qudit)dim(ension)?")
_N = re.compile("n|n(um)?(physical)?qu[bd]its")
_K = re.compile("k|n(um)?logicals?(qu[bd]its)?")
_WHOLE = re.compile(
    "(isotropic|stabili[sz]er)?generators|stabili[sz]ers?(matrix|group)?|stabs|checks|h|s|pcm|(paritycheck|check|symplectic)?matrix|pauli(strings|s)"
)
_CSS = re.compile(
    "(?:h|s|pcm)([xz])|([xz])(?:checks|stabili[sz]ers|stabs)|(?:checks|stabili[sz]ers)([xz])"
)
_PHASES = re.compile("phases?|signs?")
_MEANINGFUL = re.compile(
    "gauge|endian|(bit|qubit|qudit)order|indexing|indexbase|based|subsystem|hyperbolic"
)
_TITLES = re.compile("name|title|label|code|description|comment|parameters|params")


def _key(name: Any) -> str:
    return re.sub(r"[\s_-]", "", str(name).lower())


def _is_empty(value: Any) -> bool:
    return value is None or value is False or (hasattr(value, "__len__") and not len(value))


def _supports(name: str, lists: Any, n: int | None) -> CheckTable:
    if n is None:
        raise InputError('the key "n" is missing; add it, or give --n')
    require_matrix_size(len(checks.instance(name, lists, list)), n)
    matrix = np.zeros((len(lists), n), dtype=np.int64)
    names = [f"{name}[{index}]" for index in range(len(lists))]
    for row_name, support, row in zip(names, lists, matrix, strict=True):
        for entry in checks.instance(row_name, support, list):
            qubit = checks.integer(f"each index of {row_name}", entry, 0, n - 1)
            if row[qubit]:
                raise InputError(f"{row_name} may list each qubit once, but repeats {qubit}")
            row[qubit] = 1
    return CheckTable(matrix, names)


def read_value(
    name: str, value: Any, facts: Facts, is_qiskit: bool = False
) -> Subgroup | CheckTable:
    """Read a matrix, a list of Pauli strings, or text that holds either."""
    if isinstance(value, list) and value and all(isinstance(entry, str) for entry in value):
        if any(re.search("[IXYZixyz_]", entry) for entry in value):
            return strings_code(
                value, [f"{name}[{i}]" for i in range(len(value))], facts, is_qiskit
            )
        value = "\n".join(value)
    if isinstance(value, str):
        with naming(name or "the strings"):
            return read_text_problem(value, facts)
    if isinstance(value, list) and not value:
        return strings_code([], [], facts)
    if not isinstance(value, list | np.ndarray):
        raise InputError(
            f"{name} must be a matrix or a list of Pauli strings, not {checks.brief(value)}"
        )
    return array_table(name, value)


def _pair(halves: dict[str, tuple[str, Any]], facts: Facts, is_css: bool) -> Subgroup | CheckTable:
    found = {
        letter: read_value(*entry, facts)
        for letter, entry in halves.items()
        if not _is_empty(entry[1])
    }
    tables = {letter: table for letter, table in found.items() if isinstance(table, CheckTable)}
    if len(halves) == len(tables) == 1:
        return replace(*tables.values(), half=next(iter(tables)).upper())
    if tables and len(tables) == len(found):
        nothing = CheckTable(next(iter(tables.values())).matrix[:0], [])
        return halves_code(tables.get("x", nothing), tables.get("z", nothing), facts, is_css)
    if tables or len(halves) == 1:
        raise InputError("the X and the Z checks must both be matrices, or both be Pauli strings")
    lists = [
        (name, value.split() if isinstance(value, str) else value)
        for name, value in halves.values()
    ]
    names = [f"{name}[{i}]" for name, value in lists for i in range(len(value))]
    return strings_code([text for _, value in lists for text in value], names, facts)


def _read_facts(data: dict[Any, Any], facts: Facts) -> None:
    for name, value in data.items():
        key, place = _key(name), f"the key {checks.brief(name)}"
        if _FIELD.fullmatch(key):
            is_text = isinstance(value, str) and re.search(r"\d", value) and not value.isdecimal()
            if is_text:
                facts.scan(value, place)
            if not is_text or facts.p is None:
                facts.state_field(_whole(place, value), place)
        elif _N.fullmatch(key):
            facts.sizes.append((checks.qudit_count(_whole(place, value)), None, place))
        elif _K.fullmatch(key):
            facts.sizes.append((None, _whole(place, value), place))
        elif key == "layout":
            if facts.layout not in (None, checks.one_of(place, value, LAYOUTS)):
                raise InputError(
                    f"the file's layout is '{value}', but --layout is '{facts.layout}'"
                )
            facts.layout = value
        elif (
            _MEANINGFUL.search(key)
            and not _is_empty(value)
            and not (isinstance(value, int) and not value)
        ):
            raise InputError(f"{place} may change what the rows mean, and is not understood")
        elif _TITLES.fullmatch(key) and isinstance(value, str):
            facts.scan(value, place)


def _whole(place: str, value: Any) -> int:
    is_digits = isinstance(value, str) and value.isdecimal() and len(value) < 40
    return int(value) if is_digits else checks.integer(place, value)


def _with_phases(found: Subgroup | CheckTable, name: str, value: Any) -> CheckTable:
    if not isinstance(found, CheckTable) or found.phases is not None:
        raise InputError(
            f"the key {name!r} is read only beside one matrix; write each sign in its string"
        )
    (phases,) = array_table(name, value).matrix[:1]
    if _key(name).startswith("sign"):
        raise InputError(
            f'{name!r} may be bits or factors; give each row\'s power of ω as "phases"'
        )
    if len(phases) != len(found.matrix) or (phases < 0).any():
        raise InputError(
            f"{name!r} must be {len(found.matrix)} powers of ω, not {checks.brief(value)}"
        )
    return replace(found, phases=phases)


def _readings(
    data: dict[Any, Any], facts: Facts
) -> Iterator[tuple[list[Any], Subgroup | CheckTable]]:
    """Yield each set of keys that gives the code, and what it gives."""
    keys = {_key(name): name for name in data}
    for key, name in keys.items():
        if not _WHOLE.fullmatch(key):
            continue
        if not isinstance(value := data[name], dict):
            yield [name], read_value(str(name), value, facts, is_qiskit="destabilizer" in keys)
            continue
        require_keys(value, "X", "Z")
        if extra := value.keys() - {"X", "Z"}:
            raise InputError(
                f"{name!r} may have only the keys X and Z, not "
                f"{checks.brief(sorted(map(str, extra)))}"
            )
        entries = {letter.lower(): (f"{name}.{letter}", value[letter]) for letter in "XZ"}
        is_text = any(
            isinstance(rows, list) and rows and isinstance(rows[0], str) for rows in value.values()
        )
        if key == "checks" and not is_text:
            x, z = (_supports(*entry, facts.stated_n) for entry in entries.values())
            facts.notes.append("the qubits of each X and each Z check, counted from 0")
            yield [name], css_code(x, z, facts)
        else:
            yield [name], _pair(entries, facts, is_css=False)
    named = {
        "".join(found.groups("")): name
        for key, name in keys.items()
        if (found := _CSS.fullmatch(key))
    }
    for pair in (named, {key: keys[key] for key in "xz"} if keys.keys() >= {"x", "z"} else {}):
        if pair:
            halves = {letter: (str(name), data[name]) for letter, name in pair.items()}
            yield list(pair.values()), _pair(halves, facts, is_css=pair is named)


def _is_native(data: dict[Any, Any]) -> bool:
    """Its rows are (x, y, z). Under the same key, others keep strings or rows X|Z."""
    rows = data.get("generators", "")
    if (
        "generators" not in data
        or isinstance(rows, str)
        or (isinstance(rows, list) and rows and isinstance(rows[0], str))
    ):
        return False
    is_even = (
        isinstance(rows, list) and rows and isinstance(rows[0], list) and len(rows[0]) % 2 == 0
    )
    return "version" in data or not is_even or data.keys() >= {"p", "n"}


def read_named(data: Any, facts: Facts) -> Subgroup | CheckTable:
    if not isinstance(data, dict | list):
        return read_value("", data, facts)
    inner = [
        value
        for value in (data.values() if isinstance(data, dict) else data)
        if isinstance(value, dict)
    ]
    if isinstance(data, list) and not inner:
        return read_value("", data, facts)
    if isinstance(data, dict) and _is_native(data):
        subgroup = read_native(data)
        facts.state_field(subgroup.group.p, 'the key "p"')
        facts.notes.append("native JSON")
        return subgroup
    if isinstance(data, dict):
        _read_facts(data, facts)
    readings = list(_readings(data, facts)) if isinstance(data, dict) else []
    if not readings:
        records = [
            value
            for value in (data.values() if isinstance(data, dict) else data)
            if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        inner += [record for listed in records for record in listed]
        codes = [
            r
            for r in inner
            if isinstance(r, dict)
            and any(_WHOLE.fullmatch(k) or _CSS.fullmatch(k) or k in "xz" for k in map(_key, r))
        ]
        if len(codes) == 1:
            return read_named(codes[0], facts)
        if codes:
            raise InputError(f"has {len(codes)} entries with stabilizers, so {MANY_CODES}")
        raise InputError(
            'must have a key such as "stabilizers", "H", "hx" and "hz", or "generators"; '
            f"found {checks.brief(list(data))}"
        )
    for name in filter(lambda name: _PHASES.fullmatch(_key(name)), data):
        readings = [
            ([*names, name], _with_phases(found, name, data[name])) for names, found in readings
        ]
    used = {name for names, _ in readings for name in names}
    if unused := [
        name for name in data if name not in used and not isinstance(data[name], int | str)
    ]:
        facts.notes.append(f"the keys {checks.brief(unused)} are not used")
    if len(readings) == 1:
        return readings[0][1]
    read = [
        table_code(found, facts) if isinstance(found, CheckTable) else found
        for _, found in readings
    ]
    if len(set(read)) > 1:
        raise InputError(
            f"the keys {checks.brief(sorted(map(str, used)))} give different codes; keep one"
        )
    return read[0]
