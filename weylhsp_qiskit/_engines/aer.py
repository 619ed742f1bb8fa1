"""Run a round on Aer in stages: each copy by itself, then what is left of them together.

Discarding the output is the same as multiplying |g> by ω^(μ·f(g)) for a fresh uniform μ, so no
stage holds an output. μ stays inside this module. Outcomes are drawn from the amplitudes that Aer
returns, which keeps the shots of the two copies independent whatever Aer does with seeds.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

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
from .._synthesis.steps import Steps, circuit_of, digits_of, on, split
from .aer_gates import native_steps, phase_steps
from .aer_jobs import AMPLITUDES_PER_JOB, State, draw, require_fit, simulate
from .program import Copies, DigitStep, Program


def stage_qubits(group: WeylHeisenbergGroup) -> int:
    return group.num_digits * group.qubits_per_digit + LabelFrame.ancillas(group.p)


def _groups(keys: Array) -> tuple[Array, list[Array]]:
    """Return the distinct rows, and the shots that have each. They can share one simulation."""
    distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return distinct, np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])


def _width(p: int, digits: Array, steps: Iterable[DigitStep]) -> int:
    ancillas = max((getattr(gate, "num_ancillas", 0) for gate, _ in steps), default=0)
    require_fit("a stage", width := len(digits) * digit_bits(p) + ancillas, "Use dense gates.")
    return width


def _native_circuit(
    p: int, digits: Array, steps: Iterable[DigitStep], width: int
) -> QuantumCircuit:
    """Lay out ``digits`` in their order, and then ancillas."""
    data, spare = split(width, len(digits) * digit_bits(p))
    wires = dict(zip(digits.tolist(), digits_of(data, digit_bits(p)), strict=True))
    placed = (on(gate, *(wires[d] for d in its.tolist()), spare=spare) for gate, its in steps)
    return circuit_of("stage", width, (part for step in placed for part in native_steps(*step)))


def _joints(
    program: Program, places: Sequence[Array]
) -> Iterator[tuple[list[int], list[DigitStep]]]:
    """Cut a program into stages. Yield the copies that join at each, and its steps.

    A stage ends where a copy would join although an earlier one is done with. So copies that meet
    a control in turn are never in one statevector.
    """
    owner, last_use = np.full(program.num_digits, -1), np.full(len(places), -1)
    for copy, digits in enumerate(places):
        owner[digits] = copy
    users = [set(owner[digits].tolist()) - {-1} for _, digits in program.steps]
    for index, used in enumerate(users):
        last_use[list(used)] = index
    waiting, joined, steps = set(range(len(places))), list[int](), list[DigitStep]()
    for index, (step, used) in enumerate(zip(program.steps, users, strict=True)):
        if used & waiting and (last_use[joined] < index).any():
            yield joined, steps
            joined, steps = [], []
        joined, waiting = joined + sorted(used & waiting), waiting - used
        steps.append(step)
    yield joined + sorted(waiting), steps


class _CopyStage:
    """The gates that act on one oracle's input alone."""

    def __init__(self, program: Program, position: int) -> None:
        self.oracle, operands = program.steps[position]
        self.p, self.bits = program.p, digit_bits(program.p)
        self.digits = operands[: self.oracle.group.num_digits]
        self.wires = digits_of(range(len(self.digits) * self.bits), self.bits)
        local = set(self.digits.tolist())
        own = {i: s for i, s in enumerate(program.steps) if local.issuperset(s[1].tolist())}
        self.positions, self.width = {position, *own}, _width(self.p, self.digits, own.values())
        before, after = ([s for i, s in own.items() if (i > position) == late] for late in (0, 1))
        self.before = _native_circuit(self.p, self.digits, before, self.width)
        self.after = _native_circuit(self.p, self.digits, after, self.width)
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


