"""Slips in handling counts: scaling them, another bit order, and another manifest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._base import checks
from .._experiments.manifest import Manifest
from .._experiments.shots import Shots, merged, pack
from .._field import Array
from .._io.counts.orders import ORDERS, positions
from .reading import Measured
from .significance import LOG_RISK, log_tail
from .visible_noise import random_pass_rate

_LOG_COINCIDENCE = math.log(1e-9)


def common_unit(counts: Array) -> float:
    """Return the factor by which counts were scaled, or 1 if they could be as measured."""
    if not len(counts) or counts.min() < 2:
        return 1.0
    # Probabilities that were multiplied out and rounded lie within 1 of a lattice.
    unit = float(counts[counts <= counts.min() + 1].mean())
    small = counts[counts <= 8.5 * unit]
    unit = float(small.sum() / np.rint(small / unit).sum())
    unit = float(counts.sum() / np.rint(counts / unit).sum())
    lattices = [(float(np.gcd.reduce(counts)), 1)]
    lattices += [(unit, 2)] * bool((abs(counts - unit * np.rint(counts / unit)) < 1).all())
    for size, window in lattices:
        chances = np.minimum(1, window * (1 / size + 1 / np.sqrt(2 * np.pi * counts)))
        if np.log(chances)[1:].sum() < _LOG_COINCIDENCE:
            return size
    return 1.0


def _other_manifests(manifest: Manifest) -> Iterator[Manifest]:
    for p, copies in product((2, 3, 5, 7, 11, 13), (1, 2)):
        digits, rest = divmod(manifest.num_bits - (copies - 1), copies * digit_bits(p))
        if not rest and digits % 2 and 3 <= digits <= 2 * checks.MAX_QUDITS:
            yield Manifest(WeylHeisenbergGroup(p, digits // 2), copies=copies)


def reordered(shots: Shots, order: Array) -> Shots:
    return merged([Shots.of_bits(c.bits()[:, order], c.counts) for c in shots.chunks()], len(order))


def dropped_shots(seen: Measured) -> int:
    return int(seen.count(~seen.kept))


def better_orders(
    seen: Measured, failures: Callable[[Measured], int]
) -> dict[str, tuple[Array, bool]]:
    """Find the orders of the bits under which fewer of them fail, and whether by far."""
    if (given := failures(seen)) < max(8, seen.count() // 50):
        return {}
    orders = {name: positions(seen.manifest, name) for name in ORDERS}
    failed = {
        name: failures(replace(seen, packed=pack(seen.bits[:, o]))) for name, o in orders.items()
    }
    return {
        f"{ORDERS[name].description} ('{name}')": (orders[name], 10 * count <= given)
        for name, count in failed.items()
        if count <= min(given / 2, 1.5 * min(failed.values()))
        and log_tail(given, given + count, 0.5) <= LOG_RISK
    }


def better_manifest(seen: Measured) -> str:
    """Find another round whose checks the shots pass, although its bits would fail them by
    chance."""
    ones = seen.count(seen.bits) / seen.count()
    # Shots that are nearly constant pass any round's checks.
    if seen.manifest.kind != "round" or np.mean((ones > 0.1) & (ones < 0.9)) < 0.5:
        return ""
    is_senseless = dropped_shots(seen) > 0.8 * (1 - random_pass_rate(seen.manifest)) * seen.count()
    shuffled = pack(np.random.default_rng(0).permuted(seen.bits, axis=0))
    for other in _other_manifests(seen.manifest):
        # A round with weaker checks passes more of any noisy shots.
        if random_pass_rate(other) >= random_pass_rate(seen.manifest) and not is_senseless:
            continue
        failed = dropped_shots(replace(seen, manifest=other))
        by_chance = dropped_shots(replace(seen, manifest=other, packed=shuffled))
        if by_chance > 20 + 8 * failed and 2 * failed <= dropped_shots(seen):
            group = other.group
            return (
                f"the counts seem to belong to another manifest: they fit a round with "
                f"p = {group.p}, n = {group.n} and {other.copies} "
                f"{'copy' if other.copies == 1 else 'copies'}"
            )
    return ""
