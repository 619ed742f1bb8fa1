"""What a gate or a circuit costs, counted from the gate hierarchy."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from qiskit.circuit import AnnotatedOperation, Gate, QuantumCircuit

from .._base import checks
from .._base.errors import InputError, LimitError
from .._framework.gate import is_oracle
from .lowering import lower
from .tally import Tally, tally

MAX_GATES = 5_000_000
_FILE_BYTES_PER_GATE = {"qasm2": 30, "qasm3": 32, "qpy": 80}
_MEMORY_BYTES_PER_GATE = 700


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
    if not isinstance(item, Gate | AnnotatedOperation | QuantumCircuit):
        raise InputError(f"item must be a gate or a circuit, not {checks.brief(item)}")


def cost(item: Gate | QuantumCircuit) -> Cost:
    """Count a gate or a circuit as :func:`export` would write it, without flattening it.

    >>> from weylhsp_qiskit.gates import SumGate
    >>> cost(SumGate(3)).cx
    12
    """
    require_operation(item)
    operations = (
        [i.operation for i in as_circuit(item).data] if isinstance(item, QuantumCircuit) else [item]
    )
    total, known = Tally(), dict[str, Tally]()
    for operation in operations:
        total.add(tally(operation, known))
    counts = total.cx, total.toffolis, total.rotations, total.single_qubit
    return Cost(item.num_qubits, *counts, total.error, sum(map(is_oracle, operations)))


def flatten(
    circuit: QuantumCircuit, file_format: str = "qasm2", keep: tuple[type, ...] = ()
) -> QuantumCircuit:
    """Lower a circuit to u3, cx and the gates to ``keep``, if it is not too large."""
    counted = cost(circuit)
    if (gates := counted.cx + counted.single_qubit) > MAX_GATES:
        size = checks.byte_size(gates * _FILE_BYTES_PER_GATE.get(file_format, 32))
        raise LimitError(
            f"the circuit has {checks.big(gates)} gates, about {size} as {file_format}; at most "
            f"{MAX_GATES:,} can be written. cost (weylhsp cost) counts it without flattening"
        )
    checks.require_memory(f"flattening {gates:,} gates", gates * _MEMORY_BYTES_PER_GATE)
    return lower(circuit, keep)
