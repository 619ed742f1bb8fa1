"""How a subgroup prints. A subclass registers a description of its own."""

from __future__ import annotations

from functools import singledispatch
from typing import TYPE_CHECKING

from .._base.printing import MAX_LINES, Block, on_one_screen, short_digits

if TYPE_CHECKING:
    from .subgroup import Subgroup


@singledispatch
def describe(subgroup: Subgroup) -> Block:
    p, n, d = subgroup.group.p, subgroup.group.n, subgroup.dimension
    if d in (0, 2 * n + 1):
        kind = "the whole group" if d else "trivial"
    else:
        kind = "abelian" if subgroup.is_abelian else "non-abelian"
        kind += ", normal" if subgroup.is_normal else ", not normal"
    lines = [
        f"({short_digits(row[:n])} | {short_digits(row[n:-1])} | {row[-1]})"
        for row in subgroup.generator_matrix[:MAX_LINES]
    ]
    title = f"Subgroup of order {p}^{d} in the group with p={p}, n={n} ({kind})"
    return Block(title, on_one_screen(lines, d))
