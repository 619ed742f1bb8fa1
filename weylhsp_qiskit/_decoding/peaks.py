"""A branch's wide outcomes as digits, and the dead bits that they show.

Without noise, an outcome of t bits lies at a peak, which is a multiple of 2^t/p.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._experiments.manifest import BranchManifest, Outcomes, label_registers
from .._experiments.shots import Shots, bit_names
from .._field import Array
from .bias import Lean, lean_of, uniform_ones
from .reading import labels_in
from .significance import ERRORS, share_and_error

# Over 99% of a peak lies within this many steps of its middle, times 2^-extra_bits.
_PEAK_RADIUS = 1.5
_MOST_OFF_PEAK = 0.25


def _rounded(bits: NDArray[np.uint8], width: int, p: int) -> tuple[Array, NDArray[np.float64]]:
    """Return the digits, and how many steps each lies from its peak."""
    weights = np.array([p << place for place in range(width)], dtype=object)
    scaled = bits.reshape(len(bits), -1, width) @ weights
    nearest = (scaled + (1 << width - 1)) >> width
    distances = abs(scaled - (nearest << width)) / (1 << width)
    return (nearest % p).astype(np.int64), distances.astype(np.float64)


class Peaks:
    """``is_near`` marks the shots whose digits are all valid, and within a quarter of a step of a
    peak. ``has_labels`` marks those whose labels are the branch's."""

    def __init__(self, manifest: BranchManifest, shots: Shots) -> None:
        self._manifest, self.counts = manifest, shots.counts
        p, narrow = manifest.group.p, manifest.group.qubits_per_digit
        ends = np.cumsum(list(manifest.registers.values()))
        self._bits = dict(zip(manifest.registers, np.hsplit(shots.bits(), ends[:-1]), strict=True))
        self._distances: dict[str, NDArray[np.float64]] = {}
        self.digits: Outcomes = {}
        self.is_near = np.ones(len(shots.counts), dtype=bool)
        for name, bits in self._bits.items():
            if name == "col2" and manifest.is_paired:
                self.digits[name] = bits.reshape(len(bits), -1, narrow) @ (1 << np.arange(narrow))
                self.is_near &= (self.digits[name] < p).all(axis=1)
            else:
                self.digits[name], distances = _rounded(bits, narrow + manifest.extra_bits, p)
                self._distances[name] = distances
                self.is_near &= (distances < 0.25).all(axis=1)
        self.labels = labels_in(self.digits, manifest)
        self.has_labels = (self.labels == manifest.labels).all(axis=1)

    def shifted_digit(self) -> str:
        """Name a digit that often misses its peaks, in all shots or in those with the branch's
        labels, where it may have one peak only."""
        extra = self._manifest.extra_bits
        is_off = np.hstack(list(self._distances.values())) > _PEAK_RADIUS / 2**extra
        counts = np.array([self.counts, self.counts * self.has_labels])
        shares, errors = share_and_error(counts @ is_off, counts.sum(axis=1, keepdims=True))
        least = shares - ERRORS * errors
        among, digit = np.unravel_index(least.argmax(), least.shape)
        if least[among, digit] <= _MOST_OFF_PEAK:
            return ""
        # The only narrow register comes last, so the wide digits are evenly spaced.
        width, names = self._manifest.group.qubits_per_digit + extra, bit_names(self._manifest)
        first = digit * width
        return (
            f"one of the bits {names[first]} to {names[first + width - 1]} may be dead: their "
            f"digit misses its peaks in {shares[among, digit]:.0%} of the shots"
        )

    def stuck_bit(self, is_uniform: NDArray[np.bool_]) -> Lean:
        """Find a constant bit in the digits that should be uniform. The labels are so in all shots,
        and the other digits in those that have the branch's labels."""
        p, labels = self._manifest.group.p, label_registers(self._manifest)
        # In any place, (p - 1)/2 of the peaks have a 1, and the peak at 0 spills over to all ones.
        wide = [0.5 - 0.25 / p]
        ones, trials, expected, widths = [], [], [], []
        for name, bits in self._bits.items():
            counts = self.counts * (self.has_labels | (name in labels))
            digits = self.digits[name].shape[1]
            ones.append(counts @ bits)
            trials += [counts.sum()] * bits.shape[1]
            shares = wide if name in self._distances else uniform_ones(p)
            expected.append(np.resize(shares, bits.shape[1]))
            widths += [bits.shape[1] // digits] * digits
        probed = np.repeat(is_uniform, widths)
        lean = lean_of(
            np.concatenate(ones) * probed,
            np.array(trials) * probed,
            np.concatenate(expected),
            bit_names(self._manifest),
        )
        # The peaks' shape gives some bits a slight lean of their own.
        return lean if lean.is_dead else Lean()
