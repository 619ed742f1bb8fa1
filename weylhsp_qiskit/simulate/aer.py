"""Run a circuit on Aer in stages: each copy by itself, then what is left of them together.

Discarding the output is the same as multiplying |g> by ω^(μ·f(g)) for a fresh uniform μ, so no
stage holds an output. μ stays inside this module. Outcomes are drawn from the amplitudes that Aer
returns, which keeps the shots of the two copies independent whatever Aer does with seeds.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from ..base import checks
from ..gates import FourierGate
from ..gates.steps import Step, Steps, Wires, digits_of, on, split
from ..gates.synthesis.phase import bit_terms
from ..gates.weyl_gate import (
    OracleGate,
    ancillas_of,
    basis_states,
    gradient_qubits,
    key_of,
    without_ancillas,
)
from ..groups import field
from ..groups.cosets import HidingPolynomial
from ..groups.field import Array
from ..groups.group import digit_bits
from ..qudits.tape import Apply, Tape, TapeStep
from .aer_jobs import (
    AMPLITUDES_PER_JOB,
    State,
    draw,
    native_circuit,
    phase_steps,
    require_fit,
    simulate,
)
from .branching import Factor, Sampling, Stage, Staged, grouped
from .shots import require_digits

# A method has few kinds of stage at small p. At large p it seldom meets one twice.
_MOST_CIRCUITS_KEPT = 256
_NARROWER = "Use dense gates, or fewer digits at once."


class Vectors(NamedTuple):
    """The different statevectors that a factor has, and which one each shot has."""

    states: list[State]
    which: Array


class AerCircuits:
    """Builds the circuits of stages, and keeps their parts for the next shots."""

    def __init__(self) -> None:
        self.simulator = AerSimulator(
            method="statevector", fusion_enable=False, max_parallel_experiments=0
        )
        self._known: dict[Any, tuple[list[Step], QuantumCircuit]] = {}
        self._outputs: dict[str | None, Array] = {}

    def native(self, steps: list[Step], width: int) -> QuantumCircuit:
        key = width, *((key_of(gate) or id(gate), *wires) for gate, wires in steps)
        if key not in self._known:
            if len(self._known) >= _MOST_CIRCUITS_KEPT:
                self._known.clear()
            # The gates are kept, so that their ids stay their own.
            self._known[key] = steps, native_circuit(steps, width)
        return self._known[key][1]

    def kicked(self, state: State, oracle: OracleGate, wires: Wires, mu: Array) -> State:
        """Aer takes a table of phases fastest as part of a state."""
        group = oracle.group
        key = key_of(oracle)
        if key not in self._outputs:
            vectors = field.all_vectors(group.num_digits, group.p)
            self._outputs[key] = vectors[oracle.output_table()]
        phases = np.ones(2 ** len(wires), dtype=np.complex128)
        exponents = self._outputs[key] @ mu
        phases[basis_states(group)] = np.exp(2j * np.pi / group.p * exponents)
        width = len(state).bit_length() - 1
        # A tensor's last axis is the lowest qubit.
        spread = phases.reshape([1] * (width - len(wires)) + [2] * len(wires))
        axes = np.moveaxis(spread, [~i for i in range(len(wires))], [~wire for wire in wires])
        return np.asarray((state.reshape([2] * width) * axes).ravel())


def _kick(f: HidingPolynomial, mu: Array, wires: Wires) -> Steps:
    linear = f.gradient(mu[:, None], np.zeros((f.num_digits, 1), mu.dtype))[:, 0]
    terms: list[tuple[int, tuple[int, ...]]] = [(c, (i,)) for i, c in enumerate(linear.tolist())]
    for digit in f.quadratic_digits:
        if factor := int(mu[digit.place]):
            terms += [(factor * c, (i, j)) for c, i, j in digit.products().tolist()]
    return phase_steps(bit_terms(f.p, terms, digits_of(wires, digit_bits(f.p))), f.p)


def _outputs_of(oracle: OracleGate) -> int:
    return oracle.polynomial.num_outputs if oracle.polynomial else oracle.group.num_digits


def aer_batch_size(tape: Tape) -> int:
    """Shots with the same μ share a simulation, and each other one leaves a state."""
    qubits = max((uses.size for _, uses in tape.queries), default=0) * digit_bits(tape.p)
    return max(1, 2 * AMPLITUDES_PER_JOB >> max(qubits, 6))


class AerSampling(Staged, Sampling):
    def __init__(
        self,
        circuits: AerCircuits,
        tape: Tape,
        shots: int,
        rng: np.random.Generator,
        given: Sequence[tuple[Array, list[Factor]]],
        kept: Array,
    ) -> None:
        self._circuits = circuits
        self._p = tape.p
        self._bits = digit_bits(tape.p)
        self._rng = rng
        self.shots = np.arange(shots)
        self.values = np.zeros((shots, tape.num_digits), np.int64)
        self.factors = [Factor(at[f.digits].tolist(), f.state) for at, some in given for f in some]
        self.kept = kept

    def read(self, digits: Array) -> Array:
        return self.values[:, digits]

    def where(self, members: Array) -> Self:
        part = super().where(members)
        part.values = self.values[members]
        part.factors = [Factor(d, Vectors(v.states, v.which[members])) for d, v in self.factors]
        return part

    def keep(self, digits: Array) -> list[Factor]:
        return [Factor(np.searchsorted(digits, d).tolist(), v) for d, v in self.factors if d]

    def rewritten(self, steps: Sequence[TapeStep]) -> Sequence[TapeStep]:
        """A measurement in the Fourier basis is too wide for Aer. F gives the same digit."""
        return [
            step._replace(gate=FourierGate(self._p, construction="dense"))
            if isinstance(step, Apply) and gradient_qubits(step.gate)
            else step
            for step in super().rewritten(steps)
        ]

    def require_room(self, digits: int) -> None:
        require_fit("a stage", digits * self._bits, _NARROWER)

    def must_come_first(self, gate: Instruction) -> bool:
        return isinstance(gate, OracleGate) and gate.polynomial is None

    def _stage_circuits(self, stage: Stage, keys: Array, width: int) -> Iterator[QuantumCircuit]:
        """A key has the number of each factor's state, and then the μ of each oracle."""
        data, spare = split(width, len(stage.digits) * self._bits)
        wire_of = dict(zip(stage.digits, digits_of(data, self._bits), strict=True))
        oracles = list[Step]()
        between = [list[Step]()]
        for gate, digits in stage.gates:
            if isinstance(gate, OracleGate):
                oracles.append((gate, [wire for digit in digits for wire in wire_of[digit]]))
                between.append([])
            else:
                between[-1].append(on(gate, *(wire_of[digit] for digit in digits), spare=spare))
        first, *later = (self._circuits.native(steps, width) for steps in between)
        for key in keys:
            states = [f.state.states[i] for f, i in zip(stage.factors, key, strict=False)]
            mus = key[len(states) :]
            circuit = first.copy_empty_like()
            if states or (oracles and self.must_come_first(oracles[0][0])):
                state = reduce(np.kron, states[::-1] or [np.ones(1)])
                state = np.pad(state, (0, 2**width - len(state)))
                if oracles and self.must_come_first(oracles[0][0]):
                    state = self._circuits.kicked(state, *oracles[0], mus[: len(stage.gates[0][1])])
                circuit.append(SetStatevector(state), circuit.qubits, copy=False)
            circuit.compose(first, inplace=True, copy=False)
            for (oracle, wires), after in zip(oracles, later, strict=True):
                mu, mus = np.split(mus, [_outputs_of(oracle)])
                for gate, places in (
                    _kick(oracle.polynomial, mu, wires) if oracle.polynomial else ()
                ):
                    circuit.append(gate, places, copy=False)
                circuit.compose(after, inplace=True, copy=False)
            circuit.append(SaveStatevector(width), circuit.qubits, copy=False)
            yield circuit

    def simulate(self, stage: Stage, kept: list[int]) -> Vectors:
        digits = stage.digits
        bits = self._bits
        shots = len(self.shots)
        stage.gates = [(without_ancillas(gate), on) for gate, on in stage.gates]
        ancillas = (ancillas_of(g) for g, _ in stage.gates if not isinstance(g, OracleGate))
        width = len(digits) * bits + max(ancillas, default=0)
        require_fit("a stage", width, _NARROWER)
        count = sum(_outputs_of(gate) for gate, _ in stage.gates if isinstance(gate, OracleGate))
        mus = self._rng.integers(self._p, size=(shots, count))
        keys, groups = grouped(np.column_stack([*(f.state.which for f in stage.factors), mus]))
        most_states = min(shots, len(keys) << (len(digits) - len(kept)) * bits)
        checks.require_memory(
            f"the states of {shots:,} shots", 16 * most_states << len(kept) * bits
        )
        shifts = bits * np.arange(len(digits))
        offsets = field.all_vectors(len(kept), 2**bits) @ (1 << shifts[np.isin(digits, kept)])
        left = Vectors([] if kept else [np.ones(1, np.complex128)], np.zeros(shots, np.int64))
        results = simulate(self._circuits.simulator, self._stage_circuits(stage, keys, width))
        for members, state in zip(groups, results, strict=True):
            # All digits are drawn, and the kept ones then forget their values.
            drawn = draw(state[: 1 << bits * len(digits)], len(members), self._rng)
            self.values[members[:, None], digits] = drawn[:, None] >> shifts & (2**bits - 1)
            if kept:
                for (others,), some in zip(*grouped(drawn[:, None] & ~offsets[-1]), strict=True):
                    left.which[members[some]] = len(left.states)
                    left.states.append((rest := state[others + offsets]) / np.linalg.norm(rest))
        require_digits(self.values[:, [digit for digit in digits if digit not in kept]], self._p)
        return left
