"""Choosing an engine for the copies of a state, and running such a circuit whole on Aer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, Instruction, QuantumCircuit, Qubit
from qiskit_aer import AerSimulator

from .. import gates
from .._base import checks
from .._base.errors import InputError, LimitError
from .._experiments.manifest import Manifest, Outcomes
from .._experiments.pads import PadGate
from .._experiments.shots import to_outcomes
from .._synthesis.cost import flatten
from .._synthesis.gate import expand
from .._synthesis.modifiers import concrete, is_standard
from .._synthesis.steps import on_qubits
from .aer_gates import native_steps
from .aer_jobs import require_fit
from .phase_space import PhaseSpaceEngine
from .program import read_program
from .selection import ENGINES, Engine
from .stim_circuits import StimCircuitEngine

_STATEVECTOR_QUBITS = 22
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
    batch_size = 2**16

    def __init__(
        self, circuit: QuantumCircuit, manifest: Manifest, rng: np.random.Generator
    ) -> None:
        self._manifest, self._rng, method = manifest, rng, "statevector"
        if circuit.num_qubits > _STATEVECTOR_QUBITS:
            in_line = flatten(_side_by_side(circuit, manifest.copies))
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
        return to_outcomes(self._rng.permutation(bits), self._manifest)


def _opened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Open a user's boxes down to the package's own gates."""
    result = circuit.copy_empty_like()

    def add(operation: Instruction, qubits: Sequence[Qubit]) -> None:
        operation = concrete(operation)
        inner = getattr(operation, "forward", operation)
        is_box = not is_standard(operation) and type(inner).__name__ not in gates.__all__
        if not is_box or isinstance(operation, PadGate | Barrier):
            result._append(CircuitInstruction(operation, qubits))
            return
        for part, wires in expand(operation):
            if wires:
                add(part, [qubits[i] for i in wires])

    for step in circuit.data:
        if step.clbits:
            result._append(step)
        else:
            add(step.operation, step.qubits)
    return result


def _on_stabilizer_engine(circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
    if p == 2:
        return StimCircuitEngine(circuit, rng)
    engine = PhaseSpaceEngine(read_program(_opened(circuit), p), rng)
    # No shots are taken, but every gate is either followed or refused.
    engine.sample(0)
    return engine


def load_copies(
    name: str, circuit: QuantumCircuit, manifest: Manifest, rng: np.random.Generator
) -> tuple[str, Engine]:
    """Return the engine and its name. "auto" takes the stabilizer engine wherever it can."""
    if checks.one_of("engine", name, ENGINES) != "aer":
        try:
            return "stabilizer", _on_stabilizer_engine(circuit, manifest.group.p, rng)
        except InputError:
            if name == "stabilizer":
                raise
    return "aer", AerCircuitEngine(circuit, manifest, rng)
