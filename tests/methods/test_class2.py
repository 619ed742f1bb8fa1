"""Groups of class 2, against products that are written here."""

import pickle
from functools import cache
from itertools import product

import galois
import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from weylhsp_qiskit import (
    Class2Group,
    ExtraspecialGroup,
    InputError,
    LimitError,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    cost,
    export,
    round_circuit,
    solve,
    solve_cost,
)
from weylhsp_qiskit.methods import class2

from simulation import basis_index

D4, Q8 = WeylHeisenbergGroup(2, 1), ExtraspecialGroup(2, 1, "-")
X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def free_product(g, h):
    """Collect the word a^g₁ b^g₂ c^g₃ · a^h₁ b^h₂ c^h₃. Each exchange leaves a commutator."""
    exchanges = [g[1] * h[0], g[2] * h[0], g[2] * h[1]]
    return (g + h + np.array([0 * g[0]] * 3 + exchanges)) % 3


def by_matrices(*scales):
    """D₄ is made by X and Z, and Q₈ by iX and iZ. A word is (-1)^z·X^x·Z^y."""

    def table(scale):
        power = np.linalg.matrix_power
        words = list(product(range(2), repeat=3))
        matrices = [(-1) ** z * power(scale * X, x) @ power(scale * Z, y) for x, y, z in words]
        found = np.zeros((2,) * 6 + (3,), dtype=int)
        for (g, a), (h, b) in product(zip(words, matrices, strict=True), repeat=2):
            found[g + h] = next(
                w for w, m in zip(words, matrices, strict=True) if np.allclose(m, a @ b)
            )
        return found

    def multiply(g, h):
        result = np.zeros_like(g + h)
        for scale, places in zip(scales, ([0, 1, 4], [2, 3, 5]), strict=True):
            result[places] = np.moveaxis(table(scale)[(*g[places], *h[places])], -1, 0)
        return result

    return multiply


