"""Adding up several runs of the same circuits, but not those that repeat each other's shots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..._base.errors import InputError
from ..._engines.shots import Shots, merged
from ..._experiments.manifest import Manifest, require_shots

# Calling honest runs repeats would throw paid shots away, so they must be this far beyond chance.
_COINCIDENCE = 1e-7
# A run that repeats half of another has half of the statistic, so a smaller lack is no repeat.
_MOST_ALIKE = 0.8
# This keeps the time linear in the runs, which are sorted so that repeats lie close together.
_RUNS_COMPARED = 16


def _difference(first: Shots, second: Shots) -> tuple[float, float, float]:
    """Return the chi-squared statistic of two runs, and its mean and variance if independent."""
    if not first.total or not second.total:
        return 0, 0, 0
    both = merged([first, second], first.num_bits)
    # With the second run's counts doubled, the two merges differ by just those counts.
    doubled = merged([first, second.with_counts(2 * second.counts)], first.num_bits)
    share, totals = second.total / both.total, both.counts
    spread = share * (1 - share)
    squares = (doubled.counts - totals - share * totals) ** 2 / (totals * spread)
    variances = 2 * (1 - 1 / totals) + (1 / spread - 4) / totals
    return float(squares.sum()), len(totals) - 1, float(variances.sum() * (1 - 1 / len(totals)))


def share_shots(first: Sequence[Shots], second: Sequence[Shots]) -> bool:
    """Tell whether two runs are more alike than chance allows, as under a fixed seed."""
    differences = [_difference(*pair) for pair in zip(first, second, strict=True)]
    statistic, mean, variance = np.sum(differences, axis=0)
    if not mean or statistic > _MOST_ALIKE * mean:
        return False
    # Counts are whole numbers, so small runs can agree exactly by chance.
    scale = max(variance / mean, 0.5)
    return bool(special.gammainc(mean / scale, (statistic + 0.5) / scale) < _COINCIDENCE)


def added(first: Sequence[Shots], second: Sequence[Shots]) -> list[Shots]:
    return [merged(pair, pair[0].num_bits) for pair in zip(first, second, strict=True)]


def total_of(run: Sequence[Shots]) -> int:
    return sum(shots.total for shots in run)


def by_circuit(parts: Sequence[Shots], manifest: Manifest) -> tuple[list[Shots], int]:
    """Return the shots of each of the manifest's circuits, and how many were left out as
    repeats."""
    count, total = len(manifest.pads) or 1, total_of(parts)
    if not total:
        raise InputError("counts must hold at least one shot, but hold none")
    if len(parts) % count:
        raise InputError(
            f"the job has {count} circuits, so counts must have one entry for each, in order, "
            f"not {len(parts)}. Counts that were added up have lost their pads"
        )
    require_shots(manifest, total)
    runs: list[Sequence[Shots]] = []
    for run in sorted(
        (parts[i : i + count] for i in range(0, len(parts), count)), key=total_of, reverse=True
    ):
        if not any(share_shots(kept, run) for kept in runs[-_RUNS_COMPARED:]):
            runs.append(run)
    kept = [merged([run[index] for run in runs], manifest.num_bits) for index in range(count)]
    return kept, total - total_of(kept)
