"""The native JSON form of a subgroup: {"p": 3, "n": 2, "generators": [[1, 0, 2, 1, 1]]}."""

from __future__ import annotations

from typing import Any

from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._base.versions import require_keys, require_version
from .._stabilizers.building import require_matrix_size
from .._stabilizers.code import Code, as_code, checks_of

VERSION = 1


def native_data(group: WeylHeisenbergGroup, subgroup: Subgroup | None) -> dict[str, Any]:
    generators = None if subgroup is None else subgroup.generator_matrix.tolist()
    data = {"version": VERSION, "p": group.p, "n": group.n, "generators": generators}
    return data | ({"code": True} if isinstance(subgroup, Code) else {})


def read_native(data: dict[str, Any]) -> Subgroup:
    require_version(data.get("version", 1), VERSION)
    require_keys(data, "p", "n", "generators")
    group, generators = WeylHeisenbergGroup(data["p"], data["n"]), data["generators"]
    if not isinstance(generators, list):
        raise InputError(f'"generators" must be a list of rows, not {checks.brief(generators)}')
    require_matrix_size(len(generators), group.n)
    subgroup = group.subgroup(generators)
    if data.get("code") is True:
        checks_of(subgroup)
        return as_code(subgroup)
    return subgroup