def over_gf9(g, h):
    gf = galois.GF(9, compile="python-calculate")
    times = np.array(gf.elements[:, None] * gf.elements)
    twist = times[h[0] + 3 * h[1], g[2] + 3 * g[3]]
    return (g + h + np.array([0 * twist] * 4 + [twist % 3, twist // 3])) % 3


@cache
def case(name):
    """Return the group, its elements, and the table of the independent product."""
    group, multiply = {
        "free": (lambda: Class2Group.free(3, 3), free_product),
        "D4xD4": (lambda: Class2Group.product(D4, D4), by_matrices(1, 1)),
        "Q8xD4": (lambda: quaternions_by_words(), by_matrices(1j, 1)),
        "GF(9)": (lambda: Class2Group.heisenberg(9, 1), over_gf9),
    }[name]
    group = group()
    p = group.p
    elements = np.array(list(product(range(p), repeat=6)))[:, ::-1]
    left, right = np.broadcast_arrays(elements.T[:, :, None], elements.T[:, None, :])
    return group, elements, np.tensordot(p ** np.arange(6), multiply(left, right), 1)


def quaternions_by_words():
    """Both generators square to -1, and exchanging them gives -1."""
    return Class2Group.product(Class2Group(2, [[[1, 0], [1, 1]]]), D4)


def closure(table, members):
    while len(larger := np.unique(table[np.ix_(members, members)])) > len(members):
        members = larger
    return members


def all_subgroups(table, p):
    """In a p-group, each subgroup has a normal one of index p."""
    inverse, level, found = table.argmin(axis=1), {(0,)}, []
    while level:
        found += sorted(level)
        above = set()
        for members in map(np.array, level):
            is_member = np.isin(np.arange(len(table)), members)
            conjugates = table[table[:, members], inverse[:, None]]
            is_open = is_member[conjugates].all(axis=1) & ~is_member
            for g in np.flatnonzero(is_open):
                if is_open[g]:
                    cosets = [members]
                    for _ in range(p):
                        cosets.append(table[g, cosets[-1]])
                    if is_member[cosets.pop()].all():
                        larger = np.sort(np.concatenate(cosets))
                        is_open[larger] = False
                        above.add(tuple(larger.tolist()))
        level = above
    return found


@cache
def subgroups_of(name):
    group, _, table = case(name)
    if name != "GF(9)":
        return all_subgroups(table, group.p)
    rng, found = np.random.default_rng(0), {}
    while len(found) < 200:
        found[
            tuple(closure(table, np.unique([0, *rng.integers(729, size=rng.integers(4))])).tolist())
        ] = 1
    return list(found)


def numbers_of(subgroup):
    return tuple(
        sorted(np.array([g.digits for g in subgroup.elements()]) @ subgroup.group.p ** np.arange(6))
    )


COUNTS = {"free": 3955, "D4xD4": 389, "Q8xD4": 189, "GF(9)": 200}


@pytest.mark.parametrize("name", COUNTS)
def test_products_inverses_and_powers_agree_with_the_independent_ones(name):
    group, elements, table = case(name)
    for i, j in np.random.default_rng(0).integers(len(table), size=(100, 2)):
        g, h = group.element(elements[i]), group.element(elements[j])
        assert (g * h).digits == tuple(elements[table[i, j]])
        assert (g * g.inverse(), g**3, g**-2) == (group.identity, g * g * g, (g * g).inverse())


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("part", ["some", "all"])
def test_subgroups_are_found_with_the_right_elements(name, part):
    group, elements, table = case(name)
    listed = subgroups_of(name)
    assert len(listed) == COUNTS[name]
    seen = set()
    for seed, members in enumerate(
        chosen := listed if part == "all" else listed[:: len(listed) // 20]
    ):
        hidden = group.subgroup(elements[list(members)])
        oracle = Oracle.hiding(hidden)
        result = solve(oracle, engine="stabilizer", seed=seed)
        assert (result.subgroup, result.verified, result.complete) == (hidden, True, True)
        assert numbers_of(result.subgroup) == members
        # f must tell apart just the left cosets of the independent product.
        outputs = oracle.function.evaluate(elements) @ group.p ** np.arange(6)
        assert (outputs[table[:, members]] == outputs[:, None]).all()
        assert len(set(outputs)) * len(members) == len(table)
        among = table[np.ix_(members, members)]
        assert hidden.is_abelian == (among == among.T).all()
        seen.add(hidden)
    assert len(seen) == len(chosen)


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("part", ["some", "all"])
def test_a_python_function_is_solved_on_aer_and_classically(name, part):
    group, elements, table = case(name)
    listed = subgroups_of(name)
    for members in listed[:: len(listed) // 8] if part == "all" else [listed[len(listed) // 3]]:
        cosets = dict(
            zip(map(tuple, elements.tolist()), table[:, members].min(axis=1), strict=True)
        )
        oracle = Oracle.from_function(group, lambda g, cosets=cosets: cosets[g.digits])
        for method, engine in (("two-copy", "aer"), ("classical", "none")):
            result = solve(oracle, method=method, seed=0)
            assert (numbers_of(result.subgroup), result.engine) == (members, engine)


def test_the_packages_quaternions_are_a_factor_too():
    group = Class2Group.product(Q8, D4)
    for g, h in product(Q8.elements(), repeat=2):
        a, b, c = (group.element([*e.x, *e.y, 0, 0, e.z, 0]) for e in (g, h, g * h))
        assert a * b == c


@pytest.mark.parametrize(("p", "n"), [(2, 1), (3, 1), (2, 2)])
def test_with_one_form_it_finds_what_the_weyl_heisenberg_group_does(p, n):
    group = Class2Group.heisenberg(p, n)
    for seed, hidden in enumerate([*WeylHeisenbergGroup(p, n).subgroups()][:: n * n]):
        found = solve(
            Oracle.hiding(group.subgroup(hidden.generator_matrix)), engine="stabilizer", seed=seed
        )
        theirs = solve(Oracle.hiding(hidden), engine="stabilizer", seed=seed).subgroup
        assert {g.digits for g in found.subgroup.elements()} == {
            (*x, *y, z) for x, y, z in theirs.elements()
        }


@pytest.mark.parametrize(
    ("p", "length", "m"), [(2, 12, 3), (3, 8, 6), (1009, 20, 4), (2**61 - 1, 6, 2)]
)
@pytest.mark.parametrize("abelian", [False, True])
def test_random_forms_at_larger_sizes(p, length, m, abelian):
    group = Class2Group(p, np.random.default_rng(0).integers(p, size=(m, length, length)))
    hidden = group.random_subgroup(2, abelian=abelian, seed=1)
    assert hidden.is_abelian == abelian
    first, second = hidden.generators[:2]
    assert first * second in hidden
    assert group.subgroup([first]) < hidden
    assert solve(Oracle.hiding(hidden), seed=0).subgroup == hidden


def test_a_row_takes_few_more_queries_and_copies_than_there_are_forms():
    group = Class2Group(1009, np.random.default_rng(0).integers(1009, size=(5, 18, 18)))
    hidden = group.random_subgroup(3, abelian=True, seed=0)
    assert (hidden.order, len(hidden.center_part)) == (1009**3, 0)
    result = solve(Oracle.hiding(hidden), seed=0)
    assert result.quantum_queries <= (5 + 3) * len(result.samples.rows)
    total = solve_cost(hidden)
    assert total.expected_queries == result.quantum_queries
    assert 5 + 1 <= total.copies_held <= 5 + 4
    assert 0 < total.oracle_toffolis < total.toffolis


@pytest.mark.parametrize(
    "group", [Class2Group.free(2, 2), Class2Group(3, [[[1]], [[2]]])], ids=repr
)
def test_the_oracles_gates_compute_f(group):
    oracle = Oracle.hiding(group.subgroup([[1] * group.num_digits]))
    circuit = oracle.gate().circuit()
    assert [register.name for register in circuit.qregs] == ["v", "z", "output"]
    for g in [*group.elements()][::3]:
        start = Statevector.from_int(basis_index(group.p, g.digits), 2**circuit.num_qubits)
        after = start.evolve(circuit).probabilities()
        assert after[basis_index(group.p, g.digits + oracle(g))] == pytest.approx(1)
    assert (
        solve(oracle, engine="aer", seed=0).subgroup.order
        == group.subgroup([[1] * group.num_digits]).order
    )


def test_its_circuits_draw_and_export_as_qiskit_circuits():
    group = Class2Group.heisenberg(9, 1)
    oracle = Oracle.hiding(group.random_subgroup(1, seed=0))
    copy = class2.copy_circuit(group).with_oracle(oracle)
    for circuit in (copy, class2.subtracting_circuit(group, 2), class2.last_circuit(group)):
        assert "measure" in str(circuit.draw())
        assert qasm2.loads(export(circuit).decode()).count_ops()["cx"] == cost(circuit).cx
    assert b"p = 3, N = 4, m = 2" in export(oracle)
    result = solve(oracle, engine="stabilizer", seed=0)
    assert "as the samples had no noise" in str(result)
    assert "N=4, m=2" in result._repr_html_() + group._repr_html_() + oracle._repr_html_()
    assert str(result.samples).splitlines()[2].count(" ") > 2
    assert pickle.loads(pickle.dumps(result.subgroup)) == result.subgroup
    assert solve(oracle, engine="stabilizer", max_rounds=3).subgroup is None


F = Oracle.hiding(Class2Group.free(3, 2).subgroup())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: Class2Group(3, [[0, 1], [0, 0]]),
            InputError,
            r"square matrices .* shape \(2, 2\)",
        ),
        (lambda: Class2Group(3, [[[0, 1]]]), InputError, r"shape \(1, 1, 2\)"),
        (lambda: Class2Group(3, [[[0]], [[0, 1], [1, 0]]]), InputError, "of one size"),
        (lambda: Class2Group(3, [[[0.5]]]), InputError, "integer"),
        (lambda: Class2Group(3, np.zeros((17, 2, 2), int)), LimitError, "16 forms.*17"),
        (lambda: Class2Group.free(3, 10**6), LimitError, "16 forms"),
        (lambda: Class2Group.heisenberg(6, 1), InputError, "q must be a prime or its power"),
        (lambda: Class2Group.product(D4, WeylHeisenbergGroup(3, 1)), InputError, "same p"),
        (lambda: Class2Group.product(ExtraspecialGroup(3, 1, "-")), InputError, "exponent p"),
        (lambda: WeylHeisenbergGroup(9, 1), InputError, r"Class2Group.heisenberg\(9, n\)"),
        (lambda: F.group.element([1, 2]), InputError, r"N \+ m = 3 integers"),
        (lambda: solve(F, method="paper"), InputError, "left out or 'classical', not 'paper'"),
        (lambda: round_circuit(F), InputError, "rounds, jobs, devices and noise need"),
        (lambda: abelian_stage_circuit(F, [[1, 0]]), InputError, "not a Class2Group"),
        (lambda: Oracle(F.group, lambda g: g.z), InputError, "hides no subgroup"),
    ],
)
def test_what_does_not_fit_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
