"""What a whole solve is expected to cost."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..base.errors import InputError
from ..gates import FourierGate
from ..gates.synthesis.lowering import is_measurement
from ..gates.synthesis.tally import Tallies, Tally
from ..gates.synthesis.wide_fourier import GradientGate, WideFourierGate, extra_bits_for
from ..gates.weyl_gate import (
    DENSE_LIMIT,
    LEAST_ARITHMETIC,
    Construction,
    ancillas_of,
    gradient_qubits,
)
from ..groups.class2 import Class2Group
from ..groups.class2_subgroup import Class2Subgroup
from ..groups.group import Subgroup, in_host
from ..methods.quantum import CircuitRun
from ..methods.table import DEFAULT, Method, Rows, for_class2, method_named
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from ..qudits.cost import Cost, cost_of, tallies_for
from .abelian_stage import AbelianStage, build_stage
from .exact_solver import expected_rounds, needs_stage
from .result import Result
from .runs import as_they_ran, most_held
from .solve import hidden_by, solve_exactly

_GATES = {
    "dense": "dense gates, which are exact and grow with p^2",
    "mixed": "each gate dense or arithmetic, whichever has fewer CX",
    "arithmetic": "arithmetic gates, which are polynomial in log p",
    "own": "the method's own gates, as one solve ran them",
}
_MEASURED = "-measured"


def model_of(p: int, construction: str, is_measured: bool) -> str:
    """Name a way of counting."""
    name = construction
    if Construction(construction).is_open(p):
        name = "mixed"
    elif construction == "auto":
        name = "dense" if p < DENSE_LIMIT else "arithmetic"
    return name + _MEASURED if is_measured else name


def for_solves_up_to(p: int, construction: str, fourier: str) -> tuple[str, str]:
    """Replace "auto" by one construction for all gates, and for all primes up to p.

    Gate by gate it saves CX. But from p = 17 a solve then takes over ten times the T gates.
    """
    if construction != "auto":
        return construction, fourier
    if p < LEAST_ARITHMETIC:
        return "dense", fourier
    return "arithmetic", "measured" if fourier == "auto" else fourier


def describe_model(model: str) -> str:
    gates = _GATES[model.removesuffix(_MEASURED)]
    is_measured = model.endswith(_MEASURED)
    return (
        f"{gates}; a Fourier gate that is measured next is one measurement"
        if is_measured
        else gates
    )


def _count(circuit: QuantumCircuit, extra_bits: int, tallies: Tallies) -> tuple[Tally, int]:
    """Return the tally, and the qubits beside the digits. With ``extra_bits``, a Fourier gate whose
    digit is measured next counts as a measurement in the Fourier basis."""
    total = Tally()
    measured = set[Qubit]()
    ancillas = 0
    wide = None
    for step in reversed(circuit.data):
        gate = step.operation
        data = step.qubits[: len(step.qubits) - ancillas_of(gate)]
        if extra_bits and isinstance(gate, FourierGate) and measured.issuperset(data):
            gate = WideFourierGate(gate.p, extra_bits)
            total.measurements += extra_bits
        # The gradient is added below, whether or not the circuit has its own.
        if not isinstance(gate, GradientGate):
            total.add(tallies.of(gate))
        ancillas = max(ancillas, ancillas_of(gate))
        wide = gate if isinstance(gate, WideFourierGate) else wide
        (measured.update if is_measurement(gate) else measured.difference_update)(data)
    if wide:
        total.add(tallies.of(GradientGate(gradient_qubits(wide))))
        ancillas += extra_bits + gradient_qubits(wide)
    return total, ancillas + sum(r.size for r in circuit.qregs if r.name == "both")


def _widths(method: Method, oracle: Oracle, ancillas: int) -> tuple[int, int]:
    """Return the qubits without any reset, and those if every copy is prepared on the same ones."""
    group = oracle.queried_group
    waiting = method.waiting(oracle.group.p)
    gate = oracle.function.gate("auto", True)
    qudit = group.n * group.qubits_per_digit
    copy = gate.num_qubits - gate.num_ancillas
    apart = (1 + waiting) * copy + method.control_digits * qudit
    return apart + ancillas, copy + waiting * method.waiting_digits * qudit + ancillas


def _totals(
    method: Method,
    oracle: Oracle,
    hidden: Subgroup,
    choice: Construction,
    tallies: Tallies,
    is_measured: bool,
) -> Cost:
    group = oracle.queried_group
    p = oracle.group.p
    # At p = 2, F is one Hadamard gate.
    extra_bits = extra_bits_for(choice.error) if is_measured and p > 2 else 0
    circuits = method.parts.typical_circuits(oracle, method.has_center, choice, extra_bits > 0)
    one = Tally()
    total = Tally()
    ancillas = 0
    for circuit, times in circuits:
        tally, most = _count(circuit.to_qiskit(), extra_bits, tallies)
        one.add(tally, times)
        ancillas = max(ancillas, most)
    total.add(one, rounds := expected_rounds(method, group, hidden.dimension))
    stages = p / (p - 1) if needs_stage(method, p) and not hidden.is_normal else 0
    if stages:
        stage = build_stage(oracle, AbelianStage(group, 1, hidden.projection), choice)
        tally, most = _count(stage.to_qiskit(), extra_bits, tallies)
        total.add(tally, stages)
        ancillas = max(ancillas, most)
    total.error = one.error
    qubits, with_reset = _widths(method, oracle, ancillas)
    return replace(
        cost_of(total, qubits, round(method.copies * rounds + stages, 1)),
        model=model_of(p, choice.name, is_measured),
        copies_held=1 + method.waiting(p),
        qubits_with_reset=with_reset,
    )


def _seeded_solve(method: Method, oracle: Oracle) -> tuple[Result, list[CircuitRun]]:
    group = oracle.group
    solve = partial(solve_exactly, oracle, method)
    if isinstance(group, Class2Group):
        from .class2_solver import solve_class2

        solve = partial(solve_class2, oracle, group)
    runs = list[CircuitRun]()
    result = solve("auto", np.random.default_rng(0), runs=runs)
    if result.subgroup is None:
        raise InputError(f"method {method.name!r} must find H to have a cost, but {result.reason}")
    return result, runs


def _of_one_solve(
    method: Method, oracle: Oracle, choice: Construction, tallies: Tallies, is_measured: bool
) -> Cost:
    group = oracle.domain
    result, runs = _seeded_solve(method, oracle)
    extra_bits = extra_bits_for(choice.error) if is_measured and group.p > 2 else 0
    gate = oracle.function.gate(choice.name, discarded=True)
    circuits = [
        (QuditCircuit.of_tape(tape.with_oracle(gate)), times) for tape, times in as_they_ran(runs)
    ]
    own_queries = sum(len(circuit.tape.queries) * times for circuit, times in circuits)
    if stages := result.quantum_queries - own_queries:
        stage = AbelianStage(oracle.queried_group, 1, cast(Subgroup, result.subgroup).projection)
        circuits.append((build_stage(oracle, stage, choice), stages))
    total = Tally()
    ancillas = 0
    error = 0.0
    for circuit, times in circuits:
        tally, most = _count(circuit.to_qiskit(), extra_bits, tallies)
        total.add(tally, times)
        ancillas = max(ancillas, most)
        error = max(error, tally.error)
    total.error = error
    held = most_held(runs, group.qubits_per_digit, gate.output_qubits)
    return replace(
        cost_of(total, held.qubits + ancillas, result.quantum_queries),
        model="own" + _MEASURED * is_measured,
        copies_held=held.copies,
        qubits_with_reset=held.qubits_with_reset + ancillas,
    )


def solve_cost(
    subgroup: Subgroup | Class2Subgroup | Oracle,
    *,
    method: str | Rows = DEFAULT.name,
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
        method: A quantum method. The default is counted on the static
            round, or on a typical branch where the gates are arithmetic. The others always choose
            their gates from measured labels. For a method of your own, the totals are those of the
            circuits that one solve ran, with the seed 0. Its gates stay as you built them, but that
            F on |0> counts as the cheaper gate that does the same. A group of class 2 is counted
            likewise.
        construction: "dense", "arithmetic" or "auto", which is arithmetic from p = 17. That takes
            far fewer T gates, and at the smaller of these primes more CX.
        fourier: "measured" counts a Fourier gate whose digit is measured next as a measurement in
            the Fourier basis, and "unitary" does not. "auto" measures where the construction
            "auto" is arithmetic. The paper's own gates stay as they are.
        error: As for :func:`round_circuit`.
        uncompute: As for :func:`cost`.

    Returns:
        The totals. The qubits and ``error_bound`` are those of one round.

    Raises:
        InputError: If an argument is wrong, or your own method does not find H.
        LimitError: If p is too large for the dense construction that was asked for.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> H = WeylHeisenbergGroup(1009, 2).random_subgroup(1, seed=0)
        >>> four = solve_cost(H, method="four-copy")
        >>> four.model, four.copies_held
        ('arithmetic-measured', 4)
    """
    chosen = method_named(method, "for gates to count", lambda m: m.is_quantum)
    oracle = subgroup if isinstance(subgroup, Oracle) else Oracle.hiding(subgroup)
    checks.one_of("fourier", fourier, ("auto", "measured", "unitary"))
    construction, fourier = for_solves_up_to(oracle.group.p, construction, fourier)
    choice = Construction(construction, error)
    is_class2 = isinstance(oracle.group, Class2Group)
    if is_class2:
        chosen = for_class2(chosen)
    if chosen.own_rows or is_class2:
        return _of_one_solve(chosen, oracle, choice, tallies_for(uncompute), fourier == "measured")
    # A code may be hidden on one more qubit.
    is_known = isinstance(subgroup, Subgroup) and subgroup.group == oracle.group
    hidden = in_host(cast(Subgroup, subgroup)) if is_known else hidden_by(oracle)
    chosen = chosen.given(oracle.queried_group, hidden.contains_center)
    return _totals(chosen, oracle, hidden, choice, tallies_for(uncompute), fourier == "measured")
