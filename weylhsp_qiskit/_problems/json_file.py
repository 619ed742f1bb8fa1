"""A problem as JSON: the native form, the supports of CSS checks, or a list of Pauli strings."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._base.versions import require_keys
from .._stabilizers.building import require_matrix_size
from .._stabilizers.parsing import read_paulis
from .check_table import CheckTable, css_code
from .native import read_native


def _supports(letter: str, lists: Any, p: int, n: int) -> CheckTable:
    require_matrix_size(len(checks.instance(f"checks.{letter}", lists, list)), n)
    matrix = np.zeros((len(lists), n), dtype=np.int64)
    names = [f"checks.{letter}[{index}]" for index in range(len(lists))]
    for name, support, row in zip(names, lists, matrix, strict=True):
        for entry in checks.instance(name, support, list):
            qubit = checks.integer(f"each index of {name}", entry, 0, n - 1)
            if row[qubit]:
                raise InputError(f"{name} may list each qubit once, but repeats {qubit}")
            row[qubit] = 1
    return CheckTable(p, matrix, names)


def read_json_problem(data: dict[str, Any], p: int | None, n: int | None) -> Subgroup:
    if "generators" in data:
        return read_native(data)
    p = checks.prime(data["p"]) if "p" in data else p
    n = checks.qudit_count(data["n"]) if "n" in data else n
    if "checks" in data:
        halves = checks.instance('"checks"', data["checks"], dict)
        require_keys(halves, "X", "Z")
        if n is None:
            raise InputError('the key "n" is missing; add it, or give --n')
        return css_code(*(_supports(letter, halves[letter], p or 2, n) for letter in "XZ"))
    if "stabilizers" in data:
        listed = checks.instance('"stabilizers"', data["stabilizers"], list)
        names = [f"stabilizers[{index}]" for index in range(len(listed))]
        strings = [
            checks.instance(name, text, str) for name, text in zip(names, listed, strict=True)
        ]
        return read_paulis(strings, names, p, n)
    raise InputError(
        f'must have the key "generators", "checks" or "stabilizers"; '
        f"found {checks.brief(list(data))}"
    )
