"""The method "pairs", written again as a user's Round, beside the built-in one: signal and time."""

from __future__ import annotations

import argparse
import os
import statistics
import sys
import time
from pathlib import Path

# CPU time would count threads that only wait.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("RAYON_NUM_THREADS", "1")

from weylhsp_qiskit import (
    Oracle,
    RehearsalSampler,
    WeylHeisenbergGroup,
    hardware_job,
    recover,
    sample_counts,
    solve,
)

from common import Targets, table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from own_rounds import PAIRS

METHODS = "pairs", PAIRS
SHOTS_EACH, MOST_RATIO = 1000, 2
SOLVES = [
    ((3, 1), {"engine": "aer"}),
    ((3, 100), {"engine": "stabilizer"}),
    ((31, 20), {"engine": "stabilizer"}),
    ((2, 100), {"engine": "stabilizer"}),
    ((3, 1), {"noise": "flip:0.02"}),
    ((3, 4), {"noise": "flip:0.02"}),
    ((3, 1), {"noise": "FakeBoston"}),
]


def hidden(p: int, n: int):
    """Without the centre, H needs the rows from pairs."""
    return WeylHeisenbergGroup(p, n).random_subgroup((n + 1) // 2, contains_center=False, seed=0)


def members(oracle: Oracle, method) -> dict:
    sampler = RehearsalSampler("FakeBoston")
    job = hardware_job(oracle, sampler, method=method, seed=1)
    result = recover(sample_counts(job, SHOTS_EACH, noise=sampler, seed=1), job, oracle=oracle)
    return {(m.x, m.y, m.phase): m for m in result.members}


def signals(targets: Targets) -> None:
    rows = []
    for size in ((3, 1), (2, 2)):
        built_in, own = (members(Oracle.hiding(hidden(*size)), method) for method in METHODS)
        # Finding no member at all is a miss too.
        for key in built_in | own or [None]:
            both = built_in.get(key), own.get(key)
            met = all(both) and abs(both[0].signal - both[1].signal) <= both[0].error
            cells = (f"{m.signal:.4f} ± {m.error:.4f}" if m else "none" for m in both)
            rows.append([size, key, *cells, targets(met)])
    table(["On FakeBoston", "Member", "Built-in", "Own", "Within the error"], rows)


def timed(subgroup, method, seed: int, options: dict) -> tuple[float, bool]:
    oracle, start = Oracle.hiding(subgroup), time.process_time()
    result = solve(oracle, method=method, seed=seed, **options)
    return time.process_time() - start, result.subgroup == subgroup


def time_row(size, options: dict, seeds: int, targets: Targets) -> list[object]:
    # The two take turns, so that they meet the same load. Seed 0 only warms up.
    runs = [[timed(hidden(*size), m, seed, options) for m in METHODS] for seed in range(seeds + 1)]
    by_method = list(zip(*runs[1:], strict=True))
    built_in, own = (statistics.median(took for took, _ in each) for each in by_method)
    right = [sum(is_right for _, is_right in each) for each in by_method]
    figures = f"{built_in * 1e3:,.1f} ms", f"{own * 1e3:,.1f} ms", f"{own / built_in:.2f}"
    # Giving up early would be fast too.
    met = targets(own <= MOST_RATIO * built_in and right[1] >= right[0])
    return [size, *options.values(), *figures, f"{right[0]} / {right[1]} of {seeds}", met]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds, targets = parser.parse_args().seeds, Targets()
    signals(targets)
    header = ["solve", "Engine or noise", "Built-in", "Own", "Ratio", "Right", f"≤ {MOST_RATIO}"]
    table(header, (time_row(size, options, seeds, targets) for size, options in SOLVES))
    targets.finish()


if __name__ == "__main__":
    main()
