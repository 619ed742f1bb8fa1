"""Every method finds H, and its outcomes have the law that independent matrices give."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    round_circuit,
    solve,
    solve_cost,
)
from weylhsp_qiskit.gates.weyl_gate import Construction, is_oracle
from weylhsp_qiskit.methods import Quantum, four_copy
from weylhsp_qiskit.methods.table import METHODS
from weylhsp_qiskit.oracles.oracle import ClassicalQueries
from weylhsp_qiskit.simulate import aer
from weylhsp_qiskit.simulate.engines import Simulator
from weylhsp_qiskit.solver import collision_search as classical
from weylhsp_qiskit.solver.abelian_stage import AbelianStage, build_stage
from weylhsp_qiskit.solver.exact_solver import ExactSolver

import reference
from laws import engine_outcomes, follows, whole_circuit_outcomes
from simulation import run_sparse

QUANTUM = ["two-copy", "paper", "held", "one-copy", "four-copy"]
each_engine = pytest.mark.parametrize("engine", ["aer", "stabilizer"])


def instance(p, n, dimension=1):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(dimension, contains_center=False, seed=3)
    return hidden, Oracle.hiding(hidden), reference.members(hidden)


def queries(oracle, engine):
    simulator = Simulator(engine, np.random.default_rng(0))
    return Quantum(
        oracle, simulator, ClassicalQueries(oracle), METHODS["held"], 10**6, lambda _: None
    )


def samples_of(name, oracle, engine, rounds):
    """Solve with an f that confirms nothing, so that all the rounds are run."""
    f, simulator = ClassicalQueries(oracle), Simulator(engine, np.random.default_rng(0))
    solver = ExactSolver(METHODS[name], oracle, simulator, f, rounds, lambda _: None)
    solver._check = lambda: None
    solver.solve()
    assert solver.samples.num_rounds == rounds
    return solver.samples


def counted(*columns):
    return Counter(map(tuple, np.hstack(columns).tolist()))


@pytest.mark.parametrize("p", [2, 3, 5])
@pytest.mark.parametrize("method", [*QUANTUM[1:], "classical"])
@pytest.mark.slow
def test_each_method_finds_every_subgroup(method, p):
    for seed, hidden in enumerate(WeylHeisenbergGroup(p, 1).subgroups()):
        result = solve(Oracle.hiding(hidden), method=method, engine="aer", seed=seed)
        assert (result.subgroup, result.verified, result.complete) == (hidden, True, True)
        assert (result.method, result.engine) == (
            method,
            "none" if method == "classical" else "aer",
        )


@pytest.mark.parametrize("method", [*QUANTUM[1:], "classical"])
def test_each_method_solves_a_python_function(method):
    hidden, oracle, _ = instance(3, 2, 2)
    assert solve(Oracle(hidden.group, oracle), method=method, seed=0).subgroup == hidden


@pytest.mark.parametrize(
    ("method", "p", "n"),
    [
        *product(QUANTUM[1:], [2, 7], [9]),
        *product(["paper", "held", "four-copy"], [1009, 2**61 - 1], [4]),
        ("one-copy", 257, 2),
    ],
)
def test_the_stabilizer_engine_takes_larger_groups(method, p, n):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(n - 1, seed=0)
    result = solve(Oracle.hiding(hidden), method=method, seed=0)
    assert (result.subgroup, result.engine) == (hidden, "stabilizer")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "p", "rate"),
    [
        ("paper", 1009, 4),
        ("held", 1009, 2),
        ("held", 1019, 2.5),
        ("one-copy", 31, 31),
        ("four-copy", 1009, 4),
    ],
)
def test_a_hundred_qudits_take_the_expected_queries(method, p, rate):
    hidden = WeylHeisenbergGroup(p, 100).random_subgroup(50, seed=0)
    result = solve(Oracle.hiding(hidden), method=method, seed=1)
    assert result.subgroup == hidden
    assert result.quantum_queries / 151 == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize(("method", "p"), list(product(QUANTUM[1:], [2, 3, 5])))
@pytest.mark.slow
def test_the_expected_queries_are_the_mean_of_real_solves(method, p):
    hidden = WeylHeisenbergGroup(p, 6).random_subgroup(2, seed=0)
    runs = [
        solve(Oracle.hiding(hidden), method=method, engine="stabilizer", seed=seed)
        for seed in range(12)
    ]
    mean = np.mean([run.quantum_queries for run in runs])
    assert solve_cost(hidden, method=method).expected_queries == pytest.approx(mean, rel=0.2)


@pytest.mark.parametrize("method", QUANTUM)
def test_every_copy_that_aer_prepares_is_a_counted_query(method, monkeypatch):
    shots, simulate = [], aer.AerSampling.simulate

    def counting(self, stage, kept):
        shots.append(len(self.shots) * sum(is_oracle(gate) for gate, _ in stage.gates))
        return simulate(self, stage, kept)

    monkeypatch.setattr(aer.AerSampling, "simulate", counting)
    result = solve(instance(3, 2)[1], method=method, engine="aer", seed=0)
    assert result.quantum_queries == sum(shots)


@pytest.mark.parametrize(("method", "most"), [("paper", 2), ("held", 3), ("four-copy", 4)])
def test_no_more_copies_exist_at_once_than_the_cost_states(method, most, monkeypatch):
    """A copy that is never combined need not wait."""
    hidden, prepare, combine = (
        WeylHeisenbergGroup(7, 8).subgroup(),
        Quantum.prepare,
        Quantum.combine,
    )
    made, held = [], Counter()

    def preparing(self, circuit):
        made.append(prepare(self, circuit))
        return made[-1]

    def combining(self, circuit, *copies):
        held.update(later for copy in copies for later in range(made.index(copy) + 1, len(made)))
        return combine(self, circuit, *copies)

    monkeypatch.setattr(Quantum, "prepare", preparing)
    monkeypatch.setattr(Quantum, "combine", combining)
    solve(Oracle.hiding(hidden), method=method, seed=0)
    assert 1 + max(held.values()) == most == solve_cost(hidden, method=method).copies_held


@each_engine
@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 1), (5, 1)])
@pytest.mark.parametrize("method", ["paper", "held"])
@pytest.mark.slow
def test_the_rows_have_the_papers_law(method, p, n, engine):
    """Given its α, a pair's row is that of U_α and U_CG as matrices, for any labels with that α."""
    _, oracle, members = instance(p, n)
    samples = samples_of(method, oracle, engine, 300 if engine == "aer" else 1000)
    seen = counted(samples.alphas[:, None], samples.rows)
    shares, law = Counter(samples.alphas.tolist()), {}
    for alpha, times in shares.items():
        k = -alpha * alpha % p
        whole = reference.round_law(
            p,
            n,
            members,
            lambda a, b, alpha=alpha: next(
                r for r in (alpha, *range(p)) if (r * r * b + a) % p == 0
            ),
        )
        given = {rows[0]: w for (*labels, rows), w in whole.items() if labels == [k, 1]}
        law |= {(alpha, *row): w * p * p * times / len(samples.rows) for row, w in given.items()}
    assert follows(seen, law)
    assert (0 in shares) == (method == "held")


