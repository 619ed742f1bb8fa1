"""Run a dynamic circuit as the three moves of every method: prepare copies, look at what they
measured, and combine them by the gates that this selects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Protocol

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, IfElseOp, QuantumCircuit, Qubit

from .._algebra.group import digit_bits
from .._base.errors import InputError
from .._experiments.builder import with_steps
from .._experiments.experiment import Outcomes
from .._field import Array
from .._synthesis.gate import is_oracle
from .._synthesis.lowering import is_measurement
from .program import UNWRITTEN, Copies, Program, read_program

Part = list[CircuitInstruction]


class CopyEngine(Protocol):
    """An engine in which a copy can wait. It knows no method."""

    name: str
    batch_size: int

    def prepare(self, program: Program, shots: int) -> tuple[Outcomes, Copies]:
        """Run a program with one oracle. Its input's digits that are not measured are kept."""

    def combine(
        self, program: Program, places: Sequence[Array], copies: Sequence[Copies]
    ) -> Outcomes:
        """Run a program with no oracle, with each copy's kept digits on its ``places``."""


def _refusal(reason: str) -> InputError:
    return InputError(f"cannot simulate this dynamic circuit in stages: {reason}")


def _parts(circuit: QuantumCircuit) -> list[Part]:
    """Cut after the measurements that follow each oracle."""
    parts, has_oracle, has_measured = [Part()], False, False
    for step in circuit.data:
        if has_oracle and has_measured and not is_measurement(step.operation):
            parts.append([])
            has_oracle = False
        parts[-1].append(step)
        has_oracle = has_oracle or is_oracle(step.operation)
        has_measured = is_measurement(step.operation)
    return parts


def _data_qubits(steps: Iterable[CircuitInstruction]) -> set[Qubit]:
    """Leave out the ancillas, which are |0> between gates."""
    qubits = set[Qubit]()
    for step in steps:
        if step.is_control_flow():
            qubits |= _data_qubits(_body(step))
        elif step.name != "barrier":
            qubits.update(
                step.qubits[: len(step.qubits) - getattr(step.operation, "num_ancillas", 0)]
            )
    return qubits


def _body(step: CircuitInstruction) -> Part:
    condition = getattr(step.operation, "condition", None)
    is_flat = isinstance(step.operation, IfElseOp) and len(step.operation.blocks) == 1
    if not (
        is_flat and isinstance(condition, tuple) and isinstance(condition[0], ClassicalRegister)
    ):
        raise _refusal("its control flow is more than 'if register == value'")
    (body,) = step.operation.blocks
    outer = dict(zip(body.qubits, step.qubits, strict=True))
    return [inner.replace(qubits=[outer[q] for q in inner.qubits]) for inner in body.data]


def _without_resets(parts: list[Part]) -> list[Part]:
    """Each copy is simulated from |0>, so check that the resets leave its qubits there."""
    waiting, spent, stripped = set[Qubit](), set[Qubit](), []
    for part in parts[:-1]:
        resets = list(takewhile(lambda step: step.name == "reset", part))
        stripped.append(gates := part[len(resets) :])
        spent -= _data_qubits(resets)
        if (used := _data_qubits(gates)) & spent or _data_qubits(part) & waiting:
            raise _refusal("a copy takes qubits that an earlier one still holds")
        oracle = next(step for step in gates if is_oracle(step.operation))
        group = oracle.operation.group
        element = oracle.qubits[: group.num_digits * group.qubits_per_digit]
        waiting |= set(element) - _data_qubits(step for step in gates if step.clbits)
        spent |= used - waiting
    if _data_qubits(parts[-1]) & spent:
        raise _refusal("it goes on with qubits that were measured or discarded")
    return stripped


class DynamicEngine:
    """Takes copies that each end in measurements, and then gates under flat conditions."""

    def __init__(self, circuit: QuantumCircuit, p: int, engine: CopyEngine) -> None:
        self.name, self.batch_size = engine.name, engine.batch_size
        self._circuit, self._p, self._engine, parts = circuit, p, engine, _parts(circuit)
        if len(parts) < 2 or any(is_oracle(step.operation) for step in parts[-1]):
            raise _refusal("nothing follows its last copy")
        self._preparations = [self._read(part) for part in _without_resets(parts)]
        self._ending, self._endings = parts[-1], dict[tuple[int, ...], Program]()
        conditions = (step.operation.condition for step in parts[-1] if step.is_control_flow())
        self._consulted = sorted({register.name for register, _ in conditions})

    def _read(self, steps: Part) -> Program:
        return read_program(with_steps(self._circuit, steps), self._p, is_part=True)

    def _ending_for(self, values: tuple[int, ...]) -> Program:
        if values not in self._endings:
            known, steps = dict(zip(self._consulted, values, strict=True)), Part()
            for step in self._ending:
                if not step.is_control_flow():
                    steps.append(step)
                elif known[step.operation.condition[0].name] == step.operation.condition[1]:
                    steps += _body(step)
            self._endings[values] = self._read(steps)
        return self._endings[values]

    def sample(self, shots: int) -> Outcomes:
        readout, bits = self._preparations[0].readout, digit_bits(self._p)
        outcomes = {
            name: np.zeros((shots, len(digits)), np.int64) for name, digits in readout.items()
        }

        def record(program: Program, measured: Outcomes, chosen: Array) -> None:
            for name, digits in program.readout.items():
                written = np.flatnonzero(digits != UNWRITTEN)
                outcomes[name][np.ix_(chosen, written)] = measured[name][:, written]

        copies, places = [], [program.kept for program in self._preparations]
        for program in self._preparations:
            measured, left = self._engine.prepare(program, shots)
            record(program, measured, np.arange(shots))
            copies.append(left)
        alike = defaultdict(list)
        for shot in range(shots):
            digits = (enumerate(outcomes[name][shot].tolist()) for name in self._consulted)
            alike[tuple(sum(d << bits * i for i, d in register) for register in digits)].append(
                shot
            )
        for values, chosen in alike.items():
            program, selected = self._ending_for(values), [left.where(chosen) for left in copies]
            record(program, self._engine.combine(program, places, selected), np.array(chosen))
        return outcomes
