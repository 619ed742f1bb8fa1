"""Decodes the counts of a user's round: its rows are bare, and a job adds what its controls
show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...methods.outcomes.own_round import OwnRound
from .bare_rows import bare, decode_bare
from .controls import Controls, failed_controls, foreign_results
from .job_checks import dead_bit_in_controls, rare_values, swapped_bit
from .measured import Measured, Rows, repeated
from .verdict import About, Doubt, Doubts, Verdict, run_checks

_MAY_MIMIC = Doubt(
    About.SOUNDNESS,
    "the counts are noisy, and a faulty qubit in your own round could mimic this subgroup. A job "
    "would show that qubit",
)


@dataclass(frozen=True)
class _JobOfOwnRound:
    measured: Measured
    controls: Controls
    has_phases: bool


def _unchecked_digits(findings: _JobOfOwnRound) -> Doubts:
    """A dead bit that no control tests could change a phase. It would leave a value out."""
    if findings.has_phases:
        for name, is_fixed in findings.controls.fixed.items():
            yield from rare_values(findings.measured, name, ~is_fixed.any(axis=0))


_CHECKS = foreign_results, dead_bit_in_controls, swapped_bit, _unchecked_digits, failed_controls


def _rows(measured: Measured) -> Rows:
    shots = np.flatnonzero(measured.kept)[measured.samples.row_rounds]
    return bare(measured.samples, measured.weights[shots], measured.circuits[shots])


def _rows_that_should_be_zero(controls: Controls) -> Rows:
    """A control whose pads leave z alone is a round on a function that hides all of G."""
    manifest = controls.measured.manifest
    on_z = np.reshape(manifest.pads, (len(manifest.pads), manifest.copies, -1))[:, :, -1]
    return _rows(controls.measured.where(~on_z[controls.measured.circuits].any(axis=1)))


def decode_own_round(everything: Measured, controls: Controls | None, by_f: bool | None) -> Verdict:
    measured = everything.thinned()
    rows = _rows(measured)
    samples = repeated(measured.samples, measured.weights[measured.kept], np.int64)
    errors = _rows_that_should_be_zero(controls) if controls else None
    gives_phases = cast(OwnRound, measured.experiment).gives_phases
    verdict = decode_bare(rows, samples, gives_phases, by_f, errors)
    invalid = sum(int(chunk.count(~chunk.valid)) for chunk in everything.chunks())
    evidence = replace(verdict.evidence, shots=everything.count(), invalid_digits=invalid)
    if controls is None:
        is_noisy = invalid or evidence.agreeing < evidence.rows
        return replace(verdict, evidence=evidence, rival=_MAY_MIMIC if is_noisy else None)
    bit_errors = tuple(controls.bit_errors.round(4).tolist())
    evidence = replace(evidence, controls=controls.shots, bit_errors=bit_errors)
    subgroup = verdict.subgroup
    has_phases = subgroup is not None and not subgroup.is_normal
    doubts = run_checks(_CHECKS, _JobOfOwnRound(measured, controls, has_phases))
    return replace(verdict, evidence=evidence).doubting(*doubts)
