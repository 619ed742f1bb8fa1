"""Any Clifford circuit on qubits, on Stim."""

from __future__ import annotations

import numpy as np
import stim
from qiskit.circuit import Bit, QuantumCircuit

from .._base import checks
from .._circuits.cliffords import stim_lines
from .._circuits.state import StateGate
from .._field import Array
from .._stabilizers.spelling import pauli_texts
from .._synthesis.cost import as_circuit
from .._synthesis.tape import Outcomes
from .shots import to_outcomes


def to_stim(circuit: QuantumCircuit) -> tuple[stim.Circuit, list[int]]:
    """Return the gates of a circuit that measures last, and the qubit of each classical bit."""
    lines, sources = list[str](), dict[Bit, int]()
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        wires = [index[qubit] for qubit in step.qubits]
        if step.clbits:
            sources.update(zip(step.clbits, wires, strict=True))
        else:
            lines += stim_lines(step.operation, wires)
    return stim.Circuit("\n".join(lines)), [sources[bit] for bit in circuit.clbits]


class StimCircuitEngine:
    name = "stabilizer"

    def __init__(self, circuit: QuantumCircuit, rng: np.random.Generator, p: int = 2) -> None:
        (program, measured), self._p = to_stim(circuit), p
        program.append("M", measured)
        # Stim's tableau has four bits for each pair of qubits, and is transposed into a copy.
        checks.require_memory(f"simulating {circuit.num_qubits:,} qubits", circuit.num_qubits**2)
        self._sampler = program.compile_sampler(seed=int(rng.integers(2**62)))
        self._registers = {register.name: register.size for register in circuit.cregs}
        self.batch_size = max(256, 2**22 // circuit.num_qubits)

    def sample(self, shots: int) -> Outcomes:
        return to_outcomes(self._sampler.sample(shots).view(np.uint8), self._registers, self._p)


def measure_strings(state: StateGate, rows: Array, copies: int, rng: np.random.Generator) -> Array:
    """Measure commuting Pauli strings in turn on each of some copies. A 1 is the outcome -1."""
    program, _ = to_stim(as_circuit(state))
    program.append("MPP", [stim.PauliString(text) for text in pauli_texts(rows, None, 2)])
    return np.asarray(
        program.compile_sampler(seed=int(rng.integers(2**62))).sample(copies), dtype=np.int64
    )
