"""The rows that were measured, and the subgroup that they leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._base.printing import MAX_LINES, counted, short_digits
from .._base.tables import aligned, as_html
from .._field import Array


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What the rounds measured. Print it to see the first rounds, with their labels and rows.

    Attributes:
        group: The group G.
        labels: A line for each round, with the label of each copy. In your own method each query is
            a round. Its label is what its z was measured as, or -1 if ``prepare`` left z
            unmeasured.
        rows: The equations for H, of 2n + 1 entries each: (a, b, 0) from label 0, or
            (w, u - v, α - 1) from a pair. Without noise, each is orthogonal to (x, y, z - x·y/2)
            for all of H. For p = 2 the last entry is 0. Very many rows are kept in a narrower
            integer type than int64.
        row_rounds: The round that each row came from.
        alphas: Each row's α, or 0 if it has none.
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and all(
            np.array_equal(value, vars(other)[name]) for name, value in vars(self).items()
        )

    def __repr__(self) -> str:
        return f"<Samples: {len(self.rows)} rows from {self.num_rounds} rounds>"

    def _cells(self) -> list[list[str]]:
        cells, n = [["round", "labels", "row"]], self.group.n
        for number, labels in enumerate(self.labels[:MAX_LINES].tolist()):
            rows = self.rows[self.row_rounds == number]
            texts = [" | ".join(map(short_digits, np.split(row, [n, 2 * n]))) for row in rows]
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


def subgroup_from_rows(group: WeylHeisenbergGroup, rows: Any, *, signs: Any = None) -> Subgroup:
    """Find the largest subgroup that some noiseless rows allow. With enough rows, that is H.

    Only a row with a nonzero last entry can exclude the centre, and for p = 2 none has one.

    Args:
        group: The group G.
        rows: A :class:`Samples`, or a matrix whose rows are (a, b) from label 0 or have 2n + 1
            entries, as there.
        signs: For p = 2, the z of each vector in the reduced echelon basis of S_H, as the abelian
            stage measures them.

    Returns:
        The subgroup.

    Raises:
        InputError: If a shape is wrong, if ``signs`` is given for odd p, or if the rows are too
            few to leave a subgroup.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> subgroup_from_rows(WeylHeisenbergGroup(3, 1), [[1, 1, 0], [2, 0, 1]]).generators
        (Element(x=(1), y=(2), z=2),)
    """
    p, length = checks.instance("group", group, WeylHeisenbergGroup).p, 2 * group.n
    matrix = field.residues("rows", rows.rows if isinstance(rows, Samples) else rows, p)
    if matrix.ndim != 2 or matrix.shape[1] not in (length, length + 1):
        raise InputError(
            f"rows must have {length} or {length + 1} entries each, not shape {matrix.shape}"
        )
    if signs is not None and p != 2:
        raise InputError(f"signs is for p = 2, since for p = {p} the rows give the phases")
    has_phases = p != 2 and matrix[:, length:].any()
    basis = field.null_space(matrix if has_phases else matrix[:, :length], p)
    if not has_phases and signs is None:
        return Subgroup(group, basis, None)
    if not coordinates.avoids_center(basis[:, :length], p):
        raise InputError(f"{len(matrix)} rows are too few: what they allow is not yet a subgroup")
    if has_phases:
        return Subgroup(group, basis[:, :length], coordinates.from_linear(basis, p)[:, -1])
    if (phases := field.residues("signs", signs, 2)).shape != (len(basis),):
        raise InputError(f"signs must have {len(basis)} entries, not {checks.brief(signs)}")
    return Subgroup(group, basis, phases)
