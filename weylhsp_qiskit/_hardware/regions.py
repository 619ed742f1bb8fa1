"""Connected patches of a device, on its better qubits."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush
from random import Random

import numpy as np
import rustworkx
from qiskit.transpiler import Target

# A coupler or a readout this many times worse than the median is avoided, if the rest has room.
_POOR = 4
_UNKNOWN_ERROR = 1e-6


class Region:
    """Nodes are numbered from 0, and ``qubits`` gives the device's qubit for each."""

    def __init__(self, qubits: list[int], neighbours: Mapping[int, list[int]]) -> None:
        self.qubits = qubits
        node = {qubit: index for index, qubit in enumerate(qubits)}
        self.neighbours = [[node[q] for q in neighbours[qubit] if q in node] for qubit in qubits]
        self.graph: rustworkx.PyGraph = rustworkx.PyGraph(multigraph=False)
        self.graph.extend_from_edge_list(
            [(u, v) for u, others in enumerate(self.neighbours) for v in others]
        )
        self.distance: list[list[int]] = rustworkx.distance_matrix(self.graph).astype(int).tolist()


class Chip:
    """The error of each coupler and of each readout, by the set of its qubits."""

    def __init__(self, target: Target) -> None:
        self.errors: dict[frozenset[int], float] = {}
        for name, properties in target.items():
            for wires, known in properties.items():
                if wires and (len(wires) == 2 or name == "measure"):
                    error = getattr(known, "error", None) or _UNKNOWN_ERROR
                    self.errors[frozenset(wires)] = min(error, self.errors.get(frozenset(wires), 1))
        self.couplers = sorted({tuple(sorted(edge)) for edge in target.build_coupling_map()})
        self.typical = statistics.median(self.error(*edge) for edge in self.couplers)
        self._readout = statistics.median(map(self.error, range(target.num_qubits)))

    def error(self, *qubits: int) -> float:
        return self.errors.get(frozenset(qubits), _UNKNOWN_ERROR)

    def _badness(self, a: int, b: int) -> float:
        readout = max(self.error(a), self.error(b)) / self._readout
        return max(self.error(a, b) / self.typical, readout / 2)

    def _grown(self, size: int, limit: float, rng: Random) -> Region | None:
        neighbours = defaultdict(list)
        for a, b in self.couplers:
            if self._badness(a, b) <= limit:
                neighbours[a].append(b)
                neighbours[b].append(a)
        depths, queue = (
            dict[int, float](),
            [(0.0, rng.choice(sorted(neighbours)))] if neighbours else [],
        )
        while queue and len(depths) < size:
            depth, qubit = heappop(queue)
            if qubit not in depths:
                depths[qubit] = depth
                for other in neighbours[qubit]:
                    heappush(queue, (depth + 1 + rng.random(), other))
        return Region(list(depths), neighbours) if len(depths) == size else None

    def _figure(self, region: Region) -> float:
        """Estimate the errors of a random circuit: longer paths and worse couplers add up."""
        qubits = region.qubits
        couplers = [self.error(qubits[u], qubits[v]) for u, v in region.graph.edge_list()]
        readout = statistics.fmean(map(self.error, qubits))
        return float(np.mean(region.distance) * (np.mean(couplers) + self.typical) + readout / 4)

    def regions(self, size: int, count: int, rng: Random) -> list[Region]:
        """Return up to ``count`` of the best that a random search finds."""
        for limit in (_POOR, 4 * _POOR, math.inf):
            grown = (self._grown(size, limit, rng) for _ in range(16 * count))
            if found := {frozenset(region.qubits): region for region in grown if region}:
                return sorted(found.values(), key=self._figure)[:count]
        return []
