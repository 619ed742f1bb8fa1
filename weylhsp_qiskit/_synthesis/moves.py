"""What a gate does to whole digits, written in six Clifford moves.

The stabilizer engine, the exact law, a trace and Cirq all follow these, and know no gate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _field as field
from .._field import Array

NO_DIGITS, FIRST, SECOND = np.zeros(0, dtype=np.int64), np.array([0]), np.array([1])


class Move(NamedTuple):
    """It acts on each digit a of ``digits``, with the digit b that has its place in ``others``.

    "fourier" applies F unless the factor c is 0. "scale" gives c·a, "shift" a + c, and "add"
    a + c·b. "clock" multiplies by ω^(c·a), and "phase" by ω^(c·a·b). No array repeats a digit.
    """

    kind: Literal["fourier", "scale", "shift", "add", "clock", "phase"]
    digits: Array
    #: A residue, a column with one for each digit, or a function of the values of ``labels``.
    factor: Any = 1
    others: Array = NO_DIGITS
    labels: tuple[int, ...] = ()

    @property
    def changed(self) -> Array:
        return NO_DIGITS if self.kind in ("clock", "phase") else self.digits

    @property
    def is_identity(self) -> bool:
        is_neutral = isinstance(self.factor, int) and self.factor == int(self.kind == "scale")
        return is_neutral or not len(self.digits)

    def factor_given(self, read: Callable[[int], Array]) -> Array:
        """``read`` gives a digit's value in each shot, or in each basis state."""
        return np.atleast_1d(self.factor(*map(read, self.labels)) if self.labels else self.factor)


def on_digits(moves: Sequence[Move], uses: Array) -> Iterator[Move]:
    """Place a gate's moves. ``uses`` has a line of digits for each time that it acts."""
    if len(uses) > 1 and not all(isinstance(move.factor, int) for move in moves):
        yield from (move for use in uses for move in on_digits(moves, use[None]))
        return
    for kind, digits, factor, others, labels in moves:
        read = tuple(int(uses[0, label]) for label in labels)
        yield Move(kind, uses[:, digits].ravel(), factor, uses[:, others].ravel(), read)


def _with_factor(move: Move, change: Callable[[Array], Array]) -> Move:
    if move.labels:
        return move._replace(factor=lambda *labels: change(move.factor(*labels)))
    factor = change(np.atleast_1d(move.factor))
    return move._replace(factor=int(factor[0]) if isinstance(move.factor, int) else factor)


def undone(moves: Sequence[Move], p: int) -> Iterator[Move]:
    for move in reversed(moves):
        if move.kind == "fourier":
            # F² negates, so F† is that and F.
            yield _with_factor(move._replace(kind="scale"), lambda c: np.where(c, p - 1, 1))
            yield move
        else:
            change = field.reciprocal if move.kind == "scale" else field.negate
            yield _with_factor(move, lambda c, change=change: change(c, p))  # type: ignore[misc]


def dividing(column: Array, label: int, p: int) -> Move:
    """Divide a column by its label, unless that is 0."""
    return Move("scale", column, lambda k: field.reciprocal(np.maximum(k, 1), p), labels=(label,))


def all_nonzero(*labels: Array) -> Array:
    return np.all(labels, axis=0).astype(np.int64)
