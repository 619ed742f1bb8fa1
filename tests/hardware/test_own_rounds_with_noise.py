"""A user's methods under noise, as jobs and as files, and the decoder of bare rows."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from own_rounds import CHOOSING, PAIRS, THREE, my_pairs, rows_of_pairs, with_copies
from qiskit import qasm2, transpile
from qiskit_aer import AerSimulator
from scipy import stats

from weylhsp_qiskit import (
    InputError,
    Manifest,
    Oracle,
    RehearsalSampler,
    WeylHeisenbergGroup,
    decode_rows,
    export,
    export_job,
    gates,
    hardware_job,
    methods,
    qudit_round,
    recover,
    round_circuit,
    sample_counts,
    solve,
    sweep,
)
from weylhsp_qiskit.hardware.decoder.measured import Measured
from weylhsp_qiskit.interop.results.gathering import gather
from weylhsp_qiskit.methods import Round, one_copy
from weylhsp_qiskit.qudits import QuditCircuit

from three_copies import three_copies

G = WeylHeisenbergGroup(3, 1)
H = G.subgroup([[1, 2, 2]])
F = Oracle.hiding(H)


def scrambled(group, seed=0):
    """Clifford gates of every kind, some of them chosen, and one that a label controls."""
    c = with_copies(group, 1)
    whole = QuditCircuit(group.p, **c.registers, x=group.n, y=group.n, z=1)
    whole.compose(c)
    whole.compose(methods.paper.copy_circuit(group))

    def chosen(k):
        step = QuditCircuit(group.p, y1=group.n, y=group.n)
        step.append(gates.RandomCliffordGate(group.p, 2 * group.n, seed + k), step["y1"], step["y"])
        return step

    whole.choose("k1", chosen)
    whole.measure(whole["y1"] + whole["y"], "both")
    return whole


def chosen_by_a_row(group):
    c = with_copies(group, 1)
    shift = QuditCircuit(group.p, y1=group.n)
    shift.append(gates.FourierGate(group.p), shift["y1"])
    c.choose("a1", lambda a: shift if a else None)
    c.measure(c["y1"], "b")
    return c


def not_clifford(group):
    c = with_copies(group, 1)
    matrix = stats.unitary_group.rvs(group.p, random_state=0)
    c.append(gates.DigitUnitaryGate(group.p, matrix), c["y1"])
    c.measure(c["y1"], "b")
    return c


@pytest.mark.parametrize(
    ("p", "circuit", "padded"),
    [
        (2, scrambled, [1, 1, 0, 1, 1, 0]),
        (3, scrambled, [1, 1, 0, 1, 1, 0]),
        (3, chosen_by_a_row, [0, 1, 0]),
        (3, not_clifford, [1, 0, 0]),
    ],
)
def test_without_their_pads_a_jobs_shots_have_the_rounds_own_law(p, circuit, padded):
    oracle = Oracle.hiding(WeylHeisenbergGroup(p, 1).subgroup([[1, 0, 1]]))
    mine = Round(circuit, lambda *_: [])
    job = hardware_job(oracle, method=mine, seed=0)
    assert np.delete(job.manifest.pads, job.manifest.controls, 0).any(axis=0).tolist() == padded
    counts = sample_counts(
        job, 300, engine="aer" if circuit is not_clifford else "stabilizer", seed=0
    )
    seen = Measured.of(job.manifest, gather(counts, job.manifest))
    law = qudit_round(oracle, method=mine).probabilities()
    places = {key: place for place, key in enumerate(law)}
    shots = np.hstack([*seen.unpadded.values()]).tolist()
    tally = np.bincount([places[tuple(shot)] for shot in shots], seen.weights, len(law))
    assert stats.chisquare(tally, seen.count() * np.array([*law.values()])).pvalue > 0.001


@pytest.mark.parametrize("method", [THREE, CHOOSING], ids=repr)
@pytest.mark.parametrize(
    ("p", "n", "d", "center"), [(3, 1, 0, 0), (3, 2, 1, 0), (3, 2, 3, 1), (2, 2, 1, 0)]
)
def test_f_makes_a_noisy_answer_complete_in_a_small_group(method, p, n, d, center):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(d, contains_center=bool(center), seed=1)
    result = solve(
        Oracle.hiding(hidden), method=method, engine="stabilizer", noise="decay:0.04", seed=0
    )
    assert (result.subgroup, result.complete, result.risk) == (hidden, True, 0)


def test_in_a_large_group_or_without_f_the_answer_is_not_called_complete():
    hidden = WeylHeisenbergGroup(3, 8).random_subgroup(2, seed=1)
    result = solve(Oracle.hiding(hidden), method=PAIRS, noise="flip:0.002", seed=0)
    assert (result.subgroup, result.verified, result.complete) == (hidden, True, False)
    for hidden in (H, G.subgroup(), G.subgroup([[0, 1, 0], [0, 0, 1]])):
        job = hardware_job(Oracle.hiding(hidden), method=PAIRS, seed=0)
        result = recover(
            sample_counts(job, 256, engine="stabilizer", noise="flip:0.01", seed=0), job
        )
        assert (result.subgroup, result.complete) == (hidden, False)
        assert "only f can show" in str(result)


@pytest.mark.parametrize("bit", range(12))
def test_a_stuck_bit_in_a_job_gives_no_answer_without_f(bit):
    job = hardware_job(F, method=PAIRS, seed=0)
    counts = sample_counts(job, 64, engine="stabilizer", seed=0)
    shots = [
        [key.replace(" ", "") for key, times in one.items() for _ in range(times)] for one in counts
    ]
    stuck = [[f"{key[:bit]}0{key[bit + 1 :]}" for key in keys] for keys in shots]
    assert recover(stuck, job).subgroup is None


def test_plain_counts_that_show_noise_need_f():
    circuit = round_circuit(F, method=THREE)
    noisy = sample_counts(circuit, 1000, engine="stabilizer", noise=0.2, seed=0)
    assert "Give the oracle" in recover(noisy, circuit).reason
    assert recover(noisy, circuit, oracle=F).subgroup == H
    on_digits = qudit_round(F, method=THREE)
    assert recover(on_digits.sample(300, seed=0), on_digits).subgroup == H


def test_a_file_holds_no_code_so_the_round_is_given_again(tmp_path):
    oracle = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]]))
    circuit = round_circuit(oracle, method=CHOOSING)
    export(circuit, tmp_path / "round.qasm", manifest=(manifest := tmp_path / "manifest.json"))
    aer = AerSimulator(seed_simulator=0)
    counts = aer.run(transpile(qasm2.load(tmp_path / "round.qasm"), aer), shots=200).result()
    assert recover(counts, manifest, method=CHOOSING, oracle=oracle).subgroup.order == 2
    assert recover(counts, transpile(circuit, aer)).span == ((1, 0),)
    for stored in (manifest, pickle.loads(pickle.dumps(circuit))):
        with pytest.raises(InputError, match=r"'choosing_pairs'.*give that Round"):
            recover(counts, stored)
    for other in (THREE, "pairs"):
        with pytest.raises(InputError, match="method must be what the counts are of"):
            recover(counts, manifest, method=other)
    data = json.loads(manifest.read_text())
    for change in (
        {"registers": []},
        {"registers": [{"name": "m_k", "bits": -1}]},
        {"copies": 10**9},
    ):
        with pytest.raises(InputError):
            Manifest.from_dict(data | change)


def test_a_saved_run_resumes_only_with_the_same_round(tmp_path):
    options = {"noise": "flip:0.01", "engine": "stabilizer", "save_counts": tmp_path / "run.json"}
    first, second = (solve(F, method=PAIRS, **options) for _ in range(2))
    assert first.evidence == second.evidence
    assert recover(options["save_counts"], method=PAIRS).subgroup == H

    def edited(group):
        c = QuditCircuit(group.p, **my_pairs(group).registers)
        c.append(gates.ShiftGate(group.p), c["y2"])
        c.compose(my_pairs(group))
        return c

    with pytest.raises(InputError, match="name a new file"):
        solve(F, method=Round(edited, rows_of_pairs), **options)


@pytest.mark.slow
def test_three_copies_find_h_in_a_rehearsal_from_exported_files(tmp_path):
    job = hardware_job(F, RehearsalSampler("FakeBoston"), method=THREE, seed=1)
    export_job(job, tmp_path)
    counts = sample_counts(tmp_path, 64, noise="FakeBoston", seed=1)
    assert recover(counts, tmp_path / "manifest.json", method=THREE).subgroup == H


def test_a_round_with_choices_and_reused_qubits_runs_under_noisy_gates():
    hidden = WeylHeisenbergGroup(2, 2).random_subgroup(1, seed=0)
    result = solve(Oracle.hiding(hidden), method=CHOOSING, noise="ions", seed=0)
    assert (result.subgroup, result.complete) == (hidden, True)


@pytest.mark.parametrize("method", [three_copies, "held", "four-copy"])
def test_a_generator_runs_under_readout_noise(method):
    hidden = WeylHeisenbergGroup(3, 2).random_subgroup(1, seed=0)
    result = solve(
        Oracle.hiding(hidden), method=method, engine="stabilizer", noise="flip:0.02", seed=0
    )
    assert (result.subgroup, result.complete) == (hidden, True)
    assert result.evidence.agreeing < result.evidence.rows
    with pytest.raises(InputError, match=r"noisy gates, must be one of .* or a Round"):
        solve(F, method=method, noise="ions")


def test_under_noise_f_checks_a_generators_answer_and_what_it_leaves_out():
    def guessing(quantum):
        yield from (G.subgroup([[0, 1, 0]]), G.subgroup(), H)

    assert solve(F, method=guessing, noise=0.1, seed=0).subgroup == H
    assert (
        solve(F, method=three_copies, engine="stabilizer", noise=1, max_rounds=300).subgroup is None
    )


@pytest.mark.parametrize("job", [False, True])
def test_a_noisy_sweep_takes_a_users_methods(job):
    own = [THREE] if job else [THREE, three_copies]
    with ThreadPoolExecutor(1) as pool:
        options = {"trials": 2, "rounds": 1024, "engine": "stabilizer", "executor": pool}
        table = sweep(
            3,
            1,
            method=[Round(THREE.circuit, THREE.rows, name="3"), *own[1:]],
            noise=[0.1],
            job=job,
            **options,
        )
    assert [row["success"] for row in table.rows] == [1] * len(own)


def noisy_rows(hidden, count, share, seed):
    """Right rows are mixtures of those of a solve."""
    rng, p = np.random.default_rng(seed), hidden.group.p
    basis = solve(Oracle.hiding(hidden), engine="stabilizer", seed=seed).samples.rows
    rows = rng.integers(p, size=(count, len(basis))) @ basis % p
    is_wrong = rng.random(count) > share
    rows[is_wrong] = rng.integers(p, size=rows[is_wrong].shape)
    return rows


@pytest.mark.parametrize(
    ("p", "n", "d", "center", "share"),
    [
        (3, 1, 1, 0, 0.93),
        (5, 2, 1, 0, 0.4),
        (3, 2, 2, 1, 0.7),
        (3, 2, 4, 1, 0.7),
        (7, 10, 4, 0, 0.93),
        (1009, 3, 2, 0, 0.9),
    ],
)
def test_decode_rows_finds_h_among_wrong_rows(p, n, d, center, share):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(d, contains_center=bool(center), seed=0)
    rows = noisy_rows(hidden, 1000, share, 0)
    blind = decode_rows(hidden.group, rows)
    assert (blind.subgroup, blind.verified, blind.complete) == (hidden, False, False)
    checked = decode_rows(hidden.group, rows.tolist(), Oracle.hiding(hidden))
    assert (checked.subgroup, checked.verified) == (hidden, True)


def test_decode_rows_gives_no_answer_that_the_rows_do_not_show():
    group = WeylHeisenbergGroup(3, 2)
    hidden = group.random_subgroup(1, seed=0)
    oracle = Oracle.hiding(hidden)
    for seed in range(8):
        rows = noisy_rows(hidden, 200, 0, seed)
        assert (
            decode_rows(group, rows).subgroup is decode_rows(group, rows, oracle).subgroup is None
        )
    assert "too few" in decode_rows(group, rows[:5]).reason
    assert "too few" in decode_rows(group, rows[:0]).reason
    short = solve(
        oracle, method=Round(one_copy.ROUND.circuit, one_copy.ROUND.rows), noise=0.1, seed=0
    ).samples
    for rows in (short, short.rows[:, :-1]):
        assert np.array_equal(decode_rows(group, rows).span, hidden.projection)
        assert decode_rows(group, rows, oracle).subgroup == hidden
    with pytest.raises(InputError, match="4 or 5 entries"):
        decode_rows(group, [[1, 2]])
    with pytest.raises(InputError, match="oracle must be on"):
        decode_rows(group, rows, F)
