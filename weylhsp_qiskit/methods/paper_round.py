"""The steps of paper.py as one circuit, and as the circuits that a solve's cost counts."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import numpy as np

from ..base import checks
from ..gates.stand_ins import RowBasisGate
from ..gates.weyl_gate import Construction
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from ..qudits.tape import MAX_CONDITIONS, Apply
from .outcomes.experiment import LABELS, element, finished, form_of, on_copies
from .outcomes.round_outcomes import LabelledRound, PaperRound
from .paper import copy_circuit, pair_circuit
from .round_options import RoundOptions, Typical, typical_pair
from .table import pair_share


def _steps(
    group: WeylHeisenbergGroup,
    copy: QuditCircuit,
    copies: int,
    labels: tuple[int, ...],
    **options: Any,
) -> QuditCircuit:
    """With ``labels``, the gates for those labels act whatever was measured."""
    circuit = on_copies(group, copies)
    for number in range(1, copies + 1):
        circuit.compose(copy, *element(circuit, number), k=LABELS[number], row=f"row{number}")
    pair = partial(pair_circuit, group, **options)
    if copies == 2 and labels:
        circuit.compose(cast(QuditCircuit, pair(*labels)))
    elif copies == 2:
        circuit.choose_within(["y1", "y2"], ("k", "l"), pair)
    for number in range(1, copies + 1):
        circuit.measure(circuit[f"y{number}"], f"col{number}")
    return circuit


def _round(
    oracle: Oracle, options: RoundOptions, copy: QuditCircuit, reuses_qubits: bool
) -> QuditCircuit:
    group = oracle.queried_group
    copies = options.copies
    choice = options.plain_gates(has_qft=True)
    labels = () if options.labels is None else tuple(options.checked_labels(copies, group.p))
    experiment = PaperRound(group, 2, labels) if copies == 2 else LabelledRound(group, 1)
    circuit = _steps(group, copy, copies, labels, **choice.options)
    gate = oracle.function.gate(choice.name, discarded=False)
    form = {"name": "paper_round", "reuses_qubits": reuses_qubits} | form_of(experiment)
    if choice.is_open(group.p):
        # The cheaper oracle depends on H, which the round's width must not give away.
        form["least_ancillas"] = oracle.function.gate("arithmetic", False).num_ancillas
    return finished(circuit, gate, **form)


def whole_round(oracle: Oracle, options: RoundOptions) -> QuditCircuit:
    copy = copy_circuit(
        oracle.queried_group, construction=options.construction, error=options.error
    )
    return _round(oracle, options, copy, reuses_qubits=True)


def require_conditions(p: int, advice: str) -> None:
    checks.at_most("the paper's dynamic round", p**2, MAX_CONDITIONS, "pairs of labels", advice)


def _copy_for_a_job(group: WeylHeisenbergGroup) -> QuditCircuit:
    copy = copy_circuit(group)
    tape = copy.tape
    row_basis = Apply(RowBasisGate(group), np.array([[*tape.registers["x"], *tape.registers["z"]]]))
    tape.steps.insert(-len(tape.readout), row_basis)
    return copy


def job_steps(group: WeylHeisenbergGroup, copies: int, labels: tuple[int, ...]) -> QuditCircuit:
    return _steps(group, _copy_for_a_job(group), copies, labels)


def job_round(oracle: Oracle, copies: int, dynamic: bool) -> QuditCircuit:
    """Without feed-forward the copies are side by side, under the gates for opposite labels."""
    group = oracle.queried_group
    if dynamic:
        require_conditions(group.p, "give dynamic=False")
    copy = _copy_for_a_job(group)
    labels = (1, -1) if copies == 2 and not dynamic else None
    return _round(oracle, RoundOptions(copies=copies, labels=labels), copy, reuses_qubits=dynamic)


def typical_labels(p: int, copies: int, construction: str) -> tuple[int, ...]:
    return (0,) if copies == 1 else typical_pair(p)


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    group = oracle.queried_group
    p = oracle.group.p
    if has_center:
        return [(whole_round(oracle, RoundOptions(copies=1, **choice.options)), 1)]
    pair = cast(QuditCircuit, pair_circuit(group, *typical_pair(p), **choice.options))
    pair.measure(pair["u"] + pair["v"], "row")
    gate = oracle.function.gate(choice.name, discarded=False)
    return [(finished(copy_circuit(group, **choice.options), gate), 2), (pair, pair_share(p))]
