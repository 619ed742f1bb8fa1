"""Oracles that a user writes as circuits, and the pieces for composing them."""

import json
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit

from weylhsp_qiskit import (
    ExtraspecialGroup,
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    digits,
    export,
    gates,
    round_circuit,
    solve,
    subgroup_from_rows,
)
from weylhsp_qiskit.groups.group import element_of, products

import reference
from laws import aer_counts, follows_the_paper, whole_circuit_outcomes
from parts.own_oracles import MINUS_X, QUBIT, QUTRIT, hides_minus_x
from simulation import formula_error


def hides_a_clock():
    """Multiplying by (0, 1, 1) adds 1 to both y and z, so x and z - y are constant on cosets."""
    circuit = QuantumCircuit(10)
    circuit.cx([0, 1, 4, 5], [6, 7, 8, 9])
    circuit.append(gates.SumGate(3, -1), [2, 3, 8, 9])
    return circuit


def test_oracles_written_by_hand_are_solved():
    for circuit, subgroup in (
        (hides_minus_x(), MINUS_X),
        (hides_a_clock(), QUTRIT.subgroup([[0, 1, 1]])),
    ):
        oracle = Oracle.from_circuit(subgroup.group, circuit)
        result = solve(oracle, seed=0)
        assert (result.subgroup, result.verified, result.engine, result.notes) == (
            subgroup,
            True,
            "aer",
            (),
        )
        whole = whole_circuit_outcomes(round_circuit(oracle, dynamic=True), subgroup.group.p, 200)
        assert follows_the_paper(subgroup, whole)


def test_a_wide_output_garbage_in_superposition_and_harmless_phases():
    circuit = QuantumCircuit(300).compose(hides_minus_x())
    circuit.cx(range(4, 298), range(5, 299))
    circuit.h([3, 299])
    circuit.t(1)
    assert solve(Oracle.from_circuit(QUBIT, circuit), seed=0).subgroup == MINUS_X


def spoiled(change):
    circuit = hides_minus_x()
    change(circuit)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (spoiled(lambda c: c.cx(3, 0)), r"changes qubit 0 of \(0 \| 1 \| 0\)"),
        (spoiled(lambda c: c.h(2)), "must leave its input"),
        (spoiled(lambda c: c.z(0)), "phase that spoils the cosets"),
        (spoiled(lambda c: c.ccx(0, 2, 3)), "hides no subgroup"),
        (spoiled(lambda c: c.cry(1, 0, 3)), "equal or orthogonal"),
        (spoiled(lambda c: (c.measure_all(), c.x(3))), "must be unitary, but has 'measure'"),
        (QuantumCircuit(2), "start with the 3 qubits"),
        (spoiled(lambda c: c.reset(3)), "must be unitary, but has 'reset'"),
        (["oracle.qasm"], "must be a QuantumCircuit"),
    ],
)
def test_a_circuit_that_breaks_the_promise_is_refused(circuit, message):
    with pytest.raises(InputError, match=message):
        Oracle.from_circuit(QUBIT, circuit)


@pytest.mark.parametrize(("n", "controls"), [(8, 2), (9, 2), (9, 18), (40, 30), (300, 2)])
def test_a_circuit_that_hides_nothing_is_refused_at_every_size(n, controls):
    circuit = QuantumCircuit(2 * n + 2)
    circuit.mcx(list(range(controls)), 2 * n + 1)
    with pytest.raises(InputError, match="f hides no subgroup"):
        solve(Oracle.from_circuit(WeylHeisenbergGroup(2, n), circuit))


@pytest.mark.parametrize(("p", "n", "kind"), [(2, 9, "+"), (2, 9, "-"), (3, 6, "+"), (3, 6, "-")])
def test_a_large_circuit_that_keeps_the_promise_passes(p, n, kind):
    group = ExtraspecialGroup(p, n, kind)
    hidden = group.random_subgroup(2 * n - 1, seed=0)
    oracle = Oracle.from_circuit(group, Oracle.hiding(hidden).gate())
    assert solve(oracle, method="classical", seed=0).subgroup == hidden


@pytest.mark.parametrize("kind", "+-")
@pytest.mark.parametrize("p", [2, 3, 2**61 - 1])
def test_the_products_of_rows_are_those_of_elements(p, kind):
    group = ExtraspecialGroup(p, 2, kind)
    left, right = np.random.default_rng(0).integers(p, size=(2, 30, 5))
    for g, h, row in zip(left, right, products(group, left, right), strict=True):
        assert element_of(group, g) * element_of(group, h) == element_of(group, row)


EXPORTS = [{"format": name} for name in ("qasm2", "qasm3", "qpy", "braket", "cirq", "ionq")]


