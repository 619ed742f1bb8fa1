"""Decodes the plain counts of one round, and tests whether the answer explains them.

The data are the shots alone. There are no controls, so ``plain_noise.py`` estimates the noise from
the shots that cannot occur without it. ``search.py`` then finds the members.

Two groups of checks follow. The first looks for a dead or biased bit, by comparing each bit with
what it should be and with the same bit of the other copy. The second compares the answer with the
data: members must be as strong as the noise allows, stronger than a bias could make them, and
consistent with the shots that the search did not use. The margins let ordinary readout error pass
at any number of shots.

The result is a ``Verdict``: the best answer, and a list of doubts. Even without a doubt it does not
show that the answer is complete, since some faults give exactly the counts of a smaller subgroup.
``rivals.py`` names such a subgroup. The package's docstring explains the terms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...groups import coordinates, field
from ...groups.field import Array
from ...methods.outcomes.experiment import PAIRED
from ...methods.outcomes.large_primes import ROOT
from ...methods.outcomes.round_outcomes import LabelledRound, MixedRound, PairsRound
from ...solver.null_space import null_space
from ..manifest import bit_names
from . import members
from .measured import Measured, Rows, random_pass_rate
from .members import Center, Findings, find_members, subgroup_verdict
from .plain_noise import WORTH_NAMING, PlainFindings, VisibleNoise, bias_of_round, uniform_ones
from .rivals import rivals_of_round
from .search import outside, strongest
from .verdict import (
    ERROR_BAR,
    FEW_COMPARISONS,
    LOG_RISK,
    MANY_COMPARISONS,
    About,
    Doubt,
    Doubts,
    Verdict,
    dead_bit,
    growth_for,
    run_checks,
    share_and_error,
)

# A digit is invalid if its bits read p or more. It counts as dead if it is invalid in 8% of the
# shots, and 5 times as often as the median digit.
_DEAD_DIGIT = 0.08
_ABOVE_MEDIAN = 5
# The two copies use different qubits, so the same bit may be 1 this much more often in one of them.
# A signal has twice the range of a frequency, so it may differ by twice as much.
_MOST_GAP = 0.15
# At p = 2, a label that is stuck at 0 leaves 1/4 of the shots with a flag but without two nonzero
# labels. The limit is just under half of that.
_MOST_WRONG_FLAGS = 0.12
# Shots of random bits have wrong flags too. Their share is estimated roughly, so it gets a margin.
_RANDOM_MARGIN = 1.5
# A stronger bias could cancel a member's signal, or the centre's.
_MOST_BIAS_OF_A_BIT = 0.25
# The significance level at which the best phase must beat the next. It is laxer than a job's, since
# plain counts carry no stated risk.
_LEAD_RISK = 0.05
# A true member has all of its expected signal. If the counts of two oracles are merged, a member of
# one has half. This threshold lies between the two.
_EXPLAINED = 0.6
# A bias can give an element a signal of about twice its own size, so a member needs more.
_ABOVE_BIAS = 2.5
# For H = G, every bit is 0. If more than this share of the bits are 1, the counts may as well be
# another subgroup's under a strong bias towards 0.
_MOST_STRAY_ONES = 0.08
# Shots that the search did not use have no more gates than a pair, so a member should have as much
# signal in them. Their qubits differ, so only this share of it is demanded.
_SHARE_OF_PAIRS = 1 / 2
# Pairs take more gates than the other rows, and in rehearsals keep most of their signal. With less
# than this share they are as good as random, and a phase may have won their vote by chance.
_LEAST_IN_PAIRS = 1 / 3


def stuck_bit(findings: PlainFindings) -> Doubts:
    """Name a bit that should be random, but nearly always has one value."""
    if findings.bias.is_dead:
        yield from dead_bit(str(findings.bias))


def invalid_digit(findings: PlainFindings) -> Doubts:
    """Name the likeliest bit of a digit that is invalid far more often than the others."""
    measured = findings.measured
    group = findings.samples.group
    rates = findings.visible.invalid_rates
    worst = int(rates.argmax())
    bits = group.qubits_per_digit
    least = rates[worst] - MANY_COMPARISONS * math.sqrt(rates[worst] / measured.count())
    if least >= max(_DEAD_DIGIT, _ABOVE_MEDIAN * np.median(rates)):
        places = np.arange(worst * bits, (worst + 1) * bits)
        ones = measured.count(measured.bits[:, places]) / measured.count()
        name = bit_names(measured.manifest)[places[(ones - uniform_ones(group.p)).argmax()]]
        how = f"its digit is invalid in {rates[worst]:.0%} of the shots"
        yield from dead_bit(f"the bit {name} may be dead: {how}")


def _unlike_copies(findings: PlainFindings) -> Doubts:
    """Name a bit that is 1 far more often in one copy than in the other.

    Both copies run the same circuit unless they are joined. So the labels are compared in all
    shots. The other bits are compared where their own copy has label 0, and where only the other
    copy has.
    """
    measured = findings.measured
    count = findings.measured.count
    bits = findings.round.group.qubits_per_digit
    if findings.round.copies == 1:
        return
    twins = (findings.round.copy_digits[:, :, None] * bits + np.arange(bits)).reshape(2, -1)
    label = twins[:, :bits]
    data = twins[:, bits:]
    lone = findings.round.is_lone(measured.labels)
    for cases, places in ((np.ones_like(lone), label), (lone, data), (~lone & lone[:, ::-1], data)):
        ones = (cases[:, [i]] & (measured.bits[:, places[i]] == 1) for i in range(2))
        shares, errors = share_and_error(np.array([*map(count, ones)]), count(cases)[:, None])
        gaps = abs(shares[0] - shares[1]) - FEW_COMPARISONS * np.hypot(*errors)
        if gaps[worst := int(gaps.argmax())] > _MOST_GAP:
            first, second = np.array(bit_names(measured.manifest))[places[:, worst]]
            how = f"they are 1 in {shares[0, worst]:.0%} and {shares[1, worst]:.0%} of the shots"
            yield from dead_bit(f"the bit {first} or {second} is dead: {how}")


def _flags_without_labels(findings: PlainFindings) -> Doubts:
    """Tell labels that are stuck at 0 from an H that contains the centre.

    Both give only labels 0. But the flag is computed before the labels are read, so with stuck
    labels it still says that the copies were joined.
    """
    measured = findings.measured
    p = findings.p
    count = findings.measured.count
    if PAIRED not in measured.outcomes or not findings.center.is_in_h:
        return
    flagged = measured.valid & (measured.bits[:, -1] == 1)
    both = measured.labels.all(axis=1)
    # Shots of random bits raise the flag whatever their labels are. Those with a label 0 are
    # (2p - 1)/(p - 1)² times as many as those with none.
    at_random = count(flagged & both) * (2 * p - 1) / (p - 1) ** 2 / max(1, count(measured.valid))
    share, error = share_and_error(count(flagged & ~both), count(measured.valid))
    if share - _RANDOM_MARGIN * at_random - FEW_COMPARISONS * error >= _MOST_WRONG_FLAGS:
        how = f"{share:.0%} of the shots are flagged without two labels"
        yield from dead_bit(f"the bit paired or a label's bit is dead: {how}")


def strong_bias(findings: PlainFindings) -> Doubts:
    """Name a bit whose bias is strong enough to hide a member."""
    if findings.bias.size > _MOST_BIAS_OF_A_BIT:
        yield from dead_bit(str(findings.bias))


def _label_zero_rows(measured: Measured, copy: int) -> Rows:
    chosen = (
        measured.kept
        & cast(LabelledRound, measured.experiment).is_lone(measured.labels)[:, copy - 1]
    )
    vectors = np.hstack([measured.outcomes[f"{part}{copy}"][chosen] for part in ("row", "col")])
    return Rows.of(measured.manifest.group.p, vectors, measured.weights[chosen]).compact()


def _one_sided_element(findings: PlainFindings) -> Doubts:
    """Look for an element that has a signal in one copy and not in the other.

    An inverted bit can make its signal negative in one copy, so that it cancels when both are
    pooled.
    """
    measured = findings.measured
    p = findings.p
    span = findings.found.span
    if measured.manifest.copies == 1 or not len(basis := outside(span, p)):
        return
    rows = {copy: _label_zero_rows(measured, copy).agreeing(span) for copy in (1, 2)}
    for copy in rows:
        candidates = strongest(rows[copy], basis)[:1]
        own, twin = (rows[c].signals(candidates) for c in (copy, 3 - copy))
        gaps = own.signal - twin.signal - FEW_COMPARISONS * np.hypot(own.error, twin.error)
        if ((gaps > 2 * _MOST_GAP) & (own.log_chances(p, len(basis)) <= LOG_RISK)).any():
            yield Doubt(
                About.COMPLETENESS,
                f"copy {copy} alone supports a further element, so the bits of one copy may be "
                "inverted, swapped or not reset",
            )


def _unexplained_relation(findings: PlainFindings) -> Doubts:
    """Look for a linear relation between the raw digits of "pairs" that no member explains.

    That round adds the first column to the second, and never measures a copy by itself, so the
    copies cannot be compared. But swapped bits only change a member's relation into another. With
    both labels 0, a member (x, y) gives (row1 - row2)·x + col1·y = 0, and one with y = 0 also gives
    row1·x = 0.
    """
    if not isinstance(findings.round, PairsRound):
        return
    measured = findings.measured
    p = findings.p
    span = findings.found.span
    n = findings.round.group.n
    shots = measured.where(measured.kept & ~measured.labels.any(axis=1))
    digits = np.hstack([shots.outcomes[name] for name in ("row1", "col1", "row2", "col2")])
    x, y = coordinates.halves(span)
    without_y = np.pad(_zero_in(span, slice(n, 2 * n), p), ((0, 0), (0, 2 * n)))
    explained = np.vstack([np.hstack([x, y, -x % p, 0 * y]), without_y])
    rows = Rows.of(p, digits, shots.weights).agreeing(explained).compact()
    if _shows_a_further_vector(rows, outside(explained, p)):
        reason = "the digits obey an equation that no member explains, so bits may be swapped"
        yield Doubt(About.COMPLETENESS, reason)


def _inverted_label(findings: PlainFindings) -> Doubts:
    """Look for an element that shows once a qubit's label is inverted. Without a flag, the labels
    are as uniform either way, and the rows just look random."""
    measured = findings.measured
    span = findings.found.span
    if findings.p != 2 or PAIRED in measured.outcomes or findings.center.is_in_h:
        return
    for place in findings.round.copy_digits[:, 0]:
        inverted = measured.with_bits(measured.bits ^ (np.arange(measured.bits.shape[1]) == place))
        rows = inverted.rows().without_zeta.agreeing(span).compact()
        if _shows_a_further_vector(rows, outside(span, 2)):
            name = bit_names(measured.manifest)[place]
            yield from dead_bit(f"the bit {name} may be inverted: that gives a further element")


def _shows_a_further_vector(rows: Rows, basis: Array) -> bool:
    """Tell whether a combination of ``basis`` has a significant signal, above what the
    differences between two copies' qubits can give."""
    best = rows.signals(strongest(rows, basis)[:1])
    is_significant = best.log_chances(rows.p, len(basis)) <= LOG_RISK
    return bool(((best.signal > 2 * _MOST_GAP) & is_significant).any())


