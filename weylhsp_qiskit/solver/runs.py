"""What the circuits that a solve ran add up to: which gates acted, and what was held at once."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..gates.steps import NO_DIGITS
from ..gates.weyl_gate import key_of
from ..methods.outcomes.own_round import with_cheap_superpositions
from ..methods.quantum import CircuitRun
from ..qudits.tape import Apply, Choice, Readout, Tape
from ..simulate.branching import grouped


def _branches(run: CircuitRun) -> Iterator[tuple[list[Apply | Readout], int]]:
    """Yield the steps of each way through the choices, with the shots that took it."""
    tape = run.tape
    shots = max(map(len, run.outcomes.values()), default=1)
    values = np.zeros((shots, tape.num_digits), dtype=np.int64)
    for name, digits in tape.readout.items():
        values[:, digits] = run.outcomes[name]
    choices = [step for step in tape.steps if isinstance(step, Choice)]
    choosing = np.concatenate([NO_DIGITS, *(choice.digits for choice in choices)])
    for members in grouped(values[:, choosing])[1]:
        steps = list[Apply | Readout]()
        for step in tape.steps:
            if isinstance(step, Choice):
                steps += step.select(tuple(values[members[0], step.digits].tolist()))
            elif isinstance(step, Apply | Readout):
                steps.append(step)
        yield steps, len(members)


def _key(step: Apply | Readout) -> Hashable:
    if isinstance(step, Readout):
        return step.digits.tobytes()
    return key_of(step.gate) or id(step.gate), step.uses.tobytes()


def as_they_ran(runs: Sequence[CircuitRun]) -> list[tuple[Tape, int]]:
    """Return each distinct circuit with its choices made, and how often it ran."""
    distinct: dict[Hashable, tuple[Tape, int]] = {}
    for run in runs:
        for steps, shots in _branches(run):
            key = bool(run.inputs), *map(_key, steps)
            if key not in distinct:
                tape = Tape(run.tape.p, run.tape.registers, [*steps])
                distinct[key] = tape if run.inputs else with_cheap_superpositions(tape), 0
            tape, before = distinct[key]
            distinct[key] = tape, before + shots
    return list(distinct.values())


class Held(NamedTuple):
    copies: int
    qubits: int
    qubits_with_reset: int


def most_held(runs: Sequence[CircuitRun], digit_bits: int, output_qubits: int) -> Held:
    """Return the peaks, without ancillas. What no later circuit uses is dropped at once."""
    is_used = {number for run in runs for number in run.inputs}
    waiting: dict[int, Held] = {}
    peak = np.zeros(len(Held._fields), dtype=np.int64)
    for number, run in enumerate(runs):
        inputs = [waiting.pop(earlier) for earlier in run.inputs]
        queries = len(run.tape.queries)
        digits = run.tape.num_digits * digit_bits
        given = sum(held.qubits_with_reset for held in inputs)
        running = Held(
            queries + sum(held.copies for held in inputs),
            digits - given + queries * output_qubits + sum(held.qubits for held in inputs),
            digits + bool(queries) * output_qubits,
        )
        peak = np.maximum(peak, np.sum([running, *waiting.values()], axis=0))
        if number in is_used:
            kept = len(run.tape.unmeasured) * digit_bits
            # Combined copies that wait again count as one.
            waiting[number] = Held(max(1, queries), running.qubits, kept)
    return Held(*peak.tolist())
