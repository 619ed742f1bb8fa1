"""Building a state's job to run elsewhere."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.checks import Seed
from .._experiments.job import Job, boxed_job
from .._experiments.manifest import Manifest
from .._experiments.pads import CIRCUITS, with_pads
from .._experiments.states import copies_circuit, signs_circuit, state_gate
from .._hardware.device import Device
from .jobs import read_span


def learning_job(
    circuit: QuantumCircuit,
    p: int = 2,
    backend: Any = None,
    *,
    qubits: Iterable[int] | None = None,
    span: Any = None,
    seed: Seed = None,
) -> Job:
    """Return the job that :func:`learn` would run on a device, to export or to run yourself.

    :func:`recover` turns its counts into a :class:`StateResult`. For p = 2, give that result as
    ``span`` to get the second job, which reads the signs.
    """
    state, _ = state_gate(circuit, p, qubits)
    rng, (rows, is_complete) = checks.generator(seed), read_span(span)
    plain = copies_circuit(state) if rows is None else signs_circuit(state, rows)
    manifest = with_pads(Manifest.of(plain), CIRCUITS, rng, is_complete)
    return (
        boxed_job(plain, manifest) if backend is None else Device(backend, rng).job(plain, manifest)
    )
