"""Learning without noise.

The null space of the rows always holds the stabilizers. An operator whose expectation is further
than ε from 1 survives a row with probability at most 1 - ε/2, so sampling goes on until the null
space has stood for long enough.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.progress import progress_bar
from .._decoding.jobs import state_code
from .._decoding.significance import RISK
from .._engines.selection import Engine, load
from .._engines.stim_circuits import measure_strings
from .._experiments.builder import with_steps
from .._experiments.jobs import in_basis
from .._experiments.samples import Samples, join_samples
from .._experiments.state import StateCopies, StateGate, copies_circuit
from .._experiments.state_signs import StateSigns, signs_circuit
from .._field import Array
from .._stabilizers.building import code_subgroup
from .._stabilizers.code import Code, as_code, low_weight_basis, printed_as
from .result import StateResult

# At the widest tolerance, the majority of this many is wrong once in ten thousand.
_SIGN_COPIES = 16


def _null_space(
    engine: Engine, group: WeylHeisenbergGroup, streak: int, on_rounds: Callable[[int], object]
) -> tuple[Array, Samples, int]:
    """Also return the samples, and how many of them it took until the last that told anything."""
    space, batches, taken, needed = field.NullSpace(group.num_digits, group.p), [], 0, 0
    while space.dimension and taken < needed + streak:
        # The stabilizers commute, so there are at most n.
        shots = min(engine.batch_size, needed + streak - taken + max(0, space.dimension - group.n))
        batches.append(batch := StateCopies.of(group).samples(engine.sample(shots)))
        overlaps = field.matmul(space.basis(), batch.rows.T, group.p)
        if len(telling := field.row_reduce(overlaps, group.p)[1]):
            space.add(batch.rows[telling])
            needed = taken + int(telling[-1]) + 1
        taken += shots
        on_rounds(shots)
    return space.basis(), join_samples(batches), needed


def _sign_outcomes(
    state: StateGate, rows: Array, name: str, rng: np.random.Generator
) -> tuple[Array, int]:
    """Measure each row on single copies. Return the outcomes, and the copies that they took."""
    if name == "stabilizer":
        return measure_strings(state, rows, _SIGN_COPIES, rng), _SIGN_COPIES
    plain, signs = signs_circuit(state, rows), StateSigns.of(state.group, rows)
    outcomes = np.zeros((_SIGN_COPIES, len(rows)), dtype=np.int64)
    for number, basis in enumerate(signs.bases):
        engine = load(name, with_steps(plain, in_basis(plain, basis)), 2, rng)
        votes = signs.votes(engine.sample(_SIGN_COPIES), np.full(_SIGN_COPIES, number))
        outcomes = np.where(votes.basis_of_sign == number, votes.digits, outcomes)
    return outcomes, _SIGN_COPIES * len(signs.bases)


def learn_exactly(
    state: StateGate, engine_name: str, tolerance: float, rng: np.random.Generator, progress: bool
) -> StateResult:
    group, per_round = state.group, StateCopies.of(state.group).copies
    checks.require_memory(f"learning {group.n} qudits", 64 * group.num_digits**2)
    # The null space can shrink 2n + 1 times, and each of them may have been a lucky streak.
    streak = math.ceil(math.log(group.num_digits / RISK) * 2 / tolerance)
    with progress_bar(progress, group.n + streak, "round") as bar:
        engine = load(engine_name, copies_circuit(state), group.p, rng)
        vectors, samples, needed = _null_space(engine, group, streak, bar.update)
    copies, expectations = samples.num_rounds * per_round, np.ones(len(vectors))
    code: Subgroup
    if not len(vectors):
        code = as_code(group.subgroup())
    elif group.p > 2:
        code = state_code(group, vectors)
    else:
        rows = low_weight_basis(vectors[:, :-1], 2)
        outcomes, used = _sign_outcomes(state, rows, engine.name, rng)
        means, copies = 1 - 2 * outcomes.mean(axis=0), copies + used
        code = printed_as(cast(Code, code_subgroup(2, rows, (means < 0).astype(np.int64))), rows)
        expectations = abs(means)
    return StateResult(
        group,
        code,
        verified=False,
        quantum_queries=copies,
        classical_queries=0,
        engine=engine.name,
        samples=samples,
        complete=True,
        risk=0.0,
        expectations=tuple(expectations.tolist()),
        tolerance=tolerance,
        copies_to_find=needed * per_round,
    )
