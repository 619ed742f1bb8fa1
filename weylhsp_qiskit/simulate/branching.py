"""What the engines share: following a tape through its choices, and cutting it into stages."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from qiskit.circuit import Instruction

from ..base.errors import InputError
from ..gates import ShiftGate, SumGate
from ..gates.stand_ins import ControlledPairGate, MixingGate, PairGate
from ..gates.steps import NO_DIGITS, Move
from ..gates.synthesis.root import RootGate
from ..gates.weyl_gate import Construction, moves_of, prime_of
from ..groups.field import Array
from ..qudits.tape import Apply, Choice, TapeStep, acted_on, single_uses

_READ_LABELS = ControlledPairGate, RootGate, MixingGate


class Simulation:
    """The state of a circuit's digits, part of the way through it."""

    def rewritten(self, steps: Sequence[TapeStep]) -> Sequence[TapeStep]:
        return steps

    def run(self, gates: Sequence[Apply], rest: Sequence[TapeStep]) -> None:
        raise NotImplementedError

    def branches(self, choice: Choice) -> Iterator[tuple[Sequence[Apply], Self]]:
        """Yield each list of gates that is chosen, and the part of the state that chooses it."""
        raise NotImplementedError


S = TypeVar("S", bound=Simulation)


def endings(start: S, steps: Sequence[TapeStep]) -> Iterator[S]:
    """Run the steps, and yield the state in which each way through their choices ends."""
    waiting = [(start, start.rewritten(steps))]
    while waiting:
        state, steps = waiting.pop()
        end = next((i for i, step in enumerate(steps) if isinstance(step, Choice)), len(steps))
        state.run([step for step in steps[:end] if isinstance(step, Apply)], steps[end:])
        if end < len(steps) and isinstance(choice := steps[end], Choice):
            waiting += [
                (part, [*gates, *steps[end + 1 :]]) for gates, part in state.branches(choice)
            ]
        else:
            yield state


def grouped(keys: Array) -> tuple[Array, list[Array]]:
    """Return the distinct rows, and the numbers of the rows that equal each."""
    if not len(keys):
        return keys, []
    if len(keys) == 1 or not keys.shape[1]:
        return keys[:1], [np.arange(len(keys))]
    distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return distinct, np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])


class Sampling(Simulation):
    """A simulation of some shots of a batch."""

    #: Their numbers in the batch.
    shots: Array

    def read(self, digits: Array) -> Array:
        """Measure digits that nothing changes any more. Return shots × digits."""
        raise NotImplementedError

    def where(self, members: Array) -> Self:
        part = copy.copy(self)
        part.shots = self.shots[members]
        return part

    def keep(self, digits: Array) -> Any:
        """Return the state of some digits in the one shot, for a later circuit to start from."""
        raise NotImplementedError

    def branches(self, choice: Choice) -> Iterator[tuple[Sequence[Apply], Self]]:
        alike: dict[int, tuple[Sequence[Apply], list[Array]]] = {}
        for values, members in zip(*grouped(self.read(choice.digits)), strict=True):
            gates = choice.select(tuple(values.tolist()))
            alike.setdefault(id(gates), (gates, []))[1].append(members)
        for gates, groups in alike.values():
            yield gates, self if len(alike) == 1 else self.where(np.concatenate(groups))


class Factor(NamedTuple):
    """Digits that are not entangled with any others, and an engine's own record of their state."""

    digits: list[int]
    state: Any


@dataclass(eq=False)
class Stage:
    """Gates that wait to be run on the product of some factors and of ``fresh`` digits in |0>."""

    factors: list[Factor]
    fresh: list[int] = field(default_factory=list)
    gates: list[tuple[Instruction, list[int]]] = field(default_factory=list)

    @property
    def digits(self) -> list[int]:
        return [digit for factor in self.factors for digit in factor.digits] + self.fresh


def _given_labels(gate: Instruction, digits: Array, values: tuple[int, ...]) -> list[Apply]:
    """Return dense gates that do to the other digits what a gate does, if its labels are known."""
    if isinstance(gate, ControlledPairGate):
        return (
            [Apply(PairGate(gate.group, Construction("dense")), digits[None])]
            if all(values)
            else []
        )
    ((kind, _, factor_of, *_),) = cast(list[Move], moves_of(gate))
    p = cast(int, prime_of(gate))
    factor = int(factor_of(*np.array(values)[:, None])[0])
    dense, uses = (
        (ShiftGate, digits[None]) if kind == "shift" else (SumGate, digits.reshape(2, -1).T)
    )
    return [Apply(dense(p, factor, construction="dense"), uses)] if factor else []


