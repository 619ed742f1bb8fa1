"""From a tape to Qiskit's circuit on qubits, and running that on a device."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import chain, count
from typing import Any, NamedTuple, cast

import numpy as np
from qiskit import transpile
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
from qiskit.exceptions import QiskitError
from qiskit.primitives import PrimitiveResult, StatevectorSampler

from .._algebra.group import digit_bits
from .._base import checks
from .._base.errors import InputError
from .._engines import providers
from .._engines.aer_jobs import require_fit
from .._engines.selection import ENGINES
from .._engines.shots import to_outcomes
from .._synthesis.cost import flatten
from .._synthesis.fourier import WideFourierGate
from .._synthesis.gate import OracleGate, ancillas_of, moves_of, traced_by
from .._synthesis.lowering import MeasureRegister
from .._synthesis.steps import digits_of
from .._synthesis.tape import (
    Apply,
    Choice,
    OnQubits,
    Outcomes,
    QubitForm,
    Readout,
    Tape,
    every_value,
    single_uses,
)
from ..gates import FourierGate
from ..gates._stand_ins import StreamedOracle

# Qiskit takes longer to add more measurements than this than a solve takes to run them.
_MAX_SEPARATE_MEASUREMENTS = 256
_BYTES_PER_QUBIT = 600
# A sampler's result has attributes of these names, and so refuses them for registers.
_RESERVED = {"shape", "size", "ndim", "keys", "values", "items"}


class _Conditional(NamedTuple):
    register: str
    value: int
    step: Apply


class _FourierReadout(NamedTuple):
    gate: WideFourierGate
    readout: Readout


def register_contents(tape: Tape) -> dict[str, tuple[str, ...]]:
    """Return the measurements in each classical register. A flat condition reads only one."""
    contents = {name: (name,) for name in tape.form.registers or ()} | (tape.form.contents or {})
    listed = set(chain(*contents.values()))
    contents |= {_unused(name, contents): (name,) for name in tape.readout if name not in listed}
    for choice in (step for step in tape.steps if isinstance(step, Choice) and not step.write):
        holders = [name for name, names in contents.items() if set(names) & set(choice.names)]
        if len(holders) > 1:
            joint = (
                _unused("_".join(holders), contents),
                sum(map(contents.__getitem__, holders), ()),
            )
            contents = dict(joint if item[0] in holders else item for item in contents.items())
    return contents


def _unused(name: str, taken: Any) -> str:
    return next(free for i in count() if (free := name + "_" * i) not in taken)


class QubitWriter:
    """An experiment's own steps on qubits use ``qubits``, ``bits`` and the public methods."""

    def __init__(self, tape: Tape) -> None:
        self._tape, self._form, self._width = tape, tape.form, digit_bits(tape.p)
        self._contents, self._data = register_contents(tape), list[CircuitInstruction]()
        self.bits, self._bits_of = dict[str, ClassicalRegister](), dict[str, list[Clbit]]()
        self._add_classical_registers()
        self._steps = list(self._expanded())
        gates = [
            s.step.gate if isinstance(s, _Conditional) else getattr(s, "gate", None)
            for s in self._steps
        ]
        ancillas = max([self._form.least_ancillas, *map(ancillas_of, gates)])
        total = tape.num_digits * self._width + sum(traced_by(g)[1] for g in gates) + ancillas
        checks.require_memory(f"a circuit of {total:,} qubits", total * _BYTES_PER_QUBIT)
        self._reuses = self._form.reuses_qubits or any(isinstance(s, Choice) for s in tape.steps)
        #: The qubits of each register, and the places by which the registers are put in order.
        self.qubits, self._registers = (
            dict[str, list[Qubit]](),
            list[tuple[float, QuantumRegister]](),
        )
        self._register_of = np.repeat(list(tape.registers), list(map(len, tape.registers.values())))
        self._wires: dict[int, Sequence[Qubit]] = {}
        self._is_measured, self._handed_on = np.zeros(tape.num_digits, bool), set[str]()
        self._output, self._is_output_clean, self._traced = list[Qubit](), True, Counter[str]()
        for name, size in (self._form.spare or {}).items():
            self._new_qubits(name, size, np.inf)
        # An AncillaRegister would make Qiskit index every qubit, which is slow for a wide round.
        self._ancillas = self._new_qubits("anc", ancillas, np.inf) if ancillas else []

    def _add_classical_registers(self) -> None:
        readout, given = self._tape.readout, self._form.registers or {}
        for register, names in self._contents.items():
            sizes = [len(readout.get(name, ())) * self._width for name in names]
            name = _unused(register, _RESERVED | self._contents.keys() - {register})
            bits = self.bits[register] = ClassicalRegister(given.get(register, sum(sizes)), name)
            starts = np.cumsum([0, *sizes[:-1]]).tolist()
            for name, start, end in zip(names, starts, [*starts[1:], bits.size], strict=True):
                self._bits_of[name] = bits[start:end]

    def _conditionals(self, choice: Choice, done: list[Readout]) -> Iterator[_Conditional]:
        register = next(r for r, names in self._contents.items() if choice.names[0] in names)
        # The register's other measurements are part of its value, once they are made.
        written = [step for step in done if step.name in self._contents[register]]
        digits = np.concatenate([step.digits for step in written]).tolist()
        firsts = (bit for step in written for bit in self._bits_of[step.name][:: self._width])
        shifts = list(map(self.bits[register].index, firsts))
        asked = [digits.index(digit) for digit in choice.digits]
        for values in every_value(self._tape, len(digits), [step.name for step in written]):
            number = sum(value << shift for value, shift in zip(values, shifts, strict=True))
            for step in choice.select(tuple(values[i] for i in asked)):
                # A condition must have something to do.
                if moves_of(step.gate) != []:
                    yield _Conditional(register, number, step)

    def _expanded(self) -> Iterator[Any]:
        done, steps = list[Readout](), iter(self._tape.steps)
        for step in steps:
            done += [step] if isinstance(step, Readout) else []
            if isinstance(step, Choice):
                yield from [OnQubits(step.write)] if step.write else self._conditionals(step, done)
            elif self._form.extra_bits and isinstance(getattr(step, "gate", None), FourierGate):
                wide = WideFourierGate(self._tape.p, self._form.extra_bits)
                yield _FourierReadout(wide, cast(Readout, next(steps)))
            else:
                yield step

    def _new_qubits(self, name: str, size: int, place: float, is_own: bool = False) -> list[Qubit]:
        """A user's register keeps its name, unless a measurement has that too."""
        taken = {
            register.name for register in (*self.bits.values(), *(r for _, r in self._registers))
        }
        others = self._tape.registers.keys() - ({name} if is_own else set())
        self._registers.append(
            (place, register := QuantumRegister(size, _unused(name, taken | others)))
        )
        return self.qubits.setdefault(name if is_own else register.name, register[:])

    def _host_for(self, name: str) -> str | None:
        for other, digits in self._tape.registers.items() if self._reuses else ():
            is_alike = other.rstrip("0123456789") == name.rstrip("0123456789")
            is_free = other not in self._handed_on and self._is_measured[digits].all()
            if is_alike and is_free and len(digits) == len(self._tape.registers[name]):
                return other
        return None

    def _allocate(self, names: Sequence[str]) -> None:
        reused = list[Qubit]()
        for name in (name for name in names if name not in self.qubits):
            digits = self._tape.registers[name]
            if host := self._host_for(name):
                self._handed_on.add(host)
                reused += self.qubits.setdefault(name, self.qubits[host])
            else:
                self._new_qubits(name, len(digits) * self._width, digits[-1], is_own=True)
            self._wires |= zip(digits, digits_of(self.qubits[name], self._width), strict=True)
        if reused:
            self.reset(reused)
            self._clean_output()

    def _clean_output(self) -> None:
        if not self._is_output_clean:
            self.reset(self._output)
        self._is_output_clean = True

    def _traced_qubits(self, gate: Instruction, digits: list[int]) -> list[Qubit]:
        pattern, size = traced_by(gate)
        is_query, streams = isinstance(gate, OracleGate), self._form.streams_output
        if is_query and self._reuses and self._output:
            self._clean_output()
            qubits = self._output
        else:
            self._traced[pattern] += 1
            place = self._tape.registers[self._register_of[max(digits)]][-1] + 0.5
            size = self._width if is_query and streams else size
            qubits = self._new_qubits(pattern.format(self._traced[pattern]), size, place)
        if is_query:
            self._output, self._is_output_clean = qubits, streams
        return qubits

    def _placed(self, step: Apply) -> Iterator[tuple[Instruction, list[Qubit]]]:
        self._allocate(self._registers_in(step.uses.ravel()))
        for gate, digits in single_uses([step]):
            qubits = [qubit for digit in digits for qubit in self._wires[digit]]
            qubits += self._traced_qubits(gate, digits) if traced_by(gate)[1] else []
            is_streamed = self._form.streams_output and isinstance(gate, OracleGate)
            yield StreamedOracle(gate) if is_streamed else gate, qubits

    def _registers_in(self, digits: Any) -> list[str]:
        return list(dict.fromkeys(self._register_of[np.sort(digits)].tolist()))

    def apply(self, gate: Instruction, qubits: Sequence[Qubit], bits: Sequence[Clbit] = ()) -> None:
        ancillas = self._ancillas[: gate.num_qubits - len(qubits)]
        self._data.append(CircuitInstruction(gate, [*qubits, *ancillas], bits))

    def apply_if(
        self, register: str, value: int, gate: Instruction, qubits: Sequence[Qubit]
    ) -> None:
        body = QuantumCircuit(
            [*qubits, *self._ancillas[: gate.num_qubits - len(qubits)]], name="branch"
        )
        body.append(gate, body.qubits, copy=False)
        self.apply(IfElseOp((self.bits[register], value), body), qubits)

    def reset(self, qubits: Sequence[Qubit]) -> None:
        for qubit in qubits:
            self.apply(Reset(), [qubit])

    def measure(self, qubits: Sequence[Qubit], bits: Sequence[Clbit]) -> None:
        if len(qubits) > _MAX_SEPARATE_MEASUREMENTS:
            self.apply(MeasureRegister(len(qubits)), qubits, bits)
        else:
            for qubit, bit in zip(qubits, bits, strict=True):
                self.apply(Measure(), [qubit], [bit])

    def _readout(self, step: Readout, fourier: WideFourierGate | None = None) -> None:
        self._allocate(self._registers_in(step.digits))
        wires, bits = (
            [self._wires[digit] for digit in step.digits.tolist()],
            self._bits_of[step.name],
        )
        self._is_measured[step.digits] = True
        if fourier is None:
            return self.measure(list(chain(*wires)), bits)
        window = self.qubits["window"]
        for wire, targets in zip(wires, digits_of(bits, self._width + len(window)), strict=True):
            self.apply(fourier, [*wire, *window])
            self.measure([*wire, *window][::-1], targets)
            self.reset(window)

    def circuit(self) -> QuantumCircuit:
        for step in self._steps:
            match step:
                case Apply():
                    for gate, qubits in self._placed(step):
                        self.apply(gate, qubits)
                case _Conditional(register, value, chosen):
                    for gate, qubits in self._placed(chosen):
                        self.apply_if(register, value, gate, qubits)
                case Readout():
                    self._readout(step)
                case _FourierReadout(gate, readout):
                    self._readout(readout, gate)
                case OnQubits(write):
                    write(self)
        self._reuses = False
        self._allocate(list(self._tape.registers))
        registers = (register for _, register in sorted(self._registers, key=lambda item: item[0]))
        circuit = QuantumCircuit(*registers, *self.bits.values(), name=self._form.name)
        circuit.metadata = deepcopy(self._form.metadata or {})
        for instruction in self._data:
            # Qiskit's documented fast path; checking 10^5 operands would cost more than a solve.
            circuit._append(instruction)
        return circuit


