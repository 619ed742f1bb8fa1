"""Lower qiskit-qudits' Fourier and SUM gates, and return them as OpenQASM 2."""

import json
import sys

from qiskit import QuantumCircuit, qasm2, transpile
from qiskit_qudits.gates import QuditHGate, QuditSUMXGate

answers = []
for name, p in json.load(sys.stdin):
    gate = QuditHGate(p) if name == "fourier" else QuditSUMXGate(p, [p])
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    options = {
        "basis_gates": ["u3", "cx"],
        "qubits_initially_zero": False,
        "routing_method": "none",
    }
    lowered = [
        transpile(circuit, optimization_level=level, seed_transpiler=0, **options)
        for level in (1, 3)
    ]
    answers.append([qasm2.dumps(candidate) for candidate in lowered])
print(json.dumps(answers))
