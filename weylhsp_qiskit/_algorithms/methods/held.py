"""Beyond the paper: a column whose label finds no partner waits for one, and is not dropped.

A round is one copy. Its gates are those of a measured branch, so y waits before its Fourier gate.
With a and a' in the row registers, b from the first y and c from the second, a pair's row is
(-c - (a/α + a')/l, α·b/k, α - 1).
"""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from ... import _field as field
from ..._algebra.group import WeylHeisenbergGroup
from ..._algebra.label_roots import pair_alpha
from ..._experiments.builder import copy_widths, part_builder
from ..._experiments.samples import Samples
from ..._field import Array
from ..._oracles.oracle import Oracle, function_of
from ..._synthesis.construction import Construction
from ...gates import FourierGate, SumGate
from ..access import Copy, QuantumQueries
from .method import Method, typical_pair


def copy_circuit(oracle: Oracle, choice: Construction) -> QuantumCircuit:
    group, u_f = oracle.group, function_of(oracle).gate(choice.name, discarded=True)
    fourier = FourierGate(group.p, **choice.options)
    builder = part_builder(group, copy_widths(u_f, 1), [u_f, fourier], label=1, row=group.n)
    x, _, z = builder.prepare_coset(u_f, 1)
    builder.apply_on_each(fourier, x + z)
    builder.measure(z, "label")
    builder.measure(x, "row")
    return builder.circuit


def column_circuit(group: WeylHeisenbergGroup, alpha: int, choice: Construction) -> QuantumCircuit:
    """Measure a column in the Fourier basis. Unless α is 0, first subtract α times it from a
    second column, which is measured as it then stands."""
    fourier = FourierGate(group.p, **choice.options)
    mixing = [SumGate(group.p, -alpha, construction=choice.name)] if alpha else []
    columns = {"y1": "b", "y2": "c"} if alpha else {"y1": "b"}
    widths = dict.fromkeys(columns, group.n * group.qubits_per_digit)
    builder = part_builder(
        group, widths, [fourier, *mixing], **dict.fromkeys(columns.values(), group.n)
    )
    for gate in mixing:
        builder.apply_on_each(gate, builder.qubits["y1"], builder.qubits["y2"])
    builder.apply_on_each(fourier, builder.qubits["y1"])
    for column, register in columns.items():
        builder.measure(builder.qubits[column], register)
    return builder.circuit


class Held(Method):
    name, copies, gives_phases = "held", 1, True

    def __init__(self, group: WeylHeisenbergGroup, has_center: bool) -> None:
        super().__init__(group, has_center)
        # For p = 1 mod 4, a third column always finds a partner. For qubits, a second one does.
        self.waiting = 1 if group.p == 2 else 2
        self._held: list[Copy] = []

    @property
    def rows_per_round(self) -> float:
        # For p = 3 mod 4, a square's partner is no square. The squares that wait, less the others,
        # walk between -2 and 2, and so one column in five is dropped.
        p = self.group.p
        return 1 / p + (1 - 1 / p) * (2 / 5 if p % 4 == 3 else 1 / 2)

    def _pair_row(self, quantum: QuantumQueries, first: Copy, second: Copy, alpha: int) -> Array:
        p, k, l = self.group.p, first.label, second.label
        found = quantum.combine(column_circuit(self.group, alpha, quantum.choice), first, second)
        w = found["c"]
        for copy, divisor in ((first, alpha * l), (second, l)):
            w = field.add(w, field.multiply(copy.outcomes["row"], pow(divisor, -1, p), p), p)
        difference = field.multiply(found["b"], alpha * pow(k, -1, p) % p, p)
        return np.hstack([field.negate(w, p), difference, alpha - 1])

    def round(self, quantum: QuantumQueries) -> Samples:
        new = quantum.prepare(copy_circuit)
        if not new.label:
            found = quantum.combine(column_circuit(self.group, 0, quantum.choice), new)
            return self._one_round([0], np.hstack([new.outcomes["row"], found["b"], 0]))
        for old in self._held:
            if alpha := pair_alpha(old.label, new.label, self.group.p):
                self._held.remove(old)
                return self._one_round([new.label], self._pair_row(quantum, old, new, alpha), alpha)
        if len(self._held) < self.waiting:
            self._held.append(new)
        return self._one_round([new.label], None)

    def typical_circuits(
        self, oracle: Oracle, choice: Construction
    ) -> list[tuple[QuantumCircuit, float]]:
        p = self.group.p
        lone, pair = (
            column_circuit(self.group, a, choice) for a in (0, pair_alpha(*typical_pair(p), p))
        )
        return [
            (copy_circuit(oracle, choice), 1),
            (lone, 1 / p),
            (pair, self.rows_per_round - 1 / p),
        ]
