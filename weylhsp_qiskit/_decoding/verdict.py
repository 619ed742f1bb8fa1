"""From noisy outcomes to a subgroup, or to the reason why there is none."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._field import Array
from .._rounds.manifest import Manifest, Outcomes
from .._rounds.samples import Samples, empty_samples, read_samples
from . import search
from .evidence import Evidence
from .significance import LOG_RISK, is_clear_winner, is_ruled_out, log_chance, log_tail, signal

# Fewer shots than this say too little about the noise to trust any estimate of it.
MIN_SHOTS = 20


@dataclass(frozen=True)
class Verdict:
    """Without a ``subgroup``, f may still settle it: ``span`` is S_H where p = 2, and ``guess`` has
    the likeliest phases. ``rivals`` are the best elements left out."""

    samples: Samples
    evidence: Evidence
    subgroup: Subgroup | None = None
    reason: str = ""
    span: Array | None = None
    guess: Subgroup | None = None
    rivals: Array | None = None


@dataclass(frozen=True)
class _Screening:
    """What a noiseless shot never shows: a digit ≥ p, or a flag that disagrees with the labels."""

    shots: int
    invalid: int
    inconsistent: int
    random_pass_rate: float

    @property
    def kept(self) -> int:
        return self.shots - self.invalid - self.inconsistent

    @property
    def log_chance(self) -> float:
        return log_tail(self.kept, self.shots, self.random_pass_rate)

    def random_share(self, extra_failures: int = 0) -> float:
        """Estimate the share of the kept shots that are random, from those that were dropped."""
        if self.log_chance > LOG_RISK:
            return 1.0
        odds = self.random_pass_rate / (1 - self.random_pass_rate)
        return min(1.0, (self.shots - self.kept + extra_failures) * odds / self.kept)


def _screen(manifest: Manifest, outcomes: Outcomes) -> tuple[_Screening, Samples]:
    group = manifest.group
    valid = np.all([(values < group.p).all(axis=1) for values in outcomes.values()], axis=0)
    kept, digits = valid, manifest.copies * group.num_digits
    pass_rate = (group.p / 2**group.qubits_per_digit) ** digits / manifest.copies
    if manifest.copies == 2:
        both = (outcomes["k1"] != 0) & (outcomes["k2"] != 0)
        kept = valid & (outcomes["paired"] == both)[:, 0]
    failures = int((~valid).sum()), int((valid & ~kept).sum())
    samples = read_samples(group, {name: values[kept] for name, values in outcomes.items()})
    return _Screening(len(valid), *failures, max(pass_rate, 1e-300)), samples


class _RoundDecoder:
    def __init__(self, manifest: Manifest, outcomes: Outcomes) -> None:
        self.group, self.p = manifest.group, manifest.group.p
        self.screening, self.samples = _screen(manifest, outcomes)
        labels, good_share = self.samples.labels, 1 - self.screening.random_share()
        # The centre is judged by the labels alone: they are all 0 exactly if H contains it.
        self.zeros = int((labels == 0).sum()), labels.size, self.p
        center_signal, self.center_chance = signal(*self.zeros), log_chance(*self.zeros, digits=0)
        self.has_center = self.center_chance <= LOG_RISK and center_signal >= good_share / 3
        self.reference = max(good_share, center_signal * self.has_center)
        rows = self.samples.rows[self.samples.alphas == 0] if self.has_center else self.samples.rows
        self.rows = rows[:, :-1] if self.has_center or self.p == 2 else rows
        self.is_small = self.p ** min(self.rows.shape[1], 64) <= search.MAX_FOURIER_SIZE
        self.found = self._search()

    def _search(self) -> search.Findings:
        if self.is_small:
            return search.by_fourier(self.rows, self.p, self.reference)
        zeros, labels, p = self.zeros
        is_noisy = self.screening.kept < self.screening.shots
        if self.has_center:
            wrong_rows, is_noisy = (labels - zeros + 1) / (p - 1), is_noisy or zeros < labels
        else:
            wrong_rows = len(self.rows) * self.screening.random_share(extra_failures=1)
        return search.by_consensus(self.rows, p, wrong_rows, is_noisy)

    @property
    def level(self) -> float:
        """The signal that a further element of H would have."""
        if len(self.found.span):
            return self.found.level
        # The more errors are seen, the more are likely to have gone unseen.
        return self.reference * self.screening.kept / self.screening.shots

    def _doubt(self) -> str:
        found, kept = self.found, self.screening.kept
        if kept < MIN_SHOTS:
            return f"{kept} usable shots are too few; at least {MIN_SHOTS} are needed"
        if not len(found.span) and not self.reference:
            return "the counts cannot be told from random bits"
        if found.doubt:
            return found.doubt
        if found.rival is not None and not is_ruled_out(
            found.rival_hits, len(self.rows), self.p, self.level
        ):
            return (
                f"{len(self.rows)} rows are too few, at this noise, to rule out a further element"
            )
        if self.has_center:
            # A right row implies a right label, so biased labels show as rows that are too clean.
            right_rows = found.level * len(self.rows) if len(found.span) else 0
            if signal(*self.zeros) * self.samples.labels.size < 0.75 * right_rows:
                return "label 0 is too frequent to exclude the centre, and too rare to include it"
            return ""
        if not is_ruled_out(*self.zeros, self.level):
            return "the labels do not tell whether H contains the centre"
        if not coordinates.avoids_center(found.span, self.p):
            return "the rows call for a subgroup that contains the centre, but the labels do not"
        return ""

    def _evidence(self) -> Evidence:
        screening, span = self.screening, self.found.span
        overlaps = field.matmul(search.completed(self.rows, span, self.p), self.rows.T, self.p)
        chances = [self.found.log_chance] * bool(len(span)) + [self.center_chance] * self.has_center
        return Evidence(
            screening.shots,
            screening.invalid,
            screening.inconsistent,
            rows=len(self.rows),
            agreeing=int((~overlaps.any(axis=0)).sum()),
            signal=self.found.level if len(span) else self.reference,
            log10_chance=float(max(chances, default=screening.log_chance)) / math.log(10),
            method="fourier" if self.is_small else "consensus",
        )

    def _elements(self, span: Array) -> Array:
        if self.rows.shape[1] == span.shape[1]:
            return coordinates.with_last(span, 0)
        return coordinates.from_linear(search.completed(self.rows, span, self.p), self.p)

    def verdict(self) -> Verdict:
        common, span, p = (self.samples, self._evidence()), self.found.span, self.p
        if doubt := self._doubt():
            return Verdict(*common, reason=doubt)
        rivals = None if self.found.rival is None else self._elements(self.found.rival[None])
        span_basis, _ = field.row_reduce(span, p)
        if self.has_center:
            return Verdict(*common, Subgroup(self.group, span_basis, None), rivals=rivals)
        if p == 2 and len(span):
            reason = "the rounds give S_H; for p = 2 its signs need the abelian stage, or f"
            return Verdict(*common, reason=reason, span=span_basis, rivals=rivals)
        votes = search.zeta_votes(self.rows, span, p) if len(span) else []
        voters, best = (
            int(np.count_nonzero(self.rows[:, -1])),
            self.group.subgroup(self._elements(span)),
        )
        if all(is_clear_winner(first, second, voters, p, len(votes)) for _, first, second in votes):
            return Verdict(*common, best, rivals=rivals)
        reason = "the rows from pairs are too few to fix the phases"
        return Verdict(*common, reason=reason, guess=best, rivals=rivals)


def _decode_abelian_stage(manifest: Manifest, outcomes: Outcomes) -> Verdict:
    """Vote on each sign among the shots with tau = 1. The others, where chi must be 0, show up a
    qubit that flips its bit more often than not."""
    span, chi = np.array(manifest.span), outcomes["chi"][outcomes["tau"][:, 0] == 1]
    blanks = outcomes["chi"][outcomes["tau"][:, 0] == 0]
    ones, shots = chi.sum(axis=0), len(outcomes["tau"])
    signs, lead = (
        (2 * ones > len(chi)).astype(np.int64),
        int(np.maximum(ones, len(chi) - ones).min()),
    )
    evidence = Evidence(
        shots,
        invalid_digits=0,
        inconsistent=int(blanks.any(axis=1).sum()),
        rows=len(chi),
        agreeing=int((chi == signs).all(axis=1).sum()),
        signal=signal(lead, len(chi), 2),
        log10_chance=log_chance(lead, len(chi), 2, digits=1) / math.log(10),
        method="majority",
    )
    samples = empty_samples(manifest.group, 1)
    if shots < MIN_SHOTS or not is_clear_winner(lead, len(chi) - lead, len(chi), 2, 2 * len(span)):
        return Verdict(samples, evidence, reason=f"{shots} shots give no clear majority for a sign")
    flips = int(blanks.sum(axis=0).max())
    if not is_clear_winner(len(blanks) - flips, flips, len(blanks), 2, 1):
        reason = f"a bit of chi is 1 in {flips} of the {len(blanks)} shots where it must be 0"
        return Verdict(samples, evidence, reason=reason)
    return Verdict(samples, evidence, Subgroup(manifest.group, span, signs))


def decode(manifest: Manifest, outcomes: Outcomes) -> Verdict:
    if manifest.kind == "abelian-stage":
        return _decode_abelian_stage(manifest, outcomes)
    return _RoundDecoder(manifest, outcomes).verdict()
