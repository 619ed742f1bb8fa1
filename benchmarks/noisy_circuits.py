"""The exact outcomes of dynamic rounds and abelian stages whose gates are noisy.

Aer gives the density matrix after each oracle, or after an oracle and its inverse. Beyond ten
qubits it averages sampled errors instead. All later gates act on one or two digits, and are
contracted exactly. None of this shares code or a noise model with the decoder.
"""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZGate
from qiskit.quantum_info import Kraus, Operator
from qiskit_aer import AerSimulator, noise

from weylhsp_qiskit import Manifest, Oracle, WeylHeisenbergGroup, cost, round_circuit
from weylhsp_qiskit.gates import FourierGate, SumGate, WeylQFTGate
from weylhsp_qiskit.gates.digit_gates import PadGate
from weylhsp_qiskit.gates.stand_ins import RowBasisGate
from weylhsp_qiskit.gates.steps import on_qubits
from weylhsp_qiskit.gates.weyl_gate import is_oracle
from weylhsp_qiskit.methods import pair_alpha, paper
from weylhsp_qiskit.qudits import QuditCircuit
from weylhsp_qiskit.qudits.cost import as_circuit, flatten

CACHE = Path(os.environ.get("WEYLHSP_CACHE", Path(__file__).parent / ".cache"))
EXACT_QUBITS = 10
TRAJECTORIES = 48
ON_ONE_QUBIT = ("stray phase", "broken coupler", "lost qubit")
# The microseconds that the first and the second column wait, and that a measurement takes.
WAITS, READOUT = (20, 8), 1.1


@dataclass(frozen=True)
class GateNoise:
    """``strength`` is a probability for each CX, an angle, or T1 = T2 in microseconds."""

    kind: str = "none"
    strength: float = 0.0
    # For a fault on one qubit: its place in the element or the output, and the copies that have it.
    qubit: int = 0
    copies: tuple[int, ...] = (0, 1)

    @property
    def in_every_gate(self) -> GateNoise:
        return GateNoise() if self.kind in ON_ONE_QUBIT else self

    def on_element(self, state: np.ndarray, copy: int, is_control: bool) -> np.ndarray:
        """A stray phase comes with each oracle or inverse. A broken coupler spares the controls."""
        bit = np.arange(len(state)) >> self.qubit & 1
        if self.kind == "stray phase" and copy in self.copies:
            return _padded(state, np.exp(1j * self.strength * (1 + is_control) * bit))
        if self.kind == "broken coupler" and not is_control:
            return state * (bit[:, None] == bit)
        return state

    def after_cx(self) -> noise.QuantumError | None:
        if self.kind == "depolarising":
            return noise.depolarizing_error(self.strength, 2)
        if self.kind == "dephasing":
            error = noise.pauli_error([("Z", self.strength), ("I", 1 - self.strength)])
        elif self.kind == "coherent":
            rotation = Operator(RZGate(self.strength)) @ Operator(RXGate(self.strength / 2))
            error = noise.coherent_unitary_error(rotation.data)
        else:
            return None
        return error.tensor(error)

    def waiting(self, microseconds: float) -> noise.QuantumError | None:
        if self.kind == "detuning":
            angle = self.strength * microseconds / WAITS[0]
            return noise.coherent_unitary_error(RZGate(angle).to_matrix())
        if self.kind == "relaxation":
            return noise.thermal_relaxation_error(self.strength, self.strength, microseconds)
        return None

    def model(self) -> noise.NoiseModel:
        model = noise.NoiseModel()
        if error := self.after_cx():
            model.add_all_qubit_quantum_error(error, ["cx"])
        return model


def _apply(matrices: np.ndarray, operator: np.ndarray, wires: list[int]) -> np.ndarray:
    """Conjugate each of a stack of matrices."""
    qubits, count = matrices.shape[1].bit_length() - 1, len(wires)
    tensor, operator = matrices.reshape(-1, *[2] * 2 * qubits), operator.reshape([2] * 2 * count)
    for side, factor in ((qubits, operator), (2 * qubits, operator.conj())):
        axes = [side - wire for wire in reversed(wires)]
        tensor = np.moveaxis(
            np.tensordot(factor, tensor, (range(count, 2 * count), axes)), range(count), axes
        )
    return tensor.reshape(matrices.shape)


def _channels(gate, kind: GateNoise) -> list[tuple[list[np.ndarray], list[int]]]:
    flat, error, steps = flatten(as_circuit(gate)), kind.after_cx(), []
    kraus = error and Kraus(error).data
    for step in flat.data:
        wires = [flat.find_bit(qubit).index for qubit in step.qubits]
        steps.append(([step.operation.to_matrix()], wires))
        steps += [(kraus, wires)] * bool(error and step.name == "cx")
    return steps


