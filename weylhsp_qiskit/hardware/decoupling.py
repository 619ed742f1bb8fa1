"""Dynamical decoupling: pairs of X pulses that cancel the phase which a waiting qubit gathers.

The pulses are written out with delays of fixed length. IBM's sampler takes that form in a dynamic
circuit too, and OpenQASM keeps it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import rustworkx
from qiskit.circuit import CircuitInstruction, Delay, Instruction, QuantumCircuit, Qubit
from qiskit.circuit.library import XGate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..qudits.hardware_rules import MEASUREMENTS, RESETS
from .gate_noise import GateNoise
from .providers import is_fake
from .rehearsal.noisy_circuit import require_physical
from .timing import Timed, grid_of, hastened, is_diagonal, is_wait, length, schedule, ticks_of_delay

# At the usual T2*, a shorter wait loses less than two of a Heron's pulses would.
_SHORTEST_WAIT = 400e-9


@dataclass
class _Wait:
    """Times are in the target's dt. ``inverted`` is the time between its two pulses."""

    length: int
    inverted: int = 0


@dataclass
class _Stretch:
    """The waits of a qubit between two gates that are not diagonal. Their phases add up."""

    is_superposed: bool
    waits: list[_Wait] = field(default_factory=list)
    #: The time in which an ``if`` decides. No pulse can play then, so the waits make up for it.
    deciding: int = 0


def missing_for_decoupling(target: Target) -> str:
    """Name what a target lacks, if anything."""
    if lacking := [f"'{name}'" for name in ("delay", "x") if name not in target.operation_names]:
        return " and ".join(lacking)
    is_timed = any(known and known.duration for known in target["x"].values())
    return "" if target.dt and is_timed else "dt and the durations of its gates"


def _cannot_wait(backend: BackendV2) -> set[int]:
    """IBM's fake backends fail on a delay of a qubit whose recorded T2 is above 2·T1."""
    lifetimes = enumerate(backend.target.qubit_properties or ()) if is_fake(backend) else ()
    return {qubit for qubit, own in lifetimes if own and own.t1 and (own.t2 or 0) > 2 * own.t1}


