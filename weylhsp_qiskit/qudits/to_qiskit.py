"""From a tape to Qiskit's circuit on qubits."""

from __future__ import annotations

import math
import string
from collections import Counter, deque
from collections.abc import Callable, Container, Iterator, Sequence
from copy import deepcopy
from itertools import chain
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    IfElseOp,
    Instruction,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    Reset,
)

from ..base import checks
from ..gates import FourierGate
from ..gates.stand_ins import streamed
from ..gates.steps import digits_of, split
from ..gates.synthesis.wide_fourier import GradientGate, RoundedFourierGate, WideFourierGate
from ..gates.weyl_gate import (
    ANCILLAS,
    OracleGate,
    WeylGate,
    ancillas_of,
    digit_qubits,
    gradient_qubits,
    is_oracle,
    key_of,
    moves_of,
    traced_by,
)
from ..groups.field import Array
from ..groups.group import digit_bits
from .flat_qasm import Repeats
from .tape import Apply, Choice, OnQubits, Readout, Tape, every_value, own_copy

_BYTES_PER_QUBIT = 600
# A sampler's result has attributes of these names, and so refuses them for registers.
_RESERVED = {"shape", "size", "ndim", "keys", "values", "items"}


class _Conditional(NamedTuple):
    register: str
    value: int
    gate: Instruction
    uses: Array


class _FourierReadout(NamedTuple):
    gate: WideFourierGate
    readout: Readout


_QubitStep: TypeAlias = Apply | Readout | OnQubits | _Conditional | _FourierReadout


def _unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def register_contents(tape: Tape) -> dict[str, tuple[str, ...]]:
    """Return the measurements in each classical register. A flat condition reads only one."""
    contents = {name: (name,) for name in tape.form.registers or ()} | (tape.form.contents or {})
    listed = set(chain(*contents.values()))
    contents |= {_unused(name, contents): (name,) for name in tape.readout if name not in listed}
    for choice in (step for step in tape.steps if isinstance(step, Choice) and not step.write):
        holders = {r: names for r, names in contents.items() if set(names) & set(choice.names)}
        if len(holders) > 1:
            joint = _unused("_".join(holders), contents), tuple(chain(*holders.values()))
            contents = dict(joint if item[0] in holders else item for item in contents.items())
    return contents


