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
from .._experiments.round import rows_per_round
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

    A sampler or backend is taken to be noisy. It runs a job with pads and controls, and the answer
    is complete or None. After an interruption, the same call picks up the job that was submitted.

    Args:
        oracle: The function that hides H.
        engine: "aer", "stabilizer", or a Qiskit SamplerV2 or BackendV2. "auto" is Aer up to 16
            qubits a copy, and for an oracle from a function or a circuit.
        seed: The same seed gives the same run.
        max_rounds: The most shots to take. On a device the default is 8,192.
        progress: Whether to show a progress bar.
        dynamic: Whether a device gets the dynamic round. By default it does if its target allows.
        save_counts: A file that is updated after every run on a device, and from which a later
            call goes on.
        noise: Anything that :func:`sample_counts` takes. A built-in engine then stands in for a
            device.
        max_shots: The most shots of one submission, where the provider does not state its cap.
        job_result: The result of a submitted job that the provider cannot fetch, or its path.

    Returns:
        The result. Its ``subgroup`` is None if the shots ran out before they decided.

    Raises:
        InputError: If an argument is wrong, an option for devices comes without one, f breaks its
            promise, or ``save_counts`` holds another run.
        LimitError: If the instance is too large for the engine or the device.

    Examples:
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
    if not isinstance(engine, str) or noise is not None:
        # The decoder and the router take a second to import, which a noiseless solve saves.
        from .._hardware.session import SessionOptions
        from .noisy import solve_on_device

        options = SessionOptions.of(max_rounds, max_shots, save_counts, job_result, progress)
        result = solve_on_device(oracle, engine, noise, dynamic, checks.own_generator(rng), options)
        return for_oracle(result, oracle)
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
