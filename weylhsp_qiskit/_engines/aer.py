"""Run a round on Aer in stages: each copy by itself, then the two columns together.

Discarding the output is the same as multiplying |g> by ω^(μ·f(g)) for a fresh uniform μ, so no
stage holds an output. μ stays inside this module. Outcomes are drawn from the amplitudes that Aer
returns, which keeps the shots of the two copies independent whatever Aer does with seeds.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._base.errors import InputError
from .._experiments.experiment import Outcomes
from .._experiments.round_gates import ControlledPairGate, PairGate
from .._field import Array
from .._oracles.kind import OracleGate, basis_states
from .._synthesis.construction import Construction
from .._synthesis.label_control import LabelFrame
from .._synthesis.phase import bit_terms
from .._synthesis.steps import Step, Steps, circuit_of, digits_of, on
from .aer_gates import native_steps, phase_steps
from .aer_jobs import AMPLITUDES_PER_JOB, State, draw, simulate
from .program import Program


def stage_qubits(group: WeylHeisenbergGroup) -> int:
    return group.num_digits * group.qubits_per_digit + LabelFrame.ancillas(group.p)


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
                (before if index < position else after).extend(native_steps(*step))
                self.positions.add(index)
        self.before = circuit_of("copy", self.width, before)
        self.after = circuit_of("copy", self.width, after)
        self.after.append(SaveStatevector(self.width), self.after.qubits)

    def _kick(self, mu: Array) -> Steps:
        f, p = self.oracle.polynomial, self.p
        linear = f.gradient(mu[:, None], np.zeros_like(mu)[:, None])[:, 0]
        terms: list[tuple[int, tuple[int, ...]]] = [
            (c, (i,)) for i, c in enumerate(linear.tolist())
        ]
        if f.quadratic is not None and mu[-1]:
            for row, column in np.argwhere(f.quadratic).tolist():
                terms.append((int(mu[-1] * f.quadratic[row, column]), (int(f.pivots[row]), column)))
        return phase_steps(bit_terms(p, terms, self.wires), p)

    def _kicked_by_gates(self, mus: Array) -> Iterator[QuantumCircuit]:
        for mu in mus:
            circuit = self.before.copy()
            for gate, wires in self._kick(mu):
                circuit.append(gate, wires, copy=False)
            yield circuit

    def _kicked_by_table(self, mus: Array, simulator: AerSimulator) -> Iterator[QuantumCircuit]:
        """Aer takes a table of phases fastest as part of a state."""
        preparation = self.before.copy()
        preparation.append(SaveStatevector(self.width), preparation.qubits)
        (prepared,) = simulate(simulator, iter([preparation]))
        outputs = field.all_vectors(len(self.digits), self.p)[self.oracle.output_table()]
        states = basis_states(self.oracle.group)
        for mu in mus:
            state = prepared.copy()
            state[states] *= np.exp(2j * np.pi / self.p * (outputs @ mu))
            circuit = self.before.copy_empty_like()
            circuit.append(SetStatevector(state), circuit.qubits)
            yield circuit

    def circuits(self, mus: Array, simulator: AerSimulator) -> Iterator[QuantumCircuit]:
        is_table = self.oracle.polynomial is None
        kicked = self._kicked_by_table(mus, simulator) if is_table else self._kicked_by_gates(mus)
        for circuit in kicked:
            circuit.compose(self.after, inplace=True, copy=False)
            yield circuit


class AerEngine:
    name = "aer"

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
            self._pair = circuit_of(
                "pair", pair.num_qubits, native_steps(pair, range(pair.num_qubits))
            )
            self._pair.append(SaveStatevector(pair.num_qubits), self._pair.qubits)
            self._pair_digits = digits
        width = self._stages[0].width
        self.batch_size = max(1, (AMPLITUDES_PER_JOB * 2) >> width)

    def _to_digits(self, states: Array, count: int) -> Array:
        return states[:, None] >> (self._bits * np.arange(count)) & (2**self._bits - 1)

    def _run_copy(self, stage: _CopyStage, values: Array) -> tuple[State, Array]:
        """Measure one copy into ``values``. Return the distinct states that the column is left in
        by measuring the rest, and which of them each shot has."""
        shots, column_bits = len(values), (len(stage.digits) // 2) * self._bits
        mus, groups = _groups(self._rng.integers(stage.p, size=(shots, len(stage.digits))))
        columns: list[State] = []
        column_of = np.zeros(shots, dtype=np.int64)
        states = simulate(self._simulator, stage.circuits(mus, self._simulator))
        for members, state in zip(groups, states, strict=True):
            state = state[: 1 << stage.data_qubits]
            drawn = draw(state, len(members), self._rng)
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
                for members, state in zip(groups, simulate(self._simulator, circuits), strict=True):
                    drawn = draw(state, len(members), self._rng)
                    values[np.ix_(paired[members], columns)] = self._to_digits(drawn, len(columns))
        return {name: values[:, digits] for name, digits in self._program.readout.items()}
