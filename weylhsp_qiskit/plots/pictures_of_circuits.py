"""Circuits as the paper draws them: a wire for each register or qudit, and a box for each step."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from qiskit.circuit import CircuitInstruction, Gate, IfElseOp, Instruction, QuantumCircuit, Qubit

from .. import gates
from ..base import checks
from ..base.errors import InputError
from ..base.printing import counted
from ..gates.display import Box, gate_box
from ..gates.steps import digit_names, digits_of, steps_of
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..gates.synthesis.dense_blocks import DigitGate, LabelControlledGate
from ..gates.synthesis.phase import BitPhaseGate
from ..gates.weyl_gate import ANCILLAS, WeylGate, is_oracle, prime_of
from ..groups.group import digit_bits
from ..qudits import QuditCircuit
from ..qudits.cost import as_circuit, require_operation
from ..qudits.diagram import MAX_BOXES, MAX_WIRES, chosen_boxes, layout
from .axes import axes_or_new, plot_text

_CHARACTER = 0.17
_MARGIN = 0.35
_GAP = 0.3
_COLORS = {"U_f": "#fde0b2", "measure": "#e4e4e4", "reset": "#e4e4e4"}
_TYPESET = {"U_f": "$U_f$", "QFT_G": "QFT$_G$", "U_α": "$U_α$", "U_CG": "$U_{CG}$", "Σ|g>": "Σ|g⟩"}
_ON_COLUMNS = (gates.WeylQFTGate, gates.UAlphaGate, gates.ClebschGordanGate)
# These stay shut, since their parts act on single qubits.
_ON_DIGITS = (
    *(kind for name in gates.__all__ if (kind := getattr(gates, name)) not in _ON_COLUMNS),
    *(LabelControlledGate, DigitGate, BitPhaseGate, UniformGate),
)


def _opened(
    operation: Instruction, qubits: Sequence[Qubit], depth: int
) -> Iterator[tuple[Instruction, Sequence[Qubit]]]:
    is_shut = isinstance(getattr(operation, "forward", operation), _ON_DIGITS)
    if depth and isinstance(operation, WeylGate) and not (is_shut or is_oracle(operation)):
        for part, wires in steps_of(operation.definition):
            yield from _opened(part, [qubits[i] for i in wires], depth - 1)
    elif operation.name != "barrier":
        yield operation, qubits


def _boxes(circuit: QuantumCircuit, wire_of: Mapping[Qubit, int], depth: int) -> list[Box]:
    """A step that is repeated on each qubit of a wire is one box, and so are the gates of one kind
    that a register chooses between."""

    def wires_of(qubits: Iterable[Qubit]) -> list[int]:
        return [*dict.fromkeys(wire_of[qubit] for qubit in qubits if qubit in wire_of)]

    boxes = list[Box]()
    covered = set[Qubit]()
    for register, steps in groupby(circuit.data, _chooser):
        if register:
            bodies = (pair for s in steps for pair in steps_of(s.operation.blocks[0], s.qubits))
            boxes += chosen_boxes([(gate, wires_of(qubits)) for gate, qubits in bodies], register)
            continue
        for gate, qubits in (part for s in steps for part in _opened(s.operation, s.qubits, depth)):
            # The hidden ancillas may be all that orders it after the box before.
            is_on_ancillas = depth > 0 and any(qubit not in wire_of for qubit in qubits)
            box = gate_box(gate, wires_of(qubits))._replace(waits=is_on_ancillas)
            if box.wires and (boxes[-1:] != [box] or not covered.isdisjoint(qubits)):
                boxes.append(box)
                covered.clear()
                checks.at_most("a diagram", len(boxes), MAX_BOXES, "boxes")
            covered.update(qubit for qubit in qubits if qubit in wire_of)
    return boxes


def _chooser(step: CircuitInstruction) -> str:
    condition = step.operation.condition if isinstance(step.operation, IfElseOp) else None
    return getattr(condition[0], "name", "a bit") if isinstance(condition, tuple) else ""


def _typeset(text: str) -> str:
    """The first line names the gate, and only words there that are the package's are typeset."""
    if "$" in text:
        return plot_text(text)
    name, newline, rest = text.partition("\n")
    words = re.split(r"([ ,(†])", name)
    return "".join(_TYPESET.get(word, word) for word in words) + newline + rest


def _draw_box(ax: Axes, box: Box, left: float, width: float) -> None:
    text = _typeset(box.text)
    middle = left + width / 2
    color = _COLORS.get(box.text.partition("\n")[0], "#d6e8f7")
    ax.plot([middle] * 2, [min(box.wires), max(box.wires)], color="black", linewidth=1.5, zorder=2)
    dots = box.wires[: box.controls]
    wires = sorted(box.wires[box.controls :])
    fill = "white" if box.is_open_control else "black"
    ax.scatter([middle] * len(dots), dots, facecolor=fill, edgecolor="black", zorder=3)
    runs = np.split(wires, np.flatnonzero(np.diff(wires) > 1) + 1)
    for run in runs:
        corner = (left, run[0] - 0.42)
        height = len(run) - 0.16
        ax.add_patch(Rectangle(corner, width, height, facecolor=color, edgecolor="black", zorder=3))
        lines = text.count("\n") + 1
        if len(run) >= min(lines, max(map(len, runs))):
            size = 9 if len(run) >= lines else 13 / lines
            ax.text(middle, run.mean(), text, ha="center", va="center", fontsize=size, zorder=4)


