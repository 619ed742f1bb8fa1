"""What a whole solve is expected to cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit, Qubit

from .._algebra.subgroup import Subgroup
from .._base import checks
from .._experiments.abelian import AbelianStage, build_stage
from .._experiments.round_circuits import default_round
from .._oracles.oracle import Oracle
from .._synthesis.construction import CROSSOVER, DEFAULT_ERROR, Construction
from .._synthesis.cost import Cost, cost_of, tallies_for
from .._synthesis.lowering import is_measurement
from .._synthesis.measured_fourier import WideFourierGate, extra_bits_for
from .._synthesis.tally import Tally
from ..gates import FourierGate
from .exact import QUANTUM_METHODS, expected_rounds, method_for, needs_stage
from .methods import four_copy
from .methods.method import Method, typical_pair
from .methods.two_copy import TwoCopy
from .solve import hidden_by

_GATES = {
    "dense": "dense gates, which are exact and grow with p^2",
    "mixed": "dense Fourier gates, which grow with p^2, and arithmetic where that has fewer CX",
    "arithmetic": "arithmetic gates, which are polynomial in log p",
}
_MEASURED = "-measured"


def typical_labels(
    p: int, copies: int, construction: str, method: str = "two-copy"
) -> Sequence[int] | None:
    """Return labels that stand for a typical branch, where a round has to be given its labels."""
    if method == "four-copy":
        return four_copy.typical_labels(p)
    if method == "paper" or (
        method == "two-copy" and Construction(construction).is_arithmetic("qft", p)
    ):
        return (0,) if copies == 1 else typical_pair(p)
    return None


def model_of(p: int, construction: str, fourier: str) -> str:
    """Name the way of counting that the options select."""
    is_large = construction == "auto" and p >= max(CROSSOVER.values())
    gates = "dense" if p < min(CROSSOVER.values()) else "arithmetic" if is_large else "mixed"
    if checks.one_of("fourier", fourier, ("auto", "measured", "unitary")) == "auto":
        fourier = "measured" if is_large else "unitary"
    name = gates if construction == "auto" else construction
    return name + _MEASURED if fourier == "measured" else name


def for_solves_up_to(p: int, construction: str, fourier: str) -> tuple[str, str]:
    """Replace "auto" by one construction for all gates, and for all primes up to p.

    Gate by gate it saves CX. But from p = 17 a solve then takes over ten times the T gates.
    """
    if construction != "auto":
        return construction, fourier
    if p < min(CROSSOVER.values()):
        return "dense", fourier
    return "arithmetic", "measured" if fourier == "auto" else fourier


def describe_model(model: str) -> str:
    gates, is_measured = _GATES[model.removesuffix(_MEASURED)], model.endswith(_MEASURED)
    return (
        f"{gates}; a Fourier gate that is measured next is one measurement"
        if is_measured
        else gates
    )


def _count(circuit: QuantumCircuit, extra_bits: int, uncompute: str) -> tuple[Tally, int]:
    """Return the tally, and the qubits beside the digits. With ``extra_bits``, a Fourier gate whose
    digit is measured next counts as a measurement in the Fourier basis."""
    total, tallies, measured = Tally(), tallies_for(uncompute), set[Qubit]()
    ancillas = window = 0
    for step in reversed(circuit.data):
        gate = step.operation
        data = step.qubits[: len(step.qubits) - getattr(gate, "num_ancillas", 0)]
        if extra_bits and isinstance(gate, FourierGate) and measured.issuperset(data):
            gate = WideFourierGate(gate.p, extra_bits)
            total.measurements += extra_bits
        total.add(tallies.of(gate))
        ancillas = max(ancillas, getattr(gate, "num_ancillas", 0))
        window = extra_bits if isinstance(gate, WideFourierGate) else window
        (measured.update if is_measurement(gate) else measured.difference_update)(data)
    return total, ancillas + window + sum(r.size for r in circuit.qregs if r.name == "both")


def _circuits(
    method: Method, oracle: Oracle, choice: Construction, is_measured: bool
) -> list[tuple[QuantumCircuit, float]]:
    if not isinstance(method, TwoCopy):
        return method.typical_circuits(oracle, choice)
    labels = typical_labels(
        method.group.p, method.copies, "arithmetic" if is_measured else choice.name
    )
    fourier = "measured" if is_measured else "unitary"
    shape = {"copies": method.copies, "labels": labels, "fourier": fourier}
    return [(default_round(oracle, **shape, **choice.options), 1)]  # type: ignore[arg-type]


def _widths(method: Method, circuit: QuantumCircuit, ancillas: int) -> tuple[int, int]:
    """Return the qubits without any reset, and those if every copy is prepared on the same ones."""
    group = method.group
    copy = sum(r.size for r in circuit.qregs if r.name in ("x1", "y1", "z1", "label1"))
    qudit = group.n * group.qubits_per_digit
    apart = (1 + method.waiting) * copy + method.control_digits * qudit
    return apart + ancillas, copy + method.waiting * method.waiting_digits * qudit + ancillas


def solve_cost(
    subgroup: Subgroup | Oracle,
    *,
    method: str = "two-copy",
    construction: str = "auto",
    fourier: str = "auto",
    error: float = DEFAULT_ERROR,
    uncompute: str = "unitary",
) -> Cost:
    """Estimate the mean totals of a noiseless solve, with its oracles and its abelian stage.

    The default options change the model at p = 17, and the result names it. To compare primes on
    both sides, give ``construction="arithmetic"`` and ``fourier="measured"``.

    Args:
        subgroup: The hidden subgroup, or an oracle. That is solved first, as the cost depends on H.
        method: As for :func:`solve`, but not "classical". "two-copy" is counted on the static
            round, or on a typical branch where the gates are arithmetic. The others always choose
            their gates from measured labels.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 17.
        fourier: "measured" counts a Fourier gate whose digit is measured next as a measurement in
            the Fourier basis, and "unitary" does not. "auto" measures where the construction
            "auto" is arithmetic. The paper's own gates stay as they are.
        error: As for :func:`round_circuit`.
        uncompute: As for :func:`cost`.

    Returns:
        The totals. The qubits and ``error_bound`` are those of one round.

    Raises:
        InputError: If an argument is wrong.
        LimitError: If p is too large for the dense construction that was asked for.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> H = WeylHeisenbergGroup(1009, 2).random_subgroup(1, seed=0)
        >>> four = solve_cost(H, method="four-copy")
        >>> four.model, four.copies_held
        ('arithmetic-measured', 4)
    """
    name = checks.one_of("method, for gates to count,", method, QUANTUM_METHODS)
    oracle = subgroup if isinstance(subgroup, Oracle) else Oracle.hiding(subgroup)
    construction, fourier = for_solves_up_to(p := oracle.group.p, construction, fourier)
    choice, model = Construction(construction, error), model_of(p, construction, fourier)
    hidden = hidden_by(subgroup) if isinstance(subgroup, Oracle) else subgroup
    chosen = method_for(name, oracle.group, hidden.contains_center)
    # At p = 2, F is one Hadamard gate.
    extra_bits = extra_bits_for(error) if model.endswith(_MEASURED) and p > 2 else 0
    circuits = _circuits(chosen, oracle, choice, extra_bits > 0)
    one, total, ancillas = Tally(), Tally(), 0
    for circuit, times in circuits:
        tally, most = _count(circuit, extra_bits, uncompute)
        one.add(tally, times)
        ancillas = max(ancillas, most)
    total.add(one, rounds := expected_rounds(chosen, hidden.dimension))
    stages = p / (p - 1) if needs_stage(chosen) and not hidden.is_normal else 0
    if stages:
        stage = build_stage(oracle, AbelianStage(oracle.group, 1, hidden.projection), choice)
        tally, most = _count(stage.circuit, extra_bits, uncompute)
        total.add(tally, stages)
        ancillas = max(ancillas, most)
    total.error = one.error
    qubits, with_reset = _widths(chosen, circuits[0][0], ancillas)
    counted = cost_of(total, qubits, round(chosen.copies * rounds + stages, 1))
    return replace(
        counted, model=model, copies_held=1 + chosen.waiting, qubits_with_reset=with_reset
    )