def _on_each(error: noise.QuantumError | None, qubits: int) -> list:
    return [(Kraus(error).data, [wire]) for wire in range(qubits)] if error else []


def _effects(channels: list, qubits: int) -> np.ndarray:
    """Return the operator of each outcome of measuring after ``channels``."""
    effects = np.eye(2**qubits, dtype=complex)[:, :, None] * np.eye(2**qubits)
    for operators, wires in reversed(channels):
        effects = sum(_apply(effects, k.conj().T, wires) for k in operators)
    return effects


def _transfer(channels: list, qubits: int) -> np.ndarray:
    """Return the channel as a matrix from (i, j) to (a, b)."""
    units = np.eye(4**qubits, dtype=complex).reshape(-1, 2**qubits, 2**qubits)
    for operators, wires in channels:
        units = sum(_apply(units, k, wires) for k in operators)
    return units.reshape(4**qubits, -1)


def _reduced_state(flat: QuantumCircuit, kept: int, kind: GateNoise, seed: int) -> np.ndarray:
    is_pure = kind.kind in ("none", "coherent")
    options = {"noise_model": kind.model(), "precision": "single", "fusion_threshold": 8}
    if flat.num_qubits <= EXACT_QUBITS and not is_pure:
        flat.save_density_matrix(range(kept))
        result = AerSimulator(method="density_matrix", **options).run(flat, shots=1).result()
        return np.asarray(result.data()["density_matrix"])
    flat.save_statevector(pershot=True)
    simulator, shots = AerSimulator(method="statevector", **options), 1 if is_pure else TRAJECTORIES
    states = simulator.run(flat, shots=shots, seed_simulator=seed).result().data()["statevector"]
    by_label = np.array([np.asarray(s) for s in states], dtype=np.complex64).reshape(-1, 2**kept)
    return by_label.T @ by_label.conj() / len(states)


