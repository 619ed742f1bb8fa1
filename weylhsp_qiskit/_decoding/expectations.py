"""Telling a state's stabilizers from operators that are merely likely.

An operator is read in three kinds of circuit. A calibration has the readout's noise, which leaves
it a signal r. A control also runs the gates twice, and leaves f. So in the other circuits, which
run them once, an exact stabilizer keeps about r·(f/r)^(1/2). That is exact for Pauli errors in
Clifford gates, and the tests below allow for other powers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._algebra import coordinates
from .._field import Array
from .._stabilizers.spelling import pauli_texts
from .measured import Measured
from .significance import ERROR_BAR, ONE_COMPARISON, growth_for
from .verdict import About, Doubt, Doubts, StateMember

# What one T gate leaves of a stabilizer. A listed operator is shown to be above it.
LIKELY = math.sqrt(1 / 2)
# Halfway from there to 1. Where the controls explain no loss, an operator must be shown above this.
SHARP = 0.85
# The power 1/2 is exact for Pauli errors in Clifford gates. Other noise is given this much room.
_LEAST_POWER, _MOST_POWER = 1 / 3, 2 / 3
# Where a control's gates leave less than this of each copy, no model of their noise is relied on.
_LEAST_FROM_GATES = 1 / 2


class Mean(NamedTuple):
    value: Any
    error: Any


def mean_of(scores: NDArray[np.float64], measured: Measured, voters: Any = True) -> Mean:
    """Average ``scores``, which is operators × shots, over each operator's ``voters``. The error
    covers the spread across the circuits, whose pads differ."""
    weights = np.broadcast_to(measured.weights * voters, scores.shape)
    shots = np.maximum(weights.sum(axis=1), 1)
    mean = (weights * scores).sum(axis=1) / shots
    deviations = scores - mean[:, None]
    by_circuit = measured.circuits[:, None] == np.unique(measured.circuits)
    circuits = np.maximum(np.count_nonzero(weights @ by_circuit, axis=1), 2)
    across = (((weights * deviations) @ by_circuit) ** 2).sum(axis=1) * circuits / (circuits - 1)
    # As if two more shots had gone wrong, which keeps the error above 0.
    within = (weights * deviations**2).sum(axis=1) + 2 * 2**2
    return Mean(mean, np.sqrt(np.maximum(within, across)) / shots)


def _positive(mean: Mean) -> Mean:
    return Mean(np.maximum(mean.value, mean.error), mean.error)


@dataclass(frozen=True)
class Readings:
    """The signals of some operators. Each is the product of the expectations on all ``copies``."""

    signal: Mean
    floor: Mean
    #: It is None for a job that has no calibrations.
    readout: Mean | None
    copies: int

    def _kept(self, power: Any) -> Mean:
        """Return the signal of a stabilizer. Its error is generous, as a root is concave."""
        floor, readout = _positive(self.floor), _positive(self.readout or Mean(1.0, 0.0))
        value = floor.value**power * readout.value ** (1 - power)
        shares = power * floor.error / floor.value, (1 - power) * readout.error / readout.value
        return Mean(value, value * np.hypot(*shares))

    def _expectation(self, power: float) -> Mean:
        kept = self._kept(power)
        ratio = np.maximum(self.signal.value, 0) / kept.value
        error = np.hypot(self.signal.error, ratio * kept.error) / kept.value
        value = ratio ** (1 / self.copies)
        return Mean(value, (ratio + error) ** (1 / self.copies) - value)

    @property
    def as_prepared(self) -> Mean:
        """The expectation in the state that the device made, corrected for readout."""
        value, error = self._expectation(0)
        return Mean(np.minimum(value, 1), error)

    @property
    def tolerance(self) -> float:
        """A bound on 1 less the least expectation in that state."""
        value, error = self.as_prepared
        return round(float(min(1, np.max(1 - value + ONE_COMPARISON * error, initial=0))), 4)

    @property
    def room_for_gates(self) -> Mean:
        """How far the floor is above the least at which the gates' noise is allowed for."""
        readout = self.readout.value if self.readout else 1
        return Mean(self.floor.value - _LEAST_FROM_GATES**self.copies * readout, self.floor.error)

    def above(self, expectation: float, power: Any) -> Mean:
        """Return how far the signal is above that of an operator with this ideal value."""
        kept, share = self._kept(power), expectation**self.copies
        error = np.hypot(self.signal.error, share * kept.error)
        return Mean(self.signal.value - share * kept.value, error)

    @property
    def below_one(self) -> Mean:
        """How far it is below that of a stabilizer."""
        kept = self._kept(_MOST_POWER) if self.readout else _positive(self.floor)
        # Near a floor of 0 the root is steep, and the error that its slope gives is too small.
        is_known = self.floor.value > 2 * ONE_COMPARISON * self.floor.error
        gap = np.where(is_known, kept.value, np.maximum(self.floor.value, 0)) - self.signal.value
        return Mean(
            gap, np.hypot(self.signal.error, np.where(is_known, kept.error, self.floor.error))
        )

    def members(self, p: int, rows: Array, phases: Array | None) -> tuple[StateMember, ...]:
        figures = np.column_stack([*self.signal, *self.as_prepared, *self._expectation(1 / 2)])
        x, y = (half.tolist() for half in coordinates.halves(rows))
        return tuple(
            StateMember(
                tuple(x[i]),
                tuple(y[i]),
                None if phases is None else int(phases[i]),
                text,
                *figures[i].round(4).tolist(),
            )
            for i, text in enumerate(pauli_texts(rows, phases, p))
        )


