"""Amplitudes on digits: a gate's matrix, and the exact law of a circuit."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from itertools import pairwise, product, zip_longest
from typing import NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..base import checks
from ..base.errors import InputError
from ..gates.steps import Move, on_digits
from ..gates.synthesis.digit_matrices import Matrix
from ..gates.weyl_gate import OracleGate, digit_qubits, moves_of
from ..groups import field
from ..groups.field import Array
from ..groups.group import digit_bits
from ..qudits.tape import MAX_CONDITIONS, Apply, Choice, Tape
from .branching import Factor, Stage, Staged, endings, grouped

# A law of this many outcomes is a dict of about 200 MB.
MAX_OUTCOMES = 2**20
# A move on this many amplitudes takes under a second, and 1 GB.
MAX_AMPLITUDES = 2**24
# Qiskit takes seconds for the matrix of a wider gate.
_MOST_MATRIX_QUBITS = 10
#: A smaller amplitude is rounding.
NEGLIGIBLE = 1e-10
# Up to this size, a product with a matrix is quicker than a Fourier transform.
_LARGEST_QUICK_MATRIX = 32
# A slice of fewer amplitudes takes less time than its call.
_LEAST_IN_A_SLICE = 128
_SAMPLE = "sample takes larger circuits"


def matrix_on_digits(gate: Instruction, p: int) -> Matrix:
    """For a gate without moves. As everywhere here, the first digit changes fastest."""
    if gate.num_qubits > _MOST_MATRIX_QUBITS:
        raise InputError(
            f"'{gate.name}' must be an exact gate of the package, or have at most "
            f"{_MOST_MATRIX_QUBITS} qubits, not {gate.num_qubits}"
        )
    bits = digit_bits(p)
    valid = field.vector_index(field.all_vectors(digit_qubits(gate) // bits, p), 2**bits)
    try:
        matrix = np.asarray(Operator(gate).data[np.ix_(valid, valid)])
    except QiskitError:
        raise InputError(f"'{gate.name}' has neither a matrix nor a definition") from None
    if not np.allclose(np.linalg.norm(matrix, axis=0), 1, rtol=0, atol=NEGLIGIBLE):
        raise InputError(
            f"'{gate.name}' has no matrix on digits, since it leaves the values below {p}"
        )
    return matrix


class Amplitudes:
    """``vectors`` has a state of the ``digits`` in each line. A gate acts on them all."""

    def __init__(self, p: int, digits: Sequence[int], vectors: Matrix) -> None:
        self.p = p
        self.digits = list(digits)
        self.vectors = vectors

    def read(self, digit: int) -> Array:
        """Return a digit's value in each basis state."""
        return np.arange(self.vectors.shape[1]) // self.p ** self.digits.index(digit) % self.p

    def split(self, digits: Sequence[int]) -> Matrix:
        """Return lines × the values of these digits × the values of the others."""
        order = [*(d for d in self.digits if d not in digits), *digits]
        axes = [len(order) - self.digits.index(digit) for digit in reversed(order)]
        tensor = self.vectors.reshape(len(self.vectors), *[self.p] * len(order)).transpose(0, *axes)
        return tensor.reshape(len(tensor), self.p ** len(digits), -1)

    def _along(self, *digits: int) -> Matrix:
        """Return a view whose first axes are the values of some digits."""
        places = sorted(map(self.digits.index, digits), reverse=True)
        gaps = [self.p ** (high - low - 1) for high, low in pairwise([*places, -1])]
        view = self.vectors.reshape(-1, *(size for gap in gaps for size in (self.p, gap)))
        axes = [1 + 2 * places.index(self.digits.index(digit)) for digit in digits]
        return np.moveaxis(view, axes, range(len(axes)))

    def _move_by_slices(self, kind: str, a: int, b: int | None, c: int) -> None:
        """For a small p, a pass over each value of the digits is quicker than one index of all."""
        p = self.p
        digits = (a,) if b in (None, a) else (a, cast(int, b))
        before = self._along(*digits)
        self.vectors = np.empty_like(self.vectors, order="C")
        after = self._along(*digits)
        for values in np.ndindex(before.shape[: len(digits)]):
            value, other = values[0], 1 if b is None else values[-1]
            if kind in ("clock", "phase"):
                np.multiply(
                    before[values], np.exp(2j * np.pi / p * (c * value * other % p)), after[values]
                )
            else:
                image = c * value if kind == "scale" else value + c * other
                after[image % p, *values[1:]] = before[values]

    def _transform(self, matrix: Matrix, digit: int) -> None:
        """Apply a matrix on one digit."""
        stride = self.p ** self.digits.index(digit)
        if stride * self.p <= _LARGEST_QUICK_MATRIX:
            # Very many tiny products are slow, so the digits below it join the matrix.
            changed = self.vectors.reshape(-1, stride * self.p) @ np.kron(matrix, np.eye(stride)).T
        else:
            changed = matrix @ self.vectors.reshape(-1, self.p, stride)
        self.vectors = changed.reshape(self.vectors.shape)

    def move(self, move: Move) -> None:
        p = self.p
        is_plain = isinstance(move.factor, int) and move.kind not in ("fourier", "sqrt_z")
        if is_plain and self.vectors.size >= _LEAST_IN_A_SLICE * p * p:
            for a, b in zip_longest(move.digits.tolist(), move.others.tolist()):
                self._move_by_slices(move.kind, a, b, move.factor)
            return
        factors = move.factor_given(self.read)
        for index, digit in enumerate(move.digits.tolist()):
            c = factors[index] if factors.ndim > 1 else factors
            if move.kind == "fourier" and c.all() and p <= _LARGEST_QUICK_MATRIX:
                self._transform(np.fft.ifft(np.eye(p), norm="ortho"), digit)
                continue
            a = self.read(digit)
            b = self.read(move.others[index]) if len(move.others) else 1
            stride = p ** self.digits.index(digit)
            if move.kind == "fourier":
                by_value = self.vectors.reshape(-1, p, stride)
                after = np.fft.ifft(by_value, axis=1, norm="ortho").reshape(self.vectors.shape)
                self.vectors = np.where(c != 0, after, self.vectors)
            elif move.kind == "sqrt_z":
                self.vectors = self.vectors * 1j**a
            elif move.kind in ("clock", "phase"):
                self.vectors = self.vectors * np.exp(2j * np.pi / p * (c * a % p * b % p))
            else:
                image = (c * a if move.kind == "scale" else a + c * b) % p
                moved = np.empty_like(self.vectors)
                moved[:, np.arange(len(a)) + (image - a) * stride] = self.vectors
                self.vectors = moved

    def apply(self, gate: Instruction, digits: list[int]) -> None:
        moves = moves_of(gate)
        if moves is not None:
            for move in on_digits(moves, np.array([digits])):
                self.move(move)
            return
        if len(digits) == 1:
            self._transform(matrix_on_digits(gate, self.p), digits[0])
            return
        changed = matrix_on_digits(gate, self.p) @ self.split(digits)
        order = [*(d for d in self.digits if d not in digits), *digits]
        self.vectors = Amplitudes(self.p, order, changed.reshape(self.vectors.shape)).split(
            self.digits
        )[:, :, 0]

    def outputs(self, oracle: OracleGate, digits: list[int]) -> Array:
        """Number the oracle's output in each basis state, from 0."""
        elements = np.column_stack([self.read(digit) for digit in digits])
        if oracle.polynomial is None:
            return oracle.output_table()[field.vector_index(elements, self.p)]
        outputs = oracle.polynomial(elements)
        if oracle.polynomial.is_canonical:
            return np.unique(field.vector_index(outputs, self.p), return_inverse=True)[1]
        # So many outputs may not fit one number.
        return np.unique(outputs, axis=0, return_inverse=True)[1].ravel()


