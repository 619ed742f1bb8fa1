"""Whether a job's rounds hold anything that its answer leaves unexplained.

Controls do not show every fault. Results in each other's slots keep their pads, and a stray phase
near π doubles to nothing. Either moves a member's outcomes, and hides it from the search. But for
an element outside H, the outcomes are uniform wherever one looks. So these checks look where a
moved member would show: in the differences of one copy's rows, in the rows of other labels, and in
outcomes that are too rare.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._experiments.round_outcomes import Round
from .._field import Array
from .controls import JobFindings
from .measured import Measured, Rows
from .search import (
    MOST_BIAS,
    SYSTEMATIC,
    all_signals,
    best_supported,
    highest,
    is_scorable,
    outside,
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

# These bound the effort. So many rows of each circuit and copy, and a quarter as many as there are
# unknowns, are each compared with some of the next, in all on at most so many digits.
_ROWS_OF_A_SOURCE, _NEIGHBOURS, _MOST_DIGITS = 64, 16, 2**22
# An operator of a state keeps about its floor in the differences, and one that is 0.71 a quarter.
_SHARE_OF_FLOOR = 1 / 2
# So many pairs of labels are looked under, which are all up to p = 7, and so many candidates
# tested.
_MOST_LABEL_PAIRS, _CLOSEST = 49, 48
_MOVED = "as when results are not in the job's order, or a qubit gains a stray phase"


def differences(rows: Rows) -> Rows:
    """Subtract rows of the same circuit from each other. Any steady shift then cancels."""
    rng, width = np.random.default_rng(0), rows.vectors.shape[1]
    order = rng.permutation(np.repeat(np.arange(len(rows.weights)), rows.weights))
    order = order[np.argsort(rows.circuits[order], kind="stable")]
    ranks = np.arange(len(order)) - np.searchsorted(rows.circuits[order], rows.circuits[order])
    rows = rows.where(order[ranks < _ROWS_OF_A_SOURCE + width // 4])
    steps = np.arange(1, 1 + np.clip(_MOST_DIGITS // max(1, rows.vectors.size), 1, _NEIGHBOURS))
    first = np.tile(np.arange(len(rows.weights)), len(steps))
    second = first + np.repeat(steps, len(rows.weights))
    is_alike = np.append(rows.circuits, np.full(len(steps), -1))[second] == rows.circuits[first]
    first, second = first[is_alike], second[is_alike]
    vectors = field.subtract(rows.vectors[first], rows.vectors[second], rows.p)
    return Rows.of(rows.p, vectors, np.ones_like(first), rows.circuits[first])


def _by_copy(measured: Measured) -> Rows:
    """Return the rows that the controls cover, with each copy as a circuit of its own."""
    rows, samples = measured.rows(), measured.samples
    if measured.experiment.of_state:
        return rows.without_zeta
    is_repeat = np.diff(samples.row_rounds, prepend=-1) == 0
    is_second = is_repeat | (samples.labels[samples.row_rounds, 0] != 0)
    return replace(rows, circuits=2 * rows.circuits + is_second).from_label_zero.without_zeta


def _stands_out(rows: Rows, vectors: Array, least: np.ndarray | float) -> bool:
    found = rows.signals(vectors)
    is_significant = found.log_chances(rows.p, vectors.shape[1]) <= LOG_RISK
    return bool((is_significant & (found.signal - FEW_COMPARISONS * found.spread > least)).any())


def _from_bias(findings: JobFindings) -> float:
    """A bias is steady too. It may add up over two bits, and the differences square it."""
    (up, _), (down, _) = findings.controls.flips
    return SYSTEMATIC + float(2 * abs(up - down).max()) ** 2


def moved_member(findings: JobFindings) -> Doubts:
    if findings.is_largest:
        return
    measured, span = findings.measured, findings.found.span
    rows = differences(_by_copy(measured)).agreeing(span).compact()
    vectors = best_supported(rows, outside(span, rows.p))
    least = np.full(len(vectors), _from_bias(findings))
    if measured.experiment.of_state:
        floors = findings.controls.error_rows.agreeing(span).signals(vectors).signal
        least = np.maximum(least, _SHARE_OF_FLOOR * floors)
    if _stands_out(rows, vectors, least):
        reason = "a further element fits each circuit by itself, but not the job's pads"
        yield Doubt(About.COMPLETENESS, f"{reason}, {_MOVED}")


def _with_other_labels(measured: Measured) -> Rows:
    """Return what the lone copies whose label is not 0 would give, if it were 0."""
    experiment, p = cast(Round, measured.experiment), measured.manifest.group.p
    kept, parts = measured.where(measured.kept), []
    outcomes, is_joined = kept.unpadded, experiment.is_joined(kept.labels)
    for copy, labels in enumerate(kept.labels.T, start=1):
        shots = np.flatnonzero((labels != 0) & ~is_joined)
        scales = field.reciprocal(experiment.lone_scales(kept.labels[shots], copy), p)
        factors = field.multiply(scales, labels[shots], p)[:, None]
        column = field.multiply(outcomes[f"col{copy}"][shots], factors, p)
        parts.append((np.hstack([outcomes[f"row{copy}"][shots], column]), shots))
    vectors, shots = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Rows.of(p, vectors, kept.weights[shots], kept.circuits[shots])


def _as_if_both_were_zero(measured: Measured) -> Rows:
    """Return what each shot of a round that is always joined would give, if its labels were 0."""
    kept = measured.where(measured.kept)
    vectors = cast(Round, measured.experiment).joint_characters(kept.labels, kept.unpadded)
    _, pairs = np.unique(kept.labels, axis=0, return_inverse=True)
    return Rows(measured.manifest.group.p, vectors, kept.weights, kept.circuits, pairs.ravel())


def _under_other_labels(measured: Measured) -> list[Rows]:
    if not measured.experiment.is_always_joined:
        return [_with_other_labels(measured)]
    rows = _as_if_both_were_zero(measured)
    commonest = np.argsort(-np.bincount(rows.label_pairs, rows.weights))[:_MOST_LABEL_PAIRS]
    return [rows.where(rows.label_pairs == pair) for pair in commonest]


def member_under_another_label(findings: JobFindings) -> Doubts:
    measured, span = findings.measured, findings.found.span
    if findings.is_largest or findings.center.is_in_h or not isinstance(measured.experiment, Round):
        return
    basis = outside(span, findings.p)
    parts = (rows.agreeing(span).compact() for rows in _under_other_labels(measured))
    if any(_stands_out(rows, best_supported(rows, basis), MOST_BIAS) for rows in parts):
        reason = "a further element fits the copies whose label is not 0"
        yield Doubt(About.COMPLETENESS, f"{reason}, as when a label's qubit gains a stray phase")


def _faint_member(findings: JobFindings, rows: Rows, fault: str) -> Doubts:
    """Ask for enough rows to rule out an element that has 1/p² of its floor."""
    p, span = findings.p, findings.found.span
    basis, errors = outside(span, p), findings.controls.error_rows.from_label_zero
    if findings.is_largest or not is_scorable(p, len(basis) + rows.vectors.shape[1] % 2):
        return
    closest = highest(all_signals(rows, basis) - all_signals(errors, basis) / p**2, basis, p)
    if not findings.center.is_in_h:
        closest = closest[~field.matmul(closest, coordinates.turned(span, p).T, p).any(axis=1)]
    closest = closest[:_CLOSEST]
    found, levels = (
        rows.signals(rows.with_best_zeta(closest)),
        errors.signals(closest).signal / p**2,
    )
    if not found.are_ruled_out(p, levels, LOG_RISK).all():
        gaps = zip(levels - found.signal, found.error, strict=True)
        growth = max(growth_for(gap, error, MANY_COMPARISONS) for gap, error in gaps)
        reason = f"the shots do not rule out a further element that {fault} hides"
        yield Doubt(About.COMPLETENESS, reason, growth)


def member_under_any_labels(findings: JobFindings) -> Doubts:
    """Where the copies are always joined, only the one shot in p² with two labels 0 can rule an
    element out. A fault may spread those shots too thinly to show under any one pair of labels."""
    if findings.measured.experiment.is_always_joined and not findings.center.is_in_h:
        rows = _as_if_both_were_zero(findings.measured)
        yield from _faint_member(findings, rows, "a stray phase on a label")


def member_scattered_in_both_copies(findings: JobFindings) -> Doubts:
    """For odd p, a phase of π on one qubit may leave a copy ±1/p of a member's signal. A row from
    two copies then has the square of that. With f, the best element left out is checked anyway, so
    this is asked only if it costs little: with the centre in H, every shot gives a row."""
    measured, center = findings.measured, findings.center
    if measured.experiment.is_always_joined and findings.p > 2 and center.by_f is not False:
        rows = measured.usable_rows(center.is_in_h)
        yield from _faint_member(findings, rows, "a stray phase in both copies")


def shunned_element(findings: JobFindings) -> Doubts:
    """The pads cancel any bias, so a signal below 0 is that of a member which was moved."""
    span, rows = findings.found.span, findings.measured.rows().from_label_zero.without_zeta
    rows = rows.agreeing(span).compact()
    basis = outside(span, rows.p)
    if findings.is_largest or not is_scorable(rows.p, len(basis)):
        return
    found = rows.signals(highest(-all_signals(rows, basis), basis, rows.p)[:1])
    luck = math.sqrt(2 * len(basis) * math.log(rows.p))
    if -found.signal - max(ACROSS_CIRCUITS, luck + ERROR_BAR) * found.spread > SYSTEMATIC:
        reason = "a further element has far less support than chance would give it"
        yield Doubt(About.COMPLETENESS, f"{reason}, as when a qubit gains a stray phase")


def shunned_label(findings: JobFindings) -> Doubts:
    """Without the centre in H, each copy's label is 0 as often as it is anything else."""
    if findings.center.is_in_h or findings.center.by_f is not None:
        return
    valid = findings.measured.where(findings.measured.valid)
    for copy, zeros in enumerate(valid.count(valid.labels == 0), start=1):
        excess, error = findings.controls.excess_of_zeros(zeros, valid.count(), level=0)
        lack = min(-excess, 1 / valid.manifest.group.p - zeros / max(1, valid.count()))
        if lack - MANY_COMPARISONS * error > SYSTEMATIC:
            reason = f"the label of copy {copy} is 0 far less often than by chance"
            yield Doubt(About.COMPLETENESS, f"{reason}, as when its qubit gains a stray phase")
