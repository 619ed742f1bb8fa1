"""Measuring the signs of a qubit state's stabilizers on single copies, with one-qubit gates."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import HGate

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._circuits.state import StateGate
from .._field import Array
from .._synthesis.tape import Outcomes
from .builder import finished, form_of, mark_pads
from .experiment import SignExperiment, Votes
from .state import prepare_copies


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
        bases, chosen = list[Array](), []
        for letters in x + 2 * y:
            fits = (not (basis * letters * (basis != letters)).any() for basis in bases)
            if (index := next((i for i, fit in enumerate(fits) if fit), len(bases))) == len(bases):
                bases.append(letters)
            bases[index] = np.maximum(bases[index], letters)
            chosen.append(index)
        return bases, np.array(chosen)

    @property
    def bases(self) -> list[tuple[int, ...]]:
        return [tuple(letters.tolist()) for letters in self._shared_bases[0]]

    def pad_offsets(self, pads: Array, outcomes: Outcomes) -> Outcomes:
        return {"copy1": pads}

    def votes(self, outcomes: Outcomes, bases: Array) -> Votes:
        """A string's vote is the parity of the qubits that it acts on."""
        x, y = coordinates.halves(np.array(self.span))
        return Votes(field.matmul(outcomes["copy1"], (x | y).T, 2), bases, self._shared_bases[1])


def signs_circuit(state: StateGate, span: Any) -> QuantumCircuit:
    """Measure one copy in the X basis. A job turns other bases into that."""
    experiment, circuit = StateSigns.of(state.group, span), prepare_copies(state, 1)
    mark_pads(circuit)
    circuit.append(HGate(), circuit["state1"])
    circuit.measure(circuit["state1"], "copy1")
    return finished(circuit, None, name="state_signs", **form_of(experiment)).to_qiskit()
