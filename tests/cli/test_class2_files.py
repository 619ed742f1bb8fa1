"""The file of a subgroup in a group of class 2, and what the wings do with that group."""

import json

import pytest
from qiskit_aer import AerSimulator

from weylhsp_qiskit import (
    Class2Group,
    InputError,
    Oracle,
    export,
    hardware_job,
    load_subgroup,
    save_subgroup,
    solve,
)
from weylhsp_qiskit.cli.main import main

H = Class2Group.free(2, 2).subgroup([[1, 0, 0, 1, 0]])


def test_the_command_solves_a_file_and_prints_one(tmp_path, capsys):
    save_subgroup(H, path := tmp_path / "h.json")
    assert load_subgroup(path) == H
    for method in ([], ["--method", "classical"]):
        assert main(["solve", str(path), "--json", "--seed", "1", *method]) == 0
        (again := tmp_path / "again.json").write_text(capsys.readouterr().out)
        assert load_subgroup(again) == H
    assert main(["cost", "solve", str(path)]) == 0
    for command in (
        ["export", "round"],
        ["export", "qft"],
        ["export", "job", "-o", str(tmp_path / "job")],
    ):
        assert main([*command[:2], str(path), *command[2:]]) == 2
        assert "Class2Group" in capsys.readouterr().err


def test_a_file_by_hand_needs_no_version_and_a_faulty_one_is_named(tmp_path):
    data = {"p": 2, "forms": H.group.forms.tolist(), "generators": [[[1, 0], [0, 1, 0]]]}
    (path := tmp_path / "h.json").write_text(json.dumps(data))
    assert load_subgroup(path, p=2) == H
    for change, message in (
        ({"forms": [[1]]}, "square"),
        ({"version": 9}, "upgrade"),
        ({"generators": None}, "list"),
    ):
        path.write_text(json.dumps(data | change))
        with pytest.raises(InputError, match=f"h.json: .*{message}"):
            load_subgroup(path)


def test_an_exported_oracle_is_read_back_and_solved(tmp_path):
    export(Oracle.hiding(H), path := tmp_path / "oracle.qasm")
    assert solve(Oracle.from_circuit(H.group, path), seed=0).subgroup == H


def test_devices_and_noise_are_refused_by_name():
    oracle = Oracle.hiding(H)
    for call in (
        lambda: solve(oracle, noise=0.1),
        lambda: solve(oracle, engine=AerSimulator()),
        lambda: hardware_job(oracle),
    ):
        with pytest.raises(InputError, match="jobs, devices and noise need an extraspecial group"):
            call()
