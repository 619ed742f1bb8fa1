"""Any Clifford circuit on qubits, on Stim."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import stim
from qiskit.circuit import Barrier, Bit, Instruction, QuantumCircuit
from qiskit.quantum_info import Operator

from .._base import checks
from .._base.errors import NotCliffordError
from .._circuits.amplitudes import AmplitudesGate
from .._circuits.from_stim import NAMES
from .._circuits.state import StateGate
from .._field import Array
from .._stabilizers.spelling import pauli_texts
from .._synthesis.cost import as_circuit
from .._synthesis.gate import WeylGate, expand, key_of
from .._synthesis.modifiers import concrete, is_standard
from .._synthesis.steps import Wires
from .._synthesis.tape import Outcomes
from .shots import to_outcomes

Moves: TypeAlias = list[tuple[str, Wires]]


def _from_matrix(gate: Instruction) -> Moves | None:
    matrix = Operator(gate).data
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    # Stim takes the nearest Clifford gate, and gives its matrix in single precision.
    nearest = tableau.to_unitary_matrix(endian="little")
    overlap = np.vdot(nearest, matrix)
    if not np.allclose(nearest * overlap / max(abs(overlap), 1e-9), matrix, rtol=0, atol=1e-6):
        return None
    return [
        (step.name, [target.value for target in targets])
        for step in tableau.to_circuit()
        for targets in step.target_groups()
    ]


def _moves(gate: Instruction, known: dict[Any, Moves]) -> Moves:
    gate = concrete(gate)
    if isinstance(gate, Barrier) or not gate.num_qubits:
        return []
    if not gate.mutable and gate.name in NAMES:
        return [(NAMES[gate.name], range(gate.num_qubits))]
    key = key_of(gate) or (
        (gate.base_class, getattr(gate, "ctrl_state", 0), *gate.params)
        if is_standard(gate)
        else None
    )
    if key in known:
        return known[key]
    if isinstance(gate, AmplitudesGate):
        raise NotCliffordError("the stabilizer engine takes no Statevector; use engine='aer'")
    moves = _from_matrix(gate) if gate.num_qubits <= 2 and not isinstance(gate, StateGate) else None
    if moves is None:
        if is_standard(gate) or (gate.num_qubits == 1 and not isinstance(gate, WeylGate)):
            raise NotCliffordError(
                f"the stabilizer engine cannot simulate '{gate.name}' exactly, as it is not "
                f"a Clifford gate; use engine='aer'"
            )
        moves = [
            (name, [wires[i] for i in inner])
            for part, wires in expand(gate)
            for name, inner in _moves(part, known)
        ]
    if key:
        known[key] = moves
    return moves


def to_stim(circuit: QuantumCircuit) -> tuple[stim.Circuit, list[int]]:
    """Return the gates of a circuit that measures last, and the qubit of each classical bit."""
    lines, known, sources = list[str](), dict[Any, Moves](), dict[Bit, int]()
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        wires = [index[qubit] for qubit in step.qubits]
        if step.clbits:
            sources.update(zip(step.clbits, wires, strict=True))
            continue
        lines += (
            f"{name} {' '.join(str(wires[i]) for i in inner)}"
            for name, inner in _moves(step.operation, known)
        )
    return stim.Circuit("\n".join(lines)), [sources[bit] for bit in circuit.clbits]


def is_clifford(circuit: QuantumCircuit) -> bool:
    known: dict[Any, Moves] = {}
    try:
        for step in circuit.data:
            if step.is_control_flow():
                return False
            if not step.clbits and step.name != "reset":
                _moves(step.operation, known)
    except NotCliffordError:
        return False
    return True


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
