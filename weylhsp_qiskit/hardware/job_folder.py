"""Reading back the folder of an exported job, with Qiskit's own loaders as a provider would."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import (
    QuantumCircuit,
)

from ..base import checks
from ..base.errors import InputError, is_panic
from ..base.files import (
    PathLike,
    as_path,
    decoded,
    naming,
    read_bytes,
    require_empty_folder,
    write_folder,
)
from ..interop.circuits.from_qiskit import QPY_MAGIC
from ..interop.results.saved_run import load_manifest
from ..qudits.file_comments import Heading
from ..qudits.file_formats import (
    EXPORT_FORMATS,
    WITHOUT_BARRIERS,
    Exported,
    as_files,
    in_one_register,
)
from ..qudits.hardware_rules import check_hardware_rules
from .job import BoxedJob, Job, circuit_name, require_prime_of_a_job
from .manifest import manifest_bytes

MANIFEST = "manifest.json"
# Braket's files include nothing, and have a name of their own for CX.
_FOR_BRAKET = 'include "stdgates.inc"; gate cnot a, b { cx a, b; }'


def _loaded(data: bytes) -> QuantumCircuit:
    if data.startswith(QPY_MAGIC):
        return qpy.load(io.BytesIO(data))[0]
    version, _, program = decoded(data).partition(";")
    if version.endswith("2.0"):
        instructions = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
        return qasm2.loads(f"{version};{program}", custom_instructions=instructions)
    if "include" in program:
        return qasm3.loads(f"{version};{program}")
    return qasm3.loads(f"{version};{_FOR_BRAKET}{program}").decompose("cnot")


def _circuit(path: Path, num_bits: int) -> QuantumCircuit:
    with naming(path):
        data = read_bytes(path)
        try:
            circuit = _loaded(data)
        except BaseException as error:
            if not isinstance(error, Exception) and not is_panic(error):
                raise
            raise InputError(f"is no circuit that Qiskit reads: {checks.brief(error)}") from None
        if circuit.num_clbits != num_bits:
            raise InputError(f"must have the job's {num_bits} bits, not {circuit.num_clbits}")
    return circuit


def load_job(folder: Path) -> Job:
    manifest = load_manifest(folder / MANIFEST)
    if not manifest.pads:
        raise InputError(f"{folder / MANIFEST}: must be a job's, but is that of one circuit")
    stems = [folder / circuit_name(manifest, index) for index in range(len(manifest.pads))]
    suffix = ".qpy" if stems[0].with_suffix(".qpy").exists() else ".qasm"
    return Job(manifest, [_circuit(stem.with_suffix(suffix), manifest.num_bits) for stem in stems])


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
        job: The job. One that was compiled for a backend keeps its gates, pulses and delays. Only
            the format "qpy" keeps IBM's ``measure_2`` and ``reset_2``, and the others warn.
        folder: Where to write.
        format: As for :func:`export`.
        single_register: As for :func:`export`.
        barriers: As for :func:`export`. If the files have none, the job's manifest then says so.

    Returns:
        The circuits' paths, whose names sort in the order that :func:`recover` needs.

    Raises:
        InputError: If the folder is not empty or cannot be written, or the format cannot hold the
            circuits. Nothing is then written.
        LimitError: If p ≥ 512.
    """
    checks.instance("job", job, Job)
    checks.one_of("format", format, EXPORT_FORMATS)
    require_prime_of_a_job(job.manifest.group.p)
    home = as_path("folder", folder)
    circuits = {}
    described = job.manifest.experiment.to_dict()
    require_empty_folder(home)
    for circuit in job.circuits:
        check_hardware_rules(circuit)
        path = home / f"{circuit.name}.{'qpy' if format == 'qpy' else 'qasm'}"
        if single_register:
            circuit = in_one_register(circuit)
        role = f"This is circuit {circuit.name} of its job, with pads. A control undoes the oracle."
        heading = Heading.of_round(circuit, described, role)
        circuits[path] = Exported(circuit, heading, is_boxed=False)
        if isinstance(job, BoxedJob):
            circuits[path] = Exported.flat(circuit, heading, described, format)
    files = dict(zip(circuits, as_files([*circuits.values()], format, barriers), strict=True))
    has_barriers = bool(barriers) and format not in WITHOUT_BARRIERS
    # A compiled job may be bound for a provider that drops them.
    is_kept = has_barriers and (isinstance(job, BoxedJob) or job.manifest.has_barriers)
    manifest = replace(job.manifest, has_barriers=is_kept)
    write_folder(home, files | {home / MANIFEST: manifest_bytes(manifest, job.circuits[0], format)})
    if not has_barriers:
        # The counts of these files may well come back with the job itself as their manifest.
        job.manifest = manifest
    return list(files)