def _as_choice(step: Apply, rest: Sequence[TapeStep]) -> Choice:
    digits = step.uses[0]
    places = list(cast(list[Move], moves_of(step.gate))[0].labels)
    labels = digits[places]
    others = np.delete(digits, places)
    if any(np.isin(acted_on(later), labels).any() for later in rest):
        raise InputError(f"cannot simulate '{step.gate.name}': a later gate acts on its labels")
    # Shots that choose the very same list run together.
    lists: dict[tuple[str, ...], list[Apply]] = {}

    def select(values: tuple[int, ...]) -> list[Apply]:
        gates = _given_labels(step.gate, others, values)
        return lists.setdefault(tuple(gate.name for gate, _ in gates), gates)

    return Choice((), labels, others, select)


def _hastened(uses: list[tuple[Instruction, list[int]]]) -> list[tuple[Instruction, list[int]]]:
    """Move each gate on one digit up to that digit's previous gate.

    The digit is then often done with before its stage joins another.
    """
    latest = dict[int, int]()
    places = []
    for now, (_, digits) in enumerate(uses):
        places.append(latest.get(digits[0], now) if len(digits) == 1 else now)
        latest |= dict.fromkeys(digits, places[-1])
    return [uses[index] for index in np.argsort(places, kind="stable")]


class Staged(Simulation):
    """Keeps digits apart until a gate joins them, and first measures those that are done with.

    So each copy is simulated by itself, and only its column meets the other's.
    """

    factors: list[Factor]
    #: The digits whose state must outlast the circuit.
    kept: Array = NO_DIGITS

    def simulate(self, stage: Stage, kept: list[int]) -> Any:
        """Run a stage, measure all but the ``kept`` digits, and return their state."""
        raise NotImplementedError

    def require_room(self, digits: int) -> None:
        raise NotImplementedError

    def must_come_first(self, gate: Instruction) -> bool:
        return False

    def rewritten(self, steps: Sequence[TapeStep]) -> Sequence[TapeStep]:
        """A static round's last gates only read their labels, which may so be measured first."""
        return [
            _as_choice(step, steps[index + 1 :])
            if isinstance(step, Apply) and isinstance(step.gate, _READ_LABELS)
            else step
            for index, step in enumerate(steps)
        ]

    def run(self, gates: Sequence[Apply], rest: Sequence[TapeStep]) -> None:
        uses = _hastened(list(single_uses(gates)))
        last_use = {digit: now for now, (_, digits) in enumerate(uses) for digit in digits}
        last_use |= dict.fromkeys(
            np.concatenate([self.kept, *map(acted_on, rest)]).tolist(), len(uses)
        )
        stages = dict.fromkeys(Stage([factor]) for factor in self.factors)
        stage_of = {digit: stage for stage in stages for digit in stage.digits}

        def finish(stage: Stage, now: int, is_forced: bool) -> None:
            kept = [digit for digit in stage.digits if last_use.get(digit, -1) >= now]
            if len(kept) < len(stage.digits) or (is_forced and stage.gates):
                factor = Factor(kept, self.simulate(stage, kept))
                stage.factors = [factor]
                stage.fresh = []
                stage.gates = []

        for now, (gate, digits) in enumerate(uses):
            met = list(dict.fromkeys(stage_of[digit] for digit in digits if digit in stage_of))
            fresh = [digit for digit in digits if digit not in stage_of]
            if fresh or len(met) > 1:
                joined = Stage([], fresh)
                for stage in met:
                    finish(stage, now, any(self.must_come_first(g) for g, _ in stage.gates))
                    joined.factors += stage.factors
                    joined.fresh += stage.fresh
                    joined.gates += stage.gates
                    del stages[stage]
                self.require_room(len(joined.digits))
                stages[joined] = None
                stage_of |= dict.fromkeys(joined.digits, joined)
            if self.must_come_first(gate):
                finish(stage_of[digits[0]], now, is_forced=True)
            stage_of[digits[0]].gates.append((gate, digits))
        for stage in stages:
            finish(stage, len(uses), is_forced=True)
        self.factors = [factor for stage in stages for factor in stage.factors]
