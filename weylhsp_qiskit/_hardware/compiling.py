"""A round and its control in a backend's gates, on the same qubits, with pads as parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit import transpile
from qiskit.circuit import Barrier, CircuitInstruction, ParameterVector, QuantumCircuit, Qubit
from qiskit.circuit.library import DCXGate, RZGate, SwapGate, get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from .._experiments.bases import job_bases
from .._experiments.manifest import JOB_KEY, JobManifest
from .._experiments.pads import in_basis, job_circuit_name, mirror, pad_angles
from .._io.rules import MID_CIRCUIT, check_hardware_rules
from .fences import CLOSE, OPEN
from .providers import is_simulator

# The router moves a state onto a qubit in |0> with "dcx".
_EXCHANGES = ("swap", "dcx")


def _undone(
    oracle: list[CircuitInstruction], fence: CircuitInstruction, live: set[Qubit]
) -> Iterator[CircuitInstruction]:
    """Undo a routed oracle, and repeat its swaps, so that each qubit ends where it would have.

    A swap of two qubits that are not ``live``, and so are |0>, is left out.
    """
    yield fence.replace(operation=Barrier(len(fence.qubits)))
    yield from (step.replace(operation=step.operation.inverse()) for step in reversed(oracle))
    for step in oracle:
        if step.name not in _EXCHANGES or live.isdisjoint(step.qubits):
            continue
        if live.issuperset(step.qubits):
            yield step.replace(operation=SwapGate())
        else:
            yield CircuitInstruction(DCXGate(), sorted(step.qubits, key=lambda q: q not in live))
            live = live ^ set(step.qubits)


def _live_before(steps: Sequence[CircuitInstruction]) -> set[Qubit]:
    live: set[Qubit] = set()
    for step in steps:
        qubits = set(step.qubits)
        if step.name == "reset":
            live -= qubits
        elif step.name in _EXCHANGES:
            live ^= qubits if len(live & qubits) == 1 else set()
        elif step.name != "barrier":
            live |= qubits
    return live


def with_parameters(
    routed: QuantumCircuit, pads: int, is_control: bool, letters: Sequence[int]
) -> QuantumCircuit:
    result, angles = routed.copy_empty_like(), iter(ParameterVector("pad", pads))
    steps, start = in_basis(routed, letters), 0
    has_oracle = any(step.name == "barrier" and step.label == OPEN for step in steps)
    if is_control and not has_oracle:
        steps = mirror(steps, [*dict.fromkeys(q for step in steps for q in step.qubits)]) + steps
    for position, step in enumerate(steps):
        kind, _, count = (
            (step.label or "").partition(" ") if step.name == "barrier" else ("", "", "")
        )
        if kind == OPEN:
            start = position + 1
        if kind == CLOSE and is_control and has_oracle:
            for undoing in _undone(steps[start:position], step, _live_before(steps[:start])):
                result._append(undoing)
        result._append(step)
        if kind == CLOSE:
            for qubit in step.qubits[: int(count)]:
                result.append(RZGate(next(angles)), [qubit])
    return result


def in_native_gates(routed: QuantumCircuit, backend: BackendV2 | None) -> QuantumCircuit:
    """Translate and optimise, without moving any qubit."""
    if backend is None:
        return routed
    if isinstance(backend, AerSimulator) and backend.coupling_map is None:
        # Aer states the width of a statevector, even for a circuit that it runs without one.
        gates = set(backend.operation_names) & {*get_standard_gate_name_mapping(), "if_else"}
        native = transpile(routed, basis_gates=sorted(gates), optimization_level=0)
    elif backend.target.build_coupling_map() is None:
        native = transpile(routed, backend, optimization_level=1)
    else:
        native = transpile(
            routed,
            backend,
            initial_layout=list(range(routed.num_qubits)),
            routing_method="none",
            optimization_level=3,
            seed_transpiler=0,
        )
    check_hardware_rules(native)
    # Fake backends list the instruction, but Aer cannot run it.
    return native if is_simulator(backend) else with_quick_measurements(native, backend.target)


def job_circuits(
    routed: QuantumCircuit, manifest: JobManifest, backend: BackendV2 | None
) -> list[QuantumCircuit]:
    angles = [pad_angles(manifest.group.p, pads) for pads in manifest.pads]
    kinds = [
        (index in manifest.controls, letters) for index, letters in enumerate(job_bases(manifest))
    ]
    templates = {
        kind: in_native_gates(with_parameters(routed, len(angles[0]), *kind), backend)
        for kind in dict.fromkeys(kinds)
    }
    circuits = []
    for index, values in enumerate(angles):
        template = templates[kinds[index]]
        # Optimising may drop a pad that has no effect.
        circuit = template.assign_parameters(
            {pad: values[pad.index] for pad in template.parameters}
        )
        circuit.name, circuit.metadata = job_circuit_name(manifest, index), {JOB_KEY: index}
        circuits.append(circuit)
    return circuits


def with_quick_measurements(native: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Use the target's own instruction for measurements that other qubits have to wait for."""
    waited = [i for i, step in enumerate(native.data) if step.name in ("reset", "if_else")]
    for index, step in enumerate(native.data[: max(waited, default=0)]):
        qubits = tuple(native.find_bit(qubit).index for qubit in step.qubits)
        if step.name == "measure" and target.instruction_supported(MID_CIRCUIT, qubits):
            native.data[index] = step.replace(operation=target.operation_from_name(MID_CIRCUIT))
    return native
