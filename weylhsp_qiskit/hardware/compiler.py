"""From a round to the circuits that a backend runs: routed, placed, in its gates, and decoupled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from random import Random

import numpy as np
from qiskit import transpile
from qiskit.circuit import (
    CircuitInstruction,
    Delay,
    ParameterVector,
    QuantumCircuit,
    Qubit,
    library,
)
from qiskit.circuit.library import CPhaseGate
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import Collect2qBlocks, ConsolidateBlocks
from qiskit_aer import AerSimulator

from ..base import checks
from ..base.errors import InputError, LimitError
from ..gates.digit_gates import pad_angles
from ..gates.steps import flat_steps, on_qubits, used_wires, with_steps
from ..groups.group import WeylHeisenbergGroup
from ..interop.circuits.cliffords import is_clifford
from ..qudits.cost import flatten
from ..qudits.fences import barrier, fenced
from ..qudits.hardware_rules import MID_CIRCUIT, check_hardware_rules
from .chip import Chip, best_placed
from .decoupling import Decoupler, missing_for_decoupling
from .gate_noise import GateNoise, require_a_live_coupler
from .job import Role, calibration, job_circuit, numbered, roles
from .manifest import Manifest
from .providers import is_simulator
from .rehearsal.noisy_circuit import expected_errors, with_noise
from .rehearsal.sampling.instructions import QUARTER, Rotation, Z
from .routing import by_qiskit, routings, two_qubit_gates
from .timing import with_waits_on_grid

_STANDARD = library.get_standard_gate_name_mapping()
# Left to the backend to translate, so that a Clifford circuit stays one by its gates' names.
_KEPT = tuple(_STANDARD[name].base_class for name in ("h", "x", "y", "z", "s", "sdg", "sx", "cz"))

# So many routings are placed. The noise of the best is predicted in full, and that of the next if
# it has at most this many times the errors. The others seldom win.
_ROUTINGS_PLACED = 4
_CLOSE_SECOND = 1.03
# A shorter measurement saves the qubits that wait about this much, so it may be that much worse.
_WORTH_OF_TIME = 0.005


def lowered(
    circuit: QuantumCircuit, group: WeylHeisenbergGroup | None, keep: tuple[type, ...] = ()
) -> QuantumCircuit:
    """Return a circuit flat, without the output qubits that its oracle never writes.

    A round, which has a ``group``, is also fenced for its job.
    """
    if group:
        circuit = fenced(circuit, group.num_digits * group.qubits_per_digit)
    flat = flatten(circuit, keep=_KEPT + keep)
    used = {q for step in flat.data if step.name not in ("barrier", "reset") for q in step.qubits}
    return on_qubits(flat, [qubit for qubit in flat.qubits if qubit in used])


@lru_cache(maxsize=1024)
def _with_fewest_cx(matrix: bytes) -> QuantumCircuit:
    return synth_clifford_bm(Clifford.from_matrix(np.frombuffer(matrix, complex).reshape(4, 4)))


def _as_short_clifford(routed: QuantumCircuit) -> QuantumCircuit | None:
    """Rebuild each run of gates on two qubits, if all are Clifford. Qiskit may pick any angles."""
    # Pads that are still parameters stand between the runs, whatever they will be.
    if not is_clifford(routed.assign_parameters([0] * routed.num_parameters)):
        return None
    merging = PassManager([Collect2qBlocks(), ConsolidateBlocks(force_consolidate=True)])
    shortened = routed.copy_empty_like()
    for step in merging.run(routed).data:
        if step.name != "unitary" or len(step.qubits) != 2:
            shortened._append(step)
            continue
        try:
            shortened.compose(_with_fewest_cx(step.matrix.tobytes()), step.qubits, inplace=True)
        except QiskitError:
            # Angles that were rounded have added up to more than a Clifford gate.
            return None
    return shortened


def _with_exact_angles(clifford: QuantumCircuit) -> QuantumCircuit:
    """Aer's stabilizer method refuses an angle that is off in its last digit."""
    for index, step in enumerate(clifford.data):
        is_rotation = step.name == "rz" and not step.is_parameterized()
        if is_rotation and (quarters := Rotation((Z,), step.params[0]).quarters) is not None:
            clifford.data[index] = step.replace(operation=library.RZGate(quarters * QUARTER))
    return clifford


