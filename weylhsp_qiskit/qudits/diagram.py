"""A tape as wires and boxes, which a picture or Qiskit's text drawer lays out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, product
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Gate, Instruction

from ..base import checks
from ..gates import ControlledPhaseGate, SumGate
from ..gates.display import (
    SMALL_BOXES,
    SMALL_WIRES,
    Box,
    gate_box,
    name_of,
    small_diagram,
    text_drawing,
)
from ..gates.weyl_gate import WeylGate, moves_of
from ..groups.field import Array
from .tape import Apply, Choice, Readout, Tape

if TYPE_CHECKING:
    from qiskit.visualization.circuit.text import TextDrawing

# A diagram with more is too large to read.
MAX_BOXES = 400
MAX_WIRES = 100
# The widest built-in round has 14.
_MOST_SMALL_REGISTERS = 16
# The values of a choice that are tried, to see what it can select. That is all pairs up to p = 7.
_TRIED = 64


def _examples(choice: Choice, p: int) -> list[Apply]:
    """Return the gates that a choice selects, or "?" if none was found among some values."""
    values = islice(product(range(min(p, _TRIED)), repeat=len(choice.digits)), _TRIED)
    if p ** len(choice.digits) > _TRIED:
        drawn = np.random.default_rng(0).integers(p, size=(_TRIED, len(choice.digits)))
        values = iter([*values, *map(tuple, drawn.tolist())])  # type: ignore[assignment]
    longest_first = sorted(map(choice.select, values), key=len, reverse=True)
    found = [step for gates in longest_first for step in gates]
    if not found and p ** len(choice.digits) > _TRIED:
        return [Apply(Gate("?", 0, []), choice.free[None])]
    return [step for step in found if moves_of(step.gate) != []]


def _operands(step: Apply) -> list[Array]:
    """A gate on a few digits has an operand for each. The others take whole registers."""
    gate = getattr(step.gate, "forward", step.gate)
    is_small = isinstance(gate, SumGate | ControlledPhaseGate) or not isinstance(gate, WeylGate)
    return list(step.uses.T) if is_small and gate.num_qubits else [step.uses]


def _wires(tape: Tape, operands: Sequence[Array], by_digit: bool) -> tuple[list[str], Array]:
    """Return the wires' names, and the wire of each digit."""
    names = list[str]()
    wire_of = np.zeros(tape.num_digits, dtype=np.int64)
    for name, digits in tape.registers.items():
        taken = (np.count_nonzero((o >= digits.start) & (o < digits.stop)) for o in operands)
        is_split = by_digit or any(0 < count < len(digits) for count in taken)
        wire_of[digits] = len(names) + np.arange(len(digits)) * is_split
        checks.at_most("a diagram", int(wire_of[digits[-1]]) + 1, MAX_WIRES, "wires")
        names += map(tape.name_of, digits) if is_split else [name]
    return names, wire_of


def _on_wires(uses: Array, wire_of: Array) -> Iterator[list[int]]:
    """A gate that is repeated on each digit of a wire is one box."""
    return map(list, dict.fromkeys(tuple(dict.fromkeys(use)) for use in wire_of[uses].tolist()))


def chosen_boxes(gates: Sequence[tuple[Instruction, list[int]]], chooser: str) -> Iterator[Box]:
    """Gates on the same wires that differ only in their parameters are one box."""
    seen: dict[tuple[str, tuple[int, ...]], set[str]] = {}
    for name, wires in ((name_of(gate), tuple(wires)) for gate, wires in gates if wires):
        seen.setdefault((re.sub(r"\(.*\)|\^\d+|(?<=×)\d+", "", name), wires), set()).add(name)
    for index, ((kind, wires), names) in enumerate(seen.items()):
        yield Box(
            f"{names.pop() if len(names) == 1 else kind}\nby {chooser}", [*wires], waits=not index
        )


def layout(tape: Tape, by_digit: bool, may_split: bool = True) -> tuple[list[str], list[Box]]:
    """Return the names of the wires, and the boxes. A register that a step takes only some of has a
    wire for each digit, if it ``may_split``."""
    checks.at_most("a diagram", len(tape.steps), MAX_BOXES, "boxes")
    examples = {i: _examples(s, tape.p) for i, s in enumerate(tape.steps) if isinstance(s, Choice)}
    gates = [*tape.gates, *(step for steps in examples.values() for step in steps)]
    operands = [*chain(*map(_operands, gates)), *tape.readout.values()]
    names, wire_of = _wires(tape, operands if may_split else [], by_digit)
    boxes = list[Box]()
    for index, step in enumerate(tape.steps):
        if isinstance(step, Apply):
            boxes += (gate_box(step.gate, wires) for wires in _on_wires(step.uses, wire_of))
        elif isinstance(step, Readout):
            boxes.append(Box(f"measure\n{step.name}", next(_on_wires(step.digits[None], wire_of))))
        elif isinstance(step, Choice):
            chosen = [(gate, w) for gate, uses in examples[index] for w in _on_wires(uses, wire_of)]
            boxes += chosen_boxes(chosen, ", ".join(step.names))
        checks.at_most("a diagram", len(boxes), MAX_BOXES, "boxes")
    return names, boxes


def text_diagram(tape: Tape) -> TextDrawing:
    return text_drawing(*layout(tape, by_digit=False))


def first_steps_html(tape: Tape) -> str:
    """Draw as much as fits a notebook's cell, on a wire for each register if need be."""
    start = replace(tape, steps=tape.steps[:SMALL_BOXES])
    if len(tape.registers) > _MOST_SMALL_REGISTERS:
        return "<br>It has too many registers for a small diagram. Try draw()."
    names, boxes = layout(start, by_digit=False, may_split=tape.num_digits <= SMALL_WIRES)
    return small_diagram(names, boxes, is_whole=len(start.steps) == len(tape.steps))
