"""What methods/test_paper.py tests, where a wing takes part."""

import pytest
from qiskit import qasm2, qasm3, transpile
from qiskit_aer import AerSimulator

from weylhsp_qiskit import (
    InputError,
    LimitError,
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    export,
    gates,
    recover,
    round_circuit,
    sample_counts,
    transpile_round,
)

import faulty
from decoder_inputs import right_answers
from devices import fake

H = WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
F = Oracle.hiding(H)


def paper_round(hidden, **options):
    return round_circuit(Oracle.hiding(hidden), method="paper", **options or {"dynamic": True})


@pytest.mark.parametrize(("file_format", "load"), [("qasm2", qasm2.load), ("qasm3", qasm3.load)])
@pytest.mark.slow
def test_an_export_runs_on_a_plain_simulator_and_comes_back(file_format, load, tmp_path):
    export(paper_round(H), tmp_path / "round", format=file_format, manifest=tmp_path / "m.json")
    simulator = AerSimulator()
    loaded = transpile(load(tmp_path / "round"), simulator, optimization_level=0)
    counts = simulator.run(loaded, shots=120, seed_simulator=1).result().get_counts()
    result = recover(counts, tmp_path / "m.json", oracle=F)
    assert (result.subgroup, result.verified) == (H, True)
    assert result.samples.alphas.all()


@pytest.mark.parametrize("p", [2, 3, 5])
def test_counts_give_every_subgroup(p):
    for hidden in WeylHeisenbergGroup(p, 1).subgroups():
        circuit = paper_round(hidden)
        counts = sample_counts(circuit, 800, engine="stabilizer", seed=0)
        result = recover(counts, circuit, oracle=Oracle.hiding(hidden) if p == 2 else None)
        assert result.subgroup == hidden
        assert result.samples.alphas.all() != hidden.contains_center


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
@pytest.mark.parametrize("generator", [[1, 3, 2], [0, 1, 1], [1, 0, 4]])
@pytest.mark.slow
def test_a_branch_uses_the_shots_whose_labels_have_its_ratio(generator, engine):
    hidden = WeylHeisenbergGroup(5, 1).subgroup([generator])
    circuit = paper_round(hidden, labels=(1, 1))
    assert Manifest.of(circuit).labels == (1, 1)
    assert not circuit.has_control_flow_op()
    result = recover(sample_counts(circuit, 1000, engine=engine, seed=0), circuit)
    assert result.subgroup == hidden
    used = result.samples.labels[result.samples.row_rounds].tolist()
    assert set(map(tuple, used)) == {(k, k) for k in range(1, 5)}


def test_one_copy_serves_where_h_contains_the_centre():
    hidden = WeylHeisenbergGroup(3, 2).random_subgroup(3, contains_center=True, seed=0)
    circuit = paper_round(hidden, copies=1)
    assert recover(sample_counts(circuit, 120, seed=0), circuit).subgroup == hidden


def test_without_u_cg_the_pairs_do_not_give_h():
    circuit = paper_round(H)
    circuit.data = [
        s
        for s in circuit.data
        if not (s.is_control_flow() and "u_cg" in s.operation.blocks[0][0].name)
    ]
    result = recover(sample_counts(circuit, 2000, engine="stabilizer", seed=0), circuit, oracle=F)
    assert (result.subgroup, result.evidence.two_copy_seen) == (None, False)
    assert "label 0 supports an element that the pairs do not, so U_CG may have" in result.reason


def test_label_0_contradicts_pairs_that_a_swap_turns_into_another_subgroups():
    """Swapping the two bits of a qutrit negates it."""
    counts = sample_counts(circuit := paper_round(H), 2000, engine="stabilizer", seed=0)
    for column in (6, 10):
        counts = faulty.apply(faulty.swapped(column, column + 1), counts)
    result = recover(counts, circuit)
    assert "copy 1 with label 0 contradicts the pairs" in result.reason


