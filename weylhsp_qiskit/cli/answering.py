"""The commands that find subgroups: solve, learn, recover and sweep.

The package loads its names on first use, so each command imports only what it runs.
"""

from __future__ import annotations

import json
import logging
import multiprocessing
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import weylhsp_qiskit as package

from ..base import checks
from ..base.errors import InputError
from ..base.files import number_or_text
from ..groups.group import Subgroup, describe, host_of
from ..groups.stabilizer_code import Code, lost_signs
from ..methods.table import METHODS
from ..simulate.engines import choose_engine
from ..solver.result import Result
from .problem import group_of, names_subgroup, problem_of

_UNDETERMINED = 1


def _report(result: Result, options: Namespace, hidden: Subgroup | None = None) -> int:
    """Print the result, and return the exit status. The solver never saw what was ``hidden``."""
    if isinstance(hidden, Code) and result.subgroup and not lost_signs(result.subgroup):
        result = replace(result, same_as_input=result.subgroup == hidden)
    if options.json:
        print(json.dumps(result.to_dict()))
    else:
        print(result)
        if options.evidence and result.evidence:
            print(f"{result.evidence}.")
        if result.subgroup and describe(result.subgroup).is_cut:
            print("--json prints the generators in full.")
    return _UNDETERMINED if result.subgroup is None else 0


def _require_noise_for_its_flags(options: Namespace) -> None:
    if not options.noise and (options.no_decoupling or vars(options).get("dynamic") is not None):
        raise InputError("--dynamic, --no-dynamic and --no-decoupling need --noise")


def run_solve(options: Namespace) -> int:
    _require_noise_for_its_flags(options)
    if options.random is not None and METHODS[options.method].is_quantum:
        # Drawing a huge subgroup takes minutes, so the engine's limits come first.
        choose_engine(options.engine, host_of(group_of(options)))
    oracle, hidden = problem_of(options)
    result = package.solve(
        oracle,
        method=options.method,
        engine=options.engine,
        seed=options.seed,
        max_rounds=options.max_rounds,
        dynamic=options.dynamic,
        decoupling=not options.no_decoupling,
        noise=options.noise and number_or_text(options.noise),
        progress=sys.stderr.isatty(),
    )
    return _report(result, options, hidden)


def run_learn(options: Namespace) -> int:
    _require_noise_for_its_flags(options)
    result = package.learn(
        options.circuit,
        options.p,
        options.engine,
        options.seed,
        qubits=options.qubits,
        tolerance=options.tolerance,
        shots=options.shots,
        decoupling=not options.no_decoupling,
        noise=options.noise and number_or_text(options.noise),
        progress=sys.stderr.isatty(),
    )
    return _report(result, options)


def _rehearsed(options: Namespace) -> list[dict[str, int]]:
    if len(options.counts) > 1 or options.manifest or options.shots is None:
        raise InputError("--noise takes the folder of one exported job, and --shots")
    folder: str = options.counts[0]
    noise = number_or_text(options.noise)
    progress = sys.stderr.isatty()
    return package.sample_counts(
        folder, options.shots, noise=noise, seed=options.seed, progress=progress
    )


def run_recover(options: Namespace) -> int:
    if options.kind and not names_subgroup(options):
        raise InputError("--kind describes a problem; without one, the manifest names the group")
    oracle, hidden = problem_of(options) if names_subgroup(options) else (None, None)
    counts, manifest = options.counts, options.manifest
    if options.noise:
        counts = _rehearsed(options)
        manifest = Path(options.counts[0], "manifest.json")
    result = package.recover(
        counts,
        manifest,
        oracle=oracle,
        bit_order=options.bit_order,
        shots=options.shots,
        trust_controls=options.trust_controls,
    )
    if result.span is not None:
        is_job = result.evidence is not None and result.evidence.controls
        what, where = ("job", "-o FOLDER") if is_job else ("abelian-stage", "--manifest ...")
        from ..states.state_result import StateResult  # A solve need not wait for SciPy.

        problem = "--state CIRCUIT" if isinstance(result, StateResult) else "PROBLEM"
        print(
            "weylhsp: to find the signs, save this command's --json output as FILE, and run "
            f"`weylhsp export {what} {problem} --span FILE {where}`",
            file=sys.stderr,
        )
    return _report(result, options, hidden)


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'weylhsp-qiskit[dask]'") from None
    # A connection that is lost would fill the screen with the tracebacks of Dask's own threads.
    for name in ("distributed", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask {address}: no scheduler answers there: {error}") from None
    with client:
        yield client.get_executor()


@contextmanager
def _executor(options: Namespace) -> Iterator[Executor | None]:
    if options.dask:
        with _dask(options.dask) as executor:
            yield executor
    elif checks.integer("--workers", options.workers, 1, 1024) == 1:
        yield None
    else:
        # Workers ignore Ctrl-C, so that this process alone reports it.
        context = multiprocessing.get_context("spawn")
        ignore = (signal.SIGINT, signal.SIG_IGN)
        with ProcessPoolExecutor(options.workers, context, signal.signal, ignore) as pool:
            yield pool


def run_sweep(options: Namespace) -> int:
    names = ("p", "n", "dimension", "rounds", "trials", "seed", "engine", "output", "job", "method")
    noise = options.noise and list(map(number_or_text, options.noise))
    with _executor(options) as executor:
        given = {name: getattr(options, name) for name in names}
        table = package.sweep(**given, noise=noise, executor=executor, progress=sys.stderr.isatty())
    if options.json:
        print(json.dumps(table.rows))
    elif options.output:
        print(table)
    else:
        print(table.to_csv(), end="")
    return 0