def _member_too_weak(findings: PlainFindings) -> Doubts:
    """Doubt a member that has far less than its expected signal."""
    if any(seen < _EXPLAINED * expected for seen, expected in findings.seen_and_expected):
        yield Doubt(
            About.SOUNDNESS,
            "an element has far less signal than the visible errors explain, as when the counts "
            "of two oracles are merged, or the bits have a bias",
        )


def _element_from_bias(findings: PlainFindings) -> Doubts:
    """Doubt a member whose signal the measured bias could have caused."""
    if any(seen < _ABOVE_BIAS * findings.bias.size for seen, _ in findings.seen_and_expected):
        yield Doubt(About.SOUNDNESS, "a bias could give an element as much signal")


def _whole_group_from_bias(findings: PlainFindings) -> Doubts:
    """Doubt the answer H = G if too many bits are 1. For qubits, any 1 gives it a rival."""
    measured = findings.measured
    count = findings.measured.count
    if findings.p == 2 or not (findings.center.is_in_h and findings.is_largest):
        return
    # Even for H = G, joining the copies leaves col2 random, and a root need not be 0.
    free = ("col2", ROOT) if findings.round.is_always_joined else ()
    bits = measured.bits[:, [not name.startswith(free) for name in bit_names(measured.manifest)]]
    ones = bits.sum(axis=1, dtype=np.int64)
    width = bits.shape[1]
    flips = count(ones) / width / count()
    if clean := count(ones == 0):
        # Wholly random shots add many ones, but hardly any shots with a single 1. So the ratio of
        # those to the all-zero shots is a second estimate of the flip rate, which they do not
        # raise.
        odds = count(ones == 1) / width / clean
        flips = min(flips, odds / (1 + odds))
    if flips > _MOST_STRAY_ONES:
        yield Doubt(About.SOUNDNESS, "the counts cannot be told from bits with a bias towards 0")


