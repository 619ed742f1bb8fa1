"""A user's circuit of sums and products, as an oracle."""

from itertools import product

import numpy as np
import pytest
from own_oracles import as_a_user_writes
from qiskit.quantum_info import Operator

from weylhsp_qiskit import (
    Class2Group,
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    gates,
    qudit_round,
    solve,
)
from weylhsp_qiskit.groups.cosets import HidingPolynomial, QuadraticDigit
from weylhsp_qiskit.oracles.collisions import collision
from weylhsp_qiskit.oracles.from_circuit import Terms
from weylhsp_qiskit.qudits import QuditCircuit


@pytest.mark.parametrize(("p", "factor"), [(2, 1), (3, 2), (5, 3)])
def test_the_product_gate_adds_a_product(p, factor):
    bits, gate = (p - 1).bit_length(), gates.ProductGate(p, factor)
    matrix, inverse = Operator(gate).data, Operator(gate.inverse()).data
    for a, b, t in product(range(p), repeat=3):
        before, after = (
            a + (b << bits) + (value << 2 * bits) for value in (t, (t + factor * a * b) % p)
        )
        assert (matrix[after, before], inverse[before, after]) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("p", "n", "d"), [(2, 2, 2), (3, 1, 1), (3, 2, 1), (2, 20, 9), (1009, 8, 4)]
)
@pytest.mark.parametrize("method", ["two-copy", "one-copy", "paper"])
def test_a_quadratic_circuit_is_solved_on_the_stabilizer_engine(p, n, d, method):
    group = WeylHeisenbergGroup(p, n)
    hidden = group.random_subgroup(d, seed=1)
    oracle = Oracle.from_circuit(group, as_a_user_writes(hidden))
    result = solve(oracle, method=method, engine="stabilizer", seed=0)
    assert (result.subgroup, result.verified) == (hidden, True)
    assert ("random pairs" in str(result)) == (n > 2)


def redundant(p):
    """f = (x + y + 1, z + c·(x + 1)·y + ..., (x + y)·(x + y + 1)), with a digit that is used
    twice."""
    c = QuditCircuit(p, x=1, y=1, z=1, sum=1, last=1, extra=1, work=1)
    x, y, z, total, last, extra, work = (c[name] for name in c.registers)
    add = gates.SumGate(p)
    for source in (x, y):
        c.append(add, source, total)
    c.append(add, total, work)
    c.append(gates.ShiftGate(p), total)
    c.append(gates.ProductGate(p), total, work, extra)
    c.append(gates.ProductGate(p), x, total, last)
    c.append(add, z, last)
    c.append(gates.ProductGate(p, -1), total, x, last)
    c.append(gates.MultiplyGate(p, -1), last)
    return c


@pytest.mark.parametrize("p", [2, 3, 5])
def test_the_outputs_are_the_circuits_own(p):
    group = WeylHeisenbergGroup(p, 1)
    circuit = redundant(p)
    circuit.append(gates.SumGate(p), circuit["x"], circuit["work"])
    oracle = Oracle.from_circuit(group, circuit)
    for x, y, z in product(range(p), repeat=3):
        expected = x + y + 1, -z, (x + y) * (x + y + 1), 2 * x + y
        assert oracle([x, y, z]) == tuple(digit % p for digit in expected)


@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 1)])
def test_both_engines_give_a_quadratic_circuit_the_law_of_its_subgroup(p, n):
    """One more output, which is a product of the others, tells nothing more."""
    group = WeylHeisenbergGroup(p, n)
    hidden = group.subgroup([[1] * 2 * n + [1]])
    written = as_a_user_writes(hidden)
    circuit = QuditCircuit(p, **written.registers, copy=1, more=1)
    circuit.compose(written)
    circuit.append(gates.SumGate(p), circuit["out"][-2], circuit["copy"])
    circuit.append(gates.ProductGate(p), circuit["out"][0], circuit["copy"], circuit["more"])
    mine = qudit_round(Oracle.from_circuit(group, circuit), copies=1)
    law = qudit_round(Oracle.hiding(hidden), copies=1).probabilities()
    assert mine.probabilities() == pytest.approx(law)
    for engine in ("aer", "stabilizer"):
        shots = np.hstack([*mine.sample(1500, engine, 0).values()])
        assert set(map(tuple, shots.tolist())) == law.keys()


