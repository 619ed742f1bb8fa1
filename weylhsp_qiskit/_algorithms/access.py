"""All that the noiseless solver may do with an oracle, each use counted."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._engines.selection import Engine, load
from .._experiments.abelian import AbelianStage, build_stage
from .._experiments.experiment import Outcomes
from .._experiments.round_circuits import round_circuit
from .._field import Array
from .._oracles.oracle import Oracle


class QuantumQueries:
    def __init__(
        self,
        oracle: Oracle,
        engine: str,
        rng: np.random.Generator,
        on_rounds: Callable[[int], object],
    ) -> None:
        self._oracle, self._engine, self._rng, self._on_rounds = oracle, engine, rng, on_rounds
        self._rounds: dict[int, Engine] = {}
        self.count = 0
        self.shots = 0

    def _run(self, engine: Engine, shots: int, copies: int) -> Outcomes:
        self.count += shots * copies
        self.shots += shots
        outcomes = engine.sample(shots)
        self._on_rounds(shots)
        return outcomes

    def rounds(self, shots: int, copies: int) -> Iterator[Outcomes]:
        if copies not in self._rounds:
            circuit = round_circuit(self._oracle, copies=copies)
            self._rounds[copies] = load(self._engine, circuit, self._oracle.group.p, self._rng)
        engine = self._rounds[copies]
        for done in range(0, shots, engine.batch_size):
            yield self._run(engine, min(engine.batch_size, shots - done), copies)

    def abelian_stage(self, span: Array) -> Iterator[Outcomes]:
        """Yield one shot at a time, for as long as the caller asks."""
        builder = build_stage(self._oracle, AbelianStage(self._oracle.group, 1, span))
        engine = load(self._engine, builder.circuit, 2, self._rng)
        while True:
            yield self._run(engine, 1, 1)
