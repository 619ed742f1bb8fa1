"""A dense unitary on one digit: a stored short circuit if there is one, else Qiskit's synthesis."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import CXGate, GlobalPhaseGate, HGate, U3Gate
from qiskit.synthesis import qs_decomposition

from .._algebra.digit_matrices import BY_NAME, Matrix
from .._algebra.group import digit_bits
from .gate import WeylGate
from .steps import Step, Steps, steps_of, undo


@cache
def stored_circuits() -> dict[str, Any]:
    return dict(json.loads((files(__package__) / "data/digit_gates.json").read_text()))


def _stored_steps(record: dict[str, Any], bits: int) -> Steps:
    rotations: Iterator[U3Gate] = (U3Gate(*angles) for angles in record["angles"])
    yield GlobalPhaseGate(record["phase"]), ()
    for wire in range(bits):
        yield next(rotations), [wire]
    for pair in record["cx"]:
        yield CXGate(), pair
        for wire in pair:
            yield next(rotations), [wire]


@cache
def padded_matrix(kind: str, p: int, parameter: int) -> Matrix:
    matrix = np.eye(2 ** digit_bits(p), dtype=np.complex128)
    matrix[:p, :p] = BY_NAME[kind](p, parameter)
    return matrix


@cache
def _synthesize(kind: str, p: int, parameter: int) -> list[Step]:
    stored, bits = stored_circuits(), digit_bits(p)
    if (kind, p) == ("fourier", 2):
        return [(HGate(), [0])]
    if record := stored.get(f"{kind} {p} {parameter}"):
        return list(_stored_steps(record, bits))
    inverse = {"fourier": p - parameter, "multiply": pow(parameter, -1, p)}.get(kind)
    if record := stored.get(f"{kind} {p} {inverse}"):
        return list(undo(_stored_steps(record, bits)))
    dense = qs_decomposition(padded_matrix(kind, p, parameter))
    return list(steps_of(transpile(dense, basis_gates=["u3", "cx"], optimization_level=0)))


class DigitGate(WeylGate):
    """The matrix ``digit_matrices.BY_NAME[kind](p, parameter)`` on one digit."""

    def __init__(self, kind: str, p: int, parameter: int = 1) -> None:
        super().__init__(f"digit_{kind}_p{p}_{parameter}", digit_bits(p), 0, kind)
        self.key = (kind, p, parameter)

    def _steps(self) -> Steps:
        return iter(_synthesize(*self.key))
