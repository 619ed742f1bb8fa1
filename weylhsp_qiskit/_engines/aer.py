"""Run a round on Aer in stages: each copy by itself, then the two columns together.

Discarding the label is the same as multiplying |g> by ω^(μ·f(g)) for a fresh uniform μ, so no
stage holds a label. μ stays inside this module. Outcomes are drawn from the amplitudes that Aer
returns, which keeps the shots of the two copies independent whatever Aer does with seeds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit.library import CPhaseGate, MCPhaseGate, PhaseGate, UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from .. import _checks as checks
from .._algebra import field
from .._algebra.field import Array
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._errors import InputError, LimitError
from .._rounds.gates import ControlledPairGate, PairGate
from .._rounds.manifest import Outcomes
from ..gates._base import InverseGate, Step, Steps, Wires, circuit_of, digits_of, on, undo
from ..gates._construction import Construction
from ..gates._digit import DigitGate, padded_matrix
from ..gates._label_control import LabelFrame
from ..gates._lowering import expand
from ..gates._oracle import OracleGate, PolynomialOracleGate, TableOracleGate
from ..gates._phase import BitPhaseGate, Monomial, bit_terms
from .program import Program

State: TypeAlias = NDArray[np.complex128]

MAX_QUBITS = 30
# Aer's state, the copy that it returns, and the probabilities and their running sum.
_BYTES_PER_AMPLITUDE = 48
_AMPLITUDES_PER_JOB = 2**21
_NATIVE = frozenset({"h", "x", "cx", "cz", "ccx", "ccz", "p", "ry", "u", "u1", "u2", "u3"})


def stage_qubits(group: WeylHeisenbergGroup) -> int:
    return group.num_digits * group.qubits_per_digit + LabelFrame.ancillas(group.p)


def require_fit(what: str, qubits: int, advice: str) -> None:
    needed, free = _BYTES_PER_AMPLITUDE << qubits, checks.free_memory()
    if qubits > MAX_QUBITS or needed > free:
        raise LimitError(
            f"{what} is too large for Aer: it needs {qubits:,} qubits and "
            f"{checks.byte_size(needed)} of memory; the limits are {MAX_QUBITS} qubits and the "
            f"{checks.byte_size(free)} that is free. {advice}"
        )


def _phases(terms: dict[Monomial, int], modulus: int) -> Steps:
    for bits, coefficient in terms.items():
        if angle := math.tau * (coefficient % modulus) / modulus:
            if len(bits) > 2:
                yield MCPhaseGate(angle, len(bits) - 1), bits
            else:
                yield (PhaseGate, CPhaseGate)[len(bits) - 1](angle), bits


def _native(gate: Instruction, wires: Wires) -> Steps:
    """Decompose down to what Aer applies in one pass: one-digit unitaries and phases."""
    if gate.name in _NATIVE or gate.num_qubits == 0:
        yield gate, wires
        return
    if isinstance(gate, DigitGate):
        yield UnitaryGate(padded_matrix(*gate.key), check_input=False), wires
        return
    if isinstance(gate, InverseGate):
        yield from undo(_native(gate.forward, wires))
        return
    if isinstance(gate, BitPhaseGate):
        phases = _phases(gate.terms, gate.modulus)
        yield from ((phase, [wires[i] for i in inner]) for phase, inner in phases)
        return
    for part, inner in expand(gate):
        yield from _native(part, [wires[i] for i in inner])


def _draw(state: State, count: int, rng: np.random.Generator) -> Array:
    cumulative = np.cumsum(state.real**2 + state.imag**2)
    return np.searchsorted(cumulative, rng.random(count) * cumulative[-1], side="right")


def _groups(keys: Array) -> tuple[Array, list[Array]]:
    """Return the distinct rows, and the shots that have each. They can share one simulation."""
    distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return distinct, np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])


class _CopyStage:
    """The gates that act on one oracle's input alone."""

    def __init__(self, program: Program, position: int) -> None:
        self.oracle, operands = program.steps[position]
        self.p, self.bits = program.p, digit_bits(program.p)
        self.digits = operands[: self.oracle.group.num_digits]
        self.data_qubits = len(self.digits) * self.bits
        self.wires = digits_of(range(self.data_qubits), self.bits)
        local = dict(zip(self.digits.tolist(), self.wires, strict=True))
        self.width = stage_qubits(self.oracle.group)
        self.positions = {position}
        before: list[Step] = []
        after: list[Step] = []
        for index, (gate, digits) in enumerate(program.steps):
            if all(digit in local for digit in digits.tolist()):
                spare = range(self.data_qubits, self.width)
                step = on(gate, *(local[digit] for digit in digits.tolist()), spare=spare)
                (before if index < position else after).extend(_native(*step))
                self.positions.add(index)
        self.before = circuit_of("copy", self.width, before)
        self.after = circuit_of("copy", self.width, after)
        self.after.append(SaveStatevector(self.width), self.after.qubits)

    def _kick(self, mu: Array) -> Steps:
        assert isinstance(self.oracle, PolynomialOracleGate)
        f, p = self.oracle.polynomial, self.p
        linear = f.gradient(mu[:, None], np.zeros_like(mu)[:, None])[:, 0]
        terms: list[tuple[int, tuple[int, ...]]] = [
            (c, (i,)) for i, c in enumerate(linear.tolist())
        ]
        if f.quadratic is not None and mu[-1]:
            for row, column in np.argwhere(f.quadratic).tolist():
                terms.append((int(mu[-1] * f.quadratic[row, column]), (int(f.pivots[row]), column)))
        return _phases(bit_terms(p, terms, self.wires), p)

    def _kicked_by_gates(self, mus: Array) -> Iterator[QuantumCircuit]:
        for mu in mus:
            circuit = self.before.copy()
            for gate, wires in self._kick(mu):
                circuit.append(gate, wires, copy=False)
            yield circuit

    def _kicked_by_table(self, mus: Array, simulator: AerSimulator) -> Iterator[QuantumCircuit]:
        """Aer takes a table of phases fastest as part of a state."""
        assert isinstance(self.oracle, TableOracleGate)
        preparation = self.before.copy()
        preparation.append(SaveStatevector(self.width), preparation.qubits)
        (prepared,) = _simulate(simulator, iter([preparation]))
        labels = field.all_vectors(len(self.digits), self.p)[self.oracle.table]
        for mu in mus:
            state = prepared.copy()
            state[self.oracle.basis_states] *= np.exp(2j * np.pi / self.p * (labels @ mu))
            circuit = self.before.copy_empty_like()
            circuit.append(SetStatevector(state), circuit.qubits)
            yield circuit

    def circuits(self, mus: Array, simulator: AerSimulator) -> Iterator[QuantumCircuit]:
        is_table = isinstance(self.oracle, TableOracleGate)
        kicked = self._kicked_by_table(mus, simulator) if is_table else self._kicked_by_gates(mus)
        for circuit in kicked:
            circuit.compose(self.after, inplace=True, copy=False)
            yield circuit


