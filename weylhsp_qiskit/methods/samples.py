"""The rows that a method gave, and the labels that its rounds measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.printing import MAX_LINES, aligned, as_html, counted, short_digits
from ..groups import field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup

#: Stands for the label of a query whose z was not measured with it.
NO_LABEL = -1


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What the rounds measured. Print it to see the first rounds, with their labels and rows.

    Attributes:
        group: The group G.
        labels: A line for each round, with the label of each copy. In your own generator each
            query is a round. In any method of your own, a label is what a query's z was measured
            as, or -1 if its circuit left z unmeasured.
        rows: The equations for H, of 2n + 1 entries each: (a, b, 0) from label 0, or
            (w, u - v, α - 1) from a pair. Without noise, each is orthogonal to (x, y, z - x·y/2)
            for all of H. For p = 2 the last entry is 0. Very many rows are kept in a narrower
            integer type than int64.
        row_rounds: The round that each row came from.
        alphas: Each row's α, or 0 if it has none.

    In a group of class 2, each query is a round with m labels, and a row has N + m entries.
    """

    group: WeylHeisenbergGroup
    labels: Array
    rows: Array
    row_rounds: Array
    alphas: Array

    @property
    def num_rounds(self) -> int:
        """The rounds measured, whether or not they gave a row."""
        return len(self.labels)

    def of_rounds(self, sources: Array) -> Samples:
        """Return the samples of the rounds with these numbers, which may repeat.

        :meta private:
        """
        first = np.searchsorted(self.row_rounds, np.arange(self.num_rounds + 1))
        sizes = np.diff(first)[sources]
        rounds = np.repeat(np.arange(len(sources)), sizes)
        rows = np.repeat(first[sources] - np.cumsum(sizes) + sizes, sizes) + np.arange(len(rounds))
        return Samples(self.group, self.labels[sources], self.rows[rows], rounds, self.alphas[rows])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and all(
            np.array_equal(value, vars(other)[name]) for name, value in vars(self).items()
        )

    def __repr__(self) -> str:
        return f"<Samples: {len(self.rows)} rows from {self.num_rounds} rounds>"

    def _cells(self) -> list[list[str]]:
        cells = [["round", "labels", "row"]]
        ends = np.cumsum([*self.group.registers.values()])[:-1]
        for number, labels in enumerate(self.labels[:MAX_LINES].tolist()):
            rows = self.rows[self.row_rounds == number]
            texts = [" | ".join(map(short_digits, np.split(row, ends))) for row in rows]
            shown = " ".join(str(label) if label >= 0 else "?" for label in labels)
            cells += [[str(number), shown, text] for text in texts or ["none"]]
        return cells + [["..."] * 3] * (self.num_rounds > MAX_LINES)

    def __str__(self) -> str:
        title = f"{counted(len(self.rows), 'row')} from {counted(self.num_rounds, 'round')}"
        cells = self._cells()
        starts = aligned([line[:-1] for line in cells]).splitlines()
        lines = (f"{start}  {line[-1]}" for start, line in zip(starts, cells, strict=True))
        return "\n".join([title, *lines]) if self.num_rounds else title

    def _repr_html_(self) -> str:
        return f"<b>{str(self).splitlines()[0]}</b>{as_html(self._cells())}"


def empty_samples(group: WeylHeisenbergGroup, copies: int) -> Samples:
    labels, rows = (np.zeros((0, width), dtype=np.int64) for width in (copies, group.num_digits))
    small = rows.astype(field.storage(group.p, group.num_digits**2))
    return Samples(group, labels, small, rows[:, 0], rows[:, 0])


def join_samples(parts: Sequence[Samples]) -> Samples:
    starts = np.cumsum([0, *(part.num_rounds for part in parts[:-1])])
    arrays = [
        (part.labels, part.rows, part.row_rounds + start, part.alphas)
        for part, start in zip(parts, starts, strict=True)
    ]
    return Samples(parts[0].group, *map(np.concatenate, zip(*arrays, strict=True)))


def checked_row(name: str, given: Any, group: WeylHeisenbergGroup, length: int | None) -> Array:
    """Check a row of a user's method. ``length`` is that of its first row, if there has been
    one."""
    lengths = [length] if length else [group.num_digits, 2 * group.n]
    if checks.array(given).ndim != 1 or len(given) not in lengths:
        raise InputError(
            f"{name} must be a list of {' or '.join(map(str, lengths))} integers"
            f"{', as the first is' if length else ''}, not {checks.brief(given)}"
        )
    # A list that was unpacked from arrays needs no check of each entry.
    is_unpacked = isinstance(given, list) and set(map(type, given)) == {np.int64}
    return field.residues(name, np.array(given) if is_unpacked else given, group.p)


def row_matrix(group: WeylHeisenbergGroup, rows: Any) -> Array:
    """Check the arguments of a function that takes rows."""
    length = 2 * checks.instance("group", group, WeylHeisenbergGroup).n
    matrix = field.residues("rows", rows.rows if isinstance(rows, Samples) else rows, group.p)
    if matrix.ndim != 2 or matrix.shape[1] not in (length, length + 1):
        raise InputError(
            f"rows must have {length} or {length + 1} entries each, not shape {matrix.shape}"
        )
    return matrix
