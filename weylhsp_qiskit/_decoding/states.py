"""The verdict on the copies of a state.

The search finds a space of operators that holds every stabilizer. Each operator in it is then shown
to be a stabilizer, or to be below 1, or else the noise is too high for an answer.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._experiments.experiment import RowExperiment
from .._field import Array
from .._stabilizers.code import Code, as_code, low_weight_basis, printed_as
from .._stabilizers.spelling import short_texts
from . import leftovers, members
from .candidates import best_supported
from .controls import Controls, JobFindings, failed_controls
from .expectations import Judge, Mean, Readings, mean_of
from .jobs import claims_of, dead_bit_in_controls
from .measured import Measured
from .members import Center, Noise, find_members
from .risk import beyond_the_risk, log_level
from .rows import ErrorRows
from .search import outside
from .significance import LOG_RISK
from .verdict import About, Doubt, Doubts, StateMember, Verdict, run_checks

# These bound the effort: the products of operators that are each judged, and the scores in memory.
_MOST_PRODUCTS, _MOST_SCORES = 1024, 2**21


def state_code(group: WeylHeisenbergGroup, vectors: Array) -> Code:
    """Return the code of vectors (x, y, ζ) over an odd prime, or of none."""
    return as_code(group.subgroup(coordinates.from_linear(vectors, group.p)))


def _signal(measured: Measured, vectors: Array) -> Mean:
    """A shot counts as 0 for the operators that act on a qudit with a digit ≥ p."""
    group, (x, y) = measured.manifest.group, coordinates.halves(vectors)
    is_invalid = measured.invalid.reshape(-1, measured.manifest.copies, group.n).any(axis=1)
    rows = cast(RowExperiment, measured.experiment).samples(measured.without_pads()).rows
    size, parts = max(1, _MOST_SCORES // max(1, len(rows))), []
    for chosen in (slice(i, i + size) for i in range(0, max(1, len(vectors)), size)):
        agrees = field.matmul(vectors[chosen], rows[:, : vectors.shape[1]].T, group.p) == 0
        is_valid = ((x | y)[chosen] != 0).astype("f4") @ is_invalid.T.astype("f4") == 0
        parts.append(mean_of(is_valid * (group.p * agrees - 1) / (group.p - 1), measured))
    return Mean(*map(np.concatenate, zip(*parts, strict=True)))


def _independent(known: Array, vectors: Array, p: int) -> Array:
    """Return the first of ``vectors`` that extend the (x, y) of ``known``."""
    stacked = np.vstack([known, vectors])[:, :-1]
    _, chosen = field.row_reduce_quickly(np.ascontiguousarray(stacked.T), p)
    return vectors[chosen[len(known) :] - len(known)]


def _light(vectors: Array, p: int) -> Array:
    """Return a basis of low weight. For p = 2 a row's last entry stands against x·y."""
    reduced, pivots = field.row_reduce(vectors, p)
    light = low_weight_basis(np.ascontiguousarray(reduced[:, :-1]), p)
    if p == 2:
        return coordinates.with_last(light, coordinates.x_dot_y(light, 2))
    return field.matmul(light[:, pivots], reduced, p)


def _products(vectors: Array, p: int) -> Array:
    """Return a product of ``vectors`` for each line of their span."""
    powers = [c for c in product(range(p), repeat=len(vectors)) if next(filter(None, c), 0) == 1]
    found = field.matmul(
        np.array(powers, dtype=np.int64).reshape(len(powers), len(vectors)), vectors, p
    )
    if p == 2:
        found[:, -1] = coordinates.x_dot_y(found, 2)
    return found


