"""Counts that were mishandled: scaled, put in another bit order, or given another manifest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._base import checks
from .._experiments.manifest import Manifest
from .._experiments.round_outcomes import Round
from .._field import Array
from .._io.counts.keys import ORDERS, positions
from .controls import wrong_bits
from .measured import Measured, random_pass_rate
from .verdict import LOG_RISK, About, Doubt, Doubts, log_tail

# Dividing honest counts would throw shots away, so a common factor must be far beyond chance.
_LOG_COINCIDENCE = math.log(1e-9)
# A first guess at the factor is good enough to number the multiples up to this.
_SMALL_MULTIPLES = 8.5
# Fewer failures than this, in number or for each shot, are no sign of another order.
_FEWEST_FAILURES, _SHOTS_PER_FAILURE = 8, 50
# Another order is named if it has half of the failures, and adopted with a tenth.
_BETTER, _FAR_BETTER = 2, 10
# Orders within this factor of the best one cannot be told from it.
_AS_GOOD = 1.5
# Half of the bits must vary, each being 0 and 1 this often. Constant shots pass any round's checks.
_VARYING = 0.1
# Counts that fail this share of what random bits would fail make no sense as they are.
_SENSELESS = 0.8
# Shuffled bits must fail another round's checks a * failures + b times, or passing them is no feat.
_BY_CHANCE = (8, 20)
# The primes at which a round fits a device, and so at which counts get mixed up.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


def common_unit(counts: Array) -> float:
    """Return the factor by which counts were scaled, or 1 if they could be as measured."""
    if not len(counts) or counts.min() < 2:
        return 1.0
    # Probabilities that were multiplied out and rounded lie within 1 of a lattice.
    unit = float(counts[counts <= counts.min() + 1].mean())
    small = counts[counts <= _SMALL_MULTIPLES * unit]
    unit = float(small.sum() / np.rint(small / unit).sum())
    unit = float(counts.sum() / np.rint(counts / unit).sum())
    lattices = [(float(np.gcd.reduce(counts)), 1)]
    if (abs(counts - unit * np.rint(counts / unit)) < 1).all():
        lattices.append((unit, 2))
    for size, window in lattices:
        chances = np.minimum(1, window * (1 / size + 1 / np.sqrt(2 * np.pi * counts)))
        if np.log(chances)[1:].sum() < _LOG_COINCIDENCE:
            return size
    return 1.0


def _failures(measured: Measured) -> int:
    """Count the wrong bits of a job's controls, or the plain shots that are dropped."""
    return wrong_bits(measured) if measured.manifest.pads else int(measured.count(~measured.kept))


class BetterOrder(NamedTuple):
    description: str
    places: Array
    is_far_better: bool


def better_orders(measured: Measured) -> list[BetterOrder]:
    """Find the orders of the bits under which fewer of them fail."""
    given = _failures(measured)
    if given < max(_FEWEST_FAILURES, measured.count() // _SHOTS_PER_FAILURE):
        return []
    places = {name: positions(measured.manifest, name) for name in ORDERS}
    failed = {
        name: _failures(measured.with_bits(measured.bits[:, places[name]])) for name in ORDERS
    }
    most = min(given / _BETTER, _AS_GOOD * min(failed.values()))
    return [
        BetterOrder(
            f"{ORDERS[name].description} ('{name}')", places[name], _FAR_BETTER * count <= given
        )
        for name, count in failed.items()
        if count <= most and log_tail(given, given + count, 1 / 2) <= LOG_RISK
    ]


def _other_rounds(manifest: Manifest) -> Iterator[Manifest]:
    for p, copies in product(_SMALL_PRIMES, (1, 2)):
        digits, rest = divmod(manifest.num_bits - (copies - 1), copies * digit_bits(p))
        if not rest and digits % 2 and 3 <= digits <= 2 * checks.MAX_QUDITS:
            yield Manifest(WeylHeisenbergGroup(p, digits // 2), copies=copies)


def other_manifest(measured: Measured) -> Doubts:
    """Find another round whose checks the plain shots pass, although shuffled ones fail them."""
    ones = measured.count(measured.bits) / measured.count()
    pass_rate = random_pass_rate(measured.manifest)
    is_varying = (ones > _VARYING) & (ones < 1 - _VARYING)
    if not isinstance(measured.experiment, Round) or is_varying.mean() < 1 / 2:
        return
    given, (factor, margin) = _failures(measured), _BY_CHANCE
    is_senseless = given > _SENSELESS * (1 - pass_rate) * measured.count()
    shuffled = measured.with_bits(np.random.default_rng(0).permuted(measured.bits, axis=0))
    for other in _other_rounds(measured.manifest):
        # A round with weaker checks passes more of any noisy shots.
        if random_pass_rate(other) >= pass_rate and not is_senseless:
            continue
        failed, by_chance = (_failures(replace(m, manifest=other)) for m in (measured, shuffled))
        if by_chance > factor * failed + margin:
            copies = "1 copy" if other.copies == 1 else "2 copies"
            found = f"a round with p = {other.group.p}, n = {other.group.n} and {copies}"
            yield Doubt(
                About.CAUSE, f"the counts seem to belong to another manifest: they fit {found}"
            )
