"""Which form of a round keeps more of its pairs right, by a short simulation of each.

Adding up the chances of errors is quicker, but counts those that do no harm, and those that show
themselves and so only cost a shot. The static round has more of both.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...base.errors import InputError
from ...groups import field
from ...groups.field import Array
from ...methods.outcomes.round_outcomes import LabelledRound
from ...methods.samples import Samples
from ...qudits.to_tape import read_tape
from ...simulate.engines import sample_tape
from ...simulate.shots import to_outcomes
from ...solver.null_space import null_space
from ..gate_noise import GateNoise
from ..manifest import Manifest
from .noisy_circuit import with_noise
from .sampling.samplers import load_noisy

# These tell signals apart that differ by about 0.04.
_SHOTS = 20_000
# Without noise, these give rows that span all that a round can give, up to p = 7.
_CLEAN_SHOTS_PER_DIGIT = 16
# The choice should not take longer than the routing did.
_MOST_SECONDS = 2
# Standard errors by which a form has to lead.
_CLEAR_LEAD = 2


def _noisy_samples(native: QuantumCircuit, noise: GateNoise, seed: int) -> Samples:
    """Return the rows of the shots that show no error."""
    experiment = Manifest.of(native).experiment
    sampler = load_noisy(with_noise(native, noise), "auto")
    assert isinstance(experiment, LabelledRound)
    bits = sampler.sample(
        min(_SHOTS, int(_MOST_SECONDS / sampler.seconds_a_shot)), seed, np.zeros(1, bool)
    )
    measured = to_outcomes(bits, experiment.registers, p := experiment.group.p)
    expected = experiment.in_registers(measured)
    is_kept = np.hstack(
        [(measured[name] == digits) & (digits < p) for name, digits in expected.items()]
    ).all(axis=1)
    return experiment.samples({name: digits[is_kept] for name, digits in measured.items()})


def _allowed_by(static: QuantumCircuit, seed: int) -> Array:
    """Return vectors that are orthogonal to the rows of a round without noise."""
    experiment = Manifest.of(static).experiment
    assert isinstance(experiment, LabelledRound)
    group = experiment.group
    rng = np.random.default_rng(seed)
    shots = _CLEAN_SHOTS_PER_DIGIT * group.num_digits
    clean = experiment.in_registers(sample_tape(read_tape(static, group.p), shots, "auto", rng))
    return null_space(experiment.samples(clean).rows, group.p)


def clear_winner(
    static: QuantumCircuit, compiled: Sequence[QuantumCircuit], noise: GateNoise, seed: int
) -> int | None:
    """Return the number of the better of two compiled forms, if a simulation can tell."""
    try:
        samples = [_noisy_samples(native, noise, seed) for native in compiled]
        vectors = _allowed_by(static, seed)
    except InputError:
        # The circuit is too large to simulate.
        return None
    shares = []
    variance = 0.0
    for own in samples:
        pairs = own.rows[own.alphas != 0]
        if not len(pairs):
            return None
        shares.append(1 - field.matmul(pairs, vectors.T, own.group.p).any(axis=1).mean())
        # A share varies most at 1/2.
        variance += 1 / 4 / len(pairs)
    is_clear = abs(shares[0] - shares[1]) > _CLEAR_LEAD * math.sqrt(variance)
    return int(np.argmax(shares)) if is_clear else None
