"""Large solves on the stabilizer engine, against one FLINT null space of the samples' shape.

H is random, of order p^(n/2). A solve's time includes building the oracle and the circuit,
sampling, the null space and the check. FLINT's time is that of nmod_mat.nullspace() alone, with
the matrix already built. Each is the median of five runs in one process.
"""

from __future__ import annotations

import math
import tracemalloc

import flint
import numpy as np

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, solve

from common import Targets, in_fresh_process, median_seconds, peak_megabytes, table

REPEATS = 5


def measure(p: int, n: int) -> dict[str, float]:
    group, shapes = WeylHeisenbergGroup(p, n), []
    subgroup = group.random_subgroup(n // 2, seed=0)

    def run(seed: int) -> None:
        result = solve(Oracle.hiding(subgroup), engine="stabilizer", seed=seed)
        if result.subgroup != subgroup:
            raise SystemExit(f"p = {p}, n = {n}, seed {seed} was not solved")
        shapes.append(result.samples.rows.shape)

    figures = {"solve": median_seconds(run, REPEATS), "peak": peak_megabytes()}
    figures["build"] = median_seconds(lambda seed: group.random_subgroup(n // 2, seed=seed), 3)
    tracemalloc.start()
    run(0)
    figures["arrays"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    shape = sorted(shapes[:REPEATS])[REPEATS // 2]
    matrix = flint.nmod_mat(np.random.default_rng(0).integers(p, size=shape).tolist(), p)
    return figures | {"flint": median_seconds(lambda _: matrix.nullspace(), REPEATS)}


def mean_queries(p: int, dimension: int) -> float:
    group = WeylHeisenbergGroup(p, 50)
    oracles = (Oracle.hiding(group.random_subgroup(dimension, seed=seed)) for seed in range(100))
    return float(np.mean([solve(f, seed=1000 + i).quantum_queries for i, f in enumerate(oracles)]))


def main() -> None:
    targets = Targets()
    cases = [(2, 1000), (3, 1000), (2**31 - 1, 500), (2**61 - 1, 100), (2, 100), (3, 100)]
    found = {case: in_fresh_process(measure, *case) for case in cases}
    rows = []
    for case in cases[:4]:
        figures = found[case]
        ratio = figures["solve"] / figures["flint"]
        verdict = targets(ratio <= 8 and figures["peak"] < 2000) if case[1] > 100 else "no target"
        times = (f"{figures[key]:.3f} s" for key in ("build", "solve", "flint"))
        rows.append([case, *times, f"{ratio:.1f}", f"{figures['peak']:.0f} MB", verdict])
    table(["(p, n)", "Draw H", "Solve", "FLINT", "Ratio", "Peak memory", "≤ 8, < 2 GB"], rows)

    rows = []
    for p in (2, 3):
        time, memory = (
            math.log10(found[p, 1000][k] / found[p, 100][k]) for k in ("solve", "arrays")
        )
        rows.append([p, f"n^{time:.2f}", f"n^{memory:.2f}", targets(time <= 3 and memory <= 2)])
    table(["p", "Time, n = 100 to 1000", "Allocated memory", "≤ n³, ≤ n²"], rows)

    rows = []
    for p, row_cost in [(3, 2.25), (5, 2.8), (2**31 - 1, 4)]:
        for dimension in (0, 25, 50):
            mean, least = mean_queries(p, dimension), (101 - dimension) * row_cost
            rows.append(
                [p, dimension, f"{mean:.0f}", f"{mean / least:.3f}", targets(mean <= 1.15 * least)]
            )
    table(["p", "d", "Mean queries, n = 50", "Over (2n+1-d) × row cost", "≤ 1.15"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
