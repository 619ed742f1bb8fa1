"""When each instruction of a compiled circuit runs. Each starts as late as it can."""

from __future__ import annotations

import math
import numbers
import statistics
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

from qiskit.circuit import CircuitInstruction, Delay, Gate, Instruction, QuantumCircuit
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from ..gates.steps import with_steps
from ..interop.circuits.conditions import bits_read
from ..qudits.hardware_rules import MEASUREMENTS, RESETS

# Times are sums of floats, and no device can wait for as little as a picosecond.
ROUNDING = 1e-12
# These leave Z as it is, so a phase that a qubit has gathered passes through them.
_DIAGONAL = frozenset({"id", "rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "cz", "cp", "rzz"})


class Clock(Protocol):
    #: How long an ``if`` takes to decide.
    feed_forward: float

    def duration(self, operation: Instruction, qubits: tuple[int, ...]) -> float: ...


class Timed(NamedTuple):
    """An ``if`` first decides, and its ``arms`` count their time from then on."""

    step: CircuitInstruction
    qubits: tuple[int, ...]
    start: float
    end: float
    arms: tuple[list[Timed], ...] = ()


def length(timeline: Sequence[Timed]) -> float:
    return max((timed.end for timed in timeline), default=0.0)


def is_wait(timed: Timed) -> bool:
    """A device plays no pulse for an ``id``. Where it takes no time, it is a gate that may err."""
    return timed.step.name == "delay" or (timed.step.name == "id" and timed.end > timed.start)


def grid_of(target: Target) -> int:
    """Return the dt of which every delay must be a multiple."""
    return math.lcm(target.pulse_alignment, target.acquire_alignment)


def ticks_of_delay(ticks: float, target: Target) -> int:
    """As in Qiskit's own rescheduling, a delay that ends off the grid is lengthened."""
    grid = grid_of(target)
    return math.ceil(round(ticks) / grid) * grid


def with_waits_on_grid(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Write each wait as a delay on the grid. Compiling drops an ``id``, and fails on other delays.

    The qubits are not yet placed, so an ``id`` lasts as long as the target's median one.
    """
    if not target.dt or "delay" not in target:
        return circuit
    stated = target["id"].values() if "id" in target else ()
    id_durations = [known.duration for known in stated if known and known.duration]

    def replaced(step: CircuitInstruction) -> CircuitInstruction:
        if step.is_control_flow():
            bodies = [with_waits_on_grid(body, target) for body in step.operation.blocks]
            return step.replace(operation=step.operation.replace_blocks(bodies))
        if step.name == "id" and id_durations:
            ticks = statistics.median_low(id_durations) / target.dt
        elif step.name == "delay" and isinstance(time := step.params[0], numbers.Real):
            unit = step.operation.unit
            ticks = time if unit == "dt" else apply_prefix(time, unit) / target.dt
        else:
            return step
        return step.replace(operation=Delay(ticks_of_delay(ticks, target)))

    return with_steps(circuit, map(replaced, circuit.data))


def is_diagonal(timed: Timed) -> bool:
    if timed.arms:
        return all(is_diagonal(inner) for arm in timed.arms for inner in arm)
    return timed.step.name in _DIAGONAL or timed.step.name in ("barrier", "delay")


def schedule(circuit: QuantumCircuit, clock: Clock, wires: Sequence[int] = ()) -> list[Timed]:
    """Return the instructions in the order in which they start.

    An ``if`` lasts as long as its longer arm, whichever runs, so that all shots have one timing.
    """
    wire_of = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    # How long before the end each qubit or bit is needed, and each bit is next written.
    needed: dict[Hashable, float] = defaultdict(float)
    written: dict[Hashable, float] = defaultdict(float)
    backwards = []
    for step in reversed(circuit.data):
        qubits = tuple(map(wire_of.__getitem__, step.qubits))
        arms = tuple[list[Timed], ...]()
        if step.is_control_flow():
            arms = tuple(schedule(body, clock, qubits) for body in step.operation.blocks)
            duration = clock.feed_forward + max(map(length, arms))
            bits = bits_read(step.operation.condition)
            bit_times = written
        else:
            takes_time = qubits and step.name != "barrier"
            duration = clock.duration(step.operation, qubits) if takes_time else 0.0
            bits = step.clbits
            bit_times = needed
        end = max([0.0, *map(needed.__getitem__, qubits), *map(bit_times.__getitem__, bits)])
        start = end + duration
        for qubit in qubits:
            needed[qubit] = start
        for bit in bits:
            needed[bit] = max(needed[bit], start)
            written[bit] = written[bit] if arms else start
        backwards.append((step, qubits, start, end, arms))
    total = max(needed.values(), default=0.0)
    forwards = (
        Timed(step, qubits, total - start, total - end, arms)
        for step, qubits, start, end, arms in reversed(backwards)
    )
    return sorted(forwards, key=lambda timed: timed.start)


def hastened(timeline: Sequence[Timed]) -> list[Timed]:
    """Start each gate as soon as it can, unless it is the first on a qubit in |0> or |1>.

    The whole takes as long. But a qubit then waits for its measurement, when its phase no longer
    counts, and not for its last gates.
    """
    free: dict[int, float] = defaultdict(float)
    is_started = set[int]()
    moved = []
    for timed in timeline:
        is_gate = isinstance(timed.step.operation, Gate) and not is_wait(timed)
        if is_gate and timed.qubits and is_started.issuperset(timed.qubits):
            start = max(free[qubit] for qubit in timed.qubits)
            timed = Timed(timed.step, timed.qubits, start, start + timed.end - timed.start)
        if timed.step.name in (*MEASUREMENTS, *RESETS):
            is_started.difference_update(timed.qubits)
        elif not is_diagonal(timed):
            is_started.update(timed.qubits)
        free.update(dict.fromkeys(timed.qubits, timed.end))
        moved.append(timed)
    return sorted(moved, key=lambda timed: timed.start)
