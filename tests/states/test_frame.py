"""Nearly Clifford states behind a frame, against Qiskit's statevector."""

import itertools
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, Statevector, random_clifford, random_unitary

from weylhsp_qiskit import LimitError, codes, learn
from weylhsp_qiskit.states import frame, state_engines
from weylhsp_qiskit.states.frame import find_frame
from weylhsp_qiskit.states.frame_engine import NearCliffordEngine
from weylhsp_qiskit.states.preparation import read_state
from weylhsp_qiskit.states.state_experiments import copies_circuit

from laws import fits
from states import doped_circuit

GATES = {
    "none that matter": lambda c: (c.t(0), c.tdg(0)),
    "one": lambda c: c.tdg(1),
    "two": lambda c: (c.rz(0.9, 0), c.p(-2.1, 2)),
    "three": lambda c: c.u(0.7, 1.1, 2.3, 1),
    "toffoli": lambda c: (c.ccx(0, 1, 2), c.t(3)),
    "many": lambda c: (c.unitary(random_unitary(4, seed=0), [3, 0]), c.cry(1, 1, 2), c.rx(2, 1)),
}
CASES = [(name, kept) for name in GATES for kept in ([0, 1, 2, 3], [3, 1])]


@cache
def prepared(name):
    seed = [*GATES].index(name)
    circuit = random_clifford(4, seed=seed).to_circuit()
    GATES[name](circuit)
    return circuit.compose(random_clifford(4, seed=seed + 10).to_circuit())


def loaded(name, kept):
    circuit = prepared(name)
    state = read_state(circuit, 2, kept).gate
    rng = np.random.default_rng(0)
    return Statevector(circuit), NearCliffordEngine(copies_circuit(state), find_frame(state), rng)


def counted(bits):
    return np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=2 ** bits.shape[1])


@pytest.mark.parametrize(("name", "kept"), CASES)
def test_pairs_have_the_law_of_a_bell_measurement(name, kept):
    one, engine = loaded(name, kept)
    bell, twins = QuantumCircuit(8), [4 + q for q in kept]
    bell.cx(kept, twins)
    bell.h(kept)
    law = one.tensor(one).evolve(bell).probabilities([*kept, *twins])
    assert fits(law, counted(np.hstack([*engine.sample(20_000).values()])))


@pytest.mark.parametrize(("name", "kept"), CASES)
def test_strings_have_their_joint_law(name, kept):
    one, engine = loaded(name, kept)
    for seed in range(3):
        rows = random_clifford(len(kept), seed=seed).stab[:, :-1]
        law = []
        for bits in itertools.product([0, 1], repeat=len(rows)):
            state = one
            for (x, z), bit in zip(rows.reshape(len(rows), 2, -1), bits[::-1], strict=True):
                state = (state + (-1) ** bit * state.evolve(Pauli((z, x)), kept)) / 2
            law.append(np.linalg.norm(state.data) ** 2)
        assert fits(np.array(law), counted(engine.measure_strings(rows.astype(np.int64), 4000)))


def test_a_rotation_that_only_gives_a_phase_needs_no_block():
    circuit = QuantumCircuit(10)
    circuit.x(0)
    circuit.t(0)
    result = learn(circuit, qubits=range(10), seed=0, tolerance=0.2)
    assert (result.engine, "-ZIIIIIIIII" in result.stabilizers) == ("near-clifford", True)


def hidden_t_gates(width, count):
    """The qubits without a T gate have the only stabilizers, which ``after`` then moves."""
    circuit, after = QuantumCircuit(width), doped_circuit(width, 0, seed=1)
    circuit.h(range(count))
    circuit.t(range(count))
    circuit.cz(range(count - 1), range(1, count))
    return circuit.compose(after), Clifford(after).to_labels(mode="S")[count:]


def test_a_wide_state_is_learned_with_its_signs():
    circuit, labels = hidden_t_gates(60, 30)
    result = learn(circuit, seed=0, tolerance=0.1)
    wanted = codes.from_pauli_strings([label[0] + label[:0:-1] for label in labels])
    assert (result.subgroup, result.engine) == (wanted, "near-clifford")


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MOST_BLOCK_QUBITS", 0, "join more than 0"), ("MOST_AMPLITUDES_TURNED", 3, "than 3 amp")],
)
def test_past_a_limit_aer_is_tried_and_the_limit_is_named(limit, value, message, monkeypatch):
    monkeypatch.setattr(frame, limit, value)
    monkeypatch.setattr(state_engines, "_MOST_FOLLOWED_BOND", 2)
    with pytest.raises(LimitError, match=f"too large for Aer.*{message}"):
        learn(hidden_t_gates(40, 2)[0])


def test_a_large_block_gives_way_to_small_bonds(monkeypatch):
    monkeypatch.setattr(state_engines, "_QUICK_BLOCK_QUBITS", 0)
    circuit = QuantumCircuit(10)
    circuit.ry(1, range(10))
    state = read_state(circuit, 2, None).gate
    assert state_engines.load_copies("auto", state, np.random.default_rng(0)).name == "aer"
