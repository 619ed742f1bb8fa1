"""From noisy counts to a result, and running a job on a device until that is decided."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._base.errors import InputError
from .._decoding.decode import checked_against_f, decode, is_certain
from .._decoding.members import established, in_view_of
from .._decoding.states import SHARP
from .._decoding.verdict import MANY_COMPARISONS, RISK, About, StateMember, shots_needed
from .._engines.shots import Shots
from .._experiments.experiment import RowExperiment
from .._experiments.manifest import Manifest, experiment_of
from .._experiments.round_outcomes import NO_JOB
from .._hardware.session import FIRST_RUN, Session, SessionOptions
from .._hardware.simulated import Runner, runner_for
from .._oracles.oracle import ClassicalQueries, Oracle, function_of
from ..methods._table import METHODS, Method, method_named
from .result import Result, StateResult
from .rounds import round_circuit

_NEEDS_SIGNS = "the rounds give S_H; for p = 2 its signs need the abelian stage, or f"
_NEEDS_PHASES = "rounds of one copy give S_H; its phases need the abelian stage, or f"
_NEEDS_STATE_SIGNS = "the copies give them only up to signs, which need a second job"
_UNCALIBRATED = "this job has no calibrations, so the expectations are not corrected for readout"


def distrust_of(manifest: Manifest) -> str:
    lost = "the job lost its barriers, so a compiler may have emptied its controls"
    return "" if manifest.has_barriers else lost


def _caveats(manifest: Manifest, distrust: str) -> tuple[str, ...]:
    advice = "If you know that they ran as written, give trust_controls (--trust-controls)"
    notes = [f"{distrust}. {advice}"] if distrust else []
    if experiment_of(manifest).of_state and not manifest.calibrations:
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
    if distrust:
        verdict = replace(verdict, is_controlled=False)
    if classical is not None:
        verdict = checked_against_f(verdict, classical)
    experiment = experiment_of(manifest)
    evidence = in_view_of(verdict.first(About.ANSWER, About.SOUNDNESS), verdict.evidence)
    result = (StateResult if experiment.of_state else Result)(
        manifest.group,
        subgroup=None,
        verified=False,
        # A control uses the oracle and its inverse.
        quantum_queries=(evidence.shots + 2 * evidence.controls) * manifest.copies,
        classical_queries=classical.count if classical else 0,
        engine=engine,
        samples=verdict.samples,
        reason=verdict.reason,
        evidence=evidence,
        notes=_caveats(manifest, distrust),
        members=established(verdict, classical),
    )
    if isinstance(result, StateResult):
        copies = result.copies if isinstance(experiment, RowExperiment) else 0
        result = replace(
            result, copies_to_find=copies, below_one=verdict.below_one, undecided=verdict.undecided
        )
    if verdict.objection:
        doubts = verdict.standing_doubts(has_f=classical is not None)
        return replace(result, shots_needed=shots_needed(doubts, sum(part.total for part in parts)))
    result = replace(result, notes=(*verdict.notes, *result.notes))
    if verdict.subgroup is None:
        needed = _NEEDS_SIGNS if manifest.group.p == 2 else _NEEDS_PHASES
        return replace(
            result,
            reason=_NEEDS_STATE_SIGNS if experiment.of_state else needed,
            span=tuple(map(tuple, np.asarray(verdict.span).tolist())),
            span_is_complete=verdict.is_controlled,
        )
    if isinstance(result, StateResult):
        result = replace(
            result,
            expectations=tuple(member.expectation for member in verdict.members),
            tolerance=verdict.tolerance,
        )
    verified, risk = classical is not None, RISK if verdict.is_controlled else None
    if verified and is_certain(verdict.subgroup):
        risk = 0.0
    found = replace(result, subgroup=verdict.subgroup, verified=verified)
    return replace(found, complete=risk is not None, risk=risk)


def _is_sharp(result: Result) -> bool:
    """A coherent error can lift 0.71 part of the way to 1, which further shots may still show."""
    measured = (member for member in result.members if isinstance(member, StateMember))
    # The job that reads the signs has no samples, and its members were judged before.
    return not result.samples.num_rounds or all(
        m.ideal - MANY_COMPARISONS * m.ideal_error > SHARP for m in measured
    )


def run_until_decided(
    circuit: QuantumCircuit,
    name: str,
    runner: Runner,
    rng: np.random.Generator,
    options: SessionOptions,
    classical: ClassicalQueries | None = None,
) -> tuple[Result, Session]:
    """Decode after each run of a circuit's job. Any span in it must be known to be complete."""
    session = Session(circuit, name, runner, int(rng.integers(2**62)), options)
    for manifest, parts in session.counts():
        distrust = "" if options.trust_controls else distrust_of(manifest)
        known = replace(manifest, span_is_complete=True)
        result = conclude(known, parts, classical, runner.name_for(circuit), distrust)
        if (result.complete or result.span or (result.subgroup and distrust)) and _is_sharp(result):
            break
    if result.subgroup and not result.complete and not distrust:
        reason = "the saved counts have no controls, and the budget leaves no shots for a job"
        result = replace(
            result, subgroup=None, verified=False, reason=reason, shots_needed=FIRST_RUN
        )
    notes = (*result.notes, *runner.notes)
    return replace(result, quantum_queries=session.queries, notes=notes), session


def job_method(method: Any) -> Method:
    """The others keep a copy waiting while a computer chooses the next circuit."""
    if (chosen := method_named(method)).must_choose:
        others = " or ".join(repr(name) for name, other in METHODS.items() if other.has_job)
        raise InputError(
            f"method {chosen.name!r} {NO_JOB}. Run round_circuit(oracle, method={chosen.name!r}, "
            f"dynamic=True) and give its counts to recover, or take {others}"
        )
    return method_named(method, "for a job or a device", lambda other: other.has_job)


def device_round(
    oracle: Oracle, method: Method, runner: Runner | None, copies: int, dynamic: bool | None
) -> QuantumCircuit:
    """Return a method's round, in the form that suits a runner, if there is one."""
    if method.copies == 1:
        copies = 1
    elif method.must_choose and copies == 1:
        dynamic = False
    elif runner is not None:
        dynamic = runner.is_dynamic(True if method.must_choose and dynamic is None else dynamic)
    if runner is not None:
        runner.require_room(oracle)
    return round_circuit(oracle, method=method.name, copies=copies, dynamic=bool(dynamic))


def solve_on_device(
    oracle: Oracle,
    method: Any,
    engine: Any,
    noise: Any,
    dynamic: bool | None,
    rng: np.random.Generator,
    options: SessionOptions,
) -> Result:
    classical, runner = ClassicalQueries(oracle), runner_for(engine, noise, rng)
    circuit = device_round(
        oracle, job_method(method), runner, 1 if classical.has_center else 2, dynamic
    )
    name = function_of(oracle).gate("auto", discarded=False).saved_name
    return run_until_decided(circuit, name, runner, rng, options, classical)[0]
