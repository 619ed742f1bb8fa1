"""Placing a circuit on a backend's better qubits. The swaps stay, for the controls to repeat.

A flat circuit is read as sections, within which gates that commute may change places. A barrier
ends a section, and so does a condition. A conditional body is cut into its independent parts, so
that each can have its qubits brought together outside the condition.

The placement and the swaps are chosen so that a phase takes the fewest gates. A swap is three CX
gates, but it is two onto a qubit in |0>, none between two such qubits, and at most one more after a
gate on the same pair, since any two-qubit block takes at most three.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby, product
from random import Random
from typing import Any, TypeAlias

import rustworkx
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

_Placed: TypeAlias = tuple[CircuitInstruction, tuple[int, ...]]
# "open", "close", "gate" with a pair's number, or "swap", "dcx" or "rename" with two nodes. "dcx"
# moves a state from the first node to the second, which is |0>.
_Hop: TypeAlias = tuple[str, int, int]

_DIAGONAL = frozenset({"z", "s", "sdg", "cz", "cp"})

_LOOKAHEAD = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2)
# What a step of distance to a wire's next gate is worth, in CX gates.
_PULL = 2.0

_EXCHANGES = {"swap": SwapGate(), "dcx": DCXGate()}

# The search tries about this many gates in all, and leaves a longer circuit to Qiskit's router.
_WORK = 60_000
_MOST_GATES = 3000
_REGIONS = 4
_SPARE_QUBITS = 3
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
        self.ready = [index for index, count in enumerate(self.waits) if not count]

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


class _Partners(dict[int, list[tuple[int, float]]]):
    """A wire's next partners with their weights, for each set of its pairs that are still due.

    A set is the bits of an integer, and ``pairs`` has all of the wire's. Walks meet the same few.
    """

    def __init__(self, agenda: list[tuple[int, int]]) -> None:
        self._agenda = agenda
        self.pairs = sum(1 << number for number, _ in agenda)

    def __missing__(self, due: int) -> list[tuple[int, float]]:
        coming = (partner for number, partner in self._agenda if due >> number & 1)
        weights: dict[int, float] = defaultdict(float)
        for weight, partner in zip(_LOOKAHEAD, coming, strict=False):
            weights[partner] += weight
        self[due] = list(weights.items())
        return self[due]


class Phase:
    """Sections from one reset of many qubits to the next. Qubits in |0> can be placed anew."""

    def __init__(self, sections: list[_Section]) -> None:
        self.sections = sections
        self.wires = sorted({wire for section in sections for wire in section.wires})
        #: For each wire, its pairs in order: their number in the phase, and the other wire.
        self.agenda: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.size = 0
        for a, b, _ in (pair for section in sections for pair in section.pairs):
            self.agenda[a].append((self.size, b))
            self.agenda[b].append((self.size, a))
            self.size += 1
        self.partners = {wire: _Partners(agenda) for wire, agenda in self.agenda.items()}
        last = {wire: step.name for s in sections for step, wires in s.steps for wire in wires}
        self.cleared = [wire for wire, name in last.items() if name == "reset"]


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


class Walk:
    """``node_of`` places every wire; spare nodes have wires of their own, which stay |0>."""

    def __init__(self, region: Region, node_of: list[int], used: set[int], seed: int) -> None:
        self.region = region
        self.start = node_of
        self.seed = seed
        self.node_of = list(node_of)
        self.used = set(used)
        self.wire_at = sorted(range(len(node_of)), key=node_of.__getitem__)
        self.moves: list[_Hop] = []
        self.cost = 0
        self._rng = Random(seed)
        self._forget_blocks()

    def _forget_blocks(self) -> None:
        # The node with which each last shared a gate, and the CX gates of that block.
        self._mate = [-1] * len(self.node_of)
        self._block = [0] * len(self.node_of)

    def _pay(self, u: int, v: int, gates: int) -> None:
        mate, block = self._mate, self._block
        if mate[u] == v and mate[v] == u:
            gates = min(gates, 3 - block[u])
            block[u] = block[v] = block[u] + gates
        else:
            mate[u], mate[v] = v, u
            block[u] = block[v] = gates
        self.cost += gates

    def _swap_price(self, u: int, v: int) -> int:
        if self._mate[u] == v and self._mate[v] == u:
            return self._block[u] < 3
        return (0, 2, 3)[(self.wire_at[u] in self.used) + (self.wire_at[v] in self.used)]

    def _swap(self, u: int, v: int) -> None:
        a = self.wire_at[u]
        b = self.wire_at[v]
        kind = ("rename", "dcx", "swap")[(a in self.used) + (b in self.used)]
        if kind != "rename":
            self._pay(u, v, self._swap_price(u, v))
        self.moves.append((kind, u, v) if a in self.used else (kind, v, u))
        self.wire_at[u], self.wire_at[v], self.node_of[a], self.node_of[b] = b, a, v, u

    def _step_closer(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Take the best swap that moves the first wire of some pair towards the second."""
        node_of, wire_at, ahead = self.node_of, self.wire_at, self._ahead
        towards = self.region.towards
        least = math.inf
        for wire, goal in pairs:
            u = node_of[wire]
            for v, farther in towards[u][node_of[goal]]:
                other = wire_at[v]
                # How much farther the two wires would be from their next partners.
                pull = 0.0
                for partner, weight in ahead[wire]:
                    if partner != other:
                        pull += weight * farther[node_of[partner]]
                for partner, weight in ahead[other]:
                    if partner != wire:
                        pull -= weight * farther[node_of[partner]]
                price = self._swap_price(u, v) + _PULL * pull + self._rng.random()
                if price < least:
                    least, best = price, (u, v)
        self._swap(*best)

    def _apart(self, a: int, b: int) -> int:
        return self.region.distance[self.node_of[a]][self.node_of[b]]

    def _gather(self, wires: list[int]) -> None:
        together = [min(wires, key=lambda a: sum(self._apart(a, b) for b in wires))]
        while rest := [wire for wire in wires if wire not in together]:
            apart, wire, goal = min((self._apart(a, b), a, b) for a in rest for b in together)
            if apart == 1:
                together.append(wire)
            else:
                either = [(wire, goal), (goal, wire)]
                self._step_closer(either if len(together) == 1 else either[:1])

    def _restore(self, node_of: list[int]) -> None:
        """Put every qubit back, since the other branch has not moved it."""
        if node_of != self.node_of:
            homes = dict(zip(self.node_of, node_of, strict=True))
            for u, v in rustworkx.graph_token_swapper(self.region.graph, homes, 1, 0, 2**31):
                self._swap(u, v)

    def _run(self, section: _Section, first: int, limit: float) -> None:
        pairs, unlocks = section.pairs, section.unlocks
        node_of, distance = self.node_of, self.region.distance
        partners, due, ahead = self._partners, self._due, self._ahead
        waits = list(section.waits)
        ready = list(section.ready)
        while ready and self.cost <= limit:
            blocked = []
            nearest: list[tuple[int, int]] = []
            least = len(node_of)
            # The list grows as gates unlock others.
            for index in ready:
                a, b, gates = pairs[index]
                gap = distance[node_of[a]][node_of[b]]
                if gap > 1:
                    blocked.append(index)
                    if gap < least:
                        least, nearest = gap, [(a, b)]
                    elif gap == least:
                        nearest.append((a, b))
                    continue
                self._pay(node_of[a], node_of[b], gates)
                self.used.add(a)
                self.used.add(b)
                self.moves.append(("gate", index, 0))
                done = 1 << (first + index)
                due[a] ^= done
                due[b] ^= done
                ahead[a], ahead[b] = partners[a][due[a]], partners[b][due[b]]
                for later in unlocks[index]:
                    waits[later] -= 1
                    if not waits[later]:
                        ready.append(later)
            if ready := blocked:
                self._step_closer(nearest + [(b, a) for a, b in nearest])

    def through(self, phase: Phase, limit: float = math.inf) -> Walk:
        """A walk that comes to cost more than ``limit`` has lost, and is left unfinished."""
        self._partners = phase.partners
        self._due = {wire: own.pairs for wire, own in phase.partners.items()}
        self._ahead: list[list[tuple[int, float]]] = [[] for _ in self.node_of]
        for wire, own in phase.partners.items():
            self._ahead[wire] = own[own.pairs]
        first = 0
        for section in phase.sections:
            if section.condition is not None:
                self._gather(section.wires)
                self._forget_blocks()
            self.moves.append(("open", 0, 0))
            before = list(self.node_of)
            self._run(section, first, limit)
            if self.cost > limit:
                return self
            if section.condition is not None:
                self._restore(before)
            self.moves.append(("close", 0, 0))
            self.used.update(section.wires)
            self._forget_blocks()
            first += len(section.pairs)
        self.used.difference_update(phase.cleared)
        return self


