"""Products of Pauli operators as Cirq and PennyLane print them, turned into sparse strings."""

from __future__ import annotations

import re
from functools import partial

from ..._base.checks import brief
from ..._base.errors import InputError
from .facts import Facts
from .lines import Line, numbered_lines, uncommented

# Cirq's X(q(0)) and cirq.X(cirq.LineQubit(0)), and PennyLane's X(0).
_FACTOR = re.compile(r"\b(?:cirq\.)?([IXYZ])\((?:(?:q|cirq\.LineQubit)\((\d+)\)|(\d+))\)")
_ANY_FACTOR = re.compile(r"\b[IXYZ]\([^)]{0,60}\)+")
# What tells those from GAP's Z(3) and from a qudit's X(XZ).
_EVIDENCE = re.compile(r"\b[XY]\(\d+\)|\bZ\([01]\)|\b[XYZ]\((q\(|cirq\.|')|\) @ [IXYZ]\(")
# One entry of a list, or all that follows a caption.
_ENTRY = re.compile(r"[^,\[\]=:]+")
# With F for each factor and without brackets: -F*F, 1+0j*F or -1*F@F.
_PRODUCT = re.compile(r"-?(?:F|1(?:\.0)?(?:[-+]0j)?)(?:[*@]-?(?:F|1(?:\.0)?(?:[-+]0j)?))*")


def has_printed_products(text: str) -> bool:
    lines = text.split("\n") if _EVIDENCE.search(text) else []
    return any(_EVIDENCE.search(uncommented(line)) for line in lines)


def _sparse_string(line: Line, entry: re.Match[str]) -> str:
    if not (factors := _FACTOR.findall(entry[0])):
        return entry[0]
    shape = re.sub(r"[\s()]", "", _FACTOR.sub("F", entry[0]))
    if not _PRODUCT.fullmatch(shape):
        rule = "a stabilizer must be one product of Pauli operators, times 1 or -1"
        raise InputError(f"{line.name}: {rule}, not {brief(entry[0].strip())}")
    sign = "+-"[shape.replace("-0j", "").count("-") % 2]
    return f"'{sign}{'*'.join(map(''.join, factors))}'"


def _as_sparse(line: Line) -> str:
    code = uncommented(line.text)
    if other := _ANY_FACTOR.search(_FACTOR.sub("", code)):
        raise InputError(
            f"{line.name}: the qubit of {brief(other[0])} has no place in a string; number the "
            "qubits from 0, as cirq.LineQubit or as PennyLane's wires"
        )
    return _ENTRY.sub(partial(_sparse_string, line), code) + line.text[len(code) :]


def as_sparse_strings(text: str, facts: Facts) -> str:
    facts.state_field(2, "Cirq's or PennyLane's operators")
    return "\n".join(map(_as_sparse, numbered_lines(text)))