def _on_wires(
    circuit: QuantumCircuit, wires: Mapping[str, Sequence[Qubit]], depth: int
) -> tuple[list[str], list[Box]]:
    checks.at_most("a diagram", len(wires), MAX_WIRES, "wires")
    wire_of = {qubit: i for i, qubits in enumerate(wires.values()) for qubit in qubits}
    return list(wires), _boxes(circuit, wire_of, depth)


def _draw(wires: list[str], boxes: list[Box], ax: Axes | None) -> Axes:
    ends = np.full(len(wires), _GAP)
    placed = []
    for box in boxes:
        box = box._replace(text=box.text.replace(" stand-in", "\nstand-in"))
        ends[:] = ends.max() if box.waits else ends
        spanned = slice(min(box.wires), max(box.wires) + 1)
        width = _MARGIN + _CHARACTER * max(map(len, box.text.splitlines()))
        placed.append((box, ends[spanned].max(), width))
        ends[spanned] = ends[spanned].max() + width + _GAP
    ax = axes_or_new(ax, (1.6 + 0.5 * ends.max(), 0.2 + 0.4 * len(wires)))
    ax.hlines(range(len(wires)), 0, ends.max(), color="black", linewidth=0.8, zorder=1)
    for place in placed:
        _draw_box(ax, *place)
    ax.set_yticks(range(len(wires)), map(plot_text, wires), fontsize=9)
    ax.set(xticks=[], xlim=(0, ends.max()), ylim=(len(wires) - 0.5, -0.5), frame_on=False)
    ax.tick_params(length=0)
    return ax


def round_diagram(circuit: QuantumCircuit | QuditCircuit, ax: Axes | None = None) -> Axes:
    """Draw a round, an abelian stage or any circuit on digits, with a wire for each register.

    Boxes that a line joins are one gate. A chosen gate is shown once, with what chooses it.
    Ancillas are left out. From :func:`~weylhsp_qiskit.qudit_round`, each copy has wires of its own.

    Args:
        circuit: A QuditCircuit, or a round or an abelian stage that is not yet transpiled.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If ``circuit`` is not such a circuit.
        LimitError: If the diagram would have more than 400 boxes.
    """
    if isinstance(circuit, QuditCircuit):
        return _draw(*layout(circuit.tape, by_digit=False), ax)
    checks.instance("circuit", circuit, QuantumCircuit)
    if not any(is_oracle(step.operation) for step in circuit.data):
        raise InputError("circuit must be a round or an abelian stage that is not yet transpiled")
    registers = [register for register in circuit.qregs if register.name != ANCILLAS]
    wires = {f"{r.name} ({counted(len(r), 'qubit')})": r for r in registers}
    return _draw(*_on_wires(circuit, wires, 0), ax)


def _prime_of(circuit: QuantumCircuit) -> int:
    for step in circuit.data:
        if p := prime_of(step.operation):
            return p
    raise InputError("p must be given, since item has no gate of this package that tells it")


def _digit_wires(circuit: QuantumCircuit, bits: int) -> dict[str, Sequence[Qubit]]:
    registers = {register.name: register[:] for register in circuit.qregs} or {"q": circuit.qubits}
    registers.pop(ANCILLAS, None)
    wires: dict[str, Sequence[Qubit]] = {}
    for name, qubits in registers.items():
        digits = digits_of(qubits, bits)
        wires |= zip(digit_names(name, len(digits)), digits, strict=True)
    return wires


def _as_in_the_figure(wires: dict[str, Sequence[Qubit]]) -> dict[str, Sequence[Qubit]]:
    """The paper draws the QFT with z first, and then each qudit's x and y, from the last one."""
    *names, z = wires
    half = len(names) // 2
    pairs = zip(names[:half][::-1], names[half:][::-1], strict=True)
    return {name: wires[name] for name in [z, *chain(*pairs)]}


def qudit_diagram(
    item: Gate | QuantumCircuit | QuditCircuit,
    ax: Axes | None = None,
    *,
    p: int | None = None,
    depth: int | None = None,
) -> Axes:
    """Draw a gate or a circuit, with one wire for each qudit.

    Boxes that a line joins are one gate. A filled dot is a control that acts by its value, or
    unless it is 0. An open dot acts if it is 0. "+" is SUM. Ancillas are left out.

    Args:
        item: The gate or the circuit.
        ax: The axes to draw on, by default new ones.
        p: The prime. It is needed only if no gate of this package tells it.
        depth: How many levels of boxes to open, by default 1 for a gate and 0 for a circuit.
            Oracles and gates on single digits stay shut.

    Returns:
        The axes.

    Raises:
        InputError: If ``item`` is not a gate or a circuit, or p is needed and not given.
        LimitError: If the diagram would have more than 400 boxes or 100 wires.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> qft = gates.WeylQFTGate(WeylHeisenbergGroup(5, 2), construction="paper")
        >>> [label.get_text() for label in qudit_diagram(qft).get_yticklabels()]
        ['z', 'x[1]', 'y[1]', 'x[0]', 'y[0]']
    """
    if isinstance(item, QuditCircuit) and not depth:
        return _draw(*layout(item.tape, by_digit=True), ax)
    require_operation(item)
    circuit = as_circuit(item)
    is_gate = not isinstance(item, QuantumCircuit | QuditCircuit)
    bits = digit_bits(_prime_of(circuit) if p is None else checks.prime(p))
    depth = int(is_gate) if depth is None else checks.integer("depth", depth, low=0)
    wires = _digit_wires(circuit, bits)
    if isinstance(getattr(item, "forward", item), gates.WeylQFTGate):
        wires = _as_in_the_figure(wires)
    return _draw(*_on_wires(circuit, wires, depth), ax)
