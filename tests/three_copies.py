"""A method of one's own. Three labels that are not 0 can always be made to cancel."""

import numpy as np

from weylhsp_qiskit import gates
from weylhsp_qiskit.qudits import QuditCircuit


def three_copies(quantum):
    p, n = quantum.group.p, quantum.group.n
    fourier, copy = gates.FourierGate(p), QuditCircuit(p, x=n, y=n, z=1)
    copy.append(fourier, copy["x"], copy["y"], copy["z"])
    copy.query(copy["x"], copy["y"], copy["z"])
    copy.append(fourier, copy["x"], copy["z"])
    copy.measure(copy["z"], "k")
    copy.measure(copy["x"], "a")
    while True:
        copies = [quantum.prepare(copy) for _ in range(3)]
        k = np.hstack([one["k"] for one in copies])
        # Scales c with Σ k·c² = 0. Large ones come first, since (1, 1, 1) may tell no phase.
        tries = ([1, b, c] for b in range(p)[::-1] for c in range(p)[::-1])
        c = next((c for c in tries if k @ np.square(c) % p == 0), None) if k[0] else [1, 0, 0]
        if c is None:
            continue
        columns = QuditCircuit(p, y0=n, y1=n, y2=n)
        for i in (1, 2):
            if c[i]:
                columns.append(gates.SumGate(p, -c[i]), columns["y0"], columns[f"y{i}"])
            columns.measure(columns[f"y{i}"], f"r{i}")
        columns.append(fourier, columns["y0"])
        columns.measure(columns["y0"], "b")
        found = quantum.combine(columns, *copies)
        a = c @ np.array([one["a"] for one in copies])
        a += k[1] * c[1] * found["r1"] + k[2] * c[2] * found["r2"]
        yield [*a, *found["b"], k @ c]
