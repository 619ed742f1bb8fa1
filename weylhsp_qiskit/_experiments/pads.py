"""Known random shifts of a round's outcomes, and the labels that controls are given.

A phase ω^(-r·g) after the oracle shifts each digit's Fourier outcome by r, at the cost of one-qubit
phases. Once the shift is undone, a device's bias no longer favours any answer. A round's labels
drive its branches, so they are not shifted. A control measures its pads and nothing else.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import PhaseGate

from .. import _field as field
from .._algebra.group import digit_bits
from .._algebra.label_roots import roots
from .._field import Array
from .._synthesis.gate import WeylGate, is_oracle
from .._synthesis.steps import Steps
from .bases import job_bases, product_bases, turning
from .builder import PADS
from .gates import SIGNS
from .manifest import (
    JOB_KEY,
    STATE_KINDS,
    JobManifest,
    Manifest,
    Outcomes,
    label_registers,
    padded_digits,
)

CIRCUITS = 32
# Half of the controls have label 0, and the others try the pair branch and single labels.
CONTROL_SHARE = 3 / 8
_CIRCUITS_PER_BASIS = 12


class PadGate(WeylGate):
    """ω^(-shifts·g) on the digits of g."""

    def __init__(self, p: int, shifts: Array) -> None:
        self.p, self.shifts = p, shifts
        name = f"pad_p{p}_{hashlib.sha256(shifts.tobytes()).hexdigest()[:16]}"
        super().__init__(name, len(shifts) * digit_bits(p), 0, "pad")

    def _steps(self) -> Steps:
        angles = pad_angles(self.p, self.shifts.tolist())
        return ((PhaseGate(angle), [wire]) for wire, angle in enumerate(angles))


def pad_angles(p: int, shifts: Sequence[int]) -> list[float]:
    """Return the phase on each qubit of the digits."""
    return [math.tau * ((-r << place) % p / p) for r in shifts for place in range(digit_bits(p))]


def _balanced(p: int, count: int, width: int, rng: np.random.Generator) -> Array:
    """Draw digits so that each column takes its values about equally often."""
    if p > count:
        return rng.integers(p, size=(count, width))
    return rng.permuted((np.arange(count)[:, None] + rng.integers(p, size=width)) % p, axis=0)


def _control_labels(p: int, copies: int, count: int, rng: np.random.Generator) -> Array:
    """Return labels that are not all 0. Between them, they set every bit of each label."""
    units = [p - 1, 1, *(1 << place for place in range(1, digit_bits(p)))]
    k = np.resize([*dict.fromkeys(units), *rng.integers(1, p, size=count).tolist()], count)
    labels = np.column_stack([k, p - k])[:, :copies]
    if copies == 2 and count > 3:
        labels[-2, 0] = labels[-1, 1] = 0
    return labels


def with_pads(
    manifest: Manifest, circuits: int, rng: np.random.Generator, span_is_complete: bool = False
) -> JobManifest:
    p, copies, digits = manifest.group.p, manifest.copies, padded_digits(manifest)
    if manifest.kind == "state-signs":
        circuits = max(circuits, _CIRCUITS_PER_BASIS * len(product_bases(manifest.span)[0]))
    controls = max(1, round(CONTROL_SHARE * circuits))
    sizes = [circuits - controls, controls - controls // 2, controls // 2]
    pads = np.vstack([_balanced(p, size, copies * digits, rng) for size in sizes])
    pads = pads.reshape(circuits, copies, digits)
    if label_registers(manifest):
        pads[:, :, -1] = 0
        pads[circuits - sizes[2] :, :, -1] = _control_labels(p, copies, sizes[2], rng)
    if manifest.kind == "abelian-stage":
        # Only the pivots are measured, and padding them alone keeps their pads balanced.
        pads[:, 0, field.complement(field.pivots_of(np.array(manifest.span)), digits - 1)] = 0
    # With the controls scattered, results that come back in another order fail them.
    order = rng.permutation(circuits)
    return JobManifest(
        **vars(manifest),
        pads=tuple(map(tuple, pads[order].reshape(circuits, -1).tolist())),
        controls=tuple(np.flatnonzero(order >= sizes[0]).tolist()),
        span_is_complete=span_is_complete,
    )


def pad_offsets(manifest: Manifest, pads: Array, outcomes: Outcomes) -> Outcomes:
    """Return what each shot's ``pads`` add to its registers, given the labels in ``outcomes``."""
    p, n = manifest.group.p, manifest.group.n
    if manifest.kind == "abelian-stage":
        return {"chi": field.matmul(pads[:, :-1], np.array(manifest.span).T, 2)}
    if manifest.kind in STATE_KINDS:
        first, *others = np.hsplit(pads, manifest.copies)
        # The other copies end in F†, which shifts them the other way.
        return dict(zip(manifest.registers, [first, *(-pad % p for pad in others)], strict=True))
    offsets = {}
    for copy, pad in enumerate(np.hsplit(pads, manifest.copies), start=1):
        k = outcomes[f"k{copy}"][:, 0] % p
        root, _ = roots(SIGNS[copy] * k % p, p)
        scale = field.multiply(root, field.reciprocal(np.maximum(k, 1), p), p)
        offsets[f"row{copy}"] = pad[:, :n]
        offsets[f"col{copy}"] = field.multiply(pad[:, n:-1], scale[:, None], p)
    if manifest.copies == 2:
        # SUM adds the two shifts, and F turns the second into a phase.
        paired = (outcomes["k1"] != 0) & (outcomes["k2"] != 0)
        offsets["col1"] = (offsets["col1"] + paired * offsets["col2"]) % p
        offsets["col2"] = ~paired * offsets["col2"]
    return offsets


