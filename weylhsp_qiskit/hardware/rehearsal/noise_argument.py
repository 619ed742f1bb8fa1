"""Simulated devices: what ``noise`` may be, and what each choice runs on."""

from __future__ import annotations

import difflib
import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from ...base import checks
from ...base.errors import InputError
from ...base.files import number_or_text
from ...base.progress import Report
from ...gates.weyl_gate import OracleGate, prime_of
from ...interop.noise_model import load_noise_model
from ...methods.outcomes.round_outcomes import LabelledRound
from ...methods.outcomes.zero_outcome import with_zero_outcome_noted
from ...oracles.oracle import Oracle
from ...qudits.to_tape import read_tape
from ...simulate.engines import (
    ENGINES,
    Engine,
    Simulator,
    by_exact_law,
    choose_engine,
    in_batches,
    on_the_quicker_engine,
    sample_tape,
)
from ...simulate.shots import Shots, pack, to_bits
from ...states.preparation import StateGate
from ...states.state_engines import StimCircuitEngine, load_state
from ..device import Device
from ..gate_noise import IONS, AllToAll, GateNoise, ModelNoise, TargetNoise
from ..job import Job, boxed_job
from ..manifest import Manifest

_READOUT_KINDS = ("random", "flip", "decay")
# For each rate of the all-to-all model, the value at which nothing of the state is left.
_GATE_KINDS = {"one_qubit": 1 / 2, "two_qubit": 3 / 4, "readout": 1 / 2, "memory": 1 / 3}
_IONS = "ions"
# The least and the most of each figure, in seconds or hertz. They catch a slip in the unit.
_WAITING_KINDS = {"t2_star": (1e-9, math.inf), "zz": (0, 1e8), "feed_forward": (0, 1e-2)}


@dataclass(frozen=True)
class ReadoutNoise:
    """The probabilities that a shot is random bits, that a bit flips, and that a 1 is read as 0."""

    random: float = 0.0
    flip: float = 0.0
    decay: float = 0.0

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
    notes: tuple[str, ...] = ()
    keeps_barriers = True
    takes_dynamic = is_rehearsal = False
    least_shots = 1
    most_shots: int | None = None
    routing_seed = 0

    def __init__(self, engine: str, noise: ReadoutNoise) -> None:
        self._engine = checks.one_of("engine", engine, ENGINES)
        self._noise = noise
        self._last_name = ""

    def name_for(self, circuit: QuantumCircuit) -> str:
        rng = np.random.default_rng(0)
        return (
            self._last_name or self._load(circuit, Manifest.of(circuit), 1, rng, self._engine).name
        )

    def require_room(self, oracle: Oracle) -> None:
        choose_engine(self._engine, oracle.queried_group, oracle.function.is_clifford)

    def obstacle_to_dynamic(self) -> str:
        return ""

    def best_of(self, forms: Sequence[QuantumCircuit]) -> QuantumCircuit:
        return forms[0]

    def job(self, circuit: QuantumCircuit, manifest: Manifest) -> Job:
        return boxed_job(circuit, manifest)

    def _load(
        self,
        circuit: QuantumCircuit,
        manifest: Manifest,
        shots: int,
        rng: np.random.Generator,
        name: str,
    ) -> Engine:
        if manifest.experiment.of_state:
            # A calibration has no state, and its gates are Clifford on qubits at any p.
            if not any(isinstance(step.operation, StateGate) for step in circuit.data):
                return StimCircuitEngine(circuit, rng, manifest.group.p)
            return load_state(name, circuit, manifest.group.p, rng)
        else:
            oracles = [s.operation for s in circuit.data if isinstance(s.operation, OracleGate)]
            if not oracles or (
                circuit.has_control_flow_op() and manifest.kind == LabelledRound.kind
            ):
                raise InputError(
                    "circuit must be a static round, the paper's round or an abelian stage that is "
                    "not yet transpiled; the dynamic round has the same outcomes as the static one"
                )
        name = choose_engine(name, manifest.group, oracles[0].polynomial is not None)
        tape = with_zero_outcome_noted(read_tape(circuit, manifest.group.p))
        by_law = by_exact_law(tape, shots, rng) if (self._engine, name) == ("auto", "aer") else None
        return by_law or Simulator(name, rng).load(tape)

    def run(
        self,
        circuits: Sequence[QuantumCircuit],
        manifest: Manifest,
        shots: int,
        rng: np.random.Generator,
        on_shots: Report,
    ) -> list[Shots]:
        def run_one(circuit: QuantumCircuit, name: str) -> Shots:
            loaded = self._load(circuit, manifest, shots, rng, name)
            self._last_name = loaded.name
            packed = []
            for outcomes in map(manifest.experiment.in_registers, in_batches(loaded, shots)):
                bits = to_bits(outcomes, manifest.registers, manifest.group.p, rng)
                packed.append(pack(self._noise.apply(bits, rng)))
                on_shots(len(bits))
            return Shots.of_packed(manifest.num_bits, np.concatenate(packed))

        is_auto = self._engine == "auto"
        return [on_the_quicker_engine(partial(run_one, c), self._engine, is_auto) for c in circuits]

    def counts_of(
        self, circuit: QuantumCircuit, shots: int, rng: np.random.Generator, p: int
    ) -> dict[str, int]:
        """Run a circuit that has no manifest. Its digits are mod ``p``, unless a gate differs."""
        steps = (
            s
            for step in circuit.data
            for s in (step.operation.blocks[0] if step.is_control_flow() else [step])
        )
        p = next(filter(None, (prime_of(step.operation) for step in steps)), p)
        outcomes = sample_tape(read_tape(circuit, p), shots, self._engine, rng)
        if missing := [
            register.name for register in circuit.cregs if register.name not in outcomes
        ]:
            raise InputError(f"cannot simulate '{missing[0]}' without the round's manifest")
        bits = to_bits(outcomes, {r.name: r.size for r in circuit.cregs}, p, rng)
        return Shots.of_bits(self._noise.apply(bits, rng)).to_dict(map(len, circuit.cregs))


