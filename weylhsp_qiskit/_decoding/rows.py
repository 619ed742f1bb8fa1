"""Weighted rows, and how well they agree with candidates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._field import Array
from .significance import ACROSS_CIRCUITS, ERROR_BAR, is_ruled_out, log_chance, share_and_error


@dataclass(frozen=True)
class Signals:
    """For each candidate: the rows that agree, the signal, and its standard error. ``spread`` is
    the error across a job's circuits, which also covers a bias that their pads left over."""

    hits: Array
    trials: Array
    signal: NDArray[np.float64]
    error: NDArray[np.float64]
    spread: NDArray[np.float64]

    @property
    def is_uneven(self) -> NDArray[np.bool_]:
        """Whether the circuits differ by more than their shots explain."""
        return self.spread > self.error

    @property
    def wavering(self) -> NDArray[np.float64]:
        """The signal that a bias may have left. Across the pads it changes sides, as no member's
        signal does."""
        return np.where(self.is_uneven, ACROSS_CIRCUITS * self.spread, 0)

    def mirrored(self, p: int) -> Signals:
        """Turn the signals below 0 over. A steady shift gives those to members."""
        hits = np.maximum(self.hits, np.minimum(2 * self.trials // p - self.hits, self.trials))
        return replace(self, hits=hits, signal=abs(self.signal))

    def log_chances(self, p: int, digits: int) -> NDArray[np.float64]:
        tallies = zip(self.hits.tolist(), self.trials.tolist(), strict=True)
        return np.array([log_chance(hits, trials, p, digits) for hits, trials in tallies])

    def are_ruled_out(self, p: int, levels: Any, log_risk: float) -> NDArray[np.bool_]:
        """Tell for each candidate whether it has too few hits for a signal of its level."""
        tallies = np.broadcast(self.hits, self.trials, levels)
        return np.array([is_ruled_out(hits, n, p, level, log_risk) for hits, n, level in tallies])


@dataclass(frozen=True)
class Rows:
    """Each row occurred ``weights`` times, in one of a job's ``circuits``. ``label_pairs`` is 0 for
    a row from label 0, and else numbers the labels that it came from."""

    p: int
    vectors: Array
    weights: Array
    circuits: Array
    label_pairs: Array

    @classmethod
    def of(cls, p: int, vectors: Array, weights: Array, circuits: Array | None = None) -> Rows:
        """Return rows whose labels play no part."""
        zeros = np.zeros_like(weights)
        return cls(p, vectors, weights, zeros if circuits is None else circuits, zeros)

    @property
    def total(self) -> int:
        return int(self.weights.sum())

    def where(self, chosen: Any) -> Rows:
        parts = self.vectors, self.weights, self.circuits, self.label_pairs
        return Rows(self.p, *(part[chosen] for part in parts))

    @property
    def from_label_zero(self) -> Rows:
        return self.where(self.label_pairs == 0)

    @property
    def from_pairs(self) -> Rows:
        return self.where(self.label_pairs != 0)

    @property
    def without_zeta(self) -> Rows:
        return replace(self, vectors=self.vectors[:, : self.vectors.shape[1] // 2 * 2])

    def compact(self) -> Rows:
        """Merge equal rows, where there are so few kinds that many are."""
        kinds = self.p ** min(self.vectors.shape[1], 64)
        if kinds > len(self.weights):
            return self
        tags = self.label_pairs * (self.circuits.max() + 1) + self.circuits
        keys = field.vector_index(self.vectors, self.p) + kinds * tags
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return replace(self.where(first), weights=np.bincount(which, self.weights).astype(np.int64))

    def _agreement(self, candidates: Array) -> NDArray[np.bool_]:
        width = self.vectors.shape[1]
        return np.asarray(field.matmul(candidates[:, :width], self.vectors.T, self.p) == 0)

    def agreeing(self, members: Array) -> Rows:
        return self.where(self._agreement(members).all(axis=0)) if len(members) else self

    def projected(self, basis: Array) -> Array:
        """Return the rows' products with each (x, y) of ``basis``, and then their ζ entry if
        any."""
        length = basis.shape[1]
        products = field.matmul(self.vectors[:, :length], basis.T, self.p)
        return np.hstack([products, self.vectors[:, length:]])

    def signals(self, candidates: Array) -> Signals:
        _, which = np.unique(self.circuits, return_inverse=True)
        sizes = np.bincount(which, self.weights)
        by_circuit = np.array(
            [np.bincount(which, self.weights * row) for row in self._agreement(candidates)]
        ).reshape(len(candidates), len(sizes))
        hits, scale = by_circuit.sum(axis=1).astype(np.int64), 1 - 1 / self.p
        share, error = share_and_error(hits, self.total)
        squares = ((by_circuit - share[:, None] * sizes) ** 2).sum(axis=1)
        spread = np.sqrt(squares * len(sizes) / max(1, len(sizes) - 1)) / max(1, self.total)
        signal = (share - 1 / self.p) / scale if self.total else share
        trials = np.full(len(hits), self.total)
        return Signals(hits, trials, signal, error / scale, np.maximum(error, spread) / scale)

    def votes(self, vectors: Array) -> list[tuple[int, int, int]]:
        """Return each (x, y)'s most frequent ζ, its votes, and the votes of the next."""
        voters, p = self.where(self.vectors[:, -1] != 0), self.p
        factors = field.negate(field.reciprocal(voters.vectors[:, -1], p), p)
        results = []
        for votes in field.multiply(field.matmul(vectors, voters.vectors[:, :-1].T, p), factors, p):
            values, which = np.unique(votes, return_inverse=True)
            counts = np.bincount(which, voters.weights)
            first, second = np.sort(np.append(counts, [0, 0]))[::-1][:2]
            winner = int(values[counts.argmax()]) if len(votes) else 0
            results.append((winner, int(first), int(second)))
        return results

    def with_best_zeta(self, vectors: Array) -> Array:
        """Give vectors (x, y) their best ζ, if the rows carry one."""
        if self.vectors.shape[1] == vectors.shape[1]:
            return vectors
        zetas = np.array([zeta for zeta, _, _ in self.votes(vectors)], dtype=np.int64)
        return coordinates.with_last(vectors, zetas)


@dataclass(frozen=True)
class Accepted:
    """A vector (x, y), with ζ if the rows carry one, and how it did on the ``rows`` left to it."""

    vector: Array
    rows: Rows
    signal: float
    floor: float
    log_chance: float


@dataclass(frozen=True)
class ErrorRows:
    """What the noise adds to a row. A candidate's signal on these, times ``purity``, is a floor
    for the signal that it would have as a member of H."""

    rows: Rows
    purity: float = 1.0

    def given(self, members: Sequence[Accepted]) -> ErrorRows:
        """Return the errors that are left in the rows that agree with some members."""
        return ErrorRows(self.rows.agreeing(np.array([m.vector for m in members])), self.purity)

    @property
    def cover_pairs(self) -> bool:
        return bool(self.rows.label_pairs.any())

    def floors(self, candidates: Array) -> NDArray[np.float64]:
        found = self.rows.signals(candidates)
        return self.purity * np.maximum(0, found.signal - ERROR_BAR * found.spread)


class Errors(Protocol):
    """Measured or simulated errors."""

    def given(self, members: Sequence[Accepted]) -> ErrorRows: ...
