"""A user's Round without noise, and what a generator may do beyond yielding rows."""

import numpy as np
import pytest
from own_rounds import CHOOSING, PAIRS, THREE, my_pairs, rows_of_pairs

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    cost,
    export,
    gates,
    methods,
    qudit_round,
    round_circuit,
    solve,
    solve_cost,
    subgroup_from_rows,
)
from weylhsp_qiskit.methods import Round, one_copy, pairs, paper, two_copy
from weylhsp_qiskit.qudits import QuditCircuit

from three_copies import three_copies

G = WeylHeisenbergGroup(3, 1)
H = G.subgroup([[1, 2, 2]])
F = Oracle.hiding(H)


@pytest.mark.parametrize("method", [THREE, PAIRS, CHOOSING], ids=repr)
@pytest.mark.parametrize(("p", "engine"), [(2, "stabilizer"), (3, "aer"), (5, "stabilizer")])
def test_a_round_finds_subgroups_of_every_kind(method, p, engine):
    for seed, hidden in enumerate([*WeylHeisenbergGroup(p, 1).subgroups()][:: p - 1]):
        result = solve(Oracle.hiding(hidden), method=method, engine=engine, seed=seed)
        assert (result.subgroup, result.complete, result.method) == (hidden, True, method.name)


def test_a_round_runs_at_a_large_size_and_counts_shots_against_its_budget():
    hidden = WeylHeisenbergGroup(31, 12).random_subgroup(5, seed=0)
    assert solve(Oracle.hiding(hidden), method=THREE, seed=0).subgroup == hidden
    short = solve(Oracle.hiding(hidden), method=THREE, seed=0, max_rounds=70)
    assert (short.subgroup, short.quantum_queries) == (None, 210)
    assert short.samples.labels.shape == (70, 3)


@pytest.mark.parametrize("module", [pairs, one_copy, two_copy])
def test_a_built_in_round_is_a_round_that_can_be_taken_apart(module):
    hidden = WeylHeisenbergGroup(5, 2).random_subgroup(1, seed=1)
    oracle = Oracle.hiding(hidden)
    assert solve(oracle, method=module.ROUND, seed=0).method == module.ROUND.name
    again = Round(module.ROUND.circuit, module.ROUND.rows, name="again")
    assert solve(oracle, method=again, engine="stabilizer", seed=0).subgroup == hidden


def test_a_generator_can_build_on_a_round():
    def doubled(quantum):
        for row in THREE(quantum):
            yield 2 * row

    assert solve(F, method=doubled, seed=0).subgroup == H
    assert solve_cost(H, method=doubled).copies_held == 3


def test_pairs_written_again_has_the_built_in_law_and_cost():
    mine, built_in = (qudit_round(F, method=method) for method in (PAIRS, "pairs"))
    assert cost(mine) == cost(built_in)
    order = [1, 2, 0, 4, 5, 3]
    law = {tuple(key[i] for i in order): chance for key, chance in mine.probabilities().items()}
    assert law == pytest.approx(built_in.probabilities())
    assert b"method of your own" in export(round_circuit(F, method=PAIRS))


def with_its_oracle(group):
    return my_pairs(group).with_oracle(F)


@pytest.mark.parametrize(
    ("circuit", "rows", "message"),
    [
        (lambda _: None, rows_of_pairs, "circuit of '<lambda>' must be of type QuditCircuit"),
        (lambda _: QuditCircuit(3, x=1), rows_of_pairs, "must query f and measure"),
        (
            lambda _: my_pairs(WeylHeisenbergGroup(3, 2)),
            rows_of_pairs,
            "n = 1, not p = 3 and n = 2",
        ),
        (with_its_oracle, rows_of_pairs, "must have no oracle of its own"),
        (my_pairs, lambda *_: 1, "must return a list of rows, not 1"),
        (
            my_pairs,
            lambda *_: [1, 2, 0],
            "each entry of the list .* list of 3 or 2 integers, not 1",
        ),
        (my_pairs, lambda *_: [[1, 2, 0], [1, 2]], "3 integers, as the first is"),
        (my_pairs, lambda *_: [[1, 2, 0.5]], "integer"),
        (my_pairs, lambda *_: None, "yielded no row"),
    ],
)
def test_a_faulty_round_is_refused_by_name(circuit, rows, message):
    with pytest.raises(InputError, match=message):
        solve(F, method=Round(circuit, rows), engine="stabilizer", seed=0)


def test_a_round_with_a_wrong_row_gets_no_answer():
    wrong = Round(
        my_pairs, lambda group, shot: [[b, a, c] for a, b, c in rows_of_pairs(group, shot)]
    )
    result = solve(F, method=wrong, engine="stabilizer", seed=0)
    assert result.subgroup is None
    assert "is wrong" in result.reason
    with pytest.raises(InputError, match="must find H to have a cost"):
        solve_cost(H, method=wrong)
    with pytest.raises(InputError, match="a built-in method's"):
        Round(my_pairs, rows_of_pairs, name="pairs")


@pytest.mark.parametrize("p", [2, 3])
def test_a_rounds_cost_is_that_of_the_shots_that_a_solve_took(p):
    hidden = WeylHeisenbergGroup(p, 2).random_subgroup(1, seed=0)
    oracle = Oracle.hiding(hidden)
    result = solve(oracle, method=THREE, engine="stabilizer", seed=0)
    total, one = solve_cost(hidden, method=THREE), cost(round_circuit(oracle, method=THREE))
    assert (total.expected_queries, total.qubits) == (result.quantum_queries, one.qubits)
    # For p = 2 the abelian stage comes on top.
    assert (total.cx > one.cx * result.samples.num_rounds) == (p == 2)
    assert total.cx >= one.cx * result.samples.num_rounds


