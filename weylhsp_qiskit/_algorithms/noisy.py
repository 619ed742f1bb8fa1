"""Turning noisy counts into a result, with a check against f where it is at hand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._decoding.decode import decode
from .._decoding.significance import RISK
from .._decoding.verdict import Verdict
from .._experiments.manifest import STATE_KINDS, Manifest
from .._experiments.shots import Shots
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .result import Result
from .state_result import StateResult

_NEEDS_SIGNS = "the rounds give S_H; for p = 2 its signs need the abelian stage, or f"
_NEEDS_STATE_SIGNS = "the copies give them only up to signs, which need a second job"
_REFUTED = "the counts point to a subgroup on which f is not constant"
_LEFT_OUT = "f is constant on an element that the counts leave out"


def _room_above(subgroup: Subgroup) -> int:
    """Count the generators that a larger H could add, given whether it contains the centre."""
    group = subgroup.group
    return (group.num_digits if subgroup.contains_center else group.n) - subgroup.dimension


def _misses(subgroup: Subgroup, rival: Array | None, classical: ClassicalQueries) -> bool:
    """Ask f about the centre, and about the best candidate that was left out."""
    if classical.has_center and not subgroup.contains_center:
        return True
    if subgroup.contains_center and _room_above(subgroup) == 1:
        # Only G is larger, so any one element outside settles it.
        width = subgroup.group.num_digits
        outside = field.complement(field.pivots_of(subgroup.generator_matrix), width)
        rival = np.eye(1, width, int(outside[0]), dtype=np.int64)
    if rival is None or not _room_above(subgroup):
        return False
    if subgroup.group.p == 2 and not subgroup.contains_center:
        rival = np.vstack([rival, coordinates.with_last(rival[:, :-1], 1)])
    return bool(classical.in_subgroup(rival).any())


def _checked(verdict: Verdict, classical: ClassicalQueries) -> tuple[Subgroup | None, str]:
    subgroup = verdict.subgroup
    if verdict.span is not None:
        # A sign costs one classical query, which is cheaper than another job on a device.
        signs = ~classical.in_subgroup(coordinates.with_last(verdict.span, 0))
        subgroup = Subgroup(verdict.samples.group, verdict.span, signs.astype(np.int64))
    if subgroup is None:
        return None, verdict.unsound
    if verdict.incomplete and not _is_certain(subgroup):
        return None, verdict.incomplete
    if not classical.in_subgroup(subgroup.generator_matrix).all():
        return None, verdict.unsound or _REFUTED
    if _misses(subgroup, verdict.rival, classical):
        return None, verdict.incomplete or _LEFT_OUT
    return subgroup, ""


def _is_certain(subgroup: Subgroup) -> bool:
    """Tell whether the checks against f leave no larger subgroup open."""
    return _room_above(subgroup) <= subgroup.contains_center


def conclude(
    manifest: Manifest, parts: Sequence[Shots], classical: ClassicalQueries | None, engine: str
) -> Result:
    verdict = decode(manifest, parts, None if classical is None else classical.has_center)
    span, evidence = None, verdict.evidence
    if classical is not None:
        subgroup, reason = _checked(verdict, classical)
    elif verdict.is_sure:
        subgroup, span, reason = verdict.subgroup, verdict.span, ""
    else:
        subgroup, reason = None, verdict.incomplete or verdict.unsound
    if reason and verdict.cause:
        reason = f"{verdict.cause}; {reason}"
    verified = classical is not None and subgroup is not None
    risk = None
    if subgroup is not None:
        risk = (
            0.0 if verified and _is_certain(subgroup) else RISK if verdict.is_controlled else None
        )
    result = Result(
        manifest.group,
        subgroup,
        verified,
        # A control uses the oracle and its inverse.
        quantum_queries=(evidence.shots + 2 * evidence.controls) * manifest.copies,
        classical_queries=classical.count if classical else 0,
        engine=engine,
        samples=verdict.samples,
        reason=reason if span is None else _NEEDS_SIGNS,
        span=None if span is None else tuple(map(tuple, span.tolist())),
        evidence=evidence,
        complete=risk is not None,
        risk=risk,
        span_is_complete=span is not None and verdict.is_controlled,
        notes=verdict.notes if subgroup or span is not None else (),
    )
    if manifest.kind not in STATE_KINDS:
        return result
    return StateResult(
        **vars(result if span is None else replace(result, reason=_NEEDS_STATE_SIGNS)),
        expectations=verdict.expectations if subgroup else (),
        tolerance=verdict.tolerance if subgroup else None,
        copies_to_find=result.quantum_queries * (manifest.kind == "state"),
    )
