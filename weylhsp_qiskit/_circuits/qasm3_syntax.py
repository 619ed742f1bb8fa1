"""From tokens to the OpenQASM project's syntax tree."""

from __future__ import annotations

from typing import Any

from antlr4 import CommonTokenStream, PredictionMode, Token
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from antlr4.ListTokenSource import ListTokenSource
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, add_span, get_span, qasm3Parser

from .._base import checks
from .qasm_tokens import LineError


class QasmSyntaxError(LineError):
    pass


class _Visitor(QASMNodeVisitor):
    def visitResetStatement(self, context: Any) -> ast.QuantumReset:
        """Also take one in a gate's body, where Qiskit writes it for ``initialize``."""
        reset = ast.QuantumReset(self.visit(context.gateOperand()))
        return add_span(reset, get_span(context))


def _parsed(tokens: list[Token], mode: PredictionMode) -> ast.Program:
    parser = qasm3Parser(CommonTokenStream(ListTokenSource(list(tokens))))
    parser.removeErrorListeners()
    # ANTLR's Python runtime has no setters for these.
    parser._errHandler, parser._interp.predictionMode = BailErrorStrategy(), mode
    try:
        return _Visitor().visitProgram(parser.program())
    except ParseCancellationException as error:
        token = error.args[0].offendingToken
        found = "the end of the file" if token.type == Token.EOF else checks.brief(token.text)
        raise QasmSyntaxError(f"OpenQASM does not allow {found} here", token.line) from None
    except QASM3ParsingError as error:
        raise LineError(str(error).partition(": ")[2], error.line or 0) from None
    except ValueError as error:
        raise LineError(f"a number cannot be read: {checks.brief(str(error))}") from None


def parse_qasm3(tokens: list[Token]) -> ast.Program:
    """The first mode is ten times as fast, but may refuse what the second accepts."""
    if not tokens:
        return ast.Program(statements=[])
    try:
        return _parsed(tokens, PredictionMode.SLL)
    except QasmSyntaxError:
        return _parsed(tokens, PredictionMode.LL)