def _growth(gap: Mean, errors: float) -> NDArray[np.float64]:
    return np.array([growth_for(*pair, errors) for pair in zip(*gap, strict=True)])


class Judge(NamedTuple):
    """Tests readings, with a chance of e^log_level that any of so many ``tests`` misleads."""

    log_level: float
    tests: int

    @property
    def _errors(self) -> float:
        return -float(special.ndtri_exp(self.log_level - math.log(max(1, self.tests))))

    def _is_clear(self, gap: Mean) -> NDArray[np.bool_]:
        return np.asarray(gap.value > self._errors * gap.error)

    def is_below_one(self, readings: Readings) -> NDArray[np.bool_]:
        return self._is_clear(readings.below_one)

    def _is_unexplained(self, readings: Readings) -> NDArray[np.bool_]:
        """Coherent errors and long waits can cost a control far more than twice what they cost the
        state. It then excuses no loss."""
        excess, error = readings.above(1, 0)
        is_lost = -excess > ERROR_BAR * error
        excess, error = readings.above(1, _LEAST_POWER)
        return np.asarray(is_lost & (excess > ERROR_BAR * error))

    def is_stabilizer(self, readings: Readings) -> NDArray[np.bool_]:
        room, error = readings.room_for_gates
        power = np.where(room > ERROR_BAR * error, _LEAST_POWER, 0)
        is_doubted = self._is_unexplained(readings) & ~self._is_clear(readings.above(SHARP, 0))
        is_refuted = self.is_below_one(readings) | is_doubted
        return self._is_clear(readings.above(LIKELY, power)) & ~is_refuted

    def too_noisy(self, readings: Readings, name: Callable[[int], str]) -> Doubts:
        """Doubt the operators that are shown to be neither."""
        if not (is_open := ~self.is_below_one(readings) & ~self.is_stabilizer(readings)).any():
            return
        with_gates = np.maximum(
            _growth(readings.above(LIKELY, _LEAST_POWER), self._errors),
            _growth(readings.room_for_gates, ERROR_BAR),
        )
        without = (
            _growth(gap, self._errors) for gap in (readings.above(LIKELY, 0), readings.below_one)
        )
        growths = np.where(
            self._is_unexplained(readings),
            _growth(readings.above(SHARP, 0), self._errors),
            np.min([with_gates, *without], axis=0),
        )
        growths[~is_open] = -1
        yield Doubt(
            About.SOUNDNESS,
            f"the noise is too high to tell {LIKELY:.2f} from 1 for {name(int(growths.argmax()))}, "
            "and so to tell a stabilizer from an operator that is merely likely",
            float(growths.max()),
        )
