"""Comparing the two copies of a plain round, which are alike unless they were paired."""

from __future__ import annotations

import numpy as np

from .. import _field as field
from .._algebra.group import digit_bits
from .._experiments.shots import bit_names
from .._field import Array
from .fourier import all_signals, highest, is_scorable
from .reading import Measured
from .rows import Rows
from .significance import ERRORS, LOG_RISK, log_chance, share_and_error

# The copies' qubits differ, so a bit may be 1 this much more often in one of them.
_MOST_GAP = 0.15


def unlike_its_twin(seen: Measured) -> str:
    """Name a bit that behaves differently in the two copies, which are alike unless paired."""
    if seen.manifest.copies == 1:
        return ""
    width, bits = seen.manifest.num_bits // 2, digit_bits(seen.manifest.group.p)
    zero, everywhere = seen.labels == 0, np.ones((len(seen.weights), 2), dtype=bool)
    data = np.arange(bits, width)
    for cases, places in (
        (everywhere, np.arange(bits)),
        (zero, data),
        (~zero & zero[:, ::-1], data),
    ):
        (first, first_error), (second, second_error) = (
            share_and_error(
                seen.count(cases[:, [copy]] & (seen.bits[:, copy * width + places] == 1)),
                seen.count(cases[:, copy]),
            )
            for copy in range(2)
        )
        gaps = abs(first - second) - ERRORS * np.hypot(first_error, second_error)
        if gaps[worst := int(gaps.argmax())] > _MOST_GAP:
            names = bit_names(seen.manifest)[places[worst] :: width]
            return (
                f"the bit {names[0]} or {names[1]} is dead: they are 1 in {first[worst]:.0%} and "
                f"{second[worst]:.0%} of like shots"
            )
    return ""


def _label_zero_rows(seen: Measured, copy: int) -> Rows:
    chosen = seen.kept & (seen.labels[:, copy - 1] == 0)
    vectors = np.hstack([seen.outcomes[f"{part}{copy}"][chosen] for part in ("row", "col")])
    zeros = np.zeros(len(vectors), dtype=np.int64)
    return Rows(seen.manifest.group.p, vectors, seen.weights[chosen], zeros, zeros)


def _best_supported(rows: Rows, basis: Array) -> Array:
    if is_scorable(rows.p, len(basis)):
        return highest(all_signals(rows, basis), basis, rows.p)[:1]
    some = rows.where(slice(None, None, max(1, len(rows.weights) // (2 * len(basis) + 40))))
    return field.matmul(field.null_space(some.projected(basis), rows.p)[:8], basis, rows.p)


def one_sided_element(seen: Measured, span: Array) -> str:
    """Tell whether one copy alone supports an element beyond ``span``. The other copy can cancel
    that in the sum, as when one of its bits is inverted."""
    p, length = seen.manifest.group.p, span.shape[1]
    _, pivots = field.row_reduce_quickly(span, p)
    basis = np.eye(length, dtype=np.int64)[field.complement(pivots, length)]
    if seen.manifest.copies == 1 or not len(basis):
        return ""
    rows = {copy: _label_zero_rows(seen, copy).compact().agreeing(span) for copy in (1, 2)}
    for copy, other in ((1, 2), (2, 1)):
        if not rows[copy].total or not rows[other].total:
            continue
        candidates = _best_supported(rows[copy], basis)
        own, twin = (rows[c].signals(candidates) for c in (copy, other))
        gaps = own.signal - twin.signal - ERRORS * np.hypot(own.error, twin.error)
        for hits in own.hits[gaps > 2 * _MOST_GAP]:
            if log_chance(hits, own.trials, p, len(basis)) <= LOG_RISK:
                return (
                    f"copy {copy} alone supports a further element, so the bits of one copy may "
                    f"be inverted, swapped or not reset"
                )
    return ""
