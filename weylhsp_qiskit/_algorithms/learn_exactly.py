"""Learning without noise.

The null space of the rows always holds the stabilizers. An operator whose expectation is further
than ε from 1 survives a row with probability at most 1 - ε/2, so sampling goes on until the null
space has stood for long enough.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count
from typing import cast

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.progress import announce, progress_bar
from .._circuits.state import StateGate
from .._decoding.significance import RISK, log_tail
from .._decoding.states import state_code
from .._decoding.verdict import StateMember
from .._engines.selection import Engine
from .._engines.stim_circuits import measure_strings
from .._engines.whole_circuits import load_state
from .._experiments.jobs import in_basis
from .._experiments.samples import Samples, join_samples
from .._experiments.state import StateCopies, copies_circuit
from .._experiments.state_signs import StateSigns, signs_circuit
from .._field import Array
from .._stabilizers.building import code_subgroup
from .._stabilizers.code import Code, as_code, light_checks, low_weight_basis, printed_as
from .._stabilizers.spelling import pauli_texts
from .._synthesis.steps import with_steps
from .._synthesis.tape import Outcomes
from .state_result import StateResult

# Half of the risk is for an operator that is listed, and half for its sign.
_LOG_RISK_OF_EACH = math.log(RISK / 2)
# Fewer copies than this would give too coarse an expectation.
_LEAST_SIGN_COPIES = 16


def _samples(group: WeylHeisenbergGroup, outcomes: Outcomes) -> Samples:
    """A digit ≥ p refutes each operator that acts on its qudit, so its rows are X and Z there."""
    samples = StateCopies.of(group).samples({k: v % group.p for k, v in outcomes.items()})
    is_invalid = np.any([digits >= group.p for digits in outcomes.values()], axis=0)
    if not len(qudits := np.flatnonzero(is_invalid.any(axis=0))):
        return samples
    first = is_invalid[:, qudits].argmax(axis=0)
    units = np.eye(group.num_digits, dtype=np.int64)[[*qudits, *(group.n + qudits)]]
    rows, rounds = (
        np.vstack([samples.rows, units]),
        np.concatenate([samples.row_rounds, first, first]),
    )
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
    space, batches, taken, needed = field.NullSpace(group.num_digits, group.p), [], 0, 0
    while space.dimension and taken < needed + streak:
        # The stabilizers commute, so there are at most n.
        shots = min(engine.batch_size, needed + streak - taken + max(0, space.dimension - group.n))
        batches.append(batch := _samples(group, engine.sample(shots)))
        overlaps = field.matmul(space.basis(), batch.rows.T, group.p)
        if len(telling := field.row_reduce(overlaps, group.p)[1]):
            space.add(batch.rows[telling])
            needed = taken + int(batch.row_rounds[telling[-1]]) + 1
        taken += shots
        on_rounds(shots)
    return space.basis(), join_samples(batches), needed


def _sign_outcomes(
    state: StateGate, rows: Array, copies: int, name: str, rng: np.random.Generator
) -> tuple[Array, int]:
    """Measure each row on single copies. Return the outcomes, and the copies that they took."""
    if name == "stabilizer":
        return measure_strings(state, rows, copies, rng), copies
    plain, signs = signs_circuit(state, rows), StateSigns.of(state.group, rows)
    outcomes = np.zeros((copies, len(rows)), dtype=np.int64)
    for number, basis in enumerate(signs.bases):
        engine = load_state(name, with_steps(plain, in_basis(plain, basis)), 2, rng)
        votes = signs.votes(engine.sample(copies), np.full(copies, number))
        outcomes = np.where(votes.basis_of_sign == number, votes.digits, outcomes)
    return outcomes, copies * len(signs.bases)


def learn_exactly(
    state: StateGate, engine_name: str, tolerance: float, rng: np.random.Generator, progress: bool
) -> StateResult:
    group, per_round = state.group, StateCopies.of(state.group).copies
    checks.require_memory(f"learning {group.n} qudits", 64 * group.num_digits**2)
    # The null space can shrink 2n + 1 times, and each of them may have been a lucky streak.
    streak = math.ceil((math.log(group.num_digits) - _LOG_RISK_OF_EACH) * 2 / tolerance)
    with progress_bar(progress, group.n + streak, "round") as bar:
        engine = load_state(engine_name, copies_circuit(state), group.p, rng)
        announce("measuring the copies", getattr(engine, "seconds_a_shot", 0) * (group.n + streak))
        vectors, samples, needed = _null_space(engine, group, streak, bar.update)
    copies, expectations = samples.num_rounds * per_round, np.ones(len(vectors))
    if not len(vectors):
        code = as_code(group.subgroup())
    elif group.p > 2:
        code = state_code(group, vectors)
    else:
        rows = low_weight_basis(vectors[:, :-1], 2)
        outcomes, used = _sign_outcomes(
            state, rows, _sign_copies(len(rows), tolerance), engine.name, rng
        )
        means, copies = 1 - 2 * outcomes.mean(axis=0), copies + used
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