def _after_oracle(circuit: QuantumCircuit, kind: GateNoise) -> np.ndarray:
    """Return the density matrix of the first copy's element, just before its pads."""
    uses = [i for i, step in enumerate(circuit.data) if is_oracle(step.operation)]
    last = uses[circuit.name.endswith("control")]
    head = circuit.copy_empty_like()
    for step in circuit.data[: last + 1]:
        head.append(step)
    element = list(circuit.data[last].qubits[: len(circuit.data[last].qubits) // 2])
    lost = (
        circuit.data[last].qubits[len(element) + kind.qubit] if kind.kind == "lost qubit" else None
    )
    kind = kind if kind.after_cx() else GateNoise()
    # A gate's name does not change when it is rebuilt more cheaply, but its cost does.
    names = [step.name for step in head.data], cost(head).cx
    key = repr((names, kind.kind, kind.strength, lost))
    path = CACHE / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        flat = flatten(head)
        flat.data = [step for step in flat.data if step.name != "cx" or lost not in step.qubits]
        used = {q for step in flat.data if step.name != "barrier" for q in step.qubits}
        flat = on_qubits(flat, element + [q for q in flat.qubits if q in used - set(element)])
        state = _reduced_state(flat, len(element), kind, seed=int(path.stem[:12], 16))
        CACHE.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npy")
        np.save(draft, state.astype(np.complex64))
        draft.replace(path)
    return np.load(path)


def _pad_phases(circuit: QuantumCircuit) -> list[np.ndarray | None]:
    pads = [s.operation for s in circuit.data if isinstance(s.operation, PadGate)]
    diagonals = [[[1, np.exp(1j * s.params[0])] for s in pad.definition.data] for pad in pads]
    return [reduce(np.kron, map(np.array, each[::-1])) for each in diagonals] or [None, None]


def _padded(state: np.ndarray, phases: np.ndarray | None) -> np.ndarray:
    return state if phases is None else state * np.outer(phases, phases.conj()).astype(state.dtype)


def _each_axis(tensor: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """Contract the leading axes in turn. Their results go last, in the same order."""
    for matrix in matrices:
        tensor = tensor.reshape(len(matrix), -1).T @ matrix.astype(tensor.dtype)
    return tensor


def _trace_with(effects: np.ndarray) -> np.ndarray:
    return effects.transpose(2, 1, 0).reshape(-1, len(effects))


@cache
def _tail(p: int, kind: GateNoise) -> dict:
    """Read the gates after the oracle from a one-qudit round. Each qudit gets the same."""
    group = WeylHeisenbergGroup(p, 1)
    steps, bits = (
        round_circuit(Oracle.hiding(group.subgroup()), dynamic=True).data,
        group.qubits_per_digit,
    )
    fourier = _channels(next(s.operation for s in steps if "fourier" in s.name), kind)
    branches = {
        (s.operation.condition[0].name, s.operation.condition[1]): _channels(
            s.operation.blocks[0][0].operation, kind
        )
        for s in steps
        if s.is_control_flow() and s.operation.blocks[0][0].name.startswith("whsp_")
    }
    reading = kind.waiting(READOUT)
    pair = _effects(branches["paired", 1] + _on_each(reading, 2 * bits), 2 * bits)
    apart = _effects(_on_each(reading, 2 * bits), 2 * bits)
    size = 2**bits
    return {
        "measure": _trace_with(_effects(fourier + _on_each(reading, bits), bits)),
        "columns": [
            [
                _transfer(
                    fourier
                    + branches.get((f"k{copy}", k), [])
                    + _on_each(kind.waiting(wait), bits),
                    bits,
                )
                for k in range(size)
            ]
            for copy, wait in enumerate(WAITS, start=1)
        ],
        # Indexed by (i, j) of the second column, (i, j) of the first, and the outcome.
        "pair": [
            e.reshape(-1, size, size, size, size)
            .transpose(3, 1, 4, 2, 0)
            .reshape(size**2, size**2, -1)
            for e in (apart, pair)
        ],
    }


class RoundSampler:
    def __init__(self, circuits: list[QuantumCircuit], p: int, n: int, kind: GateNoise) -> None:
        self._n, self._bits, self._tail = n, (p - 1).bit_length(), _tail(p, kind.in_every_gate)
        error = kind.waiting(READOUT)
        self._flag_decay = _effects(_on_each(error, 1), 1)[0, 1, 1].real
        states, self._laws = {}, []
        for circuit in circuits:
            role = circuit.name.split("_")[-1]
            if role not in states:
                states[role] = _after_oracle(circuit, kind)
            copies = [
                self._copy(_padded(kind.on_element(states[role], i, role == "control"), pad), i)
                for i, pad in enumerate(_pad_phases(circuit))
            ]
            law = np.maximum(self._law(*copies).ravel(), 0)
            self._laws.append(np.cumsum(law, dtype=float).astype(np.float32))

    def _copy(self, state: np.ndarray, copy: int) -> np.ndarray:
        """Return the column's state for each label and row, with an axis (i, j) for each qudit."""
        size, n, measure = 2**self._bits, self._n, self._tail["measure"]
        digits = 2 * n + 1
        paired_axes = np.arange(2 * digits).reshape(2, digits).T.ravel()
        tensor = state.reshape([size] * 2 * digits).transpose(paired_axes).reshape(size**2, -1)
        by_label = measure.T.astype(tensor.dtype) @ tensor
        columns = self._tail["columns"][copy]
        return np.array(
            [
                _each_axis(t, [columns[k]] * n + [measure] * n).reshape(-1, size**n).T
                for k, t in enumerate(by_label)
            ]
        )

    def _law(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return probabilities by flag, (col2, col1) of each qudit, k2, row2, k1 and row1."""
        size, n, laws = 2**self._bits, self._n, []
        both = np.outer(*[np.repeat(np.arange(size) > 0, size**n)] * 2)
        weights = 1 - both * (1 - self._flag_decay), both * (1 - self._flag_decay)
        for effects, weight in zip(self._tail["pair"], weights, strict=True):
            seen = _each_axis(
                second.reshape(size ** (n + 1), -1).T, [effects.reshape(size**2, -1)] * n
            )
            seen = seen.reshape(-1, *[size**2] * 2 * n).transpose(
                *range(2, 2 * n + 1, 2), 0, *range(1, 2 * n, 2)
            )
            joint = seen.reshape(-1, size ** (2 * n)) @ first.reshape(size ** (n + 1), -1).T
            laws.append(joint.real.reshape(-1, *weight.shape) * weight.astype(np.float32))
        return np.array(laws)

    def sample(self, shots: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Return each circuit's shots as rows of bits, bit 0 first."""
        size, n, drawn = 2**self._bits, self._n, []
        for law in self._laws:
            where = np.searchsorted(law, (rng.random(shots) * law[-1]).astype(np.float32))
            flag, *rest = np.unravel_index(where, (2, *[size] * (4 * n + 2)))
            columns, second, first = rest[: 2 * n], rest[2 * n : 3 * n + 1], rest[3 * n + 1 :]
            digits = [
                first[0],
                *first[:0:-1],
                *columns[::-2],
                second[0],
                *second[:0:-1],
                *columns[-2::-2],
            ]
            bits = np.array(digits).T[:, :, None] >> np.arange(self._bits) & 1
            drawn.append(np.column_stack([bits.reshape(shots, -1), flag]).astype(np.uint8))
        return drawn


@cache
def _qudit_instruments(p: int, is_paper: bool, kind: GateNoise, wait: float) -> np.ndarray:
    """For each label: from (i, j) of y and of x, to the row's outcome and (i, j) of the column.

    The paper's gates are controlled by the label, so here they act without noise, and are followed
    by the errors of a third of their CX gates, which is about the share of x and y.
    """
    group = WeylHeisenbergGroup(p, 1)
    bits = group.qubits_per_digit
    size, fourier = 2**bits, FourierGate(p)
    by_label = [_channels(fourier, kind)] * size
    if is_paper:
        whole = QuantumCircuit(3 * bits)
        whole.append(fourier.inverse(), range(2 * bits, 3 * bits))
        whole.append(WeylQFTGate(group), range(3 * bits))
        whole.append(RowBasisGate(group), [*range(bits), *range(2 * bits, 3 * bits)])
        blocks = Operator(flatten(whole)).data.reshape(size, size**2, size, size**2)
        error = kind.after_cx()
        places = [bit % bits for bit in range(cost(whole).cx // 3 if error else 0)]
        errors = [(Kraus(error).data, [place, bits + place]) for place in places]
        gates = (blocks[k, :, k] if k < p else np.eye(size**2) for k in range(size))
        by_label = [[([gate], [*range(2 * bits)]), *errors] for gate in gates]
    after = _on_each(kind.waiting(READOUT), bits)
    after += [(ks, [wire + bits]) for ks, (wire,) in _on_each(kind.waiting(wait), bits)]
    # Each operator |i><j| of the column, beside an outcome of the row, is taken backwards.
    eye, instruments = np.eye(size), []
    ends = np.einsum("ia,jb,rc,rd->rijbcad", eye, eye, eye, eye).reshape(size**3, size**2, size**2)
    for channels in by_label[: size if is_paper else 1]:
        effects = ends.astype(complex)
        for operators, wires in reversed(channels + after):
            effects = sum(_apply(effects, k.conj().T, wires) for k in operators)
        tensor = effects.reshape(size, size**2, *[size] * 4).transpose(4, 2, 5, 3, 0, 1)
        instruments.append(tensor.reshape(size**2, size**2, size, size**2))
    return np.array(instruments * (1 if is_paper else size), np.complex64)


@cache
def _pair_effects(p: int, labels: tuple[int, int] | None, kind: GateNoise) -> np.ndarray:
    """Indexed by (i, j) of the second column, (i, j) of the first, and the outcome. ``labels``
    choose the paper's gates, and None those of "pairs"."""
    group = WeylHeisenbergGroup(p, 1)
    bits = group.qubits_per_digit
    if labels is None:
        gates = QuditCircuit(p, u=1, v=1)
        gates.append(SumGate(p), gates["u"], gates["v"])
        gates.append(FourierGate(p), gates["u"])
    else:
        gates = paper.pair_circuit(group, *labels)
    channels = _channels(gates.to_qiskit(), kind) if gates else []
    effects = _effects(channels + _on_each(kind.waiting(READOUT), 2 * bits), 2 * bits)
    tensor = effects.reshape(-1, *[2**bits] * 4).transpose(3, 1, 4, 2, 0)
    return tensor.reshape(4**bits, 4**bits, -1).astype(np.complex64)


class UnflaggedSampler:
    """For "pairs", a user's copy of it, and the paper's job with feed-forward and without."""

    def __init__(self, circuits: list[QuantumCircuit], manifest: Manifest, kind: GateNoise) -> None:
        self._p, self._n, self._size = (
            manifest.group.p,
            manifest.group.n,
            2**manifest.group.qubits_per_digit,
        )
        self._manifest, self._kind = manifest, kind.in_every_gate
        self._is_paper = manifest.kind == "paper-round"
        self._is_dynamic, states, self._laws = circuits[0].has_control_flow_op(), {}, []
        for circuit in circuits:
            role = circuit.name.split("_")[-1]
            if role not in states:
                states[role] = _after_oracle(circuit, kind)
            first, second = (
                self._copy(_padded(kind.on_element(states[role], i, role == "control"), pad), i)
                for i, pad in enumerate(_pad_phases(circuit))
            )
            laws = [
                self._law(first[k], second[l], k, l) for k, l in np.ndindex(self._size, self._size)
            ]
            self._laws.append(np.cumsum(np.maximum(laws, 0), dtype=float).astype(np.float32))

    def _copy(self, state: np.ndarray, copy: int) -> list[np.ndarray]:
        """For each label, return the rows × the column's state. The last qudit is first."""
        size, n, digits = self._size, self._n, 2 * self._n + 1
        places = [0, *np.arange(1, digits).reshape(2, n).T.ravel()]
        axes = [place + side for place in places for side in (0, digits)]
        tensor = state.reshape([size] * 2 * digits).transpose(axes).reshape(size**2, -1)
        by_label = _tail(self._p, self._kind)["measure"].T.astype(tensor.dtype) @ tensor
        wait = WAITS[copy if self._is_dynamic else 1]
        instruments = _qudit_instruments(self._p, self._is_paper, self._kind, wait)
        order = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
        return [
            _each_axis(part, [instrument.reshape(size**4, -1)] * n)
            .reshape([size, size**2] * n)
            .transpose(order)
            .reshape(size**n, -1)
            for part, instrument in zip(by_label, instruments, strict=True)
        ]

    def _law(self, first: np.ndarray, second: np.ndarray, k: int, l: int) -> np.ndarray:
        """Return probabilities by (col2, col1) of each qudit, row2 and row1."""
        size, n, labels = self._size, self._n, (1, -1) if self._is_paper else None
        if self._is_dynamic:
            labels = (k, l) if max(k, l) < self._p and pair_alpha(k, l, self._p) else (0, 0)
        effects = _pair_effects(self._p, labels, self._kind).reshape(size**2, -1)
        seen = _each_axis(second.T, [effects] * n).reshape(-1, *[size**2] * 2 * n)
        seen = seen.transpose(*range(2, 2 * n + 1, 2), 0, *range(1, 2 * n, 2))
        return (seen.reshape(-1, size ** (2 * n)) @ first.T).real

    def sample(self, shots: int, rng: np.random.Generator) -> list[np.ndarray]:
        n, drawn = self._n, []
        for law in self._laws:
            where = np.searchsorted(law, (rng.random(shots) * law[-1]).astype(np.float32))
            k, l, *rest = np.unravel_index(where, [self._size] * (4 * n + 2))
            columns, row2, row1 = rest[: 2 * n], rest[2 * n : 3 * n], rest[3 * n :]
            named = {"k1": [k], "k2": [l], "labels": [k, l], "row1": row1[::-1], "row2": row2[::-1]}
            named |= {"col1": columns[::-2], "col2": columns[-2::-2]}
            # The registers of a user's round have a prefix.
            names = (name.removeprefix("m_") for name in self._manifest.registers)
            digits = np.array([d for name in names for d in named[name]]).T
            bits = digits[:, :, None] >> np.arange(self._size.bit_length() - 1) & 1
            drawn.append(bits.reshape(shots, -1).astype(np.uint8))
        return drawn


class StageSampler:
    def __init__(self, circuits: list[QuantumCircuit], kind: GateNoise) -> None:
        self._laws, self._width = [], circuits[0].num_clbits
        for circuit in circuits:
            state = kind.on_element(_after_oracle(circuit, kind), 0, "control" in circuit.name)
            state = _padded(state, _pad_phases(circuit)[0])[None]
            qubits = state.shape[1].bit_length() - 1
            tail = circuit.data[-self._width - 2 :]
            wires = [[circuit.find_bit(q).index for q in step.qubits] for step in tail]
            for step, outer in zip(tail[:2], wires, strict=False):
                for operators, inner in _channels(step.operation, kind):
                    state = sum(_apply(state, k, [outer[i] for i in inner]) for k in operators)
            for operators, inner in _on_each(kind.waiting(READOUT), qubits):
                state = sum(_apply(state, k, inner) for k in operators)
            values = sum((np.arange(2**qubits) >> w & 1) << i for i, (w,) in enumerate(wires[2:]))
            law = np.bincount(values, np.maximum(state[0].diagonal().real, 0))
            self._laws.append(law / law.sum())

    def sample(self, shots: int, rng: np.random.Generator) -> list[np.ndarray]:
        draws = (rng.choice(len(law), shots, p=law) for law in self._laws)
        return [
            (values[:, None] >> np.arange(self._width) & 1).astype(np.uint8) for values in draws
        ]
