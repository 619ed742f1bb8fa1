"""How often recover() is right, undetermined or wrong under noise that it does not assume.

Every subgroup at (2,1) and (3,1), and samples at (2,2), (3,2) and (5,1), meet every fault, as a job
and as plain counts. So do the jobs of "pairs" and "paper", and the plain counts of "pairs". Each
such experiment counts once. It is decoded with f and without, and is wrong if either answer is. For
p = 2 without f, the abelian stage follows with the same shots and the same fault. Another subgroup
from plain counts is a mimic if the counts show no noise: that subgroup can give every shot without
noise, and a two-sample test cannot tell them from its own. Otherwise it is wrong.

"own-pairs" is "pairs" written as a user's Round, in jobs only. The decoder does not know its
registers, so it may be wrong where it does not say complete.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import lru_cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from fault_kinds import (
    ANOTHER_ORACLE,
    AS_WRITTEN,
    DEAD_AND_NOISY,
    HARD,
    NOT_AS_WRITTEN,
    Fault,
    faults,
    hard_faults,
    plain_faults,
)
from qiskit.primitives import BitArray
from qiskit_aer import AerSimulator

from weylhsp_qiskit import (
    Manifest,
    Oracle,
    Subgroup,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    hardware_job,
    recover,
    round_circuit,
)
from weylhsp_qiskit.qudits.cost import flatten

from common import Targets, alike, table
from noisy_circuits import GateNoise, RoundSampler, StageSampler, UnflaggedSampler

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from own_rounds import PAIRS

SHOTS = [1024, 10_000, 100_000]
# The orders of the sampled subgroups, as (d, whether it contains the centre).
SAMPLES = {
    (2, 2): [(0, False), (1, False), (1, False), (2, False), (2, True), (3, True)],
    (3, 2): [(1, False), (2, False), (3, True)],
    (5, 1): [(0, False), (1, False), (2, True)],
}
LARGE = (3, 2), (5, 1)
# CI takes these places in subgroups(): trivial, plain and normal ones at (2,2), (3,1) and (2,1).
SLICE = {
    "two-copy": {3, 4, 12, 16, 29, 34},
    "pairs": {16, 29},
    "paper": {34},
    "static-paper": {16},
    "own-pairs": set(),
}
# A decoder that refused everything would never be wrong. This is just below the 49.5% it gets.
LEAST_RIGHT = 0.48
FORMS = {
    "two-copy": {"dynamic": True},
    "pairs": {"method": "pairs"},
    "paper": {"method": "paper", "dynamic": True},
    "static-paper": {"method": "paper", "dynamic": False},
    "own-pairs": {"method": PAIRS},
}
# With f, a user's round is to be right at least so often, as a share of the built-in one's.
LEAST_OWN = 0.8
# With so many noiseless shots for each outcome, every outcome that can occur does.
DRAWS_PER_OUTCOME = 30
RISK, WAYS = 0.002, ("with f", "without f")


def subgroups() -> Iterator:
    for size, orders in SAMPLES.items():
        for seed, (d, center) in enumerate(orders):
            yield WeylHeisenbergGroup(*size).random_subgroup(d, contains_center=center, seed=seed)
    for p in (3, 2):
        yield from WeylHeisenbergGroup(p, 1).subgroups()


@lru_cache(maxsize=8)
def job_or_circuit(subgroup, form: str, is_job: bool, span, seed: int):
    oracle = Oracle.hiding(subgroup)
    if is_job:
        return hardware_job(oracle, **FORMS[form], span=span, seed=seed)
    return abelian_stage_circuit(oracle, span) if span else round_circuit(oracle, **FORMS[form])


@lru_cache(maxsize=8)
def experiment(subgroup, form: str, is_job: bool, gates: GateNoise, span=None, seed: int = 0):
    """Return the manifest's holder and a sampler, for the round or for the stage of ``span``."""
    plan, group = job_or_circuit(subgroup, form, is_job, span, seed), subgroup.group
    circuits = plan.circuits if is_job else [plan]
    if span:
        return plan, StageSampler(circuits, gates)
    if form == "two-copy":
        return plan, RoundSampler(circuits, group.p, group.n, gates)
    return plan, UnflaggedSampler(circuits, plan.manifest if is_job else Manifest.of(plan), gates)


