"""The whole circuits and both engines give the distribution that the paper's matrices give."""

import numpy as np
import pytest
from qiskit.circuit.library import TGate

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    round_circuit,
)
from weylhsp_qiskit.gates import ClebschGordanGate, FourierGate, MultiplyGate, SumGate, UAlphaGate
from weylhsp_qiskit.gates.stand_ins import SamplingGate
from weylhsp_qiskit.methods.outcomes.round_outcomes import LabelledRound

import reference
from laws import engine_outcomes, follows_the_paper, same_distribution, whole_circuit_outcomes
from simulation import cx_count, formula_error

# Each avoids the centre, and has x, y and z - x·y/2 nonzero, so every sign matters.
GENERATORS = {
    (2, 1): [[1, 0, 1]],
    (2, 2): [[1, 1, 1, 1, 1]],
    (3, 1): [[1, 2, 2]],
    (3, 2): [[1, 0, 2, 1, 2], [0, 1, 1, 1, 1]],
    (5, 1): [[1, 3, 2]],
    (7, 1): [[1, 4, 6]],
}


def instance(p, n):
    subgroup = WeylHeisenbergGroup(p, n).subgroup(GENERATORS[p, n])
    assert not subgroup.is_normal
    return subgroup, Oracle.hiding(subgroup)


@pytest.mark.parametrize(("p", "n"), GENERATORS)
@pytest.mark.slow
def test_both_engines_follow_the_paper_and_each_other(p, n):
    subgroup, oracle = instance(p, n)
    circuit = round_circuit(oracle)
    on_aer = engine_outcomes("aer", circuit, p, 4000)
    on_stabilizer = engine_outcomes("stabilizer", circuit, p, 40000, seed=1)
    assert follows_the_paper(subgroup, on_aer)
    assert follows_the_paper(subgroup, on_stabilizer)
    assert same_distribution(on_aer, on_stabilizer)


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
@pytest.mark.parametrize(("p", "n"), [(2, 1), (3, 1)])
def test_every_small_subgroup_follows_the_paper(p, n, engine):
    for seed, subgroup in enumerate(WeylHeisenbergGroup(p, n).subgroups()):
        outcomes = engine_outcomes(engine, round_circuit(Oracle.hiding(subgroup)), p, 600, seed)
        assert follows_the_paper(subgroup, outcomes)


def test_a_python_function_follows_the_paper():
    subgroup, oracle = instance(3, 1)
    circuit = round_circuit(Oracle.from_function(subgroup.group, lambda g: str(oracle(g))))
    assert follows_the_paper(subgroup, engine_outcomes("aer", circuit, 3, 3000))


@pytest.mark.parametrize(
    ("p", "n", "options", "method"),
    [
        (2, 1, {}, "statevector"),
        (2, 2, {}, "statevector"),
        (3, 1, {}, "statevector"),
        (2, 1, {"dynamic": True}, "statevector"),
        (2, 2, {"dynamic": True}, "statevector"),
        (3, 1, {"dynamic": True}, "statevector"),
        (3, 1, {"dynamic": True, "reuse_label": True}, "statevector"),
        (5, 1, {"dynamic": True, "reuse_label": True}, "statevector"),
    ],
)
@pytest.mark.slow
def test_whole_circuits_follow_the_paper_and_the_staged_engine(p, n, options, method):
    subgroup, oracle = instance(p, n)
    shots = 400 if p == 5 else 1500
    whole = whole_circuit_outcomes(round_circuit(oracle, **options), p, shots, method=method)
    assert follows_the_paper(subgroup, whole)
    assert same_distribution(whole, engine_outcomes("aer", round_circuit(oracle), p, 1500))


@pytest.mark.parametrize("labels", [(1, 2), (2, 1), (0, 2), (0, 0)])
def test_a_branch_is_right_on_the_shots_that_measure_its_labels(labels):
    subgroup, oracle = instance(3, 1)
    outcomes = whole_circuit_outcomes(round_circuit(oracle, labels=labels), 3, 600)
    kept = (outcomes["k1"][:, 0] == labels[0]) & (outcomes["k2"][:, 0] == labels[1])
    rows = (
        LabelledRound(subgroup.group, 2)
        .samples({name: v[kept] for name, v in outcomes.items()})
        .rows
    )
    assert len(np.unique(rows, axis=0)) == 3
    assert not (rows @ [1, 2, 1] % 3).any()


def inserted(circuit, before, gate, *registers):
    """Copy a round, with one more gate on the first digits of some registers."""
    changed = circuit.copy_empty_like()
    by_name = {register.name: register for register in circuit.qregs}
    width = (gate.num_qubits - getattr(gate, "num_ancillas", 0)) // len(registers)
    position = next(i for i, step in enumerate(circuit.data) if step.name.startswith(before))
    for index, step in enumerate(circuit.data):
        if index == position:
            changed.append(gate, [q for name in registers for q in by_name[name][:width]])
        changed.append(step)
    return changed


