"""Running a job on a device until its counts decide."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..gates.digest import digest_of
from ..gates.steps import Step, steps_of
from ..interop.results.saved_run import load_saved_run
from ..methods.round_circuit import qudit_round
from ..methods.table import Method, method_named
from ..oracles.oracle import ClassicalQueries, Oracle
from ..qudits import QuditCircuit
from ..simulate.engines import on_the_quicker_engine
from ..solver.result import Result, for_oracle
from ..solver.solve import engine_for
from .conclusion import conclude, distrust_of
from .decoder.pair_evidence import growth_to_see_pairs
from .decoder.rivals import UNTRUSTED
from .decoder.state_checks import SHARP
from .decoder.verdict import MANY_COMPARISONS, Evidence, StateMember
from .device import Device
from .noisy_rows import solve_under_readout_noise
from .rehearsal.noise_argument import NoisyEngine, ReadoutNoise, Runner, read_noise, runner_for
from .session import FIRST_RUN, Session, SessionOptions, saving

# With just the shots that decided once, a run would decide about half of the time.
_MARGIN = 2
# An estimate of more than this many times the shots rests on a signal that chance could give.
_MOST_GROWTH = 16

_NOT_FOR_PAIRS = (
    "the shots to ask for are not expected to show the two-copy measurement. To measure its signal "
    "more closely, give sample_counts a hardware_job and more shots"
)


def _is_sharp(result: Result) -> bool:
    """A coherent error can lift 0.71 part of the way to 1, which further shots may still show."""
    measured = (member for member in result.members if isinstance(member, StateMember))
    # The job that reads the signs has no samples, and its members were judged before.
    return not result.samples.num_rounds or all(
        m.ideal - MANY_COMPARISONS * m.ideal_error > SHARP for m in measured
    )


def _growth_for_answer(result: Result) -> float | None:
    """Return how many times a rehearsal's shots a device should get, if it can tell."""
    evidence = cast(Evidence, result.evidence)
    growth = 1.0
    if not (result.subgroup or result.span):
        growth += (result.shots_needed or math.inf) / max(1, evidence.shots + evidence.controls)
    return _MARGIN * growth if growth <= _MOST_GROWTH else None


def _growth_for_pairs(evidence: Evidence) -> float | None:
    growth = None if evidence.pair_signal is None else growth_to_see_pairs(evidence)
    return growth and _MARGIN * max(1, growth)


def run_until_decided(
    forms: Sequence[QuantumCircuit],
    name: str,
    runner: Runner,
    rng: np.random.Generator,
    options: SessionOptions,
    classical: ClassicalQueries | None = None,
) -> tuple[Result, Session]:
    """Decode after each run of a circuit's job. Any span in it must be known to be complete."""
    session = Session(forms, name, runner, int(rng.integers(2**62)), options)
    for manifest, parts in session.counts():
        distrust = "" if options.trust_controls else distrust_of(manifest)
        known = replace(manifest, span_is_complete=True)
        result = conclude(known, parts, classical, runner.name_for(forms[0]), distrust)
        # No further shots make up for controls that are not trusted.
        lacks_only_trust = distrust and (result.subgroup or UNTRUSTED.reason in result.reason)
        # Nor do they make the answer of a user's round complete.
        is_final = manifest.method is not None and result.subgroup is not None
        if (result.complete or result.span or lacks_only_trust or is_final) and _is_sharp(result):
            break
    if result.subgroup and not (result.complete or distrust or is_final):
        reason = "the saved counts have no controls, and the budget leaves no shots for a job"
        result = replace(
            result, subgroup=None, verified=False, reason=reason, shots_needed=FIRST_RUN
        )
    notes = (*result.notes, *runner.notes, *session.notes)
    evidence = cast(Evidence, result.evidence)
    for_pairs = _growth_for_pairs(evidence)
    requests = session.requests(_growth_for_answer(result), for_pairs)
    if requests and evidence.pair_signal is not None and for_pairs is None:
        notes += (_NOT_FOR_PAIRS,)
    return replace(result, quantum_queries=session.queries, notes=notes, requests=requests), session


def job_method(method: Any) -> Method:
    """The others keep a copy waiting while a computer chooses the next circuit."""
    return method_named(
        method, "for a job, a device or noisy gates", lambda other: bool(other.job_forms)
    )


