"""The noise of each instruction, as Pauli errors: from a target, a few rates or an Aer model."""

from __future__ import annotations

import math
import numbers
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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

from ..base.errors import InputError, LimitError
from ..interop.noise_model import quantum_error
from ..qudits.hardware_rules import MEASUREMENTS, RESETS
from .rehearsal.sampling.instructions import Error

# Superconducting qubits have a T2 below this. Ions and atoms have one far above.
_LONGEST_T2_ON_A_CHIP = 10e-3

# A target marks an instruction that does not work by this error.
DEAD = 1.0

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


class GateNoise:
    """Unless a model says otherwise, waiting does no harm."""

    feed_forward = 0.0

    @property
    def backend(self) -> BackendV2:
        """What circuits are compiled for."""
        raise NotImplementedError

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        raise NotImplementedError

    def duration(self, operation: Instruction, qubits: tuple[int, ...]) -> float:
        return self.effect(operation, qubits).duration

    def idle(self, qubit: int, duration: float) -> list[Error]:
        """Return the errors of a wait that no pulse can undo."""
        return []

    def t2_star(self, qubit: int) -> float:
        """Without pulses, a wait of t also leaves exp(-(t/T2*)²) of the coherence."""
        return math.inf

    def zz_with(self, qubit: int) -> Mapping[int, float]:
        """Return the hertz by which a qubit's frequency moves when each neighbour is 1."""
        return {}


@dataclass(frozen=True)
class WaitingFigures:
    """What a waiting qubit suffers and no target states. None stands for the usual figure."""

    t2_star: float | None = None
    zz: float | None = None
    feed_forward: float | None = None


# Fitted to ibm_aachen's dynamic QFT without decoupling, which docs/noise.md shows.
USUAL_T2_STAR = 12e-6
# The median that the calibrations of ibm_aachen, ibm_boston and ibm_pittsburgh list.
USUAL_ZZ = 4e3
# No target states it, so it is assumed, at the order of magnitude of superconducting devices.
USUAL_FEED_FORWARD = 600e-9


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


def require_a_live_coupler(backend: BackendV2) -> None:
    errors = [
        getattr(known, "error", None) or 0
        for places in backend.target.values()
        for qubits, known in places.items()
        if len(qubits or ()) == 2
    ]
    if min(errors, default=0) >= DEAD:
        raise LimitError(
            f"the snapshot of {backend.name} marks every coupler dead, with an error of 1, so it "
            f"can run no gate on two qubits; choose another backend"
        )


class TargetNoise(GateNoise):
    def __init__(self, device: BackendV2 | Target, given: WaitingFigures | None = None) -> None:
        self.device = device
        self.given = given or WaitingFigures()
        self._target: Target = device if isinstance(device, Target) else device.target
        self._effects = dict[tuple[str, tuple[int, ...]], Effect]()
        latency = self.given.feed_forward
        self.feed_forward = USUAL_FEED_FORWARD if latency is None else latency

    @cached_property
    def backend(self) -> BackendV2:
        return _Blueprint(getattr(self.device, "name", "target"), self._target)

    @cached_property
    def _calibration(self) -> Any:
        """IBM's backends list ZZ, and the two ways to misread a qubit, which a target cannot."""
        properties = getattr(self.device, "properties", None)
        return properties() if callable(properties) else None

    @cached_property
    def _qubit_properties(self) -> Any:
        """A target copies the whole list each time that it is asked."""
        return self._target.qubit_properties

    def _lifetime(self, qubit: int, name: str) -> float:
        known = self._qubit_properties[qubit] if self._qubit_properties else None
        return getattr(known, name, None) or math.inf

    def _is_on_a_chip(self, qubit: int) -> bool:
        return self._lifetime(qubit, "t2") < _LONGEST_T2_ON_A_CHIP

    def t2_star(self, qubit: int) -> float:
        return self.given.t2_star or (USUAL_T2_STAR if self._is_on_a_chip(qubit) else math.inf)

    @cached_property
    def _zz(self) -> dict[int, dict[int, float]]:
        general = getattr(self._calibration, "general", None) or ()
        # A coupler that was not measured is listed as 0.
        listed = {e.name: apply_prefix(e.value, e.unit) for e in general if e.name[:3] == "zz_"}
        rates: dict[int, dict[int, float]] = defaultdict(dict)
        for a, b in self._target.build_coupling_map() or ():
            usual = USUAL_ZZ if self._is_on_a_chip(a) else 0
            rate = listed.get(f"zz_{a}{b}") or listed.get(f"zz_{b}{a}") or usual
            rates[a][b] = rates[b][a] = rate if self.given.zz is None else self.given.zz
        return rates

    def zz_with(self, qubit: int) -> Mapping[int, float]:
        return self._zz[qubit]

    def idle(self, qubit: int, duration: float) -> list[Error]:
        """Relaxation, averaged over the Pauli operators: it keeps T1 and T2, but not its bias."""
        t1 = self._lifetime(qubit, "t1")
        t2 = min(self._lifetime(qubit, "t2"), 2 * t1)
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
        if name in MEASUREMENTS:
            return Effect(duration, misread=self._misread(qubits[0], error or 0))
        if name in RESETS:
            # A reset measures and then flips, so unless more is known it fails as a readout does.
            chance = self._stated("measure", qubits)[1] if error is None else error
            return Effect(duration, (flip(qubits[0], chance or 0),))
        _require_one_or_two(name, qubits)
        if len(qubits) == 2 and (error or 0) >= DEAD:
            require_a_live_coupler(self.backend)
        relaxing = [part for qubit in qubits for part in self.idle(qubit, duration)]
        kept = math.prod(part.chances[0] for part in relaxing)
        return Effect(duration, (_depolarizing(qubits, error or 0, kept), *relaxing))

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        if operation.name == "delay":
            length = operation.params[0]
            unit = operation.unit
            if not isinstance(length, numbers.Real) or (unit == "dt" and not self._target.dt):
                raise InputError(
                    f"a delay on {self.backend.name} needs a length in seconds, or in dt if the "
                    f"target has one, not {length} in '{unit}'"
                )
            return Effect(length * self._target.dt if unit == "dt" else apply_prefix(length, unit))
        key = (operation.name, qubits)
        if key not in self._effects:
            self._effects[key] = self._effect(*key)
        return self._effects[key]


