"""Writing gates and rounds as OpenQASM 2, OpenQASM 3 and QPY."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit

from .._base import checks
from .._base.errors import InputError
from .._base.files import (
    PathLike,
    as_path,
    json_bytes,
    require_empty_folder,
    require_writable,
    write_files,
    write_folder,
)
from .._experiments.fences import fenced
from .._experiments.jobs import BoxedJob, Job
from .._experiments.manifest import Manifest, placed_as
from .._synthesis.cost import as_circuit, flatten_for_export, require_operation
from .._synthesis.fault_tolerant import UNCOMPUTE
from ..qudits import QuditCircuit
from .dialects import FORMATS, WITHOUT_BARRIERS, serialize
from .rules import check_hardware_rules


def _in_one_register(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.has_control_flow_op() or not circuit.clbits:
        raise InputError("single_register (--single-register) needs a circuit that measures last")
    registers = *circuit.qregs, ClassicalRegister(circuit.num_clbits, "meas")
    merged = QuantumCircuit(*registers, name=circuit.name, metadata=circuit.metadata)
    merged.compose(circuit, inplace=True, copy=False)
    return merged


def _lowered(
    circuit: QuantumCircuit,
    file_format: str,
    single_register: bool,
    keep_toffolis: bool = False,
    uncompute: str = "unitary",
) -> QuantumCircuit:
    circuit = fenced(_in_one_register(circuit) if single_register else circuit)
    return flatten_for_export(circuit, file_format, keep_toffolis, uncompute)


def _manifest_bytes(manifest: Manifest, circuit: QuantumCircuit, file_format: str) -> bytes:
    """Braket's files number their qubits anew, and its results say which were measured."""
    placed = manifest if file_format == "braket" else placed_as(manifest, circuit)
    return json_bytes(placed.to_dict())


def export(
    item: Gate | QuantumCircuit | QuditCircuit,
    path: PathLike | None = None,
    *,
    format: str = "qasm2",
    manifest: PathLike | None = None,
    single_register: bool = False,
    keep_toffolis: bool = False,
    uncompute: str = "unitary",
    barriers: bool = True,
) -> bytes:
    """Lower a gate or a round to u3 and cx, and write it in a standard format.

    The same input gives the same bytes. OpenQASM drops the global phase.

    Args:
        item: A gate, or a circuit on qubits or on digits.
        path: A file to write it to as well.
        format: "qasm2", "qasm3" or "qpy", or "braket" or "cirq" for the OpenQASM that those take.
        manifest: A file to write a round's manifest to.
        single_register: Whether to measure into one register.
        keep_toffolis: Whether to write ccx, Clifford gates, t and rz by name, for a resource
            estimator.
        uncompute: "unitary", or "measurement" to undo each AND by measuring into one more
            register, "uncomputed".
        barriers: Whether to keep the barriers around each oracle. Some devices refuse them, and
            "cirq" cannot hold them.

    Returns:
        The file's content.

    Raises:
        InputError: If the format cannot hold the circuit, the options do not go together, or a
            file cannot be written. No file is then changed.
        LimitError: If the lowered circuit would be too large.

    Examples:
        >>> from weylhsp_qiskit.gates import SumGate
        >>> export(SumGate(2)).decode().splitlines()[-1]
        'cx q[0],q[1];'
    """
    require_operation(item)
    checks.one_of("format", format, FORMATS)
    if checks.one_of("uncompute", uncompute, UNCOMPUTE) != "unitary" and manifest is not None:
        raise InputError("uncompute='measurement' adds a register that no manifest describes")
    circuit = as_circuit(item)
    check_hardware_rules(circuit)
    files = {}
    if manifest is not None:
        files[as_path("manifest", manifest)] = _manifest_bytes(
            Manifest.of(circuit), circuit, format
        )
    target = None if path is None else as_path("path", path)
    if target and target.resolve() in (other.resolve() for other in files):
        raise InputError(f"the circuit and the manifest need two files, but both are {target}")
    for output in filter(None, [target, *files]):
        require_writable(output)
    lowered = _lowered(circuit, format, single_register, keep_toffolis, uncompute)
    (data,) = serialize([lowered], format, barriers)
    write_files(files | ({target: data} if target else {}))
    return data


def export_job(
    job: Job,
    folder: PathLike,
    *,
    format: str = "qasm2",
    single_register: bool = False,
    barriers: bool = True,
) -> list[Path]:
    """Write a job's circuits and its ``manifest.json`` to a new or empty folder.

    Without barriers, a compiler may cancel a control's oracle against its inverse. If they are left
    out, the manifest says so, both in the folder and in ``job``, and :func:`recover` then calls no
    answer complete on the word of the controls.

    Args:
        job: The job. One that was compiled for a backend keeps its gates.
        folder: Where to write.
        format: As for :func:`export`.
        single_register: As for :func:`export`.
        barriers: As for :func:`export`.

    Returns:
        The circuits' paths, whose names sort in the order that :func:`recover` needs.

    Raises:
        InputError: If the folder is not empty or cannot be written, or the format cannot hold the
            circuits. Nothing is then written.
    """
    checks.instance("job", job, Job)
    checks.one_of("format", format, FORMATS)
    home, circuits = as_path("folder", folder), {}
    require_empty_folder(home)
    for circuit in job.circuits:
        check_hardware_rules(circuit)
        path = home / f"{circuit.name}.{'qpy' if format == 'qpy' else 'qasm'}"
        if isinstance(job, BoxedJob):
            circuit = _lowered(circuit, format, single_register)
        elif single_register:
            circuit = _in_one_register(circuit)
        circuits[path] = circuit
    files = dict(zip(circuits, serialize([*circuits.values()], format, barriers), strict=True))
    has_barriers = bool(barriers) and format not in WITHOUT_BARRIERS
    # A compiled job may be bound for a provider that drops them.
    is_kept = has_barriers and (isinstance(job, BoxedJob) or job.manifest.has_barriers)
    manifest = replace(job.manifest, has_barriers=is_kept)
    write_folder(
        home, files | {home / "manifest.json": _manifest_bytes(manifest, job.circuits[0], format)}
    )
    if not has_barriers:
        # The counts of these files may well come back with the job itself as their manifest.
        object.__setattr__(job, "manifest", manifest)
    return list(files)
