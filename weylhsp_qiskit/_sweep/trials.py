"""One experiment, which depends on nothing but its own description."""

from __future__ import annotations

import hashlib
import json
from typing import NamedTuple

import numpy as np

from .._algebra.group import WeylHeisenbergGroup
from .._engines.sampling import sample_counts
from .._oracles.oracle import Oracle
from .._rounds.circuits import round_circuit
from .._solver.recover import recover
from .._solver.solve import solve


class Setting(NamedTuple):
    p: int
    n: int
    dimension: int
    rounds: int | None
    noise: float | None


class Trial(NamedTuple):
    setting: Setting
    number: int


class Outcome(NamedTuple):
    success: bool
    queries: int


def run_trial(trial: Trial, seed: int, engine: str) -> Outcome:
    p, n, dimension, rounds, noise = trial.setting
    # Settings that differ only in rounds or noise share their instances, which steadies a curve.
    digest = hashlib.sha256(json.dumps([seed, p, n, dimension, trial.number]).encode()).digest()
    secret, chance = np.random.default_rng(int.from_bytes(digest)).spawn(2)
    subgroup = WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=secret)
    oracle = Oracle.hiding(subgroup)
    if noise is None:
        result = solve(oracle, engine=engine, seed=chance, max_rounds=rounds)
    else:
        assert rounds is not None
        circuit = round_circuit(oracle)
        counts = sample_counts(circuit, rounds, engine=engine, noise=noise, seed=chance)
        result = recover(counts, circuit, oracle=oracle)
    return Outcome(result.subgroup == subgroup, result.quantum_queries)
