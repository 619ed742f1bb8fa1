"""Writing the walks as a circuit on a device's qubits."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import DCXGate, SwapGate

from .sections import Phase, Placed
from .walk import Walk

_EXCHANGES = {"swap": SwapGate(), "dcx": DCXGate()}


def _in_order(phase: Phase, walk: Walk) -> Iterator[tuple[Any, Instruction, list[int], Any]]:
    """Yield the condition, the operation, its nodes and its classical bits."""
    wire_at = sorted(range(len(walk.start)), key=walk.start.__getitem__)
    sections, condition, pending = iter(phase.sections), None, set[int]()
    for kind, first, second in walk.moves:
        steps: list[Placed] = []
        if kind == "open":
            section = next(sections)
            condition, pending = section.condition, set(range(len(section.steps)))
            steps += [section.barrier] if section.barrier else []
        elif kind in ("gate", "close"):
            due = pending
            if kind == "gate":
                due = pending & {*section.singles_before(first), section.places[first]}
            steps, pending = [section.steps[place] for place in sorted(due)], pending - due
        else:
            wire_at[first], wire_at[second] = wire_at[second], wire_at[first]
            if kind in _EXCHANGES:
                yield condition, _EXCHANGES[kind], [first, second], ()
        for step, wires in steps:
            yield condition, step.operation, list(map(wire_at.index, wires)), step.clbits
        condition = None if kind == "close" else condition


def written(
    circuit: QuantumCircuit, phases: list[Phase], walks: list[Walk], num_qubits: int
) -> QuantumCircuit:
    routed = QuantumCircuit(QuantumRegister(num_qubits, "q"), *circuit.cregs)
    qubits = [routed.qubits[qubit] for qubit in walks[0].region.qubits]
    steps = chain.from_iterable(map(_in_order, phases, walks))
    for condition, run in groupby(steps, key=lambda step: step[0]):
        placed = [CircuitInstruction(op, [qubits[u] for u in nodes], c) for _, op, nodes, c in run]
        into = routed
        if condition is not None:
            into = QuantumCircuit([*dict.fromkeys(q for step in placed for q in step.qubits)])
        for step in placed:
            into._append(step)
        if condition is not None:
            routed.append(IfElseOp(condition, into), into.qubits, copy=False)
    return routed
