"""Learning a state's stabilizers: without noise, or by two jobs on a device.

Without noise, the null space of the rows always holds the stabilizers. An operator whose
expectation is further than ε from 1 survives a row with probability at most 1 - ε/2, so sampling
goes on until the null space has stood for long enough.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..base import checks
from ..base.checks import Seed
from ..base.errors import InputError, LimitError
from ..base.progress import announce, progress_bar
from ..gates.steps import with_steps
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..groups.stabilizer_code import (
    Code,
    as_code,
    code_subgroup,
    light_checks,
    low_weight_basis,
    pauli_texts,
    printed_as,
)
from ..hardware.decoder.state_checks import state_code
from ..hardware.decoder.verdict import RISK, StateMember, log_tail
from ..hardware.job import in_basis
from ..hardware.rehearsal.noise_argument import Runner, runner_for
from ..hardware.session import SessionOptions, saving
from ..hardware.solve_on_device import run_until_decided
from ..methods.samples import Samples, join_samples
from ..qudits.tape import Outcomes
from ..simulate.engines import Engine
from ..solver.null_space import NullSpace
from .frame_engine import NearCliffordEngine
from .preparation import TOLERANCE, StateGate, read_state
from .state_engines import load_copies, load_state, measure_strings
from .state_experiments import StateCopies, StateSigns, copies_circuit, signs_circuit
from .state_result import StateResult

if TYPE_CHECKING:
    import stim
    from qiskit.circuit import QuantumCircuit
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2
    from qiskit.quantum_info import Clifford, StabilizerState, Statevector
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel

    from ..base.files import PathLike
    from ..qudits import QuditCircuit

# Half of the risk is for an operator that is listed, and half for its sign.
_LOG_RISK_OF_EACH = math.log(RISK / 2)
# Fewer copies than this would give too coarse an expectation.
_LEAST_SIGN_COPIES = 16
# The signs need far fewer shots than the group, so a quarter of the budget is left for them.
_SHARE_TO_FIND = 3 / 4
# Each of a job's circuits, and of the signs' job after it, needs a few shots.
_LEAST_SHOTS = 256
# The copies grow as 1/tolerance. Not far above the largest, listed operators need not commute.
_TOLERANCES = 1e-4, 0.2


def _samples(group: WeylHeisenbergGroup, outcomes: Outcomes) -> Samples:
    """A digit ≥ p refutes each operator that acts on its qudit, so its rows are X and Z there."""
    samples = StateCopies.of(group).samples({k: v % group.p for k, v in outcomes.items()})
    is_invalid = np.any([digits >= group.p for digits in outcomes.values()], axis=0)
    qudits = np.flatnonzero(is_invalid.any(axis=0))
    if not len(qudits):
        return samples
    first = is_invalid[:, qudits].argmax(axis=0)
    units = np.eye(group.num_digits, dtype=np.int64)[[*qudits, *(group.n + qudits)]]
    rows = np.vstack([samples.rows, units])
    rounds = np.concatenate([samples.row_rounds, first, first])
    order = np.argsort(rounds, kind="stable")
    return Samples(group, samples.labels, rows[order], rounds[order], np.ones_like(rounds))


def _sign_copies(signs: int, tolerance: float) -> int:
    """Return enough copies for every majority to be right."""
    level = _LOG_RISK_OF_EACH - math.log(signs)
    return next(
        m for m in count(_LEAST_SIGN_COPIES, 2) if log_tail(m // 2, m, tolerance / 2) <= level
    )


def _null_space(
    engine: Engine, group: WeylHeisenbergGroup, streak: int, on_rounds: Callable[[int], object]
) -> tuple[Array, Samples, int]:
    """Also return the samples, and how many of them it took until the last that told anything."""
    space = NullSpace(group.num_digits, group.p)
    batches = []
    taken = 0
    needed = 0
    while space.dimension and taken < needed + streak:
        # The stabilizers commute, so there are at most n.
        shots = min(engine.batch_size, needed + streak - taken + max(0, space.dimension - group.n))
        batch = _samples(group, engine.sample(shots))
        batches.append(batch)
        overlaps = field.matmul(space.basis(), batch.rows.T, group.p)
        telling = field.row_reduce(overlaps, group.p)[1]
        if len(telling):
            space.add(batch.rows[telling])
            needed = taken + int(batch.row_rounds[telling[-1]]) + 1
        taken += shots
        on_rounds(shots)
    return space.basis(), join_samples(batches), needed


def _sign_outcomes(
    state: StateGate, rows: Array, copies: int, engine: Engine, rng: np.random.Generator
) -> tuple[Array, int]:
    """Measure each row on single copies. Return the outcomes, and the copies that they took."""
    if isinstance(engine, NearCliffordEngine):
        return engine.measure_strings(rows, copies), copies
    if engine.name == "stabilizer":
        return measure_strings(state, rows, copies, rng), copies
    plain = signs_circuit(state, rows)
    signs = StateSigns.of(state.group, rows)
    outcomes = np.zeros((copies, len(rows)), dtype=np.int64)
    for number, basis in enumerate(signs.bases):
        single = load_state(engine.name, with_steps(plain, in_basis(plain, basis)), 2, rng)
        votes = signs.votes(single.sample(copies), np.full(copies, number))
        outcomes = np.where(votes.basis_of_sign == number, votes.digits, outcomes)
    return outcomes, copies * len(signs.bases)


def learn_exactly(
    state: StateGate, engine_name: str, tolerance: float, rng: np.random.Generator, progress: bool
) -> StateResult:
    group = state.group
    per_round = StateCopies.of(state.group).copies
    checks.require_memory(f"learning {group.n} qudits", 64 * group.num_digits**2)
    # The null space can shrink 2n + 1 times, and each of them may have been a lucky streak.
    streak = math.ceil((math.log(group.num_digits) - _LOG_RISK_OF_EACH) * 2 / tolerance)
    with progress_bar(progress, group.n + streak, "round") as bar:
        engine = load_copies(engine_name, state, rng)
        announce("measuring the copies", getattr(engine, "seconds_a_shot", 0) * (group.n + streak))
        vectors, samples, needed = _null_space(engine, group, streak, bar.update)
    copies = samples.num_rounds * per_round
    expectations = np.ones(len(vectors))
    if not len(vectors):
        code = as_code(group.subgroup())
    elif group.p > 2:
        code = state_code(group, vectors)
    else:
        rows = low_weight_basis(vectors[:, :-1], 2)
        outcomes, used = _sign_outcomes(
            state, rows, _sign_copies(len(rows), tolerance), engine, rng
        )
        means = 1 - 2 * outcomes.mean(axis=0)
        copies = copies + used
        code = printed_as(cast(Code, code_subgroup(2, rows, (means < 0).astype(np.int64))), rows)
        expectations = abs(means)
    light, phases = light_checks(code)
    x, y = (half.tolist() for half in coordinates.halves(light))
    members = tuple(
        StateMember(
            tuple(x[i]),
            tuple(y[i]),
            int(cast(Array, phases)[i]),
            text,
            1.0,
            0.0,
            value,
            0.0,
            value,
            0.0,
        )
        for i, (text, value) in enumerate(
            zip(pauli_texts(light, phases, group.p), expectations.tolist(), strict=True)
        )
    )
    return StateResult(
        group,
        code,
        verified=False,
        quantum_queries=copies,
        classical_queries=0,
        engine=engine.name,
        samples=samples,
        complete=True,
        risk=RISK,
        expectations=tuple(expectations.tolist()),
        tolerance=tolerance,
        members=members,
        copies_to_find=needed * per_round,
    )


def _learn_on_device(
    state: StateGate, runner: Runner, rng: np.random.Generator, options: SessionOptions
) -> StateResult:
    """For p = 2 a second job reads the signs, and is saved beside the first."""
    path = options.path
    for_signs = options
    if path:
        for_signs = replace(options, path=path.with_name(f"{path.stem}.signs{path.suffix}"))
    if for_signs.path and for_signs.path.exists():
        options = replace(options, job_result=None)
    else:
        for_signs = replace(for_signs, job_result=None)
    if state.group.p == 2:
        options = replace(options, budget=int(_SHARE_TO_FIND * options.budget))
    result, first = run_until_decided([copies_circuit(state)], state.name, runner, rng, options)
    if result.span is not None:
        circuit = signs_circuit(state, result.span)
        left = for_signs.budget - first.spent
        signed, second = run_until_decided(
            [circuit], state.name, runner, first.rng, replace(for_signs, budget=left)
        )
        result = replace(
            cast(StateResult, signed),
            samples=result.samples,
            notes=tuple(dict.fromkeys([*result.notes, *signed.notes])),
            requests=(*result.requests, *signed.requests),
            quantum_queries=first.queries + second.queries,
            members=signed.members or result.members,
            below_one=cast(StateResult, result).below_one,
        )
    return replace(cast(StateResult, result), copies_to_find=first.queries)


def learn(
    circuit: QuantumCircuit
    | QuditCircuit
    | stim.Circuit
    | Clifford
    | StabilizerState
    | Statevector
    | PathLike,
    p: int | None = None,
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
    decoupling: bool = True,
    min_shots: int | None = None,
) -> StateResult:
    """Find the stabilizer group of the state that ``circuit`` prepares, from measured copies.

    Args:
        circuit: Prepares any state on digits of GF(p) from |0>. It is a QuantumCircuit, a
            QuditCircuit, a ``stim.Circuit``, a Clifford, a StabilizerState, a Statevector of qubits
            or of qudits, or the path of an OpenQASM, QPY or Stim file. Its final measurements and
            its barriers are dropped. If it measures or resets earlier, the state is the average
            over the outcomes.
        p: The prime. By default it is that of a QuditCircuit or of qudits, and else 2.
        engine: "stabilizer" (for Clifford circuits), "aer" or "auto", or a sampler or a backend,
            which runs jobs with pads and controls. "auto" also runs wide qubit circuits that are
            Clifford but for some rotations, and the result then names "near-clifford".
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
        decoupling: As for :func:`solve`.
        min_shots: As for :func:`solve`.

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
    rng = checks.own_generator(seed)
    is_exact = isinstance(engine, str) and noise is None
    if is_exact and any(
        o is not None for o in (shots, save_counts, min_shots, max_shots, job_result)
    ):
        raise InputError(
            f"shots, save_counts, min_shots, max_shots and job_result need a sampler or a backend "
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
        max_rounds=budget,
        min_shots=min_shots,
        max_shots=max_shots,
        save_counts=save_counts,
        job_result=job_result,
        progress=progress,
        trust_controls=trust_controls,
        seed=seed,
    )
    state = read_state(circuit, p, qubits, tolerance)
    try:
        if is_exact:
            result = learn_exactly(state.gate, engine, tolerance, rng, progress)
        else:
            runner = runner_for(engine, noise, rng, decoupling)
            with saving(options, runner, state.gate.name) as with_file:
                result = _learn_on_device(state.gate, runner, rng, with_file)
    except LimitError as error:
        sentences = filter(None, [str(error).removesuffix("."), state.obstacle])
        raise LimitError(". ".join(sentences)) from None
    return replace(result, notes=(*state.notes, *result.notes), qubits=state.qubits)
