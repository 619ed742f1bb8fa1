"""One copy at a time. Label 0 gives a row orthogonal to S_H, and any other label is dropped."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from ..gates import FourierGate
from ..gates.weyl_gate import Construction
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from .outcomes.experiment import measure_last, on_copies, prepare_coset
from .outcomes.round_outcomes import LabelledRound
from .quantum import Quantum
from .round import BuiltInRound
from .round_options import RoundOptions, Typical

__all__ = ["ROUND", "copy_circuit", "rows"]


def copy_circuit(group: WeylHeisenbergGroup, **options: Any) -> QuditCircuit:
    """Measure every digit of one copy in the Fourier basis, as "row1", "col1" and the label "k".

    Args:
        group: The group G.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        A circuit on x1, y1 and z1, in which no gate depends on the label.

    Raises:
        InputError: If an argument is wrong.
    """
    circuit = on_copies(group, 1)
    x, y, z = prepare_coset(circuit, 1)
    circuit.append(FourierGate(group.p, **options), x, y, z)
    measure_last(circuit, 1)
    return circuit


#: The same, as a :class:`~weylhsp_qiskit.methods.Round`.
ROUND = BuiltInRound(__name__, copy_circuit, partial(LabelledRound, copies=1), has_short_rows=True)


def rows(quantum: Quantum) -> Iterator[Array]:
    """Yield the 2n digits of each copy that has label 0.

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


def typical_labels(p: int, copies: int, construction: str) -> None:
    return None


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    return [(whole_round(oracle, RoundOptions(**choice.options)), 1)]
