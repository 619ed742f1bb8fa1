"""What solving, learning or recovering gives."""

from __future__ import annotations

from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any

from .._algebra.display import describe
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base.printing import MAX_LINES, Block, short_digits
from .._decoding.verdict import Evidence
from .._experiments.samples import Samples
from .._io.codes.native import native_data
from .._oracles.oracle import Oracle, function_of, presented
from .._stabilizers.code import Code, lost_signs, stabilizer_strings


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of :func:`solve` or :func:`recover`.

    Attributes:
        group: The group G.
        subgroup: H, or None if the samples do not determine it.
        verified: Whether f(g) = f(e) was checked for every generator.
        quantum_queries: Every use of the oracle gate or of its inverse.
        classical_queries: Every evaluation of f.
        engine: What ran the circuits.
        samples: What they measured.
        reason: Why ``subgroup`` is None.
        span: The basis of S_H, where only the signs or phases are missing.
        evidence: The figures behind the answer, for counts that may be noisy.
        complete: Whether nothing of H is missing.
        risk: For a complete answer, 0 if it is certain, and else the risk of each test behind it.
            For "classical", it bounds the chance that something is missing.
        span_is_complete: Whether controls showed that nothing of S_H is missing from ``span``.
        notes: What else a reader should know.
        same_as_input: Whether a code was hidden, and is known to be this one.
        method: The method that :func:`solve` was given. It is None for other results.
    """

    group: WeylHeisenbergGroup
    subgroup: Subgroup | None
    verified: bool
    quantum_queries: int
    classical_queries: int
    engine: str
    samples: Samples
    reason: str = ""
    span: tuple[tuple[int, ...], ...] | None = None
    evidence: Evidence | None = None
    complete: bool = False
    risk: float | None = None
    span_is_complete: bool = False
    notes: tuple[str, ...] = ()
    same_as_input: bool = False
    _: KW_ONLY
    method: str | None = None

    @property
    def stabilizers(self) -> list[str] | None:
        """A code's generators as signed Pauli strings, of low weight where that is cheap."""
        return stabilizer_strings(self.subgroup) if isinstance(self.subgroup, Code) else None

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
        if self.evidence:
            data["evidence"] = asdict(self.evidence) | {
                "bit_errors": list(self.evidence.bit_errors)
            }
        return data

    def _status(self) -> str:
        """Say which of the two claims hold, and on what each rests."""
        verified = "Verified against f." if self.verified else "Not verified, as f was not given."
        if self.evidence is None and self.risk:
            return f"{verified} Complete at a risk of {self.risk:.0e}, as more would have collided."
        if self.evidence is None and self.method != "classical":
            return f"{verified} Complete, as the samples had no noise."
        if self.risk == 0:
            return f"{verified} Complete for certain, as f leaves no larger subgroup open."
        if self.complete:
            return (
                f"{verified} Complete at a risk of {self.risk:.1%}, as the job's controls "
                f"show that "
                "anything more would have been seen."
            )
        if self.evidence and self.evidence.controls:
            return f"{verified} Not shown to be complete, as nothing vouches for the span."
        mimicked = (
            "smaller subgroup" if self.verified else "smaller or larger subgroup, or other phases"
        )
        return (
            f"{verified} Not shown to be complete: a dead or dephased qubit can mimic a "
            f"{mimicked}, "
            "and only a job with controls rules that out."
        )

    def _block(self) -> Block:
        method = "" if self.method in (None, "two-copy") else f"method: {self.method}; "
        usage = (
            f"{self.quantum_queries} quantum and {self.classical_queries} classical queries; "
            f"{method}engine: {self.engine}."
        )
        evidence = [f"{self.evidence}."] if self.evidence else []
        notes = [f"Note: {note}." for note in self.notes]
        if self.subgroup is None:
            span = self.span or ()
            lines = [f"S_H: {short_digits(row)}" for row in span[:MAX_LINES]]
            return Block(f"H is undetermined: {self.reason}", lines, [*notes, usage, *evidence])
        block = describe(self.subgroup)
        if self.same_as_input:
            block = replace(block, title=f"{block.title}, the same group as the input")
        return replace(
            block, footer=[*block.footer, *notes, f"{self._status()} {usage}", *evidence]
        )

    def __repr__(self) -> str:
        return self._block().text()

    def _repr_html_(self) -> str:
        return self._block().html()


def for_oracle(result: Result, oracle: Oracle | None) -> Result:
    """Add what only the oracle knows: the form of its subgroup, and what was assumed of it."""
    if oracle is None:
        return result
    subgroup = result.subgroup and presented(oracle, result.subgroup)
    return replace(
        result,
        subgroup=subgroup,
        notes=(*result.notes, *function_of(oracle).assumptions()),
        same_as_input=isinstance(subgroup, Code) and result.verified and result.risk == 0,
    )


@dataclass(frozen=True, repr=False)
class StateResult(Result):
    """The outcome of :func:`learn`, or of :func:`recover` on its job.

    ``subgroup`` is the stabilizer group as a code, and ``stabilizers`` its generators.
    ``complete`` tells that no exact stabilizer is missing.

    Attributes:
        expectations: The measured value of each generator.
        tolerance: How close to 1 each true expectation is, at a risk of 0.2%.
        copies_to_find: The copies that gave the group. The others checked the tolerance, or read
            signs.
    """

    expectations: tuple[float, ...] = ()
    tolerance: float | None = None
    copies_to_find: int = 0

    @property
    def copies(self) -> int:
        """Every use of the circuit or of its inverse."""
        return self.quantum_queries

    def to_dict(self) -> dict[str, Any]:
        """Write the result as JSON data.

        Returns:
            What ``--json`` prints. With a subgroup, it is also a valid problem file.
        """
        return (
            {"stabilizers": None}
            | super().to_dict()
            | {
                "expectations": list(self.expectations),
                "tolerance": self.tolerance,
                "copies": self.copies,
                "copies_to_find": self.copies_to_find,
            }
        )

    def _block(self) -> Block:
        notes = [f"Note: {note}." for note in self.notes]
        usage = (
            f"{self.copies} copies, of which {self.copies_to_find} found the group; engine: "
            f"{self.engine}."
        )
        footer = [usage, f"{self.evidence}."] if self.evidence else [usage]
        if self.subgroup is None:
            return Block(f"The stabilizers are undetermined: {self.reason}", (), [*notes, *footer])
        block, n = describe(self.subgroup), self.group.n
        width = max(map(len, block.lines), default=0)
        values = [f"  {value:.3f}" for value in self.expectations[:MAX_LINES]] + [""]
        lines = [
            (line.ljust(width) + value).rstrip()
            for line, value in zip(block.lines, values, strict=False)
        ]
        status = "Not shown to be complete, as nothing vouches for the span."
        if self.complete:
            risk = f", at a risk of {self.risk:.1%}" if self.risk else ""
            status = f"No exact stabilizer is missing{risk}."
        if lines:
            status = f"Each expectation is within {self.tolerance:.2g} of 1. {status}"
        title = (
            f"{len(self.expectations)} stabilizers of a state on {n} qudits over "
            f"GF({self.group.p}), with their expectations"
        )
        return Block(title, lines, [*notes, status, *footer])
