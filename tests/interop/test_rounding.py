"""Angles that were rounded from Clifford ones are taken as such, and no others."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, random_clifford

from weylhsp_qiskit import LimitError, gates, learn
from weylhsp_qiskit.gates.steps import circuit_of, steps_of
from weylhsp_qiskit.hardware.rehearsal.sampling.instructions import rotations_of
from weylhsp_qiskit.interop.circuits.cliffords import as_clifford, is_clifford


def fan_out(angle, width=40):
    circuit = QuantumCircuit(width)
    circuit.ry(angle, 0)
    circuit.cx(0, range(1, width))
    return circuit


@pytest.mark.parametrize("digits", [None, 3])
@pytest.mark.parametrize("seed", range(5))
def test_a_rebuilt_clifford_circuit_is_found_again_within_its_bound(seed, digits):
    source = random_clifford(4, seed=seed).to_circuit()
    options = {"optimization_level": 3, "seed_transpiler": seed}
    line = [[0, 1], [1, 2], [2, 3]]
    circuit = transpile(source, basis_gates=["rz", "sx", "ecr"], coupling_map=line, **options)
    for index, step in enumerate(circuit.data):
        if digits and step.params:
            circuit.data[index] = step.replace(params=[round(step.params[0], digits)])
    steps, distance = as_clifford(list(steps_of(circuit)))
    found, given = Operator(circuit_of("found", 4, steps)).data, Operator(circuit).data
    phase = np.exp(1j * np.angle(np.vdot(found, given)))
    assert np.linalg.norm(found * phase - given, 2) <= distance + 1e-7
    assert bool(distance) == bool(digits)


@pytest.mark.parametrize("angle", [1.57, 1.5708, 1.570796])
def test_a_rounded_angle_is_clifford_with_a_note(angle):
    result = learn(fan_out(angle), seed=0)
    assert (result.engine, len(result.stabilizers)) == ("stabilizer", 40)
    assert "rounded angles were taken" in result.notes[0]
    assert learn(fan_out(np.pi / 2), seed=0).notes == ()


def test_an_angle_that_is_meant_is_not_rounded():
    assert learn(fan_out(1.55, 3), seed=0).engine == "aer"


def test_small_angles_that_add_up_are_not_rounded():
    circuit = QuantumCircuit(1)
    for _ in range(200):
        circuit.rx(0.004, 0)
    assert learn(circuit, seed=0).stabilizers == []


def test_too_large_names_the_first_gate_that_is_not_clifford():
    circuit = random_clifford(40, seed=0).to_circuit()
    circuit.rz(0.3, 17)
    circuit.t(2)
    with pytest.raises(
        LimitError, match=r"too large.*not Clifford is 'rz\(0.3\)' on qubits \[17\]"
    ):
        learn(circuit, engine="aer")


def test_so_it_does_for_qudits():
    circuit, rng = QuantumCircuit(60), np.random.default_rng(0)
    for digit in range(0, 30, 2):
        circuit.append(gates.FourierGate(3), [2 * digit, 2 * digit + 1])
    for a, b in (rng.permutation(30)[:2].tolist() for _ in range(60)):
        circuit.append(gates.SumGate(3), [2 * a, 2 * a + 1, 2 * b, 2 * b + 1])
    circuit.t(5)
    with pytest.raises(LimitError, match=r"too large.*'t'"):
        learn(circuit, p=3)


@pytest.mark.parametrize(("offset", "wanted"), [(1e-9, True), (5e-7, False)])
def test_a_state_a_device_and_a_rehearsal_take_the_same_gates_for_clifford(offset, wanted):
    circuit = fan_out(np.pi / 2 + offset, width=2)
    (rotation,) = rotations_of(circuit[0].operation)
    assert is_clifford(circuit) == (rotation.quarters is not None) == wanted
    assert bool(learn(circuit, seed=0).notes) != wanted
