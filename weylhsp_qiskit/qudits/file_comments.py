"""What an OpenQASM file says in comments: what it is, its registers, and where its steps begin."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit, Qubit

from ..base import migrations
from ..gates.display import name_of
from ..gates.steps import Comment, with_steps
from ..gates.weyl_gate import (
    ANCILLAS,
    WeylGate,
    description_of,
    is_oracle,
    prime_of,
    shown_parts,
)
from ..groups.group import digit_bits

_WIDTH = 97
# Some readers take only ASCII.
_SPELLED = str.maketrans(
    {"ω": "omega", "α": "alpha", "χ": "chi", "ζ": "zeta", "Σ": "sum", "√": "sqrt", "†": "^dagger"}
    | {"→": "->", "·": "*", "×": "*", "÷": "/", "≠": "!=", "≥": ">=", "²": "^2"}
)
_ROUNDS = {
    "round": "One round of the default method, on stand-ins for the paper's gates",
    "paper-round": "One round of Krovi and Roetteler's algorithm, on the paper's own gates",
    "pairs-round": "One round of the method 'pairs'",
    "arithmetic-round": "One round of the default method, in reversible arithmetic",
    "four-copy-branch": "One branch of the method 'four-copy'",
    "own-round": "One round of a method of your own",
    "abelian-stage": "The abelian stage",
}
# The paper's step that a gate does, by the start of its label. F does step 1 if it is on |0>.
_STEPS = {"Σ|g>": 1, "U_f": 1, "F": 2, "QFT_G": 2, "U_α": 3, "U_CG": 4}
_KINDS_WITH_STEPS = ("round", "paper-round")
# What a built-in round's registers hold, by their names without the copy's number.
_ON_QUBITS = {
    "x": "x of copy {}, and then its row index",
    "y": "y of copy {}, and then its column",
    "z": "z of copy {}, and then its label",
    "output": "the oracle's output for copy {}, which is never measured",
    "both": "1 if neither label is 0",
    "c": "the root of the labels",
    ANCILLAS: "ancillas",
}
_ON_BITS = {
    "k": "the label of copy {}",
    "labels": "the copies' labels, with the first in the lowest bits",
    "row": "the row index of copy {}",
    "col": "the column of copy {}, after the gates on the columns",
    "paired": "1 if neither label is 0",
    "root": "the root of the labels",
}
_OF_THE_PAPER = {
    "col1": "u - v, if U_CG acted, and else the column of copy 1",
    "col2": "w, if U_CG acted, and else the column of copy 2",
    "y1": "y of copy 1, then its column u, and after U_CG u - v",
    "y2": "y of copy 2, then its column v, and after U_CG w",
}
_ROW_OF_THE_PAPER = (
    "If the labels k and l are not 0, and -k/l is a square α², then U_α acts on u, and U_CG on u "
    "and v. Such a shot gives the equation (w, u - v, α - 1)·(x, y, z - x·y/2) = 0 for all of H."
)


def comment_lines(text: str) -> list[str]:
    """A user's label may hold a line break, after which it would be code."""
    plain = re.sub(r"[^ -~]", "?", text.translate(_SPELLED))
    return [f"// {line}" for line in textwrap.wrap(plain, _WIDTH, subsequent_indent="    ")]


def _operations(circuit: QuantumCircuit) -> Iterator[Instruction]:
    for step in circuit.data:
        if step.is_control_flow():
            yield from _operations(step.operation.blocks[0])
        elif not step.is_standard_gate():
            yield step.operation


def _encoding(p: int) -> str:
    if p == 2:
        return "A digit mod 2 is one qubit."
    return (
        f"A digit mod {p} is {digit_bits(p)} qubits or bits, least significant first. A register "
        f"holds its digits in order. Formulas are mod {p}, and larger values never occur."
    )


def _holds(name: str, meanings: dict[str, str]) -> str:
    stem = name.rstrip("0123456789")
    return meanings.get(name) or meanings.get(stem, "").format(name.removeprefix(stem) or 1)


