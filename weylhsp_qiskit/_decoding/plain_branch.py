"""The verdict on a branch whose digits were measured in the Fourier basis.

Without noise, a branch's outcome of t bits lies at a peak, which is a multiple of 2^t/p. Rounding
it to a digit gives the shots of an ordinary round, and those with the branch's labels are kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._engines.shots import Shots, to_bits
from .._experiments.manifest import Manifest, bit_names, experiment_of
from .._experiments.round_outcomes import Branch
from .._field import Array
from .._synthesis.tape import Outcomes
from .measured import Measured
from .members import subgroup_verdict
from .plain import ANSWER_CHECKS, BASIC_CHECKS, PlainFindings, find_in_plain_counts, stuck_bit
from .plain_noise import Bias, should_be_uniform, strongest_bias, uniform_ones
from .verdict import (
    FEW_COMPARISONS,
    About,
    Doubt,
    Doubts,
    Verdict,
    dead_bit,
    run_checks,
    share_and_error,
)

# Over 99% of a peak lies within this many steps of its middle, times 2^-extra_bits.
_PEAK_RADIUS = 1.5
# Random bits lie this near a peak, in steps, half of the time.
_NEAR = 1 / 4
# Halfway between the share of shots off the peaks without noise, and that with a dead bit.
_MOST_OFF_PEAK = 1 / 4


def _rounded(bits: NDArray[np.uint8], width: int, p: int) -> tuple[Array, NDArray[np.float64]]:
    """Return the digits, and how many steps each lies from its peak."""
    weights = np.array([p << place for place in range(width)], dtype=object)
    scaled = bits.reshape(len(bits), -1, width) @ weights
    nearest = (scaled + (1 << width - 1)) >> width
    distances = abs(scaled - (nearest << width)) / (1 << width)
    return (nearest % p).astype(np.int64), distances.astype(np.float64)


class Peaks:
    """``is_near`` marks the shots whose digits are all valid and near a peak. ``has_labels`` marks
    those whose labels are the branch's."""

    def __init__(self, manifest: Manifest, shots: Shots) -> None:
        self.branch, self.counts = cast(Branch, experiment_of(manifest)), shots.counts
        p, narrow = manifest.group.p, manifest.group.qubits_per_digit
        ends, self._names = np.cumsum(list(manifest.registers.values())), bit_names(manifest)
        self._bits = dict(zip(manifest.registers, np.hsplit(shots.bits(), ends[:-1]), strict=True))
        self._distances: dict[str, NDArray[np.float64]] = {}
        self.digits: Outcomes = {}
        self.is_near = np.ones(len(shots.counts), dtype=bool)
        for name, bits in self._bits.items():
            if name == "col2" and self.branch.is_paired:
                self.digits[name] = bits.reshape(len(bits), -1, narrow) @ (1 << np.arange(narrow))
                self.is_near &= (self.digits[name] < p).all(axis=1)
            else:
                self.digits[name], distances = _rounded(bits, narrow + manifest.extra_bits, p)
                self._distances[name] = distances
                self.is_near &= (distances < _NEAR).all(axis=1)
        self.labels = self.branch.labels_in(self.digits)
        self.has_labels = (self.labels == manifest.labels).all(axis=1)

    @property
    def shifted_digit(self) -> str | None:
        """The description of a digit that often misses its peaks, in all shots or in those with
        the branch's labels, where it may have one peak only."""
        extra = self.branch.extra_bits
        is_off = np.hstack(list(self._distances.values())) > _PEAK_RADIUS / 2**extra
        counts = np.array([self.counts, self.counts * self.has_labels])
        shares, errors = share_and_error(counts @ is_off, counts.sum(axis=1, keepdims=True))
        least = shares - FEW_COMPARISONS * errors
        among, digit = np.unravel_index(least.argmax(), least.shape)
        if least[among, digit] <= _MOST_OFF_PEAK:
            return None
        # The only narrow register comes last, so the wide digits are evenly spaced.
        width = self.branch.group.qubits_per_digit + extra
        first, *_, last = self._names[digit * width : (digit + 1) * width]
        how = f"their digit misses its peaks in {shares[among, digit]:.0%} of the shots"
        return f"one of the bits {first} to {last} may be dead: {how}"

    def bias(self, is_uniform: NDArray[np.bool_]) -> Bias:
        """Find a constant bit in the digits that should be uniform. The labels are so in all shots,
        and the other digits in those that have the branch's labels."""
        p, ones, trials, expected, widths = self.branch.group.p, [], [], [], []
        # In any place, (p - 1)/2 of the peaks have a 1, and the peak at 0 spills over to all ones.
        wide = [1 / 2 - 1 / 4 / p]
        for name, bits in self._bits.items():
            counts = self.counts * (self.has_labels | (name in self.branch.label_registers))
            digits, shares = self.digits[name].shape[1], uniform_ones(p)
            ones.append(counts @ bits)
            trials += [counts.sum()] * bits.shape[1]
            expected.append(np.resize(wide if name in self._distances else shares, bits.shape[1]))
            widths += [bits.shape[1] // digits] * digits
        probed = np.repeat(is_uniform, widths)
        tallies = np.concatenate(ones) * probed, np.array(trials) * probed
        bias = strongest_bias(*tallies, np.concatenate(expected), self._names)
        # The peaks' shape gives some bits a slight bias of their own.
        return bias if bias.is_dead else Bias()


@dataclass(frozen=True)
class BranchFindings(PlainFindings):
    peaks: Peaks


def between_peaks(findings: BranchFindings) -> Doubts:
    counts = findings.peaks.counts
    if counts @ ~findings.peaks.is_near > _MOST_OFF_PEAK * counts.sum():
        reason = "over a quarter of the shots lie between the peaks of the Fourier measurement"
        yield Doubt(About.COMPLETENESS, reason)


def shifted_digit(findings: BranchFindings) -> Doubts:
    if description := findings.peaks.shifted_digit:
        yield from dead_bit(description)


def decode_branch(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    peaks, total = Peaks(manifest, parts[0]), parts[0].total
    if not (chosen := peaks.is_near & peaks.has_labels).any():
        cause = f"; {peaks.shifted_digit}" if peaks.shifted_digit else ""
        raise InputError(
            f"counts must have a shot with the branch's labels {manifest.labels} and every "
            f"digit near a peak, but none of the {total} has{cause}"
        )
    plain = Manifest(manifest.group, copies=manifest.copies)
    outcomes = peaks.branch.as_round(
        {name: digits[chosen] for name, digits in peaks.digits.items()}
    )
    bits = to_bits(outcomes, plain.registers, plain.group.p)
    kept = Measured.of(plain, [Shots.of_bits(bits, peaks.counts[chosen])])
    # The kept shots all have the same labels, and rounding hides their bits. So the centre and the
    # dead bits are judged from the outcomes as they were measured.
    near, measured = peaks.counts * peaks.is_near, kept.thinned()
    zeros = int((near @ (peaks.labels == 0)).sum()), int(near.sum()) * manifest.copies
    shown, visible = find_in_plain_counts(kept, measured, zeros, by_f)
    bias = peaks.bias(should_be_uniform(measured, shown.found.span, shown.center.is_in_h)[0])
    findings = BranchFindings(**vars(shown), visible=visible, bias=bias, peaks=peaks)
    checks = (between_peaks, *BASIC_CHECKS, stuck_bit, shifted_digit, *ANSWER_CHECKS)
    return replace(
        subgroup_verdict(findings, run_checks(checks, findings)),
        notes=(f"{kept.count()} of the {total} shots have the branch's labels, and were used",),
        evidence=replace(shown.evidence, shots=total),
    )
