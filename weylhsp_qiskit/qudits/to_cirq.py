"""From a tape to Cirq's circuit on real qudits."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ..base import checks
from ..gates.steps import FIRST, Move, on_digits
from ..gates.synthesis.digit_matrices import Matrix
from ..gates.weyl_gate import OracleGate, moves_of
from ..groups import field
from ..groups.field import Array
from ..simulate.exact_law import MAX_AMPLITUDES, Amplitudes, matrix_on_digits
from .tape import Apply, Choice, Readout, Tape, every_value

# Cirq's simulator returns outcomes as int8, and wraps larger ones round without a word.
_MOST_OUTCOMES = 2**7
_NAMES = {"fourier": "F", "scale": "×", "shift": "X", "add": "SUM", "clock": "Z", "phase": "CZ"}
_NAMES |= {"sqrt_z": "S"}


def _oracle_moves(oracle: OracleGate) -> Iterator[Move]:
    """Add f to the digits that follow x, y and z. Outputs that are always 0 are left out."""
    p = oracle.group.p
    count = oracle.group.num_digits
    f = oracle.polynomial
    if f is None:
        table = oracle.output_table()
        for place in (place for place in range(count) if table.max() >= p**place):

            def digit_of(*g: Array, place: int = place) -> Array:
                return table[field.vector_index(np.column_stack(g), p)] // p**place % p

            yield Move("shift", np.array([count + place]), digit_of, labels=(*range(count),))
        return
    sums = [
        [(own, 1), *zip(f.pivots, column.tolist(), strict=True)]
        for own, column in zip(f.free, f.linear.T, strict=True)
    ]
    for digit in f.quadratic_digits:
        own = [(digit.place, 1)] if digit.place < count else []
        sums.append([*own, *zip(digit.rows, digit.offset.tolist(), strict=True)])
    for output, terms in enumerate(sums, start=count):
        for source, factor in terms:
            if factor:
                yield Move("add", np.array([output]), factor, np.array([source]))
    # Terms with one coefficient share a function, and so a matrix.
    times = cache(lambda factor: partial(field.multiply, right=factor, p=p))
    for output, digit in enumerate(f.quadratic_digits, start=count + len(f.free)):
        for factor, first, second in digit.products().tolist():
            yield Move("add", np.array([output]), times(factor), np.array([second]), (first,))


class _Writer:
    def __init__(self, tape: Tape) -> None:
        try:
            import cirq
        except ImportError:
            raise ImportError("to_cirq needs Cirq: pip install 'weylhsp-qiskit[cirq]'") from None
        self._cirq = cirq
        self._tape = tape
        self._p = tape.p
        self._numbers = itertools.count()
        self._qudits = [self._new_qudit(tape.name_of(digit)) for digit in range(tape.num_digits)]
        self._gates: dict[Any, Any] = {}
        self._entries = self._queries = 0

    def _new_qudit(self, name: str) -> Any:
        """Cirq orders a state by the qudits' names, in which it compares numbers by value."""
        return self._cirq.NamedQid(f"{next(self._numbers)}: {name}", dimension=self._p)

    def _matrix_gate(self, key: Any, name: str, width: int, matrix: Callable[[], Matrix]) -> Any:
        if key not in self._gates:
            self._entries += self._p ** (2 * width)
            checks.at_most("Cirq's matrices", self._entries, MAX_AMPLITUDES, "entries in all")
            shape = (self._p,) * width
            self._gates[key] = self._cirq.MatrixGate(
                matrix(), name=name, qid_shape=shape, unitary_check=False
            )
        return self._gates[key]

    def _moved(self, move: Move, qudits: list[Any]) -> Iterator[Any]:
        """Cirq's first qudit is the highest digit, so a target comes last."""
        for index, digit in enumerate(move.digits.tolist()):
            others = move.others[index : index + 1].tolist()
            digits = list(dict.fromkeys([digit, *others, *move.labels]))
            factor = (
                int(move.factor[index, 0]) if isinstance(move.factor, np.ndarray) else move.factor
            )
            places = np.array([digits.index(other) for other in others], dtype=np.int64)
            local = Move(move.kind, FIRST, factor, places, tuple(map(digits.index, move.labels)))

            def matrix(local: Move = local, width: int = len(digits)) -> Matrix:
                state = Amplitudes(self._p, range(width), np.eye(self._p**width, dtype=complex))
                state.move(local)
                return state.vectors.T

            shown = "(label)" if move.labels else "" if factor == 1 else f"({factor})"
            key = move.kind, factor, *places, local.labels
            gate = self._matrix_gate(key, _NAMES[move.kind] + shown, len(digits), matrix)
            yield gate.on(*(qudits[digit] for digit in reversed(digits)))

    def _applied(self, step: Apply) -> Iterator[Any]:
        gate, uses = step
        if isinstance(gate, OracleGate):
            self._queries += 1
            count = gate.polynomial.num_outputs if gate.polynomial else uses.size
            outputs = (self._new_qudit(f"output {self._queries}[{i}]") for i in range(count))
            qudits = [*(self._qudits[digit] for digit in uses[0]), *outputs]
            for move in _oracle_moves(gate):
                yield from (op.with_tags("U_f") for op in self._moved(move, qudits))
        elif (moves := moves_of(gate)) is not None:
            for move in on_digits(moves, uses):
                yield from self._moved(move, self._qudits)
        else:
            matrix = partial(matrix_on_digits, gate, self._p)
            whole = self._matrix_gate(matrix, gate.label or gate.name, uses.shape[1], matrix)
            yield from (whole.on(*(self._qudits[d] for d in use[::-1])) for use in uses)

    def _chosen(self, choice: Choice) -> Iterator[Any]:
        import sympy

        readout = self._tape.readout
        cuts = np.cumsum([len(readout[name]) for name in choice.names])[:-1]
        for values in every_value(self._tape, len(choice.digits), choice.names):
            numbers = (np.polyval(part, self._p) for part in np.split(np.array(values), cuts))
            tests = [
                sympy.Eq(sympy.Symbol(n), int(v))
                for n, v in zip(choice.names, numbers, strict=True)
            ]
            for step in choice.select(values):
                yield from (op.with_classical_controls(*tests) for op in self._applied(step))

    def operations(self) -> Iterator[Any]:
        for step in self._tape.steps:
            if isinstance(step, Apply):
                yield from self._applied(step)
            elif isinstance(step, Readout):
                checks.at_most("a measurement in Cirq", self._p, _MOST_OUTCOMES, "values")
                yield self._cirq.measure(*(self._qudits[d] for d in step.digits), key=step.name)
            elif isinstance(step, Choice):
                yield from self._chosen(step)

    def circuit(self) -> Any:
        circuit = self._cirq.Circuit(self.operations())
        # Cirq knows only the qudits that an operation takes.
        idle = set(self._qudits) - circuit.all_qubits()
        circuit.append(self._cirq.IdentityGate(qid_shape=(self._p,)).on_each(sorted(idle)))
        return circuit


def cirq_circuit(tape: Tape) -> Any:
    tape.require_oracle()
    return _Writer(tape).circuit()
