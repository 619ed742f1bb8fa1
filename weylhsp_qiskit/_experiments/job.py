"""A job: circuits with pads, and controls among them."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit

from .manifest import JobManifest, Manifest
from .pads import padded


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """Circuits that are run together, equally often. Get one from :func:`hardware_job`.

    Run all the ``circuits``, and give their counts, in that order, to :func:`recover` with the job
    or its ``manifest``.
    """

    manifest: Manifest
    circuits: list[QuantumCircuit]

    def __repr__(self) -> str:
        group, kind = self.manifest.group, self.manifest.kind
        return f"<Job of {len(self.circuits)} circuits: the {kind} for p={group.p}, n={group.n}>"


@dataclass(frozen=True, eq=False, repr=False)
class BoxedJob(Job):
    """A job that is not compiled, with the plain circuit that it can still be compiled from."""

    plain: QuantumCircuit


def boxed_job(circuit: QuantumCircuit, manifest: JobManifest) -> Job:
    """Return the job of a plain round or stage, with its gates still in boxes."""
    return BoxedJob(
        manifest, [padded(circuit, manifest, i) for i in range(len(manifest.pads))], circuit
    )
