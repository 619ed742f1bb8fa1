"""The verdict on the plain counts of a round."""

from __future__ import annotations

from .measured import Measured
from .members import Center, Findings, find_members, subgroup_verdict
from .plain_bits import bias_of_round
from .plain_checks import ANSWER_CHECKS, BASIC_CHECKS, BIT_CHECKS, PlainFindings
from .plain_noise import VisibleNoise
from .verdict import Verdict, run_checks


def find_in_plain_counts(
    everything: Measured, measured: Measured, zeros: tuple[int, int], by_f: bool | None
) -> tuple[Findings, VisibleNoise]:
    visible = VisibleNoise(measured)
    center = Center(visible.center(*zeros), by_f, *zeros)
    return find_members(everything, measured, center, visible.noise(center)), visible


def decode_round(everything: Measured, by_f: bool | None) -> Verdict:
    measured = everything.thinned()
    shown, visible = find_in_plain_counts(
        everything, measured, measured.zero_labels(measured.kept), by_f
    )
    bias = bias_of_round(measured, shown.found.span, shown.center.is_in_h)
    findings = PlainFindings(**vars(shown), visible=visible, bias=bias)
    checks = (*BASIC_CHECKS, *BIT_CHECKS, *ANSWER_CHECKS)
    return subgroup_verdict(findings, run_checks(checks, findings))
