"""The noise of each instruction, as Pauli errors: from a target, a few rates or an Aer model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import IfElseOp, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from .._base.errors import InputError
from .._engines.noisy.instructions import Error
from .._io.export import MID_CIRCUIT
from .._io.noise_model import quantum_error

# Seconds from the end of a measurement to a gate that depends on it. No target states this, so it
# is assumed, at the order of magnitude of superconducting devices.
FEED_FORWARD = 600e-9

# An entry of a transfer matrix this small is rounding.
_ROUNDING = 1e-9
# A device's gates relax by less than this. More is what the user has set out to study.
_MOST_RELAXATION = 0.01
# 1 where I, X, Z or Y commutes with a letter in Qiskit's order, which is I, X, Y, Z.
_COMMUTING = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]])


class Effect(NamedTuple):
    """The errors follow a gate or a reset, and precede a measurement."""

    duration: float = 0.0
    errors: tuple[Error, ...] = ()
    misread: tuple[float, float] = (0.0, 0.0)


class GateNoise(Protocol):
    feed_forward: float

    @property
    def backend(self) -> BackendV2:
        """What circuits are compiled for."""

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect: ...

    def idle(self, qubit: int, duration: float) -> list[Error]: ...


class _Blueprint(BackendV2):
    """A target to compile for. It cannot run, so that a real device's twin never sends a job."""

    max_circuits = None

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name=name)
        self._described = target

    @property
    def target(self) -> Target:
        return self._described

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise TypeError(f"{self.name} only describes a device")


def flip(qubit: int, chance: float) -> Error:
    return Error((qubit,), (1 - chance, chance, 0.0, 0.0))


def _depolarizing(qubits: tuple[int, ...], infidelity: float, kept: float = 1) -> Error:
    """Return the error that brings a gate to its average ``infidelity``, where other errors spare
    ``kept`` of the shots."""
    size = 2 ** len(qubits)
    spared = 1 - infidelity * (size + 1) / size
    # Depolarizing multiplies the distance of that share from the 1/size² of a random gate.
    factor = min(1, max(0, (spared * size**2 - 1) / max(kept * size**2 - 1, math.ulp(1))))
    each = (1 - factor) / size**2
    return Error(qubits, (factor + each, *[each] * (size**2 - 1)))


def _require_one_or_two(name: str, qubits: tuple[int, ...]) -> None:
    if len(qubits) > 2:
        raise InputError(f"a rehearsal takes gates on one or two qubits, not '{name}'")


class TargetNoise:
    feed_forward = FEED_FORWARD

    def __init__(self, device: BackendV2 | Target) -> None:
        is_target = isinstance(device, Target)
        self._target: Target = device if is_target else device.target
        self.backend = _Blueprint("target" if is_target else device.name, self._target)
        self._device, self._effects = device, dict[tuple[str, tuple[int, ...]], Effect]()

    @cached_property
    def _calibration(self) -> Any:
        """IBM's backends tell the two ways to misread a qubit apart, which a target cannot."""
        properties = getattr(self._device, "properties", None)
        return properties() if callable(properties) else None

    def idle(self, qubit: int, duration: float) -> list[Error]:
        """Relaxation, averaged over the Pauli operators: it keeps T1 and T2, but not its bias."""
        known = self._target.qubit_properties[qubit] if self._target.qubit_properties else None
        t1 = getattr(known, "t1", None) or math.inf
        t2 = min(getattr(known, "t2", None) or math.inf, 2 * t1)
        flips = -math.expm1(-duration / t1) / 4
        phase = max(0, -math.expm1(-duration / t2) / 2 - flips)
        return [Error((qubit,), (1 - 2 * flips - phase, flips, phase, flips))]

    def _stated(self, name: str, qubits: tuple[int, ...]) -> tuple[float, float | None]:
        if not self._target.instruction_supported(name, qubits):
            raise InputError(
                f"{self.backend.name} has no '{name}' on qubits {list(qubits)}; give the circuit "
                f"as it was built, or transpile it for that device"
            )
        known = self._target[name].get(qubits) or self._target[name].get(None)
        return getattr(known, "duration", None) or 0.0, getattr(known, "error", None)

    def _misread(self, qubit: int, error: float) -> tuple[float, float]:
        read = getattr(self._calibration, "qubit_property", None)
        known = read(qubit) if read else {}
        up, down = (known.get(f"prob_meas{1 - bit}_prep{bit}", (0,))[0] for bit in (0, 1))
        share = up / (up + down) if up + down else 1 / 2
        return min(1, 2 * error * share), min(1, 2 * error * (1 - share))

    def _effect(self, name: str, qubits: tuple[int, ...]) -> Effect:
        duration, error = self._stated(name, qubits)
        if name in ("measure", MID_CIRCUIT):
            return Effect(duration, misread=self._misread(qubits[0], error or 0))
        if name == "reset":
            # A reset measures and then flips, so unless more is known it fails as a readout does.
            chance = self._stated("measure", qubits)[1] if error is None else error
            return Effect(duration, (flip(qubits[0], chance or 0),))
        _require_one_or_two(name, qubits)
        relaxing = [part for qubit in qubits for part in self.idle(qubit, duration)]
        kept = math.prod(part.chances[0] for part in relaxing)
        return Effect(duration, (_depolarizing(qubits, error or 0, kept), *relaxing))

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        if operation.name == "delay":
            length, unit = operation.params[0], operation.unit
            seconds = (
                length * (self._target.dt or 0) if unit == "dt" else apply_prefix(length, unit)
            )
            return Effect(seconds, tuple(self.idle(qubits[0], seconds)))
        if (key := (operation.name, qubits)) not in self._effects:
            self._effects[key] = self._effect(*key)
        return self._effects[key]


