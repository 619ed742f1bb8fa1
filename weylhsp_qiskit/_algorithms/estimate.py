"""What a whole solve is expected to cost."""

from __future__ import annotations

from .._algebra.subgroup import Subgroup
from .._experiments.abelian import abelian_stage_circuit
from .._experiments.round_circuits import round_circuit
from .._oracles.oracle import Oracle
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .._synthesis.cost import Cost, cost_of, total_tally
from .._synthesis.tally import Tally
from .exact import expected_rounds


def typical_labels(p: int, copies: int, construction: str) -> tuple[int, ...] | None:
    """Return labels that stand for a typical branch, where a round has to be given its labels."""
    if not Construction(construction).is_arithmetic("qft", p):
        return None
    # These give a row, and call for a general α; opposite labels would be cheaper, but are rare.
    return (0,) if copies == 1 else (p // 3, -(p // 3) * (p // 5 + 1) ** 2 % p)


def solve_cost(
    subgroup: Subgroup,
    *,
    construction: str = "auto",
    error: float = DEFAULT_ERROR,
    uncompute: str = "unitary",
) -> Cost:
    """Estimate the mean totals of a noiseless solve for ``subgroup``, on static rounds.

    Args:
        subgroup: The hidden subgroup.
        construction: As for :func:`round_circuit`. Where it is arithmetic, a typical branch stands
            for the round.
        error: As for :func:`round_circuit`.
        uncompute: As for :func:`cost`.

    Returns:
        The totals. ``qubits`` and ``error_bound`` are those of one round.

    Raises:
        InputError: If an argument is wrong.
        LimitError: If p is too large for the dense construction that was asked for.
    """
    oracle, group = Oracle.hiding(subgroup), subgroup.group
    copies = 1 if subgroup.contains_center else 2
    labels = typical_labels(group.p, copies, construction)
    circuit = round_circuit(
        oracle, copies=copies, labels=labels, construction=construction, error=error
    )
    one, total = total_tally(circuit, uncompute), Tally()
    rounds = expected_rounds(group, subgroup.dimension, subgroup.contains_center)
    total.add(one, rounds)
    stages = 2 if group.p == 2 and not subgroup.is_normal else 0
    if stages:
        total.add(
            total_tally(abelian_stage_circuit(oracle, subgroup.projection), uncompute), stages
        )
    total.error = one.error
    return cost_of(total, circuit.num_qubits, round(copies * rounds + stages, 1))
