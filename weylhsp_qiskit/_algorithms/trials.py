"""A sweep's trials: running one, logging each as a JSON line, and their table."""

from __future__ import annotations

import hashlib
import json
import math
import os
import warnings
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout
from scipy import special

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._base.files import naming, parse_json, require_format, write_files
from .._base.printing import aligned, as_csv, as_html
from .._hardware.simulated import ReadoutNoise, noisy_device, read_noise
from .._oracles.oracle import Oracle
from ..methods._table import DEFAULT, Method
from .job_building import sample_counts
from .noisy import device_round
from .recover import recover
from .solve import solve

LOG_FORMAT = "weylhsp-trials"
# Version 2 adds "job", and noise that has a name. Version 3 adds "method" to each trial.
LOG_VERSION = 3
# A trial on a backend's noise records the model that it had. Since 2, waiting qubits need pulses.
_DEVICE_MODEL = {"device_model": 2}
_DEFAULTS = {"method": DEFAULT.name}
# Version 2 has the column "method". A sweep that names no method is still written as version 1.
CSV_VERSION = 2
_Z = 1.959963984540054
_SHOWN_ROWS = 40


class Setting(NamedTuple):
    p: int
    n: int
    dimension: int
    rounds: int | None
    noise: float | str | None
    method: str


class Trial(NamedTuple):
    setting: Setting
    number: int


class Outcome(NamedTuple):
    success: bool
    queries: int


def run_trial(
    trial: Trial,
    seed: int,
    engine: str,
    job: bool,
    models: Mapping[Any, Any],
    methods: Mapping[str, Method],
) -> Outcome:
    """``models`` has the noise that a name stands for, where the name is not enough."""
    p, n, dimension, rounds, noise, logged_name = trial.setting
    chosen = methods[logged_name]
    method = chosen.own_rows or chosen.name
    # Settings that differ in rounds, noise or method share their instances, which steadies a curve.
    digest = hashlib.sha256(json.dumps([seed, p, n, dimension, trial.number]).encode()).digest()
    secret, chance = np.random.default_rng(int.from_bytes(digest)).spawn(2)
    subgroup = WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=secret)
    oracle = Oracle.hiding(subgroup)
    if noise is None:
        result = solve(oracle, method=method, engine=engine, seed=chance, max_rounds=rounds)
    else:
        assert rounds is not None
        model = read_noise(models.get(noise, noise))
        if engine == "stabilizer" and not isinstance(model, ReadoutNoise):
            engine = "auto"
        if job:
            result = solve(
                oracle, method=method, engine=engine, seed=chance, max_rounds=rounds, noise=model
            )
        else:
            circuit = device_round(oracle, chosen, noisy_device(model, engine, chance), 2, None)
            counts = sample_counts(circuit, rounds, engine=engine, noise=model, seed=chance)
            result = recover(counts, circuit, oracle=oracle)
    queries = result.quantum_queries if chosen.is_quantum else result.classical_queries
    return Outcome(result.subgroup == subgroup, queries)


def _entry(record: Any, line: str) -> tuple[Trial, Outcome]:
    try:
        trial = Trial(
            Setting(*((_DEFAULTS | record)[name] for name in Setting._fields)), record["trial"]
        )
        hash(trial)
        return trial, Outcome(
            record["success"] is True, checks.integer("queries", record["queries"])
        )
    except (KeyError, TypeError):
        raise InputError(f"must be the record of a trial, not {checks.brief(line)}") from None


@contextmanager
def locked(path: Path | None) -> Iterator[None]:
    """Keep other sweeps off a log. The system releases the lock however the process ends."""
    if path is None:
        yield
        return
    # The log itself is replaced when its version rises, so the lock is a file beside it.
    target = path.resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{path}: another sweep is writing to it; wait for that one, or name another output"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be locked: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


