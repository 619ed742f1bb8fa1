"""The stabilizer engine for p = 2, on Stim.

Discarding a linear output digit is a random Z on its support. The one quadratic digit is a layer
of CZ gates half of the time, and each such choice is a branch with its own Stim circuit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np
import stim

from .._algebra.hiding import HidingPolynomial
from .._base.errors import InputError
from .._experiments.experiment import Outcomes
from .._field import Array
from .._oracles.kind import OracleGate
from .clifford import execute
from .program import Copies, Program


class _Branch:
    """Writes a Stim circuit, and follows each qubit for as long as it is |0>, |1>, |+> or |->."""

    def __init__(self, engine: StimEngine, choices: Iterator[int]) -> None:
        self.engine, self.choices = engine, choices
        self.circuit = stim.Circuit()
        count = len(engine.names)
        self.known = np.ones(count, dtype=bool)
        self.in_x_basis = np.zeros(count, dtype=bool)
        self.value = np.zeros(count, dtype=np.int64)

    def emit(self, gate: str, qubits: Array) -> None:
        # Stim parses text far faster than it takes lists of targets.
        self.circuit.append_from_stim_program_text(f"{gate} {self.engine.spell(qubits)}")

    def _entangle(self, gate: str, left: Array, right: Array, factor: Array) -> None:
        if factor.any():
            self.emit(gate, np.column_stack([left, right]).ravel())
            self.known[left] = self.known[right] = False

    def fourier(self, digits: Array, where: Array) -> None:
        if where[0]:
            self.emit("H", digits)
            self.in_x_basis[digits] ^= True

    def scale(self, digits: Array, factor: Array) -> None:
        """Do nothing, as 1 is the only unit mod 2."""

    def add(self, sources: Array, targets: Array, factor: Array) -> None:
        self._entangle("CX", sources, targets, factor)

    def phase(self, left: Array, right: Array, factor: Array) -> None:
        self._entangle("CZ", left, right, factor)

    def clock(self, digits: Array, powers: Array) -> None:
        flipped = digits[powers != 0]
        self.emit("Z", flipped)
        self.value[flipped] ^= self.in_x_basis[flipped]

    def discard_output(self, digits: Array, f: HidingPolynomial) -> None:
        self.circuit += self.engine.linear_noise(digits, f)
        self.known[digits[:-1]] = False
        if next(self.choices) and f.quadratic is not None:
            rows, columns = np.nonzero(f.quadratic)
            self.emit("CZ", np.column_stack([digits[f.pivots[rows]], digits[columns]]).ravel())
            self.clock(np.append(digits[f.pivots], digits[-1]), np.append(f.offset, 1))

    def read(self, digit: int) -> Array:
        if not self.known[digit] or self.in_x_basis[digit]:
            raise InputError(
                "the stabilizer engine cannot simulate this circuit exactly: "
                "a label controls a gate while it has no definite value"
            )
        return self.value[[digit]]

    def write(self, digit: int, values: Array) -> None:
        if values[0]:
            self.emit("X", np.array([digit]))
            self.value[digit] = 1


class StimEngine:
    name = "stabilizer"

    def __init__(
        self, program: Program, rng: np.random.Generator, qubits: Array | None = None
    ) -> None:
        """``qubits`` gives each digit's number in Stim, if the caller has a layout of its own."""
        self._program, self._rng = program, rng
        self.qubits = program.slots() if qubits is None else qubits
        self._oracles = sum(isinstance(gate, OracleGate) for gate, _ in program.steps)
        self._samplers: dict[tuple[int, ...], stim.CompiledMeasurementSampler] = {}
        self._noise: dict[tuple[bytes, str], stim.Circuit] = {}
        self.names = np.array([str(slot) for slot in self.qubits], dtype=object)
        self.batch_size = max(256, 2**22 // program.num_digits)

    def spell(self, qubits: Array, separator: str = " ") -> str:
        return separator.join(self.names[qubits].tolist())

    def linear_noise(self, digits: Array, f: HidingPolynomial) -> stim.Circuit:
        key = digits.tobytes(), f.digest
        if key not in self._noise:
            pivots = digits[f.pivots]
            supports = (
                np.append(pivots[column != 0], digit)
                for digit, column in zip(digits[f.free], f.linear.T, strict=True)
            )
            lines = (f"E(0.5) Z{self.spell(support, ' Z')}" for support in supports)
            self._noise[key] = stim.Circuit("\n".join(lines))
        return self._noise[key]

    def circuit(self, choices: Sequence[int], given: Sequence[Array] = ()) -> stim.Circuit:
        branch = _Branch(self, iter(choices))
        for digits in given:
            branch.known[digits] = False
        execute(self._program, branch, given)
        branch.emit("M", self._program.measured)
        return branch.circuit

    def _sampler(self, choices: tuple[int, ...]) -> stim.CompiledMeasurementSampler:
        if choices not in self._samplers:
            circuit, seed = self.circuit(choices), int(self._rng.integers(2**62))
            self._samplers[choices] = circuit.compile_sampler(seed=seed)
        return self._samplers[choices]

    def sample(self, shots: int) -> Outcomes:
        readout = self._program.readout
        ends = np.cumsum([len(digits) for digits in readout.values()])
        bits = np.zeros((shots, ends[-1]), dtype=np.int64)
        choices = self._rng.integers(2, size=(shots, self._oracles))
        for branch in np.unique(choices, axis=0):
            members = np.flatnonzero((choices == branch).all(axis=1))
            bits[members] = self._sampler(tuple(branch.tolist())).sample(len(members))
        return dict(zip(readout, np.split(bits, ends[:-1], axis=1), strict=True))


class StimCopies:
    """A copy that waits is its tableau, and the qubits in it that were not measured."""

    name, batch_size = "stabilizer", 256

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._loaded: dict[Program, tuple[Array, list[stim.Circuit]]] = {}

    def _run(
        self, circuit: stim.Circuit, start: stim.Tableau, program: Program, values: Array
    ) -> stim.TableauSimulator:
        simulator = stim.TableauSimulator(seed=int(self._rng.integers(2**62)))
        simulator.set_inverse_tableau(start)
        simulator.do(circuit)
        values[program.measured] = simulator.current_measurement_record()
        return simulator

    def prepare(self, program: Program, shots: int) -> tuple[Outcomes, Copies]:
        if program not in self._loaded:
            engine = StimEngine(program, self._rng)
            self._loaded[program] = engine.qubits, [engine.circuit([mu]) for mu in (0, 1)]
        qubits, circuits = self._loaded[program]
        values, start = np.zeros((shots, len(qubits)), np.int64), stim.Tableau(qubits.max() + 1)
        tableaus = [
            self._run(circuits[mu], start, program, line).current_inverse_tableau()
            for mu, line in zip(self._rng.integers(2, size=shots), values, strict=True)
        ]
        return program.outcomes(values), Copies((qubits[program.kept], tableaus), np.arange(shots))

    def combine(
        self, program: Program, places: Sequence[Array], copies: Sequence[Copies]
    ) -> Outcomes:
        qubits, used = np.full(program.num_digits, -1), 0
        for digits, ((kept, tableaus), _) in zip(places, copies, strict=True):
            qubits[digits], used = used + kept, used + len(tableaus[0])
        qubits[qubits < 0] = used + np.arange(np.count_nonzero(qubits < 0))
        circuit = StimEngine(program, self._rng, qubits).circuit((), places)
        values = np.zeros((len(copies[0].which), program.num_digits), np.int64)
        for shot, line in enumerate(values):
            start = reduce(add, (tableaus[which[shot]] for (_, tableaus), which in copies))
            self._run(circuit, start, program, line)
        return program.outcomes(values)
