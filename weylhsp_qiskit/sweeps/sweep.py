"""Running a grid of experiments."""

from __future__ import annotations

import hashlib
import json
import math
import numbers
from collections.abc import Callable, Iterable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

from loky import wrap_non_picklable_objects
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel

from ..base import checks
from ..base.errors import InputError
from ..base.files import (
    PathLike,
    as_path,
    locked,
    protecting_inputs,
    require_replaceable,
    write_files,
)
from ..base.progress import progress_bar
from ..groups.group import WeylHeisenbergGroup
from ..hardware.gate_noise import TargetNoise
from ..hardware.rehearsal.noise_argument import HasGateNoise, ReadoutNoise, read_noise
from ..methods.table import DEFAULT, Method, Rows, method_named
from ..simulate.engines import ENGINES
from ..simulate.shots import MAX_SHOTS
from ..solver.collision_search import default_limit
from ..solver.exact_solver import default_max_rounds
from ..solver.solve import engine_for
from .replay import ProbedWork, Work, is_repeated, worth_replaying
from .trial_log import Journal
from .trials import Outcome, Setting, SweepTable, Trial, run_trial, summarize

MAX_TRIALS = 10**6
NOISY_ROUNDS = 1024
_IN_FLIGHT = 1024
_EXECUTOR_LOST = (
    "executor: its scheduler went away, or a worker died, perhaps for lack of memory; with output "
    "(-o), the same call resumes"
)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(islice(values, MAX_TRIALS + 1))
    if not listed:
        raise InputError(f"{name} must have at least one value")
    return listed


def _axis(name: str, values: Any, check: Callable[[Any], Any]) -> list[Any]:
    if values is None:
        return [None]
    return list(dict.fromkeys(map(check, _listed(name, values))))


def _calibration(target: Target) -> str:
    figures = [target.qubit_properties, [(key, [*target[key].items()]) for key in sorted(target)]]
    return hashlib.sha256(repr(figures).encode()).hexdigest()[:8]


def _noise_name(noise: Any, models: dict[str, Any]) -> float | str:
    """Return what stands for the noise in the table and the log, and note what it stands for."""
    model = read_noise(noise)
    if isinstance(noise, numbers.Real):
        return float(noise)
    if isinstance(noise, HasGateNoise):
        raise InputError(
            "noise, for a sweep, must be what the sampler was made from, such as "
            "'FakeKingston,t2_star:3e-5', so that the log can name it"
        )
    if isinstance(model, NoiseModel):
        # A digest of the errors, less their random ids, so that an edited model is run afresh.
        errors = [record | {"id": None} for record in model.to_dict(serializable=True)["errors"]]
        name = f"model-{hashlib.sha256(json.dumps(errors).encode()).hexdigest()[:8]}"
    elif isinstance(noise, str):
        return noise
    elif isinstance(noise, Target):
        name = f"target-{_calibration(noise)}"
    else:
        name = str(noise.name)
        if name in models and _calibration(models[name].target) != _calibration(noise.target):
            raise InputError(
                f"each backend of noise must have a name of its own, but two are {name!r}; give "
                "their targets instead"
            )
    models[name] = model
    return name


def _calibrations(settings: list[Setting], models: dict[str, Any]) -> dict[str, str]:
    """Return a digest of each noise that is a device's, since its figures change under one name."""
    digests = {}
    for name in {setting.noise for setting in settings if isinstance(setting.noise, str)}:
        noise = read_noise(models.get(name, name))
        device = noise.device if isinstance(noise, TargetNoise) else noise
        if isinstance(device, BackendV2 | Target):
            digests[name] = _calibration(getattr(device, "target", device))
    return digests


def _settings(
    p: Any,
    n: Any,
    dimension: Any,
    rounds: Any,
    noise: Any,
    methods: list[str],
    trials: int,
    models: dict[str, Any],
) -> list[Setting]:
    axes = [
        _axis("p", p, checks.prime),
        _axis("n", n, checks.qudit_count),
        _axis("dimension", dimension, partial(checks.integer, "dimension", low=0)),
        _axis("rounds", rounds, partial(checks.integer, "rounds", low=1, high=MAX_SHOTS)),
        _axis("noise", noise, partial(_noise_name, models=models)),
        methods,
    ]
    checks.listable("the sweep", trials * math.prod(map(len, axes)), MAX_TRIALS)
    settings = []
    for prime, size, d, shots, share, method in product(*axes):
        group = WeylHeisenbergGroup(prime, size)
        d = checks.integer(
            f"dimension at n = {size}", (size + 1) // 2 if d is None else d, 0, group.num_digits
        )
        settings.append(
            Setting(
                prime, size, d, shots or (None if share is None else NOISY_ROUNDS), share, method
            )
        )
    return settings


