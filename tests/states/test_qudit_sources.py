"""States that come as digits."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from weylhsp_qiskit import InputError, gates, learn
from weylhsp_qiskit.qudits import QuditCircuit


def shifted_pair(p):
    """Σ |a, a + 1>, which X·X fixes, as does Z·Z⁻¹ with a phase."""
    circuit = QuditCircuit(p, a=1, b=1)
    circuit.append(gates.FourierGate(p), circuit["a"])
    circuit.append(gates.ShiftGate(p), circuit["b"])
    circuit.append(gates.SumGate(p), circuit["a"], circuit["b"])
    circuit.measure(circuit["a"], "a")
    return circuit


@pytest.mark.parametrize("p", [2, 3, 1009])
def test_a_qudit_circuit_brings_its_own_prime_and_leaves_its_ancillas_out(p):
    found = learn(shifted_pair(p), seed=0).subgroup
    assert found.generator_matrix.tolist() == [[1, 1, 0, 0, 0], [0, 0, 1, p - 1, 1]]


@pytest.mark.parametrize("dims", [(3, 3), None])
def test_a_statevector_of_qutrits_has_its_first_digit_lowest(dims):
    vector = np.zeros(9)
    vector[[a + 3 * ((a + 1) % 3) for a in range(3)]] = 3**-0.5
    found = learn(Statevector(vector, dims), seed=0, tolerance=0.2)
    assert found.subgroup == learn(shifted_pair(3), seed=0).subgroup


def test_another_prime_is_refused():
    with pytest.raises(InputError, match="p must be that of the circuit, which is 3, not 5"):
        learn(shifted_pair(3), 5)
    with pytest.raises(InputError, match=r"digits mod 2, not of \(2, 3\)"):
        learn(Statevector(np.eye(6)[0], (2, 3)))
