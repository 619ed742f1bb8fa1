"""A round as the paper draws it: a wire for each register, and a box for each step."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from qiskit.circuit import IfElseOp, Instruction, QuantumCircuit, Qubit

from .._base import checks
from .._base.errors import InputError
from .._synthesis.gate import is_oracle
from ._axes import axes_or_new

_MAX_STEPS = 400
_CHARACTER, _MARGIN, _GAP = 0.17, 0.35, 0.3
_COLORS = {"U_f": "#fde0b2", "measure": "#e4e4e4", "reset": "#e4e4e4"}
_TYPESET = {"U_f": "$U_f$", "QFT_G": "QFT$_G$", "U_α": "$U_α$", "U_CG": "$U_{CG}$", ">": "⟩"}


def _text(operation: Instruction) -> str:
    if isinstance(operation, IfElseOp):
        register, value = operation.condition
        return f"{_text(operation.blocks[0][0].operation)}\nif {register.name}={value}"
    return str(
        operation.label or {"h": "H", "x": "X", "z": "Z"}.get(operation.name, operation.name)
    )


def _boxes(circuit: QuantumCircuit, wire_of: dict[Qubit, int]) -> list[tuple[str, list[int]]]:
    """List the steps. A step that is repeated on each digit or qubit of a register is one box."""
    boxes: list[tuple[str, list[int]]] = []
    for step in circuit.data:
        box = _text(step.operation), sorted({wire_of[q] for q in step.qubits if q in wire_of})
        if step.name != "barrier" and box[1] and boxes[-1:] != [box]:
            boxes.append(box)
    return boxes


def _draw_box(ax: Axes, text: str, wires: list[int], left: float, width: float) -> None:
    color, middle = _COLORS.get(text, "#d6e8f7"), left + width / 2
    for plain, typeset in _TYPESET.items():
        text = text.replace(plain, typeset)
    ax.plot([middle] * 2, [wires[0], wires[-1]], color="black", linewidth=1.5, zorder=2)
    for run in np.split(wires, np.flatnonzero(np.diff(wires) > 1) + 1):
        corner, height = (left, run[0] - 0.42), len(run) - 0.16
        ax.add_patch(Rectangle(corner, width, height, facecolor=color, edgecolor="black", zorder=3))
        ax.text(middle, run.mean(), text, ha="center", va="center", fontsize=9, zorder=4)


def round_diagram(circuit: QuantumCircuit, ax: Axes | None = None) -> Axes:
    """Draw a round or an abelian stage, with one wire for each register.

    Boxes that a line joins are one gate. Ancillas are left out.

    Args:
        circuit: The round or the abelian stage, not yet transpiled.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If ``circuit`` is not such a circuit.
        LimitError: If the diagram would have more than 400 boxes.
    """
    checks.instance("circuit", circuit, QuantumCircuit)
    registers = [register for register in circuit.qregs if register.name != "anc"]
    if not any(is_oracle(step.operation) for step in circuit.data):
        raise InputError("circuit must be a round or an abelian stage that is not yet transpiled")
    wire_of = {qubit: i for i, register in enumerate(registers) for qubit in register}
    boxes = _boxes(circuit, wire_of)
    checks.listable("the diagram", len(boxes), _MAX_STEPS)
    ends, placed = np.full(len(registers), _GAP), []
    for text, wires in boxes:
        spanned = slice(wires[0], wires[-1] + 1)
        width = _MARGIN + _CHARACTER * max(map(len, text.splitlines()))
        placed.append((text, wires, ends[spanned].max(), width))
        ends[spanned] = ends[spanned].max() + width + _GAP
    ax = axes_or_new(ax, (1.6 + 0.5 * ends.max(), 0.2 + 0.4 * len(registers)))
    ax.hlines(range(len(registers)), 0, ends.max(), color="black", linewidth=0.8, zorder=1)
    for box in placed:
        _draw_box(ax, *box)
    names = [f"{r.name} ({len(r)} {'qubits' if len(r) > 1 else 'qubit'})" for r in registers]
    ax.set_yticks(range(len(registers)), names, fontsize=9)
    ax.set(xticks=[], xlim=(0, ends.max()), ylim=(len(registers) - 0.5, -0.5), frame_on=False)
    ax.tick_params(length=0)
    return ax