@dataclass(frozen=True)
class AllToAll:
    """Any two qubits are coupled. Its unit of time is one layer of two-qubit gates."""

    #: Average infidelities, as data sheets give them. Turns about Z are free.
    one_qubit: float = 0.0
    two_qubit: float = 0.0
    #: The chance that a measurement, or a reset, gives the other value.
    readout: float = 0.0
    #: The average infidelity of a qubit that waits for one layer, measurement or reset.
    memory: float = 0.0
    feed_forward = 0.0

    @cached_property
    def backend(self) -> BackendV2:
        target = Target(num_qubits=None)
        gates = RZGate(Parameter("angle")), SXGate(), XGate(), CZGate()
        for operation in (*gates, Measure(), Reset()):
            target.add_instruction(operation)
        target.add_instruction(IfElseOp, name="if_else")
        return _Blueprint("all-to-all", target)

    def idle(self, qubit: int, duration: float) -> list[Error]:
        """Ions hardly decay, but they lose their phase."""
        chance = (1 - (1 - 3 * self.memory) ** duration) / 2
        return [Error((qubit,), (1 - chance, 0.0, chance, 0.0))]

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        if operation.name in ("rz", "delay"):
            return Effect()
        if operation.name == "measure":
            return Effect(1, misread=(self.readout, self.readout))
        if operation.name == "reset":
            return Effect(1, (flip(qubits[0], self.readout),))
        _require_one_or_two(operation.name, qubits)
        if len(qubits) == 1:
            return Effect(0, (_depolarizing(qubits, self.one_qubit),))
        return Effect(1, (_depolarizing(qubits, self.two_qubit),))


#: Round figures, near those that the makers of the best ion traps publish.
IONS = AllToAll(one_qubit=3e-5, two_qubit=1e-3, readout=2e-3, memory=2e-4)


class NotPauliError(Exception):
    """The model has an error that only Aer can follow."""


def _relaxation(matrix: NDArray[np.float64]) -> float:
    """Return how far a channel moves I towards Z, if that is all it has beside Pauli errors."""
    after, before = np.indices(matrix.shape)
    is_relaxation = np.ones(matrix.shape, bool)
    for place in (1, 4):
        one, other = after // place % 4, before // place % 4
        is_relaxation &= (one == other) | (one == 3) & (other == 0)
    moved = abs(matrix - np.diag(matrix.diagonal()))
    return float(moved.max()) if moved[~is_relaxation].max() < _ROUNDING else np.inf


def _chances(matrix: NDArray[np.float64]) -> tuple[float, ...]:
    signs = _COMMUTING if len(matrix) == 4 else np.kron(_COMMUTING, _COMMUTING)
    chances = (signs @ matrix.diagonal() / len(matrix)).round(14).clip(0)
    return tuple((chances / chances.sum()).tolist())


class ModelNoise:
    """A model has no clock, so idle qubits take no error."""

    feed_forward = 0.0

    def __init__(self, model: NoiseModel) -> None:
        self.backend = AerSimulator(noise_model=model)
        #: Whether some relaxation was taken as Pauli errors.
        self.is_approximate = False
        self._records: dict[tuple[str, str, tuple[int, ...] | None], dict[str, Any]] = {}
        for record in model.to_dict()["errors"]:
            for name in record["operations"]:
                for qubits in record.get("gate_qubits", [None]):
                    self._records[record["type"], name, qubits and tuple(qubits)] = record
        self._effects: dict[tuple[str, tuple[int, ...]], Effect] = {}
        self._matrices: dict[int, NDArray[np.float64]] = {}

    def idle(self, qubit: int, duration: float) -> list[Error]:
        return []

    def _record(self, kind: str, name: str, qubits: tuple[int, ...]) -> dict[str, Any] | None:
        return self._records.get((kind, name, qubits)) or self._records.get((kind, name, None))

    def _errors(self, name: str, qubits: tuple[int, ...]) -> tuple[Error, ...]:
        if (record := self._record("qerror", name, qubits)) is None:
            return ()
        if len(qubits) > 2:
            raise NotPauliError
        if id(record) not in self._matrices:
            self._matrices[id(record)] = PTM(quantum_error(record, len(qubits))).data.real
        matrix = self._matrices[id(record)]
        # All that counts is what becomes of |0>, whose only letters are I and Z.
        if name == "reset" and abs(matrix[1:3] @ [1, 0, 0, 1]).max() < _ROUNDING:
            return (flip(qubits[0], max(0, (1 - matrix[3, 0] - matrix[3, 3]) / 2)),)
        if (relaxation := _relaxation(matrix)) > _MOST_RELAXATION:
            raise NotPauliError
        self.is_approximate |= relaxation > _ROUNDING
        return (Error(qubits, _chances(matrix)),)

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        name = operation.label or operation.name
        # Aer may add relaxation to a delay, by a pass that the model's records do not show.
        if name == "delay":
            raise NotPauliError
        if (name, qubits) not in self._effects:
            readout = self._record("roerror", name, qubits)
            table = readout["probabilities"] if readout else np.eye(2)
            misread = float(table[0][1]), float(table[1][0])
            self._effects[name, qubits] = Effect(0, self._errors(name, qubits), misread)
        return self._effects[name, qubits]