@pytest.mark.parametrize(("p", "n"), list(GENERATORS)[1:])
@pytest.mark.slow
def test_a_changed_sign_or_gate_is_caught(p, n):
    subgroup, oracle = instance(p, n)
    circuit = round_circuit(oracle)
    honest = engine_outcomes("aer", circuit, p, 1500)
    mutants = [inserted(circuit, "whsp_c_pair", FourierGate(p), "y1")]
    mutants.append(inserted(circuit, "whsp_sampling", SumGate(p), "x1", "y1"))
    if p > 2:
        mutants.append(inserted(circuit, "whsp_c_pair", MultiplyGate(p, -1), "y1"))
    for mutant in mutants:
        outcomes = engine_outcomes("stabilizer", mutant, p, 8000)
        assert not follows_the_paper(subgroup, outcomes)
        assert not same_distribution(honest, outcomes)


@pytest.mark.parametrize(("p", "k", "l"), [(2, 1, 1), (3, 1, 2), (5, 2, 3), (5, 1, 2)])
def test_the_engines_agree_on_a_round_with_gates_of_the_users_own(p, k, l):
    subgroup, oracle = instance(p, 1)
    circuit = inserted(round_circuit(oracle), "whsp_sampling", UAlphaGate(subgroup.group, k), "x1")
    circuit = inserted(
        circuit, "whsp_sampling", ClebschGordanGate(subgroup.group, k, l), "x1", "y1"
    )
    assert same_distribution(*(engine_outcomes(e, circuit, p, 1500) for e in ("aer", "stabilizer")))


@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 2), (5, 1), (7, 1)])
def test_the_rounds_qft_box_is_the_qft_but_for_its_last_step(p, n):
    points = np.array(reference.vectors(p, n))
    phases = reference.omega(p, points @ points.T)

    def expected(state):
        amplitudes = reference.group_qft(p, n, state)
        amplitudes[1:] = amplitudes[1:] @ phases / p ** (n / 2) * phases.conj()
        return amplitudes

    assert formula_error(SamplingGate(WeylHeisenbergGroup(p, n)), p, 2 * n + 1, expected) < 1e-10


@pytest.mark.parametrize("p", [2, 3])
def test_the_stabilizer_engine_refuses_what_it_cannot_do_exactly(p):
    circuit = round_circuit(instance(p, 1)[1])
    cases = [
        ("whsp_c_pair", TGate(), "x1", "not one of the exact|whole digits"),
        ("whsp_c_pair", FourierGate(p), "output1", "oracle's output"),
        ("measure", FourierGate(p), "z1", "changes a label"),
    ]
    for before, gate, register, message in cases:
        with pytest.raises(InputError, match=message):
            engine_outcomes("stabilizer", inserted(circuit, before, gate, register), p, 8)


def test_runs_with_neighbouring_seeds_and_the_two_copies_share_no_shots():
    circuit = round_circuit(Oracle.hiding(WeylHeisenbergGroup(5, 1).subgroup()))
    first, second = (engine_outcomes("aer", circuit, 5, 200, seed) for seed in (1, 2))
    for a, b in [
        (first["k1"], first["k2"]),
        (first["k1"], second["k1"]),
        (first["k1"][1:], second["k1"][:-1]),
    ]:
        assert (a == b).mean() < 0.35


@pytest.mark.parametrize("engine", ["whole", "aer", "stabilizer"])
def test_the_abelian_stage_measures_the_signs(engine):
    for seed in range(6):
        subgroup = WeylHeisenbergGroup(2, 3).random_subgroup(2 + seed % 2, seed=seed)
        circuit = abelian_stage_circuit(Oracle.hiding(subgroup), subgroup.projection)
        whole = engine == "whole"
        got = (
            whole_circuit_outcomes(circuit, 2, 100)
            if whole
            else engine_outcomes(engine, circuit, 2, 100)
        )
        assert np.array_equal(got["chi"], got["tau"] * [g.z for g in subgroup.generators])
        assert 30 < got["tau"].sum() < 70


def test_the_static_round_measures_last_and_draws_with_named_boxes():
    circuit = round_circuit(instance(3, 1)[1])
    names = [step.name for step in circuit.data]
    assert set(names[names.index("measure") :]) == {"measure"}
    drawing = str(circuit.draw("text", fold=-1))
    assert [drawing.count(box) for box in ("U_f", "QFT_G", "U_α", "U_CG")] == [2, 2, 2, 1]
    assert "output1" in drawing
    assert "U_CG" in str(round_circuit(instance(3, 1)[1], dynamic=True).draw("text"))


def test_the_static_round_meets_its_cx_target():
    subgroups = WeylHeisenbergGroup(3, 1).subgroups()
    assert max(cx_count(round_circuit(Oracle.hiding(h))) for h in subgroups) <= 250


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copies": 3}, "copies must be at most 2"),
        ({"reuse_label": True}, "needs dynamic=True"),
        ({"labels": (1,)}, "one entry for each of 2 copies"),
        ({"fourier": "measured", "construction": "dense"}, "needs labels"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        round_circuit(instance(3, 1)[1], **options)
