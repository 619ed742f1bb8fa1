"""Tests what is left over in a job's rounds for a member of H that a fault hid from the search.

The search assumes that a member's product with a row is mostly 0. Two faults break that without
showing in the controls. If results are given in the wrong order, the wrong pads are subtracted,
which adds a constant to each circuit's rows. And the oracle's gates may add a stray phase near π to
a qubit. Such an error keeps its sign in the oracle's inverse. So in a control it doubles to 2π, and
vanishes.

The data are the rounds' rows, and the candidates are the elements outside the answer so far. For an
element outside H, the product with a row is uniform in any subset of the shots. So most checks look
for a departure from uniform where a hidden member would leave one: in differences of rows, in the
shots with other labels, or as a value that is too rare.

In rounds that are always joined, such a pattern can be very faint. There two more checks demand
enough shots to rule it out, and a third demands labels that are read well enough.

A check that fails gives a doubt about completeness. None adds a member to the answer. The package's
docstring explains the terms.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...groups import coordinates, field
from ...groups.field import Array
from ...methods.outcomes.round_outcomes import LabelledRound
from .controls import JobFindings
from .measured import Measured, Rows
from .search import (
    MOST_BIAS,
    SYSTEMATIC,
    all_signals,
    fits_one_transform,
    highest,
    outside,
    strongest,
)
from .verdict import (
    ACROSS_CIRCUITS,
    ERROR_BAR,
    FEW_COMPARISONS,
    LOG_RISK,
    MANY_COMPARISONS,
    About,
    Doubt,
    Doubts,
    growth_for,
)

# These limit the work of ``differences``. It takes 64 rows of each circuit and copy, and one more
# for every four unknowns. It subtracts up to 16 others from each, within this many digits in all.
_ROWS_OF_A_CIRCUIT = 64
_NEIGHBOURS = 16
_MOST_DIGITS = 2**22
# For states. A difference of two rows has the noise twice, and so has a control, which prepares the
# state and undoes it. So in the differences, a stabilizer has about the signal that it has in the
# controls. An operator with the expectation 1/√2 has a quarter of that. This lies between the two.
_SHARE_OF_EXPECTED = 1 / 2
# The values of (k, l) that are examined, which is all of them up to p = 7, and the candidates that
# get a full test.
_MOST_LABEL_PAIRS = 49
_CLOSEST = 48
# ``_faint_member`` finds a member that keeps about 1/p² of its signal. At p = 3, a stray phase that
# leaves it under half of that also leaves at most 76% of the controls' labels right. This adds a
# margin, and serves for larger p too.
_LEAST_RIGHT_LABELS = 0.8
_CAUSES_OF_AN_OFFSET = "as when results are not in the job's order, or a qubit gains a stray phase"


def differences(rows: Rows) -> Rows:
    """Return differences of rows from the same circuit. A constant offset cancels in them."""
    rng = np.random.default_rng(0)
    width = rows.vectors.shape[1]
    order = rng.permutation(np.repeat(np.arange(len(rows.weights)), rows.weights))
    order = order[np.argsort(rows.circuits[order], kind="stable")]
    ranks = np.arange(len(order)) - np.searchsorted(rows.circuits[order], rows.circuits[order])
    rows = rows.where(order[ranks < _ROWS_OF_A_CIRCUIT + width // 4])
    steps = np.arange(1, 1 + np.clip(_MOST_DIGITS // max(1, rows.vectors.size), 1, _NEIGHBOURS))
    first = np.tile(np.arange(len(rows.weights)), len(steps))
    second = first + np.repeat(steps, len(rows.weights))
    is_alike = np.append(rows.circuits, np.full(len(steps), -1))[second] == rows.circuits[first]
    first = first[is_alike]
    second = second[is_alike]
    vectors = field.subtract(rows.vectors[first], rows.vectors[second], rows.p)
    return Rows.of(rows.p, vectors, np.ones_like(first), rows.circuits[first])


def _by_copy(measured: Measured) -> Rows:
    """Return the rows from label 0, with each copy counted as a circuit of its own.

    The two copies may have different offsets. For a state, all rows are returned.
    """
    rows = measured.rows()
    samples = measured.samples
    if measured.experiment.of_state:
        return rows.without_zeta
    is_repeat = np.diff(samples.row_rounds, prepend=-1) == 0
    is_second = is_repeat | (samples.labels[samples.row_rounds, 0] != 0)
    return replace(rows, circuits=2 * rows.circuits + is_second).from_label_zero.without_zeta


def _has_clear_signal(rows: Rows, vectors: Array, least: np.ndarray | float) -> bool:
    """Tell whether any of ``vectors`` has a signal that is significantly above ``least``."""
    found = rows.signals(vectors)
    is_significant = found.log_chances(rows.p, vectors.shape[1]) <= LOG_RISK
    return bool(
        (is_significant & (found.signal - FEW_COMPARISONS * found.clustered_error > least)).any()
    )


def _from_bias(findings: JobFindings) -> float:
    """Return the most signal that a readout bias can leave in the differences.

    The biases of two bits may add up, and taking differences squares a signal.
    """
    (up, _), (down, _) = findings.controls.flips
    return SYSTEMATIC + float(2 * abs(up - down).max()) ** 2


def shifted_member(findings: JobFindings) -> Doubts:
    """Look for an element whose product with the rows is constant in each circuit, but not 0."""
    if findings.is_largest:
        return
    measured = findings.measured
    span = findings.found.span
    rows = differences(_by_copy(measured)).agreeing(span).compact()
    vectors = strongest(rows, outside(span, rows.p))
    least = np.full(len(vectors), _from_bias(findings))
    if measured.experiment.of_state:
        expected = findings.controls.error_rows.agreeing(span).signals(vectors).signal
        least = np.maximum(least, _SHARE_OF_EXPECTED * expected)
    if _has_clear_signal(rows, vectors, least):
        reason = (
            "a further element fits each circuit by itself, but with another offset than its pad"
        )
        yield Doubt(About.COMPLETENESS, f"{reason}, {_CAUSES_OF_AN_OFFSET}")


def _with_other_labels(measured: Measured) -> Rows:
    """Decode the copies with a nonzero label that were not joined, as if that label were 0.

    The circuit has multiplied such a column by a factor that depends on the label, which this
    undoes.
    """
    experiment = cast(LabelledRound, measured.experiment)
    p = measured.manifest.group.p
    kept = measured.where(measured.kept)
    parts = []
    outcomes = kept.unpadded
    is_joined = experiment.is_joined(kept.labels)
    for copy, labels in enumerate(kept.labels.T, start=1):
        shots = np.flatnonzero((labels != 0) & ~is_joined)
        scales = field.reciprocal(experiment.lone_scales(kept.labels[shots], copy), p)
        factors = field.multiply(scales, labels[shots], p)[:, None]
        column = field.multiply(outcomes[f"col{copy}"][shots], factors, p)
        parts.append((np.hstack([outcomes[f"row{copy}"][shots], column]), shots))
    vectors, shots = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Rows.of(p, vectors, kept.weights[shots], kept.circuits[shots])


def _as_if_both_were_zero(measured: Measured) -> Rows:
    """Decode every shot as if both labels were 0, in a round that is always joined."""
    kept = measured.where(measured.kept)
    vectors = cast(LabelledRound, measured.experiment).joint_characters(kept.labels, kept.unpadded)
    _, pairs = np.unique(kept.labels, axis=0, return_inverse=True)
    return Rows(measured.manifest.group.p, vectors, kept.weights, kept.circuits, pairs.ravel())


def _under_other_labels(measured: Measured) -> list[Rows]:
    if not measured.experiment.is_always_joined:
        return [_with_other_labels(measured)]
    rows = _as_if_both_were_zero(measured)
    commonest = np.argsort(-np.bincount(rows.label_pairs, rows.weights))[:_MOST_LABEL_PAIRS]
    return [rows.where(rows.label_pairs == pair) for pair in commonest]


def member_under_another_label(findings: JobFindings) -> Doubts:
    """Look for an element that has a signal in the shots with nonzero labels.

    A stray phase on a label's qubit changes the label that is read. The copies that really had
    label 0, and that show the member, are then recorded under another label.
    """
    measured = findings.measured
    span = findings.found.span
    if (
        findings.is_largest
        or findings.center.is_in_h
        or not isinstance(measured.experiment, LabelledRound)
    ):
        return
    basis = outside(span, findings.p)
    parts = (rows.agreeing(span).compact() for rows in _under_other_labels(measured))
    if any(_has_clear_signal(rows, strongest(rows, basis), MOST_BIAS) for rows in parts):
        reason = "a further element fits the copies whose label is not 0"
        yield Doubt(About.COMPLETENESS, f"{reason}, as when a label's qubit gains a stray phase")


def _faint_member(findings: JobFindings, rows: Rows, fault: str) -> Doubts:
    """Require enough rows to rule out an element that has only 1/p² of its expected signal.

    That is what the ``fault`` can leave of a member. The test is made only in a small space.
    """
    p = findings.p
    span = findings.found.span
    basis = outside(span, p)
    errors = findings.controls.error_rows.from_label_zero
    if findings.is_largest or not fits_one_transform(p, len(basis) + rows.vectors.shape[1] % 2):
        return
    closest = highest(all_signals(rows, basis) - all_signals(errors, basis) / p**2, basis, p)
    if not findings.center.is_in_h:
        closest = closest[
            ~field.matmul(closest, coordinates.symplectic_dual(span, p).T, p).any(axis=1)
        ]
    closest = closest[:_CLOSEST]
    found = rows.signals(rows.with_best_zeta(closest))
    levels = errors.signals(closest).signal / p**2
    if not found.are_ruled_out(p, levels, LOG_RISK).all():
        gaps = zip(levels - found.signal, found.error, strict=True)
        growth = max(growth_for(gap, error, MANY_COMPARISONS) for gap, error in gaps)
        reason = f"the shots do not rule out a further element that {fault} hides"
        yield Doubt(About.COMPLETENESS, reason, growth)


def member_under_any_labels(findings: JobFindings) -> Doubts:
    """Rule out a member whose shots a fault has spread over all values of the labels.

    In a round that is always joined, the controls predict the signal only of rows in which both
    labels are 0, which one shot in p² has. If a fault scrambles the labels, each (k, l)
    gets too few of those shots to show the member. So this pools all shots, where it has the signal
    1/p².
    """
    if findings.measured.experiment.is_always_joined and not findings.center.is_in_h:
        rows = _as_if_both_were_zero(findings.measured)
        yield from _faint_member(findings, rows, "a stray phase on a label")


def labels_too_noisy(findings: JobFindings) -> Doubts:
    """Doubt completeness if the controls' labels are so noisy that the rounds' may be random.

    At p = 3, a stray phase near 2π/3 on a label's qubit makes the label's three values equally
    likely. If the copies are always joined, a member with x = 0 then leaves no trace. A control has
    twice that phase, and looks merely noisy. For p = 2 it would show an inverted bit.
    """
    if findings.is_largest or findings.center.is_in_h or findings.p == 2:
        return
    right, error = findings.controls.right_labels
    is_noisy = (right + ERROR_BAR * error < _LEAST_RIGHT_LABELS).any()
    if findings.measured.experiment.is_always_joined and is_noisy:
        wrong = 1 - right.min()
        reason = f"a label is wrong in {wrong:.0%} of the controls, which can hide an element"
        yield Doubt(About.COMPLETENESS, reason)


def member_weakened_in_both_copies(findings: JobFindings) -> Doubts:
    """Rule out a member that a stray phase has weakened in both copies.

    At p = 3, a phase of π on one qubit multiplies a digit's three amplitudes by (1, -1, 1). Their
    mean is 1/3, so the outcome is right with the chance 1/9, which is the signal -1/3. A row that
    joins two such copies has the square of that. The test takes it as 1/p² for every odd p.
    """
    measured, center = findings.measured, findings.center
    if measured.experiment.is_always_joined and findings.p > 2:
        rows = measured.usable_rows(center.is_in_h)
        yield from _faint_member(findings, rows, "a stray phase in both copies")


def element_below_chance(findings: JobFindings) -> Doubts:
    """Look for an element that is orthogonal to far fewer rows than chance would give.

    The pads cancel a bias on average, so only a member whose products were shifted away from 0 does
    that.
    """
    span = findings.found.span
    rows = findings.measured.rows().from_label_zero.without_zeta
    rows = rows.agreeing(span).compact()
    basis = outside(span, rows.p)
    if findings.is_largest or not fits_one_transform(rows.p, len(basis)):
        return
    found = rows.signals(highest(-all_signals(rows, basis), basis, rows.p)[:1])
    # The lowest of N signals lies about √(2 ln N) standard errors below 0 by chance.
    max_of_normals = math.sqrt(2 * len(basis) * math.log(rows.p))
    if (
        -found.signal - max(ACROSS_CIRCUITS, max_of_normals + ERROR_BAR) * found.clustered_error
        > SYSTEMATIC
    ):
        reason = "a further element has far less signal than chance would give it"
        yield Doubt(About.COMPLETENESS, f"{reason}, as when a qubit gains a stray phase")


def label_zero_below_chance(findings: JobFindings) -> Doubts:
    """Look for a label that is 0 in far fewer than 1/p of the shots.

    Labels are uniform if H avoids the centre, and all 0 if it contains it. So a lack of zeros
    suggests that H contains the centre, and that a fault has shifted the label. If f was asked, it
    settles that.
    """
    if findings.center.is_in_h or findings.center.by_f is not None:
        return
    valid = findings.measured.where(findings.measured.valid)
    for copy, zeros in enumerate(valid.count(valid.labels == 0), start=1):
        excess, error = findings.controls.excess_of_zeros(zeros, valid.count(), level=0)
        lack = min(-excess, 1 / valid.manifest.group.p - zeros / max(1, valid.count()))
        if lack - MANY_COMPARISONS * error > SYSTEMATIC:
            reason = f"the label of copy {copy} is 0 far less often than by chance"
            yield Doubt(About.COMPLETENESS, f"{reason}, as when its qubit gains a stray phase")
