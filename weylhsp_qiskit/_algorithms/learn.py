"""The entry point, and its two jobs on a device."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError, LimitError
from .._circuits.state import TOLERANCE, SavedState, StateGate, read_state
from .._experiments.state import copies_circuit
from .._experiments.state_signs import signs_circuit
from .._hardware.session import SessionOptions
from .._hardware.simulated import Runner, runner_for
from .._io.counts.saved_run import load_saved_run
from .learn_exactly import learn_exactly
from .noisy import run_until_decided
from .state_result import StateResult

if TYPE_CHECKING:
    import stim
    from qiskit.circuit import QuantumCircuit
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2
    from qiskit.quantum_info import Clifford, StabilizerState, Statevector
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel

    from .._base.files import PathLike

# The signs need far fewer shots than the group, so a quarter of the budget is left for them.
_SHARE_TO_FIND = 3 / 4
# Each of a job's circuits, and of the signs' job after it, needs a few shots.
_LEAST_SHOTS = 256
# The copies grow as 1/tolerance. Not far above the largest, listed operators need not commute.
_TOLERANCES = 1e-4, 0.2


def _saved_state(path: Path | None) -> SavedState | None:
    if path is None or not path.is_file():
        return None
    saved = load_saved_run(path)
    return SavedState(saved.oracle, saved.manifest.group.n * saved.manifest.group.qubits_per_digit)


def _learn_on_device(
    state: StateGate, runner: Runner, rng: np.random.Generator, options: SessionOptions
) -> StateResult:
    """For p = 2 a second job reads the signs, and is saved beside the first."""
    path, for_signs = options.path, options
    if path:
        for_signs = replace(options, path=path.with_name(f"{path.stem}.signs{path.suffix}"))
    if for_signs.path and for_signs.path.exists():
        options = replace(options, job_result=None)
    else:
        for_signs = replace(for_signs, job_result=None)
    if state.group.p == 2:
        options = replace(options, budget=int(_SHARE_TO_FIND * options.budget))
    result, first = run_until_decided(copies_circuit(state), state.name, runner, rng, options)
    if result.span is not None:
        circuit, left = signs_circuit(state, result.span), for_signs.budget - first.spent
        signed, second = run_until_decided(
            circuit, state.name, runner, first.rng, replace(for_signs, budget=left)
        )
        result = replace(
            cast(StateResult, signed),
            samples=result.samples,
            quantum_queries=first.queries + second.queries,
            members=signed.members or result.members,
            below_one=cast(StateResult, result).below_one,
        )
    return replace(cast(StateResult, result), copies_to_find=first.queries)


def learn(
    circuit: QuantumCircuit | stim.Circuit | Clifford | StabilizerState | Statevector | PathLike,
    p: int = 2,
    engine: str | BackendV2 | BaseSamplerV2 = "auto",
    seed: Seed = None,
    *,
    qubits: Iterable[int] | None = None,
    tolerance: float | None = None,
    shots: int | None = None,
    noise: float | PathLike | BackendV2 | Target | NoiseModel | None = None,
    save_counts: str | os.PathLike[str] | None = None,
    max_shots: int | None = None,
    job_result: Any = None,
    progress: bool = False,
    trust_controls: bool = False,
) -> StateResult:
    """Find the stabilizer group of the state that ``circuit`` prepares, from measured copies.

    Args:
        circuit: Prepares any state on digits of GF(p) from |0>. It is a QuantumCircuit, a
            ``stim.Circuit``, a Clifford, a StabilizerState, a Statevector, or the path of an
            OpenQASM, QPY or Stim file. Its final measurements and its barriers are dropped. If it
            measures or resets earlier, the state is the average over the outcomes.
        p: The prime.
        engine: "stabilizer" (for Clifford circuits), "aer" or "auto", or a sampler or a backend,
            which runs jobs with pads and controls.
        seed: The same seed gives the same run.
        qubits: The circuit's qubits that hold the state, in order. The others are traced out. By
            default they are those of a transpiled circuit's layout, and else all, unless a file
            uses only a part of a device. Their numbers are those of the circuit as it is given.
        tolerance: Without noise, nothing further than this from 1 is listed, at a risk of 0.2%. The
            default is 0.01. On a device the noise sets it.
        shots: The budget on a device, by default 8,192.
        noise: As for :func:`solve`.
        save_counts: As for :func:`solve`.
        max_shots: As for :func:`solve`.
        job_result: As for :func:`solve`.
        progress: Whether to show a progress bar.
        trust_controls: As for :func:`recover`.

    Returns:
        The stabilizers, with their measured expectations.

    Raises:
        InputError: If the circuit cannot be read or prepares no state on whole digits, or an option
            does not go with the engine.
        LimitError: If the circuit is past a limit, or the copies are too large for the engine or
            the device.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> bell = QuantumCircuit(2)
        >>> _ = bell.x(1), bell.h(0), bell.cx(0, 1)
        >>> learn(bell, seed=1).stabilizers
        ['+XX', '-ZZ']
    """
    rng, is_exact = checks.own_generator(seed), isinstance(engine, str) and noise is None
    if is_exact and any(o is not None for o in (shots, save_counts, max_shots, job_result)):
        raise InputError(
            f"shots, save_counts, max_shots and job_result need a sampler or a backend "
            f"as engine, or noise, not {engine!r} alone"
        )
    if not is_exact and tolerance is not None:
        raise InputError(
            "tolerance is for noiseless engines; on a device the result gives what was reached"
        )
    tolerance = checks.real(
        "tolerance", TOLERANCE if tolerance is None else tolerance, *_TOLERANCES
    )
    budget = shots if shots is None else checks.integer("shots", shots, low=_LEAST_SHOTS)
    options = SessionOptions.of(
        budget, max_shots, save_counts, job_result, progress, trust_controls
    )
    state = read_state(circuit, p, qubits, tolerance, _saved_state(options.path))
    try:
        if is_exact:
            result = learn_exactly(state.gate, engine, tolerance, rng, progress)
        else:
            result = _learn_on_device(state.gate, runner_for(engine, noise, rng), rng, options)
    except LimitError as error:
        sentences = filter(None, [str(error).removesuffix("."), state.obstacle])
        raise LimitError(". ".join(sentences)) from None
    return replace(result, notes=(*state.notes, *result.notes), qubits=state.qubits)
