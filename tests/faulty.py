"""Faults on measured bits, written without the package's own noise."""

from collections import Counter

import numpy as np


def flips(rates):
    return lambda bits, rng: bits ^ (rng.random(bits.shape) < rates)


def decay(rate):
    return lambda bits, rng: bits & (rng.random(bits.shape) > rate)


def junk(share, zeros):
    return lambda bits, rng: np.where(
        rng.random((len(bits), 1)) < share, rng.random(bits.shape) > zeros, bits
    )


def dead(places, ones):
    def fault(bits, rng):
        is_dead = np.isin(np.arange(bits.shape[1]), places)
        return np.where(is_dead, rng.random(bits.shape) < ones, bits)

    return fault


def apply(fault, counts, seed=0):
    """Return counts, or a list of them, with a fault on rows of bits in which bit 0 comes first."""
    rng = np.random.default_rng(seed)
    if isinstance(counts, list):
        return [apply(fault, part, rng) for part in counts]
    keys = np.array([list(key.replace(" ", "")[::-1].encode()) for key in counts]) == ord("1")
    bits = fault(keys.repeat(list(counts.values()), axis=0), rng)
    return Counter(row.tobytes().decode() for row in bits[:, ::-1].astype(np.uint8) + ord("0"))
