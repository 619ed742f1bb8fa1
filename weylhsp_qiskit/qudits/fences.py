"""The barriers around each oracle, which keep a compiler from merging it with other gates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit

from ..gates.steps import with_steps
from ..gates.weyl_gate import is_oracle

# Names the barrier after which a job adds its pads.
PADS = "pads"

OPENING = "oracle"


def barrier(qubits: Sequence[Qubit], name: str | None = None) -> CircuitInstruction:
    return CircuitInstruction(Barrier(len(qubits), name), qubits)


def padded_qubits(step: CircuitInstruction) -> Sequence[Qubit]:
    """Return the qubits that take pads after this step, if it is a barrier that marks them.

    They come first in the barrier, whose name counts them unless they are all that it has.
    """
    name, _, count = (step.label or "").partition(" ")
    is_mark = step.name == "barrier" and name == PADS
    return step.qubits[: int(count or len(step.qubits))] if is_mark else ()


def _runs(circuit: QuantumCircuit, is_joined: bool) -> Iterator[list[CircuitInstruction]]:
    """Yield one step at a time. If ``is_joined``, oracles on separate qubits come together."""
    oracles: list[CircuitInstruction] = []
    busy: set[Qubit] = set()
    for step in circuit.data:
        if not busy.isdisjoint(step.qubits):
            yield oracles
            oracles = []
            busy = set()
        if is_joined and is_oracle(step.operation):
            oracles.append(step)
            busy.update(step.qubits)
        else:
            yield [step]
    if oracles:
        yield oracles


def fenced(circuit: QuantumCircuit, element_qubits: int | None = None) -> QuantumCircuit:
    """Put plain barriers around each oracle, or with ``element_qubits`` those that a router needs.

    Those span every qubit, so that a control can be cut from the routed circuit, and the closing
    one marks where the pads go.
    """

    def mark(padded: Sequence[Qubit]) -> CircuitInstruction:
        return barrier([*dict.fromkeys([*padded, *circuit.qubits])], f"{PADS} {len(padded)}")

    steps: list[CircuitInstruction] = []
    for run in _runs(circuit, is_joined=bool(element_qubits)):
        first = run[0]
        if element_qubits and is_oracle(first.operation):
            padded = [qubit for oracle in run for qubit in oracle.qubits[:element_qubits]]
            steps += [barrier(circuit.qubits, OPENING), *run, mark(padded)]
        elif element_qubits and padded_qubits(first):
            steps.append(mark(padded_qubits(first)))
        elif is_oracle(first.operation) and len(circuit.data) > 1:
            steps += [barrier(first.qubits), first, barrier(first.qubits)]
        else:
            steps.append(first)
    return with_steps(circuit, steps)
