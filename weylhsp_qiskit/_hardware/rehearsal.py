"""A simulated device with noisy gates. It runs the circuits that a real one would be sent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from .._algebra.group import WeylHeisenbergGroup
from .._base.progress import Report
from .._circuits.cliffords import is_clifford
from .._engines.noisy.sampling import Sampler, load_noisy, sample_all
from .._engines.shots import Shots
from .._experiments.manifest import Manifest
from .device import Device
from .gate_noise import GateNoise
from .model_noise import ModelNoise, NotPauliError
from .schedule import with_noise

_APPROXIMATE = "the model's relaxation was taken as Pauli errors; engine='aer' follows it exactly"


class Rehearsal(Device):
    def __init__(self, noise: GateNoise, engine: str, rng: np.random.Generator) -> None:
        super().__init__(noise.backend, rng)
        self.is_free, self.most_shots, self.most_circuits = True, None, None
        self._noise, self._engine_name = noise, engine
        # A job's circuits are run again and again. Each is kept, so that its id stays its own.
        self._loaded: dict[int, tuple[QuantumCircuit, Sampler]] = {}
        if isinstance(noise, ModelNoise):
            self.name = "noise model"

    def _require_room(
        self, group: WeylHeisenbergGroup, qubits: int, is_clifford: bool = False
    ) -> None:
        """A model has no qubits of its own, and Aer's limits hold only if it needs Aer."""
        if not isinstance(self._noise.backend, AerSimulator):
            super()._require_room(group, qubits, is_clifford)

    def _load(self, circuit: QuantumCircuit) -> Sampler:
        if id(circuit) not in self._loaded:
            sampler = load_noisy(with_noise(circuit, self._noise), self._engine_name)
            self._loaded[id(circuit)] = circuit, sampler
        return self._loaded[id(circuit)][1]

    def run(
        self,
        circuits: Sequence[QuantumCircuit],
        manifest: Manifest,
        shots: int,
        rng: np.random.Generator,
        on_shots: Report,
    ) -> list[Shots]:
        try:
            samplers = [self._load(circuit) for circuit in circuits]
        except NotPauliError:
            self.name, self.notes = str(self.engine.name), ()
            widest = max(circuits, key=len)
            super()._require_room(manifest.group, widest.num_qubits, is_clifford(widest))
            return super().run(circuits, manifest, shots, rng, on_shots)
        if isinstance(self._noise, ModelNoise) and self._noise.is_approximate:
            self.notes = (_APPROXIMATE,)
        return sample_all(samplers, shots, rng, on_shots)