class HasGateNoise:
    """A sampler that stands for its noise, wherever that is asked for."""

    def __init__(self, noise: GateNoise) -> None:
        self.noise = noise


Runner: TypeAlias = Device | NoisyEngine
Noise: TypeAlias = ReadoutNoise | GateNoise | NoiseModel | BackendV2 | Target


@cache
def _fake_backend(name: str, argument: str = "noise") -> BackendV2:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise InputError(f"{argument} {name!r} needs the ibm extra: pip install '.[ibm]'") from None
    classes = {
        key.lower().removesuffix("v2"): kind
        for key, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    key = name.lower().replace("_", "").removesuffix("v2")
    if key not in classes:
        near = " or ".join(
            classes[k].__name__ for k in difflib.get_close_matches(key, classes, 2, 0)
        )
        raise InputError(
            f"{argument} must name a fake backend, such as {near}, not {checks.brief(name)}"
        )
    return classes[key]()


def named_backend(name: str) -> BackendV2:
    """Return a fake backend, or else one of IBM's devices, through the user's saved account."""
    if name.lower().startswith("fake"):
        return _fake_backend(name, "backend")
    try:
        from qiskit_ibm_runtime import QiskitRuntimeService

        return QiskitRuntimeService().backend(name)
    except Exception as error:
        raise InputError(
            f"backend must name a fake backend, or a device of your saved IBM account, which needs "
            f"the ibm extra; but {checks.brief(name)} gives {error!r}"
        ) from None


def _named_figures(text: str, has_head: bool, kinds: Iterable[str]) -> dict[str, Any]:
    """Read "kind:figure,…", which may follow a name."""
    figures: dict[str, Any] = {}
    for part in text.split(",")[has_head:]:
        kind, _, figure = (word.strip() for word in part.partition(":"))
        if checks.one_of("each kind of noise", kind, [*kinds]) in figures:
            raise InputError(f"noise may name {kind} once, not as in {checks.brief(text)}")
        figures[kind] = number_or_text(figure)
    return figures


def with_figures(noise: Noise, figures: Mapping[str, Any]) -> Noise:
    """Set what a device's waiting qubits suffer. A figure of None stays as it is."""
    given = {
        kind: checks.real(kind, figure, *_WAITING_KINDS[kind])
        for kind, figure in figures.items()
        if figure is not None
    }
    if not given:
        return noise
    known = gate_noise(noise)
    if not isinstance(known, TargetNoise):
        raise InputError(f"{' and '.join(given)} can be set only for a backend or a target")
    return TargetNoise(known.device, replace(known.given, **given))


def _from_rates(text: str) -> ReadoutNoise | AllToAll:
    """A first "ions" gives the rates that are not named."""
    is_ions = text.partition(",")[0].strip() == _IONS
    rates = {
        kind: checks.real(f"the rate of {kind}", rate, 0, _GATE_KINDS.get(kind, 1))
        for kind, rate in _named_figures(text, is_ions, [*_READOUT_KINDS, *_GATE_KINDS]).items()
    }
    if not is_ions and rates.keys().isdisjoint(_GATE_KINDS):
        return ReadoutNoise(**rates)
    if not rates.keys().isdisjoint(_READOUT_KINDS):
        raise InputError(
            f"noise with noisy gates takes the rates {', '.join(_GATE_KINDS)} and no other, not "
            f"{checks.brief(text)}"
        )
    return replace(IONS if is_ions else AllToAll(), **rates)


def read_noise(noise: Any) -> Noise:
    if noise is None:
        return ReadoutNoise()
    if isinstance(noise, Noise):
        return noise
    if isinstance(noise, HasGateNoise):
        return noise.noise
    if isinstance(noise, os.PathLike) or (isinstance(noise, str) and noise.endswith(".json")):
        return load_noise_model(noise)
    if isinstance(noise, str) and noise.lower().startswith("fake"):
        backend = _fake_backend(noise.partition(",")[0].strip())
        return with_figures(backend, _named_figures(noise, True, _WAITING_KINDS))
    if isinstance(noise, str) and (":" in noise or noise == _IONS):
        return _from_rates(noise)
    if isinstance(noise, numbers.Real):
        return ReadoutNoise(random=checks.real("noise", noise, 0, 1))
    raise InputError(
        "noise must be a number from 0 to 1, rates such as 'flip:0.01,decay:0.05', 'ions', a "
        "backend, a target or a name such as 'FakeKingston', or an Aer NoiseModel or its .json "
        f"file, not {checks.brief(noise)}"
    )


def gate_noise(noise: Noise) -> GateNoise | None:
    if isinstance(noise, BackendV2 | Target):
        return TargetNoise(noise)
    if isinstance(noise, NoiseModel):
        return ModelNoise(noise)
    return noise if isinstance(noise, GateNoise) else None


def noisy_device(
    noise: Noise, engine: str, rng: np.random.Generator, decoupling: bool = True
) -> Runner:
    """Errors on measured bits suit any engine. Noisy gates need the compiled circuit."""
    if isinstance(noise, ReadoutNoise):
        return NoisyEngine(engine, noise)
    # Numba takes half a second to import, which only noisy gates need.
    from .simulated_device import Rehearsal

    checks.one_of("engine, with noisy gates,", engine, ("auto", "aer"))
    if isinstance(noise, NoiseModel) and engine == "aer":
        return Device(AerSimulator(noise_model=noise), rng)
    return Rehearsal(cast(GateNoise, gate_noise(noise)), engine, rng, decoupling)


def runner_for(engine: Any, noise: Any, rng: np.random.Generator, decoupling: bool) -> Runner:
    if noise is None and isinstance(engine, HasGateNoise):
        engine, noise = "auto", engine
    if noise is None:
        return Device(engine, rng, decoupling)
    if not isinstance(engine, str):
        raise InputError("noise is for the built-in engines; a sampler or backend brings its own")
    return noisy_device(read_noise(noise), engine, rng, decoupling)
