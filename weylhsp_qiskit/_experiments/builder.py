"""What the circuits of all experiments share, and how one gets its form on qubits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from qiskit.circuit import Barrier

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._synthesis.gate import OracleGate
from .._synthesis.tape import OnQubits, QubitForm, tape_of
from .._synthesis.uniform import UniformGate
from ..qudits import Digit, QuditCircuit
from ..qudits._qubits import QubitWriter
from ..qudits._qudit_circuit import circuit_on
from .experiment import METADATA_KEY, Experiment

# Names the barrier after which a job adds its pads.
PADS = "pads"
# What the measured labels of the first copy and of the second are called.
LABELS = {1: "k", 2: "l"}

Register: TypeAlias = tuple[Digit, ...]


def on_copies(group: WeylHeisenbergGroup, copies: int, **others: int) -> QuditCircuit:
    checks.instance("group", group, WeylHeisenbergGroup)
    sizes = {"x": group.n, "y": group.n, "z": 1}
    registers = {f"{name}{copy + 1}": sizes[name] for copy in range(copies) for name in sizes}
    return QuditCircuit(group.p, **registers, **others)


def element(circuit: QuditCircuit, copy: int) -> tuple[Register, Register, Register]:
    return circuit[f"x{copy}"], circuit[f"y{copy}"], circuit[f"z{copy}"]


def prepare_coset(circuit: QuditCircuit, copy: int) -> tuple[Register, Register, Register]:
    """Query the oracle on all of G, in a copy's own registers. Return its x, y and z."""
    x, y, z = element(circuit, copy)
    circuit.append(UniformGate(circuit.p, len(x + y + z)), x, y, z)
    circuit.query(x, y, z)
    return x, y, z


def measure_last(circuit: QuditCircuit, copies: int) -> None:
    for copy in range(1, copies + 1):
        names = f"row{copy}", f"col{copy}", LABELS[copy]
        for digits, name in zip(element(circuit, copy), names, strict=True):
            circuit.measure(digits, name)


def on_qubits_only(circuit: QuditCircuit, write: Callable[[QubitWriter], None]) -> None:
    tape_of(circuit).steps.append(OnQubits(write))


def mark_pads(circuit: QuditCircuit) -> None:
    """Mark where a job adds its pads to every digit, in a circuit that has no oracle to follow."""

    def write(writer: QubitWriter) -> None:
        qubits = [qubit for name in circuit.registers for qubit in writer.qubits[name]]
        writer.apply(Barrier(len(qubits), PADS), qubits)

    on_qubits_only(circuit, write)


def finished(circuit: QuditCircuit, oracle: OracleGate | None, **form: Any) -> QuditCircuit:
    tape = replace(tape_of(circuit), form=QubitForm(**form))
    return circuit_on(tape.with_oracle(oracle) if oracle else tape)


def form_of(experiment: Experiment) -> dict[str, Any]:
    return {
        "metadata": {METADATA_KEY: experiment.to_dict()},
        "registers": experiment.registers,
        "contents": experiment.contents,
    }
