"""Searching for the placement from which a phase takes the fewest gates."""

from __future__ import annotations

import math
from collections import defaultdict
from random import Random

from .regions import Region
from .sections import Phase
from .walk import Walk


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
