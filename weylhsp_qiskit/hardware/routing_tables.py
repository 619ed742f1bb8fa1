"""The arrays that the router's compiled search reads and fills."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# The kinds of move. An exchange is numbered by how many of its two qubits are in use, and DCX
# moves a state from its first node to the second. GATE has a pair's number, the others a section's.
RENAME, DCX, SWAP, GATE, OPEN, CLOSE = range(6)


class Task(NamedTuple):
    """A phase on a region. A row of a ragged table ends with -1."""

    #: For each pair: its two wires, its CX gates, and the number of pairs that it waits for.
    pairs: Any
    #: Ragged: for each pair, those that wait for it, and for each wire, its pairs in order.
    unlocks: Any
    agenda: Any
    #: For each section: the end of its pairs, whether it is conditional, and its ragged wires.
    ends: Any
    is_conditional: Any
    wires: Any
    #: For each node: its distances, and its ragged neighbours.
    distance: Any
    neighbours: Any


class Walk(NamedTuple):
    """Spare nodes have wires of their own, which stay |0>."""

    #: For each wire: its node at first and now, whether it has left |0>, and its agenda's place.
    start: Any
    node_of: Any
    used: Any
    due: Any
    #: For each node: its wire, the node with which it last shared a gate, and that block's CX.
    wire_at: Any
    mate: Any
    block: Any
    #: For each pair, how many it still waits for, or -1 once it is done.
    waits: Any
    #: The first ``count[0]`` rows of ``moves`` are made, and take ``cost[0]`` CX gates.
    moves: Any
    count: Any
    cost: Any
    #: Room for a list of pairs or nodes, and for the placement that a conditional body restores.
    queue: Any
    home: Any


def new_walk(task: Task) -> Walk:
    size, pairs = len(task.distance), len(task.pairs)
    # Each pair, and each wire of a body, takes at most a swap for each step between the farthest
    # nodes. Restoring takes up to four for each swap that it undoes.
    most_moves = (5 * pairs + task.wires.size) * (task.distance.max() + 1) + 2 * len(task.ends)
    shapes = {
        "waits": pairs,
        "moves": (most_moves, 3),
        "count": 1,
        "cost": 1,
        "queue": pairs + size,
    }
    return Walk(*(np.zeros(shapes.get(name, size), np.int64) for name in Walk._fields))
