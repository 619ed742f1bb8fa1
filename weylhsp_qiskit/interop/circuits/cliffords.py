"""Telling whether a gate is Clifford, and finding the Clifford circuit behind rounded angles.

A transpiler rebuilds each run of gates on two qubits with any angles. Such a run is a Clifford gate
and then a rotation of each qubit, and those rotations go on into the next run.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.circuit import Barrier, Delay, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import CXGate, DCXGate, HGate, SGate, SwapGate
from qiskit.quantum_info import Operator

from ...base.errors import NotCliffordError
from ...gates.amplitudes import AmplitudesGate
from ...gates.steps import Step, Steps, Wires, circuit_of
from ...gates.synthesis.lowering import concrete, is_standard
from ...gates.weyl_gate import expand
from .from_stim import NAMES

Matrix: TypeAlias = NDArray[np.inexact[Any]]

_StimGates: TypeAlias = list[tuple[str, Wires]]

#: Gates this near are equal, in an angle or in the Frobenius norm at the best global phase.
#: Qiskit's synthesis leaves errors of about 1e-15, and up to 1e-8 near a degeneracy.
EXACT = 1e-7
_GENERATORS = {"H": HGate(), "S": SGate(), "CX": CXGate()}
# An angle with two decimals is up to 0.005 off, which on two qubits is this far.
_ROUNDED = 0.005
_SWAPPED = [0, 2, 1, 3]


class Rounded(NamedTuple):
    steps: list[Step]
    #: A bound on how far the state moved.
    distance: float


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


def _nearest(rotation: Matrix) -> tuple[int, float]:
    matrices = _one_qubit_cliffords()[1]
    index = int(abs(np.einsum("kij,ij->k", matrices.conj(), rotation)).argmax())
    return index, _distance(rotation, matrices[index])


def nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def _split(block: Matrix) -> tuple[list[Step], list[Matrix], float]:
    """Return the entangler and the rotations after it that come nearest, and how near that is."""
    circuits, inverses = _entanglers()
    rests = block @ inverses
    by_qubit = rests.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    # A product has rank 1 in this arrangement, and so the largest sum of fourth powers.
    best = int(np.linalg.norm(by_qubit @ by_qubit.conj().swapaxes(1, 2), axis=(1, 2)).argmax())
    high, _, low = np.linalg.svd(by_qubit[best])
    rotations = [nearest_unitary(low[0].reshape(2, 2)), nearest_unitary(high[:, 0].reshape(2, 2))]
    return circuits[best], rotations, _distance(rests[best], np.kron(rotations[1], rotations[0]))


def _is_stims_own(gate: Instruction) -> bool:
    """Only Qiskit's own gates cannot be changed, so their names can be trusted."""
    return not getattr(gate, "mutable", True) and gate.name in NAMES


def _leaves(gate: Instruction, wires: Wires) -> Steps:
    if _is_stims_own(gate):
        yield gate, wires
        return
    gate = concrete(gate)
    if isinstance(gate, Barrier | Delay) or not gate.num_qubits:
        return

    has_matrix = gate.num_qubits <= 2 and hasattr(gate, "__array__")
    if is_standard(gate) or has_matrix or isinstance(gate, AmplitudesGate):
        yield gate, wires
        return
    for part, inner in expand(gate):
        yield from _leaves(part, [wires[i] for i in inner])


