"""A subgroup as the data of the native JSON file."""

from __future__ import annotations

from typing import Any

from ..base import migrations
from .class2 import Class2Group
from .class2_subgroup import class2_data
from .extension_field import LinearCode, field_of, field_rows
from .group import ExtraspecialGroup
from .stabilizer_code import (
    Code,
    kept_signs,
)


def native_data(group: ExtraspecialGroup | Class2Group, subgroup: Any) -> dict[str, Any]:
    if isinstance(group, Class2Group):
        return class2_data(group, subgroup)
    generators = None if subgroup is None else subgroup.generator_matrix.tolist()
    data = {
        "version": migrations.version_of(migrations.SUBGROUP),
        "p": group.p,
        "n": group.n,
        "kind": group.kind,
        "generators": generators,
    }
    signs = kept_signs(subgroup)
    if signs is not None:
        data["signs"] = signs.tolist()
    if isinstance(subgroup, LinearCode) and (over := field_of(subgroup)):
        own = {"order": over.order, "polynomial": over.polynomial}
        data["field"] = own | {"rows": field_rows(subgroup).tolist()}
    return data | ({"code": True} if isinstance(subgroup, Code) else {})
