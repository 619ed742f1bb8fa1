"""Plain shots that came as a string for each register, and so may have bit 0 at either end.

Qiskit has it on the right and Quantinuum on the left. Read from the wrong end, the shots of one
subgroup are often exactly those of another, so both readings are decoded and compared.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._decoding.measured import Measured
from .._engines.shots import Shots
from .._experiments.manifest import Manifest, experiment_of
from .._experiments.round import Round
from .._field import Array
from .._io.counts.orders import positions
from .result import Result

# A reading is no rival if it makes more than this share of the other's good shots invalid.
_MOST_INVALID = 1 / 4
_ASK = (
    "the shots fit one subgroup with bit 0 on the right of each register, and another with it on "
    "the left. Give bit_order (--bit-order): 'qiskit' for the right, or 'braket' for the left, as "
    "Quantinuum's register_bitstrings() has it"
)
_FROM_THE_LEFT = "the shots fit only with bit 0 on the left of each register, so they were read so"
_AS_STATED = "this rests on the bit order given, as the shots also fit with each register reversed"
_AGAINST_STATED = "the shots fit better with each register's bits in the other order"


def _answer(result: Result) -> object:
    return result.subgroup or result.span


def _equations(result: Result) -> Array:
    """Return a basis of what the rows must be orthogonal to, if a result is right."""
    if (subgroup := result.subgroup) is None:
        return np.array(result.span)
    p, generators = subgroup.group.p, subgroup.generator_matrix
    if p == 2 or subgroup.contains_center:
        return field.row_reduce_quickly(generators[:, :-1], p)[0]
    return field.row_reduce_quickly(coordinates.to_linear(generators, p), p)[0]


def _has_rival(result: Result, manifest: Manifest, shots: Shots, places: Array) -> bool:
    """Tell whether the shots that agree with a result leave as large a subgroup when reversed.

    The decoder may stop just short of that one, so its being undecided shows nothing.
    """
    measured = Measured.of(manifest, [shots]).thinned()
    good, p = measured.where(measured.kept), result.group.p
    if is_round := isinstance(experiment_of(manifest), Round):
        basis, samples = _equations(result), good.samples
        fails = field.matmul(samples.rows[:, : basis.shape[1]], basis.T, p).any(axis=1)
        good = good.where(~np.isin(np.arange(len(good.weights)), samples.row_rounds[fails]))
    other = good.with_bits(good.bits[:, places])
    if other.count(~other.kept) > _MOST_INVALID * other.count():
        return False
    if not is_round:
        return True
    rival = field.row_reduce_quickly(
        field.null_space(other.samples.rows[:, : basis.shape[1]], p), p
    )[0]
    return len(rival) >= len(basis) and not np.array_equal(rival, basis)


def from_either_end(
    as_read: Result,
    manifest: Manifest,
    shots: Shots,
    conclude: Callable[[list[Shots]], Result],
    is_stated: bool,
) -> Result:
    """``is_stated`` is whether the caller gave the order in which the shots were read."""
    places = positions(manifest, "joined-reversed")
    other = conclude([mirrored := shots.with_bits_from(places)])
    if _answer(other) == _answer(as_read):
        return as_read
    if _answer(as_read) is None:
        is_open = not other.verified and _has_rival(other, manifest, mirrored, places)
    else:
        is_open = _answer(other) is not None or _has_rival(as_read, manifest, shots, places)
    if not is_open and _answer(as_read) is not None:
        return as_read
    if is_stated:
        return replace(as_read, notes=(*as_read.notes, _AS_STATED if is_open else _AGAINST_STATED))
    if not is_open:
        return replace(other, notes=(_FROM_THE_LEFT, *other.notes))
    return replace(as_read, subgroup=None, span=None, members=(), reason=_ASK, shots_needed=None)
