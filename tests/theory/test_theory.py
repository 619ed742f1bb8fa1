"""Sections 2 to 4, against brute force."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace

from weylhsp_qiskit import InputError, LimitError, Oracle, WeylHeisenbergGroup, theory

import reference
from laws import aer_counts
from reference import flat

GROUPS = [WeylHeisenbergGroup(*size) for size in [(2, 1), (3, 1), (2, 2), (5, 1)]]
each_group = pytest.mark.parametrize("group", GROUPS, ids=repr)


def span(p, basis):
    return {tuple(np.array(c, dtype=int) @ basis % p) for c in reference.vectors(p, len(basis))}


@each_group
def test_center_commutators_and_matrices(group):
    elements = list(group.elements())
    central = {g for g in elements if all(g * h == h * g for h in elements)}
    pairs = list(itertools.product(elements, elements[::7]))
    assert set(theory.center(group).elements()) == central
    assert {theory.commutator(g, h) for g, h in pairs} == central
    for g, h in pairs:
        assert theory.commutator(g, h) * h * g == g * h
        product = theory.matrix_realization(g) @ theory.matrix_realization(h) % group.p
        assert np.array_equal(product, theory.matrix_realization(g * h))
    assert len({theory.matrix_realization(g).tobytes() for g in elements}) == group.order


@each_group
def test_conjugacy_classes(group):
    elements = list(group.elements())
    expected = {frozenset(h.inverse() * g * h for h in elements) for g in elements}
    classes = theory.conjugacy_classes(group)
    assert set(map(frozenset, classes)) == expected
    assert len(classes) == len(expected) == len(list(theory.irreps(group)))


@each_group
def test_complements_normalizers_and_conjugates(group):
    p, n, subgroups = group.p, group.n, list(group.subgroups())
    points = np.array(reference.vectors(p, 2 * n))
    for subgroup in subgroups:
        x, y = np.hsplit(subgroup.projection, 2)
        commuting = ~((points[:, :n] @ y.T - points[:, n:] @ x.T) % p).any(axis=1)
        orthogonal = ~(points @ subgroup.projection.T % p).any(axis=1)
        assert span(p, theory.symplectic_complement(subgroup)) == set(map(tuple, points[commuting]))
        assert span(p, theory.annihilator(subgroup)) == set(map(tuple, points[orthogonal]))
        images = {g: subgroup.conjugate(g) for g in group.elements()}
        assert set(theory.normalizer(subgroup).elements()) == {
            g for g in images if images[g] == subgroup
        }
        orbit = set(images.values())
        assert set(theory.conjugates(subgroup)) == orbit
        assert {k for k in subgroups if theory.are_conjugate(subgroup, k)} == orbit
        assert all(subgroup.conjugate(theory.conjugating_element(subgroup, k)) == k for k in orbit)


@pytest.mark.parametrize(("p", "n"), [(3, 2), (7, 2), (2**61 - 1, 30)])
def test_h0_and_the_conjugating_element(p, n):
    subgroup = WeylHeisenbergGroup(p, n).random_subgroup(n, seed=1)
    h0 = theory.standard_conjugate(subgroup)
    for g in (*h0.generators, h0.generators[0] * h0.generators[1]):
        assert (2 * g.z - sum(a * b for a, b in zip(g.x, g.y, strict=True))) % p == 0
    assert subgroup.conjugate(theory.conjugating_element(subgroup)) == h0 != subgroup


@each_group
def test_irreps_characters_and_projectors(group):
    elements, irreps = list(group.elements()), list(theory.irreps(group))
    table = np.array([[irrep.character(g) for g in elements] for irrep in irreps])
    assert np.allclose(table @ table.conj().T, group.order * np.eye(len(irreps)))
    for irrep in irreps[1::3] + irreps[-2:]:
        matrices = {g: irrep.matrix(g) for g in elements}
        for g in elements:
            plain = [[reference.omega(group.p, np.dot(irrep.a + irrep.b, g.x + g.y))]]
            assert np.allclose(
                matrices[g], reference.rho(group.p, irrep.k, flat(g)) if irrep.k else plain
            )
            assert np.isclose(matrices[g].trace(), irrep.character(g))
        for subgroup in group.subgroups():
            mean = np.mean([matrices[h] for h in subgroup.elements()], axis=0)
            assert np.allclose(irrep.projector(subgroup), mean)
            assert irrep.rank(subgroup) == round(mean.trace().real)


@pytest.mark.parametrize(("k", "l"), [(1, 1), (2, 1), (2, 3)])
def test_u_alpha_changes_the_label_and_u_cg_splits_the_product(k, l):
    group = WeylHeisenbergGroup(5, 1)
    for g in list(group.elements())[::6]:
        first, second = (theory.Irrep(group, label).matrix(g) for label in (k, l))
        u, cg = reference.u_alpha(5, 1, 2), reference.u_cg(5, 1, k, l)
        changed = theory.Irrep(group, k * pow(4, -1, 5)).matrix(theory.phi_alpha(g, 2))
        assert np.allclose(u @ first @ u.T, changed)
        if (k + l) % 5:
            expected = np.kron(theory.Irrep(group, k + l).matrix(g), np.eye(5))
        else:
            characters = [
                theory.Irrep(group, 0, [l * w], [k * d]) for d, w in reference.vectors(5, 2)
            ]
            expected = np.diag([chi.character(g) for chi in characters])
        assert np.allclose(cg @ np.kron(second, first) @ cg.conj().T, expected)


def test_the_circuit_prepares_a_random_coset_state():
    group = WeylHeisenbergGroup(3, 1)
    subgroup = group.subgroup([[1, 2, 2]])
    state = Statevector(theory.coset_state_circuit(Oracle.hiding(subgroup)))
    cosets = np.array([theory.coset_state(subgroup, g, on_qubits=True) for g in group.elements()])
    assert np.allclose(partial_trace(state, range(6, 12)).data, cosets.T @ cosets / group.order)
    members = reference.coset(3, (0, 1, 0), reference.members(subgroup))
    found = np.flatnonzero(theory.coset_state(subgroup, (0, 1, 0)))
    assert set(found) == {reference.index(3, g) for g in members}


@pytest.mark.parametrize("kind", ["weak", "strong"])
@pytest.mark.parametrize("group", GROUPS[:3], ids=repr)
def test_sampling_circuits_have_their_exact_laws(group, kind):
    for subgroup in list(group.subgroups())[:: 3 if group.n == 1 else 13]:
        circuit = getattr(theory, f"{kind}_sampling_circuit")(Oracle.hiding(subgroup))
        measured = [
            circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.name == "measure"
        ]
        exact = Statevector(circuit.remove_final_measurements(False)).probabilities(measured)
        law, bits = getattr(theory, f"{kind}_sampling_law")(subgroup), group.qubits_per_digit
        expected = np.zeros_like(exact)
        for (k, a, b), probability in law.items():
            expected[reference.index(2**bits, (k, *a, *b))] = probability
        assert np.allclose(exact, expected)
        for k, probability in theory.label_law(subgroup).items():
            assert np.isclose(sum(w for outcome, w in law.items() if outcome[0] == k), probability)


def test_counts_are_keyed_like_the_laws():
    subgroup = WeylHeisenbergGroup(3, 1).subgroup([[0, 1, 1]])
    counts = aer_counts(theory.strong_sampling_circuit(Oracle.hiding(subgroup)), 4000)
    expected = theory.strong_sampling_law(subgroup)
    assert theory.sampled_law(subgroup.group, counts) == pytest.approx(expected, abs=0.025)


def test_limits_and_bad_arguments():
    group = WeylHeisenbergGroup(3, 100)
    assert theory.Irrep(group, 1).rank(group.random_subgroup(40, seed=0)) == 3**60
    with pytest.raises(LimitError, match="4,096 rows"):
        theory.Irrep(group, 1).matrix(group.identity)
    with pytest.raises(InputError, match="only for k = 0"):
        theory.Irrep(GROUPS[1], 1, [1], [0])
    with pytest.raises(InputError, match="but p = 2"):
        theory.standard_conjugate(GROUPS[0].subgroup())


def test_a_circuits_output_may_be_wider_than_its_input():
    circuit = QuantumCircuit(7)
    circuit.cx(0, 6)
    oracle = Oracle.from_circuit(GROUPS[0], circuit)
    state = Statevector(theory.coset_state_circuit(oracle))
    assert state.probabilities([0, 6]) == pytest.approx([0.5, 0, 0, 0.5])