def _methods(given: Any, noises: Iterable[Any], job: bool) -> dict[str, Method]:
    """A generator takes noise on its readout alone."""
    models = [read_noise(noise) for noise in noises if noise is not None]
    needs_job = job or not all(isinstance(model, ReadoutNoise) for model in models)

    def is_fit(method: Method) -> bool:
        return bool(method.job_forms) if needs_job else method.is_quantum or not models

    purpose = (
        "with job" if job else "with noisy gates" if needs_job else "with noise" if models else ""
    )
    methods: dict[str, Method] = {}
    for one in _listed("method", given):
        method = method_named(one, purpose, is_fit)
        if methods.setdefault(method.name, method) != method:
            raise InputError(
                f"each method must have a name of its own, but two are {method.name!r}"
            )
    return methods


def _sent_by_value(method: Method) -> Method:
    """By its name alone, a worker would find a notebook's function as it was before an edit."""
    if method.own_rows is None:
        return method
    return replace(method, own_rows=wrap_non_picklable_objects(method.own_rows, keep_wrapper=False))


def _require_reach(setting: Setting, method: Method, engine: str) -> None:
    """Raise now what a trial would raise hours later. Only a large H must contain the centre."""
    group = WeylHeisenbergGroup(setting.p, setting.n)
    has_center = setting.dimension > setting.n
    if not method.is_quantum:
        checks.one_of("engine", engine, ENGINES)
        if setting.rounds is None:
            default_limit(group, has_center)
        return
    method = method.given(group, has_center)
    engine_for(method, group, engine)
    if setting.rounds is None:
        default_max_rounds(method, group)


def _submitted(executor: Executor, work: Work, trial: Trial) -> Future[Outcome]:
    try:
        return executor.submit(work, trial)
    except Exception as error:
        # Each kind of executor has an error of its own for being closed.
        raise InputError(f"{_EXECUTOR_LOST} ({checks.brief(error)})") from None


def _run(
    trials: list[Trial],
    work: Work,
    executor: Executor | None,
    record: Callable[[Trial, Outcome], None],
) -> None:
    if executor is None:
        for trial in trials:
            record(trial, work(trial))
        return
    waiting = iter(trials)
    running = dict[Future[Outcome], Trial]()
    try:
        while True:
            for trial in islice(waiting, _IN_FLIGHT - len(running)):
                running[_submitted(executor, work, trial)] = trial
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                record(running[future], future.result())
                del running[future]
    except (BrokenExecutor, CancelledError):
        raise InputError(_EXECUTOR_LOST) from None
    finally:
        # Whatever stopped the sweep, the trials that have finished are kept.
        for future, trial in running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                record(trial, future.result())


def _replay(
    settings: list[Setting], trials: int, work: Work, executor: Executor | None, journal: Journal
) -> None:
    """Keep the logged trials of a user's method only if it still gives them."""
    chosen = []
    for setting in settings:
        wanted = {n: outcome for n, outcome in journal.finished(setting).items() if n < trials}
        chosen += [Trial(setting, number) for number in worth_replaying(wanted)]
    replayed: dict[Trial, Outcome] = {}
    _run(chosen, work, executor, replayed.__setitem__)
    edited = {
        setting
        for (setting, number), outcome in replayed.items()
        if not is_repeated(journal.finished(setting)[number], outcome)
    }
    for setting in edited:
        journal.start_new_edition(setting)
    for trial, outcome in replayed.items():
        if trial.setting in edited:
            journal.add(trial, outcome)


def _pending(settings: list[Setting], trials: int, journal: Journal) -> list[Trial]:
    return [
        Trial(setting, number)
        for setting in settings
        for number in range(trials)
        if number not in journal.finished(setting)
    ]


def _finish(
    settings: list[Setting],
    trials: int,
    work: Work,
    executor: Executor | None,
    journal: Journal,
    progress: bool,
) -> None:
    for noise in {trial.setting.noise for trial in _pending(settings, trials, journal)}:
        journal.pass_over_older_model(noise)
    pending = _pending(settings, trials, journal)
    total = trials * len(settings)
    with progress_bar(progress, total, "trial", total - len(pending)) as bar:

        def record(trial: Trial, outcome: Outcome) -> None:
            journal.add(trial, outcome)
            bar.update()

        _run(pending, work, executor, record)


