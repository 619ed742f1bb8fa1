"""The verdict on a round's counts, from a job or plain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._algebra.subgroup import Subgroup
from .._experiments.samples import Samples
from .._field import Array
from .bias import Lean, flag_without_labels, stray_ones, strongest_lean
from .controls import Controls
from .copies import one_sided_element, unlike_its_twin
from .evidence import Evidence
from .phases import phase_doubt, with_more_voters
from .reading import Measured, all_samples
from .rows import NoiseRows, Rows
from .search import MOST_BIAS, Member, Search
from .significance import (
    LOG_RISK,
    MIN_SHOTS,
    RISK,
    is_ruled_out,
    log_chance,
    log_tail,
    share_and_error,
    signal,
)
from .verdict import Verdict
from .visible_noise import VisibleNoise, random_pass_rate
from .witnesses import contradicted_phase

# From plain counts, a member must have this share of the signal that the visible noise leaves.
_EXPLAINED = 0.6
# All zeros is the law of G. With more ones than this, it cannot be told from a bias.
_MOST_STRAY_ONES = 0.08
# A stronger bias could cancel a member's signal, or the centre's.
_MOST_LEAN = 0.25
# Plain counts are never complete without f, so a closer vote on a phase is let through.
_PLAIN_LEAD_RISK = 0.05
# With no member to show what the gates' errors cost, this share of invalid shots is too many.
_MOST_LEAKED = 0.05


class _RoundDecoder:
    """What jobs and plain counts share. They differ in how they learn the noise."""

    lead_risk = RISK
    controls: Controls | None = None

    def __init__(self, everything: Measured, known_center: bool | None) -> None:
        self.everything, self.seen = everything, everything.thinned()
        self.group, self.p = everything.manifest.group, everything.manifest.group.p
        self.known_center = known_center
        self.center = self.judge_center()
        self.has_center = bool(self.center if known_center is None else known_center)
        self.rows = self._usable(self.seen.rows())
        self.found = Search(self.rows, 2 * self.group.n, self.noise_for, not self.has_center)

    def judge_center(self) -> bool | None:
        """Label-0 rows end in 0 and would always favour the centre, so the labels alone decide."""
        raise NotImplementedError

    def noise_for(self, members: Sequence[Member]) -> NoiseRows:
        raise NotImplementedError

    def misfit(self) -> str:
        """Say how the answer fails to explain the counts, in a way that f could settle."""
        raise NotImplementedError

    def dead_bit(self) -> str:
        raise NotImplementedError

    def blind_spot(self) -> str:
        """Say why the noise may hide an element although the search ruled it out."""
        return ""

    def suspect(self) -> str:
        """Name what else is wrong with the counts."""
        raise NotImplementedError

    def noise_figures(self) -> tuple[NDArray[np.float64], float]:
        """Return each bit's error rate, and the signal that the noise leaves at best."""
        raise NotImplementedError

    def zeros(self, shots: NDArray[np.bool_]) -> tuple[int, int]:
        """Count the labels that are 0 in some shots, and all their labels."""
        zeros = self.seen.count((self.seen.labels == 0) & shots[:, None]).sum()
        return int(zeros), int(self.seen.count(shots)) * self.seen.manifest.copies

    def _usable(self, rows: Rows) -> Rows:
        rows = rows.where(rows.pairs == 0) if self.has_center else rows
        has_zeta = self.p != 2 and not self.has_center
        return rows if has_zeta else replace(rows, vectors=rows.vectors[:, :-1])

    @property
    def _has_phases(self) -> bool:
        return self.p != 2 and not self.has_center and bool(self.found.members)

    def _phase_doubt(self) -> str:
        if not self._has_phases:
            return ""
        members = self.found.members
        if self.seen.manifest.copies == 2:
            members = with_more_voters(members, self.seen)
        return next(
            filter(None, (phase_doubt(m, len(members), self.lead_risk) for m in members)), ""
        )

    def _elements(self, vectors: Array) -> Array:
        if vectors.shape[1] % 2:
            return coordinates.from_linear(vectors, self.p)
        return coordinates.with_last(vectors, 0)

    def _samples_and_evidence(self) -> tuple[Samples, Evidence]:
        totals, members = np.zeros(4, dtype=np.int64), self.found.members

        def count(chunk: Measured) -> None:
            rows = self._usable(chunk.rows())
            dropped = chunk.count(~chunk.valid), chunk.count(chunk.valid & ~chunk.kept)
            totals[:] += *dropped, rows.total, rows.agreeing(self.found.vectors).total

        samples = all_samples(self.everything, count)
        bit_errors, level = self.noise_figures()
        chances = [member.log_chance for member in members]
        chances += [log_chance(*self.zeros(self.seen.kept), self.p, digits=0)] * self.has_center
        invalid, inconsistent, rows, agreeing = totals.tolist()
        shots = self.everything.count()
        screening = log_tail(
            shots - invalid - inconsistent, shots, random_pass_rate(self.seen.manifest)
        )
        return samples, Evidence(
            shots,
            invalid,
            inconsistent,
            rows,
            agreeing,
            signal=float(min((member.signal for member in members), default=level)),
            log10_chance=float(max(chances, default=screening)) / math.log(10),
            method=self.found.method,
            controls=self.controls.shots if self.controls else 0,
            bit_errors=tuple(bit_errors.round(4).tolist()),
        )

    def verdict(self) -> Verdict:
        found, kept = self.found, self.seen.count(self.seen.kept)
        dead_bit = self.dead_bit()
        base = Verdict(*self._samples_and_evidence(), cause=dead_bit or self.suspect())
        if kept < MIN_SHOTS:
            return replace(
                base, unsound=f"{kept} usable shots are too few; at least {MIN_SHOTS} are needed"
            )
        if None not in (self.center, self.known_center) and self.center != self.known_center:
            return replace(
                base, unsound="the labels and f disagree on whether H contains the centre"
            )
        incomplete = "the answer cannot be trusted with that bit" if dead_bit else found.doubt
        incomplete = incomplete or self.blind_spot()
        if self.center is None and self.known_center is None:
            incomplete = incomplete or "the labels do not tell whether H contains the centre"
        if (
            not found.members
            and base.evidence.log10_chance * math.log(10) > LOG_RISK
            and not base.evidence.signal
        ):
            incomplete = "the counts cannot be told from random bits"
        base = replace(
            base,
            unsound=self._phase_doubt() or self.misfit(),
            incomplete=incomplete,
            is_controlled=self.controls is not None,
            rival=None if found.rival is None else self._elements(found.rival),
        )
        span, _ = field.row_reduce(found.span, self.p)
        if self.has_center:
            return replace(base, subgroup=Subgroup(self.group, span, None))
        if self.p == 2 and len(span):
            return replace(base, span=span)
        return replace(base, subgroup=self.group.subgroup(self._elements(found.vectors)))


