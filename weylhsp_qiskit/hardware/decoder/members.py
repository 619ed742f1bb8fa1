"""The steps that all decoders of rows share: the search, the vote on phases, and common checks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress, groupby
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...groups import coordinates, field
from ...groups.field import Array
from ...groups.group import Subgroup
from ...groups.stabilizer_code import as_code, count_ys, light_checks, low_weight_basis, printed_as
from ...methods.outcomes.experiment import RowExperiment
from ...methods.samples import Samples
from ...oracles.oracle import ClassicalQueries
from ...solver.member import Member
from .measured import Accepted, Errors, Measured, Rows, random_pass_rate, summarize
from .pair_evidence import with_pair_evidence
from .search import MOST_BIAS, STATE, WITH_CENTER, WITHOUT_CENTER, Found, search
from .verdict import (
    ERROR_BAR,
    LOG_RISK,
    MANY_COMPARISONS,
    MIN_SHOTS,
    RISK,
    About,
    Doubt,
    Doubts,
    Evidence,
    Generators,
    Verdict,
    growth_for,
    is_clear_winner,
    is_ruled_out,
    log_chance,
    log_level,
    log_tail,
    share_and_error,
    signal,
)

# Some digits may be ignored only if the rest still reject all but this share of random shots.
_MOST_RANDOM_SHOTS = 0.01
# Noise differs with the labels, but a phase should keep this share of its signal under every pair
# of them. An error that shifts the phase leaves none under some.
_LEAST_FOR_ANY_LABELS = 1 / 5
# The growth of the shots that is suggested where the data allow no estimate.
SOME_MORE = 4
LIKE_RANDOM_BITS = Doubt(
    About.COMPLETENESS, "the counts cannot be told from random bits", SOME_MORE
)


class Center(NamedTuple):
    """Whether H contains the centre, by the labels and by f. None is no answer.

    Rows from label 0 end in 0 and would always favour it, so they have no say. ``zeros`` of the
    ``labels`` are 0.
    """

    by_labels: bool | None
    by_f: bool | None
    zeros: int = 0
    labels: int = 0
    #: The factor by which the shots would have to grow for the labels to tell.
    growth: float = SOME_MORE

    @property
    def is_in_h(self) -> bool:
        return bool(self.by_labels if self.by_f is None else self.by_f)


class Noise(NamedTuple):
    """What the search and the evidence take from an estimate of the noise."""

    errors: Errors
    bit_errors: NDArray[np.float64]
    #: The signal that the noise leaves at best.
    clean_signal: float
    control_shots: int = 0


@dataclass(frozen=True)
class Findings:
    """All that a check may read. Very many shots are thinned in ``measured``."""

    measured: Measured
    center: Center
    found: Found
    samples: Samples
    evidence: Evidence

    @property
    def p(self) -> int:
        return self.measured.manifest.group.p

    @property
    def has_phases(self) -> bool:
        gives_phases = cast(RowExperiment, self.measured.experiment).gives_phases
        return gives_phases and not self.center.is_in_h and bool(self.found.members)

    @property
    def is_largest(self) -> bool:
        """Whether no further (x, y) could join those that were found."""
        return len(self.found.members) == self.samples.group.n * (2 if self.center.is_in_h else 1)


def find_members(
    everything: Measured, measured: Measured, center: Center, noise: Noise
) -> Findings:
    manifest = measured.manifest
    is_state = measured.experiment.of_state
    target = STATE if is_state else WITH_CENTER if center.is_in_h else WITHOUT_CENTER
    found = search(measured.usable_rows(center.is_in_h), noise.errors, target)
    samples, totals = summarize(everything, center.is_in_h, found.vectors)
    shots = everything.count()
    chances = [member.log_chance for member in found.members]
    if center.is_in_h:
        chances.append(log_chance(center.zeros, center.labels, manifest.group.p, digits=0))
    if not chances and not is_state:
        # With nothing found, only the few dropped shots set the counts apart from random bits.
        chances.append(log_tail(samples.num_rounds, shots, random_pass_rate(manifest)))
    invalid, inconsistent, rows, agreeing = totals
    evidence = Evidence(
        shots,
        invalid,
        inconsistent,
        rows,
        agreeing,
        signal=float(min((m.signal for m in found.members), default=noise.clean_signal)),
        log10_chance=float(max(chances, default=0)) / math.log(10),
        method=found.method,
        controls=noise.control_shots,
        bit_errors=tuple(noise.bit_errors.round(4).tolist()),
    )
    return Findings(measured, center, found, samples, evidence)


def _bias_of_labels(measured: Measured) -> float:
    """Return how much of the centre's signal the differences between circuits can explain."""
    kept = measured.where(measured.kept)
    copies = measured.labels.shape[1]
    weights = kept.weights.repeat(copies)
    circuits = kept.circuits.repeat(copies)
    labels = Rows.of(measured.manifest.group.p, kept.labels.reshape(-1, 1), weights, circuits)
    return float(labels.signals(np.ones((1, 1), np.int64)).bias_bound[0])


