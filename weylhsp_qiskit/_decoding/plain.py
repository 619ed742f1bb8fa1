"""The verdict on a round's plain counts, which have no controls to show what went wrong.

The checks compare the bits with each other and with the answer. Their margins are wide enough that
ordinary readout error passes, at any number of shots.

Shots that give no row still check a phase. A copy whose label is not 0 can check an element with
x = 0 by itself, and a pair that was dropped can check one with y = 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._experiments.experiment import PAIRED
from .._experiments.manifest import bit_names
from .._experiments.round_outcomes import Round
from .._field import Array
from . import members
from .measured import Measured, Rows, random_pass_rate
from .members import Center, Findings, find_members, subgroup_verdict
from .plain_noise import WORTH_NAMING, Bias, VisibleNoise, bias_of_round, uniform_ones
from .search import best_supported, outside
from .verdict import (
    FEW_COMPARISONS,
    LOG_RISK,
    MANY_COMPARISONS,
    About,
    Doubt,
    Doubts,
    Verdict,
    dead_bit,
    run_checks,
    share_and_error,
    signal,
)

# A digit is dead if it is invalid this often, and this many times as often as the median digit.
_DEAD_DIGIT, _ABOVE_MEDIAN = 0.08, 5
# The copies' qubits differ, so a bit may be 1 this much more often in one of them. A signal runs
# from -1 to 1, so it may differ by twice that.
_MOST_GAP = 0.15
# Under half of the 1/4 of shots that a stuck label leaves flagged at p = 2. The estimate for
# random shots is rough, and is taken half as large again.
_MOST_LONE_FLAGS, _RANDOM_MARGIN = 0.12, 1.5
# A stronger bias could cancel a member's signal, or the centre's.
_MOST_BIAS = 0.25
# With no member to show what the gates' errors cost, this share of invalid shots is too many,
# unless a twentieth as many have a wrong flag. Errors in reading spoil the flag too.
_MOST_LEAKED, _LEAKS_PER_FLAG = 0.05, 20
# Plain counts are never complete without f, so a closer vote on a phase is let through.
_LEAD_RISK = 0.05
# Merged counts of two oracles leave an element half of its floor, and a true member has all.
_EXPLAINED = 0.6
# A bias of some size can give an element about twice as much signal.
_ABOVE_BIAS = 2.5
# All zeros is the law of G. With more ones than this, it cannot be told from a bias.
_MOST_STRAY_ONES = 0.08
# Shots that give no row take no more gates than a pair, so they keep this share of its signal.
_SHARE_OF_PAIRS = 1 / 2


@dataclass(frozen=True)
class PlainFindings(Findings):
    visible: VisibleNoise
    bias: Bias

    @property
    def round(self) -> Round:
        return cast(Round, self.measured.experiment)

    @property
    def signals_and_floors(self) -> list[tuple[float, float]]:
        """Those of each member, and of the centre if it is one."""
        center, p = self.center, self.p
        listed = [(member.signal, member.floor) for member in self.found.members]
        if center.is_in_h:
            listed.append((signal(center.zeros, center.labels, p), self.visible.center_floor))
        return listed


def stuck_bit(findings: PlainFindings) -> Doubts:
    if findings.bias.is_dead:
        yield from dead_bit(str(findings.bias))


def _invalid_digit(findings: PlainFindings) -> Doubts:
    """Name the likeliest bit of a digit that is invalid far more often than the others."""
    measured, group = findings.measured, findings.samples.group
    rates = findings.visible.invalid_rates
    worst, bits = int(rates.argmax()), group.qubits_per_digit
    least = rates[worst] - MANY_COMPARISONS * math.sqrt(rates[worst] / measured.count())
    if least >= max(_DEAD_DIGIT, _ABOVE_MEDIAN * np.median(rates)):
        places = np.arange(worst * bits, (worst + 1) * bits)
        ones = measured.count(measured.bits[:, places]) / measured.count()
        name = bit_names(measured.manifest)[places[(ones - uniform_ones(group.p)).argmax()]]
        how = f"its digit is invalid in {rates[worst]:.0%} of the shots"
        yield from dead_bit(f"the bit {name} may be dead: {how}")


def _unlike_copies(findings: PlainFindings) -> Doubts:
    """Name a bit that behaves differently in the two copies, which are alike unless paired."""
    measured, count = findings.measured, findings.measured.count
    bits = findings.round.group.qubits_per_digit
    if findings.round.copies == 1:
        return
    twins = (findings.round.copy_digits[:, :, None] * bits + np.arange(bits)).reshape(2, -1)
    label, data = twins[:, :bits], twins[:, bits:]
    lone = findings.round.is_lone(measured.labels)
    for cases, places in ((np.ones_like(lone), label), (lone, data), (~lone & lone[:, ::-1], data)):
        ones = (cases[:, [i]] & (measured.bits[:, places[i]] == 1) for i in range(2))
        shares, errors = share_and_error(np.array([*map(count, ones)]), count(cases)[:, None])
        gaps = abs(shares[0] - shares[1]) - FEW_COMPARISONS * np.hypot(*errors)
        if gaps[worst := int(gaps.argmax())] > _MOST_GAP:
            first, second = np.array(bit_names(measured.manifest))[places[:, worst]]
            how = f"they are 1 in {shares[0, worst]:.0%} and {shares[1, worst]:.0%} of like shots"
            yield from dead_bit(f"the bit {first} or {second} is dead: {how}")


def _flags_without_labels(findings: PlainFindings) -> Doubts:
    """Labels that are stuck at 0 look like the centre, but the flag still reports pairs."""
    measured, p, count = findings.measured, findings.p, findings.measured.count
    if PAIRED not in measured.outcomes or not findings.center.is_in_h:
        return
    flagged, both = measured.valid & (measured.bits[:, -1] == 1), measured.labels.all(axis=1)
    # Random shots raise the flag whatever their labels are.
    at_random = count(flagged & both) * (2 * p - 1) / (p - 1) ** 2 / max(1, count(measured.valid))
    share, error = share_and_error(count(flagged & ~both), count(measured.valid))
    if share - _RANDOM_MARGIN * at_random - FEW_COMPARISONS * error >= _MOST_LONE_FLAGS:
        how = f"{share:.0%} of the shots are flagged without two labels"
        yield from dead_bit(f"the bit paired or a label's bit is dead: {how}")


def strong_bias(findings: PlainFindings) -> Doubts:
    if findings.bias.size > _MOST_BIAS:
        yield from dead_bit(str(findings.bias))


def _gate_errors(findings: PlainFindings) -> Doubts:
    measured, count = findings.measured, findings.measured.count
    if findings.signals_and_floors or measured.manifest.copies == 1:
        return
    wrong_flags = count(measured.valid & ~measured.kept) / max(1, count(measured.valid))
    if count(~measured.valid) / count() > max(_MOST_LEAKED, _LEAKS_PER_FLAG * wrong_flags):
        yield Doubt(
            About.COMPLETENESS,
            "many digits became invalid before they were read, and such errors in the gates can "
            "hide all of H; run a job with controls",
        )


def _label_zero_rows(measured: Measured, copy: int) -> Rows:
    chosen = measured.kept & cast(Round, measured.experiment).is_lone(measured.labels)[:, copy - 1]
    vectors = np.hstack([measured.outcomes[f"{part}{copy}"][chosen] for part in ("row", "col")])
    return Rows.of(measured.manifest.group.p, vectors, measured.weights[chosen]).compact()


def _one_sided_element(findings: PlainFindings) -> Doubts:
    """One copy can cancel the other's signal in the sum, as when one of its bits is inverted."""
    measured, p, span = findings.measured, findings.p, findings.found.span
    if measured.manifest.copies == 1 or not len(basis := outside(span, p)):
        return
    rows = {copy: _label_zero_rows(measured, copy).agreeing(span) for copy in (1, 2)}
    for copy in rows:
        candidates = best_supported(rows[copy], basis)[:1]
        own, twin = (rows[c].signals(candidates) for c in (copy, 3 - copy))
        gaps = own.signal - twin.signal - FEW_COMPARISONS * np.hypot(own.error, twin.error)
        if ((gaps > 2 * _MOST_GAP) & (own.log_chances(p, len(basis)) <= LOG_RISK)).any():
            yield Doubt(
                About.COMPLETENESS,
                f"copy {copy} alone supports a further element, so the bits of one copy may be "
                "inverted, swapped or not reset",
            )


