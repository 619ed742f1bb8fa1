"""The bytes of a circuit in each format: OpenQASM 2 and 3, their dialects, and QPY."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from qiskit import qasm2, qasm3, qpy, transpile
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Measure,
    Parameter,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    Reset,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CCXGate, HGate, RYGate, RZGate, XGate

from ..base.errors import InputError
from ..gates.steps import Comment, used_wires, with_steps
from ..gates.synthesis.lowering import (
    lower,
    with_measured_uncomputation,
    with_named_gates,
)
from ..gates.synthesis.reversible import LogicalAndGate
from .cost import HOW_TO_COUNT, require_flat_room
from .fences import fenced
from .file_comments import Heading, comment_lines, with_steps_marked
from .flat_qasm import PLACEHOLDERS, FlatWriter
from .hardware_rules import MID_CIRCUIT, RESETS
from .nested_qasm import Definitions, require_room

EXPORT_FORMATS = ("qasm2", "qasm3", "qpy", "braket", "cirq", "ibm", "ionq")
# Cirq's importer rejects a barrier, and IonQ's package drops it.
WITHOUT_BARRIERS = ("cirq", "ionq")
_WITHOUT_DELAYS = ("braket", "cirq", "ionq")
# Fixed, so that a file does not change with Qiskit's default.
_QPY_VERSION = 13
# What a register may not be called, and Qiskit's exporters let through: gates and functions in
# OpenQASM 2, keywords of version 3, and those of them that Cirq also reserves in version 2.
_TAKEN_NAMES = {
    *(gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
    *("sin", "cos", "tan", "exp", "ln", "sqrt", "pi", "tau", "euler"),
    *("im", "case", "default", "switch", "true", "false", "void", "nop", "pragma", "readonly"),
    *("angle", "bit", "float", "input", "output", "qubit"),
}
_BRAKET_NAMES = {"cx": "cnot", "ccx": "ccnot"} | {
    name: name for name in [*"hxyzst", "rz", "barrier"]
}


def _with_free_names(circuit: QuantumCircuit) -> QuantumCircuit:
    """Rename each register whose name OpenQASM would take for something else."""
    registers = [*circuit.qregs, *circuit.cregs]
    if _TAKEN_NAMES.isdisjoint(register.name for register in registers):
        return circuit
    plain = QuantumCircuit(circuit.qubits, circuit.clbits)
    taken = {*_TAKEN_NAMES, *(register.name for register in registers)}
    for register in registers:
        name = register.name
        while register.name in _TAKEN_NAMES and name in taken:
            name = f"reg_{name}"
        kind = ClassicalRegister if isinstance(register, ClassicalRegister) else QuantumRegister
        plain.add_register(register if name == register.name else kind(name=name, bits=register[:]))
    # Composing points each condition to the register that has its bits.
    plain.compose(circuit, inplace=True, copy=False)
    return plain


def _definition(instruction: qasm2.CustomInstruction) -> str:
    angles = [Parameter(f"a{index}") for index in range(instruction.num_params)]
    wires = [f"q{index}" for index in range(instruction.num_qubits)]
    circuit = QuantumCircuit(len(wires))
    circuit.append(instruction.constructor(*angles), circuit.qubits)
    body = []
    for step in transpile(circuit, basis_gates=["u3", "cx"], optimization_level=0):
        operands = ",".join(wires[circuit.find_bit(qubit).index] for qubit in step.qubits)
        body.append(f"{step.name}{_in_brackets(step.params)} {operands};")
    return f"gate {instruction.name}{_in_brackets(angles)} {','.join(wires)} {{ {' '.join(body)} }}"


def _in_brackets(angles: Sequence[object]) -> str:
    return f"({','.join(map(str, angles))})" if angles else ""


def _missing_definitions(circuit: QuantumCircuit, lines: list[str]) -> list[str]:
    """Qiskit takes gates such as sx from its own qelib1.inc, but the standard one lacks them."""
    bodies = (line.partition("{")[2] for line in lines if line.startswith("gate "))
    used = {*circuit.count_ops(), *re.findall(r"\w+", " ".join(bodies))} - {"delay"}
    extras = (gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.builtin)
    return [_definition(gate) for gate in extras if gate.name in used]


def _qasm2(circuit: QuantumCircuit) -> str:
    """Put each condition before every gate of its body. No body changes the register that it tests.

    Qiskit 2.1 cannot write conditions itself.
    """
    circuit = _with_free_names(circuit)
    plain = circuit.copy_empty_like()
    tests = list[tuple[int, int] | None]()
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
    # Qiskit declares a delay anew for each length, under a name that no reader knows.
    text = re.sub(r"^opaque delay_\d+\(.*\n", "", qasm2.dumps(plain), flags=re.MULTILINE)
    lines = re.sub(r"^delay_\d+\(", "delay(", text, flags=re.MULTILINE).split("\n")
    # They follow the version and the include.
    lines[2:2] = _missing_definitions(plain, lines)
    # Qiskit changes a name that OpenQASM does not allow, and a condition must use the new one.
    names = [line[5:].partition("[")[0] for line in lines if line.startswith("creg ")]
    prefixes = [f"if ({names[test[0]]} == {test[1]}) " if test else "" for test in tests]
    return "".join(
        f"{prefix}{line}\n"
        for prefix, line in zip([""] * (len(lines) - len(prefixes)) + prefixes, lines, strict=True)
    )


def _rotations(u3: CircuitInstruction) -> list[CircuitInstruction]:
    """Return a u3 gate as rotations about Z and Y, but for its global phase."""
    theta, phi, lam = map(float, u3.params)
    gates = [RZGate(lam), RYGate(theta), RZGate(phi)] if theta else [RZGate(phi + lam)]
    return [u3.replace(operation=gate) for gate in [g for g in gates if g.params[0]] or gates]


def _for_ionq(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.has_control_flow_op() or not circuit.count_ops().keys().isdisjoint(RESETS):
        raise InputError("format 'ionq' needs a static circuit, but this one has 'if' or 'reset'")
    parts = (_rotations(step) if step.name == "u3" else [step] for step in circuit.data)
    return with_steps(circuit, chain.from_iterable(parts))


def _braket(circuit: QuantumCircuit, kept: Sequence[int]) -> str:
    """Braket takes one register of each kind, no include, and its own names for gates.

    Some of its devices want every qubit used, so there are only those that are ``kept``.
    """
    qubit = {circuit.qubits[q]: f"q[{i}]" for i, q in enumerate(kept)}
    measured = {}
    lines = [
        "OPENQASM 3.0;",
        *([f"bit[{circuit.num_clbits}] b;"] if circuit.clbits else []),
        f"qubit[{len(kept)}] q;",
        *(f"rz(0.0) q[{kept.index(q)}];" for q in sorted({*kept} - used_wires(circuit))),
    ]
    done = set[Qubit]()
    for step in circuit.data:
        if step.name == Comment.NAME:
            lines += comment_lines(step.label)
            continue
        operands = ", ".join(qubit[q] for q in step.qubits if q in qubit)
        if not operands:
            continue
        is_late = not done.isdisjoint(step.qubits)
        if step.name == "measure":
            done.update(step.qubits)
            measured[circuit.find_bit(step.clbits[0]).index] = operands
        elif step.name == "u3" and not is_late:
            # Only the local simulator takes U.
            lines += [f"{part.name}({part.params[0]!r}) {operands};" for part in _rotations(step)]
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


def _mid_circuit_names(circuit: QuantumCircuit) -> list[str]:
    return [name for name in MID_CIRCUIT.values() if name in circuit.count_ops()]


def _with_standard_instructions(circuit: QuantumCircuit) -> QuantumCircuit:
    """Standard OpenQASM has just one measurement and one reset."""
    standard = {MID_CIRCUIT["measure"]: Measure(), MID_CIRCUIT["reset"]: Reset()}
    steps = (s.replace(operation=standard[s.name]) if s.name in standard else s for s in circuit)
    return with_steps(circuit, steps) if _mid_circuit_names(circuit) else circuit


def _qasm3(circuit: QuantumCircuit) -> str:
    known = ["U", *PLACEHOLDERS]
    return str(qasm3.dumps(_with_free_names(circuit), disable_constants=True, basis_gates=known))


def _is_simple(condition: object) -> bool:
    """Tell whether a condition only tests a bit, or a register for one value."""
    match condition:
        case expr.Var(var=Clbit()) | expr.Unary(operand=expr.Var(var=Clbit())):
            return True
        case (
            expr.Binary(op=op, left=expr.Var(var=tested), right=expr.Value())
            | expr.Binary(op=op, left=expr.Value(), right=expr.Var(var=tested))
        ):
            is_bit = isinstance(tested, Clbit)
            return op == expr.Binary.Op.EQUAL or (is_bit and op == expr.Binary.Op.NOT_EQUAL)
    return isinstance(condition, tuple)


def _for_ibm(circuit: QuantumCircuit) -> QuantumCircuit:
    """IBM's schema reads OpenQASM with Qiskit's importer, which takes few expressions."""
    conditions = (step.operation.condition for step in circuit.data if step.is_control_flow())
    if circuit.num_vars or circuit.num_stretches or not all(map(_is_simple, conditions)):
        raise InputError(
            "format 'ibm' takes no variable or stretch, and only conditions that test a bit, or a "
            "register for one value; give IBM this circuit in Python, or use format 'qasm3'"
        )
    return circuit


def _without(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    return with_steps(circuit, (step for step in circuit.data if step.name != name))


def is_lowered_as_written(file_format: str, keep_toffolis: bool, uncompute: str) -> bool:
    is_plain = not keep_toffolis and uncompute == "unitary"
    return is_plain and file_format not in ("qpy", "braket", "ionq")


def _in_gates(
    circuit: QuantumCircuit, file_format: str, keep_toffolis: bool, uncompute: str
) -> QuantumCircuit | None:
    """Lower a circuit, unless ``FlatWriter`` does that as it writes."""
    if is_lowered_as_written(file_format, keep_toffolis, uncompute):
        return None
    if not keep_toffolis and uncompute == "unitary":
        return lower(circuit)
    flat = lower(circuit, (LogicalAndGate, CCXGate, HGate, XGate))
    if uncompute == "measurement":
        flat = with_measured_uncomputation(flat)
    return with_named_gates(flat) if keep_toffolis else lower(flat)


def _places(circuit: QuantumCircuit, program: str) -> dict[str, str]:
    """Return what a program calls each register, in the order in which it declares them."""
    qubits = re.findall(r"(?m)^(?:qreg (\w+)\[|qubit\[\d+\] (\w+);)", program)
    bits = re.findall(r"(?m)^(?:creg (\w+)\[|bit\[\d+\] (\w+);)", program)
    places: dict[str, str] = {}
    for registers, declared in ((circuit.qregs, qubits), (circuit.cregs, bits)):
        if len(registers) == len(declared):
            names = map("".join, declared)
            places |= {
                r.name: f"{name}[{r.size}]" for r, name in zip(registers, names, strict=True)
            }
    return places


def _places_for_braket(circuit: QuantumCircuit, kept: Sequence[int]) -> dict[str, str]:
    number = {circuit.qubits[q]: f"q[{index}]" for index, q in enumerate(kept)}
    number |= {bit: f"b[{index}]" for index, bit in enumerate(circuit.clbits)}
    places = {}
    for register in [*circuit.qregs, *circuit.cregs]:
        if own := [number[bit] for bit in register if bit in number]:
            places[register.name] = " to ".join(dict.fromkeys([own[0], own[-1]]))
    return places


def _headed(program: str, lines: Sequence[str]) -> bytes:
    """Some readers want the version of OpenQASM on the first line."""
    version, _, rest = program.partition("\n")
    return "\n".join([version, *lines, rest]).encode()


class Exported(NamedTuple):
    """A circuit on its way to a file."""

    circuit: QuantumCircuit
    heading: Heading
    #: Whether its gates are still to be lowered.
    is_boxed: bool

    @classmethod
    def flat(
        cls,
        circuit: QuantumCircuit,
        heading: Heading,
        manifest: dict[str, Any] | None,
        file_format: str,
        keep_toffolis: bool = False,
        uncompute: str = "unitary",
    ) -> Exported:
        advice = f"nested=True (--nested) writes each gate once, and {HOW_TO_COUNT}"
        require_flat_room(circuit, file_format, advice)
        is_alone = len(circuit.data) == 1
        if file_format != "qpy":
            circuit = with_steps_marked(circuit, manifest)
        circuit = circuit if is_alone else fenced(circuit)
        lowered = _in_gates(circuit, file_format, keep_toffolis, uncompute)
        return cls(circuit if lowered is None else lowered, heading, lowered is None)

    def data(self, file_format: str, barriers: bool, kept: Sequence[int]) -> bytes:
        circuit = self.circuit
        if not barriers or file_format in WITHOUT_BARRIERS:
            circuit = _without(circuit, "barrier")
        if file_format == "qpy":
            stream = io.BytesIO()
            qpy.dump(circuit, stream, version=_QPY_VERSION)
            return stream.getvalue()
        if file_format in _WITHOUT_DELAYS and "delay" in circuit.count_ops():
            circuit = _without(circuit, "delay")
        circuit = _with_standard_instructions(circuit)
        if file_format == "braket":
            places = _places_for_braket(circuit, kept)
            return _headed(_braket(circuit, kept), self.heading.lines(places))
        circuit = {"ionq": _for_ionq, "ibm": _for_ibm}.get(file_format, lambda c: c)(circuit)
        dumps = _qasm3 if file_format in ("qasm3", "ibm") else _qasm2
        program = FlatWriter(self.is_boxed).program(circuit, dumps)
        places = _places(circuit, program) if self.heading.lists_registers else {}
        return _headed(program, self.heading.lines(places))


def as_files(exported: Sequence[Exported], file_format: str, barriers: bool) -> list[bytes]:
    """A qubit has the same number in all the files. A gate keeps even its idle qubits."""
    circuits = [one.circuit for one in exported]
    kept: Sequence[int] = range(circuits[0].num_qubits)
    if file_format == "braket" and circuits[0].clbits:
        kept = sorted(set().union(*map(used_wires, circuits)))
    files = [one.data(file_format, barriers, kept) for one in exported]
    if file_format != "qpy" and (names := _mid_circuit_names(circuits[0])):
        warnings.warn(
            f"format {file_format!r} has the slower standard instructions in place of "
            f"{' and '.join(names)}, so other qubits wait longer than their pulses allow for; "
            "only 'qpy' keeps them",
            stacklevel=3,
        )
    return files


def in_one_register(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.has_control_flow_op() or not circuit.clbits:
        raise InputError("single_register (--single-register) needs a circuit that measures last")
    registers = *circuit.qregs, ClassicalRegister(circuit.num_clbits, "meas")
    merged = QuantumCircuit(*registers, name=circuit.name, metadata=circuit.metadata)
    merged.compose(circuit, inplace=True, copy=False)
    # With a layout, OpenQASM 3 names a device's own qubits.
    merged._layout = circuit.layout  # noqa: SLF001 - Qiskit has no setter.
    return merged


def _nested_program(
    circuit: QuantumCircuit, file_format: str, keep_toffolis: bool, uncompute: str, barriers: bool
) -> str:
    require_room(circuit)
    definitions = Definitions(keep_toffolis, uncompute == "measurement")
    outer = definitions.calling(circuit)
    outer = outer if barriers else _without(outer, "barrier")
    if file_format == "qasm2":
        return definitions.before(_qasm2(outer))
    outer = _with_free_names(outer)
    program = qasm3.dumps(outer, disable_constants=True, basis_gates=["U", *definitions.texts])
    return definitions.before(program)


def nested_file(
    circuit: QuantumCircuit,
    heading: Heading,
    file_format: str,
    keep_toffolis: bool,
    uncompute: str,
    barriers: bool,
) -> bytes:
    program = _nested_program(fenced(circuit), file_format, keep_toffolis, uncompute, barriers)
    return _headed(program, heading.lines(_places(circuit, program)))