def test_a_choice_costs_only_the_branch_that_was_taken():
    total = solve_cost(H, method=CHOOSING)
    labels = solve(F, method=CHOOSING, engine="stabilizer", seed=0).samples.labels
    fitting = sum(methods.pair_alpha(k, l, 3) != 0 for k, l in labels.tolist())
    one_sum = cost(gates.SumGate(3)).cx
    without = cost(round_circuit(F, method=PAIRS)).cx - one_sum
    assert total.cx == len(labels) * without + fitting * one_sum


def wrapped(module):
    def mine(quantum):
        yield from module.rows(quantum)

    return mine


def test_a_generator_costs_about_what_the_formula_for_the_same_method_gives():
    hidden = WeylHeisenbergGroup(5, 12).random_subgroup(4, seed=0)
    ran, formula = (solve_cost(hidden, method=m) for m in (wrapped(methods.held), "held"))
    for_a_query = [total.cx / total.expected_queries for total in (ran, formula)]
    assert for_a_query[0] == pytest.approx(for_a_query[1], 0.02)
    ran, formula = (solve_cost(hidden, method=m) for m in (wrapped(paper), "paper"))
    widths = [(c.copies_held, c.qubits, c.qubits_with_reset) for c in (ran, formula)]
    assert widths[0] == widths[1]
    assert solve_cost(hidden, method=three_copies).copies_held == 3


def test_a_method_may_ask_f_and_yield_its_answer():
    asked = []

    def by_f_alone(quantum):
        elements = list(np.ndindex(3, 3, 3))
        quantum.rng.shuffle(elements)
        asked.append(elements)
        identity = quantum.f([0, 0, 0])
        yield G.subgroup([[0, 1, 0]])
        yield G.subgroup([g for g in elements if quantum.f(g) == identity])

    results = [solve(F, method=by_f_alone, seed=seed) for seed in (1, 1, 2)]
    assert {(r.subgroup, r.quantum_queries, r.classical_queries) for r in results} == {(H, 0, 32)}
    assert asked[0] == asked[1] != asked[2]


@pytest.mark.parametrize(
    ("answer", "reason"), [([], "lacks"), ([[0, 1, 0]], "f is not constant on the last")]
)
def test_a_wrong_answer_is_undetermined(answer, reason):
    def guess(quantum):
        yield quantum.group.subgroup(answer)

    result = solve(F, method=guess, seed=0)
    assert result.subgroup is None
    assert reason in result.reason


def test_an_answer_in_another_group_is_refused():
    with pytest.raises(InputError, match="must be a subgroup of"):
        solve(F, method=lambda _: iter([WeylHeisenbergGroup(5, 1).subgroup()]))


def test_a_method_sees_what_its_rows_have_left():
    sizes = []

    def watching(quantum):
        rows = []
        for row in paper.rows(quantum):
            left = quantum.null_space
            assert not (np.reshape(rows, (-1, 7)) @ left.T % 101).any()
            sizes.append(len(left))
            rows.append(row)
            yield row

    solve(
        Oracle.hiding(WeylHeisenbergGroup(101, 3).random_subgroup(2, seed=0)),
        method=watching,
        seed=0,
    )
    assert sizes == [7, 6, 5, 4, 3]


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
def test_clebsch_gordan_transforms_can_be_chained(engine):
    """Two labels that do not cancel leave one column, whose label is their sum."""

    def chained(quantum):
        group = quantum.group
        copy = paper.copy_circuit(group)
        while True:
            held = quantum.prepare(copy)
            k = held["k"][0]
            while k and (other := quantum.prepare(copy))["k"][0]:
                l = other["k"][0]
                both = QuditCircuit(group.p, u=1, v=1)
                both.append(gates.ClebschGordanGate(group, k, l), both["u"], both["v"])
                both.measure(both["u"], "difference")
                k = (k + l) % group.p
                if not k:
                    both.measure(both["v"], "w")
                found = quantum.combine(both, held, other, keep=True)
                if not k:
                    was_chained.append(held.keys() == {"difference"})
                    yield [*found["w"], *found["difference"]]
                held = found

    was_chained = []
    for seed in range(12):
        assert solve(F, method=chained, engine=engine, seed=seed).subgroup == H
    assert any(was_chained)


@pytest.mark.parametrize(
    ("p", "n", "d"), [(3, 1, 1), (2, 3, 2), (5, 2, 1), (3, 10, 5), (1009, 2, 2)]
)
def test_plainly_noisy_rows_are_refused_and_right_ones_are_not(p, n, d):
    group = WeylHeisenbergGroup(p, n)
    for seed in range(3):
        hidden = group.random_subgroup(d, seed=seed)
        circuit = qudit_round(Oracle.hiding(hidden), construction="dense" if p < 9 else "auto")
        shots = circuit.sample(400, "stabilizer", seed) if p < 9 else None
        rng = np.random.default_rng(seed)
        if shots:
            each = ({name: digits[i] for name, digits in shots.items()} for i in range(400))
            rows = np.array([row for shot in each for row in two_copy.ROUND.rows(group, shot)])
        else:
            basis = solve(Oracle.hiding(hidden), seed=seed).samples.rows
            rows = rng.integers(p, size=(200, len(basis))) @ basis % p
        assert np.array_equal(subgroup_from_rows(group, rows).projection, hidden.projection)
        is_wrong = rng.random(len(rows)) < 0.07
        rows[is_wrong] = rng.integers(p, size=rows[is_wrong].shape)
        with pytest.raises(InputError, match="decode_rows takes noisy rows"):
            subgroup_from_rows(group, rows)