def _weak_element(findings: PlainFindings) -> Doubts:
    if any(seen < _EXPLAINED * floor for seen, floor in findings.signals_and_floors):
        yield Doubt(
            About.SOUNDNESS,
            "an element has far less support than the visible errors explain, as when the counts "
            "of two oracles are merged, or the bits have a bias",
        )


def _element_from_bias(findings: PlainFindings) -> Doubts:
    if any(seen < _ABOVE_BIAS * findings.bias.size for seen, _ in findings.signals_and_floors):
        yield Doubt(About.SOUNDNESS, "a bias could give an element as much support")


def _whole_group_from_bias(findings: PlainFindings) -> Doubts:
    measured, count = findings.measured, findings.measured.count
    if len(findings.signals_and_floors) < measured.manifest.group.num_digits:
        return
    ones, width = measured.bits.sum(axis=1, dtype=np.int64), measured.manifest.num_bits
    flips = count(ones) / width / count()
    if clean := count(ones == 0):
        # Random shots add many ones, but hardly any shots with just one.
        odds = count(ones == 1) / width / clean
        flips = min(flips, odds / (1 + odds))
    if flips > _MOST_STRAY_ONES:
        yield Doubt(About.SOUNDNESS, "the counts cannot be told from bits with a bias towards 0")


def _without(vectors: Array, half: slice, p: int) -> Array:
    """Return a basis of the combinations of ``vectors`` that are 0 in one half."""
    return field.matmul(field.null_space(np.ascontiguousarray(vectors[:, half].T), p), vectors, p)