class AerCopies:
    """A copy that waits is the statevector of its digits that were not measured."""

    name, batch_size = "aer", 256

    def __init__(self, p: int, rng: np.random.Generator) -> None:
        self._p, self._rng, self._bits = p, rng, digit_bits(p)
        self._simulator = AerSimulator(
            method="statevector", fusion_enable=False, max_parallel_experiments=0
        )
        self._stages: dict[Program, _CopyStage] = {}

    def _measure(
        self,
        circuits: Iterator[QuantumCircuit],
        groups: list[Array],
        digits: Array,
        kept: Array,
        values: Array,
    ) -> Copies:
        """Run a circuit for each group of shots, and measure its ``digits`` into ``values``. Return
        the states that the ``kept`` ones are left in by measuring only the others."""
        shifts = self._bits * np.arange(len(digits))
        kept_shifts = shifts[np.isin(digits, kept)]
        offsets = field.all_vectors(len(kept_shifts), 2**self._bits) @ (1 << kept_shifts)
        states: list[State] = []
        which = np.zeros(len(values), dtype=np.int64)
        for members, state in zip(groups, simulate(self._simulator, circuits), strict=True):
            drawn = draw(state[: 1 << self._bits * len(digits)], len(members), self._rng)
            values[np.ix_(members, digits)] = drawn[:, None] >> shifts & (2**self._bits - 1)
            if len(kept_shifts):
                for (rest,), subset in zip(*_groups(drawn[:, None] & ~offsets[-1]), strict=True):
                    which[members[subset]] = len(states)
                    states.append((left := state[rest + offsets]) / np.linalg.norm(left))
        return Copies(states or [np.ones(1)], which)

    def run_copy(self, stage: _CopyStage, kept: Array, values: Array) -> Copies:
        mus, groups = _groups(self._rng.integers(self._p, size=(len(values), len(stage.digits))))
        circuits = stage.circuits(mus, self._simulator)
        return self._measure(circuits, groups, stage.digits, kept, values)

    def _started_in(
        self, circuit: QuantumCircuit, parts: list[Copies], keys: Array
    ) -> Iterator[QuantumCircuit]:
        for key in keys:
            factors = [part.states[i] for part, i in zip(parts, key, strict=True)]
            state = reduce(np.kron, factors[::-1])
            started = circuit.copy_empty_like()
            padded = np.pad(state, (0, 2**circuit.num_qubits - len(state)))
            started.append(SetStatevector(padded), started.qubits)
            started.compose(circuit, inplace=True, copy=False)
            started.append(SaveStatevector(started.num_qubits), started.qubits)
            yield started

    def join(self, program: Program, places: Sequence[Array], copies: Sequence[Copies]) -> Array:
        """Return the value of each digit in each shot."""
        shots, stages = len(copies[0].which), list(_joints(program, places))
        values = np.zeros((shots, program.num_digits), dtype=np.int64)
        held, held_digits = Copies([np.ones(1)], np.zeros(shots, np.int64)), places[0][:0]
        for index, (joining, steps) in enumerate(stages):
            parts = [held, *(copies[i] for i in joining)]
            digits = np.concatenate([held_digits, *(places[i] for i in joining)])
            # Digits in |0> come last, where padding the state with zeros adds them.
            digits = np.append(digits, np.setdiff1d(_digits_in(steps), digits))
            circuit = _native_circuit(self._p, digits, steps, _width(self._p, digits, steps))
            keys, groups = _groups(np.column_stack([part.which for part in parts]))
            later = _digits_in(step for _, steps in stages[index + 1 :] for step in steps)
            held = self._measure(
                self._started_in(circuit, parts, keys), groups, digits, later, values
            )
            held_digits = digits[np.isin(digits, later)]
        return values

    def prepare(self, program: Program, shots: int) -> tuple[Outcomes, Copies]:
        if program not in self._stages:
            (self._stages[program],), others = _copy_stages(program)
            _require_none(others)
        values = np.zeros((shots, program.num_digits), dtype=np.int64)
        copies = self.run_copy(self._stages[program], program.kept, values)
        return program.outcomes(values), copies

    def combine(
        self, program: Program, places: Sequence[Array], copies: Sequence[Copies]
    ) -> Outcomes:
        return program.outcomes(self.join(program, places, copies))


def _digits_in(steps: Iterable[DigitStep]) -> Array:
    return np.concatenate([np.zeros(0, dtype=np.int64), *(digits for _, digits in steps)])


def _copy_stages(program: Program) -> tuple[list[_CopyStage], list[DigitStep]]:
    """Return a stage for each oracle, and the steps that belong to none."""
    positions = [i for i, (gate, _) in enumerate(program.steps) if isinstance(gate, OracleGate)]
    stages = [_CopyStage(program, position) for position in positions]
    staged = set().union(*(stage.positions for stage in stages))
    return stages, [step for index, step in enumerate(program.steps) if index not in staged]


def _require_none(steps: list[DigitStep]) -> None:
    if steps:
        raise InputError(f"cannot simulate '{steps[0][0].name}' in stages: it joins the copies")


class AerEngine:
    """Runs a circuit that measures last. Only the static round's last gate may join the copies."""

    name = "aer"

    def __init__(self, program: Program, rng: np.random.Generator) -> None:
        self._program, self._copies = program, AerCopies(program.p, rng)
        self._stages, joining = _copy_stages(program)
        self._is_paired = isinstance(program.steps[-1][0], ControlledPairGate)
        _require_none(joining[:-1] if self._is_paired else joining)
        self.batch_size = max(1, (AMPLITUDES_PER_JOB * 2) >> self._stages[0].width)

    def sample(self, shots: int) -> Outcomes:
        values = np.zeros((shots, self._program.num_digits), dtype=np.int64)
        gate, digits = self._program.steps[-1]
        columns = digits[: -3 if self._is_paired else 0]
        copies = [self._copies.run_copy(stage, columns, values) for stage in self._stages]
        if self._is_paired:
            k, l, flag = digits[-3:]
            values[:, flag] = values[:, [k, l]].all(axis=1)
            # An unpaired column is measured as it stands, which the copy's stage has done.
            if len(paired := np.flatnonzero(values[:, flag])):
                steps = [(PairGate(gate.group, Construction("dense")), columns)]
                pair, chosen = (
                    replace(self._program, steps=steps),
                    [c.where(paired) for c in copies],
                )
                found = self._copies.join(pair, np.split(columns, 2), chosen)
                values[np.ix_(paired, columns)] = found[:, columns]
        return self._program.outcomes(values)
