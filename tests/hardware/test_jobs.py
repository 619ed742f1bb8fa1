"""Jobs: their pads and controls, their files, and the verdict on their counts."""

import json
from collections import Counter

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

from weylhsp_qiskit import (
    InputError,
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    cost,
    export_job,
    hardware_job,
    recover,
    sample_counts,
)
from weylhsp_qiskit.hardware.decoder.measured import Measured
from weylhsp_qiskit.hardware.job import control_outcomes
from weylhsp_qiskit.interop.results.gathering import gather

import faulty
from decoder_inputs import right_answers
from laws import follows_the_paper, whole_circuit_outcomes

G = WeylHeisenbergGroup(3, 1)
H = G.subgroup([[1, 2, 2]])
JOB = hardware_job(Oracle.hiding(H), seed=0)
COUNTS = sample_counts(JOB, 64, engine="stabilizer", seed=0)


def trip(subgroup, fault=None, shots=32, seed=0, oracle=None):
    """Run a job, and for p = 2 the abelian stage's job after it."""
    result, f = None, Oracle.hiding(subgroup)
    while result is None or result.span:
        job = hardware_job(f, span=result, seed=seed)
        counts = sample_counts(job, shots, engine="stabilizer", seed=seed)
        result = recover(faulty.apply(fault, counts, seed) if fault else counts, job, oracle=oracle)
    return result


@pytest.mark.parametrize(
    ("p", "generator"), [(2, [1, 0, 1]), (3, [1, 2, 2]), (5, [1, 3, 2]), (7, [1, 4, 6])]
)
def test_without_their_pads_the_rounds_follow_the_paper(p, generator):
    engine = "aer" if p == 3 else "stabilizer"
    subgroup = WeylHeisenbergGroup(p, 1).subgroup([generator])
    job = hardware_job(Oracle.hiding(subgroup), seed=p)
    parts = gather(
        sample_counts(job, 12 if engine == "aer" else 400, engine=engine, seed=0), job.manifest
    )
    seen = Measured.of(job.manifest, parts)
    assert seen.kept.all()
    assert follows_the_paper(
        subgroup, {name: v.repeat(seen.weights, 0) for name, v in seen.unpadded.items()}
    )
    assert not follows_the_paper(
        subgroup, {name: v.repeat(seen.weights, 0) for name, v in seen.outcomes.items()}
    )


@pytest.mark.parametrize(
    ("p", "n", "options"),
    [
        (2, 2, {}),
        (3, 1, {"dynamic": True}),
        (5, 1, {"dynamic": True, "copies": 1}),
        (2, 2, {"span": [[1, 1, 1, 1]]}),
    ],
)
def test_a_whole_control_circuit_measures_its_pads_whatever_is_hidden(p, n, options):
    subgroup = WeylHeisenbergGroup(p, n).subgroup([[1] * (2 * n + 1)])
    job = hardware_job(Oracle.hiding(subgroup), seed=1, **options)
    expected, fixed = control_outcomes(job.manifest)
    labelled = sorted(job.manifest.controls, key=lambda i: job.manifest.pads[i][::-1])
    for index in labelled[:: 11 if p == 5 else 3]:
        for name, values in whole_circuit_outcomes(job.circuits[index], p, 2).items():
            assert (values == expected[name][index])[:, fixed[name][index]].all()


def test_the_manifest_and_the_pads_say_nothing_of_h():
    manifests = {hardware_job(Oracle.hiding(h), seed=0).manifest for h in G.subgroups()}
    assert (
        manifests
        == {JOB.manifest}
        == {Manifest.from_dict(json.loads(json.dumps(JOB.manifest.to_dict())))}
    )
    assert hardware_job(Oracle.hiding(H), seed=1).manifest != JOB.manifest


def test_controls_count_as_two_queries_a_copy():
    result = recover(COUNTS, JOB)
    assert (result.subgroup, result.verified, result.complete, result.risk) == (
        H,
        False,
        True,
        0.002,
    )
    assert (result.evidence.shots, result.evidence.controls) == (20 * 64, 12 * 64)
    assert result.quantum_queries == 64 * sum(
        cost(circuit).expected_queries for circuit in JOB.circuits
    )
    assert "Complete at a risk of 0.2%" in str(result)
    assert recover(COUNTS, JOB, oracle=Oracle.hiding(H)).risk == 0


@pytest.mark.parametrize("p", [2, 3])
@pytest.mark.slow
def test_every_subgroup_under_decay(p):
    for seed, subgroup in enumerate(WeylHeisenbergGroup(p, 1).subgroups()):
        result = trip(subgroup, faulty.decay(0.1), seed=seed)
        assert (result.subgroup, result.complete) == (subgroup, True)


def test_the_controls_measure_each_bit():
    rates = np.linspace(0, 0.12, 13)
    result = trip(H, faulty.flips(rates), shots=600)
    assert result.subgroup == H
    assert result.evidence.bit_errors == pytest.approx(rates, abs=0.025)


@pytest.mark.parametrize(
    ("ones", "said"), [(0, "stuck at 0"), (1, "stuck at 1"), (0.5, "wrong in")]
)
def test_a_dead_bit_is_named(ones, said):
    names = ["k1[0]", "k1[1]", "row1[0]", "row1[1]", "col1[0]", "col1[1]"]
    names += [name.replace("1[", "2[") for name in names] + ["paired[0]"]
    for bit, name in enumerate(names):
        result = recover(faulty.apply(faulty.dead(bit, ones), COUNTS), JOB)
        assert result.subgroup is None
        assert f"the bit {name} is dead" in result.reason
        assert said in result.reason


