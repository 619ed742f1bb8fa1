"""What the counts say: the best answer, the figures behind it, and the doubts about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias, TypeVar

from .._algebra.subgroup import Subgroup
from .._base.tables import as_html
from .._experiments.samples import Samples
from .._field import Array

Findings = TypeVar("Findings")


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
    checks: Iterable[Callable[[Findings], Doubts]], findings: Findings
) -> tuple[Doubt, ...]:
    return tuple(doubt for check in checks for doubt in check(findings))


def dead_bit(description: str) -> Doubts:
    yield Doubt(About.CAUSE, description)
    yield Doubt(About.COMPLETENESS, "the answer cannot be trusted with that bit")


@dataclass(frozen=True)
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
            dropped shots suggest.
        pair_signal: The members' least signal in the rows from pairs alone, which are the only
            ones that need U_α and U_CG. It is None if there are no such rows, or no members.
        pair_error: Its standard error, which in a job includes the spread across the circuits.
        lone_signal: The same in the rows from label 0, which each come from one copy.
        lone_error: Its standard error.
        two_copy_seen: Whether a job's pairs alone give every member a clear signal.
        two_copy_verdict: That in words, with the reason. It is empty unless the counts are of a
            round.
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

    def __str__(self) -> str:
        text = (
            f"Evidence ({self.method}): {self.shots} shots, of which {self.invalid_digits} had a "
            f"digit >= p and {self.inconsistent} were inconsistent; {self.rows} rows, of which "
            f"{self.rows - self.agreeing} contradict what was found; signal {self.signal:.2f}; "
            f"chance from random bits <= 10^{math.ceil(self.log10_chance)}"
        )
        if self.controls:
            text += f"; {self.controls} control shots, with {self._rates()} of a bit's values wrong"
        figures = [f"{value} in {name}" for name, value in self._signals().items()]
        text += f". {self.two_copy_verdict}" if self.two_copy_verdict else ""
        return f"{text}. The least signal is {', and '.join(figures)}" if figures else text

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
        rows += [[f"Least signal in {name}", value] for name, value in self._signals().items()]
        if self.two_copy_verdict:
            rows.append(["Two-copy measurement", "seen" if self.two_copy_seen else "not seen"])
        return as_html(rows)

    def _rates(self) -> str:
        return f"{min(self.bit_errors):.1%} to {max(self.bit_errors):.1%}"

    def _signals(self) -> dict[str, str]:
        kinds = (
            ("pairs", self.pair_signal, self.pair_error),
            ("lone copies", self.lone_signal, self.lone_error),
        )
        return {name: f"{s:.2f} +/- {error:.2f}" for name, s, error in kinds if s is not None}


@dataclass(frozen=True)
class Member:
    """A generator that a result has established, whether or not it determines all of H.

    Attributes:
        x: Its first n digits.
        y: Its next n digits.
        phase: Its z, or for a qubit state its sign bit. It is None where that is not established.
        pauli: For a code or a state, its Pauli string, which has a sign only if there is a phase.
        signal: 1 if all rows agree with it, and 0 if they agree only by chance.
        error: The standard error of ``signal``.
    """

    x: tuple[int, ...]
    y: tuple[int, ...]
    phase: int | None
    pauli: str | None
    signal: float
    error: float


@dataclass(frozen=True)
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


class Support(NamedTuple):
    """Light generators (x, y) of the best answer, with 0 for the centre, and their signals."""

    vectors: Array
    signal: Any
    error: Any
    #: Whether that signal alone rules out chance and a bias.
    is_clear: Any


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
    #: The best element that was left out, without its z if the rows give none.
    rival: Array | None = None
    notes: tuple[str, ...] = ()
    support: Support | None = None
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
