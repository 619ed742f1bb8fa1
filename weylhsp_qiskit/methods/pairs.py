"""The round for a real chip: both copies side by side, and no gate that depends on a label.

Its gates are right for opposite labels, which one shot in p has. At p = 2 and 3 those are all the
pairs that the paper uses.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from ..gates import FourierGate, SumGate
from ..gates.weyl_gate import Construction
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from . import one_copy
from .outcomes.experiment import measure_last, on_copies, prepare_coset
from .outcomes.round_outcomes import PairsRound
from .quantum import Quantum
from .round import BuiltInRound
from .round_options import RoundOptions, Typical

__all__ = ["ROUND", "rows", "static_round"]


def static_round(group: WeylHeisenbergGroup, **options: Any) -> QuditCircuit:
    """Add the first column to the second, and measure every other digit in the Fourier basis.

    Args:
        group: The group G.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        The circuit of :func:`~weylhsp_qiskit.qudit_round`, without an oracle.

    Raises:
        InputError: If an argument is wrong.
    """
    circuit = on_copies(group, 2)
    (x1, y1, z1) = prepare_coset(circuit, 1)
    (x2, y2, z2) = prepare_coset(circuit, 2)
    circuit.append(SumGate(group.p, construction=options.get("construction", "auto")), y1, y2)
    circuit.append(FourierGate(group.p, **options), x1, y1, z1, x2, z2)
    measure_last(circuit, 2)
    return circuit


#: The same, as a :class:`~weylhsp_qiskit.methods.Round`.
ROUND = BuiltInRound(__name__, static_round, partial(PairsRound, copies=2), one_copy.ROUND)


def rows(quantum: Quantum) -> Iterator[Array]:
    """Yield a row for each pair of copies whose labels add up to 0.

    Args:
        quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

    Returns:
        A generator of rows, which never ends.

    Raises:
        LimitError: If the group is too large for the engine.
    """
    yield from ROUND(quantum)


def rows_per_round(p: int) -> float:
    return 1 / p


whole_round = ROUND.whole_round
typical_labels = one_copy.typical_labels


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    return [(whole_round(oracle, RoundOptions(copies=1 if has_center else 2, **choice.options)), 1)]
