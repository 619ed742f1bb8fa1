"""The main entry point."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import entry
from ..base import checks
from ..base.checks import Seed
from ..base.errors import InputError
from ..base.printing import short_digits
from ..base.progress import progress_bar
from ..groups import coordinates, field
from ..groups.class2 import Class2Group
from ..groups.group import Subgroup, WeylHeisenbergGroup, element_of
from ..methods.quantum import CircuitRun
from ..methods.samples import Samples
from ..methods.table import DEFAULT, Method, Rows, for_class2, method_named
from ..oracles.oracle import ClassicalQueries, Oracle
from ..simulate.engines import ENGINES, Simulator, choose_engine, on_the_quicker_engine
from .exact_solver import ExactSolver, default_max_rounds, expected_rounds
from .result import Result, for_oracle

if TYPE_CHECKING:
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel

    from ..base.files import PathLike


def solve(
    oracle: Oracle,
    *,
    method: str | Rows = DEFAULT.name,
    engine: str | BackendV2 | BaseSamplerV2 = "auto",
    seed: Seed = None,
    max_rounds: int | None = None,
    progress: bool = False,
    dynamic: bool | None = None,
    save_counts: str | os.PathLike[str] | None = None,
    noise: float | PathLike | BackendV2 | Target | NoiseModel | None = None,
    max_shots: int | None = None,
    job_result: Any = None,
    trust_controls: bool = False,
    decoupling: bool = True,
    min_shots: int | None = None,
) -> Result:
    """Recover the subgroup that ``oracle`` hides.

    A sampler or backend is taken to be noisy. It runs a job with pads and controls, and the answer
    is complete or None, if the provider is known to keep barriers. After an interruption, the same
    call goes on, and sends nothing twice.

    Args:
        oracle: The function that hides H.
        method: "paper" is the paper's algorithm on its own gates. "two-copy" is that on cheaper
            stand-ins, and also uses label 0. "held" lets a copy wait for a partner. "one-copy",
            "four-copy" and "classical" are the methods that the paper improves on. "pairs" is
            the cheapest circuit on two copies. It, "two-copy", "paper" and "one-copy" run on a
            device. A ``Round`` or a generator of rows is a method of your own, as
            :mod:`~weylhsp_qiskit.methods` describes. A built-in method checks its answer, outside
            the counted queries. A :class:`Class2Group` has one quantum method, which is then the
            default, and "classical".
        engine: "aer", "stabilizer", or a Qiskit SamplerV2 or BackendV2. "auto" is the stabilizer
            engine where that is exact, and else Aer. For "paper" it is Aer up to 16 qubits a copy.
        seed: The same seed gives the same run.
        max_rounds: The most shots to take, or for "classical" the most random queries. On a device
            the default is 8,192. Each query of your own generator counts as a round.
        progress: Whether to show a progress bar.
        dynamic: Whether a device gets the dynamic round. By default it gets the form with the
            better predicted signal, and a simulator on Aer the narrower one.
        save_counts: The file in which a run on a device is kept, and from which a later call goes
            on. By default each run gets a new one in your state folder, which a note names.
        noise: Anything that :func:`sample_counts` takes. A simulator then stands in for a device,
            and nothing is sent. A method that is no round takes only noise on its readout, and gets
            a digit that is misread as p or more mod p.
        max_shots: The most shots of one submission, where the provider does not state its cap.
        job_result: The result of a submitted job that cannot be fetched, or its path. An empty list
            gives that job up.
        trust_controls: As for :func:`recover`.
        decoupling: Whether a device's waiting qubits get the pulses of :func:`decouple`.
        min_shots: The least shots of one submission, where the provider does not state them.

    Returns:
        The result. Its ``subgroup`` is None if the shots ran out before they decided, or if a
        wrong row of your own method cut off a part of H.

    Raises:
        InputError: If an argument is wrong, an option for devices comes without one, f breaks its
            promise, or ``save_counts`` holds another run. Also if your own method yields a row of
            the wrong shape, ends too soon, or yields none within the default budget.
        LimitError: If the instance is too large for the method, the engine or the device.
        JobError: Qiskit's, or the provider's own error, if a job fails. The other shots are kept.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> H = WeylHeisenbergGroup(3, 2).subgroup([((1, 0), (2, 1), 1)])
        >>> result = solve(Oracle.hiding(H), seed=1)
        >>> result.subgroup == H, result.verified, result.engine
        (True, True, 'stabilizer')
        >>> solve(Oracle.hiding(H), method="paper", seed=1).engine
        'aer'
    """
    checks.instance("oracle", oracle, Oracle)
    chosen = method_named(method)
    rng = checks.generator(seed)
    if max_rounds is not None:
        max_rounds = checks.integer("max_rounds", max_rounds, low=1)
    if isinstance(oracle.group, Class2Group):
        chosen = for_class2(chosen)
    if not isinstance(engine, str) or noise is not None:
        return entry.solve_on_device(
            oracle,
            method,
            engine,
            noise,
            seed=seed,
            rng=rng,
            dynamic=dynamic,
            decoupling=decoupling,
            max_rounds=max_rounds,
            min_shots=min_shots,
            max_shots=max_shots,
            save_counts=save_counts,
            job_result=job_result,
            progress=progress,
            trust_controls=trust_controls,
        )
    if any(
        option is not None for option in (dynamic, save_counts, min_shots, max_shots, job_result)
    ):
        raise InputError(
            f"dynamic, save_counts, min_shots, max_shots and job_result need a sampler or a "
            f"backend as engine, not {engine!r}"
        )
    if not chosen.is_quantum:
        from .collision_search import search

        checks.one_of("engine", engine, ENGINES)
        return for_oracle(
            replace(search(oracle, rng, max_rounds, progress), method=chosen.name), oracle
        )
    if isinstance(group := oracle.group, Class2Group):
        from .class2_solver import solve_class2

        return for_oracle(solve_class2(oracle, group, engine, rng, max_rounds, progress), oracle)
    return for_oracle(solve_exactly(oracle, chosen, engine, rng, max_rounds, progress), oracle)


def hidden_by(oracle: Oracle) -> Subgroup:
    """Return H in the group that the circuits work in, from a solve that nobody counts."""
    engine = "stabilizer" if oracle.function.is_clifford else "aer"
    result = solve_exactly(oracle, DEFAULT, engine, np.random.default_rng(0))
    if result.subgroup is None:
        raise InputError(f"the default method did not find H: {result.reason}")
    return result.subgroup


def _first_wrong_row(samples: Samples, hidden: Subgroup, method: Method) -> str:
    """Name the first row that is not orthogonal to H, if there is one."""
    group, generators = hidden.group, hidden.generator_matrix
    # For p = 2 every row ends in 0, so z plays no part.
    vectors = coordinates.to_linear(generators, group.p)
    for row, generator in np.argwhere(field.matmul(samples.rows, vectors.T, group.p)):
        return (
            f"row {row + 1} of {method.name!r}, ({short_digits(samples.rows[row])}), is wrong: it "
            f"cuts off the element {element_of(group, generators[generator])} of H, which a "
            "built-in method finds"
        )
    return ""


def engine_for(
    method: Method, group: WeylHeisenbergGroup, engine: str, is_clifford: bool = True
) -> str:
    joined_digits = (method.waiting_digits + method.control_digits) * group.n
    # The paper's method, which alone must choose its gates, is there to show those gates run.
    return choose_engine(engine, group, is_clifford, joined_digits, prefers_aer=method.must_choose)


def _why_not(solver: ExactSolver, found: Subgroup | None, hidden: Subgroup, method: Method) -> str:
    """Say what went wrong in a user's method, if that can be told."""
    if found is not None and solver.answer is not None:
        lacking = next(g for g in hidden.generators if g not in found)
        return f"the answer of {method.name!r} lacks {lacking}, which a built-in method finds in H"
    wrong_row = _first_wrong_row(solver.samples, hidden, method)
    if not wrong_row and solver.refuted is not None:
        return f"f is not constant on the last subgroup that {method.name!r} yielded"
    return wrong_row


