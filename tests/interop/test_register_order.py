"""Shots by register, with bit 0 at either end, give their own subgroup or none."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from qiskit.primitives import BitArray

from weylhsp_qiskit import (
    InputError,
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    abelian_stage_circuit,
    hardware_job,
    recover,
    round_circuit,
    sample_counts,
)
from weylhsp_qiskit.hardware import conclusion
from weylhsp_qiskit.hardware.recover import from_either_end
from weylhsp_qiskit.interop.results.gathering import gather

G = WeylHeisenbergGroup(3, 1)
# Reversed, the shots of the first are those of (0 | 1 | 2), and those of the second fit nothing.
MIMICKED, PLAIN = G.subgroup([[0, 1, 1]]), G.subgroup([[1, 2, 2]])
RIGHT, LEFT = 1, -1


def by_register(counts, manifest, end):
    shots = [key.split()[::-1] for key in Counter(counts).elements()]
    return {name: [s[i][::end] for s in shots] for i, name in enumerate(manifest.registers)}


def run(subgroup, shots=200, seed=0, noise=0):
    circuit = round_circuit(Oracle.hiding(subgroup))
    counts = sample_counts(circuit, shots, engine="stabilizer", noise=noise, seed=seed)
    return counts, Manifest.of(circuit)


@pytest.mark.parametrize(
    ("order", "end"),
    [("qiskit", RIGHT), ("joined", RIGHT), ("braket", LEFT), ("joined-reversed", LEFT)],
)
def test_a_stated_order_is_obeyed_and_its_weight_is_named(order, end):
    counts, manifest = run(MIMICKED)
    strings = by_register(counts, manifest, end)
    result = recover(strings, manifest, bit_order=order)
    assert (result.subgroup, "rests on the bit order" in result.notes[0]) == (MIMICKED, True)
    numbers = {n: [hex(int(s[::end], 2)) for s in shots] for n, shots in strings.items()}
    lists = {n: [[*map(int, s)] for s in shots] for n, shots in strings.items()}
    for form in (numbers, lists):
        assert recover(form, manifest, bit_order=order) == recover(counts, manifest)


@pytest.mark.parametrize(("end", "as_lists"), [(RIGHT, False), (LEFT, False), (RIGHT, True)])
def test_without_an_order_each_subgroup_is_found_or_the_order_is_asked_for(end, as_lists):
    asked = set()
    for subgroup in G.subgroups():
        counts, manifest = run(subgroup)
        shots = by_register(counts, manifest, end)
        if as_lists:
            shots = {
                name: BitArray.from_samples(s, len(s[0])).to_bool_array()
                for name, s in shots.items()
            }
        result = recover(shots, manifest)
        if result.subgroup != subgroup:
            assert (result.subgroup, "Give bit_order" in result.reason) == (None, True)
            asked.add(subgroup)
    assert asked == {MIMICKED, G.subgroup([[0, 1, 2]])}


def test_a_reading_that_spoils_the_digits_is_no_rival():
    subgroup = WeylHeisenbergGroup(5, 2).subgroup([[1, 0, 2, 1, 3]])
    counts, manifest = run(subgroup, shots=120)
    assert recover(by_register(counts, manifest, RIGHT), manifest).subgroup == subgroup


def test_f_settles_the_order():
    counts, manifest = run(MIMICKED)
    for end in (RIGHT, LEFT):
        shots = by_register(counts, manifest, end)
        assert recover(shots, manifest, oracle=Oracle.hiding(MIMICKED)).subgroup == MIMICKED


def test_the_end_that_was_taken_is_named(cli, tmp_path):
    counts, manifest = run(PLAIN)
    (tmp_path / "m.json").write_text(json.dumps(manifest.to_dict()))
    (tmp_path / "c.json").write_text(json.dumps(by_register(counts, manifest, LEFT)))
    command = "recover", tmp_path / "c.json", "--manifest", tmp_path / "m.json", "--json"
    found = cli(*command).json
    assert (found["generators"], "reversed" in found["notes"][0]) == ([[1, 2, 2]], True)
    found = cli(*command, "--bit-order", "qiskit").json
    assert (found["generators"], "in the other order" in found["notes"][0]) == (None, True)
    assert "notes" not in cli(*command, "--bit-order", "braket").json


def test_a_reading_that_just_fails_to_decide_is_still_a_rival(monkeypatch):
    # A dead bit could mimic either reading, which would leave both undecided.
    monkeypatch.setattr(conclusion, "without_f", lambda verdict: verdict)
    subgroup = WeylHeisenbergGroup(2, 2).random_subgroup(3, seed=23)
    counts, manifest = run(subgroup, 70, 1, "flip:0.02")
    # Here the decoder decides only on the reversed shots.
    mirrored = {" ".join(bits[::-1] for bits in key.split()): n for key, n in counts.items()}
    assert [recover(c, manifest).subgroup is None for c in (counts, mirrored)] == [True, False]
    for end in (RIGHT, LEFT):
        assert "Give bit_order" in recover(by_register(counts, manifest, end), manifest).reason


@pytest.mark.parametrize("is_stage", [False, True])
def test_qubits_in_reverse_are_always_a_rival(is_stage):
    oracle = Oracle.hiding(WeylHeisenbergGroup(2, 2).subgroup([[1, 0, 0, 0, 1]]))
    circuit = abelian_stage_circuit(oracle, [[1, 0, 0, 0]]) if is_stage else round_circuit(oracle)
    counts, manifest = sample_counts(circuit, 100, seed=0), Manifest.of(circuit)
    (shots,), found = gather(counts, manifest), recover(counts, circuit)
    undecided = replace(found, subgroup=None, span=None)
    result = from_either_end(found, manifest, shots, lambda _: undecided, is_stated=False)
    assert "Give bit_order" in result.reason


def test_the_abelian_stage_is_read_from_both_ends_too():
    subgroup = WeylHeisenbergGroup(2, 2).subgroup([[1, 1, 0, 0, 1], [0, 0, 1, 1, 0]])
    circuit = abelian_stage_circuit(Oracle.hiding(subgroup), [[1, 1, 0, 0], [0, 0, 1, 1]])
    shots = by_register(sample_counts(circuit, 100, seed=0), Manifest.of(circuit), LEFT)
    assert recover(shots, circuit).subgroup is None
    assert recover(shots, circuit, bit_order="braket").subgroup == subgroup
    subgroup = WeylHeisenbergGroup(5, 1).subgroup([[1, 0, 3]])
    circuit = abelian_stage_circuit(Oracle.hiding(subgroup), [[1, 0]])
    counts = sample_counts(circuit, 100, engine="stabilizer", seed=0)
    assert recover(by_register(counts, Manifest.of(circuit), LEFT), circuit).subgroup == subgroup


def test_a_jobs_controls_tell_the_order():
    job = hardware_job(Oracle.hiding(MIMICKED), seed=0)
    parts = sample_counts(job, 32, engine="stabilizer", seed=0)
    result = recover([by_register(counts, job.manifest, LEFT) for counts in parts], job)
    assert (result.subgroup, result.complete) == (MIMICKED, True)
    assert recover([tagged(counts, job.manifest) for counts in parts], job) == recover(parts, job)


def tagged(counts, manifest):
    strings = by_register(counts, manifest, LEFT)
    shots = zip(*strings.values(), strict=True)
    return [[(n, [*map(int, bits)]) for n, bits in zip(strings, s, strict=True)] for s in shots]


def test_quantinuums_tagged_shots(tmp_path):
    counts, manifest = run(MIMICKED)
    whole, wanted = tagged(counts, manifest), recover(counts, manifest)
    assert wanted.subgroup == MIMICKED
    forms = [
        whole,
        [[("paired", 1), *shot[::-1], ("time", 2.5)] for shot in whole],
        [[(f"{n}[{i}]", bool(b)) for n, bits in s for i, b in enumerate(bits)] for s in whole],
        [[("meas", [bit for _, bits in shot for bit in bits])] for shot in whole],
    ]
    for form in forms:
        (tmp_path / "shots.json").write_text(json.dumps(form))
        assert recover(form, manifest) == recover(tmp_path / "shots.json", manifest) == wanted


def test_a_manifests_labels_must_be_a_list():
    with pytest.raises(InputError, match="labels must be a list of integers, not 5"):
        Manifest(G, labels=5)
