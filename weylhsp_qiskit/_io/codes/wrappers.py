"""What NumPy, Stim, Qiskit, GAP and Magma print around and within their rows."""

from __future__ import annotations

import re
from functools import partial

from ..._algebra.digit_matrices import primitive_root
from ..._base import checks
from ..._base.errors import InputError
from .facts import Facts

_QISKIT = re.compile(r"\b(StabilizerState|PauliList|Pauli)\s*\(|\bClifford: (?=Stabilizer)")
_CALL = re.compile(
    r"\b(?:(?:np|numpy|stim|galois)\.)?(?:array|matrix|Matrix|GF|PauliString|StabilizerState|PauliList|Pauli)\s*\((?=\s*[\[\"'])"
)
_CLOSE = re.compile(
    r"""(?<=[\]"'])((?:\s*,\s*(?:dtype|shape|order)\s*=\s*(?:\([\d, ]*\)|[\w.<'"^|]+))*)\s*\)"""
)
_MAGMA = re.compile(
    r"\b(?:Matrix\s*\(\s*|KMatrixSpace\s*\(\s*)((?:GF|FiniteField)\([\d^, "
    r"]+\)|\w+)\s*,\s*(?:(\d{1,9})\s*,\s*(\d{1,9})\s*(?:,|\)\s*!)\s*)?(\[[^()]*\])\s*\)?"
)
_GAP_FACTOR = re.compile(r"(?<=\])\s*\*\s*(?:One\(\s*GF\((\d{1,40})\)\s*\)|Z\((\d{1,40})\)\^0)")
_GAP_ENTRY = re.compile(r"(0\*)?\bZ\((\d{1,40})(\^2)?\)(?:\^(\d{1,40}))?")
_STIM_SKIPPED = re.compile(r"\s*(TICK|DETECTOR|QUBIT_COORDS|SHIFT_COORDS)\b|\s*(#|$)")
_MPP = re.compile(r"(?m)^[ \t]*MPP(?:\[[^\]\n]*\])?(?:\([^)\n]*\))?[ \t]+([^#\n]*)")


def line_of(text: str, position: int) -> str:
    return f"line {text.count(chr(10), 0, position) + 1}"


def _as_many_lines(replacement: str, found: re.Match[str]) -> str:
    return replacement + "\n" * (found[0].count("\n") - replacement.count("\n"))


def _stim_products(text: str) -> str:
    for number, line in enumerate(text.split("\n"), start=1):
        if not _MPP.match(line) and not _STIM_SKIPPED.match(line):
            raise InputError(
                f"line {number}: only MPP lines give stabilizers, and "
                f"{checks.brief(line.strip())} may change what they mean"
            )

    def quoted(found: re.Match[str]) -> str:
        products = re.sub(r"\s*\*\s*", "*", found[1]).split()
        return " ".join(
            f"'{'+-'[p.count('!') % 2] * ('!' in text)}{p.replace('!', '')}'" for p in products
        )

    return re.sub(
        r"(?m)^[ \t]*(TICK|DETECTOR|QUBIT_COORDS|SHIFT_COORDS).*", "", _MPP.sub(quoted, text)
    )


def _gap_entries(text: str, facts: Facts) -> str:
    """``Z(p)`` is the least primitive root, and ``Z(4)`` is the w of GF(4)."""
    roots: dict[str, int] = {}

    def entry(found: re.Match[str]) -> str:
        zero, order, squared, power = found.groups()
        if order not in roots:
            facts.scan(f"GF({order}{squared or ''})", line_of(text, found.start()))
            roots[order] = primitive_root(facts.p or 2)
        if zero:
            return "0"
        if squared or int(order) != facts.p:
            return ("1", "w", "w^2")[int(power or 1) % 3] if facts.p == 2 else found[0]
        return str(pow(roots[order], int(power or 1), int(order)))

    def factor(found: re.Match[str]) -> str:
        facts.state_field(int(found[1] or found[2]), line_of(text, found.start()))
        return _as_many_lines("", found)

    text = _GAP_FACTOR.sub(factor, text)
    return _GAP_ENTRY.sub(entry, text) if re.search(r"Z\(\d+\)\^0|0\*Z\(", text) else text


def _magma_matrix(found: re.Match[str], facts: Facts) -> str:
    order, height, width, entries = found.groups()
    place = line_of(found.string, found.start())
    if "(" not in order and facts.p is None and not re.search(r"GF\(|FiniteField\(", found.string):
        raise InputError(f"{place}: the field {checks.brief(order)} is not defined; give p (--p)")
    facts.scan(order, place)
    if width and entries.count("[") == 1:
        cells, size = re.findall(r"[^\s,\[\]]+", entries), int(width)
        if not size or len(cells) != int(height) * size:
            raise InputError(
                f"{place}: a {height} x {width} matrix must not have {len(cells)} entries"
            )
        entries = (
            "["
            + ", ".join(f"[{' '.join(cells[i : i + size])}]" for i in range(0, len(cells), size))
            + "]"
        )
    return _as_many_lines(entries, found)


def unwrapped(text: str, facts: Facts) -> tuple[str, bool]:
    """Return plain rows on the same lines, and whether their strings are Qiskit's labels."""
    if _MPP.search(text):
        facts.notes.append("the products of Stim's MPP lines")
        return _stim_products(text), False
    is_qiskit = bool(_QISKIT.search(text))
    if is_qiskit and "PauliString" in text:
        raise InputError(
            "mixes Qiskit's labels and Stim's strings, which run in opposite directions"
        )
    text = re.sub(r"Clifford: Stabilizer = (\[.*?\]), Destabilizer = \[.*?\]", r"\1", text)
    text = _MAGMA.sub(partial(_magma_matrix, facts=facts), _gap_entries(text, facts))

    def close(found: re.Match[str]) -> str:
        for order in re.findall(r"order\s*=\s*([\d^]+)", found[1]):
            facts.scan(f"GF({order})", line_of(text, found.start()))
        return _as_many_lines("", found)

    if _CALL.search(text):
        text = _CLOSE.sub(close, _CALL.sub("", text))
        text = re.sub(r"(?<=\])\)", "", text)
    return re.sub(r"\bTrue\b|\btrue\b", "1", re.sub(r"\bFalse\b|\bfalse\b", "0", text)), is_qiskit