class Decoupler:
    """It is also the clock for its schedule, and counts in the target's dt."""

    def __init__(self, noise: GateNoise, backend: BackendV2) -> None:
        self._noise = noise
        self._target = noise.backend.target
        self._left_alone = _cannot_wait(backend)
        self._grid = grid_of(self._target)
        steps = round(noise.feed_forward / self._target.dt / self._grid)
        self.feed_forward: float = steps * self._grid
        graph = rustworkx.PyGraph(multigraph=False)
        graph.extend_from_edge_list([*(self._target.build_coupling_map() or ())])
        self._colours = rustworkx.two_color(graph) or rustworkx.graph_greedy_color(graph)

    def duration(self, operation: Instruction, qubits: tuple[int, ...]) -> int:
        ticks = float(self._noise.duration(operation, qubits) / self._target.dt)
        return ticks_of_delay(ticks, self._target) if operation.name == "delay" else round(ticks)

    def _is_rewritten(self, timed: Timed) -> bool:
        """A qubit that can take no delay keeps its ``id`` gates."""
        is_kept = timed.step.name == "id" and timed.qubits[0] in self._left_alone
        return is_wait(timed) and not is_kept

    def _add_pulses(self, stretch: _Stretch, qubit: int) -> None:
        """Invert the qubit for half of the time, in the longest waits."""
        total = stretch.deciding + sum(wait.length for wait in stretch.waits)
        shortest = _SHORTEST_WAIT / self._target.dt
        known = self._target["x"].get((qubit,))
        if not stretch.is_superposed or total < shortest or not known:
            return
        pulses = 2 * self.duration(XGate(), (qubit,))
        chosen = []
        room = 0
        for wait in sorted(stretch.waits, key=lambda wait: -wait.length):
            if wait.length > 2 * pulses and (wait.length >= shortest or 2 * room < total):
                chosen.append(wait)
                room = room + wait.length - pulses
                total = total - pulses
        for wait in chosen:
            wait.inverted = self._on_grid((wait.length - pulses) * min(1, total / 2 / room))

    def _on_grid(self, time: float) -> int:
        return int(time // self._grid * self._grid)

    def _filled(self, wait: _Wait, qubit: int, wire: Qubit) -> Iterator[CircuitInstruction]:
        gaps = [] if qubit in self._left_alone else [wait.length]
        if gaps and wait.inverted:
            rest = wait.length - wait.inverted - 2 * self.duration(XGate(), (qubit,))
            # Pulses at the same times would leave the ZZ of two neighbours as it is.
            before = self._on_grid(rest if self._colours.get(qubit, 0) % 2 else rest / 2)
            gaps = [before, wait.inverted, rest - before]
        # Where gates end off the grid, the device itself waits for the next point of it.
        for number, gap in enumerate(map(self._on_grid, gaps)):
            if number:
                yield CircuitInstruction(XGate(), [wire])
            if gap >= max(1, self._target.min_length):
                yield CircuitInstruction(Delay(gap), [wire])

    def _waits(
        self, timeline: Sequence[Timed], ends: dict[int, float], is_arm: bool
    ) -> dict[tuple[int, int], _Wait]:
        """Return the wait before each instruction on each of its qubits, and at the end."""
        waits = {}
        free = dict.fromkeys(ends, 0.0)
        stretches: dict[int, _Stretch] = defaultdict(lambda: _Stretch(is_superposed=is_arm))
        for index, timed in enumerate(timeline):
            for qubit in () if self._is_rewritten(timed) else ends.keys() & timed.qubits:
                stretch = stretches[qubit]
                stretch.waits.append(wait := _Wait(int(timed.start - free[qubit])))
                waits[index, qubit], free[qubit] = wait, timed.end
                stretch.deciding += int(self.feed_forward) if timed.arms else 0
                if timed.step.name in (*MEASUREMENTS, *RESETS):
                    # The phase does not show in the outcome, and none is left after it.
                    stretches[qubit] = _Stretch(is_superposed=False)
                elif not is_diagonal(timed) or any(map(length, timed.arms)):
                    self._add_pulses(stretch, qubit)
                    stretches[qubit] = _Stretch(is_superposed=True)
        for qubit, end in ends.items():
            waits[len(timeline), qubit] = wait = _Wait(int(end - free[qubit]))
            stretches[qubit].waits.append(wait)
            if is_arm:
                self._add_pulses(stretches[qubit], qubit)
        return waits

    def _written(
        self,
        circuit: QuantumCircuit,
        wires: Sequence[int],
        timeline: Sequence[Timed],
        end: float | None,
    ) -> QuantumCircuit:
        """``end`` is given for an arm of an ``if``, all of whose qubits wait until then."""
        ends = {q: t.end for t in timeline for q in t.qubits if t.step.name != "barrier"}
        ends = ends if end is None else dict.fromkeys(wires, end)
        timeline = hastened(timeline)
        waits = self._waits(timeline, ends, is_arm=end is not None)
        result = circuit.copy_empty_like()
        wire_of = dict(zip(wires, circuit.qubits, strict=True))

        def fill(index: int, qubits: Sequence[int]) -> None:
            for qubit in (qubit for qubit in qubits if (index, qubit) in waits):
                for step in self._filled(waits[index, qubit], qubit, wire_of[qubit]):
                    result._append(step)

        for index, timed in enumerate(timeline):
            step, qubits, _, _, arms = timed
            fill(index, qubits)
            if arms:
                longest = max(map(length, arms))
                bodies = zip(step.operation.blocks, arms, strict=True)
                filled = [self._written(body, qubits, arm, longest) for body, arm in bodies]
                step = step.replace(operation=step.operation.replace_blocks(filled))
            if not self._is_rewritten(timed):
                result._append(step)
        fill(len(timeline), [*ends])
        # An empty copy keeps the schedule of the old instructions, and no public method drops it.
        result._op_start_times = result._duration = None  # noqa: SLF001
        return result

    def __call__(self, circuit: QuantumCircuit) -> QuantumCircuit:
        require_physical(circuit)
        return self._written(circuit, range(circuit.num_qubits), schedule(circuit, self), None)
