"""One round of the algorithm, from state preparation to measurement."""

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
from .._synthesis.uniform import UniformGate
from .._synthesis.wires import digits_of
from ..gates import FourierGate
from .branch import measured_branch
from .builder import Builder, copy_widths, widths_of_copies
from .gates import (
    SIGNS,
    ControlledPairGate,
    LabelChangeGate,
    PairGate,
    SamplingGate,
    StreamedOracle,
    branch_gate,
    require_label_control,
)
from .manifest import Manifest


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
    """Return one round as a circuit with one box for each high-level gate.

    The static round measures last and needs no reset. The ``dynamic`` one measures each label as
    soon as it can, branches on it and reuses qubits; the two have the same outcome distribution.
    ``reuse_label`` narrows the dynamic round further: the oracle writes and resets one label digit
    at a time, so it is no longer a unitary black box. One copy is enough where H is normal.

    ``labels`` gives the measured labels as classical parameters, one for each copy, and returns
    the branch that they select. That is the form whose size is polynomial in log p. With
    ``fourier="measured"``, it measures each digit in the Fourier basis, wrongly with probability at
    most ``error``, and :func:`recover` uses those of its shots that have these labels. "unitary"
    applies Fourier gates. "auto" measures where the default construction is arithmetic.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> f = Oracle.hiding(WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0))
    >>> round_circuit(f).num_qubits, round_circuit(f, dynamic=True).num_qubits
    (25, 14)
    """
    checks.instance("oracle", oracle, Oracle)
    manifest, choice = Manifest(oracle.group, copies=copies), Construction(construction, error)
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
        return _dynamic_round(manifest, StreamedOracle(gate) if reuse_label else gate, choice)
    if fourier == "measured":
        return measured_branch(gate, _checked_labels(labels, manifest), choice)
    if labels is not None:
        return _branch(manifest, gate, _checked_labels(labels, manifest), choice)
    if construction == "arithmetic" and oracle.group.p > 2:
        raise InputError(
            "a static round that reads its own labels is dense; for construction='arithmetic' "
            "give labels=(k, l) (--labels K L) or dynamic=True (--dynamic)"
        )
    return _static_round(manifest, gate)


def _checked_labels(labels: Any, manifest: Manifest) -> list[int]:
    if not hasattr(labels, "__len__") or len(labels) != manifest.copies:
        raise InputError(
            f"labels must have one entry for each of {manifest.copies} copies, "
            f"not {checks.brief(labels)}"
        )
    return [checks.integer("each label", label) % manifest.group.p for label in labels]


def _ancillas(*gates: Instruction) -> int:
    return max(gate.num_ancillas for gate in gates)


def _prepare_cosets(
    manifest: Manifest, name: str, oracle: OracleGate, ancillas: int
) -> tuple[Builder, list[list[list[Qubit]]]]:
    """Start a round that measures last. Return it, and the x, y and z of each copy."""
    flag = {"both": 1} if manifest.copies == 2 else {}
    builder = Builder(name, manifest, widths_of_copies(oracle, manifest.copies) | flag, ancillas)
    return builder, [builder.prepare_coset(oracle, copy + 1) for copy in range(manifest.copies)]


def _measure_last(builder: Builder, elements: list[list[list[Qubit]]]) -> QuantumCircuit:
    for copy, element in enumerate(elements, start=1):
        for qubits, register in zip(element, ("row", "col", "k"), strict=True):
            builder.measure(qubits, f"{register}{copy}")
    if len(elements) == 2:
        builder.measure(builder.qubits["both"], "paired")
    return builder.circuit


