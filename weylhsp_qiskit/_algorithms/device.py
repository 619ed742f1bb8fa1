"""Solving on a noisy device: decoding after each run of a job, until the answer is complete."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError
from .._experiments.manifest import Manifest
from .._hardware.choices import runner_for
from .._hardware.device import Device
from .._hardware.session import Session, SessionOptions
from .._oracles.oracle import Oracle
from .._oracles.queries import ClassicalQueries
from .noisy import conclude
from .result import Result, for_oracle


def solve_on_device(
    oracle: Oracle,
    engine: Any,
    noise: Any,
    dynamic: bool | None,
    seed: Seed,
    options: SessionOptions,
) -> Result:
    classical, rng = ClassicalQueries(oracle), _session_generator(seed)
    copies = 1 if classical.has_center else 2
    session = Session(
        Manifest(oracle.group, copies=copies),
        oracle.gate().name,
        lambda runner: runner.round_for(oracle, copies, dynamic),
        runner_for(engine, noise, rng),
        rng,
        options,
    )
    for manifest, parts in session.counts():
        result = conclude(manifest, parts, classical, session.runner.name)
        if result.complete:
            break
    if result.subgroup and not result.complete:
        reason = "the saved counts have no controls, and the budget leaves no shots for a job"
        result = replace(result, subgroup=None, verified=False, reason=reason)
    return for_oracle(replace(result, quantum_queries=session.queries), oracle)


def _session_generator(seed: Seed) -> np.random.Generator:
    """A session re-seeds its generator, so it must not be given the caller's own."""
    return np.random.default_rng(checks.generator(seed).integers(2**62))


def transpile_round(
    oracle: Oracle,
    backend: Any,
    seed: Seed = None,
    *,
    dynamic: bool | None = None,
    copies: int | None = None,
) -> QuantumCircuit:
    """Return the round that :func:`solve` sends to a backend or sampler, in the backend's gates.

    The same ``seed`` gives the same qubits and swaps as there; :func:`solve` adds only the pads,
    which are one-qubit phases, and the controls. As there, f is asked whether H contains the
    centre, and if so one copy is taken, unless ``copies`` says otherwise. The circuit keeps its
    manifest, so :func:`recover` takes its counts.
    """
    checks.instance("oracle", oracle, Oracle)
    if isinstance(backend, str):
        raise InputError(f"backend must be a BackendV2 or a SamplerV2, not {backend!r}")
    device = Device(backend, _session_generator(seed))
    if copies is None:
        copies = 1 if ClassicalQueries(oracle).has_center else 2
    return device.compile(device.round_for(oracle, copies, dynamic))
