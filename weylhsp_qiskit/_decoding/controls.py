"""What a job's controls measured of the noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._experiments.manifest import JobManifest
from .._experiments.pads import control_outcomes
from .._experiments.samples import read_samples
from .._experiments.shots import Shots, bit_names, to_bits
from .._field import Array
from .reading import Measured, labels_in
from .rows import NoiseRows, Rows
from .significance import share_and_error


class Controls:
    def __init__(self, manifest: JobManifest, parts: Sequence[Shots]) -> None:
        self._manifest, self._p = manifest, manifest.group.p
        self.shots = sum(parts[index].total for index in manifest.controls)
        self.measured = seen = Measured.of(manifest, parts, manifest.controls).thinned()
        expected, fixed = control_outcomes(manifest)
        registers = manifest.registers
        self._labels = labels_in(expected, manifest)[seen.circuits]
        self._bits = to_bits(expected, manifest)[seen.circuits]
        fixed_bits = np.repeat(
            np.column_stack([fixed[n] for n in registers]), [*registers.values()], axis=1
        )
        self._fixed = fixed_bits[seen.circuits]

    def failures(self, seen: Measured) -> int:
        """Count the wrong bits in some reading of the controls."""
        return int(seen.count((seen.bits != self._bits) & self._fixed).sum())

    @cached_property
    def _flips(self) -> list[tuple[Any, Any]]:
        """For each bit, how often a 0 was read as 1 and how often a 1 as 0, with their errors."""
        seen, wrong = self.measured, self.measured.bits != self._bits
        tried = [self._fixed & (self._bits == value) for value in (0, 1)]
        return [share_and_error(seen.count(wrong & mask), seen.count(mask)) for mask in tried]

    @property
    def bit_errors(self) -> NDArray[np.float64]:
        return np.asarray(self._flips[0][0] + self._flips[1][0]) / 2

    @cached_property
    def fault(self) -> str:
        """Name a bit that passes on next to nothing of its value."""
        (up, up_error), (down, down_error) = self._flips
        contrast, error = 1 - up - down, np.hypot(up_error, down_error)
        worst = int((contrast + 3 * error).argmin())
        if contrast[worst] + 3 * error[worst] >= np.quantile(contrast, 0.75) / 4:
            return ""
        name = bit_names(self._manifest)[worst]
        if max(up[worst], down[worst]) > 0.85 and contrast[worst] > -0.5:
            return (
                f"the bit {name} is dead: the controls show it stuck at "
                f"{int(up[worst] > down[worst])}"
            )
        return (
            f"the bit {name} is dead: it is wrong in {self.bit_errors[worst]:.0%} of the controls"
        )

    @property
    def remark(self) -> str:
        """Say what is wrong if the controls as a whole failed."""
        (up, _), (down, _) = self._flips
        if np.median(1 - up - down) > 0.15:
            return ""
        if abs(lean := np.median(down - up)) > 0.05:
            return f"the controls show little but a bias of the bits towards {int(lean < 0)}"
        return (
            "the controls look like random bits, so the device is too noisy, or the results are "
            "not this job's, or not in its order"
        )

    @cached_property
    def zero_rates(self) -> list[tuple[float, float]]:
        """How often a label was read as 0 when it was 0, and when it was not, with the errors."""
        seen, valid = self.measured, self.measured.valid[:, None]
        tried = [valid & (self._labels == 0), valid & (self._labels != 0)]
        return [
            share_and_error(seen.count(mask & (seen.labels == 0)).sum(), seen.count(mask).sum())
            for mask in tried
        ]

    @cached_property
    def _residuals(self) -> Rows:
        seen = self.measured.where((self.measured.labels == self._labels).all(axis=1))
        outcomes = dict(seen.unpadded)
        if "paired" in outcomes:
            outcomes["col2"] = outcomes["col2"] * (1 - outcomes["paired"])
        rows = seen.rows(read_samples(self._manifest.group, outcomes))
        return replace(rows, vectors=rows.vectors[:, :-1]).compact()

    def noise(self, has_center: bool) -> NoiseRows:
        """Only label 0 serves, since no control has a known outcome for all of a pair."""
        (true, _), (false, _) = self.zero_rates
        # Some of a round's label-0 rows come from other labels that were misread.
        purity = 1.0 if has_center or not true else true / (true + (self._p - 1) * false)
        return NoiseRows(self._residuals.where(self._residuals.pairs == 0), purity)

    def pairs_work_for(self, members: Array) -> bool:
        """Tell whether the pair branch adds no shift of its own to these members' phases."""
        found = self._residuals.where(self._residuals.pairs != 0).signals(members)
        return bool((found.signal > 2 * found.error).all())

    def center(self, zeros: int, labels: int) -> bool | None:
        """Tell from a round's labels whether H contains the centre, if the controls allow it."""
        (true, true_error), (false, false_error) = self.zero_rates
        p, (seen, seen_error) = self._p, share_and_error(zeros, labels)

        def excess(level: float) -> tuple[float, float]:
            """Compare with the rate of zeros that a centre with this signal would give."""
            weight = 1 / p + level * (1 - 1 / p)
            error = math.hypot(seen_error, weight * true_error, (1 - weight) * false_error)
            return seen - weight * true - (1 - weight) * false, error

        (above_none, error), (above_half, half_error) = excess(0), excess(0.5)
        if above_half > 0 and min(above_none, seen - 1 / p) > 0.05 + 3.5 * error:
            return True
        return False if above_half < -0.02 - 3.8 * half_error else None
