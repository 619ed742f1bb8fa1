import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from weylhsp_qiskit import WeylHeisenbergGroup, codes

PROBLEMS = Path(__file__).parents[2] / "circuits/problems"


def test_generators_give_json_that_is_a_problem_file(cli, tmp_path):
    run = cli("solve", "--p", 3, "--n", 2, "--generator", "1 0|2 1|1", "--seed", 1, "--json")
    assert (run.status, run.err) == (0, "")
    expected = {
        "p": 3,
        "n": 2,
        "generators": [[1, 0, 2, 1, 1]],
        "verified": True,
        "engine": "stabilizer",
        "complete": True,
    }
    assert expected.items() <= run.json.items()
    assert min(run.json["quantum_queries"], run.json["classical_queries"]) > 0
    (tmp_path / "h.json").write_text(run.out)
    assert cli("solve", "--seed", 1, tmp_path / "h.json", "--json").json == run.json


@pytest.mark.parametrize(
    ("name", "p", "title"),
    [("five-qubit", 2, "[[5,1]]"), ("steane", 2, "[[7,1]]"), ("three-qutrit", 3, "[[3,1]]")],
)
def test_a_code_prints_as_stabilizers(cli, name, p, title):
    path = PROBLEMS / f"{name}.txt"
    run = cli("solve", path, "--p", p, "--seed", 0)
    heading, *stabilizers, footer = run.out.splitlines()
    assert (run.status, heading.split()[0]) == (0, title)
    assert "Verified" in footer
    assert "engine: stabilizer" in footer
    given = path.read_text().splitlines()[1:]
    assert codes.from_pauli_strings(stabilizers, p) == codes.from_pauli_strings(given, p)


def test_a_random_problem_follows_the_seed(cli):
    first, again, other = (
        cli("solve", "--p", 5, "--n", 9, "--random", 4, "--seed", seed, "--json").json
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert WeylHeisenbergGroup(5, 9).subgroup(first["generators"]).order == 5**4


def test_too_few_rounds_exit_with_1(cli):
    run = cli("solve", "--p", 3, "--n", 9, "--random", 1, "--max-rounds", 2, "--json")
    assert (run.status, run.json["generators"], run.json["verified"]) == (1, None, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--p 6 --n 1 --random 1", "p must be a prime, not 6"),
        ("--p 3 --n 2 --generator 1|2|1", "x must have length n = 2, not 1"),
        ("--p 3 --n 1 --generator 1|2", "must be x|y|z"),
        ("--p 3 --n 1 --generator 1|q|0", "entries must be integers, not 'q'"),
        ("--p 3 --n 1 --random 4", "--random must be at most 3, not 4"),
        ("--p 3 --random 1", "both --p and --n"),
        ("--p 3 --n 1", "exactly one of"),
        ("--p 3 --n 9000 --random 4000 --engine aer", "36,002 qubits"),
        ("--p 3 --n 1 --random 1 --seed -4", "seed must be at least 0"),
        ("absent.txt", "absent.txt: cannot be read"),
        (".", "cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(cli, arguments, message):
    run = cli("solve", *arguments.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "weylhsp_qiskit", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "usage: weylhsp" in done.stdout
    assert "argparse" in imported
    assert not imported & {"qiskit", "galois", "numpy"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_clean_output():
    import termios

    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    # Without the delay, the bar does not depend on the machine's speed.
    script = (
        "from weylhsp_qiskit.base import progress; progress.DELAY = 0;"
        "from weylhsp_qiskit.cli.main import main;"
        "main('solve --p 3 --n 30 --random 9 --json'.split())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=terminal, check=True
    )
    os.close(terminal)
    assert b"round/s" in os.read(reader, 2**16)
    os.close(reader)
    assert json.loads(done.stdout)["verified"]


@pytest.mark.parametrize("method", ["paper", "held", "one-copy", "four-copy", "classical"])
def test_solve_and_sweep_take_a_method(cli, method):
    found = cli(
        "solve", "--p", 3, "--n", 1, "--generator", "1|2|2", "--method", method, "--json"
    ).json
    assert (found["generators"], found["method"]) == ([[1, 2, 2]], method)
    (row,) = cli("sweep", "--p", 3, "--n", 1, "--method", method, "--trials", 1, "--json").json
    assert (row["method"], row["success"]) == (method, 1)


def test_the_papers_round_and_qft_are_exported(cli, tmp_path):
    problem = ("--p", 3, "--n", 1, "--generator", "1|2|2", "--method", "paper")
    run = cli("export", "round", *problem, "--dynamic", "--manifest", tmp_path / "m.json")
    assert "if (labels == 9)" in run.out.replace("if(", "if (").replace("==", " == ").replace(
        "  ", " "
    )
    assert '"paper-round"' in (tmp_path / "m.json").read_text()
    assert cli("export", "qft", "--p", 3, "--n", 1, "--construction", "paper").status == 0


@pytest.mark.parametrize("error", [KeyError("k"), OSError("disk full"), BaseException("panic")])
def test_a_crash_is_not_taken_for_undetermined(cli, monkeypatch, error):
    def crash(options):
        raise error

    monkeypatch.setattr("weylhsp_qiskit.cli.answering.run_solve", crash)
    run = cli("solve", "--p", 2, "--n", 1, "--random", 0)
    assert (run.status, run.err.count("\n"), type(error).__name__ in run.err) == (70, 1, True)
    monkeypatch.setenv("WEYLHSP_TRACEBACK", "1")
    assert "Traceback" in cli("solve", "--p", 2, "--n", 1, "--random", 0).err


def test_an_export_names_the_seed_of_its_random_subgroup(cli):
    command = "export", "oracle", "--p", 3, "--n", 4, "--random", 2
    first = cli(*command)
    assert cli(*command, *first.err.split()[-2:]).out == first.out
