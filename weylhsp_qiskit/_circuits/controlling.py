"""Controlling any gate, in a way that gives the same gates each time."""

from __future__ import annotations

from qiskit.circuit import Barrier, Delay, Instruction
from qiskit.circuit.library import XGate

from .._base import checks
from .._synthesis.gate import expand
from .._synthesis.modifiers import concrete, is_standard, with_controls
from .._synthesis.steps import Steps, Wires, around, each

# Qiskit's synthesis grows with the square of the controls, and takes seconds from here.
_MOST_CONTROLS = 100


def _closed(gate: Instruction, wires: Wires, controls: Wires) -> Steps:
    if isinstance(gate, Barrier | Delay):
        return
    if is_standard(gate) or not controls:
        yield from with_controls(gate, wires, controls)
    else:
        for part, inner in expand(gate):
            yield from _closed(concrete(part), [wires[i] for i in inner], controls)


def controlled(gate: Instruction, wires: Wires, values: dict[int, bool]) -> Steps:
    """Apply a gate where each of some wires has its value."""
    checks.at_most("a gate", len(values), _MOST_CONTROLS, "controls")
    zeros = [wire for wire, value in values.items() if not value]
    return around(each(XGate(), zeros), _closed(gate, wires, list(values)))
