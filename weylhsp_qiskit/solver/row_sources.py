"""Taking rows from a method: in batches of rounds if it can run those, and else one by one."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..groups import field
from ..groups.field import Array
from ..groups.group import Subgroup
from ..methods.batches import Batches
from ..methods.quantum import CircuitRun, OutOfQueries, Quantum
from ..methods.samples import Samples, checked_row
from ..methods.table import Method
from .null_space import NullSpace

# The most shots of a user's round that are run before anything is known of it.
_FIRST_BATCH = 64


class RowSource:
    """The rows so far, and the number of the round that gave each."""

    def __init__(self, method: Method, quantum: Quantum) -> None:
        self._method = method
        self._quantum = quantum
        self.rows: list[Array] = []
        self.row_rounds: list[int] = []
        #: A subgroup that a user's method has yielded, until it is checked.
        self.answer: Subgroup | None = None
        #: Whether no more rows can come, and whether that is because the method has returned.
        self.is_spent = self.has_ended = False
        self._rows_in_space = 0

    def take(self, wanted: int) -> None:
        """Add at least so many rows, unless an answer or the end of the rows comes first."""
        end = len(self.rows) + wanted
        try:
            while len(self.rows) < end and not self.is_spent and self.answer is None:
                self._add_rows(end - len(self.rows))
        except OutOfQueries:
            self.is_spent = True

    def _add_rows(self, wanted: int) -> None:
        raise NotImplementedError

    @property
    def has_long_rows(self) -> bool:
        return bool(self.rows) and len(self.rows[0]) == self._quantum.group.num_digits

    def _matrix(self, start: int, length: int) -> Array:
        """Return the rows from ``start`` on, with 0 after their first ``length`` entries."""
        group = self._quantum.group
        dtype = field.storage(group.p, group.num_digits**2)
        matrix = np.zeros((len(self.rows) - start, group.num_digits), dtype)
        length = min(length, 2 * group.n + (group.p > 2 and self.has_long_rows))
        for line, row in zip(matrix, self.rows[start:], strict=True):
            line[:length] = row[:length]
        return matrix

    def samples(self, length: int) -> Samples:
        method = self._method
        labels = np.array(self._quantum.labels, dtype=np.int64).reshape(-1, method.copies)
        rounds = np.array(self.row_rounds, dtype=np.int64)
        rows = self._matrix(0, length)
        alphas = np.zeros_like(rounds)
        if method.gives_phases and not method.own_rows:
            alphas += (rows[:, -1] + 1) * labels[rounds].all(axis=1)
        return Samples(self._quantum.group, labels, rows, rounds, alphas)

    @cached_property
    def _space(self) -> NullSpace:
        return NullSpace(self._quantum.group.num_digits, self._quantum.group.p)

    def left_by_rows(self) -> Array:
        self._space.add(self._matrix(self._rows_in_space, self._quantum.group.num_digits))
        self._rows_in_space = len(self.rows)
        return self._space.basis().astype(np.int64)

    @property
    def _rounds(self) -> int:
        return len(self._quantum.labels) // self._method.copies


class InBatches(RowSource):
    @cached_property
    def _batches(self) -> Batches:
        batches: Batches = self._method.round.batches(self._quantum)
        return batches

    def _rows_per_round(self) -> float:
        """A user's round is taken to go on as it has, and to start with a row for each copy."""
        if self._method.own_rows:
            return (len(self.rows) + self._method.copies) / (self._rounds + 1)
        return self._method.rows_per_round(self._quantum.group.p)

    def _add_rows(self, wanted: int) -> None:
        method = self._method
        first_round = self._rounds
        rate = self._rows_per_round() / method.eagerness
        batch = math.floor(max(1, wanted / rate, method.growth * self._quantum.rounds))
        if method.own_rows:
            # So the rate rests on as many rounds as it then asks for.
            batch = min(batch, max(_FIRST_BATCH, first_round))
        samples = self._batches.run(batch)
        self.rows += list(self._batches.rows_of(samples))
        self.row_rounds += (first_round + samples.row_rounds).tolist()


class Generated(RowSource):
    def __init__(self, method: Method, quantum: Quantum) -> None:
        super().__init__(method, quantum)
        # No query gives more than a whole basis, so this ends a method that makes none.
        self._most_without_queries = quantum.queries_left
        self._yielded = 0

    @cached_property
    def _generator(self) -> Iterator[Any]:
        name, rows = self._method.name, self._method.rows
        try:
            inspect.signature(rows).bind(self._quantum)
        except (TypeError, ValueError):
            raise InputError(f"method {name!r} must take one argument, which is quantum") from None
        try:
            generator = rows(self._quantum)
        except OutOfQueries:
            # It has spent the budget before a row was asked for, as a plain function would.
            generator = None
        if not isinstance(generator, Iterator):
            raise InputError(f"method {name!r} must be a generator, which yields each row")
        return generator

    def _add_rows(self, wanted: int) -> None:
        try:
            given = next(self._generator)
        except StopIteration:
            self.is_spent = self.has_ended = True
            return
        quantum = self._quantum
        if isinstance(given, Subgroup):
            self.answer = self._checked_answer(given)
        else:
            self.rows.append(self._checked(given) if self._method.own_rows else given)
            self.row_rounds.append(max(0, len(quantum.labels) - 1) // self._method.copies)
        self._yielded += 1
        most = self._most_without_queries + quantum.group.num_digits * quantum.queries
        self.is_spent = self._yielded > most

    def _checked_answer(self, given: Subgroup) -> Subgroup:
        if given.group != self._quantum.group:
            raise InputError(
                f"the answer of {self._method.name!r} must be a subgroup of "
                f"{self._quantum.group!r}, not of {given.group!r}"
            )
        return given

    def _checked(self, given: Any) -> Array:
        group = self._quantum.group
        name = f"row {len(self.rows) + 1} of {self._method.name!r}"
        row = checked_row(name, given, group, len(self.rows[0]) if self.rows else None)
        must_end_in_zero = self._method.has_center and group.p > 2 and not self._quantum.is_noisy
        if must_end_in_zero and row[2 * group.n :].any():
            raise InputError(f"{name} must end in 0, since H contains the centre, not in {row[-1]}")
        return row


def row_source(method: Method, quantum: Quantum, runs: list[CircuitRun] | None = None) -> RowSource:
    """Every circuit that runs is added to ``runs``."""
    source = InBatches(method, quantum) if method.is_static else Generated(method, quantum)
    quantum.serve(source.left_by_rows, runs)
    return source
