"""A step is a gate and its wires. These cut wires into registers, and build lists of steps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.library import CXGate, GlobalPhaseGate, UGate

from .._algebra.group import WeylHeisenbergGroup

Wires: TypeAlias = Sequence[int]
_Wire = TypeVar("_Wire")


def split(wires: Wires | int, *widths: int) -> list[Wires]:
    """Cut off pieces of the given widths. The last piece returned is whatever is left."""
    rest = range(wires) if isinstance(wires, int) else wires
    pieces = []
    for width in widths:
        pieces.append(rest[:width])
        rest = rest[width:]
    return [*pieces, rest]


def digits_of(wires: Sequence[_Wire], bits: int) -> list[Sequence[_Wire]]:
    return [wires[start : start + bits] for start in range(0, len(wires), bits)]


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


Step: TypeAlias = tuple[Instruction, Wires]
Steps: TypeAlias = Iterator[Step]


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
        elif step.name != "barrier":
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
