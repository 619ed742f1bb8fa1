"""What a gate, a round or a whole solve costs, counted from the gate hierarchy."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit

from . import _checks as checks
from ._algebra.subgroup import Subgroup
from ._errors import InputError
from ._oracle import Oracle
from ._rounds.abelian import abelian_stage_circuit
from ._rounds.circuits import round_circuit
from ._solver.exact import expected_rounds
from .gates._construction import DEFAULT_ERROR, Construction
from .gates._oracle import is_oracle
from .gates._tally import Tally, tally


@dataclass(frozen=True)
class Cost:
    """Counts after lowering to u3 and cx, with all-to-all connections.

    ``cx`` includes the six of each of the ``toffolis``. ``rotations`` are those ``single_qubit``
    gates with an angle that is not a multiple of π/4. Every branch of a dynamic circuit counts.
    ``error_bound`` adds up the approximate Fourier gates' bounds, and ``expected_queries`` counts
    uses of the oracle.
    """

    qubits: int
    cx: int
    toffolis: int
    rotations: int
    single_qubit: int
    error_bound: float
    expected_queries: float

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        return asdict(self)

    def __str__(self) -> str:
        figures = self.to_dict().items()
        return "\n".join(
            f"{name.replace('_', ' '):<17}{value:{',' if isinstance(value, int) else '.5g'}}"
            for name, value in figures
        )


def as_circuit(item: Any) -> QuantumCircuit:
    if isinstance(item, QuantumCircuit):
        if item.parameters:
            raise InputError(f"item must have no free parameters, but has {len(item.parameters)}")
        return item
    circuit = QuantumCircuit(item.num_qubits, name=item.name)
    circuit.append(item, circuit.qubits, copy=False)
    return circuit


def require_operation(item: Any) -> None:
    if not isinstance(item, Gate | QuantumCircuit):
        raise InputError(f"item must be a gate or a circuit, not {checks.brief(item)}")


def cost(item: Gate | QuantumCircuit) -> Cost:
    """Count a gate or a circuit as :func:`export` would write it, without flattening it.

    >>> from weylhsp_qiskit.gates import SumGate
    >>> cost(SumGate(3)).cx
    12
    """
    require_operation(item)
    operations = [item] if isinstance(item, Gate) else [i.operation for i in as_circuit(item).data]
    total, known = Tally(), dict[str, Tally]()
    for operation in operations:
        total.add(tally(operation, known))
    counts = total.cx, total.toffolis, total.rotations, total.single_qubit
    return Cost(item.num_qubits, *counts, total.error, sum(map(is_oracle, operations)))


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
