"""What the counts say: the best answer, the doubts about it, and the risk of each test.

A row is orthogonal to an element outside H with probability 1/p, and to one inside H with
1/p + signal·(1 - 1/p). Without noise the signal is 1.

A verdict can be wrong in four ways: an element that is no member, a wrong phase, a missing member,
and the centre. (A state has no centre, but may have a stabilizer taken to be below 1.) Each way is
a ``Claim`` with a p-value, and gets a quarter of the risk as its significance level. A user may
decode again whenever the shots have doubled, so the k-th time spends only 1/(k(k + 1)) of that
level. These shares add up to 1. A ``log_chance`` is the log of a p-value, or of a bound on one.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy import special

from ...base.printing import as_html, rounded_repr
from ...groups.field import Array
from ...groups.group import Subgroup
from ...methods.samples import Samples
from ...simulate.shots import MAX_SHOTS
from ...solver.member import Member

# The probability with which a job's verdict may be wrong, which the checks below enforce. It is
# also that with which any one check may mislead.
RISK = 0.002
LOG_RISK = math.log(RISK)
# Smaller, since a missing member is the one error that f cannot show.
LOG_RISK_OF_MISSING = math.log(1e-4)
# Fewer shots than this say too little about the noise to trust any estimate of it.
MIN_SHOTS = 20
# Just above where a float underflows.
SMALLEST_CHANCE = 1e-300

# What one T gate leaves of a stabilizer. A listed operator is shown to be above it.
LIKELY = math.sqrt(1 / 2)

# However many shots there are, a smaller gap between two signals may be a device's drift.
_LEAST_GAP = 0.01

# Multiples of a standard error, each with the probability of straying that far to one side.
# 2%. It only moves an estimate to its safe side, and never decides alone.
ERROR_BAR = 2
# 0.13%, which is within RISK for one comparison.
ONE_COMPARISON = 3
# 0.02%, which is within RISK for the worst of about ten, such as the bits of a small round.
FEW_COMPARISONS = 3.5
# 0.003%, which is within RISK for the worst of about sixty.
MANY_COMPARISONS = 4
# 0.01% by Student's law, for an error that is itself estimated from a job's twenty rounds.
ACROSS_CIRCUITS = 4.5

_Findings = TypeVar("_Findings")

_WAYS_TO_BE_WRONG = 4
# The shots of a session's first run. Any fewer count as the first look too.
_FIRST_LOOK = 1024
# With just the estimate, a new run would decide only half of the time.
_MARGIN = 1.5


def log_tail(hits: int, trials: int, rate: float) -> float:
    """Return the log of the probability of at least ``hits``, or a bound where it underflows."""
    if hits <= 0 or rate >= 1:
        return 0.0
    exact = special.betainc(hits, trials - hits + 1, rate)
    if exact > SMALLEST_CHANCE:
        return math.log(exact)
    share = hits / trials
    return -trials * float(special.rel_entr(share, rate) + special.rel_entr(1 - share, 1 - rate))


def signal(hits: int, trials: int, p: int) -> float:
    return max(0.0, (hits / trials - 1 / p) / (1 - 1 / p)) if trials else 0.0


def log_chance(hits: int, trials: int, p: int, digits: int) -> float:
    """Bound the probability that noise gives any vector of this many digits so many hits."""
    return min(0.0, log_tail(hits, trials, 1 / p) + digits * math.log(p))


def is_significant(hits: int, trials: int, p: int, digits: int) -> bool:
    return log_chance(hits, trials, p, digits) <= LOG_RISK


def least_significant_hits(trials: int, p: int, digits: int) -> int:
    return bisect_left(range(trials + 1), True, key=lambda h: is_significant(h, trials, p, digits))


def is_ruled_out(hits: int, trials: int, p: int, level: float, log_risk: float = LOG_RISK) -> bool:
    """Tell whether there are too few hits for a signal of ``level``."""
    return level > 0 and log_tail(trials - hits, trials, (1 - level) * (1 - 1 / p)) <= log_risk


class Rate(NamedTuple):
    share: Any
    error: Any


def share_and_error(hits: Any, trials: Any) -> Rate:
    """Return a frequency and its standard error. Two more hits and misses keep that above 0."""
    centred = (hits + 2) / (trials + 4)
    return Rate(hits / np.maximum(trials, 1), np.sqrt(centred * (1 - centred) / (trials + 1)))


def is_clear_winner(
    first: int, second: int, votes: int, p: int, comparisons: int, lead_risk: float = RISK
) -> bool:
    """Tell whether the most frequent of p values can be trusted, in one of several such votes.

    It must have more votes than a wrong value gets by chance. Real errors need not spread evenly
    over the wrong values, so it must also lead the next one in a sign test.
    """
    beats_chance = log_tail(first, votes, 1 / p) + math.log(comparisons * (p - 1)) <= LOG_RISK
    return beats_chance and log_tail(first, first + second, 0.5) <= math.log(lead_risk)


def growth_for(gap: float, error: float, errors_needed: float) -> float:
    """Return the factor by which the shots must grow for a gap to be so many standard errors.

    A gap that is hardly above 0 may yet be there, and is then taken at half of what it could be.
    """
    likely = max(gap, (gap + ERROR_BAR * error) / 2)
    return float((errors_needed * error / likely) ** 2) if likely > _LEAST_GAP else math.inf


def log_chance_of_gap(gap: Any, error: Any) -> float:
    """Return the log of the largest one-sided p-value of some gaps, if each is truly 0."""
    return float(np.max(special.log_ndtr(-np.asarray(gap) / error), initial=-math.inf))


def log_chance_of_lead(first: int, second: int, p: int, comparisons: int) -> float:
    """Bound the chance that a value leads as far although the right one is as likely."""
    return log_tail(first, first + second, 0.5) + math.log(comparisons * (p - 1))


class About(Enum):
    #: No answer can be given, whatever f says.
    ANSWER = auto()
    #: An element of the answer may not be in H. That is for f to settle.
    SOUNDNESS = auto()
    #: An element of H may be missing from the answer.
    COMPLETENESS = auto()
    #: No objection in itself, but the likely cause of any other doubt.
    CAUSE = auto()


class Doubt(NamedTuple):
    about: About
    reason: str
    #: The factor by which the shots would have to grow to settle it.
    growth: float = math.inf


Doubts: TypeAlias = Iterator[Doubt]


def run_checks(
    checks: Iterable[Callable[[_Findings], Doubts]], findings: _Findings
) -> tuple[Doubt, ...]:
    return tuple(doubt for check in checks for doubt in check(findings))


def dead_bit(description: str) -> Doubts:
    yield Doubt(About.CAUSE, description)
    yield Doubt(About.COMPLETENESS, "the answer cannot be trusted with that bit")


@dataclass(frozen=True, repr=False)
class Evidence:
    """What noisy counts showed. It prints as a paragraph, and Jupyter shows it as a table.

    Attributes:
        shots: The shots, other than those of a job's controls.
        invalid_digits: Those that were dropped for a digit ≥ p.
        inconsistent: Those others that were dropped for a flag that disagreed with their labels.
            In the abelian stage, the shots with tau = 0 and chi ≠ 0.
        rows: The rows that the rest gave.
        agreeing: The rows that are orthogonal to all that was found.
        signal: An estimate of the share of the rows that was free of error.
        log10_chance: A bound on the probability that random bits would support the weakest part of
            the answer as well, over all candidates.
        method: How the answer was sought: "fourier", "consensus" or "majority".
        controls: The shots of a job's controls.
        bit_errors: Each classical bit's error rate, as the controls measured it, or else as the
            dropped shots suggest. A bit that is random in every control gets the median.
        pair_signal: The members' least signal in the rows from pairs alone, which are the only
            ones that need U_α and U_CG. It is None if there are no such rows, or no members.
        pair_error: Its standard error, which in a job includes the spread across the circuits.
        lone_signal: The same in the rows from label 0, which each come from one copy.
        lone_error: Its standard error.
        two_copy_seen: Whether a job's pairs alone give every member a signal that is clearly above
            ``pair_bound``.
        two_copy_verdict: That in words, with the reason. It is empty unless the counts are of a
            round.
        pair_bound: The most signal that a member gets from columns that never met, if each is
            measured in a random basis. It is None if there are no members to test.
    """

    shots: int
    invalid_digits: int
    inconsistent: int
    rows: int
    agreeing: int
    signal: float
    log10_chance: float
    method: str
    controls: int = 0
    bit_errors: tuple[float, ...] = ()
    pair_signal: float | None = None
    pair_error: float | None = None
    lone_signal: float | None = None
    lone_error: float | None = None
    two_copy_seen: bool = False
    two_copy_verdict: str = ""
    pair_bound: float | None = None

    __repr__ = rounded_repr

    def __str__(self) -> str:
        text = (
            f"Evidence ({self.method}): {self.shots} shots, of which {self.invalid_digits} had a "
            f"digit >= p and {self.inconsistent} were inconsistent; {self.rows} rows, of which "
            f"{self.rows - self.agreeing} contradict what was found; signal {self.signal:.2f}; "
            f"chance from random bits <= 10^{math.ceil(self.log10_chance)}"
        )
        if self.controls:
            text += f"; {self.controls} control shots, with {self._rates()} of a bit's values wrong"
        figures = [f"{value} {where}" for where, value in self._signals().items()]
        # The result prints the whole verdict, with what it does not show.
        text += f". {self.two_copy_verdict.partition('. ')[0]}" if self.two_copy_verdict else ""
        text += f". The least signal is {', and '.join(figures)}" if figures else ""
        return f"{text}. The pairs' bound is {self.pair_bound:.2g}" if self.pair_bound else text

    def _repr_html_(self) -> str:
        rows = [
            ["Evidence", "Value"],
            ["Search", self.method],
            ["Shots", f"{self.shots:,}"],
            ["Dropped for a digit ≥ p", f"{self.invalid_digits:,}"],
            ["Dropped as inconsistent", f"{self.inconsistent:,}"],
            ["Rows", f"{self.rows:,}"],
            ["Rows against the answer", f"{self.rows - self.agreeing:,}"],
            ["Signal", f"{self.signal:.2f}"],
            ["Chance from random bits", f"≤ 10^{math.ceil(self.log10_chance)}"],
        ]
        if self.controls:
            rows += [["Control shots", f"{self.controls:,}"], ["Errors of a bit", self._rates()]]
        rows += [[f"Least signal {where}", value] for where, value in self._signals().items()]
        if self.pair_bound is not None:
            rows.append(["Bound for columns that never met", f"{self.pair_bound:.2g}"])
        if self.two_copy_verdict:
            rows.append(["Two-copy measurement", "seen" if self.two_copy_seen else "not seen"])
        return as_html(rows)

    def _rates(self) -> str:
        return f"{min(self.bit_errors):.1%} to {max(self.bit_errors):.1%}"

    def _signals(self) -> dict[str, str]:
        kinds = (
            ("in pairs", self.pair_signal, self.pair_error),
            ("in lone copies", self.lone_signal, self.lone_error),
        )
        return {where: f"{s:.2f} +/- {error:.2f}" for where, s, error in kinds if s is not None}


@dataclass(frozen=True, repr=False)
class StateMember(Member):
    """An operator that was measured on a state. Without a phase, its figures are magnitudes.

    Attributes:
        expectation: Its value in the state that the device prepared, corrected for readout.
        expectation_error: The standard error of that.
        ideal: An estimate of its value without the gates' noise, which may come out above 1.
        ideal_error: The standard error of that.
    """

    expectation: float
    expectation_error: float
    ideal: float
    ideal_error: float


class Generators(NamedTuple):
    """Low-weight generators (x, y) of the best answer, with 0 for the centre, and their signals."""

    vectors: Array
    signal: Any
    error: Any
    #: Whether that signal alone rules out chance and a bias.
    is_clear: Any
    #: The signal and the error of each in the rows from pairs, if there are any.
    in_pairs: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Verdict:
    """The best answer is ``subgroup``, or if the rows give no phases just ``span``, S_H's basis."""

    samples: Samples
    evidence: Evidence
    #: The most telling come first.
    doubts: tuple[Doubt, ...]
    subgroup: Subgroup | None = None
    span: Array | None = None
    #: Whether controls stand behind the claim that nothing is missing.
    is_controlled: bool = False
    #: Whether only its rows are known, and whether f has since refuted every larger subgroup.
    is_bare: bool = False
    is_exhausted: bool = False
    #: The best element that was left out, without its z if the rows give none.
    runner_up: Array | None = None
    #: Names another subgroup that fits plain counts as well. It becomes a doubt unless f decides.
    rival: Doubt | None = None
    notes: tuple[str, ...] = ()
    generators: Generators | None = None
    #: For a state: its stabilizers, the other operators, and a bound on 1 less the least member.
    members: tuple[StateMember, ...] = ()
    below_one: tuple[StateMember, ...] = ()
    undecided: tuple[StateMember, ...] = ()
    tolerance: float = 0.0

    def first(self, *about: About) -> Doubt | None:
        return next((doubt for doubt in self.doubts if doubt.about in about), None)

    def doubting(self, *doubts: Doubt) -> Verdict:
        return replace(self, doubts=(*doubts, *self.doubts))

    @property
    def objection(self) -> Doubt | None:
        return self.first(About.ANSWER, About.SOUNDNESS, About.COMPLETENESS)

    def standing_doubts(self, has_f: bool) -> list[Doubt]:
        """Return all that stand in the way of an answer. With f, soundness is left to it."""
        kinds = {About.ANSWER, About.COMPLETENESS, *([] if has_f else [About.SOUNDNESS])}
        return [doubt for doubt in self.doubts if doubt.about in kinds or doubt is self.objection]

    @property
    def reason(self) -> str:
        """Why there is no answer, with the likely cause. It is empty if there is an answer."""
        told = (self.first(About.CAUSE), self.objection) if self.objection else ()
        return "; ".join(doubt.reason for doubt in told if doubt)


