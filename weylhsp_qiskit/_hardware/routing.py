"""Placing a circuit on a backend's qubits. The swaps stay explicit, for the controls to repeat."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, groupby, product
from random import Random
from typing import Any

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import DCXGate, SwapGate
from qiskit.transpiler import Target, generate_preset_pass_manager

from .._synthesis.steps import flat_steps, used_wires
from .regions import Chip
from .sections import Phase, Placed, read_phases
from .walk import Walk, best_walks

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


# The search tries about this many gates in all, and leaves a longer circuit to Qiskit's router.
_WORK = 60_000
_MOST_GATES = 3000
_REGIONS = 4
_SPARE_QUBITS = 3
_CX_GATES = {"swap": 3, "dcx": 2, "cp": 2}


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    return sum(len(wires) == 2 for _, wires in flat_steps(circuit))


def _expected_errors(routed: QuantumCircuit, chip: Chip) -> float:
    """Add up the errors of the measurements and the two-qubit blocks. A gate also takes time, in
    which other qubits decay, so each counts one typical error more."""
    total, blocks = 0.0, dict[int, tuple[frozenset[int], int]]()
    for name, wires in flat_steps(routed):
        if name == "measure":
            total += chip.error(*wires)
        elif len(wires) == 2:
            pair = frozenset(wires)
            before = min(
                size * (last == pair) for last, size in (blocks.get(w, (pair, 0)) for w in wires)
            )
            after = min(3, before + _CX_GATES.get(name, 1)) - ((before, name) == (1, "swap"))
            total += (after - before) * (chip.error(*wires) + chip.typical)
            blocks |= dict.fromkeys(wires, (pair, after))
    return total


def _by_qiskit(circuit: QuantumCircuit, target: Target, rng: Random) -> QuantumCircuit:
    stages = generate_preset_pass_manager(3, target=target, seed_transpiler=rng.getrandbits(31))
    stages.init = stages.translation = stages.optimization = stages.scheduling = None
    return stages.run(circuit)


def _by_search(
    forms: Sequence[QuantumCircuit], target: Target, chip: Chip, rng: Random
) -> list[QuantumCircuit]:
    """Try each form on a few regions, and spend the rest of the work on the best two."""
    gates = two_qubit_gates(forms[0])
    if not 0 < gates <= _MOST_GATES:
        return []
    size = min(target.num_qubits, forms[0].num_qubits + _SPARE_QUBITS)
    effort = min(_WORK // gates, gates**2 // 40)
    options = list(product([(f, read_phases(f)) for f in forms], chip.regions(size, _REGIONS, rng)))

    def attempt(index: int, effort: int) -> tuple[float, int, QuantumCircuit]:
        (form, phases), region = options[index]
        routed = written(form, phases, best_walks(phases, region, effort, rng), target.num_qubits)
        return _expected_errors(routed, chip), index, routed

    found = sorted(attempt(index, effort // 6) for index in range(len(options)))[:2]
    return [routed for *_, routed in found + [attempt(index, effort) for _, index, _ in found]]


def _with_wide_fences(routed: QuantumCircuit, like: QuantumCircuit) -> QuantumCircuit:
    used = sorted(used_wires(routed))
    widened = QuantumCircuit(*routed.qregs, *routed.cregs, name=like.name, metadata=like.metadata)
    for step in routed.data:
        if step.name == "barrier":
            order = [*dict.fromkeys([*step.qubits, *(routed.qubits[wire] for wire in used)])]
            step = CircuitInstruction(Barrier(len(order), step.label), order)
        widened._append(step)
    return widened


def route(forms: Sequence[QuantumCircuit], target: Target, seed: int) -> QuantumCircuit:
    """Return the routing with the fewest expected errors, among equivalent ``forms`` of a circuit.

    Qiskit's router competes too: it finds a placement without swaps where there is one.
    """
    chip, rng = Chip(target), Random(seed)
    attempts = _by_search(forms, target, chip, rng)
    tries = 1 if attempts else min(8, 1 + _WORK // len(forms[0]))
    attempts += [_by_qiskit(forms[0], target, rng) for _ in range(tries)]
    return _with_wide_fences(min(attempts, key=lambda r: _expected_errors(r, chip)), forms[0])
