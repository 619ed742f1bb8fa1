"""One experiment, which depends on nothing but its own description."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._algebra.group import WeylHeisenbergGroup
from .._hardware.simulated import ReadoutNoise, noisy_device, read_noise
from .._oracles.oracle import Oracle
from ..methods._table import Method
from .jobs import sample_counts
from .noisy import device_round
from .recover import recover
from .solve import solve


class Setting(NamedTuple):
    p: int
    n: int
    dimension: int
    rounds: int | None
    noise: float | str | None
    method: str


class Trial(NamedTuple):
    setting: Setting
    number: int


class Outcome(NamedTuple):
    success: bool
    queries: int


def run_trial(
    trial: Trial,
    seed: int,
    engine: str,
    job: bool,
    models: Mapping[Any, Any],
    methods: Mapping[str, Method],
) -> Outcome:
    """``models`` has the noise that a name stands for, where the name is not enough."""
    p, n, dimension, rounds, noise, logged_name = trial.setting
    chosen = methods[logged_name]
    method = chosen.own_rows or chosen.name
    # Settings that differ in rounds, noise or method share their instances, which steadies a curve.
    digest = hashlib.sha256(json.dumps([seed, p, n, dimension, trial.number]).encode()).digest()
    secret, chance = np.random.default_rng(int.from_bytes(digest)).spawn(2)
    subgroup = WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=secret)
    oracle = Oracle.hiding(subgroup)
    if noise is None:
        result = solve(oracle, method=method, engine=engine, seed=chance, max_rounds=rounds)
    else:
        assert rounds is not None
        model = read_noise(models.get(noise, noise))
        if engine == "stabilizer" and not isinstance(model, ReadoutNoise):
            engine = "auto"
        if job:
            result = solve(
                oracle, method=method, engine=engine, seed=chance, max_rounds=rounds, noise=model
            )
        else:
            circuit = device_round(oracle, chosen, noisy_device(model, engine, chance), 2, None)
            counts = sample_counts(circuit, rounds, engine=engine, noise=model, seed=chance)
            result = recover(counts, circuit, oracle=oracle)
    queries = result.quantum_queries if chosen.is_quantum else result.classical_queries
    return Outcome(result.subgroup == subgroup, queries)