@dataclass(frozen=True)
class StateFindings(JobFindings):
    def read(self, vectors: Array) -> Readings:
        plain, calibrations = vectors[:, :-1], self.controls.calibrations
        return Readings(
            _signal(self.measured, vectors),
            _signal(self.controls.measured, plain),
            _signal(calibrations, plain) if calibrations else None,
            self.measured.manifest.copies,
        )

    @property
    def p(self) -> int:
        return self.measured.manifest.group.p

    def judge(self, vectors: Array) -> Judge:
        """Two bases and their products are judged in turn, and share one claim's risk."""
        return Judge(log_level(self.all_shots), 2 * (len(self.found.vectors) + len(vectors)))

    def _passing(self, vectors: Array) -> Array:
        return vectors[self.judge(vectors).is_stabilizer(self.read(vectors))]

    def has_few_products(self, vectors: Array) -> bool:
        return len(vectors) < 2 or self.p ** min(len(vectors), 64) <= _MOST_PRODUCTS

    def _beside(self, stabilizers: Array) -> Array:
        """Return the operators of the found space that stand for all that ``stabilizers`` lack."""
        rest = _independent(stabilizers, self.found.vectors, self.p)
        return _products(rest, self.p) if len(rest) > 1 and self.has_few_products(rest) else rest

    @cached_property
    def stabilizers(self) -> Array:
        """Two operators below 1 may have a stabilizer as their product."""
        light = _light(self.found.vectors, self.p)
        if len(passing := self._passing(light)) < len(light):
            # The lightest generators need not be those with the most signal, which the search took.
            passing = _independent(
                light[:0], np.vstack([self._passing(self.found.vectors), passing]), self.p
            )
        more = _independent(passing, self._passing(self._beside(passing)), self.p)
        return np.vstack([passing, more])

    @cached_property
    def others(self) -> Array:
        return self._beside(self.stabilizers)

    def listed(self, vectors: Array, has_phases: bool) -> tuple[StateMember, ...]:
        phases = coordinates.from_linear(vectors, self.p)[:, -1] if has_phases else None
        return self.read(vectors).members(self.p, vectors[:, :-1], phases)

    @property
    def below_one(self) -> Array:
        """The strongest of the operators that are left out, as far as they are independent."""
        rows, span = self.measured.rows().compact(), self.stabilizers[:, :-1]
        nearby = rows.with_best_zeta(
            best_supported(rows.agreeing(self.stabilizers), outside(span, self.p))
        )
        is_real = rows.signals(nearby).log_chances(self.p, nearby.shape[1]) <= LOG_RISK
        vectors = np.vstack([self.others, nearby[is_real]])
        readings = self.read(vectors)
        order = np.argsort(-readings.signal.value, kind="stable")
        is_below = self.judge(self.others).is_below_one(readings)
        return _independent(self.stabilizers, vectors[order[is_below[order]]], self.p)


def negative_square(findings: StateFindings) -> Doubts:
    """For qubits, the ζ of a Pauli string is fixed by its letters."""
    found = findings.found
    if findings.p == 2 and (found.vectors[:, -1] != coordinates.x_dot_y(found.span, 2)).any():
        reason = "an operator's square was measured as -1, as under a coherent error"
        yield Doubt(About.ANSWER, reason)


def undecided_operators(findings: StateFindings) -> Doubts:
    others = findings.others

    def name(index: int) -> str:
        return short_texts(others[[index], :-1], None, findings.p)[0]

    yield from findings.judge(others).too_noisy(findings.read(others), name)


def too_many_likely_operators(findings: StateFindings) -> Doubts:
    count = len(findings.found.vectors) - len(findings.stabilizers)
    if count > 1 and len(findings.others) == count:
        reason = f"{count} operators are near their floor, which is too many to judge all products"
        yield Doubt(About.COMPLETENESS, reason)


CHECKS = (
    members.too_few_shots,
    dead_bit_in_controls,
    leftovers.moved_member,
    members.unfinished_search,
    negative_square,
    members.unclear_phases,
    undecided_operators,
    too_many_likely_operators,
    failed_controls,
)


def decode_stabilizers(everything: Measured, controls: Controls) -> Verdict:
    group = everything.manifest.group
    noise = Noise(ErrorRows(controls.error_rows), controls.bit_errors, 0.0, controls.shots)
    shown = find_members(everything, everything.thinned(), Center(False, None), noise)
    findings = StateFindings(**vars(shown), controls=controls)
    doubts = (
        *run_checks(CHECKS, findings),
        *beyond_the_risk(claims_of(findings), findings.all_shots),
    )
    vectors, others = findings.stabilizers, findings.others
    is_open = ~findings.judge(others).is_below_one(findings.read(others))
    has_phases = findings.has_phases and not any(members.unclear_phases(findings))
    verdict = Verdict(
        shown.samples,
        shown.evidence,
        doubts,
        is_controlled=True,
        members=findings.listed(vectors, has_phases),
        below_one=findings.listed(findings.below_one, False),
        undecided=findings.listed(_independent(vectors, others[is_open], group.p), False),
        tolerance=findings.read(vectors).tolerance,
    )
    if group.p == 2 and len(vectors):
        return replace(verdict, span=vectors[:, :-1])
    return replace(verdict, subgroup=printed_as(state_code(group, vectors), vectors[:, :-1]))
