"""The stabilizer engine: a shot is a classical path in phase space.

A stabilizer state of odd dimension has a Wigner function that is a probability distribution, and
Clifford gates move its points. Each digit has a position and a momentum; |0> has position 0 and a
uniform momentum, and measuring reads positions. A label that controls a gate is read as a
classical value, which is exact as long as nothing changes it afterwards.

For p = 2 a path is a Pauli frame: a shot's difference from a reference state, which Stim follows.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from qiskit.circuit import Instruction

from ..base import checks
from ..base.errors import InputError, NotCliffordError
from ..gates.steps import Move, on_digits
from ..gates.weyl_gate import OracleGate, moves_of
from ..groups import field
from ..groups.cosets import HidingPolynomial, QuadraticDigit
from ..groups.field import Array
from ..qudits.tape import Apply, Tape, TapeStep
from .branching import Sampling
from .references import Reference, StimGates, stim_gates

_ENTRIES_PER_BATCH = 2**18
_STIM_GATES = {"fourier": "H", "add": "CX", "phase": "CZ", "sqrt_z": "S"}


def _refusal(gate: Instruction, reason: str) -> InputError:
    return NotCliffordError(
        f"the stabilizer engine cannot simulate '{gate.name}' exactly: {reason}; use engine='aer'"
    )


def paths_batch_size(tape: Tape) -> int:
    return max(1024 if tape.p == 2 else 128, _ENTRIES_PER_BATCH // max(1, tape.num_digits))


def _at(digits: Array) -> Array | slice:
    """Index some digits, by a slice where that saves a copy."""
    is_run = len(digits) and (digits[1:] - digits[:-1] == 1).all()
    return slice(digits[0], digits[-1] + 1) if is_run else digits


class Paths(Sampling):
    """Positions and momenta, as digits × shots."""

    def __init__(
        self, tape: Tape, shots: int, rng: np.random.Generator, given: Sequence[tuple[Array, Any]]
    ) -> None:
        self._p = tape.p
        self._rng = rng
        self.shots = np.arange(shots)
        self._dtype = np.int8 if tape.p == 2 else np.int64
        self.position: Array = np.zeros((tape.num_digits, shots), dtype=self._dtype)
        self.momentum = field.uniform(rng, tape.p, self.position.shape, self._dtype)
        self.is_read = np.zeros(tape.num_digits, dtype=bool)
        for at, (position, momentum, is_read, *_) in given:
            self.position[at], self.momentum[at], self.is_read[at] = position, momentum, is_read

    def read(self, digits: Array) -> Array:
        self.is_read[digits] = True
        return self.position[digits].T

    def where(self, members: Array) -> Self:
        part = super().where(members)
        part.position = self.position[:, members]
        part.momentum = self.momentum[:, members]
        part.is_read = self.is_read.copy()
        return part

    def keep(self, digits: Array) -> tuple[Any, ...]:
        """No measurement of the other digits moves a path's point."""
        return self.position[digits], self.momentum[digits], self.is_read[digits]

    def keep_each(self, digits: Array) -> list[tuple[Any, ...]]:
        """Return what :meth:`keep` would, for each of many shots."""
        position, momentum, is_read = Paths.keep(self, digits)
        points = zip(position.T[:, :, None], momentum.T[:, :, None], strict=True)
        return [(x.copy(), z.copy(), is_read) for x, z in points]

    def _fourier(self, at: Array | slice, where: Array) -> None:
        position = self.position[at]
        momentum = self.momentum[at]
        if where.all():
            negated = field.negate(momentum, self._p)
            self.momentum[at] = position
            self.position[at] = negated
        elif self._p == 2:
            difference = field.multiply(position ^ momentum, where, 2)
            self.position[at] ^= difference
            self.momentum[at] ^= difference
        else:
            negated = field.negate(momentum, self._p)
            self.momentum[at] = np.where(where, position, momentum)
            self.position[at] = np.where(where, negated, position)

    def _move(self, move: Move, factor: Array) -> None:
        p, position, momentum = self._p, self.position, self.momentum
        at = _at(move.digits)
        others = _at(move.others)
        match move.kind:
            case "fourier":
                self._fourier(at, factor)
            case "scale" if np.any(factor != 1):
                position[at] = field.multiply(position[at], factor, p)
                momentum[at] = field.multiply(momentum[at], field.reciprocal(factor, p), p)
            case "shift":
                position[at] = field.add(position[at], factor, p)
            case "add":
                position[at] = field.add_product(position[at], position[others], factor, p)
                momentum[others] = field.add_product(momentum[others], momentum[at], -factor % p, p)
            case "clock":
                momentum[at] = field.add(momentum[at], factor, p)
            case "sqrt_z":
                momentum[at] ^= position[at]
            case "phase":
                momentum[at] = field.add_product(momentum[at], position[others], factor, p)
                momentum[others] = field.add_product(momentum[others], position[at], factor, p)

    def _query(self, digits: Array, f: HidingPolynomial) -> Array:
        """Apply the oracle and forget its output: multiply by ω^(μ·f) for a uniform μ."""
        g = self.position[at := _at(digits)]
        mu = field.uniform(self._rng, self._p, (f.num_outputs, g.shape[1]), self._dtype)
        self.momentum[at] = field.add(self.momentum[at], f.gradient(mu, g), self._p)
        return mu

    def _label(self, digit: int) -> Array:
        return self.read(np.array([digit]))[:, 0].astype(np.int64)

    def run(self, gates: Sequence[Apply], rest: Sequence[TapeStep]) -> None:
        for gate, uses in gates:
            if isinstance(gate, OracleGate) and gate.polynomial is not None:
                self._query(uses[0], gate.polynomial)
                continue
            moves = moves_of(gate)
            if moves is None:
                raise _refusal(gate, "it is not one of the exact Clifford gates that it knows")
            # The only unit mod 2 is 1.
            for move in on_digits([m for m in moves if self._p > 2 or m.kind != "scale"], uses):
                if self.is_read[move.changed].any():
                    raise _refusal(gate, "it changes a label that has controlled a gate")
                self._move(move, move.factor_given(self._label))


