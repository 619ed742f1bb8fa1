"""The oracle of a Python function, as a table of its outputs."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import UCRYGate

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._field import Array
from .._synthesis.gate import OracleGate, basis_states
from .._synthesis.steps import Steps, Wires, steps_of

MAX_TABLE_QUBITS = 16


class TableOracleGate(OracleGate):
    """The oracle of a table of outputs, in the order of :func:`field.all_vectors`."""

    def __init__(self, group: WeylHeisenbergGroup, table: Array) -> None:
        self.table = table
        super().__init__(group, f"table_{hashlib.sha256(table.data).hexdigest()[:16]}", 0)

    def output_table(self) -> Array:
        return self.table

    def output_digit_steps(self, index: int, g: list[Wires], output: Wires, spare: Wires) -> Steps:
        inputs = [wire for digit in g for wire in digit]
        what, advice = (
            "the table of a Python function, as a circuit,",
            "engine='aer' needs no table",
        )
        checks.at_most(what, len(inputs), MAX_TABLE_QUBITS, "input qubits", advice)
        values = self.table // self.group.p**index % self.group.p
        for place, wire in enumerate(output):
            angles = np.zeros(2 ** len(inputs))
            angles[basis_states(self.group)] = math.pi * (values >> place & 1)
            if angles.any():
                yield from steps_of(UCRYGate(angles.tolist()).definition, [wire, *inputs])


@dataclass(frozen=True, eq=False)
class TableFunction:
    group: WeylHeisenbergGroup
    table: Array
    outputs: list[Hashable]
    description = "a Python function"
    is_clifford = False

    def evaluate(self, rows: Array) -> Array:
        return self.table[field.vector_index(rows, self.group.p), None]

    def output(self, numbers: Array) -> Hashable:
        return self.outputs[int(numbers[0])]

    def assumptions(self) -> tuple[str, ...]:
        return ()

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        return TableOracleGate(self.group, self.table)
