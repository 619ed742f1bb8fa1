"""Decodes a job: finds H in the rounds, and tests whether that answer can be trusted.

The data are the shots of the job's rounds and controls. The controls show the noise, and so the
signal that a member of H should have. ``search.py`` then finds the members among the rounds' rows.

The checks in this file test what that search relies on: that no bit is dead or swapped, that the
gates on pairs keep the phases, and that the rounds are no noisier than the controls. The last one
tests that the chance of a wrong answer is within the stated risk.

The result is a ``Verdict``: the best answer, and a list of doubts. With no doubt, the answer is
reported as complete. The package's docstring explains the terms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...methods.outcomes.experiment import PAIRED
from . import leftovers, members
from .controls import Controls, HasControls, JobFindings, failed_controls, foreign_results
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

# A random row is all 0 with probability p^-digits. Beyond this many digits that is negligible, and
# could underflow.
_DIGITS_BY_CHANCE = 8
# A control has all the gates of a round, so a member should reach its expected signal. It may fall
# to this share of it, to allow for drift between the circuits.
_LEAST_OF_EXPECTED = 0.9
# The controls' digits have fixed values, and some values become invalid more easily than others. So
# the rounds may have up to 2 times the controls' share of invalid shots, plus 0.02.
_MOST_INVALID = (2, 0.02)
# Each value of a uniform digit should occur in 1/p of the shots. Ordinary readout errors leave it
# more than this share of that.
_LEAST_OF_UNIFORM = 1 / 3
_CLEANER = "the controls are cleaner than the rounds, as if compiled away or run on other qubits"


def dead_bit_in_controls(findings: HasControls) -> Doubts:
    """Doubt the answer if the controls show a bit that is stuck, random or inverted."""
    if description := findings.controls.dead_bit:
        yield from dead_bit(description)


def swapped_bit(findings: HasControls) -> Doubts:
    """Doubt the answer if two bits seem to have changed places.

    A swap shows only in controls where the two bits differ, so the mean error rate can look
    harmless. The default round needs no such test: there a swap conflicts with the other copy, or
    with the flag.
    """
    has_flag = PAIRED in findings.controls.measured.manifest.registers
    if not has_flag and (description := findings.controls.swapped_bit):
        yield from dead_bit(description)


def unexplained_element(findings: JobFindings) -> Doubts:
    """Report that the search rejected an element with a clear signal, ahead of vaguer doubts."""
    if findings.found.is_unexplained:
        yield from members.unfinished_search(findings)


def offset_in_pairs(findings: JobFindings) -> Doubts:
    """Require that the gates on pairs add no constant offset to a row.

    An offset d would add d·(x, y) to every vote, and most pairs would agree on the same wrong
    phase. So in the controls that run those gates, the errors must be mostly orthogonal to each
    member.
    """
    if not findings.has_phases:
        return
    found = findings.controls.error_rows.from_pairs.signals(findings.found.span)
    if (found.signal <= ERROR_BAR * found.error).any():
        growth = max(
            growth_for(*pair, ERROR_BAR) for pair in zip(found.signal, found.error, strict=True)
        )
        reason = "the controls do not show that the gates on pairs keep the phases"
        yield Doubt(About.SOUNDNESS, reason, growth)


def unchecked_register(findings: JobFindings) -> Doubts:
    """Require that a register which the controls cannot test takes all p values.

    Some rounds combine the two copies whatever their labels are. One of their registers is then
    random even in a control, so a dead bit in it goes unseen, and could change a phase. The
    register should be uniform. Only for odd p are there phases to get wrong, and there a stuck or
    inverted bit would leave a value out.
    """
    experiment = findings.measured.experiment
    if findings.has_phases and experiment.is_always_joined:
        yield from rare_values(findings.measured, cast(str, experiment.random_in_controls))


def rare_values(measured: Measured, name: str, chosen: Any = slice(None)) -> Doubts:
    """Doubt soundness unless the ``chosen`` digits of a register are seen to take every value."""
    p = measured.manifest.group.p
    shots = measured.count(measured.kept)
    register = measured.outcomes[name][measured.kept]
    for place in np.arange(register.shape[1])[chosen]:
        digits = register[:, place]
        counts = np.bincount(
            np.unique(digits, return_inverse=True)[1], measured.weights[measured.kept]
        )
        rarest = int(counts.min()) if len(counts) == p else 0
        is_shown_common = log_tail(rarest, shots, _LEAST_OF_UNIFORM / p) <= LOG_RISK
        if not is_shown_common:
            is_shown_rare = log_tail(shots - rarest, shots, 1 - _LEAST_OF_UNIFORM / p) <= LOG_RISK
            reason = (
                f"digit {place} of {name} is not seen to take every value, so a bit may be dead"
            )
            yield Doubt(About.SOUNDNESS, reason, math.inf if is_shown_rare else members.SOME_MORE)


def member_below_expected_signal(findings: JobFindings) -> Doubts:
    """Doubt completeness if a member has clearly less signal than the controls predict.

    The controls then understate the noise, so the search may have ruled out a true member.
    """
    for member in () if findings.is_largest else findings.found.members:
        found = member.rows.from_label_zero.signals(member.vector[None])
        at_most = found.signal + FEW_COMPARISONS * found.clustered_error
        if found.trials[0] and at_most < _LEAST_OF_EXPECTED * member.expected_signal:
            figures = (
                f"a signal of {found.signal[0]:.2f} where {member.expected_signal:.2f} is expected"
            )
            yield Doubt(About.COMPLETENESS, f"{_CLEANER}: a member has {figures}")


def more_invalid_than_in_controls(findings: JobFindings) -> Doubts:
    """Doubt completeness if shots are invalid far more often in the rounds than in the controls.

    That too shows that the controls understate the noise.
    """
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
    """Yield each statement that the answer makes, with a bound on its p-value."""
    found = findings.found
    center = findings.center
    group = findings.samples.group
    # Each member's p-value is corrected for the N candidates of the first step. Later steps have at
    # most N/2, N/4 and so on, so a factor of 2 covers all steps.
    chances = [member.log_chance + math.log(2) for member in found.members]
    yield Claim(About.SOUNDNESS, "every element is a member", max(chances, default=-math.inf))
    # The search could have stopped too early at any of its steps, so this is a union bound.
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
        # Without f, the centre is decided by how often the labels are 0. The test rejects the other
        # answer, in which the centre has the signal 1 if it is in H, and 0 if not.
        zeros = findings.measured.zero_labels(findings.measured.valid)
        excess, error = findings.controls.excess_of_zeros(*zeros, level=int(not center.is_in_h))
        statement = f"H {'contains' if center.is_in_h else 'avoids'} the centre"
        chance = log_chance_of_gap(excess if center.is_in_h else -excess, error)
        yield Claim(About.SOUNDNESS if center.is_in_h else About.COMPLETENESS, statement, chance)


def risky_claim(findings: JobFindings) -> Doubts:
    """Doubt each statement whose p-value is above its share of the risk."""
    return beyond_the_risk(_claims(findings), findings.controls.all_shots)


# Only the first doubt is reported, so the checks that name a cause best come first.
CHECKS = (
    members.too_few_shots,
    members.labels_against_f,
    members.like_random_bits,
    foreign_results,
    dead_bit_in_controls,
    swapped_bit,
    unexplained_element,
    leftovers.label_zero_below_chance,
    leftovers.member_under_another_label,
    leftovers.shifted_member,
    leftovers.element_below_chance,
    members.unfinished_search,
    members.unknown_center,
    members.unclear_phases,
    offset_in_pairs,
    unchecked_register,
    leftovers.member_under_any_labels,
    leftovers.labels_too_noisy,
    leftovers.member_weakened_in_both_copies,
    member_below_expected_signal,
    more_invalid_than_in_controls,
    failed_controls,
    risky_claim,
)


def decode_subgroup(everything: Measured, controls: Controls, by_f: bool | None) -> Verdict:
    """Return the verdict on a job. ``by_f`` is whether H contains the centre, if f was asked."""
    measured = everything.thinned()
    group = everything.manifest.group
    zeros = measured.zero_labels(measured.valid)
    center = Center(
        controls.center(*zeros),
        by_f,
        *measured.zero_labels(measured.kept),
        controls.growth_for_center(*zeros),
    )
    errors = controls.label_zero_errors(center.is_in_h)
    # If no member is found, ``Evidence.signal`` reports the share of error-free control rows.
    clean = int(errors.rows.weights @ ~errors.rows.vectors.any(axis=1))
    clean_signal = signal(clean, errors.rows.total, group.p ** min(2 * group.n, _DIGITS_BY_CHANCE))
    noise = Noise(errors, controls.bit_errors, clean_signal, controls.shots)
    common = find_members(everything, measured, center, noise)
    findings = JobFindings(**vars(common), controls=controls)
    return subgroup_verdict(findings, run_checks(CHECKS, findings))
