"""The tags of a Stim circuit. Stim ignores them, but tsim writes other gates with them."""

from __future__ import annotations

import math
import re

from qiskit.circuit import Gate
from qiskit.circuit.library import RXGate, RYGate, RZGate, TdgGate, TGate, UGate

from .._base import checks
from .._base.errors import InputError

# T, or T and then the user's own tag.
_T = re.compile(r"T(:.*)?")
_T_GATES = {"S": TGate(), "S_DAG": TdgGate()}
_CALL = re.compile(r"(\w+)\((.*)\)")
_ANGLE = re.compile(r"\s*(\w+)=([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\*pi\s*")
_TURNS = {
    "R_X": (RXGate, ["theta"]),
    "R_Y": (RYGate, ["theta"]),
    "R_Z": (RZGate, ["theta"]),
    "U3": (UGate, ["theta", "phi", "lambda"]),
}


def _turn(name: str, arguments: str) -> Gate | None:
    make, wanted = _TURNS.get(name, (None, []))
    found = [_ANGLE.fullmatch(argument) for argument in arguments.split(",")]
    angles = {match[1]: float(match[2]) * math.pi for match in found if match}
    is_whole = len(found) == len(wanted) and angles.keys() == set(wanted)
    if make is None or not is_whole or not all(map(math.isfinite, angles.values())):
        return None
    return make(*(angles[key] for key in wanted))


def tagged_gate(name: str, tag: str) -> Gate | None:
    """Return the gate that a unitary instruction stands for, or None if its tag is a remark."""
    is_t, call = _T.fullmatch(tag), _CALL.fullmatch(tag)
    if is_t and name in _T_GATES:
        return _T_GATES[name]
    if call and name == "I" and (turn := _turn(*call.groups())):
        return turn
    if is_t or call:
        raise InputError(
            f"the tag {checks.brief(tag)} on {name} seems to make it another gate, but only "
            f"S[T], S_DAG[T] and I with {', '.join(_TURNS)} are read. Write that gate with these, "
            "or remove the tag"
        )
    return None
