"""Time sdim on a list of gates. Runs in sdim's environment."""

import json
import statistics
import sys
import time
from importlib.metadata import version

from sdim import Circuit, Program

request = json.load(sys.stdin)
circuit = Circuit(request["qudits"], request["p"])
for name, *qudits in request["gates"]:
    circuit.add_gate(name, *qudits)

times = []
for _ in range(6):
    start = time.perf_counter()
    records, _ = Program(circuit).simulate(shots=request["shots"])
    times.append(time.perf_counter() - start)

values = {
    q: [int(shot.measurement_value) for shot in rounds[0]]
    for q, rounds in enumerate(records)
    if rounds
}
# The first run compiles sdim's kernels.
print(
    json.dumps(
        {"seconds": statistics.median(times[1:]), "values": values, "version": version("sdim")}
    )
)
