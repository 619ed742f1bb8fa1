"""From the counts of a manifest's circuits to a verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._experiments.manifest import STATE_KINDS, BranchManifest, JobManifest, Manifest
from .._experiments.shots import Shots
from .branch import decode_branch
from .controls import Controls
from .reading import Measured
from .rounds import JobDecoder, PlainDecoder
from .signs import decode_signs
from .slips import better_manifest, better_orders, common_unit, dropped_shots, reordered
from .states import decode_state, decode_state_signs
from .verdict import Verdict


def _decoded(
    manifest: Manifest, parts: Sequence[Shots], known_center: bool | None
) -> tuple[Verdict, Measured, Callable[[Measured], int]]:
    """Also return the shots that could show another bit order, and how to count their failures."""
    controls = Controls(manifest, parts) if isinstance(manifest, JobManifest) else None
    rounds = [i for i in range(len(parts)) if i not in getattr(manifest, "controls", ())]
    seen = Measured.of(manifest, parts, rounds)
    if manifest.kind in STATE_KINDS:
        if controls is None:
            raise InputError(
                "copies of a state are decoded only as a job; make one with learning_job"
            )
        verdict = (
            decode_state(seen, controls)
            if manifest.kind == "state"
            else decode_state_signs(seen.thinned(), controls)
        )
    elif manifest.kind == "abelian-stage":
        verdict = decode_signs(seen.thinned(), controls)
    elif controls:
        verdict = JobDecoder(seen, controls, known_center).verdict()
    else:
        decoder = PlainDecoder(seen, known_center)
        verdict, seen = decoder.verdict(), decoder.seen
    if controls:
        return verdict, controls.measured, controls.failures
    return verdict, seen.thinned(), dropped_shots


def _same_answer(first: Verdict, second: Verdict) -> bool:
    return first.subgroup == second.subgroup and np.array_equal(first.span, second.span)  # type: ignore[arg-type]


def _with_slips(manifest: Manifest, parts: Sequence[Shots], known_center: bool | None) -> Verdict:
    if isinstance(manifest, BranchManifest):
        return decode_branch(manifest, parts[0], known_center)
    verdict, seen, failures = _decoded(manifest, parts, known_center)
    orders = better_orders(seen, failures)
    others = {
        name: _decoded(manifest, [reordered(part, order) for part in parts], known_center)[0]
        for name, (order, _) in orders.items()
    }
    # A dead bit can be moved to where no check sees it, but then the rest makes no sense.
    fitting = {name: other for name, other in others.items() if other.is_sure}
    cause = (
        "the counts seem to be in another bit order: they fit far better with "
        + ", or with ".join(fitting or others)
    )
    answers = list(fitting.values())
    if answers and not (verdict.is_sure and all(_same_answer(verdict, a) for a in answers)):
        # Reordering a dead bit can make plain counts look like those of a normal subgroup.
        best = answers[0]
        is_safe = best.is_controlled or (best.subgroup is not None and not best.subgroup.is_normal)
        if is_safe and all(
            orders[name][1] and _same_answer(best, fitting[name]) for name in fitting
        ):
            return replace(best, notes=(f"{cause}, so they were read that way",))
        reason = "give that order with bit_order (--bit-order) if it is right"
        return replace(
            verdict, subgroup=None, span=None, unsound=reason, incomplete="", cause=cause
        )
    if others and not verdict.cause:
        return replace(verdict, cause=cause)
    if not verdict.is_sure and not isinstance(manifest, JobManifest):
        return replace(verdict, cause=better_manifest(seen) or verdict.cause)
    return verdict


def decode(manifest: Manifest, parts: Sequence[Shots], known_center: bool | None = None) -> Verdict:
    """``known_center`` is whether H contains the centre, where f has been asked."""
    unit = common_unit(np.concatenate([part.counts for part in parts]))
    if unit == 1:
        return _with_slips(manifest, parts, known_center)
    parts = [part.with_counts(np.rint(part.counts / unit).astype(np.int64)) for part in parts]
    verdict = _with_slips(manifest, parts, known_center)
    scaled = (
        f"the counts were scaled or repeated: all are multiples of {unit:.4g}, so they stand for "
        f"{sum(part.total for part in parts)} shots"
    )
    return replace(verdict, cause=scaled, notes=(*verdict.notes, scaled))
