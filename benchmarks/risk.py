"""Whether a job's stated risk is a bound, where a member has just its expected signal.

Only the bits that the member reads are noisy, and equally so in rounds and controls. Each run
doubles its shots until it has an answer, as a solve does, and is decoded without f. A second table
gives undetermined jobs the shots that they ask for.
"""

from __future__ import annotations

import argparse
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from fault_kinds import faults
from faults import RISK, decoded, experiment, run, subgroups

from weylhsp_qiskit import WeylHeisenbergGroup

from common import Targets, table
from noisy_circuits import GateNoise

# Each is p and a generator with y = 0, which reads the row registers.
MEMBERS = [(2, [1, 0, 0]), (3, [1, 0, 2])]
SIGNALS = [0.05, 0.1, 0.2, 0.4]
LOOKS = [32, 32, 64, 128]


def runs(task: tuple[int, list[int], float, int]) -> Counter:
    p, generator, signal, count = task
    hidden, seen = WeylHeisenbergGroup(p, 1).subgroup([generator]), Counter()
    rng = np.random.default_rng([p, round(100 * signal)])
    for number in range(count):
        job, sampler = experiment(hidden, True, GateNoise(), None, 8 * number // count)
        width, drawn = hidden.group.qubits_per_digit, [[] for _ in job.circuits]
        for shots in LOOKS:
            for parts, bits in zip(drawn, sampler.sample(shots, rng), strict=True):
                for start in (width, 4 * width):
                    is_lost = rng.random(shots) >= signal
                    digits = rng.integers(p, size=(is_lost.sum(), 1))
                    bits[is_lost, start : start + width] = digits >> np.arange(width) & 1
                parts.append(bits.astype(bool))
            result = decoded(job, [np.vstack(parts) for parts in drawn])
            if result.complete or result.span_is_complete:
                is_right = result.subgroup == hidden or result.span == (tuple(generator[:2]),)
                seen["right" if is_right else "wrong"] += 1
                break
    return seen


def advice(task: tuple[int, object]) -> Counter:
    seed, hidden = task
    rng, seen = np.random.default_rng(seed), Counter()
    for fault, shots in product(faults(hidden.group), (96, 256, 1024)):
        if fault.kind not in ("decay", "bit flips", "depolarising", "dephasing", "relaxation"):
            continue
        job, drawn = run(hidden, True, fault, shots, rng, seed=seed)
        if (first := decoded(job, drawn)).subgroup or first.span:
            continue
        # Where it asks for none, a hundred times as many show whether that is so.
        asked = first.shots_needed or 100 * shots
        more = run(hidden, True, fault, min(asked, 10**6) + len(drawn), rng, seed=seed)[1]
        second = decoded(job, [np.vstack(parts) for parts in zip(drawn, more, strict=True)])
        said = "A number" if first.shots_needed else "More will not help"
        seen.update([said, *([f"{said}, decided"] if second.subgroup or second.span else [])])
    return seen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="for each p and signal")
    count, targets, rows = parser.parse_args().runs, Targets(), []
    tasks = [(p, generator, signal, count) for p, generator in MEMBERS for signal in SIGNALS]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for (p, _, signal, _), seen in zip(tasks, pool.map(runs, tasks), strict=True):
            met = targets(seen["wrong"] <= RISK * count)
            rows.append([p, signal, count, seen["right"], seen["wrong"], met])
        seen = sum(pool.map(advice, enumerate(subgroups())), Counter())
    table(["p", "Signal", "Runs", "Right", "Wrong", "Target"], rows)
    rows = [
        [said, seen[said], seen[f"{said}, decided"]] for said in ("A number", "More will not help")
    ]
    table(["Shots needed", "Undetermined jobs", "Decided by more shots"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
