"""The default: the paper's round on cheaper stand-ins, with the rows from label 0 as well."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from qiskit.circuit.library import HGate, ZGate

from ..base import checks
from ..base.errors import InputError
from ..gates import FourierGate
from ..gates.stand_ins import (
    SIGNS,
    ControlledPairGate,
    FlagGate,
    LabelChangeGate,
    PairGate,
    SamplingGate,
    branch_gate,
    require_label_control,
)
from ..gates.synthesis.comparing import cx_beside_oracles
from ..gates.weyl_gate import Construction, OracleGate
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from ..qudits.tape import own_copy
from ..qudits.to_qiskit import QubitWriter
from .outcomes.experiment import (
    LABELS,
    PAIRED,
    element,
    finished,
    form_of,
    measure_last,
    on_copies,
    on_qubits_only,
    prepare_coset,
)
from .outcomes.large_primes import Branch
from .outcomes.round_outcomes import LabelledRound
from .polynomial_rounds import arithmetic_round, measured_branch
from .quantum import Quantum
from .round import BuiltInRound
from .round_options import RoundOptions, Typical, typical_pair
from .table import pair_share

__all__ = ["ROUND", "rows", "static_round"]

# On qubits, this register of one qubit tells whether neither label is 0.
_FLAG = "both"


def _with_cosets(group: WeylHeisenbergGroup, copies: int) -> QuditCircuit:
    circuit = on_copies(group, copies)
    for copy in range(1, copies + 1):
        prepare_coset(circuit, copy)
    return circuit


def _set_flag(is_set: bool, writer: QubitWriter) -> None:
    writer.apply(FlagGate(is_set), writer.qubits[_FLAG])


def _measure_flag(writer: QubitWriter) -> None:
    writer.measure(writer.qubits[_FLAG], writer.bits[PAIRED])


def _measure_with_flag(circuit: QuditCircuit, copies: int) -> None:
    measure_last(circuit, copies)
    if copies == 2:
        on_qubits_only(circuit, _measure_flag)


def static_round(group: WeylHeisenbergGroup, copies: int = 2) -> QuditCircuit:
    """Build the round that measures last, in which the labels control the gates.

    Args:
        group: The group G.
        copies: 2, or 1 for a normal subgroup.

    Returns:
        The circuit of :func:`~weylhsp_qiskit.qudit_round`, without an oracle.

    Raises:
        InputError: If an argument is wrong.
    """
    copies = checks.integer("copies", copies, 1, 2)
    return with_dense_labels(group, copies, scales_columns=copies == 2)


def with_dense_labels(
    group: WeylHeisenbergGroup, copies: int, scales_columns: bool
) -> QuditCircuit:
    circuit = _with_cosets(group, copies)
    for copy in range(1, copies + 1):
        x, y, z = element(circuit, copy)
        circuit.append(SamplingGate(group), x, y, z)
        if scales_columns:
            circuit.append(LabelChangeGate(group, SIGNS[copy]), y, z)
    if copies == 2:
        circuit.append(ControlledPairGate(group), *(circuit[r] for r in ("y1", "y2", "z1", "z2")))
    _measure_with_flag(circuit, copies)
    return circuit


def _as_round(copies: int, with_center: BuiltInRound | None = None) -> BuiltInRound:
    def circuit(group: WeylHeisenbergGroup, **_: Any) -> QuditCircuit:
        return static_round(group, copies)

    return BuiltInRound(__name__, circuit, partial(LabelledRound, copies=copies), with_center)


#: The static round, as a :class:`~weylhsp_qiskit.methods.Round`.
ROUND = _as_round(2, with_center=_as_round(1))


def rows(quantum: Quantum) -> Iterator[Array]:
    """Yield the rows of the static round, which runs many times at once.

    Args:
        quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

    Returns:
        A generator of rows, which never ends.

    Raises:
        LimitError: If the group is too large for the engine.
    """
    yield from ROUND(quantum)


def _pair_if_flagged(pair: PairGate, writer: QubitWriter) -> None:
    """Measure [k ≠ 0 and l ≠ 0] into a bit by flat conditions alone: only H·Z·H flips |0>."""
    flag = writer.qubits["z1"][:1]
    writer.reset(flag)
    for gate, register in ((HGate(), "k1"), (ZGate(), "k2"), (HGate(), "k1")):
        writer.apply(gate, flag)
        writer.apply_if(register, 0, gate, flag)
    writer.measure(flag, writer.bits[PAIRED])
    writer.apply_if(PAIRED, 1, own_copy(pair), writer.qubits["y1"] + writer.qubits["y2"])


def _pair_unless_zero(pair: QuditCircuit, k: int, l: int) -> QuditCircuit | None:
    return pair if k and l else None


def _scaling(
    group: WeylHeisenbergGroup, sign: int, choice: Construction, column: str, label: int
) -> QuditCircuit:
    scaled = QuditCircuit(group.p, **{column: group.n})
    scaled.append(branch_gate(group, label, sign, choice), scaled[column])
    return scaled


def _dynamic_round(group: WeylHeisenbergGroup, copies: int, choice: Construction) -> QuditCircuit:
    require_label_control(group.p)
    circuit = on_copies(group, copies)
    pair = QuditCircuit(group.p, y1=group.n, y2=group.n)
    gate = PairGate(group, choice)
    pair.append(gate, pair["y1"], pair["y2"])
    for copy in range(1, copies + 1):
        x, y, z = prepare_coset(circuit, copy)
        circuit.append(FourierGate(group.p, **choice.options), x, y, z)
        circuit.measure(z, LABELS[copy])
        circuit.measure(x, f"row{copy}")
        scaling = partial(_scaling, group, SIGNS[copy], choice, f"y{copy}")
        circuit.choose_within([f"y{copy}"], (LABELS[copy],), scaling)
    if copies == 2:
        write = partial(_pair_if_flagged, gate)
        circuit.choose_within(pair.registers, ("k", "l"), partial(_pair_unless_zero, pair), write)
    for copy in range(1, copies + 1):
        circuit.measure(circuit[f"y{copy}"], f"col{copy}")
    return circuit


def _branch(group: WeylHeisenbergGroup, labels: list[int], choice: Construction) -> QuditCircuit:
    circuit = _with_cosets(group, len(labels))
    for copy, label in enumerate(labels, start=1):
        circuit.append(FourierGate(group.p, **choice.options), *element(circuit, copy))
        if label:
            circuit.append(branch_gate(group, label, SIGNS[copy], choice), circuit[f"y{copy}"])
    if len(labels) == 2:
        on_qubits_only(circuit, partial(_set_flag, all(labels)))
    if len(labels) == 2 and all(labels):
        circuit.append(PairGate(group, choice), circuit["y1"], circuit["y2"])
    _measure_with_flag(circuit, len(labels))
    return circuit


def _with_dense_controls(gate: OracleGate, options: RoundOptions) -> QuditCircuit:
    group = gate.group
    choice = Construction(options.construction, options.error)
    form = form_of(LabelledRound(group, options.copies))
    if not options.dynamic:
        return finished(static_round(group, options.copies), gate, name="static_round", **form)
    form |= {"least_ancillas": _most_ancillas(group, choice), "streams_output": options.reuse_label}
    circuit = _dynamic_round(group, options.copies, choice)
    return finished(circuit, gate, name="dynamic_round", **form)


def _most_ancillas(group: WeylHeisenbergGroup, choice: Construction) -> int:
    return max(PairGate(group, choice).num_ancillas, branch_gate(group, 1, 1, choice).num_ancillas)


def _oracle_gate(oracle: Oracle, options: RoundOptions) -> OracleGate:
    gate = oracle.function.gate(options.construction, discarded=True)
    if options.reuse_label and not gate.has_output_digits:
        raise InputError(
            "reuse_label (--reuse-label) rebuilds the oracle, so it cannot take a circuit"
        )
    return gate


def _cheaper(
    dense: Callable[[], QuditCircuit],
    polynomial: Callable[[], QuditCircuit],
    choice: Construction,
    p: int,
) -> QuditCircuit:
    def is_cheaper() -> bool:
        return cx_beside_oracles(polynomial().to_qiskit()) < cx_beside_oracles(dense().to_qiskit())

    is_polynomial = choice.is_arithmetic_if(is_cheaper, p)
    return polynomial() if is_polynomial else dense()


def _unitary_branch(gate: OracleGate, labels: list[int], choice: Construction) -> QuditCircuit:
    group = gate.group
    copies = len(labels)
    form = form_of(Branch(group, copies, (*labels,))) | {
        "spare": {_FLAG: 1} if copies == 2 else None
    }
    circuit = _branch(group, labels, choice)
    ancillas = _most_ancillas(group, choice)
    return finished(circuit, gate, name="round_branch", least_ancillas=ancillas, **form)


def whole_round(oracle: Oracle, options: RoundOptions) -> QuditCircuit:
    dynamic, copies, reuse_label, labels, construction, error, fourier = options
    p = oracle.group.p
    choice = Construction(construction, error)
    if reuse_label and not dynamic:
        raise InputError("reuse_label (--reuse-label) resets qubits, so it needs dynamic=True")
    if labels is not None and dynamic:
        raise InputError("labels (--labels) fixes the branch, so dynamic must be False")
    gate = _oracle_gate(oracle, options)
    if labels is not None:
        labels = options.checked_labels(copies, p)
        unitary = partial(_unitary_branch, gate, labels, choice)
        measured = partial(measured_branch, gate, labels, choice)
        if fourier == construction == "auto":
            return _cheaper(unitary, measured, choice, p)
        return measured() if fourier == "measured" else unitary()
    dense = partial(_with_dense_controls, gate, options)
    arithmetic = partial(arithmetic_round, gate, copies, choice, fourier != "unitary")
    if fourier != "measured":
        return dense() if dynamic else _cheaper(dense, arithmetic, choice, p)
    if dynamic or p == 2 or construction == "dense":
        raise InputError(
            "fourier='measured' (--fourier) needs labels=(k, l) (--labels K L), or a static round "
            "for odd p whose construction is not 'dense'"
        )
    return arithmetic()


def job_round(oracle: Oracle, copies: int, dynamic: bool) -> QuditCircuit:
    """Pads and controls need outcomes that are digits. From p = 512 this can only be simulated."""
    options = RoundOptions(dynamic, copies)
    return _with_dense_controls(_oracle_gate(oracle, options), options)


def rows_per_round(p: int) -> float:
    return 2 / p + pair_share(p)


def typical_labels(p: int, copies: int, construction: str) -> tuple[int, ...] | None:
    """With arithmetic gates, a branch is counted: a computer finds the root far more cheaply."""
    if not Construction(construction).is_arithmetic("qft", p):
        return None
    return (0,) if copies == 1 else typical_pair(p)


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    copies = 1 if has_center else 2
    fourier = "measured" if is_measured else "unitary"
    labels = typical_labels(oracle.group.p, copies, "arithmetic" if is_measured else choice.name)
    options = RoundOptions(copies=copies, labels=labels, fourier=fourier, **choice.options)
    return [(whole_round(oracle, options), 1)]
