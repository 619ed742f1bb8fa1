import csv
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
from scipy import stats

from weylhsp_qiskit import InputError, SweepTable, sweep
from weylhsp_qiskit.sweeps import sweep as sweep_module

GRID = {"p": [2, 3], "n": 3, "rounds": [4, 7, 60], "trials": 6}


def journal_of(path):
    return path.with_name(path.name + ".trials.jsonl")


def test_the_table_is_tidy_and_its_intervals_are_wilsons(tmp_path):
    table = sweep(**GRID, output=tmp_path / "t.csv")
    assert [(row["p"], row["rounds"]) for row in table.rows] == [
        (p, r) for p in (2, 3) for r in (4, 7, 60)
    ]
    assert table.rows[3]["success"] < table.rows[5]["success"] == 1
    for row, stored in zip(
        table.rows, csv.DictReader((tmp_path / "t.csv").read_text().splitlines()), strict=True
    ):
        interval = stats.binomtest(row["successes"], 6).proportion_ci(method="wilson")
        assert (row["success_low"], row["success_high"]) == pytest.approx(interval, abs=1e-4)
        assert row["queries_low"] <= float(stored["queries"]) <= row["queries_high"]
    assert table != sweep(**GRID, seed=1)


def test_noise():
    rows = sweep(3, 1, noise=[0, 0.5, 1], trials=4).rows
    assert [(row["success"], row["queries"]) for row in rows] == [(1, 2048), (1, 2048), (0, 2048)]


@pytest.mark.parametrize("threads", [0, 2])
def test_an_interrupted_sweep_resumes_without_repeating_a_trial(tmp_path, monkeypatch, threads):
    expected, path, done, real = sweep(**GRID), tmp_path / "t.csv", [], sweep_module.run_trial
    stop_at = [10]

    def counted(trial, **options):
        if len(done) >= stop_at[0]:
            raise KeyboardInterrupt
        outcome = real(trial, **options)
        done.append(trial)
        return outcome

    monkeypatch.setattr(sweep_module, "run_trial", counted)
    with pytest.raises(KeyboardInterrupt), ThreadPoolExecutor(1) as pool:
        sweep(**GRID, output=path, executor=pool if threads else None)
    assert not path.exists()
    with open(journal_of(path), "a") as stream:
        stream.write('{"p": 3, "n"')
    stop_at[0] = 99
    with ThreadPoolExecutor(2) as pool:
        assert sweep(**GRID, output=path, executor=pool if threads else None) == expected
    assert len(done) == len(set(done)) == 36
    with pytest.raises(InputError, match="holds trials with seed 0, not 1"):
        sweep(**GRID, output=path, seed=1)


@pytest.mark.skipif(os.name != "posix", reason="kills a process with SIGKILL")
@pytest.mark.slow
def test_dask_with_a_worker_lost_midway(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    grid, path, lines_at_loss = (
        GRID | {"n": 12, "rounds": [15, 25, 90], "trials": 30},
        tmp_path / "t.csv",
        [],
    )
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def kill_midway():
            for _ in range(12000):
                lines = journal_of(path).read_text().count("\n") if journal_of(path).exists() else 0
                if lines > 20:
                    os.kill(victim, signal.SIGKILL)
                    lines_at_loss.append(lines)
                    return
                time.sleep(0.01)

        killer = threading.Thread(target=kill_midway, daemon=True)
        killer.start()
        table = sweep(**grid, output=path, executor=client.get_executor())
        killer.join()
        assert victim not in client.run(os.getpid).values()
        done = cli("sweep", "--p", 3, "--n", 12, "--trials", 2, "--dask", cluster.scheduler_address)
    assert done.out == sweep(3, 12, trials=2).to_csv()
    assert 20 < lines_at_loss[0] < 180
    assert table == sweep(**grid)


@pytest.mark.slow
def test_the_command(cli, tmp_path):
    arguments = ["sweep", "--p", 3, "--n", 2, 3, "--trials", 3]
    expected = sweep(3, [2, 3], trials=3)
    assert cli(*arguments).out == expected.to_csv()
    assert cli(*arguments, "--workers", 2, "-o", tmp_path / "t.csv", "--json").json == expected.rows
    assert (tmp_path / "t.csv").read_text() == expected.to_csv()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--p 3 4 --n 1", "p must be a prime, not 4"),
        ("--p 3 --n 5 1 --dimension 4", "dimension at n = 1 must be at most 3"),
        ("--p 3 --n 1 --noise 2", "noise must be a number from 0 to 1"),
        ("--p 3 --n 1 50 --engine aer", "too large for Aer"),
        ("--p 3 --n 1 --trials 99999999", "at most 1,000,000"),
    ],
)
def test_a_bad_grid_is_refused_before_any_trial(cli, tmp_path, arguments, message):
    done = cli("sweep", *arguments.split(), "-o", tmp_path / "t.csv")
    assert (done.status, os.listdir(tmp_path)) == (2, [])
    assert message in done.err