class JobDecoder(_RoundDecoder):
    controls: Controls

    def __init__(self, rounds: Measured, controls: Controls, known_center: bool | None) -> None:
        self.controls = controls
        super().__init__(rounds, known_center)

    def judge_center(self) -> bool | None:
        return self.controls.center(*self.zeros(self.seen.valid))

    def noise_for(self, members: Sequence[Member]) -> NoiseRows:
        return self.controls.noise(self.has_center)

    def misfit(self) -> str:
        if self._has_phases and not self.controls.pairs_work_for(self.found.span):
            return "the controls do not show that the pair branch keeps the phases"
        return ""

    def dead_bit(self) -> str:
        return self.controls.fault

    def suspect(self) -> str:
        return self.controls.remark

    def noise_figures(self) -> tuple[NDArray[np.float64], float]:
        noise = self.noise_for([]).rows
        clean = int(noise.weights @ ~noise.vectors.any(axis=1))
        return self.controls.bit_errors, signal(
            clean, noise.total, self.p ** min(2 * self.group.n, 8)
        )


class PlainDecoder(_RoundDecoder):
    lead_risk = _PLAIN_LEAD_RISK

    @cached_property
    def _noise(self) -> VisibleNoise:
        return VisibleNoise(self.seen)

    @cached_property
    def _center_signal(self) -> float:
        return signal(*self.zeros(self.seen.kept), self.p)

    @cached_property
    def _lean(self) -> Lean:
        return strongest_lean(self.seen, self.found.span, self.has_center)

    def judge_center(self) -> bool | None:
        (zeros, labels), floor = self.zeros(self.seen.kept), self._noise.label_floor
        if log_chance(zeros, labels, self.p, 0) <= LOG_RISK and self._center_signal >= max(
            floor / 2, MOST_BIAS
        ):
            return True
        _, error = share_and_error(zeros, labels)
        is_bias = self._center_signal - 6 * error <= MOST_BIAS
        return False if is_bias and is_ruled_out(zeros, labels, self.p, floor / 2) else None

    def noise_for(self, members: Sequence[Member]) -> NoiseRows:
        length = 2 * self.group.n
        known = [(int(np.count_nonzero(m.vector[:length])) + 1, m.signal) for m in members]
        known += [(1, max(1e-3, self._center_signal))] * self.has_center
        pairs = self.rows.weights @ (self.rows.pairs != 0)
        return self._noise.rows(pairs / max(1, self.rows.total), known)

    def _has_gate_errors(self) -> bool:
        """Errors in reading would spoil the flag about as often as they make a digit invalid."""
        seen = self.seen
        invalid = seen.count(~seen.valid) / seen.count()
        flagged = seen.count(seen.valid & ~seen.kept) / max(1, seen.count(seen.valid))
        return seen.manifest.copies == 2 and bool(invalid > max(_MOST_LEAKED, 20 * flagged))

    def misfit(self) -> str:
        pairs = [(member.signal, member.floor) for member in self.found.members]
        pairs += [(self._center_signal, self._noise.label_floor)] * self.has_center
        if any(seen < _EXPLAINED * floor for seen, floor in pairs):
            return (
                "an element has far less support than the visible errors explain, as when the "
                "counts of two oracles are merged, or the bits have a bias"
            )
        if any(seen < 2.5 * self._lean.size for seen, _ in pairs):
            return "a bias could give an element as much support"
        is_everything = self.has_center and len(self.found.members) == 2 * self.group.n
        if is_everything and stray_ones(self.seen) > _MOST_STRAY_ONES:
            return "the counts cannot be told from bits with a bias towards 0"
        if self._has_phases and self.seen.manifest.copies == 2:
            return contradicted_phase(self.found.vectors, self.seen)
        return ""

    def dead_bit(self) -> str:
        if self._lean.is_dead:
            return str(self._lean)
        named = self._noise.fault or unlike_its_twin(self.seen)
        return (
            named
            or (flag_without_labels(self.seen) if self.has_center else "")
            or str(self._lean) * (self._lean.size > _MOST_LEAN)
        )

    def blind_spot(self) -> str:
        if self.found.members or self.has_center or not self._has_gate_errors():
            return one_sided_element(self.seen, self.found.span)
        return (
            "many digits became invalid before they were read, and such errors in the gates can "
            "hide all of H; run a job with controls"
        )

    def suspect(self) -> str:
        return str(self._lean) if self._lean.size > 0.03 else ""

    def noise_figures(self) -> tuple[NDArray[np.float64], float]:
        return (
            self._noise.bit_errors,
            self._center_signal if self.has_center else self._noise.label_floor,
        )