def run(
    subgroup, form, is_job, fault, shots, rng, span=None, seed=0
) -> tuple[object, list[np.ndarray]]:
    plan, sampler = experiment(subgroup, form, is_job, fault.gates, span, seed)
    each = shots // len(plan.circuits) if is_job else shots
    drawn = [fault.on_bits(bits, rng).astype(bool) for bits in sampler.sample(each, rng)]
    if fault.kind == "controls compiled away":
        clean = experiment(subgroup, form, True, GateNoise(), span, seed)[1].sample(each, rng)
        for index in plan.manifest.controls:
            drawn[index] = clean[index].astype(bool)
    if fault.kind == "rounds out of order":
        order = np.arange(len(drawn))
        moved = rng.permutation(np.delete(order, plan.manifest.controls))[: fault.setting[1]]
        order[moved] = np.roll(moved, 1)
        drawn = [drawn[index] for index in order]
    return plan, drawn


def decoded(plan, drawn: list[np.ndarray], oracle=None, method=None):
    counts = [BitArray.from_bool_array(bits, order="little") for bits in drawn]
    return recover(counts, plan, oracle=oracle, method=method)


def has_false_member(subgroup, result) -> bool:
    phases = range(subgroup.group.p)
    return not all(
        any([*m.x, *m.y, z] in subgroup for z in (phases if m.phase is None else [m.phase]))
        for m in result.members
    )


def shows_noise(bits: np.ndarray, subgroup, form: str, span, rng) -> bool:
    """Tell whether plain shots differ from those that a subgroup gives without noise."""
    digits = bits.shape[1] // subgroup.group.qubits_per_digit
    enough = max(len(bits), DRAWS_PER_OUTCOME * subgroup.group.p**digits)
    clean = run(subgroup, form, False, Fault("none", "none"), enough, rng, span)[1][0]
    weights = 1 << np.arange(bits.shape[1])
    are_possible = np.isin(bits @ weights, clean @ weights).all()
    return not (are_possible and alike(bits, clean[: len(bits)]))


def judged(subgroup, form, result, rng, plain) -> str:
    if result.subgroup in (None, subgroup):
        return "undetermined" if result.subgroup is None else "right"
    if result.complete or not plain:
        return "wrong"
    is_noisy = any(shows_noise(bits, result.subgroup, form, span, rng) for span, bits in plain)
    return "wrong" if is_noisy else "mimic"


def one_experiment(
    subgroup, form: str, is_job: bool, fault: Fault, shots: int, rng, seed: int
) -> dict:
    oracle, (plan, drawn) = (
        Oracle.hiding(subgroup),
        run(subgroup, form, is_job, fault, shots, rng, seed=seed),
    )
    plain = [] if is_job else [(None, drawn[0])]
    checked, blind = decoded(plan, drawn, oracle), decoded(plan, drawn)
    record = {
        "size": [subgroup.group.p, subgroup.group.n],
        "H": subgroup.generator_matrix.tolist(),
        "kind": fault.kind,
        "fault": fault.name,
        "form": form,
        "job": is_job,
        "shots": shots,
        "with f": judged(subgroup, form, checked, rng, plain),
        "verified too large": bool(
            checked.verified and not all(g in subgroup for g in checked.subgroup.generator_matrix)
        ),
        "partial": checked.subgroup is None and bool(checked.members),
        "false member": any(
            r.subgroup is None and has_false_member(subgroup, r) for r in (checked, blind)
        ),
        "shots needed": checked.shots_needed,
    }
    if fault.kind in NOT_AS_WRITTEN:
        # A dict holds no code.
        method = PAIRS if form == "own-pairs" else None
        told = decoded(plan.manifest.to_dict() | {"has_barriers": False}, drawn, oracle, method)
        record["wrong if told"] = told.complete and told.subgroup != subgroup
    if span := blind.span:
        plan, drawn = run(subgroup, form, is_job, fault, shots, rng, span, seed)
        if is_job:
            plan = replace(plan.manifest, span_is_complete=blind.span_is_complete)
        blind, plain = decoded(plan, drawn), plain and [*plain, (span, drawn[0])]
    record["without f"] = judged(subgroup, form, blind, rng, plain)
    record["complete"] = dict(zip(WAYS, (checked.complete, blind.complete), strict=True))
    return record | {"texts": [result.reason or str(result) for result in (checked, blind)]}


class Task(NamedTuple):
    seed: int
    subgroup: Subgroup
    form: str
    shots: list[int]
    kinds: list[str] | None
    #: True stands for the jobs, and False for the plain counts.
    parts: list[bool]


def trials(task: Task) -> list[dict]:
    seed, subgroup, form = task.seed, task.subgroup, task.form
    group, records = subgroup.group, []
    all_faults = [*faults(group), *hard_faults(group), *plain_faults(group)]
    for (index, fault), is_job, shots in product(enumerate(all_faults), task.parts, task.shots):
        if task.kinds and fault.kind not in task.kinds:
            continue
        if not is_job and ("paper" in form or form == "own-pairs" or fault.kind in HARD):
            continue
        if is_job and fault.kind == DEAD_AND_NOISY:
            continue
        # Its draws depend neither on which other experiments run, nor on their answers.
        rng = np.random.default_rng([seed, index, is_job, shots])
        records.append(one_experiment(subgroup, form, is_job, fault, shots, rng, seed))
    return records


