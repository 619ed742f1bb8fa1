"""From the counts of a manifest's circuits to a verdict.

Each decoder estimates the noise, finds its best answer, and runs a list of checks on the findings.
A check is a function that yields doubts, and of several doubts the first is reported.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._engines.shots import Shots
from .._experiments.abelian import AbelianStage
from .._experiments.branch import Branch
from .._experiments.experiment import SignExperiment
from .._experiments.manifest import Manifest, experiment_of
from .._experiments.round import Round
from .controls import Controls
from .jobs import decode_subgroup
from .measured import Measured
from .mishandling import better_orders, common_unit, other_manifest
from .plain import decode_round
from .plain_branch import decode_branch
from .signs import decode_signs
from .states import decode_stabilizers
from .verdict import About, Doubt, Verdict


def _as_given(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    """A job of any kind is decoded alike. Plain counts need rules that know their registers."""
    experiment, measured = experiment_of(manifest), Measured.of(manifest, parts)
    if manifest.pads:
        controls = Controls(manifest, parts)
        if isinstance(experiment, SignExperiment):
            return decode_signs(measured.thinned(), controls)
        if experiment.of_state:
            return decode_stabilizers(measured, controls)
        return decode_subgroup(measured, controls, by_f)
    if isinstance(experiment, Round):
        return decode_round(measured, by_f)
    if isinstance(experiment, AbelianStage):
        return decode_signs(measured.thinned(), None)
    raise InputError("copies of a state are decoded only as a job; make one with learning_job")


def _same_answer(first: Verdict, second: Verdict) -> bool:
    return first.subgroup == second.subgroup and np.array_equal(first.span, second.span)  # type: ignore[arg-type]


def _in_best_order(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    if isinstance(experiment_of(manifest), Branch):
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
    if not telling and not isinstance(experiment_of(manifest), SignExperiment):
        telling = list(parts)
    unit = common_unit(np.concatenate([part.counts for part in telling])) if telling else 1
    if unit == 1:
        return _in_best_order(manifest, parts, by_f)
    parts = [part.with_counts(np.rint(part.counts / unit).astype(np.int64)) for part in parts]
    scaled = (
        f"the counts were scaled or repeated: all are multiples of {unit:.4g}, so they stand for "
        f"{sum(part.total for part in parts)} shots"
    )
    verdict = _in_best_order(manifest, parts, by_f).doubting(Doubt(About.CAUSE, scaled))
    return replace(verdict, notes=(*verdict.notes, scaled))
