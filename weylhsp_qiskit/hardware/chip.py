"""A chip's working qubits and couplers, and where on it a circuit suffers least."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from heapq import heappop, heappush
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from ..gates.steps import flat_steps, used_wires
from ..qudits.hardware_rules import MID_CIRCUIT
from .gate_noise import DEAD, GateNoise
from .rehearsal.noisy_circuit import expected_errors
from .timing import schedule

# A coupler or a readout this many times worse than the median is avoided, if the rest has room.
_POOR = 4
_UNKNOWN_ERROR = 1e-6
# A wait so short that its error is proportional to it.
_MOMENT = 1e-7
# These bound the search for places, at a fraction of a second. A Heron has fewer for most rounds.
_MOST_PLACES = 10_000
_MOST_STEPS = 10**6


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
        self.distance = rustworkx.distance_matrix(self.graph).astype(np.int64)


class Chip:
    """The error of each coupler and of each readout, by the set of its qubits."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.errors = dict[frozenset[int], float]()
        self.dead: set[frozenset[int]] = set()
        for name, properties in target.items():
            for wires, known in properties.items():
                error = getattr(known, "error", None) or _UNKNOWN_ERROR
                place = frozenset(wires or ())
                # A qubit needs no instruction that a target has only as an alternative.
                if error >= DEAD and name not in MID_CIRCUIT.values():
                    self.dead.add(place)
                if len(place) == 2 or (place and name == "measure"):
                    self.errors[place] = min(error, self.errors.get(place, 1))
        edges = {tuple(sorted(edge)) for edge in target.build_coupling_map() or ()}
        self.couplers = sorted(edge for edge in edges if self.works(edge))
        self.typical = statistics.median(
            [self.error(*e) for e in self.couplers] or [_UNKNOWN_ERROR]
        )
        self._readout = statistics.median(map(self.error, range(target.num_qubits or 1)))

    def works(self, qubits: Sequence[int]) -> bool:
        return self.dead.isdisjoint([frozenset(qubits), *(frozenset([q]) for q in qubits)])

    def carries(self, circuit: QuantumCircuit) -> bool:
        """Tell whether a circuit keeps to the qubits and couplers that work."""
        return all(map(self.works, {wires for _, wires in flat_steps(circuit)}))

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """Its nodes are the qubits that work."""
        graph: rustworkx.PyGraph = rustworkx.PyGraph(multigraph=False)
        qubits = range(self.target.num_qubits)
        graph.add_nodes_from(qubits)
        graph.add_edges_from_no_data([(a, b) for a, b in self.couplers])
        graph.remove_nodes_from([qubit for qubit in qubits if not self.works([qubit])])
        return graph

    @property
    def most_connected(self) -> int:
        return max(map(len, rustworkx.connected_components(self.graph)), default=0)

    def without_the_dead(self) -> Target:
        if not self.dead:
            return self.target
        pruned = Target(
            num_qubits=self.target.num_qubits,
            dt=self.target.dt,
            qubit_properties=self.target.qubit_properties,
        )
        for name, properties in self.target.items():
            operation = self.target.operation_from_name(name)
            if isinstance(operation, type):
                pruned.add_instruction(operation, name=name)
            elif working := {w: known for w, known in properties.items() if self.works(w or ())}:
                pruned.add_instruction(operation, working, name)
        return pruned

    def error(self, *qubits: int) -> float:
        return self.errors.get(frozenset(qubits), _UNKNOWN_ERROR)

    def _badness(self, a: int, b: int) -> float:
        readout = max(self.error(a), self.error(b)) / self._readout
        return max(self.error(a, b) / self.typical, readout / 2)

    def _neighbours(self, limit: float) -> dict[int, list[int]]:
        neighbours = defaultdict(list)
        for a, b in self.couplers:
            if self._badness(a, b) <= limit:
                neighbours[a].append(b)
                neighbours[b].append(a)
        return neighbours

    @staticmethod
    def _grown(size: int, neighbours: Mapping[int, list[int]], rng: Random) -> Region | None:
        depths: dict[int, float] = {}
        queue = [(0.0, rng.choice(sorted(neighbours)))] if neighbours else []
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
            neighbours = self._neighbours(limit)
            grown = (self._grown(size, neighbours, rng) for _ in range(16 * count))
            if found := {frozenset(region.qubits): region for region in grown if region}:
                return sorted(found.values(), key=self._figure)[:count]
        return []


