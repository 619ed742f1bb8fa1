"""A round and its control in a backend's gates, on the same qubits, with pads as parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit import transpile
from qiskit.circuit import CircuitInstruction, ParameterVector, QuantumCircuit, Qubit, library
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import Collect2qBlocks, ConsolidateBlocks
from qiskit_aer import AerSimulator

from .._circuits.cliffords import is_clifford
from .._engines.noisy.circuit import QUARTER, Rotation, Z
from .._engines.providers import is_simulator
from .._experiments.fences import fenced
from .._experiments.jobs import Role, calibration, job_circuit, numbered, roles
from .._experiments.manifest import Manifest
from .._io.rules import MID_CIRCUIT, check_hardware_rules
from .._synthesis.cost import flatten
from .._synthesis.steps import on_qubits
from ..gates._pauli import pad_angles

_STANDARD = library.get_standard_gate_name_mapping()
# Left to the backend to translate, so that a Clifford circuit stays one by its gates' names.
_KEPT = tuple(_STANDARD[name].base_class for name in ("h", "x", "y", "z", "s", "sdg", "sx", "cz"))


def lowered(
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


def in_native_gates(routed: QuantumCircuit, backend: BackendV2 | None) -> QuantumCircuit:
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


def job_circuits(
    routed: QuantumCircuit, manifest: Manifest, backend: BackendV2 | None
) -> list[QuantumCircuit]:
    templates, circuits = dict[Role, QuantumCircuit](), []
    for index, (role, pads) in enumerate(zip(roles(manifest), manifest.pads, strict=True)):
        if index in manifest.calibrations:
            circuits.append(in_native_gates(calibration(routed, manifest, index), backend))
            continue
        if role not in templates:
            templates[role] = in_native_gates(_template(routed, manifest, role), backend)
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
