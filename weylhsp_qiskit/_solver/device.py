"""Solving on a noisy device: decoding after each run of a job, until the answer is complete."""

from __future__ import annotations

from dataclasses import replace

from .._hardware.session import Session
from .._oracles.oracle import Oracle
from .._oracles.queries import ClassicalQueries
from .noisy import conclude
from .result import Result, for_oracle


def solve_on_device(oracle: Oracle, classical: ClassicalQueries, session: Session) -> Result:
    for manifest, parts in session.counts():
        result = conclude(manifest, parts, classical, session.runner.name)
        if result.complete:
            break
    if result.subgroup and not result.complete:
        reason = "the saved counts have no controls, and the budget leaves no shots for a job"
        result = replace(result, subgroup=None, verified=False, reason=reason)
    return for_oracle(replace(result, quantum_queries=session.queries), oracle)
