"""What a whole solve is expected to cost."""

from __future__ import annotations

from .._algebra.subgroup import Subgroup
from .._counting.cost import Cost, cost
from .._framework.construction import DEFAULT_ERROR, Construction
from .._oracles.oracle import Oracle
from .._rounds.abelian import abelian_stage_circuit
from .._rounds.circuits import round_circuit
from .exact import expected_rounds


def typical_labels(p: int, copies: int, construction: str) -> tuple[int, ...] | None:
    """Return labels that stand for a typical branch, where a round has to be given its labels."""
    if not Construction(construction).is_arithmetic("qft", p):
        return None
    # About half the bits of p/3 are ones, like those of a random label.
    return (0,) if copies == 1 else (p // 3, p - p // 3)


def solve_cost(
    subgroup: Subgroup, *, construction: str = "auto", error: float = DEFAULT_ERROR
) -> Cost:
    """Estimate the mean totals of a noiseless solve for ``subgroup``, on static rounds.

    In the arithmetic construction a typical branch stands for the round. ``qubits`` and
    ``error_bound`` are those of one round.
    """
    oracle, group = Oracle.hiding(subgroup), subgroup.group
    copies = 1 if subgroup.contains_center else 2
    labels = typical_labels(group.p, copies, construction)
    one = cost(
        round_circuit(oracle, copies=copies, labels=labels, construction=construction, error=error)
    )
    parts = [(one, expected_rounds(group, subgroup.dimension, subgroup.contains_center))]
    if group.p == 2 and not subgroup.is_normal:
        parts.append((cost(abelian_stage_circuit(oracle, subgroup.projection)), 2.0))

    def total(name: str) -> float:
        return float(sum(getattr(part, name) * times for part, times in parts))

    counts = [round(total(name)) for name in ("cx", "toffolis", "rotations", "single_qubit")]
    cx, toffolis, rotations, single_qubit = counts
    queries = round(total("expected_queries"), 1)
    return Cost(one.qubits, cx, toffolis, rotations, single_qubit, one.error_bound, queries)