def _zero_in(vectors: Array, half: slice, p: int) -> Array:
    """Return a basis of the combinations of ``vectors`` that are 0 in one half."""
    return field.matmul(null_space(np.ascontiguousarray(vectors[:, half].T), p), vectors, p)


def _unused_shots(vectors: Array, measured: Measured) -> Iterator[tuple[str, Array, Rows]]:
    """Yield (a name, some members, rows for them) for each kind of shot that the search did not
    use.

    Such a shot gives no equation for all of H, but does for some members. If a copy with a nonzero
    label was not joined, its column u has u·y + s·ζ = 0 for every member with x = 0. Here s is the
    factor by which the circuit has multiplied it. Joined copies whose -k/l is no square give an
    equation for the members with y = 0, or with x = 0 if the round is always joined.
    """
    n = measured.manifest.group.n
    p = measured.manifest.group.p
    kept = measured.where(measured.kept)
    experiment = cast(LabelledRound, measured.experiment)
    testable = _zero_in(vectors, slice(0, n), p)
    if len(testable) and isinstance(experiment, MixedRound):
        # In a mixed round, such as that of "pairs", every shot joins the copies.
        rows, shots = experiment.rows_for_x_zero(kept.labels, kept.outcomes)
        yield "the shots with other labels", testable, Rows.of(p, rows, kept.weights[shots])
    elif len(testable):
        for copy in (1, 2):
            alone = kept.where((kept.labels[:, copy - 1] != 0) & ~experiment.is_joined(kept.labels))
            scales = experiment.lone_scales(alone.labels, copy)
            columns = alone.outcomes[f"col{copy}"]
            rows = coordinates.with_last(np.hstack([0 * columns, columns]), scales)
            yield f"col{copy} in unpaired copies", testable, Rows.of(p, rows, alone.weights)
    testable = _zero_in(vectors, slice(n, 2 * n), p)
    if len(testable):
        rows, shots, _ = experiment.pair_rows(kept.labels, kept.outcomes, dropped=True)
        yield "the dropped pairs", testable, Rows.of(p, rows, kept.weights[shots])