def control_outcomes(manifest: JobManifest) -> tuple[Outcomes, dict[str, NDArray[np.bool_]]]:
    """Return what each circuit would measure as a control, and in which circuits that is fixed."""
    pads, digits = np.array(manifest.pads), manifest.group.num_digits
    if manifest.kind in STATE_KINDS:
        return pad_offsets(manifest, pads, {}), dict.fromkeys(
            manifest.registers, np.ones(len(pads), dtype=bool)
        )
    labels = pads[:, digits - 1 :: digits]
    expected = {name: labels[:, [i]] for i, name in enumerate(label_registers(manifest))}
    expected |= pad_offsets(manifest, pads, expected)
    nonzero = np.asarray(labels.all(axis=1))
    if manifest.copies == 2:
        expected["paired"] = nonzero[:, None].astype(np.int64)
    # The last register of data is random after the pair's F or the stage's phases. A single copy
    # with a nonzero label is scaled in a way that depends on the form of the round.
    loose = "chi" if manifest.kind == "abelian-stage" else f"col{manifest.copies}"
    return expected, {name: ~nonzero | (name != loose) for name in expected}


def mirror(
    steps: Sequence[CircuitInstruction], qubits: Sequence[Qubit]
) -> list[CircuitInstruction]:
    """Return the inverse of a circuit's gates. Before that circuit, it makes every outcome 0.

    This is the control of a state: its copies then hold halves of the states that are measured, so
    that every kind of error shows.
    """
    gates = [step for step in reversed(steps) if not step.clbits]
    undone = [
        s if s.name == "barrier" else s.replace(operation=s.operation.inverse()) for s in gates
    ]
    plain = [
        s.replace(operation=Barrier(len(s.qubits))) if s.name == "barrier" else s for s in undone
    ]
    return [*plain, CircuitInstruction(Barrier(len(qubits)), qubits)]


def in_basis(circuit: QuantumCircuit, letters: Sequence[int]) -> list[CircuitInstruction]:
    """Return a state's circuit with its bases turned, just before the pads."""
    steps: list[CircuitInstruction] = []
    for step in circuit.data:
        if step.name == "barrier" and (step.label or "").startswith(PADS):
            steps += turning(letters, step.qubits)
        steps.append(step)
    return steps


def _padded_state(
    circuit: QuantumCircuit,
    result: QuantumCircuit,
    pad: PadGate,
    letters: Sequence[int],
    is_control: bool,
) -> QuantumCircuit:
    steps = in_basis(circuit, letters)
    for step in (mirror(steps, circuit.qubits) if is_control else []) + steps:
        result._append(step)
        if step.name == "barrier" and step.label == PADS:
            result._append(CircuitInstruction(pad, step.qubits))
    return result


def padded(circuit: QuantumCircuit, manifest: JobManifest, index: int) -> QuantumCircuit:
    """Return one circuit of a job, from the plain round or stage."""
    group, is_control = manifest.group, index in manifest.controls
    pads = iter(np.reshape(manifest.pads[index], (manifest.copies, -1)))
    result = circuit.copy_empty_like(name=job_circuit_name(manifest, index))
    result.metadata = {JOB_KEY: index}
    if manifest.kind in STATE_KINDS:
        pad = PadGate(group.p, np.array(manifest.pads[index]))
        return _padded_state(circuit, result, pad, job_bases(manifest)[index], is_control)
    for step in circuit.data:
        result._append(step)
        if not is_oracle(step.operation):
            continue
        if is_control:
            result.barrier(step.qubits)
            result._append(step.replace(operation=step.operation.inverse()))
        pad = PadGate(group.p, next(pads))
        result._append(CircuitInstruction(pad, step.qubits[: pad.num_qubits]))
    return result


def job_circuit_name(manifest: JobManifest, index: int) -> str:
    role = "control" if index in manifest.controls else manifest.kind.rpartition("-")[2]
    return f"{index:0{len(str(len(manifest.pads) - 1))}}_{role}"
