"""What a gate or a circuit costs, counted from the hierarchy with each distinct gate once."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from qiskit.circuit import (
    AnnotatedOperation,
    Gate,
    QuantumCircuit,
)

from ..base import checks
from ..base.errors import InputError, LimitError
from ..base.printing import html_text, rounded_repr
from ..gates.synthesis.lowering import (
    SYNTHESIS_ERROR,
    UNCOMPUTE,
    lower,
    t_per_rotation,
    with_measurements_unboxed,
)
from ..gates.synthesis.tally import Tallies, Tally
from ..gates.weyl_gate import (
    WeylGate,
    on_own_registers,
    starts_query,
)
from ..oracles.oracle import Oracle
from .tape import Taped

if TYPE_CHECKING:
    from . import QuditCircuit

MAX_GATES = 5_000_000
_FILE_BYTES_PER_GATE = {"qasm2": 30, "qasm3": 32, "qpy": 80}
_MEMORY_BYTES_PER_GATE = 700
HOW_TO_COUNT = "cost (weylhsp cost) counts without flattening"
# For these, 0 is an answer. Any other figure that is 0 does not apply.
_SHOWN_IF_ZERO = ("qubits", "cx", "t_count")
T_ASSUMPTIONS = (
    f"t count takes 7 T for a Toffoli, 4 for an AND, and synthesises the z rotations to a total "
    f"error of {SYNTHESIS_ERROR:g}"
)


@dataclass(frozen=True, repr=False)
class Cost:
    """Counts after lowering to u3 and cx, with all-to-all connections.

    Every branch of a dynamic circuit counts. Outside the Toffolis, the gates are Clifford but for
    ``t_gates`` and ``z_rotations``.

    Attributes:
        qubits: The width, ancillas included.
        cx: The CX gates. They include those of the ``toffolis``: six each, or three for an AND.
        toffolis: The Toffoli gates and the ANDs. An AND is a Toffoli whose target is |0> on one
            side.
        rotations: Those ``single_qubit`` gates with an angle that is not a multiple of π/4.
        single_qubit: The u3 gates.
        error_bound: The sum of the approximate Fourier gates' bounds on the 2-norm error.
        expected_queries: The uses of the oracle.
        t_count: An estimate of all T gates. To ``t_gates`` it adds seven for a Toffoli, four for an
            AND, and 0.53·log2(1/ε) + 5.3, rounded up, for each Z rotation. The ε add up to 0.001.
        t_gates: The T gates outside the Toffolis.
        z_rotations: The Z rotations that are left when each u3 is written with Clifford gates, T
            gates and Z rotations.
        measurements: The measurements of one qubit.
        model: For a solve, the way of counting: "dense", "arithmetic" or "own", followed by
            "-measured" if it measures in the Fourier basis. Compare costs only within one model.
        copies_held: For a solve, the most copies that exist at once.
        qubits_with_reset: For a solve, the width if each copy is prepared on the same qubits, and
            only what waits is kept apart. ``qubits`` gives every copy its own.
        oracle_cx: Those of the ``cx`` that are in the oracles. The rest are the algorithm's own.
        oracle_toffolis: Those of the ``toffolis`` that are in the oracles.
        toffoli_depth: An upper bound on the layers of Toffolis. It lets no two boxes overlap that
            share a qubit, and a solve's rounds run one after another. Arithmetic gates share their
            ancillas, so for them it is near ``toffolis``.
    """

    qubits: int
    cx: int
    toffolis: int
    rotations: int
    single_qubit: int
    error_bound: float
    expected_queries: float
    t_count: int = 0
    t_gates: int = 0
    z_rotations: int = 0
    measurements: int = 0
    model: str | None = None
    copies_held: int | None = None
    qubits_with_reset: int | None = None
    oracle_cx: int = 0
    oracle_toffolis: int = 0
    toffoli_depth: int = 0

    __repr__ = rounded_repr

    def _repr_html_(self) -> str:
        return f"<pre>{html_text(str(self))}</pre>"

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints.

        Returns:
            The value of each field that is not None, by name.
        """
        return {name: value for name, value in asdict(self).items() if value is not None}

    def __str__(self) -> str:
        shown = {name: v for name, v in self.to_dict().items() if v or name in _SHOWN_IF_ZERO}
        figures = {name.replace("_", " "): figure(value) for name, value in shown.items()}
        for name in ("cx", "toffolis"):
            if part := shown.get(f"oracle_{name}"):
                figures[f"oracle {name}"] += f" ({part / shown[name]:.0%})"
        if self.toffoli_depth:
            figures["toffoli depth"] = f"at most {figures['toffoli depth']}"
        width = max(map(len, figures))
        return "\n".join(f"{name:<{width}} {value}" for name, value in figures.items())