def _unused_shots(vectors: Array, measured: Measured) -> Iterator[tuple[str, Array, Rows]]:
    """Yield each kind of shot that gives no row for all of H, the members that it gives one for,
    and those rows. A lone copy's column u has u·y = -ζ·s under a member with x = 0, where s is its
    scale. A dropped pair gives a row for the members with y = 0."""
    n, p, kept = measured.manifest.group.n, measured.manifest.group.p, measured.where(measured.kept)
    experiment = cast(Round, measured.experiment)
    if len(covered := _without(vectors, slice(0, n), p)):
        for copy in (1, 2):
            alone = kept.where((kept.labels[:, copy - 1] != 0) & ~experiment.is_joined(kept.labels))
            scales = experiment.lone_scales(alone.labels, copy)
            columns = alone.outcomes[f"col{copy}"]
            rows = coordinates.with_last(np.hstack([0 * columns, columns]), scales)
            yield f"col{copy} in lone copies", covered, Rows.of(p, rows, alone.weights)
    if len(covered := _without(vectors, slice(n, 2 * n), p)):
        rows, shots, _ = experiment.pair_rows(kept.labels, kept.outcomes, dropped=True)
        yield "the dropped pairs", covered, Rows.of(p, rows, kept.weights[shots])


def _contradicted_phase(findings: PlainFindings) -> Doubts:
    if not findings.has_phases:
        return
    for name, covered, rows in _unused_shots(findings.found.vectors, findings.measured):
        levels = _SHARE_OF_PAIRS * findings.measured.rows().from_pairs.signals(covered).signal
        # There are three kinds of such shots.
        risk = LOG_RISK - math.log(3 * len(covered))
        if rows.signals(covered).are_ruled_out(rows.p, levels, risk).any():
            reason = (
                f"the vote on a phase is contradicted by {name}, so a bit may be dead or swapped"
            )
            yield Doubt(About.SOUNDNESS, reason)


def _label_zero_against_pairs(findings: PlainFindings) -> Doubts:
    """Where only pairs give rows, those from label 0 are left to check the answer."""
    measured, found, p = findings.measured, findings.found, findings.p
    if not findings.round.pairs_only or findings.center.is_in_h:
        return
    levels = _SHARE_OF_PAIRS * measured.usable_rows(False).signals(found.vectors).signal
    basis, cause = outside(found.span, p), "so U_CG may have failed, or a bit be dead or swapped"
    for copy in (1, 2):
        rows, risk = _label_zero_rows(measured, copy), LOG_RISK - math.log(2 * len(levels) or 1)
        if len(levels) and rows.signals(found.span).are_ruled_out(p, levels, risk).any():
            yield Doubt(About.SOUNDNESS, f"copy {copy} with label 0 contradicts the pairs, {cause}")
        if (rows := rows.agreeing(found.span)).total:
            more = rows.signals(best_supported(rows, basis)[:1])
            is_clear = (more.signal > 2 * _MOST_GAP) & (more.log_chances(p, len(basis)) <= LOG_RISK)
            if is_clear.any():
                reason = f"copy {copy} with label 0 supports an element that the pairs do not"
                yield Doubt(About.COMPLETENESS, f"{reason}, {cause}")


def _slight_bias(findings: PlainFindings) -> Doubts:
    if findings.bias.size > WORTH_NAMING:
        yield Doubt(About.CAUSE, str(findings.bias))


BASIC_CHECKS = (members.too_few_shots, members.labels_against_f, members.like_random_bits)
_BIT_CHECKS = (stuck_bit, _invalid_digit, _unlike_copies, _flags_without_labels, strong_bias)
ANSWER_CHECKS = (
    members.unfinished_search,
    _gate_errors,
    _one_sided_element,
    members.unknown_center,
    partial(members.unclear_phases, lead_risk=_LEAD_RISK),
    _weak_element,
    _element_from_bias,
    _whole_group_from_bias,
    _contradicted_phase,
    _label_zero_against_pairs,
    _slight_bias,
)


def find_in_plain_counts(
    everything: Measured, measured: Measured, zeros: tuple[int, int], by_f: bool | None
) -> tuple[Findings, VisibleNoise]:
    visible = VisibleNoise(measured)
    center = Center(visible.center(*zeros), by_f, *zeros)
    return find_members(everything, measured, center, visible.noise(center)), visible


def decode_round(everything: Measured, by_f: bool | None) -> Verdict:
    measured = everything.thinned()
    zeros = measured.zero_labels(measured.kept)
    shown, visible = find_in_plain_counts(everything, measured, zeros, by_f)
    bias = bias_of_round(measured, shown.found.span, shown.center.is_in_h)
    findings = PlainFindings(**vars(shown), visible=visible, bias=bias)
    checks = (*BASIC_CHECKS, *_BIT_CHECKS, *ANSWER_CHECKS)
    verdict = subgroup_verdict(findings, run_checks(checks, findings))
    if findings.signals_and_floors or random_pass_rate(measured.manifest) < 1:
        return verdict
    return replace(verdict, notes=("random bits would give the same counts as this subgroup",))
