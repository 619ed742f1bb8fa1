"""A sweep's trials: running one, and their table."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.printing import aligned, as_csv, as_html
from ..groups.group import WeylHeisenbergGroup
from ..hardware.job_building import sample_counts
from ..hardware.recover import recover
from ..hardware.rehearsal.noise_argument import ReadoutNoise, noisy_device, read_noise
from ..hardware.solve_on_device import device_round
from ..methods.samples import Samples
from ..methods.table import Method
from ..oracles.oracle import Oracle
from ..solver.solve import solve

# Version 2 adds the column "method".
CSV_VERSION = 2
_CONFIDENCE = 0.95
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
    #: For a user's method, a digest of its labels and rows.
    samples: str | None = None


def run_trial(
    trial: Trial,
    seed: int,
    engine: str,
    job: bool,
    models: Mapping[Any, Any],
    methods: Mapping[str, Method],
) -> Outcome:
    """``models`` has the noise that a name stands for, where the name is not enough."""
    p, n, dimension, rounds, noise, name = trial.setting
    chosen = methods[name]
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
        if job or not chosen.job_forms:
            result = solve(
                oracle, method=method, engine=engine, seed=chance, max_rounds=rounds, noise=model
            )
        else:
            circuit = device_round(oracle, chosen, noisy_device(model, engine, chance), 2, None)
            counts = sample_counts(circuit, rounds, engine=engine, noise=model, seed=chance)
            result = recover(counts, circuit, oracle=oracle)
    queries = result.quantum_queries if chosen.is_quantum else result.classical_queries
    samples = _digest(result.samples) if chosen.own_rows else None
    return Outcome(result.subgroup == subgroup, queries, samples)


def _digest(samples: Samples) -> str:
    numbers = np.concatenate([samples.labels.ravel(), samples.rows.ravel()], dtype="<i8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]


def summarize(setting: Setting, outcomes: list[Outcome]) -> dict[str, Any]:
    from scipy import stats  # It takes half a second, which a worker need not wait.

    trials = len(outcomes)
    successes = sum(outcome.success for outcome in outcomes)
    success = stats.binomtest(successes, trials).proportion_ci(_CONFIDENCE, method="wilson")
    queries = np.array([outcome.queries for outcome in outcomes])
    mean = float(queries.mean())
    spread = None
    if trials > 1:
        spread = float(stats.t.interval(_CONFIDENCE, trials - 1)[1] * stats.sem(queries))
    return setting._asdict() | {
        "trials": trials,
        "successes": successes,
        "success": round(successes / trials, 4),
        "success_low": round(float(success.low), 4),
        "success_high": round(float(success.high), 4),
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
            ``rounds``, ``noise`` and ``method``, the numbers of ``trials`` and
            ``successes``, the rate of ``success``, the mean ``queries``, and the intervals. The
            queries are the quantum ones, except for "classical".
    """

    rows: list[dict[str, Any]]

    def to_csv(self) -> str:
        """Return the table as CSV.

        Returns:
            The text, with a header line, and with the format's version in the last column.
        """
        return as_csv(self.rows, CSV_VERSION)

    def _cells(self) -> list[list[str]]:
        names = [name for name in self.rows[0] if any(row[name] is not None for row in self.rows)]
        cells = [["" if row[n] is None else str(row[n]) for n in names] for row in self.rows]
        more = [["..."] * len(names)] if len(cells) > _SHOWN_ROWS else []
        return [names, *cells[:_SHOWN_ROWS], *more]

    def __repr__(self) -> str:
        return aligned(self._cells())

    def _repr_html_(self) -> str:
        return as_html(self._cells())
