"""Section 5 of Krovi and Rötteler, arXiv:0810.3695, step by step, on the public gates.

docs/algorithm.md lists the corrections. The one that shows here is that a pair with k + l = 0 is
kept, with α = -1. For p = 2 the rows give only S_H, and exact.py then runs the abelian stage.
"""

from __future__ import annotations

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..._algebra.group import WeylHeisenbergGroup
from ..._algebra.label_roots import pair_alpha
from ..._experiments.builder import Builder, copy_widths, most_ancillas, part_builder
from ..._experiments.round import Round
from ..._experiments.samples import Samples
from ..._field import Array, galois_field
from ..._oracles.oracle import Oracle
from ..._synthesis.construction import Construction
from ...gates import ClebschGordanGate, FourierGate, UAlphaGate, WeylQFTGate
from ..access import QuantumQueries
from .method import Method, pair_share, typical_pair


def copy_gates(oracle: Oracle, choice: Construction) -> tuple[Gate, Gate, Gate]:
    form = "paper" if choice.is_figure else choice.name
    return (
        FourierGate(oracle.group.p, **choice.options),
        oracle.gate(construction=choice.name),
        WeylQFTGate(oracle.group, construction=form, error=choice.error),
    )


def sample_coset(builder: Builder, gates: tuple[Gate, Gate, Gate], column: str = "y1") -> None:
    fourier, u_f, qft = gates
    x, y, z, output = (builder.qubits[name] for name in ("x1", column, "z1", "label1"))
    # Step 1: a coset state. The output is never looked at.
    builder.apply_on_each(fourier, x + y + z)
    builder.apply(u_f, x, y, z, output)
    # Step 2: the QFT over G leaves the label in z, the row index in x and the column in y.
    builder.apply(qft, x, y, z)


def copy_circuit(oracle: Oracle, choice: Construction) -> QuantumCircuit:
    """Steps 1 and 2, with the measurement of the label and the row index."""
    gates, group = copy_gates(oracle, choice), oracle.group
    builder = part_builder(group, copy_widths(gates[1], 1), gates, label=1, row=group.n)
    sample_coset(builder, gates)
    builder.measure(builder.qubits["z1"], "label")
    builder.measure(builder.qubits["x1"], "row")
    return builder.circuit


def pair_gates(group: WeylHeisenbergGroup, k: int, l: int, choice: Construction) -> list[Gate]:
    """Step 3: U_α turns the first label into k/α² = -l. Step 4: U_CG for the labels -l and l."""
    return [
        UAlphaGate(group, pair_alpha(k, l, group.p), construction=choice.name),
        ClebschGordanGate(group, -l, l, **choice.options),
    ]


def pair_circuit(
    group: WeylHeisenbergGroup, k: int, l: int, choice: Construction
) -> QuantumCircuit:
    """Steps 3 and 4 on the two columns, and the measurement of step 5."""
    u_alpha, u_cg = gates = pair_gates(group, k, l, choice)
    widths = dict.fromkeys(("u", "v"), group.n * group.qubits_per_digit)
    builder = part_builder(group, widths, gates, difference=group.n, w=group.n)
    u, v = builder.qubits["u"], builder.qubits["v"]
    builder.apply(u_alpha, u)
    builder.apply(u_cg, u, v)
    builder.measure(u, "difference")
    builder.measure(v, "w")
    return builder.circuit


def normal_round(oracle: Oracle, choice: Construction) -> QuantumCircuit:
    """Section 2: if H contains the centre, every label is 0, and one copy names a character."""
    gates = copy_gates(oracle, choice)
    widths = copy_widths(gates[1], 1)
    builder = Builder("paper_round", Round(oracle.group, 1), widths, most_ancillas(*gates))
    sample_coset(builder, gates)
    for qubits, register in (("z1", "k1"), ("x1", "row1"), ("y1", "col1")):
        builder.measure(builder.qubits[qubits], register)
    return builder.with_manifest()


class OrthogonalSpace:
    """Step 5: the vectors (x, y, z - x·y/2) that are orthogonal to all rows so far."""

    def __init__(self, width: int, p: int) -> None:
        self._p, self._basis = p, np.eye(width, dtype=np.int64)

    @property
    def dimension(self) -> int:
        return len(self._basis)

    def add(self, rows: Array) -> None:
        if len(rows) and self.dimension:
            with galois_field(self._p, self._basis.size) as field:
                basis = field(self._basis)
                kept = (field(rows) @ basis.T).null_space()
                self._basis = np.array(kept @ basis if len(kept) else basis[:0], dtype=np.int64)

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        return self._basis[start:stop]


class Paper(Method):
    name, gives_phases = "paper", True

    def __init__(self, group: WeylHeisenbergGroup, has_center: bool) -> None:
        super().__init__(group, has_center)
        self.copies, self.waiting = (1, 0) if has_center else (2, 1)

    @property
    def rows_per_round(self) -> float:
        return 1.0 if self.has_center else pair_share(self.group.p)

    def round(self, quantum: QuantumQueries) -> Samples:
        if self.has_center:
            return Round(self.group, 1).samples(next(quantum.sample(normal_round, 1)))
        first, second = quantum.prepare(copy_circuit), quantum.prepare(copy_circuit)
        k, l = first.label, second.label
        # Step 3 discards the pair if a label is 0, or if -k/l is no square.
        if not (alpha := pair_alpha(k, l, self.group.p)):
            return self._one_round([k, l], None)
        found = quantum.combine(pair_circuit(self.group, k, l, quantum.choice), first, second)
        row = np.hstack([found["w"], found["difference"], alpha - 1])
        return self._one_round([k, l], row, alpha)

    def null_space(self, width: int) -> OrthogonalSpace:
        return OrthogonalSpace(width, self.group.p)

    def typical_circuits(
        self, oracle: Oracle, choice: Construction
    ) -> list[tuple[QuantumCircuit, float]]:
        if self.has_center:
            return [(normal_round(oracle, choice), 1)]
        pair = pair_circuit(self.group, *typical_pair(self.group.p), choice)
        return [(copy_circuit(oracle, choice), 2), (pair, self.rows_per_round)]
