"""Running a round on any Qiskit SamplerV2 or BackendV2."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CPhaseGate
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator

from .._algebra.group import WeylHeisenbergGroup
from .._base.errors import InputError, LimitError, is_panic
from .._base.progress import Report, announce
from .._circuits.cliffords import is_clifford
from .._engines import providers
from .._engines.aer_jobs import require_fit
from .._engines.aer_process import QUICK, run_on_aer, seconds_on_aer
from .._engines.selection import ENGINES
from .._engines.shots import Shots
from .._experiments.jobs import Job
from .._experiments.manifest import Manifest
from .._io.counts.gathering import gather
from .._oracles.oracle import Oracle
from .compiling import in_native_gates, job_circuits, lowered
from .routing import route

# On Aer, the circuits of one batch share their shots beyond this many.
_MOST_SHOTS_IN_A_BATCH = 2048


class Device:
    #: What a result should say of how it was simulated.
    notes: tuple[str, ...] = ()

    def __init__(self, engine: Any, rng: np.random.Generator) -> None:
        providers.require_device(engine, ENGINES)
        self.engine, self._backend = engine, providers.backend_of(engine)
        self.name = str(self._backend.name) if self._backend else type(engine).__name__
        self._routing_seed = int(rng.integers(2**62))
        #: Whether every run starts with the same shots, so that runs must not be added up.
        self.repeats_shots = isinstance(engine, BaseSamplerV2) and providers.has_fixed_seed(engine)
        self.is_free = providers.is_simulator(engine)
        self.keeps_barriers = providers.keeps_barriers(engine)
        self.most_shots = providers.most_shots(engine)
        self.most_circuits = providers.most_circuits(engine)

    def name_for(self, circuit: QuantumCircuit) -> str:
        return self.name

    def _takes_dynamic(self) -> bool:
        return self._backend is not None and {"if_else", "reset"} <= {
            *self._backend.operation_names
        }

    def _is_statevector(self) -> bool:
        if isinstance(self._backend, AerSimulator):
            return self._backend.options.method in (None, "automatic", "statevector")
        return isinstance(self.engine, StatevectorSampler)

    def require_room(self, oracle: Oracle) -> None:
        self._require_room(oracle.group, oracle.group.num_digits * oracle.group.qubits_per_digit)

    def is_dynamic(self, wanted: bool | None) -> bool:
        """The dynamic round is smaller, so it is preferred where the target can run it."""
        if wanted and self._backend is not None and not self._takes_dynamic():
            raise InputError(f"dynamic=True needs 'if_else' and 'reset', which {self.name} lacks")
        if (option := providers.forbids_dynamic(self.engine)) and wanted:
            raise InputError(f"dynamic=True needs the sampler's option {option} to be off")
        return self._takes_dynamic() and not option if wanted is None else wanted

    def _routed(self, circuit: QuantumCircuit, group: WeylHeisenbergGroup) -> QuantumCircuit:
        element_qubits = group.num_digits * group.qubits_per_digit
        flat = lowered(circuit, element_qubits)
        self._require_room(group, flat.num_qubits, is_clifford(flat))
        if self._backend is None or self._backend.target.build_coupling_map() is None:
            return flat
        if not self._backend.target.build_coupling_map().get_edges():
            raise InputError(
                f"the circuit cannot be compiled for {self.name}: it couples no qubits"
            )
        # Controlled phases take more CX than a parity network, but commute and so need fewer swaps.
        forms = [flat] if group.p == 2 else [flat, lowered(circuit, element_qubits, (CPhaseGate,))]
        return route(forms, self._backend.target, self._routing_seed)

    def compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a plain round or stage in the target's gates."""
        with self._compiling():
            return in_native_gates(self._routed(circuit, Manifest.of(circuit).group), self._backend)

    def job(self, circuit: QuantumCircuit, manifest: Manifest) -> Job:
        """Return the job of a plain round or stage, in the target's gates."""
        manifest = replace(manifest, has_barriers=self.keeps_barriers)
        with self._compiling():
            routed = self._routed(circuit, manifest.group)
            return Job(manifest, job_circuits(routed, manifest, self._backend))

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if not isinstance(error, QiskitError) and not is_panic(error):
                raise
            reason = " ".join(getattr(error, "message", f"Qiskit fails with '{error}'").split())
            raise InputError(f"the circuit cannot be compiled for {self.name}: {reason}") from None

    def _require_room(
        self, group: WeylHeisenbergGroup, qubits: int, is_clifford: bool = False
    ) -> None:
        what = f"the circuit for p = {group.p}, n = {group.n}"
        backend = self._backend
        # Aer then picks its stabilizer method, for which its stated width does not hold.
        if (
            is_clifford
            and isinstance(backend, AerSimulator)
            and backend.options.method != "statevector"
            and not backend.coupling_map
        ):
            return
        if self._is_statevector():
            require_fit(what, qubits, "Use engine='aer', which runs the copies in stages.")
        if self._backend is not None and qubits > (self._backend.num_qubits or qubits):
            raise LimitError(
                f"{what} needs at least {qubits} qubits, but {self.name} has "
                f"{self._backend.num_qubits}"
            )

    def submit(
        self, circuits: Sequence[QuantumCircuit], shots: int, rng: np.random.Generator
    ) -> Any:
        """Ask for ``shots`` of each circuit, and return the provider's job."""
        return providers.submit(self.engine, circuits, shots, int(rng.integers(2**62)))

    def run(
        self,
        circuits: Sequence[QuantumCircuit],
        manifest: Manifest,
        shots: int,
        rng: np.random.Generator,
        on_shots: Report,
    ) -> list[Shots]:
        """Run circuits on a simulator that the user or a noise model chose."""
        seconds = self._seconds(circuits[0], shots)
        announce(f"simulating {shots * len(circuits):,} shots on Aer", seconds * len(circuits))
        is_long = seconds * len(circuits) >= QUICK
        is_split = is_long or shots > _MOST_SHOTS_IN_A_BATCH
        parts = []
        for batch in [[circuit] for circuit in circuits] if is_split else [circuits]:
            if is_long:
                seed = int(rng.integers(2**62))
                result = run_on_aer(self.engine, batch, seconds, shots=shots, seed_simulator=seed)
            else:
                result = self.submit(batch, shots, rng).result()
            parts += gather(result, manifest)
            on_shots(shots * len(batch))
        return parts

    def _seconds(self, circuit: QuantumCircuit, shots: int) -> float:
        """Estimate one circuit's run, if the engine is known to keep a statevector for it."""
        if type(self.engine) is AerSimulator:
            if not self._is_statevector() or is_clifford(circuit):
                return 0
            return seconds_on_aer(circuit, shots, self.engine.options.noise_model is not None)
        return seconds_on_aer(circuit, shots, True) if providers.is_fake(self.engine) else 0