class Journal:
    def __init__(
        self, path: Path | None, seed: int, engine: str, job: bool, devices: Container[Any] = ()
    ) -> None:
        """``devices`` has the names of the noises that are a backend's."""
        self._path, self._devices, self._outdated = path, devices, set[Any]()
        self.finished: dict[Trial, Outcome] = {}
        header = {
            "format": LOG_FORMAT,
            "version": LOG_VERSION,
            "seed": seed,
            "engine": engine,
            "job": job,
        }
        self._header, self._is_older = f"{json.dumps(header)}\n".encode(), False
        if path is None:
            return
        if not path.exists():
            write_files({path: self._header})
        with naming(path):
            self._read(path, header)

    def _read(self, path: Path, header: dict[str, object]) -> None:
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        whole = data[: data.rfind(b"\n") + 1]
        first, *lines = whole.decode("utf-8-sig", errors="replace").split("\n")
        require_format(stored := parse_json(first), LOG_FORMAT, LOG_VERSION)
        stored.setdefault("job", False)
        self._is_older = stored.get("version") != LOG_VERSION
        for name in ("seed", "engine", "job"):
            if stored.get(name) != header[name]:
                raise InputError(
                    f"holds trials with {name} {stored.get(name)!r}, not {header[name]!r}; "
                    "use that, or another output file"
                )
        for number, line in enumerate(lines, start=2):
            with naming(f"line {number}"):
                if not line.strip():
                    continue
                trial, outcome = _entry(record := parse_json(line), line)
            self.finished[trial] = outcome
            if trial.setting.noise in self._devices and not _DEVICE_MODEL.items() <= record.items():
                self._outdated.add(trial.setting.noise)
        # A line without its end was cut off by a crash, and that trial is run again.
        if len(whole) < len(data):
            os.truncate(path, len(whole))

    def warn_of_older_noise(self, pending: Iterable[Trial]) -> None:
        if mixed := self._outdated & {trial.setting.noise for trial in pending}:
            warnings.warn(
                f"{self._path} has trials of {min(mixed)} under an earlier model of waiting "
                "qubits; name another output to keep the new ones apart",
                stacklevel=3,
            )

    def add(self, trial: Trial, outcome: Outcome) -> None:
        self.finished[trial] = outcome
        if self._path is None:
            return
        record = trial.setting._asdict() | {"trial": trial.number} | outcome._asdict()
        record |= _DEVICE_MODEL if trial.setting.noise in self._devices else {}
        try:
            if self._is_older:
                # An earlier release would take a trial of any method for one of its own.
                write_files(
                    {self._path: self._header + self._path.read_bytes().partition(b"\n")[2]}
                )
                self._is_older = False
            with open(self._path, "a", encoding="utf-8") as stream:
                stream.write(json.dumps(record) + "\n")
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None


def summarize(setting: Setting, outcomes: list[Outcome], has_method: bool) -> dict[str, Any]:
    trials, successes = len(outcomes), sum(outcome.success for outcome in outcomes)
    middle = (successes + _Z**2 / 2) / (trials + _Z**2)
    margin = (
        _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)
    )
    queries = np.array([outcome.queries for outcome in outcomes])
    mean, spread = float(queries.mean()), None
    if trials > 1:
        spread = float(special.stdtrit(trials - 1, 0.975) * queries.std(ddof=1) / math.sqrt(trials))
    shown = {
        name: value for name, value in setting._asdict().items() if has_method or name != "method"
    }
    return shown | {
        "trials": trials,
        "successes": successes,
        "success": round(successes / trials, 4),
        "success_low": abs(round(middle - margin, 4)),
        "success_high": round(middle + margin, 4),
        "queries": round(mean, 2),
        "queries_low": None if spread is None else max(0.0, round(mean - spread, 2)),
        "queries_high": None if spread is None else round(mean + spread, 2),
    }


@dataclass(frozen=True, repr=False)
class SweepTable:
    """The table that :func:`sweep` returns, ready for ``pandas.DataFrame(table.rows)``.

    ``success`` has a 95% Wilson interval, and ``queries`` a 95% Student interval, in the columns
    ending ``_low`` and ``_high``.

    Attributes:
        rows: One dict for each setting. It has the setting's ``p``, ``n``, ``dimension``,
            ``rounds`` and ``noise``, its ``method`` if one was given, the numbers of ``trials`` and
            ``successes``, the rate of ``success``, the mean ``queries``, and the intervals. The
            queries are the quantum ones, except for "classical".
    """

    rows: list[dict[str, Any]]

    def to_csv(self) -> str:
        """Return the table as CSV.

        Returns:
            The text, with a header line, and with the format's version in the last column.
        """
        return as_csv(self.rows, CSV_VERSION if "method" in self.rows[0] else 1)

    def _cells(self) -> list[list[str]]:
        names = [name for name in self.rows[0] if any(row[name] is not None for row in self.rows)]
        cells = [["" if row[n] is None else str(row[n]) for n in names] for row in self.rows]
        more = [["..."] * len(names)] if len(cells) > _SHOWN_ROWS else []
        return [names, *cells[:_SHOWN_ROWS], *more]

    def __repr__(self) -> str:
        return aligned(self._cells())

    def _repr_html_(self) -> str:
        return as_html(self._cells())
