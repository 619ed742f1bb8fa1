"""The circuits that measure copies of a state, and the rows that they give.

Each copy stands in for a column with label 1. Scaling them as U_α does makes their labels cancel,
and U_CG then gives a row orthogonal to every stabilizer.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, Measure, QuantumCircuit, Qubit
from qiskit.circuit.library import HGate

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._algebra.label_roots import copy_scales
from .._base import checks
from .._base.errors import InputError
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Step, Steps
from .._synthesis.user_circuits import digest_of, unitary_steps
from ..gates import ControlledPhaseGate, FourierGate
from .builder import Builder
from .manifest import Manifest, Outcomes, signs_manifest
from .samples import Samples


class StateGate(WeylGate):
    """A user's preparation. The state's qubits come first, and then those that are traced out."""

    def __init__(self, group: WeylHeisenbergGroup, steps: list[Step], width: int) -> None:
        self.group, self.steps = group, steps
        super().__init__(f"state_{digest_of(steps)}_w{width}", width, 0, "state")

    def __deepcopy__(self, memo: Any) -> StateGate:
        return self

    def _steps(self) -> Steps:
        return iter(self.steps)


def _state_qubits(qubits: Any, width: int, p: int) -> list[int]:
    if qubits is not None and (isinstance(qubits, str) or not isinstance(qubits, Iterable)):
        raise InputError(
            f"qubits must be a list of the circuit's qubits, not {checks.brief(qubits)}"
        )
    chosen = [
        checks.integer("each of qubits", q, 0, width - 1)
        for q in (range(width) if qubits is None else qubits)
    ]
    if len(set(chosen)) < len(chosen) or not chosen or len(chosen) % digit_bits(p):
        raise InputError(
            f"the state must be whole digits of {digit_bits(p)} different qubits each, but "
            f"has {checks.brief(chosen)}; qubits (--qubits) picks them"
        )
    return chosen


def state_gate(circuit: Any, p: int, qubits: Any) -> tuple[StateGate, tuple[str, ...]]:
    """Return a circuit's preparation, and a note on anything that was dropped from it."""
    p, source = checks.prime(p), checks.instance("circuit", circuit, QuantumCircuit)
    kept, later, dropped = [], set[Qubit](), Counter[str]()
    for step in reversed(source.data):
        if isinstance(step.operation, Barrier) or (
            isinstance(step.operation, Measure) and later.isdisjoint(step.qubits)
        ):
            dropped[
                "barriers" if isinstance(step.operation, Barrier) else "final measurements"
            ] += 1
        else:
            later.update(step.qubits)
            kept.append(step)
    unitary = source.copy_empty_like()
    for step in reversed(kept):
        unitary._append(step)
    chosen = _state_qubits(qubits, source.num_qubits, p)
    place = {
        qubit: i for i, qubit in enumerate(dict.fromkeys([*chosen, *range(source.num_qubits)]))
    }
    steps: list[Step] = [
        (gate, [place[w] for w in wires]) for gate, wires in unitary_steps("circuit", unitary)
    ]
    group = WeylHeisenbergGroup(p, len(chosen) // digit_bits(p))
    listed = " and ".join(
        f"its {count} {name}" for name, count in sorted(dropped.items(), reverse=True)
    )
    return StateGate(group, steps, source.num_qubits), (
        f"the circuit was taken without {listed}",
    ) * bool(dropped)


def state_manifest(group: WeylHeisenbergGroup) -> Manifest:
    return Manifest(group, "state", len(copy_scales(group.p)))


def _prepared(
    state: StateGate, manifest: Manifest, ancillas: int
) -> tuple[Builder, list[list[Qubit]]]:
    size, widths = state.group.n * state.group.qubits_per_digit, dict[str, int]()
    for copy in range(1, manifest.copies + 1):
        widths |= {f"state{copy}": size, f"rest{copy}": state.num_qubits - size}
    builder = Builder(
        manifest.kind.replace("-", "_"), manifest, {n: w for n, w in widths.items() if w}, ancillas
    )
    for copy in range(1, manifest.copies + 1):
        builder.apply(state, builder.qubits[f"state{copy}"], builder.qubits.get(f"rest{copy}", []))
    return builder, [builder.qubits[f"state{copy}"] for copy in range(1, manifest.copies + 1)]


def _measured(builder: Builder, copies: list[list[Qubit]]) -> QuantumCircuit:
    for copy, qubits in enumerate(copies, start=1):
        builder.measure(qubits, f"copy{copy}")
    return builder.circuit


def copies_circuit(state: StateGate) -> QuantumCircuit:
    """Subtract c_i·u_1 from each other copy, apply F to u_1, and measure all.

    The subtraction is written as F†·ω^(-c·u_1·u_i)·F, so that the pads are phases within it.
    """
    p, bits = state.group.p, state.group.qubits_per_digit
    fourier = FourierGate(p)
    builder, copies = _prepared(state, state_manifest(state.group), fourier.num_ancillas)
    first, *others = (
        [qubits[i : i + bits] for i in range(0, len(qubits), bits)] for qubits in copies
    )
    for digit in chain(*others):
        builder.apply(fourier, digit)
    builder.mark_pads(list(chain(*copies)))
    for scale, copy in zip(copy_scales(p)[1:], others, strict=True):
        phase = ControlledPhaseGate(p, -scale)
        for source, digit in zip(first, copy, strict=True):
            builder.apply(phase, source, digit)
            builder.apply(fourier.inverse(), digit)
    for digit in first:
        builder.apply(fourier, digit)
    return _measured(builder, copies)


def signs_circuit(state: StateGate, span: Any) -> QuantumCircuit:
    """Measure one copy of a qubit state in the X basis. A job turns other bases into that."""
    builder, copies = _prepared(state, signs_manifest(state.group, span), 0)
    builder.mark_pads(copies[0])
    for qubit in copies[0]:
        builder.apply(HGate(), [qubit])
    return _measured(builder, copies)


def state_rows(group: WeylHeisenbergGroup, outcomes: Outcomes) -> Samples:
    """Return the rows (w, b, Σ c). For p = 2 the last entry is 1, and stands against x·y."""
    p, scales = group.p, copy_scales(group.p)
    b = np.zeros_like(outcomes["copy1"])
    for copy, scale in enumerate(scales[1:], start=2):
        b = field.add(b, field.multiply(outcomes[f"copy{copy}"], scale, p), p)
    rows = coordinates.with_last(np.hstack([outcomes["copy1"], b]), sum(scales) % p or 1)
    ones = np.ones((len(rows), len(scales)), dtype=np.int64)
    return Samples(group, ones, rows, np.arange(len(rows)), ones[:, 0])
