"""Tests whether counts were mishandled on their way from the device.

The data are the counts and their manifest, which says what each bit means. No knowledge of H is
used. There are three tests:

- Scaled counts, such as probabilities times 10⁶, claim more shots than were taken. They show as a
  common factor, which ``common_factor`` returns.
- Bits in another order make shots fail that cannot fail without noise: a control has a wrong bit, a
  digit is p or more, or the flag disagrees with the labels. ``better_orders`` returns the known
  orders under which far fewer fail.
- Counts of another experiment fail in the same way. ``other_manifest`` names a round with the same
  number of bits that they fit.

``decode.py`` acts on the results. It divides scaled counts, and adopts another order if that is
safe. Another manifest is only named, as the likely cause of an undetermined answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...base import checks
from ...groups.field import Array
from ...groups.group import WeylHeisenbergGroup, digit_bits
from ...interop.results.keys import ORDERS, positions
from ...methods.outcomes.round_outcomes import LabelledRound
from ..manifest import Manifest
from .controls import wrong_bits
from .measured import Measured, random_pass_rate
from .verdict import LOG_RISK, About, Doubt, Doubts, log_tail

# Dividing real counts would throw shots away, so the p-value of a common factor must be below this.
_LOG_COINCIDENCE = math.log(1e-9)
# The first estimate of the factor is rough, so it is refined on the counts that round to at most
# eight times it.
_SMALL_MULTIPLES = 8.5
# Other orders are tried only if there are at least 8 failures, and at least one in 50 shots.
_FEWEST_FAILURES = 8
_SHOTS_PER_FAILURE = 50
# Another order is named if it halves the failures, and may be adopted if it leaves a tenth.
_BETTER = 2
_FAR_BETTER = 10
# Orders within this factor of the best one cannot be told from it.
_AS_GOOD = 1.5
# A bit varies if it takes each value at least this often. Half of the bits must vary, since shots
# that are all 0 would fit any round.
_VARYING = 0.1
# Counts do not fit their own manifest at all if they fail at least 80% as often as random bits
# would.
_AS_BAD_AS_RANDOM = 0.8
# A permutation baseline. Counts fit another round only if shuffling each bit across the shots gives
# more than 8 times the failures, plus 20. Otherwise the bits' frequencies alone explain the fit.
_BY_CHANCE = (8, 20)
# The primes that are tried. Rounds at larger ones are too large for today's devices.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


def common_factor(counts: Array) -> float:
    """Return the factor by which counts were scaled, or 1 if they could be as measured."""
    if not len(counts) or counts.min() < 2:
        return 1.0
    # Scaled and rounded probabilities lie within 1 of the multiples of some factor. Estimate it
    # from the smallest counts, and refine it on ever larger ones.
    unit = float(counts[counts <= counts.min() + 1].mean())
    small = counts[counts <= _SMALL_MULTIPLES * unit]
    unit = float(small.sum() / np.rint(small / unit).sum())
    unit = float(counts.sum() / np.rint(counts / unit).sum())
    # Each entry is a factor and a tolerance: a rounded multiple may be either of 2 integers.
    factors = [(float(np.gcd.reduce(counts)), 1)]
    if (abs(counts - unit * np.rint(counts / unit)) < 1).all():
        factors.append((unit, 2))
    for factor, tolerance in factors:
        # A real count c is a multiple with a chance of about 1/factor. A narrow law may favour one
        # multiple, by at most its peak, which is 1/√(2πc) for Poisson's. The first count is left
        # out, since some factor always fits one.
        chances = np.minimum(1, tolerance * (1 / factor + 1 / np.sqrt(2 * np.pi * counts)))
        if np.log(chances)[1:].sum() < _LOG_COINCIDENCE:
            return factor
    return 1.0


def _failures(measured: Measured) -> int:
    """Count the wrong bits of a job's controls, or the plain shots that are dropped."""
    return wrong_bits(measured) if measured.manifest.pads else int(measured.count(~measured.kept))


class BetterOrder(NamedTuple):
    """``places`` says where each bit is taken from. Only a far better order may be adopted."""

    description: str
    places: Array
    is_far_better: bool


def better_orders(measured: Measured) -> list[BetterOrder]:
    """Return the bit orders with far fewer failures, if a sign test finds that significant."""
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
    """Yield the default's rounds at small primes that have as many bits as ``manifest``."""
    for p, copies in product(_SMALL_PRIMES, (1, 2)):
        # Two copies have one more bit, the flag.
        digits, rest = divmod(manifest.num_bits - (copies - 1), copies * digit_bits(p))
        if not rest and digits % 2 and 3 <= digits <= 2 * checks.MAX_QUDITS:
            yield Manifest(WeylHeisenbergGroup(p, digits // 2), copies=copies)


def other_manifest(measured: Measured) -> Doubts:
    """Name any other round whose consistency checks the plain shots pass."""
    ones = measured.count(measured.bits) / measured.count()
    pass_rate = random_pass_rate(measured.manifest)
    is_varying = (ones > _VARYING) & (ones < 1 - _VARYING)
    if not isinstance(measured.experiment, LabelledRound) or is_varying.mean() < 1 / 2:
        return
    given = _failures(measured)
    factor, margin = _BY_CHANCE
    is_like_random = given > _AS_BAD_AS_RANDOM * (1 - pass_rate) * measured.count()
    shuffled = measured.with_bits(np.random.default_rng(0).permuted(measured.bits, axis=0))
    for other in _other_rounds(measured.manifest):
        # A round with weaker checks passes more of any noisy shots. So it is considered only if the
        # counts do not fit their own round at all.
        if random_pass_rate(other) >= pass_rate and not is_like_random:
            continue
        failed, by_chance = (_failures(replace(m, manifest=other)) for m in (measured, shuffled))
        if by_chance > factor * failed + margin:
            copies = "1 copy" if other.copies == 1 else "2 copies"
            found = f"a round with p = {other.group.p}, n = {other.group.n} and {copies}"
            yield Doubt(
                About.CAUSE, f"the counts seem to belong to another manifest: they fit {found}"
            )