@pytest.mark.parametrize(("p", "engine"), [(2, "aer"), (3, "stabilizer"), (101, "auto")])
def test_a_circuit_on_a_group_of_class_2(p, engine):
    """H is the line of the first generator. Its cosets keep b, c, and z less what a·b and a·c
    add."""
    group = Class2Group(p, Class2Group.free(3, 3).forms)
    c = QuditCircuit(p, v=3, z=3, out=5)
    c.append(gates.SumGate(p), c["v"][1:] + c["z"], c["out"])
    for i in (1, 2):
        c.append(gates.ProductGate(p, -1), c["v"][0], c["v"][i], c["out"][1 + i])
    result = solve(Oracle.from_circuit(group, c), engine=engine, seed=0)
    assert result.subgroup == group.subgroup([[1, 0, 0, 0, 0, 0]])


@pytest.mark.parametrize("p", [3, 1009])
def test_a_quadratic_circuit_that_hides_nothing_is_refused(p):
    group = WeylHeisenbergGroup(p, 1)
    c = QuditCircuit(p, x=1, y=1, z=1, out=2)
    c.append(gates.SumGate(p), c["y"] + c["z"], c["out"])
    c.append(gates.ProductGate(p), c["x"], c["y"], c["out"][1])
    with pytest.raises(InputError, match="hides no subgroup"):
        solve(Oracle.from_circuit(group, c), seed=0)
    c.append(gates.ProductGate(p), c["x"], c["y"], c["z"])
    with pytest.raises(InputError, match="leave its input as it is, but changes z"):
        Oracle.from_circuit(group, c)


@pytest.mark.parametrize("p", [3, 17])
def test_the_gate_of_a_quadratic_oracle_is_its_circuit(p):
    circuit = as_a_user_writes(WeylHeisenbergGroup(p, 1).subgroup([[1, 2, 2]]))
    gate = Oracle.from_circuit(WeylHeisenbergGroup(p, 1), circuit).gate()
    written, opened = circuit.to_qiskit(), gate.definition
    assert opened.num_qubits == written.num_qubits
    steps = [
        [(s.name, [c.find_bit(q).index for q in s.qubits]) for s in c] for c in (opened, written)
    ]
    assert steps[0] == steps[1]


@pytest.mark.parametrize("factor", [1, 16, 5])
def test_the_arithmetic_product_gate_adds_a_product(factor):
    gate = gates.ProductGate(17, factor)
    values = np.random.default_rng(0).integers(17, size=(40, 3))
    bits = (values[:, :, None] >> np.arange(5) & 1).reshape(40, -1).T.astype(bool)
    terms = Terms(np.pad(bits, ((0, gate.num_ancillas), (0, 0))), {})
    terms.apply(gate, range(gate.num_qubits))
    after = terms.bits[:15].T.reshape(-1, 3, 5) @ 2 ** np.arange(5)
    a, b, t = values[terms.sources].T
    assert after.tolist() == np.column_stack([a, b, (t + factor * a * b) % 17]).tolist()
    assert not terms.bits[15:].any()
    assert terms.amplitudes == pytest.approx(np.ones(40))


@pytest.mark.parametrize("p", [2, 3, 1009])
def test_a_forgotten_product_is_refused_in_a_large_group(p):
    """f is then still constant on some subgroup's cosets, but gives two of them one output."""
    group = Class2Group(p, np.pad(Class2Group.free(3, 3).forms, ((0, 0), (0, 15), (0, 15))))
    c = QuditCircuit(p, v=18, z=3, out=20)
    c.append(gates.SumGate(p), c["v"][1:] + c["z"], c["out"])
    c.append(gates.ProductGate(p, -1), c["v"][0], c["v"][1], c["out"][17])
    with pytest.raises(InputError, match="hides no subgroup"):
        solve(Oracle.from_circuit(group, c), seed=0)
    c.append(gates.ProductGate(p, -1), c["v"][0], c["v"][2], c["out"][18])
    assert solve(Oracle.from_circuit(group, c), seed=0).subgroup.order == p


@pytest.mark.parametrize("p", [2, 3])
def test_collisions_are_found_just_where_a_small_function_has_some(p):
    rng, points = np.random.default_rng(0), np.array([*product(range(p), repeat=3)])
    for _ in range(60):
        forms = np.triu(
            rng.integers(p, size=(3, 3, 3)) * (rng.random((3, 3, 3)) < 0.15), int(p == 2)
        )
        outputs = [
            QuadraticDigit(p, 3 + j, np.arange(3), rng.integers(p, size=3), forms[j])
            for j in range(3)
        ]
        f = HidingPolynomial(
            p, 3, np.arange(3), np.arange(0), np.zeros((3, 0), int), tuple(outputs)
        )
        pair = collision(f, np.arange(3))
        assert (pair is None) == (len(np.unique(f(points), axis=0)) == len(points))
        assert pair is None or ((pair[0] != pair[1]).any() and np.array_equal(*f(pair)))
