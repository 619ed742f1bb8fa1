"""Step 5 of the paper: H is the null space of the rows. Every method ends here.

galois finds it for rows of up to 7 entries, which is n ≤ 3. Its time grows with the cube of the
size in Python, and beyond that it would be much of a solve's. There the blocked elimination of
``groups/field`` does the same. Both give the one reduced echelon basis.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import Subgroup, WeylHeisenbergGroup
from ..methods.samples import row_matrix

_WIDEST_FOR_GALOIS = 7
# Noisy counts give thousands of rows at once.
_MOST_ROWS_FOR_GALOIS = 32
# Narrowing a basis rewrites all of it, which is worth it only for about so many rows.
_LEAST_SETTLED = 32
# Rows count as noisy if right ones would look so with less than this chance.
_CHANCE_OF_A_FALSE_ALARM = 1e-7
# The test takes blocks of so many more rows than their rank, and at most so many blocks, entries
# and candidates. That keeps it about as quick as the null space itself.
_SPARE_ROWS = 3
_MOST_BLOCKS = 16
_MOST_ENTRIES_IN_BLOCKS = 2**16
_MOST_CANDIDATES = 4


def _kernel_by_galois(matrix: Array, p: int) -> tuple[Array, Array, Array]:
    """Return the pivots of the null space's basis, its other columns, and its entries in those."""
    with field.galois_field(p, matrix.size) as gf:
        basis = np.array(gf(matrix).null_space(), dtype=matrix.dtype)
    pivots = field.pivots_of(basis)
    others = field.complement(pivots, matrix.shape[1])
    return pivots, others, basis[:, others]


def _kernel_by_blocks(matrix: Array, p: int) -> tuple[Array, Array, Array]:
    """Return the same. Eliminating from the right leaves the basis in echelon form."""
    last = matrix.shape[1] - 1
    reduced, mirrored_pivots = field.row_reduce_quickly(np.ascontiguousarray(matrix[:, ::-1]), p)
    others = last - mirrored_pivots
    pivots = field.complement(others, last + 1)
    entries = reduced.take(last - pivots, axis=1).T.astype(matrix.dtype, copy=False)
    return pivots, others, field.negate(entries, p)


@dataclass(frozen=True, eq=False)
class _Basis:
    """A reduced echelon basis, with its ``entries`` in the columns that are no pivots."""

    p: int
    pivots: Array
    others: Array
    entries: Array

    @classmethod
    def whole(cls, p: int, width: int, dtype: Any) -> _Basis:
        return cls(p, np.arange(width), np.zeros(0, dtype=np.int64), np.zeros((width, 0), dtype))

    @cached_property
    def _multiplier(self) -> field.Multiplier:
        return field.multiplier(self.entries, self.p)

    def overlaps(self, rows: Array) -> Array:
        """Return the product of each row with each vector."""
        if not len(self.others):
            return rows
        rest = rows.take(self.others, axis=1)
        if len(rows) < _LEAST_SETTLED:
            on_others = self._multiplier(rest.T).T
        else:
            on_others = field.matmul(rest, self.entries.T, self.p)
        on_pivots = rows.take(self.pivots, axis=1)
        return field.add(on_pivots, on_others, self.p).astype(rows.dtype, copy=False)

    def narrowed(self, inner: _Basis, part: slice = slice(None)) -> _Basis:
        """Return a part of ``inner``, whose columns stand for these vectors, in their columns."""
        p, kept, lost, mixing = self.p, inner.pivots[part], inner.others, inner.entries[part]
        # Each new vector is one that is kept, plus a mixture of those that are lost.
        mixed = self.entries[kept]
        if len(lost) and mixed.size:
            mixed = field.add(mixed, field.matmul(mixing, self.entries[lost], p), p)
        others = np.concatenate([self.others, self.pivots[lost]])
        return _Basis(p, self.pivots[kept], others, np.hstack([mixed, mixing]))


