"""A noisy circuit on Stim, if it is Clifford and has no branch."""

from __future__ import annotations

import numpy as np
import stim
from numpy.typing import NDArray

from ..._circuits.cliffords import is_clifford_gate, stim_lines
from .circuit import (
    Branch,
    Error,
    Gate,
    Measurement,
    NoisyCircuit,
    Reset,
    misread,
)

# Stim lists the letters as I, X, Y, Z, and a pair's first qubit is the slower.
_STIM_ORDER = (0, 1, 3, 2)
_SECONDS_PER_STEP = 1e-9


def suits_stim(circuit: NoisyCircuit) -> bool:
    gates = (step.operation for step in circuit.steps if isinstance(step, Gate))
    has_branch = any(isinstance(step, Branch) for step in circuit.steps)
    return not has_branch and all(map(is_clifford_gate, gates))


def _error_line(error: Error) -> str:
    order = list(_STIM_ORDER)
    if len(error.qubits) == 2:
        order = [first + 4 * second for first in order for second in order]
    chances = ",".join(f"{error.chances[index]:.12f}" for index in order[1:])
    return f"PAULI_CHANNEL_{len(error.qubits)}({chances}) {' '.join(map(str, error.qubits))}"


class NoisyStimEngine:
    def __init__(self, circuit: NoisyCircuit) -> None:
        lines, self._measurements = list[str](), list[Measurement]()
        for step in circuit.steps:
            match step:
                case Gate():
                    lines += stim_lines(*step)
                case Error():
                    lines.append(_error_line(step))
                case Measurement(qubit):
                    lines.append(f"M {qubit}")
                    self._measurements.append(step)
                case Reset(qubit):
                    lines.append(f"R {qubit}")
        self._program, self._num_bits = stim.Circuit("\n".join(lines)), circuit.num_bits
        self._reference = self._program.reference_sample()
        self.seconds_a_shot = _SECONDS_PER_STEP * (len(lines) + 20 * circuit.num_bits)

    def sample(self, shots: int, seed: int, stop: NDArray[np.bool_]) -> NDArray[np.uint8]:
        sampler = self._program.compile_sampler(seed=seed, reference_sample=self._reference)
        bits = np.zeros((shots, self._num_bits), np.uint8)
        for values, measurement in zip(sampler.sample(shots).T, self._measurements, strict=True):
            bits[:, measurement.bit] = values
        return misread(bits, self._measurements, np.random.default_rng(seed))
