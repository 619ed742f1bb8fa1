"""The abelian stage on many qubits, where following it gate by gate would be slow."""

from __future__ import annotations

import numpy as np
import stim

from ..groups import field
from ..qudits.tape import Outcomes, Tape
from ..simulate.engines import Engine, Simulator


class StageEngine:
    """The abelian stage for p = 2, with its gates multiplied out as matrices.

    Between the two CX networks, the discarded oracle is diagonal. Moved through them, it is a layer
    of Z and CZ gates on the exponents, and the stage's own CZ gates join it. Stim runs the rest.
    """

    name = "stabilizer"
    batch_size = 256

    def __init__(self, tape: Tape, rng: np.random.Generator) -> None:
        _, spread, oracle, _, fourier = (gate for gate, _ in tape.gates)
        self._rng = rng
        self._oracle = oracle.polynomial
        f = self._oracle
        basis = spread.basis
        self._pull_back = field.multiplier(basis, 2)
        # The gates that act when the last output digit's μ is 1. The diagonal holds the Z gates.
        gates = fourier.couplings.copy()
        for digit in f.quadratic_digits:
            by_exponent = field.matmul(digit.form, basis.T, 2)
            gates ^= field.matmul(basis.take(digit.rows, axis=1), by_exponent, 2)
        qubits = np.arange(len(basis))
        pairs = np.argwhere(np.triu(gates ^ gates.T, 1))
        layers = [
            ("RX", qubits),
            ("Z", qubits[gates.diagonal() != 0]),
            ("CZ", pairs),
            ("MX", qubits),
        ]
        text = "\n".join(f"{name} {' '.join(map(str, at.ravel().tolist()))}" for name, at in layers)
        self._sampler = stim.Circuit(text).compile_sampler(seed=int(rng.integers(2**62)))

    def sample(self, shots: int) -> Outcomes:
        mu = field.uniform(self._rng, 2, (self._oracle.num_digits, shots), np.int8)
        z_gates = self._oracle.gradient(mu, np.zeros_like(mu))
        tau = z_gates[-1:].T.astype(np.int64)
        return {
            "chi": self._pull_back(z_gates[:-1]).T ^ tau * self._sampler.sample(shots),
            "tau": tau,
        }


def stage_engine(simulator: Simulator, stage: Tape) -> Engine:
    """``stage`` is what ``build_stage`` gave."""
    ((oracle, _),) = stage.queries
    if simulator.name == "stabilizer" and stage.p == 2 and oracle.polynomial.is_canonical:
        return StageEngine(stage, simulator.rng)
    return simulator.load(stage)
