"""The entry point, and its two jobs on a device."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError
from .._base.files import as_path
from .._experiments.manifest import JobManifest, Manifest
from .._experiments.states import StateGate, copies_circuit, signs_circuit, state_gate
from .._hardware.choices import runner_for
from .._hardware.session import DEFAULT_BUDGET, Runner, Session, SessionOptions
from .learn_exactly import learn_exactly
from .noisy import conclude
from .state_result import StateResult


def _run(
    circuit: QuantumCircuit,
    state: StateGate,
    runner: Runner,
    rng: np.random.Generator,
    options: SessionOptions,
) -> tuple[StateResult, int]:
    """Run a job until it decides. Return the result and the shots that were spent."""
    session = Session(Manifest.of(circuit), state.name, lambda _: circuit, runner, rng, options)
    for manifest, parts in session.counts():
        if manifest.kind == "state-signs" and isinstance(manifest, JobManifest):
            manifest = replace(manifest, span_is_complete=True)
        result = cast(StateResult, conclude(manifest, parts, None, runner.name))
        if result.subgroup or result.span:
            break
    return replace(result, quantum_queries=session.queries), session.spent


def _learn_on_device(
    state: StateGate, runner: Runner, rng: np.random.Generator, options: SessionOptions
) -> StateResult:
    budget, signs_path = options.budget or DEFAULT_BUDGET, None
    if options.save_counts is not None:
        path = as_path("save_counts", options.save_counts)
        signs_path = path.with_name(f"{path.stem}.signs{path.suffix}")
    is_on_signs = signs_path is not None and signs_path.exists()
    first = replace(
        options,
        budget=budget * 3 // 4 if state.group.p == 2 else budget,
        job_result=None if is_on_signs else options.job_result,
    )
    found, spent = _run(copies_circuit(state), state, runner, rng, first)
    found = replace(found, copies_to_find=found.copies)
    if found.span is None:
        return found
    second = replace(
        options,
        budget=budget - spent,
        save_counts=signs_path,
        job_result=options.job_result if is_on_signs else None,
    )
    signed, _ = _run(signs_circuit(state, found.span), state, runner, rng, second)
    copies = found.copies + signed.copies
    return replace(
        signed, samples=found.samples, quantum_queries=copies, copies_to_find=found.copies
    )


def learn(
    circuit: QuantumCircuit,
    p: int = 2,
    engine: Any = "auto",
    seed: Seed = None,
    *,
    qubits: Iterable[int] | None = None,
    tolerance: float | None = None,
    shots: int | None = None,
    noise: Any = None,
    save_counts: str | os.PathLike[str] | None = None,
    max_shots: int | None = None,
    job_result: Any = None,
    progress: bool = False,
) -> StateResult:
    """Find the stabilizer group of the state that ``circuit`` prepares, from measured copies.

    The state may be any state on digits of GF(p). ``qubits`` picks some of the circuit's qubits, in
    order, and the others are traced out. Final measurements and barriers are dropped.

    ``engine`` is "stabilizer" (for Clifford circuits), "aer" or "auto". An operator then counts as
    a stabilizer if its expectation is within ``tolerance`` of 1, by default 0.01.

    It may also be a sampler or a backend, which runs jobs with pads and controls within a budget
    of ``shots``, by default 8,192. The noise then sets the tolerance. The other options are those
    of :func:`solve`.

    >>> bell = QuantumCircuit(2)
    >>> _ = bell.x(1), bell.h(0), bell.cx(0, 1)
    >>> learn(bell, seed=1).stabilizers
    ['+XX', '-ZZ']
    """
    state, notes = state_gate(circuit, p, qubits)
    rng = np.random.default_rng(checks.generator(seed).integers(2**62))
    if isinstance(engine, str) and noise is None:
        if any(option is not None for option in (shots, save_counts, max_shots, job_result)):
            raise InputError(
                f"shots, save_counts, max_shots and job_result need a sampler or a backend "
                f"as engine, or noise, not {engine!r} alone"
            )
        tolerance = checks.real("tolerance", 0.01 if tolerance is None else tolerance, 1e-4, 0.2)
        result = learn_exactly(state, engine, tolerance, rng, progress)
    else:
        if tolerance is not None:
            raise InputError(
                "tolerance is for noiseless engines; on a device the result gives what was reached"
            )
        budget = shots if shots is None else checks.integer("shots", shots, low=256)
        cap = max_shots if max_shots is None else checks.integer("max_shots", max_shots, low=1)
        options = SessionOptions(budget, cap, save_counts, job_result, progress)
        result = _learn_on_device(state, runner_for(engine, noise, rng), rng, options)
    return replace(result, notes=(*notes, *result.notes))
