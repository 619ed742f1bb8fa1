"""Choosing the placement and the swaps with which a phase takes the fewest gates.

A swap is three CX gates, but it is two onto a qubit in |0>, none between two such qubits, and at
most one more after a gate on the same pair, since any two-qubit block takes at most three.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

import rustworkx

from .regions import Region
from .sections import Phase, Section

_LOOKAHEAD = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2)
# What a step of distance to a wire's next gate is worth, in CX gates.
_PULL = 2.0


class Hop(NamedTuple):
    """``kind`` is "open", "close", "gate" with a pair's number, or "swap", "dcx" or "rename" with
    two nodes. "dcx" moves a state from the first node to the second, which is |0>."""

    kind: str
    first: int = 0
    second: int = 0


class Walk:
    """``node_of`` places every wire; spare nodes have wires of their own, which stay |0>."""

    def __init__(self, region: Region, node_of: list[int], used: set[int], seed: int) -> None:
        self.region, self.start, self.seed = region, node_of, seed
        self.node_of, self.used = list(node_of), set(used)
        self.wire_at = sorted(range(len(node_of)), key=node_of.__getitem__)
        self.moves: list[Hop] = []
        self.cost = 0
        self._rng = Random(seed)
        # The node with which each last shared a gate, and the CX gates of that block.
        self._blocks: dict[int, tuple[int, int]] = {}

    def _block(self, u: int, v: int) -> int:
        (partner, size), (back, _) = self._blocks.get(u, (-1, 0)), self._blocks.get(v, (-1, 0))
        return size if (partner, back) == (v, u) else 0

    def _pay(self, u: int, v: int, gates: int) -> None:
        before = self._block(u, v)
        after = min(3, before + gates)
        self.cost += after - before
        self._blocks[u], self._blocks[v] = (v, after), (u, after)

    def _swap_price(self, u: int, v: int) -> int:
        if block := self._block(u, v):
            return int(block < 3)
        return (0, 2, 3)[(self.wire_at[u] in self.used) + (self.wire_at[v] in self.used)]

    def _swap(self, u: int, v: int) -> None:
        a, b = self.wire_at[u], self.wire_at[v]
        kind = ("rename", "dcx", "swap")[(a in self.used) + (b in self.used)]
        if kind != "rename":
            self._pay(u, v, self._swap_price(u, v))
        self.moves.append(Hop(kind, u, v) if a in self.used else Hop(kind, v, u))
        self.wire_at[u], self.wire_at[v], self.node_of[a], self.node_of[b] = b, a, v, u

    def _detour(self, wire: int, node: int, other: int) -> float:
        """Weigh how much farther ``node`` is from the wire's next partners."""
        there, here = self.region.distance[node], self.region.distance[self.node_of[wire]]
        total = 0.0
        for weight, (_, partner) in zip(_LOOKAHEAD, self._agenda.get(wire, ()), strict=False):
            if partner != other:
                total += weight * (there[self.node_of[partner]] - here[self.node_of[partner]])
        return total

    def _step_closer(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Take the best swap that moves the first wire of some pair towards the second."""
        region, options = self.region, []
        for wire, goal in pairs:
            u, distance = self.node_of[wire], region.distance[self.node_of[goal]]
            for v in region.neighbours[u]:
                if distance[v] < distance[u]:
                    other = self.wire_at[v]
                    pull = self._detour(wire, v, other) + self._detour(other, u, wire)
                    options.append(
                        (self._swap_price(u, v) + _PULL * pull + self._rng.random(), u, v)
                    )
        self._swap(*min(options)[1:])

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

    def _run(self, section: Section, first: int) -> None:
        pairs, waits = section.pairs, list(section.waits)
        ready = [index for index, count in enumerate(waits) if not count]
        while ready:
            gaps = [self._apart(*pairs[index][:2]) for index in ready]
            least = min(gaps)
            nearest = [index for index, gap in zip(ready, gaps, strict=True) if gap == least]
            if least > 1:
                ends = [pairs[index][:2] for index in nearest]
                self._step_closer([*ends, *((b, a) for a, b in ends)])
                continue
            for index in nearest:
                a, b, gates = pairs[index]
                self._pay(self.node_of[a], self.node_of[b], gates)
                self.used |= {a, b}
                self.moves.append(Hop("gate", index))
                self._agenda[a].remove((first + index, b))
                self._agenda[b].remove((first + index, a))
                ready.remove(index)
                for later in section.unlocks[index]:
                    waits[later] -= 1
                    if not waits[later]:
                        ready.append(later)

    def through(self, phase: Phase) -> Walk:
        self._agenda = {wire: list(pairs) for wire, pairs in phase.agenda.items()}
        first = 0
        for section in phase.sections:
            if section.condition is not None:
                self._gather(section.wires)
                self._blocks.clear()
            self.moves.append(Hop("open"))
            before = list(self.node_of)
            self._run(section, first)
            if section.condition is not None:
                self._restore(before)
            self.moves.append(Hop("close"))
            self.used.update(section.wires)
            self._blocks.clear()
            first += len(section.pairs)
        self.used.difference_update(phase.cleared)
        return self


def _annealed(phase: Phase, last: Walk, free: list[int], rng: Random) -> list[int]:
    """Place the ``free`` wires so that those with gates between them are near each other."""
    node_of, distance = list(last.node_of), last.region.distance
    # Later gates count for less, since their wires will have moved by then.
    fading = rng.uniform(0.3, 1.5) / max(1, phase.size)
    pulls: dict[int, dict[int, float]] = defaultdict(dict)
    for wire, agenda in phase.agenda.items():
        for number, partner in agenda:
            pull = pulls[wire].get(partner, 0)
            pulls[wire][partner] = pull + math.exp(-fading * number) / (1 + pull)
    active, steps = [wire for wire in free if wire in phase.agenda], 60 * len(free)
    for step in range(steps if active else 0):
        a, b = rng.choice(active), rng.choice(free)
        from_a, from_b = distance[node_of[a]], distance[node_of[b]]
        change = 0.0
        for wire, other, sign in ((a, b, 1), (b, a, -1)):
            for partner, pull in pulls[wire].items():
                if partner != other:
                    change += sign * pull * (from_b[node_of[partner]] - from_a[node_of[partner]])
        if change <= -3 * (1 - step / steps) ** 2 * math.log(1 - rng.random()):
            node_of[a], node_of[b] = node_of[b], node_of[a]
    return node_of


def _best_walk(phase: Phase, last: Walk, effort: int, rng: Random) -> Walk:
    free = [wire for wire in range(len(last.node_of)) if wire not in last.used]

    def walk(node_of: list[int]) -> Walk:
        return Walk(last.region, node_of, last.used, rng.getrandbits(32)).through(phase)

    starts = (walk(_annealed(phase, last, free, rng)) for _ in range(1 + effort // 12))
    best = min(starts, key=lambda found: found.cost)
    for _ in range(effort):
        node_of = list(best.start)
        if len(free) > 1 and rng.random() < 0.8:
            a = rng.choice(free)
            near = last.region.distance[node_of[a]]
            b = min(
                rng.sample(free, (len(free) + 2) // 3), key=lambda w: near[node_of[w]] or math.inf
            )
            node_of[a], node_of[b] = node_of[b], node_of[a]
        best = min(walk(node_of), best, key=lambda found: found.cost)
    return best


def best_walks(phases: list[Phase], region: Region, effort: int, rng: Random) -> list[Walk]:
    """Return a walk for each phase. ``effort`` is about how many are tried for each."""
    walks = [Walk(region, list(range(len(region.qubits))), set(), 0)]
    for phase in phases:
        walks.append(_best_walk(phase, walks[-1], effort, rng))
    return walks[1:]