def _simulate(simulator: AerSimulator, circuits: Iterator[QuantumCircuit]) -> Iterator[State]:
    while job := _next_job(circuits):
        result = simulator.run(job, shots=1).result()
        if not result.success:
            raise LimitError(f"Aer failed: {result.status}")
        yield from (np.asarray(result.data(i)["statevector"]) for i in range(len(job)))


def _next_job(circuits: Iterator[QuantumCircuit]) -> Sequence[QuantumCircuit]:
    job = []
    for circuit in circuits:
        job.append(circuit)
        if len(job) << circuit.num_qubits >= _AMPLITUDES_PER_JOB or len(job) == 256:
            break
    return job


class AerEngine:
    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        self._program, self._rng, self._bits = program, rng, digit_bits(program.p)
        self._simulator = AerSimulator(
            method="statevector", fusion_enable=False, max_parallel_experiments=0
        )
        positions = [i for i, (gate, _) in enumerate(program.steps) if isinstance(gate, OracleGate)]
        self._stages = [_CopyStage(program, position) for position in positions]
        staged = set().union(*(stage.positions for stage in self._stages))
        self._pair_digits: Array | None = None
        for index, (gate, digits) in enumerate(program.steps):
            if index in staged:
                continue
            if not isinstance(gate, ControlledPairGate) or index != len(program.steps) - 1:
                raise InputError(f"cannot simulate '{gate.name}' in stages: it joins the copies")
            pair = PairGate(gate.group, Construction("dense"))
            self._pair = circuit_of("pair", pair.num_qubits, _native(pair, range(pair.num_qubits)))
            self._pair.append(SaveStatevector(pair.num_qubits), self._pair.qubits)
            self._pair_digits = digits
        width = self._stages[0].width
        self.batch_size = max(1, (_AMPLITUDES_PER_JOB * 2) >> width)

    def _to_digits(self, states: Array, count: int) -> Array:
        return states[:, None] >> (self._bits * np.arange(count)) & (2**self._bits - 1)

    def _run_copy(self, stage: _CopyStage, values: Array) -> tuple[State, Array]:
        """Measure one copy into ``values``. Return the distinct states that the column is left in
        by measuring the rest, and which of them each shot has."""
        shots, column_bits = len(values), (len(stage.digits) // 2) * self._bits
        mus, groups = _groups(self._rng.integers(stage.p, size=(shots, len(stage.digits))))
        columns: list[State] = []
        column_of = np.zeros(shots, dtype=np.int64)
        states = _simulate(self._simulator, stage.circuits(mus, self._simulator))
        for members, state in zip(groups, states, strict=True):
            state = state[: 1 << stage.data_qubits]
            drawn = _draw(state, len(members), self._rng)
            values[np.ix_(members, stage.digits)] = self._to_digits(drawn, len(stage.digits))
            by_register = state.reshape(-1, 1 << column_bits, 1 << column_bits)
            labels, _, rows = np.unravel_index(drawn, by_register.shape)
            for (label, row), subset in zip(*_groups(np.column_stack([labels, rows])), strict=True):
                column = by_register[label, :, row]
                column_of[members[subset]] = len(columns)
                columns.append(column / np.linalg.norm(column))
        return np.array(columns), column_of

    def _pair_circuit(self, first: State, second: State) -> QuantumCircuit:
        circuit = self._pair.copy_empty_like()
        circuit.append(SetStatevector(np.kron(second, first)), circuit.qubits)
        circuit.compose(self._pair, inplace=True, copy=False)
        return circuit

    def sample(self, shots: int) -> Outcomes:
        values = np.zeros((shots, self._program.num_digits), dtype=np.int64)
        results = [self._run_copy(stage, values) for stage in self._stages]
        if self._pair_digits is not None:
            *columns, k, l, flag = self._pair_digits
            values[:, flag] = values[:, [k, l]].all(axis=1)
            # An unpaired column is measured as it stands, which the copy's stage has done.
            if len(paired := np.flatnonzero(values[:, flag])):
                (first, first_of), (second, second_of) = results
                keys, groups = _groups(np.column_stack([first_of, second_of])[paired])
                circuits = (self._pair_circuit(first[i], second[j]) for i, j in keys)
                for members, state in zip(
                    groups, _simulate(self._simulator, circuits), strict=True
                ):
                    drawn = _draw(state, len(members), self._rng)
                    values[np.ix_(paired[members], columns)] = self._to_digits(drawn, len(columns))
        return {name: values[:, digits] for name, digits in self._program.readout.items()}
