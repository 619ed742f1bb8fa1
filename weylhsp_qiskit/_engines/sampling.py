"""Counts from the built-in engines, as a device would return them."""

from __future__ import annotations

from collections import Counter

import numpy as np
from qiskit import QuantumCircuit

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError
from .._counts.outcomes import require_shots, to_counts
from .._oracles.kind import OracleGate
from .._rounds.manifest import Manifest, register_digit_bits
from .selection import choose_engine, load


def sample_counts(
    circuit: QuantumCircuit,
    shots: int,
    *,
    engine: str = "auto",
    noise: float = 0.0,
    seed: Seed = None,
) -> dict[str, int]:
    """Run a static round or an abelian stage on "aer" or "stabilizer", and return Qiskit counts.

    Each shot is replaced by uniformly random bits with probability ``noise``.
    """
    manifest, rng = Manifest.of(circuit), checks.generator(seed)
    require_shots(manifest, checks.integer("shots", shots, low=1))
    checks.real("noise", noise, 0, 1)
    oracles = [step.operation for step in circuit.data if isinstance(step.operation, OracleGate)]
    if not oracles or circuit.has_control_flow_op():
        raise InputError(
            "circuit must be a static round or an abelian stage that is not yet transpiled; "
            "the dynamic round has the same outcomes as the static one"
        )
    name = choose_engine(engine, manifest.group, oracles[0].polynomial is not None)
    loaded, counts = load(name, circuit, manifest.group.p, rng), Counter[str]()
    for done in range(0, shots, loaded.batch_size):
        batch = min(loaded.batch_size, shots - done)
        outcomes, replaced = loaded.sample(batch), rng.random((batch, 1)) < noise
        for register, values in outcomes.items():
            random = rng.integers(2 ** register_digit_bits(manifest, register), size=values.shape)
            outcomes[register] = np.where(replaced, random, values)
        counts.update(to_counts(outcomes, manifest))
    return dict(counts)
