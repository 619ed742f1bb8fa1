"""Placing a circuit on a backend's better qubits. The swaps stay, for the controls to repeat.

A flat circuit is read as sections, within which gates that commute may change places. A barrier
ends a section, and so does a condition. A conditional body is cut into its independent parts, so
that each can have its qubits brought together outside the condition.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, groupby, product
from operator import attrgetter
from random import Random
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import DCXGate, SwapGate
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager
from scipy.cluster.hierarchy import DisjointSet

from ..gates.steps import flat_steps, used_wires
from .chip import Chip, Region
from .routing_tables import CLOSE, DCX, GATE, OPEN, SWAP, Task, Walk

_Placed: TypeAlias = tuple[CircuitInstruction, tuple[int, ...]]

_DIAGONAL = frozenset({"z", "s", "sdg", "cz", "cp"})

_EXCHANGES = {SWAP: SwapGate(), DCX: DCXGate()}

# A search goes through about this many gates, and leaves a longer circuit to Qiskit's router.
_WORK = 100_000
_MOST_GATES = 3000
# Qiskit's router is tried for several seeds, on about this many gates in all.
_QISKITS_WORK = 60_000
_REGIONS = 4
_SPARE_QUBITS = 3
# A routing whose rough errors are this many times the best one's is not worth a closer look.
_OUT_OF_THE_RACE = 1.1
_CX_GATES = {"swap": 3, "dcx": 2, "cp": 2}


def _axes(step: CircuitInstruction) -> str:
    """Name, for each wire, the Pauli operator with which the gate commutes there, or "-"."""
    if step.name in _DIAGONAL or (step.name == "u3" and step.params[0] == 0):
        return "zz"
    return {"cx": "zx", "x": "x", "sx": "x"}.get(step.name, "--")


class _Section:
    """``pairs`` are the two-qubit gates, each as its wires and its CX count.

    ``barrier`` precedes the section, and ``condition`` is the if that it stands in.
    """

    def __init__(self, steps: list[_Placed], barrier: _Placed | None = None, condition: Any = None):
        self.steps = steps
        self.barrier = barrier
        self.condition = condition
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


def _ragged(rows: Sequence[Sequence[int]]) -> Any:
    table = np.full((len(rows), 1 + max(map(len, rows), default=0)), -1, np.int64)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table


class Phase:
    """Sections from one reset of many qubits to the next. Qubits in |0> can be placed anew."""

    def __init__(self, sections: list[_Section]) -> None:
        self.sections = sections
        #: The number in the phase of each section's first pair, and last that of all pairs.
        self.firsts = [0, *accumulate(len(section.pairs) for section in sections)]
        last = {wire: step.name for s in sections for step, wires in s.steps for wire in wires}
        self.cleared = [wire for wire, name in last.items() if name == "reset"]

    def task(self, region: Region) -> Task:
        pairs = list[tuple[int, ...]]()
        unlocks = []
        agenda: list[list[int]] = [[] for _ in region.qubits]
        for section, first in zip(self.sections, self.firsts, strict=False):
            unlocks += [[first + later for later in held] for held in section.unlocks]
            for (a, b, gates), waits in zip(section.pairs, section.waits, strict=True):
                agenda[a].append(len(pairs))
                agenda[b].append(len(pairs))
                pairs.append((a, b, gates, waits))
        return Task(
            pairs=np.array(pairs, np.int64).reshape(-1, 4),
            unlocks=_ragged(unlocks),
            agenda=_ragged(agenda),
            ends=np.array(self.firsts[1:], np.int64),
            is_conditional=np.array([s.condition is not None for s in self.sections]),
            wires=_ragged([section.wires for section in self.sections]),
            distance=region.distance,
            neighbours=_ragged(region.neighbours),
        )


def _placed(circuit: QuantumCircuit, wires: Sequence[int]) -> list[_Placed]:
    index = dict(zip(circuit.qubits, wires, strict=True))
    return [(step, tuple(index[qubit] for qubit in step.qubits)) for step in circuit.data]


def _independent_parts(steps: list[_Placed]) -> list[list[_Placed]]:
    linked = DisjointSet(wire for _, wires in steps for wire in wires)
    for _, wires in steps:
        linked.merge(wires[0], wires[-1])
    parts = defaultdict(list)
    for step, wires in steps:
        parts[linked[wires[0]]].append((step, wires))
    return list(parts.values())


def read_phases(circuit: QuantumCircuit) -> list[Phase]:
    phases = []
    sections = list[_Section]()
    barrier = None
    steps: list[_Placed] = []
    for name, run in groupby(_placed(circuit, range(circuit.num_qubits)), lambda s: s[0].name):
        placed = list(run)
        if name not in ("barrier", "if_else"):
            steps += placed
            if name == "reset" and len(placed) > 1:
                phases.append(Phase([*sections, _Section(steps, barrier)]))
                sections = []
                steps = []
                barrier = None
            continue
        for step, wires in placed:
            sections.append(_Section(steps, barrier))
            steps = []
            barrier = (step, wires) if name == "barrier" else None
            if name == "if_else":
                parts = _independent_parts(_placed(step.operation.blocks[0], wires))
                sections += [_Section(part, condition=step.operation.condition) for part in parts]
    return [*phases, Phase([*sections, _Section(steps, barrier)])]


def best_walks(phases: list[Phase], region: Region, effort: int, rng: Random) -> list[Walk]:
    """Return a walk for each phase. ``effort`` is about how many are tried for each."""
    # Numba is slow to import, and a job without a chip has no use for it.
    from .routing_kernel import best_walk

    node_of = np.arange(len(region.qubits))
    used = np.zeros_like(node_of)
    walks = []
    for phase in phases:
        walks.append(best_walk(phase.task(region), node_of, used, effort, rng.getrandbits(32)))
        node_of, used = walks[-1].node_of, walks[-1].used.copy()
        used[phase.cleared] = 0
    return walks


def _in_order(phase: Phase, walk: Walk) -> Iterator[tuple[Any, Instruction, list[int], Any]]:
    """Yield the condition, the operation, its nodes and its classical bits."""
    wire_at = np.argsort(walk.start).tolist()
    condition = None
    pending = set[int]()
    for kind, first, second in walk.moves[: walk.count[0]].tolist():
        steps: list[_Placed] = []
        if kind == OPEN:
            section, offset = phase.sections[first], phase.firsts[first]
            condition = section.condition
            pending = set(range(len(section.steps)))
            steps += [section.barrier] if section.barrier else []
        elif kind in (GATE, CLOSE):
            due = pending
            if kind == GATE:
                due = pending & {
                    *section.singles_before(first - offset),
                    section.places[first - offset],
                }
            steps = [section.steps[place] for place in sorted(due)]
            pending -= due
        else:
            wire_at[first], wire_at[second] = wire_at[second], wire_at[first]
            if kind in _EXCHANGES:
                yield condition, _EXCHANGES[kind], [first, second], ()
        for step, wires in steps:
            yield condition, step.operation, list(map(wire_at.index, wires)), step.clbits
        condition = None if kind == CLOSE else condition


def written(
    circuit: QuantumCircuit, phases: list[Phase], walks: list[Walk], region: Region, width: int
) -> QuantumCircuit:
    routed = QuantumCircuit(QuantumRegister(width, "q"), *circuit.cregs)
    qubits = [routed.qubits[qubit] for qubit in region.qubits]
    steps = chain.from_iterable(map(_in_order, phases, walks))
    for condition, run in groupby(steps, key=lambda step: step[0]):
        placed = [CircuitInstruction(op, [qubits[u] for u in nodes], c) for _, op, nodes, c in run]
        into = routed
        if condition is not None:
            into = QuantumCircuit([*dict.fromkeys(q for step in placed for q in step.qubits)])
        for step in placed:
            into._append(step)
        if condition is not None:
            routed.append(IfElseOp(condition, into), into.qubits, copy=False)
    return routed


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    return sum(len(wires) == 2 for _, wires in flat_steps(circuit))


def _rough_errors(routed: QuantumCircuit, chip: Chip) -> float:
    """Add up the errors of the measurements and the two-qubit blocks. A gate also takes time, in
    which other qubits decay, so each counts one typical error more."""
    total = 0.0
    blocks = dict[int, tuple[frozenset[int], int]]()
    for name, wires in flat_steps(routed):
        if name == "measure":
            total += chip.error(*wires)
        elif len(wires) == 2:
            pair = frozenset(wires)
            before = min(
                size * (last == pair) for last, size in (blocks.get(w, (pair, 0)) for w in wires)
            )
            after = min(3, before + _CX_GATES.get(name, 1)) - ((before, name) == (1, "swap"))
            total += (after - before) * (chip.error(*wires) + chip.typical)
            blocks |= dict.fromkeys(wires, (pair, after))
    return total


def by_qiskit(
    circuit: QuantumCircuit, target: Target, rng: Random, level: int = 3
) -> QuantumCircuit:
    stages = generate_preset_pass_manager(level, target=target, seed_transpiler=rng.getrandbits(31))
    stages.init = stages.translation = stages.optimization = stages.scheduling = None
    return stages.run(circuit)


class _Attempt(NamedTuple):
    errors: float
    routed: QuantumCircuit
    #: For the search, the form with its phases, and the region.
    option: Any = None


def _by_search(forms: Sequence[QuantumCircuit], chip: Chip, rng: Random) -> list[_Attempt]:
    """Try each form on a few regions, and spend the rest of the work on the best few."""
    gates = two_qubit_gates(forms[0])
    if not 0 < gates <= _MOST_GATES or forms[0].num_qubits > chip.most_connected:
        return []
    size = min(chip.most_connected, forms[0].num_qubits + _SPARE_QUBITS)
    effort = min(_WORK // gates, gates**2 // 20)
    options = product([(f, read_phases(f)) for f in forms], chip.regions(size, _REGIONS, rng))

    def attempt(option: Any, effort: int) -> _Attempt:
        (form, phases), region = option
        walks = best_walks(phases, region, effort, rng)
        routed = written(form, phases, walks, region, chip.target.num_qubits)
        return _Attempt(_rough_errors(routed, chip), routed, option)

    errors = attrgetter("errors")
    found = sorted((attempt(option, effort // 6) for option in options), key=errors)[:_REGIONS]
    return [min(first, attempt(first.option, effort), key=errors) for first in found]


def _with_wide_fences(routed: QuantumCircuit, like: QuantumCircuit) -> QuantumCircuit:
    used = sorted(used_wires(routed))
    widened = QuantumCircuit(*routed.qregs, *routed.cregs, name=like.name, metadata=like.metadata)
    for step in routed.data:
        if step.name == "barrier":
            order = [*dict.fromkeys([*step.qubits, *(routed.qubits[wire] for wire in used)])]
            step = CircuitInstruction(Barrier(len(order), step.label), order)
        widened._append(step)
    return widened


def _may_need_no_swap(circuit: QuantumCircuit, chip: Chip) -> bool:
    couplers = {frozenset(wires) for _, wires in flat_steps(circuit) if len(wires) == 2}
    partners = Counter(chain.from_iterable(couplers))
    return max(partners.values()) <= max(map(chip.graph.degree, chip.graph.node_indices()))


def routings(forms: Sequence[QuantumCircuit], chip: Chip, seed: int) -> list[QuantumCircuit]:
    """Route equivalent ``forms`` of a circuit on what works of a chip. The most promising is first.

    Qiskit's router takes what the search leaves, such as a circuit of several parts for a chip of
    several parts. It is also surer to find a placement without swaps, where there is one.
    """
    rng = Random(seed)
    attempts = _by_search(forms, chip, rng)

    def add_qiskits(target: Target, level: int) -> None:
        routed = by_qiskit(forms[0], target, rng, level)
        attempts.append(_Attempt(_rough_errors(routed, chip), routed))

    try:
        if not attempts:
            target = chip.without_the_dead()
            for _ in range(min(8, 1 + _QISKITS_WORK // len(forms[0]))):
                add_qiskits(target, level=3)
        elif _may_need_no_swap(forms[0], chip):
            # Higher levels spend seconds on the choice of qubits, which is made later anyway.
            add_qiskits(chip.without_the_dead(), level=1)
    except TranspilerError:
        if not chip.dead:
            raise
    usable = sorted((one for one in attempts if chip.carries(one.routed)), key=attrgetter("errors"))
    best = [one for one in usable if one.errors <= _OUT_OF_THE_RACE * usable[0].errors]
    return [_with_wide_fences(one.routed, forms[0]) for one in best]
