"""The shortcuts that large instances take keep the law of the slower ways."""

from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, gates, solve
from weylhsp_qiskit.groups.field.arithmetic import binary_row_reduce
from weylhsp_qiskit.methods import held, pairs, paper
from weylhsp_qiskit.methods.outcomes.experiment import measure_last, on_copies, prepare_coset
from weylhsp_qiskit.methods.outcomes.zero_outcome import with_zero_outcome_noted
from weylhsp_qiskit.qudits import QuditCircuit
from weylhsp_qiskit.simulate import ahead, references
from weylhsp_qiskit.simulate.engines import Simulator


def simulator(seed=0):
    return Simulator("stabilizer", np.random.default_rng(seed))


def assert_law(lines, law):
    counts = Counter(map(tuple, np.asarray(lines).tolist()))
    assert counts.keys() <= law.keys()
    expected = len(lines) * np.array([*law.values()])
    terms = (np.array([counts[key] for key in law]) - expected) ** 2 / expected
    assert terms.sum() < len(law) + 6 * np.sqrt(2 * len(law))


def test_pairs_without_references_have_the_exact_law():
    small, large = (list(WeylHeisenbergGroup(2, n).subgroups()) for n in (1, 2))
    for subgroup in small + large[::5]:
        circuit = pairs.static_round(subgroup.group).with_oracle(Oracle.hiding(subgroup))
        tape = with_zero_outcome_noted(circuit.tape)
        assert tape.may_give_zeros
        lines = np.hstack([*simulator().load(tape).sample(3000).values()])
        assert_law(lines, circuit.probabilities())


def test_pairs_without_references_give_the_same_outcomes_on_more_qubits():
    """For given labels the outcomes are uniform on an affine space, which these shots span."""
    group = WeylHeisenbergGroup(2, 6)
    for seed in range(10):
        oracle = Oracle.hiding(group.random_subgroup(2 + seed % 5, seed=seed))
        tape = pairs.static_round(group).with_oracle(oracle).tape
        quick, slow = (
            simulator().load(t).sample(300) for t in (with_zero_outcome_noted(tape), tape)
        )
        for labels in np.ndindex(2, 2):
            parts = [
                np.hstack([*shots.values()])[
                    (shots["k"][:, 0] == labels[0]) & (shots["l"][:, 0] == labels[1])
                ]
                for shots in (quick, slow)
            ]
            ranks = {
                len(binary_row_reduce(part ^ part[:1])[1]) for part in (*parts, np.vstack(parts))
            }
            assert len(ranks) == 1


def test_the_proof_for_pairs_is_not_taken_for_other_sums_or_two_oracles():
    group = WeylHeisenbergGroup(2, 2)
    oracle, other = (Oracle.hiding(group.random_subgroup(d, seed=0)) for d in (2, 1))
    circuit = on_copies(group, 2)
    (x1, y1, z1), (x2, y2, z2) = (prepare_coset(circuit, copy) for copy in (1, 2))
    circuit.append(gates.SumGate(2), x1, y2)
    circuit.append(gates.FourierGate(2), x1, y1, z1, x2, z2)
    measure_last(circuit, 2)
    assert not with_zero_outcome_noted(circuit.with_oracle(oracle).tape).may_give_zeros
    first, second = (pairs.static_round(group).with_oracle(f).tape for f in (oracle, other))
    mixed = replace(first, steps=first.steps[:2] + second.steps[2:])
    assert not with_zero_outcome_noted(mixed).may_give_zeros


@pytest.mark.parametrize("p", [2, 3])
def test_copies_from_a_batch_combine_with_the_exact_law(p):
    group = WeylHeisenbergGroup(p, 1)
    oracle = Oracle.hiding(group.subgroup([[1, 1, 0] if p > 2 else [1, 0, 1]]))
    copy, columns = held.copy_circuit(group), held.column_circuit(group, 1)
    whole = QuditCircuit(p, a=3, b=3)
    whole.compose(copy, whole["a"])
    whole.compose(copy, whole["b"], k="l", row="second")
    whole.compose(columns, whole["a"][1], whole["b"][1])
    engine = simulator()
    shots = islice(ahead.shots_ahead(engine, copy.with_oracle(oracle).tape), 1200)
    lines = [
        np.hstack([one, two, engine.run_once(columns.tape, [left, right], False)[0]])[0]
        for (one, left), (two, right) in zip(shots, shots, strict=True)
    ]
    assert_law(lines, whole.with_oracle(oracle).probabilities())


def test_remembered_references_measure_what_stim_does(monkeypatch):
    oracle = Oracle.hiding(WeylHeisenbergGroup(2, 5).random_subgroup(4, seed=0))

    def rows():
        found = (
            solve(oracle, method=m, engine="stabilizer", seed=1) for m in ("four-copy", "paper")
        )
        return [result.samples.rows.tolist() for result in found]

    first = rows()
    assert rows() == first
    monkeypatch.setattr(references, "_outcome_after", lambda history: [])
    assert rows() == first


def test_a_long_chain_of_references_does_not_recurse():
    reference = references.Reference([], 1)
    for _ in range(1501):
        reference = references.Reference([reference], 1)
        reference.do(references.stim_gates("X", np.array([0])))
    assert reference.reset(np.array([0])).tolist() == [True]


@pytest.mark.parametrize("p", [2, 3])
def test_only_the_shots_that_are_used_count_and_a_circuit_may_grow(p):
    group = WeylHeisenbergGroup(p, 32)
    subgroup = group.random_subgroup(3, seed=0)

    def method(quantum):
        circuit = paper.copy_circuit(group)
        for count in range(1, 6):
            assert [*quantum.prepare(circuit)] == ["k", "row"]
            assert quantum.queries == count
        circuit.measure(circuit["y"], "column")
        assert [*quantum.prepare(circuit)] == ["k", "row", "column"]
        yield from held.rows(quantum)

    assert solve(Oracle.hiding(subgroup), method=method, seed=0).subgroup == subgroup


def test_joined_registers_have_the_places_of_their_digits():
    circuit = QuditCircuit(3, a=2, b=3)
    a, b = circuit["a"], circuit["b"]
    for digits in (b + a, a + b[:2], a[::-1] + b):
        assert circuit._places(digits).tolist() == circuit._places([*digits]).tolist()
