"""A round on the staged Aer engine, against one shot of the whole dynamic circuit.

The whole circuit is the narrowest one (reuse_label=True), and only Aer's run of it is timed. The
staged time is that of whole solves, setup and checks included, divided by their rounds.
"""

from __future__ import annotations

from qiskit import transpile
from qiskit_aer import AerSimulator

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, round_circuit, solve

from common import Targets, in_fresh_process, peak_megabytes, seconds, table

SHOTS = 2
SOLVES = 8


def oracle_for(p: int, n: int, dimension: int) -> Oracle:
    return Oracle.hiding(WeylHeisenbergGroup(p, n).random_subgroup(dimension, seed=1))


def staged(p: int, n: int, dimension: int) -> tuple[float, float]:
    oracle, results = oracle_for(p, n, dimension), []
    solve(oracle, engine="aer", seed=SOLVES)
    elapsed = seconds(
        lambda: results.extend(solve(oracle, engine="aer", seed=s) for s in range(SOLVES))
    )
    return elapsed / sum(result.samples.num_rounds for result in results), peak_megabytes()


def whole(p: int, n: int, dimension: int) -> tuple[float, int]:
    circuit = round_circuit(oracle_for(p, n, dimension), dynamic=True, reuse_label=True)
    lowered = transpile(circuit, basis_gates=["u", "cx", "if_else"], optimization_level=1)
    simulator = AerSimulator(method="statevector")
    run = seconds(
        lambda: simulator.run(lowered, shots=SHOTS, seed_simulator=1).result().get_counts()
    )
    return run / SHOTS, circuit.num_qubits


def main() -> None:
    targets, rows = Targets(), []
    for p, n, dimension in [(3, 3, 1), (3, 3, 3), (5, 2, 1)]:
        fast, megabytes = in_fresh_process(staged, p, n, dimension)
        slow, qubits = in_fresh_process(whole, p, n, dimension)
        verdict = targets(slow / fast >= 100 and megabytes < 2000)
        times = f"{slow:.2f} s", f"{1000 * fast:.1f} ms", f"1/{slow / fast:.0f}"
        rows.append([(p, n), dimension, qubits, *times, f"{megabytes:.0f} MB", verdict])
    table(
        ["(p, n)", "d", "Qubits", "Whole", "Staged", "Ratio", "Peak memory", "≤ 1/100, < 2 GB"],
        rows,
    )
    targets.finish()


if __name__ == "__main__":
    main()
