"""Running one job again and again, with more shots, and saving them as they arrive."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._base.errors import InputError
from .._base.files import (
    PathLike,
    as_path,
    json_bytes,
    naming,
    parse_json,
    read_text,
    require_writable,
    write_files,
)
from .._base.progress import progress_bar
from .._counts.gathering import by_circuit
from .._counts.saved_run import SavedRun
from .._counts.shots import Shots, merged, require_shots
from .._oracles.oracle import Oracle
from .._rounds.job import Job
from .._rounds.manifest import JobManifest, Manifest
from .._rounds.pads import CIRCUITS, with_pads

DEFAULT_BUDGET = 8192
FIRST_RUN = 1024


class Runner(Protocol):
    """A device, real or simulated."""

    name: str
    #: Whether every run starts with the same shots, so that runs must not be added up.
    repeats_shots: bool

    def round_for(self, oracle: Oracle, copies: int, dynamic: bool | None) -> QuantumCircuit: ...

    def job(self, circuit: QuantumCircuit, manifest: JobManifest) -> Job: ...

    def run(
        self, circuits: Sequence[QuantumCircuit], manifest: Manifest, shots: int
    ) -> list[Shots]: ...


def _opened(path: Path | None, manifest: Manifest, oracle_name: str) -> SavedRun:
    if path:
        require_writable(path)
    if path is None or not path.exists():
        return SavedRun(manifest, oracle_name, merged([], manifest.num_bits))
    with naming(path):
        saved = SavedRun.from_dict(parse_json(read_text(path)))
        if saved.manifest != manifest:
            raise InputError(f"was saved for {saved.manifest}, not for {manifest}")
        if saved.oracle != oracle_name:
            raise InputError("was saved for another oracle; name a new file")
    return saved


class Session:
    def __init__(
        self,
        oracle: Oracle,
        manifest: Manifest,
        make_runner: Callable[[np.random.Generator], Runner],
        rng: np.random.Generator,
        budget: int | None,
        *,
        save_counts: PathLike | None,
        dynamic: bool | None,
        progress: bool,
    ) -> None:
        self._oracle, self._budget = oracle, budget or DEFAULT_BUDGET
        self._dynamic, self._progress = dynamic, progress
        require_shots(manifest, self._budget)
        self._path = None if save_counts is None else as_path("save_counts", save_counts)
        self._saved = _opened(self._path, manifest, oracle.gate().name)
        self.spent = self._saved.plain.total + self._saved.job_total
        self.queries = self._saved.plain.total * manifest.copies + self._queries(self._saved.shots)
        # The same seed must not simulate the saved shots again.
        self._rng = np.random.default_rng([int(rng.integers(2**62)), self.spent])
        self.runner = make_runner(self._rng)

    def _queries(self, parts: Sequence[Shots]) -> int:
        """A control uses the oracle and its inverse."""
        job = self._saved.job
        uses = (part.total * (1 + (i in job.controls)) for i, part in enumerate(parts) if job)
        return sum(uses) * self._saved.manifest.copies

    def _next_shots(self, circuits: int) -> int:
        """Return the shots of each circuit that double those in hand, or 0 if none would help."""
        in_hand, repeats = self._saved.job_total, self.runner.repeats_shots
        wanted = min(self._budget - self.spent, max(FIRST_RUN, in_hand * (1 + repeats)))
        shots = max(0, wanted // circuits)
        return shots if shots * circuits > in_hand * repeats else 0

    def _keep(self, measured: list[Shots]) -> None:
        saved = self._saved
        assert saved.job is not None
        earlier = () if self.runner.repeats_shots else saved.shots
        saved.shots = by_circuit([*earlier, *measured], saved.job)
        self.spent += sum(shots.total for shots in measured)
        self.queries += self._queries(measured)
        if self._path:
            write_files({self._path: json_bytes(saved.to_dict())})

    def counts(self) -> Iterator[tuple[Manifest, list[Shots]]]:
        """Yield all the counts in hand after each run, until the budget is spent."""
        saved, job = self._saved, None
        if self.spent:
            yield saved.latest
        if saved.job is None:
            saved.job = with_pads(
                saved.manifest, _circuits_for(self._budget - self.spent), self._rng
            )
        with progress_bar(self._progress, self._budget, "shot", self.spent) as bar:
            while shots := self._next_shots(len(saved.job.pads)):
                if job is None:
                    plain = self.runner.round_for(
                        self._oracle, saved.manifest.copies, self._dynamic
                    )
                    job = self.runner.job(plain, saved.job)
                self._keep(self.runner.run(job.circuits, saved.job, shots))
                bar.update(self.spent - bar.n)
                yield saved.latest
        if not self.spent:
            yield saved.latest


def _circuits_for(budget: int) -> int:
    """Return the circuits of a job. A budget that one run spends is divided evenly if it can be."""
    if budget >= FIRST_RUN:
        return CIRCUITS
    even = (count for count in range(CIRCUITS + 8, CIRCUITS - 13, -1) if budget % count == 0)
    return next(even, max(2, min(CIRCUITS, budget)))
