"""A compiled circuit with all its errors, those of its waits included.

A waiting qubit gathers a phase: from its detuning, which is drawn anew for each shot, and from its
neighbours through ZZ. The phase passes through diagonal gates, and an X pulse changes its sign, so
that an echo cancels it. At any other gate it becomes a Pauli error. For the detuning over one such
stretch that is exact. What is lost is that the stretches of a shot have the same detuning.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.circuit import Gate as QiskitGate
from qiskit.quantum_info import Operator

from ...base.errors import InputError
from ...interop.circuits.conditions import bits_read, formula_of
from ...qudits.hardware_rules import MEASUREMENTS, RESETS, check_hardware_rules
from ..gate_noise import GateNoise
from ..timing import ROUNDING, Timed, is_diagonal, is_wait, schedule
from .sampling.instructions import Error, Gate, IfElse, Measurement, NoisyCircuit, Reset, Step, Z

# Gates that leave Z within this of ±Z, and errors that are less likely, differ only by rounding.
_NEGLIGIBLE = 1e-9


def _phase_flip(qubits: tuple[int, ...], coherence: float) -> Error:
    chances = [0.0] * 4 ** len(qubits)
    chances[0], chances[Z if len(qubits) == 1 else Z + 4 * Z] = (
        (1 + coherence) / 2,
        (1 - coherence) / 2,
    )
    return Error(qubits, tuple(chances))


def _runs(timeline: Iterable[Timed]) -> list[list[Timed]]:
    """Join the gates on one qubit that follow each other at once. Together they may be a pulse."""
    runs = list[list[Timed]]()
    latest = dict[int, list[Timed]]()
    for timed in timeline:
        if timed.step.name == "barrier" or is_wait(timed) or not timed.qubits:
            continue
        is_single = len(timed.qubits) == 1 and isinstance(timed.step.operation, QiskitGate)
        run = latest.get(timed.qubits[0], []) if is_single else []
        if not run or timed.start - run[-1].end > ROUNDING:
            run = []
            runs.append(run)
        run.append(timed)
        latest |= dict.fromkeys(timed.qubits, run if is_single else [])
    return runs


def _sign_of_z(run: Sequence[Timed]) -> int:
    """Return 1 if some gates keep Z, -1 if they invert it, and else 0."""
    if all(map(is_diagonal, run)):
        return 1
    if len(run[0].qubits) > 1:
        return 0
    steps = [timed.step for timed in reversed(run)]
    matrices = (s.matrix if s.is_standard_gate() else Operator(s.operation).data for s in steps)
    stays = abs(reduce(np.matmul, matrices)[0, 0]) ** 2
    return int(stays > 1 - _NEGLIGIBLE) - int(stays < _NEGLIGIBLE)


class _NoiseWriter:
    """``place`` numbers the qubits that are simulated. A qubit in |0> loses nothing by waiting."""

    def __init__(self, noise: GateNoise, place: dict[int, int], bits: dict[Clbit, int]) -> None:
        self._noise = noise
        self._place = place
        self._bits = bits
        self.steps: list[Step] = []
        #: For each qubit that has left |0>: since when it waits, and since when no gate drives it.
        self.waiting_since: dict[int, float] = {}
        self.undriven_since: dict[int, float] = {}
        #: Sums whose sign each pulse changes: the time waited, and the angles about Z and ZZ.
        self.waited: dict[int, float] = defaultdict(float)
        self._z_angle: dict[int, float] = defaultdict(float)
        self._zz_angle: dict[frozenset[int], float] = defaultdict(float)

    def _add(self, errors: Iterable[Error]) -> None:
        self.steps += [
            Error(tuple(self._place[q] for q in qubits), chances)
            for qubits, chances in errors
            if chances[0] < 1 - _NEGLIGIBLE
        ]

    def _pairs(self, qubit: int) -> list[frozenset[int]]:
        return [frozenset((qubit, other)) for other in self._noise.zz_with(qubit)]

    def _resume(self, qubits: Iterable[int], time: float) -> None:
        for qubit in qubits:
            self.waiting_since[qubit] = self.undriven_since[qubit] = time

    def _wait(self, qubit: int, until: float) -> None:
        if qubit not in self.waiting_since:
            return
        duration = until - self.waiting_since[qubit]
        if duration > ROUNDING:
            self._add(self._noise.idle(qubit, duration))
            self.waited[qubit] += duration
        for other, hertz in self._noise.zz_with(qubit).items():
            since = max(self.undriven_since[qubit], self.undriven_since.get(other, until))
            # The phase of |11> is a rotation by half as much about each of ZI, IZ and ZZ.
            angle = math.pi * hertz * max(0, until - since)
            self._z_angle[qubit] += angle
            self._z_angle[other] += angle
            self._zz_angle[frozenset((qubit, other))] += angle
        self._resume([qubit], until)

    def _invert(self, qubit: int) -> None:
        self.waited[qubit] *= -1
        self._z_angle[qubit] *= -1
        for pair in self._pairs(qubit):
            self._zz_angle[pair] *= -1

    def _dephase(self, qubit: int) -> None:
        spread = self.waited.pop(qubit, 0) / self._noise.t2_star(qubit)
        coherence = math.exp(-(spread**2)) * math.cos(self._z_angle.pop(qubit, 0))
        self._add([_phase_flip((qubit,), coherence)])
        for pair in self._pairs(qubit):
            if angle := self._zz_angle.pop(pair, 0):
                self._add([_phase_flip(tuple(pair), math.cos(angle))])

    def _gates(self, run: list[Timed]) -> None:
        qubits = run[0].qubits
        sign = _sign_of_z(run)
        for qubit in qubits if sign != 1 else ():
            (self._invert if sign else self._dephase)(qubit)
        for timed in run:
            self.steps.append(Gate(timed.step.operation, tuple(self._place[q] for q in qubits)))
            self._add(self._noise.effect(timed.step.operation, qubits).errors)
        if sign != 1 or len(qubits) > 1 or qubits[0] in self.waiting_since:
            self._resume(qubits, run[-1].end)

    def _measure_or_reset(self, timed: Timed) -> None:
        (qubit,) = timed.qubits
        effect = self._noise.effect(timed.step.operation, timed.qubits)
        # Its own phase no longer counts, but its neighbours' does.
        self.waited[qubit] = self._z_angle[qubit] = 0
        if timed.step.name in RESETS:
            self._dephase(qubit)
            self.steps.append(Reset(self._place[qubit]))
            self.waiting_since.pop(qubit, None)
            self.undriven_since.pop(qubit, None)
        self._add(effect.errors)
        if timed.step.name in MEASUREMENTS:
            bit = self._bits[timed.step.clbits[0]]
            self.steps.append(Measurement(self._place[qubit], bit, effect.misread))
        if qubit in self.waiting_since:
            self.waiting_since[qubit] = timed.end

    def _branch(self, timed: Timed) -> None:
        qubits = [qubit for qubit in timed.qubits if qubit in self._place]
        decided = timed.start + self._noise.feed_forward
        keeps_phases = is_diagonal(timed)
        for qubit in qubits:
            self._wait(qubit, decided)
        waited = {} if keeps_phases else {qubit: self.waited.pop(qubit, 0) for qubit in qubits}
        for qubit in waited:
            self._dephase(qubit)
        awake = [qubit for qubit in qubits if qubit in self.waiting_since]
        arms = []
        for timeline in (*timed.arms, [])[:2]:
            arm = _NoiseWriter(self._noise, self._place, self._bits)
            arm._resume(awake, 0)
            arm.waited.update(waited)
            arm.write(timeline)
            for qubit in qubits:
                arm._wait(qubit, timed.end - decided)
            for qubit in waited:
                arm._dephase(qubit)
            arms.append(arm.steps)
        for qubit in awake if keeps_phases else ():
            self.waited[qubit] += timed.end - decided
        self._resume(awake if keeps_phases else qubits, timed.end)
        condition = timed.step.operation.condition
        is_plain = isinstance(condition, tuple)
        test = int(condition[1]) if is_plain else formula_of(condition, self._bits)
        bits = tuple(self._bits[bit] for bit in bits_read(condition))
        self.steps.append(IfElse(bits, test, *arms))  # type: ignore[arg-type]

    def write(self, timeline: Iterable[Timed]) -> None:
        for run in _runs(timeline):
            first = run[0]
            for qubit in first.qubits:
                self._wait(qubit, first.start)
            if first.arms:
                self._branch(first)
            elif first.step.name in (*MEASUREMENTS, *RESETS):
                self._measure_or_reset(first)
            else:
                self._gates(run)


def require_physical(circuit: QuantumCircuit) -> None:
    check_hardware_rules(circuit)
    if circuit.num_vars or circuit.num_stretches or "store" in circuit.count_ops():
        raise InputError("a circuit to time or rehearse may have no variable, store or stretch")


def _active_qubits(timeline: Iterable[Timed]) -> Iterator[int]:
    for timed in timeline:
        for arm in timed.arms:
            yield from _active_qubits(arm)
        if not (timed.arms or timed.step.name == "barrier" or is_wait(timed)):
            yield from timed.qubits


def with_noise(circuit: QuantumCircuit, noise: GateNoise) -> NoisyCircuit:
    """Qubits that only wait are left out."""
    require_physical(circuit)
    timeline = schedule(circuit, noise)
    used = set(_active_qubits(timeline))
    place = {wire: index for index, wire in enumerate(sorted(used))}
    writer = _NoiseWriter(noise, place, {bit: i for i, bit in enumerate(circuit.clbits)})
    writer.write(timeline)
    return NoisyCircuit(writer.steps, len(place), circuit.num_clbits)


def expected_errors(steps: Sequence[Step]) -> float:
    """Add up the chances of all errors. Where a value chooses among branches, take the worst."""
    total = 0.0
    added: dict[tuple[int, ...], dict[object, float]] = defaultdict(lambda: defaultdict(float))
    for step in steps:
        match step:
            case Error(_, chances):
                total += 1 - chances[0]
            case Measurement(_, _, misread):
                total += sum(misread) / 2
            case IfElse(bits, test, taken, skipped):
                total += (otherwise := expected_errors(skipped))
                added[bits][test] += expected_errors(taken) - otherwise
    return total + sum(max(by_test.values()) for by_test in added.values())
