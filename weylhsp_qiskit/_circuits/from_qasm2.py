"""Reading OpenQASM 2 with Qiskit's parser, once its tokens show that it is within the limits."""

from __future__ import annotations

from itertools import groupby, pairwise

from antlr4 import Token
from qiskit import qasm2
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from .._base import checks
from .._base.errors import LimitError, is_panic
from .library import GATES
from .program import require_steps, require_width
from .qasm_tokens import Kind, LineError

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