@each_engine
@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 1), (5, 1)])
def test_one_copy_has_the_law_of_abelian_fourier_sampling(p, n, engine):
    _, oracle, members = instance(p, n)
    found = engine_outcomes(engine, round_circuit(oracle, method="one-copy"), p, 2000)
    assert follows(
        counted(found["row1"], found["col1"], found["k1"]), reference.one_copy_law(p, n, members)
    )


@each_engine
@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 1), pytest.param(5, 1, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_four_copies_have_the_law_of_their_overlaps(p, n, engine):
    _, oracle, members = instance(p, n)
    samples = samples_of("four-copy", oracle, engine, 120)
    assert follows(Counter(samples.labels.ravel().tolist()), dict.fromkeys(range(p), 1 / p))
    labels = four_copy.typical_labels(p)
    law = reference.four_copy_law(p, n, members, labels, four_copy.powers_for(labels, p))
    assert len(law) == p ** (2 * n - 1)
    assert follows(counted(samples.rows[:, :-1]), law)


@each_engine
@pytest.mark.parametrize(
    ("p", "powers"), [(3, [1, 2, 1, 1]), pytest.param(5, [1, 2, 3, 3], marks=pytest.mark.slow)]
)
def test_an_engine_follows_powers_that_do_not_cancel(p, powers, engine, monkeypatch):
    """The engines execute the circuit, so the law changes with it."""
    _, oracle, members = instance(p, 1)
    monkeypatch.setattr(four_copy, "powers_for", lambda *_: powers)
    quantum, seen, labels = queries(oracle, engine), Counter(), [1, 1, 2, 1]
    pool, circuit = (
        {k: [] for k in range(p)},
        four_copy.control_circuit(oracle.group, labels),
    )
    while seen.total() < (40 if engine == "aer" else 400):
        copy = quantum.prepare(four_copy.copy_circuit(oracle.group))
        pool[copy["k"][0]].append(copy)
        if len(pool[1]) >= 3 and pool[2]:
            seen[tuple(quantum.combine(circuit, *(pool[k].pop() for k in labels))["row"])] += 1
    law = reference.four_copy_law(p, 1, members, labels, powers)
    assert follows(seen, law)
    assert not follows(seen, reference.four_copy_law(p, 1, members, [0] * 4, [1] * 4))


def test_the_whole_four_copy_circuit_on_another_simulator():
    hidden = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
    circuit = round_circuit(Oracle.hiding(hidden), method="four-copy", labels=[1, 0, 0, 1])
    counts = run_sparse(circuit, 2000)
    rows = Counter(
        {(int(key[1]), int(key[0])): c for key, c in counts.items() if key[2:] == "1001"}
    )
    assert rows.total() > 80
    assert follows(
        rows, reference.four_copy_law(2, 1, reference.members(hidden), [1, 0, 0, 1], [1] * 4)
    )


@pytest.mark.parametrize(("p", "share"), [(2, 0.5), (3, 1 / 3), (5, 0.68), (7, 0.763)])
def test_powers_are_found_exactly_where_there_are_some(p, share):
    powers, solved = np.array(list(product(range(1, p), repeat=4))), 0
    for labels in product(range(p), repeat=4):
        fitting = powers[((powers @ labels) % p == 0) & ((powers**2 @ labels) % p == 0)].tolist()
        found = four_copy.powers_for(labels, p)
        assert found in fitting if fitting else found is None
        solved += bool(fitting)
    assert solved / p**4 == pytest.approx(share, abs=1e-3)
    assert four_copy.rows_per_round(p) == pytest.approx(share, abs=4e-3)


@each_engine
@pytest.mark.parametrize(
    ("p", "n", "dimension"), [(2, 2, 2), (3, 2, 2), (3, 2, 1), (5, 1, 1), (17, 1, 1)]
)
def test_the_abelian_stage_has_the_law_of_its_group(p, n, dimension, engine):
    hidden, oracle, members = instance(p, n, dimension)
    if p < 17:
        found = engine_outcomes(engine, abelian_stage_circuit(oracle, hidden.projection), p, 300)
    else:
        stage = AbelianStage.of(hidden.group, hidden.projection)
        found = build_stage(oracle, stage, Construction("dense")).sample(1, engine, seed=0)
    assert follows(
        counted(found["chi"], found["tau"]),
        reference.stage_law(p, n, members, hidden.projection.tolist()),
    )


@pytest.mark.parametrize(("p", "n"), [(3, 1), (5, 1), (3, 2)])
def test_the_whole_abelian_stage_on_a_plain_simulator(p, n):
    hidden, oracle, members = instance(p, n, n)
    found = whole_circuit_outcomes(abelian_stage_circuit(oracle, hidden.projection), p, 500)
    assert follows(
        counted(found["chi"], found["tau"]),
        reference.stage_law(p, n, members, hidden.projection.tolist()),
    )


def test_a_classical_answer_states_its_risk():
    group = WeylHeisenbergGroup(3, 2)
    small, full = (solve(instance(3, 2, d)[1], method="classical", seed=0) for d in (1, 2))
    assert (small.risk, full.risk, small.quantum_queries) == (1e-6, 0, 0)
    assert "Complete at a risk of 1e-06" in str(small)
    assert "Complete for certain" in str(full)
    assert small.classical_queries < group.order / 3


@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 2)])
def test_the_classical_risk_is_a_bound_that_is_not_idle(p, n, monkeypatch):
    monkeypatch.setattr(classical, "RISK", 0.5)
    hidden, oracle, _ = instance(p, n)
    found = [solve(oracle, method="classical", seed=seed).subgroup for seed in range(300)]
    assert all(subgroup <= hidden for subgroup in found)
    assert 0.02 < np.mean([subgroup != hidden for subgroup in found]) < 0.5 / (2 * n + 1) + 0.05


