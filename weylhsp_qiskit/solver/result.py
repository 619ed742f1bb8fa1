"""What solving, learning or recovering gives, and how it prints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import entry
from ..base.errors import InputError
from ..base.printing import MAX_LINES, Block, short_digits
from ..groups.group import ExtraspecialGroup, Subgroup, describe, from_host, lifted, lowered
from ..groups.native_json import native_data
from ..groups.stabilizer_code import (
    Code,
    light_checks,
    lost_signs,
    pauli_texts,
    stabilizer_strings,
)
from ..methods.samples import Samples
from ..methods.table import CLASS2, DEFAULT, METHODS
from ..oracles.oracle import Oracle
from .member import Member

if TYPE_CHECKING:
    from qiskit.quantum_info import Pauli


CERTAIN = "Complete for certain, as f leaves no larger subgroup open."


class ExactMembers(Sequence[Member]):
    """A noiseless answer may have thousands of wide generators, so each is made when it is read."""

    def __init__(self, subgroup: Subgroup, oracle: Oracle) -> None:
        self._subgroup = subgroup
        self._oracle = oracle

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
    if not any(member.x + member.y) or not isinstance(code := oracle.presented(alone), Code):
        return member
    rows, phases = light_checks(code)
    if code.group.p > 2:
        # The subgroup has chosen a power of the member as its generator.
        rows = np.array([member.x + member.y])
        phases = np.array([member.phase or 0])
    is_signed = member.phase is not None and not has_center
    return replace(member, pauli=pauli_texts(rows, phases if is_signed else None, code.group.p)[0])


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of :func:`solve` or :func:`recover`.

    Attributes:
        group: The group G. For a :class:`Class2Group`, ``subgroup`` is a :class:`Class2Subgroup`,
            and there are no ``members``.
        subgroup: H, or None if the samples do not determine it.
        verified: Whether f(g) = f(e) was checked for every generator.
        quantum_queries: Every use of the oracle gate or of its inverse.
        classical_queries: Every evaluation of f.
        engine: What ran the circuits: "aer", "stabilizer", "exact law", "near-clifford", a
            backend's name, "all-to-all", "target" or "noise model". It is "counts" for counts from
            elsewhere, and "none" for the classical search.
        samples: What they measured. For a group of kind "-", these and ``span`` are in the
            Weyl-Heisenberg group that the circuits work in.
        reason: Why ``subgroup`` is None.
        span: The basis of S_H, where only the signs or phases are missing.
        evidence: The figures behind the answer, for counts that may be noisy. Print it to see them.
        complete: Whether nothing of H is missing.
        risk: For a complete answer, a bound on the probability that a run gives one which is wrong
            in any way, if the ``assumptions`` hold. It is 0 if the answer is certain.
        span_is_complete: Whether controls showed that nothing of S_H is missing from ``span``.
        notes: What else a reader should know.
        same_as_input: Whether a code was hidden, and is known to be this one, with its signs.
        method: The method that :func:`solve` was given, by name. It is None for other results.
        members: The generators that are established, each a :class:`Member` with its signal and
            error. An undetermined result may have some. They are elements of ``group``.
        shots_needed: For an undetermined result from noisy counts, an estimate of the further shots
            that would decide, over all circuits. It is None where more would not help.
        requests: After a rehearsal, a :class:`Request` for each job to ask a provider for. There is
            none where the rehearsal is far from an answer.
    """

    group: ExtraspecialGroup
    subgroup: Subgroup | None
    verified: bool
    quantum_queries: int
    classical_queries: int
    engine: str
    samples: Samples
    reason: str = ""
    span: tuple[tuple[int, ...], ...] | None = None
    evidence: entry.Evidence | None = None
    complete: bool = False
    risk: float | None = None
    span_is_complete: bool = False
    notes: tuple[str, ...] = ()
    same_as_input: bool = False
    _: KW_ONLY
    method: str | None = None
    members: Sequence[Member] = field(default=(), compare=False)
    shots_needed: int | None = None
    requests: tuple[entry.Request, ...] = ()

    @property
    def assumptions(self) -> str | None:
        """What a complete answer from a job assumes. Otherwise None."""
        return None

    @property
    def stabilizers(self) -> list[str] | None:
        """A code's generators as signed Pauli strings, of low weight where that is cheap.

        The first qudit is on the left. Qiskit's labels run the other way, so use ``paulis`` there.
        """
        return stabilizer_strings(self.subgroup) if isinstance(self.subgroup, Code) else None

    @property
    def paulis(self) -> list[Pauli] | None:
        """A qubit code's ``stabilizers`` as Qiskit's operators. Otherwise it is None."""
        from qiskit.quantum_info import Pauli

        if self.group.p != 2 or (strings := self.stabilizers) is None:
            return None
        return [Pauli(text.strip("IXYZ") + text.lstrip("+-")[::-1]) for text in strings]

    def to_dict(self) -> dict[str, Any]:
        """Write the result as JSON data.

        Returns:
            What ``--json`` prints. With a subgroup, it is also a valid problem file.
        """
        data = native_data((self.subgroup or self).group, self.subgroup) | {
            "status": "undetermined" if self.subgroup is None else "determined",
            "verified": self.verified,
            "complete": self.complete,
            "risk": self.risk,
            "quantum_queries": self.quantum_queries,
            "classical_queries": self.classical_queries,
            "engine": self.engine,
        }
        if self.method:
            data["method"] = self.method
        if self.subgroup is None:
            data["reason"] = self.reason
        elif isinstance(self.subgroup, Code):
            data["stabilizers"] = self.stabilizers
            data["up_to_signs"] = lost_signs(self.subgroup)
            data["same_as_input"] = self.same_as_input
        if self.span is not None:
            data["span"] = [list(row) for row in self.span]
            data["span_is_complete"] = self.span_is_complete
        if self.notes:
            data["notes"] = list(self.notes)
        return data

    def _status(self) -> str:
        """Say on what the claim to be complete rests."""
        if self.risk:
            return f"Complete at a risk of {self.risk:.0e}, as more would have collided."
        method = (METHODS | {CLASS2.name: CLASS2}).get(self.method or "")
        if self.method and method is None:
            return "Complete, as a built-in method finds the same subgroup."
        if method and method.is_quantum:
            return "Complete, as the samples had no noise."
        return CERTAIN

    def _outlook(self) -> list[str]:
        return []

    def _grounds(self) -> list[str]:
        return []

    def _established(self) -> list[str]:
        return []

    def _block(self) -> Block:
        method = "" if self.method in (None, DEFAULT.name) else f"method: {self.method}; "
        usage = (
            f"{self.quantum_queries} quantum and {self.classical_queries} classical queries; "
            f"{method}engine: {self.engine}."
        )
        notes = [f"Note: {note}." for note in dict.fromkeys(self.notes)]
        if self.subgroup is None:
            span = self.span or ()
            shown = lowered(self.group, np.array(span[:MAX_LINES])).tolist() if span else []
            lines = [f"S_H: {short_digits(row)}" for row in shown]
            footer = [*notes, " ".join([*self._outlook(), usage]), *self._grounds()]
            return Block(f"H is undetermined: {self.reason}", lines or self._established(), footer)
        block = describe(self.subgroup)
        if self.same_as_input:
            block = replace(block, title=f"{block.title}, the same group as the input")
        verified = "Verified against f." if self.verified else "Not verified, as f was not given."
        claims = f"{verified} {self._status()} {usage}"
        return replace(block, footer=[*block.footer, *notes, claims, *self._grounds()])

    def __repr__(self) -> str:
        return self._block().text()

    def _repr_html_(self) -> str:
        return self._block().html()


