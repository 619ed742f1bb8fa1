"""What a rehearsal says to ask a provider for."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...base.printing import rounded_repr


@dataclass(frozen=True, repr=False)
class Request:
    """A job to ask a provider for. The result of a rehearsal has one for each of its jobs.

    Attributes:
        circuits: How many circuits the job has.
        shots: The shots of each, which is the larger of the two figures below.
        dynamic: Whether the circuits have feed-forward.
        qubits: The qubits that they use.
        two_qubit_gates: The most that a circuit has, in all its branches.
        shot_seconds: The mean length of a shot, or None if the noise has no clock.
        device_seconds: For IBM's devices, an estimate of the time that the job is charged for.
        shots_for_answer: Twice the shots of each circuit that the answer took, or is expected to
            take. It is None if that is out of reach.
        shots_for_pairs: The same for seeing the two-copy measurement. It is None if there are no
            pairs, or they have no signal above their bound.
    """

    circuits: int
    shots: int
    dynamic: bool
    qubits: int
    two_qubit_gates: int
    shot_seconds: float | None
    device_seconds: float | None
    shots_for_answer: int | None = None
    shots_for_pairs: int | None = None

    __repr__ = rounded_repr

    def _purposes(self) -> str:
        if self.shots_for_pairs in (None, self.shots_for_answer):
            return ""
        if self.shots_for_answer is None:
            return ", to see the two-copy measurement. They will not determine H"
        return (
            f": {self.shots_for_answer:,} to find H, and {self.shots_for_pairs:,} to see the "
            "two-copy measurement"
        )

    def __str__(self) -> str:
        text = (
            f"Ask for {self.circuits} {'dynamic' if self.dynamic else 'static'} circuits of "
            f"{self.shots:,} shots each{self._purposes()}. A shot has up to "
            f"{self.two_qubit_gates:,} two-qubit gates on {self.qubits} qubits"
        )
        if self.shot_seconds:
            text += f", and lasts {1e6 * self.shot_seconds:,.1f} microseconds"
        if self.device_seconds:
            text += f". That is about {math.ceil(self.device_seconds):,} s of device time"
        return f"{text}."
