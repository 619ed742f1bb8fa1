"""The stabilizer engine on paths: a shot is a classical path in phase space.

A stabilizer state of odd dimension has a Wigner function that is a probability distribution, and
Clifford gates move its points. Each digit has a position and a momentum; |0> has position 0 and a
uniform momentum, and measuring reads positions.

For p = 2 a path is a Pauli frame, which gives a shot's difference from one possible outcome. That
is exact if all zeros is a possible outcome, and in a round it always is. To rule it out, the
oracle's products would have to add up to 1 for some h in S_H that changes them only linearly. Such
an h has x = 0. In the echelon basis it is then a sum of generators with x = 0, and those have no
products. The tests compare the paths with Stim.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _field as field
from .._algebra.hiding import HidingPolynomial
from .._experiments.experiment import Outcomes
from .._field import Array
from .clifford import execute
from .program import Copies, Program

_ENTRIES_PER_BATCH = 2**18


class _Paths:
    """Positions and momenta, as digits × shots."""

    def __init__(self, p: int, slots: Array, shots: int, rng: np.random.Generator) -> None:
        self.p, self.slots, self.rng = p, slots, rng
        self.dtype = np.int8 if p == 2 else np.int64
        self.position: Array = np.zeros((slots.max() + 1, shots), dtype=self.dtype)
        self.momentum = field.uniform(rng, p, self.position.shape, self.dtype)

    def _at(self, digits: Array) -> Array | slice:
        """Index some digits, by a slice where that saves a copy."""
        slots = self.slots[digits]
        return slice(slots[0], slots[-1] + 1) if np.all(np.diff(slots) == 1) else slots

    def _accumulate(self, values: Array, at: Array | slice, term: Array, factor: Array) -> None:
        values[at] = field.add_product(values[at], term, factor, self.p)

    def fourier(self, digits: Array, where: Array) -> None:
        at = self._at(digits)
        position, momentum = self.position[at], self.momentum[at]
        turned = field.negate(momentum, self.p)
        if where.all():
            self.momentum[at] = position
            self.position[at] = turned
        elif self.p == 2:
            difference = field.multiply(position ^ momentum, where, 2)
            self.position[at] ^= difference
            self.momentum[at] ^= difference
        else:
            self.momentum[at] = np.where(where, position, momentum)
            self.position[at] = np.where(where, turned, position)

    def scale(self, digits: Array, factor: Array) -> None:
        if self.p > 2 and np.any(factor != 1):
            at, p = self._at(digits), self.p
            self.position[at] = field.multiply(self.position[at], factor, p)
            self.momentum[at] = field.multiply(self.momentum[at], field.reciprocal(factor, p), p)

    def add(self, sources: Array, targets: Array, factor: Array) -> None:
        source, target = self._at(sources), self._at(targets)
        self._accumulate(self.position, target, self.position[source], factor)
        self._accumulate(self.momentum, source, self.momentum[target], -factor % self.p)

    def phase(self, left: Array, right: Array, factor: Array) -> None:
        first, second = self._at(left), self._at(right)
        self._accumulate(self.momentum, first, self.position[second], factor)
        self._accumulate(self.momentum, second, self.position[first], factor)

    def clock(self, digits: Array, powers: Array) -> None:
        at = self._at(digits)
        self.momentum[at] = field.add(self.momentum[at], powers[:, None], self.p)

    def discard_output(self, digits: Array, f: HidingPolynomial) -> None:
        at = self._at(digits)
        g = self.position[at]
        gradient = f.gradient(field.uniform(self.rng, self.p, g.shape, self.dtype), g)
        self.momentum[at] = field.add(self.momentum[at], gradient, self.p)

    def read(self, digit: int) -> Array:
        return self.position[self.slots[digit]].astype(np.int64)

    def write(self, digit: int, values: Array) -> None:
        self.position[self.slots[digit]] = values


class PhaseSpaceEngine:
    name = "stabilizer"

    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        self._program, self._rng = program, rng
        self._slots = program.slots()
        self.batch_size = max(
            1024 if program.p == 2 else 128, _ENTRIES_PER_BATCH // int(self._slots.max() + 1)
        )

    def sample(self, shots: int) -> Outcomes:
        paths = _Paths(self._program.p, self._slots, shots, self._rng)
        execute(self._program, paths)
        readout = self._program.readout
        dtype = field.storage(self._program.p, (sum(map(len, readout.values())) // 2) ** 2)
        return {
            name: paths.position[self._slots[digits]].T.astype(dtype, copy=False)
            for name, digits in readout.items()
        }


class PhaseSpaceCopies:
    """For odd p. A copy that waits is its path's point, which no measurement of the rest moves."""

    name, batch_size = "stabilizer", 1024

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def _paths(self, program: Program, shots: int) -> _Paths:
        return _Paths(program.p, np.arange(program.num_digits), shots, self._rng)

    def prepare(self, program: Program, shots: int) -> tuple[Outcomes, Copies]:
        execute(program, paths := self._paths(program, shots))
        points = np.stack([paths.position[program.kept], paths.momentum[program.kept]])
        return program.outcomes(paths.position.T), Copies(points, np.arange(shots))

    def combine(
        self, program: Program, places: Sequence[Array], copies: Sequence[Copies]
    ) -> Outcomes:
        paths = self._paths(program, len(copies[0].which))
        for digits, (points, which) in zip(places, copies, strict=True):
            paths.position[digits], paths.momentum[digits] = points[:, :, which]
        execute(program, paths, places)
        return program.outcomes(paths.position.T)
