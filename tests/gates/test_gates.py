"""Every dense gate against its formula, on all valid inputs and with phases."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator

from weylhsp_qiskit import InputError, WeylHeisenbergGroup
from weylhsp_qiskit.gates import (
    ClebschGordanGate,
    FourierGate,
    MultiplyGate,
    SumGate,
    UAlphaGate,
    WeylQFTGate,
)
from weylhsp_qiskit.gates.synthesis.dense_blocks import DigitGate, stored_circuits
from weylhsp_qiskit.gates.synthesis.digit_matrices import BY_NAME

import reference
from simulation import as_circuit, cx_count, formula_error

SMALL = [(p, n) for p in (2, 3, 5, 7) for n in (1, 2)]
EXACT = 1e-10


def assert_gate(gate, p, digits, matrix):
    assert formula_error(gate, p, digits, matrix) < EXACT
    assert formula_error(gate.inverse(), p, digits, matrix.conj().T) < EXACT


def sum_matrix(p, factor):
    return reference.operator(p, 2, lambda v: [([v[0], v[1] + factor * v[0]], 1)])


@pytest.mark.parametrize("p", [2, 3, 5, 7, 11, 13, 17])
def test_one_and_two_digit_gates(p):
    for factor in range(1, p) if p < 11 else (1, 6):
        assert_gate(FourierGate(p, factor), p, 1, reference.fourier(p, factor))
        assert_gate(MultiplyGate(p, factor), p, 1, reference.u_alpha(p, 1, factor))
        assert_gate(SumGate(p, factor, construction="dense"), p, 2, sum_matrix(p, factor))


@pytest.mark.parametrize(("p", "n"), [*SMALL, (2, 3), (11, 1), (13, 1), (17, 1)])
def test_group_qft(p, n):
    gate = WeylQFTGate(WeylHeisenbergGroup(p, n))
    assert formula_error(gate, p, 2 * n + 1, lambda v: reference.group_qft(p, n, v)) < EXACT
    if gate.num_qubits <= 10:
        there_and_back = as_circuit(gate).compose(gate.inverse(annotated=True))
        assert formula_error(there_and_back, p, 2 * n + 1, lambda v: v) < EXACT


@pytest.mark.parametrize(("p", "n"), [*SMALL, (2, 3), (11, 1)])
def test_the_papers_construction_is_the_same_qft(p, n):
    gate = WeylQFTGate(WeylHeisenbergGroup(p, n), construction="paper")
    assert formula_error(gate, p, 2 * n + 1, lambda v: reference.group_qft(p, n, v)) < EXACT


def test_the_papers_construction_has_the_gates_of_its_figure():
    """The digits are x1, x2, y1, y2 and z."""
    body = WeylQFTGate(WeylHeisenbergGroup(3, 2), construction="paper").definition
    steps = [(s.label, [body.find_bit(q).index // 2 for q in s.qubits[::2]]) for s in body.data]
    assert steps == [
        ("F", [4]),
        *(("F if k = 0", [4, 1]), ("P", [4, 3]), ("F", [3])),
        *(("F if k = 0", [4, 0]), ("P", [4, 2]), ("F", [2])),
        *(("V", [4, 3, 1]), ("V", [4, 2, 0])),
    ]


@pytest.mark.parametrize("p", [2, 3, 5])
def test_the_reference_qft_holds_the_irreps(p):
    for column, g in enumerate(reference.vectors(p, 3)):
        amplitudes = reference.group_qft(p, 1, np.eye(p**3)[column])
        for k in range(1, p):
            assert np.allclose(amplitudes[k].T, reference.rho(p, k, g) / p)


@pytest.mark.parametrize(("p", "n"), SMALL)
def test_u_alpha(p, n):
    for alpha in range(1, p):
        assert_gate(
            UAlphaGate(WeylHeisenbergGroup(p, n), alpha), p, n, reference.u_alpha(p, n, alpha)
        )


@pytest.mark.parametrize(("p", "n"), SMALL)
def test_clebsch_gordan(p, n):
    labels = [(k, l) for k in range(1, p) for l in range(1, p)]
    for k, l in labels if n == 1 or p < 5 else [(1, 2), (2, p - 2)]:
        gate = ClebschGordanGate(WeylHeisenbergGroup(p, n), k, l)
        assert_gate(gate, p, 2 * n, reference.u_cg(p, n, k, l))


@pytest.mark.parametrize("key", stored_circuits())
def test_stored_angles(key):
    kind, p, parameter = key.split()
    p, parameter = int(p), int(parameter)
    actual = Operator(DigitGate(kind, p, parameter)).data[:, :p]
    assert abs(actual[:p] - BY_NAME[kind](p, parameter)).max() < EXACT
    assert abs(actual[p:]).sum() < EXACT


def test_the_comparison_sees_a_global_phase():
    assert formula_error(FourierGate(5), 5, 1, np.exp(1e-6j) * reference.fourier(5)) > EXACT


def test_gates_with_other_parameters_have_other_names():
    group = WeylHeisenbergGroup(5, 1)
    gates = [UAlphaGate(group, alpha) for alpha in (2, 3)] + [FourierGate(5), FourierGate(7)]
    gates += [FourierGate(5, construction="arithmetic", error=e) for e in (0.1, 0.01)]
    gates += [gate.inverse() for gate in gates]
    assert len({gate.name for gate in gates}) == len(gates)
    assert all(gate.name.startswith("whsp_") and gate.name.isidentifier() for gate in gates)


def test_qiskits_transpiler_keeps_a_gate_right():
    circuit = QuantumCircuit(6)
    circuit.append(WeylQFTGate(WeylHeisenbergGroup(3, 1)), range(6))
    lowered = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)
    assert formula_error(lowered, 3, 3, lambda v: reference.group_qft(3, 1, v)) < 1e-8


@pytest.mark.parametrize(
    ("gate", "target"),
    [
        *zip(map(FourierGate, (3, 5, 7)), (2, 14, 15), strict=True),
        *zip(map(SumGate, (3, 5, 7, 13)), (14, 48, 48, 180), strict=True),
        *((WeylQFTGate(WeylHeisenbergGroup(p, 1)), cx) for p, cx in ((3, 45), (5, 260), (7, 260))),
    ],
)
def test_cx_targets(gate, target):
    assert 0 < cx_count(gate) <= target


@pytest.mark.parametrize("p", [3, 7])
def test_the_qft_is_linear_in_n(p):
    counts = [cx_count(WeylQFTGate(WeylHeisenbergGroup(p, n))) for n in (1, 2, 3, 4)]
    assert len(set(np.diff(counts))) == 1


G = WeylHeisenbergGroup(5, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FourierGate(4), "p must be a prime, not 4"),
        (lambda: UAlphaGate(G, 10), "alpha must be nonzero mod 5, not 10"),
        (lambda: ClebschGordanGate(G, 1, 0), "l must be nonzero mod 5"),
        (lambda: WeylQFTGate(5), "group must be of type WeylHeisenbergGroup"),
        (lambda: SumGate(5, construction="fast"), "construction must be one of"),
        (lambda: FourierGate(5, error=0), "error must be a number from"),
        (lambda: FourierGate(65537, construction="dense"), "needs p below 512, not 65537"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
