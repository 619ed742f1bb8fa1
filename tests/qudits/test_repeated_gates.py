"""A circuit on digits is written without building each of its gates in Qiskit."""

import numpy as np
import pytest
from qiskit.circuit.library import SwapGate

from weylhsp_qiskit import LimitError, export
from weylhsp_qiskit.gates import FourierGate, SumGate
from weylhsp_qiskit.qudits import QuditCircuit


def mixed(p):
    rng = np.random.default_rng(0)
    circuit = QuditCircuit(p, x=2, b=2, late=1)
    digits = [*circuit["x"], *circuit["b"]]
    for _ in range(20):
        a, b = (digits[i] for i in rng.choice(4, 2, replace=False))
        gate = [SumGate(p), SumGate(p, 2), SumGate(p).inverse()][rng.integers(3)]
        circuit.append(gate, a, b)
    circuit.append(SumGate(p), circuit["x"], circuit["b"])
    circuit.measure(circuit["x"], "first")
    circuit.append(SumGate(p), circuit["b"][0], circuit["late"])
    return circuit


@pytest.mark.parametrize(
    ("p", "options"),
    [(3, {}), (3, {"format": "qasm3"}), (3, {"single_register": True}), (17, {"format": "cirq"})],
)
def test_the_file_is_that_of_its_qiskit_circuit(p, options):
    circuit = mixed(p)
    assert export(circuit, **options) == export(circuit.to_qiskit(), **options)


def test_qiskits_gates_keep_their_places_among_repeats():
    circuit = QuditCircuit(3, a=2)
    for _ in range(3):
        circuit.append(FourierGate(3), circuit["a"])
        circuit.append(SwapGate(), circuit["a"][0])
    assert export(circuit) == export(circuit.to_qiskit())


def test_repeats_count_towards_the_limit():
    circuit = QuditCircuit(65537, a=4000, b=4000)
    for _ in range(2):
        circuit.append(SumGate(65537), circuit["a"][0], circuit["b"][0])
    circuit.append(SumGate(65537), circuit["a"], circuit["b"])
    with pytest.raises(LimitError, match="a flat circuit"):
        export(circuit)
