"""How often recover() is right, undetermined or wrong under noise that it does not assume.

Every subgroup at (2,1) and (3,1), and samples at (2,2), (3,2) and (5,1), meet every fault, as a job
and as plain counts, with and without f. For p = 2 without f, the abelian stage follows with the
same shots and the same fault. A wrong answer from plain counts is a mimic if a two-sample test
cannot tell the counts from those of the claimed subgroup, either noiseless or under that fault.
"""

from __future__ import annotations

import argparse
import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from multiprocessing import get_context
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from qiskit.primitives import BitArray
from qiskit_aer import AerSimulator
from scipy import stats

from weylhsp_qiskit import (
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    hardware_job,
    recover,
    round_circuit,
)
from weylhsp_qiskit._synthesis.cost import flatten

from common import Targets, table
from noisy_circuits import GateNoise, RoundSampler, StageSampler

SHOTS = [1024, 10_000, 100_000]
# The orders of the sampled subgroups, as (d, whether it contains the centre).
SAMPLES = {
    (2, 2): [(0, False), (1, False), (1, False), (2, False), (2, True), (3, True)],
    (3, 2): [(1, False), (2, False), (3, True)],
    (5, 1): [(0, False), (1, False), (2, True)],
}
# CI takes these places in subgroups(): trivial, plain and normal ones at (2,2), (3,1) and (2,1).
SLICE = {3, 4, 12, 16, 29, 34}
# A decoder that refused everything would never be wrong. This is just below the 48% that are right.
LEAST_RIGHT = 0.47