def _annealed(phase: Phase, last: Walk, free: list[int], rng: Random) -> list[int]:
    """Place the ``free`` wires so that those with gates between them are near each other."""
    node_of = list(last.node_of)
    distance = last.region.distance
    # Later gates count for less, since their wires will have moved by then.
    fading = rng.uniform(0.3, 1.5) / max(1, phase.size)
    pulls: dict[int, dict[int, float]] = defaultdict(dict)
    for wire, agenda in phase.agenda.items():
        for number, partner in agenda:
            pull = pulls[wire].get(partner, 0)
            pulls[wire][partner] = pull + math.exp(-fading * number) / (1 + pull)
    active = [wire for wire in free if wire in phase.agenda]
    ties = [list(pulls[wire].items()) for wire in range(len(node_of))]
    steps = 60 * len(free)
    for step in range(steps if active else 0):
        a = rng.choice(active)
        b = rng.choice(free)
        from_a = distance[node_of[a]]
        from_b = distance[node_of[b]]
        change = 0.0
        for partner, pull in ties[a]:
            if partner != b:
                node = node_of[partner]
                change += pull * (from_b[node] - from_a[node])
        for partner, pull in ties[b]:
            if partner != a:
                node = node_of[partner]
                change -= pull * (from_b[node] - from_a[node])
        if change <= -3 * (1 - step / steps) ** 2 * math.log(1 - rng.random()):
            node_of[a], node_of[b] = node_of[b], node_of[a]
    return node_of


