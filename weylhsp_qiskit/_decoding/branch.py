"""The verdict on a branch whose digits were measured in the Fourier basis.

Each wide outcome is rounded to a digit, which gives the shots of an ordinary round. Those with the
branch's labels are kept.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._base.errors import InputError
from .._experiments.branch import column_scales
from .._experiments.manifest import BranchManifest, Outcomes, plain_manifest
from .._experiments.shots import Shots, to_bits
from .bias import Lean, should_be_uniform
from .peaks import Peaks
from .reading import Measured
from .rounds import PlainDecoder
from .verdict import Verdict


def _as_round(manifest: BranchManifest, digits: Outcomes) -> Outcomes:
    p, outcomes = manifest.group.p, dict(digits)
    for copy, scale in enumerate(column_scales(manifest), start=1):
        factor = -pow(scale, -1, p) % p if copy == 2 and manifest.is_paired else scale
        outcomes[f"col{copy}"] = field.multiply(outcomes[f"col{copy}"] % p, factor, p)
    if manifest.copies == 2:
        outcomes["paired"] = np.full((len(outcomes["k1"]), 1), int(manifest.is_paired))
    return outcomes


class _BranchDecoder(PlainDecoder):
    """The kept shots all have the same labels, and rounding hides their bits. So the centre and the
    dead bits are judged from the outcomes as they were measured."""

    def __init__(self, kept: Measured, peaks: Peaks, known_center: bool | None) -> None:
        self._peaks, weights = peaks, peaks.counts * peaks.is_near
        zeros = (weights @ (peaks.labels == 0)).sum()
        self._zeros = int(zeros), int(weights.sum()) * kept.manifest.copies
        super().__init__(kept, known_center)

    def zeros(self, shots: NDArray[np.bool_]) -> tuple[int, int]:
        return self._zeros

    @cached_property
    def _lean(self) -> Lean:
        is_uniform = should_be_uniform(self.seen, self.found.span, self.has_center)[0]
        return self._peaks.stuck_bit(is_uniform)

    def dead_bit(self) -> str:
        return str(self._lean) if self._lean.is_dead else self._peaks.shifted_digit()


def decode_branch(manifest: BranchManifest, shots: Shots, known_center: bool | None) -> Verdict:
    plain, peaks = plain_manifest(manifest), Peaks(manifest, shots)
    chosen = peaks.is_near & peaks.has_labels
    if not chosen.any():
        cause = peaks.shifted_digit()
        raise InputError(
            f"counts must have a shot with the branch's labels {manifest.labels} and every "
            f"digit near a peak, but none of the {shots.total} has{cause and '; '}{cause}"
        )
    outcomes = _as_round(manifest, {name: digits[chosen] for name, digits in peaks.digits.items()})
    kept = Shots.of_bits(to_bits(outcomes, plain), shots.counts[chosen])
    verdict = _BranchDecoder(Measured.of(plain, [kept], [0]), peaks, known_center).verdict()
    if 4 * (shots.counts @ peaks.is_near) < 3 * shots.total:
        reason = "over a quarter of the shots lie between the peaks of the Fourier measurement"
        return replace(verdict, incomplete=reason)
    note = f"{kept.total} of the {shots.total} shots have the branch's labels, and were used"
    return replace(verdict, notes=(note,), evidence=replace(verdict.evidence, shots=shots.total))
