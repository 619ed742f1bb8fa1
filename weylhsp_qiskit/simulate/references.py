"""The reference states of Pauli frames, which Stim follows only where it has not been before.

A method runs a few circuits again and again. Their frames differ, but their references go through
the same few lists of steps, and each list always measures the same.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import lru_cache, reduce
from hashlib import sha256
from operator import add
from typing import NamedTuple, Self

import numpy as np
import stim

from ..groups.field import Array

# Four copies have 16 lists of steps between them. Each takes a byte for each measured qubit.
_MOST_REMEMBERED = 256
# Catching up recurses through the references that one is made of.
_MOST_DEPTH = 32


class StimGates(NamedTuple):
    circuit: stim.Circuit
    digest: bytes


def stim_gates(name: str, *operands: Array) -> StimGates:
    return _parsed(name, np.column_stack(operands).astype(np.int64, copy=False).tobytes())


@lru_cache(maxsize=64)
def _parsed(name: str, targets: bytes) -> StimGates:
    # Stim parses text far faster than it takes lists of targets.
    text = f"{name} {' '.join(map(str, np.frombuffer(targets, np.int64).tolist()))}"
    return StimGates(stim.Circuit(text), sha256(text.encode()).digest())


@lru_cache(maxsize=_MOST_REMEMBERED)
def _outcome_after(history: bytes) -> list[Array]:
    """Return a list that holds the outcome, once a reference with this history has found it."""
    return []


class Reference:
    """A stabilizer state of ``size`` qubits: those of its ``parts``, and then more in |0>."""

    def __init__(self, parts: Sequence[Reference], size: int) -> None:
        self.size = size
        self._parts = parts
        self.depth: int = 1 + max((part.depth for part in parts), default=0)
        self.simulator: stim.TableauSimulator | None = None
        #: The gates, and the qubits to measure, that Stim has not yet seen.
        self.waiting: list[StimGates | Array] = []
        #: A digest of all that has led to this state.
        self.history: bytes = b"".join(part.history for part in parts)
        self._note(b"size %d" % size)
        if self.depth > _MOST_DEPTH:
            self.caught_up()

    def _note(self, step: bytes) -> None:
        self.history = sha256(self.history + step).digest()

    def caught_up(self) -> stim.TableauSimulator:
        if self.simulator is None:
            tableaus = [part.caught_up().current_inverse_tableau() for part in self._parts]
            # Any possible outcome serves, since the frames make it random. With a fixed seed it is
            # the one that was remembered.
            self.simulator = stim.TableauSimulator(seed=0)
            if tableaus:
                self.simulator.set_inverse_tableau(reduce(add, tableaus))
            self.simulator.set_num_qubits(self.size)
            self._parts, self.depth = (), 0
        for step in self.waiting:
            if isinstance(step, StimGates):
                self.simulator.do(step.circuit)
            else:
                self._ones = np.array(self.simulator.measure_many(*step.tolist()))
                self.simulator.do(stim_gates("X", step[self._ones]).circuit)
        self.waiting = []
        return self.simulator

    def do(self, gates: StimGates) -> None:
        self.waiting.append(gates)
        self._note(b"gates" + gates.digest)

    def reset(self, qubits: Array) -> Array:
        """Measure some qubits, and shift them to 0. Return which of them were 1."""
        self.waiting.append(qubits)
        self._note(b"reset" + qubits.tobytes())
        known = _outcome_after(self.history)
        if not known:
            self.caught_up()
            known.append(self._ones)
        return known[0]

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.waiting = list(self.waiting)
        if self.simulator is not None:
            twin.simulator = self.simulator.copy(copy_rng=True)
        return twin