def _best_walk(phase: Phase, last: Walk, effort: int, rng: Random) -> Walk:
    free = [wire for wire in range(len(last.node_of)) if wire not in last.used]

    def walk(node_of: list[int], limit: float = math.inf) -> Walk:
        return Walk(last.region, node_of, last.used, rng.getrandbits(32)).through(phase, limit)

    best = walk(_annealed(phase, last, free, rng))
    for _ in range(effort // 12):
        fresh = walk(_annealed(phase, last, free, rng), best.cost)
        best = min(best, fresh, key=lambda found: found.cost)
    for _ in range(effort):
        node_of = list(best.start)
        if len(free) > 1 and rng.random() < 0.8:
            a = rng.choice(free)
            near = last.region.distance[node_of[a]]
            partners = rng.sample(free, (len(free) + 2) // 3)
            b = min(partners, key=lambda w: near[node_of[w]] or math.inf)
            node_of[a], node_of[b] = node_of[b], node_of[a]
        best = min(walk(node_of, best.cost), best, key=lambda found: found.cost)
    return best


def best_walks(phases: list[Phase], region: Region, effort: int, rng: Random) -> list[Walk]:
    """Return a walk for each phase. ``effort`` is about how many are tried for each."""
    walks = [Walk(region, list(range(len(region.qubits))), set(), 0)]
    for phase in phases:
        walks.append(_best_walk(phase, walks[-1], effort, rng))
    return walks[1:]


def _in_order(phase: Phase, walk: Walk) -> Iterator[tuple[Any, Instruction, list[int], Any]]:
    """Yield the condition, the operation, its nodes and its classical bits."""
    wire_at = sorted(range(len(walk.start)), key=walk.start.__getitem__)
    sections = iter(phase.sections)
    condition = None
    pending = set[int]()
    for kind, first, second in walk.moves:
        steps: list[_Placed] = []
        if kind == "open":
            section = next(sections)
            condition = section.condition
            pending = set(range(len(section.steps)))
            steps += [section.barrier] if section.barrier else []
        elif kind in ("gate", "close"):
            due = pending
            if kind == "gate":
                due = pending & {*section.singles_before(first), section.places[first]}
            steps = [section.steps[place] for place in sorted(due)]
            pending = pending - due
        else:
            wire_at[first], wire_at[second] = wire_at[second], wire_at[first]
            if kind in _EXCHANGES:
                yield condition, _EXCHANGES[kind], [first, second], ()
        for step, wires in steps:
            yield condition, step.operation, list(map(wire_at.index, wires)), step.clbits
        condition = None if kind == "close" else condition


def written(
    circuit: QuantumCircuit, phases: list[Phase], walks: list[Walk], num_qubits: int
) -> QuantumCircuit:
    routed = QuantumCircuit(QuantumRegister(num_qubits, "q"), *circuit.cregs)
    qubits = [routed.qubits[qubit] for qubit in walks[0].region.qubits]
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


def by_qiskit(circuit: QuantumCircuit, target: Target, rng: Random) -> QuantumCircuit:
    stages = generate_preset_pass_manager(3, target=target, seed_transpiler=rng.getrandbits(31))
    stages.init = stages.translation = stages.optimization = stages.scheduling = None
    return stages.run(circuit)


def _by_search(forms: Sequence[QuantumCircuit], chip: Chip, rng: Random) -> list[QuantumCircuit]:
    """Try each form on a few regions, and spend the rest of the work on the best two."""
    gates = two_qubit_gates(forms[0])
    if not 0 < gates <= _MOST_GATES or forms[0].num_qubits > chip.most_connected:
        return []
    size = min(chip.most_connected, forms[0].num_qubits + _SPARE_QUBITS)
    effort = min(_WORK // gates, gates**2 // 40)
    options = list(product([(f, read_phases(f)) for f in forms], chip.regions(size, _REGIONS, rng)))

    def attempt(index: int, effort: int) -> tuple[float, int, QuantumCircuit]:
        (form, phases), region = options[index]
        routed = written(
            form, phases, best_walks(phases, region, effort, rng), chip.target.num_qubits
        )
        return _rough_errors(routed, chip), index, routed

    found = sorted(attempt(index, effort // 6) for index in range(len(options)))[:2]
    return [routed for *_, routed in found + [attempt(index, effort) for _, index, _ in found]]


def _with_wide_fences(routed: QuantumCircuit, like: QuantumCircuit) -> QuantumCircuit:
    used = sorted(used_wires(routed))
    widened = QuantumCircuit(*routed.qregs, *routed.cregs, name=like.name, metadata=like.metadata)
    for step in routed.data:
        if step.name == "barrier":
            order = [*dict.fromkeys([*step.qubits, *(routed.qubits[wire] for wire in used)])]
            step = CircuitInstruction(Barrier(len(order), step.label), order)
        widened._append(step)
    return widened


def routings(forms: Sequence[QuantumCircuit], chip: Chip, seed: int) -> list[QuantumCircuit]:
    """Route equivalent ``forms`` of a circuit on what works of a chip. The most promising is first.

    Qiskit's router competes too: it finds a placement without swaps where there is one. It is also
    the only one that can spread a circuit of several parts over a chip of several parts.
    """
    rng = Random(seed)
    target = chip.without_the_dead()
    attempts = _by_search(forms, chip, rng)
    try:
        for _ in range(1 if attempts else min(8, 1 + _WORK // len(forms[0]))):
            attempts.append(by_qiskit(forms[0], target, rng))
    except TranspilerError:
        if not chip.dead:
            raise
    best = sorted(filter(chip.carries, attempts), key=lambda routed: _rough_errors(routed, chip))
    return [_with_wide_fences(routed, forms[0]) for routed in best]
