"""Telling which reader a circuit needs. OpenQASM 2 goes to Qiskit's, if it is within limits."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import stim
from antlr4 import Token
from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, StabilizerState, Statevector

from .._base import checks
from .._base.errors import InputError, LimitError, is_panic
from .._base.files import as_path, decoded, is_cirq_json, naming, read_bytes
from .._synthesis.cost import as_circuit
from .from_qiskit import QPY_MAGIC, from_qiskit, from_qpy
from .from_stim import from_stim, parse_stim
from .library import GATES
from .program import AmplitudesGate, Numbering, Program, require_steps, require_width
from .qasm_text import Kind, LineError

# Qiskit's parser recurses for each operator, and a full stack ends the process.
_MOST_TOKENS_IN_AN_ANGLE = 1000
# On a longer index or version, it fails with a backtrace.
_MOST_DIGITS = 18


def _require_limits(tokens: list[Token]) -> None:
    sizes: dict[int, dict[str, int]] = {Kind.QREG: {}, Kind.CREG: {}}
    qubits, steps, times, angle = sizes[Kind.QREG], 0, 1, 0
    for index, token in enumerate(tokens[:-1]):
        is_number = token.type in (Kind.LBRACKET, Kind.OPENQASM)
        if is_number and len(text := tokens[index + 1].text) > _MOST_DIGITS and text[0].isdecimal():
            raise LimitError(f"line {token.line}: the number {checks.brief(text)} is too large")
        if token.type in sizes and len(declared := tokens[index + 1 : index + 4]) == 3:
            name, _, size = (part.text for part in declared)
            sizes[token.type].setdefault(name, int(size[:_MOST_DIGITS]) if size.isdecimal() else 0)
        elif token.type == Kind.SEMICOLON:
            steps, times = steps + times, 1
        elif token.text in qubits and tokens[index + 1].type != Kind.LBRACKET:
            # A gate on a whole register acts on each of its qubits.
            times = max(times, qubits[token.text])
        angle = 0 if token.type in (Kind.COMMA, Kind.SEMICOLON) else angle + 1
        if angle > _MOST_TOKENS_IN_AN_ANGLE:
            rule = f"an angle may have {_MOST_TOKENS_IN_AN_ANGLE:,} symbols, not more"
            raise LimitError(f"line {token.line}: {rule}")
    require_width(sum(qubits.values()), sum(sizes[Kind.CREG].values()))
    require_steps(steps + times)


def _undeclared_gates(tokens: list[Token]) -> list[qasm2.CustomInstruction]:
    """A name that the file declares keeps the file's meaning."""
    declaring = (Kind.GATE, Kind.QREG, Kind.CREG)
    declared = {b.text for a, b in pairwise(tokens) if a.type in declaring}
    names = {token.text for token in tokens} & GATES.keys() - declared
    return [
        qasm2.CustomInstruction(name, *GATES[name], builtin=True)
        for name in sorted(names)
        if name.islower()
    ]


def _text(tokens: list[Token]) -> str:
    """Keep each token on its line, for Qiskit's messages."""
    parts, reached = [], 1
    for line, group in groupby(tokens, key=lambda token: token.line):
        parts += ["\n" * (line - reached), " ".join(token.text for token in group)]
        reached = line
    return "".join(parts)


def parse_qasm2(tokens: list[Token]) -> QuantumCircuit:
    _require_limits(tokens)
    try:
        return qasm2.loads(
            _text(tokens),
            include_path=(),
            custom_instructions=_undeclared_gates(tokens),
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except QiskitError as error:
        place, _, problem = error.message.removeprefix("<input>:").partition(": ")
        if not (line := place.partition(",")[0]).isdecimal():
            raise LineError(error.message) from None
        raise LineError(problem, int(line)) from None
    except BaseException as error:
        if not is_panic(error):
            raise
        raise LineError(f"Qiskit's parser fails on it: {error}") from None


_FROM_CIRQ = "write the circuit with cirq.qasm(circuit), and give that file"


def _from_qasm(text: str, path: Path) -> Program:
    # ANTLR takes a tenth of a second to import.
    from .from_qasm3 import from_qasm3
    from .qasm_text import LineError, QasmSyntaxError, Source, repaired, with_inverted_bits

    source = Source(with_inverted_bits(text), path)
    source.tokens = repaired(source.tokens)
    if checks.one_of("the version of OpenQASM", source.version, ("2", "3")) == "3":
        return from_qasm3(source)
    try:
        circuit = parse_qasm2(source.tokens)
    except LineError as refusal:
        # Quantinuum's and Cirq's extensions of version 2 are part of version 3.
        try:
            return from_qasm3(source)
        except LineError as other:
            is_further = other.line >= refusal.line + isinstance(other, QasmSyntaxError)
            raise other if is_further else refusal from None
    return from_qiskit(circuit, Numbering.FILE)


def _from_file(path: Path) -> Program:
    """Where the name does not tell, a semicolon does: Stim's language has none."""
    if (data := read_bytes(path)).startswith(QPY_MAGIC):
        return from_qpy(data)
    if is_cirq_json(text := decoded(data)):
        raise InputError(f"is Cirq's JSON, which is not read; {_FROM_CIRQ}")
    code = (line.partition("#")[0] for line in text.split("\n"))
    is_named_qasm = path.suffix.lower().startswith(".qasm")
    if path.suffix.lower() == ".stim" or not (is_named_qasm or any(";" in line for line in code)):
        return from_stim(parse_stim(text))
    return _from_qasm(text, path)


def _from_object(source: Any) -> Program:
    if isinstance(source, StabilizerState):
        source = source.clifford
    if isinstance(source, Clifford | stim.Tableau):
        source = source.to_circuit()
    if isinstance(source, Statevector):
        source = AmplitudesGate(source)
    if isinstance(source, stim.Circuit):
        return from_stim(source)
    if type(source).__module__.startswith("cirq."):
        raise InputError(f"is an object of Cirq's, which is not read; {_FROM_CIRQ}")
    if not isinstance(source, Gate | QuantumCircuit):
        raise InputError(
            "must be a QuantumCircuit, a stim.Circuit, a Clifford, a StabilizerState, a "
            f"Statevector or the path of a file, not {checks.brief(source)}"
        )
    return from_qiskit(as_circuit(source) if isinstance(source, Gate) else source)


@contextmanager
def reading(what: str, source: Any) -> Iterator[Program]:
    """Give a circuit's program. Errors within name its file, or else ``what``."""
    is_file = isinstance(source, str | os.PathLike)
    with naming(source if is_file else what):
        try:
            yield _from_file(as_path(what, source)) if is_file else _from_object(source)
        except RecursionError:
            raise LimitError("an expression or a condition is nested too deep") from None
