"""What a gate is written in: steps on the wires of qubits, and Clifford moves on digits.

The stabilizer engine, the exact law, a trace and Cirq all follow the moves, and know no gate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.library import (
    CXGate,
    GlobalPhaseGate,
    UGate,
)

from ..base import checks
from ..groups import field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup

Wires: TypeAlias = Sequence[int]
_Wire = TypeVar("_Wire")
Step: TypeAlias = tuple[Instruction, Wires]
Steps: TypeAlias = Iterator[Step]
NO_DIGITS = np.zeros(0, dtype=np.int64)
FIRST = np.array([0])
SECOND = np.array([1])


class Comment(Instruction):
    """Stands where a file gets a line of text, which is its label."""

    NAME = "whsp_comment"

    def __init__(self, text: str) -> None:
        super().__init__(self.NAME, 1, 0, [], label=text)


def split(wires: Sequence[Any] | int, *widths: int) -> list[Sequence[Any]]:
    """Cut off pieces of the given widths. The last piece returned is whatever is left."""
    rest = range(wires) if isinstance(wires, int) else wires
    pieces = []
    for width in widths:
        pieces.append(rest[:width])
        rest = rest[width:]
    return [*pieces, rest]


def digits_of(wires: Sequence[_Wire], bits: int) -> list[Sequence[_Wire]]:
    return [wires[start : start + bits] for start in range(0, len(wires), bits)]


def digit_names(register: str, count: int) -> list[str]:
    return [register] if count == 1 else [f"{register}[{index}]" for index in range(count)]


def digit_pairs(
    group: WeylHeisenbergGroup, wires: Wires | int
) -> tuple[list[tuple[Wires, Wires]], Wires]:
    """Return the wires of each pair (u_i, v_i) of two n-digit registers, and of what follows."""
    bits = group.qubits_per_digit
    u, v, rest = split(wires, group.n * bits, group.n * bits)
    return list(zip(digits_of(u, bits), digits_of(v, bits), strict=True)), rest


def group_wires(
    group: WeylHeisenbergGroup, num_qubits: int
) -> tuple[list[tuple[Wires, Wires]], Wires, Wires]:
    """Return the wires of each pair (x_i, y_i), of z, and of what follows."""
    bits = group.qubits_per_digit
    x, y, z, spare = split(num_qubits, group.n * bits, group.n * bits, bits)
    return list(zip(digits_of(x, bits), digits_of(y, bits), strict=True)), z, spare


def on(gate: Instruction, *operands: Wires, spare: Wires = ()) -> Step:
    """Place a gate on its operands, and on as many ``spare`` wires as it has ancillas."""
    wires = [wire for operand in operands for wire in operand]
    return gate, [*wires, *spare[: gate.num_qubits - len(wires)]]


def inverse_of(operation: Instruction) -> Instruction:
    """Qiskit inverts a controlled gate by its base gate, which lacks the phase γ of a CUGate.

    So a gate that may hold one is inverted by its definition.
    """
    base = operation.base_gate if type(operation) is ControlledGate else operation
    has_gamma = isinstance(base, UGate) and len(operation.params) > len("θφλ")
    may_hold_one = has_gamma or type(base) in (Gate, ControlledGate)
    if not may_hold_one or operation.definition is None:
        return operation.inverse()
    inverse = Gate(f"{operation.name}_dg", operation.num_qubits, [])
    undone = undo(steps_of(operation.definition))
    inverse.definition = circuit_of(inverse.name, inverse.num_qubits, undone)
    return inverse


def undo(steps: Iterable[Step]) -> Steps:
    return ((inverse_of(operation), wires) for operation, wires in reversed(list(steps)))


def around(outer: Iterable[Step], inner: Iterable[Step]) -> Steps:
    """Do ``outer``, then ``inner``, and undo ``outer``."""
    steps = list(outer)
    yield from steps
    yield from inner
    yield from undo(steps)


def copy_bits(source: Wires, target: Wires) -> Steps:
    return ((CXGate(), pair) for pair in zip(source, target, strict=True))


def move_bits(source: Wires, empty: Wires) -> Steps:
    yield from copy_bits(source, empty)
    yield from copy_bits(empty, source)


def each(gate: Instruction, wires: Wires) -> Steps:
    return ((gate, [wire]) for wire in wires)


def steps_of(circuit: QuantumCircuit, wires: Wires | None = None) -> Steps:
    """Read a circuit of unitary gates as steps."""
    position = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    if circuit.global_phase:
        yield GlobalPhaseGate(circuit.global_phase), ()
    for instruction in circuit.data:
        yield instruction.operation, [position[qubit] for qubit in instruction.qubits]


def circuit_of(name: str, num_qubits: int, steps: Iterable[Step]) -> QuantumCircuit:
    circuit = QuantumCircuit(num_qubits, name=name)
    for operation, wires in steps:
        if isinstance(operation, GlobalPhaseGate):
            circuit.global_phase += operation.params[0]
        else:
            circuit.append(operation, list(wires), copy=False)
    return circuit


def on_qubits(circuit: QuantumCircuit, kept: list[Qubit]) -> QuantumCircuit:
    narrow = QuantumCircuit(kept, *circuit.cregs, name=circuit.name, metadata=circuit.metadata)
    members = set(kept)
    for step in circuit.data:
        qubits = [qubit for qubit in step.qubits if qubit in members]
        if step.name == "barrier":
            narrow._append(CircuitInstruction(Barrier(len(qubits), step.label), qubits))
        elif qubits:
            narrow._append(step)
    return narrow


def flat_steps(
    circuit: QuantumCircuit, qubits: Sequence[int] | None = None
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield the name and the qubits of each operation, in every branch."""
    index = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        wires = tuple(index[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            for block in step.operation.blocks:
                yield from flat_steps(block, wires)
        elif step.name not in ("barrier", Comment.NAME):
            yield step.name, wires


def used_wires(circuit: QuantumCircuit) -> set[int]:
    """Return the qubits that anything but a barrier acts on."""
    return {wire for _, wires in flat_steps(circuit) for wire in wires}


def with_steps(circuit: QuantumCircuit, steps: Iterable[CircuitInstruction]) -> QuantumCircuit:
    """Return a circuit like this one, with other instructions."""
    result = circuit.copy_empty_like()
    for step in steps:
        result._append(step)
    return result


class Move(NamedTuple):
    """It acts on each digit a of ``digits``, with the digit b that has its place in ``others``.

    "fourier" applies F unless the factor c is 0. "scale" gives c·a, "shift" a + c, and "add"
    a + c·b. "clock" multiplies by ω^(c·a), and "phase" by ω^(c·a·b). For p = 2, "sqrt_z" multiplies
    by i^a, and has no factor. No array repeats a digit.
    """

    kind: Literal["fourier", "scale", "shift", "add", "clock", "phase", "sqrt_z"]
    digits: Array
    #: A residue, a column with one for each digit, or a function of the values of ``labels``.
    factor: Any = 1
    others: Array = NO_DIGITS
    labels: tuple[int, ...] = ()

    @property
    def changed(self) -> Array:
        return NO_DIGITS if self.kind in ("clock", "phase", "sqrt_z") else self.digits

    @property
    def is_identity(self) -> bool:
        is_neutral = isinstance(self.factor, int) and self.factor == int(self.kind == "scale")
        return is_neutral or not len(self.digits)

    def factor_given(self, read: Callable[[int], Array]) -> Array:
        """``read`` gives a digit's value in each shot, or in each basis state."""
        return np.atleast_1d(self.factor(*map(read, self.labels)) if self.labels else self.factor)


def on_digits(moves: Sequence[Move], uses: Array) -> Iterator[Move]:
    """Place a gate's moves. ``uses`` has a line of digits for each time that it acts."""
    if len(uses) > 1 and not all(isinstance(move.factor, int) for move in moves):
        yield from (move for use in uses for move in on_digits(moves, use[None]))
        return
    for kind, digits, factor, others, labels in moves:
        read = tuple(int(uses[0, label]) for label in labels)
        yield Move(kind, uses[:, digits].ravel(), factor, uses[:, others].ravel(), read)


def _with_factor(move: Move, change: Callable[[Array], Array]) -> Move:
    if move.labels:
        return move._replace(factor=lambda *labels: change(move.factor(*labels)))
    factor = change(np.atleast_1d(move.factor))
    return move._replace(factor=int(factor[0]) if isinstance(move.factor, int) else factor)


def undone(moves: Sequence[Move], p: int) -> Iterator[Move]:
    for move in reversed(moves):
        if move.kind == "fourier":
            # F² negates, so F† is that and F.
            yield _with_factor(move._replace(kind="scale"), lambda c: np.where(c, p - 1, 1))
            yield move
        elif move.kind == "sqrt_z":
            yield move
            yield move._replace(kind="clock")
        else:
            change = field.reciprocal if move.kind == "scale" else field.negate
            yield _with_factor(move, lambda c, change=change: change(c, p))  # type: ignore[misc]


def dividing(column: Array, label: int, p: int) -> Move:
    """Divide a column by its label, unless that is 0."""
    return Move("scale", column, lambda k: field.reciprocal(np.maximum(k, 1), p), labels=(label,))


def all_nonzero(*labels: Array) -> Array:
    return np.all(labels, axis=0).astype(np.int64)


# As many as an export may have.
MAX_STEPS = 5_000_000
_BYTES_PER_STEP = 400


def require_steps(count: int) -> None:
    checks.at_most("a circuit, written out,", count, MAX_STEPS, "instructions")
    checks.require_memory(f"a circuit of {count:,} instructions", count * _BYTES_PER_STEP)