def light_generators(
    rows: Rows, span: Array, shots: int, center: tuple[float, ...] | None = None
) -> Generators:
    """``center`` has the signal, the error, the chance and the bound on a bias of that member."""
    light = low_weight_basis(span, rows.p)
    found = rows.signals(rows.with_best_zeta(light))
    chances = found.log_chances(rows.p, rows.vectors.shape[1])
    figures = [found.signal, found.clustered_error, chances, found.bias_bound]
    if center:
        light = np.vstack([light, np.zeros((1, span.shape[1]), light.dtype)])
        figures = [*map(np.append, figures, center)]
    signals, errors, chances, bias_bound = figures
    is_clear = (chances <= log_level(shots)) & (signals > np.maximum(bias_bound, MOST_BIAS))
    return Generators(light, signals, errors, is_clear)


def _generators(findings: Findings, span: Array) -> Generators:
    measured, center, p = findings.measured, findings.center, findings.p
    own = None
    if center.is_in_h:
        share, error = share_and_error(center.zeros, center.labels)
        chance = -math.inf if center.by_labels else 0
        own = (share - 1 / p) / (1 - 1 / p), error / (1 - 1 / p), chance, _bias_of_labels(measured)
    return light_generators(measured.usable_rows(center.is_in_h), span, measured.count(), own)


def _in_basis(members: Array, basis: Array, p: int) -> Array:
    """Return the combinations of ``members`` whose (x, y) are ``basis``, with their ζ if any."""
    reduced, pivots = field.row_reduce(members, p)
    return field.matmul(basis[:, pivots], reduced, p)


def subgroup_verdict(findings: Findings, doubts: tuple[Doubt, ...]) -> Verdict:
    found = findings.found
    group = findings.measured.manifest.group

    def elements(vectors: Array) -> Array:
        return coordinates.from_linear(vectors, group.p) if vectors.shape[1] % 2 else vectors

    span, _ = field.row_reduce(found.span, group.p)
    generators = _generators(findings, span)
    has_center = findings.center.is_in_h
    members = _in_basis(found.vectors, generators.vectors[: len(span)], group.p)
    evidence, in_pairs = with_pair_evidence(
        findings.evidence, findings.measured, members, has_center
    )
    verdict = Verdict(
        findings.samples,
        evidence,
        doubts,
        is_controlled=bool(findings.measured.manifest.controls),
        runner_up=None if found.runner_up is None else elements(found.runner_up),
        generators=generators._replace(in_pairs=in_pairs),
    )
    if findings.center.is_in_h:
        return replace(verdict, subgroup=Subgroup(group, span, None))
    if not len(span):
        return replace(verdict, subgroup=group.subgroup())
    if not findings.has_phases:
        return replace(verdict, span=span)
    return replace(verdict, subgroup=group.subgroup(elements(found.vectors)))


def too_few_shots(findings: Findings) -> Doubts:
    measured = findings.measured
    kept = measured.count(measured.kept)
    if kept < MIN_SHOTS:
        reason = f"{kept} usable shots are too few; at least {MIN_SHOTS} are needed"
        # A stuck bit can make every shot unusable, and chance does not.
        by_chance = measured.count() * random_pass_rate(measured.manifest)
        if not kept and by_chance > MIN_SHOTS:
            yield Doubt(About.ANSWER, f"none of the {measured.count()} shots is usable")
        else:
            yield Doubt(About.ANSWER, reason, MIN_SHOTS / max(1, kept))


def labels_against_f(findings: Findings) -> Doubts:
    if {findings.center.by_labels, findings.center.by_f} == {True, False}:
        yield Doubt(About.ANSWER, "the labels and f disagree on whether H contains the centre")


def like_random_bits(findings: Findings) -> Doubts:
    evidence = findings.evidence
    if not evidence.signal and evidence.log10_chance * math.log(10) > LOG_RISK:
        yield LIKE_RANDOM_BITS


def unfinished_search(findings: Findings) -> Doubts:
    if findings.found.doubt:
        yield findings.found.doubt


def unknown_center(findings: Findings) -> Doubts:
    if findings.center.by_labels is None and findings.center.by_f is None:
        reason = "the labels do not tell whether H contains the centre"
        yield Doubt(About.COMPLETENESS, reason, findings.center.growth)


