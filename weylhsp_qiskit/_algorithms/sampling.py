"""Counts from a simulation, as a device would return them."""

from __future__ import annotations

from typing import Any, cast, overload

from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.checks import Seed
from .._experiments.job import BoxedJob, Job
from .._experiments.manifest import JobManifest, Manifest
from .._experiments.shots import require_shots
from .._hardware.choices import noisy_device, read_noise
from .._hardware.device import Device
from .._synthesis.gate import is_oracle


@overload
def sample_counts(
    circuit: Job, shots: int, *, engine: str = ..., noise: Any = ..., seed: Seed = ...
) -> list[dict[str, int]]: ...


@overload
def sample_counts(
    circuit: QuantumCircuit, shots: int, *, engine: str = ..., noise: Any = ..., seed: Seed = ...
) -> dict[str, int]: ...


def sample_counts(
    circuit: QuantumCircuit | Job,
    shots: int,
    *,
    engine: str = "auto",
    noise: Any = 0.0,
    seed: Seed = None,
) -> dict[str, int] | list[dict[str, int]]:
    """Run a round or an abelian stage, and return Qiskit counts. A :class:`Job` gives a list of
    counts, with ``shots`` for each of its circuits.

    ``noise`` is the share of shots that are random bits, or rates such as
    ``"flip:0.01,decay:0.05,random:0.1"``; a static circuit then runs on ``engine``, which is "aer"
    or "stabilizer". It may also be an Aer NoiseModel or a fake backend, or a name such as
    ``"FakeKingston"``. The circuit is then compiled for it, and Aer runs it whole.
    """
    manifest = circuit.manifest if isinstance(circuit, Job) else Manifest.of(circuit)
    circuits = circuit.circuits if isinstance(circuit, Job) else [circuit]
    require_shots(manifest, checks.integer("shots", shots, low=1) * len(circuits))
    device = noisy_device(read_noise(noise), engine, checks.generator(seed))
    if isinstance(device, Device) and isinstance(circuit, BoxedJob):
        circuits = device.job(circuit.plain, cast(JobManifest, manifest)).circuits
    elif isinstance(device, Device) and any(is_oracle(step.operation) for step in circuits[0].data):
        circuits = [device.compile(circuits[0])]
    widths = manifest.registers.values()
    counts = [part.to_dict(widths) for part in device.run(circuits, manifest, shots)]
    return counts if isinstance(circuit, Job) else counts[0]
