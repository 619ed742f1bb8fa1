"""The compiled search for the placement and the swaps with which a phase takes the fewest gates.

A walk goes through a phase's two-qubit gates, and swaps wherever none is ready between neighbours.
A swap is three CX gates, but it is two onto a qubit in |0>, none between two such qubits, and at
most one more after a gate on the same pair, since any two-qubit block takes at most three.
"""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ..base.jit import ensure_numba_cache
from .routing_tables import CLOSE, GATE, OPEN, RENAME, Task, Walk, new_walk

ensure_numba_cache()

_SWAP_PRICES = (0, 2, 3)
_LOOKAHEAD = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2)
# What a step of distance to a wire's next gate is worth, in CX gates.
_PULL = 2.0
# One walk in so many starts from a new placement, and this share of the others from a changed one.
_WALKS_PER_PLACEMENT = 12
_SHARE_CHANGED = 0.8
_ANNEALING_STEPS_PER_WIRE = 60
_FIRST_TEMPERATURE = 3.0
_NO_LIMIT = 2**62

# These functions allocate nothing, and counting references would take nine tenths of their time.
_inner = register_jitable(_nrt=False)


@register_jitable(boundscheck=True, _nrt=False)
def _note(walk: Walk, kind: int, first: int, second: int) -> None:
    row = walk.count[0]
    walk.moves[row, 0], walk.moves[row, 1], walk.moves[row, 2] = kind, first, second
    walk.count[0] += 1


@_inner
def _pay(walk: Walk, u: int, v: int, gates: int) -> None:
    before = walk.block[u] if walk.mate[u] == v and walk.mate[v] == u else 0
    walk.mate[u], walk.mate[v] = v, u
    walk.block[u] = walk.block[v] = min(3, before + gates)
    walk.cost[0] += walk.block[u] - before


@_inner
def _swap_price(walk: Walk, u: int, v: int) -> int:
    if walk.mate[u] == v and walk.mate[v] == u:
        return int(walk.block[u] < 3)
    return _SWAP_PRICES[walk.used[walk.wire_at[u]] + walk.used[walk.wire_at[v]]]


@_inner
def _swap(walk: Walk, u: int, v: int) -> None:
    if not walk.used[walk.wire_at[u]]:
        u, v = v, u
    a, b = walk.wire_at[u], walk.wire_at[v]
    kind = walk.used[a] + walk.used[b]
    if kind != RENAME:
        _pay(walk, u, v, _swap_price(walk, u, v))
    _note(walk, kind, u, v)
    walk.wire_at[u], walk.wire_at[v] = b, a
    walk.node_of[a], walk.node_of[b] = v, u


@_inner
def _strain(task: Task, walk: Walk, u: int, v: int) -> float:
    """Return how much farther from its next partners the wire at u would be at v."""
    wire = walk.wire_at[u]
    seen, total = 0, 0.0
    for place in range(walk.due[wire], task.agenda.shape[1]):
        pair = task.agenda[wire, place]
        if pair < 0 or seen == len(_LOOKAHEAD):
            break
        if walk.waits[pair] < 0:
            continue
        node = walk.node_of[task.pairs[pair, 0] + task.pairs[pair, 1] - wire]
        if node != v:
            total += _LOOKAHEAD[seen] * (task.distance[v, node] - task.distance[u, node])
        seen += 1
    return total


@_inner
def _best_step(task: Task, walk: Walk, wire: int, goal: int) -> tuple[float, int, int]:
    """Return the price and the nodes of the best swap that moves a wire towards another."""
    u, far = walk.node_of[wire], walk.node_of[goal]
    least, best = math.inf, -1
    for place in range(task.neighbours.shape[1]):
        v = task.neighbours[u, place]
        if v >= 0 and task.distance[v, far] < task.distance[u, far]:
            strain = _strain(task, walk, u, v) + _strain(task, walk, v, u)
            price = _swap_price(walk, u, v) + _PULL * strain + random.random()
            if price < least:
                least, best = price, v
    return least, u, best


@_inner
def _gap(task: Task, walk: Walk, a: int, b: int) -> int:
    return task.distance[walk.node_of[a], walk.node_of[b]]


