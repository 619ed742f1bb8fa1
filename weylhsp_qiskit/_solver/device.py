"""Solving on a sampler or a backend: a few jobs of growing size, decoded as noisy."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._decoding.verdict import decode
from .._engines.device import Device
from .._files import counts_file
from .._files.text import PathLike, as_path, require_writable
from .._oracle import ClassicalQueries, Oracle
from .._progress import progress_bar
from .._rounds.counts import require_shots, to_outcomes
from .._rounds.manifest import Manifest
from .noisy import conclude
from .result import Result

DEFAULT_BUDGET = 8192
FIRST_JOB = 1024


def solve_on_device(
    oracle: Oracle,
    engine: Any,
    rng: np.random.Generator,
    budget: int | None,
    progress: bool,
    dynamic: bool | None,
    save_counts: PathLike | None,
) -> Result:
    device, classical = Device(engine, rng), ClassicalQueries(oracle)
    budget = budget or DEFAULT_BUDGET
    manifest = Manifest(oracle.group, copies=1 if classical.has_center() else 2)
    require_shots(manifest, budget)
    counts, name, circuit = Counter[str](), oracle.gate().name, None
    path = None if save_counts is None else as_path("save_counts", save_counts)
    if path:
        require_writable(path)
        if path.exists():
            counts = counts_file.load_counts(path, manifest, oracle_name=name)
            # The same seed must not simulate the saved shots again.
            device = Device(
                engine, np.random.default_rng([int(rng.integers(2**62)), counts.total()])
            )
    spent = counts.total()
    with progress_bar(progress, budget, "shot", spent) as bar:
        while True:
            # Each job doubles the shots in hand.
            shots = min(budget - spent, max(FIRST_JOB, counts.total() * (1 + device.repeats_shots)))
            if counts.total():
                verdict = decode(manifest, to_outcomes(counts, manifest))
                result = conclude(verdict, manifest, classical, device.name, oracle._is_code)
                if result.subgroup or shots <= counts.total() * device.repeats_shots:
                    return replace(result, quantum_queries=spent * manifest.copies)
            if circuit is None:
                circuit = device.compile(oracle, manifest.copies, dynamic)
            measured = device.run(circuit, manifest, shots)
            counts, spent = measured if device.repeats_shots else counts + measured, spent + shots
            if path:
                counts_file.save_counts(path, counts, manifest, name)
            bar.update(shots)
