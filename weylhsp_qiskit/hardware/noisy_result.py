"""The result of noisy counts, which also prints its evidence and what more shots would give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from ..base.printing import MAX_LINES, on_one_screen, short_digits
from ..groups.stabilizer_code import short_texts
from ..solver.member import Member
from ..solver.result import CERTAIN, Result
from .decoder.verdict import StateMember


def _name(member: Member, p: int) -> str:
    if isinstance(member, StateMember):
        phases = None if member.phase is None else np.array([member.phase])
        return short_texts(np.array([member.x + member.y]), phases, p)[0]
    phase = "?" if member.phase is None else member.phase
    return member.pauli or f"({short_digits(member.x)} | {short_digits(member.y)} | {phase})"


def _figures(member: Member) -> str:
    if not isinstance(member, StateMember):
        return f"signal {member.signal:.2f} +/- {member.error:.2f}"
    if not member.error:
        return f"{member.expectation:.3f}"
    ideal = f"{member.ideal:.2f} +/- {member.ideal_error:.2f} without gate noise"
    return f"{member.expectation:.3f} +/- {member.expectation_error:.3f}, or {ideal}"


def member_lines(members: Sequence[Member], p: int) -> list[str]:
    shown = members[:MAX_LINES]
    names = on_one_screen([_name(member, p) for member in shown], len(members))
    width = max(map(len, names[: len(shown)]), default=0)
    lines = [f"{name.ljust(width)}  {_figures(m)}" for name, m in zip(names, shown, strict=False)]
    return lines + names[len(shown) :]


def member_data(members: Sequence[Member]) -> list[dict[str, Any]]:
    return [vars(member) | {"x": list(member.x), "y": list(member.y)} for member in members]


@dataclass(frozen=True, repr=False)
class NoisyResult(Result):
    _WITHOUT_F: ClassVar[str] = "Without f, it is the subgroup of the oracle"

    @property
    def assumptions(self) -> str | None:
        """What a complete answer from a job assumes. Otherwise None."""
        if not (self.evidence and self.risk):
            return None
        assumed = "This assumes that the controls ran as written, on the same qubits"
        if self.verified:
            return f"{assumed}."
        return f"{assumed}. {self._WITHOUT_F} as the device ran it."

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        if self.requests:
            data["requests"] = [asdict(request) for request in self.requests]
        if self.evidence:
            data["members"] = member_data(self.members)
            data["shots_needed"] = self.shots_needed
            data["assumptions"] = self.assumptions
            data["evidence"] = asdict(self.evidence)
            data["evidence"]["bit_errors"] = list(self.evidence.bit_errors)
        return data

    def _status(self) -> str:
        if self.risk == 0:
            return CERTAIN
        if self.complete:
            return f"Complete at a risk of {self.risk:.1%}."
        if self.evidence and self.evidence.controls:
            return "Not shown to be complete, as no trusted controls stand behind it."
        return "Not shown to be complete, as a faulty qubit can mimic another subgroup."

    def _established(self) -> list[str]:
        lines = [f"  {line}" for line in member_lines(self.members, self.group.p)]
        return ["Established members:", *lines] if lines else []

    def _outlook(self) -> list[str]:
        if self.shots_needed:
            return [
                f"About {self.shots_needed:,} more shots are needed, if the noise allows an answer."
            ]
        if self.evidence is None or self.span is not None:
            return []
        # They may still show the two-copy measurement.
        has_pairs = self.evidence.pair_signal is not None
        return ["More shots will not determine H." if has_pairs else "More shots will not help."]

    def _grounds(self) -> list[str]:
        """Say what a job's answer assumes, and whether it needed the paper's two copies."""
        lines = [self.assumptions] if self.assumptions else []
        seen = self.evidence
        if seen and seen.controls and seen.two_copy_verdict:
            lines.append(f"{seen.two_copy_verdict}.")
            if seen.pair_signal is not None:
                lines[-1] += (
                    f" The pairs' signal is {seen.pair_signal:.2f} +/- {seen.pair_error:.2f}, and "
                    f"their bound is {seen.pair_bound:.2g}."
                )
        return [*lines, *map(str, self.requests)]


@dataclass(frozen=True, repr=False)
class BareResult(NoisyResult):
    """From a method that the decoder's checks do not know."""

    def _status(self) -> str:
        if self.complete:
            return CERTAIN
        return "Not shown to be complete, as only f can show that for such rows, in a small group."