def solve_exactly(
    oracle: Oracle,
    method: Method,
    engine: str,
    rng: np.random.Generator,
    limit: int | None = None,
    progress: bool = False,
    runs: list[CircuitRun] | None = None,
) -> Result:
    """Every circuit of the method that runs is added to ``runs``."""
    group = oracle.queried_group
    is_clifford = oracle.function.is_clifford
    # Evaluating f takes memory too, so the engine's limits come first.
    choose_engine(engine, group, is_clifford)
    classical = ClassicalQueries(oracle)
    method = method.given(group, classical.has_center)
    name = engine_for(method, group, engine, is_clifford)
    budget = limit or default_max_rounds(method, group)

    def run(name: str) -> tuple[ExactSolver, Subgroup | None, str]:
        if runs:
            runs.clear()
        # The trivial subgroup takes the most rounds, so the bar usually ends early.
        with progress_bar(progress, math.ceil(expected_rounds(method, group, 0)), "round") as bar:
            simulator = Simulator(name, rng)
            solver = ExactSolver(method, oracle, simulator, classical, budget, bar.update, runs)
            return solver, solver.solve(), name

    solver, subgroup, name = on_the_quicker_engine(run, name, engine == "auto")
    samples = solver.samples
    reason = f"no candidate passed the check in {solver.rounds} rounds"
    has_yielded = len(samples.rows) or solver.refuted is not None
    if method.own_rows and not has_yielded and subgroup is None:
        reason = f"method {method.name!r} yielded no row in {solver.queries:,} queries"
        if limit is None:
            advice = "if it needs more, give max_rounds" if solver.queries else "it must query f"
            raise InputError(f"{reason}; {advice}")
    # A wrong row leaves too small a subgroup, and f confirms that as readily as H.
    if method.own_rows and subgroup != (hidden := hidden_by(oracle)):
        reason = _why_not(solver, subgroup, hidden, method) or reason
        subgroup = None
    return Result(
        group,
        subgroup,
        verified=subgroup is not None,
        quantum_queries=solver.queries,
        classical_queries=classical.count,
        engine=name,
        samples=samples,
        reason="" if subgroup else reason,
        complete=subgroup is not None,
        risk=0.0 if subgroup else None,
        method=method.name,
    )
