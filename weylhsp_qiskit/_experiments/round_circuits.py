"""The forms of a round's circuit, from state preparation to measurement."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Instruction, QuantumCircuit, Qubit
from qiskit.circuit.library import HGate, XGate, ZGate

from .._base import checks
from .._base.errors import InputError
from .._oracles.kind import OracleGate
from .._oracles.oracle import Oracle, function_of
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .._synthesis.steps import digits_of
from .._synthesis.uniform import UniformGate
from ..gates import FourierGate
from .branch import measured_branch
from .builder import Builder, copy_widths, widths_of_copies
from .experiment import PAIRED
from .round import Round
from .round_gates import (
    SIGNS,
    ControlledPairGate,
    LabelChangeGate,
    PairGate,
    SamplingGate,
    StreamedOracle,
    branch_gate,
    require_label_control,
)


def round_circuit(
    oracle: Oracle,
    *,
    dynamic: bool = False,
    copies: int = 2,
    reuse_label: bool = False,
    labels: Sequence[int] | None = None,
    construction: str = "auto",
    error: float = DEFAULT_ERROR,
    fourier: str = "auto",
) -> QuantumCircuit:
    """Build one round, with one box for each high-level gate.

    The static round measures last and needs no reset. The dynamic one measures each label as soon
    as it can, branches on it and reuses qubits. The two have the same outcome distribution.

    Args:
        oracle: The function that hides H.
        dynamic: Whether to build the dynamic round.
        copies: The coset states, 1 or 2. One is enough where H is normal.
        reuse_label: Whether to narrow the dynamic round further. The oracle then writes and resets
            its output one digit at a time, so it is no longer a unitary black box.
        labels: One label for each copy, to get the branch that they select. That is the form whose
            size is polynomial in log p.
        construction: "dense", "arithmetic" or "auto", as for the gates.
        error: The bound on the error of each approximate Fourier gate or measurement.
        fourier: With ``labels``, "measured" measures each digit in the Fourier basis, and
            :func:`recover` uses the shots that have these labels. "unitary" applies Fourier gates.
            "auto" measures where the default construction is arithmetic.

    Returns:
        The circuit. It carries its :class:`Manifest`, unless it is a "unitary" branch.

    Raises:
        InputError: If an argument is wrong, or the options do not go together.
        LimitError: If the circuit would not fit in memory, or a dynamic one has p ≥ 512.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> f = Oracle.hiding(WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0))
        >>> round_circuit(f).num_qubits, round_circuit(f, dynamic=True).num_qubits
        (25, 14)
    """
    checks.instance("oracle", oracle, Oracle)
    experiment, choice = Round(oracle.group, copies), Construction(construction, error)
    if reuse_label and not dynamic:
        raise InputError("reuse_label (--reuse-label) resets qubits, so it needs dynamic=True")
    if labels is not None and dynamic:
        raise InputError("labels (--labels) fixes the branch, so dynamic must be False")
    if checks.one_of("fourier", fourier, ("auto", "measured", "unitary")) == "auto":
        is_large = construction == "auto" and choice.is_arithmetic("qft", oracle.group.p)
        fourier = "measured" if is_large and labels is not None else "unitary"
    if fourier == "measured" and labels is None:
        raise InputError("fourier='measured' (--fourier) needs labels=(k, l) (--labels K L)")
    gate = function_of(oracle).gate(construction, discarded=True)
    if reuse_label and not gate.has_output_digits:
        raise InputError(
            "reuse_label (--reuse-label) rebuilds the oracle, so it cannot take a circuit"
        )
    if dynamic:
        return _dynamic_round(experiment, StreamedOracle(gate) if reuse_label else gate, choice)
    if fourier == "measured":
        return measured_branch(gate, _checked_labels(labels, experiment), choice)
    if labels is not None:
        return _branch(experiment, gate, _checked_labels(labels, experiment), choice)
    if construction == "arithmetic" and oracle.group.p > 2:
        raise InputError(
            "a static round that reads its own labels is dense; for construction='arithmetic' "
            "give labels=(k, l) (--labels K L) or dynamic=True (--dynamic)"
        )
    return _static_round(experiment, gate)


def _checked_labels(labels: Any, experiment: Round) -> list[int]:
    if not hasattr(labels, "__len__") or len(labels) != experiment.copies:
        raise InputError(
            f"labels must have one entry for each of {experiment.copies} copies, "
            f"not {checks.brief(labels)}"
        )
    return [checks.integer("each label", label) % experiment.group.p for label in labels]


def _ancillas(*gates: Instruction) -> int:
    return max(gate.num_ancillas for gate in gates)


def _prepare_cosets(
    experiment: Round, name: str, oracle: OracleGate, ancillas: int
) -> tuple[Builder, list[list[list[Qubit]]]]:
    """Start a round that measures last. Return it, and the x, y and z of each copy."""
    flag = {"both": 1} if experiment.copies == 2 else {}
    builder = Builder(
        name, experiment, widths_of_copies(oracle, experiment.copies) | flag, ancillas
    )
    return builder, [builder.prepare_coset(oracle, copy + 1) for copy in range(experiment.copies)]


def _measure_last(builder: Builder, elements: list[list[list[Qubit]]]) -> None:
    for copy, element in enumerate(elements, start=1):
        for qubits, register in zip(element, ("row", "col", "k"), strict=True):
            builder.measure(qubits, f"{register}{copy}")
    if len(elements) == 2:
        builder.measure(builder.qubits["both"], PAIRED)


def _static_round(experiment: Round, oracle: OracleGate) -> QuantumCircuit:
    group, paired = experiment.group, experiment.copies == 2
    sampling, pair = SamplingGate(group), ControlledPairGate(group)
    ancillas = _ancillas(oracle, pair if paired else sampling)
    builder, elements = _prepare_cosets(experiment, "static_round", oracle, ancillas)
    for copy, (x, y, z) in enumerate(elements, start=1):
        builder.apply(sampling, x, y, z)
        if paired:
            builder.apply(LabelChangeGate(group, SIGNS[copy]), y, z)
    if paired:
        (_, u, k), (_, v, l) = elements
        builder.apply(pair, u, v, k, l, builder.qubits["both"])
    _measure_last(builder, elements)
    return builder.with_manifest()


def _fourier_on_each(builder: Builder, fourier: FourierGate, *registers: list[Qubit]) -> None:
    bits = fourier.num_qubits - fourier.num_ancillas
    for register in registers:
        for digit in digits_of(register, bits):
            builder.apply(fourier, digit)


def _branch(
    experiment: Round, oracle: OracleGate, labels: list[int], choice: Construction
) -> QuantumCircuit:
    group = experiment.group
    fourier, pair = FourierGate(group.p, **choice.options), PairGate(group, choice)
    ancillas = _ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder, elements = _prepare_cosets(experiment, "round_branch", oracle, ancillas)
    for copy, ((x, y, z), label) in enumerate(zip(elements, labels, strict=True), start=1):
        _fourier_on_each(builder, fourier, x, y, z)
        if label:
            builder.apply(branch_gate(group, label, SIGNS[copy], choice), y)
    if len(labels) == 2 and all(labels):
        builder.apply(XGate(), builder.qubits["both"])
        builder.apply(pair, elements[0][1], elements[1][1])
    _measure_last(builder, elements)
    return builder.circuit


def _flag_nonzero_labels(builder: Builder, flag: list[Qubit]) -> None:
    """Measure [k ≠ 0 and l ≠ 0] into "paired" by flat conditions alone: only H·Z·H flips |0>."""
    builder.circuit.reset(flag)
    for gate, register in ((HGate(), "k1"), (ZGate(), "k2"), (HGate(), "k1")):
        builder.apply(gate, flag)
        builder.apply_if(register, 0, gate, flag)
    builder.measure(flag, PAIRED)


def _dynamic_round(experiment: Round, oracle: Instruction, choice: Construction) -> QuantumCircuit:
    group, paired = experiment.group, experiment.copies == 2
    require_label_control(group.p)
    fourier, pair = FourierGate(group.p, **choice.options), PairGate(group, choice)
    gate = oracle.oracle if isinstance(oracle, StreamedOracle) else oracle
    widths = copy_widths(gate, 1) | ({"y2": group.n * group.qubits_per_digit} if paired else {})
    if isinstance(oracle, StreamedOracle):
        widths["label1"] = group.qubits_per_digit
    ancillas = _ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder = Builder("dynamic_round", experiment, widths, ancillas)
    x, z, output = (builder.qubits[name] for name in ("x1", "z1", "label1"))
    columns = [builder.qubits[f"y{copy}"] for copy in range(1, experiment.copies + 1)]
    for copy, y in enumerate(columns, start=1):
        if copy == 2:
            builder.circuit.reset(x + z + ([] if isinstance(oracle, StreamedOracle) else output))
        builder.apply(UniformGate(group.p, group.num_digits), x, y, z)
        builder.apply(oracle, x, y, z, output)
        _fourier_on_each(builder, fourier, x, y, z)
        builder.measure(z, f"k{copy}")
        builder.measure(x, f"row{copy}")
        for k in range(1, group.p):
            if (gate := branch_gate(group, k, SIGNS[copy], choice)).alpha != 1:
                builder.apply_if(f"k{copy}", k, gate, y)
    if paired:
        _flag_nonzero_labels(builder, z[:1])
        builder.apply_if(PAIRED, 1, pair, *columns)
    for copy, y in enumerate(columns, start=1):
        builder.measure(y, f"col{copy}")
    return builder.with_manifest()