def test_the_trivial_subgroup_of_qubits_looks_like_random_bits_and_says_so():
    trivial, other = (WeylHeisenbergGroup(2, 1).subgroup(g) for g in ([], [[1, 0, 0]]))
    results = [
        recover(sample_counts(c := paper_round(h), 800, engine="stabilizer", seed=0), c)
        for h in (trivial, other, H.group.subgroup())
    ]
    assert (results[0].subgroup, results[0].complete) == (trivial, False)
    assert [bool(result.notes) for result in results] == [True, False, False]


@pytest.mark.parametrize("fault", [faulty.flips(0.02), faulty.decay(0.05), faulty.junk(0.2, 0.5)])
@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 2), (5, 1)])
def test_ordinary_noise_is_decoded(p, n, fault):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(1, seed=1)
    counts = sample_counts(circuit := paper_round(hidden), 4000, engine="stabilizer", seed=0)
    assert (
        recover(faulty.apply(fault, counts), circuit, oracle=Oracle.hiding(hidden)).subgroup
        == hidden
    )


@pytest.mark.parametrize(
    ("generators", "least"), [([], 0), ([[1, 2, 2]], 16), ([[0, 1, 1]], 17), ([[1, 0, 0]], 21)]
)
@pytest.mark.slow
def test_no_stuck_bit_gives_a_wrong_answer(generators, least):
    """A stuck bit could hide any member, so only f can confirm an answer, and only a largest."""
    hidden = H.group.subgroup(generators)
    counts = sample_counts(circuit := paper_round(hidden), 2000, engine="stabilizer", seed=0)
    faults = [faulty.dead([bit], value) for bit in range(circuit.num_clbits) for value in (0, 1)]
    broken = [faulty.apply(fault, counts) for fault in faults]
    assert right_answers((recover(c, circuit), hidden) for c in [counts, *broken]) >= 1
    checked = (recover(c, circuit, oracle=Oracle.hiding(hidden)) for c in broken)
    assert right_answers((result, hidden) for result in checked) >= least


def test_the_round_is_compiled_for_a_device():

    hidden = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
    native = transpile_round(Oracle.hiding(hidden), fake("FakeKingston"), 0, method="paper")
    counts = AerSimulator().run(native, shots=200, seed_simulator=0).result().get_counts()
    assert recover(counts, native, oracle=Oracle.hiding(hidden)).subgroup == hidden


def test_a_large_prime_needs_labels():
    hidden = WeylHeisenbergGroup(131, 1).subgroup()
    with pytest.raises(LimitError, match="at most 16,384 pairs of labels, not 17,161; give labels"):
        paper_round(hidden)
    assert Manifest.of(paper_round(hidden, labels=(1, -1))).labels == (1, 130)


@pytest.mark.parametrize("labels", [[1], [1, 3], "12"])
def test_a_stored_manifest_with_wrong_labels_is_refused(labels):
    with pytest.raises(InputError, match='"labels"'):
        Manifest.from_dict(Manifest.of(paper_round(H)).to_dict() | {"labels": labels})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.data.remove(next(s for s in c.data if s.name == "reset")), "and not reset"),
        (
            lambda c: c.data.insert(11, c.data[11].replace(qubits=[c.qubits[2]])),
            "whole digits|not reset",
        ),
        (lambda c: c.append(gates.FourierGate(3), c.qubits[:2]), "and not reset"),
        (
            lambda c: c.data.insert(
                -4, c.data[-5].replace(operation=with_else(c.data[-5].operation))
            ),
            "more than",
        ),
    ],
)
def test_a_dynamic_circuit_that_stages_would_misread_is_refused(change, message):
    change(circuit := paper_round(H))
    with pytest.raises(InputError, match=message):
        sample_counts(circuit, 1)


def with_else(operation):
    return operation.replace_blocks([operation.blocks[0]] * 2)


def test_a_coarse_fourier_gate_is_not_taken_for_the_exact_one():
    circuit = paper_round(H, dynamic=True, construction="arithmetic", error=0.1)
    with pytest.raises(InputError, match="not one of the exact"):
        sample_counts(circuit, 1, engine="stabilizer")