def test_a_classical_search_stops_at_its_limit():
    result = solve(instance(3, 4)[1], method="classical", max_rounds=30, seed=0)
    assert (result.subgroup, result.classical_queries) == (None, 32)
    assert result.reason == "30 random queries do not rule out a larger subgroup"


def test_collisions_of_a_function_that_hides_nothing_are_refused(monkeypatch):
    monkeypatch.setattr("weylhsp_qiskit.oracles.from_function.require_hiding", lambda *_: None)
    oracle = Oracle(WeylHeisenbergGroup(3, 1), lambda g: g.z == 0 and g.x == g.y == (0,))
    with pytest.raises(InputError, match="f hides no subgroup"):
        solve(oracle, method="classical", seed=0)


@pytest.mark.parametrize(
    ("p", "n", "options", "error", "message"),
    [
        (3, 1, {"method": "three-copy"}, InputError, "method must be one of 'two-copy', 'paper'"),
        (1009, 5, {"method": "classical"}, LimitError, "queries, not 1,027,243,729"),
        (2**31 - 1, 1, {"method": "one-copy"}, LimitError, "rounds, not 2,147,483,647"),
        (2, 8, {"method": "four-copy", "engine": "aer"}, LimitError, "needs 32 qubits"),
    ],
)
def test_what_a_method_cannot_do_is_refused_at_once(p, n, options, error, message):
    with pytest.raises(error, match=message):
        solve(Oracle.hiding(WeylHeisenbergGroup(p, n).subgroup()), **options)
