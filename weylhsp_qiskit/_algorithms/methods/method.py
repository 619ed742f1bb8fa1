"""What every quantum method provides. exact.py repeats its rounds until f confirms an answer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import ClassVar, Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit

from ... import _field as field
from ..._algebra.group import WeylHeisenbergGroup
from ..._experiments.samples import Samples
from ..._field import Array
from ..._oracles.oracle import Oracle
from ..._synthesis.construction import Construction
from ..access import QuantumQueries


class NullSpace(Protocol):
    @property
    def dimension(self) -> int: ...

    def add(self, rows: Array) -> None: ...

    def basis(self, start: int = 0, stop: int | None = None) -> Array:
        """Return some vectors of the reduced echelon basis."""


class Method:
    """An instance serves one solve, for which f has told whether H contains the centre."""

    name: ClassVar[str]
    #: The queries of one round.
    copies: int
    #: The most copies that wait for a further one, and the digits that each keeps for a qudit.
    waiting, waiting_digits = 0, 1
    #: The digits for a qudit that combining them takes beside theirs.
    control_digits = 0
    #: Whether, for odd p, its rows tell the phases. Otherwise the abelian stage follows.
    gives_phases = False
    #: Each batch adds this share of the rounds so far, and on average half of the last is wasted.
    growth = 0.02

    def __init__(self, group: WeylHeisenbergGroup, has_center: bool) -> None:
        self.group, self.has_center = group, has_center

    @property
    def rows_per_round(self) -> float:
        """The mean yield of a round."""
        raise NotImplementedError

    def rounds_for(self, rows: int) -> float:
        """Return how many rounds to run at once, if at least so many rows are still needed."""
        # Half of the mean seldom overshoots, and a round costs more than a look at its row.
        return rows / self.rows_per_round / 2

    def rounds(self, quantum: QuantumQueries, count: int) -> Iterator[Samples]:
        """Run so many rounds, and yield their samples in any number of parts."""
        return (self.round(quantum) for _ in range(count))

    def round(self, quantum: QuantumQueries) -> Samples:
        """Prepare copies, look at their labels, and choose a circuit that combines them."""
        raise NotImplementedError

    def typical_circuits(
        self, oracle: Oracle, choice: Construction
    ) -> list[tuple[QuantumCircuit, float]]:
        """For counting: the circuits of a round with typical labels, and how often each runs."""
        raise NotImplementedError

    def null_space(self, width: int) -> NullSpace:
        return field.NullSpace(width, self.group.p)

    def _one_round(self, labels: Sequence[int], row: Array | None, alpha: int = 0) -> Samples:
        rows = np.array([] if row is None else row, dtype=np.int64).reshape(
            -1, self.group.num_digits
        )
        zeros = np.zeros(len(rows), dtype=np.int64)
        return Samples(self.group, np.array([labels]), rows, zeros, zeros + alpha)


def pair_share(p: int) -> float:
    """Return the probability that two labels are not 0, and that -k/l is a square."""
    return (1 - 1 / p) ** 2 * (1 if p == 2 else 1 / 2)


def typical_pair(p: int) -> tuple[int, int]:
    """These labels give a row, and call for a general α where p has one. Opposite labels would be
    cheaper, but are rare."""
    k = max(1, p // 3)
    return k, -k * (p // 5 + 1) ** 2 % p