def check_the_simulator(form: str) -> bool:
    """Compare one noisy control and one noisy round with Aer's run of the whole circuit."""
    gates, rng = GateNoise("dephasing", 0.01), np.random.default_rng(0)
    # The sampler only comes near to the errors within the paper's QFT.
    gates = GateNoise() if "paper" in form else gates
    hidden = WeylHeisenbergGroup(2, 2).subgroup([[1, 0, 0, 1, 1]])
    job, sampler = experiment(hidden, form, True, gates)
    simulator = AerSimulator(
        noise_model=gates.model(), shot_branching_enable=True, seed_simulator=0
    )
    drawn, verdicts = sampler.sample(20_000, rng), []
    for role in ("control", "round"):
        index = next(i for i, c in enumerate(job.circuits) if c.name.endswith(role))
        counts = simulator.run(flatten(job.circuits[index]), shots=1500).result().get_counts()
        whole = BitArray.from_counts(
            {k.replace(" ", ""): v for k, v in counts.items()}, drawn[0].shape[1]
        )
        verdicts.append(alike(whole.to_bool_array("little"), drawn[index]))
    return all(verdicts)


def count(records: list[dict], verdict: str, *ways: str) -> int:
    return sum(any(r[way] == verdict for way in ways or WAYS) for r in records)


def by_kind(records: list[dict]) -> dict[str, list[dict]]:
    kinds = dict.fromkeys(r["kind"] for r in records)
    return {kind: [r for r in records if r["kind"] == kind] for kind in kinds}


def tally(records: list[dict], verdict: str) -> str:
    return " / ".join(str(count(records, verdict, way)) for way in WAYS)


def report_plain(records: list[dict], targets: Targets) -> None:
    rows = []
    for kind, own in (by_kind(records) | {"all": records}).items():
        mimics, wrong = count(own, "mimic"), count(own, "wrong")
        rows.append([kind, len(own), tally(own, "right"), mimics, wrong, targets(not wrong)])
    table(["Noise", "Plain counts", "Right with f / without", "Mimic", "Wrong", "Target"], rows)


def report_ordinary(records: list[dict], targets: Targets) -> None:
    rows = []
    for kind, own in (by_kind(records) | {"all": records}).items():
        wrong, limit = count(own, "wrong"), RISK if kind == "all" else 0.01
        rows.append(
            [kind, len(own), tally(own, "right"), wrong, targets(wrong <= limit * len(own))]
        )
    table(["Noise", "Jobs", "Right with f / without", "Wrong", "Target"], rows)
    rows, all_shots = [], sorted({r["shots"] for r in records})
    for fault, way in product(
        sorted({"decay 10.0%", "relaxation 200"} & {r["fault"] for r in records}), WAYS
    ):
        own = [r for r in records if r["fault"] == fault]
        right = [
            count([r for r in own if r["shots"] == shots], "right", way) for shots in all_shots
        ]
        total = len(own) // len(all_shots)
        # The other forms have fewer rows from label 0, and need more shots.
        is_default = records[0]["form"] == "two-copy"
        met = targets(right[0] >= 0.95 * total and right == sorted(right)) if is_default else "none"
        rows.append([fault, way, *(f"{number}/{total}" for number in right), met])
    table(["Job", "f", *(f"{shots:,} shots" for shots in all_shots), "≥ 95%, not falling"], rows)


def report_hard(records: list[dict], targets: Targets) -> None:
    rows = []
    for kind, own in by_kind(records).items():
        told, too_large = (
            sum(r.get(key, 0) for r in own) for key in ("wrong if told", "verified too large")
        )
        is_within = kind not in AS_WRITTEN or count(own, "wrong") <= RISK * len(own)
        rows.append(
            [
                kind,
                len(own),
                tally(own, "right"),
                tally(own, "wrong"),
                told if kind in NOT_AS_WRITTEN else "",
                too_large,
                targets(is_within and not told and not too_large),
            ]
        )
    header = [
        "Right with f / without",
        "Wrong with f / without",
        "Wrong and complete, if told",
        "Verified but too large",
    ]
    table(["Fault", "Jobs", *header, "Target"], rows)


