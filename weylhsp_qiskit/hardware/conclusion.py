"""From noisy counts to a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..methods.outcomes.experiment import Experiment, RowExperiment
from ..oracles.oracle import ClassicalQueries
from ..simulate.shots import Shots
from ..solver.result import Result
from ..states.state_result import StateResult
from .decoder.decode import checked_against_f, decode, is_certain, without_f
from .decoder.members import LIKE_RANDOM_BITS, established
from .decoder.pair_evidence import in_view_of
from .decoder.rivals import rival_of_untrusted_job
from .decoder.verdict import RISK, About, Verdict, shots_needed
from .manifest import Manifest
from .noisy_result import BareResult, NoisyResult

_NEEDS_SIGNS = "the rounds give S_H; for p = 2 its signs need the abelian stage, or f"
_NEEDS_PHASES = "the rows give S_H; its phases need the abelian stage, or f"
_NEEDS_STATE_SIGNS = "the copies give them only up to signs, which need a second job"
_UNCALIBRATED = "this job has no calibrations, so the expectations are not corrected for readout"


def distrust_of(manifest: Manifest) -> str:
    lost = "the job lost its barriers, so a compiler may have emptied its controls"
    return "" if manifest.has_barriers else lost


def _caveats(manifest: Manifest, distrust: str) -> tuple[str, ...]:
    advice = "If you know that they ran as written, give trust_controls (--trust-controls)"
    notes = [f"{distrust}. {advice}"] if distrust else []
    if manifest.experiment.of_state and not manifest.calibrations:
        notes.append(_UNCALIBRATED)
    return tuple(notes)


def conclude(
    manifest: Manifest,
    parts: Sequence[Shots],
    classical: ClassicalQueries | None,
    engine: str,
    distrust: str = "",
) -> Result:
    """``distrust`` is the reason, if any, why the controls may not have run as written."""
    verdict = decode(manifest, parts, None if classical is None else classical.has_center)
    experiment = manifest.experiment
    if distrust:
        verdict = replace(verdict, is_controlled=False)
        if isinstance(experiment, RowExperiment) and not experiment.of_state:
            verdict = replace(verdict, rival=rival_of_untrusted_job(verdict))
    # A control uses the oracle and its inverse.
    queries = (verdict.evidence.shots + 2 * verdict.evidence.controls) * manifest.copies
    shots = sum(part.total for part in parts)
    result = result_of(verdict, classical, engine, queries, shots, experiment)
    notes = (*result.notes, *_caveats(manifest, distrust))
    return replace(result, notes=notes, method=manifest.method.name if manifest.method else None)


def result_of(
    verdict: Verdict,
    classical: ClassicalQueries | None,
    engine: str,
    queries: int,
    shots: int | None = None,
    experiment: Experiment | None = None,
) -> Result:
    """Let f check a verdict, if it is at hand. Bare rows have no ``experiment``."""
    group = verdict.samples.group
    of_state = experiment is not None and experiment.of_state
    verdict = without_f(verdict) if classical is None else checked_against_f(verdict, classical)
    evidence = in_view_of(verdict.first(About.ANSWER, About.SOUNDNESS), verdict.evidence)
    result = (StateResult if of_state else BareResult if verdict.is_bare else NoisyResult)(
        group,
        subgroup=None,
        verified=False,
        quantum_queries=queries,
        classical_queries=classical.count if classical else 0,
        engine=engine,
        samples=verdict.samples,
        reason=verdict.reason,
        evidence=evidence,
        members=established(verdict, classical),
    )
    if isinstance(result, StateResult):
        copies = result.copies if isinstance(experiment, RowExperiment) else 0
        result = replace(
            result, copies_to_find=copies, below_one=verdict.below_one, undecided=verdict.undecided
        )
    if verdict.objection:
        doubts = verdict.standing_doubts(has_f=classical is not None)
        further = shots_needed(doubts, shots or max(1, evidence.shots))
        if further or verdict.objection is LIKE_RANDOM_BITS:
            return replace(result, shots_needed=further)
        # The reason must be the one that more shots would leave.
        lasting = max(doubts, key=lambda doubt: doubt.growth)
        return replace(result, reason=verdict.doubting(lasting).reason)
    result = replace(result, notes=verdict.notes)
    if verdict.subgroup is None:
        needed = _NEEDS_SIGNS if group.p == 2 else _NEEDS_PHASES
        return replace(
            result,
            reason=_NEEDS_STATE_SIGNS if of_state else needed,
            span=tuple(map(tuple, np.asarray(verdict.span).tolist())),
            span_is_complete=verdict.is_controlled,
        )
    if isinstance(result, StateResult):
        result = replace(
            result,
            expectations=tuple(member.expectation for member in verdict.members),
            tolerance=verdict.tolerance,
        )
    verified = classical is not None
    risk = RISK if verdict.is_controlled else None
    if verified and (verdict.is_exhausted or is_certain(verdict.subgroup)):
        risk = 0.0
    found = replace(result, subgroup=verdict.subgroup, verified=verified)
    return replace(found, complete=risk is not None, risk=risk)
