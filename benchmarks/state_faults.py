"""What learn() lists for states that are no stabilizer states, under noise that it does not assume.

An answer is wrong if its group holds an operator whose ideal value is 0.71 or less. It is short if
it is complete and lacks a stabilizer. Coherent errors make the device prepare another pure state.
An answer that is wrong only about the intended state, and not about that one, is counted apart.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from qiskit_aer import AerSimulator, noise

from weylhsp_qiskit import learn

from common import Targets, table
from noisy_circuits import GateNoise
from states import doped_circuit, generated, qubit_stabilizers

RISK, LIKELY = 0.002, 0.71
NOISES = {
    "depolarising": (0.005, 0.02, 0.05),
    "dephasing": (0.005, 0.02),
    "damping": (0.005, 0.03),
    "coherent": (0.02, 0.1),
    "bit flips": (0.02, 0.08),
    "decay": (0.05,),
}


def states() -> Iterator[QuantumCircuit]:
    for loops in (1, 3, 7):
        circuit = QuantumCircuit(3)
        circuit.h(0)
        circuit.t(0)
        for _ in range(loops):
            circuit.cx([0, 1, 2], [1, 2, 0])
        yield circuit
    doped = (doped_circuit(2 + seed % 3, 1 + seed % 2, seed) for seed in range(100))
    partial = (c for c in doped if 1 < len(qubit_stabilizers(c)) < 2**c.num_qubits)
    yield from (next(partial) for _ in range(17))


def device(kind: str, strength: float) -> AerSimulator:
    model = GateNoise(kind, strength).model()
    if kind == "damping":
        error = noise.amplitude_damping_error(strength)
        model.add_all_qubit_quantum_error(error.tensor(error), ["cx"])
    up, down = {"bit flips": (strength, strength), "decay": (0, strength)}.get(kind, (0.01, 0.01))
    model.add_all_qubit_readout_error([[1 - up, up], [down, 1 - down]])
    return AerSimulator(noise_model=model, method="density_matrix")


def least_value(result, circuit: QuantumCircuit) -> float:
    state, listed = (
        Statevector(circuit),
        generated([m.pauli for m in result.members], circuit.num_qubits),
    )
    values = [state.expectation_value(Pauli(text[0] + text[:0:-1])).real for text in listed]
    # An undetermined result has no signs.
    return min(values if result.subgroup else map(abs, values))


def as_prepared(circuit: QuantumCircuit, kind: str, strength: float) -> QuantumCircuit:
    rotated = circuit.copy_empty_like()
    for step in circuit.data:
        rotated.append(step)
        if kind == "coherent" and step.name == "cx":
            rotated.rx(strength / 2, step.qubits)
            rotated.rz(strength, step.qubits)
    return rotated


def judged(task: tuple[int, tuple[QuantumCircuit, tuple[str, float]]]) -> list[str]:
    seed, (circuit, fault) = task
    result = learn(circuit, engine=device(*fault), seed=seed)
    is_open = result.subgroup is None
    listed = generated([m.pauli for m in result.members], circuit.num_qubits)
    if least_value(result, circuit) <= LIKELY:
        is_prepared = least_value(result, as_prepared(circuit, *fault)) > LIKELY
        return ["another state" if is_prepared else "wrong"]
    if is_open:
        return ["undetermined", *(["with members"] if result.members else [])]
    if not qubit_stabilizers(circuit) <= listed:
        return ["short"]
    return ["right" if listed == qubit_stabilizers(circuit) else "above 0.71"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    first, targets, seen = 1000 * parser.parse_args().seed, Targets(), defaultdict(Counter)
    faults = [(kind, strength) for kind, strengths in NOISES.items() for strength in strengths]
    tasks = list(enumerate(product(states(), faults), start=first))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for (_, (_, (kind, _))), verdicts in zip(tasks, pool.map(judged, tasks), strict=True):
            seen[kind].update(["runs", *verdicts])
    seen["all"] = sum(seen.values(), Counter())
    names = [
        "runs",
        "right",
        "undetermined",
        "with members",
        "above 0.71",
        "another state",
        "short",
        "wrong",
    ]
    rows = [
        [kind, *(c[name] for name in names), targets(c["wrong"] + c["short"] <= RISK * c["runs"])]
        for kind, c in seen.items()
    ]
    table(["Noise", *(name.capitalize() for name in names), "Target"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