class NullSpace:
    """The vectors that are orthogonal to every row so far.

    A batch of rows costs two products, and a null space of the batch's own height. The last few
    rows narrow only a ``_recent`` basis, whose columns stand for the vectors of the settled one.
    """

    def __init__(self, width: int, p: int) -> None:
        self._p = p
        self._width = width
        self._dtype = field.storage(p, width**2)
        self._settled = self._recent = _Basis.whole(p, width, self._dtype)

    @property
    def dimension(self) -> int:
        return len(self._recent.pivots)

    def add(self, rows: Array) -> None:
        p = self._p
        rows = rows.astype(self._dtype, copy=False)
        overlaps = self._recent.overlaps(self._settled.overlaps(rows))
        if not overlaps.any():
            return
        is_small = self._width <= _WIDEST_FOR_GALOIS and len(rows) <= _MOST_ROWS_FOR_GALOIS
        kernel = _kernel_by_galois if is_small else _kernel_by_blocks
        found = _Basis(p, *kernel(overlaps, p))
        self._recent = self._recent.narrowed(found) if len(self._recent.others) else found
        if len(self._recent.others) >= _LEAST_SETTLED:
            self._settled = self._settled.narrowed(self._recent)
            self._recent = _Basis.whole(p, self.dimension, self._dtype)

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        """Return the basis vectors ``start`` to ``stop``."""
        part = self._settled.narrowed(self._recent, slice(start, stop))
        # Gathering columns is several times faster than scattering them.
        sources = np.full(self._width, len(part.others))
        sources[part.others] = np.arange(len(part.others))
        zeros = np.zeros((len(part.pivots), 1), self._dtype)
        vectors = np.hstack([part.entries, zeros]).take(sources, axis=1)
        vectors[np.arange(len(part.pivots)), part.pivots] = 1
        return vectors


def null_space(matrix: Array, p: int) -> Array:
    """Return the reduced echelon basis of the vectors that are orthogonal to every row."""
    space = NullSpace(matrix.shape[1], p)
    space.add(matrix)
    return space.basis().astype(matrix.dtype, copy=False)


def _require_no_noise(matrix: Array, rank: int, p: int) -> None:
    """Refuse rows if a vector that one block of them allows fits most of the others, but not all.

    Right rows are uniform, so only one in p fits a vector that they rule out.
    """
    from scipy import special  # A solve need not wait for it.

    size = rank + _SPARE_ROWS
    count = min(_MOST_BLOCKS, len(matrix) // (2 * size), 1 + _MOST_ENTRIES_IN_BLOCKS // size**2)
    order = np.random.default_rng(0).permutation(len(matrix))
    for chosen in order[: count * size].reshape(count, size):
        block, others = matrix[chosen], np.delete(matrix, chosen, axis=0)
        if matrix.shape[1] % 2 and not block[:, -1].any():
            # Rows that end in 0 say nothing of the phases, and may be most of them.
            block, others = block[:, :-1], others[others[:, -1] == 0, :-1]
        candidates = field.kernel(block, p)
        misses = np.count_nonzero(field.matmul(others, candidates.T, p), axis=0)
        for wrong in np.sort(misses[misses > 0])[:_MOST_CANDIDATES].tolist():
            chance = special.bdtr(wrong, len(others), 1 - 1 / p)
            if 2 * wrong < len(others) * (1 - 1 / p) and chance < _CHANCE_OF_A_FALSE_ALARM:
                raise InputError(
                    f"rows must be free of noise, but {wrong} of {len(others)} contradict an "
                    "element that the rest agree on; decode_rows takes noisy rows"
                )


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
            few to leave a subgroup. Also if they are plainly noisy, so that a few contradict what
            all the others agree on. :func:`decode_rows` takes those.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> subgroup_from_rows(WeylHeisenbergGroup(3, 1), [[1, 1, 0], [2, 0, 1]]).generators
        (Element(x=(1), y=(2), z=2),)
    """
    matrix = row_matrix(group, rows)
    p = group.p
    length = 2 * group.n
    if signs is not None and p != 2:
        raise InputError(f"signs is for p = 2, since for p = {p} the rows give the phases")
    has_phases = p != 2 and matrix[:, length:].any()
    matrix = matrix if has_phases else matrix[:, :length]
    basis = null_space(matrix, p)
    _require_no_noise(matrix, matrix.shape[1] - len(basis), p)
    if not has_phases and signs is None:
        return Subgroup(group, basis, None)
    if not coordinates.avoids_center(basis[:, :length], p):
        raise InputError(f"{len(matrix)} rows are too few: what they allow is not yet a subgroup")
    if has_phases:
        return Subgroup(group, basis[:, :length], coordinates.from_linear(basis, p)[:, -1])
    phases = field.residues("signs", signs, 2)
    if phases.shape != (len(basis),):
        raise InputError(f"signs must have {len(basis)} entries, not {checks.brief(signs)}")
    return Subgroup(group, basis, phases)
