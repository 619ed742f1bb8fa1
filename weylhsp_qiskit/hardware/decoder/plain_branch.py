"""The verdict on the plain counts of a branch, or of the round that finds its own root.

Without noise, a digit that is measured in the Fourier basis gives t bits at a peak, which is a
multiple of 2^t/p. This drops the shots that miss all their peaks, and rounds the others to digits.
It keeps the shots whose labels the circuit serves, and decodes those as a plainer round's. It
doubts the answer if bits miss their peaks, or never change.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...groups.field import Array
from ...methods.outcomes.experiment import PAIRED
from ...methods.outcomes.large_primes import ROOT, IndirectRound
from ...methods.outcomes.round_outcomes import LabelledRound, of_shots
from ...qudits.tape import Outcomes
from ...simulate.peaks import nearest_digits
from ...simulate.shots import Shots, to_bits
from ..manifest import Manifest
from .measured import Measured
from .members import subgroup_verdict
from .plain import (
    ANSWER_CHECKS,
    BASIC_CHECKS,
    find_in_plain_counts,
    invalid_digit,
    strong_bias,
    stuck_bit,
)
from .plain_noise import Bias, PlainFindings, should_be_uniform, strongest_bias, uniform_ones
from .rivals import rivals_of_round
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


class Peaks:
    """``is_near`` marks the shots whose outcomes are all near a peak. ``is_served`` marks those
    whose labels suit the circuit."""

    def __init__(self, manifest: Manifest, shots: Shots) -> None:
        self.branch = cast(IndirectRound, manifest.experiment)
        self.counts = shots.counts
        p = manifest.group.p
        ends = np.cumsum(list(manifest.registers.values()))
        registers = zip(manifest.registers, np.hsplit(shots.bits(), ends[:-1]), strict=True)
        #: For each register, shots × digits × bits. A branch's flag tells nothing.
        self._bits = {
            name: bits.reshape(len(bits), -1, self.branch.digit_bits(name))
            for name, bits in registers
            if name != PAIRED
        }
        #: For each register in the Fourier basis, the digits that miss their peaks.
        self._is_off: dict[str, NDArray[np.bool_]] = {}
        self.digits: Outcomes = {}
        self.is_near = np.ones(len(shots.counts), dtype=bool)
        for name, bits in self._bits.items():
            if bits.shape[2] > manifest.group.qubits_per_digit:
                self.digits[name], distances = nearest_digits(bits, p)
                self.is_near &= (distances < _NEAR).all(axis=1)
                self._is_off[name] = distances > _PEAK_RADIUS / 2**manifest.extra_bits
            else:
                self.digits[name] = bits @ (1 << np.arange(bits.shape[2]))
                # Where no peak can show the noise, the decoder reads it from the invalid digits.
                self.is_near &= (self.digits[name] < p).all(axis=1) | (not manifest.extra_bits)
        if self._is_off:
            self._drop_random_shots()
        self.labels = self.branch.labels_in(self.digits)
        self.is_served = self.branch.serves(self.labels)

    def _drop_random_shots(self) -> None:
        """A shot that misses every peak is random bits, and says nothing about any one of them.

        If all shots do, they are kept, so that the checks can name a cause.
        """
        is_random = np.hstack([*self._is_off.values()]).all(axis=1)
        if not is_random.all():
            self.counts, self.is_near = self.counts * ~is_random, self.is_near & ~is_random

    @property
    def shifted_digit(self) -> str | None:
        """The description of a digit that often misses its peaks, in all shots or in those that are
        served, where it may have one peak only."""
        counts = np.array([self.counts, self.counts * self.is_served])
        found = []
        for name, is_off in self._is_off.items():
            shares, errors = share_and_error(counts @ is_off, counts.sum(axis=1, keepdims=True))
            least = shares - FEW_COMPARISONS * errors
            among, digit = np.unravel_index(least.argmax(), least.shape)
            found.append((least[among, digit], shares[among, digit], name, digit))
        least, share, name, digit = max(found, key=lambda one: one[0], default=(0, 0, "", 0))
        if least <= _MOST_OFF_PEAK:
            return None
        first = digit * (width := self.branch.digit_bits(name))
        last = (digit + 1) * width - 1
        how = f"their digit misses its peaks in {share:.0%} of the shots"
        return f"one of the bits {name}[{first}] to {name}[{last}] may be dead: {how}"

    def bias(self, plain: LabelledRound, span: Array, has_center: bool) -> Bias:
        """Find a bit that leans to one value, in the digits that should be uniform. The labels are
        so in all shots, and the other digits in those that are served."""
        p = self.branch.group.p
        served = np.flatnonzero(self.is_served)
        labels = self.branch.as_plain(of_shots(self.digits, served)).outcomes
        marks = should_be_uniform(plain, plain.labels_in(labels), span, has_center)
        columns = iter(marks[:, np.sort(plain.copy_digits[:, 1:], axis=None)].T)
        ones = []
        trials = []
        expected = []
        names = list[str]()
        for name, bits in self._bits.items():
            is_wide = name in self._is_off
            is_label = name in self.branch.label_registers
            names += [f"{name}[{i}]" for i in range(bits[0].size)] if name != ROOT else []
            for place in range(bits.shape[1]) if name != ROOT else ():
                counts = (
                    self.counts * (self.digits[name][:, place] < p) * is_label * (not has_center)
                )
                if not is_label:
                    is_valid = self.digits[name][served, place] < p
                    counts[served] = self.counts[served] * next(columns) * is_valid
                ones.append(counts @ bits[:, place])
                trials += [counts.sum()] * bits.shape[2]
                # In any place, (p - 1)/2 peaks have a 1, and the one at 0 spills over to all ones.
                expected += [1 / 2 - 1 / 4 / p] * bits.shape[2] if is_wide else [*uniform_ones(p)]
        bias = strongest_bias(np.concatenate(ones), np.array(trials), np.array(expected), names)
        # The peaks' shape gives some bits a slight bias of their own.
        return bias if bias.is_dead or not self._is_off else Bias()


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


def wrong_roots(findings: BranchFindings) -> Doubts:
    """Doubt the answer if the root fits the labels less often than a random digit would.

    Those shots are dropped. But any root fits two labels 0, so their rows would be kept, and wrong.
    """
    measured = findings.measured
    samples = findings.measured.samples
    wrong = measured.count(measured.valid & ~measured.kept)
    fitting = measured.rows().where(samples.labels[samples.row_rounds].any(axis=1)).total
    share, error = share_and_error(wrong, wrong + fitting)
    if share - FEW_COMPARISONS * error > 1 - 1 / findings.p:
        how = f"the root is wrong in {share:.0%} of the shots that test it"
        yield from dead_bit(f"a bit of {ROOT} or of a label may be dead: {how}")


def decode_branch(manifest: Manifest, parts: Sequence[Shots], by_f: bool | None) -> Verdict:
    peaks = Peaks(manifest, parts[0])
    total = parts[0].total
    branch = peaks.branch
    p = manifest.group.p
    chosen = peaks.is_near & peaks.is_served
    if not chosen.any():
        needs = [branch.needs, "every digit near a peak" if manifest.extra_bits else ""]
        cause = f"; {peaks.shifted_digit}" if peaks.shifted_digit else ""
        raise InputError(
            f"counts must have a shot with {', and '.join(filter(None, needs))}, but none of the "
            f"{total} has{cause}"
        )
    plain, outcomes = branch.as_plain(of_shots(peaks.digits, np.flatnonzero(chosen)))
    shots = Shots.of_bits(to_bits(outcomes, plain.registers, p), peaks.counts[chosen])
    kept = Measured.of(Manifest(kind=plain.kind, **plain.parameters), [shots])
    # The kept shots were chosen by their labels, and rounding hides their bits. So the centre and
    # the dead bits are judged from the outcomes as they were measured.
    near = peaks.counts * peaks.is_near * (peaks.labels < p).all(axis=1)
    zeros = int((near @ (peaks.labels == 0)).sum()), int(near.sum()) * manifest.copies
    common, visible = find_in_plain_counts(kept, kept.thinned(), zeros, by_f)
    bias = peaks.bias(plain, common.found.span, common.center.is_in_h)
    findings = BranchFindings(**vars(common), visible=visible, bias=bias, peaks=peaks)
    bit_checks = stuck_bit, invalid_digit, strong_bias, shifted_digit, wrong_roots
    checks = (between_peaks, *BASIC_CHECKS, *bit_checks, *ANSWER_CHECKS)
    verdict = subgroup_verdict(findings, run_checks(checks, findings))
    samples = verdict.samples
    used = f"{kept.count()} of the {total} shots have {branch.needs}"
    if plain.copies != branch.copies:
        samples = replace(samples, labels=np.tile(manifest.labels, (samples.num_rounds, 1)))
    return replace(
        verdict,
        samples=samples,
        rival=next(rivals_of_round(findings, shares_qubits=manifest.copies == 1), None),
        notes=(f"{used}, and were used",) if branch.needs else (),
        evidence=replace(common.evidence, shots=total),
    )
