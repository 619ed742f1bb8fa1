"""The rehearsal and the decoupling of a job, for any circuit in a device's gates."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ...base import checks
from ...base.checks import Seed
from ...base.errors import InputError
from ...simulate.shots import MAX_SHOTS
from .. import providers
from ..decoupling import Decoupler, missing_for_decoupling
from ..gate_noise import NotPauliError, TargetNoise
from .noise_argument import HasGateNoise, gate_noise, read_noise, with_figures
from .noisy_circuit import with_noise
from .sampling.samplers import Sampler, load_noisy, sample_all

if TYPE_CHECKING:
    from qiskit.primitives.containers import SamplerPubLike
    from qiskit_aer.noise import NoiseModel

    from ...base.files import PathLike

# As for Qiskit's own samplers.
_DEFAULT_SHOTS = 1024


class RehearsalSampler(HasGateNoise, BaseSamplerV2):
    """A Qiskit sampler that simulates a device, with the noise of its waiting qubits.

    It runs each circuit as it is written, so transpile it for ``backend`` first, and
    :func:`decouple` it if you like. It also serves as ``engine`` or ``noise`` for :func:`solve`.

    In every rehearsal, these parts are approximate:

    - Relaxation becomes Pauli errors with the same T1 and T2, so it no longer favours |0>.
    - A qubit's phase adds up through diagonal gates, and becomes a Pauli error at any other gate
      but a pulse. So the phases on the two sides of that gate are independent, unlike a device's.
    - Pulses cancel the detuning in full, and have only the error of an X gate.
    - Each instruction starts as late as it can. An ``if`` lasts as long as its longer arm.
    - There is no leakage, drift or coherent gate error, and no crosstalk but ZZ.

    Args:
        noise: Noisy gates, as for :func:`sample_counts`: a backend, its target or its name, "ions",
            or an Aer NoiseModel of Pauli errors.
        seed: The same seed gives the same results, run after run. No run repeats another's shots.
        t2_star: In seconds. Without pulses, a wait of t leaves exp(-(t/T2*)²) of a qubit's
            coherence, beside what T2 takes. The default is 12 µs on a superconducting chip.
        zz: In hertz, for every coupler. The default is what the backend lists, or else 4 kHz.
        feed_forward: The seconds in which an ``if`` decides. The default is 600 ns.

    Raises:
        InputError: If ``noise`` has no noisy gates, or a figure is out of range or is given for
            anything but a backend or a target.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.x(0), circuit.measure_all()
        >>> job = RehearsalSampler("two_qubit:0.01").run([circuit], shots=10)
        >>> job.result()[0].data.meas.get_counts()
        {'1': 10}
    """

    def __init__(
        self,
        noise: PathLike | BackendV2 | Target | NoiseModel,
        seed: Seed = None,
        *,
        t2_star: float | None = None,
        zz: float | None = None,
        feed_forward: float | None = None,
    ) -> None:
        figures = {"t2_star": t2_star, "zz": zz, "feed_forward": feed_forward}
        found = gate_noise(with_figures(read_noise(noise), figures))
        if found is None:
            raise InputError(
                f"noise must have noisy gates, as a backend has, not {checks.brief(noise)}"
            )
        super().__init__(found)
        self._rng = checks.own_generator(seed)

    @property
    def backend(self) -> BackendV2:
        """What to transpile for."""
        return self.noise.backend

    def _loaded(self, pub: SamplerPub) -> list[Sampler]:
        checks.at_most("a run", pub.shots * pub.size, MAX_SHOTS, "shots")
        if not pub.circuit.num_clbits:
            raise InputError(f"circuit '{pub.circuit.name}' must measure, but has no classical bit")
        circuits = pub.parameter_values.bind_all(pub.circuit).ravel()
        try:
            return [load_noisy(with_noise(circuit, self.noise), "auto") for circuit in circuits]
        except NotPauliError:
            raise InputError(
                "noise has more than Pauli errors for this circuit; use Aer's own sampler"
            ) from None

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start a simulation.

        Args:
            pubs: Circuits, or tuples of a circuit, its parameters' values and its shots.
            shots: The shots of a circuit that has none of its own. The default is 1,024.

        Returns:
            A job, whose result has a ``BitArray`` for each classical register.

        Raises:
            InputError: If the device lacks an instruction, or a circuit breaks the rules of
                :func:`check_hardware_rules`, or has a variable, a store or a stretch.
            LimitError: If a circuit is too far from Clifford, or needs a coupler where all are
                dead, or the shots exceed ten million.
        """
        shots = _DEFAULT_SHOTS if shots is None else checks.integer("shots", shots, low=1)
        try:
            coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"pubs must be a list of circuits or of their tuples: {error}"
            ) from None
        job = PrimitiveJob(
            _result, [(pub, self._loaded(pub)) for pub in coerced], *self._rng.spawn(1)
        )
        job._submit()  # noqa: SLF001 - Qiskit starts its own samplers' jobs in this way.
        return job


def _result(
    loaded: list[tuple[SamplerPub, list[Sampler]]], rng: np.random.Generator
) -> PrimitiveResult:
    results = []
    for pub, samplers in loaded:
        parts = sample_all(samplers, pub.shots, rng, lambda shots: None)
        bits = np.array([rng.permutation(p.bits().repeat(p.counts, axis=0)) for p in parts], bool)
        bits = bits.reshape(*pub.shape, pub.shots, -1)
        circuit = pub.circuit
        registers: dict[str, Any] = {
            register.name: BitArray.from_bool_array(
                bits[..., [circuit.find_bit(bit).index for bit in register]], order="little"
            )
            for register in circuit.cregs
        }
        metadata = {"shots": pub.shots, "circuit_metadata": circuit.metadata}
        results.append(SamplerPubResult(DataBin(**registers, shape=pub.shape), metadata))
    return PrimitiveResult(results, {"version": 2})


def decouple(
    circuit: QuantumCircuit, backend: BackendV2 | BaseSamplerV2 | Target
) -> QuantumCircuit:
    """Add the dynamical decoupling that a job gets: two X pulses in each long wait.

    Args:
        circuit: A circuit that is transpiled for the backend, static or dynamic. Its own delays
            and ``id`` gates count as waits.
        backend: A backend, its sampler or its target.

    Returns:
        A new circuit with the same outcomes. Each wait of a qubit that it uses is a delay in dt,
        on the backend's time grid. It has no ``op_start_times``, even if ``circuit`` had.

    Raises:
        InputError: If the backend lacks ``x``, ``delay``, dt or its gates' durations, or the
            circuit is one that :class:`RehearsalSampler` refuses.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.sx(0), circuit.delay(5, 0, "us"), circuit.sx(0)
        >>> decouple(circuit, GenericBackendV2(2, seed=0)).count_ops()["x"]
        2
    """
    checks.instance("circuit", circuit, QuantumCircuit)
    device = backend if isinstance(backend, Target) else providers.backend_of(backend)
    if device is None:
        raise InputError(
            f"backend must be a BackendV2, its sampler or its Target, not {checks.brief(backend)}"
        )
    noise = backend.noise if isinstance(backend, HasGateNoise) else TargetNoise(device)
    if missing := missing_for_decoupling(noise.backend.target):
        raise InputError(f"decoupling needs {missing}, which {noise.backend.name} lacks")
    return Decoupler(noise, device)(circuit)