def figure(value: float | str) -> str:
    return format(value, {int: ",", str: ""}.get(type(value), ".5g"))


def as_circuit(item: Any) -> QuantumCircuit:
    if isinstance(item, Taped):
        return item.to_qiskit()
    if isinstance(item, QuantumCircuit):
        if item.parameters:
            raise InputError(f"item must have no free parameters, but has {len(item.parameters)}")
        return with_measurements_unboxed(item)
    gate = item.gate() if isinstance(item, Oracle) else item
    if isinstance(gate, WeylGate):
        circuit = on_own_registers(gate)
    else:
        circuit = QuantumCircuit(gate.num_qubits, name=gate.name)
    circuit.append(gate, circuit.qubits, copy=False)
    return circuit


def require_operation(item: Any) -> None:
    if not isinstance(item, Gate | AnnotatedOperation | QuantumCircuit | Taped | Oracle):
        raise InputError(f"item must be a gate, an oracle or a circuit, not {checks.brief(item)}")


def tallies_for(uncompute: str) -> Tallies:
    return Tallies(checks.one_of("uncompute", uncompute, UNCOMPUTE) == "measurement")


def cost_of(total: Tally, qubits: int, queries: float) -> Cost:
    synthesis = total.z_rotations * t_per_rotation(total.z_rotations)
    names = {field.name for field in fields(Cost)} & {*Tally.__slots__}
    return Cost(
        qubits,
        error_bound=total.error,
        expected_queries=queries,
        t_count=round(total.t_gates + total.toffoli_t_gates + synthesis),
        **{name: round(getattr(total, name)) for name in names},
    )


def cost(
    item: Gate | Oracle | QuantumCircuit | QuditCircuit, *, uncompute: str = "unitary"
) -> Cost:
    """Count a gate or a circuit in CX and one-qubit gates, without flattening it.

    Args:
        item: The gate, an oracle for its gate, or the circuit on qubits or on digits.
        uncompute: How an AND is undone: "unitary", or "measurement", which takes no Toffoli.

    Returns:
        The counts, as a :class:`Cost`.

    Raises:
        InputError: If ``item`` is not a gate or a circuit, has free parameters, or holds a gate
            with no definition, or if ``uncompute`` is unknown.
        LimitError: If it holds a fractional power of a gate that is too wide for its matrix.

    Examples:
        >>> from weylhsp_qiskit.gates import SumGate
        >>> cost(SumGate(3)).cx
        12
        >>> cost(SumGate(65537)).toffolis, cost(SumGate(65537), uncompute="measurement").toffolis
        (134, 67)
    """
    require_operation(item)
    circuit = as_circuit(item)
    queries = sum(starts_query(step.operation) for step in circuit.data)
    return cost_of(tallies_for(uncompute).of_circuit(circuit), circuit.num_qubits, queries)


def require_flat_room(
    circuit: QuantumCircuit, file_format: str, advice: str = HOW_TO_COUNT
) -> None:
    counted = cost(circuit)
    gates = counted.cx + counted.single_qubit
    size = checks.byte_size(gates * _FILE_BYTES_PER_GATE.get(file_format, 32))
    about = f"that is about {size} as {file_format}. {advice}"
    checks.at_most("a flat circuit", gates, MAX_GATES, "gates", about)
    try:
        checks.require_memory(f"flattening {gates:,} gates", gates * _MEMORY_BYTES_PER_GATE)
    except LimitError as error:
        raise LimitError(f"{error}; {advice}") from None


def flatten(circuit: QuantumCircuit, keep: tuple[type, ...] = ()) -> QuantumCircuit:
    """Lower a circuit to u3, cx and the gates to ``keep``, if it is not too large."""
    require_flat_room(circuit, "qasm2")
    return lower(circuit, keep)
