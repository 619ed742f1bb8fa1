"""A noisy circuit on Aer, which takes a statevector of all its qubits for each shot."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, pauli_error

from ..aer_jobs import require_fit
from ..aer_process import run_on_aer, seconds_on_aer
from .circuit import LETTERS, Branch, Error, Gate, Measurement, NoisyCircuit, Reset, Step, misread
from .on_stim import suits_stim

# That is for Aer's stabilizer method, for each step and qubit.
_SECONDS_PER_CLIFFORD_STEP = 2e-8


@lru_cache(maxsize=1024)
def _channel(chances: tuple[float, ...]) -> QuantumError:
    labels = list(LETTERS) if len(chances) == 4 else [b + a for b in LETTERS for a in LETTERS]
    return pauli_error([pair for pair in zip(labels, chances, strict=True) if pair[1]])


def _misread_at_once(step: Measurement, circuit: QuantumCircuit) -> None:
    """Aer's own readout errors are the same for all measurements of a qubit, so these are gates.

    The last classical bit keeps the true value, which the qubit then gets back.
    """
    qubit, (up, down), truth = step.qubit, step.misread, circuit.clbits[-1]
    circuit.measure(qubit, truth)
    for value, chance in enumerate((up, down)):
        with circuit.if_test((truth, value)):
            circuit.append(_channel((1 - chance, chance, 0, 0)), [qubit])
    circuit.measure(qubit, step.bit)
    circuit.reset(qubit)
    with circuit.if_test((truth, 1)):
        circuit.x(qubit)


def _write(steps: Sequence[Step], circuit: QuantumCircuit, consulted: Container[int] = ()) -> None:
    for step in steps:
        match step:
            case Gate(operation, qubits):
                circuit.append(operation, qubits)
            case Error(qubits, chances):
                circuit.append(_channel(chances), qubits)
            case Measurement(_, bit) if bit in consulted:
                _misread_at_once(step, circuit)
            case Measurement(qubit, bit):
                circuit.measure(qubit, bit)
            case Reset(qubit):
                circuit.reset(qubit)
            case Branch(bits, value, taken, skipped):
                name = f"condition{len(circuit.cregs)}"
                circuit.add_register(
                    register := ClassicalRegister(name=name, bits=[circuit.clbits[b] for b in bits])
                )
                with circuit.if_test((register, value)) as otherwise:
                    _write(taken, circuit)
                with otherwise:
                    _write(skipped, circuit)


class NoisyAerEngine:
    def __init__(self, circuit: NoisyCircuit) -> None:
        registers = QuantumRegister(circuit.num_qubits), ClassicalRegister(circuit.num_bits + 1)
        self._circuit = QuantumCircuit(*registers)
        consulted = {bit for step in circuit.steps if isinstance(step, Branch) for bit in step.bits}
        _write(circuit.steps, self._circuit, consulted)
        self._others = [
            step
            for step in circuit.steps
            if isinstance(step, Measurement) and step.bit not in consulted
        ]
        if suits_stim(circuit):
            self.seconds_a_shot = (
                _SECONDS_PER_CLIFFORD_STEP * len(circuit.steps) * circuit.num_qubits
            )
        else:
            require_fit("this circuit", circuit.num_qubits, "Use engine='auto'.")
            self.seconds_a_shot = seconds_on_aer(self._circuit, 1, is_noisy=True)

    def sample(self, shots: int, seed: int, stop: NDArray[np.bool_]) -> NDArray[np.uint8]:
        seconds, options = shots * self.seconds_a_shot, {"memory": True, "seed_simulator": seed}
        result = run_on_aer(AerSimulator(), [self._circuit], seconds, shots=shots, **options)
        numbers = [int(shot, 16) for shot in result.data(0)["memory"]]
        places = range(self._circuit.num_clbits - 1)
        bits = np.array([[number >> place & 1 for place in places] for number in numbers], np.uint8)
        return misread(bits, self._others, np.random.default_rng(seed))
