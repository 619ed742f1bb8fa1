"""Lowering a circuit with its oracles between two fences.

The fences span every qubit, so that a control can be cut from the very circuit that the round runs.
"""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate, HGate, SdgGate, SGate, SXGate, XGate, YGate, ZGate

from .._experiments.builder import PADS
from .._synthesis.cost import flatten
from .._synthesis.gate import is_oracle
from .._synthesis.steps import on_qubits

OPEN, CLOSE = "oracle", PADS
# Left to the backend to translate, so that a Clifford circuit stays one by its gates' names.
_KEPT = (HGate, XGate, YGate, ZGate, SGate, SdgGate, SXGate, CZGate)


def _grouped_at_oracles(circuit: QuantumCircuit) -> Iterator[list[CircuitInstruction]]:
    """Yield runs of instructions. Oracles on separate qubits are moved into one run."""
    oracles: list[CircuitInstruction] = []
    busy: set[Qubit] = set()
    for step in circuit.data:
        if is_oracle(step.operation):
            oracles.append(step)
            busy.update(step.qubits)
            continue
        if not busy.isdisjoint(step.qubits):
            yield oracles
            oracles, busy = [], set()
        yield [step]


def fenced(
    circuit: QuantumCircuit, element_qubits: int, keep: tuple[type, ...] = ()
) -> QuantumCircuit:
    """Lower a round. A closing fence starts with the qubits that take pads, and counts them."""
    marked = circuit.copy_empty_like()
    for steps in _grouped_at_oracles(circuit):
        if is_fenced := is_oracle(steps[0].operation):
            marked.barrier(label=OPEN)
        if is_mark := steps[0].name == "barrier" and steps[0].label == PADS:
            padded = list(steps[0].qubits)
        else:
            padded = [qubit for step in steps for qubit in step.qubits[:element_qubits]]
            for step in steps:
                marked._append(step)
        if is_fenced or is_mark:
            order = [*dict.fromkeys([*padded, *circuit.qubits])]
            marked.append(Barrier(len(order), f"{CLOSE} {len(padded)}"), order)
    return _without_idle_qubits(flatten(marked, keep=_KEPT + keep))


def _without_idle_qubits(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the label qubits that the oracle never writes."""
    used = {
        q for step in circuit.data if step.name not in ("barrier", "reset") for q in step.qubits
    }
    return on_qubits(circuit, [qubit for qubit in circuit.qubits if qubit in used])
