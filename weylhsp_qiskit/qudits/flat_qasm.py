"""OpenQASM in which every gate is written out. Each different gate is lowered and spelled once.

Qiskit writes the rest: registers, measurements and conditions. It is given a placeholder for each
run of gates, since it takes several microseconds for every angle.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit, Qubit

from ..gates.steps import Comment
from ..gates.synthesis.lowering import Lowering
from ..gates.weyl_gate import NAME_PREFIX, WeylGate, key_of
from .file_comments import comment_lines

_RUN = Gate(f"{NAME_PREFIX}run", 1, [])
_NAMING = Gate(f"{NAME_PREFIX}naming", 1, [])
#: Qiskit must take these for gates that need no definition.
PLACEHOLDERS = [_RUN.name, _NAMING.name]
_LEFT_TO_QISKIT = ("measure", "reset", "barrier")
# A fraction of π with a larger denominator is no easier to read than its digits.
_MOST_PARTS_OF_PI = 64
_SAME_ANGLE = 1e-14
#: Some statements, and the qubits that fill their fields.
_Text: TypeAlias = tuple[str, Sequence[Qubit]]


@lru_cache(maxsize=4096)
def _angle(value: float) -> str:
    share = Fraction(value / math.pi).limit_denominator(_MOST_PARTS_OF_PI)
    if abs(share * math.pi - value) > _SAME_ANGLE:
        # OpenQASM 2 wants a point before an exponent.
        return re.sub(r"^(-?\d)e", r"\1.0e", repr(value))
    multiple = {0: "0", 1: "pi", -1: "-pi"}.get(share.numerator, f"{share.numerator}*pi")
    return multiple if share.denominator == 1 else f"{multiple}/{share.denominator}"


class Repeats(WeylGate):
    """Stands for further uses of gates that a circuit has had, as Qiskit is slow to hold each.

    Like a comment, it sits on any one qubit. It can only be counted, and written by ``FlatWriter``.
    """

    def __init__(self, place: int, gates: dict[str, Instruction]) -> None:
        super().__init__(f"repeats_{place}", 1, 0, "repeats")
        self.gates = gates
        #: For each use in order, the key of one of the ``gates`` and the circuit's qubits.
        self.uses: list[tuple[str, Sequence[Qubit]]] = []

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        counts = Counter(key for key, _ in self.uses)
        return ((self.gates[key], times) for key, times in counts.items())


class FlatWriter:
    """If it ``lowers``, it writes gates as u3 and cx. Otherwise it writes only the comments."""

    def __init__(self, lowers: bool) -> None:
        self._lowers = lowers
        self._lowering = Lowering(())
        self._templates: dict[str | None, str] = {}
        #: For each placeholder in order, its texts.
        self._runs: list[list[_Text]] = []

    def _template(self, operation: Instruction) -> str:
        """Return its statements, with a field for each of its qubits."""
        key = key_of(operation)
        if key is None or key not in self._templates:
            lines = []
            for gate, wires in self._lowering.flatten(operation)[0]:
                angles = ",".join(_angle(float(angle)) for angle in gate.params)
                operands = ",".join(f"{{{wire}}}" for wire in wires)
                lines.append(f"{gate.name}{f'({angles})' if angles else ''} {operands};\n")
            self._templates[key] = "".join(lines)
        return self._templates[key]

    def _texts_of(self, step: CircuitInstruction, qubits: Sequence[Qubit]) -> list[_Text]:
        """Return nothing for a step that Qiskit writes."""
        if step.name == Comment.NAME:
            text = "".join(f"{line}\n" for line in comment_lines(step.label))
            return [(text.replace("{", "{{").replace("}", "}}"), qubits)]
        if not self._lowers or step.name in _LEFT_TO_QISKIT or step.clbits:
            return []
        if isinstance(step.operation, Repeats):
            return [(self._templates[key], own) for key, own in step.operation.uses]
        return [(self._template(step.operation), qubits)]

    def _skeleton(self, circuit: QuantumCircuit, outer: Sequence[Qubit]) -> QuantumCircuit:
        """``outer`` has the whole circuit's qubit for each of this one's."""
        skeleton = circuit.copy_empty_like()
        skeleton.global_phase = 0
        qubit_of = dict(zip(circuit.qubits, outer, strict=True))
        is_in_run = False
        for step in circuit.data:
            qubits = [qubit_of[qubit] for qubit in step.qubits]
            texts = [] if step.is_control_flow() else self._texts_of(step, qubits)
            if step.is_control_flow():
                bodies = [self._skeleton(block, qubits) for block in step.operation.blocks]
                skeleton._append(step.replace(operation=step.operation.replace_blocks(bodies)))
            elif not texts:
                skeleton._append(step)
            elif is_in_run:
                self._runs[-1] += texts
            else:
                self._runs.append(texts)
                skeleton._append(CircuitInstruction(_RUN, circuit.qubits[:1]))
            is_in_run = bool(texts)
        return skeleton

    def program(self, circuit: QuantumCircuit, dumps: Callable[[QuantumCircuit], str]) -> str:
        skeleton = self._skeleton(circuit, circuit.qubits)
        if not self._runs:
            return dumps(skeleton)
        # Qiskit renames some registers, so it is asked what it calls each qubit.
        for qubit in circuit.qubits:
            skeleton._append(CircuitInstruction(_NAMING, [qubit]))
        text = re.sub(rf"(?m)^opaque ({'|'.join(PLACEHOLDERS)}) .*\n", "", dumps(skeleton))
        naming = re.compile(rf"(?m)^{_NAMING.name} (.*);\n")
        names = dict(zip(circuit.qubits, naming.findall(text), strict=True))
        runs = iter(self._runs)

        def written(found: re.Match[str]) -> str:
            lines = "".join(part.format(*map(names.get, qubits)) for part, qubits in next(runs))
            # OpenQASM 2 repeats a condition before each gate, and version 3 indents.
            before = found[1]
            return "".join(before + line for line in lines.splitlines(True)) if before else lines

        return re.sub(rf"(?m)^(.*){_RUN.name} .*\n", written, naming.sub("", text))
