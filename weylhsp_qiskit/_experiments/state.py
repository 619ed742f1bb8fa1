"""Measuring copies of a state together, and the rows that this gives.

Each copy stands in for a column with label 1. Scaling them as U_α does makes their labels cancel,
and U_CG then gives a row orthogonal to every stabilizer.
"""

from __future__ import annotations

from typing import Self

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.label_roots import copy_scales
from .._circuits.state import StateGate
from .._field import Array
from .._synthesis.tape import Outcomes
from ..gates import ControlledPhaseGate, FourierGate
from ..qudits import QuditCircuit
from .builder import finished, form_of, mark_pads
from .experiment import RowExperiment
from .samples import Samples


def prepare_copies(state: StateGate, copies: int) -> QuditCircuit:
    """Start a circuit with each copy in its register, "state1", "state2" and so on."""
    registers = {f"state{copy + 1}": state.group.n for copy in range(copies)}
    circuit = QuditCircuit(state.group.p, **registers)
    for name in registers:
        circuit.append(state, circuit[name])
    return circuit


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
    circuit, fourier = prepare_copies(state, experiment.copies), FourierGate(p)
    first, *others = map(circuit.__getitem__, circuit.registers)
    circuit.append(fourier, *others)
    mark_pads(circuit)
    for scale, digits in zip(copy_scales(p)[1:], others, strict=True):
        phase = ControlledPhaseGate(p, -scale)
        for source, digit in zip(first, digits, strict=True):
            circuit.append(phase, source, digit)
            circuit.append(fourier.inverse(), digit)
    circuit.append(fourier, first)
    for digits, name in zip([first, *others], experiment.registers, strict=True):
        circuit.measure(digits, name)
    return finished(circuit, None, name="state", **form_of(experiment)).to_qiskit()
