"""The native JSON form of a subgroup: {"p": 3, "n": 2, "generators": [[1, 0, 2, 1, 1]]}."""

from __future__ import annotations

from typing import Any

from ... import _field as field
from ..._algebra.group import WeylHeisenbergGroup
from ..._algebra.subgroup import Subgroup
from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import require_keys, require_version
from ..._stabilizers.building import require_matrix_size
from ..._stabilizers.code import Code, as_code, checks_of, kept_signs

VERSION = 1


def native_data(group: WeylHeisenbergGroup, subgroup: Subgroup | None) -> dict[str, Any]:
    generators = None if subgroup is None else subgroup.generator_matrix.tolist()
    data = {"version": VERSION, "p": group.p, "n": group.n, "generators": generators}
    if (signs := kept_signs(subgroup)) is not None:
        data["signs"] = signs.tolist()
    return data | ({"code": True} if isinstance(subgroup, Code) else {})


def read_native(data: dict[str, Any]) -> Subgroup:
    require_version(data.get("version", 1), VERSION)
    require_keys(data, "p", "n", "generators")
    group, generators = WeylHeisenbergGroup(data["p"], data["n"]), data["generators"]
    if not isinstance(generators, list):
        raise InputError(f'"generators" must be a list of rows, not {checks.brief(generators)}')
    require_matrix_size(len(generators), group.n)
    subgroup = group.subgroup(generators)
    if data.get("code") is not True:
        return subgroup
    rows, _ = checks_of(subgroup)
    if data.get("signs") is None:
        return as_code(subgroup)
    signs = field.residues('"signs"', data["signs"], 2)
    is_as_saved = generators == subgroup.generator_matrix.tolist()
    if not subgroup.contains_center or signs.shape != (len(rows),) or not is_as_saved:
        raise InputError(
            '"signs" must have a bit for each generator but the centre, in the form that was saved'
        )
    return Code(group, rows, None, signs)