def _forms_to_try(method: Method, runner: Runner | None, dynamic: bool | None) -> list[bool]:
    """Return whether each is dynamic."""
    if dynamic and runner and True in method.job_forms and (lack := runner.obstacle_to_dynamic()):
        raise InputError(f"dynamic=True needs {lack}")
    if dynamic is not None or runner is None:
        return [bool(dynamic)]
    if isinstance(runner, NoisyEngine):
        # Nothing waits there, and only with feed-forward does the paper's round use all its pairs.
        return [method.must_choose]
    forms = [form for form in method.job_forms if runner.takes_dynamic or not form]
    # Each further qubit doubles Aer's work.
    return forms[:1] if runner.runs_on_aer else forms


def device_rounds(
    oracle: Oracle, method: Method, runner: Runner | None, copies: int, dynamic: bool | None
) -> list[QuantumCircuit]:
    """Return the forms of a method's round among which a runner may choose."""
    oracle.require_extraspecial()
    copies = checks.integer("copies", copies, 1, 2)
    copies = copies if method.own_rows else min(copies, method.copies)
    forms = _forms_to_try(method, runner, False if method.must_choose and copies == 1 else dynamic)
    if runner is not None:
        runner.require_room(oracle)
    return [_job_round(oracle, method, runner, copies, form) for form in forms]


def _job_round(
    oracle: Oracle, method: Method, runner: Runner | None, copies: int, dynamic: bool
) -> QuantumCircuit:
    if hasattr(method.parts, "job_round"):
        on_digits = method.parts.job_round(oracle, copies, dynamic)
    else:
        on_digits = qudit_round(
            oracle,
            method=method.round if method.own_rows else method.name,
            copies=copies,
            dynamic=dynamic,
        )
    circuit = on_digits.to_qiskit()
    has_own_choices = method.own_rows and circuit.has_control_flow_op()
    if has_own_choices and runner and (lack := runner.obstacle_to_dynamic()):
        raise InputError(f"the round {method.name!r} has choices, and so needs {lack}")
    if isinstance(runner, Device) and runner.must_reuse_qubits(circuit):
        tape = on_digits.tape
        return QuditCircuit.of_tape(
            replace(tape, form=tape.form._replace(reuses_qubits=True))
        ).to_qiskit()
    return circuit


def device_round(
    oracle: Oracle, method: Method, runner: Runner | None, copies: int, dynamic: bool | None
) -> QuantumCircuit:
    forms = device_rounds(oracle, method, runner, copies, dynamic)
    return runner.best_of(forms) if runner else forms[0]


def _digest_of_round(circuit: QuantumCircuit) -> str:
    """An edited round may keep its name and its registers, but must not join a saved run."""
    steps = list[Step]()
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.is_control_flow():
            parts = steps_of(step.operation.blocks[0], wires)
            steps += [(gate, [step.operation.condition[1], *on]) for gate, on in parts]
        else:
            steps.append((step.operation, wires))
    return digest_of(steps)


def solve_on_device(
    oracle: Oracle,
    method: Any,
    engine: Any,
    noise: Any,
    *,
    rng: np.random.Generator,
    dynamic: bool | None,
    decoupling: bool,
    **for_session: Any,
) -> Result:
    """The arguments are those of ``solve``."""
    oracle.require_extraspecial()
    options = SessionOptions.of(**for_session)
    rng = checks.own_generator(rng)
    chosen = method_named(method)
    is_generator = chosen.is_quantum and not chosen.job_forms and isinstance(engine, str)
    if is_generator and isinstance(model := read_noise(noise), ReadoutNoise):
        if dynamic is not None or options.path or options.job_result is not None:
            raise InputError(
                f"dynamic, save_counts and job_result need a job, which {chosen.name!r} has not"
            )
        name = engine_for(chosen, oracle.queried_group, engine, oracle.function.is_clifford)
        limits = options.budget, options.progress
        solve = partial(solve_under_readout_noise, oracle, chosen, model, rng, *limits)
        return on_the_quicker_engine(solve, name, engine == "auto")
    runner = runner_for(engine, noise, rng, decoupling)
    if options.path and options.path.is_file():
        oracle = oracle.as_run_on(load_saved_run(options.path).manifest.group)
    classical = ClassicalQueries(oracle)
    chosen = job_method(method)
    forms = device_rounds(oracle, chosen, runner, 1 if classical.has_center else 2, dynamic)
    name = oracle.function.gate("auto", discarded=False).name
    if chosen.own_rows:
        name += f"_in_{_digest_of_round(forms[0])}"
    with saving(options, runner, name, chosen.name, dynamic) as with_file:
        result, _ = run_until_decided(forms, name, runner, rng, with_file, classical)
    return for_oracle(replace(result, method=chosen.name), oracle)