def qubit_circuit(tape: Tape) -> QuantumCircuit:
    tape.require_oracle()
    return QubitWriter(tape).circuit()


def sample_on_device(tape: Tape, shots: int, engine: Any, rng: np.random.Generator) -> Outcomes:
    providers.require_device(engine, ENGINES)
    # The bits of a measurement in the Fourier basis are not yet digits, so F stays a gate.
    tape = replace(tape, form=QubitForm()) if tape.form.extra_bits else tape
    circuit, backend = flatten(qubit_circuit(tape)), providers.backend_of(engine)
    if isinstance(engine, StatevectorSampler):
        require_fit("the circuit", circuit.num_qubits, "Use engine='aer', which runs it in stages.")
    try:
        native = (
            transpile(circuit, backend, seed_transpiler=int(rng.integers(2**31)))
            if backend
            else circuit
        )
        result = providers.submit(engine, [native], shots, int(rng.integers(2**62))).result()
        if isinstance(result, PrimitiveResult):
            counts = result[0].join_data([register.name for register in circuit.cregs]).get_counts()
        else:
            counts = result.get_counts()
    except QiskitError as error:
        raise InputError(f"the engine cannot run the circuit: {error.message}") from None
    keys = [key.replace(" ", "").zfill(circuit.num_clbits)[::-1].encode() for key in counts]
    bits = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1) & np.uint8(1)
    contents, sizes = register_contents(tape), {name: len(d) for name, d in tape.readout.items()}
    widths = {
        name: sizes.get(name, 0) * digit_bits(tape.p) or 1 for name in chain(*contents.values())
    }
    found = to_outcomes(rng.permutation(bits.repeat(list(counts.values()), axis=0)), widths, tape.p)
    return {name: found[name] for name in sizes}
