"""Files that a release wrote. They are never regenerated: every later release must read them."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from own_rounds import CHOOSING

from weylhsp_qiskit import (
    Class2Group,
    ExtraspecialGroup,
    Oracle,
    WeylHeisenbergGroup,
    codes,
    load_subgroup,
    methods,
    recover,
    solve,
    sweep,
)
from weylhsp_qiskit.sweeps import sweep as sweep_module

V1, V2, V3, V4, V5, V6, V7 = (Path(__file__).parents[0] / "stored" / f"v{i}" for i in range(1, 8))


def assert_holds_the_first_version(table, path):
    stored = csv.DictReader(path.read_text().splitlines())
    upgraded = [row | {"method": "two-copy", "format_version": "2"} for row in stored]
    assert list(csv.DictReader(table.to_csv().splitlines())) == upgraded


def test_native_json():
    assert load_subgroup(V1 / "subgroup.json") == WeylHeisenbergGroup(3, 2).subgroup(
        [[1, 0, 2, 1, 1]]
    )
    assert str(load_subgroup(V1 / "code.json")).split()[-2:] == ["+XX", "-ZZ"]


@pytest.mark.parametrize("p", [7, 521])
def test_counts_and_a_manifest_for_both_choices_of_roots(p):
    result = recover(V1 / f"counts_p{p}.json", V1 / f"manifest_p{p}.json")
    assert result.subgroup == WeylHeisenbergGroup(p, 1).subgroup([[1, 4, 6]])


def test_the_abelian_stage_and_a_saved_run():
    code = load_subgroup(V1 / "code.json")
    assert recover(V1 / "counts_stage.json", V1 / "manifest_stage.json").subgroup == code
    assert recover(V1 / "saved_run.json").span == ((1, 1, 0, 0), (0, 0, 1, 1))


def test_a_sweep_resumes_from_its_log(tmp_path, monkeypatch):
    shutil.copy(V1 / "sweep.csv.trials.jsonl", tmp_path)
    monkeypatch.setattr(
        sweep_module, "run_trial", lambda *_, **__: pytest.fail("a trial was run again")
    )
    table = sweep(3, 2, rounds=[3, 40], trials=3, output=tmp_path / "sweep.csv")
    assert_holds_the_first_version(table, V1 / "sweep.csv")


def stored_result(name):
    return recover(V2 / f"counts_{name}.json", V2 / f"manifest_{name}.json")


def test_a_job_a_measured_branch_and_a_saved_job():
    results = [stored_result("job"), stored_result("branch"), recover(V2 / "saved_run.json")]
    assert {r.subgroup for r in results} == {WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])}
    assert [r.complete for r in results] == [True, False, True]


def test_both_jobs_of_a_state_and_a_signed_code():
    assert stored_result("state").span == ((1, 1, 0, 0), (0, 0, 1, 1))
    assert stored_result("signs").stabilizers == ["+XX", "-ZZ"]
    assert "not corrected for readout" in stored_result("signs").notes[0]
    assert codes.to_pauli_strings(load_subgroup(V2 / "signed_code.json")) == ["+XY", "-ZZ"]


def test_a_sweep_of_jobs_resumes_from_its_log(tmp_path, monkeypatch):
    shutil.copy(V2 / "sweep.csv.trials.jsonl", tmp_path)
    monkeypatch.setattr(
        sweep_module, "run_trial", lambda *_, **__: pytest.fail("a trial was run again")
    )
    table = sweep(3, 1, noise="flip:0.01", job=True, trials=2, output=tmp_path / "sweep.csv")
    assert_holds_the_first_version(table, V2 / "sweep.csv")


def test_an_older_log_takes_new_methods_and_keeps_its_trials(tmp_path):
    log = Path(shutil.copy(V1 / "sweep.csv.trials.jsonl", tmp_path))
    options = {"rounds": [3, 40], "trials": 3, "output": tmp_path / "sweep.csv"}
    table = sweep(3, 2, method=["two-copy", "held"], **options)
    header, *trials = log.read_text().splitlines()
    assert json.loads(header)["version"] == 3
    assert trials[:6] == (V1 / "sweep.csv.trials.jsonl").read_text().splitlines()[1:]
    assert sweep(3, 2, method=["two-copy", "held"], **options) == table
    assert log.read_text().splitlines() == [header, *trials]


def test_a_sweep_of_methods_resumes_from_its_log(tmp_path, monkeypatch):
    shutil.copy(V3 / "sweep.csv.trials.jsonl", tmp_path)
    monkeypatch.setattr(
        sweep_module, "run_trial", lambda *_, **__: pytest.fail("a trial was run again")
    )
    table = sweep(3, 1, method=["paper", "classical"], trials=2, output=tmp_path / "sweep.csv")
    assert table.to_csv() == (V3 / "sweep.csv").read_text()


@pytest.mark.parametrize("name", ["paper", "paper_branch", "stage_job"])
def test_the_papers_round_and_the_stage_for_odd_p(name):
    result = recover(V3 / f"counts_{name}.json", V3 / f"manifest_{name}.json")
    assert result.subgroup == WeylHeisenbergGroup(5, 1).subgroup([[1, 3, 2]])


def test_a_states_job_with_calibrations_and_without_barriers():
    files = V3 / "counts_calibrated.json", V3 / "manifest_calibrated.json"
    results = [recover(*files, trust_controls=trust) for trust in (False, True)]
    assert {result.span for result in results} == {((1, 1, 0, 0), (0, 0, 1, 1))}
    assert [result.span_is_complete for result in results] == [False, True]


@pytest.mark.parametrize("name", ["pairs", "static_paper", "dynamic_paper"])
def test_saved_jobs_of_pairs_and_of_the_paper(name):
    result = recover(V4 / f"{name}.json")
    assert result.subgroup == WeylHeisenbergGroup(5, 1).subgroup([[1, 3, 2]])
    assert (result.evidence.signal, max(result.evidence.bit_errors)) == (1, 0)


@pytest.mark.parametrize(
    ("name", "p"), [("arithmetic", 521), ("unitary_branch", 5), ("four_copy", 2)]
)
def test_an_arithmetic_round_and_the_branches(name, p):
    hidden = WeylHeisenbergGroup(p, 1).subgroup([[1, 0, 1]])
    files = V5 / f"counts_{name}.json", V5 / f"manifest_{name}.json"
    result = recover(*files, oracle=Oracle.hiding(hidden))
    assert (result.subgroup, result.evidence.signal) == (hidden, 1)


def test_native_json_of_the_other_kind_and_over_an_extension_field():
    quaternions = ExtraspecialGroup(2, 2, "-").subgroup([[1, 1, 0, 1, 1]])
    assert load_subgroup(V5 / "kind_minus.json") == quaternions
    run = recover(V5 / "run_kind_minus.json")
    assert run.subgroup == ExtraspecialGroup(3, 1, "-").subgroup([[0, 1, 2]])
    assert str(load_subgroup(V5 / "over_gf9.json")).splitlines()[1:] == [
        "  X(1)Z(a) X(a+2) Z(2a+1)",
        "Each row stands for all its multiples, and a^2+2a+2 = 0.",
    ]


def test_a_run_that_hid_a_code_without_its_signs(tmp_path):
    code = codes.from_pauli_strings(["XY", "-YX"])
    path = shutil.copy(V6 / "run_without_signs.json", tmp_path)
    resumed = solve(Oracle.hiding(code), noise="flip:0.01", save_counts=path)
    for result in (resumed, recover(path, oracle=Oracle.hiding(code))):
        assert result.stabilizers == ["XY", "ZZ"]
        assert (result.complete, result.same_as_input) == (True, False)
    assert Path(path).read_bytes() == (V6 / "run_without_signs.json").read_bytes()


def test_a_sweep_of_a_users_method_resumes_from_its_log(tmp_path):
    def mine(quantum):
        yield from methods.paper.rows(quantum)

    log = Path(shutil.copy(V6 / "sweep.csv.trials.jsonl", tmp_path))
    table = sweep(5, 1, method=mine, trials=6, output=tmp_path / "sweep.csv")
    assert table.to_csv() == (V6 / "sweep.csv").read_text()
    assert log.read_bytes() == (V6 / log.name).read_bytes()


def test_a_saved_job_of_a_users_round():
    result = recover(V7 / "own_round.json", method=CHOOSING)
    assert result.subgroup == WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
    assert (result.evidence.signal, max(result.evidence.bit_errors)) == (1, 0)


def test_a_subgroup_of_a_group_of_class_2():
    assert load_subgroup(V7 / "class2.json") == Class2Group.heisenberg(9, 1).subgroup(
        [[1, 0, 2, 1, 1, 0]]
    )
