"""S for qubits, a given unitary on one digit, and a random Clifford gate."""

from collections import Counter
from functools import reduce
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy import stats

from weylhsp_qiskit import InputError, LimitError, gates
from weylhsp_qiskit.gates.digit_unitary import DigitUnitaryGate
from weylhsp_qiskit.qudits import QuditCircuit


def weyl(p, x, y):
    """The first digit changes fastest."""
    shift, clock = np.roll(np.eye(p), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(p) / p))
    power = np.linalg.matrix_power
    matrix = reduce(
        np.kron, [power(shift, a) @ power(clock, b) for a, b in zip(x, y, strict=True)][::-1]
    )
    return matrix * np.exp(2j * np.pi / p * (np.dot(x, y) * (p + 1) // 2)) if p > 2 else matrix


def on_digits(gate, p, n):
    bits = (p - 1).bit_length()
    valid = [sum(d << bits * i for i, d in enumerate(v[::-1])) for v in product(range(p), repeat=n)]
    return Operator(gate.definition).data[np.ix_(valid, valid)]


@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 2), (5, 1)])
def test_a_random_clifford_gate_conjugates_as_its_matrix_says(p, n):
    for seed in range(3):
        gate = gates.RandomCliffordGate(p, n, seed)
        unitary = weyl(p, *np.split(gate.shift, 2)).conj().T @ on_digits(gate, p, n)
        for vector in np.random.default_rng(seed).integers(p, size=(6, 2 * n)):
            image = unitary @ weyl(p, *np.split(vector, 2)) @ unitary.conj().T
            overlap = np.vdot(weyl(p, *np.split(gate.symplectic @ vector % p, 2)), image) / p**n
            assert (overlap if p > 2 else abs(overlap)) == pytest.approx(1)


@pytest.mark.parametrize(("p", "n", "order"), [(2, 2, 720), (5, 1, 120)])
def test_random_clifford_gates_are_uniform_on_the_symplectic_group(p, n, order):
    rng = np.random.default_rng(0)
    seen = Counter(
        gates.RandomCliffordGate(p, n, rng).symplectic.tobytes() for _ in range(8 * order)
    )
    assert 0.99 * order < len(seen) <= order
    assert stats.chisquare([*seen.values(), *[0] * (order - len(seen))]).pvalue > 0.001


@pytest.mark.parametrize("p", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_both_engines_and_the_law_agree_on_random_clifford_gates(p, seed):
    circuit = QuditCircuit(p, a=3)
    circuit.append(gates.RandomCliffordGate(p, 3, seed), circuit["a"])
    circuit.append(gates.RandomCliffordGate(p, 2, seed).inverse(), circuit["a"][1:])
    circuit.measure(circuit["a"], "a")
    for engine in ("aer", "stabilizer"):
        shots = circuit.sample(600, engine, seed)["a"]
        assert set(map(tuple, shots.tolist())) == circuit.probabilities().keys()


def test_a_large_random_clifford_gate_is_undone_by_its_inverse():
    gate = gates.RandomCliffordGate(1009, 12, seed=0)
    circuit = QuditCircuit(1009, a=12)
    circuit.append(gate, circuit["a"])
    circuit.append(gate.inverse(), circuit["a"])
    circuit.measure(circuit["a"], "a")
    assert not circuit.sample(5, "stabilizer")["a"].any()
    with pytest.raises(LimitError, match="200 digits, not 201"):
        gates.RandomCliffordGate(3, 201)


@pytest.mark.parametrize(("is_inverse", "outcome"), [(False, 1), (True, 0)])
def test_s_squares_to_z_on_the_stabilizer_engine(is_inverse, outcome):
    s, fourier = gates.SqrtZGate(), gates.FourierGate(2)
    circuit = QuditCircuit(2, a=1)
    for gate in (fourier, s, s.inverse() if is_inverse else s, fourier):
        circuit.append(gate, circuit["a"])
    circuit.measure(circuit["a"], "a")
    assert set(circuit.sample(20, "stabilizer", 0)["a"].ravel()) == {outcome}
    assert circuit.probabilities() == pytest.approx({(outcome,): 1})


@pytest.mark.parametrize("p", [2, 3, 5])
def test_a_given_unitary_acts_on_a_digit(p):
    matrix = stats.unitary_group.rvs(p, random_state=p)
    gate = DigitUnitaryGate(p, matrix.round(8))
    assert np.allclose(on_digits(gate, p, 1), matrix)
    circuit = QuditCircuit(p, a=1)
    circuit.append(gate, circuit["a"])
    circuit.measure(circuit["a"], "a")
    chances = abs(matrix[:, 0]) ** 2
    assert list(circuit.probabilities().values()) == pytest.approx(chances, abs=1e-6)
    counts = np.bincount(circuit.sample(2000, seed=0)["a"].ravel(), minlength=p)
    assert stats.chisquare(counts, 2000 * chances).pvalue > 0.001


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(np.eye(4), "3 × 3"), (np.ones((3, 3)), "unitary"), (np.full((3, 3), np.nan), "unitary")],
)
def test_a_matrix_that_is_no_unitary_on_a_digit_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        DigitUnitaryGate(3, matrix)
