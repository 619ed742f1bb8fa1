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
from .._counts.shots import Shots, to_bits
from .._field import Array
from .._rounds.branch import column_scales
from .._rounds.manifest import BranchManifest, Outcomes, plain_manifest
from .bias import Lean
from .reading import Measured, labels_in
from .rounds import PlainDecoder
from .verdict import Verdict


def _rounded(bits: NDArray[np.uint8], width: int, p: int) -> tuple[Array, NDArray[np.bool_]]:
    """Return the digits, and which shots have them all within a quarter of a step of a peak."""
    weights = np.array([p << place for place in range(width)], dtype=object)
    quarters = (bits.reshape(len(bits), -1, width) @ weights) >> (width - 2)
    is_near = ((quarters + 1) % 4 < 2).all(axis=1)
    return ((quarters + 2) // 4 % p).astype(np.int64), is_near


def _as_round(manifest: BranchManifest, shots: Shots) -> tuple[Outcomes, NDArray[np.bool_]]:
    p, narrow = manifest.group.p, manifest.group.qubits_per_digit
    outcomes, is_near = {}, np.ones(len(shots.counts), dtype=bool)
    ends = np.cumsum(list(manifest.registers.values()))
    for name, bits in zip(manifest.registers, np.hsplit(shots.bits(), ends[:-1]), strict=True):
        if name == "col2" and manifest.is_paired:
            outcomes[name] = bits.reshape(len(bits), -1, narrow) @ (1 << np.arange(narrow))
            is_near &= (outcomes[name] < p).all(axis=1)
        else:
            outcomes[name], near = _rounded(bits, narrow + manifest.extra_bits, p)
            is_near &= near
    for copy, scale in enumerate(column_scales(manifest), start=1):
        factor = -pow(scale, -1, p) % p if copy == 2 and manifest.is_paired else scale
        outcomes[f"col{copy}"] = field.multiply(outcomes[f"col{copy}"] % p, factor, p)
    if manifest.copies == 2:
        outcomes["paired"] = np.full((len(is_near), 1), int(manifest.is_paired))
    return outcomes, is_near


class _BranchDecoder(PlainDecoder):
    """The kept shots all have the same labels, so the centre is judged from all shots."""

    def __init__(self, kept: Measured, zeros: tuple[int, int], known_center: bool | None) -> None:
        self._zeros = zeros
        super().__init__(kept, known_center)

    def zeros(self, shots: NDArray[np.bool_]) -> tuple[int, int]:
        return self._zeros

    @cached_property
    def _lean(self) -> Lean:
        return Lean()

    def dead_bit(self) -> str:
        return ""


def decode_branch(manifest: BranchManifest, shots: Shots, known_center: bool | None) -> Verdict:
    plain, (outcomes, is_near) = plain_manifest(manifest), _as_round(manifest, shots)
    labels, weights = labels_in(outcomes, plain), shots.counts * is_near
    zeros = int((weights @ (labels == 0)).sum()), int(weights.sum()) * plain.copies
    chosen = is_near & (labels == manifest.labels).all(axis=1)
    if not chosen.any():
        raise InputError(
            f"counts must have a shot with the branch's labels {manifest.labels}, but none of "
            f"the {shots.total} has"
        )
    bits = to_bits({name: digits[chosen] for name, digits in outcomes.items()}, plain)
    kept = Shots.of_bits(bits, shots.counts[chosen])
    verdict = _BranchDecoder(Measured.of(plain, [kept], [0]), zeros, known_center).verdict()
    if 4 * weights.sum() < 3 * shots.total:
        reason = "over a quarter of the shots lie between the peaks of the Fourier measurement"
        return replace(verdict, incomplete=reason)
    note = f"{kept.total} of the {shots.total} shots have the branch's labels, and were used"
    return replace(verdict, notes=(note,), evidence=replace(verdict.evidence, shots=shots.total))
