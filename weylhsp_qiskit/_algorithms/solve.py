"""The main entry point."""

from __future__ import annotations

import math
import os
from typing import Any

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError
from .._base.progress import progress_bar
from .._engines.selection import choose_engine
from .._experiments.samples import rows_per_round
from .._oracles.oracle import Oracle, function_of
from .._oracles.queries import ClassicalQueries
from .access import QuantumQueries
from .exact import ExactSolver, default_max_rounds
from .result import Result, for_oracle


def solve(
    oracle: Oracle,
    *,
    engine: Any = "auto",
    seed: Seed = None,
    max_rounds: int | None = None,
    progress: bool = False,
    dynamic: bool | None = None,
    save_counts: str | os.PathLike[str] | None = None,
    noise: Any = None,
    max_shots: int | None = None,
    job_result: Any = None,
) -> Result:
    """Recover the subgroup that ``oracle`` hides.

    ``engine`` is "aer", "stabilizer", "auto" (Aer up to 16 qubits a copy, and for Python
    functions), or a Qiskit SamplerV2 or BackendV2. The same ``seed`` gives the same run.
    ``max_rounds`` bounds the shots; if it binds, the result's subgroup is None.

    A sampler or backend is taken to be noisy. It runs a job with pads and controls, within a
    default budget of 8,192 shots, and the answer is complete or None. It gets the dynamic round if
    its target allows, unless ``dynamic`` says otherwise. ``save_counts`` names a file that is
    updated after every run, and from which a later call goes on. ``noise``, as
    :func:`sample_counts` takes it, makes a built-in engine stand in for such a device.

    ``max_shots`` caps the shots of one submission, where the provider does not state its cap. After
    an interruption, the same call picks up the job that was submitted. If the provider cannot fetch
    it, pass its result or the path of that as ``job_result``.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> H = WeylHeisenbergGroup(3, 2).subgroup([((1, 0), (2, 1), 1)])
    >>> result = solve(Oracle.hiding(H), seed=1)
    >>> result.subgroup == H, result.verified, result.engine
    (True, True, 'aer')
    """
    group = checks.instance("oracle", oracle, Oracle).group
    rng = checks.generator(seed)
    if max_rounds is not None:
        max_rounds = checks.integer("max_rounds", max_rounds, low=1)
    if max_shots is not None:
        max_shots = checks.integer("max_shots", max_shots, low=1)
    if not isinstance(engine, str) or noise is not None:
        # The decoder and the router take a second to import, which a noiseless solve saves.
        from .._hardware.session import SessionOptions
        from .device import solve_on_device

        options = SessionOptions(max_rounds, max_shots, save_counts, job_result, progress)
        return solve_on_device(oracle, engine, noise, dynamic, rng, options)
    if any(option is not None for option in (dynamic, save_counts, max_shots, job_result)):
        raise InputError(
            f"dynamic, save_counts, max_shots and job_result need a sampler or a backend as "
            f"engine, not {engine!r}"
        )
    name = choose_engine(engine, group, function_of(oracle).is_clifford)
    # The trivial subgroup takes the most rounds, so the bar usually ends early.
    expected = math.ceil(group.num_digits / min(1, rows_per_round(group.p, 2)))
    with progress_bar(progress, expected, "round") as bar:
        quantum, classical = QuantumQueries(oracle, name, rng, bar.update), ClassicalQueries(oracle)
        solver = ExactSolver(group, quantum, classical, max_rounds or default_max_rounds(group))
        subgroup = solver.solve()
    result = Result(
        group,
        subgroup,
        verified=subgroup is not None,
        quantum_queries=quantum.count,
        classical_queries=classical.count,
        engine=name,
        samples=solver.samples,
        reason="" if subgroup else f"no candidate passed the check in {quantum.shots} rounds",
        complete=subgroup is not None,
        risk=None if subgroup is None else 0.0,
    )
    return for_oracle(result, oracle)