class Claim(NamedTuple):
    about: About
    statement: str
    #: A bound on the probability of data that support it as well, if it is false.
    log_chance: float


def log_level(shots: int) -> float:
    """Return the log of the largest chance that one claim may have, in a job of so many shots."""
    look = 1 + max(0, math.ceil(math.log2(max(1, shots) / _FIRST_LOOK)))
    return math.log(RISK / _WAYS_TO_BE_WRONG / (look * (look + 1)))


def beyond_the_risk(claims: Iterable[Claim], shots: int) -> Doubts:
    level = log_level(shots)
    for claim in claims:
        if claim.log_chance > level:
            # The log of a chance falls in proportion to the shots.
            growth = level / min(claim.log_chance, -1)
            reason = f"{shots} shots do not show, at a risk of {RISK:.1%}, that {claim.statement}"
            yield Doubt(claim.about, reason, growth)


def shots_needed(doubts: Iterable[Doubt], shots: int) -> int | None:
    """Estimate the further shots that would settle all ``doubts``, if any number within the limit
    would."""
    growth = _MARGIN * max(doubt.growth for doubt in doubts)
    if shots * growth > MAX_SHOTS:
        return None
    further = shots * max(1, growth - 1)
    # Two digits are more than the estimate is good for.
    unit = 10 ** max(0, len(str(int(further))) - 2)
    return int(math.ceil(further / unit) * unit)