def in_group(result: Result, group: ExtraspecialGroup) -> Result:
    """Take a result from the host of a group into that group."""
    if result.group == group:
        return result
    subgroup = result.subgroup and from_host(group, result.subgroup)
    members = []
    if result.subgroup and not subgroup:
        stray = f"a subgroup of {result.group!r} that stands for none of {group!r}"
        if result.verified:
            raise InputError(f"f hides no subgroup: its circuit hides {stray}")
        reason = f"the counts point to {stray}"
        return replace(
            result, group=group, subgroup=None, reason=reason, members=(), complete=False, risk=None
        )
    for member in result.members:
        row = np.array([member.x + member.y])
        if np.array_equal(lifted(group, own := lowered(group, row)), row):
            x, y = own.reshape(2, -1).tolist()
            members.append(replace(member, x=tuple(x), y=tuple(y)))
    return replace(result, group=group, subgroup=subgroup, members=tuple(members))


def for_oracle(result: Result, oracle: Oracle) -> Result:
    """Add what only the oracle knows: the form of its subgroup, and what was assumed of it."""
    result = in_group(result, oracle.group)
    if result.subgroup:
        oracle.require_promise(result.subgroup)
    subgroup = result.subgroup and oracle.presented(result.subgroup)
    is_signed_code = isinstance(subgroup, Code) and not lost_signs(subgroup)
    has_center = any(not any(member.x + member.y) for member in result.members)
    members: Sequence[Member] = tuple(named(m, oracle, has_center) for m in result.members)
    if isinstance(result.subgroup, Subgroup) and result.evidence is None:
        members = ExactMembers(result.subgroup, oracle)
    return replace(
        result,
        subgroup=subgroup,
        members=members,
        notes=(*result.notes, *oracle.function.assumptions()),
        same_as_input=is_signed_code and result.verified and result.risk == 0,
    )
