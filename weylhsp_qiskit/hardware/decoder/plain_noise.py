"""The noise of a round's plain counts, as far as they show it, and bits that lean to one value.

A noiseless shot has no digit ≥ p and no flag that disagrees with its labels, and it agrees with
every member of H. From what fails, this estimates the share of shots that are random, and the rate
at which each digit is wrong in the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...groups import field
from ...groups.field import Array
from ...groups.group import digit_bits
from ...methods.outcomes.experiment import PAIRED
from ...methods.outcomes.round_outcomes import LabelledRound
from ..manifest import bit_names
from .measured import Accepted, ErrorRows, Measured, Rows, random_pass_rate
from .members import Center, Findings, Noise
from .search import MOST_BIAS
from .verdict import (
    ERROR_BAR,
    FEW_COMPARISONS,
    LOG_RISK,
    MANY_COMPARISONS,
    ONE_COMPARISON,
    is_ruled_out,
    is_significant,
    log_tail,
    share_and_error,
    signal,
)

# Gates cause errors that leave no invalid digit, such as dephasing. This factor allows for them.
_UNSEEN = 3.0
# A member's signal reflects all errors, so a rate that is estimated from it needs only this margin.
_MARGIN = 1.25
# Where fewer flips than this make a digit invalid, as for qubits, invalid digits tell no rate.
_TELLING_FLIPS = 0.05
# Standard errors by which one digit's rate must stand out. Chance does that once in 3 million.
_STANDS_OUT = 5
# The shares of random shots that are tried, and the largest, which keeps a division finite.
_SHARES_TRIED = 401
_MOST_RANDOM = 0.9999
# The least signal and the least share that a logarithm is taken of.
_LEAST_SIGNAL = 1e-3
_LEAST_SHARE = 1e-9
# This many simulated rows give an expected signal to about 0.02. A wide group gets fewer, to save
# memory.
_SIMULATED_ROWS = 4096
_FEWEST_ROWS = 256
_SIMULATED_QUDITS = 2**20

# A bit that loses its value more often than this is dead. Decay on a working device is far below.
_DEAD = 0.6
# A weaker bias is ordinary readout error, and no likely cause of a failure.
WORTH_NAMING = 0.03
# Random shots get the flag wrong half of the time, and a dead flag always.
_DEAD_FLAG = 0.8


@cache
def _share_of_flips_seen(p: int) -> float:
    """Return the share of single bit flips that make a digit invalid."""
    values = np.linspace(0, p, min(p, _SIMULATED_ROWS), endpoint=False).astype(np.int64)
    return float(np.mean((values[:, None] ^ 1 << np.arange(digit_bits(p))) >= p))


class VisibleNoise:
    def __init__(self, measured: Measured) -> None:
        self.measured = measured
        self._p = measured.manifest.group.p
        count = measured.count
        self._random_invalid = 1 - self._p / 2 ** digit_bits(self._p)
        self.digits_tell = _share_of_flips_seen(self._p) >= _TELLING_FLIPS
        self.invalid_rates = count(measured.invalid) / count()
        self._share_of_random_shots = self._random_share() if self.digits_tell else 0.0
        self._flag_rate = 1 - count(measured.kept) / max(1, count(measured.valid))

    def _random_share(self) -> float:
        """Random shots bunch the invalid digits together, and so leave more shots with none."""
        count = self.measured.count
        rates = self.invalid_rates
        random = self._random_invalid
        valid, error = share_and_error(count(self.measured.valid), count())
        shares = np.linspace(0, min(_MOST_RANDOM, rates.mean() / random), _SHARES_TRIED)
        own = np.clip((rates - shares[:, None] * random) / (1 - shares[:, None]), None, 1)
        expected = (1 - shares) * (1 - own).prod(axis=1) + shares * (1 - random) ** len(rates)
        # Counts that random shots alone could have given are not charged with other errors.
        fits_random = expected[-1] <= valid + ERROR_BAR * error
        if fits_random and expected[0] < valid - MANY_COMPARISONS * error:
            return float(shares[-1])
        return float(shares[abs(expected - valid).argmin()])

    @cached_property
    def _invalid_unless_random(self) -> NDArray[np.float64]:
        """Each digit's rate, which is the mean of all unless it stands out."""
        rates = self.invalid_rates
        mean = self.invalid_rates.mean()
        stands_out = rates > mean + _STANDS_OUT * math.sqrt(mean / self.measured.count())
        own = np.where(stands_out, rates, mean) - self._share_of_random_shots * self._random_invalid
        return np.asarray(np.maximum(own, 0) / (1 - self._share_of_random_shots))

    @property
    def _bit_errors(self) -> NDArray[np.float64]:
        """The rate at which each bit flips, in the shots that are not random."""
        p = self._p
        width = self.measured.manifest.num_bits
        if not self.digits_tell:
            return np.full(width, self._flag_rate / 2)
        rates = self._invalid_unless_random / (_share_of_flips_seen(p) * digit_bits(p))
        return np.minimum(1 / 2, np.append(np.repeat(rates, digit_bits(p)), rates.mean())[:width])

    def digit_rates(self, has_members: bool) -> NDArray[np.float64]:
        """Return the probability that the label, and each digit of a row, is made random."""
        p = self._p
        manifest = self.measured.manifest
        if self.digits_tell:
            seen = _share_of_flips_seen(p)
            rates = self._invalid_unless_random * (1 - seen) / seen * p / (p - 1)
            return np.asarray(
                rates[cast(LabelledRound, self.measured.experiment).copy_digits].max(axis=0)
            )
        # The flag cannot tell flips from random shots, so members are the better measure.
        rate = -math.log(max(_LEAST_SHARE, 1 - 2 * self._flag_rate)) / 2
        return np.full(manifest.group.num_digits, 0 if has_members else rate / _UNSEEN)

    @cached_property
    def clean_share(self) -> float:
        """The share of the kept shots that are not random."""
        kept = self.measured.count(self.measured.kept)
        shots = self.measured.count()
        by_chance = random_pass_rate(self.measured.manifest)
        if log_tail(kept, shots, by_chance) > LOG_RISK and by_chance < 1:
            return 0.0
        return 1 - float(min(1, self._share_of_random_shots * by_chance / (kept / shots)))

    @property
    def expected_center_signal(self) -> float:
        """The signal that the centre would have in the labels."""
        return self.clean_share * math.exp(-_UNSEEN * self.digit_rates(False)[0])

    def center(self, zeros: int, labels: int) -> bool | None:
        """Tell from the labels whether H contains the centre, if the noise allows it."""
        p = self._p
        seen = signal(zeros, labels, self._p)
        level = self.expected_center_signal / 2
        if is_significant(zeros, labels, p, digits=0) and seen >= max(level, MOST_BIAS):
            return True
        # A signal's error is at most twice that of its share.
        least = seen - 2 * ONE_COMPARISON * share_and_error(zeros, labels)[1]
        return False if least <= MOST_BIAS and is_ruled_out(zeros, labels, p, level) else None

    def noise(self, center: Center) -> Noise:
        rows = self.measured.usable_rows(center.is_in_h)
        center_signal = signal(center.zeros, center.labels, self._p) if center.is_in_h else None
        errors = _SimulatedErrors(self, rows.from_pairs.total / max(1, rows.total), center_signal)
        level = self.expected_center_signal if center_signal is None else center_signal
        return Noise(errors, self._bit_errors, level)


