"""Which qubit rounds can measure all zeros, which spares the stabilizer engine its references."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qiskit.circuit import Instruction

from ...gates import FourierGate, SumGate
from ...gates.digit_gates import PadGate
from ...gates.stand_ins import (
    ControlledPairGate,
    LabelChangeGate,
    SamplingGate,
)
from ...gates.synthesis.cyclic_fourier import UniformGate
from ...gates.weyl_gate import OracleGate, moves_of
from ...groups.field import Array
from ...qudits.tape import Apply, Choice, Tape

# The order in which a round's gates reach each digit of a copy.
_STAGES = {UniformGate: 1, OracleGate: 2, SamplingGate: 3, FourierGate: 3, ControlledPairGate: 4}


def _gates(tape: Tape) -> list[Apply]:
    """Return those that a reference would follow."""
    return [step for step in tape.gates if not isinstance(step.gate, PadGate | LabelChangeGate)]


def _advance(stage: Array, gate: Instruction, uses: Array) -> bool:
    """Move a gate's digits to its stage, and tell whether it was their turn."""
    if isinstance(gate, OracleGate) and gate.polynomial and not gate.polynomial.is_canonical:
        return False
    now = next((now for kind, now in _STAGES.items() if isinstance(gate, kind)), 0)
    is_next = bool((stage[uses] == now - 1).all())
    stage[uses] = now
    return is_next


def _ends_measured(tape: Tape, stage: Array) -> bool:
    has_choice = any(isinstance(step, Choice) for step in tape.steps)
    is_transformed = bool((stage >= _STAGES[FourierGate]).all())
    return is_transformed and not has_choice and not len(tape.unmeasured)


def _is_plain_qubit_round(tape: Tape) -> bool:
    """All zeros is always an outcome of such a round.

    To rule it out, the oracle's products would have to add up to 1 for some h in S_H that changes
    them only linearly. Such an h has x = 0. In the echelon basis it is then a sum of generators
    with x = 0, and those have no products.
    """
    if tape.p > 2:
        return False
    stage = np.zeros(tape.num_digits, dtype=np.int64)
    return all(_advance(stage, *step) for step in _gates(tape)) and _ends_measured(tape, stage)


def _is_round_of_pairs(tape: Tape) -> bool:
    """Two copies, some digits y of the first added to the same of the second, and F on all others.

    A copy's reference has the signs (-1)^s(x, y), where x is its other digits. Here s is 0 or the
    oracle's products, plus any linear output, which the frames make uniform. One copy can give all
    zeros, by the proof above, so some such s has S(y) = Σ_x (-1)^s(x, y) with Σ_y S(y) ≠ 0. Take
    that s for each copy that has the products, and 0 for any other. The amplitude of all zeros is
    a multiple of Σ_y S₁(y)·S₂(y). With the products in both, that is a sum of squares that are not
    all 0. Otherwise one factor is constant, and the other's sum is not 0.
    """
    queries = tape.queries
    if tape.p > 2 or len(queries) != 2 or queries[0].gate != queries[1].gate:
        return False
    partner = np.full(tape.num_digits, -1)
    partner[queries[0].uses[0]] = queries[1].uses[0]
    stage = np.zeros(tape.num_digits, dtype=np.int64)
    for gate, uses in _gates(tape):
        if isinstance(gate, SumGate):
            sources, targets = uses.T
            is_between_copies = (partner[sources] == targets).all() and moves_of(gate)
            if not is_between_copies or (stage[uses] != _STAGES[OracleGate]).any():
                return False
            stage[targets] = _STAGES[FourierGate]
        elif isinstance(gate, SamplingGate | ControlledPairGate) or not _advance(stage, gate, uses):
            return False
    return _ends_measured(tape, stage)


def _may_give_zeros(tape: Tape) -> bool:
    return _is_plain_qubit_round(tape) or _is_round_of_pairs(tape)


def with_zero_outcome_noted(tape: Tape) -> Tape:
    return replace(tape, test_for_zeros=_may_give_zeros)
