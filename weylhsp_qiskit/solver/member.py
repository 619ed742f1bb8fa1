"""One generator of H, as a result lists it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from ..base.printing import rounded_repr


@dataclass(frozen=True, repr=False)
class Member:
    """A generator that a result has established, whether or not it determines all of H.

    Attributes:
        x: Its first n digits.
        y: Its next n digits.
        phase: Its z, or for a qubit state its sign bit. It is None where that is not established.
        pauli: For a code or a state, its Pauli string, which has a sign only if there is a phase.
        signal: 1 if all rows agree with it, and 0 if they agree only by chance.
        error: The standard error of ``signal``.
        pair_signal: Its signal in the rows from pairs alone, or None if noisy counts had none.
        pair_error: The standard error of that.
    """

    x: tuple[int, ...]
    y: tuple[int, ...]
    phase: int | None
    pauli: str | None
    signal: float
    error: float
    _: KW_ONLY
    pair_signal: float | None = None
    pair_error: float | None = None

    __repr__ = rounded_repr
