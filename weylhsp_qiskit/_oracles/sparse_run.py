"""Running a circuit on many basis states at once, keeping only the nonzero amplitudes.

A classical gate moves each term to one other, so a reversible circuit of any width takes no more
room than its inputs.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, ControlledGate, Instruction
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Operator

from .._algebra.digit_matrices import Matrix
from .._base import checks
from .._synthesis.cost import as_circuit, flatten
from .._synthesis.gate import expand, key_of
from .._synthesis.modifiers import concrete, is_standard
from .._synthesis.steps import Wires

_MATRIX_QUBITS = 6
_NEGLIGIBLE = 1e-9
MAX_BITS = 2**28


class Terms:
    """Each term has the input that it came from, a column of ``bits``, and an amplitude."""

    def __init__(self, bits: NDArray[np.bool_], matrices: dict[Any, Any]) -> None:
        self.bits, self._matrices = bits, matrices
        self.sources = np.arange(bits.shape[1])
        self.amplitudes = np.ones(bits.shape[1], dtype=np.complex128)

    def _matrix(self, gate: Instruction) -> Matrix:
        key = key_of(gate) or id(gate)
        if key not in self._matrices:
            # The gate is kept, so that its id stays its own.
            matrix = Operator(gate if is_standard(gate) else flatten(as_circuit(gate))).data
            self._matrices[key] = gate, np.where(abs(matrix) > _NEGLIGIBLE, matrix, 0)
        return np.asarray(self._matrices[key][1])

    def _merge(self) -> None:
        sources = self.sources.astype(">u4").view(np.uint8).reshape(-1, 4)
        keys = np.ascontiguousarray(np.hstack([sources, np.packbits(self.bits, axis=0).T]))
        _, first, which = np.unique(
            keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        real, imaginary = self.amplitudes.real, self.amplitudes.imag
        totals = np.bincount(which, real) + 1j * np.bincount(which, imaginary)
        kept = abs(totals) > _NEGLIGIBLE
        self.bits, self.sources = self.bits[:, first[kept]], self.sources[first[kept]]
        self.amplitudes = totals[kept]

    def _apply_matrix(self, matrix: Matrix, wires: Wires) -> None:
        before = sum(self.bits[wire].astype(np.int64) << place for place, wire in enumerate(wires))
        sizes = np.count_nonzero(matrix, axis=0)[before]
        if (sizes == 1).all():
            after = abs(matrix).argmax(axis=0)[before]
        else:
            most = MAX_BITS // len(self.bits)
            checks.at_most("evaluating the circuit", int(sizes.sum()), most, "amplitudes at once")
            terms, after = np.nonzero((matrix != 0).T[before])
            before = np.asarray(before)[terms]
            self.bits, self.sources = self.bits[:, terms], self.sources[terms]
            self.amplitudes = self.amplitudes[terms]
        self.amplitudes = self.amplitudes * matrix[after, before]
        for place, wire in enumerate(wires):
            self.bits[wire] = after >> place & 1
        if len(after) > len(sizes):
            self._merge()

    def apply(self, gate: Instruction, wires: Wires) -> None:
        gate = concrete(gate)
        if not wires or isinstance(gate, Barrier):
            return
        base, count = gate, 0
        if isinstance(gate, ControlledGate):
            base, count = gate.base_gate, gate.num_ctrl_qubits
        if isinstance(base, XGate) and len(wires) == count + 1:
            active = np.ones(len(self.sources), dtype=bool)
            for place, wire in enumerate(wires[:-1]):
                active &= self.bits[wire] == bool(gate.ctrl_state >> place & 1)
            self.bits[wires[-1]] ^= active
        elif len(wires) <= _MATRIX_QUBITS:
            self._apply_matrix(self._matrix(gate), wires)
        else:
            for part, inner in expand(gate):
                self.apply(part, [wires[i] for i in inner])
