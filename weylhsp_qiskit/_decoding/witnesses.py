"""Checking the phases of plain counts against shots that give no row.

Those shots say nothing of most elements. But a lone copy's column u has u·y = -ζ·s under a member
with x = 0, where s is its scale, and a dropped pair gives a row for the members with y = 0. Neither
takes more gates than a pair that votes, so they should fail no more often.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.label_roots import roots
from .._experiments.gates import SIGNS
from .._experiments.samples import pair_rows
from .._field import Array
from .reading import Measured
from .rows import Rows
from .significance import LOG_RISK, is_ruled_out


def _without(vectors: Array, half: slice, p: int) -> Array:
    """Return a basis of the combinations of ``vectors`` that are 0 in one half."""
    return field.matmul(field.null_space(np.ascontiguousarray(vectors[:, half].T), p), vectors, p)


def _witnesses(vectors: Array, seen: Measured) -> Iterator[tuple[str, Array, Rows]]:
    """Yield each kind of shot, the members that it speaks of, and its rows."""
    n, p = seen.manifest.group.n, seen.manifest.group.p
    if len(members := _without(vectors, slice(0, n), p)):
        for copy, sign in SIGNS.items():
            is_alone = (seen.labels[:, copy - 1] != 0) & ~seen.labels.all(axis=1)
            alone = seen.where(seen.kept & is_alone)
            scales, _ = roots(sign * alone.labels[:, copy - 1] % p, p)
            columns = alone.outcomes[f"col{copy}"]
            rows = coordinates.with_last(np.hstack([0 * columns, columns]), scales)
            yield (
                f"col{copy} in lone copies",
                members,
                Rows(p, rows, alone.weights, scales * 0, scales),
            )
    if len(members := _without(vectors, slice(n, 2 * n), p)):
        kept = seen.where(seen.kept)
        rows, shots, alphas = pair_rows(p, kept.labels, kept.outcomes, dropped=True)
        yield "the dropped pairs", members, Rows(p, rows, kept.weights[shots], 0 * shots, alphas)


def contradicted_phase(vectors: Array, seen: Measured) -> str:
    """``vectors`` are the members (x, y, ζ) that the rows of two copies gave."""
    for name, members, rows in _witnesses(vectors, seen):
        voters = seen.rows()
        levels = voters.where(voters.pairs != 0).signals(members).signal / 2
        risk = LOG_RISK - math.log(3 * len(members))
        for hits, level in zip(rows.signals(members).hits, levels, strict=True):
            if is_ruled_out(hits, rows.total, rows.p, level, risk):
                return (
                    f"the vote on a phase is contradicted by {name}, so a bit may be dead or "
                    f"swapped"
                )
    return ""
