"""Running a round on any Qiskit SamplerV2 or BackendV2."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from .._base import checks
from .._base.errors import InputError, LimitError
from .._counting.cost import flatten
from .._counts.gathering import gather
from .._engines.aer_jobs import require_fit
from .._engines.selection import ENGINES
from .._oracles.oracle import Oracle
from .._rounds.circuits import round_circuit
from .._rounds.manifest import Manifest
from .rules import check_hardware_rules

# Routing is random, so many attempts are made, or fewer for a long circuit.
_LAYOUT_ATTEMPTS = 24
_LAYOUT_WORK = 50_000


def _backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    # The sampler interface does not say where a backend is kept.
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None


def _has_fixed_seed(sampler: BaseSamplerV2) -> bool:
    options = getattr(sampler, "options", None)
    holders = (options, getattr(options, "simulator", None))
    seeds = [getattr(sampler, "seed", None), *(getattr(h, "seed_simulator", None) for h in holders)]
    return any(isinstance(seed, int) for seed in seeds)


def _without_idle_qubits(circuit: QuantumCircuit) -> QuantumCircuit:
    """Drop the label qubits that the oracle never writes."""
    dag = circuit_to_dag(circuit, copy_operations=False)
    idle = list(dag.idle_wires(ignore=["reset"]))
    for node in dag.named_nodes("reset"):
        if node.qargs[0] in idle:
            dag.remove_op_node(node)
    dag.remove_qubits(*idle)
    return dag_to_circuit(dag, copy_operations=False)


def _flat_steps(
    circuit: QuantumCircuit, qubits: Sequence[int]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    for step in circuit.data:
        wires = tuple(qubits[circuit.find_bit(qubit).index] for qubit in step.qubits)
        if step.is_control_flow():
            yield from _flat_steps(step.operation.blocks[0], wires)
        else:
            yield step.name, wires


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    return sum(len(wires) == 2 for _, wires in _flat_steps(circuit, range(circuit.num_qubits)))


def _expected_errors(circuit: QuantumCircuit, target: Target) -> float:
    steps = _flat_steps(circuit, range(circuit.num_qubits))
    return sum(getattr(target[name].get(wires), "error", None) or 0 for name, wires in steps)


class Device:
    def __init__(self, engine: Any, rng: np.random.Generator) -> None:
        if not isinstance(engine, BackendV2 | BaseSamplerV2):
            raise InputError(
                f"engine must be one of {', '.join(map(repr, ENGINES))}, a SamplerV2 or a "
                f"BackendV2, not {checks.brief(engine)}"
            )
        self._engine, self._rng = engine, rng
        self._backend = engine if isinstance(engine, BackendV2) else _backend_of(engine)
        self.name = str(self._backend.name) if self._backend else type(engine).__name__
        # Such a sampler starts every job with the same shots, so jobs must not be added up.
        self.repeats_shots = isinstance(engine, BaseSamplerV2) and _has_fixed_seed(engine)

    def _seed(self, bits: int = 62) -> int:
        return int(self._rng.integers(2**bits))

    def _takes_dynamic(self) -> bool:
        return self._backend is not None and {"if_else", "reset"} <= {
            *self._backend.operation_names
        }

    def _is_statevector(self) -> bool:
        if isinstance(self._backend, AerSimulator):
            return self._backend.options.method in (None, "automatic", "statevector")
        return isinstance(self._engine, StatevectorSampler)

    def compile(self, oracle: Oracle, copies: int, dynamic: bool | None) -> QuantumCircuit:
        """Return the round for this target. The dynamic one is smaller, so it is preferred."""
        if dynamic and self._backend is not None and not self._takes_dynamic():
            raise InputError(f"dynamic=True needs 'if_else' and 'reset', which {self.name} lacks")
        what = f"the round for p = {oracle.group.p}, n = {oracle.group.n}"
        least = oracle.group.num_digits * oracle.group.qubits_per_digit
        self._require_room(what, least)
        dynamic = self._takes_dynamic() if dynamic is None else dynamic
        circuit = _without_idle_qubits(
            flatten(round_circuit(oracle, copies=copies, dynamic=dynamic))
        )
        self._require_room(what, circuit.num_qubits)
        return self.transpile(circuit)

    def transpile(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Keep the best of several layouts. A single attempt may well use a broken qubit."""
        if (backend := self._backend) is None:
            return circuit
        is_routed = backend.target.build_coupling_map() is not None
        tries = min(_LAYOUT_ATTEMPTS, 1 + _LAYOUT_WORK // len(circuit))
        attempts = [
            transpile(
                circuit,
                backend,
                optimization_level=3 if is_routed else 1,
                seed_transpiler=self._seed(31),
            )
            for _ in range(tries if is_routed else 1)
        ]
        best = min(
            attempts, key=lambda c: (_expected_errors(c, backend.target), two_qubit_gates(c))
        )
        check_hardware_rules(best)
        return best

    def _require_room(self, what: str, qubits: int) -> None:
        if self._is_statevector():
            require_fit(what, qubits, "Use engine='aer', which runs the copies in stages.")
        if self._backend is not None and qubits > (self._backend.num_qubits or qubits):
            raise LimitError(
                f"{what} needs at least {qubits} qubits, but {self.name} has "
                f"{self._backend.num_qubits}"
            )

    def _sampler(self) -> BaseSamplerV2:
        if isinstance(self._engine, BaseSamplerV2):
            return self._engine
        if type(self._engine).__module__ == "qiskit_ibm_runtime.ibm_backend":
            # IBM's devices take jobs only through their own sampler.
            from qiskit_ibm_runtime import SamplerV2

            return SamplerV2(mode=self._engine)
        # Aer's shots overlap between runs whose seeds are close.
        is_seeded = hasattr(self._engine.options, "seed_simulator")
        options = {"seed_simulator": self._seed()} if is_seeded else {}
        return BackendSamplerV2(backend=self._engine, options=options)

    def run(self, circuit: QuantumCircuit, manifest: Manifest, shots: int) -> Counter[str]:
        return gather(self._sampler().run([circuit], shots=shots).result(), manifest)