@dataclass(frozen=True)
class AllToAll(GateNoise):
    """Any two qubits are coupled. Its unit of time is one layer of two-qubit gates."""

    #: Average infidelities, as data sheets give them. Rotations about Z are free.
    one_qubit: float = 0.0
    two_qubit: float = 0.0
    #: The chance that a measurement, or a reset, gives the other value.
    readout: float = 0.0
    #: The average infidelity of a qubit that waits for one layer, measurement or reset.
    memory: float = 0.0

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
        one = after // place % 4
        other = before // place % 4
        is_relaxation &= (one == other) | (one == 3) & (other == 0)
    moved = abs(matrix - np.diag(matrix.diagonal()))
    return float(moved.max()) if moved[~is_relaxation].max() < _ROUNDING else np.inf


def _chances(matrix: NDArray[np.float64]) -> tuple[float, ...]:
    signs = _COMMUTING if len(matrix) == 4 else np.kron(_COMMUTING, _COMMUTING)
    chances = (signs @ matrix.diagonal() / len(matrix)).round(14).clip(0)
    return tuple((chances / chances.sum()).tolist())


class ModelNoise(GateNoise):
    """A model has no clock, so idle qubits take no error."""

    def __init__(self, model: NoiseModel) -> None:
        self._model = model
        self._has_passes = bool(getattr(model, "_custom_noise_passes", True))
        #: Whether some relaxation was taken as Pauli errors.
        self.is_approximate = False
        self._records: dict[tuple[str, str, tuple[int, ...] | None], dict[str, Any]] = {}
        for record in model.to_dict()["errors"]:
            for name in record["operations"]:
                for qubits in record.get("gate_qubits", [None]):
                    self._records[record["type"], name, qubits and tuple(qubits)] = record
        self._effects: dict[tuple[str, tuple[int, ...]], Effect] = {}
        self._matrices: dict[int, NDArray[np.float64]] = {}

    @cached_property
    def backend(self) -> BackendV2:
        return AerSimulator(noise_model=self._model)

    def _record(self, kind: str, name: str, qubits: tuple[int, ...]) -> dict[str, Any] | None:
        return self._records.get((kind, name, qubits)) or self._records.get((kind, name, None))

    def _errors(self, name: str, qubits: tuple[int, ...]) -> tuple[Error, ...]:
        record = self._record("qerror", name, qubits)
        if record is None:
            return ()
        if len(qubits) > 2:
            raise NotPauliError
        if id(record) not in self._matrices:
            self._matrices[id(record)] = PTM(quantum_error(record, len(qubits))).data.real
        matrix = self._matrices[id(record)]
        # All that counts is what becomes of |0>, whose only letters are I and Z.
        if name == "reset" and abs(matrix[1:3] @ [1, 0, 0, 1]).max() < _ROUNDING:
            return (flip(qubits[0], max(0, (1 - matrix[3, 0] - matrix[3, 3]) / 2)),)
        relaxation = _relaxation(matrix)
        if relaxation > _MOST_RELAXATION:
            raise NotPauliError
        self.is_approximate |= relaxation > _ROUNDING
        return (Error(qubits, _chances(matrix)),)

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        name = operation.label or operation.name
        # Aer may add relaxation to a delay, by a pass that the model's records do not show.
        if name == "delay" and (self._has_passes or self._record("qerror", name, qubits)):
            raise NotPauliError
        if (name, qubits) not in self._effects:
            readout = self._record("roerror", name, qubits)
            table = readout["probabilities"] if readout else np.eye(2)
            misread = float(table[0][1]), float(table[1][0])
            self._effects[name, qubits] = Effect(0, self._errors(name, qubits), misread)
        return self._effects[name, qubits]
