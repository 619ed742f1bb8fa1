"""Solving on a sampler or a backend: decoding after each job, until H is verified."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.files import PathLike
from .._counts.outcomes import to_outcomes
from .._decoding.verdict import decode
from .._hardware.session import Session
from .._oracles.oracle import Oracle
from .._oracles.queries import ClassicalQueries
from .._rounds.manifest import Manifest
from .noisy import conclude
from .result import Result


def solve_on_device(
    oracle: Oracle,
    engine: Any,
    rng: np.random.Generator,
    budget: int | None,
    progress: bool,
    dynamic: bool | None,
    save_counts: PathLike | None,
) -> Result:
    classical = ClassicalQueries(oracle)
    manifest = Manifest(oracle.group, copies=1 if classical.has_center() else 2)
    session = Session(oracle, manifest, engine, rng, budget, save_counts)
    for counts in session.counts(dynamic, progress):
        verdict = decode(manifest, to_outcomes(counts, manifest))
        result = conclude(verdict, manifest, classical, session.device.name)
        if result.subgroup:
            break
    return replace(result, quantum_queries=session.spent * manifest.copies)
