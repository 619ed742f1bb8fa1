"""The default: the paper's round on cheaper stand-ins, with the rows from label 0 as well."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import QuantumCircuit

from ..._algebra.group import WeylHeisenbergGroup
from ..._experiments.round import Round
from ..._experiments.round_circuits import default_round
from ..._experiments.samples import Samples
from ..._oracles.oracle import Oracle
from ..._synthesis.construction import Construction
from ..access import QuantumQueries
from .method import Method, pair_share


class TwoCopy(Method):
    name, gives_phases = "two-copy", True

    def __init__(self, group: WeylHeisenbergGroup, has_center: bool) -> None:
        super().__init__(group, has_center)
        # Its rounds run many at once, so large batches save time. Those of one copy are cheapest.
        self.copies, self.waiting, self.growth = (1, 0, 0.2) if has_center else (2, 1, 0.08)

    @property
    def rows_per_round(self) -> float:
        return 1.0 if self.has_center else 2 / self.group.p + pair_share(self.group.p)

    def rounds_for(self, rows: int) -> float:
        return rows / self.rows_per_round

    def _static_round(self, oracle: Oracle, _: Construction) -> QuantumCircuit:
        return default_round(oracle, copies=self.copies)

    def rounds(self, quantum: QuantumQueries, count: int) -> Iterator[Samples]:
        return map(
            Round(self.group, self.copies).samples, quantum.sample(self._static_round, count)
        )
