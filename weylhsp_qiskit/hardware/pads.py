"""What a job's pads do to the outcomes, as derived from the circuit.

A pad is a power of Z on each digit of a query. Clifford gates turn it into another Weyl operator,
whose X part shifts each measured digit. A digit takes no pad if that operator would meet a gate
that is not Clifford, or shift a digit that chooses or controls later gates.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..gates.digit_gates import PadGate
from ..gates.steps import Move, on_digits
from ..gates.weyl_gate import moves_of
from ..groups import field
from ..groups.field import Array
from ..methods.outcomes.experiment import PAIRED, Experiment
from ..methods.outcomes.own_round import OwnRound
from ..qudits.tape import QUERY, Apply, Choice, Outcomes, Tape, TapeStep, every_value
from ..simulate.branching import endings
from ..simulate.engines import sample_tape
from ..simulate.phase_space import Paths

# After Clifford gates a digit is fixed or uniform. A uniform one repeats itself so often with a
# chance below 10^-9.
_SHOTS_OF_A_CONTROL = 32


@lru_cache(maxsize=4)
def _tape_of(experiment: Experiment) -> Tape:
    return experiment.circuit().tape


class _Shifts(Paths):
    """Each shot's difference from the same shot without pads. ``values`` has what it measured."""

    def __init__(self, tape: Tape, pads: Array, values: Array) -> None:
        self._p = tape.p
        self._pads = pads
        self._values = values
        self._queries_met = 0
        self.shots = np.arange(values.shape[1])
        self.position = np.zeros_like(values)
        self.momentum = np.zeros_like(values)
        self.is_read = np.zeros(tape.num_digits, dtype=bool)
        if not tape.queries:
            self.momentum[:] = field.negate(pads.reshape(len(pads), tape.num_digits).T, tape.p)

    def read(self, digits: Array) -> Array:
        return self._values[digits][:, self.shots].T

    def run(self, gates: Sequence[Apply], rest: Sequence[TapeStep]) -> None:
        for gate, uses in gates:
            if gate is QUERY:
                pads = self._pads[self.shots, self._queries_met].T
                self.momentum[uses[0]] = field.subtract(self.momentum[uses[0]], pads, self._p)
                self._queries_met += 1
            for move in on_digits(moves_of(gate) or [], uses):
                if move.kind not in ("shift", "clock"):
                    self._move(move, move.factor_given(self._label))


def pad_offsets(experiment: Experiment, pads: Array, outcomes: Outcomes) -> Outcomes:
    """Return what each shot's ``pads`` add to its registers. Of ``outcomes``, only those are read
    that choose gates. A control's pads on z set its labels, and are left in."""
    tape = _tape_of(experiment)
    pads = pads.reshape(len(pads), experiment.copies, len(experiment.pad_mask))
    if tape.queries:
        pads = np.concatenate([pads[:, :, :-1], 0 * pads[:, :, -1:]], axis=2)
    values = experiment.by_digit(tape, outcomes, len(pads)) % tape.p
    shifts = np.zeros_like(values)
    for ending in endings(_Shifts(tape, pads, values), tape.steps):
        shifts[:, ending.shots] = ending.position
    offsets = experiment.in_registers(tape.by_name(shifts[tape.measured].T))
    return {name: digits for name, digits in offsets.items() if name != PAIRED}


