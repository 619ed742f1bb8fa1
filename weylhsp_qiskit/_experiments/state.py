"""Measuring copies of a state together, and the rows that this gives.

Each copy stands in for a column with label 1. Scaling them as U_α does makes their labels cancel,
and U_CG then gives a row orthogonal to every stabilizer.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Any, Self

import numpy as np
from qiskit.circuit import Barrier, Measure, QuantumCircuit, Qubit

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._algebra.label_roots import copy_scales
from .._base import checks
from .._base.errors import InputError
from .._field import Array
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Step, Steps
from .._synthesis.user_circuits import digest_of, unitary_steps
from ..gates import ControlledPhaseGate, FourierGate
from .builder import Builder, with_steps
from .experiment import Experiment, Outcomes, RowExperiment
from .samples import Samples


class StateGate(WeylGate):
    """A user's preparation. The state's qubits come first, and then those that are traced out."""

    def __init__(self, group: WeylHeisenbergGroup, steps: list[Step], width: int) -> None:
        self.group, self.steps = group, steps
        super().__init__(f"state_{digest_of(steps)}_w{width}", width, 0, "state")

    def __deepcopy__(self, memo: Any = None) -> StateGate:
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
        if isinstance(step.operation, Barrier):
            dropped["barriers"] += 1
        elif isinstance(step.operation, Measure) and later.isdisjoint(step.qubits):
            dropped["final measurements"] += 1
        else:
            later.update(step.qubits)
            kept.append(step)
    chosen = _state_qubits(qubits, source.num_qubits, p)
    order = dict.fromkeys([*chosen, *range(source.num_qubits)])
    place = {qubit: index for index, qubit in enumerate(order)}
    unitary = unitary_steps("circuit", with_steps(source, reversed(kept)))
    steps: list[Step] = [(gate, [place[wire] for wire in wires]) for gate, wires in unitary]
    gate = StateGate(WeylHeisenbergGroup(p, len(chosen) // digit_bits(p)), steps, source.num_qubits)
    listed = [f"its {count} {name}" for name, count in sorted(dropped.items(), reverse=True)]
    return gate, (f"the circuit was taken without {' and '.join(listed)}",) if listed else ()


def prepare_copies(name: str, state: StateGate, experiment: Experiment, ancillas: int) -> Builder:
    """Start a circuit with each copy in its registers "state1", "state2" and so on."""
    size, widths = state.group.n * state.group.qubits_per_digit, dict[str, int]()
    for copy in range(1, experiment.copies + 1):
        widths[f"state{copy}"] = size
        if state.num_qubits > size:
            widths[f"rest{copy}"] = state.num_qubits - size
    builder = Builder(name, experiment, widths, ancillas)
    for copy in range(1, experiment.copies + 1):
        builder.apply(state, builder.qubits[f"state{copy}"], builder.qubits.get(f"rest{copy}", []))
    return builder


class StateCopies(RowExperiment):
    kind = "state"
    of_state = True

    @classmethod
    def of(cls, group: WeylHeisenbergGroup) -> Self:
        return cls(group, len(copy_scales(group.p)))

    @property
    def copies_allowed(self) -> tuple[int, int]:
        needed = len(copy_scales(self.group.p))
        return needed, needed

    @property
    def registers(self) -> dict[str, int]:
        width = self.group.n * self.group.qubits_per_digit
        return {f"copy{copy}": width for copy in range(1, self.copies + 1)}

    def pad_offsets(self, pads: Array, outcomes: Outcomes) -> Outcomes:
        first, *others = np.hsplit(pads, self.copies)
        # The other copies end in F†, which shifts them the other way.
        offsets = [first, *(-pad % self.group.p for pad in others)]
        return dict(zip(self.registers, offsets, strict=True))

    def samples(self, outcomes: Outcomes) -> Samples:
        """The rows are (w, b, Σ c). For p = 2 the last entry is 1, and stands against x·y."""
        p, scales = self.group.p, copy_scales(self.group.p)
        b = np.zeros_like(outcomes["copy1"])
        for copy, scale in enumerate(scales[1:], start=2):
            b = field.add(b, field.multiply(outcomes[f"copy{copy}"], scale, p), p)
        rows = coordinates.with_last(np.hstack([outcomes["copy1"], b]), sum(scales) % p or 1)
        ones = np.ones((len(rows), len(scales)), dtype=np.int64)
        return Samples(self.group, ones, rows, np.arange(len(rows)), ones[:, 0])


def copies_circuit(state: StateGate) -> QuantumCircuit:
    """Subtract c_i·u_1 from each other copy, apply F to u_1, and measure all.

    The subtraction is written as F†·ω^(-c·u_1·u_i)·F, so that the pads are phases within it.
    """
    p, experiment = state.group.p, StateCopies.of(state.group)
    fourier, copies = FourierGate(p), range(1, experiment.copies + 1)
    builder = prepare_copies("state", state, experiment, fourier.num_ancillas)
    first, *others = (builder.digits(f"state{copy}") for copy in copies)
    for digit in chain(*others):
        builder.apply(fourier, digit)
    builder.mark_pads([qubit for copy in copies for qubit in builder.qubits[f"state{copy}"]])
    for scale, digits in zip(copy_scales(p)[1:], others, strict=True):
        phase = ControlledPhaseGate(p, -scale)
        for source, digit in zip(first, digits, strict=True):
            builder.apply(phase, source, digit)
            builder.apply(fourier.inverse(), digit)
    for digit in first:
        builder.apply(fourier, digit)
    for copy in copies:
        builder.measure(builder.qubits[f"state{copy}"], f"copy{copy}")
    return builder.with_manifest()
