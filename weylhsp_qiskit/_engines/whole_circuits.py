"""Running the copies of a state on Aer: whole, unless one copy's statevector is the quicker."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from .._base import checks
from .._base.errors import InputError, LimitError
from .._base.progress import announce
from .._circuits.amplitudes import AmplitudesGate
from .._circuits.state import StateGate
from .._circuits.to_tape import read_tape, with_boxes_opened
from .._synthesis.cost import flatten
from .._synthesis.steps import on_qubits
from .._synthesis.tape import Outcomes
from .aer_gates import native_circuit
from .aer_jobs import require_fit
from .aer_process import QUICK, run_on_aer, seconds_on_aer
from .bonds import bonds_stay_within, most_bond_bits
from .selection import (
    ENGINES,
    Engine,
    Simulator,
)
from .shots import to_outcomes
from .state_copies import WIDER, StateCopiesEngine, read_endings
from .stim_circuits import StimCircuitEngine

# Up to here, one run of the whole circuit is quicker than thousands of shots on one copy.
_WHOLE_QUBITS = 18
# A wider statevector takes seconds, where a matrix product state with small bonds takes less.
_STATEVECTOR_QUBITS = 22
# Each gate on a bond of 2^9 is an SVD that takes about a second. Up to 2^5, all shots do.
_MOST_BOND_BITS, _QUICK_BOND_BITS = 9, 5
# Up to here, following a state to find its real bonds takes milliseconds a gate.
_MOST_FOLLOWED_BOND = 2**6


def _side_by_side(circuit: QuantumCircuit, copies: int) -> QuantumCircuit:
    """Put each qubit next to its twins in the other copies, which keeps a product state small."""
    size = circuit.num_qubits // copies
    order = sorted(range(circuit.num_qubits), key=lambda q: (q % size, q // size))
    return on_qubits(circuit, [circuit.qubits[q] for q in order])


def _in_aers_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    native = circuit.copy_empty_like()
    for step in circuit.data:
        if step.clbits:
            native.measure(step.qubits, step.clbits)
        else:
            gates = native_circuit([(step.operation, range(len(step.qubits)))], len(step.qubits))
            native.compose(gates, step.qubits, inplace=True, copy=False)
    return native


def _on_aer(
    circuit: QuantumCircuit, states: list[StateGate], p: int, rng: np.random.Generator
) -> AerCircuitEngine | StateCopiesEngine:
    state, copies = states[0], len(states)
    # Aer sets amplitudes at once only on all its qubits, and their gates would take far longer.
    has_amplitudes = any(isinstance(gate, AmplitudesGate) for gate, _ in state.steps)
    is_wide = copies > 1 and (circuit.num_qubits > _WHOLE_QUBITS or has_amplitudes)
    endings = read_endings(circuit, state, copies) if is_wide else None
    fits = (state if endings else circuit).num_qubits <= _STATEVECTOR_QUBITS
    if (endings or not fits) and not has_amplitudes:
        in_line = flatten(_side_by_side(circuit, copies))
        is_bounded = most_bond_bits(in_line) <= (_QUICK_BOND_BITS if fits else _MOST_BOND_BITS)
        if is_bounded or (not fits and bonds_stay_within(in_line, _MOST_FOLLOWED_BOND)):
            return AerCircuitEngine(in_line, "matrix_product_state", p, rng)
    if endings:
        return StateCopiesEngine(state, endings, rng)
    require_fit("a circuit on the copies of this state", circuit.num_qubits, WIDER)
    return AerCircuitEngine(_in_aers_gates(circuit), "statevector", p, rng)


class AerCircuitEngine:
    name, batch_size = "aer", 2**16

    def __init__(
        self, circuit: QuantumCircuit, method: str, p: int, rng: np.random.Generator
    ) -> None:
        self._circuit, self._p, self._rng = circuit, p, rng
        self._simulator = AerSimulator(method=method)
        # The time of a matrix product state cannot be told in advance.
        self._seconds = seconds_on_aer(circuit, 1, False) if method == "statevector" else QUICK

    def sample(self, shots: int) -> Outcomes:
        announce("simulating this state on Aer", self._seconds)
        options = {"shots": shots, "memory": True, "seed_simulator": int(self._rng.integers(2**62))}
        result = run_on_aer(self._simulator, [self._circuit], self._seconds, **options)
        text = "".join(result.get_memory()).replace(" ", "").encode()
        bits = np.frombuffer(text, dtype=np.uint8).reshape(shots, -1)[:, ::-1] & np.uint8(1)
        registers = {register.name: register.size for register in self._circuit.cregs}
        return to_outcomes(self._rng.permutation(bits), registers, self._p)


def _for_clifford_state(circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
    if p == 2:
        return StimCircuitEngine(circuit, rng)
    engine = Simulator("stabilizer", rng).load(read_tape(with_boxes_opened(circuit), p))
    # No shots are taken, but every gate is either followed or refused.
    engine.sample(0)
    return engine


def load_state(name: str, circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
    """``name`` may be "auto", since only trying tells whether a state is Clifford."""
    states = [step.operation for step in circuit.data if isinstance(step.operation, StateGate)]
    obstacle = ""
    if checks.one_of("engine", name, ENGINES) != "aer":
        try:
            return _for_clifford_state(circuit, p, rng)
        except InputError as error:
            if name != "auto" or (p == 2 and isinstance(error, LimitError)):
                raise
            obstacle = "" if p == 2 else f" Here {str(error).partition(';')[0]}."
    try:
        return _on_aer(circuit, states, p, rng)
    except LimitError as error:
        raise LimitError(f"{error}{obstacle}") from None