def report_own(records: list[dict], built_in: list[dict], targets: Targets) -> None:
    """``built_in`` has the jobs of "pairs" with the same subgroups, faults and shots, if any."""
    rows, theirs = [], by_kind(built_in) | {"all": built_in}
    for kind, own in (by_kind(records) | {"all": records}).items():
        sure, unsure = (
            [sum(r[way] == "wrong" and r["complete"][way] == said for r in own) for way in WAYS]
            for said in (True, False)
        )
        right = tally(own, "right"), tally(theirs[kind], "right") if built_in else ""
        wrong = ("{} / {}".format(*numbers) for numbers in (unsure, sure))
        told = sum(r.get("wrong if told", 0) for r in own)
        rows.append([kind, len(own), *right, *wrong, told, targets(not any(sure) and not told)])
    header = ["Right with f / without", "Built-in", "Wrong, not complete", "Wrong and complete"]
    table(["Fault", "Jobs", *header, "That, if told", "Target"], rows)
    if most := count(built_in, "right", "with f"):
        share = count(records, "right", "with f") / most
        print(f'\nRight with f {share:.1%} as often as "pairs":', targets(share >= LEAST_OWN))


def report_open(records: list[dict], targets: Targets) -> None:
    """Compare what an undetermined job says with the same experiment at the most shots."""
    most, seen = max(r["shots"] for r in records), defaultdict(Counter)
    later = {
        (str(r["H"]), *r["size"], r["fault"]): r["with f"] for r in records if r["shots"] == most
    }
    undetermined = [r for r in records if r["with f"] == "undetermined"]
    for r in (r for r in undetermined if r["shots"] < most):
        advice = (
            "more will not help"
            if r["shots needed"] is None
            else "more than that"
            if r["shots"] + r["shots needed"] > most
            else f"at most {most:,} in all"
        )
        seen[advice][later[str(r["H"]), *r["size"], r["fault"]]] += 1
    table(
        ["Shots needed", "Jobs", f"Right with {most:,} shots"],
        ([a, c.total(), c["right"]] for a, c in sorted(seen.items())),
    )
    false = sum(r["false member"] for r in records if r["kind"] not in ANOTHER_ORACLE)
    partial, met = sum(r["partial"] for r in undetermined), false <= RISK * len(undetermined)
    header = ["Undetermined jobs", "With members", "With a false member", "Target"]
    table(header, [[len(undetermined), partial, false, targets(met)]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shots", type=int, nargs="+", default=SHOTS)
    parser.add_argument("--every", type=int, default=1, help="take only every so-manyth subgroup")
    parser.add_argument("--places", type=int, nargs="+", help="take only these of the subgroups")
    parser.add_argument("--kinds", nargs="+", help="take only these kinds of noise")
    parser.add_argument("--slice", action="store_true", help="take the few cases that CI runs")
    parser.add_argument("--small", action="store_true", help="leave out (3,2) and (5,1)")
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--jobs", action="store_true", help="leave out the plain counts")
    parser.add_argument("--plain", action="store_true", help="leave out the jobs")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--log", help="write every answer to this JSON file")
    options, targets = parser.parse_args(), Targets()
    parts = [True] if options.jobs else [False] if options.plain else [True, False]
    tasks = [
        Task(1000 * options.seed + i, h, form, options.shots, options.kinds, parts)
        for form in options.forms
        for i, h in enumerate(subgroups())
        if i % options.every == 0 and not (options.small and (h.group.p, h.group.n) in LARGE)
        if not options.places or i in options.places
    ]
    if options.slice:
        tasks = [task._replace(shots=SHOTS[:1]) for task in tasks if task.seed in SLICE[task.form]]
    else:
        for form in options.forms:
            agrees = check_the_simulator(form)
            print(f"The simulator agrees with Aer on {form}: {targets(agrees)}", flush=True)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        records = [r for part in pool.map(trials, tasks) for r in part]
    if options.log:
        with open(options.log, "w") as stream:
            json.dump(records, stream)
    ordinary = [record for record in records if record["kind"] not in HARD]
    for form in options.forms:
        print(f"\nThe form {form}")
        own = [record for record in records if record["form"] == form]
        if plain := [record for record in own if not record["job"]]:
            report_plain(plain, targets)
        if jobs := [record for record in own if record["job"]]:
            if form == "own-pairs":
                report_own(jobs, [r for r in records if r["form"] == "pairs" and r["job"]], targets)
            else:
                report_ordinary([record for record in jobs if record["kind"] not in HARD], targets)
                report_hard([record for record in jobs if record["kind"] in HARD], targets)
            report_open(jobs, targets)
    if options.slice:
        right = sum(count(ordinary, "right", way) for way in WAYS) / len(WAYS) / len(ordinary)
        print(
            f"{right:.1%} are right:",
            targets(not count(ordinary, "wrong") and right >= LEAST_RIGHT),
        )
    targets.finish()


if __name__ == "__main__":
    main()
