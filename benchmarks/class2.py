"""Groups of class 2: the queries and copies that a row takes. And a user's quadratic oracle.

A user's circuit is read once, and its solve is then timed beside that of Oracle.hiding.
"""

from __future__ import annotations

import resource
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

from weylhsp_qiskit import Class2Group, Oracle, WeylHeisenbergGroup, solve
from weylhsp_qiskit.solver.class2_solver import solve_class2
from weylhsp_qiskit.solver.runs import most_held

from common import Targets, table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from own_oracles import as_a_user_writes

P, LENGTH, GENERATORS = 1009, 200, 20


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def rows_against_m(targets: Targets) -> None:
    lines = []
    for m in (1, 2, 4, 8):
        group = Class2Group(P, np.random.default_rng(m).integers(P, size=(m, LENGTH, LENGTH)))
        hidden = group.random_subgroup(GENERATORS, abelian=True, seed=m)
        runs = []
        rng = np.random.default_rng(0)
        result, seconds = timed(solve_class2, Oracle.hiding(hidden), group, "auto", rng, runs=runs)
        queries = result.quantum_queries / len(result.samples.rows)
        held = most_held(runs, group.qubits_per_digit, 0).copies
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        is_right = result.subgroup == hidden and not len(hidden.center_part)
        met = is_right and queries <= m + 3 and held <= m + 4 and seconds < 60 and megabytes < 1000
        published = (m + 1) ** 2 * (m + 2) // 2
        lines.append(
            [m, f"{queries:.1f}", held, published, f"{seconds:.1f}", megabytes, targets(met)]
        )
    table(["m", "Queries a row", "Most copies", "Published", "Seconds", "MB", "Target"], lines)


def quadratic_oracle(targets: Targets) -> None:
    hidden = WeylHeisenbergGroup(P, 100).random_subgroup(50, seed=0)
    circuit, writing = timed(as_a_user_writes, hidden)
    own, reading = timed(Oracle.from_circuit, hidden.group, circuit)
    seconds = []
    for oracle in (own, Oracle.hiding(hidden)):
        solves = [timed(solve, oracle, seed=seed) for seed in range(7)]
        assert all(result.subgroup == hidden for result, _ in solves)
        seconds.append([solves[0][1], median(time for _, time in solves)])
    (first, ours), (_, theirs) = seconds
    figures = (f"{figure:.3f}" for figure in (writing, reading, first, ours, theirs, ours / theirs))
    header = ["Writing, s", "Reading", "First solve", "A solve", "Oracle.hiding", "Ratio", "Target"]
    table(["Gates", *header], [[len(circuit.tape.steps), *figures, targets(ours <= 5 * theirs)]])


if __name__ == "__main__":
    targets = Targets()
    rows_against_m(targets)
    quadratic_oracle(targets)
    targets.finish()
