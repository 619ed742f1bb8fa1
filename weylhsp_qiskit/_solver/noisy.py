"""Turning a verdict on noisy counts into a result, with a check against f where it is at hand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._decoding.verdict import Verdict
from .._field import Array
from .._oracles.queries import ClassicalQueries
from .._rounds.manifest import Manifest
from .result import Result


def _misses_an_element(
    subgroup: Subgroup, rivals: Array | None, classical: ClassicalQueries
) -> bool:
    """Ask f about the centre and about the best candidates that were left out."""
    if not subgroup.contains_center and classical.has_center():
        return True
    if rivals is None:
        return False
    if classical.in_subgroup(rivals).any():
        return True
    sign_is_open = subgroup.group.p == 2 and not subgroup.contains_center
    return sign_is_open and bool(
        classical.in_subgroup(coordinates.with_last(rivals[:, :-1], 1)).any()
    )


def _checked(verdict: Verdict, classical: ClassicalQueries) -> Verdict:
    group, subgroup = verdict.samples.group, verdict.subgroup or verdict.guess
    if verdict.span is not None:
        # A sign costs one classical query, which is cheaper than another job on a device.
        signs = ~classical.in_subgroup(coordinates.with_last(verdict.span, 0))
        subgroup = Subgroup(group, verdict.span, signs.astype(np.int64))
    if subgroup is None:
        return verdict
    if not classical.in_subgroup(subgroup.generator_matrix).all():
        reason = verdict.reason or "the counts point to a subgroup on which f is not constant"
    elif _misses_an_element(subgroup, verdict.rivals, classical):
        reason = "f is constant on an element that the counts leave out"
    else:
        return replace(verdict, subgroup=subgroup, reason="", span=None)
    return replace(verdict, subgroup=None, reason=reason, span=None)


def conclude(
    verdict: Verdict, manifest: Manifest, classical: ClassicalQueries | None, engine: str
) -> Result:
    if classical is not None:
        verdict = _checked(verdict, classical)
    return Result(
        manifest.group,
        verdict.subgroup,
        verified=classical is not None and verdict.subgroup is not None,
        quantum_queries=verdict.evidence.shots * manifest.copies,
        classical_queries=classical.count if classical else 0,
        engine=engine,
        samples=verdict.samples,
        reason=verdict.reason,
        span=None if verdict.span is None else tuple(map(tuple, verdict.span.tolist())),
        evidence=verdict.evidence,
    )
