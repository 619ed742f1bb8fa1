"""Boxes on named wires, drawn as text, and what a gate shows in Jupyter. None needs Matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, NamedTuple

from qiskit.circuit import ControlledGate, Gate, Instruction, QuantumCircuit, QuantumRegister

from ..base.printing import as_html, html_diagram, html_text
from ..groups.group import digit_bits
from .digit_gates import SumGate
from .steps import digit_names
from .synthesis.dense_blocks import LabelControlledGate
from .synthesis.tally import Tallies, Tally
from .weyl_gate import (
    ANCILLAS,
    GateRegister,
    WeylGate,
    description_of,
    is_slow_to_open,
    prime_of,
    shown_parts,
)

if TYPE_CHECKING:
    from qiskit.visualization.circuit.text import TextDrawing

#: So many boxes and wires fit a notebook's cell.
SMALL_BOXES = 16
SMALL_WIRES = 10
# Counting so many parts takes about a third of a second.
_MOST_PARTS_COUNTED = 30_000
# A part that is repeated on each digit of a wire is one box, so more are looked at than are shown.
_MOST_PARTS_SKETCHED = 256


class Box(NamedTuple):
    """Dots stand on its first ``controls`` wires."""

    text: str
    wires: list[int]
    controls: int = 0
    is_open_control: bool = False
    #: Whether outcomes choose it, so that it stands to the right of all before it.
    waits: bool = False


def name_of(gate: Instruction) -> str:
    return str(gate.label or {"h": "H", "x": "X", "z": "Z"}.get(gate.name, gate.name))


def gate_box(gate: Instruction, wires: list[int]) -> Box:
    if isinstance(gate, LabelControlledGate):
        return Box(gate.symbol, wires, gate.num_controls, gate.is_open_control)
    if isinstance(gate, SumGate) and len(wires) == 2:
        signed = {gate.p - 1: "−", 1: "+"}.get(gate.factor, f"+{gate.factor}×")
        return Box(signed, wires, 1)
    return Box(name_of(gate), wires)


def text_drawing(names: Sequence[str], boxes: Iterable[Box]) -> TextDrawing:
    from .text_drawing import EscapedDrawing

    circuit = QuantumCircuit(*(QuantumRegister(1, name) for name in names))
    for box in boxes:
        if box.waits:
            circuit.barrier()
        gate = Gate("box", len(box.wires) - box.controls, [], label=box.text.replace("\n", " "))
        if box.controls:
            gate = ControlledGate(
                "box",
                len(box.wires),
                [],
                num_ctrl_qubits=box.controls,
                ctrl_state=0 if box.is_open_control else None,
                base_gate=gate,
            )
        circuit.append(gate, box.wires)
    return EscapedDrawing(circuit.draw("text", plot_barriers=False, fold=-1))


def small_diagram(names: Sequence[str], boxes: Sequence[Box], is_whole: bool) -> str:
    """Return the HTML of some boxes, and unless they are all, of one that stands for the rest."""
    rest = [] if is_whole else [Box("...", list(range(len(names))))]
    return html_diagram(text_drawing(names, [*boxes, *rest]).single_string())


def _wires(registers: Sequence[GateRegister], bits: int) -> tuple[list[str], list[int]]:
    """Return the names of the wires, and each qubit's. A wire is a digit if there is room."""
    by_digit = sum(register.qubits for register in registers) <= SMALL_WIRES * bits
    names = list[str]()
    wire_of = list[int]()
    for name, qubits, _ in registers:
        size = bits if by_digit and qubits % bits == 0 else qubits
        wire_of += (len(names) + qubit // size for qubit in range(qubits))
        names += digit_names(name, qubits // size)
    return names, wire_of


def _bits_of_a_digit(gate: WeylGate) -> int:
    return digit_bits(prime_of(gate) or 2)


def gate_diagram(gate: WeylGate) -> str:
    registers = [r for r in description_of(gate).registers if r.name != ANCILLAS]
    names, wire_of = _wires(registers, _bits_of_a_digit(gate))
    parts = shown_parts(gate)

    def boxes() -> Iterator[Box]:
        for part, qubits in islice(parts, _MOST_PARTS_SKETCHED):
            wires = dict.fromkeys(wire_of[qubit] for qubit in qubits if qubit < len(wire_of))
            if wires:
                # The hidden ancillas may be all that orders it after the box before.
                yield gate_box(part, list(wires))._replace(waits=max(qubits) >= len(wire_of))

    distinct = [box for box, _ in islice(groupby(boxes()), SMALL_BOXES + 1)]
    is_whole = len(distinct) <= SMALL_BOXES and next(parts, None) is None
    return small_diagram(names, distinct[:SMALL_BOXES], is_whole)


class _TooLongToCount(Exception):
    pass


class _QuickTallies(Tallies):
    _parts_left = _MOST_PARTS_COUNTED

    def of(self, operation: Instruction, inverted: bool = False) -> Tally:
        self._parts_left -= 1
        if self._parts_left < 0 or is_slow_to_open(operation):
            raise _TooLongToCount
        return super().of(operation, inverted)


def _size(gate: WeylGate) -> str:
    qubits = "1 qubit" if gate.num_qubits == 1 else f"{gate.num_qubits:,} qubits"
    try:
        return f"{qubits} and {_QuickTallies().of(gate).cx:,} CX."
    except _TooLongToCount:
        return f"{qubits}. Its CX take a while to count, which cost(gate) does."


def gate_html(gate: WeylGate) -> str:
    title, formulas, registers = description_of(gate)
    cells = [[name, f"{qubits:,}", holds] for name, qubits, holds in registers]
    kets = "\n".join(formulas).replace(">", "⟩")
    parts = [
        f"<b>{html_text(title)}</b>",
        f"<pre>{html_text(kets)}</pre>" if kets else "",
        as_html([["Register", "Qubits", "Holds"], *cells], "left"),
        f"<p>{_size(gate)}</p>",
        gate_diagram(gate),
    ]
    return f"<div>{''.join(parts)}</div>"
