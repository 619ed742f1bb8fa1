"""What NumPy, Stim, Qiskit, Cirq, PennyLane and Magma print around and within their rows."""

from __future__ import annotations

import re
from functools import partial

from ...base.checks import brief
from ...base.errors import InputError
from ...groups.extension_field import prime_power
from .facts import Facts
from .gap_matrix import without_gap
from .lines import (
    Line,
    as_many_lines,
    cells_of,
    has_any,
    numbered_lines,
    place_of,
    products_of,
    starts_with_word,
    uncommented,
)

# Whatever is unwrapped here, GAP's forms included, has one of these. Looking for them is a hundred
# times quicker than the patterns are on a large matrix.
_MARKS = ("(", "MPP", "Clifford", "rue", "alse", "modulo", "\\\n")
_QISKIT = re.compile(r"\b(StabilizerState|PauliList|Pauli)\s*\(|\bClifford: (?=Stabilizer)")
_CLIFFORD = re.compile(r"Clifford: Stabilizer = (\[.*?\]), Destabilizer = \[.*?\]")
# The two ends of a call such as np.array([...], dtype=int8) or GF([...], order=3).
_CALL_START = re.compile(
    r"\b(?:(?:np|numpy|stim|galois)\.)?"
    r"(?:array|matrix|Matrix|GF|PauliString|StabilizerState|PauliList|Pauli)\s*\((?=\s*[\[\"'])"
)
_CALL_END = re.compile(
    r"""(?<=[\]"'])(?:\s*,\s*(?:dtype|shape|order)\s*=\s*(?:\([\d, ]*\)|[\w.<'"^|]+))*\s*\)"""
)
_ORDER_ARGUMENT = re.compile(r"order\s*=\s*(\d{1,40})(?:\^(\d{1,2}))?")
_BOOLEAN = re.compile(r"\b(?:([Tt]rue)|[Ff]alse)\b")
# Matrix(GF(2), 1, 4, [...]), Matrix(F, [[...]]) or KMatrixSpace(F, 1, 4) ! [...]
_MAGMA = re.compile(
    r"\b(?:Matrix|KMatrixSpace)\s*\(\s*(?P<field>(?:GF|FiniteField)\([\d^, ]+\)|\w+)\s*,\s*"
    r"(?:(?P<height>\d{1,9})\s*,\s*(?P<width>\d{1,9})\s*(?:,|\)\s*!)\s*)?"
    r"(?P<entries>\[[^()]*\])\s*\)?"
)
# MPP[tag](0.01) X0*Z1 !Z0*X1, up to any comment
_MPP = re.compile(r"(?m)^[ \t]*MPP(?:\[[^\]\n]*\])?(?:\([^)\n]*\))?[ \t]+([^#\n]*)")
_STIM_ANNOTATIONS = ("TICK", "DETECTOR", "QUBIT_COORDS", "SHIFT_COORDS")

# Cirq's X(q(0)) and cirq.X(cirq.LineQubit(0)), and PennyLane's X(0).
_FACTOR = re.compile(r"\b(?:cirq\.)?([IXYZ])\((?:(?:q|cirq\.LineQubit)\((\d+)\)|(\d+))\)")
_ANY_FACTOR = re.compile(r"\b[IXYZ]\([^)]{0,60}\)+")
# What tells those from GAP's Z(3) and from a qudit's X(XZ).
_EVIDENCE = re.compile(r"\b[XY]\(\d+\)|\bZ\([01]\)|\b[XYZ]\((q\(|cirq\.|')|\) @ [IXYZ]\(")
# qLDPC parts its qudits by spaces, and never writes X(0), which is I.
_QLDPC_QUDITS = re.compile(
    r"(?:[XYZ]\([1-9]\d*\)|\bI|_) +[XYZ]\([1-9]|[XYZ]\([1-9]\d*\) +[I_](?!\()"
)
# One entry of a list, or all that follows a caption.
_ENTRY = re.compile(r"[^,\[\]=:]+")
# With F for each factor and without brackets: -F*F, 1+0j*F or -1*F@F.
_PRODUCT = re.compile(r"-?(?:F|1(?:\.0)?(?:[-+]0j)?)(?:[*@]-?(?:F|1(?:\.0)?(?:[-+]0j)?))*")


