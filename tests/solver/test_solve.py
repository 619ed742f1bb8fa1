import random

import numpy as np
import pytest

from weylhsp_qiskit import InputError, LimitError, Oracle, WeylHeisenbergGroup, solve
from weylhsp_qiskit.gates.weyl_gate import is_oracle
from weylhsp_qiskit.groups.cosets import HidingPolynomial
from weylhsp_qiskit.simulate import aer

import reference


def assert_recovered(subgroup, engine, seed, oracle=None):
    result = solve(oracle or Oracle.hiding(subgroup), engine=engine, seed=seed)
    assert (result.subgroup, result.verified, result.engine) == (subgroup, True, engine)
    return result


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
@pytest.mark.parametrize(("p", "n"), [(2, 1), (3, 1), (5, 1), (2, 2)])
@pytest.mark.slow
def test_every_subgroup(p, n, engine):
    for seed, subgroup in enumerate(WeylHeisenbergGroup(p, n).subgroups()):
        assert_recovered(subgroup, engine, seed)


@pytest.mark.parametrize(("p", "n"), [(3, 2), (3, 3), (5, 2), (7, 2), (13, 1)])
@pytest.mark.slow
def test_random_subgroups_of_every_order_on_aer(p, n):
    group = WeylHeisenbergGroup(p, n)
    for dimension in range(2 * n + 2):
        assert_recovered(group.random_subgroup(dimension, seed=dimension), "aer", dimension)


@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 2), (3, 3), (5, 2), (7, 2), (13, 1)])
@pytest.mark.slow
def test_functions_with_shuffled_labels(p, n):
    group = WeylHeisenbergGroup(p, n)
    for dimension in (1, n, n + 1):
        subgroup = group.random_subgroup(dimension, seed=p + dimension)
        members, labels = reference.members(subgroup), {}
        names = [f"coset {i}" for i in range(group.order // subgroup.order)]
        random.Random(dimension).shuffle(names)
        for g in reference.vectors(p, group.num_digits):
            if g not in labels:
                labels |= dict.fromkeys(reference.coset(p, g, members), names.pop())
        oracle = Oracle.from_function(group, lambda g, table=labels: table[reference.flat(g)])
        assert_recovered(subgroup, "aer", dimension, oracle)


@pytest.mark.parametrize(
    ("p", "n"), [(2, 150), (3, 150), (521, 20), (2**31 - 1, 40), (2**61 - 1, 40), (2**62 - 57, 3)]
)
def test_large_instances(p, n):
    group = WeylHeisenbergGroup(p, n)
    for dimension in (0, n // 2, n, n + 2, 2 * n + 1):
        assert_recovered(group.random_subgroup(dimension, seed=n), "stabilizer", dimension)


@pytest.mark.parametrize(("p", "row_cost"), [(3, 2.25), (5, 2.8), (2**31 - 1, 4)])
@pytest.mark.parametrize("dimension", [25, 50])
@pytest.mark.slow
def test_mean_queries_are_near_the_least_possible(p, row_cost, dimension):
    oracle = Oracle.hiding(WeylHeisenbergGroup(p, 50).random_subgroup(dimension, seed=0))
    mean = np.mean([solve(oracle, seed=seed).quantum_queries for seed in range(20)])
    assert 0.9 < mean / ((101 - dimension) * row_cost) <= 1.15


@pytest.mark.parametrize(("p", "dimension"), [(2, 2), (5, 1), (3, 3)])
def test_query_counts_are_the_true_ones(p, dimension, monkeypatch):
    oracle = Oracle.hiding(WeylHeisenbergGroup(p, 2).random_subgroup(dimension, seed=4))
    used = {"quantum": 0, "classical": 0}
    simulate, evaluate = aer.AerSampling.simulate, HidingPolynomial.__call__

    def counted_copy(self, stage, kept):
        used["quantum"] += len(self.shots) * sum(is_oracle(gate) for gate, _ in stage.gates)
        return simulate(self, stage, kept)

    def counted_evaluation(self, rows):
        used["classical"] += len(rows)
        return evaluate(self, rows)

    monkeypatch.setattr(aer.AerSampling, "simulate", counted_copy)
    monkeypatch.setattr(HidingPolynomial, "__call__", counted_evaluation)
    result = solve(oracle, engine="aer", seed=0)
    assert used == {"quantum": result.quantum_queries, "classical": result.classical_queries}
    assert result.quantum_queries >= result.samples.labels.size > 0


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
@pytest.mark.parametrize("p", [2, 3])
def test_the_same_seed_gives_the_same_run(p, engine):
    oracle = Oracle.hiding(WeylHeisenbergGroup(p, 3).random_subgroup(1, seed=0))
    first, again, other = (solve(oracle, engine=engine, seed=seed) for seed in (5, 5, 6))
    assert first == again
    assert first.samples != other.samples


def test_the_bound_on_rounds_leaves_h_undetermined_and_keeps_the_samples():
    result = solve(Oracle.hiding(WeylHeisenbergGroup(3, 30).subgroup()), seed=0, max_rounds=7)
    assert (result.subgroup, result.verified, result.samples.num_rounds) == (None, False, 7)
    assert "undetermined" in str(result)


def test_auto_takes_aer_for_small_instances_and_functions():
    small, large = WeylHeisenbergGroup(3, 1), WeylHeisenbergGroup(3, 4)
    assert solve(Oracle.hiding(small.subgroup()), seed=0).engine == "stabilizer"
    assert solve(Oracle.hiding(small.subgroup()), method="paper", seed=0).engine == "aer"
    assert solve(Oracle.hiding(large.subgroup()), seed=0).engine == "stabilizer"
    function = Oracle.from_function(large, lambda g: g.x[0])
    assert solve(function, seed=0).engine == "aer"
    with pytest.raises(InputError, match="cannot simulate a Python function"):
        solve(function, engine="stabilizer")


def test_too_large_for_aer_names_qubits_and_memory():
    with pytest.raises(LimitError, match=r"42 qubits and 192 TiB"):
        solve(Oracle.hiding(WeylHeisenbergGroup(3, 10).subgroup()), engine="aer")
