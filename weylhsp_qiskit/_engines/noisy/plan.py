"""Planning a shot so that only the qubits that need amplitudes have any.

The qubits here are those of a basis that Clifford gates keep changing. Each is either dormant, in
|0>, or belongs to a cluster with a small statevector of its own. Three things keep clusters small:

- A rotation wakes at most one qubit, whatever its operator.
- A measurement puts one to sleep again.
- An operator that commutes with all that follows is measured at once, and its outcome forgotten.
  That is how an oracle's output, which nobody reads, costs nothing.

The plan is the same for every shot, since errors and outcomes only flip signs.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeAlias

from ..._base import checks
from .circuit import QUARTER, Pauli, X, Y, Z, on
from .events import ALWAYS, Events, Fork, Reading, Turn
from .kernel import COLLAPSE, JOIN, ROTATE, TOSS, WAKE

NO_OPERATOR = -1
# A pass over a wider cluster takes a good part of a second, and a shot has hundreds of them.
MOST_CLUSTER_QUBITS = 26


@dataclass(eq=False)
class Cluster:
    qubits: list[int] = field(default_factory=list)
    #: The most qubits that it ever has.
    room: int = 1


class Pass(NamedTuple):
    """One pass over a cluster of ``width`` qubits. ``x`` and ``z`` are masks of its places."""

    kind: int
    cluster: Cluster | None = None
    width: int = 0
    x: int = 0
    z: int = 0
    #: A rotation is by ``angle``, or by its negative if errors have flipped ``operator``.
    angle: float = 0.0
    operator: int = NO_OPERATOR
    arm: int = ALWAYS
    #: The operators that the outcome 1 flips.
    flips: int | None = None
    #: The cluster that is joined to this one, and its width.
    other: tuple[Cluster, int] | None = None


class Record(NamedTuple):
    reading: Reading
    is_negative: bool


Basis: TypeAlias = dict[int, tuple[int, int]]


def _null_sums(columns: Iterable[tuple[int, int]], basis: Basis) -> Iterator[Pauli]:
    """Reduce columns into ``basis``, and yield the sums that are 0.

    A column is a mask of operators, and the letters, at two bits a qubit, that anticommute with
    just those.
    """
    for mask, letters in columns:
        while known := basis.get(mask.bit_length()):
            mask, letters = mask ^ known[0], letters ^ known[1]
        if mask:
            basis[mask.bit_length()] = mask, letters
        else:
            qubits = range((letters.bit_length() + 1) // 2)
            yield on(qubits, [letters >> 2 * qubit & 3 for qubit in qubits])


class Plan:
    def __init__(self, events: Events) -> None:
        self.events, self._table = events, events.table
        self.moves: list[Pass | Record | Fork] = []
        self.clusters: list[Cluster] = []
        self._cluster_of: dict[int, Cluster] = {}
        for event in events.in_order:
            if isinstance(event, Fork):
                self.moves.append(event)
            else:
                self._apply(event)

    def _apply(self, event: Turn | Reading) -> None:
        self._future, pauli = (2 << event.operator) - 1, self._acting(event.operator)
        if self._dormant_in(pauli) is not None or len(self._touched(pauli)) > 1:
            while free := self._free_operator(event.operator):
                self._measure(free)
            pauli = self._acting(event.operator)
        if isinstance(event, Turn):
            self._turn(event, pauli)
        else:
            self._measure(pauli)
            self.moves.append(Record(event, self._table.is_negative(event.operator)))

    def _without_idle_letters(self, pauli: Pauli) -> Pauli:
        """Z does nothing to a dormant qubit."""
        return {q: letter for q, letter in pauli.items() if letter & X or q in self._cluster_of}

    def _acting(self, operator: int) -> Pauli:
        return self._without_idle_letters(self._table.operator(operator))

    def _touched(self, pauli: Pauli) -> list[Cluster]:
        return [*dict.fromkeys(self._cluster_of[q] for q in pauli if q in self._cluster_of)]

    def _dormant_in(self, pauli: Pauli) -> int | None:
        return next((qubit for qubit in pauli if qubit not in self._cluster_of), None)

    def _columns(self, qubits: Iterable[int], letter: int) -> Iterator[tuple[int, int]]:
        columns = self._table.z if letter == X else self._table.x
        return ((columns[qubit] & self._future, letter << 2 * qubit) for qubit in qubits)

    def _dormant_to_move(self) -> tuple[list[int], Basis]:
        """Return as few dormant qubits as the rest of the shot can be made to move, and the
        columns of their Z."""
        basis: Basis = {}
        masks = enumerate(self._table.x)
        dormant = [q for q, mask in masks if mask & self._future and q not in self._cluster_of]
        for unmoved in [*_null_sums(self._columns(dormant, Z), basis)]:
            *others, last = unmoved
            for other in others:
                self._isolate({other: X, last: X}, other)
            dormant.remove(last)
        return dormant, basis

    def _free_operator(self, operator: int) -> Pauli:
        """Find one that commutes with all to come, in one cluster or among the dormant qubits."""
        dormant, basis = self._dormant_to_move()
        searches = [
            chain(self._columns(cluster.qubits, Z), self._columns(cluster.qubits, X))
            for cluster in self._touched(self._acting(operator))
        ]
        found = (
            _null_sums(columns, dict(basis)) for columns in [*searches, self._columns(dormant, X)]
        )
        return self._without_idle_letters(next(chain.from_iterable(found), {}))

    def _isolate(self, pauli: Pauli, dormant: int) -> None:
        """Cancel the other letters, by a gate that does nothing as its control is in |0>."""
        if rest := {qubit: letter for qubit, letter in pauli.items() if qubit != dormant}:
            self._table.turn(rest, 1)
            self._table.turn(rest | {dormant: Z}, 3)

    def _joined(self, pauli: Pauli) -> Cluster:
        cluster, *others = sorted(self._touched(pauli), key=lambda c: -len(c.qubits))
        for other in others:
            width = len(cluster.qubits)
            self.moves.append(Pass(JOIN, cluster, width, other=(other, len(other.qubits))))
            cluster.qubits += other.qubits
            self._cluster_of |= dict.fromkeys(other.qubits, cluster)
        cluster.room = max(cluster.room, len(cluster.qubits))
        advice = "this circuit is too far from Clifford"
        checks.at_most(
            "a rehearsal", cluster.room, MOST_CLUSTER_QUBITS, "qubits of amplitudes", advice
        )
        return cluster

    def _rotate(self, pauli: Pauli, angle: float, operator: int, arm: int) -> None:
        cluster, x, z = self._joined(pauli), 0, 0
        for place, qubit in enumerate(cluster.qubits):
            letter = pauli.get(qubit, 0)
            x, z = x | (letter & 1) << place, z | (letter >> 1) << place
        width = len(cluster.qubits)
        self.moves.append(Pass(ROTATE, cluster, width, x, z, angle, operator, arm))

    def _turn(self, turn: Turn, pauli: Pauli) -> None:
        if (dormant := self._dormant_in(pauli)) is not None:
            self._isolate(pauli, dormant)
            self.clusters.append(cluster := Cluster([dormant]))
            self._cluster_of[dormant] = cluster
            self.moves.append(Pass(WAKE, cluster))
            pauli = self._acting(turn.operator)
        if pauli:
            angle = -turn.angle if self._table.is_negative(turn.operator) else turn.angle
            self._rotate(pauli, angle, turn.operator, turn.arm)

    def _change_basis(self, axis: Pauli) -> None:
        self._table.turn(axis, 1)
        self._rotate(axis, -QUARTER, NO_OPERATOR, ALWAYS)

    def _measure(self, pauli: Pauli) -> None:
        """Change the basis so that the operator is Z on a qubit that ends up dormant."""
        if not pauli:
            return
        if (qubit := self._dormant_in(pauli)) is not None:
            self._isolate(pauli, qubit)
            # Isolating exchanges X and Y, unless the letter was alone.
            is_x = (pauli[qubit] == X) == (len(pauli) == 1)
            self._table.turn({qubit: Y if is_x else X}, 1)
            self.moves.append(Pass(TOSS, flips=self._table.z[qubit]))
            return
        cluster = self._joined(pauli)
        qubit = max(pauli, key=lambda q: (pauli[q] & X, cluster.qubits.index(q)))
        if pauli != {qubit: Z}:
            if pauli[qubit] == Z:
                self._change_basis({qubit: Y})
                pauli = pauli | {qubit: X}
            self._change_basis(pauli | {qubit: pauli[qubit] ^ Z})
        width, place = len(cluster.qubits), cluster.qubits.index(qubit)
        self.moves.append(Pass(COLLAPSE, cluster, width, z=1 << place, flips=self._table.z[qubit]))
        cluster.qubits.remove(qubit)
        del self._cluster_of[qubit]
