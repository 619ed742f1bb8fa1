"""From the counts of a manifest's circuits to a verdict, which f can then settle or doubt.

Each decoder estimates the noise, finds its best answer, and runs a list of checks on the findings.
A check is a function that yields doubts, and of several doubts the first is reported.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ...groups import coordinates, field
from ...groups.field import Array
from ...groups.group import Subgroup, room_above
from ...methods.outcomes.experiment import SignExperiment
from ...methods.outcomes.large_primes import IndirectRound
from ...methods.outcomes.own_round import OwnRound
from ...methods.outcomes.round_outcomes import LabelledRound
from ...oracles.oracle import ClassicalQueries
from ...simulate.shots import Shots
from ...solver.abelian_stage import AbelianStage
from ...solver.null_space import null_space
from ..manifest import Manifest
from .controls import Controls
from .job_checks import decode_subgroup
from .measured import Measured
from .mishandling import better_orders, common_factor, other_manifest
from .own_round import decode_own_round
from .plain import decode_round
from .plain_branch import decode_branch
from .search import outside
from .signs import decode_signs
from .state_checks import decode_stabilizers
from .verdict import About, Doubt, Verdict

# Beyond this p, trying every phase would take minutes, and the abelian stage has to find them.
_MOST_PHASES = 2**16
# Asking f about more elements than this would take longer than a job, which settles them all.
_MOST_RIVALS = 2**14
_RIVALS_AT_ONCE = 2**10
_REFUTED = Doubt(About.SOUNDNESS, "the counts point to a subgroup on which f is not constant")
_LEFT_OUT = Doubt(About.COMPLETENESS, "f is constant on an element that the counts leave out")


def _as_given(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    """A job of any kind is decoded alike. Plain counts need rules that know their registers."""
    experiment = manifest.experiment
    measured = Measured.of(manifest, parts)
    controls = Controls(manifest, parts) if manifest.pads else None
    if isinstance(experiment, OwnRound):
        return decode_own_round(measured, controls, by_f)
    if controls:
        if isinstance(experiment, SignExperiment):
            return decode_signs(measured.thinned(), controls)
        if experiment.of_state:
            return decode_stabilizers(measured, controls)
        return decode_subgroup(measured, controls, by_f)
    if isinstance(experiment, LabelledRound):
        return decode_round(measured, by_f)
    if isinstance(experiment, AbelianStage):
        return decode_signs(measured.thinned(), None)
    raise InputError("copies of a state are decoded only as a job; make one with learning_job")


def _same_answer(first: Verdict, second: Verdict) -> bool:
    return first.subgroup == second.subgroup and np.array_equal(first.span, second.span)  # type: ignore[arg-type]


def _in_best_order(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    if isinstance(manifest.experiment, IndirectRound):
        return decode_branch(manifest, parts, by_f)
    verdict = _as_given(manifest, parts, by_f)
    checkable = Measured.of(manifest, parts, controls=bool(manifest.pads)).thinned()
    others = [
        (order, _as_given(manifest, [part.with_bits_from(order.places) for part in parts], by_f))
        for order in better_orders(checkable)
    ]
    # A dead bit can be moved to where no check sees it, but then the rest makes no sense.
    fitting = [(order, other) for order, other in others if not other.objection]
    named = ", or with ".join(order.description for order, _ in fitting or others)
    cause = f"the counts seem to be in another bit order: they fit far better with {named}"
    if any(verdict.objection or not _same_answer(verdict, other) for _, other in fitting):
        best = fitting[0][1]
        # Reordering a dead bit can make plain counts look like those of a normal subgroup.
        is_safe = best.is_controlled or (best.subgroup is not None and not best.subgroup.is_normal)
        if is_safe and all(order.is_far_better and _same_answer(best, v) for order, v in fitting):
            return replace(best, notes=(f"{cause}, so they were read that way",))
        advice = "give that order with bit_order (--bit-order) if it is right"
        return verdict.doubting(Doubt(About.CAUSE, cause), Doubt(About.ANSWER, advice))
    if others and not verdict.first(About.CAUSE):
        return verdict.doubting(Doubt(About.CAUSE, cause))
    if verdict.objection and not manifest.pads:
        return verdict.doubting(*other_manifest(checkable))
    return verdict


def decode(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None = None) -> Verdict:
    """``by_f`` is whether H contains the centre, where f has been asked."""
    # A control or a sign may well have one outcome, whose count is then no sign of scaling.
    telling = [part for part in parts if len(part.counts) > 1]
    if not telling and not isinstance(manifest.experiment, SignExperiment):
        telling = list(parts)
    unit = common_factor(np.concatenate([part.counts for part in telling])) if telling else 1
    if unit == 1:
        return _in_best_order(manifest, parts, by_f)
    parts = [part.with_counts(np.rint(part.counts / unit).astype(np.int64)) for part in parts]
    scaled = (
        f"the counts were scaled or repeated: all are multiples of {unit:.4g}, so they stand for "
        f"{sum(part.total for part in parts)} shots"
    )
    verdict = _in_best_order(manifest, parts, by_f).doubting(Doubt(About.CAUSE, scaled))
    return replace(verdict, notes=(*verdict.notes, scaled))


def is_certain(subgroup: Subgroup) -> bool:
    """Tell whether the checks against f leave no larger subgroup open."""
    return room_above(subgroup) <= (1 if subgroup.contains_center else 0)


def _misses(subgroup: Subgroup, runner_up: Array | None, classical: ClassicalQueries) -> bool:
    """Ask f about the centre, and about the best candidate that was left out."""
    if classical.has_center and not subgroup.contains_center:
        return True
    if subgroup.contains_center and room_above(subgroup) == 1:
        # Only G is larger, so any one element outside settles it.
        width = subgroup.group.num_digits
        outside = field.complement(field.pivots_of(subgroup.generator_matrix), width)
        runner_up = np.eye(1, width, int(outside[0]), dtype=np.int64)
    if runner_up is None:
        return False
    if runner_up.shape[1] % 2 == 0:
        # The rows gave it no phase. With the centre in H, any will do.
        z = np.arange(1 if subgroup.contains_center else min(subgroup.group.p, _MOST_PHASES))
        runner_up = coordinates.with_last(runner_up.repeat(len(z), axis=0), z)
    return bool(classical.in_subgroup(runner_up).any())


def _extensions(subgroup: Subgroup) -> Iterator[Array] | None:
    """Return an element of each subgroup just above this one, unless there are too many. If this
    one lacks the centre, so do they."""
    p = subgroup.group.p
    span = subgroup.projection
    basis = outside(span, p)
    phases = 1
    if not subgroup.contains_center:
        clashes = field.matmul(coordinates.symplectic_dual(span, p), basis.T, p)
        basis = field.matmul(null_space(clashes, p), basis, p)
        phases = p
    if phases * p ** len(basis) > _MOST_RIVALS:
        return None
    factors = field.all_vectors(len(basis), p)[1:]
    # Multiples of an element generate the same subgroup.
    factors = factors[factors[np.arange(len(factors)), field.pivots_of(factors)] == 1]
    return (
        coordinates.with_last(field.matmul(factors[start : start + _RIVALS_AT_ONCE], basis, p), z)
        for start in range(0, len(factors), _RIVALS_AT_ONCE)
        for z in range(phases)
    )


def _phases(span: Array, p: int, classical: ClassicalQueries) -> Array:
    """Try each z but the last. That takes fewer queries than the rows did, and no further job."""
    z = np.zeros(len(span), dtype=np.int64)
    open_ = np.arange(len(span))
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
    subgroup = verdict.subgroup
    incomplete = verdict.first(About.COMPLETENESS)
    if subgroup is None:
        group = verdict.samples.group
        span = np.asarray(verdict.span)
        if group.p > _MOST_PHASES:
            return verdict
        subgroup = Subgroup(group, span, _phases(span, group.p, classical))
    verdict = replace(verdict, subgroup=subgroup)
    is_open = not is_certain(subgroup)
    larger = _extensions(subgroup) if verdict.is_bare and is_open else None
    if incomplete and is_open and larger is None:
        return verdict.doubting(incomplete)
    if not classical.in_subgroup(subgroup.generator_matrix).all():
        return verdict.doubting(verdict.first(About.SOUNDNESS) or _REFUTED)
    if _misses(subgroup, verdict.runner_up, classical):
        return verdict.doubting(incomplete or _LEFT_OUT)
    if larger is not None:
        if any(classical.in_subgroup(elements).any() for elements in larger):
            return verdict.doubting(incomplete or _LEFT_OUT)
        return replace(verdict, span=None, doubts=(), is_exhausted=True)
    rival = verdict.rival
    if rival and rival.about is About.COMPLETENESS and is_open:
        extensions = _extensions(subgroup)
        if extensions is None:
            advice = "There are too many larger subgroups to ask f about"
            return verdict.doubting(rival._replace(reason=f"{rival.reason}. {advice}"))
        if any(classical.in_subgroup(elements).any() for elements in extensions):
            return verdict.doubting(_LEFT_OUT)
    return replace(verdict, span=None, doubts=())


def without_f(verdict: Verdict) -> Verdict:
    """Withhold an answer that has a rival."""
    rival = verdict.rival
    if rival is None or verdict.objection:
        return verdict
    advice = "Give the oracle to let f decide"
    return verdict.doubting(rival._replace(reason=f"{rival.reason}. {advice}"))
