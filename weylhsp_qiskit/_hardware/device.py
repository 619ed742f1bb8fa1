"""Compiling a round or its job for any Qiskit SamplerV2 or BackendV2, and running it there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import CircuitInstruction, ParameterVector, QuantumCircuit, Qubit, library
from qiskit.circuit.library import CPhaseGate
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import Collect2qBlocks, ConsolidateBlocks
from qiskit_aer import AerSimulator

from .._algebra.group import WeylHeisenbergGroup
from .._base.errors import InputError, LimitError, is_panic
from .._base.progress import Report, announce
from .._circuits.cliffords import is_clifford
from .._engines import providers
from .._engines.aer_jobs import QUICK, require_fit, run_on_aer, seconds_on_aer
from .._engines.noisy.instructions import QUARTER, Rotation, Z
from .._engines.providers import is_simulator
from .._engines.selection import ENGINES
from .._engines.shots import Shots
from .._experiments.manifest import Manifest
from .._experiments.padding import Job, Role, calibration, fenced, job_circuit, numbered, roles
from .._io.counts.gathering import gather
from .._io.export import MID_CIRCUIT, check_hardware_rules
from .._oracles.oracle import Oracle
from .._synthesis.cost import flatten
from .._synthesis.steps import on_qubits
from ..gates._on_digits import pad_angles
from .routing import route

_STANDARD = library.get_standard_gate_name_mapping()
# Left to the backend to translate, so that a Clifford circuit stays one by its gates' names.
_KEPT = tuple(_STANDARD[name].base_class for name in ("h", "x", "y", "z", "s", "sdg", "sx", "cz"))

# On Aer, the circuits of one batch share their shots beyond this many.
_MOST_SHOTS_IN_A_BATCH = 2048


def _lowered(
    circuit: QuantumCircuit, element_qubits: int, keep: tuple[type, ...] = ()
) -> QuantumCircuit:
    """Return a circuit fenced and flat, without the output qubits that its oracle never writes."""
    flat = flatten(fenced(circuit, element_qubits), keep=_KEPT + keep)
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
        is_turn = step.name == "rz" and not step.is_parameterized()
        if is_turn and (quarters := Rotation((Z,), step.params[0]).quarters) is not None:
            clifford.data[index] = step.replace(operation=library.RZGate(quarters * QUARTER))
    return clifford


def _in_native_gates(routed: QuantumCircuit, backend: BackendV2 | None) -> QuantumCircuit:
    """Translate and optimise, without moving any qubit. A Clifford circuit stays one."""
    if backend is None:
        return routed
    if isinstance(backend, AerSimulator) and backend.coupling_map is None:
        # Aer states the width of a statevector, even for a circuit that it runs without one.
        gates = set(backend.operation_names) & {*_STANDARD, "if_else"}
        native = transpile(routed, basis_gates=sorted(gates), optimization_level=0)
    elif backend.target.build_coupling_map() is None:
        native = transpile(routed, backend, optimization_level=1)
    else:
        clifford = _as_short_clifford(routed)
        native = transpile(
            routed if clifford is None else clifford,
            backend,
            initial_layout=list(range(routed.num_qubits)),
            routing_method="none",
            optimization_level=3 if clifford is None else 1,
            seed_transpiler=0,
        )
        native = native if clifford is None else _with_exact_angles(native)
    check_hardware_rules(native)
    # Fake backends list the instruction, but Aer cannot run it.
    return native if is_simulator(backend) else with_quick_measurements(native, backend.target)


def _template(routed: QuantumCircuit, manifest: Manifest, role: Role) -> QuantumCircuit:
    angles = iter(ParameterVector("pad", len(manifest.pads[0]) * manifest.group.qubits_per_digit))

    def padding(qubits: Sequence[Qubit]) -> list[CircuitInstruction]:
        return [CircuitInstruction(library.RZGate(next(angles)), [qubit]) for qubit in qubits]

    return job_circuit(routed, manifest, role, padding)


def _job_circuits(
    routed: QuantumCircuit, manifest: Manifest, backend: BackendV2 | None
) -> list[QuantumCircuit]:
    templates, circuits = dict[Role, QuantumCircuit](), []
    for index, (role, pads) in enumerate(zip(roles(manifest), manifest.pads, strict=True)):
        if index in manifest.calibrations:
            circuits.append(_in_native_gates(calibration(routed, manifest, index), backend))
            continue
        if role not in templates:
            templates[role] = _in_native_gates(_template(routed, manifest, role), backend)
        # Optimising may drop a pad that has no effect.
        template, angles = templates[role], pad_angles(manifest.group.p, pads)
        circuits.append(
            template.assign_parameters({a: angles[a.index] for a in template.parameters})
        )
    return numbered(circuits, manifest)


def with_quick_measurements(native: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Use the target's own instruction for measurements that other qubits have to wait for."""
    waited = [i for i, step in enumerate(native.data) if step.name in ("reset", "if_else")]
    for index, step in enumerate(native.data[: max(waited, default=0)]):
        qubits = tuple(native.find_bit(qubit).index for qubit in step.qubits)
        if step.name == "measure" and target.instruction_supported(MID_CIRCUIT, qubits):
            native.data[index] = step.replace(operation=target.operation_from_name(MID_CIRCUIT))
    return native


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
        self.is_free = is_simulator(engine)
        self.keeps_barriers = providers.keeps_barriers(engine)
        self.most_shots = providers.most_shots(engine)
        self.most_circuits = providers.most_circuits(engine)

    def name_for(self, circuit: QuantumCircuit) -> str:
        return self.name

    def _is_statevector(self) -> bool:
        if isinstance(self._backend, AerSimulator):
            return self._backend.options.method in (None, "automatic", "statevector")
        return isinstance(self.engine, StatevectorSampler)

    def require_room(self, oracle: Oracle) -> None:
        self._require_room(oracle.group, oracle.group.num_digits * oracle.group.qubits_per_digit)

    def is_dynamic(self, wanted: bool | None) -> bool:
        """The dynamic round is smaller, so it is preferred where the target can run it."""
        backend = self._backend
        takes_dynamic = backend is not None and {"if_else", "reset"} <= {*backend.operation_names}
        if wanted and backend is not None and not takes_dynamic:
            raise InputError(f"dynamic=True needs 'if_else' and 'reset', which {self.name} lacks")
        if (option := providers.forbids_dynamic(self.engine)) and wanted:
            raise InputError(f"dynamic=True needs the sampler's option {option} to be off")
        return takes_dynamic and not option if wanted is None else wanted

    def _routed(self, circuit: QuantumCircuit, group: WeylHeisenbergGroup) -> QuantumCircuit:
        element_qubits = group.num_digits * group.qubits_per_digit
        flat = _lowered(circuit, element_qubits)
        self._require_room(group, flat.num_qubits, is_clifford(flat))
        if self._backend is None or (couplers := self._backend.target.build_coupling_map()) is None:
            return flat
        if not couplers.get_edges():
            raise InputError(
                f"the circuit cannot be compiled for {self.name}: it couples no qubits"
            )
        # Controlled phases take more CX than a parity network, but commute and so need fewer swaps.
        forms = [flat] if group.p == 2 else [flat, _lowered(circuit, element_qubits, (CPhaseGate,))]
        return route(forms, self._backend.target, self._routing_seed)

    def compile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Return a plain round or stage in the target's gates."""
        with self._compiling():
            routed = self._routed(circuit, Manifest.of(circuit).group)
            return _in_native_gates(routed, self._backend)

    def job(self, circuit: QuantumCircuit, manifest: Manifest) -> Job:
        """Return the job of a plain round or stage, in the target's gates."""
        manifest = replace(manifest, has_barriers=self.keeps_barriers)
        with self._compiling():
            routed = self._routed(circuit, manifest.group)
            return Job(manifest, _job_circuits(routed, manifest, self._backend))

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
        if backend is not None and qubits > (backend.num_qubits or qubits):
            raise LimitError(
                f"{what} needs at least {qubits} qubits, but {self.name} has {backend.num_qubits}"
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
