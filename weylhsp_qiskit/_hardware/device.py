"""Running a round on any Qiskit SamplerV2 or BackendV2."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError, LimitError
from .._counts.gathering import gather
from .._counts.shots import Shots
from .._engines.aer_jobs import require_fit
from .._engines.selection import ENGINES
from .._oracles.oracle import Oracle
from .._rounds.circuits import round_circuit
from .._rounds.job import Job
from .._rounds.manifest import JobManifest, Manifest
from .compiling import in_native_gates, job_circuits
from .routing import fenced, route


def _backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    # The sampler interface does not say where a backend is kept.
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None


def _has_fixed_seed(sampler: BaseSamplerV2) -> bool:
    options = getattr(sampler, "options", None)
    holders = (options, getattr(options, "simulator", None))
    seeds = [getattr(sampler, "seed", None), *(getattr(h, "seed_simulator", None) for h in holders)]
    return any(isinstance(seed, int) for seed in seeds)


class Device:
    def __init__(self, engine: Any, rng: np.random.Generator) -> None:
        if not isinstance(engine, BackendV2 | BaseSamplerV2):
            raise InputError(
                f"engine must be one of {', '.join(map(repr, ENGINES))}, a SamplerV2 or a "
                f"BackendV2, not {checks.brief(engine)}"
            )
        self._engine, self._rng = engine, rng
        self._backend = engine if isinstance(engine, BackendV2) else _backend_of(engine)
        self.name = str(self._backend.name) if self._backend else type(engine).__name__
        # Such a sampler starts every job with the same shots, so jobs must not be added up.
        self.repeats_shots = isinstance(engine, BaseSamplerV2) and _has_fixed_seed(engine)

    def _seed(self, bits: int = 62) -> int:
        return int(self._rng.integers(2**bits))

    def _takes_dynamic(self) -> bool:
        return self._backend is not None and {"if_else", "reset"} <= {
            *self._backend.operation_names
        }

    def _is_statevector(self) -> bool:
        if isinstance(self._backend, AerSimulator):
            return self._backend.options.method in (None, "automatic", "statevector")
        return isinstance(self._engine, StatevectorSampler)

    def round_for(self, oracle: Oracle, copies: int, dynamic: bool | None) -> QuantumCircuit:
        """Return the round for this target. The dynamic one is smaller, so it is preferred."""
        if dynamic and self._backend is not None and not self._takes_dynamic():
            raise InputError(f"dynamic=True needs 'if_else' and 'reset', which {self.name} lacks")
        self._require_room(oracle.group, oracle.group.num_digits * oracle.group.qubits_per_digit)
        dynamic = self._takes_dynamic() if dynamic is None else dynamic
        return round_circuit(oracle, copies=copies, dynamic=dynamic)

    def _routed(self, circuit: QuantumCircuit, group: WeylHeisenbergGroup) -> QuantumCircuit:
        flat = fenced(circuit, group.num_digits * group.qubits_per_digit)
        self._require_room(group, flat.num_qubits)
        if self._backend is None or self._backend.target.build_coupling_map() is None:
            return flat
        return route(flat, self._backend.target, self._rng)

    def compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a plain round or stage in the target's gates."""
        return in_native_gates(self._routed(circuit, Manifest.of(circuit).group), self._backend)

    def job(self, circuit: QuantumCircuit, manifest: JobManifest) -> Job:
        """Return the job of a plain round or stage, in the target's gates."""
        routed = self._routed(circuit, manifest.group)
        return Job(manifest, job_circuits(routed, manifest, self._backend))

    def _require_room(self, group: WeylHeisenbergGroup, qubits: int) -> None:
        what = f"the round for p = {group.p}, n = {group.n}"
        if self._is_statevector():
            require_fit(what, qubits, "Use engine='aer', which runs the copies in stages.")
        if self._backend is not None and qubits > (self._backend.num_qubits or qubits):
            raise LimitError(
                f"{what} needs at least {qubits} qubits, but {self.name} has "
                f"{self._backend.num_qubits}"
            )

    def _sampler(self) -> BaseSamplerV2:
        if isinstance(self._engine, BaseSamplerV2):
            return self._engine
        if type(self._engine).__module__ == "qiskit_ibm_runtime.ibm_backend":
            # IBM's devices take jobs only through their own sampler.
            from qiskit_ibm_runtime import SamplerV2

            return SamplerV2(mode=self._engine)
        # Aer's shots overlap between runs whose seeds are close.
        is_seeded = hasattr(self._engine.options, "seed_simulator")
        options = {"seed_simulator": self._seed()} if is_seeded else {}
        return BackendSamplerV2(backend=self._engine, options=options)

    def run(
        self, circuits: Sequence[QuantumCircuit], manifest: Manifest, shots: int
    ) -> list[Shots]:
        """Take ``shots`` of each circuit."""
        return gather(self._sampler().run(circuits, shots=shots).result(), manifest)
