"""learn() against brute force, Stim and known states, without noise and with it."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import stim
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import StabilizerState
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeKingston

from weylhsp_qiskit import WeylHeisenbergGroup, codes, gates, learn

from common import Targets, ask_peer, seconds, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference
from simulation import bits_of
from states import doped_circuit, generated, qubit_stabilizers, qudit_circuit, qudit_stabilizers

SHOTS = 4096


def equals_brute_force(circuit: QuantumCircuit, seed: int) -> bool:
    plain = circuit.remove_final_measurements(inplace=False)
    return generated(learn(circuit, seed=seed).stabilizers, plain.num_qubits) == qubit_stabilizers(
        plain
    )


def mqt_circuits() -> list[QuantumCircuit]:
    wanted = [(name, size) for name in ("ghz", "graphstate", "wstate") for size in range(3, 8)]
    return [QuantumCircuit.from_qasm_str(t) for t in ask_peer("mqt.bench", "run_mqt.py", wanted)]


def graph_state(p: int, n: int, rng: np.random.Generator):
    """Return a random weighted graph state with clocks, and its stabilizers by the formula."""
    weights = np.triu(rng.integers(p, size=(n, n)) * (rng.random((n, n)) < 8 / n), 1)
    clocks, bits = rng.integers(p, size=n), bits_of(p)
    circuit, digit = QuantumCircuit(n * bits), np.arange(n * bits).reshape(n, bits).tolist()
    for i in range(n):
        circuit.append(gates.FourierGate(p), digit[i])
        circuit.append(gates.ClockGate(p, clocks[i]), digit[i])
    for i, j in np.argwhere(weights):
        circuit.append(gates.ControlledPhaseGate(p, weights[i, j]), digit[i] + digit[j])
    rows = np.column_stack([np.eye(n, dtype=int), weights + weights.T, clocks])
    return circuit, WeylHeisenbergGroup(p, n).subgroup(rows)


def noiseless(targets: Targets) -> None:
    rng, rows = np.random.default_rng(0), []

    def add(name: str, verdicts) -> None:
        found = []
        elapsed = seconds(lambda: found.extend(verdicts))
        rows.append(
            [name, len(found), sum(found), f"{elapsed / len(found):.2f} s", targets(all(found))]
        )

    doped = (doped_circuit(1 + seed % 5, seed // 5 % 4, seed) for seed in range(200))
    add("1 to 5 qubits, 0 to 3 T gates", (equals_brute_force(c, i) for i, c in enumerate(doped)))
    add(
        "MQT Bench: GHZ, graph and W states, 3 to 7 qubits",
        (equals_brute_force(c, 0) for c in mqt_circuits()),
    )
    layers = stim.Circuit()
    for _ in range(40):
        for name in ("H", "S", "X"):
            layers.append(name, np.flatnonzero(rng.random(1000) < 0.5).tolist())
        layers.append("CX", rng.permutation(1000).tolist())
    wide, known = (
        qasm2.loads(layers.to_qasm(open_qasm_version=2)),
        codes.from_stim(layers.to_tableau().to_stabilizers()),
    )
    add(
        "1,000 qubits, 40 random layers, against Stim",
        (learn(c, seed=0).subgroup == known for c in [wide]),
    )
    for p in (3, 5, 7):
        small = (qudit_circuit(p, 2, seed) for seed in range(5))
        add(
            f"p = {p}, n = 2, on Aer",
            (
                reference.members(learn(c, p, "aer", 0).subgroup) == qudit_stabilizers(c, p)
                for c in small
            ),
        )
        add(
            f"p = {p}, n = 200, in phase space",
            (learn(c, p, "stabilizer", 0).subgroup == h for c, h in [graph_state(p, 200, rng)]),
        )
    table(["States", "Runs", "Right", "Time for each", ""], rows)

    rows = []
    for p, n in ((2, 20), (3, 20), (5, 20), (7, 20)):
        states = (
            graph_state(p, n, rng)[0] if p > 2 else doped_circuit(n, 0, seed) for seed in range(100)
        )
        copies = [learn(c, p, seed=i, tolerance=0.1).copies_to_find for i, c in enumerate(states)]
        limit = (3 if p % 4 == 3 else 2) * (n + 10)
        rows.append(
            [(p, n), f"{np.mean(copies):.1f}", max(copies), limit, targets(max(copies) <= limit)]
        )
    table(["(p, n)", "Mean copies to find", "Most of 100", "Target", ""], rows)


def signed_state(kind: str, n: int, rng: np.random.Generator) -> QuantumCircuit:
    circuit = QuantumCircuit(n)
    circuit.h(0 if kind == "GHZ" else range(n))
    (circuit.cx if kind == "GHZ" else circuit.cz)(range(n - 1), range(1, n))
    for qubit in range(n):
        getattr(circuit, rng.choice(["id", "x", "y", "z"]))(qubit)
    return circuit


def noisy(targets: Targets, runs: int) -> None:
    model = NoiseModel()
    model.add_all_qubit_quantum_error(
        depolarizing_error(0.003, 1), ["h", "x", "y", "z", "s", "sdg", "sx"]
    )
    model.add_all_qubit_quantum_error(depolarizing_error(0.003, 2), ["cx", "cz"])
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    devices = [
        ("0.3% depolarising, 1% readout", 30, AerSimulator(noise_model=model)),
        ("FakeKingston", 5, AerSimulator.from_backend(FakeKingston())),
    ]
    rng, rows = np.random.default_rng(1), []
    for name, n, engine in devices:
        for kind in ("GHZ", "cluster"):
            seen, least = Counter(), 1.0
            for _ in range(runs):
                circuit = signed_state(kind, n, rng)
                result = learn(circuit, engine=engine, seed=rng, shots=SHOTS)
                is_right = result.subgroup == codes.from_qiskit(StabilizerState(circuit))
                seen["right" if is_right else "wrong" if result.subgroup else "undetermined"] += 1
                least = min([least, *result.expectations])
            met = seen["right"] >= 0.95 * runs and not seen["wrong"]
            rows.append(
                [
                    name,
                    f"{kind}, {n}",
                    runs,
                    seen["right"],
                    seen["wrong"],
                    f"{least:.2f}",
                    targets(met),
                ]
            )
    table(
        [
            "Noise",
            "State, qubits",
            "Runs",
            "Right",
            "Wrong",
            "Least expectation",
            "≥ 95%, none wrong",
        ],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["noiseless", "noisy"])
    parser.add_argument("--runs", type=int, default=20, help="for each noisy state")
    options, targets = parser.parse_args(), Targets()
    if options.only != "noisy":
        noiseless(targets)
    if options.only != "noiseless":
        noisy(targets, options.runs)
    targets.finish()


if __name__ == "__main__":
    main()
