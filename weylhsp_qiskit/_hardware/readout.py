"""Errors on measured bits, which any engine's shots can be given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.errors import InputError
from .._base.literals import number_or_text
from .._engines.selection import ENGINES, Engine, choose_engine, load
from .._engines.whole_circuits import load_copies
from .._experiments.circuits import round_circuit
from .._experiments.job import Job, boxed_job
from .._experiments.manifest import STATE_KINDS, JobManifest, Manifest
from .._experiments.shots import Shots, pack, to_bits
from .._oracles.kind import OracleGate
from .._oracles.oracle import Oracle, function_of

KINDS = ("random", "flip", "decay")


@dataclass(frozen=True)
class ReadoutNoise:
    """The probabilities that a shot is random bits, that a bit flips, and that a 1 is read as 0."""

    random: float = 0.0
    flip: float = 0.0
    decay: float = 0.0

    @classmethod
    def parse(cls, text: str) -> ReadoutNoise:
        rates: dict[str, float] = {}
        for part in text.split(","):
            kind, _, rate = (word.strip() for word in part.partition(":"))
            if checks.one_of("each kind of noise", kind, KINDS) in rates:
                raise InputError(f"noise may name {kind} once, not as in {checks.brief(text)}")
            rates[kind] = checks.real(f"the rate of {kind}", number_or_text(rate), 0, 1)
        return cls(**rates)

    def apply(self, bits: NDArray[np.uint8], rng: np.random.Generator) -> NDArray[np.uint8]:
        replaced = rng.random(len(bits)) < self.random
        bits[replaced] = rng.integers(2, size=(replaced.sum(), bits.shape[1]), dtype=np.uint8)
        if self.decay:
            bits &= rng.random(bits.shape) >= self.decay
        if self.flip:
            bits ^= rng.random(bits.shape) < self.flip
        return bits


class NoisyEngine:
    """A built-in engine that stands in for a device."""

    repeats_shots = False
    is_free = True
    most_shots: int | None = None
    most_circuits: int | None = None

    def __init__(self, engine: str, noise: ReadoutNoise, rng: np.random.Generator) -> None:
        self.name, self._noise, self._rng = checks.one_of("engine", engine, ENGINES), noise, rng

    def round_for(self, oracle: Oracle, copies: int, dynamic: bool | None) -> QuantumCircuit:
        self.name = choose_engine(self.name, oracle.group, function_of(oracle).is_clifford)
        return round_circuit(oracle, copies=copies, dynamic=bool(dynamic))

    def job(self, circuit: QuantumCircuit, manifest: JobManifest) -> Job:
        return boxed_job(circuit, manifest)

    def _load(self, circuit: QuantumCircuit, manifest: Manifest) -> Engine:
        if manifest.kind in STATE_KINDS:
            self.name, engine = load_copies(self.name, circuit, manifest, self._rng)
            return engine
        oracles = [
            step.operation for step in circuit.data if isinstance(step.operation, OracleGate)
        ]
        if not oracles or circuit.has_control_flow_op():
            raise InputError(
                "circuit must be a static round or an abelian stage that is not yet transpiled; "
                "the dynamic round has the same outcomes as the static one"
            )
        name = choose_engine(self.name, manifest.group, oracles[0].polynomial is not None)
        return load(name, circuit, manifest.group.p, self._rng)

    def _run(self, circuit: QuantumCircuit, manifest: Manifest, shots: int) -> Shots:
        loaded, packed = self._load(circuit, manifest), []
        for done in range(0, shots, loaded.batch_size):
            bits = to_bits(loaded.sample(min(loaded.batch_size, shots - done)), manifest)
            packed.append(pack(self._noise.apply(bits, self._rng)))
        return Shots.of_packed(manifest.num_bits, np.concatenate(packed))

    def run(
        self, circuits: Sequence[QuantumCircuit], manifest: Manifest, shots: int
    ) -> list[Shots]:
        return [self._run(circuit, manifest, shots) for circuit in circuits]
