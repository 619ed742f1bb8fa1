"""The figures behind a verdict."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    """What noisy counts showed.

    Of ``shots``, ``invalid_digits`` had a digit ≥ p and ``inconsistent`` more had a flag that
    disagreed with their labels; both kinds were dropped. ``signal`` estimates the share of the
    rest that was free of error. ``agreeing`` of the ``rows`` are orthogonal to all that was found.
    ``log10_chance`` bounds the probability that random bits would support its weakest part as
    well, over all candidates.
    """

    shots: int
    invalid_digits: int
    inconsistent: int
    rows: int
    agreeing: int
    signal: float
    log10_chance: float
    method: str

    def __str__(self) -> str:
        return (
            f"Evidence ({self.method}): {self.shots} shots, dropped {self.invalid_digits} with a "
            f"digit ≥ p and {self.inconsistent} inconsistent; {self.agreeing} of {self.rows} rows "
            f"agree; signal {self.signal:.2f}; chance from noise ≤ 10^{self.log10_chance:.0f}"
        )
