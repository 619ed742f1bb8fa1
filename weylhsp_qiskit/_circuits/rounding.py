"""Finding the Clifford circuit behind rounded angles, or behind a transpiler's arbitrary ones.

A transpiler rebuilds each run of gates on two qubits with any angles. Such a run is a Clifford gate
and then a turn of each qubit, and those turns go on into the next run.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, Delay, Instruction
from qiskit.circuit.library import CXGate, DCXGate, HGate, SGate, SwapGate
from qiskit.quantum_info import Operator

from .._synthesis.gate import expand
from .._synthesis.modifiers import concrete, is_standard
from .._synthesis.steps import Step, Steps, Wires, circuit_of
from .amplitudes import AmplitudesGate
from .from_stim import NAMES

Matrix: TypeAlias = NDArray[np.inexact[Any]]

# The distance between gates is the Frobenius norm at the best global phase. Below this it is the
# error of floating point.
EXACT = 1e-9
# An angle with two decimals is up to 0.005 off, which on two qubits is this far.
_ROUNDED = 0.005
_SWAPPED = [0, 2, 1, 3]


class Rounded(NamedTuple):
    steps: list[Step]
    #: A bound on how far the state moved.
    distance: float


class _NotClifford(Exception):
    pass


def _matrix(steps: Iterable[Step], width: int) -> Matrix:
    return np.asarray(Operator(circuit_of("gates", width, steps)).data)


@cache
def _one_qubit_cliffords() -> tuple[list[list[Instruction]], Matrix]:
    """Return the 24 as their shortest words in H and S, and their matrices."""
    words: list[list[Instruction]] = [[]]
    matrices = [np.eye(2, dtype=complex)]
    for word in words:
        for gate in (HGate(), SGate()):
            matrix = _matrix([(g, [0]) for g in (*word, gate)], 1)
            if all(_distance(matrix, other) > EXACT for other in matrices):
                words.append([*word, gate])
                matrices.append(matrix)
    return words, np.array(matrices)


@cache
def _entanglers() -> tuple[list[list[Step]], Matrix]:
    """Any Clifford gate on two qubits is one of these 20, and then a gate on each qubit."""
    cycles = [[], [HGate(), SGate()], [SGate().inverse(), HGate()]]
    circuits: list[list[Step]] = [[], [(SwapGate(), [0, 1])]]
    for first, second, gate in product(cycles, cycles, [CXGate(), DCXGate()]):
        circuits.append([*((g, [0]) for g in first), *((g, [1]) for g in second), (gate, [0, 1])])
    return circuits, np.array([_matrix(steps, 2).conj().T for steps in circuits])


def _distance(first: Matrix, second: Matrix) -> float:
    return float(np.linalg.norm(first - second * np.exp(1j * np.angle(np.vdot(second, first)))))


def _nearest(turn: Matrix) -> tuple[int, float]:
    matrices = _one_qubit_cliffords()[1]
    index = int(abs(np.einsum("kij,ij->k", matrices.conj(), turn)).argmax())
    return index, _distance(turn, matrices[index])


def nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def _split(block: Matrix) -> tuple[list[Step], list[Matrix], float]:
    """Return the entangler and the turns after it that come nearest, and how near that is."""
    circuits, inverses = _entanglers()
    rests = block @ inverses
    by_qubit = rests.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    # A product has rank 1 in this arrangement, and so the largest sum of fourth powers.
    best = int(np.linalg.norm(by_qubit @ by_qubit.conj().swapaxes(1, 2), axis=(1, 2)).argmax())
    high, _, low = np.linalg.svd(by_qubit[best])
    turns = [nearest_unitary(low[0].reshape(2, 2)), nearest_unitary(high[:, 0].reshape(2, 2))]
    return circuits[best], turns, _distance(rests[best], np.kron(turns[1], turns[0]))


def _leaves(gate: Instruction, wires: Wires) -> Steps:
    gate = concrete(gate)
    if isinstance(gate, Barrier | Delay) or not gate.num_qubits:
        return

    has_matrix = gate.num_qubits <= 2 and hasattr(gate, "__array__")
    if is_standard(gate) or has_matrix or isinstance(gate, AmplitudesGate):
        yield gate, wires
        return
    for part, inner in expand(gate):
        yield from _leaves(part, [wires[i] for i in inner])


def _off_clifford(gate: Instruction) -> float:
    if gate.num_qubits > 2 or isinstance(gate, AmplitudesGate):
        return np.inf
    if gate.num_qubits == 1:
        return _nearest(gate.to_matrix())[1]
    _, turns, distance = _split(gate.to_matrix())
    return distance + sum(_nearest(turn)[1] for turn in turns)


def not_clifford(steps: list[Step]) -> Iterator[int]:
    """Yield the number of each step that has a gate which is not Clifford."""
    known: dict[Any, float] = {}
    for number, step in enumerate(steps):
        for gate, _ in _leaves(*step):
            if not gate.mutable and gate.name in NAMES:
                continue
            key = (gate.name, gate.base_class, *gate.params) if is_standard(gate) else None
            if key is None or key not in known:
                known[key] = _off_clifford(gate)
            if known[key] > EXACT:
                yield number


class _Merging:
    """If it ``snaps``, each turn is rounded at once, so that many small errors do not add up."""

    def __init__(self, snaps: bool) -> None:
        self._snaps = snaps
        self.steps: list[Step] = []
        self.distance = 0.0
        self._turns: dict[int, Matrix] = {}
        self._blocks: dict[tuple[int, ...], Matrix] = {}
        self._pair_of: dict[int, tuple[int, ...]] = {}

    def _moved(self, distance: float) -> None:
        if distance > _ROUNDED:
            raise _NotClifford
        self.distance += distance if distance > EXACT else 0

    def _snapped(self, turn: Matrix) -> Matrix:
        index, distance = _nearest(turn) if self._snaps else (0, np.inf)
        if distance > _ROUNDED:
            return turn
        self._moved(distance)
        return np.asarray(_one_qubit_cliffords()[1][index])

    def _close(self, wire: int) -> None:
        if (pair := self._pair_of.get(wire)) is None:
            return
        entangler, turns, distance = _split(self._blocks.pop(pair))
        self._moved(distance)
        self.steps += [(gate, [pair[i] for i in inner]) for gate, inner in entangler]
        for member, turn in zip(pair, turns, strict=True):
            del self._pair_of[member]
            self._turns[member] = self._snapped(turn)

    def add(self, gate: Instruction, wires: Wires) -> None:
        if gate.num_qubits > 2 or isinstance(gate, AmplitudesGate):
            raise _NotClifford
        matrix, pair, idle = gate.to_matrix(), self._pair_of.get(wires[0]), np.eye(2)
        if len(wires) == 1:
            matrix = self._snapped(matrix)
            if pair is None:
                self._turns[wires[0]] = matrix @ self._turns.get(wires[0], idle)
                return
            matrix = np.kron(idle, matrix)
        elif pair is None or wires[1] not in pair:
            for wire in wires:
                self._close(wire)
            low, high = (self._turns.pop(wire, idle) for wire in wires)
            self._blocks[pair := tuple(wires)] = np.kron(high, low)
            self._pair_of |= dict.fromkeys(wires, pair)
        matrix = matrix if wires[0] == pair[0] else matrix[_SWAPPED][:, _SWAPPED]
        self._blocks[pair] = matrix @ self._blocks[pair]

    def finish(self) -> Rounded:
        for wire in list(self._pair_of):
            self._close(wire)
        for wire, turn in self._turns.items():
            index, distance = _nearest(turn)
            self._moved(distance)
            self.steps += [(gate, [wire]) for gate in _one_qubit_cliffords()[0][index]]
        return Rounded(self.steps, self.distance)


def as_clifford(steps: list[Step]) -> Rounded | None:
    """Return Clifford gates that do the same but for rounding, if they can be found."""
    # A transpiler's turn may be near a Clifford one by chance, so the first try leaves them.
    for merging in (_Merging(snaps=False), _Merging(snaps=True)):
        with suppress(_NotClifford):
            for step in steps:
                for leaf in _leaves(*step):
                    merging.add(*leaf)
            return merging.finish()
    return None