@dataclass(frozen=True)
class _SimulatedErrors:
    """Errors drawn from the estimated rates, in place of a job's controls.

    Any signal that the known members and the centre have lost beyond those rates is charged evenly
    to all digits.
    """

    visible: VisibleNoise
    pair_share: float
    center_signal: float | None

    def given(self, members: Sequence[Accepted]) -> ErrorRows:
        group = self.visible.measured.manifest.group
        rng = np.random.default_rng(0)
        n = group.n
        known = [(int(np.count_nonzero(m.vector[: 2 * n])) + 1, m.signal) for m in members]
        if self.center_signal is not None:
            known.append((1, max(_LEAST_SIGNAL, self.center_signal)))
        # Near a power of two hardly any digit is invalid, so only a signal shows clean shots.
        shown = 0 if self.visible.digits_tell else min((level for _, level in known), default=0)
        clean = max(_LEAST_SHARE, self.visible.clean_share or shown)
        rates = self.visible.digit_rates(bool(known))
        if known:
            lost = sum(-math.log(min(1, level / clean)) for _, level in known)
            rates = rates + max(0, lost / sum(digits for digits, _ in known) - rates.mean())
        rates = rates * (_MARGIN if known else _UNSEEN)
        count = max(_FEWEST_ROWS, min(_SIMULATED_ROWS, _SIMULATED_QUDITS // n))
        is_pair = np.arange(count) < self.pair_share * count
        # A pair's x entry comes from three measured digits, and needs two labels.
        exposure = np.tile(rates[1:], (count, 1))
        exposure[is_pair, :n] = 2 * rates[1 : n + 1] + rates[n + 1 :]
        is_random = rng.random(count) >= clean * np.exp(-rates[0] * (1 + is_pair))
        is_wrong = is_random[:, None] | (rng.random(exposure.shape) >= np.exp(-exposure))
        errors = rng.integers(group.p, size=exposure.shape) * is_wrong
        ones = np.ones(count, np.int64)
        rows = Rows(group.p, errors, ones, 0 * ones, is_pair.astype(np.int64))
        return ErrorRows(rows.compact()).given(members)


@dataclass(frozen=True)
class Bias:
    """``size`` is how often, at least, the other value of ``bit`` turns into ``value``."""

    size: float = 0.0
    bit: str = ""
    value: int = 0
    #: Whether the bits lean beyond chance, however slightly.
    is_significant: bool = False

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
    size = float(max(0, down[bit], up[bit]))
    value = int(up[bit] > down[bit])
    # Hoeffding's bound, for either direction and any of the bits.
    log_chance = math.log(2 * len(share)) - 2 * np.max(trials * (share - expected) ** 2)
    return Bias(size, names[bit], value, bool(log_chance <= LOG_RISK))


def should_be_uniform(
    experiment: LabelledRound, labels: Array, span: Array, has_center: bool
) -> NDArray[np.bool_]:
    """Mark each shot's digits that are uniform if H has this span."""
    n = experiment.group.n
    basis, pivots = field.row_reduce_quickly(span, experiment.group.p)
    fixed = np.zeros(span.shape[1], dtype=bool)
    marks = np.zeros((len(labels), experiment.copy_digits.size), dtype=bool)
    fixed[pivots[np.count_nonzero(basis, axis=1) == 1]] = True
    for copy, places in enumerate(experiment.copy_digits):
        nonzero = labels[:, [copy]] != 0
        # With the centre in H, a label that is not 0 is itself an error.
        usable = ~nonzero | (not has_center)
        column = ~experiment.fixed_in_column(labels, copy + 1, fixed)
        label = np.full_like(nonzero, not has_center)
        marks[:, places] = np.hstack([label, usable & (nonzero | ~fixed[:n]), usable & column])
    return marks


def bias_of_round(measured: Measured, span: Array, has_center: bool) -> Bias:
    manifest = measured.manifest
    p = measured.manifest.group.p
    count = measured.count
    is_uniform = should_be_uniform(
        cast(LabelledRound, measured.experiment), measured.labels, span, has_center
    )
    probed = np.repeat(is_uniform & ~measured.invalid, digit_bits(p), axis=1)
    is_one = probed & (measured.bits[:, : probed.shape[1]] == 1)
    expected = np.resize(uniform_ones(p), probed.shape[1])
    biases = [strongest_bias(count(is_one), count(probed), expected, bit_names(manifest))]
    # Bits that all lean one way show it sooner together. Only the shots are independent.
    excess = is_one.sum(axis=1) - probed @ expected
    if abs(count(excess)) > MANY_COMPARISONS * math.sqrt(count(excess**2)):
        biases = [replace(biases[0], is_significant=True)]
    if PAIRED in manifest.registers:
        # With the centre in H, two nonzero labels are errors, often made after the flag was set.
        for wrong in (1,) if has_center else (1, 0):
            cases = measured.valid & (measured.labels.all(axis=1) != wrong)
            share, error = share_and_error(count(cases & ~measured.kept), count(cases))
            if share - FEW_COMPARISONS * error > _DEAD_FLAG:
                biases.append(Bias(1.0, PAIRED, wrong, is_significant=True))
    return max(biases, key=lambda bias: bias.size)


@dataclass(frozen=True)
class PlainFindings(Findings):
    visible: VisibleNoise
    bias: Bias

    @property
    def round(self) -> LabelledRound:
        return cast(LabelledRound, self.measured.experiment)

    @property
    def seen_and_expected(self) -> list[tuple[float, float]]:
        """The measured and expected signal of each member, and of the centre if it is in H."""
        center, p = self.center, self.p
        listed = [(member.signal, member.expected_signal) for member in self.found.members]
        if center.is_in_h:
            listed.append(
                (signal(center.zeros, center.labels, p), self.visible.expected_center_signal)
            )
        return listed
