"""The forms of the default round's circuit, from state preparation to measurement."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

from qiskit.circuit import Instruction, QuantumCircuit, Qubit
from qiskit.circuit.library import HGate, XGate, ZGate

from .._base import checks
from .._base.errors import InputError
from .._oracles.kind import OracleGate
from .._oracles.oracle import Oracle, function_of
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .._synthesis.uniform import UniformGate
from ..gates import FourierGate
from .branch import measured_branch
from .builder import Builder, copy_widths, most_ancillas, widths_of_copies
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


def default_round(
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
    """This is ``round_circuit`` for the default method."""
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
        return measured_branch(gate, checked_labels(labels, copies, oracle.group.p), choice)
    if labels is not None:
        return _branch(experiment, gate, checked_labels(labels, copies, oracle.group.p), choice)
    if construction == "arithmetic" and oracle.group.p > 2:
        raise InputError(
            "a static round that reads its own labels is dense; for construction='arithmetic' "
            "give labels=(k, l) (--labels K L) or dynamic=True (--dynamic)"
        )
    return _static_round(experiment, gate)


def checked_labels(labels: Any, copies: int, p: int) -> list[int]:
    if not hasattr(labels, "__len__") or len(labels) != copies:
        raise InputError(
            f"labels must have one entry for each of {copies} copies, not {checks.brief(labels)}"
        )
    return [checks.integer("each label", label) % p for label in labels]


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
    ancillas = most_ancillas(oracle, pair if paired else sampling)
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


def one_copy_round(oracle: Oracle, choice: Construction) -> QuantumCircuit:
    """Measure every digit of one copy in the Fourier basis. No gate depends on the label."""
    gate = function_of(oracle).gate(choice.name, discarded=True)
    experiment, fourier = Round(oracle.group, 1), FourierGate(oracle.group.p, **choice.options)
    builder, elements = _prepare_cosets(experiment, "one_copy", gate, most_ancillas(gate, fourier))
    builder.apply_on_each(fourier, list(chain(*elements[0])))
    _measure_last(builder, elements)
    return builder.with_manifest()


def _branch(
    experiment: Round, oracle: OracleGate, labels: list[int], choice: Construction
) -> QuantumCircuit:
    group = experiment.group
    fourier, pair = FourierGate(group.p, **choice.options), PairGate(group, choice)
    ancillas = most_ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder, elements = _prepare_cosets(experiment, "round_branch", oracle, ancillas)
    for copy, ((x, y, z), label) in enumerate(zip(elements, labels, strict=True), start=1):
        builder.apply_on_each(fourier, x + y + z)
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
    ancillas = most_ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder = Builder("dynamic_round", experiment, widths, ancillas)
    x, z, output = (builder.qubits[name] for name in ("x1", "z1", "label1"))
    columns = [builder.qubits[f"y{copy}"] for copy in range(1, experiment.copies + 1)]
    for copy, y in enumerate(columns, start=1):
        if copy == 2:
            builder.circuit.reset(x + z + ([] if isinstance(oracle, StreamedOracle) else output))
        builder.apply(UniformGate(group.p, group.num_digits), x, y, z)
        builder.apply(oracle, x, y, z, output)
        builder.apply_on_each(fourier, x + y + z)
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
