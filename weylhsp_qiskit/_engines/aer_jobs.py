"""Statevector jobs on Aer: their limits, their batches, and drawing from their results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from .._base import checks
from .._base.errors import LimitError
from .._base.memory import free_memory
from .._field import Array
from .aer_process import run_on_aer, seconds_for

State: TypeAlias = NDArray[np.complex128]
MAX_QUBITS = 30
# Aer's state, the copy that it returns, and the probabilities and their running sum.
_BYTES_PER_AMPLITUDE = 48
AMPLITUDES_PER_JOB = 2**21


def require_fit(what: str, qubits: int, advice: str) -> None:
    needed, free = _BYTES_PER_AMPLITUDE << qubits, free_memory()
    if qubits > MAX_QUBITS or needed > free:
        raise LimitError(
            f"{what} is too large for Aer: it needs {qubits:,} qubits and "
            f"{checks.byte_size(needed)} of memory; the limits are {MAX_QUBITS} qubits and the "
            f"{checks.byte_size(free)} that is free. {advice}"
        )


def simulate(simulator: AerSimulator, circuits: Iterator[QuantumCircuit]) -> Iterator[State]:
    while job := _next_job(circuits):
        # Another process would hold the statevector twice more on its way here.
        has_room = 2 * _BYTES_PER_AMPLITUDE << job[0].num_qubits <= free_memory()
        seconds = seconds_for(len(job[0].data), job[0].num_qubits) * len(job) if has_room else 0
        result = run_on_aer(simulator, job, seconds, shots=1)
        yield from (np.asarray(result.data(i)["statevector"]) for i in range(len(job)))


def _next_job(circuits: Iterator[QuantumCircuit]) -> Sequence[QuantumCircuit]:
    job = []
    for circuit in circuits:
        job.append(circuit)
        if len(job) << circuit.num_qubits >= AMPLITUDES_PER_JOB or len(job) == 256:
            break
    return job


def draw(state: State, count: int, rng: np.random.Generator) -> Array:
    cumulative = np.cumsum(state.real**2 + state.imag**2)
    return np.searchsorted(cumulative, rng.random(count) * cumulative[-1], side="right")
