"""Files that a release wrote. They are never regenerated: every later release must read them."""

import shutil
from pathlib import Path

import pytest

from weylhsp_qiskit import WeylHeisenbergGroup, load_subgroup, recover, sweep
from weylhsp_qiskit._sweep import run

V1 = Path(__file__).parent / "stored/v1"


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
    monkeypatch.setattr(run, "run_trial", lambda *_, **__: pytest.fail("a trial was run again"))
    table = sweep(3, 2, rounds=[3, 40], trials=3, output=tmp_path / "sweep.csv")
    assert table.to_csv() == (V1 / "sweep.csv").read_text()
