"""Running one job again and again, with more shots, and saving them so that none is lost."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..base.files import as_path, json_bytes, naming, require_writable, write_files
from ..base.progress import Report, progress_bar
from ..interop.results.gathering import added, gather, share_shots, total_of
from ..interop.results.saved_run import SavedRun, load_counts, load_saved_run
from ..interop.results.vendors import settled
from ..simulate.shots import MAX_SHOTS, Shots, merged
from .device import Device
from .job import CIRCUITS, with_pads
from .manifest import Manifest, require_shots
from .rehearsal.noise_argument import Runner
from .rehearsal.request import Request
from .submissions import Submissions, run_file

if TYPE_CHECKING:
    from .rehearsal.simulated_device import Rehearsal

# Each run waits in a queue. The first decides most small cases, and three more can double it.
FIRST_RUN = 1024
_DEFAULT_BUDGET = 8192
# The sizes of a job that may divide a small budget evenly. Fewer circuits have too few pads.
_JOB_SIZES = range(40, 19, -1)
_BY_HAND = (
    "To go on, make the same call with its result as job_result. If there is no such job, or to "
    "give it up, pass job_result=[]"
)


@dataclass(frozen=True)
class SessionOptions:
    budget: int
    min_shots: int | None
    max_shots: int | None
    path: Path | None
    job_result: Any
    progress: bool
    trust_controls: bool
    #: As the caller gave it.
    seed: Any

    @classmethod
    def of(
        cls,
        *,
        max_rounds: int | None,
        min_shots: Any,
        max_shots: Any,
        save_counts: Any,
        **rest: Any,
    ) -> SessionOptions:
        least = None if min_shots is None else checks.integer("min_shots", min_shots, low=1)
        cap = None if max_shots is None else checks.integer("max_shots", max_shots, low=least or 1)
        path = None if save_counts is None else as_path("save_counts", save_counts)
        return cls(max_rounds or _DEFAULT_BUDGET, least, cap, path, **rest)


@contextmanager
def saving(options: SessionOptions, runner: Runner, *call: object) -> Iterator[SessionOptions]:
    """Give a paid run its file. ``call`` is what, beside the seed, tells it from other runs."""
    if not isinstance(runner, Device) or runner.is_free:
        yield options
        return
    seed = int(options.seed) if isinstance(options.seed, numbers.Integral) else None
    with run_file(options.path, runner.name, (*call, seed, runner.decoupling)) as path:
        yield replace(options, path=path)


def _device_of(runner: Runner) -> str:
    return "" if runner.is_free else cast(Device, runner).name


def _earlier_run(
    runner: Runner, manifests: list[Manifest], name: str, path: Path | None
) -> SavedRun | None:
    if path:
        require_writable(path)
    if path is None or not path.exists():
        return None
    saved = load_saved_run(path)
    with naming(path):
        if saved.manifest not in manifests:
            raise InputError(f"was saved for {saved.manifest}, not for {manifests[0]}")
        if saved.oracle != name:
            raise InputError(
                "was saved for another oracle, or a state on other qubits; name a new file"
            )
        if saved.device not in (None, _device_of(runner)):
            raise InputError(
                f"holds shots of {saved.device or 'a simulator'}, which those of "
                f"{_device_of(runner) or 'a simulator'} must not join; name a new file"
            )
        if saved.pending and runner.is_free:
            raise InputError("waits for a device's job, so engine must be that device")
    return saved


def _circuits_for(budget: int) -> int:
    if budget >= FIRST_RUN:
        return CIRCUITS
    return next((size for size in _JOB_SIZES if budget % size == 0), max(2, min(CIRCUITS, budget)))


class Session:
    """The runs of the job of one circuit, in the best of its ``forms``. ``name`` tells its oracle
    or state from any other.

    It alone makes a new saved run, and writes each to the file before it goes on. A paid run must
    have a file, as from :func:`saving`.
    """

    def __init__(
        self,
        forms: Sequence[QuantumCircuit],
        name: str,
        runner: Runner,
        seed: int,
        options: SessionOptions,
    ) -> None:
        self._runner = runner
        self._options = options
        manifests = [*map(Manifest.of, forms)]
        require_shots(manifests[0], options.budget)
        saved = _earlier_run(runner, manifests, name, options.path)
        if saved is None:
            forms = [runner.best_of(forms)]
            fresh = Manifest.of(forms[0])
            saved = SavedRun(fresh, name, merged([], fresh.num_bits), device=_device_of(runner))
        if record := manifests[0].method:
            # The file has no code of a user's round.
            job = saved.job and replace(saved.job, method=record)
            saved = replace(saved, manifest=replace(saved.manifest, method=record), job=job)
        if saved.routing_seed is not None:
            runner.routing_seed = saved.routing_seed
        self._saved = replace(saved, routing_seed=runner.routing_seed)
        self._forms = [circuit for circuit in forms if Manifest.of(circuit) == saved.manifest]
        self._least_shots = self._shots_run(max(runner.least_shots, options.min_shots or 1))
        self._most_shots = min(runner.most_shots or MAX_SHOTS, options.max_shots or MAX_SHOTS)
        if options.job_result is not None and not saved.pending:
            raise InputError("job_result is for a job that was submitted, but none is pending")
        self._submissions = None
        if isinstance(runner, Device) and not runner.is_free and options.path:
            self._submissions = Submissions(
                runner.provider, options.path, saved.pending, self._keep, self._save, _BY_HAND
            )
        self._earlier_shots = saved.plain.total + saved.job_total
        self.spent = self._earlier_shots + saved.repeats
        self.queries = saved.plain.total * saved.manifest.copies
        self.queries += self._queries(enumerate(saved.shots))
        # The same seed must not simulate the saved shots again.
        self.rng = np.random.default_rng([seed, self.spent])
        self._repeats_shots = runner.repeats_shots

    @property
    def notes(self) -> tuple[str, ...]:
        """Say where the shots are, and which of them are not new."""
        path = self._options.path
        earlier = self._earlier_shots
        if earlier:
            total = self._saved.plain.total + self._saved.job_total
            return (f"{earlier:,} of the {total:,} shots in {path} are from an earlier call",)
        return (f"the shots are saved in {path}",) if self._submissions else ()

    def _shots_run(self, asked: int) -> int:
        runner = self._runner
        return runner.provider.shots_run(asked) if isinstance(runner, Device) else asked

    @property
    def _manifest(self) -> Manifest:
        return self._saved.job or self._saved.manifest

    @cached_property
    def _circuits(self) -> list[QuantumCircuit]:
        """Routing takes seconds, which counts that already decide do not need."""
        return self._runner.job(self._runner.best_of(self._forms), self._manifest).circuits

    def requests(self, for_answer: float | None, for_pairs: float | None) -> tuple[Request, ...]:
        """After a rehearsal, say what to ask for. Each aim takes so many times its shots."""
        most = max((part.total for part in self._saved.shots), default=0)
        if not (self._runner.is_rehearsal and most and (for_answer or for_pairs)):
            return ()
        answer, pairs = (math.ceil(g * most) if g else None for g in (for_answer, for_pairs))
        shots = max(self._least_shots, answer or 0, pairs or 0)
        request = cast("Rehearsal", self._runner).request(self._circuits, shots)
        return (replace(request, shots_for_answer=answer, shots_for_pairs=pairs),)

    def _queries(self, parts: Iterable[tuple[int, Shots]]) -> int:
        """A control uses the oracle and its inverse, and a calibration neither."""
        job = self._manifest
        uses = dict.fromkeys(job.controls, 2) | dict.fromkeys(job.calibrations, 0)
        return sum(part.total * uses.get(index, 1) for index, part in parts) * job.copies

    def _save(self) -> None:
        pending = self._submissions.pending if self._submissions else ()
        if self._options.path:
            data = replace(self._saved, pending=pending).to_dict()
            write_files({self._options.path: json_bytes(data)}, is_update=True)

    def _add(self, circuits: list[int], asked: int, measured: list[Shots]) -> None:
        shots = dict(enumerate(self._saved.shots))
        earlier = [shots[index] for index in circuits]
        self._repeats_shots |= share_shots(earlier, measured)
        if self._repeats_shots:
            kept = max(earlier, measured, key=total_of)
        else:
            kept = added(earlier, measured)
        shots.update(zip(circuits, kept, strict=True))
        self.spent += max(asked * len(circuits), total_of(measured))
        self.queries += self._queries(zip(circuits, measured, strict=True))
        saved = replace(self._saved, shots=list(shots.values()))
        self._saved = replace(saved, repeats=self.spent - saved.plain.total - saved.job_total)

    def _keep(self, circuits: list[int], asked: int, result: Any) -> None:
        """Add a provider's result, or a file that holds it."""
        if isinstance(result, str | os.PathLike):
            measured = settled(load_counts(result, self._manifest, None, asked)[1])
        else:
            measured = gather(result, self._manifest, shots=asked)
        if len(measured) != len(circuits):
            raise InputError(f"must have {len(circuits)} circuits, not {len(measured)}")
        self._add(circuits, asked, measured)

    def _run(self, numbers: list[int], shots: int, on_shots: Report) -> None:
        circuits = {index: self._circuits[index] for index in numbers}
        if self._submissions:
            self._submissions.send(circuits, shots, int(self.rng.integers(2**62)))
            self._submissions.collect()
            return
        measured = self._runner.run([*circuits.values()], self._manifest, shots, self.rng, on_shots)
        self._add(numbers, shots, measured)
        self._save()

    def _next_run(self, target: int) -> tuple[list[int], int] | None:
        """Return the circuits with the fewest shots, and how many bring them towards ``target``."""
        totals = [part.total for part in self._saved.shots]
        behind = [index for index, total in enumerate(totals) if total == min(totals)]
        # A run that repeats the earlier shots replaces them, and helps only if it is longer.
        lost = min(totals) if self._repeats_shots else 0
        wanted = target - min(totals)
        if wanted <= 0:
            return None
        room = min((self._options.budget - self.spent) // len(behind), self._most_shots)
        shots = min(max(wanted + lost, self._least_shots), room)
        while shots >= self._least_shots and self._shots_run(shots) > room:
            shots -= 1
        is_worthwhile = shots > lost and shots >= self._least_shots
        return (behind, shots) if is_worthwhile else None

    def _require_budget(self, circuits: int) -> None:
        """Once any shots are paid for, here or in a first job, their result must not be lost."""
        needed = circuits * self._least_shots
        most = self._most_shots
        if self._least_shots == 1 or self.spent or self._manifest.span:
            return
        if most < self._least_shots:
            raise InputError(
                f"a submission must have at least {self._least_shots:,} shots, but may have at "
                f"most {most:,}; change min_shots or max_shots"
            )
        if self._options.budget < needed:
            raise InputError(
                f"the provider takes at least {self._least_shots:,} shots of each of the job's "
                f"{circuits} circuits, so the budget for it must be at least {needed:,} shots, not "
                f"{self._options.budget:,}"
            )

    def counts(self) -> Iterator[tuple[Manifest, list[Shots]]]:
        """Yield all the counts in hand each time that they double, until the budget is spent."""
        budget = self._options.budget
        if self._submissions:
            if self._options.job_result is not None:
                self._submissions.hand_in(self._options.job_result)
            self._submissions.collect()
        if self._saved.job is None:
            job = with_pads(self._manifest, _circuits_for(budget - self.spent), self.rng)
            self._require_budget(len(job.pads))
            empty = [merged([], job.num_bits)] * len(job.pads)
            self._saved = replace(self._saved, job=job, shots=empty)
        if not self._runner.keeps_barriers:
            self._saved = replace(self._saved, job=replace(self._manifest, has_barriers=False))
        has_shown = self._saved.plain.total > 0 or all(part.total for part in self._saved.shots)
        if has_shown:
            yield self._saved.latest
        with progress_bar(self._options.progress, budget, "shot", self.spent) as bar:
            while True:
                totals = [part.total for part in self._saved.shots]
                before = self.spent
                target = max(FIRST_RUN // len(totals), 2 * min(totals), *totals)
                while run := self._next_run(target):
                    self._run(*run, bar.update)
                    bar.update(self.spent - bar.n)
                if self.spent > before or not has_shown:
                    yield self._saved.latest
                if self.spent == before:
                    return
                has_shown = True
