"""Circuits and jobs to run elsewhere, and their counts from a simulation."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from ..base import checks
from ..base.checks import Seed
from ..base.errors import InputError
from ..base.files import as_path, naming
from ..base.migrations import METADATA_KEY
from ..base.progress import activity, progress_bar
from ..gates.weyl_gate import is_oracle
from ..methods.round import Round
from ..methods.table import DEFAULT
from ..oracles.oracle import ClassicalQueries, Oracle
from ..qudits import QuditCircuit
from ..qudits.cost import as_circuit, flatten
from ..simulate.aer_jobs import MAX_QUBITS
from ..simulate.shots import MAX_SHOTS, Shots
from ..solver.abelian_stage import abelian_stage_circuit
from ..solver.result import Result
from ..states.preparation import read_state
from ..states.state_experiments import copies_circuit, signs_circuit
from .device import Device
from .gate_noise import AllToAll
from .job import CIRCUITS, BoxedJob, Job, boxed_job, with_pads
from .job_folder import load_job
from .manifest import JOB_KEY, Manifest, require_shots
from .rehearsal.noise_argument import (
    HasGateNoise,
    Noise,
    NoisyEngine,
    ReadoutNoise,
    noisy_device,
    read_noise,
    runner_for,
)
from .solve_on_device import device_round, job_method

if TYPE_CHECKING:
    import stim
    from qiskit.quantum_info import Clifford, StabilizerState, Statevector
    from qiskit.transpiler import Target
    from qiskit_aer.noise import NoiseModel

    from ..base.files import PathLike


def _read_span(span: Any) -> tuple[Any, bool]:
    """Return the rows of an earlier result, and whether its job showed them to be complete."""
    if isinstance(span, Result):
        span = span.to_dict()
    if not isinstance(span, Mapping):
        return span, False
    if "span" not in span:
        raise InputError(
            'span has no "span"; recover gives one when only signs or phases are missing'
        )
    return span["span"], span.get("span_is_complete") is True


def _compiler_for(backend: Any, rng: np.random.Generator, decoupling: bool) -> Device:
    if isinstance(backend, HasGateNoise):
        return cast(Device, runner_for(backend, None, rng, decoupling))
    if not isinstance(backend, BackendV2 | BaseSamplerV2):
        raise InputError(
            "backend must be a BackendV2 or a SamplerV2, such as FakeKingston() or "
            f"RehearsalSampler('FakeKingston'), not {checks.brief(backend)}"
        )
    device = Device(backend, rng, decoupling)
    # A fake backend's circuits may be bound for a rehearsal or for its real twin.
    device.runs_on_aer = False
    return device


def _job_manifest(circuit: QuantumCircuit, is_complete: bool, rng: np.random.Generator) -> Manifest:
    return replace(with_pads(Manifest.of(circuit), CIRCUITS, rng), span_is_complete=is_complete)


def hardware_job(
    oracle: Oracle,
    backend: BackendV2 | BaseSamplerV2 | None = None,
    *,
    method: str | Round = DEFAULT.name,
    dynamic: bool | None = None,
    copies: int = 2,
    span: Any = None,
    seed: Seed = None,
    decoupling: bool = True,
) -> Job:
    """Build 32 circuits from whose counts :func:`recover` can tell that it has all of H.

    Twenty are the round, each with its outcomes shifted by known random pads. Twelve are controls,
    which undo the oracle and so have a known outcome.

    Args:
        oracle: The function that hides H.
        backend: A backend or a sampler to compile the circuits for, all on the same qubits.
        method: "two-copy"; "pairs", which gives the pairs the most signal; "paper", for the paper's
            own gates; "one-copy", which is the cheapest; or a
            :class:`~weylhsp_qiskit.methods.Round` of your own.
        dynamic: As for :func:`solve`. Without a backend, the default is the static round.
        copies: As for :func:`round_circuit`.
        span: An earlier job's result, to get the job of the abelian stage. That follows "one-copy",
            and any job for p = 2. The rows of S_H will do too, but then nothing records that they
            are all of it.
        seed: Fixes the pads and the routing.
        decoupling: Whether a backend's circuits get the pulses of :func:`decouple`, if it has them.

    Returns:
        The job.

    Raises:
        InputError: If an argument is wrong, or the backend cannot run a dynamic round.
        LimitError: If the backend has too few qubits and couplers that work.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, recover
        >>> H = WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0)
        >>> job = hardware_job(Oracle.hiding(H), seed=0)
        >>> result = recover(sample_counts(job, 32, noise="decay:0.1", seed=0), job)
        >>> result.subgroup == H, result.complete
        (True, True)
    """
    checks.instance("oracle", oracle, Oracle)
    rng = checks.generator(seed)
    device = None if backend is None else _compiler_for(backend, rng, decoupling)
    span, is_complete = _read_span(span)
    if span is None:
        circuit = device_round(oracle, job_method(method), device, copies, dynamic)
    else:
        job_method(method)
        circuit = abelian_stage_circuit(oracle, span)
    manifest = _job_manifest(circuit, is_complete, rng)
    job = boxed_job(circuit, manifest) if device is None else device.job(circuit, manifest)
    return replace(job, notes=oracle.function.assumptions())


def learning_job(
    circuit: QuantumCircuit
    | QuditCircuit
    | stim.Circuit
    | Clifford
    | StabilizerState
    | Statevector
    | PathLike,
    p: int | None = None,
    backend: BackendV2 | BaseSamplerV2 | None = None,
    *,
    qubits: Iterable[int] | None = None,
    span: Any = None,
    seed: Seed = None,
    decoupling: bool = True,
) -> Job:
    """Build the job that :func:`learn` would run on a device, to export or to run yourself.

    Args:
        circuit: As for :func:`learn`.
        p: As for :func:`learn`.
        backend: A backend or a sampler to compile the circuits for.
        qubits: As for :func:`learn`.
        span: For p = 2, the first job's result, to get the second job, which reads the signs.
        seed: Fixes the pads and the routing.
        decoupling: As for :func:`hardware_job`.

    Returns:
        The job. :func:`recover` turns its counts into a :class:`StateResult`.

    Raises:
        InputError: If the circuit prepares no state on whole digits, or ``span`` does not fit it.
        LimitError: If the backend has too few qubits and couplers that work.
    """
    state, _, notes, _ = read_state(circuit, p, qubits)
    rng = checks.generator(seed)
    rows, is_complete = _read_span(span)
    plain = copies_circuit(state) if rows is None else signs_circuit(state, rows)
    manifest = _job_manifest(plain, is_complete, rng)
    device = None if backend is None else _compiler_for(backend, rng, decoupling)
    job = boxed_job(plain, manifest) if device is None else device.job(plain, manifest)
    return replace(job, notes=notes)


def transpile_round(
    oracle: Oracle,
    backend: BackendV2 | BaseSamplerV2,
    seed: Seed = None,
    *,
    method: str | Round = DEFAULT.name,
    dynamic: bool | None = None,
    copies: int | None = None,
    decoupling: bool = True,
) -> QuantumCircuit:
    """Compile the round that :func:`solve` sends to a backend, less its pads and controls.

    Args:
        oracle: The function that hides H.
        backend: A BackendV2 or a SamplerV2.
        seed: The same seed gives the same qubits and swaps as in :func:`solve`.
        method: As for :func:`hardware_job`.
        dynamic: As for :func:`solve`.
        copies: 1 or 2. By default it is 1 if f shows that H contains the centre.
        decoupling: As for :func:`hardware_job`.

    Returns:
        The round in the backend's gates. It keeps its manifest, for :func:`recover`.

    Raises:
        InputError: If an argument is wrong, or the backend cannot run a dynamic round.
        LimitError: If the backend has too few qubits and couplers that work.
    """
    checks.instance("oracle", oracle, Oracle)
    device = _compiler_for(backend, checks.own_generator(seed), decoupling)
    if copies is None:
        copies = 1 if ClassicalQueries(oracle).has_center else 2
    return device.compile(device_round(oracle, job_method(method), device, copies, dynamic))


def _has_plain_oracle(circuit: QuantumCircuit) -> bool:
    """Tell whether an oracle has only its definition left, as after a QPY round trip."""
    return any(type(step.operation) is Gate and is_oracle(step.operation) for step in circuit.data)


def _counts_on_qubits(
    engine: NoisyEngine, circuit: QuantumCircuit, shots: int, rng: np.random.Generator
) -> dict[str, int]:
    what = "a circuit whose oracle is a plain Qiskit gate, as after QPY,"
    advice = "build it again, or keep it with pickle"
    checks.at_most(what, circuit.num_qubits, MAX_QUBITS, "qubits", advice)
    return engine.counts_of(flatten(as_circuit(circuit)), shots, rng, p=2)


def _counts_of_files(
    folder: Path, shots: int, engine: str, noise: Noise, rng: np.random.Generator, progress: bool
) -> list[dict[str, int]]:
    """Files hold gates on qubits, which only a rehearsal runs. Its gates may be perfect."""
    checks.integer("shots", shots, low=1)
    on_bits = noise if isinstance(noise, ReadoutNoise) else ReadoutNoise()
    device = cast(Device, noisy_device(AllToAll() if noise is on_bits else noise, engine, rng))
    with activity("reading the job"):
        job = load_job(folder)
    require_shots(job.manifest, total := shots * len(job.circuits))
    with naming(folder):
        circuits = [device.as_it_is(circuit) for circuit in job.circuits]
    with progress_bar(progress, total, "shot") as bar:
        parts = device.run(circuits, job.manifest, shots, rng, bar.update)
    read = (on_bits.apply(part.bits().repeat(part.counts, axis=0), rng) for part in parts)
    return [Shots.of_bits(bits).to_dict(job.manifest.registers.values()) for bits in read]


@overload
def sample_counts(
    circuit: Job | PathLike,
    shots: int,
    *,
    engine: str = ...,
    noise: Any = ...,
    seed: Seed = ...,
    progress: bool = ...,
) -> list[dict[str, int]]: ...


@overload
def sample_counts(
    circuit: QuantumCircuit | QuditCircuit,
    shots: int,
    *,
    engine: str = ...,
    noise: Any = ...,
    seed: Seed = ...,
    progress: bool = ...,
) -> dict[str, int]: ...


def sample_counts(
    circuit: QuantumCircuit | QuditCircuit | Job | PathLike,
    shots: int,
    *,
    engine: str = "auto",
    noise: float | PathLike | BackendV2 | Target | NoiseModel | None = None,
    seed: Seed = None,
    progress: bool = False,
) -> dict[str, int] | list[dict[str, int]]:
    """Simulate a circuit or a job, and return counts as a device would.

    Args:
        circuit: A round, an abelian stage or a :class:`Job`. The paper's round may be dynamic. Any
            other circuit will do too, if its gates act on whole digits or are noisy. A round that
            has been through QPY runs on Aer, and may have 30 qubits. The folder of an exported job
            is run from its files. For a chip, they must have been compiled for it.
        shots: The shots of each circuit.
        engine: "aer", "stabilizer" or "auto". With noisy gates, "auto" takes Stim or the toolkit's
            own kernel, and "aer" is far slower.
        noise: None, the share of shots that are random bits, or rates such as
            ``"flip:0.01,decay:0.05,random:0.1"``. For noisy gates, give a backend, its target or a
            name such as ``"FakeKingston"``; ``"ions"``, or its rates as in
            ``"ions,two_qubit:0.003"``; or an Aer NoiseModel or its file. The circuit is then
            compiled for that device, unless it already is, and nothing is sent.
        seed: The same seed gives the same counts.
        progress: Whether to show a progress bar.

    Returns:
        Qiskit counts, or for a job a list of them.

    Raises:
        InputError: If the engine cannot run the circuit, or the noise is none of these.
        LimitError: If the circuit is too large for the engine, or the shots exceed ten million.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, round_circuit
        >>> everything = WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 0], [0, 1, 0]])
        >>> sample_counts(round_circuit(Oracle.hiding(everything), copies=1), 10)
        {'0 0 0': 10}
    """
    if isinstance(circuit, str | os.PathLike):
        folder = as_path("circuit", circuit)
        rng = checks.generator(seed)
        return _counts_of_files(folder, shots, engine, read_noise(noise), rng, progress)
    p = circuit.p if isinstance(circuit, QuditCircuit) else 2
    circuit = circuit.to_qiskit() if isinstance(circuit, QuditCircuit) else circuit
    device = noisy_device(read_noise(noise), engine, rng := checks.generator(seed))
    if isinstance(circuit, QuantumCircuit) and {METADATA_KEY, JOB_KEY}.isdisjoint(circuit.metadata):
        checks.at_most("a run", checks.integer("shots", shots, low=1), MAX_SHOTS, "shots")
        if not 0 < circuit.num_clbits == sum(map(len, circuit.cregs)):
            raise InputError("circuit must measure, and each of its bits must be in one register")
        if isinstance(device, Device):
            return device.counts_of(circuit, shots, rng)
        return device.counts_of(circuit, shots, rng, p)
    manifest = circuit.manifest if isinstance(circuit, Job) else Manifest.of(circuit)
    circuits = circuit.circuits if isinstance(circuit, Job) else [circuit]
    require_shots(manifest, checks.integer("shots", shots, low=1) * len(circuits))
    if isinstance(device, NoisyEngine) and _has_plain_oracle(circuits[0]):
        counts = [_counts_on_qubits(device, one, shots, rng) for one in circuits]
        return counts if isinstance(circuit, Job) else counts[0]
    if isinstance(device, Device) and isinstance(circuit, BoxedJob):
        circuits = device.job(circuit.plain, manifest).circuits
    elif isinstance(device, Device) and any(is_oracle(step.operation) for step in circuits[0].data):
        circuits = [device.compile(circuits[0])]
    widths = manifest.registers.values()
    with progress_bar(progress, shots * len(circuits), "shot") as bar:
        parts = device.run(circuits, manifest, shots, rng, bar.update)
    counts = [part.to_dict(widths) for part in parts]
    return counts if isinstance(circuit, Job) else counts[0]
