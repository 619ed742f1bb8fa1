"""Writing a gate or a round to a file."""

from __future__ import annotations

from qiskit.circuit import (
    Gate,
    QuantumCircuit,
)

from .. import entry
from ..base import checks
from ..base.errors import InputError
from ..base.files import (
    PathLike,
    as_path,
    require_replaceable,
    write_files,
)
from ..base.migrations import METADATA_KEY
from ..gates.steps import flat_steps
from ..gates.synthesis.lowering import (
    UNCOMPUTE,
)
from ..gates.weyl_gate import NAME_PREFIX
from ..oracles import record as oracle_record
from ..oracles.oracle import Oracle
from . import QuditCircuit
from .cost import as_circuit, require_operation
from .fences import OPENING
from .file_comments import Heading
from .file_formats import (
    EXPORT_FORMATS,
    Exported,
    as_files,
    in_one_register,
    is_lowered_as_written,
    nested_file,
)
from .hardware_rules import check_hardware_rules
from .to_qiskit import qubit_circuit


def _is_compiled(circuit: QuantumCircuit) -> bool:
    """A device that couples all qubits gives no layout, but its rounds have the compiler's fences.

    No device has the toolkit's own gates, which a user may add after compiling.
    """
    labels = (step.label for step in circuit.data if step.name == "barrier")
    if circuit.layout is None and OPENING not in labels:
        return False
    return not any(name.startswith(NAME_PREFIX) for name, _ in flat_steps(circuit))


def export(
    item: Gate | Oracle | QuantumCircuit | QuditCircuit,
    path: PathLike | None = None,
    *,
    format: str = "qasm2",
    manifest: PathLike | None = None,
    single_register: bool = False,
    keep_toffolis: bool = False,
    uncompute: str = "unitary",
    barriers: bool = True,
    nested: bool = False,
) -> bytes:
    """Write a gate or a round in a standard format.

    It is lowered to u3 and cx. But a circuit that is compiled for a backend keeps its gates, pulses
    and delays, as in :func:`export_job`, unless ``keep_toffolis`` or ``nested`` asks for other
    gates. The same input gives the same bytes. OpenQASM drops the global phase.

    Below its version, an OpenQASM file has a comment that says what it is, and what each register
    holds. The language reserves x, y, z and output, so those registers get ``reg_`` before their
    names. In a round or a gate, a comment also marks where each step begins. An oracle's file
    records its group, so that it is not read as another's.

    Args:
        item: A gate, an oracle for its gate, or a circuit on qubits or on digits.
        path: A file to write it to as well.
        format: "qasm2", "qasm3" or "qpy", or "braket", "cirq", "ibm" or "ionq" for the OpenQASM
            that those take.
        manifest: A file to write a round's manifest to.
        single_register: Whether to measure into one register.
        keep_toffolis: Whether to write ccx, Clifford gates, t and rz by name, for a resource
            estimator.
        uncompute: "unitary", or "measurement" to undo each AND by measuring into one more
            register, "uncomputed".
        barriers: Whether to keep the barriers around each oracle. Some devices refuse them, and
            "cirq" and "ionq" cannot hold them.
        nested: Whether to define each different gate once, so that the file does not grow with its
            uses. It is for "qasm2" and "qasm3". With ``uncompute="measurement"`` it needs the
            subroutines of "qasm3", which Qiskit cannot read.

    Returns:
        The file's content.

    Raises:
        InputError: If the format cannot hold the circuit, the options do not go together, or a
            file cannot be written or holds another run's manifest. No file is then changed.
        LimitError: If the file would be too large.

    Examples:
        >>> from weylhsp_qiskit.gates import SumGate
        >>> export(SumGate(2)).decode().splitlines()[-1]
        'cx source[0],target[0];'
    """
    require_operation(item)
    checks.one_of("format", format, EXPORT_FORMATS)
    if checks.one_of("uncompute", uncompute, UNCOMPUTE) != "unitary" and manifest is not None:
        raise InputError("uncompute='measurement' adds a register that no manifest describes")
    if checks.instance("nested", nested, bool):
        is_unitary = uncompute == "unitary"
        what = "format, with nested (--nested)" + (
            "," if is_unitary else " and uncompute by measurement,"
        )
        checks.one_of(what, format, ("qasm2", "qasm3") if is_unitary else ("qasm3",))
    is_direct = not nested and is_lowered_as_written(format, keep_toffolis, uncompute)
    # A round has metadata, and its file has a comment before each step.
    if is_direct and isinstance(item, QuditCircuit) and not item.tape.form.metadata:
        circuit = qubit_circuit(item.tape, is_abridged=True)
    else:
        circuit = as_circuit(item)
    check_hardware_rules(circuit)
    files = {}
    if manifest is not None:
        files[as_path("manifest", manifest)] = entry.manifest_file(circuit, format)
    target = None if path is None else as_path("path", path)
    if target and target.resolve() in (other.resolve() for other in files):
        raise InputError(f"the circuit and the manifest need two files, but both are {target}")
    for output in filter(None, [target, *files]):
        require_replaceable(output, files.get(output))
    record = oracle_record.record_of(circuit)
    keeps_gates = _is_compiled(circuit) and not keep_toffolis
    if single_register:
        circuit = in_one_register(circuit)
    heading = Heading.of_circuit(circuit)
    if record:
        heading.add_record(oracle_record.as_comment(record))
    if nested:
        data = nested_file(circuit, heading, format, keep_toffolis, uncompute, barriers)
    else:
        exported = Exported(circuit, heading, is_boxed=False)
        if not keeps_gates:
            described = circuit.metadata.get(METADATA_KEY)
            exported = Exported.flat(circuit, heading, described, format, keep_toffolis, uncompute)
        if record and format == "qpy":
            exported.circuit.metadata = circuit.metadata | {oracle_record.KEY: record}
        (data,) = as_files([exported], format, barriers)
    write_files(files | ({target: data} if target else {}))
    return data
