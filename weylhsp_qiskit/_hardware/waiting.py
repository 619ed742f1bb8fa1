"""Getting back the shots of a submitted job, in a way that loses none."""

from __future__ import annotations

import os
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from .._base.errors import InputError
from .._base.files import naming, write_files
from .._engines import providers
from .._engines.shots import Shots
from .._experiments.manifest import Manifest
from .._io.counts.gathering import gather
from .._io.counts.ionq import settled
from .._io.counts.saved_run import Pending, SavedRun, load_counts
from .device import Device

# Some job ids are longer than a file's name may be.
_LONGEST_NAME = 64


class _Unfinished(NamedTuple):
    engine: Any
    saved: SavedRun
    running: Any


# Interrupted waits, so that the same call in the same process goes on even without a file.
_UNFINISHED: list[_Unfinished] = []


def remember(device: Device, saved: SavedRun, running: Any) -> None:
    _UNFINISHED.append(_Unfinished(device.engine, saved, running))


def forget(pending: Pending | None) -> None:
    _UNFINISHED[:] = [wait for wait in _UNFINISHED if wait.saved.pending != pending]


def interrupted_run(device: Device, manifest: Manifest, name: str) -> SavedRun | None:
    runs = (wait.saved for wait in _UNFINISHED if wait.engine is device.engine)
    return next((run for run in runs if (run.manifest, run.oracle) == (manifest, name)), None)


def running_job(device: Device, pending: Pending, path: Path | None) -> Any:
    """Return the provider's job, from this process or else from the provider."""
    for wait in _UNFINISHED:
        if wait.engine is device.engine and wait.saved.pending == pending:
            return wait.running
    problem = "it has no known way to ask for one"
    try:
        if (running := providers.retrieve(device.engine, pending.job_id)) is not None:
            return running
    except Exception as error:
        problem = repr(error)
    raise InputError(
        f"{path}: job {pending.job_id} was submitted, but cannot be fetched from {device.name}: "
        f"{problem}. Fetch its result and pass it as job_result. To give it up instead, set "
        '"pending" to null in that file'
    )


def shots_in(result: Any, manifest: Manifest, pending: Pending) -> list[Shots]:
    """Read a provider's result, or a file that holds it."""
    is_path = isinstance(result, str | os.PathLike)
    found = load_counts(result, manifest, "qiskit", pending.shots)[1] if is_path else None
    with naming(f"the result of job {pending.job_id}"):
        parts = gather(result, manifest, shots=pending.shots) if found is None else settled(found)
        if len(parts) != len(pending.circuits):
            raise InputError(f"must have {len(pending.circuits)} circuits, not {len(parts)}")
    return parts


def set_aside(result: Any, pending: Pending, beside: Path | None) -> Path:
    """Write down a result that could not be read."""
    name = re.sub(r"[^\w-]", "_", pending.job_id)[-_LONGEST_NAME:]
    home = beside or Path(tempfile.mkdtemp(prefix="weylhsp-")) / "job"
    path = home.with_name(f"{home.name}.{name}.json")
    write_files({path: providers.raw_bytes(result)})
    return path
