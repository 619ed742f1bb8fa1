"""CX counts beside the peers'. Every gate is simulated and checked before it is counted."""

from __future__ import annotations

import io
import sys
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit.circuit.library import UnitaryGate

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, cost, export, round_circuit
from weylhsp_qiskit.gates import FourierGate, SumGate, WeylQFTGate

from common import Targets, ask_peer, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference
from simulation import bits_of, formula_error, valid_states

GOALS = {
    "fourier": {3: 2, 5: 14, 7: 15},
    "sum": {3: 14, 5: 48, 7: 48, 13: 180},
    "qft": {3: 45, 5: 260, 7: 260},
}
DIGITS = {"fourier": 1, "sum": 2, "qft": 3}


def formula(name: str, p: int) -> np.ndarray:
    if name == "qft":
        return np.array([reference.group_qft(p, 1, column).ravel() for column in np.eye(p**3)]).T
    if name == "sum":
        return reference.operator(p, 2, lambda v: [([v[0], sum(v)], 1)])
    return reference.fourier(p)


def checked_count(name: str, p: int, circuits: list[QuantumCircuit]) -> int | str:
    """Return the least count among circuits that are right. A peer's F may have either sign."""
    matrices = [formula(name, p), formula(name, p).conj()]
    for circuit in sorted(circuits, key=lambda c: c.count_ops().get("cx", 0)):
        if (
            min(formula_error(circuit, p, DIGITS[name], m, up_to_phase=True) for m in matrices)
            < 1e-6
        ):
            return circuit.count_ops().get("cx", 0)
    return "wrong"


def dense(matrix: np.ndarray, p: int, digits: int) -> UnitaryGate:
    states, padded = valid_states(p, digits), np.eye(2 ** (digits * bits_of(p)), dtype=complex)
    padded[np.ix_(states, states)] = matrix
    return UnitaryGate(padded)


def qiskit_synthesis(name: str, p: int) -> QuantumCircuit:
    """Synthesise a gate as one unitary, or the QFT as the paper's figure of dense gates."""
    bits = bits_of(p)
    circuit = QuantumCircuit(DIGITS[name] * bits)
    if name != "qft":
        circuit.append(dense(formula(name, p), p, DIGITS[name]), circuit.qubits)
    else:
        x, y, z = (list(range(i * bits, (i + 1) * bits)) for i in range(3))
        f = reference.fourier(p)
        on_zero = np.kron(np.diag(np.arange(p) == 0), f - np.eye(p)) + np.eye(p * p)
        divide = reference.operator(
            p, 2, lambda v: [([v[0] * pow(int(v[1]) or 1, -1, p), v[1]], 1)]
        )
        add = reference.operator(p, 3, lambda v: [([v[0] + v[1] * (v[2] != 0), v[1], v[2]], 1)])
        for matrix, wires in [(f, z), (on_zero, x + z), (f, y), (divide, y + z), (add, x + y + z)]:
            circuit.append(dense(matrix, p, len(wires) // bits), wires)
    return transpile(
        circuit, basis_gates=["u3", "cx"], optimization_level=1, qubits_initially_zero=False
    )


def peer_counts(package: str, script: str, gates: list[tuple[str, int]]) -> dict:
    answers = zip(gates, ask_peer(package, script, gates), strict=True)
    return {
        gate: checked_count(*gate, [qasm2.loads(text) for text in texts]) for gate, texts in answers
    }


def main() -> None:
    gates = [(name, p) for name, goals in GOALS.items() for p in goals]
    qudits = peer_counts("qiskit-qudits", "run_qudits.py", [g for g in gates if g[0] != "qft"])
    qrisp = peer_counts("qrisp", "run_qrisp.py", [g for g in gates if g[0] == "sum"])
    builders = {
        "fourier": FourierGate,
        "sum": SumGate,
        "qft": lambda p: WeylQFTGate(WeylHeisenbergGroup(p, 1)),
    }
    targets, rows = Targets(), []
    for name, p in gates:
        ours = checked_count(name, p, qpy.load(io.BytesIO(export(builders[name](p), format="qpy"))))
        synthesised = checked_count(name, p, [qiskit_synthesis(name, p)])
        peers = synthesised, qudits.get((name, p), ""), qrisp.get((name, p), "")
        rows.append(
            [
                name,
                p,
                ours,
                *peers,
                GOALS[name][p],
                targets(ours != "wrong" and ours <= GOALS[name][p]),
            ]
        )
    worst = max(
        cost(round_circuit(Oracle.hiding(h))).cx for h in WeylHeisenbergGroup(3, 1).subgroups()
    )
    rows.append(["static round, worst H", 3, worst, "", "", "", 250, targets(worst <= 250)])
    table(
        ["Gate (n = 1)", "p", "Here", "Qiskit, dense", "qiskit-qudits", "Qrisp", "Target", ""], rows
    )
    targets.finish()


if __name__ == "__main__":
    main()