class Heading:
    """The comment at the top. ``holds`` says by name what each register holds, if that is known."""

    def __init__(self, lines: Sequence[str], p: int | None, holds: dict[str, str]) -> None:
        self._lines = [*lines, *([_encoding(p)] if p else [])]
        self._holds = holds
        self._records: list[str] = []

    @classmethod
    def of_gate(cls, gate: WeylGate) -> Heading:
        title, formulas, registers = description_of(gate)
        omega = ["ω = exp(2·pi·i/p)."] if "ω" in "".join(formulas) else []
        holds = {register.name: register.holds for register in registers}
        phase = "The file may differ from the formula by a global phase."
        return cls([f"{title}.", *formulas, *omega, phase], prime_of(gate), holds)

    @classmethod
    def of_round(cls, circuit: QuantumCircuit, manifest: dict[str, Any], role: str = "") -> Heading:
        kind = manifest["kind"]
        title = _ROUNDS.get(kind, "A measurement on copies of a state")
        lines = [f"{title}, for p = {manifest['p']}, n = {manifest['n']}.", *filter(None, [role])]
        holds: dict[str, str] = {}
        if kind.endswith("round") and kind != "own-round":
            holds |= {r.name: _holds(r.name, _ON_QUBITS) for r in circuit.qregs}
            holds |= {r.name: _holds(r.name, _ON_BITS) for r in circuit.cregs}
        if kind == "paper-round":
            holds |= _OF_THE_PAPER
            lines += [_ROW_OF_THE_PAPER] if manifest["p"] > 2 and not manifest["labels"] else []
        if manifest["copies"] == 2 and "y2" in holds:
            for name in ("x", "z", "output"):
                if f"{name}1" in holds and f"{name}2" not in holds:
                    holds[f"{name}1"] += ". Copy 2 resets and reuses it"
        lines.append("weylhsp_qiskit.recover finds the answer, from the counts and the manifest.")
        return cls(lines, manifest["p"], holds)

    @classmethod
    def of_circuit(cls, circuit: QuantumCircuit) -> Heading:
        if manifest := circuit.metadata.get(migrations.METADATA_KEY):
            return cls.of_round(circuit, manifest)
        operations = [*_operations(circuit)]
        if len(circuit.data) == len(operations) == 1 and isinstance(operations[0], WeylGate):
            own = [(r.name, r.qubits) for r in description_of(operations[0]).registers]
            if own == [(register.name, register.size) for register in circuit.qregs]:
                return cls.of_gate(operations[0])
        p = next(filter(None, map(prime_of, operations)), None)
        return cls([f"A circuit on {circuit.num_qubits} qubits."], p, {})

    @property
    def lists_registers(self) -> bool:
        return bool(self._holds)

    def add_record(self, line: str) -> None:
        """Add a line for programs, which must not be wrapped."""
        self._records.append(line)

    def lines(self, places: dict[str, str]) -> list[str]:
        """``places`` has what the file calls each register."""
        listed = [
            f"  {place}: {self._holds[r]}" for r, place in places.items() if self._holds.get(r)
        ]
        texts = [*self._lines, *(["Registers:", *listed] if listed else [])]
        return [line for text in texts for line in comment_lines(text)] + self._records


def _condition(step: CircuitInstruction) -> str:
    """Name the labels for which a gate of the paper's round acts."""
    register, value = step.operation.condition
    l, k = divmod(value, 2 ** (register.size // 2))
    return f"k = {k} and l = {l}"


def _title(step: CircuitInstruction, has_steps: bool, used: set[Qubit]) -> str:
    """Name what an instruction does, or return nothing if it belongs to the one before."""
    operation = step.operation
    if step.is_control_flow():
        inner = _title(operation.blocks[0].data[0], has_steps, set(operation.blocks[0].qubits))
        condition = getattr(step.operation, "condition", None)
        if (
            has_steps
            and isinstance(condition, tuple)
            and getattr(condition[0], "name", "") == "labels"
        ):
            return f"{inner}, if {_condition(step)}"
        return inner and f"{inner.partition('(')[0]}, if the labels call for it"
    if step.name in ("measure", "reset"):
        return step.name.capitalize()
    if not isinstance(operation, WeylGate):
        return ""
    label = name_of(operation)
    number = next((n for start, n in _STEPS.items() if label.startswith(start)), None)
    if has_steps and label == "F" and used.isdisjoint(step.qubits[:1]):
        number = 1
        label = "F on |0>, which puts all of G in superposition"
    text = "the oracle U_f" if is_oracle(operation) else label
    return f"Step {number}: {text}" if has_steps and number else text


def _opened(circuit: QuantumCircuit) -> list[CircuitInstruction]:
    """A file of one gate marks that gate's parts."""
    if len(circuit.data) != 1 or not isinstance(circuit.data[0].operation, WeylGate):
        return list(circuit.data)
    step = circuit.data[0]
    parts = shown_parts(step.operation)
    return [CircuitInstruction(part, [step.qubits[i] for i in wires]) for part, wires in parts]


def with_steps_marked(circuit: QuantumCircuit, manifest: dict[str, Any] | None) -> QuantumCircuit:
    """Put a comment before each box of a round, or each part of a gate. Alike boxes share one."""
    if manifest is None and len(circuit.data) > 1:
        return circuit
    has_steps = manifest is not None and manifest["kind"] in _KINDS_WITH_STEPS
    register_of = {bit: r.name for r in [*circuit.qregs, *circuit.cregs] for bit in r}
    used = set[Qubit]()
    titled = []
    for step in _opened(circuit):
        title = _title(step, has_steps, used)
        if has_steps and step.clbits and register_of[step.clbits[0]].startswith("col"):
            title = title if step.is_control_flow() else "Step 5: measure the columns"
        titled.append((title, step))
        if step.name == "reset":
            used.difference_update(step.qubits)
        elif step.name != "barrier":
            used.update(step.qubits)
    steps = list[CircuitInstruction]()
    for title, alike in groupby(titled, key=lambda pair: pair[0]):
        run = [step for _, step in alike]
        if title:
            steps.append(CircuitInstruction(Comment(title), run[0].qubits[:1]))
        steps += run
    return with_steps(circuit, steps)
