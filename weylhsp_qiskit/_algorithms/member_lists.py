"""A result's members: those of a noiseless answer, and how any are named and printed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._algebra.subgroup import Subgroup
from .._base.printing import MAX_LINES, on_one_screen, short_digits
from .._decoding.verdict import Member, StateMember
from .._oracles.oracle import Oracle, presented
from .._stabilizers.code import Code, light_checks
from .._stabilizers.spelling import pauli_texts, short_texts


class ExactMembers(Sequence[Member]):
    """A noiseless answer may have thousands of wide generators, so each is made when it is read."""

    def __init__(self, subgroup: Subgroup, oracle: Oracle) -> None:
        self._subgroup, self._oracle = subgroup, oracle

    def __len__(self) -> int:
        return self._subgroup.dimension

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[i] for i in range(len(self))[index])
        *vector, z = self._subgroup.generator_matrix[index].tolist()
        n = self._subgroup.group.n
        member = Member(tuple(vector[:n]), tuple(vector[n:]), z, None, 1.0, 0.0)
        return named(member, self._oracle, self._subgroup.contains_center)

    def __repr__(self) -> str:
        return repr(self[:])


def named(member: Member, oracle: Oracle, has_center: bool) -> Member:
    """Give a code's member its Pauli string. Beside the centre, it has either sign."""
    alone = oracle.group.subgroup([[*member.x, *member.y, member.phase or 0]])
    if not any(member.x + member.y) or not isinstance(code := presented(oracle, alone), Code):
        return member
    rows, phases = light_checks(code)
    if code.group.p > 2:
        # The subgroup has chosen a power of the member as its generator.
        rows, phases = np.array([member.x + member.y]), np.array([member.phase or 0])
    is_signed = member.phase is not None and not has_center
    return replace(member, pauli=pauli_texts(rows, phases if is_signed else None, code.group.p)[0])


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
