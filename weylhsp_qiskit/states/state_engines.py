"""Running the copies of a state, whose gates are a user's own on qubits: on Stim or on Aer.

Aer takes whatever memory a matrix product state needs, so its bonds are found before it starts.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from ..base import checks
from ..base.errors import InputError, LimitError, NotCliffordError
from ..base.progress import announce
from ..gates.amplitudes import AmplitudesGate
from ..gates.steps import on_qubits, used_wires, with_steps
from ..gates.weyl_gate import without_ancillas
from ..groups.field import Array
from ..groups.stabilizer_code import pauli_texts
from ..qudits.cost import as_circuit, flatten
from ..qudits.tape import Outcomes
from ..qudits.to_tape import read_tape, with_boxes_opened
from ..simulate.aer_jobs import (
    QUICK,
    State,
    native_circuit,
    require_fit,
    run_on_aer,
    seconds_on_aer,
)
from ..simulate.engines import ENGINES, Engine, Simulator
from ..simulate.shots import to_outcomes
from .frame import find_frame
from .frame_engine import NearCliffordEngine
from .preparation import StateGate
from .state_copies import WIDER, StateCopiesEngine, read_endings
from .state_experiments import copies_circuit
from .to_stim import to_stim

# Aer drops the Schmidt coefficients below this too.
_NEGLIGIBLE = 1e-8
# Up to here, one run of the whole circuit is quicker than thousands of shots on one copy.
_WHOLE_QUBITS = 18
# A wider statevector takes seconds, where a matrix product state with small bonds takes less.
_STATEVECTOR_QUBITS = 22
# Each gate on a bond of 2^9 is an SVD that takes about a second. Up to 2^5, all shots do.
_MOST_BOND_BITS = 9
_QUICK_BOND_BITS = 5
# Up to here, following a state to find its real bonds takes milliseconds a gate.
_MOST_FOLLOWED_BOND = 2**6
# Up to here, all shots on a block behind a Clifford frame take seconds.
_QUICK_BLOCK_QUBITS = 20


def most_bond_bits(flat: QuantumCircuit) -> int:
    """Bound the log of the bond dimension by the CX gates that cross a cut."""
    crossings = np.zeros(flat.num_qubits, dtype=np.int64)
    for step in flat.data:
        if step.name == "cx":
            low, high = sorted(flat.find_bit(qubit).index for qubit in step.qubits)
            crossings[low:high] += 1
    sides = np.arange(1, flat.num_qubits + 1)
    return int(np.minimum(crossings, np.minimum(sides, flat.num_qubits - sides)).max())


class _Chain:
    """A right-canonical tensor at each site, and the Schmidt coefficients on its left."""

    def __init__(self, width: int) -> None:
        self.tensors = [np.array([1, 0], dtype=complex).reshape(1, 2, 1)] * width
        self._weights = [np.ones(1)] * width
        self.widest = 1

    def _joined(self, site: int) -> State:
        return np.asarray(np.tensordot(self.tensors[site], self.tensors[site + 1], 1))

    def _split(self, site: int, pair: State) -> None:
        weighted = self._weights[site][:, None, None, None] * pair
        _, weights, right = np.linalg.svd(weighted.reshape(2 * len(pair), -1), full_matrices=False)
        bond = int((weights > _NEGLIGIBLE).sum())
        self._weights[site + 1], self.widest = weights[:bond], max(self.widest, bond)
        self.tensors[site + 1] = right[:bond].reshape(bond, 2, -1)
        self.tensors[site] = pair.reshape(len(pair), 2, -1) @ right[:bond].conj().T

    def swap(self, site: int) -> None:
        left, right = self.tensors[site : site + 2]
        if left.size == right.size == 2:
            self.tensors[site : site + 2] = right, left
        else:
            self._split(site, self._joined(site).swapaxes(1, 2))

    def cx(self, site: int, is_control_left: bool) -> None:
        pair = self._joined(site)
        by_control = pair if is_control_left else pair.swapaxes(1, 2)
        by_control[:, 1] = by_control[:, 1, ::-1].copy()
        self._split(site, pair)


def bonds_stay_within(flat: QuantumCircuit, most: int) -> bool:
    """Follow the state until a bond outgrows ``most``. As in Aer, a gate pulls its right qubit
    to its left one, and leaves it there."""
    chain = _Chain(flat.num_qubits)
    order = list(range(flat.num_qubits))
    for step in flat.data:
        sites = [order.index(flat.find_bit(qubit).index) for qubit in step.qubits]
        if step.name == "u3":
            chain.tensors[sites[0]] = step.matrix @ chain.tensors[sites[0]]
        elif step.name == "cx":
            left, right = sorted(sites)
            for site in range(right - 1, left, -1):
                chain.swap(site)
            order.insert(left + 1, order.pop(right))
            chain.cx(left, is_control_left=sites[0] == left)
            if chain.widest > most:
                return False
    return True


class StimCircuitEngine:
    name = "stabilizer"

    def __init__(self, circuit: QuantumCircuit, rng: np.random.Generator, p: int = 2) -> None:
        program, measured = to_stim(circuit)
        self._p = p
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


def _with_dense_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    gates = [without_ancillas(step.operation) for step in circuit.data]
    steps = (
        step.replace(operation=gate, qubits=step.qubits[: gate.num_qubits])
        for step, gate in zip(circuit.data, gates, strict=True)
    )
    dense = with_steps(circuit, steps)
    return on_qubits(dense, [dense.qubits[wire] for wire in sorted(used_wires(dense))])


def _on_aer(
    circuit: QuantumCircuit, states: list[StateGate], p: int, rng: np.random.Generator
) -> AerCircuitEngine | StateCopiesEngine:
    state = states[0]
    copies = len(states)
    circuit = _with_dense_gates(circuit)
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
    name = "aer"
    batch_size = 2**16

    def __init__(
        self, circuit: QuantumCircuit, method: str, p: int, rng: np.random.Generator
    ) -> None:
        self._circuit = circuit
        self._p = p
        self._rng = rng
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


def _for_wide_qubits(state: StateGate, circuit: QuantumCircuit, rng: np.random.Generator) -> Engine:
    with suppress(NotCliffordError):
        return StimCircuitEngine(circuit, rng)
    try:
        frame = find_frame(state)
    except InputError as obstacle:
        try:
            return load_state("aer", circuit, 2, rng)
        except LimitError as error:
            if not isinstance(obstacle, LimitError):
                raise
            raise LimitError(f"{error} It is not nearly Clifford either: {obstacle}.") from None
    is_slow = any(len(group) > _QUICK_BLOCK_QUBITS for group in frame.groups)
    # The bonds of two copies side by side are the squares of those of one.
    if is_slow and bonds_stay_within(flatten(as_circuit(state)), math.isqrt(_MOST_FOLLOWED_BOND)):
        with suppress(LimitError):
            return load_state("aer", circuit, 2, rng)
    return NearCliffordEngine(circuit, frame, rng)


def load_copies(name: str, state: StateGate, rng: np.random.Generator) -> Engine:
    """Load the state's ``copies_circuit``, which a Clifford frame can run too."""
    circuit = copies_circuit(state)
    if name == "auto" and state.group.p == 2 and circuit.num_qubits > _WHOLE_QUBITS:
        return _for_wide_qubits(state, circuit, rng)
    return load_state(name, circuit, state.group.p, rng)
