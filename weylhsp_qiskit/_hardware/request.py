"""What a rehearsal says to ask a provider for."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """A job to ask a provider for. The result of a rehearsal has one for each of its jobs.

    Attributes:
        circuits: How many circuits the job has.
        shots: The shots of each. They are twice what the rehearsal took, or more if the answer or
            the two-copy measurement is expected to need them.
        dynamic: Whether the circuits have feed-forward.
        qubits: The qubits that they use.
        two_qubit_gates: The most that a circuit has, in all its branches.
        shot_seconds: The mean length of a shot, or None if the noise has no clock.
        device_seconds: For IBM's devices, an estimate of the time that the job is charged for.
    """

    circuits: int
    shots: int
    dynamic: bool
    qubits: int
    two_qubit_gates: int
    shot_seconds: float | None
    device_seconds: float | None

    def __str__(self) -> str:
        text = (
            f"Ask for {self.circuits} {'dynamic' if self.dynamic else 'static'} circuits of "
            f"{self.shots:,} shots each. A shot has up to {self.two_qubit_gates:,} two-qubit gates "
            f"on {self.qubits} qubits"
        )
        if self.shot_seconds:
            text += f", and lasts {1e6 * self.shot_seconds:,.1f} microseconds"
        if self.device_seconds:
            text += f". That is about {math.ceil(self.device_seconds):,} s of device time"
        return f"{text}."