class _Load:
    """The errors that each of a compiled circuit's qubits and couplers would have anywhere else."""

    def __init__(self, native: QuantumCircuit, chip: Chip, noise: GateNoise) -> None:
        size = chip.target.num_qubits
        first = dict[int, float]()
        last = dict[int, float]()
        for timed in schedule(native, noise):
            for qubit in timed.qubits if timed.step.name != "barrier" else ():
                first.setdefault(qubit, timed.start)
                last[qubit] = timed.start
        self._coupler_errors = np.zeros((size, size))
        for a, b in chip.couplers:
            self._coupler_errors[a, b] = self._coupler_errors[b, a] = chip.error(a, b)
        rates = np.array([expected_errors(noise.idle(q, _MOMENT)) / _MOMENT for q in range(size)])
        self._on_qubits = defaultdict(
            partial(np.zeros, size), {q: rates * (last[q] - first[q]) for q in first}
        )
        self._gates = Counter[tuple[int, ...]]()
        counts = Counter(flat_steps(native))
        stated = {}
        for name in {name for name, wires in counts if len(wires) != 2}:
            known = (chip.target[name].get((q,)) for q in range(size))
            stated[name] = np.array([getattr(figures, "error", 0) or 0 for figures in known])
        for (name, wires), count in counts.items():
            if len(wires) == 2:
                self._gates[wires] += count
            else:
                self._on_qubits[wires[0]] += count * stated[name]

    def errors(self, qubits: list[int], places: NDArray[np.int64]) -> NDArray[np.float64]:
        """``places`` has a line for each placement, and a column for each of the qubits."""
        place_of = dict(zip(qubits, places.T, strict=True))
        total = sum(self._on_qubits[qubit][place] for qubit, place in place_of.items())
        for (a, b), count in self._gates.items():
            if a in place_of and b in place_of:
                total += count * self._coupler_errors[place_of[a], place_of[b]]
        return np.asarray(total)


class Placement(NamedTuple):
    """``errors`` leaves out what pulses can undo, and serves to compare routings."""

    routed: QuantumCircuit
    errors: float


def best_placed(
    routed: QuantumCircuit, native: QuantumCircuit, chip: Chip, noise: GateNoise
) -> Placement:
    """Move a routed circuit, swaps and all, to where its ``native`` form suffers least."""
    load = _Load(native, chip, noise)
    used = sorted(used_wires(routed))
    as_it_is = Placement(routed, load.errors(used, np.array([used]))[0])
    shape = chip.graph.subgraph([])
    free = chip.graph.copy()
    node_of = dict(zip(used, shape.add_nodes_from(used), strict=True))
    edges = {wires for _, wires in flat_steps(routed) if len(wires) == 2}
    shape.add_edges_from_no_data([(node_of[a], node_of[b]) for a, b in sorted(edges)])
    moves: dict[int, int] = {}
    for nodes in sorted(map(sorted, rustworkx.connected_components(shape)), key=len, reverse=True):
        part = shape.subgraph(nodes)
        search = rustworkx.graph_vf2_mapping(
            free, part, id_order=False, subgraph=True, induced=False, call_limit=_MOST_STEPS
        )
        found = list(islice(search, _MOST_PLACES))
        if not found:
            return as_it_is
        qubits = np.array([[*mapping.keys()] for mapping in found])
        order = np.argsort([[*mapping.values()] for mapping in found])
        places = np.take_along_axis(qubits, order, axis=1)
        best = places[load.errors(part.nodes(), places).argmin()].tolist()
        moves |= zip(part.nodes(), best, strict=True)
        free.remove_nodes_from(best)
    (errors,) = load.errors(used, np.array([[moves[qubit] for qubit in used]]))
    if errors >= as_it_is.errors:
        return as_it_is
    others = iter(sorted({*range(routed.num_qubits)} - {*moves.values()}))
    layout = [moves[q] if q in moves else next(others) for q in range(routed.num_qubits)]
    return Placement(routed.copy_empty_like().compose(routed, layout), errors)
