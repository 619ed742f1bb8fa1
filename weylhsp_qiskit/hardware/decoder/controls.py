"""Measures the noise in a job's controls, whose outcomes are known.

That gives each bit's error rates, any dead or swapped bit, and a sample of the errors in a row. It
also gives how often a label is misread, and so a test of whether H contains the centre.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from ...methods.outcomes.experiment import RowExperiment
from ...simulate.shots import Shots, to_bits
from ..job import control_outcomes
from ..manifest import Manifest, bit_names
from .measured import ErrorRows, Measured, Rows
from .members import Findings
from .verdict import (
    FEW_COMPARISONS,
    LOG_RISK,
    MANY_COMPARISONS,
    ONE_COMPARISON,
    About,
    Doubt,
    Doubts,
    Rate,
    growth_for,
    log_tail,
    share_and_error,
)

# A bit's contrast is 1 if it is always right, 0 if it tells nothing, and -1 if it is inverted.
# A dead bit has under this share of the contrast that the best quarter of the bits reach.
_DEAD_SHARE = 1 / 4
_GOOD_BITS = 0.75
# It is called stuck if it misreads one value this often, unless it is nearer to being inverted.
_STUCK = 0.85
_INVERTED = -0.5
# The controls have failed as a whole if the median contrast is no more than this, and they are
# called biased if one value is misread this much more often than the other.
_FAILED = 0.15
_BIASED = 0.05
# Labels may be 0 this much more or less often in rounds than in controls, whose gates differ.
_EXCESS_OF_ZEROS = 0.05
_LACK_OF_ZEROS = 0.02
# A swap makes two bits wrong, and a dead or inverted bit one.
_MOST_FAULTY_BITS = 2
# Standard errors. The centre is a member, so it is ruled out at LOG_RISK_OF_MISSING.
_TO_RULE_OUT = 3.8


def _expected_bits(measured: Measured) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return what each shot of the controls should be, and which of its bits are fixed."""
    expected, fixed = control_outcomes(measured.manifest)
    registers = measured.manifest.registers
    is_fixed = np.hstack(
        [
            fixed[name].repeat(bits // fixed[name].shape[1], axis=1)
            for name, bits in registers.items()
        ]
    )
    bits = to_bits(expected, measured.manifest.registers, measured.manifest.group.p)
    return bits[measured.circuits], is_fixed[measured.circuits]


def wrong_bits(measured: Measured) -> int:
    """Count the wrong bits in the shots of controls."""
    expected, is_fixed = _expected_bits(measured)
    return int(measured.count((measured.bits != expected) & is_fixed).sum())


def _flips(measured: Measured) -> list[Rate]:
    """Return, for each bit, how often a 0 was read as 1, and how often a 1 as 0."""
    count = measured.count
    expected, is_fixed = _expected_bits(measured)
    is_wrong = measured.bits != expected
    tried = (is_fixed & (expected == value) for value in (0, 1))
    rates = [share_and_error(count(is_wrong & mask), count(mask)) for mask in tried]
    # A bit that is random in every control is taken to be a typical one.
    is_known = is_fixed.any(axis=0)
    if is_known.any():
        for share, _ in rates:
            share[~is_known] = np.median(share[is_known])
    return rates


def _closest_twin(measured: Measured, bit: int) -> float:
    """Return a lower bound on the largest correlation of a bit's errors with another bit's."""
    expected, is_fixed = _expected_bits(measured)
    is_wrong = measured.bits != expected
    both = is_fixed & is_fixed[:, [bit]]
    differ, error = share_and_error(
        measured.count((is_wrong ^ is_wrong[:, [bit]]) & both), measured.count(both)
    )
    return float(np.delete(1 - 2 * (differ + MANY_COMPARISONS * error), bit).max(initial=0))


class WrongBit(NamedTuple):
    bit: int
    expected: int
    share: float


class Controls:
    def __init__(self, manifest: Manifest, parts: Sequence[Shots]) -> None:
        self.shots = sum(parts[index].total for index in manifest.controls)
        self.measured = Measured.of(manifest, parts, controls=True).thinned()
        self.calibrations = (
            Measured.of_circuits(manifest, parts, manifest.calibrations).thinned()
            if manifest.calibrations
            else None
        )
        self.all_shots = sum(part.total for part in parts)
        expected, self.fixed = control_outcomes(manifest)
        self._labels = self.measured.experiment.labels_in(expected)[self.measured.circuits]
        self._p = manifest.group.p

    @cached_property
    def flips(self) -> list[Rate]:
        return _flips(self.measured)

    @property
    def bit_errors(self) -> NDArray[np.float64]:
        return np.asarray(self.flips[0].share + self.flips[1].share) / 2

    @property
    def dead_bit(self) -> str | None:
        """The description of a bit that passes on next to nothing of its value.

        Only calibrations try a bit by itself. In a control, a bit may just gather the errors of
        many gates, and it then still agrees with another bit that shares them.
        """
        measured = self.calibrations or self.measured
        (up, up_error), (down, down_error) = _flips(measured)
        contrast = 1 - up - down
        least = _DEAD_SHARE * np.quantile(contrast, _GOOD_BITS)
        at_most = contrast + ONE_COMPARISON * np.hypot(up_error, down_error)
        if at_most[worst := int(at_most.argmin())] >= least:
            return None
        name = bit_names(measured.manifest)[worst]
        rate = (up[worst] + down[worst]) / 2
        where = "the calibrations" if self.calibrations else "the controls"
        if max(up[worst], down[worst]) > _STUCK and contrast[worst] > _INVERTED:
            return (
                f"the bit {name} is dead: {where} show it stuck at {int(up[worst] > down[worst])}"
            )
        if self.calibrations or contrast[worst] <= _INVERTED:
            return f"the bit {name} is dead: it is wrong in {rate:.0%} of {where}"
        if _closest_twin(measured, worst) > 2 * least:
            return None
        return (
            f"the bit {name} is dead, or its gates are poor: it is wrong in {rate:.0%} of {where}"
        )

    @cached_property
    def mostly_wrong(self) -> list[WrongBit]:
        """Each case of a bit that is clearly wrong more often than right in a control."""
        expected, is_fixed = _expected_bits(self.measured)
        measured = self.measured
        is_wrong = (measured.bits != expected) & is_fixed
        circuits = np.unique(measured.circuits)
        risk = LOG_RISK - math.log(max(1, len(circuits)) * is_wrong.shape[1])
        found = []
        for circuit in circuits:
            own = measured.circuits == circuit
            wrong = measured.count(is_wrong & own[:, None])
            shots = int(measured.count(own))
            found += [
                WrongBit(bit, int(expected[own.argmax(), bit]), wrong[bit] / shots)
                for bit in np.flatnonzero(2 * wrong > shots).tolist()
                if log_tail(int(wrong[bit]), shots, 1 / 2) <= risk
            ]
        return found

    @property
    def swapped_bit(self) -> str | None:
        if not self.mostly_wrong:
            return None
        bit, _, share = max(self.mostly_wrong, key=lambda case: case.share)
        name = bit_names(self.measured.manifest)[bit]
        return f"the bit {name} may be swapped: it is wrong in {share:.0%} of one control"

    @cached_property
    def _zero_rates(self) -> list[Rate]:
        """How often a label was read as 0 when it was 0, and when it was not."""
        count = self.measured.count
        is_zero = self.measured.labels == 0
        tried = (
            self.measured.valid[:, None] & was for was in (self._labels == 0, self._labels != 0)
        )
        return [share_and_error(count(t & is_zero).sum(), count(t).sum()) for t in tried]

    @property
    def right_labels(self) -> Rate:
        """How often each copy's label was read correctly, in the valid shots."""
        count, valid = self.measured.count, self.measured.valid
        is_right = (self.measured.labels == self._labels) & valid[:, None]
        return share_and_error(count(is_right), count(valid))

    @cached_property
    def error_rows(self) -> Rows:
        """The rows of the controls that kept their labels. Without noise they are all 0."""
        measured = self.measured.where((self.measured.labels == self._labels).all(axis=1))
        circuits = measured.circuits[measured.kept]
        fixed = {name: v * self.fixed[name][circuits] for name, v in measured.unpadded.items()}
        samples = cast(RowExperiment, measured.experiment).samples(fixed)
        return measured.rows(samples).without_zeta.compact()

    def label_zero_errors(self, has_center: bool) -> ErrorRows:
        """Return the errors of rows from label 0. A pair's row is partly random in a control."""
        (true, _), (false, _) = self._zero_rates
        # Some of a round's label-0 rows come from other labels that were misread.
        true_label_share = 1.0 if has_center or not true else true / (true + (self._p - 1) * false)
        labels = 2 if self.measured.experiment.is_always_joined else 1
        return ErrorRows(self.error_rows.from_label_zero, true_label_share**labels)

    def excess_of_zeros(self, zeros: int, labels: int, level: float) -> Rate:
        """Compare a round's labels with what a centre with this signal would give."""
        true, false = self._zero_rates
        seen = share_and_error(zeros, labels)
        weight = 1 / self._p + level * (1 - 1 / self._p)
        error = math.hypot(seen.error, weight * true.error, (1 - weight) * false.error)
        return Rate(seen.share - weight * true.share - (1 - weight) * false.share, error)

    def center(self, zeros: int, labels: int) -> bool | None:
        """Tell from a round's labels whether H contains the centre, if the controls allow it."""
        none, half = (self.excess_of_zeros(zeros, labels, level) for level in (0, 1 / 2))
        needed = _EXCESS_OF_ZEROS + FEW_COMPARISONS * none.error
        if half.share > 0 and min(none.share, zeros / max(1, labels) - 1 / self._p) > needed:
            return True
        # A stray phase can make the centre's signal negative, so only its size counts.
        shortfall = half.share - 2 * min(0, none.share)
        return False if shortfall < -_LACK_OF_ZEROS - _TO_RULE_OUT * half.error else None

    def growth_for_center(self, zeros: int, labels: int) -> float:
        none, half = (self.excess_of_zeros(zeros, labels, level) for level in (0, 1 / 2))
        if half.share > 0:
            excess = min(none.share, zeros / max(1, labels) - 1 / self._p) - _EXCESS_OF_ZEROS
            return growth_for(excess, none.error, FEW_COMPARISONS)
        return growth_for(-half.share - _LACK_OF_ZEROS, half.error, _TO_RULE_OUT)


@dataclass(frozen=True)
class JobFindings(Findings):
    controls: Controls


class HasControls(Protocol):
    @property
    def controls(self) -> Controls: ...


def foreign_results(findings: HasControls) -> Doubts:
    """Name results that are another circuit's, before any one bit is blamed for them.

    Too many bits are then wrong for a faulty qubit, and in both directions, which no bias does.
    """
    cases = findings.controls.mostly_wrong
    bits = {case.bit for case in cases}
    if len(bits) > _MOST_FAULTY_BITS and len({case.expected for case in cases}) == 2:
        how = f"{len(bits)} bits are mostly wrong in some controls"
        yield Doubt(About.CAUSE, f"the results may be another job's, or out of order: {how}")


def failed_controls(findings: HasControls) -> Doubts:
    (up, _), (down, _) = findings.controls.flips
    if np.median(1 - up - down) > _FAILED:
        return
    bias = np.median(down - up)
    if abs(bias) > _BIASED:
        cause = f"the controls show little but a bias of the bits towards {int(bias < 0)}"
    else:
        cause = (
            "the controls look like random bits, so the device is too noisy, or the results are "
            "not this job's, or not in its order"
        )
    yield Doubt(About.CAUSE, cause)
