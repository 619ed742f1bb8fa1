"""What learning a state gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._algebra.display import describe
from .._base.printing import MAX_LINES, Block
from .result import Result


@dataclass(frozen=True, repr=False)
class StateResult(Result):
    """The outcome of :func:`learn`, or of :func:`recover` on its job.

    ``subgroup`` is the stabilizer group as a code, and ``stabilizers`` its generators. Each has its
    measured value in ``expectations``, and is within ``tolerance`` of fixing the state: its true
    expectation is that close to 1, at a risk of 0.2%. ``complete`` tells that no exact stabilizer
    is missing. ``copies`` counts all copies of the state, of which ``copies_to_find`` gave the
    group; the others checked the tolerance or read signs.
    """

    expectations: tuple[float, ...] = ()
    tolerance: float | None = None
    copies_to_find: int = 0

    @property
    def copies(self) -> int:
        """Every use of the circuit or of its inverse."""
        return self.quantum_queries

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints. With a subgroup, it is also a valid problem file."""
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
        footer = [usage, *[f"{self.evidence}."] * bool(self.evidence)]
        if self.subgroup is None:
            return Block(f"The stabilizers are undetermined: {self.reason}", (), [*notes, *footer])
        block, n = describe(self.subgroup), self.group.n
        width = max(map(len, block.lines), default=0)
        values = [f"  {value:.3f}" for value in self.expectations[:MAX_LINES]] + [""]
        lines = [
            (line.ljust(width) + value).rstrip()
            for line, value in zip(block.lines, values, strict=False)
        ]
        missing = "No exact stabilizer is missing" + f", at a risk of {self.risk or 0:.1%}" * bool(
            self.risk
        )
        status = f"Each expectation is within {self.tolerance:.2g} of 1. " * bool(lines)
        status += (
            f"{missing}."
            if self.complete
            else "Not shown to be complete, as nothing vouches for the span."
        )
        title = (
            f"{len(self.expectations)} stabilizers of a state on {n} qudits over "
            f"GF({self.group.p}), with their expectations"
        )
        return Block(title, lines, [*notes, status, *footer])
