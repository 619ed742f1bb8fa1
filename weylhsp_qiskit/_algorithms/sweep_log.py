"""The file of finished trials: a header, then one JSON line for each."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .._base import checks
from .._base.errors import InputError
from .._base.files import naming, parse_json, require_format, write_files
from ..methods._table import DEFAULT
from .trials import Outcome, Setting, Trial

FORMAT = "weylhsp-trials"
# Version 2 adds "job", and noise that has a name. Version 3 adds "method" to each trial.
VERSION = 3
_DEFAULTS = {"method": DEFAULT.name}


def _entry(line: str) -> tuple[Trial, Outcome]:
    record = parse_json(line)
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
    def __init__(self, path: Path | None, seed: int, engine: str, job: bool) -> None:
        self._path = path
        self.finished: dict[Trial, Outcome] = {}
        header = {"format": FORMAT, "version": VERSION, "seed": seed, "engine": engine, "job": job}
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
        require_format(stored := parse_json(first), FORMAT, VERSION)
        stored.setdefault("job", False)
        self._is_older = stored.get("version") != VERSION
        for name in ("seed", "engine", "job"):
            if stored.get(name) != header[name]:
                raise InputError(
                    f"holds trials with {name} {stored.get(name)!r}, not {header[name]!r}; "
                    "use that, or another output file"
                )
        for number, line in enumerate(lines, start=2):
            with naming(f"line {number}"):
                self.finished.update([_entry(line)] if line.strip() else [])
        # A line without its end was cut off by a crash, and that trial is run again.
        if len(whole) < len(data):
            os.truncate(path, len(whole))

    def warn_of_older_noise(self, pending: Iterable[Trial]) -> None:
        """Logs before version 3 ran a fake backend on Aer's model, in which no qubit waits."""
        noises = {trial.setting.noise for trial in self.finished} & {
            t.setting.noise for t in pending
        }
        fakes = sorted(name for name in map(str, noises) if name.lower().startswith("fake"))
        if self._is_older and fakes:
            warnings.warn(
                f"{self._path} has trials of {fakes[0]} without the noise of idle qubits, which "
                "the new ones will have; name another output to keep them apart",
                stacklevel=3,
            )

    def add(self, trial: Trial, outcome: Outcome) -> None:
        self.finished[trial] = outcome
        if self._path is None:
            return
        record = trial.setting._asdict() | {"trial": trial.number} | outcome._asdict()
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
