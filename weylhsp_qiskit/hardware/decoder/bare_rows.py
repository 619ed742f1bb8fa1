"""Decodes rows of which some are wrong, and of which nothing else is known.

A member is expected to have about the signal of those that were found before it. Nothing here can
show that no member is missing, since a fault may hide one and leave no trace. So only f can make
the answer complete. The package's docstring explains the terms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...groups import coordinates, field
from ...groups.field import Array
from ...groups.group import Subgroup
from ...methods.samples import Samples
from .measured import LABEL_CLASSES, Accepted, ErrorRows, Rows
from .members import LIKE_RANDOM_BITS, SOME_MORE, light_generators, phase_doubts
from .search import MOST_BIAS, WITH_CENTER, WITHOUT_CENTER, Found, Target, search
from .verdict import (
    FEW_COMPARISONS,
    LOG_RISK,
    MIN_SHOTS,
    RISK,
    About,
    Doubt,
    Evidence,
    Verdict,
    share_and_error,
    signal,
)

# The expected signal is a rule and no estimate, so it stands as a sample with next to no error.
_SIZE_OF_THE_MODEL = 10_000
# The centre is taken to be absent if so many more of the rounds' rows than of the controls' have a
# last entry. The built-in rounds have an excess of at least 1/4 without noise.
_EXCESS_OF_PHASES = 0.08
# A random row is all 0 with probability p^-digits. Beyond this many digits that could underflow.
_DIGITS_BY_CHANCE = 8
_UNKNOWN_CENTER = Doubt(
    About.COMPLETENESS, "the rows do not tell whether H contains the centre", SOME_MORE
)


def bare(samples: Samples, weights: Array, circuits: Array | None = None) -> Rows:
    """Rows with one last entry count as those of one pair of labels."""
    last = samples.rows[:, -1].astype(np.int64)
    rows = Rows.of(samples.group.p, samples.rows, weights, circuits)
    return replace(rows, label_pairs=np.where(last, 1 + last % LABEL_CLASSES, 0))


@dataclass(frozen=True)
class _LikeTheOthers:
    """Rows are right or wholly random. ``at_first`` is the signal before any member is known."""

    rows: Rows
    at_first: float

    def given(self, members: Sequence[Accepted]) -> ErrorRows:
        vectors = np.zeros((2, self.rows.vectors.shape[1] // 2 * 2), dtype=np.int64)
        weights = np.full(2, _SIZE_OF_THE_MODEL)
        right = Rows(self.rows.p, vectors, weights, 0 * weights, np.arange(2))
        return ErrorRows(right, min((member.signal for member in members), default=self.at_first))


class _Search:
    def __init__(self, rows: Rows, gives_phases: bool, by_f: bool | None, controls: Rows | None):
        self.rows = rows
        self.gives_phases = gives_phases
        self._controls = controls if controls and controls.total >= MIN_SHOTS else None
        # f would refute an element that only a bias favours. Without f it must be kept out.
        self._at_first = MOST_BIAS / WITH_CENTER.member_share if by_f is None else 0.0
        if self._controls:
            clean = int(self._controls.weights @ ~self._controls.vectors.any(axis=1))
            digits = min(rows.vectors.shape[1] - 1, _DIGITS_BY_CHANCE)
            self._at_first = signal(clean, self._controls.total, rows.p**digits)
        self._found: dict[bool, Found] = {}

    @property
    def knows_the_noise(self) -> bool:
        return self._controls is not None

    def usable(self, has_center: bool) -> Rows:
        if has_center:
            return self.rows.from_label_zero.without_zeta
        return self.rows if self.gives_phases else self.rows.without_zeta

    def found(self, has_center: bool) -> Found:
        if has_center not in self._found:
            rows = self.usable(has_center)
            target: Target = WITH_CENTER if has_center else WITHOUT_CENTER
            self._found[has_center] = search(rows, _LikeTheOthers(rows, self._at_first), target)
        return self._found[has_center]

    def has_clear_phases(self) -> bool:
        members = self.found(False).members
        doubts = (doubt for m in members for doubt in phase_doubts(m, len(members), RISK))
        return self.gives_phases and bool(members) and next(doubts, None) is None

    def _center_by_controls(self, controls: Rows) -> bool | None:
        """A control is a round for H = G, so its last entries are those that noise makes."""
        seen, noise = (share_and_error(r.from_pairs.total, r.total) for r in (self.rows, controls))
        excess = seen.share - noise.share - _EXCESS_OF_PHASES
        margin = FEW_COMPARISONS * math.hypot(seen.error, noise.error)
        return bool(excess < 0) if abs(excess) > margin else None

    def _have_no_phases(self, members: Found) -> bool:
        """Tell whether the rows with a last entry are all noise."""
        pairs = self.rows.from_pairs
        if not pairs.total or not members.members:
            return not pairs.total
        level = WITH_CENTER.missing_share * min(member.signal for member in members.members)
        found = pairs.signals(pairs.with_best_zeta(members.span))
        return bool(found.are_ruled_out(pairs.p, level, LOG_RISK).any())

    def center(self) -> bool | None:
        """Tell without f whether H contains the centre, if the rows show that."""
        if self.gives_phases and self._controls:
            if (by_controls := self._center_by_controls(self._controls)) is not None:
                return by_controls
        elif self.has_clear_phases() and not self.found(False).is_unexplained:
            return False
        members = self.found(True)
        if not coordinates.avoids_center(members.span, self.rows.p):
            return True
        return True if self.gives_phases and self._have_no_phases(members) else None


def decode_bare(
    rows: Rows,
    samples: Samples,
    gives_phases: bool,
    by_f: bool | None,
    controls: Rows | None = None,
) -> Verdict:
    """``controls`` are rows that would be 0 without noise. ``by_f`` is whether H contains the
    centre, if f was asked."""
    group = samples.group
    searching = _Search(rows, gives_phases, by_f, controls)
    center = searching.center() if by_f is None else by_f
    has_center = bool(center)
    found = searching.found(has_center)
    usable = searching.usable(has_center)
    doubts = [found.doubt] if found.doubt else []
    if rows.total < MIN_SHOTS:
        reason = f"{rows.total} rows are too few; at least {MIN_SHOTS} are needed"
        doubts = [Doubt(About.ANSWER, reason, MIN_SHOTS / max(1, rows.total))]
    elif not found.members and not searching.knows_the_noise:
        doubts = [LIKE_RANDOM_BITS]
    elif not found.members and center is None:
        doubts.append(_UNKNOWN_CENTER)
    evidence = Evidence(
        shots=samples.num_rounds,
        invalid_digits=0,
        inconsistent=0,
        rows=rows.total,
        agreeing=usable.agreeing(found.vectors).total,
        signal=float(min((member.signal for member in found.members), default=0)),
        log10_chance=float(max((m.log_chance for m in found.members), default=0)) / math.log(10),
        method=found.method,
    )
    span, _ = field.row_reduce(found.span, group.p)
    generators = light_generators(usable, span, rows.total)
    verdict = Verdict(samples, evidence, tuple(doubts), generators=generators, is_bare=True)
    if has_center:
        return replace(verdict, subgroup=Subgroup(group, span, None))
    if not len(span):
        return replace(verdict, subgroup=group.subgroup())
    if center is None or not searching.has_clear_phases():
        return replace(verdict, span=span)
    return replace(
        verdict, subgroup=group.subgroup(coordinates.from_linear(found.vectors, group.p))
    )