def _in_stims_gates(matrix: Matrix) -> _StimGates | None:
    """Stim takes the nearest Clifford gate, so the distance to that decides."""
    try:
        nearest = stim.Tableau.from_unitary_matrix(matrix, endian="little").to_circuit()
    except ValueError:
        return None
    found: _StimGates = [
        (op.name, [t.value for t in on]) for op in nearest for on in op.target_groups()
    ]
    steps = ((_GENERATORS[name], wires) for name, wires in found)
    return found if _distance(matrix, _matrix(steps, len(matrix) // 2)) <= EXACT else None


@lru_cache(maxsize=2**12)
def _of_standard_gate(kind: type[Gate], *parameters: Any, **controls: int) -> _StimGates | None:
    return _in_stims_gates(kind(*parameters, **controls).to_matrix())


def _stim_gates(gate: Instruction) -> _StimGates:
    """The one test of whether a gate on qubits is Clifford. Return Stim's gates for it."""
    found: _StimGates = []
    for leaf, wires in _leaves(gate, range(gate.num_qubits)):
        if _is_stims_own(leaf):
            found.append((NAMES[leaf.name], wires))
            continue
        if isinstance(leaf, AmplitudesGate):
            raise NotCliffordError("the stabilizer engine takes no Statevector; use engine='aer'")
        if leaf.num_qubits > 2 or not hasattr(leaf, "__array__"):
            parts = None
        elif is_standard(leaf):
            controls = {"ctrl_state": 0} if getattr(leaf, "ctrl_state", 1) == 0 else {}
            parts = _of_standard_gate(leaf.base_class, *leaf.params, **controls)
        else:
            parts = _in_stims_gates(leaf.to_matrix())
        if parts is None:
            raise NotCliffordError(
                f"the stabilizer engine cannot simulate '{leaf.name}' exactly, as it is not a "
                "Clifford gate; use engine='aer'"
            )
        found += [(name, [wires[i] for i in inner]) for name, inner in parts]
    return found


def is_clifford_gate(gate: Instruction) -> bool:
    with suppress(NotCliffordError):
        return _stim_gates(gate) is not None
    return False


def is_clifford(circuit: QuantumCircuit) -> bool:
    gates = (step.operation for step in circuit.data if not step.clbits and step.name != "reset")
    return not circuit.has_control_flow_op() and all(map(is_clifford_gate, gates))


def stim_lines(gate: Instruction, qubits: Wires) -> Iterator[str]:
    return (f"{name} {' '.join(str(qubits[i]) for i in on)}" for name, on in _stim_gates(gate))


class _Merging:
    """If it ``snaps``, each rotation is rounded at once, so that small errors do not add up."""

    def __init__(self, snaps: bool) -> None:
        self._snaps = snaps
        self.steps: list[Step] = []
        self.distance = 0.0
        self._rotations: dict[int, Matrix] = {}
        self._blocks: dict[tuple[int, ...], Matrix] = {}
        self._pair_of: dict[int, tuple[int, ...]] = {}

    def _moved(self, distance: float) -> None:
        if distance > _ROUNDED:
            raise NotCliffordError
        self.distance += distance if distance > EXACT else 0

    def _snapped(self, rotation: Matrix) -> Matrix:
        index, distance = _nearest(rotation) if self._snaps else (0, np.inf)
        if distance > _ROUNDED:
            return rotation
        self._moved(distance)
        return np.asarray(_one_qubit_cliffords()[1][index])

    def _close(self, wire: int) -> None:
        pair = self._pair_of.get(wire)
        if pair is None:
            return
        entangler, rotations, distance = _split(self._blocks.pop(pair))
        self._moved(distance)
        self.steps += [(gate, [pair[i] for i in inner]) for gate, inner in entangler]
        for member, rotation in zip(pair, rotations, strict=True):
            del self._pair_of[member]
            self._rotations[member] = self._snapped(rotation)

    def add(self, gate: Instruction, wires: Wires) -> None:
        if gate.num_qubits > 2 or isinstance(gate, AmplitudesGate):
            raise NotCliffordError
        matrix = gate.to_matrix()
        pair = self._pair_of.get(wires[0])
        idle = np.eye(2)
        if len(wires) == 1:
            matrix = self._snapped(matrix)
            if pair is None:
                self._rotations[wires[0]] = matrix @ self._rotations.get(wires[0], idle)
                return
            matrix = np.kron(idle, matrix)
        elif pair is None or wires[1] not in pair:
            for wire in wires:
                self._close(wire)
            low, high = (self._rotations.pop(wire, idle) for wire in wires)
            self._blocks[pair := tuple(wires)] = np.kron(high, low)
            self._pair_of |= dict.fromkeys(wires, pair)
        matrix = matrix if wires[0] == pair[0] else matrix[_SWAPPED][:, _SWAPPED]
        self._blocks[pair] = matrix @ self._blocks[pair]

    def finish(self) -> Rounded:
        for wire in list(self._pair_of):
            self._close(wire)
        for wire, rotation in self._rotations.items():
            index, distance = _nearest(rotation)
            self._moved(distance)
            self.steps += [(gate, [wire]) for gate in _one_qubit_cliffords()[0][index]]
        return Rounded(self.steps, self.distance)


def as_clifford(steps: list[Step]) -> Rounded | None:
    """Return Clifford gates that do the same but for rounding, if they can be found."""
    # A transpiler's rotation may be near a Clifford one by chance, so the first try leaves them.
    for merging in (_Merging(snaps=False), _Merging(snaps=True)):
        with suppress(NotCliffordError):
            for step in steps:
                for leaf in _leaves(*step):
                    merging.add(*leaf)
            return merging.finish()
    return None
