"""The steps of paper.py as one circuit, with a flat condition for each pair of labels."""

from __future__ import annotations

from itertools import product

from qiskit.circuit import QuantumCircuit

from ..._algebra.label_roots import pair_alpha
from ..._base.errors import LimitError
from ..._experiments.builder import Builder, copy_widths, most_ancillas
from ..._experiments.paper_round import PaperRound
from ..._oracles.oracle import Oracle
from ..._synthesis.construction import Construction
from .paper import copy_gates, pair_gates, sample_coset

# There are p²/2 pairs. Just below this, their conditions take seconds to build.
DYNAMIC_LIMIT = 128


def paper_round(oracle: Oracle, labels: tuple[int, ...], choice: Construction) -> QuantumCircuit:
    """With ``labels``, the gates for those labels act whatever was measured."""
    group, p, bits = oracle.group, oracle.group.p, oracle.group.qubits_per_digit
    if not labels and p >= DYNAMIC_LIMIT:
        raise LimitError(
            f"the paper's dynamic round needs p below {DYNAMIC_LIMIT}, not {p}; give labels=(k, l) "
            "(--labels K L)"
        )
    pairs = [labels] if labels else product(range(p), repeat=2)
    branches = {(k, l): pair_gates(group, k, l, choice) for k, l in pairs if pair_alpha(k, l, p)}
    gates = copy_gates(oracle, choice)
    ancillas = most_ancillas(*gates, *(gate for branch in branches.values() for gate in branch))
    widths = copy_widths(gates[1], 1) | {"y2": group.n * bits}
    builder = Builder("paper_round", PaperRound(group, 2, labels), widths, ancillas)
    x, u, z, output, v, *_ = builder.qubits.values()
    for copy in (1, 2):
        if copy == 2:
            builder.circuit.reset(x + z + output)
        sample_coset(builder, gates, f"y{copy}")
        builder.circuit.measure(z, builder.bits["labels"][(copy - 1) * bits : copy * bits])
        builder.measure(x, f"row{copy}")
    for (k, l), branch in branches.items():
        for gate, qubits in zip(branch, (u, u + v), strict=True):
            if labels:
                builder.apply(gate, qubits)
            elif p > 2 or gate is branch[1]:  # For qubits α is 1, and a condition needs a gate.
                builder.apply_if("labels", k | l << bits, gate, qubits)
    builder.measure(u, "col1")
    builder.measure(v, "col2")
    return builder.with_manifest()