def _stim_string(product: str, is_signed: bool) -> str:
    sign = "-" if product.count("!") % 2 else "+"
    return f"'{sign}{product.replace('!', '')}'" if is_signed else f"'{product}'"


def _stim_line(line: Line, is_signed: bool) -> str:
    if found := _MPP.match(line.text):
        strings = (_stim_string(product, is_signed) for product in products_of(found[1], "*"))
        return " ".join(strings) + line.text[found.end() :]
    is_annotation = any(starts_with_word(line.text, word) for word in _STIM_ANNOTATIONS)
    if not is_annotation and line.text.lstrip()[:1] not in ("", "#"):
        fault = f"{brief(line.text.strip())} may change what they mean"
        raise InputError(f"{line.name}: only MPP lines give stabilizers, and {fault}")
    return "" if line.text.lstrip(" \t").startswith(_STIM_ANNOTATIONS) else line.text


def _magma_matrix(found: re.Match[str], facts: Facts) -> str:
    field, height, width, entries = found.groups()
    place = place_of(found)
    if "(" not in field and facts.p is None and not has_any(found.string, ("GF(", "FiniteField(")):
        raise InputError(f"{place}: the field {brief(field)} is not defined; give p (--p)")
    facts.scan_matrix_field(field, place)
    if width and entries.count("[") == 1:
        cells = cells_of(entries, ",[]")
        size = int(width)
        if not size or len(cells) != int(height) * size:
            shape = f"{height} x {width}"
            raise InputError(f"{place}: a {shape} matrix must not have {len(cells)} entries")
        rows = (f"[{' '.join(cells[i : i + size])}]" for i in range(0, len(cells), size))
        entries = f"[{', '.join(rows)}]"
    return as_many_lines(entries, found)


def _call_end(found: re.Match[str], facts: Facts) -> str:
    for base, power in _ORDER_ARGUMENT.findall(found[0]):
        order = int(base) ** int(power or 1)
        place = place_of(found)
        if not prime_power(order):
            facts.state_field(order, place)
            continue
        # galois does not print its polynomial. Rows over GF(4) may also be a qubit code's.
        facts.state_extension(order, place)
        facts.square_field = place if order == 2**2 else facts.square_field
    return as_many_lines("", found)


def unwrapped(text: str, facts: Facts) -> tuple[str, bool]:
    """Return plain rows on the same lines, and whether their strings run as Qiskit's do."""
    if not has_any(text, _MARKS):
        return text, False
    if _MPP.search(text):
        facts.notes.append("the products of Stim's MPP lines")
        facts.counts_from_zero = True
        is_signed = "!" in text
        return "\n".join(_stim_line(line, is_signed) for line in numbered_lines(text)), False
    is_qiskit = bool(_QISKIT.search(text))
    if is_qiskit and "PauliString" in text:
        raise InputError(
            "mixes Qiskit's labels and Stim's strings, which run in opposite directions"
        )
    if _has_printed_products(text, facts):
        facts.state_field(2, "Cirq's or PennyLane's operators")
        facts.counts_from_zero = True
        return "\n".join(map(_as_sparse, numbered_lines(text))), False
    text = without_gap(_CLIFFORD.sub(r"\1", text), facts)
    text = _MAGMA.sub(partial(_magma_matrix, facts=facts), text)
    if _CALL_START.search(text):
        text = _CALL_END.sub(partial(_call_end, facts=facts), _CALL_START.sub("", text))
        text = text.replace("])", "]")
    return _BOOLEAN.sub(lambda found: "1" if found[1] else "0", text), is_qiskit


def _has_printed_products(text: str, facts: Facts) -> bool:
    lines = text.split("\n") if _EVIDENCE.search(text) else []
    rows = "\n".join(map(uncommented, lines))
    is_qldpc = facts.size > 2 or _QLDPC_QUDITS.search(rows)
    return bool(_EVIDENCE.search(rows)) and (not is_qldpc or has_any(rows, ("@", "q(", "cirq.")))


def _sparse_string(line: Line, entry: re.Match[str]) -> str:
    factors = _FACTOR.findall(entry[0])
    if not factors:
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