def _static_round(manifest: Manifest, oracle: OracleGate) -> QuantumCircuit:
    group, paired = manifest.group, manifest.copies == 2
    sampling, pair = SamplingGate(group), ControlledPairGate(group)
    ancillas = _ancillas(oracle, pair if paired else sampling)
    builder, elements = _prepare_cosets(manifest, "static_round", oracle, ancillas)
    for copy, (x, y, z) in enumerate(elements, start=1):
        builder.apply(sampling, x, y, z)
        if paired:
            builder.apply(LabelChangeGate(group, SIGNS[copy]), y, z)
    if paired:
        (_, u, k), (_, v, l) = elements
        builder.apply(pair, u, v, k, l, builder.qubits["both"])
    return _measure_last(builder, elements)


def _fourier_on_each(builder: Builder, fourier: FourierGate, *registers: list[Qubit]) -> None:
    bits = fourier.num_qubits - fourier.num_ancillas
    for register in registers:
        for digit in digits_of(register, bits):
            builder.apply(fourier, digit)


def _branch(
    manifest: Manifest, oracle: OracleGate, labels: list[int], choice: Construction
) -> QuantumCircuit:
    group = manifest.group
    fourier, pair = FourierGate(group.p, **choice.options), PairGate(group, choice)
    ancillas = _ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder, elements = _prepare_cosets(manifest, "round_branch", oracle, ancillas)
    builder.circuit.metadata = {}
    for copy, ((x, y, z), label) in enumerate(zip(elements, labels, strict=True), start=1):
        _fourier_on_each(builder, fourier, x, y, z)
        if label:
            builder.apply(branch_gate(group, label, SIGNS[copy], choice), y)
    if len(labels) == 2 and all(labels):
        builder.apply(XGate(), builder.qubits["both"])
        builder.apply(pair, elements[0][1], elements[1][1])
    return _measure_last(builder, elements)


def _flag_nonzero_labels(builder: Builder, flag: list[Qubit]) -> None:
    """Measure [k ≠ 0 and l ≠ 0] into "paired" by flat conditions alone: only H·Z·H flips |0>."""
    builder.circuit.reset(flag)
    for gate, register in ((HGate(), "k1"), (ZGate(), "k2"), (HGate(), "k1")):
        builder.apply(gate, flag)
        builder.apply_if(register, 0, gate, flag)
    builder.measure(flag, "paired")


def _dynamic_round(manifest: Manifest, oracle: Instruction, choice: Construction) -> QuantumCircuit:
    group, paired = manifest.group, manifest.copies == 2
    require_label_control(group.p)
    fourier, pair = FourierGate(group.p, **choice.options), PairGate(group, choice)
    gate = oracle.oracle if isinstance(oracle, StreamedOracle) else oracle
    widths = copy_widths(gate, 1) | ({"y2": group.n * group.qubits_per_digit} if paired else {})
    if isinstance(oracle, StreamedOracle):
        widths["label1"] = group.qubits_per_digit
    ancillas = _ancillas(oracle, pair, branch_gate(group, 1, 1, choice))
    builder = Builder("dynamic_round", manifest, widths, ancillas)
    x, z, label = (builder.qubits[name] for name in ("x1", "z1", "label1"))
    columns = [builder.qubits[f"y{copy}"] for copy in range(1, manifest.copies + 1)]
    for copy, y in enumerate(columns, start=1):
        if copy == 2:
            builder.circuit.reset(x + z + ([] if isinstance(oracle, StreamedOracle) else label))
        builder.apply(UniformGate(group.p, group.num_digits), x, y, z)
        builder.apply(oracle, x, y, z, label)
        _fourier_on_each(builder, fourier, x, y, z)
        builder.measure(z, f"k{copy}")
        builder.measure(x, f"row{copy}")
        for k in range(1, group.p):
            if (gate := branch_gate(group, k, SIGNS[copy], choice)).alpha != 1:
                builder.apply_if(f"k{copy}", k, gate, y)
    if paired:
        _flag_nonzero_labels(builder, z[:1])
        builder.apply_if("paired", 1, pair, *columns)
    for copy, y in enumerate(columns, start=1):
        builder.measure(y, f"col{copy}")
    return builder.circuit
