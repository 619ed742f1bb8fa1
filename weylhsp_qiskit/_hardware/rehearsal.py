"""A simulated device with noisy gates. Each instruction starts as late as it can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Clbit, IfElseOp, QuantumCircuit
from qiskit_aer import AerSimulator

from .._algebra.group import WeylHeisenbergGroup
from .._base.errors import InputError
from .._base.progress import Report
from .._circuits.cliffords import is_clifford
from .._engines.noisy.instructions import (
    Error,
    Gate,
    IfElse,
    Measurement,
    NoisyCircuit,
    Reset,
    Step,
)
from .._engines.noisy.samplers import Sampler, load_noisy, sample_all
from .._engines.shots import Shots
from .._experiments.manifest import Manifest
from .._io.export import MID_CIRCUIT, check_hardware_rules
from .._synthesis.steps import flat_steps
from .device import Device
from .gate_noise import GateNoise, ModelNoise, NotPauliError

# Times are sums of floats, and no device can wait for as little as a picosecond.
_ROUNDING = 1e-12

_APPROXIMATE = "the model's relaxation was taken as Pauli errors; engine='aer' follows it exactly"


class _Schedule:
    """It is written backwards, so times count from the end of the circuit."""

    def __init__(
        self,
        noise: GateNoise,
        place: dict[int, int],
        bits: dict[Clbit, int],
        used_later: Sequence[int] = (),
    ) -> None:
        self._noise, self._place, self._bits = noise, place, bits
        self._backwards: list[Any] = []
        #: By when each qubit or bit is needed, and when each qubit's next instruction starts.
        self._needed: dict[Hashable, float] = defaultdict(float)
        self._next = dict.fromkeys(used_later, 0.0)

    def _add(self, steps: Sequence[Step]) -> None:
        self._backwards += reversed(steps)

    def _errors(self, errors: Sequence[Error]) -> list[Error]:
        return [
            Error(tuple(self._place[q] for q in qubits), chances)
            for qubits, chances in errors
            if chances[0] < 1
        ]

    def _idle(self, qubit: int, duration: float) -> list[Error]:
        return self._errors(self._noise.idle(qubit, duration) if duration > _ROUNDING else [])

    def occupy(self, qubits: Sequence[int], end: float, duration: float) -> None:
        """Let qubits wait from the end of an instruction until their next one."""
        for qubit in qubits:
            if qubit in self._next:
                self._add(self._idle(qubit, end - self._next[qubit]))
            self._next[qubit] = self._needed[qubit] = end + duration

    def _arms(self, operation: IfElseOp, qubits: Sequence[int]) -> tuple[list[Any], float]:
        """Both arms take as long as the longer one, so that a shot's timing is fixed."""
        arms = [_Schedule(self._noise, self._place, {}, qubits) for _ in range(2)]
        for arm, body in zip(arms, operation.blocks, strict=False):
            arm.read(body, qubits)
        duration = max(arm.duration for arm in arms)
        for arm in arms:
            arm.occupy(qubits, duration, 0)
        return [arm.steps for arm in arms], duration

    def _branch(self, step: CircuitInstruction, qubits: Sequence[int], end: float) -> None:
        if not isinstance(step.operation.condition, tuple):
            raise InputError("a rehearsal takes only conditions of the form 'register == value'")
        operand, value = step.operation.condition
        bits = [*operand] if isinstance(operand, ClassicalRegister) else [operand]
        arms, duration = self._arms(step.operation, qubits)
        self.occupy(qubits, end, duration)
        self._add([IfElse(tuple(self._bits[bit] for bit in bits), int(value), *arms)])
        for bit in bits:
            self._needed[bit] = max(self._needed[bit], end + duration + self._noise.feed_forward)

    def _instruction(self, step: CircuitInstruction, qubits: tuple[int, ...], end: float) -> None:
        effect = self._noise.effect(step.operation, qubits)
        if step.name == "reset":
            # A qubit in |0> loses nothing while it waits.
            self._next.pop(qubits[0], None)
        self.occupy(qubits, end, effect.duration)
        places, errors = tuple(self._place[q] for q in qubits), self._errors(effect.errors)
        if step.name in ("measure", MID_CIRCUIT):
            self._add([*errors, Measurement(places[0], self._bits[step.clbits[0]], effect.misread)])
            self._needed[step.clbits[0]] = end + effect.duration
        elif step.name == "reset":
            self._add([Reset(*places), *errors])
        else:
            self._add(errors if step.name == "delay" else [Gate(step.operation, places), *errors])

    def read(self, circuit: QuantumCircuit, wires: Sequence[int]) -> None:
        wire_of = dict(zip(circuit.qubits, wires, strict=True))
        for step in reversed(circuit.data):
            qubits = tuple(wire for q in step.qubits if (wire := wire_of[q]) in self._place)
            if not qubits:
                continue
            written = () if step.name == "if_else" else step.clbits
            end = max(self._needed[wire] for wire in (*qubits, *written))
            if step.name == "barrier":
                self._needed.update(dict.fromkeys(qubits, end))
            elif step.name == "if_else":
                self._branch(step, qubits, end)
            else:
                self._instruction(step, qubits, end)

    @property
    def duration(self) -> float:
        return max(self._needed.values(), default=0.0)

    @property
    def steps(self) -> list[Any]:
        return self._backwards[::-1]


def with_noise(circuit: QuantumCircuit, noise: GateNoise) -> NoisyCircuit:
    """Qubits that only wait are left out."""
    check_hardware_rules(circuit)
    used = {wire for name, wires in flat_steps(circuit) if name != "delay" for wire in wires}
    place = {wire: index for index, wire in enumerate(sorted(used))}
    schedule = _Schedule(noise, place, {bit: i for i, bit in enumerate(circuit.clbits)})
    schedule.read(circuit, range(circuit.num_qubits))
    return NoisyCircuit(schedule.steps, len(place), circuit.num_clbits)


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
