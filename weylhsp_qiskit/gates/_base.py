"""What every gate of the package shares: it describes itself as a list of steps.

The Qiskit definition, the cost and the exported circuit are all read from those steps.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import CXGate, GlobalPhaseGate

Wires: TypeAlias = Sequence[int]
Step: TypeAlias = tuple[Instruction, Wires]
Steps: TypeAlias = Iterator[Step]


class WeylGate(Gate):
    """A gate that decomposes on demand. Its last ``num_ancillas`` qubits start and end in |0>."""

    def __init__(self, name: str, data_qubits: int, num_ancillas: int, label: str) -> None:
        # Qiskit tells gates apart by name, so a name holds every parameter.
        super().__init__(f"whsp_{name}", data_qubits + num_ancillas, [], label=label)
        self.num_ancillas = num_ancillas

    def _steps(self) -> Steps:
        raise NotImplementedError

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        """Yield what the gate is made of, with multiplicities, for counting."""
        return ((operation, 1) for operation, _ in self._steps())

    def _own_error(self) -> float:
        return 0.0

    @property
    def error_bound(self) -> float:
        """A bound on the 2-norm error of any valid state. It is 0 for an exact gate."""
        from ._tally import tally

        return tally(self).error

    def _define(self) -> None:
        self.definition = circuit_of(self.name, self.num_qubits, self._steps())

    def inverse(self, annotated: bool = False) -> WeylGate:
        """Return the inverse gate."""
        return InverseGate(self)


class InverseGate(WeylGate):
    def __init__(self, forward: WeylGate) -> None:
        name = f"{forward.name.removeprefix('whsp_')}_dg"
        data_qubits = forward.num_qubits - forward.num_ancillas
        super().__init__(name, data_qubits, forward.num_ancillas, f"{forward.label}†")
        self.forward = forward

    def _steps(self) -> Steps:
        return undo(self.forward._steps())

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        yield self.forward, 1

    def inverse(self, annotated: bool = False) -> WeylGate:
        return self.forward


def on(gate: Instruction, *operands: Wires, spare: Wires = ()) -> Step:
    """Place a gate on its operands, and on as many ``spare`` wires as it has ancillas."""
    wires = [wire for operand in operands for wire in operand]
    return gate, [*wires, *spare[: gate.num_qubits - len(wires)]]


def undo(steps: Iterable[Step]) -> Steps:
    return ((operation.inverse(), wires) for operation, wires in reversed(list(steps)))


def copy_bits(source: Wires, target: Wires) -> Steps:
    return ((CXGate(), pair) for pair in zip(source, target, strict=True))


def move_bits(source: Wires, empty: Wires) -> Steps:
    yield from copy_bits(source, empty)
    yield from copy_bits(empty, source)


def each(gate: Instruction, wires: Wires) -> Steps:
    return ((gate, [wire]) for wire in wires)


def split(wires: Wires | int, *widths: int) -> list[Wires]:
    """Cut off pieces of the given widths. The last piece returned is whatever is left."""
    rest = range(wires) if isinstance(wires, int) else wires
    pieces = []
    for width in widths:
        pieces.append(rest[:width])
        rest = rest[width:]
    return [*pieces, rest]


def digits_of(wires: Wires, bits: int) -> list[Wires]:
    return [wires[start : start + bits] for start in range(0, len(wires), bits)]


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