def test_methods_share_their_instances_and_get_a_column():
    table = sweep(3, 3, method=["two-copy", "held", "classical"], trials=4)
    assert [(row["method"], row["success"]) for row in table.rows] == [
        ("two-copy", 1),
        ("held", 1),
        ("classical", 1),
    ]
    assert table.rows[0] == sweep(3, 3, trials=4).rows[0] | {"method": "two-copy"}
    assert table.rows[1]["queries"] < table.rows[0]["queries"] < table.rows[2]["queries"]
    assert table.to_csv().endswith(",2\n")


@pytest.mark.parametrize(
    ("method", "job"), [("paper", False), ("one-copy", False), ("one-copy", True)]
)
def test_a_noisy_sweep_takes_the_methods_that_have_a_circuit(method, job):
    (row,) = sweep(3, 1, noise="flip:0.01", method=method, job=job, trials=2).rows
    assert row["success"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": ["paper", "best"]}, "method must be one of"),
        ({"method": "classical", "noise": 0.1}, "method, with noise, must be"),
        ({"method": "held", "noise": "ions"}, "method, with noisy gates, must be"),
        ({"method": "held", "noise": 0.1, "job": True}, "method, with job, must be"),
        ({"method": "classical", "p": [3, 1009]}, "1,000,000 queries"),
        ({"method": "one-copy", "p": [3, 2**31 - 1]}, "10,000,000 rounds"),
    ],
)
def test_a_method_that_cannot_serve_is_refused_before_any_trial(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep(**{"p": 3, "n": 4} | options, output=tmp_path / "t.csv")
    assert not list(tmp_path.iterdir())


def test_a_second_sweep_keeps_off_a_log_that_is_in_use(tmp_path, monkeypatch):
    options, run_trial = {"trials": 2, "output": tmp_path / "s.csv"}, sweep_module.run_trial

    def with_a_rival(*arguments, **keywords):
        monkeypatch.undo()
        with pytest.raises(InputError, match=r"trials\.jsonl: another sweep is writing"):
            sweep(3, 1, **options)
        return run_trial(*arguments, **keywords)

    monkeypatch.setattr(sweep_module, "run_trial", with_a_rival)
    assert sweep(3, 1, **options) == sweep(3, 1, **options)
    assert len((tmp_path / "s.csv.trials.jsonl").read_text().splitlines()) == 3
    (tmp_path / ".t.csv.trials.jsonl.lock").mkdir()
    with pytest.raises(InputError, match="cannot be locked"):
        sweep(3, 1, output=tmp_path / "t.csv")


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", "\t=x"])
def test_a_methods_name_stays_text_in_a_spreadsheet(name):
    table = SweepTable([{"method": name, "queries": -1}])
    assert list(csv.reader(table.to_csv().splitlines()))[1][:2] == [f"'{name}", "-1"]


@pytest.mark.parametrize("is_closed", [False, True])
def test_an_executor_that_goes_away_gives_a_plain_error(is_closed):
    class Lost(Executor):
        """Dask's client cancels its futures when the scheduler goes, and then takes no more."""

        def submit(self, *_):
            if is_closed:
                raise RuntimeError("the client is closed")
            (future := Future()).cancel()
            future.set_running_or_notify_cancel()
            return future

    with pytest.raises(InputError, match="its scheduler went away"):
        sweep(3, 1, executor=Lost())
