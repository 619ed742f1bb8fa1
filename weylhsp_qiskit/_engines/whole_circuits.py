"""Running the copies of a state whole on Aer."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from .._base.errors import LimitError
from .._experiments.experiment import Outcomes
from .._experiments.shots import to_outcomes
from .._synthesis.cost import flatten
from .._synthesis.steps import on_qubits
from .aer_gates import native_steps
from .aer_jobs import require_fit

# A wider statevector takes seconds, where a matrix product state with small bonds takes less.
_STATEVECTOR_QUBITS = 22
# Each gate on a bond of 2^9 is an SVD that takes about a second.
_MOST_BOND_BITS = 9


def _side_by_side(circuit: QuantumCircuit, copies: int) -> QuantumCircuit:
    """Put each qubit next to its twins in the other copies, which keeps a product state small."""
    size = circuit.num_qubits // copies
    order = sorted(range(circuit.num_qubits), key=lambda q: (q % size, q // size))
    return on_qubits(circuit, [circuit.qubits[q] for q in order])


def _bond_bits(flat: QuantumCircuit) -> int:
    """Bound the log of the bond dimension by the CX gates that cross a cut."""
    crossings = np.zeros(flat.num_qubits, dtype=np.int64)
    for step in flat.data:
        if step.name == "cx":
            low, high = sorted(flat.find_bit(qubit).index for qubit in step.qubits)
            crossings[low:high] += 1
    sides = np.arange(1, flat.num_qubits + 1)
    return int(np.minimum(crossings, np.minimum(sides, flat.num_qubits - sides)).max())


class AerCircuitEngine:
    name, batch_size = "aer", 2**16

    def __init__(
        self, circuit: QuantumCircuit, p: int, copies: int, rng: np.random.Generator
    ) -> None:
        self._p, self._rng, method = p, rng, "statevector"
        if circuit.num_qubits > _STATEVECTOR_QUBITS:
            in_line = flatten(_side_by_side(circuit, copies))
            if _bond_bits(in_line) <= _MOST_BOND_BITS:
                self._circuit, method = in_line, "matrix_product_state"
            else:
                require_fit(
                    "the copies of this state",
                    circuit.num_qubits,
                    "Only a Clifford circuit can be wider.",
                )
        if method == "statevector":
            self._circuit = circuit.copy_empty_like()
            for step in circuit.data:
                if step.clbits:
                    self._circuit.measure(step.qubits, step.clbits)
                elif step.name != "barrier":
                    for gate, wires in native_steps(step.operation, range(len(step.qubits))):
                        if wires:
                            self._circuit.append(gate, [step.qubits[i] for i in wires], copy=False)
        self._simulator = AerSimulator(method=method)

    def sample(self, shots: int) -> Outcomes:
        seed = int(self._rng.integers(2**62))
        result = self._simulator.run(
            self._circuit, shots=shots, memory=True, seed_simulator=seed
        ).result()
        if not result.success:
            raise LimitError(f"Aer failed: {result.status}")
        text = "".join(result.get_memory()).replace(" ", "").encode()
        bits = np.frombuffer(text, dtype=np.uint8).reshape(shots, -1)[:, ::-1] & np.uint8(1)
        registers = {register.name: register.size for register in self._circuit.cregs}
        return to_outcomes(self._rng.permutation(bits), registers, self._p)
