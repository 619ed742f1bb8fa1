"""Running a round many times at once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from ..groups.field import Array
from ..qudits import QuditCircuit
from ..qudits.tape import Outcomes
from ..simulate.engines import in_batches
from .outcomes.experiment import RowExperiment
from .outcomes.own_round import OwnRound
from .quantum import OutOfQueries, Quantum
from .samples import Samples, join_samples

# Simulating more shots than this at once is hardly quicker.
_MOST_AHEAD = 256


class Batches:
    """``experiment`` says what the circuit's outcomes mean. A user's rows show their own length."""

    def __init__(
        self,
        quantum: Quantum,
        circuit: QuditCircuit,
        experiment: RowExperiment,
        row_length: int | None = None,
    ) -> None:
        self._quantum = quantum
        self._experiment = experiment
        self._row_length = row_length
        self._tape, self._engine = quantum.load(circuit)

    def rows_of(self, samples: Samples) -> Array:
        length = self._row_length or cast(OwnRound, self._experiment).row_length
        return samples.rows[:, :length]

    def _simulated(self, rounds: int) -> Iterator[tuple[Outcomes, Samples]]:
        rounds = min(rounds, self._quantum.queries_left // self._experiment.copies)
        if not rounds:
            raise OutOfQueries
        for outcomes in in_batches(self._engine, rounds):
            yield outcomes, self._experiment.samples(self._experiment.in_registers(outcomes))

    def run(self, rounds: int) -> Samples:
        """Run so many rounds, or as many as the budget has left."""
        parts = []
        for outcomes, part in self._simulated(rounds):
            self._quantum.count(part.labels.ravel().tolist())
            self._quantum.note(self._tape, outcomes)
            parts.append(part)
        return join_samples(parts)

    def rows(self) -> Iterator[Array]:
        """Yield the rows of one round after another. A round counts once its turn has come."""
        ahead = 1
        while True:
            for outcomes, samples in self._simulated(ahead):
                rows = self.rows_of(samples)
                for number, labels in enumerate(samples.labels.tolist()):
                    self._quantum.count(labels)
                    self._quantum.note(self._tape, outcomes, slice(number, number + 1))
                    yield from rows[samples.row_rounds == number]
            ahead = min(2 * ahead, _MOST_AHEAD)