@_inner
def _gather(task: Task, walk: Walk, wires: Any) -> None:
    """Bring the wires of a conditional body together, beginning with the most central."""
    size, least = 0, _NO_LIMIT
    while wires[size] >= 0:
        size += 1
    # The first ``together`` of these are connected.
    order = walk.queue
    for i in range(size):
        order[i], total = wires[i], 0
        for j in range(size):
            total += _gap(task, walk, wires[i], wires[j])
        if total < least:
            least, order[0], order[i] = total, order[i], order[0]
    together = 1
    while together < size:
        least = nearest = goal = _NO_LIMIT
        for i in range(together, size):
            for j in range(together):
                gap = _gap(task, walk, order[i], order[j])
                if gap < least:
                    least, nearest, goal = gap, i, order[j]
        if least == 1:
            order[together], order[nearest] = order[nearest], order[together]
            together += 1
            continue
        best = _best_step(task, walk, order[nearest], goal)
        if together == 1:
            other = _best_step(task, walk, goal, order[nearest])
            best = other if other[0] < best[0] else best
        _swap(walk, best[1], best[2])


@_inner
def _homeward(task: Task, walk: Walk, u: int) -> int:
    """Return the next node on the way home of the wire at u, or -1 if it is there."""
    home = walk.home[walk.wire_at[u]]
    for place in range(task.neighbours.shape[1]):
        v = task.neighbours[u, place]
        if v >= 0 and task.distance[v, home] < task.distance[u, home]:
            return v
    return -1


@_inner
def _restore(task: Task, walk: Walk) -> None:
    """Put every qubit back, since the other branch has not moved it.

    This is token swapping: follow the ways home to a ring, and turn it, or to a qubit that is home,
    and push that aside.
    """
    path, first = walk.queue, 0
    while first < len(walk.home):
        if _homeward(task, walk, first) < 0:
            first += 1
            continue
        path[0], last, ring, first = first, 0, -1, 0
        while ring < 0:
            v = _homeward(task, walk, path[last])
            for place in range(last):
                if path[place] == v:
                    ring = place
            if ring < 0:
                last += 1
                path[last] = v
                if _homeward(task, walk, v) < 0:
                    ring = last - 1
        for place in range(last, ring, -1):
            _swap(walk, path[place - 1], path[place])


@_inner
def _do_pair(task: Task, walk: Walk, pair: int, queued: int) -> int:
    """Queue the pairs that this one was the last to hold up, and return the queue's length."""
    _pay(
        walk,
        walk.node_of[task.pairs[pair, 0]],
        walk.node_of[task.pairs[pair, 1]],
        task.pairs[pair, 2],
    )
    _note(walk, GATE, pair, pair)
    walk.waits[pair] = -1
    for side in range(2):
        wire = task.pairs[pair, side]
        walk.used[wire] = 1
        for place in range(walk.due[wire], task.agenda.shape[1]):
            walk.due[wire] = place
            if task.agenda[wire, place] < 0 or walk.waits[task.agenda[wire, place]] >= 0:
                break
    for place in range(task.unlocks.shape[1]):
        later = task.unlocks[pair, place]
        if later < 0:
            break
        walk.waits[later] -= 1
        if not walk.waits[later]:
            walk.queue[queued] = later
            queued += 1
    return queued


@_inner
def _do_pairs(task: Task, walk: Walk, first: int, end: int, limit: int) -> None:
    ready, queued = walk.queue, 0
    for pair in range(first, end):
        if not walk.waits[pair]:
            ready[queued] = pair
            queued += 1
    while queued and walk.cost[0] <= limit:
        place, blocked, least = 0, 0, _NO_LIMIT
        while place < queued:
            pair = ready[place]
            place += 1
            gap = _gap(task, walk, task.pairs[pair, 0], task.pairs[pair, 1])
            if gap == 1:
                queued = _do_pair(task, walk, pair, queued)
            else:
                ready[blocked] = pair
                blocked += 1
                least = min(least, gap)
        queued, best = blocked, (math.inf, -1, -1)
        for place in range(blocked):
            for side in range(2):
                a, b = task.pairs[ready[place], side], task.pairs[ready[place], 1 - side]
                if _gap(task, walk, a, b) == least:
                    step = _best_step(task, walk, a, b)
                    best = step if step[0] < best[0] else best
        if blocked:
            _swap(walk, best[1], best[2])


