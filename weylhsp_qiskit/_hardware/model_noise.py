"""The noise of an Aer NoiseModel, where Pauli errors can stand for it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction
from qiskit.quantum_info import PTM
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from .._engines.noisy.circuit import Error
from .._io.noise_model import quantum_error
from .gate_noise import Effect, flip

# An entry of a transfer matrix this small is rounding.
_ROUNDING = 1e-9
# A device's gates relax by less than this. More is what the user has set out to study.
MOST_RELAXATION = 0.01
# 1 where I, X, Z or Y commutes with a letter in Qiskit's order, which is I, X, Y, Z.
_COMMUTING = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]])


class NotPauliError(Exception):
    """The model has an error that only Aer can follow."""


def _relaxation(matrix: NDArray[np.float64]) -> float:
    """Return how far a channel moves I towards Z, if that is all it has beside Pauli errors."""
    after, before = np.indices(matrix.shape)
    is_relaxation = np.ones(matrix.shape, bool)
    for place in (1, 4):
        one, other = after // place % 4, before // place % 4
        is_relaxation &= (one == other) | (one == 3) & (other == 0)
    moved = abs(matrix - np.diag(matrix.diagonal()))
    return float(moved.max()) if moved[~is_relaxation].max() < _ROUNDING else np.inf


def _chances(matrix: NDArray[np.float64]) -> tuple[float, ...]:
    signs = _COMMUTING if len(matrix) == 4 else np.kron(_COMMUTING, _COMMUTING)
    chances = (signs @ matrix.diagonal() / len(matrix)).round(14).clip(0)
    return tuple((chances / chances.sum()).tolist())


class ModelNoise:
    """A model has no clock, so idle qubits take no error."""

    feed_forward = 0.0

    def __init__(self, model: NoiseModel) -> None:
        self.backend = AerSimulator(noise_model=model)
        #: Whether some relaxation was taken as Pauli errors.
        self.is_approximate = False
        self._records: dict[tuple[str, str, tuple[int, ...] | None], dict[str, Any]] = {}
        for record in model.to_dict()["errors"]:
            for name in record["operations"]:
                for qubits in record.get("gate_qubits", [None]):
                    self._records[record["type"], name, qubits and tuple(qubits)] = record
        self._effects: dict[tuple[str, tuple[int, ...]], Effect] = {}
        self._matrices: dict[int, NDArray[np.float64]] = {}

    def idle(self, qubit: int, duration: float) -> list[Error]:
        return []

    def _record(self, kind: str, name: str, qubits: tuple[int, ...]) -> dict[str, Any] | None:
        return self._records.get((kind, name, qubits)) or self._records.get((kind, name, None))

    def _errors(self, name: str, qubits: tuple[int, ...]) -> tuple[Error, ...]:
        if (record := self._record("qerror", name, qubits)) is None:
            return ()
        if len(qubits) > 2:
            raise NotPauliError
        if id(record) not in self._matrices:
            self._matrices[id(record)] = PTM(quantum_error(record, len(qubits))).data.real
        matrix = self._matrices[id(record)]
        # All that counts is what becomes of |0>, whose only letters are I and Z.
        if name == "reset" and abs(matrix[1:3] @ [1, 0, 0, 1]).max() < _ROUNDING:
            return (flip(qubits[0], max(0, (1 - matrix[3, 0] - matrix[3, 3]) / 2)),)
        if (relaxation := _relaxation(matrix)) > MOST_RELAXATION:
            raise NotPauliError
        self.is_approximate |= relaxation > _ROUNDING
        return (Error(qubits, _chances(matrix)),)

    def effect(self, operation: Instruction, qubits: tuple[int, ...]) -> Effect:
        name = operation.label or operation.name
        # Aer may add relaxation to a delay, by a pass that the model's records do not show.
        if name == "delay":
            raise NotPauliError
        if (name, qubits) not in self._effects:
            readout = self._record("roerror", name, qubits)
            table = readout["probabilities"] if readout else np.eye(2)
            misread = float(table[0][1]), float(table[1][0])
            self._effects[name, qubits] = Effect(0, self._errors(name, qubits), misread)
        return self._effects[name, qubits]
