"""The oracle of a user's circuit on qubits, which is run on the elements of G.

It runs on many basis states at once, and only the nonzero amplitudes are kept. A classical gate
moves each term to one other, so a reversible circuit of any width takes no more room than its
inputs.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, ControlledGate, Instruction, QuantumCircuit
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Operator

from .. import entry
from ..base import checks
from ..base.errors import InputError, LimitError
from ..gates.digest import digest_of
from ..gates.steps import Step, Steps, Wires, circuit_of
from ..gates.synthesis.digit_matrices import Matrix
from ..gates.synthesis.lowering import concrete, is_standard, lower, portable
from ..gates.weyl_gate import OracleGate, expand, key_of
from ..groups import field
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, element_of
from .from_function import require_hiding
from .promise import PAIRS, spot_check

_MATRIX_QUBITS = 6
_NEGLIGIBLE = 1e-9
MAX_BITS = 2**28
CHECKED_ORDER = 2**17
_CHUNK = 2**14
_CLOSE = 1e-6


def _lowered(gate: Instruction) -> QuantumCircuit:
    return lower(circuit_of(gate.name, gate.num_qubits, [(gate, range(gate.num_qubits))]))


class Terms:
    """Each term has the input that it came from, a column of ``bits``, and an amplitude."""

    def __init__(self, bits: NDArray[np.bool_], matrices: dict[Any, Any]) -> None:
        self.bits = bits
        self._matrices = matrices
        self.sources = np.arange(bits.shape[1])
        self.amplitudes = np.ones(bits.shape[1], dtype=np.complex128)

    def _matrix(self, gate: Instruction) -> Matrix:
        key = key_of(gate) or id(gate)
        if key not in self._matrices:
            # The gate is kept, so that its id stays its own.
            matrix = Operator(gate if is_standard(gate) else _lowered(gate)).data
            self._matrices[key] = gate, np.where(abs(matrix) > _NEGLIGIBLE, matrix, 0)
        return np.asarray(self._matrices[key][1])

    def _merge(self) -> None:
        sources = self.sources.astype(">u4").view(np.uint8).reshape(-1, 4)
        keys = np.ascontiguousarray(np.hstack([sources, np.packbits(self.bits, axis=0).T]))
        _, first, which = np.unique(
            keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        real, imaginary = self.amplitudes.real, self.amplitudes.imag
        totals = np.bincount(which, real) + 1j * np.bincount(which, imaginary)
        kept = abs(totals) > _NEGLIGIBLE
        self.bits, self.sources = self.bits[:, first[kept]], self.sources[first[kept]]
        self.amplitudes = totals[kept]

    def _apply_matrix(self, matrix: Matrix, wires: Wires) -> None:
        before = sum(self.bits[wire].astype(np.int64) << place for place, wire in enumerate(wires))
        sizes = np.count_nonzero(matrix, axis=0)[before]
        if (sizes == 1).all():
            after = abs(matrix).argmax(axis=0)[before]
        else:
            most = MAX_BITS // len(self.bits)
            checks.at_most("evaluating the circuit", int(sizes.sum()), most, "amplitudes at once")
            terms, after = np.nonzero((matrix != 0).T[before])
            before = np.asarray(before)[terms]
            self.bits, self.sources = self.bits[:, terms], self.sources[terms]
            self.amplitudes = self.amplitudes[terms]
        self.amplitudes = self.amplitudes * matrix[after, before]
        for place, wire in enumerate(wires):
            self.bits[wire] = after >> place & 1
        if len(after) > len(sizes):
            self._merge()

    def apply(self, gate: Instruction, wires: Wires) -> None:
        gate = concrete(gate)
        if not wires or isinstance(gate, Barrier):
            return
        base = gate
        count = 0
        if isinstance(gate, ControlledGate):
            base, count = gate.base_gate, gate.num_ctrl_qubits
        if isinstance(base, XGate) and len(wires) == count + 1:
            active = np.ones(len(self.sources), dtype=bool)
            for place, wire in enumerate(wires[:-1]):
                active &= self.bits[wire] == bool(gate.ctrl_state >> place & 1)
            self.bits[wires[-1]] ^= active
        elif len(wires) <= _MATRIX_QUBITS:
            self._apply_matrix(self._matrix(gate), wires)
        else:
            for part, inner in expand(gate):
                self.apply(part, [wires[i] for i in inner])


class CircuitOracleGate(OracleGate):
    has_output_digits = False

    def __init__(self, function: CircuitFunction) -> None:
        self.function = function
        name = f"circuit_{function.digest}_w{function.width}"
        super().__init__(function.group, name, 0, function.width - function.inputs)

    def output_table(self) -> Array:
        return self.function.checked_table()

    def _steps(self) -> Steps:
        return iter(self.function.steps)

    def _portable_steps(self) -> Steps:
        return portable(self.function.steps)


class OracleCircuit(NamedTuple):
    """A circuit as it was read, with the elements of ``group`` on its first wires."""

    group: ExtraspecialGroup
    steps: list[Step]
    width: int
    notes: tuple[str, ...]
    #: The notes on where the inputs were taken from, which may explain an error.
    placing: tuple[str, ...]


class CircuitFunction:
    """An output is the state of all other qubits, which is usually a basis state."""

    description = "a circuit"
    is_clifford = False
    #: How many random pairs test an answer, if G is too large to list.
    pairs_to_check = PAIRS

    def __init__(self, group: ExtraspecialGroup, circuit: Any) -> None:
        self.group_kind = group.kind
        read = entry.read_oracle(group, circuit)
        self.group = read.group
        self.steps = read.steps
        self.width = read.width
        self.inputs = read.group.num_digits * read.group.qubits_per_digit
        self._notes = (*read.notes, *read.placing)
        self._numbers: dict[Hashable, int] = {}
        self._outputs: list[Any] = []
        self._phases: list[complex] = []
        self._matrices: dict[Any, Any] = {}
        self._table: Array | None = None
        try:
            self._check()
        except InputError as error:
            raise type(error)(". Note that ".join([str(error), *read.placing])) from None

    @cached_property
    def digest(self) -> str:
        return digest_of(self.steps)

    def _check(self) -> None:
        if self.group.order <= CHECKED_ORDER:
            self.checked_table()
        else:
            spot_check(self.group, self.evaluate)
            self._require_orthogonal()

    def __deepcopy__(self, memo: Any) -> CircuitFunction:
        return self

    def _run(self, rows: Array) -> Terms:
        size = self.group.qubits_per_digit
        given = (rows[:, :, None] >> np.arange(size) & 1).reshape(len(rows), -1).T.astype(bool)
        terms = Terms(np.pad(given, ((0, self.width - self.inputs), (0, 0))), self._matrices)
        for gate, wires in self.steps:
            terms.apply(gate, wires)
        is_present = abs(terms.amplitudes) > _CLOSE
        changed = (terms.bits[: self.inputs] != given[:, terms.sources]) & is_present
        if changed.any():
            qubit, term = np.argwhere(changed)[0]
            g = element_of(self.group, rows[terms.sources[term]])
            raise InputError(
                f"the oracle's circuit must leave its input as it is, but changes qubit "
                f"{qubit} of {g}"
            )
        return terms

    def _outputs_of(self, rows: Array) -> Iterator[tuple[Hashable, complex]]:
        """Yield each element's output, and the phase that comes with it."""
        try:
            terms = self._run(rows)
        except LimitError:
            if len(rows) == 1:
                raise
            for half in np.array_split(rows, 2):
                yield from self._outputs_of(half)
            return
        kept = np.flatnonzero(abs(terms.amplitudes) > _CLOSE)
        packed = np.packbits(terms.bits[self.inputs :, kept], axis=0, bitorder="little").T
        states = [int.from_bytes(row.tobytes(), "little") for row in packed]
        sources = terms.sources[kept].tolist()
        values = terms.amplitudes[kept].tolist()
        listed = sorted(zip(sources, states, values, strict=True))
        for _, group in groupby(listed, key=lambda term: term[0]):
            _, support, amplitudes = zip(*group, strict=True)
            phase = amplitudes[0] / abs(amplitudes[0])
            if len(support) == 1:
                yield support[0], phase
                continue
            # The offset keeps round values, such as 1/2, away from the edges of the rounding.
            rounded = np.round(np.array(amplitudes) / phase + (1 + 1j) * math.pi * 1e-7, 5)
            yield tuple(zip(support, rounded.tolist(), strict=True)), phase

    def _numbered(self, rows: Array) -> tuple[Array, str]:
        """Number the outputs, and name an element whose phase is not that of its output."""
        numbers = list[int]()
        fault = ""
        for start in range(0, len(rows), _CHUNK):
            for output, phase in self._outputs_of(rows[start : start + _CHUNK]):
                number = self._numbers.setdefault(output, len(self._numbers))
                if number == len(self._outputs):
                    self._outputs.append(output)
                    self._phases.append(phase)
                if not fault and abs(phase - self._phases[number]) > 100 * _CLOSE:
                    fault = (
                        f"the oracle's circuit leaves a phase that spoils the cosets: at "
                        f"{element_of(self.group, rows[len(numbers)])} it is "
                        f"{cmath.phase(phase / self._phases[number]):.3g} radians from that "
                        f"of another element with the same output"
                    )
                numbers.append(number)
        return np.array(numbers, dtype=np.int64), fault

    def _require_orthogonal(self) -> None:
        if all(isinstance(output, int) for output in self._outputs):
            return
        from scipy import sparse

        columns: dict[int, int] = {}
        entries = [
            (amplitude, row, columns.setdefault(state, len(columns)))
            for row, output in enumerate(self._outputs)
            for state, amplitude in ([(output, 1)] if isinstance(output, int) else output)
        ]
        values, *places = zip(*entries, strict=True)
        states = sparse.csr_array((values, tuple(places)))
        overlap = abs(sparse.triu(states @ states.conj().T, 1)).max()
        if overlap > 1e-3:
            raise InputError(
                f"the oracle's circuit must write outputs that are equal or orthogonal, but "
                f"two overlap by {overlap:.2g}"
            )

    def checked_table(self) -> Array:
        if self._table is None:
            checks.listable("running the oracle's circuit on every element", self.group.order)
            numbers, fault = self._numbered(field.all_vectors(self.group.num_digits, self.group.p))
            self._require_orthogonal()
            require_hiding(self.group, numbers)
            if fault:
                raise InputError(fault)
            self._table = numbers
        return self._table

    def require_distinct_cosets(self, answer: Any) -> None:
        """Nothing but a search of all of G would tell that, for any circuit."""

    def evaluate(self, rows: Array) -> Array:
        numbers, fault = self._numbered(rows)
        if fault:
            raise InputError(fault)
        return numbers[:, None]

    def output(self, numbers: Array) -> Hashable:
        return self._outputs[int(numbers[0])]

    def assumptions(self) -> tuple[str, ...]:
        assumed = (
            "the group is too large to list, so the promise that the circuit hides a subgroup was "
            f"tested on {PAIRS:,} random pairs of elements, and assumed of the rest"
        )
        return (*self._notes, assumed) if self._table is None else self._notes

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        gate = CircuitOracleGate(self)
        gate.group_kind = self.group_kind
        return gate
