"""From a round's outcomes to rows orthogonal to H."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.label_roots import roots
from .._algebra.subgroup import Subgroup
from .._base import checks
from .._base.errors import InputError
from .._field import Array
from .manifest import Outcomes


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What the rounds measured.

    ``labels`` has a line for each round and a column for each copy. Each of ``rows`` has 2n + 1
    entries: (a, b, 0) from label 0, or (w, u - v, α - 1) from a pair. Without noise it is
    orthogonal to (x, y, z - x·y/2) for all of H; for p = 2 its last entry is 0. ``row_rounds``
    gives the round that each row came from, and ``alphas`` its α, or 0 for label 0. Very many
    rows are kept in a narrower integer type than int64.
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


def empty_samples(group: WeylHeisenbergGroup, copies: int) -> Samples:
    labels, rows = (np.zeros((0, width), dtype=np.int64) for width in (copies, group.num_digits))
    small = rows.astype(field.storage(group.p, group.num_digits**2))
    return Samples(group, labels, small, rows[:, 0], rows[:, 0])


def join_samples(parts: Sequence[Samples]) -> Samples:
    starts = np.cumsum([0, *(part.num_rounds for part in parts[:-1])])
    return Samples(
        parts[0].group,
        np.concatenate([part.labels for part in parts]),
        np.concatenate([part.rows for part in parts]),
        np.concatenate(
            [part.row_rounds + start for part, start in zip(parts, starts, strict=True)]
        ),
        np.concatenate([part.alphas for part in parts]),
    )


def rows_per_round(p: int, copies: int) -> float:
    """The mean yield of a round: two copies where H avoids the centre, one where it contains it."""
    return 1.0 if copies == 1 else 2 / p + (1 - 1 / p) ** 2 * (1 if p == 2 else 1 / 2)


def pair_rows(
    p: int, labels: Array, outcomes: Outcomes, dropped: bool = False
) -> tuple[Array, Array, Array]:
    """Undo the relabelling: the circuit scaled by s(k) and s(-l), and α = -s(k)/s(-l).

    Return the rows, their rounds and their α. With ``dropped``, take the pairs in which -k/l is no
    square. Their rows hold only for the members of H that have y = 0.
    """
    (first, first_class), (second, second_class) = (
        roots(labels[:, 0], p),
        roots(-labels[:, 1] % p, p),
    )
    rounds = np.flatnonzero(labels.all(axis=1) & ((first_class != second_class) == dropped))
    unscale = -field.reciprocal(second[rounds], p) % p
    alphas = field.multiply(first[rounds], unscale, p)
    # With the phase that the sampling gate left out, l·w = s(-l)·col2 - row1/α - row2.
    w = field.negate(outcomes["row2"][rounds], p)
    for name, factor in (("col2", second[rounds]), ("row1", field.reciprocal(p - alphas, p))):
        w = field.add_product(w, outcomes[name][rounds], factor[:, None], p)
    w = field.multiply(w, field.reciprocal(labels[rounds, 1], p)[:, None], p)
    difference = field.multiply(outcomes["col1"][rounds], unscale[:, None], p)
    last = alphas - 1
    if dropped:
        # This is -k/(lα) - 1, which is α - 1 only if α² = -k/l.
        k, l = labels[rounds].T
        last = (-field.multiply(k, field.reciprocal(field.multiply(l, alphas, p), p), p) - 1) % p
    return coordinates.with_last(np.hstack([w, difference]), last), rounds, alphas


def read_samples(group: WeylHeisenbergGroup, outcomes: Outcomes) -> Samples:
    """Decode outcomes whose digits are all below p."""
    copies = (1, 2) if "k2" in outcomes else (1,)
    labels = np.hstack([outcomes[f"k{copy}"] for copy in copies], dtype=np.int64)
    parts = []
    for copy in copies:
        rounds = np.flatnonzero(labels[:, copy - 1] == 0)
        characters = np.hstack([outcomes[f"{part}{copy}"][rounds] for part in ("row", "col")])
        parts.append((coordinates.with_last(characters, 0), rounds, np.zeros_like(rounds)))
    if len(copies) == 2:
        parts.append(pair_rows(group.p, labels, outcomes))
    rows, rounds, alphas = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(rounds, kind="stable")
    return Samples(group, labels, rows[order], rounds[order], alphas[order])


def subgroup_from_rows(group: WeylHeisenbergGroup, rows: Any, *, signs: Any = None) -> Subgroup:
    """Return the largest subgroup that some noiseless rows allow. With enough rows, that is H.

    A row is (a, b) from label 0, or has 2n + 1 entries as in :class:`Samples`. Only a nonzero last
    entry can exclude the centre, and for p = 2 none does. There ``signs`` may give the z of each
    vector in the reduced echelon basis of S_H, as the abelian stage measures them.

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
