"""Bits of plain counts that are 0 or 1 more often than the answer allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra.group import digit_bits
from .._experiments.experiment import PAIRED
from .._experiments.manifest import bit_names
from .._experiments.round import Round
from .._field import Array
from .measured import Measured
from .significance import FEW_COMPARISONS, share_and_error

# A bit that loses its value more often than this is dead. Decay on a working device is far below.
_DEAD = 0.6
# A weaker bias is ordinary readout error, and no likely cause of a failure.
WORTH_NAMING = 0.03
# Random shots get the flag wrong half of the time, and a dead flag always.
_DEAD_FLAG = 0.8


@dataclass(frozen=True)
class Bias:
    """``size`` is how often, at least, the other value of ``bit`` turns into ``value``."""

    size: float = 0.0
    bit: str = ""
    value: int = 0

    @property
    def is_dead(self) -> bool:
        return self.size >= _DEAD

    def __str__(self) -> str:
        if self.is_dead:
            return f"the bit {self.bit} is dead: it is nearly always {self.value}"
        how = f"leans to {self.value} in {self.size:.0%} of the shots or more"
        return f"the bits have a bias: {self.bit} {how}"


def uniform_ones(p: int) -> NDArray[np.float64]:
    """Return how often each bit of a uniform digit is 1."""
    periods = [2 << place for place in range(digit_bits(p))]
    return np.array([(p // t * (t // 2) + max(0, p % t - t // 2)) / p for t in periods])


def strongest_bias(ones: Any, trials: Any, expected: Any, names: Sequence[str]) -> Bias:
    share, error = share_and_error(ones, trials)
    down = (expected - share - FEW_COMPARISONS * error) / expected
    up = (share - FEW_COMPARISONS * error - expected) / (1 - expected)
    bit = int(np.maximum(down, up).argmax())
    return Bias(float(max(0, down[bit], up[bit])), names[bit], int(up[bit] > down[bit]))


def should_be_uniform(measured: Measured, span: Array, has_center: bool) -> NDArray[np.bool_]:
    """Mark each shot's digits that are uniform if H has this span."""
    n, experiment = measured.manifest.group.n, cast(Round, measured.experiment)
    basis, pivots = field.row_reduce_quickly(span, measured.manifest.group.p)
    fixed, marks = np.zeros(span.shape[1], dtype=bool), np.zeros_like(measured.invalid)
    fixed[pivots[np.count_nonzero(basis, axis=1) == 1]] = True
    for copy, places in enumerate(experiment.copy_digits):
        nonzero = measured.labels[:, [copy]] != 0
        # With the centre in H, a label that is not 0 is itself an error.
        usable = ~nonzero | (not has_center)
        column = ~experiment.fixed_in_column(measured.labels, copy + 1, fixed)
        label = np.full_like(nonzero, not has_center)
        marks[:, places] = np.hstack([label, usable & (nonzero | ~fixed[:n]), usable & column])
    return marks


def bias_of_round(measured: Measured, span: Array, has_center: bool) -> Bias:
    manifest, p, count = measured.manifest, measured.manifest.group.p, measured.count
    is_uniform = should_be_uniform(measured, span, has_center) & ~measured.invalid
    probed = np.repeat(is_uniform, digit_bits(p), axis=1)
    ones = count(probed & (measured.bits[:, : probed.shape[1]] == 1))
    expected = np.resize(uniform_ones(p), len(ones))
    biases = [strongest_bias(ones, count(probed), expected, bit_names(manifest))]
    if PAIRED in manifest.registers:
        # With the centre in H, two nonzero labels are errors, often made after the flag was set.
        for wrong in (1,) if has_center else (1, 0):
            cases = measured.valid & (measured.labels.all(axis=1) != wrong)
            share, error = share_and_error(count(cases & ~measured.kept), count(cases))
            if share - FEW_COMPARISONS * error > _DEAD_FLAG:
                biases.append(Bias(1.0, PAIRED, wrong))
    return max(biases, key=lambda bias: bias.size)
