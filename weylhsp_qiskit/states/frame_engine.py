"""Measuring a state that is held as blocks behind a Clifford frame: in pairs, and singly.

A Bell measurement reads only strings P⊗P. Both copies have the same frame, so these are strings
Q⊗Q before it too, and a Bell measurement of the blocks beforehand changes no outcome's law. That
leaves a stabilizer state, on which Stim runs the frames and the rest of the circuit.
"""

from __future__ import annotations

import re

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from ..gates.steps import with_steps
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.stabilizer_code import pauli_texts
from ..qudits.tape import Outcomes
from ..simulate.aer_jobs import draw
from ..simulate.shots import to_outcomes
from .frame import AmplitudeBlock, Frame, joined, rotated_blocks
from .to_stim import to_stim

_SECONDS_PER_AMPLITUDE = 2e-9
_SECONDS_A_BATCH = 2


def _on_wires(circuit: stim.Circuit, wires: list[int]) -> stim.Circuit:
    return stim.Circuit(re.sub(r"\b\d+\b", lambda found: str(wires[int(found[0])]), str(circuit)))


def _commute_on(block: AmplitudeBlock, paulis: list[stim.PauliString]) -> bool:
    rows = [np.concatenate([on[block.qubits] for on in pauli.to_numpy()]) for pauli in paulis]
    return not rows or coordinates.commute(np.array(rows, dtype=np.int64), 2)


def _measure_block(
    block: AmplitudeBlock, paulis: list[stim.PauliString], copies: int, rng: np.random.Generator
) -> Array:
    """Measure the strings' parts on a block in turn. Copies share a state while they agree."""
    chances = rng.random((copies, len(paulis)))
    outcomes = np.zeros(chances.shape, dtype=np.int64)
    acting = [i for i, pauli in enumerate(paulis) if any(pauli[q] for q in block.qubits)]
    left = np.arange(copies)
    while len(left):
        alike, state = left, block.amplitudes
        for i in acting:
            minus = state.copy()
            AmplitudeBlock(block.qubits, minus).add_pauli(paulis[i], 0.5, -0.5)
            bits = chances[alike, i] * np.vdot(state, state).real < np.vdot(minus, minus).real
            outcomes[alike, i] = bits
            alike = alike[bits == bits[0]]
            state = minus if bits[0] else np.subtract(state, minus, out=minus)
        left = np.setdiff1d(left, alike)
    return outcomes


class NearCliffordEngine:
    """``circuit`` must be the state's ``copies_circuit``, which ends in a Bell measurement."""

    name = "near-clifford"

    def __init__(self, circuit: QuantumCircuit, frame: Frame, rng: np.random.Generator) -> None:
        self._clifford = frame.clifford
        self._blocks = rotated_blocks(frame)
        self._rng = rng
        first, second = ([circuit.find_bit(q).index for q in s.qubits] for s in circuit.data[:2])
        self._width = len(first)
        ending, measured = to_stim(with_steps(circuit, circuit.data[2:]))
        gates = _on_wires(frame.clifford, first) + _on_wires(frame.clifford, second) + ending
        pairs = stim.Circuit()
        flips = []
        for block in self._blocks:
            for qubit in block.qubits:
                pairs += stim.Circuit(f"H {first[qubit]}\nCX {first[qubit]} {second[qubit]}")
            # Stim starts from one Bell state. A Pauli string makes it any other, and flips bits.
            for letter in "XZ":
                for qubit in block.qubits:
                    pauli = stim.PauliString(circuit.num_qubits)
                    pauli[first[qubit]] = letter
                    flips.append(pauli.after(gates).to_numpy()[0][measured])
        self._flips = np.array(flips, dtype=np.int64).reshape(-1, len(measured))
        program = pairs + gates
        program.append("M", measured)
        self._sampler = program.compile_sampler(seed=int(rng.integers(2**62)))
        self._registers = {register.name: register.size for register in circuit.cregs}
        amplitudes = 1 + sum(len(block.amplitudes) for block in self._blocks)
        self.seconds_a_shot = _SECONDS_PER_AMPLITUDE * amplitudes
        in_time = int(_SECONDS_A_BATCH / self.seconds_a_shot)
        self.batch_size = max(1, min(in_time, 2**22 // circuit.num_qubits))

    def _bell_outcomes(self, block: AmplitudeBlock, shots: int) -> Array:
        """Return the bits of ZZ on each pair of twin qubits, and then those of XX."""
        from .frame_kernel import bell_phases

        size = len(block.qubits)
        firsts, seconds = draw(block.amplitudes, 2 * shots, self._rng).reshape(2, shots)
        phases = bell_phases(block.amplitudes, firsts, seconds, self._rng.random((shots, size)))
        return np.asarray((firsts ^ seconds | phases << size)[:, None] >> np.arange(2 * size) & 1)

    def sample(self, shots: int) -> Outcomes:
        bits = self._sampler.sample(shots).view(np.uint8)
        if self._blocks:
            found = np.hstack([self._bell_outcomes(block, shots) for block in self._blocks])
            bits ^= field.matmul(found, self._flips, 2).astype(np.uint8)
        return to_outcomes(bits, self._registers, 2)

    def _measure_blocks(self, paulis: list[stim.PauliString], copies: int) -> Array:
        """Measure commuting strings that flip no qubit outside the blocks."""
        apart, together = list[AmplitudeBlock](), list[AmplitudeBlock]()
        for block in self._blocks:
            # Parts that commute can be measured alone. Those of stabilizers always do.
            (apart if _commute_on(block, paulis) else together).append(block)
        outcomes = np.tile(np.array([p.sign == -1 for p in paulis], dtype=np.int64), (copies, 1))
        for block in [*apart, joined(together)] if together else apart:
            outcomes ^= _measure_block(block, paulis, copies, self._rng)
        return outcomes

    def measure_strings(self, rows: Array, copies: int) -> Array:
        """Measure commuting Pauli strings in turn on each of some copies. A 1 is the outcome -1."""
        is_zero = np.ones(self._width, dtype=bool)
        is_zero[[qubit for block in self._blocks for qubit in block.qubits]] = False
        outcomes = np.zeros((copies, len(rows)), dtype=np.int64)
        # A string that flips a qubit in |0> is a fair coin. Later ones are multiplied by it, so
        # that they do not flip that qubit.
        coins = list[tuple[int, stim.PauliString, Array]]()
        others = dict[int, stim.PauliString]()
        for i, text in enumerate(pauli_texts(rows, None, 2)):
            pauli = (stim.PauliString(self._width) * stim.PauliString(text)).before(self._clifford)
            for qubit, earlier, coin in coins:
                if pauli[qubit] in (1, 2):
                    pauli *= earlier
                    outcomes[:, i] ^= coin
            flipped = np.flatnonzero(pauli.to_numpy()[0] & is_zero)
            if len(flipped):
                coin = self._rng.integers(2, size=copies)
                coins.append((int(flipped[0]), pauli, coin))
                outcomes[:, i] ^= coin
            else:
                others[i] = pauli
        outcomes[:, list(others)] ^= self._measure_blocks(list(others.values()), copies)
        return outcomes
