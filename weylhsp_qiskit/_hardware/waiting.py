"""Waiting for paid shots in a way that loses none."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.files import naming, write_files
from .._experiments.job import Job
from .._experiments.manifest import Manifest
from .._experiments.shots import Shots
from .._io.counts.counts_file import load_counts
from .._io.counts.gathering import gather
from .._io.counts.saved_run import Pending, SavedRun
from . import providers
from .device import Device


@dataclass
class _Unfinished:
    engine: Any
    saved: SavedRun
    job: Any


# Interrupted waits, so that the same call in the same process goes on even without a file.
_UNFINISHED: list[_Unfinished] = []


def interrupted_run(engine: Any, manifest: Manifest, name: str) -> SavedRun | None:
    return next(
        (
            u.saved
            for u in _UNFINISHED
            if u.engine is engine and (u.saved.manifest, u.saved.oracle) == (manifest, name)
        ),
        None,
    )


class Waiter:
    """Keeps ``saved.pending`` and the file at ``path`` up to date around each of a device's
    jobs."""

    def __init__(self, device: Device, saved: SavedRun, path: Path | None) -> None:
        self._device, self._saved, self._path = device, saved, path

    def _note(self, pending: Pending | None, job: Any = None) -> None:
        old = self._saved.pending
        _UNFINISHED[:] = [
            u for u in _UNFINISHED if u.saved is not self._saved and u.saved.pending != old
        ]
        self._saved.pending = pending
        if pending:
            _UNFINISHED.append(_Unfinished(self._device.engine, self._saved, job))

    def submit(self, job: Job, circuits: list[int], shots: int) -> list[Shots]:
        running = self._device.submit([job.circuits[index] for index in circuits], shots)
        job_id = str(running.job_id())
        self._note(Pending(job_id, circuits, shots), running)
        where = (
            f"saved in {self._path}"
            if self._path
            else "give save_counts to keep it beyond this process"
        )
        print(
            f"weylhsp: waiting for job {job_id} on {self._device.name} ({where})",
            file=sys.stderr,
            flush=True,
        )
        self._saved.write(self._path)
        return self._wait(running)

    def resume(self, result: Any) -> list[Shots]:
        """Return the shots of the pending job, from its ``result`` if the user has fetched that."""
        pending = self._saved.pending
        assert pending is not None
        if result is not None:
            return self._read(
                load_counts(result, self._saved.job, "qiskit", pending.shots)[1]
                if isinstance(result, str | os.PathLike)
                else result
            )
        running = next(
            (
                u.job
                for u in _UNFINISHED
                if u.saved.pending == pending and u.engine is self._device.engine
            ),
            None,
        )
        problem = "it has no known way to ask for one"
        try:
            running = running or providers.retrieve(self._device.engine, pending.job_id)
        except Exception as error:
            problem = repr(error)
        if running is None:
            raise InputError(
                f"{self._path}: job {pending.job_id} was submitted, but cannot be fetched from "
                f"{self._device.name}: {problem}. Fetch its result and pass it as job_result. To "
                'give it up instead, set "pending" to null in that file'
            )
        return self._wait(running)

    def _wait(self, running: Any) -> list[Shots]:
        try:
            result = running.result()
        except Exception:
            if providers.has_failed(running):
                self._note(None)
                self._saved.write(self._path)
            raise
        try:
            return self._read(result)
        except InputError as error:
            raise InputError(f"{error}. {self._keep(result)}") from None

    def _read(self, result: Any) -> list[Shots]:
        job, pending = self._saved.job, self._saved.pending
        assert job is not None and pending is not None
        with naming(f"the result of job {pending.job_id}"):
            is_read = isinstance(result, list) and all(isinstance(part, Shots) for part in result)
            parts = result if is_read else gather(result, job, shots=pending.shots)
            if len(parts) != len(pending.circuits):
                raise InputError(f"must have {len(pending.circuits)} circuits, not {len(parts)}")
        self._note(None)
        return list(parts)

    def _keep(self, result: Any) -> str:
        assert self._saved.pending is not None
        name = re.sub(r"[^\w-]", "_", self._saved.pending.job_id)[-64:]
        home = self._path or Path(tempfile.mkdtemp(prefix="weylhsp-")) / "job"
        path = home.with_name(f"{home.name}.{name}.json")
        write_files({path: providers.raw_bytes(result)})
        return f"It is kept in {path}; pass its counts as job_result to go on"
