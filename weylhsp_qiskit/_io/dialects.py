"""A circuit as the bytes of each format."""

from __future__ import annotations

import io

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import ClassicalRegister, Measure, QuantumCircuit

from .._base.errors import InputError
from .._experiments.builder import with_steps
from .rules import MID_CIRCUIT

FORMATS = ("qasm2", "qasm3", "qpy", "braket", "cirq")
# Cirq's importer rejects a barrier.
WITHOUT_BARRIERS = ("cirq",)
# Fixed, so that a file does not change with Qiskit's default.
QPY_VERSION = 13
_BRAKET_NAMES = {"u3": "U", "cx": "cnot", "ccx": "ccnot"} | {
    name: name for name in [*"hxyzst", "rz", "barrier"]
}


def _qasm2(circuit: QuantumCircuit) -> str:
    """Put each condition before every gate of its body. No body changes the register that it tests.

    Qiskit 2.1 cannot write conditions itself.
    """
    plain, prefixes = circuit.copy_empty_like(), []
    for instruction in circuit.data:
        if not instruction.is_control_flow():
            plain._append(instruction)
            prefixes.append("")
            continue
        body, *otherwise = instruction.operation.blocks
        condition = instruction.operation.condition
        is_register = isinstance(condition, tuple) and isinstance(condition[0], ClassicalRegister)
        if otherwise or not is_register:
            raise InputError(
                "OpenQASM 2 has no 'else', and tests only whole registers; use format 'qasm3'"
            )
        outer = dict(zip(body.qubits, instruction.qubits, strict=True))
        for step in body.data:
            plain._append(step.replace(qubits=[outer[qubit] for qubit in step.qubits]))
            prefixes.append(f"if ({condition[0].name} == {int(condition[1])}) ")
    lines = qasm2.dumps(plain).split("\n")
    return "".join(
        f"{prefix}{line}\n"
        for prefix, line in zip([""] * (len(lines) - len(prefixes)) + prefixes, lines, strict=True)
    )


def _braket(circuit: QuantumCircuit) -> str:
    """Braket takes one register of each kind, no include, and its own names for gates."""
    qubit, measured = {q: f"q[{i}]" for i, q in enumerate(circuit.qubits)}, {}
    lines = [
        "OPENQASM 3.0;",
        *([f"bit[{circuit.num_clbits}] b;"] if circuit.clbits else []),
        f"qubit[{circuit.num_qubits}] q;",
    ]
    for step in circuit.data:
        operands = ", ".join(qubit[q] for q in step.qubits)
        if step.name == "measure":
            measured[circuit.find_bit(step.clbits[0]).index] = operands
        elif step.name in _BRAKET_NAMES and not measured:
            angles = f"({', '.join(repr(float(a)) for a in step.params)})" if step.params else ""
            lines.append(f"{_BRAKET_NAMES[step.name]}{angles} {operands};")
        elif step.name != "barrier":
            when = " after a measurement" if measured else ""
            raise InputError(
                f"format 'braket' needs a static circuit that is not compiled for another backend, "
                f"but this one has '{step.name}'{when}"
            )
    # Braket lists the results in the order of the measurements.
    lines += [f"b[{index}] = measure {measured[index]};" for index in sorted(measured)]
    return "\n".join(lines) + "\n"


def _with_standard_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    """OpenQASM has just one measurement."""
    if MID_CIRCUIT not in circuit.count_ops():
        return circuit
    plain = circuit.copy_empty_like()
    for step in circuit.data:
        plain._append(step.replace(operation=Measure()) if step.name == MID_CIRCUIT else step)
    return plain


def serialize(circuit: QuantumCircuit, file_format: str, barriers: bool = True) -> bytes:
    if not barriers or file_format in WITHOUT_BARRIERS:
        circuit = with_steps(circuit, (step for step in circuit.data if step.name != "barrier"))
    if file_format != "qpy":
        circuit = _with_standard_measurements(circuit)
    if file_format in ("qasm2", "cirq"):
        return _qasm2(circuit).encode()
    if file_format == "braket":
        return _braket(circuit).encode()
    if file_format == "qasm3":
        return str(qasm3.dumps(circuit, disable_constants=True)).encode()
    stream = io.BytesIO()
    qpy.dump(circuit, stream, version=QPY_VERSION)
    return stream.getvalue()
