"""How often recover() is right, wrong or silent on corrupted, random and scarce counts."""

from __future__ import annotations

from collections import Counter

import numpy as np

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, recover, round_circuit, sample_counts

from common import Targets, table

SIZES = [(3, 1), (3, 2), (5, 1)]
# Each is the shots, the share of them that is random, the trials, and the sizes.
SETTINGS = [
    ([4096], 0.6, 100, SIZES),
    ([64, 256, 1024, 4096], 1.0, 200, [(2, 1), (2, 2), *SIZES]),
    (range(1, 20), 0.0, 200, SIZES),
    (range(20, 200), 0.3, 400, SIZES),
]


def outcome(group: WeylHeisenbergGroup, shots: int, noise: float, rng: np.random.Generator) -> str:
    subgroup = group.random_subgroup(seed=rng)
    circuit = round_circuit(Oracle.hiding(subgroup))
    result = recover(
        sample_counts(circuit, shots, engine="stabilizer", noise=noise, seed=rng), circuit
    )
    if result.subgroup is None and result.span is None:
        return "undetermined"
    return "right" if result.subgroup == subgroup and noise < 1 else "wrong"


def main() -> None:
    rng, targets, rows = np.random.default_rng(0), Targets(), []
    for shots, noise, trials, sizes in SETTINGS:
        groups = [WeylHeisenbergGroup(*size) for size in sizes] * trials
        seen = Counter(outcome(group, int(rng.choice(shots)), noise, rng) for group in groups)
        if noise == 0.6:
            met = seen["right"] == len(groups)
        else:
            met = seen["wrong"] + seen["right"] * (noise == 0) <= 0.01 * len(groups)
        counts = [seen[name] for name in ("right", "undetermined", "wrong")]
        span = f"{min(shots)} to {max(shots)}" if len(shots) > 1 else shots[0]
        rows.append([span, f"{noise:.0%}", len(groups), *counts, targets(met)])
    table(["Shots", "Random", "Trials", "Right", "Undetermined", "Wrong", "Target"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
