"""Which qubit rounds can measure all zeros, which spares the stabilizer engine its references."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...gates import FourierGate
from ...gates.digit_gates import PadGate
from ...gates.stand_ins import (
    ControlledPairGate,
    LabelChangeGate,
    SamplingGate,
)
from ...gates.synthesis.cyclic_fourier import UniformGate
from ...gates.weyl_gate import OracleGate
from ...qudits.tape import Choice, Tape

# The order in which a round's gates reach each digit of a copy.
_STAGES = {UniformGate: 1, OracleGate: 2, SamplingGate: 3, FourierGate: 3, ControlledPairGate: 4}


def _is_plain_qubit_round(tape: Tape) -> bool:
    """All zeros is always an outcome of such a round.

    To rule it out, the oracle's products would have to add up to 1 for some h in S_H that changes
    them only linearly. Such an h has x = 0. In the echelon basis it is then a sum of generators
    with x = 0, and those have no products.
    """
    if tape.p > 2:
        return False
    stage = np.zeros(tape.num_digits, dtype=np.int64)
    for gate, uses in tape.gates:
        if isinstance(gate, OracleGate) and gate.polynomial and not gate.polynomial.is_canonical:
            return False
        if not isinstance(gate, PadGate | LabelChangeGate):
            now = next((now for kind, now in _STAGES.items() if isinstance(gate, kind)), 0)
            if (stage[uses] != now - 1).any():
                return False
            stage[uses] = now
    has_choice = any(isinstance(step, Choice) for step in tape.steps)
    is_transformed = bool((stage >= _STAGES[FourierGate]).all())
    return is_transformed and not has_choice and not len(tape.unmeasured)


def with_zero_outcome_noted(tape: Tape) -> Tape:
    return replace(tape, test_for_zeros=_is_plain_qubit_round)
