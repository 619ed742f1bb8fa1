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


def inverted(places, share=1):
    """Flip some bits together, in a share of the shots."""

    def fault(bits, rng):
        is_hit = rng.random((len(bits), 1)) < share
        return bits ^ (is_hit & np.isin(np.arange(bits.shape[1]), places))

    return fault


def shifted(places, p, step=1):
    """Add a step to the digit that some bits hold."""

    def fault(bits, rng):
        powers, result = 1 << np.arange(len(places)), bits.copy()
        result[:, places] = ((bits[:, places] @ powers + step) % p)[:, None] & powers
        return result

    return fault


def only(chosen, fault):
    """Keep a fault to a share of the shots, or to those that a function of the bits marks."""

    def limited(bits, rng):
        is_hit = chosen(bits) if callable(chosen) else rng.random(len(bits)) < chosen
        return np.where(is_hit[:, None], fault(bits, rng), bits)

    return limited


def both(first, second):
    return lambda bits, rng: second(first(bits, rng), rng)


def kept(chosen):
    """Lose all shots but those that a function of the bits marks."""
    return lambda bits, rng: bits[chosen(bits)]


def lost(share):
    return lambda bits, rng: rng.permutation(bits)[round(share * len(bits)) :]


def apply(fault, counts, seed=0):
    """Return counts, or a list of them, with a fault on rows of bits in which bit 0 comes first."""
    rng = np.random.default_rng(seed)
    if isinstance(counts, list):
        return [apply(fault, part, rng) for part in counts]
    keys = np.array([list(key.replace(" ", "")[::-1].encode()) for key in counts]) == ord("1")
    bits = fault(keys.repeat(list(counts.values()), axis=0), rng)
    return Counter(row.tobytes().decode() for row in bits[:, ::-1].astype(np.uint8) + ord("0"))


def swapped(first, second):
    def fault(bits, rng):
        order = np.arange(bits.shape[1])
        order[[first, second]] = second, first
        return bits[:, order]

    return fault