def _phase_from_weak_pairs(findings: PlainFindings) -> Doubts:
    """Doubt a phase whose pairs have lost far more signal than the other rows."""
    for member in findings.found.members if findings.has_phases else ():
        in_pairs = member.rows.from_pairs.signals(member.vector[None])
        level = _LEAST_IN_PAIRS * member.signal
        if in_pairs.trials[0] and in_pairs.signal[0] < level:
            growth = growth_for(in_pairs.signal[0] - level, in_pairs.error[0], ERROR_BAR)
            yield Doubt(
                About.SOUNDNESS, "the pairs have too little signal to fix the phases", growth
            )


def _contradicted_phase(findings: PlainFindings) -> Doubts:
    """Doubt a phase that the unused shots contradict."""
    if not findings.has_phases:
        return
    for name, testable, rows in _unused_shots(findings.found.vectors, findings.measured):
        levels = _SHARE_OF_PAIRS * findings.measured.rows().from_pairs.signals(testable).signal
        # A Bonferroni correction for the three kinds of unused shots, and for the members.
        risk = LOG_RISK - math.log(3 * len(testable))
        if rows.signals(testable).are_ruled_out(rows.p, levels, risk).any():
            reason = (
                f"the vote on a phase is contradicted by {name}, so a bit may be dead or swapped"
            )
            yield Doubt(About.SOUNDNESS, reason)


