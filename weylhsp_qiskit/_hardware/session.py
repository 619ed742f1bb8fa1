"""Running one job again and again, with more shots, and saving them as they arrive."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._base.errors import InputError
from .._base.files import PathLike, as_path, naming, parse_json, read_text, require_writable
from .._base.progress import progress_bar
from .._experiments.job import Job
from .._experiments.manifest import JobManifest, Manifest
from .._experiments.pads import CIRCUITS, with_pads
from .._experiments.shots import Shots, merged, require_shots
from .._io.counts.runs import added, share_shots, total_of
from .._io.counts.saved_run import SavedRun
from .._oracles.oracle import Oracle
from .device import Device
from .waiting import Waiter, interrupted_run

DEFAULT_BUDGET = 8192
FIRST_RUN = 1024


class Runner(Protocol):
    """A device, real or simulated."""

    name: str
    #: Whether every run starts with the same shots, so that runs must not be added up.
    repeats_shots: bool
    is_free: bool
    most_shots: int | None
    most_circuits: int | None

    def round_for(self, oracle: Oracle, copies: int, dynamic: bool | None) -> QuantumCircuit: ...

    def job(self, circuit: QuantumCircuit, manifest: JobManifest) -> Job: ...

    def run(
        self, circuits: Sequence[QuantumCircuit], manifest: Manifest, shots: int
    ) -> list[Shots]: ...


@dataclass(frozen=True)
class SessionOptions:
    budget: int | None = None
    max_shots: int | None = None
    save_counts: PathLike | None = None
    job_result: Any = None
    progress: bool = False


def _opened(path: Path | None, manifest: Manifest, name: str) -> SavedRun:
    if path:
        require_writable(path)
    if path is None or not path.exists():
        return SavedRun(manifest, name, merged([], manifest.num_bits))
    with naming(path):
        saved = SavedRun.from_dict(parse_json(read_text(path)))
        if saved.manifest != manifest:
            raise InputError(f"was saved for {saved.manifest}, not for {manifest}")
        if saved.oracle != name:
            raise InputError("was saved for another oracle; name a new file")
    return saved


def _circuits_for(budget: int) -> int:
    """Return the circuits of a job. A budget that one run spends is divided evenly if it can be."""
    if budget >= FIRST_RUN:
        return CIRCUITS
    even = (count for count in range(CIRCUITS + 8, CIRCUITS - 13, -1) if budget % count == 0)
    return next(even, max(2, min(CIRCUITS, budget)))


class Session:
    """``circuit_for`` builds the plain circuit for a runner, and ``name`` says whose it is."""

    def __init__(
        self,
        manifest: Manifest,
        name: str,
        circuit_for: Callable[[Runner], QuantumCircuit],
        runner: Runner,
        rng: np.random.Generator,
        options: SessionOptions,
    ) -> None:
        self.runner, self._circuit_for, self._options = runner, circuit_for, options
        self._budget, self._rng = options.budget or DEFAULT_BUDGET, rng
        require_shots(manifest, self._budget)
        self._path = (
            None if options.save_counts is None else as_path("save_counts", options.save_counts)
        )
        engine = getattr(runner, "engine", None)
        self._saved = saved = (
            None if self._path else interrupted_run(engine, manifest, name)
        ) or _opened(self._path, manifest, name)
        if options.job_result is not None and saved.pending is None:
            raise InputError("job_result is for a job that was submitted, but none is pending")
        self.spent = saved.plain.total + saved.job_total
        self.queries = saved.plain.total * manifest.copies + self._queries(enumerate(saved.shots))
        # The runner draws from this too. The same seed must not simulate the saved shots again.
        rng.bit_generator.state = type(rng.bit_generator)(
            [int(rng.integers(2**62)), self.spent]
        ).state
        self._job: Job | None = None

    def _queries(self, parts: Iterable[tuple[int, Shots]]) -> int:
        """A control uses the oracle and its inverse."""
        job = self._saved.job
        uses = (part.total * (1 + (index in job.controls)) for index, part in parts if job)
        return sum(uses) * self._saved.manifest.copies

    def _waiter(self) -> Waiter:
        if not isinstance(self.runner, Device):
            raise InputError(
                f"{self._path}: waits for a device's job, so engine must be that device"
            )
        return Waiter(self.runner, self._saved, self._path)

    def _keep(self, circuits: list[int], asked: int, measured: list[Shots]) -> None:
        saved = self._saved
        shots, earlier = list(saved.shots), [saved.shots[index] for index in circuits]
        self.runner.repeats_shots |= share_shots(earlier, measured)
        if self.runner.repeats_shots:
            kept = max(earlier, measured, key=total_of)
        else:
            kept = added(earlier, measured)
        for index, part in zip(circuits, kept, strict=True):
            shots[index] = part
        saved.shots = shots
        self.spent += max(asked * len(circuits), total_of(measured))
        self.queries += self._queries(zip(circuits, measured, strict=True))
        saved.write(self._path)

    def _run(self, circuits: list[int], shots: int) -> None:
        manifest = self._saved.job
        assert manifest is not None
        if self._job is None:
            self._job = self.runner.job(self._circuit_for(self.runner), manifest)
        if self.runner.is_free:
            measured = self.runner.run([self._job.circuits[i] for i in circuits], manifest, shots)
        else:
            measured = self._waiter().submit(self._job, circuits, shots)
        self._keep(circuits, shots, measured)

    def _next_run(self, target: int) -> tuple[list[int], int] | None:
        """Return the circuits with the fewest shots, and how many bring them towards ``target``."""
        totals, runner = [part.total for part in self._saved.shots], self.runner
        behind = [index for index, total in enumerate(totals) if total == min(totals)]
        limits = [runner.most_shots, self._options.max_shots]
        # A run that repeats the earlier shots replaces them, and helps only if it is longer.
        lost = min(totals) * runner.repeats_shots
        shots = min(
            target - min(totals) + lost,
            (self._budget - self.spent) // len(behind),
            *(limit for limit in limits if limit),
        )
        return (behind[: runner.most_circuits], shots) if shots > lost else None

    def counts(self) -> Iterator[tuple[Manifest, list[Shots]]]:
        """Yield all the counts in hand each time that they have doubled, until the budget is
        spent."""
        saved = self._saved
        if pending := saved.pending:
            self._keep(
                pending.circuits, pending.shots, self._waiter().resume(self._options.job_result)
            )
        if saved.job is None:
            saved.job = with_pads(
                saved.manifest, _circuits_for(self._budget - self.spent), self._rng
            )
            saved.shots = [merged([], saved.manifest.num_bits)] * len(saved.job.pads)
        has_shown = saved.plain.total > 0 or min(part.total for part in saved.shots) > 0
        if has_shown:
            yield saved.latest
        with progress_bar(self._options.progress, self._budget, "shot", self.spent) as bar:
            while True:
                totals, before = [part.total for part in saved.shots], self.spent
                target = max(FIRST_RUN // len(totals), 2 * min(totals), *totals)
                while run := self._next_run(target):
                    self._run(*run)
                    bar.update(self.spent - bar.n)
                if self.spent > before or not has_shown:
                    yield saved.latest
                if self.spent == before:
                    return
                has_shown = True
