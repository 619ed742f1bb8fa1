"""Lower Qrisp's modular addition with two of its adders, and return OpenQASM 2.

compile() is avoided: it takes fresh registers to be |0>, which is wrong for a gate.
"""

import json
import sys

from qiskit import qasm2, transpile
from qrisp import QuantumModulus, fourier_adder, gidney_adder

answers = []
for _, p in json.load(sys.stdin):
    answers.append([])
    for adder in (fourier_adder, gidney_adder):
        source = QuantumModulus(p, inpl_adder=adder)
        target = QuantumModulus(p, inpl_adder=adder, qs=source.qs)
        target += source
        circuit = target.qs.transpile().to_qiskit()
        options = {"qubits_initially_zero": False, "routing_method": "none", "seed_transpiler": 0}
        lowered = transpile(circuit, basis_gates=["u3", "cx"], optimization_level=3, **options)
        answers[-1].append(qasm2.dumps(lowered))
print(json.dumps(answers))
