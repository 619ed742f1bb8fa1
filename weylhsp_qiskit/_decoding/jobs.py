"""The verdict on the rows of a job, whose controls measure the noise."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from .._experiments.experiment import PAIRED
from . import leftovers, members
from .controls import Controls, JobFindings, failed_controls
from .measured import Measured
from .members import Center, Noise, find_members, subgroup_verdict, with_more_voters
from .verdict import (
    ERROR_BAR,
    FEW_COMPARISONS,
    LOG_RISK,
    About,
    Claim,
    Doubt,
    Doubts,
    Verdict,
    beyond_the_risk,
    dead_bit,
    growth_for,
    log_chance_of_gap,
    log_chance_of_lead,
    log_tail,
    run_checks,
    share_and_error,
    signal,
)

# The chance that more digits than this are all 0 is too small to matter, and could underflow.
_DIGITS_BY_CHANCE = 8
# A control has all the gates of a round, so a member keeps its floor, but for this much of drift.
_LEAST_OF_FLOOR = 0.9
# A round's digits take other values than a control's, so a * controls + b of them may be invalid.
_MOST_INVALID = (2, 0.02)
# Readout errors leave each value of a uniform digit more than this share of its shots.
_LEAST_OF_UNIFORM = 1 / 3
_CLEANER = "the controls are cleaner than the rounds, as if compiled away or run on other qubits"


def dead_bit_in_controls(findings: JobFindings) -> Doubts:
    if description := findings.controls.dead_bit:
        yield from dead_bit(description)


def swapped_bit(findings: JobFindings) -> Doubts:
    """A swap shows only where two pads differ, so it may move a bit's mean little. Only in the
    default round do the flag and the other copy expose it."""
    has_flag = PAIRED in findings.measured.manifest.registers
    if not has_flag and (description := findings.controls.swapped_bit):
        yield from dead_bit(description)


def unexplained_element(findings: JobFindings) -> Doubts:
    """This doubt of the search is more telling than the leftovers, and its lack of rows is less."""
    if findings.found.is_unexplained:
        yield from members.unfinished_search(findings)


def shifting_pair_branch(findings: JobFindings) -> Doubts:
    """A pair branch that adds a shift of its own gives a clear vote for the wrong phase."""
    if not findings.has_phases:
        return
    found = findings.controls.error_rows.from_pairs.signals(findings.found.span)
    if (found.signal <= ERROR_BAR * found.error).any():
        growth = max(
            growth_for(*pair, ERROR_BAR) for pair in zip(found.signal, found.error, strict=True)
        )
        reason = "the controls do not show that the pair branch keeps the phases"
        yield Doubt(About.SOUNDNESS, reason, growth)


def unchecked_column(findings: JobFindings) -> Doubts:
    """Where no control fixes a register, a dead bit in it could move the vote on a phase.

    That register is uniform, and a stuck or inverted bit would leave one of its values out.
    """
    measured, p = findings.measured, findings.p
    if not (findings.has_phases and measured.experiment.is_always_joined):
        return
    name, shots = cast(str, measured.experiment.random_in_controls), measured.count(measured.kept)
    for place, digits in enumerate(measured.outcomes[name][measured.kept].T):
        counts = np.bincount(
            np.unique(digits, return_inverse=True)[1], measured.weights[measured.kept]
        )
        rarest = int(counts.min()) if len(counts) == p else 0
        if log_tail(rarest, shots, _LEAST_OF_UNIFORM / p) > LOG_RISK:
            is_missing = log_tail(shots - rarest, shots, 1 - _LEAST_OF_UNIFORM / p) <= LOG_RISK
            reason = (
                f"digit {place} of {name} is not seen to take every value, so a bit may be dead"
            )
            yield Doubt(About.SOUNDNESS, reason, math.inf if is_missing else members.SOME_MORE)


def member_below_its_floor(findings: JobFindings) -> Doubts:
    """If one member falls short of its floor, another may have fallen out of sight."""
    for member in () if findings.is_largest else findings.found.members:
        found = member.rows.from_label_zero.signals(member.vector[None])
        at_most = found.signal + FEW_COMPARISONS * found.spread
        if found.trials[0] and at_most < _LEAST_OF_FLOOR * member.floor:
            figures = f"a signal of {found.signal[0]:.2f} and a floor of {member.floor:.2f}"
            yield Doubt(About.COMPLETENESS, f"{_CLEANER}: a member has {figures}")


def more_invalid_than_in_controls(findings: JobFindings) -> Doubts:
    (rounds, rounds_error), (controls, controls_error) = (
        share_and_error(m.count(~m.valid), m.count())
        for m in (findings.measured, findings.controls.measured)
    )
    factor, margin = _MOST_INVALID
    error = math.hypot(rounds_error, factor * controls_error)
    if not findings.is_largest and rounds - factor * controls - margin > FEW_COMPARISONS * error:
        figures = (
            f"{rounds:.0%} of the rounds have a digit >= p, and {controls:.0%} of the controls"
        )
        yield Doubt(About.COMPLETENESS, f"{_CLEANER}: {figures}")


def _claims(findings: JobFindings) -> Iterator[Claim]:
    found, center, group = findings.found, findings.center, findings.samples.group
    # A chance covers every candidate, and each step of the search leaves at most half of them.
    chances = [member.log_chance + math.log(2) for member in found.members]
    yield Claim(About.SOUNDNESS, "every element is a member", max(chances, default=-math.inf))
    # The search could have ended at any of its steps.
    missing = found.log_chance_of_missing + math.log(group.num_digits)
    yield Claim(About.COMPLETENESS, "nothing is missing", missing)
    if findings.has_phases:
        votes = (
            m.rows.from_pairs.votes(m.vector[None, :-1])[0]
            for m in with_more_voters(found.members, findings.measured)
        )
        chances = [log_chance_of_lead(a, b, group.p, len(found.members)) for _, a, b in votes]
        yield Claim(About.SOUNDNESS, "the phases are right", max(chances))
    if (
        center.by_f is None
        and center.by_labels is not None
        and not findings.measured.experiment.of_state
    ):
        zeros = findings.measured.zero_labels(findings.measured.valid)
        excess, error = findings.controls.excess_of_zeros(*zeros, level=int(not center.is_in_h))
        statement = f"H {'contains' if center.is_in_h else 'avoids'} the centre"
        chance = log_chance_of_gap(excess if center.is_in_h else -excess, error)
        yield Claim(About.COMPLETENESS, statement, chance)


def risky_claim(findings: JobFindings) -> Doubts:
    return beyond_the_risk(_claims(findings), findings.controls.all_shots)


CHECKS = (
    members.too_few_shots,
    members.labels_against_f,
    members.like_random_bits,
    dead_bit_in_controls,
    swapped_bit,
    unexplained_element,
    leftovers.shunned_label,
    leftovers.member_under_another_label,
    leftovers.moved_member,
    leftovers.shunned_element,
    members.unfinished_search,
    members.unknown_center,
    members.unclear_phases,
    shifting_pair_branch,
    unchecked_column,
    leftovers.member_under_any_labels,
    leftovers.member_scattered_in_both_copies,
    member_below_its_floor,
    more_invalid_than_in_controls,
    failed_controls,
    risky_claim,
)


def decode_subgroup(everything: Measured, controls: Controls, by_f: bool | None) -> Verdict:
    measured, group = everything.thinned(), everything.manifest.group
    zeros = measured.zero_labels(measured.valid)
    center = Center(
        controls.center(*zeros),
        by_f,
        *measured.zero_labels(measured.kept),
        controls.growth_for_center(*zeros),
    )
    errors = controls.label_zero_errors(center.is_in_h)
    clean = int(errors.rows.weights @ ~errors.rows.vectors.any(axis=1))
    level = signal(clean, errors.rows.total, group.p ** min(2 * group.n, _DIGITS_BY_CHANCE))
    noise = Noise(errors, controls.bit_errors, level, controls.shots)
    shown = find_members(everything, measured, center, noise)
    findings = JobFindings(**vars(shown), controls=controls)
    return subgroup_verdict(findings, run_checks(CHECKS, findings))
