"""Checking a verdict against f, which settles some doubts and can raise others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .verdict import About, Doubt, Verdict

# Beyond this p, trying every phase would take minutes, and the abelian stage has to find them.
_MOST_PHASES = 2**16
_REFUTED = Doubt(About.SOUNDNESS, "the counts point to a subgroup on which f is not constant")
_LEFT_OUT = Doubt(About.COMPLETENESS, "f is constant on an element that the counts leave out")


def _room_above(subgroup: Subgroup) -> int:
    """Count the generators that a larger H could add, given whether it contains the centre."""
    group = subgroup.group
    return (group.num_digits if subgroup.contains_center else group.n) - subgroup.dimension


def is_certain(subgroup: Subgroup) -> bool:
    """Tell whether the checks against f leave no larger subgroup open."""
    return _room_above(subgroup) <= (1 if subgroup.contains_center else 0)


def _misses(subgroup: Subgroup, rival: Array | None, classical: ClassicalQueries) -> bool:
    """Ask f about the centre, and about the best candidate that was left out."""
    if classical.has_center and not subgroup.contains_center:
        return True
    if subgroup.contains_center and _room_above(subgroup) == 1:
        # Only G is larger, so any one element outside settles it.
        width = subgroup.group.num_digits
        outside = field.complement(field.pivots_of(subgroup.generator_matrix), width)
        rival = np.eye(1, width, int(outside[0]), dtype=np.int64)
    if rival is None:
        return False
    if rival.shape[1] % 2 == 0:
        # The rows gave it no phase. With the centre in H, any will do.
        z = np.arange(1 if subgroup.contains_center else min(subgroup.group.p, _MOST_PHASES))
        rival = coordinates.with_last(rival.repeat(len(z), axis=0), z)
    return bool(classical.in_subgroup(rival).any())


def _phases(span: Array, p: int, classical: ClassicalQueries) -> Array:
    """Try each z but the last. That takes fewer queries than the rows did, and no further job."""
    z, open_ = np.zeros(len(span), dtype=np.int64), np.arange(len(span))
    for value in range(p - 1):
        open_ = open_[~classical.in_subgroup(coordinates.with_last(span[open_], value))]
        z[open_] += 1
        if not len(open_):
            break
    return z


def checked_against_f(verdict: Verdict, classical: ClassicalQueries) -> Verdict:
    """Return a verdict with no doubt, or with the one that f leaves in first place."""
    if fatal := verdict.first(About.ANSWER):
        return verdict.doubting(fatal)
    subgroup, incomplete = verdict.subgroup, verdict.first(About.COMPLETENESS)
    if subgroup is None:
        if verdict.samples.group.p > _MOST_PHASES:
            return verdict
        span = np.asarray(verdict.span)
        subgroup = Subgroup(
            verdict.samples.group, span, _phases(span, verdict.samples.group.p, classical)
        )
    verdict = replace(verdict, subgroup=subgroup)
    if incomplete and not is_certain(subgroup):
        return verdict.doubting(incomplete)
    if not classical.in_subgroup(subgroup.generator_matrix).all():
        return verdict.doubting(verdict.first(About.SOUNDNESS) or _REFUTED)
    if _misses(subgroup, verdict.rival, classical):
        return verdict.doubting(incomplete or _LEFT_OUT)
    return replace(verdict, span=None, doubts=())
