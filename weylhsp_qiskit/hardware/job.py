"""The job of any experiment: its circuit with pads, many times over, and controls among them.

A pad is a known random shift of the outcomes. A phase ω^(-r·g) after the oracle shifts each digit's
Fourier outcome by r, at the cost of one-qubit phases. Once the shift is undone, a device's bias no
longer favours any answer. A round's labels drive its branches, so they are not shifted. A control
measures its pads and nothing else.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import DCXGate, HGate, SdgGate, SwapGate, XGate

from ..gates.digit_gates import PadGate
from ..gates.steps import with_steps
from ..gates.weyl_gate import is_oracle, require_dense
from ..groups.field import Array
from ..groups.group import digit_bits
from ..methods.outcomes.experiment import PAIRED
from ..methods.outcomes.own_round import OwnRound
from ..qudits.fences import OPENING, barrier, padded_qubits
from ..qudits.tape import Outcomes
from ..simulate.shots import to_bits
from .manifest import JOB_KEY, Manifest
from .pads import pad_offsets, paddable, simulated_controls

# Enough to tell a bias, which changes with the pads, from a signal, which does not.
CIRCUITS = 32
# Half of the controls have label 0, and the others try the pair branch and single labels.
_CONTROL_SHARE = 3 / 8
# A state's controls and calibrations each enter under a root, so they need half the shots of the
# rest. Calibrations are the same in every basis, and this many are enough.
_STATE_SHARE = 1 / 4
_MOST_CALIBRATIONS = 8
# That leaves each basis six circuits or more that measure the state.
_CIRCUITS_PER_BASIS = 12
# A qubit's letter is x + 2y. These gates turn its eigenstates into those of X.
_TO_X = {2: HGate(), 3: SdgGate()}
# The router moves a state onto a qubit in |0> with "dcx".
_EXCHANGES = ("swap", "dcx")
# Gives the next pads, on the first of some qubits.
Padding: TypeAlias = Callable[[Sequence[Qubit]], Iterable[CircuitInstruction]]


def _balanced(p: int, count: int, width: int, rng: np.random.Generator) -> Array:
    """Draw digits so that each column takes its values about equally often."""
    if p > count:
        return rng.integers(p, size=(count, width))
    return rng.permuted((np.arange(count)[:, None] + rng.integers(p, size=width)) % p, axis=0)


def _control_labels(p: int, copies: int, count: int, rng: np.random.Generator) -> Array:
    """Return labels that are not all 0. Between them, they set every bit of each label."""
    units = [p - 1, 1, *(1 << place for place in range(1, digit_bits(p)))]
    k = np.resize([*dict.fromkeys(units), *rng.integers(1, p, size=count).tolist()], count)
    labels = np.tile(np.column_stack([k, p - k]), copies)[:, :copies]
    if copies == 2 and count > 3:
        labels[-2, 0] = labels[-1, 1] = 0
    return labels


def require_prime_of_a_job(p: int) -> None:
    advice = "sample_counts can simulate it, and export writes a single round at any p"
    require_dense(p, "a job that is exported or sent", advice)


def with_pads(manifest: Manifest, circuits: int, rng: np.random.Generator) -> Manifest:
    """Return the manifest of a job, with at least so many circuits."""
    experiment = manifest.experiment
    p = manifest.group.p
    copies = manifest.copies
    if any(experiment.bases):
        circuits = max(circuits, _CIRCUITS_PER_BASIS * len(experiment.bases))
    share = _STATE_SHARE if experiment.of_state else _CONTROL_SHARE
    mask = paddable(experiment)
    controls = max(1, round(share * circuits))
    calibrations = min(_MOST_CALIBRATIONS, int(share * circuits)) if experiment.of_state else 0
    sizes = [circuits - controls, controls - controls // 2, controls // 2]
    if experiment.of_state:
        sizes = [circuits - controls - calibrations, calibrations, controls]
    pads = np.vstack([_balanced(p, size, mask.size, rng) for size in sizes])
    pads = np.where(mask, pads.reshape(circuits, copies, -1), 0)
    if not experiment.of_state:
        pads[:, :, -1] = 0
        pads[circuits - sizes[2] :, :, -1] = _control_labels(p, copies, sizes[2], rng)
    # With the controls scattered, results that come back in another order fail them.
    order = rng.permutation(circuits)
    is_control = order >= circuits - controls
    return replace(
        manifest,
        pads=tuple(map(tuple, pads[order].reshape(circuits, -1).tolist())),
        controls=tuple(np.flatnonzero(is_control).tolist()),
        calibrations=tuple(np.flatnonzero((order >= sizes[0]) & ~is_control).tolist()),
    )


def basis_numbers(manifest: Manifest) -> Array:
    """Return the basis of each circuit. Controls take the bases in turn, and so do the others."""
    circuits = np.arange(len(manifest.pads) or 1)
    is_control = np.isin(circuits, manifest.controls)
    is_other = ~is_control & ~np.isin(circuits, manifest.calibrations)
    places = np.where(is_control, np.cumsum(is_control), np.cumsum(is_other)) - 1
    return np.asarray(places % len(manifest.experiment.bases))


def control_outcomes(manifest: Manifest) -> tuple[Outcomes, dict[str, NDArray[np.bool_]]]:
    """Return what each circuit would measure as a control, and which of those digits are fixed."""
    experiment = manifest.experiment
    if isinstance(experiment, OwnRound):
        return simulated_controls(experiment, manifest.pads, manifest.controls)
    pads = np.array(manifest.pads)
    labels = pads.reshape(len(pads), manifest.copies, -1)[:, :, -1]
    names = experiment.label_registers
    expected = dict(zip(names, np.hsplit(labels, len(names) or 1), strict=False))
    expected = pad_offsets(experiment, pads, expected) | expected
    nonzero = np.asarray(experiment.labels_in(expected).all(axis=1))[:, None]
    if PAIRED in manifest.registers:
        expected[PAIRED] = nonzero.astype(np.int64)
    is_fixed = ~nonzero & (not experiment.is_always_joined)
    return expected, {
        name: np.broadcast_to(is_fixed | (name != experiment.random_in_controls), digits.shape)
        for name, digits in expected.items()
    }


@dataclass(eq=False, repr=False)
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


@dataclass(eq=False, repr=False)
class BoxedJob(Job):
    """A job that is not compiled, with the plain circuit that it can still be compiled from."""

    plain: QuantumCircuit


class Role(NamedTuple):
    """What sets a circuit of a job apart, other than its pads."""

    is_control: bool
    basis: tuple[int, ...]


def roles(manifest: Manifest) -> list[Role]:
    bases = manifest.experiment.bases
    numbers = enumerate(basis_numbers(manifest))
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
    steps = in_basis(circuit, role.basis)
    result = []
    start = 0
    of_state = manifest.experiment.of_state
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
    steps = list[CircuitInstruction]()
    ones = set[Qubit]()
    for step in (step for step in circuit.data if step.clbits):
        pairs = zip(step.qubits, step.clbits, strict=True)
        flipped = [qubit for qubit, bit in pairs if wanted[bit] != (qubit in ones)]
        steps += [*(CircuitInstruction(XGate(), [qubit]) for qubit in flipped), step]
        ones ^= set(flipped)
    return with_steps(circuit, steps)


def circuit_name(manifest: Manifest, index: int) -> str:
    """A job's names sort in its order."""
    role = "control" if index in manifest.controls else manifest.kind.rpartition("-")[2]
    role = "calibration" if index in manifest.calibrations else role
    return f"{index:0{len(str(len(manifest.pads) - 1))}}_{role}"


def numbered(circuits: list[QuantumCircuit], manifest: Manifest) -> list[QuantumCircuit]:
    for index, circuit in enumerate(circuits):
        circuit.name = circuit_name(manifest, index)
        circuit.metadata = {JOB_KEY: index}
    return circuits


def _pad_boxes(manifest: Manifest, index: int) -> Padding:
    # Each oracle is followed by its copy's pads. A state takes those of all copies in one place.
    places = 1 if manifest.experiment.of_state else manifest.copies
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
