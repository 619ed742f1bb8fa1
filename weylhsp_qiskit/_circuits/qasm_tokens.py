"""An OpenQASM file as tokens, without its comments and with its includes.

The OpenQASM project's lexer serves for both versions.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from antlr4 import InputStream, Token
from openqasm3.parser import qasm3Lexer

from .._base import checks
from .._base.errors import InputError
from .._base.files import naming, read_text
from .._base.progress import announce
from .library import INCLUDES
from .program import require_nesting

Kind: TypeAlias = qasm3Lexer
_BYTES_PER_CHARACTER, _SECONDS_PER_CHARACTER = 200, 5e-6
_OPENING = (Kind.LPAREN, Kind.LBRACKET, Kind.LBRACE)
_CLOSING = (Kind.RPAREN, Kind.RBRACKET, Kind.RBRACE)
# Decoding folds these letters of OpenQASM into others that look alike.
_UNFOLDED = str.maketrans("\u03bc\u0190", "\u00b5\u2107")


class LineError(InputError):
    """An error whose line is known."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(f"line {line}: {problem}" if line else problem)
        self.line = line


class _Lexer(qasm3Lexer):
    """Also takes a "#" that starts no pragma as a comment, as MQT writes them."""

    def notifyListeners(self, error: Any) -> None:
        if (character := chr(self._input.data[self._tokenStartCharIndex])) != "#":
            raise LineError(f"OpenQASM has no {character!r} here", self._tokenStartLine)

    def recover(self, error: Any) -> None:
        self.skip_line()

    def skip_line(self) -> None:
        while self._input.LA(1) not in (ord("\n"), Token.EOF):
            self._input.consume()
        self.mode(self.DEFAULT_MODE)

    def tokens(self) -> Iterator[Token]:
        last, is_version_2 = None, False
        while (token := self.nextToken()).type != Token.EOF:
            if token.channel != Token.DEFAULT_CHANNEL:
                continue
            is_pragma = token.type == Kind.PRAGMA and self._input.LA(1) in map(ord, " \t")
            is_dimension = token.type == Kind.DIM and last == Kind.COMMA
            if token.text.startswith("#") and not is_pragma and not is_dimension:
                self.skip_line()
                continue
            is_version_2 |= token.type == Kind.VersionSpecifier and token.text.startswith("2")
            if is_version_2 and token.text in ("cal", "defcal", "defcalgrammar", "pragma"):
                # These are plain names in version 2.
                self.mode(self.DEFAULT_MODE)
            last = token.type
            yield token


def lexed(text: str) -> Iterator[Token]:
    size = checks.byte_size(len(text))
    checks.require_memory(f"reading {size} of OpenQASM", _BYTES_PER_CHARACTER * len(text))
    announce(f"reading {size} of OpenQASM", _SECONDS_PER_CHARACTER * len(text))
    return _Lexer(InputStream(text.translate(_UNFOLDED))).tokens()


class Source:
    """``includes`` are the names of all that were included."""

    def __init__(self, text: str, path: Path) -> None:
        self._folder, self.includes = path.resolve().parent, {path.name}
        self.tokens = list(self._expanded(text, 0))
        depth = 0
        for token in self.tokens:
            depth = max(0, depth + (token.type in _OPENING) - (token.type in _CLOSING))
            require_nesting(depth)

    @property
    def version(self) -> str:
        """Without a version line, it is 3, unless the file includes version 2's library."""
        if len(self.tokens) > 1 and self.tokens[0].type == Kind.OPENQASM:
            return str(self.tokens[1].text.partition(".")[0])
        return "2" if "qelib1.inc" in self.includes else "3"

    def _included(self, name: str, depth: int) -> list[Token]:
        if name in self.includes:
            raise InputError("a file may be included only once")
        self.includes.add(name)
        if Path(name).name != name or (self._folder / name).resolve().parent != self._folder:
            raise InputError("only a file in the circuit's own folder may be included")
        tokens = list(self._expanded(read_text(self._folder / name), depth + 1))
        return tokens[3:] if tokens and tokens[0].type == Kind.OPENQASM else tokens

    def _expanded(self, text: str, depth: int) -> Iterator[Token]:
        require_nesting(depth)
        tokens, starts_statement, delays = lexed(text), True, set[str]()
        for token in tokens:
            if token.type == Kind.INCLUDE:
                name, end = next(tokens, token), next(tokens, token)
                if (name.type, end.type) != (Kind.StringLiteral, Kind.SEMICOLON):
                    raise LineError('an include must read include "name";', token.line)
                if name.text[1:-1] in INCLUDES:
                    self.includes.add(name.text[1:-1])
                    continue
                with naming(f"line {token.line}: {checks.brief(name.text[1:-1])}"):
                    inner = self._included(name.text[1:-1], depth)
                for part in inner:
                    part.line = token.line
                yield from inner
            elif token.text == "opaque" and starts_statement:
                # It says nothing of what a gate does, so only a known name can be used.
                name = next(tokens, token)
                if not any(later.type == Kind.SEMICOLON for later in tokens):
                    raise LineError("'opaque' must end in ';'", token.line)
                # Qiskit gives each further length of a delay a name of its own.
                if name.text.startswith("delay_") and name.text[6:].isdecimal():
                    delays.add(name.text)
            else:
                if token.text in delays:
                    token.text = "delay"
                starts_statement = token.type in (Kind.SEMICOLON, Kind.RBRACE)
                yield token