class Fault(NamedTuple):
    kind: str
    name: str
    gates: GateNoise = GateNoise()
    setting: tuple = ()

    def on_bits(self, bits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.kind == "biased junk":
            share, zeros = self.setting
            return np.where(
                rng.random((len(bits), 1)) < share, rng.random(bits.shape) > zeros, bits
            )
        if self.kind == "decay":
            return bits & (rng.random(bits.shape) >= self.setting[0])
        if self.kind == "bit flips":
            return bits ^ (rng.random(bits.shape) < self.setting[0])
        if self.kind == "drift":
            # Each circuit, or each plain run, finds the device in another state.
            rates = rng.random((2, bits.shape[1])) * rng.random() * self.setting[0]
            return bits ^ (rng.random(bits.shape) < np.where(bits, *rates))
        if self.kind in ("inverted bit", "swapped bits", "crosstalk"):
            first, second = (place % bits.shape[1] for place in self.setting)
            if self.kind == "inverted bit":
                bits[:, first] ^= True
            elif self.kind == "swapped bits":
                bits[:, [first, second]] = bits[:, [second, first]]
            else:
                bits[:, first] |= bits[:, second] & (rng.random(len(bits)) < 0.5)
            return bits
        if self.setting:
            ones, *places = self.setting
            places = [place % bits.shape[1] for place in places]
            bits[:, places] = rng.random((len(bits), len(places))) < ones
        return bits


def faults(group: WeylHeisenbergGroup) -> Iterator[Fault]:
    for setting in [(0.3, 0.9), (0.6, 0.7), (0.6, 0.2), (0.9, 0.8), (1.0, 0.55)]:
        yield Fault("biased junk", "junk {:.0%}, P(0) = {}".format(*setting), setting=setting)
    for kind, rates in {"decay": (0.02, 0.1, 0.2), "bit flips": (0.001, 0.01, 0.05)}.items():
        yield from (Fault(kind, f"{kind} {rate:.1%}", setting=(rate,)) for rate in rates)
    width = group.num_digits * group.qubits_per_digit
    for ones, kind in ((0, "stuck at 0"), (1, "stuck at 1"), (0.5, "random bit")):
        yield from (
            Fault(kind, f"{kind}: {bit}", setting=(ones, bit)) for bit in range(2 * width + 1)
        )
        # The dynamic round measures both copies' labels and rows on the same qubits.
        for bit in range((group.n + 1) * group.qubits_per_digit):
            yield Fault(kind, f"{kind}: {bit} twice", setting=(ones, bit, bit + width))
    yield from (Fault("drift", f"drift to {most:.0%}", setting=(most,)) for most in (0.1, 0.4))
    for kind in ("inverted bit", "swapped bits", "crosstalk"):
        yield from (Fault(kind, f"{kind}: {b}", setting=(b, b + 1)) for b in range(2 * width + 1))
    gates = {
        "depolarising": (0.005, 0.03),
        "dephasing": (0.005, 0.03),
        "coherent": (0.02, 0.15),
        "detuning": (0.5, 2.1),
        "relaxation": (200, 50),
    }
    for kind, strengths in gates.items():
        yield from (Fault(kind, f"{kind} {s}", GateNoise(kind, s)) for s in strengths)


def subgroups() -> Iterator:
    for size, orders in SAMPLES.items():
        for seed, (d, center) in enumerate(orders):
            yield WeylHeisenbergGroup(*size).random_subgroup(d, contains_center=center, seed=seed)
    for p in (3, 2):
        yield from WeylHeisenbergGroup(p, 1).subgroups()


@lru_cache(maxsize=8)
def experiment(subgroup, is_job: bool, gates: GateNoise, span=None, seed: int = 0):
    """Return the manifest's holder and a sampler, for the round or for the stage of ``span``."""
    oracle, group = Oracle.hiding(subgroup), subgroup.group
    if is_job:
        plan = hardware_job(oracle, dynamic=True, span=span, seed=seed)
    else:
        plan = abelian_stage_circuit(oracle, span) if span else round_circuit(oracle, dynamic=True)
    circuits = plan.circuits if is_job else [plan]
    return plan, StageSampler(circuits, gates) if span else RoundSampler(
        circuits, group.p, group.n, gates
    )


def run(subgroup, is_job, fault, shots, rng, span=None, seed=0) -> tuple[object, list[np.ndarray]]:
    plan, sampler = experiment(subgroup, is_job, fault.gates, span, seed)
    each = shots // len(plan.circuits) if is_job else shots
    return plan, [fault.on_bits(bits, rng).astype(bool) for bits in sampler.sample(each, rng)]


def decoded(plan, drawn: list[np.ndarray], oracle=None):
    return recover(
        [BitArray.from_bool_array(b, order="little") for b in drawn], plan, oracle=oracle
    )


def alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Compare two sets of shots on every parity of their bits."""
    waves = []
    for bits in (first, second):
        wave = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=2 ** bits.shape[1])
        waves.append(np.fft.fftn(wave.reshape([2] * bits.shape[1])).real.ravel() / len(bits))
    sizes = np.array([len(first), len(second)])
    variance = (1 - (sizes @ waves / sizes.sum()) ** 2) * (1 / sizes).sum()
    worst = (abs(waves[0] - waves[1]) / np.sqrt(variance + 1e-12)).max()
    return bool(stats.norm.sf(worst) * 2 * len(variance) > 1e-3)


def judged(subgroup, result, fault, shots, rng, plain) -> str:
    if result.subgroup in (None, subgroup):
        return "undetermined" if result.subgroup is None else "right"
    if result.complete or not plain:
        return "wrong"
    for name, under in (("mimic", Fault("none", "none")), ("noisy mimic", fault)):
        if all(
            alike(bits, run(result.subgroup, False, under, shots, rng, span)[1][0])
            for span, bits in plain
        ):
            return name
    return "wrong"


def trials(task: tuple[int, object, list[int], list[str] | None]) -> list[dict]:
    seed, subgroup, all_shots, kinds = task
    rng, oracle, records = np.random.default_rng(seed), Oracle.hiding(subgroup), []
    for fault in (f for f in faults(subgroup.group) if not kinds or f.kind in kinds):
        for is_job, shots in ((j, s) for j in (True, False) for s in all_shots):
            plan, drawn = run(subgroup, is_job, fault, shots, rng, seed=seed)
            plain = [] if is_job else [(None, drawn[0])]
            checked, blind = decoded(plan, drawn, oracle), decoded(plan, drawn)
            verdicts = {True: judged(subgroup, checked, fault, shots, rng, plain)}
            if span := blind.span:
                plan, drawn = run(subgroup, is_job, fault, shots, rng, span, seed)
                blind, plain = decoded(plan, drawn), plain and [*plain, (span, drawn[0])]
            verdicts[False] = judged(subgroup, blind, fault, shots, rng, plain)
            for has_f, result in ((True, checked), (False, blind)):
                records.append(
                    {
                        "size": [subgroup.group.p, subgroup.group.n],
                        "H": subgroup.generator_matrix.tolist(),
                        "kind": fault.kind,
                        "fault": fault.name,
                    }
                    | {"job": is_job, "shots": shots, "f": has_f, "verdict": verdicts[has_f]}
                    | {"text": result.reason or str(result)}
                )
    return records


def check_the_simulator() -> bool:
    """Compare one noisy control and one noisy round with Aer's run of the whole circuit."""
    gates, rng = GateNoise("dephasing", 0.01), np.random.default_rng(0)
    job, sampler = experiment(WeylHeisenbergGroup(2, 2).subgroup([[1, 0, 0, 1, 1]]), True, gates)
    simulator = AerSimulator(noise_model=gates.model(), shot_branching_enable=True)
    drawn, verdicts = sampler.sample(20_000, rng), []
    for role in ("control", "round"):
        index = next(i for i, c in enumerate(job.circuits) if c.name.endswith(role))
        counts = simulator.run(flatten(job.circuits[index]), shots=1500).result().get_counts()
        whole = BitArray.from_counts(
            {k.replace(" ", ""): v for k, v in counts.items()}, drawn[0].shape[1]
        )
        verdicts.append(alike(whole.to_bool_array("little"), drawn[index]))
    return all(verdicts)


def report(records: list[dict], targets: Targets) -> None:
    seen = defaultdict(Counter)
    for r in records:
        for kind in (r["kind"], "all"):
            seen[kind, r["job"]][r["verdict"]] += 1
        seen[r["fault"], r["job"], r["shots"], r["f"]][r["verdict"]] += 1
    rows = []
    for kind in [*dict.fromkeys(r["kind"] for r in records), "all"]:
        job, plain, limit = seen[kind, True], seen[kind, False], 0.002 if kind == "all" else 0.01
        met = max(job["wrong"], plain["wrong"]) <= limit * job.total()
        rows.append(
            [kind, job.total(), job["right"], job["wrong"]]
            + [plain[v] for v in ("right", "mimic", "noisy mimic", "wrong")]
            + [targets(met)]
        )
    table(
        [
            "Noise",
            "Answers",
            "Job: right",
            "Wrong",
            "Plain: right",
            "Mimic",
            "Noisy mimic",
            "Wrong",
            "Target",
        ],
        rows,
    )
    rows, all_shots = [], sorted({r["shots"] for r in records})
    for fault in sorted({"decay 10.0%", "relaxation 200"} & {r["fault"] for r in records}):
        for has_f in (False, True):
            cells = [seen[fault, True, shots, has_f] for shots in all_shots]
            right = [cell["right"] for cell in cells]
            met = right[0] >= 0.95 * cells[0].total() and right == sorted(right)
            rows.append(
                [
                    fault,
                    "yes" if has_f else "no",
                    *(f"{c['right']}/{c.total()}" for c in cells),
                    targets(met),
                ]
            )
    table(["Job", "f", *(f"{shots:,} shots" for shots in all_shots), "≥ 95%, not falling"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shots", type=int, nargs="+", default=SHOTS)
    parser.add_argument("--every", type=int, default=1, help="take only every so-manyth subgroup")
    parser.add_argument("--kinds", nargs="+", help="take only these kinds of noise")
    parser.add_argument("--slice", action="store_true", help="take the few cases that CI runs")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--log", help="write every answer to this JSON file")
    options, targets = parser.parse_args(), Targets()
    tasks = [
        (1000 * options.seed + i, h, options.shots, options.kinds)
        for i, h in enumerate(subgroups())
    ]
    if options.slice:
        tasks = [(seed, h, SHOTS[:1], kinds) for seed, h, _, kinds in tasks if seed in SLICE]
    else:
        print(f"The simulator agrees with Aer: {targets(check_the_simulator())}", flush=True)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        records = [r for part in pool.map(trials, tasks[:: options.every]) for r in part]
    if options.log:
        with open(options.log, "w") as stream:
            json.dump(records, stream)
    report(records, targets)
    if options.slice:
        seen = Counter(record["verdict"] for record in records)
        print(
            dict(seen), targets(not seen["wrong"] and seen["right"] >= LEAST_RIGHT * len(records))
        )
    targets.finish()


if __name__ == "__main__":
    main()
