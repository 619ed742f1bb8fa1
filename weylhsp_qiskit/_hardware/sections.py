"""Reading a flat circuit as sections, within which gates that commute may change places.

A barrier ends a section, and so does a condition. A conditional body is cut into its independent
parts, so that each can have its qubits brought together outside the condition.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, TypeAlias

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from scipy.cluster.hierarchy import DisjointSet

Placed: TypeAlias = tuple[CircuitInstruction, tuple[int, ...]]

_DIAGONAL = frozenset({"z", "s", "sdg", "cz", "cp"})


def _axes(step: CircuitInstruction) -> str:
    """Name, for each wire, the Pauli operator with which the gate commutes there, or "-"."""
    if step.name in _DIAGONAL or (step.name == "u3" and step.params[0] == 0):
        return "zz"
    return {"cx": "zx", "x": "x", "sx": "x"}.get(step.name, "--")


class Section:
    """``pairs`` are the two-qubit gates, each as its wires and its CX count.

    ``barrier`` precedes the section, and ``condition`` is the if that it stands in.
    """

    def __init__(self, steps: list[Placed], barrier: Placed | None = None, condition: Any = None):
        self.steps, self.barrier, self.condition = steps, barrier, condition
        self.wires = sorted({wire for _, wires in steps for wire in wires})
        self.pairs: list[tuple[int, int, int]] = []
        #: For each pair: its place in ``steps``, the pairs that it waits for and that wait for it.
        self.places: list[int] = []
        self.waits: list[int] = []
        self.unlocks: list[list[int]] = []
        axis: dict[int, str] = {}
        current: dict[int, list[int]] = defaultdict(list)
        earlier: dict[int, list[int]] = defaultdict(list)
        for place, (step, wires) in enumerate(steps):
            for wire, kind in zip(wires, _axes(step), strict=False):
                if (kind == "-" or kind != axis.get(wire)) and current[wire]:
                    earlier[wire], current[wire] = current[wire], []
                axis[wire] = kind
            if len(wires) == 2:
                self._add_pair(place, {*earlier[wires[0]], *earlier[wires[1]]})
                for wire in wires:
                    current[wire].append(len(self.pairs) - 1)

    def _add_pair(self, place: int, needs: set[int]) -> None:
        step, (a, b) = self.steps[place]
        for need in sorted(needs):
            self.unlocks[need].append(len(self.pairs))
        self.pairs.append((a, b, 2 if step.name == "cp" else 1))
        self.places.append(place)
        self.waits.append(len(needs))
        self.unlocks.append([])

    def singles_before(self, pair: int) -> list[int]:
        """Return the places of the one-qubit steps that precede a pair on its wires.

        Once the pair is ready, only gates that commute with them can still be waiting.
        """
        last = self.places[pair]
        return [i for wire in self.pairs[pair][:2] for i in self._singles[wire] if i < last]

    @cached_property
    def _singles(self) -> dict[int, list[int]]:
        places = defaultdict(list)
        for place, (_, wires) in enumerate(self.steps):
            if len(wires) == 1:
                places[wires[0]].append(place)
        return places


class Phase:
    """Sections from one reset of many qubits to the next. Qubits in |0> can be placed anew."""

    def __init__(self, sections: list[Section]) -> None:
        self.sections = sections
        self.wires = sorted({wire for section in sections for wire in section.wires})
        #: For each wire, its pairs in order: their number in the phase, and the other wire.
        self.agenda: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.size = 0
        for a, b, _ in (pair for section in sections for pair in section.pairs):
            self.agenda[a].append((self.size, b))
            self.agenda[b].append((self.size, a))
            self.size += 1
        last = {wire: step.name for s in sections for step, wires in s.steps for wire in wires}
        self.cleared = [wire for wire, name in last.items() if name == "reset"]


def _placed(circuit: QuantumCircuit, wires: Sequence[int]) -> list[Placed]:
    index = dict(zip(circuit.qubits, wires, strict=True))
    return [(step, tuple(index[qubit] for qubit in step.qubits)) for step in circuit.data]


def _independent_parts(steps: list[Placed]) -> list[list[Placed]]:
    linked = DisjointSet(wire for _, wires in steps for wire in wires)
    for _, wires in steps:
        linked.merge(wires[0], wires[-1])
    parts = defaultdict(list)
    for step, wires in steps:
        parts[linked[wires[0]]].append((step, wires))
    return list(parts.values())


def read_phases(circuit: QuantumCircuit) -> list[Phase]:
    phases, sections, barrier = [], list[Section](), None
    steps: list[Placed] = []
    for name, run in groupby(_placed(circuit, range(circuit.num_qubits)), lambda s: s[0].name):
        placed = list(run)
        if name not in ("barrier", "if_else"):
            steps += placed
            if name == "reset" and len(placed) > 1:
                phases.append(Phase([*sections, Section(steps, barrier)]))
                sections, steps, barrier = [], [], None
            continue
        for step, wires in placed:
            sections.append(Section(steps, barrier))
            steps, barrier = [], (step, wires) if name == "barrier" else None
            if name == "if_else":
                parts = _independent_parts(_placed(step.operation.blocks[0], wires))
                sections += [Section(part, condition=step.operation.condition) for part in parts]
    return [*phases, Phase([*sections, Section(steps, barrier)])]
