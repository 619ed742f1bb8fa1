"""H from rows of which some are wrong: a user's own, or those of a generator under noise."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.progress import progress_bar
from ..groups.field import Array
from ..groups.group import Subgroup, WeylHeisenbergGroup
from ..methods.quantum import Quantum
from ..methods.samples import Samples, row_matrix
from ..methods.table import Method
from ..oracles.oracle import ClassicalQueries, Oracle
from ..simulate.engines import Simulator
from ..simulate.shots import to_bits, to_outcomes
from ..solver.result import Result, for_oracle
from ..solver.row_sources import row_source
from .conclusion import result_of
from .decoder.bare_rows import bare, decode_bare
from .decoder.verdict import Verdict
from .rehearsal.noise_argument import ReadoutNoise

# A generator's rows are first decoded at this many for each digit, and then whenever they double.
_FIRST_ROWS_PER_DIGIT = 12


def _verdict(samples: Samples, is_long: bool, classical: ClassicalQueries | None) -> Verdict:
    rows = bare(samples, np.ones(len(samples.rows), dtype=np.int64))
    by_f = None if classical is None else classical.has_center
    return decode_bare(rows, samples, is_long and samples.group.p > 2, by_f)


def decode_rows(group: WeylHeisenbergGroup, rows: Any, oracle: Oracle | None = None) -> Result:
    """Find H from rows of which some are wrong.

    Args:
        group: The group G.
        rows: As for :func:`subgroup_from_rows`. Each must come from a shot of its own, so a row
            that two shots gave is listed twice. At least 20 are needed.
        oracle: The function f, to check the answer against. It also finds any phases that the rows
            lack.

    Returns:
        The result, whose ``subgroup`` is None if the rows do not decide. It is ``complete`` only
        where f shows that no larger subgroup is left.

    Raises:
        InputError: If the rows have another shape, or the oracle is on another group.

    Examples:
        >>> rows = [[1, 1, 0], [2, 0, 1], [0, 1, 1], [1, 0, 2]] * 20 + [[1, 0, 0], [1, 2, 2]] * 3
        >>> decode_rows(WeylHeisenbergGroup(3, 1), rows).subgroup.generators
        (Element(x=(1), y=(2), z=2),)
    """
    matrix = row_matrix(group, rows)
    if oracle is not None and checks.instance("oracle", oracle, Oracle).queried_group != group:
        raise InputError(f"oracle must be on {group!r}, not on {oracle.queried_group!r}")
    is_long = matrix.shape[1] == group.num_digits
    padded = np.zeros((len(matrix), group.num_digits), dtype=np.int64)
    length = 2 * group.n + (is_long and group.p > 2)
    padded[:, :length] = matrix[:, :length]
    numbers = np.arange(len(matrix))
    samples = Samples(group, padded[:, :0], padded, numbers, 0 * numbers)
    if isinstance(rows, Samples):
        # They have a last entry even if their method tells no phases.
        is_long = bool(padded[:, -1].any())
    classical = None if oracle is None else ClassicalQueries(oracle)
    result = result_of(_verdict(samples, is_long, classical), classical, "rows", queries=0)
    return result if oracle is None else for_oracle(result, oracle)


def _misread(p: int, noise: ReadoutNoise, rng: np.random.Generator, values: Array) -> Array:
    registers = {"all": values.shape[1] * (p - 1).bit_length()}
    bits = noise.apply(to_bits({"all": values}, registers, p), rng)
    return to_outcomes(bits, registers, p)["all"] % p


def _with_answer(verdict: Verdict, answer: Subgroup) -> Verdict:
    return replace(verdict, subgroup=answer, span=None, doubts=(), generators=None)


def solve_under_readout_noise(
    oracle: Oracle,
    method: Method,
    noise: ReadoutNoise,
    rng: np.random.Generator,
    budget: int,
    progress: bool,
    name: str,
) -> Result:
    """Run a generator until its rows decide, or until f confirms an answer that it yields.

    ``name`` is that of the engine.
    """
    group = oracle.queried_group
    classical = ClassicalQueries(oracle)
    method = method.given(group, classical.has_center)
    simulator = Simulator(name, rng, partial(_misread, group.p, noise, rng))
    wanted = _FIRST_ROWS_PER_DIGIT * group.num_digits
    with progress_bar(progress, budget, "round") as bar:
        quantum = Quantum(oracle, simulator, classical, method, budget, bar.update)
        source = row_source(method, quantum)
        while True:
            source.take(wanted - len(source.rows))
            answer, source.answer = source.answer, None
            if answer is not None and not classical.in_subgroup(answer.generator_matrix).all():
                answer = None
                if not source.is_spent:
                    continue
            verdict = _verdict(source.samples(group.num_digits), source.has_long_rows, classical)
            verdict = verdict if answer is None else _with_answer(verdict, answer)
            result = result_of(verdict, classical, name, quantum.queries)
            if result.subgroup is not None or source.is_spent:
                return for_oracle(replace(result, method=method.name), oracle)
            wanted = max(wanted, 2 * len(source.rows))
