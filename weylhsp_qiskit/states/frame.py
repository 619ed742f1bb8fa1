"""A nearly Clifford state, as a Clifford circuit on a few small blocks of amplitudes.

Each rotation is moved to the start of the circuit, where its axis is a Pauli string. If that flips
a qubit which is still |0>, gates controlled by this qubit do nothing, and they clear the rest of
the string. So the qubit becomes a block of its own. Any other rotation joins the blocks that it
acts on. Thus t rotations need amplitudes on at most t qubits, and often on one at a time.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import Instruction

from ..base import checks
from ..base.errors import LimitError, NotCliffordError
from ..gates.amplitudes import AmplitudesGate
from ..gates.steps import Steps, Wires
from ..gates.synthesis.lowering import concrete, named_gates, u3_angles
from ..gates.weyl_gate import WeylGate, expand
from ..interop.circuits.cliffords import is_clifford_gate, stim_lines
from ..simulate.aer_jobs import State
from .preparation import StateGate

# Such a block has 256 MiB. Each of the thousands of shots reads it all, which adds up to minutes.
MOST_BLOCK_QUBITS = 24
# Each rotation passes over its block. This many amplitudes take about a minute.
MOST_AMPLITUDES_TURNED = 2**33
# The block, and two more while it is measured.
_BYTES_PER_AMPLITUDE = 48


class PauliRotation(NamedTuple):
    axis: stim.PauliString
    angle: float


class Frame(NamedTuple):
    """The state is what ``clifford`` makes of |0>, after the rotations."""

    rotations: list[PauliRotation]
    clifford: stim.Circuit
    #: The qubits of each block. Each rotation acts within one.
    groups: list[list[int]]


class AmplitudeBlock(NamedTuple):
    qubits: list[int]
    amplitudes: State

    def add_pauli(self, pauli: stim.PauliString, kept: float, added: complex) -> None:
        """Apply kept + added·P in place. P is the string's part on this block, with no sign."""
        # Numba takes half a second to import, which a Clifford state does not need.
        from .frame_kernel import add_pauli

        x, z = (sum(1 << i for i, q in enumerate(self.qubits) if on[q]) for on in pauli.to_numpy())
        add_pauli(self.amplitudes, x, z, kept, added * 1j ** (x & z).bit_count())


def _elementary(gate: Instruction, wires: Wires) -> Steps:
    """Open a gate that is not Clifford to Clifford gates, T gates and Z rotations."""
    if isinstance(gate, AmplitudesGate):
        raise NotCliffordError("a Statevector has no gates to follow")
    if gate.num_qubits == 1 and not isinstance(gate, WeylGate):
        yield from ((part, wires) for part in named_gates(*u3_angles(gate)[:3]))
        return
    for part, inner in expand(gate):
        outer = [wires[i] for i in inner]
        if is_clifford_gate(part):
            yield part, outer
        else:
            yield from _elementary(concrete(part), outer)


def _moved_to_start(state: StateGate, clifford: stim.Circuit) -> Iterator[PauliRotation]:
    """Yield the rotations, and add all other gates to ``clifford``."""
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(state.num_qubits)
    lines = list[str]()
    for gate, wires in _elementary(state, range(state.num_qubits)):
        try:
            lines += stim_lines(gate, wires)
        except NotCliffordError:
            since = stim.Circuit("\n".join(lines))
            lines.clear()
            clifford += since
            simulator.do_circuit(since)
            axis = simulator.current_inverse_tableau().z_output(wires[0])
            yield PauliRotation(axis, math.pi / 4 if gate.name == "t" else float(gate.params[0]))
    clifford += stim.Circuit("\n".join(lines))


def _clearing(axis: stim.PauliString, control: int) -> stim.Circuit:
    others = (q for q in axis.pauli_indices() if q != control)
    return stim.Circuit("\n".join(f"C{'IXYZ'[axis[q]]} {control} {q}" for q in others))


def _require_block(qubits: int) -> None:
    if qubits > MOST_BLOCK_QUBITS:
        raise LimitError(
            f"its gates that are not Clifford join more than {MOST_BLOCK_QUBITS} qubits' amplitudes"
        )


def find_frame(state: StateGate) -> Frame:
    """No amplitudes are made yet, so a state that is past a limit is refused early."""
    checks.require_memory(f"simulating {state.num_qubits:,} qubits", state.num_qubits**2)
    clifford, clearing = stim.Circuit(), stim.Circuit()
    group_of = dict[int, frozenset[int]]()
    rotations = []
    for moved, angle in _moved_to_start(state, clifford):
        axis = moved.after(clearing)
        fresh = next((q for q in axis.pauli_indices("XY") if q not in group_of), None)
        if fresh is not None:
            gates = _clearing(axis, fresh)
            clearing += gates
            axis = axis.after(gates)
            group_of[fresh] = frozenset([fresh])
        for qubit in axis.pauli_indices("Z"):
            if qubit not in group_of:
                axis[qubit] = "I"
        group = frozenset[int]().union(*(group_of[q] for q in axis.pauli_indices()))
        _require_block(len(group))
        group_of |= dict.fromkeys(group, group)
        # With no qubits left, it is a global phase.
        if group:
            rotations.append(PauliRotation(axis, angle))
    turned = sum(2 ** len(group_of[axis.pauli_indices()[0]]) for axis, _ in rotations)
    if turned > MOST_AMPLITUDES_TURNED:
        raise LimitError(
            f"its {len(rotations):,} rotations would turn more than {MOST_AMPLITUDES_TURNED:,} "
            "amplitudes"
        )
    groups = sorted(map(sorted, set(group_of.values())))
    return Frame(rotations, clearing.inverse() + clifford, groups)


def _require_room(sizes: list[int]) -> None:
    needed = _BYTES_PER_AMPLITUDE * sum(2**size for size in sizes)
    checks.require_memory("the part of this state that is not Clifford", needed)


def rotated_blocks(frame: Frame) -> list[AmplitudeBlock]:
    _require_room([len(group) for group in frame.groups])
    blocks = [
        AmplitudeBlock(group, np.eye(1, 2 ** len(group), dtype=complex)[0])
        for group in frame.groups
    ]
    block_of = {qubit: block for block in blocks for qubit in block.qubits}
    for axis, angle in frame.rotations:
        block = block_of[axis.pauli_indices()[0]]
        block.add_pauli(axis, math.cos(angle / 2), -1j * axis.sign * math.sin(angle / 2))
    return blocks


def joined(blocks: list[AmplitudeBlock]) -> AmplitudeBlock:
    qubits = [qubit for block in blocks for qubit in block.qubits]
    _require_block(len(qubits))
    _require_room([len(qubits)])
    amplitudes = np.ones(1, dtype=complex)
    for block in blocks:
        amplitudes = np.outer(block.amplitudes, amplitudes).ravel()
    return AmplitudeBlock(qubits, amplitudes)