def _label_zero_against_pairs(findings: PlainFindings) -> Doubts:
    """Test the answer on the rows from label 0, if the search used only pairs.

    The paper's round drops those rows, so they are an independent sample. They must support every
    member, and no further element.
    """
    measured, found, p = findings.measured, findings.found, findings.p
    if not findings.round.pairs_only or findings.center.is_in_h:
        return
    levels = _SHARE_OF_PAIRS * measured.usable_rows(False).signals(found.vectors).signal
    basis = outside(found.span, p)
    cause = "so U_CG may have failed, or a bit be dead or swapped"
    for copy in (1, 2):
        rows = _label_zero_rows(measured, copy)
        risk = LOG_RISK - math.log(2 * len(levels) or 1)
        if len(levels) and rows.signals(found.span).are_ruled_out(p, levels, risk).any():
            yield Doubt(About.SOUNDNESS, f"copy {copy} with label 0 contradicts the pairs, {cause}")
        if _shows_a_further_vector(rows.agreeing(found.span), basis):
            reason = f"copy {copy} with label 0 supports an element that the pairs do not"
            yield Doubt(About.COMPLETENESS, f"{reason}, {cause}")


def _slight_bias(findings: PlainFindings) -> Doubts:
    """Name a small bias as the likely cause of any other doubt. It is no objection by itself."""
    if findings.bias.size > WORTH_NAMING:
        yield Doubt(About.CAUSE, str(findings.bias))


BASIC_CHECKS = (members.too_few_shots, members.labels_against_f, members.like_random_bits)
_BIT_CHECKS = (stuck_bit, invalid_digit, _unlike_copies, _flags_without_labels, strong_bias)
ANSWER_CHECKS = (
    members.unfinished_search,
    _one_sided_element,
    _unexplained_relation,
    _inverted_label,
    members.unknown_center,
    partial(members.unclear_phases, lead_risk=_LEAD_RISK),
    _member_too_weak,
    _element_from_bias,
    _whole_group_from_bias,
    _contradicted_phase,
    _phase_from_weak_pairs,
    _label_zero_against_pairs,
    _slight_bias,
)


def find_in_plain_counts(
    everything: Measured, measured: Measured, zeros: tuple[int, int], by_f: bool | None
) -> tuple[Findings, VisibleNoise]:
    """Estimate the noise, and search for the members.

    ``measured`` is ``everything``, or a random subset if that is very large. ``zeros`` counts the
    labels that are 0, and all labels.
    """
    visible = VisibleNoise(measured)
    center = Center(visible.center(*zeros), by_f, *zeros)
    return find_members(everything, measured, center, visible.noise(center)), visible


def decode_round(everything: Measured, by_f: bool | None) -> Verdict:
    """Return the verdict on plain counts. ``by_f`` is whether H contains the centre, if f was
    asked."""
    measured = everything.thinned()
    zeros = measured.zero_labels(measured.kept)
    common, visible = find_in_plain_counts(everything, measured, zeros, by_f)
    bias = bias_of_round(measured, common.found.span, common.center.is_in_h)
    findings = PlainFindings(**vars(common), visible=visible, bias=bias)
    checks = (*BASIC_CHECKS, *_BIT_CHECKS, *ANSWER_CHECKS)
    verdict = subgroup_verdict(findings, run_checks(checks, findings))
    # If every string of bits is a possible shot, the trivial subgroup looks just like noise.
    is_trivial = verdict.subgroup is not None and not verdict.subgroup.dimension
    if is_trivial and random_pass_rate(measured.manifest) == 1:
        note = "random bits would give the same counts as this subgroup"
        verdict = replace(verdict, notes=(note,))
    # A dynamic round reuses its qubits, and a manifest does not say whether its round was dynamic.
    return replace(verdict, rival=next(rivals_of_round(findings, shares_qubits=True), None))