def _probes(settings: list[Setting]) -> dict[str, Trial]:
    """Return a trial of each method in its smallest setting."""
    largest_first = sorted(settings, key=lambda setting: (setting.n, setting.p), reverse=True)
    return {setting.method: Trial(setting, 0) for setting in largest_first}


@protecting_inputs()
def sweep(
    p: int | Iterable[int],
    n: int | Iterable[int],
    *,
    dimension: int | Iterable[int] | None = None,
    rounds: int | Iterable[int] | None = None,
    noise: Any = None,
    method: str | Rows | Iterable[str | Rows] | None = None,
    job: bool = False,
    trials: int = 20,
    seed: int = 0,
    engine: str = "stabilizer",
    output: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> SweepTable:
    """Hide and recover random subgroups for every combination of the values given.

    Each of ``p``, ``n``, ``dimension``, ``rounds``, ``noise`` and ``method`` is one value or a list
    of them. Without ``noise``, a trial is :func:`solve`. With it, :func:`recover` decodes plain
    shots with f at hand, unless ``job`` is set.

    Args:
        p: The primes.
        n: The numbers of qudits.
        dimension: The d with |H| = p^d, by default ceil(n/2).
        rounds: Without ``noise``, the most rounds that a trial may take. With it, the shots of a
            trial, by default 1,024.
        noise: Anything that :func:`sample_counts` takes.
        method: As for :func:`solve`, by default "two-copy". With noisy gates or ``job``, it
            must be one that runs on a device. Your own method appears under its function's name. Up
            to three of its logged trials are replayed in each setting, and if one differs, all are
            run afresh.
        job: Whether a noisy trial is :func:`solve`, which runs pads and controls within the budget
            of ``rounds``.
        trials: The number of random subgroups for each combination.
        seed: An integer that fixes every trial.
        engine: "stabilizer", "aer" or "auto". With noisy gates, "stabilizer" means "auto".
        output: A file to which the table is written as CSV. Each finished trial is logged beside
            it, in ``<output>.trials.jsonl``, so the same call resumes and a wider one reuses them.
        executor: A ``concurrent.futures.Executor`` that runs the trials; for Dask, pass
            ``client.get_executor()``. The table does not depend on it.
        progress: Whether to show a progress bar.

    Returns:
        A :class:`SweepTable`, with an entry for each combination.

    Raises:
        InputError: If a value is not valid, ``job`` is set without ``noise``, ``output`` cannot be
            written, or its log is damaged, is in use by another sweep, or has another ``seed``,
            ``engine`` or ``job``. Also if a worker runs another version of your method.
        LimitError: If there are more than a million trials in all, or a group is too large for the
            method or the engine.

    Examples:
        >>> [row["success"] for row in sweep(3, 4, rounds=[2, 40], trials=5).rows]
        [0.0, 1.0]
    """
    trials = checks.integer("trials", trials, low=1)
    seed = checks.integer("seed", seed, low=0)
    if job and noise is None:
        raise InputError("job (--job) is for a noisy sweep, so give noise (--noise)")
    models: dict[str, Any] = {}
    methods = _methods(DEFAULT.name if method is None else method, _listed("noise", noise), job)
    settings = _settings(p, n, dimension, rounds, noise, list(methods), trials, models)
    for setting in settings:
        _require_reach(setting, methods[setting.method], engine)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor, such as a Dask client's "
            f"get_executor(), not {checks.brief(executor)}"
        )
    path = None if output is None else as_path("output", output)
    if path:
        require_replaceable(path)
    log = path and path.with_name(f"{path.name}.trials.jsonl")
    own = [setting for setting in settings if methods[setting.method].own_rows]
    sent = methods if executor is None else {name: _sent_by_value(m) for name, m in methods.items()}
    work: Work = partial(run_trial, seed=seed, engine=engine, job=job, models=models, methods=sent)
    advice = "another sweep is writing to it; wait for that one, or name another output"
    with locked(log, advice) if log else nullcontext():
        journal = Journal(log, seed, engine, job, _calibrations(settings, models))
        if executor is not None:
            work = ProbedWork(work, _probes(own))
        _replay(own, trials, work, executor, journal)
        _finish(settings, trials, work, executor, journal, progress)
        rows = []
        for setting in settings:
            outcomes = [journal.finished(setting)[number] for number in range(trials)]
            rows.append(summarize(setting, outcomes))
        table = SweepTable(rows)
        if path:
            write_files({path: table.to_csv().encode()})
    return table