def _measuring_last(circuit: QuantumCircuit, backend: BackendV2) -> QuantumCircuit:
    """A device that cannot reset may take no gate after a measurement, even on another qubit."""
    if "reset" in backend.operation_names:
        return circuit
    gates = []
    measurements = []
    measured = set[Qubit]()
    for step in circuit.data:
        if step.name == "measure":
            measurements.append(step)
            measured.update(step.qubits)
        elif step.name == "barrier" or measured.isdisjoint(step.qubits):
            gates.append(step)
        else:
            return circuit
    return with_steps(circuit, [*gates, barrier(circuit.qubits), *measurements])


def _template(routed: QuantumCircuit, manifest: Manifest, role: Role) -> QuantumCircuit:
    angles = iter(ParameterVector("pad", len(manifest.pads[0]) * manifest.group.qubits_per_digit))

    def padding(qubits: Sequence[Qubit]) -> list[CircuitInstruction]:
        return [CircuitInstruction(library.RZGate(next(angles)), [qubit]) for qubit in qubits]

    return job_circuit(routed, manifest, role, padding)


def job_circuits(
    routed: QuantumCircuit, manifest: Manifest, finished: Callable[[QuantumCircuit], QuantumCircuit]
) -> list[QuantumCircuit]:
    templates = dict[Role, QuantumCircuit]()
    circuits = []
    for index, (role, pads) in enumerate(zip(roles(manifest), manifest.pads, strict=True)):
        if index in manifest.calibrations:
            circuits.append(finished(calibration(routed, manifest, index)))
            continue
        if role not in templates:
            templates[role] = finished(_template(routed, manifest, role))
        # Optimising may drop a pad that has no effect.
        template = templates[role]
        angles = pad_angles(manifest.group.p, pads)
        circuits.append(
            template.assign_parameters({a: angles[a.index] for a in template.parameters})
        )
    return numbered(circuits, manifest)


def _helps(quick: str, plain: str, qubits: tuple[int, ...], target: Target) -> bool:
    if not target.instruction_supported(quick, qubits):
        return False
    (quick_time, quick_error), (time, error) = (
        [getattr(target[name].get(qubits), figure, None) or 0 for figure in ("duration", "error")]
        for name in (quick, plain)
    )
    return bool(quick_time <= time and quick_error <= error + _WORTH_OF_TIME)


