"""Time sdim on a list of gates. Runs in sdim's environment."""

import json
import sys
import time
from importlib.metadata import version

from sdim import Circuit, Program

request = json.load(sys.stdin)
circuit = Circuit(request["qudits"], request["p"])
for name, *qudits in request["gates"]:
    circuit.add_gate(name, *qudits)

times = []
for _ in range(3):
    start = time.process_time()
    Program(circuit).simulate(shots=request["shots"])
    times.append(time.process_time() - start)

# The first run compiles sdim's kernels.
print(json.dumps({"seconds": min(times[1:]), "version": version("sdim")}))