class _Harm:
    """Marks, from the end backwards, where an X or a Z would do more than shift outcomes."""

    def __init__(self, tape: Tape) -> None:
        self.of_x, self.of_z = np.zeros((2, tape.num_digits), dtype=bool)
        # Whether a digit is measured with the value that it has here.
        self.is_final = np.isin(np.arange(tape.num_digits), tape.measured)

    def _before_move(self, move: Move) -> None:
        at, others = move.digits, move.others
        if move.kind == "fourier":
            was_x, was_z = self.of_x[at], self.of_z[at]
            may_be_skipped = bool(move.labels)
            self.of_x[at] = was_z | (was_x & may_be_skipped)
            self.of_z[at] = was_x | (was_z & may_be_skipped)
        elif move.kind == "add":
            self.of_x[others] |= self.of_x[at]
            self.of_z[at] |= self.of_z[others]
        elif move.kind == "phase":
            self.of_x[others] |= self.of_z[at]
            self.of_x[at] |= self.of_z[others]
        elif move.kind == "sqrt_z":
            self.of_x[at] |= self.of_z[at]
        labels = list(move.labels)
        self.of_x[labels] = True
        if not self.is_final[labels].all():
            self._shut(np.concatenate([at, others]))
        self.is_final[move.changed] = False

    def _shut(self, digits: Array) -> None:
        self.of_x[digits] = self.of_z[digits] = True
        self.is_final[digits] = False

    def before(self, gates: Sequence[Apply]) -> Self:
        for gate, uses in reversed(gates):
            moves = moves_of(gate)
            if moves is None:
                self._shut(uses.ravel())
            for move in reversed([*on_digits(moves or [], uses)]):
                self._before_move(move)
        return self

    def before_choice(self, tape: Tape, choice: Choice) -> None:
        chosen = map(choice.select, every_value(tape, len(choice.digits), choice.names))
        distinct = {id(gates): gates for gates in chosen}
        ways = [copy.deepcopy(self).before(gates) for gates in distinct.values()]
        self.of_x = np.any([way.of_x for way in ways], axis=0)
        self.of_z = np.any([way.of_z for way in ways], axis=0)
        self.is_final = np.all([way.is_final for way in ways], axis=0)
        self.of_x[choice.digits] = True


def paddable(experiment: Experiment) -> NDArray[np.bool_]:
    """Mark each digit of each copy that takes a pad in a round."""
    if not isinstance(experiment, OwnRound):
        return np.tile(experiment.pad_mask, (experiment.copies, 1))
    tape = _tape_of(experiment)
    harm = _Harm(tape)
    masks = []
    for step in reversed(tape.steps):
        if isinstance(step, Choice):
            harm.before_choice(tape, step)
        elif isinstance(step, Apply) and step.gate is QUERY:
            masks.append(~harm.of_z[step.uses[0]])
            harm.of_x[step.uses[0]] = True
        elif isinstance(step, Apply):
            harm.before([step])
    return np.array(masks[::-1])


def _as_control(tape: Tape, pads: Array) -> Tape:
    """The oracle and its inverse cancel, and leave the pads."""
    numbers = count()
    steps = [
        Apply(PadGate(tape.p, pads[next(numbers)]), step.uses)
        if isinstance(step, Apply) and step.gate is QUERY
        else step
        for step in tape.steps
    ]
    return Tape(tape.p, tape.registers, steps)


def simulated_controls(
    experiment: OwnRound, pads: tuple[tuple[int, ...], ...], controls: tuple[int, ...]
) -> tuple[Outcomes, dict[str, NDArray[np.bool_]]]:
    """Return what a job's controls measure without noise, and which of those digits are fixed."""
    known = experiment.code.controls
    if (pads, controls) in known:
        return known[pads, controls]
    bits = experiment.group.qubits_per_digit
    shapes = {name: (len(pads), width // bits) for name, width in experiment.registers.items()}
    expected = {name: np.zeros(shape, dtype=np.int64) for name, shape in shapes.items()}
    fixed = {name: np.zeros(shape, dtype=bool) for name, shape in shapes.items()}
    for index in controls:
        tape = _as_control(_tape_of(experiment), np.reshape(pads[index], (experiment.copies, -1)))
        measured = sample_tape(tape, _SHOTS_OF_A_CONTROL, "auto", np.random.default_rng(0))
        for name, shots in experiment.in_registers(measured).items():
            expected[name][index] = shots[0]
            fixed[name][index] = (shots == shots[0]).all(axis=0)
    known[pads, controls] = expected, fixed
    return expected, fixed
