"""Measuring copies of a state: together for rows, and singly for a qubit state's signs.

Each copy stands in for a column with label 1. Scaling them as U_α does makes their labels cancel,
and U_CG then gives a row orthogonal to every stabilizer.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..gates import ControlledPhaseGate, FourierGate
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..groups.label_roots import copy_scales
from ..methods.outcomes.experiment import (
    RowExperiment,
    SignExperiment,
    Votes,
    finished,
    form_of,
    mark_pads,
)
from ..methods.samples import Samples
from ..qudits import QuditCircuit
from ..qudits.tape import Outcomes
from .preparation import StateGate


def _blank(group: WeylHeisenbergGroup, copies: int) -> QuditCircuit:
    return QuditCircuit(group.p, **{f"state{copy + 1}": group.n for copy in range(copies)})


def prepare_copies(state: StateGate, copies: int) -> QuditCircuit:
    """Start a circuit with each copy in its register, "state1", "state2" and so on."""
    circuit = _blank(state.group, copies)
    for name in circuit.registers:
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

    def circuit(self) -> QuditCircuit:
        """Return the steps of :func:`copies_circuit` that follow its pads."""
        p = self.group.p
        circuit = _blank(self.group, self.copies)
        fourier = FourierGate(p)
        first, *others = map(circuit.__getitem__, circuit.registers)
        for scale, digits in zip(copy_scales(p)[1:], others, strict=True):
            phase = ControlledPhaseGate(p, -scale)
            for source, digit in zip(first, digits, strict=True):
                circuit.append(phase, source, digit)
                circuit.append(fourier.inverse(), digit)
        circuit.append(fourier, first)
        for digits, name in zip([first, *others], self.registers, strict=True):
            circuit.measure(digits, name)
        return circuit

    def samples(self, outcomes: Outcomes) -> Samples:
        """The rows are (w, b, Σ c). For p = 2 the last entry is 1, and stands against x·y."""
        p = self.group.p
        scales = copy_scales(self.group.p)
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
    experiment = StateCopies.of(state.group)
    circuit = prepare_copies(state, experiment.copies)
    _, *others = map(circuit.__getitem__, circuit.registers)
    circuit.append(FourierGate(circuit.p), *others)
    mark_pads(circuit)
    circuit.compose(experiment.circuit())
    return finished(circuit, None, name="state", **form_of(experiment)).to_qiskit()


class StateSigns(SignExperiment):
    kind = "state-signs"
    of_state = True

    @classmethod
    def of(cls, group: WeylHeisenbergGroup, span: Any) -> Self:
        rows = field.residues("span", np.asarray(span) if isinstance(span, tuple) else span, 2)
        is_shaped = group.p == 2 and rows.shape[1:] == (2 * group.n,) and len(rows)
        is_independent = is_shaped and len(field.row_reduce(rows, 2)[0]) == len(rows)
        if not is_independent or not coordinates.commute(rows, 2):
            raise InputError(
                f"span must be independent commuting rows of length 2n = {2 * group.n}, for p = "
                f"2, not {checks.brief(span)}"
            )
        return cls(group, 1, tuple(map(tuple, rows.tolist())))

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        return cls.of(group, data.get("span", []))

    @property
    def registers(self) -> dict[str, int]:
        return {"copy1": self.group.n * self.group.qubits_per_digit}

    @cached_property
    def _shared_bases(self) -> tuple[list[Array], Array]:
        """Each string joins the first basis that has no other letter on any of its qubits."""
        x, y = coordinates.halves(np.array(self.span))
        bases = list[Array]()
        chosen = []
        for letters in x + 2 * y:
            fits = (not (basis * letters * (basis != letters)).any() for basis in bases)
            index = next((i for i, fit in enumerate(fits) if fit), len(bases))
            if index == len(bases):
                bases.append(letters)
            bases[index] = np.maximum(bases[index], letters)
            chosen.append(index)
        return bases, np.array(chosen)

    @property
    def bases(self) -> list[tuple[int, ...]]:
        return [tuple(letters.tolist()) for letters in self._shared_bases[0]]

    def circuit(self) -> QuditCircuit:
        circuit = _blank(self.group, 1)
        circuit.append(FourierGate(2), circuit["state1"])
        circuit.measure(circuit["state1"], "copy1")
        return circuit

    def votes(self, outcomes: Outcomes, bases: Array) -> Votes:
        """A string's vote is the parity of the qubits that it acts on."""
        x, y = coordinates.halves(np.array(self.span))
        return Votes(field.matmul(outcomes["copy1"], (x | y).T, 2), bases, self._shared_bases[1])


def signs_circuit(state: StateGate, span: Any) -> QuantumCircuit:
    """Measure one copy in the X basis. A job turns other bases into that."""
    experiment = StateSigns.of(state.group, span)
    circuit = prepare_copies(state, 1)
    mark_pads(circuit)
    circuit.compose(experiment.circuit())
    return finished(circuit, None, name="state_signs", **form_of(experiment)).to_qiskit()
