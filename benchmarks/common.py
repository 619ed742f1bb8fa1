"""Timing, memory and reporting for the benchmarks."""

from __future__ import annotations

import json
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """Time ``work(seed)`` for several seeds."""
    return statistics.median(seconds(lambda seed=seed: work(seed)) for seed in range(repeats))


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of three runs, the first of which may fill caches. Slow work is run twice."""
    times = []
    while len(times) < (2 if times and times[-1] > 1 else 3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def python_seconds(*arguments: object) -> float:
    """The CPU time of a new process. An undetermined answer, with the status 1, is no failure."""
    before = os.times()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    if done.returncode > 1:
        raise SystemExit(done.stderr)
    return sum(os.times()[2:4]) - sum(before[2:4])


def peak_megabytes() -> float:
    """The most memory that this process has held, the interpreter and libraries included."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Compare two sets of shots on every parity of their bits."""
    waves = []
    for bits in (first, second):
        wave = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=2 ** bits.shape[1])
        waves.append(np.fft.fftn(wave.reshape([2] * bits.shape[1])).real.ravel() / len(bits))
    sizes = np.array([len(first), len(second)])
    variance = (1 - (sizes @ waves / sizes.sum()) ** 2) * (1 / sizes).sum()
    worst = (abs(waves[0] - waves[1]) / np.sqrt(variance + 1e-12)).max()
    return bool(statistics.NormalDist().cdf(-worst) * 2 * len(variance) > 1e-3)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


class Targets:
    """Collects verdicts, and makes a missed target the exit status."""

    def __init__(self) -> None:
        self.missed = 0

    def __call__(self, met: bool) -> str:
        self.missed += not met
        return "met" if met else "MISSED"

    def finish(self) -> None:
        raise SystemExit(int(self.missed > 0))


def ask_peer(package: str, script: str, request: Any) -> Any:
    """Run a script of peers/ beside ``package``, which gets an environment of its own because it
    may pin another Qiskit. The request and the answer are JSON."""
    here = Path(__file__).resolve().parent
    home = Path(os.environ.get("WEYLHSP_PEERS", here / ".venv")) / package
    python = home / "bin/python"
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", package], check=True)
        (home / "ready").touch()
    command = [python, here / "peers" / script]
    done = subprocess.run(
        command, input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])
