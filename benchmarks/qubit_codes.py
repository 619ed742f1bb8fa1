"""Large solves at p = 2 against M4RI's null space, and the start-up of a small one.

M4RI is only a peer: install Debian's libm4ri-dev. It gets a random matrix of the samples' shape,
already built. A solve includes building the oracle, sampling, the null space and the check.
"""

from __future__ import annotations

import ctypes
import ctypes.util
import statistics
import subprocess
import sys
from pathlib import Path

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, solve

from common import Targets, in_fresh_process, peak_megabytes, seconds, table

FIRST_PROBLEM = Path(__file__).parents[1] / "circuits/problems/five-qubit.txt"


def m4ri_seconds(height: int, width: int) -> float:
    m4ri = ctypes.CDLL(ctypes.util.find_library("m4ri") or sys.exit("libm4ri is not installed"))
    m4ri.mzd_init.restype = ctypes.c_void_p
    matrix = ctypes.c_void_p(m4ri.mzd_init(height, width))
    m4ri.mzd_randomize(matrix)
    return seconds(lambda: m4ri.mzd_kernel_left_pluq(matrix, 0))


def measure(n: int, repeats: int) -> tuple[float, float, float]:
    subgroup, ours, peer = WeylHeisenbergGroup(2, n).random_subgroup(n // 2, seed=0), [], []
    for seed in range(repeats):
        found = []
        ours.append(
            seconds(lambda s=seed, f=found: f.append(solve(Oracle.hiding(subgroup), seed=s)))
        )
        if found[0].subgroup != subgroup:
            raise SystemExit(f"n = {n}, seed {seed} was not solved")
        peer.append(m4ri_seconds(*found[0].samples.rows.shape))
    return statistics.median(ours), statistics.median(peer), peak_megabytes()


def python_seconds(*arguments: object) -> float:
    return seconds(
        lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    )


def main() -> None:
    targets, rows = Targets(), []
    for n, repeats in ((4000, 3), (10_000, 1)):
        ours, peer, peak = in_fresh_process(measure, n, repeats)
        met = targets(ours <= 100 * peer if n == 4000 else peak < 8000)
        rows.append(
            [n, f"{ours:.1f} s", f"{peer:.3f} s", f"{ours / peer:.0f}", f"{peak:.0f} MB", met]
        )
    table(["n", "Solve", "M4RI", "Ratio", "Peak memory", "≤ 100 at 4,000; < 8 GB"], rows)
    commands = [
        ("-m", "weylhsp_qiskit", "solve", FIRST_PROBLEM, "--seed", "1"),
        ("-c", "import qiskit, qiskit_aer"),
    ]
    times = [[python_seconds(*command) for command in commands] for _ in range(7)]
    ours, peer = map(statistics.median, zip(*times, strict=True))
    row = [f"{ours:.2f} s", f"{peer:.2f} s", f"{ours / peer:.1f}", targets(ours <= 3.5 * peer)]
    table(["The README's first solve", "Importing Qiskit and Aer", "Ratio", "≤ 3.5"], [row])
    targets.finish()


if __name__ == "__main__":
    main()
