"""All that a noiseless quantum method may do with an oracle, each use counted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._engines.program import Copies, Program, read_program
from .._engines.selection import Engine, copy_engine, load
from .._experiments.abelian import AbelianStage, build_stage
from .._experiments.experiment import Outcomes
from .._field import Array
from .._oracles.oracle import Oracle
from .._synthesis.construction import CROSSOVER, Construction
from .._synthesis.gate import is_oracle

# A method hands over how to build a circuit, and so never holds the oracle.
Recipe: TypeAlias = Callable[[Oracle, Construction], QuantumCircuit]


@dataclass(frozen=True, eq=False)
class Copy:
    """A copy that waits, and what has been measured of it."""

    outcomes: dict[str, Array]

    @property
    def label(self) -> int:
        return int(self.outcomes["label"][0])


class QuantumQueries:
    def __init__(self, oracle: Oracle, engine: str, rng: np.random.Generator) -> None:
        self._oracle, self._engine, self._rng, self._p = oracle, engine, rng, oracle.group.p
        self._copies = copy_engine(engine, self._p, rng)
        self._loaded: dict[Recipe, tuple[Engine, int]] = {}
        self._programs: dict[Recipe, Program] = {}
        self._states: WeakKeyDictionary[Copy, tuple[int, Copies]] = WeakKeyDictionary()
        # Aer would have to hold the ancillas of arithmetic.
        is_dense = engine == "aer" and self._p >= min(CROSSOVER.values())
        self.choice = Construction("dense" if is_dense else "auto")
        self.count = 0

    def sample(self, recipe: Recipe, shots: int) -> Iterator[Outcomes]:
        """Run a circuit that measures last."""
        if recipe not in self._loaded:
            circuit = recipe(self._oracle, self.choice)
            queries = sum(is_oracle(step.operation) for step in circuit.data)
            self._loaded[recipe] = load(self._engine, circuit, self._p, self._rng), queries
        engine, queries = self._loaded[recipe]
        for done in range(0, shots, engine.batch_size):
            self.count += queries * (size := min(engine.batch_size, shots - done))
            yield engine.sample(size)

    def prepare(self, recipe: Recipe) -> Copy:
        """Run a circuit with one query. What it does not measure of x, y and z is kept."""
        if recipe not in self._programs:
            self._programs[recipe] = read_program(recipe(self._oracle, self.choice), self._p)
        self.count += 1
        outcomes, state = self._copies.prepare(program := self._programs[recipe], 1)
        copy = Copy({name: values[0] for name, values in outcomes.items()})
        self._states[copy] = len(program.kept), state
        return copy

    def combine(self, circuit: QuantumCircuit, *copies: Copy) -> dict[str, Array]:
        """Run a circuit whose first digits hold what is kept of the copies. That uses them up."""
        sizes, states = zip(*map(self._states.pop, copies), strict=True)
        places = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        outcomes = self._copies.combine(read_program(circuit, self._p), places, states)
        return {name: values[0] for name, values in outcomes.items()}

    def abelian_stage(self, stage: AbelianStage) -> Iterator[Outcomes]:
        """Yield one shot at a time, for as long as the caller asks."""
        circuit = build_stage(self._oracle, stage, self.choice).circuit
        engine = load(self._engine, circuit, self._p, self._rng)
        while True:
            self.count += 1
            yield engine.sample(1)
