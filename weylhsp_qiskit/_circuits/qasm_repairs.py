"""Mending what Qiskit and Cirq write, where OpenQASM forbids it or would mean something else."""

from __future__ import annotations

import re
from itertools import pairwise

from antlr4 import Token

from .qasm_tokens import Kind

# Qiskit's GlobalPhaseGate is declared without qubits and with an empty body.
_PHASE = "global_phase"
_PHASE_DECLARATION = [Kind.GATE, Kind.Identifier, Kind.LPAREN, Kind.Identifier, Kind.RPAREN]
_PHASE_DECLARATION += [Kind.LBRACE, Kind.RBRACE]
_QUBITS = (Kind.Identifier, Kind.HardwareQubit)
# Cirq's invert_mask, in either version. Older releases do not undo the X.
_INVERTED = re.compile(
    r"x [^;\n]{1,99}; *// Invert the following measurement *\n"
    r"(?P<whole>measure [^;\n]{1,99} -> (?P<last>[^;\n]+);"
    r"|(?P<first>[^;\n]{1,99}) = measure [^;\n]+;)"
    r"(?P<undoing> *\nx [^;\n]+; *// Undo the inversion)?"
)


def with_inverted_bits(text: str) -> str:
    """Cirq inverts a measured bit by flipping its qubit, but means the state to stay as it is."""

    def inverted(found: re.Match[str]) -> str:
        bit, end = found["first"] or found["last"], "\n" if found["undoing"] else ""
        return f"\n{found['whole']} {bit} = ~{bit};{end}"

    return _INVERTED.sub(inverted, text)


def _as(token: Token, kind: int, text: str) -> Token:
    other = token.clone()
    other.type, other.text = kind, text
    return other


def _closing(tokens: list[Token], start: int, opening: int, closing: int) -> int:
    """Return the place of the bracket that closes the first one from ``start``, or the end."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += (tokens[index].type == opening) - (tokens[index].type == closing)
        if not depth and tokens[index].type == closing:
            return index
    return len(tokens)


def _with_gphase(tokens: list[Token]) -> list[Token]:
    for index, (token, name) in enumerate(pairwise(tokens)):
        if token.type == Kind.GATE and name.text == _PHASE:
            end = index + len(_PHASE_DECLARATION)
            if [part.type for part in tokens[index:end]] == _PHASE_DECLARATION:
                later = (
                    _as(t, Kind.GPHASE, "gphase") if t.text == _PHASE else t for t in tokens[end:]
                )
                return [*tokens[:index], *later]
    return tokens


def _zeros(arguments: list[Token]) -> list[Token]:
    """Keep a call, which may do something, and else only the number of the arguments."""
    if not arguments or any(
        (a.type, b.type) == (Kind.Identifier, Kind.LPAREN) for a, b in pairwise(arguments)
    ):
        return arguments
    zero = _as(arguments[0], Kind.DecimalIntegerLiteral, "0")
    commas = [token for token in arguments if token.type == Kind.COMMA]
    return [zero, *(token for comma in commas for token in (comma, zero))]


def _without_idle_arguments(tokens: list[Token]) -> list[Token]:
    """Qiskit passes amplitudes, labels and Pauli strings to gates that never read them."""
    idle, kept, done = set[str](), list[Token](), 0
    for index, (name, bracket) in enumerate(pairwise(tokens)):
        is_declared = index > 0 and tokens[index - 1].type == Kind.GATE
        if bracket.type != Kind.LPAREN or index < done or not (is_declared or name.text in idle):
            continue
        end = _closing(tokens, index, Kind.LPAREN, Kind.RPAREN)
        if end + 1 >= len(tokens):
            break
        arguments = tokens[index + 2 : end]
        if is_declared:
            body = tokens[end : (last := _closing(tokens, end, Kind.LBRACE, Kind.RBRACE))]
            if last == len(tokens):
                break
            parameters = {token.text for token in arguments if token.type != Kind.COMMA}
            if parameters.isdisjoint(token.text for token in body):
                idle.add(name.text)
        elif tokens[end + 1].type in _QUBITS:
            kept += [*tokens[done : index + 2], *_zeros(arguments)]
            done = end
    return kept + tokens[done:]


def repaired(tokens: list[Token]) -> list[Token]:
    return _without_idle_arguments(_with_gphase(tokens))