@pytest.mark.parametrize("options", [*EXPORTS, {"nested": True}], ids=str)
@pytest.mark.parametrize(("p", "kind"), [(2, "-"), (3, "+")])
def test_an_exported_oracle_is_read_only_on_its_own_group(p, kind, options, tmp_path):
    group, path = ExtraspecialGroup(p, 1, kind), tmp_path / "f"
    hidden = group.subgroup([[1, 0, 0]])
    export(Oracle.hiding(hidden).gate(), path, **options)
    assert solve(Oracle.from_circuit(group, path), seed=0).subgroup == hidden
    other_kind = ExtraspecialGroup(p, 1, "+-".replace(kind, ""))
    for other in (other_kind, WeylHeisenbergGroup(5 - p, 1), ExtraspecialGroup(p, 2, "-")):
        with pytest.raises(InputError, match=rf"is an oracle on {re.escape(repr(group))}, so"):
            Oracle.from_circuit(other, path)


def test_an_exported_oracle_lists_its_registers():
    gate = Oracle.hiding(WeylHeisenbergGroup(5, 2).subgroup()).gate()
    record = json.loads(export(gate).decode().partition("weylhsp_oracle: ")[2].splitlines()[0])
    assert record["qubits"] == {"x": 6, "y": 6, "z": 3, "output": 15, "ancillas": 0}


@pytest.mark.parametrize("p", [2, 3, 5, 17])
def test_shift_clock_and_phases(p):
    c = p - 1
    cases = [
        (gates.ShiftGate(p, c), 1, reference.rho(p, 1, (c, 0, 0))),
        (gates.ClockGate(p, c), 1, reference.rho(p, 1, (0, c, 0))),
        (
            gates.QuadraticPhaseGate(p, c),
            1,
            reference.operator(p, 1, lambda v: [(v, reference.omega(p, c * v[0] ** 2))]),
        ),
        (
            gates.ControlledPhaseGate(p, c),
            2,
            reference.operator(p, 2, lambda v: [(v, reference.omega(p, c * v[0] * v[1]))]),
        ),
    ]
    assert max(formula_error(gate, p, count, matrix) for gate, count, matrix in cases) < 1e-10


def test_digits_to_states_and_back():
    circuit = digits.basis_state(3, QUTRIT.element([2], [0], 1))
    circuit.append(gates.FourierGate(3), [0, 1])
    expected = {(b, 0, 1): reference.omega(3, 2 * b) / 3**0.5 for b in range(3)}
    assert digits.amplitudes(3, circuit) == pytest.approx(expected)
    circuit.measure_all()
    assert digits.from_counts(3, aer_counts(circuit, 100)).keys() == expected.keys()
    with pytest.raises(InputError, match="whole digits of 2 bits"):
        digits.from_counts(3, {"101": 1})


def test_rows_give_their_subgroup():
    for subgroup in QUTRIT.subgroups():
        assert (
            subgroup_from_rows(QUTRIT, solve(Oracle.hiding(subgroup), seed=1).samples) == subgroup
        )
    assert subgroup_from_rows(QUBIT, [[0, 1]], signs=[1]) == MINUS_X
    with pytest.raises(InputError, match="too few"):
        subgroup_from_rows(QUTRIT, np.array([[1, 0, 1]]))


def test_a_truth_table_may_be_a_dict():
    subgroup = QUTRIT.subgroup([[1, 2, 2]])
    f = Oracle.hiding(subgroup)
    for key in (lambda g: g, lambda g: (g.x, g.y, g.z), lambda g: (*g.x, *g.y, g.z)):
        table = {key(g): f(g) for g in QUTRIT.elements()}
        assert solve(Oracle.from_function(QUTRIT, table), seed=0).subgroup == subgroup
    for wrong, message in [
        (table | {(3, 0, 0): 1}, r"\(3, 0, 0\) repeats \(0 \| 0 \| 0\)"),
        (dict([*table.items()][:-1]), r"all 27 elements, but lacks \(2 \| 2 \| 2\)"),
        ({"000": 1}, "each key of f must be"),
    ]:
        with pytest.raises(InputError, match=message):
            Oracle(QUTRIT, wrong)


def test_a_function_of_right_cosets_gets_a_hint_that_works():
    subgroup = QUTRIT.subgroup([[1, 2, 2]])

    def f(g):
        return frozenset(h * g for h in subgroup.elements())

    with pytest.raises(InputError, match="constant on the right cosets"):
        Oracle(QUTRIT, f)
    assert solve(Oracle(QUTRIT, lambda g: f(g.inverse())), seed=0).subgroup == subgroup
    with pytest.raises(InputError, match=r"identity's output$"):
        Oracle(QUTRIT, lambda g: g.x[0] > 0)


def test_ragged_amplitudes_are_named():
    with pytest.raises(InputError, match=r"statevector of qubits, not \[\[1\], \[0, 0\]\]"):
        digits.amplitudes(2, [[1], [0, 0]])
