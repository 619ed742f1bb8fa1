"""The members that a verdict has established, even where it leaves H open."""

from __future__ import annotations

import numpy as np

from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .._stabilizers.code import as_code, count_ys, light_checks, printed_as
from .verdict import About, Member, Verdict


def _z_of(subgroup: Subgroup, vectors: Array) -> Array:
    """Return a z that puts each vector of S_H in H. The zero vector stands for the centre."""
    if subgroup.contains_center or not len(vectors):
        return np.asarray(~vectors.any(axis=1), dtype=np.int64)
    phases = np.asarray(light_checks(printed_as(as_code(subgroup), vectors))[1])
    return (phases + count_ys(vectors) // 2) % 2 if subgroup.group.p == 2 else phases


def established(verdict: Verdict, classical: ClassicalQueries | None) -> tuple[Member, ...]:
    """With f, it has the last word. Without it, a doubted member stands only on a job's pads."""
    if verdict.support is None:
        return () if verdict.first(About.ANSWER) else verdict.members
    vectors, signal, error, stands = verdict.support
    z = None if verdict.subgroup is None else _z_of(verdict.subgroup, vectors)
    if not verdict.objection:
        stands = np.ones_like(stands)
    elif classical and z is not None:
        stands = classical.in_subgroup(coordinates.with_last(vectors, z)) if len(z) else stands
    elif verdict.first(About.ANSWER) or not verdict.evidence.controls:
        return ()
    elif verdict.first(About.SOUNDNESS, About.CAUSE):
        z = None
    x, y = (half.tolist() for half in coordinates.halves(vectors))
    figures = np.column_stack([signal, error]).round(4).tolist()
    return tuple(
        Member(tuple(x[i]), tuple(y[i]), None if z is None else int(z[i]), None, *figures[i])
        for i in np.flatnonzero(stands)
    )
