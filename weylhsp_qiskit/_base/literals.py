"""JSON, or data as Python prints it. Nothing is evaluated."""

from __future__ import annotations

import ast
import re
import warnings
from typing import Any

from .errors import InputError
from .files import parse_json, unique_keys

_MAX_PRINTED_BYTES = 2**24
_START = re.compile(r"(\s*(#|//)[^\n]*\n)*+\s*(\w+\s*=\s*)?((Counter|Counts|OrderedDict)\(|[\[{])")
_WRAPPERS = re.compile(
    r"\b(?:Counter|Counts|OrderedDict|(?:np|numpy)\.(?:u?int\d+|float\d+|str_))(?=\()"
)


def starts_like_data(text: str) -> bool:
    return bool(_START.match(text))


def _literal(node: ast.stmt) -> Any:
    if not isinstance(node, ast.Expr | ast.Assign):
        raise ValueError
    for part in ast.walk(node):
        if isinstance(part, ast.Dict):
            unique_keys([(ast.literal_eval(key), None) for key in part.keys if key])
    return ast.literal_eval(node.value)


def parse_data(text: str) -> Any:
    """Several values, one after another, give a list of them."""
    try:
        return parse_json(text)
    except InputError as error:
        if len(text) > _MAX_PRINTED_BYTES:
            raise
        try:
            with warnings.catch_warnings(action="ignore"):
                values = [
                    _literal(node) for node in ast.parse(_WRAPPERS.sub("", text).strip()).body
                ]
        except InputError:
            raise
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise error from None
        if not values:
            raise
        return values[0] if len(values) == 1 else values


def number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
