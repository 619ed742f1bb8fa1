"""Dense unitaries on one digit, and blocks of them that a label in a register controls.

Multiplying by a label k adds log k to a digit's logarithm, and in the Fourier basis of that
logarithm the addition is only a phase. A controlled F moves to F's eigenbasis, where only its four
eigenvalues need the control.

Up to p = 13, the unitaries' circuits come from the searches in ``circuits/search``, and beyond that
from Qiskit.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import (
    CHGate,
    CXGate,
    GlobalPhaseGate,
    HGate,
    RC3XGate,
    RCCXGate,
    U3Gate,
    XGate,
)
from qiskit.synthesis import qs_decomposition

from ...groups.group import digit_bits
from ..steps import Step, Steps, Wires, on, steps_of, undo
from ..weyl_gate import Construction, WeylGate
from .digit_matrices import BY_NAME, Matrix
from .phase import BitPhaseGate, register_phase

# Qiskit takes seconds to synthesise a wider unitary.
_MOST_QUICK_QUBITS = 7
_LABELS = {
    "fourier": "F{1}",
    "multiply": "×{0}",
    "log": "log",
    "characters": "χ basis",
    "fourier_characters": "F, χ basis",
    "eigenbasis": "F basis",
}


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
    stored = stored_circuits()
    bits = digit_bits(p)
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
        label = _LABELS[kind].format(parameter, "" if parameter == 1 else f"({parameter})")
        super().__init__(f"digit_{kind}_p{p}_{parameter}", digit_bits(p), 0, label)
        self._is_slow_to_open = digit_bits(p) > _MOST_QUICK_QUBITS
        self.key = (kind, p, parameter)

    def _steps(self) -> Steps:
        return iter(_synthesize(*self.key))


def conjunction(controls: Wires, target: int) -> list[Step]:
    """Flip ``target`` if every control is 1, up to phases that undoing these steps removes."""
    wires = [*controls, target]
    if len(controls) <= 3:
        return [(RCCXGate() if len(controls) == 2 else RC3XGate(), wires)]
    sign = BitPhaseGate(len(wires), 2, {tuple(range(len(wires))): 1})
    return [(HGate(), [target]), (sign, wires), (HGate(), [target])]


class LabelFrame:
    """Re-encodes a label k as log(factor·k), and if ``flagged`` makes one qubit tell if k ≠ 0.

    Multiplying a digit by a power of k is then a bilinear phase in the basis of multiplicative
    characters. The code of k = 0 is p - 1, the only valid value with all of that number's ones.
    """

    def __init__(
        self, p: int, label: Wires, spare: Wires, factor: int = 1, flagged: bool = True
    ) -> None:
        self.p = p
        self.label = label
        self._entry: list[Step] = []
        if p <= 3:
            # The second bit is the logarithm already, and the XOR of the bits is the flag.
            self.logarithm = label[1:]
            self.nonzero = label[0]
            if flagged and p == 3:
                self._entry.append((CXGate(), label[::-1]))
            return
        self.logarithm = label
        self._entry.append((DigitGate("log", p, factor), label))
        if flagged:
            ones = [wire for place, wire in enumerate(label) if (p - 1) >> place & 1]
            self.nonzero = spare[0] if len(ones) > 1 else ones[0]
            self._entry += conjunction(ones, self.nonzero) if len(ones) > 1 else []
            self._entry.append((XGate(), [self.nonzero]))

    @staticmethod
    def ancillas(p: int) -> int:
        return int((p - 1).bit_count() > 1)

    def enter(self) -> Steps:
        return iter(self._entry)

    def leave(self) -> Steps:
        return undo(self._entry)

    def fourier_and_divide(self, digit: Wires) -> Steps:
        """Apply F, then divide by k if it is not 0."""
        if self.p == 2:
            yield DigitGate("fourier", 2), digit
            return
        weights = [-1 << place for place in range(len(self.logarithm))]
        yield DigitGate("fourier_characters", self.p), digit
        yield from self._finish_multiplying(digit, self.logarithm, weights)

    def multiply(self, digit: Wires) -> Steps:
        """Multiply by k if it is not 0."""
        if self.p > 2:
            weights = [1 << place for place in range(len(self.logarithm))]
            yield DigitGate("characters", self.p), digit
            yield from self._finish_multiplying(digit, self.logarithm, weights)

    def multiply_by_root(self, digit: Wires) -> Steps:
        """Multiply by g^floor(log(factor·k)/2), for the primitive root g, if k ≠ 0 and p > 3."""
        controls = [wire for wire in self.label[1:] if wire != self.nonzero]
        weights = [1 << place for place in range(len(controls))]
        correction = 0
        if self.nonzero not in self.label:
            # Half the code of k = 0 is the logarithm of -1, which has to be cancelled.
            correction = (self.p - 1) // 2
            controls = [*controls, self.nonzero]
            weights = [*weights, correction]
        yield DigitGate("characters", self.p), digit
        yield from self._finish_multiplying(digit, controls, weights, correction)

    def _finish_multiplying(
        self, digit: Wires, controls: Wires, weights: Sequence[int], constant: int = 0
    ) -> Steps:
        yield on(register_phase(self.p - 1, weights, len(digit), constant), controls, digit)
        yield DigitGate("characters", self.p).inverse(), digit


def controlled_fourier(p: int, control: int, digit: Wires, power: int = 1) -> Steps:
    """Apply F^power if ``control`` is 1. Only F's four eigenvalues need the control."""
    if p == 2:
        yield CHGate(), [control, *digit]
        return
    eigenbasis = DigitGate("eigenbasis", p)
    yield eigenbasis, digit
    yield on(register_phase(4, [power], 2), [control], digit[:2])
    yield eigenbasis.inverse(), digit


class LabelControlledGate(WeylGate):
    """Qubits: the label, the other digits, then ancillas.

    ``ancillas`` are those of the arithmetic construction, beside its flag.
    """

    #: For a drawing: its box, its first digits that are controls, and whether it acts for label 0.
    symbol = "P"
    num_controls = 1
    is_open_control = False

    def __init__(
        self, name: str, p: int, choice: Construction, digits: int, ancillas: int, label: str
    ) -> None:
        self.p = p
        self._arithmetic = choice.is_arithmetic("qft", p)
        ancillas = 1 + ancillas if self._arithmetic else LabelFrame.ancillas(p)
        super().__init__(f"{name}_p{p}{choice.suffix}", digits * digit_bits(p), ancillas, label)