def _with_mid_circuit_instructions(native: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Use the target's own measurement and reset where other qubits have to wait for them."""
    waited = [i + 1 for i, step in enumerate(native.data) if step.name in ("reset", "if_else")]
    for index, step in enumerate(native.data[: max(waited, default=0)]):
        qubits = tuple(native.find_bit(qubit).index for qubit in step.qubits)
        quick = MID_CIRCUIT.get(step.name)
        if quick and _helps(quick, step.name, qubits, target):
            native.data[index] = step.replace(operation=target.operation_from_name(quick))
    return native


class Compiler:
    """``noise`` is what the backend's circuits are expected to suffer."""

    def __init__(self, backend: BackendV2, noise: GateNoise, seed: int, decoupling: bool) -> None:
        self._backend = backend
        self._noise = noise
        self._seed = seed
        self._target = backend.target
        self._wants_pulses = decoupling
        self._translators = dict[int, PassManager]()
        # Each routing is kept beside what it gave, so that its id stays its own.
        self._predicted: dict[int, tuple[QuantumCircuit, QuantumCircuit, float]] = {}

    @cached_property
    def _chip(self) -> Chip:
        return Chip(self._target)

    @cached_property
    def _decoupler(self) -> Decoupler | None:
        is_possible = self._wants_pulses and not missing_for_decoupling(self._target)
        return Decoupler(self._noise, self._backend) if is_possible else None

    def _translator(self, level: int) -> PassManager:
        if level not in self._translators:
            self._translators[level] = generate_preset_pass_manager(
                level,
                self._backend,
                initial_layout=list(range(self._target.num_qubits)),
                routing_method="none",
                seed_transpiler=0,
            )
        return self._translators[level]

    def _in_native_gates(self, routed: QuantumCircuit) -> QuantumCircuit:
        """Translate and optimise, without moving any qubit. A Clifford circuit stays one."""
        backend = self._backend
        if isinstance(backend, AerSimulator) and backend.coupling_map is None:
            # Aer states the width of a statevector, even for a circuit that it runs without one.
            gates = set(backend.operation_names) & {*_STANDARD, "if_else"}
            native = transpile(routed, basis_gates=sorted(gates), optimization_level=0)
        elif self._target.build_coupling_map() is None:
            native = transpile(_measuring_last(routed, backend), backend, optimization_level=1)
        elif (clifford := _as_short_clifford(routed)) is None:
            native = self._translator(3).run(routed)
        else:
            native = _with_exact_angles(self._translator(1).run(clifford))
        check_hardware_rules(native)
        return native

    def _dead_end(self, qubits: int) -> LimitError:
        dead = sorted(sorted(place) for place in self._chip.dead)
        return LimitError(
            f"the circuit needs {qubits} qubits, and on {self._backend.name} there is no way round "
            f"the dead qubits and couplers {checks.brief(dead)}"
        )

    def finished(self, routed: QuantumCircuit) -> QuantumCircuit:
        if id(routed) in self._predicted:
            return self._predicted[id(routed)][1]
        native = self._in_native_gates(routed)
        if not self._chip.carries(native):
            raise self._dead_end(len(used_wires(routed)))
        # Fake backends list these instructions, but Aer cannot run them.
        if not is_simulator(self._backend):
            native = _with_mid_circuit_instructions(native, self._target)
        return self._decoupler(native) if self._decoupler else native

    def can_run(self, circuit: QuantumCircuit) -> bool:
        return all(self._target.instruction_supported(*step) for step in flat_steps(circuit))

    def fitted(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Compile a user's circuit, unless the backend can run it as it is."""
        if self.can_run(circuit):
            return circuit
        waits = (Delay,) if "delay" in self._target else ()
        flat = lowered(with_waits_on_grid(circuit, self._target), None, waits)
        if two_qubit_gates(flat):
            require_a_live_coupler(self._backend)
        if self._target.build_coupling_map() is None:
            return self.finished(flat)
        # Our own router knows only the shape of a round.
        return self.finished(by_qiskit(flat, self._chip.without_the_dead(), Random(self._seed)))

    def expected_errors(self, routed: QuantumCircuit) -> float:
        """A signal is about exp(-this), or more, as some errors are harmless or are detected."""
        if id(routed) not in self._predicted:
            finished = self.finished(routed)
            errors = expected_errors(with_noise(finished, self._noise).steps)
            self._predicted[id(routed)] = routed, finished, errors
        return self._predicted[id(routed)][2]

    def routed(
        self, circuit: QuantumCircuit, flat: QuantumCircuit, group: WeylHeisenbergGroup
    ) -> QuantumCircuit:
        """``flat`` is the circuit once it is lowered."""
        couplers = self._target.build_coupling_map()
        if couplers is None:
            return flat
        if not couplers.get_edges():
            raise InputError(
                f"the circuit cannot be compiled for {self._backend.name}: it couples no qubits"
            )
        require_a_live_coupler(self._backend)
        # Controlled phases take more CX than a parity network, but commute and so need fewer swaps.
        forms = [flat] if group.p == 2 else [flat, lowered(circuit, group, (CPhaseGate,))]
        found = routings(forms, self._chip, self._seed)[:_ROUTINGS_PLACED]
        if not found:
            raise self._dead_end(flat.num_qubits)
        placed = (
            best_placed(one, self._in_native_gates(one), self._chip, self._noise) for one in found
        )
        best, *others = sorted(placed, key=lambda placement: placement.errors)
        if others and others[0].errors <= _CLOSE_SECOND * best.errors:
            return min(best.routed, others[0].routed, key=self.expected_errors)
        return best.routed
