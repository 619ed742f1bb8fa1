"""The noise of plain counts, as far as they show it.

A noiseless shot has no digit ≥ p and no flag that disagrees with its labels, and it agrees with
every member of H. From what fails, this estimates the share of shots that are random, and the rate
at which each digit is wrong in the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from .._algebra.group import digit_bits
from .._experiments.manifest import Manifest
from .._experiments.shots import bit_names
from .bias import uniform_ones
from .reading import Measured
from .rows import NoiseRows, unweighted
from .significance import LOG_RISK, log_tail, share_and_error

# Gates cause errors that leave no invalid digit, such as dephasing. This allows for them.
_UNSEEN = 3.0
# Members feel all errors, so they need only a small margin.
_MARGIN = 1.25
_SIMULATED_ROWS = 4096


@cache
def _share_of_flips_seen(p: int) -> float:
    """Return the share of single bit flips that make a digit invalid."""
    values = np.linspace(0, p, min(p, 4096), endpoint=False).astype(np.int64)
    return float(np.mean((values[:, None] ^ 1 << np.arange(digit_bits(p))) >= p))


def random_pass_rate(manifest: Manifest) -> float:
    """Return the share of random shots that are kept."""
    p, digits = manifest.group.p, manifest.copies * manifest.group.num_digits
    return float(max(1e-300, (p / 2 ** digit_bits(p)) ** digits / manifest.copies))


class VisibleNoise:
    def __init__(self, seen: Measured) -> None:
        self._seen, self._group = seen, seen.manifest.group
        p, shots = self._group.p, seen.count()
        self._random_invalid = 1 - p / 2 ** digit_bits(p)
        self.random_pass_rate = random_pass_rate(seen.manifest)
        self.log_chance = log_tail(seen.count(seen.kept), shots, self.random_pass_rate)
        self._digits_tell = _share_of_flips_seen(p) >= 0.05
        self._invalid_rates = seen.count(seen.invalid) / shots
        self._junk = self._random_share() if self._digits_tell else 0.0
        self._flag_rate = 1 - seen.count(seen.kept) / max(1, seen.count(seen.valid))

    def _random_share(self) -> float:
        """Random shots bunch the invalid digits together, and so leave more shots with none."""
        seen, rates, random = self._seen, self._invalid_rates, self._random_invalid
        valid, error = share_and_error(seen.count(seen.valid), seen.count())
        shares = np.linspace(0, min(0.9999, rates.mean() / random), 401)[:, None]
        own = np.clip((rates - shares * random) / (1 - shares), None, 1)
        expected = (1 - shares[:, 0]) * (1 - own).prod(axis=1) + shares[:, 0] * (1 - random) ** len(
            rates
        )
        # Counts that random shots alone could have given are not charged with other errors.
        if expected[-1] <= valid + 2 * error and expected[0] < valid - 4 * error:
            return float(shares[-1, 0])
        return float(shares[abs(expected - valid).argmin(), 0])

    @cached_property
    def _invalid_apart_from_junk(self) -> NDArray[np.float64]:
        """Each digit's rate, which is the mean of all unless it stands out."""
        rates, mean = self._invalid_rates, self._invalid_rates.mean()
        stands_out = rates > mean + 5 * math.sqrt(mean / self._seen.count())
        own = np.where(stands_out, rates, mean) - self._junk * self._random_invalid
        return np.asarray(np.maximum(own, 0) / (1 - self._junk))

    @property
    def bit_errors(self) -> NDArray[np.float64]:
        """Estimate the rate at which each bit flips, in the shots that are not random."""
        p, width = self._group.p, self._seen.manifest.num_bits
        if not self._digits_tell:
            return np.full(width, self._flag_rate / 2)
        rates = self._invalid_apart_from_junk / (_share_of_flips_seen(p) * digit_bits(p))
        return np.minimum(0.5, np.append(np.repeat(rates, digit_bits(p)), rates.mean())[:width])

    def _digit_rates(self, has_members: bool) -> NDArray[np.float64]:
        """Return the probability that the label, and each digit of a row, is made random."""
        p, copies = self._group.p, self._seen.manifest.copies
        if self._digits_tell:
            seen = _share_of_flips_seen(p)
            rates = self._invalid_apart_from_junk * (1 - seen) / seen * p / (p - 1)
            return np.asarray(rates.reshape(copies, -1).max(axis=0))
        # The flag cannot tell flips from random shots, so members are the better measure.
        rate = -math.log(max(1e-9, 1 - 2 * self._flag_rate)) / 2
        return np.full(self._group.num_digits, 0 if has_members else rate / _UNSEEN)

    @cached_property
    def _junk_kept(self) -> float:
        if self.log_chance > LOG_RISK and self.random_pass_rate < 1:
            return 1.0
        kept = self._seen.count(self._seen.kept) / self._seen.count()
        return float(min(1, self._junk * self.random_pass_rate / kept))

    @property
    def label_floor(self) -> float:
        """The signal that the centre would have in the labels."""
        return (1 - self._junk_kept) * math.exp(-_UNSEEN * self._digit_rates(False)[0])

    def rows(self, pair_share: float, members: Sequence[tuple[int, float]]) -> NoiseRows:
        """Simulate the noise. ``members`` has the digits and the signal of each member so far, and
        whatever they lack of a full signal is spread over all digits."""
        p, n, rng = self._group.p, self._group.n, np.random.default_rng(0)
        rates = self._digit_rates(bool(members))
        clean = max(1e-9, 1 - self._junk_kept)
        if members:
            lost = sum(-math.log(min(1, signal / clean)) for _, signal in members)
            implied = lost / sum(digits for digits, _ in members)
            rates = rates + max(0, implied - rates.mean())
        rates = rates * (_MARGIN if members else _UNSEEN)
        count = max(256, min(_SIMULATED_ROWS, 2**20 // n))
        is_pair = np.arange(count) < pair_share * count
        # A pair's x entry comes from three measured digits, and needs two labels.
        exposure = np.tile(rates[1:], (count, 1))
        exposure[is_pair, :n] = 2 * rates[1 : n + 1] + rates[n + 1 :]
        is_random = rng.random(count) >= clean * np.exp(-rates[0] * (1 + is_pair))
        is_wrong = is_random[:, None] | (rng.random(exposure.shape) >= np.exp(-exposure))
        errors = rng.integers(p, size=exposure.shape) * is_wrong
        return NoiseRows(unweighted(errors, is_pair.astype(np.int64), p).compact())

    @property
    def fault(self) -> str:
        """Name the likeliest bit of a digit that is invalid far more often than the others."""
        rates, bits = self._invalid_rates, digit_bits(self._group.p)
        worst = int(rates.argmax())
        least = rates[worst] - 4 * math.sqrt(rates[worst] / self._seen.count())
        if least < max(0.08, 5 * np.median(rates)):
            return ""
        places = np.arange(worst * bits, (worst + 1) * bits)
        ones = self._seen.count(self._seen.bits[:, places]) / self._seen.count()
        name = bit_names(self._seen.manifest)[places[(ones - uniform_ones(self._group.p)).argmax()]]
        return (
            f"the bit {name} may be dead: its digit is invalid in "
            f"{self._invalid_rates[worst]:.0%} of the shots"
        )
