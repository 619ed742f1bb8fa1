"""One copy at a time. Label 0 gives a row orthogonal to S_H, and any other label is dropped."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import QuantumCircuit

from ..._experiments.round import Round
from ..._experiments.round_circuits import one_copy_round
from ..._experiments.samples import Samples
from ..._oracles.oracle import Oracle
from ..._synthesis.construction import Construction
from ..access import QuantumQueries
from .method import Method


class OneCopy(Method):
    name, copies = "one-copy", 1

    @property
    def rows_per_round(self) -> float:
        return 1.0 if self.has_center else 1 / self.group.p

    def rounds(self, quantum: QuantumQueries, count: int) -> Iterator[Samples]:
        return map(Round(self.group, 1).samples, quantum.sample(one_copy_round, count))

    def typical_circuits(
        self, oracle: Oracle, choice: Construction
    ) -> list[tuple[QuantumCircuit, float]]:
        return [(one_copy_round(oracle, choice), 1)]
