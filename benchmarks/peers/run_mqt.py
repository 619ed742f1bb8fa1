"""Writes MQT Bench's circuits as OpenQASM 2, measurements included."""

import json
import sys

from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import qasm2

circuits = (get_benchmark(name, BenchmarkLevel.ALG, size) for name, size in json.load(sys.stdin))
print(json.dumps([qasm2.dumps(circuit) for circuit in circuits]))
