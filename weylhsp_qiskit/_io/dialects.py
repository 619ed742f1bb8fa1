"""A circuit as the bytes of each format."""

from __future__ import annotations

import io
from collections.abc import Sequence

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import ClassicalRegister, Measure, QuantumCircuit, QuantumRegister, Qubit

from .._base.errors import InputError
from .._synthesis.steps import used_wires, with_steps
from .rules import MID_CIRCUIT

FORMATS = ("qasm2", "qasm3", "qpy", "braket", "cirq")
# Cirq's importer rejects a barrier.
WITHOUT_BARRIERS = ("cirq",)
# Fixed, so that a file does not change with Qiskit's default.
QPY_VERSION = 13
_QASM2_NAMES = {gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS} | {
    *("sin", "cos", "tan", "exp", "ln", "sqrt", "pi")
}
_BRAKET_NAMES = {"cx": "cnot", "ccx": "ccnot"} | {
    name: name for name in [*"hxyzst", "rz", "barrier"]
}


def _with_free_names(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return its registers, without a name that OpenQASM 2 has for a gate. Qiskit mends others."""
    plain = QuantumCircuit(circuit.qubits, circuit.clbits)
    registers = [*circuit.qregs, *circuit.cregs]
    taken = {*_QASM2_NAMES, *(register.name for register in registers)}
    for register in registers:
        name = register.name
        while register.name in _QASM2_NAMES and name in taken:
            name = f"reg_{name}"
        kind = ClassicalRegister if isinstance(register, ClassicalRegister) else QuantumRegister
        plain.add_register(register if name == register.name else kind(name=name, bits=register[:]))
    return plain


def _qasm2(circuit: QuantumCircuit) -> str:
    """Put each condition before every gate of its body. No body changes the register that it tests.

    Qiskit 2.1 cannot write conditions itself.
    """
    plain, tests = _with_free_names(circuit), list[tuple[int, int] | None]()
    for instruction in circuit.data:
        if not instruction.is_control_flow():
            plain._append(instruction)
            tests.append(None)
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
            tests.append((circuit.cregs.index(condition[0]), int(condition[1])))
    lines = qasm2.dumps(plain).split("\n")
    # Qiskit changes a name that OpenQASM does not allow, and a condition must use the new one.
    names = [line[5:].partition("[")[0] for line in lines if line.startswith("creg ")]
    prefixes = [f"if ({names[test[0]]} == {test[1]}) " if test else "" for test in tests]
    return "".join(
        f"{prefix}{line}\n"
        for prefix, line in zip([""] * (len(lines) - len(prefixes)) + prefixes, lines, strict=True)
    )


def _braket(circuit: QuantumCircuit, kept: Sequence[int]) -> str:
    """Braket takes one register of each kind, no include, and its own names for gates.

    Some of its devices want every qubit used, so there are only those that are ``kept``.
    """
    qubit, measured = {circuit.qubits[q]: f"q[{i}]" for i, q in enumerate(kept)}, {}
    lines = [
        "OPENQASM 3.0;",
        *([f"bit[{circuit.num_clbits}] b;"] if circuit.clbits else []),
        f"qubit[{len(kept)}] q;",
        *(f"rz(0.0) q[{kept.index(q)}];" for q in sorted({*kept} - used_wires(circuit))),
    ]
    done = set[Qubit]()
    for step in circuit.data:
        if not (operands := ", ".join(qubit[q] for q in step.qubits if q in qubit)):
            continue
        is_late = not done.isdisjoint(step.qubits)
        if step.name == "measure":
            done.update(step.qubits)
            measured[circuit.find_bit(step.clbits[0]).index] = operands
        elif step.name == "u3" and not is_late:
            # Only the local simulator takes U.
            theta, phi, lam = map(float, step.params)
            turns = [("rz", lam), ("ry", theta), ("rz", phi)] if theta else [("rz", phi + lam)]
            turns = [turn for turn in turns if turn[1]] or turns
            lines += [f"{name}({angle!r}) {operands};" for name, angle in turns]
        elif step.name in _BRAKET_NAMES and not is_late:
            angles = f"({', '.join(repr(float(a)) for a in step.params)})" if step.params else ""
            lines.append(f"{_BRAKET_NAMES[step.name]}{angles} {operands};")
        elif step.name != "barrier":
            when = " after a measurement" if is_late else ""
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


def _serialized(
    circuit: QuantumCircuit, file_format: str, barriers: bool, kept: Sequence[int]
) -> bytes:
    if not barriers or file_format in WITHOUT_BARRIERS:
        circuit = with_steps(circuit, (step for step in circuit.data if step.name != "barrier"))
    if file_format != "qpy":
        circuit = _with_standard_measurements(circuit)
    if file_format in ("qasm2", "cirq"):
        return _qasm2(circuit).encode()
    if file_format == "braket":
        return _braket(circuit, kept).encode()
    if file_format == "qasm3":
        return str(qasm3.dumps(circuit, disable_constants=True)).encode()
    stream = io.BytesIO()
    qpy.dump(circuit, stream, version=QPY_VERSION)
    return stream.getvalue()


def serialize(circuits: Sequence[QuantumCircuit], file_format: str, barriers: bool) -> list[bytes]:
    """A qubit has the same number in all the files. A gate keeps even its idle qubits."""
    kept: Sequence[int] = range(circuits[0].num_qubits)
    if file_format == "braket" and circuits[0].clbits:
        kept = sorted(set().union(*map(used_wires, circuits)))
    return [_serialized(circuit, file_format, barriers, kept) for circuit in circuits]