class Mixture(NamedTuple):
    """Unnormalised states, each with the values that the ``recorded`` digits were found in."""

    vectors: Matrix
    records: Array
    recorded: list[int]


def _shortened(vectors: Matrix, records: Array) -> tuple[Matrix, Array]:
    """Replace the states of each record by as few as give the same density matrix."""
    weights = np.linalg.norm(vectors, axis=1)
    is_present = weights > NEGLIGIBLE
    vectors = vectors[is_present]
    records = records[is_present]
    weights = weights[is_present]
    keys = field.vector_index(records, int(records.max(initial=0)) + 1)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    if vectors.shape[1] == 1:
        return np.sqrt(np.bincount(which, weights**2))[:, None].astype(complex), records[first]
    parts = []
    for members in grouped(which[:, None])[1]:
        _, sizes, states = np.linalg.svd(vectors[members], full_matrices=False)
        parts.append((sizes[:, None] * states)[sizes > NEGLIGIBLE])
    return np.vstack(parts), np.repeat(records[first], list(map(len, parts)), axis=0)


class _Law(Staged):
    def __init__(self, tape: Tape) -> None:
        self._p = tape.p
        self._measured = tape.measured.tolist()
        self.factors = []

    def require_room(self, digits: int, states: int = 1) -> None:
        checks.at_most(
            "an exact law", states * self._p**digits, MAX_AMPLITUDES, "amplitudes at once", _SAMPLE
        )

    def simulate(self, stage: Stage, kept: list[int]) -> Mixture:
        p = self._p
        digits = stage.digits
        vectors = np.ones((1, 1), complex)
        records = np.zeros((1, 0), np.int64)
        recorded = []
        for _, part in stage.factors:
            self.require_room(len(digits), count := len(vectors) * len(part.vectors))
            records = np.hstack(
                [np.repeat(records, len(part.records), 0), np.tile(part.records, (len(records), 1))]
            )
            vectors = np.einsum("ai,bj->abji", vectors, part.vectors).reshape(count, -1)
            recorded += part.recorded
        state = Amplitudes(
            p, digits, np.pad(vectors, ((0, 0), (0, p ** len(digits) - vectors.shape[1])))
        )
        for gate, on in stage.gates:
            if not isinstance(gate, OracleGate):
                state.apply(gate, on)
                continue
            # Nobody reads the output, so each of its values leaves a state of its own.
            outputs = state.outputs(gate, on)
            self.require_room(len(digits), len(records) * (count := int(outputs.max()) + 1))
            cosets = np.arange(count)[:, None] == outputs
            state.vectors = (state.vectors[:, None] * cosets).reshape(-1, len(outputs))
            records = np.repeat(records, count, axis=0)
        done = [digit for digit in digits if digit not in kept]
        parts = state.split(done)
        read = [digit for digit in done if digit in self._measured]
        line, value = np.nonzero(np.linalg.norm(parts, axis=2) > NEGLIGIBLE)
        found = value[:, None] // p ** np.array([done.index(d) for d in read], dtype=np.int64) % p
        return Mixture(
            *_shortened(parts[line, value], np.hstack([records[line], found])), recorded + read
        )

    def branches(self, choice: Choice) -> Iterator[tuple[Sequence[Apply], Self]]:
        ways = []
        for digits, (vectors, records, recorded) in self.factors:
            asked = [digit for digit in recorded if digit in choice.digits]
            values, groups = grouped(records[:, [recorded.index(digit) for digit in asked]])
            parts = (Factor(digits, Mixture(vectors[g], records[g], recorded)) for g in groups)
            ways.append(
                [
                    (dict(zip(asked, v, strict=True)), part)
                    for v, part in zip(values.tolist(), parts, strict=True)
                ]
            )
        for way in product(*ways):
            known = {d: v for values, _ in way for d, v in values.items()}
            branch = copy.copy(self)
            branch.factors = [factor for _, factor in way]
            yield choice.select(tuple(known.get(d, 0) for d in choice.digits.tolist())), branch

    def outcomes(self) -> tuple[Array, NDArray[np.float64]]:
        """Return the outcomes, each as a number whose highest digit is measured first."""
        numbers = np.zeros(1, np.int64)
        chances = np.ones(1)
        for _, (vectors, records, recorded) in self.factors:
            places = np.array([self._measured[::-1].index(d) for d in recorded], dtype=np.int64)
            numbers = np.add.outer(numbers, records @ self._p**places).ravel()
            chances = np.outer(chances, abs(vectors[:, 0]) ** 2).ravel()
        return numbers, chances


def outcomes_and_chances(tape: Tape) -> tuple[Array, NDArray[np.float64]]:
    """Return a line of the measured digits for each outcome that can occur, and its chance."""
    tape.require_oracle()
    p = tape.p
    count = len(tape.measured)
    checks.at_most("an exact law", p**count, MAX_OUTCOMES, "outcomes", _SAMPLE)
    choosing = {d for step in tape.steps if isinstance(step, Choice) for d in step.digits.tolist()}
    checks.at_most("an exact law", p ** len(choosing), MAX_CONDITIONS, "ways to choose", _SAMPLE)
    total = np.zeros(p**count)
    for ending in endings(_Law(tape), tape.steps):
        np.add.at(total, *ending.outcomes())
    (numbers,) = np.nonzero(total)
    keys = numbers[:, None] // p ** np.arange(count)[::-1] % p
    return keys, total[numbers]


def law_of(tape: Tape) -> dict[tuple[int, ...], float]:
    outcomes, chances = outcomes_and_chances(tape)
    return dict(zip(map(tuple, outcomes.tolist()), chances.tolist(), strict=True))
