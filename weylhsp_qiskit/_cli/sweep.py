"""weylhsp sweep."""

from __future__ import annotations

import json
import multiprocessing
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from .._algorithms.sweep import sweep
from .._base import checks
from .._base.errors import InputError
from .._base.literals import number_or_text


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'weylhsp-qiskit[dask]'") from None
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
        context, ignore = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        try:
            with ProcessPoolExecutor(options.workers, context, signal.signal, ignore) as pool:
                yield pool
        except BrokenExecutor:
            raise InputError(
                "a worker died, perhaps for lack of memory; with -o, the same command resumes"
            ) from None


def run(options: Namespace) -> int:
    names = ("p", "n", "dimension", "rounds", "trials", "seed", "engine", "output", "job", "method")
    noise = options.noise and list(map(number_or_text, options.noise))
    with _executor(options) as executor:
        given = {name: getattr(options, name) for name in names}
        table = sweep(**given, noise=noise, executor=executor, progress=sys.stderr.isatty())
    if options.json:
        print(json.dumps(table.rows))
    elif options.output:
        print(table)
    else:
        print(table.to_csv(), end="")
    return 0