@lru_cache(maxsize=16)
def _products(digit: QuadraticDigit, qubits: tuple[int, ...]) -> StimGates:
    return stim_gates("CZ", *np.take(qubits, digit.products()[:, 1:].T))


class Frames(Paths):
    """For p = 2. Shots share a reference for as long as their gates differ only in X and Z."""

    def __init__(
        self, tape: Tape, shots: int, rng: np.random.Generator, given: Sequence[tuple[Array, Any]]
    ) -> None:
        super().__init__(tape, shots, rng, given)
        self._qubits = np.full(tape.num_digits, -1)
        used = 0
        for at, (*_, qubits, part) in given:
            self._qubits[at], used = used + qubits, used + part.size
        fresh = np.flatnonzero(self._qubits < 0)
        self._qubits[fresh], used = used + np.arange(len(fresh)), used + len(fresh)
        # A tableau has four bits for each pair of qubits, and a round has up to eight of them.
        checks.require_memory(f"simulating {used:,} qubits", 4 * used**2)
        self._references = [Reference([state[-1] for _, state in given], used)]
        self._which = np.zeros(shots, dtype=np.int64)

    def read(self, digits: Array) -> Array:
        """The reference is shifted to 0, so that the positions are the outcomes."""
        unread = digits[~self.is_read[digits]]
        if len(unread):
            qubits = self._qubits[unread]
            ones = np.array([reference.reset(qubits) for reference in self._references])
            self.position[unread] ^= ones[self._which].T
        return super().read(digits)

    @property
    def num_references(self) -> int:
        return len(self._references)

    def regroup(self, keys: Array) -> Array:
        """Give each key its own reference. A key is twice that of the shot so far, plus a bit."""
        keys, self._which = np.unique(keys, return_inverse=True)
        self._references = [self._references[key // 2].copy() for key in keys]
        return keys

    def where(self, members: Array) -> Self:
        part = super().where(members)
        part.regroup(2 * self._which[members])
        return part

    def keep(self, digits: Array) -> tuple[Any, ...]:
        return *super().keep(digits), self._qubits[digits], self._references[0]

    def keep_each(self, digits: Array) -> list[tuple[Any, ...]]:
        qubits = self._qubits[digits]
        points = zip(super().keep_each(digits), self._which, strict=True)
        return [(*point, qubits, self._references[which]) for point, which in points]

    def _on_references(self, gates: StimGates, where: Array) -> None:
        acts = (
            np.ones(len(self._references))
            if where.all()
            else self.regroup(2 * self._which + where) % 2
        )
        for index in np.flatnonzero(acts):
            self._references[index].do(gates)

    def _move(self, move: Move, factor: Array) -> None:
        super()._move(move, factor)
        if move.kind in _STIM_GATES and factor.any():
            operands = (self._qubits[part] for part in (move.others, move.digits) if len(part))
            self._on_references(stim_gates(_STIM_GATES[move.kind], *operands), factor)

    def _query(self, digits: Array, f: HidingPolynomial) -> Array:
        mu = super()._query(digits, f)
        for digit in f.quadratic_digits:
            if mu[digit.place].any():
                gates = _products(digit, tuple(self._qubits[digits].tolist()))
                self._on_references(gates, mu[digit.place])
        return mu