@_inner
def _go_through(task: Task, walk: Walk, used: Any, limit: int) -> None:
    """A walk that comes to cost more than ``limit`` has lost, and is left unfinished."""
    size = len(used)
    for wire in range(size):
        node = walk.node_of[wire] = walk.start[wire]
        walk.wire_at[node], walk.mate[node] = wire, -1
        walk.used[wire], walk.due[wire] = used[wire], 0
    for pair in range(len(task.pairs)):
        walk.waits[pair] = task.pairs[pair, 3]
    walk.count[0] = walk.cost[0] = 0
    for section in range(len(task.ends)):
        if task.is_conditional[section]:
            _gather(task, walk, task.wires[section])
            for wire in range(size):
                walk.home[wire] = walk.node_of[wire]
            walk.mate.fill(-1)
        _note(walk, OPEN, section, section)
        _do_pairs(task, walk, task.ends[section - 1] if section else 0, task.ends[section], limit)
        if walk.cost[0] > limit:
            return
        if task.is_conditional[section]:
            _restore(task, walk)
        _note(walk, CLOSE, section, section)
        for wire in task.wires[section]:
            if wire >= 0:
                walk.used[wire] = 1
        walk.mate.fill(-1)


@_inner
def _any_of(wires: Any) -> int:
    return wires[int(random.random() * len(wires))]


@_inner
def _anneal(task: Task, node_of: Any, free: Any, pulls: Any) -> None:
    """Place the ``free`` wires so that those with gates between them are near each other."""
    # Later gates count for less, since their wires will have moved by then.
    fading = (0.3 + 1.2 * random.random()) / max(1, len(task.pairs))
    pulls.fill(0)
    for pair in range(len(task.pairs)):
        a, b = task.pairs[pair, 0], task.pairs[pair, 1]
        pulls[a, b] = pulls[b, a] = pulls[a, b] + math.exp(-fading * pair) / (1 + pulls[a, b])
    steps = _ANNEALING_STEPS_PER_WIRE * len(free)
    for step in range(steps):
        a, b = _any_of(free), _any_of(free)
        u, v, change = node_of[a], node_of[b], 0.0
        for wire in range(len(node_of)):
            if wire != a and wire != b:
                farther = task.distance[v, node_of[wire]] - task.distance[u, node_of[wire]]
                change += (pulls[a, wire] - pulls[b, wire]) * farther
        temperature = _FIRST_TEMPERATURE * (1 - step / steps) ** 2
        if change <= -temperature * math.log(1 - random.random()):
            node_of[a], node_of[b] = v, u


@_inner
def _exchange_near_wires(task: Task, node_of: Any, free: Any) -> None:
    a = _any_of(free)
    least, b = _NO_LIMIT, a
    for _ in range((len(free) + 2) // 3):
        other = _any_of(free)
        gap = task.distance[node_of[a], node_of[other]]
        if other != a and gap < least:
            least, b = gap, other
    node_of[a], node_of[b] = node_of[b], node_of[a]


@njit(cache=True)
def _search(
    task: Task, best: Walk, trial: Walk, used: Any, free: Any, pulls: Any, effort: int, seed: int
) -> Walk:
    random.seed(seed)
    best.cost[0] = _NO_LIMIT
    placements = 1 + effort // _WALKS_PER_PLACEMENT
    for number in range(placements + effort):
        for wire in range(len(used)):
            trial.start[wire] = best.start[wire]
        if number < placements:
            _anneal(task, trial.start, free, pulls)
        elif len(free) and random.random() < _SHARE_CHANGED:
            _exchange_near_wires(task, trial.start, free)
        _go_through(task, trial, used, best.cost[0])
        if trial.cost[0] <= best.cost[0]:
            best, trial = trial, best
    return best


def best_walk(task: Task, node_of: Any, used: Any, effort: int, seed: int) -> Walk:
    """Try about ``effort`` walks. The wires that are ``used`` start where they are."""
    best = new_walk(task)
    best.start[:] = node_of
    free, pulls = np.flatnonzero(used == 0), np.zeros(task.distance.shape)
    return _search(task, best, new_walk(task), used, free, pulls, effort, seed)