@pytest.mark.slow
def test_a_bias_is_not_taken_for_a_larger_subgroup():
    subgroups, right = list(enumerate(WeylHeisenbergGroup(2, 1).subgroups())), []
    for share, zeros in [(1, 0.55), (1, 1), (0.9, 0.9), (0.4, 0.9)]:
        fault = faulty.junk(share, zeros)
        right.append(right_answers((trip(h, fault, 300, seed), h) for seed, h in subgroups))
    assert right[-1] >= 9


def test_a_stuck_sign_bit_is_undetermined():
    subgroup = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
    job = hardware_job(Oracle.hiding(subgroup), span=subgroup.projection, seed=0)
    counts = sample_counts(job, 32, seed=0)
    assert recover(counts, job).subgroup == subgroup
    assert "chi[0] is dead" in recover(faulty.apply(faulty.dead(0, 0), counts), job).reason


def test_a_stage_is_complete_only_if_its_span_was():
    subgroup = WeylHeisenbergGroup(2, 2).subgroup([[1, 1, 0, 0, 1]])
    job = hardware_job(Oracle.hiding(subgroup), span=subgroup.projection, seed=0)
    bare = recover(sample_counts(job, 32, seed=0), job)
    assert (bare.subgroup, bare.complete, trip(subgroup).complete) == (subgroup, False, True)


def test_a_dephased_oracle_is_not_taken_for_a_smaller_subgroup():
    subgroup, model = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]]), NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("IZ", 0.5), ("II", 0.5)]), ["cx"])
    oracle = Oracle.hiding(subgroup)
    job = hardware_job(oracle, dynamic=True, seed=0)
    result = recover(sample_counts(job, 16, noise=model, seed=0), job, oracle=oracle)
    assert (result.subgroup, result.complete) == (None, False)
    clean = sample_counts(job, 16, noise=NoiseModel(), seed=0)
    assert recover(clean, job, oracle=oracle).subgroup == subgroup


def test_results_in_another_order_are_noticed():
    shuffled = recover(COUNTS[1:] + COUNTS[:1], JOB)
    assert shuffled.subgroup is None
    mirrored = recover(
        [{key.replace(" ", "")[::-1]: v for key, v in c.items()} for c in COUNTS], JOB
    )
    assert (mirrored.subgroup, "bits reversed" in str(mirrored)) == (H, True)
    with pytest.raises(InputError, match=r"the job has 32 circuits, .* not 1"):
        recover(sum(map(Counter, COUNTS), Counter()), JOB)
    with pytest.raises(InputError, match="is one circuit of a job"):
        recover(COUNTS[0], JOB.circuits[0])


@pytest.mark.parametrize(("p", "n", "dimension"), [(3, 8, 2), (2, 12, 3), (2, 12, 15)])
@pytest.mark.slow
def test_larger_groups(p, n, dimension):
    subgroup = WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=0)
    result = trip(subgroup, faulty.flips(0.005), shots=64)
    assert (result.subgroup, result.complete) == (subgroup, True)


@pytest.mark.parametrize("control_flow", [False, True])
def test_a_control_runs_on_the_rounds_qubits(control_flow):
    line = [pair for q in range(13) for pair in ([q, q + 1], [q + 1, q])]
    backend = GenericBackendV2(14, coupling_map=line, control_flow=control_flow, seed=0)
    subgroup = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])
    job = hardware_job(Oracle.hiding(subgroup), backend, seed=0)
    measured = {
        frozenset((s.qubits, s.clbits) for s in c.data if s.name == "measure") for c in job.circuits
    }
    used = {frozenset(q for s in c.data for q in s.qubits) for c in job.circuits}
    assert len(measured) == len(used) == 1
    ideal = AerSimulator().run(job.circuits, shots=8, seed_simulator=1).result()
    result = recover(ideal, job, oracle=Oracle.hiding(subgroup))
    assert (result.subgroup, max(result.evidence.bit_errors)) == (subgroup, 0)


def test_a_qubit_code_from_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "code.txt").write_text("-X\n")

    def export_and_run(folder, *options):
        assert (
            cli(
                "export",
                "job",
                "code.txt",
                "-o",
                folder,
                "--seed",
                0,
                *options,
            ).status
            == 0
        )
        for path in (tmp_path / folder).glob("*.qasm"):
            counts = (
                AerSimulator()
                .run(qasm2.load(path), shots=16, seed_simulator=int(path.name[:2]) << 20)
                .result()
                .get_counts()
            )
            path.with_suffix(".counts").write_text(json.dumps(counts))
        return cli(
            "recover",
            *sorted((tmp_path / folder).glob("*.counts")),
            "--manifest",
            f"{folder}/manifest.json",
            "--json",
        )

    first = export_and_run("rounds")
    assert (first.status, first.json["span_is_complete"], "export job" in first.err) == (
        1,
        True,
        True,
    )
    (tmp_path / "span.json").write_text(first.out)
    second = export_and_run("signs", "--span", "span.json").json
    assert (second["generators"], second["complete"], second["verified"]) == (
        [[1, 0, 1]],
        True,
        False,
    )


def test_a_job_overwrites_nothing(tmp_path):
    (tmp_path / "manifest.json").write_text("precious")
    with pytest.raises(InputError, match="new or empty folder"):
        export_job(JOB, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "upgrade"),
        ({"has_barriers": "no"}, "has_barriers"),
        ({"calibrations": [0]}, "calibrations"),
        ({"pads": [[0]]}, "rows of 6 digits"),
        ({"controls": [32]}, "at most 31"),
        ({"controls": []}, "some circuits"),
    ],
)
def test_a_bad_job_manifest_is_named(change, message):
    with pytest.raises(InputError, match=message):
        recover(COUNTS, JOB.manifest.to_dict() | change)
