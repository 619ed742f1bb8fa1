"""Each shortcut of "auto" against the way that it replaces."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from random_circuits import random_circuit
from scipy import stats

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, gates, methods, qudit_round, solve
from weylhsp_qiskit.qudits import QuditCircuit
from weylhsp_qiskit.simulate.engines import by_exact_law
from weylhsp_qiskit.simulate.small_gates import small_gates

from simulation import basis_index


def follows(shots, law):
    seen = Counter(map(tuple, np.hstack([*shots.values()]).tolist()))
    expected = seen.total() * np.array([*law.values()])
    is_possible = seen.keys() <= law.keys()
    return is_possible and (
        len(law) == 1 or stats.chisquare([seen[k] for k in law], expected).pvalue > 1e-4
    )


@pytest.mark.parametrize("p", [2, 3, 5])
@pytest.mark.parametrize("seed", range(3))
def test_a_long_clifford_circuit_keeps_its_law(p, seed):
    """Its second half undoes all but its first gates, so that few outcomes are possible."""
    circuit = random_circuit(p, 4, 70, seed, measures=False)
    for gate, uses in circuit.tape.gates[:5:-1]:
        circuit.append(gate.inverse(), [circuit["q"][digit] for digit in uses[0]])
    circuit.measure(circuit["q"][::-1], "all")
    assert small_gates(circuit.tape)
    law = circuit.probabilities()
    assert len(law) < p**4
    assert follows(circuit.sample(2000, seed=seed), law)
    assert {
        tuple(shot) for s in range(9) for shot in circuit.sample(3, seed=s)["all"].tolist()
    } <= law.keys()


@pytest.mark.parametrize(("p", "count"), [(2, 10), (3, 7), (5, 5)])
def test_amplitudes_on_many_digits_are_those_of_the_gates_on_qubits(p, count):
    circuit = random_circuit(p, count, 25, 0, other_gates=3, measures=False)
    state = Statevector(circuit.to_qiskit()).data
    amplitudes = {key: state[basis_index(p, key)] for key in product(range(p), repeat=count)}
    circuit.measure(circuit["q"], "all")
    chances = {key: abs(value) ** 2 for key, value in amplitudes.items() if abs(value) > 1e-7}
    assert circuit.probabilities() == pytest.approx(chances, abs=1e-8)


def test_many_shots_of_a_python_function_follow_the_law_that_aer_does():
    oracle = Oracle.from_function(WeylHeisenbergGroup(3, 1), lambda g: (g.x, g.z))
    circuit = qudit_round(oracle, method="pairs")
    rng = np.random.default_rng(0)
    assert by_exact_law(circuit.tape, 2000, rng)
    wide = qudit_round(Oracle.from_function(WeylHeisenbergGroup(3, 3), lambda g: g.x), copies=1)
    assert by_exact_law(wide.tape, 3, rng) is None
    for engine in ("auto", "aer"):
        assert follows(circuit.sample(2000, engine, 0), circuit.probabilities())


def test_a_method_whose_gates_are_not_clifford_starts_again_on_aer():
    def with_a_detour(quantum):
        circuit = QuditCircuit(3, a=1)
        circuit.append(gates.DigitUnitaryGate(3, np.diag([1, 1, 1j])), circuit["a"])
        quantum.prepare(circuit)
        yield from methods.pairs.rows(quantum)

    hidden = WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
    results = [
        solve(Oracle.hiding(hidden), method=m, seed=0) for m in (with_a_detour, "pairs", "paper")
    ]
    assert [(r.subgroup, r.engine) for r in results] == [
        (hidden, e) for e in ("aer", "stabilizer", "aer")
    ]
