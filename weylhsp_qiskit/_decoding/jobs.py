"""The verdict on the rows of a job, whose controls measure the noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._field import Array
from .._stabilizers.code import Code, as_code, light_checks, low_weight_basis
from . import members
from .controls import Controls, failed_controls
from .measured import Measured
from .members import Center, Findings, Noise, find_members, subgroup_verdict
from .rows import ErrorRows
from .significance import ERROR_BAR, ONE_COMPARISON, signal
from .verdict import About, Doubt, Doubts, Verdict, dead_bit, run_checks

# The chance that more digits than this are all 0 is too small to matter, and could underflow.
_DIGITS_BY_CHANCE = 8


@dataclass(frozen=True)
class JobFindings(Findings):
    controls: Controls


def dead_bit_in_controls(findings: JobFindings) -> Doubts:
    if description := findings.controls.dead_bit:
        yield from dead_bit(description)


def swapped_bit_of_one_copy(findings: JobFindings) -> Doubts:
    """A swap shows only where two pads differ, so it may move a bit's mean little. With two copies
    the flag and the other copy expose it, but one has neither."""
    if findings.measured.manifest.copies == 1 and (description := findings.controls.swapped_bit):
        yield from dead_bit(description)


def shifting_pair_branch(findings: JobFindings) -> Doubts:
    """A pair branch that adds a shift of its own gives a clear vote for the wrong phase."""
    if not findings.has_phases:
        return
    found = findings.controls.error_rows.from_pairs.signals(findings.found.span)
    if (found.signal <= ERROR_BAR * found.error).any():
        yield Doubt(
            About.SOUNDNESS, "the controls do not show that the pair branch keeps the phases"
        )


def negative_square(findings: JobFindings) -> Doubts:
    """For qubits, the ζ of a Pauli string is fixed by its letters."""
    found, p = findings.found, findings.measured.manifest.group.p
    if p == 2 and (found.vectors[:, -1] != coordinates.x_dot_y(found.span, 2)).any():
        reason = "an operator's square was measured as -1, as under a coherent error"
        yield Doubt(About.SOUNDNESS, reason)


def no_floor(findings: JobFindings) -> Doubts:
    if any(member.floor <= 0 for member in findings.found.members):
        yield Doubt(
            About.SOUNDNESS,
            "the controls are too noisy to tell a stabilizer from an operator that is "
            "merely likely",
        )


SUBGROUP_CHECKS = (
    members.too_few_shots,
    members.labels_against_f,
    members.like_random_bits,
    dead_bit_in_controls,
    swapped_bit_of_one_copy,
    members.unfinished_search,
    members.unknown_center,
    members.unclear_phases,
    shifting_pair_branch,
    failed_controls,
)
STATE_CHECKS = (
    members.too_few_shots,
    dead_bit_in_controls,
    members.unfinished_search,
    negative_square,
    members.unclear_phases,
    no_floor,
    failed_controls,
)


def decode_subgroup(everything: Measured, controls: Controls, by_f: bool | None) -> Verdict:
    measured, group = everything.thinned(), everything.manifest.group
    by_labels = controls.center(*measured.zero_labels(measured.valid))
    center = Center(by_labels, by_f, *measured.zero_labels(measured.kept))
    errors = controls.label_zero_errors(center.is_in_h)
    clean = int(errors.rows.weights @ ~errors.rows.vectors.any(axis=1))
    level = signal(clean, errors.rows.total, group.p ** min(2 * group.n, _DIGITS_BY_CHANCE))
    noise = Noise(errors, controls.bit_errors, level, controls.shots)
    findings = JobFindings(
        **vars(find_members(everything, measured, center, noise)), controls=controls
    )
    return subgroup_verdict(findings, run_checks(SUBGROUP_CHECKS, findings))


def state_code(group: WeylHeisenbergGroup, vectors: Array) -> Code:
    """Return the code of vectors (x, y, ζ) over an odd prime, or of none."""
    return as_code(group.subgroup(coordinates.from_linear(vectors, group.p)))


def tolerance_of(expectations: NDArray[np.float64], errors: NDArray[np.float64]) -> float:
    """Bound 1 less the least of the true expectations."""
    return round(float(min(1, np.max(1 - expectations + ONE_COMPARISON * errors, initial=0))), 4)


def decode_stabilizers(everything: Measured, controls: Controls) -> Verdict:
    measured, group, p = (
        everything.thinned(),
        everything.manifest.group,
        everything.manifest.group.p,
    )
    noise = Noise(ErrorRows(controls.error_rows), controls.bit_errors, 0.0, controls.shots)
    shown = find_members(everything, measured, Center(False, None), noise)
    doubts = run_checks(STATE_CHECKS, JobFindings(**vars(shown), controls=controls))
    verdict = Verdict(shown.samples, shown.evidence, doubts, is_controlled=True)
    if p == 2 and shown.found.members:
        return replace(verdict, span=low_weight_basis(field.row_reduce(shown.found.span, 2)[0], 2))
    code = state_code(group, shown.found.vectors)
    light, phases = light_checks(code)
    printed = coordinates.to_linear(coordinates.with_last(light, cast(Array, phases)), p)
    found = measured.rows().signals(printed)
    # A row measures the product of an operator's powers on all copies.
    expectations = np.maximum(found.signal, 0) ** (1 / measured.manifest.copies)
    # An operator that is ε from 1 fails a row with probability ε/2 or more.
    least = 1 - 2 * (1 - 1 / p) * (1 - found.signal)
    return replace(
        verdict,
        subgroup=code,
        expectations=tuple(expectations.round(4).tolist()),
        tolerance=tolerance_of(least, 2 * found.spread),
    )
