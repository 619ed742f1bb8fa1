"""The figures behind a verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    """What noisy counts showed.

    Of ``shots``, ``invalid_digits`` had a digit ≥ p and ``inconsistent`` more had a flag that
    disagreed with their labels; both kinds were dropped. In the abelian stage, ``inconsistent``
    counts the shots with tau = 0 and chi ≠ 0. ``signal`` estimates the share of the rest that was
    free of error. ``agreeing`` of the ``rows`` are orthogonal to all that was found.
    ``log10_chance`` bounds the probability that random bits would support its weakest part as well,
    over all candidates. ``controls`` counts a job's control shots, which ``shots`` leaves out.
    ``bit_errors`` has each classical bit's error rate, as the controls measured it, or else as the
    dropped shots suggest.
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

    def __str__(self) -> str:
        return (
            f"Evidence ({self.method}): {self.shots} shots, of which {self.invalid_digits} had a "
            f"digit >= p and {self.inconsistent} were inconsistent; {self.rows} rows, of which "
            f"{self.rows - self.agreeing} contradict what was found; signal {self.signal:.2f}; "
            f"chance from random bits <= 10^{math.ceil(self.log10_chance)}"
        ) + (
            f"; {self.controls} control shots, with {min(self.bit_errors):.1%} to "
            f"{max(self.bit_errors):.1%} of a bit's values wrong"
            if self.controls
            else ""
        )
