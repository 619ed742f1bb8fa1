"""Whether the two-copy measurement was seen to work.

Rows from label 0 need neither U_α nor U_CG, and at small p they are most of the rows. So a right
answer says nothing of those gates, and only the members' signal in the pairs alone does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._algebra import coordinates
from .._field import Array
from .measured import Measured
from .rows import Rows, Signals
from .significance import ACROSS_CIRCUITS, LOG_RISK
from .verdict import Doubt, Evidence

NOT_SEEN = "The two-copy measurement was not seen to work"


def _weakest(rows: Rows, signals: Signals) -> tuple[float | None, float | None]:
    worst = int(signals.signal.argmin())
    least, error = (round(float(values[worst]), 4) for values in (signals.signal, signals.spread))
    return (least, error) if rows.total else (None, None)


def _nothing_to_test(measured: Measured, members: Array, has_center: bool) -> str:
    if measured.manifest.copies == 1:
        return "these circuits hold one copy"
    if has_center:
        return "H contains the centre, so no pairs occur"
    return "" if len(members) else "no member of H was found to test it on"


def with_pair_evidence(
    evidence: Evidence, measured: Measured, members: Array, has_center: bool
) -> Evidence:
    rows, p = measured.rows(), measured.manifest.group.p
    rows = rows if members.shape[1] % 2 else rows.without_zeta
    if len(members):
        lone = _weakest(rows.from_label_zero, rows.from_label_zero.signals(members))
        evidence = replace(evidence, lone_signal=lone[0], lone_error=lone[1])
    if reason := _nothing_to_test(measured, members, has_center):
        return replace(evidence, two_copy_verdict=f"{NOT_SEEN}: {reason}")
    signals = rows.from_pairs.signals(members)
    least, error = _weakest(rows.from_pairs, signals)
    evidence = replace(evidence, pair_signal=least, pair_error=error)
    # The pairs chose each member's phase, which the chance has to allow for.
    is_significant = (signals.log_chances(p, members.shape[1] % 2) <= LOG_RISK).all()
    if not (is_significant and (signals.signal > ACROSS_CIRCUITS * signals.spread).all()):
        reason = "the pairs alone give a member no clear signal"
    elif not measured.manifest.pads:
        reason = "without a job's pads, columns that never met can give the pairs this signal"
    if reason:
        return replace(evidence, two_copy_verdict=f"{NOT_SEEN}: {reason}")
    verdict = "The two-copy measurement was seen to work"
    for half, name, errors in zip(coordinates.halves(members), "xy", ("phase", "bit"), strict=True):
        if not np.any(half):
            verdict += f", but every member has {name} = 0, so {errors} errors in it would not show"
    return replace(evidence, two_copy_seen=True, two_copy_verdict=verdict)


def in_view_of(doubt: Doubt | None, evidence: Evidence) -> Evidence:
    """Pairs that agree on a wrong phase have a signal too, so a doubted answer shows nothing."""
    if doubt is None or not evidence.two_copy_seen:
        return evidence
    verdict = f"{NOT_SEEN}: the members that the pairs support are in doubt"
    return replace(evidence, two_copy_seen=False, two_copy_verdict=verdict)