class _ClassicalLayout:
    """The classical registers, and the bits that each measurement has in them."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._width = digit_bits(tape.p)
        readout = tape.readout
        self._contents = register_contents(tape)
        self.registers: dict[str, ClassicalRegister] = {}
        self.bits_of: dict[str, Sequence[Clbit]] = {}
        for register, names in self._contents.items():
            sizes = [len(readout.get(name, ())) * self._width for name in names]
            total = (tape.form.registers or {}).get(register, sum(sizes))
            taken = _RESERVED | (self._contents.keys() - {register})
            bits = self.registers[register] = ClassicalRegister(total, _unused(register, taken))
            # The last one takes the rest, as a measurement in the Fourier basis has more bits.
            for name, places in zip(names, split(total, *sizes[:-1]), strict=True):
                self.bits_of[name] = bits[places[0] : places[-1] + 1]

    def conditionals(self, choice: Choice, done: list[Readout]) -> Iterator[_Conditional]:
        register = next(r for r, names in self._contents.items() if choice.names[0] in names)
        # The register's other measurements are part of its value, once they are made.
        written = [step for step in done if step.name in self._contents[register]]
        digits = np.concatenate([step.digits for step in written]).tolist()
        lowest_bits = (bit for step in written for bit in self.bits_of[step.name][:: self._width])
        shifts = list(map(self.registers[register].index, lowest_bits))
        asked = [digits.index(digit) for digit in choice.digits]
        for values in every_value(self._tape, len(digits), [step.name for step in written]):
            number = sum(value << shift for value, shift in zip(values, shifts, strict=True))
            for step in choice.select(tuple(values[i] for i in asked)):
                # A condition must have something to do.
                if moves_of(step.gate) != []:
                    yield _Conditional(register, number, *step)


class _QubitLayout:
    """Gives a register its qubits when it is first used. Those that are used again are reset."""

    def __init__(
        self, tape: Tape, bit_names: set[str], reset: Callable[[Sequence[Qubit]], None]
    ) -> None:
        self._tape = tape
        self._width = digit_bits(tape.p)
        self._reset = reset
        self._reuses = tape.form.reuses_qubits or any(isinstance(s, Choice) for s in tape.steps)
        self._register_of = [name for name, digits in tape.registers.items() for _ in digits]
        self._names = bit_names
        #: Each register's place in the circuit. Those for digits have that of their last digit.
        self._places: dict[QuantumRegister, float] = {}
        self.qubits: dict[str, list[Qubit]] = {}
        self._wires: dict[int, Sequence[Qubit]] = {}
        self.is_measured = np.zeros(tape.num_digits, dtype=bool)
        self._handed_on: set[str] = set()
        self._traced: Counter[str] = Counter()
        self._output: list[Qubit] = []
        self._is_output_clean = True

    def _add(self, name: str, size: int, place: float) -> list[Qubit]:
        """A register keeps its name, unless a measurement has that too."""
        others = self._tape.registers.keys() - {name}
        register = QuantumRegister(size, _unused(name, self._names | others))
        self._names.add(register.name)
        self._places[register] = place
        return list(register[:])

    def add_spare(self, name: str, size: int, place: float = math.inf) -> list[Qubit]:
        """Add qubits that hold no digits."""
        name = _unused(name, self._tape.registers)
        self.qubits[name] = self._add(name, size, place)
        return self.qubits[name]

    def _host_for(self, name: str) -> str | None:
        """A register such as x2 takes the qubits of x1, if that has been measured."""
        for other, digits in self._tape.registers.items() if self._reuses else ():
            is_alike = other.rstrip(string.digits) == name.rstrip(string.digits)
            is_free = is_alike and other not in self._handed_on and self.is_measured[digits].all()
            if is_free and len(digits) == len(self._tape.registers[name]):
                return other
        return None

    def _clean_output(self) -> None:
        if not self._is_output_clean:
            self._reset(self._output)
        self._is_output_clean = True

    def wires(self, digits: list[int]) -> list[Sequence[Qubit]]:
        if not all(map(self._wires.__contains__, digits)):
            self._place(digits)
        return [self._wires[digit] for digit in digits]

    def _place(self, digits: list[int]) -> None:
        names = dict.fromkeys(self._register_of[digit] for digit in sorted(digits))
        reused: list[Qubit] = []
        for name in (name for name in names if name not in self.qubits):
            own = self._tape.registers[name]
            if host := self._host_for(name):
                self._handed_on.add(host)
                self.qubits[name] = self.qubits[host]
                reused += self.qubits[name]
            else:
                self.qubits[name] = self._add(name, len(own) * self._width, own[-1])
            self._wires |= zip(own, digits_of(self.qubits[name], self._width), strict=True)
        if reused:
            self._reset(reused)
            self._clean_output()

    def traced_qubits(self, gate: Instruction, digits: list[int]) -> list[Qubit]:
        """Return the qubits that a gate writes and nobody reads. They follow its last register."""
        pattern, size = traced_by(gate)
        is_query = isinstance(gate, OracleGate)
        streams = self._tape.form.streams_output
        if is_query and self._reuses and self._output:
            self._clean_output()
            qubits = self._output
        else:
            self._traced[pattern] += 1
            place = self._tape.registers[self._register_of[max(digits)]][-1] + 0.5
            size = self._width if is_query and streams else size
            qubits = self.add_spare(pattern.format(self._traced[pattern]), size, place)
        if is_query:
            self._output = qubits
            self._is_output_clean = streams
        return qubits

    def registers(self) -> list[QuantumRegister]:
        """Return them all in order, with those that no step has used."""
        for name, digits in self._tape.registers.items():
            if name not in self.qubits:
                self._add(name, len(digits) * self._width, digits[-1])
        return sorted(self._places, key=self._places.__getitem__)


def _expanded(tape: Tape, classical: _ClassicalLayout) -> Iterator[_QubitStep]:
    """Write out each choice, and turn each F into a measurement where the form asks."""
    done: list[Readout] = []
    steps = deque(tape.steps)
    extra_bits = tape.form.extra_bits
    while steps:
        match step := steps.popleft():
            case Choice(write=None):
                yield from classical.conditionals(step, done)
            case Choice(write=write) if write:
                yield OnQubits(write)
            case Apply(gate=FourierGate()) if extra_bits and isinstance(steps[0], Readout):
                wide = WideFourierGate(tape.p, extra_bits)
                yield _FourierReadout(wide, cast(Readout, steps.popleft()))
            case Apply(gate=FourierGate(), uses=uses) if extra_bits:
                yield Apply(RoundedFourierGate(tape.p, extra_bits), uses)
            case Readout():
                done.append(step)
                yield step
            case Apply() | OnQubits():
                yield step


class QubitWriter:
    """An experiment's own steps on qubits use ``qubits``, ``bits`` and the public methods."""

    def __init__(self, tape: Tape) -> None:
        self._form = tape.form
        self._classical = _ClassicalLayout(tape)
        self._steps = list(_expanded(tape, self._classical))
        gates = [step.gate for step in self._steps if not isinstance(step, Readout | OnQubits)]
        ancillas = max([tape.form.least_ancillas, *map(ancillas_of, gates)])
        total = (
            tape.num_digits * digit_bits(tape.p) + sum(traced_by(g)[1] for g in gates) + ancillas
        )
        checks.require_memory(f"a circuit of {total:,} qubits", total * _BYTES_PER_QUBIT)
        self._data: list[CircuitInstruction] = []
        #: By the id of each gate of the steps, the copy that the user gets.
        self._copies: dict[int, Instruction] = {}
        self.bits = self._classical.registers
        self._layout = _QubitLayout(tape, {bits.name for bits in self.bits.values()}, self.reset)
        self.qubits = self._layout.qubits
        for name, size in (tape.form.spare or {}).items():
            self._layout.add_spare(name, size)
        self._gradient: list[Qubit] = []
        if width := max(map(gradient_qubits, gates), default=0):
            self._layout.add_spare("window", tape.form.extra_bits)
            self._gradient = self._layout.add_spare("gradient", width)
            self._data.append(CircuitInstruction(GradientGate(width), self._gradient))
        # An AncillaRegister would make Qiskit index every qubit, which is slow for a wide round.
        self._ancillas = self._layout.add_spare(ANCILLAS, ancillas) if ancillas else []

    def _with_ancillas(self, gate: Instruction, qubits: Sequence[Qubit]) -> list[Qubit]:
        qubits = [*qubits, *self._gradient[: gradient_qubits(gate)]]
        return [*qubits, *self._ancillas[: gate.num_qubits - len(qubits)]]

    def apply(self, gate: Instruction, qubits: Sequence[Qubit], bits: Sequence[Clbit] = ()) -> None:
        self._data.append(CircuitInstruction(gate, self._with_ancillas(gate, qubits), bits))

    def apply_if(
        self, register: str, value: int, gate: Instruction, qubits: Sequence[Qubit]
    ) -> None:
        body = QuantumCircuit(self._with_ancillas(gate, qubits), name="branch")
        body._append(CircuitInstruction(gate, body.qubits))
        self.apply(IfElseOp((self.bits[register], value), body), qubits)

    def reset(self, qubits: Sequence[Qubit]) -> None:
        for qubit in qubits:
            self.apply(Reset(), [qubit])

    def measure(self, qubits: Sequence[Qubit], bits: Sequence[Clbit]) -> None:
        for qubit, bit in zip(qubits, bits, strict=True):
            self._data.append(CircuitInstruction(Measure(), [qubit], [bit]))

    def _placed(self, gate: Instruction, uses: Array) -> Iterator[tuple[Instruction, list[Qubit]]]:
        if id(gate) not in self._copies:
            self._copies[id(gate)] = own_copy(gate)
        gate = self._copies[id(gate)]
        wires = self._layout.wires(uses.ravel().tolist())
        is_streamed = self._form.streams_output and isinstance(gate, OracleGate)
        for digits, operands in zip(uses.tolist(), digits_of(wires, uses.shape[1]), strict=True):
            traced = self._layout.traced_qubits(gate, digits) if traced_by(gate)[1] else []
            if is_streamed:
                yield from streamed(gate, [*chain(*operands)], traced)
            else:
                yield gate, [*chain(*operands), *traced]

    def _apply_to_digits(self, gate: Instruction, uses: Array) -> None:
        for placed in self._placed(gate, uses):
            self.apply(*placed)

    def _readout(self, step: Readout, fourier: WideFourierGate | None = None) -> None:
        wires = self._layout.wires(step.digits.tolist())
        bits = self._classical.bits_of[step.name]
        self._layout.is_measured[step.digits] = True
        if fourier is None:
            self.measure(list(chain(*wires)), bits)
            return
        window = self.qubits["window"]
        for wire, targets in zip(wires, digits_of(bits, len(bits) // len(wires)), strict=True):
            self.apply(fourier, [*wire, *window])
            self.measure([*wire, *window][::-1], targets)
            self.reset(window)

    def circuit(self) -> QuantumCircuit:
        for step in self._steps:
            match step:
                case Apply(gate, uses):
                    self._apply_to_digits(gate, uses)
                case _Conditional(register, value, gate, uses):
                    for placed in self._placed(gate, uses):
                        self.apply_if(register, value, *placed)
                case Readout():
                    self._readout(step)
                case _FourierReadout(gate, readout):
                    self._readout(readout, gate)
                case OnQubits(write):
                    write(self)
        circuit = QuantumCircuit(
            *self._layout.registers(), *self.bits.values(), name=self._form.name
        )
        circuit.metadata = deepcopy(self._form.metadata or {})
        for instruction in self._data:
            # Qiskit's documented fast path; checking 10^5 operands would cost more than a solve.
            circuit._append(instruction)
        return circuit


class _AbridgingWriter(QubitWriter):
    """Only a gate's first step becomes instructions. Its later ones go into ``Repeats``."""

    def __init__(self, tape: Tape) -> None:
        super().__init__(tape)
        self._repeatable: dict[str, Instruction] = {}
        #: By key, the qubits that a gate takes after its digits.
        self._spare: dict[str, list[Qubit]] = {}
        self._repeats = Repeats(0, self._repeatable)
        # How many instructions there were once it was added. Any later one closes it.
        self._open_at = -1

    def _apply_to_digits(self, gate: Instruction, uses: Array) -> None:
        key = key_of(gate) or ""
        if key not in self._repeatable:
            super()._apply_to_digits(gate, uses)
            # An oracle needs its fences, and whatever is traced out needs new qubits.
            is_plain = isinstance(gate, WeylGate) and not is_oracle(gate) and not traced_by(gate)[1]
            if is_plain and len(uses):
                self._repeatable[key] = gate
                self._spare[key] = [*self._data[-1].qubits[digit_qubits(gate) :]]
            return
        # This may reset qubits, so it comes first.
        wires = self._layout.wires(uses.ravel().tolist())
        if wires and self._open_at != len(self._data):
            self._repeats = Repeats(len(self._data), self._repeatable)
            self._data.append(CircuitInstruction(self._repeats, wires[0][:1]))
            self._open_at = len(self._data)
        for operands in digits_of(wires, uses.shape[1]):
            self._repeats.uses.append((key, [*chain(*operands), *self._spare[key]]))


def qubit_circuit(tape: Tape, is_abridged: bool = False) -> QuantumCircuit:
    """A circuit that ``is_abridged`` is fit only for ``FlatWriter``."""
    tape.require_oracle()
    return (_AbridgingWriter if is_abridged else QubitWriter)(tape).circuit()


def measured_widths(tape: Tape) -> dict[str, int]:
    """Return the number of bits of each measurement, in the order of the circuit's bits."""
    return {name: len(bits) for name, bits in _ClassicalLayout(tape).bits_of.items()}
