"""Placing a circuit on a backend's qubits, with its oracles between two fences.

The swaps stay explicit and the fences span every qubit, so that a control can be cut from the very
circuit that the round runs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate, HGate, SdgGate, SGate, SXGate, XGate, YGate, ZGate
from qiskit.transpiler import Target, generate_preset_pass_manager

from .._counting.cost import flatten
from .._framework.gate import is_oracle
from .._framework.steps import on_qubits
from .._rounds.builder import PADS

OPEN, CLOSE = "oracle", PADS
# Left to the backend to translate, so that a Clifford circuit stays one by its gates' names.
_KEPT = (HGate, XGate, YGate, ZGate, SGate, SdgGate, SXGate, CZGate)
# Routing is random, so many attempts are made, or fewer for a long circuit.
_LAYOUT_ATTEMPTS = 24
_LAYOUT_WORK = 50_000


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


def fenced(circuit: QuantumCircuit, element_qubits: int) -> QuantumCircuit:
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
    return _without_idle_qubits(flatten(marked, keep=_KEPT))


def _without_idle_qubits(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the label qubits that the oracle never writes."""
    used = {
        q for step in circuit.data if step.name not in ("barrier", "reset") for q in step.qubits
    }
    return on_qubits(circuit, [qubit for qubit in circuit.qubits if qubit in used])


def flat_steps(
    circuit: QuantumCircuit, qubits: Sequence[int] | None = None
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield the name and the qubits of each operation, in every branch."""
    index = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        wires = tuple(index[qubit] for qubit in step.qubits)
        if step.is_control_flow():
            yield from flat_steps(step.operation.blocks[0], wires)
        elif step.name != "barrier":
            yield step.name, wires


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    return sum(len(wires) == 2 for _, wires in flat_steps(circuit))


def _expected_errors(routed: QuantumCircuit, target: Target) -> float:
    """Add up the errors of the two-qubit gates and the measurements. A swap is three gates."""
    errors: dict[frozenset[int], float] = {}
    for name, properties in target.items():
        for wires, known in properties.items():
            if wires and (len(wires) == 2 or name == "measure"):
                error = getattr(known, "error", None) or 1e-6
                errors[frozenset(wires)] = min(error, errors.get(frozenset(wires), 1))
    return sum(
        errors.get(frozenset(wires), 1e-6) * (3 if name == "swap" else 1)
        for name, wires in flat_steps(routed)
        if len(wires) == 2 or name == "measure"
    )


def route(circuit: QuantumCircuit, target: Target, rng: np.random.Generator) -> QuantumCircuit:
    """Keep the best of several layouts. A single attempt may well use a broken qubit."""
    attempts = []
    for _ in range(min(_LAYOUT_ATTEMPTS, 1 + _LAYOUT_WORK // len(circuit))):
        stages = generate_preset_pass_manager(
            3, target=target, seed_transpiler=int(rng.integers(2**31))
        )
        stages.init = stages.translation = stages.optimization = stages.scheduling = None
        attempts.append(stages.run(circuit))
    best = min(attempts, key=lambda routed: _expected_errors(routed, target))
    used = sorted({wire for _, wires in flat_steps(best) for wire in wires})
    widened = QuantumCircuit(*best.qregs, *best.cregs, name=circuit.name, metadata=circuit.metadata)
    for step in best.data:
        if step.name == "barrier":
            order = [*dict.fromkeys([*step.qubits, *(best.qubits[wire] for wire in used)])]
            step = CircuitInstruction(Barrier(len(order), step.label), order)
        widened._append(step)
    return widened
