"""Bits of plain counts that are 0 or 1 more often than the answer allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra.group import digit_bits
from .._experiments.shots import bit_names
from .._field import Array
from .reading import Measured
from .significance import ERRORS, share_and_error

_DEAD = 0.6


def uniform_ones(p: int) -> NDArray[np.float64]:
    """Return how often each bit of a uniform digit is 1."""
    periods = [2 << place for place in range(digit_bits(p))]
    return np.array([(p // t * (t // 2) + max(0, p % t - t // 2)) / p for t in periods])


@dataclass(frozen=True)
class Lean:
    """The bit that leans most. ``size`` is how often, at least, the other value turns into
    ``value``."""

    size: float = 0.0
    bit: str = ""
    value: int = 0

    @property
    def is_dead(self) -> bool:
        return self.size >= _DEAD

    def __str__(self) -> str:
        if self.is_dead:
            return f"the bit {self.bit} is dead: it is nearly always {self.value}"
        return (
            f"the bits have a bias: {self.bit} leans to {self.value} in {self.size:.0%} of the "
            f"shots or more"
        )


def lean_of(ones: Any, trials: Any, expected: Any, names: Sequence[str]) -> Lean:
    share, error = share_and_error(ones, trials)
    down, up = (
        (expected - share - ERRORS * error) / expected,
        (share - ERRORS * error - expected) / (1 - expected),
    )
    bit = int(np.maximum(down, up).argmax())
    return Lean(float(max(0, down[bit], up[bit])), names[bit], int(up[bit] > down[bit]))


def should_be_uniform(seen: Measured, span: Array, has_center: bool) -> NDArray[np.bool_]:
    """Mark each shot's digits that are uniform if H has this span."""
    n, copies, marks = seen.manifest.group.n, seen.manifest.copies, []
    basis, pivots = field.row_reduce_quickly(span, seen.manifest.group.p)
    fixed = np.zeros(span.shape[1], dtype=bool)
    fixed[pivots[np.count_nonzero(basis, axis=1) == 1]] = True
    for copy in range(copies):
        nonzero = seen.labels[:, [copy]] != 0
        # With the centre in H, a label that is not 0 is itself an error.
        usable = ~nonzero | (not has_center)
        transformed = seen.labels.all(axis=1, keepdims=True) & (copy == 1)
        marks += [
            np.full_like(nonzero, not has_center),
            usable & (nonzero | ~fixed[:n]),
            usable & (transformed | ~fixed[n:]),
        ]
    return np.hstack(marks)


def strongest_lean(seen: Measured, span: Array, has_center: bool) -> Lean:
    manifest, p = seen.manifest, seen.manifest.group.p
    names, bits = bit_names(manifest), digit_bits(p)
    probed = np.repeat(should_be_uniform(seen, span, has_center) & ~seen.invalid, bits, axis=1)
    ones = seen.count(probed & (seen.bits[:, : probed.shape[1]] == 1))
    leans = [lean_of(ones, seen.count(probed), np.resize(uniform_ones(p), len(ones)), names)]
    if manifest.copies == 2:
        both, flag = seen.labels.all(axis=1), seen.bits[:, -1]
        probes = [(1, ~both & seen.valid)]
        # With the centre in H, two nonzero labels are errors, often made after the flag was set.
        probes += [(0, both & seen.valid)] * (not has_center)
        for value, cases in probes:
            share, error = share_and_error(seen.count(cases & (flag == value)), seen.count(cases))
            # Random shots get the flag wrong half of the time.
            leans += [Lean(1.0, "paired", value)] * bool(share - ERRORS * error > 0.8)
    return max(leans, key=lambda lean: lean.size)


def flag_without_labels(seen: Measured) -> str:
    """Tell whether the flag reports pairs that the labels never show, as if those were stuck."""
    if seen.manifest.copies == 1:
        return ""
    p, flagged, both = (
        seen.manifest.group.p,
        seen.valid & (seen.bits[:, -1] == 1),
        seen.labels.all(axis=1),
    )
    # Random shots raise the flag whatever their labels are.
    at_random = seen.count(flagged & both) * (2 * p - 1) / (p - 1) ** 2
    share, error = share_and_error(seen.count(flagged & ~both), seen.count(seen.valid))
    if share - 1.5 * at_random / max(1, seen.count(seen.valid)) - ERRORS * error < 0.12:
        return ""
    return (
        f"the bit paired or a label's bit is dead: {share:.0%} of the shots are flagged without "
        f"two labels"
    )


def stray_ones(seen: Measured) -> float:
    """Estimate the rate of flips in counts that should be all zeros, apart from random shots."""
    weight, width = seen.bits.sum(axis=1, dtype=np.int64), seen.manifest.num_bits
    odds = seen.count(weight == 1) / width / max(1, seen.count(weight == 0))
    overall = seen.count(weight) / width / seen.count()
    return float(min(overall, odds / (1 + odds)) if seen.count(weight == 0) else overall)
