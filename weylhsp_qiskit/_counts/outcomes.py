"""Counts to and from the digits of each register."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .._base import checks
from .._base.errors import InputError, LimitError
from .._rounds.manifest import Manifest, Outcomes, register_digit_bits

MAX_SHOTS = 10**7


def require_shots(manifest: Manifest, shots: int) -> None:
    if shots > MAX_SHOTS:
        raise LimitError(f"there may be at most {MAX_SHOTS:,} shots, not {checks.big(shots)}")
    checks.require_memory(f"{shots:,} shots", 32 * shots * manifest.num_bits)


def to_outcomes(counts: Counter[str], manifest: Manifest) -> Outcomes:
    if not counts.total():
        raise InputError("counts must hold at least one shot, but hold none")
    require_shots(manifest, counts.total())
    keys = sorted(counts)
    bits = np.frombuffer("".join(keys).encode(), dtype=np.uint8).reshape(len(keys), -1)[:, ::-1] & 1
    repeats, outcomes, start = [counts[key] for key in keys], {}, 0
    for name, width in manifest.registers.items():
        places = 1 << np.arange(register_digit_bits(manifest, name))
        digits = bits[:, start : start + width].reshape(len(keys), -1, len(places)) @ places
        outcomes[name] = np.repeat(digits, repeats, axis=0)
        start += width
    return outcomes


def to_counts(outcomes: Outcomes, manifest: Manifest) -> Counter[str]:
    """Return counts keyed as Qiskit prints them, with spaces."""
    registers = []
    for name in reversed(manifest.registers):
        bits = outcomes[name][:, :, None] >> np.arange(register_digit_bits(manifest, name)) & 1
        text = bits.reshape(len(bits), -1)[:, ::-1].astype(np.uint8) + ord("0")
        registers.append([row.tobytes().decode() for row in text])
    return Counter(map(" ".join, zip(*registers, strict=True)))
