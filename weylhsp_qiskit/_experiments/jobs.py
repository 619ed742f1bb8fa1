"""The job of any experiment: its circuit with pads, many times over, and controls among them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import DCXGate, HGate, SdgGate, SwapGate, XGate

from .._engines.shots import to_bits
from .._synthesis.gate import is_oracle
from .._synthesis.steps import with_steps
from ..gates._pauli import PadGate
from .fences import OPENING, barrier, padded_qubits
from .manifest import JOB_KEY, Manifest, experiment_of
from .pads import basis_numbers, control_outcomes

# A qubit's letter is x + 2y. These gates turn its eigenstates into those of X.
_TO_X = {2: HGate(), 3: SdgGate()}
# The router moves a state onto a qubit in |0> with "dcx".
_EXCHANGES = ("swap", "dcx")

# Gives the next pads, on the first of some qubits.
Padding: TypeAlias = Callable[[Sequence[Qubit]], Iterable[CircuitInstruction]]


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """Circuits that are run together, equally often. Get one from :func:`hardware_job`.

    Run all the circuits, and give their counts, in that order, to :func:`recover`.

    Attributes:
        manifest: What :func:`recover` needs, with the pads and the numbers of the controls.
        circuits: The circuits, in order.
        notes: How the circuit of a state or an oracle was read, such as which of its qubits were
            taken.
    """

    manifest: Manifest
    circuits: list[QuantumCircuit]
    _: KW_ONLY
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        group, kind = self.manifest.group, self.manifest.kind
        return f"<Job of {len(self.circuits)} circuits: the {kind} for p={group.p}, n={group.n}>"


@dataclass(frozen=True, eq=False, repr=False)
class BoxedJob(Job):
    """A job that is not compiled, with the plain circuit that it can still be compiled from."""

    plain: QuantumCircuit


class Role(NamedTuple):
    """What sets a circuit of a job apart, other than its pads."""

    is_control: bool
    basis: tuple[int, ...]


def roles(manifest: Manifest) -> list[Role]:
    bases, numbers = experiment_of(manifest).bases, enumerate(basis_numbers(manifest))
    return [Role(index in manifest.controls, bases[number]) for index, number in numbers]


def _live_after(steps: Sequence[CircuitInstruction]) -> set[Qubit]:
    """Return the qubits that may no longer be |0>."""
    live: set[Qubit] = set()
    for step in steps:
        qubits = set(step.qubits)
        if step.name == "reset":
            live -= qubits
        elif step.name in _EXCHANGES:
            live ^= qubits if len(live & qubits) == 1 else set()
        elif step.name != "barrier":
            live |= qubits
    return live


def _inverse(steps: Sequence[CircuitInstruction]) -> Iterator[CircuitInstruction]:
    for step in reversed(steps):
        if step.name == "barrier":
            yield barrier(step.qubits)
        elif not step.clbits:
            yield step.replace(operation=step.operation.inverse())


def _undone(steps: list[CircuitInstruction], start: int) -> Iterator[CircuitInstruction]:
    """Undo the oracle from ``start`` on. Any swaps in it are repeated, so that each qubit ends
    where it would have, but for swaps of two qubits in |0>."""
    yield from _inverse(steps[start:])
    live = _live_after(steps[:start])
    for step in steps[start:]:
        if step.name not in _EXCHANGES or live.isdisjoint(step.qubits):
            continue
        if live.issuperset(step.qubits):
            yield step.replace(operation=SwapGate())
        else:
            yield CircuitInstruction(DCXGate(), sorted(step.qubits, key=lambda q: q not in live))
            live ^= set(step.qubits)


def in_basis(circuit: QuantumCircuit, basis: Sequence[int]) -> list[CircuitInstruction]:
    """Return a circuit's steps, with ``basis`` turned into that of X just before the pads."""
    steps: list[CircuitInstruction] = []
    for step in circuit.data:
        letters = zip(basis, padded_qubits(step), strict=False)
        steps += [
            CircuitInstruction(_TO_X[letter], [q]) for letter, q in letters if letter in _TO_X
        ]
        steps.append(step)
    return steps


def job_circuit(
    circuit: QuantumCircuit, manifest: Manifest, role: Role, padding: Padding
) -> QuantumCircuit:
    """Add pads to a circuit whose oracles are boxes, or are fenced and routed.

    A control undoes each oracle. That of a state runs the whole circuit backwards first: its copies
    then hold halves of the states that are measured, so that every kind of error shows.
    """
    steps, result, start = in_basis(circuit, role.basis), [], 0
    of_state = experiment_of(manifest).of_state
    if role.is_control and of_state:
        used = dict.fromkeys(qubit for step in steps for qubit in step.qubits)
        result += [*_inverse(steps), barrier([*used])]
    for position, step in enumerate(steps):
        if is_oracle(step.operation):
            undoing = [barrier(step.qubits), *_inverse([step])] if role.is_control else []
            result += [step, *undoing, *padding(step.qubits)]
        elif padded := padded_qubits(step):
            if role.is_control and not of_state:
                result += [barrier(step.qubits), *_undone(steps[:position], start)]
            result += [step, *padding(padded)]
        else:
            result.append(step)
            if step.name == "barrier" and step.label == OPENING:
                start = position + 1
    return with_steps(circuit, result)


def calibration(circuit: QuantumCircuit, manifest: Manifest, index: int) -> QuantumCircuit:
    """Keep only a circuit's measurements, and set their qubits to what a control would give."""
    bits = to_bits(control_outcomes(manifest)[0], manifest.registers, manifest.group.p)[index]
    wanted = dict(zip(circuit.clbits, bits, strict=True))
    steps, ones = list[CircuitInstruction](), set[Qubit]()
    for step in (step for step in circuit.data if step.clbits):
        pairs = zip(step.qubits, step.clbits, strict=True)
        flipped = [qubit for qubit, bit in pairs if wanted[bit] != (qubit in ones)]
        steps += [*(CircuitInstruction(XGate(), [qubit]) for qubit in flipped), step]
        ones ^= set(flipped)
    return with_steps(circuit, steps)


def numbered(circuits: list[QuantumCircuit], manifest: Manifest) -> list[QuantumCircuit]:
    """Name a job's circuits so that they sort in their order."""
    width = len(str(len(circuits) - 1))
    for index, circuit in enumerate(circuits):
        role = "control" if index in manifest.controls else manifest.kind.rpartition("-")[2]
        role = "calibration" if index in manifest.calibrations else role
        circuit.name, circuit.metadata = f"{index:0{width}}_{role}", {JOB_KEY: index}
    return circuits


def _pad_boxes(manifest: Manifest, index: int) -> Padding:
    # Each oracle is followed by its copy's pads. A state takes those of all copies in one place.
    places = 1 if experiment_of(manifest).of_state else manifest.copies
    gates = (PadGate(manifest.group.p, s) for s in np.reshape(manifest.pads[index], (places, -1)))

    def padding(qubits: Sequence[Qubit]) -> list[CircuitInstruction]:
        gate = next(gates)
        return [CircuitInstruction(gate, qubits[: gate.num_qubits])]

    return padding


def boxed_job(circuit: QuantumCircuit, manifest: Manifest) -> Job:
    """Return the job of a plain circuit, with its gates still in boxes."""
    circuits = [
        calibration(circuit, manifest, index)
        if index in manifest.calibrations
        else job_circuit(circuit, manifest, role, _pad_boxes(manifest, index))
        for index, role in enumerate(roles(manifest))
    ]
    return BoxedJob(manifest, numbered(circuits, manifest), circuit)