def with_more_voters(members: list[Accepted], measured: Measured) -> list[Accepted]:
    """Add to each member's rows the pairs that were dropped for an invalid digit that no member
    reads.

    Such a pair's vote on the phases is still good, and wide rounds have few wholly valid shots.
    """
    group = measured.manifest.group
    vectors = np.array([member.vector for member in members])
    is_read = cast(RowExperiment, measured.experiment).digits_read(vectors)
    bits = group.qubits_per_digit
    if (
        is_read.all()
        or (group.p / 2**bits) ** is_read.sum() > _MOST_RANDOM_SHOTS
        or measured.valid.all()
    ):
        return members
    pairs = measured.where(measured.labels.all(axis=1))
    mask = np.append(np.repeat(is_read, bits), True)[: measured.manifest.num_bits]
    rows = pairs.with_bits(pairs.bits * mask).rows()
    widened = []
    # Members that were found together were judged on the same rows.
    for _, together in groupby(members, key=lambda member: id(member.rows)):
        batch = [replace(member, rows=rows) for member in together]
        rows = rows.agreeing(np.array([member.vector for member in batch]))
        widened += batch
    return widened


def phase_doubts(member: Accepted, members: int, lead_risk: float) -> Doubts:
    voters, p = member.rows.from_pairs, member.rows.p
    ((zeta, first, second),) = voters.votes(member.vector[None, :-1])
    is_clear = is_clear_winner(first, second, voters.total, p, members, lead_risk)
    if not is_clear or zeta != member.vector[-1]:
        votes = max(1, voters.total)
        lead = (first - second) / votes
        error = math.sqrt(first + second + 1) / votes
        # The right phase leads by a fair share of the member's signal, unless the pairs are spoilt.
        is_spoilt = lead + ERROR_BAR * error < _LEAST_FOR_ANY_LABELS * member.signal
        growth = math.inf if is_spoilt else growth_for(lead, error, MANY_COMPARISONS)
        lack = "disagree too much" if math.isinf(growth) else "are too few"
        yield Doubt(About.SOUNDNESS, f"the rows from pairs {lack} to fix the phases", growth)
        return
    # A coherent error in the gates on pairs shifts the phase differently for different labels.
    agreeing = voters.agreeing(member.vector[None])
    sizes = np.bincount(voters.label_pairs, voters.weights).astype(np.int64)
    hits = np.bincount(agreeing.label_pairs, agreeing.weights, len(sizes)).astype(np.int64)
    level = _LEAST_FOR_ANY_LABELS * signal(first, voters.total, p)
    used = np.flatnonzero(sizes)
    if any(is_ruled_out(hits[i], sizes[i], p, level, LOG_RISK - math.log(len(used))) for i in used):
        reason = "the vote on a phase depends on the labels, as under a coherent error"
        yield Doubt(About.SOUNDNESS, reason)


def unclear_phases(findings: Findings, lead_risk: float = RISK) -> Doubts:
    if findings.has_phases:
        members = with_more_voters(findings.found.members, findings.measured)
        for member in members:
            yield from phase_doubts(member, len(members), lead_risk)


def _z_of(subgroup: Subgroup, vectors: Array) -> Array:
    """Return a z that puts each vector of S_H in H. The zero vector stands for the centre."""
    if subgroup.contains_center or not len(vectors):
        return np.asarray(~vectors.any(axis=1), dtype=np.int64)
    phases = np.asarray(light_checks(printed_as(as_code(subgroup), vectors))[1])
    return (phases + count_ys(vectors) // 2) % 2 if subgroup.group.p == 2 else phases


def established(verdict: Verdict, classical: ClassicalQueries | None) -> tuple[Member, ...]:
    """Return the generators that can be reported, even if the whole answer is in doubt.

    If f is at hand, it decides. Otherwise a doubted answer keeps only a job's members with a clear
    signal.
    """
    if verdict.generators is None:
        return () if verdict.first(About.ANSWER) else verdict.members
    vectors, signal, error, stands, in_pairs = verdict.generators
    z = None if verdict.subgroup is None else _z_of(verdict.subgroup, vectors)
    if not verdict.objection:
        stands = np.ones_like(stands)
    elif classical and z is not None:
        stands = classical.in_subgroup(coordinates.with_last(vectors, z)) if len(z) else stands
    elif verdict.first(About.ANSWER) or not verdict.evidence.controls:
        return ()
    elif verdict.first(About.SOUNDNESS, About.CAUSE):
        z = None
    x, y = (half.tolist() for half in coordinates.halves(vectors))
    figures = np.column_stack([signal, error]).round(4).tolist()
    members = [
        Member(tuple(x[i]), tuple(y[i]), None if z is None else int(z[i]), None, *figures[i])
        for i in range(len(vectors))
    ]
    for i, (seen, spread) in enumerate(in_pairs):
        members[i] = replace(members[i], pair_signal=seen, pair_error=spread)
    return tuple(compress(members, stands))
