"""A quadratic oracle as a user would write it, from the group's law and the public gates."""

import numpy as np

from weylhsp_qiskit import gates
from weylhsp_qiskit.qudits import QuditCircuit


def as_a_user_writes(hidden):
    """Copy g, and multiply it by powers of the generators until its pivot digits are 0."""
    p, n = hidden.group.p, hidden.group.n
    rows = hidden.generator_matrix
    pivots = (rows != 0).argmax(axis=1)
    c = QuditCircuit(p, x=n, y=n, z=1, out=2 * n + 1, work=1)
    g, out, work = c["x"] + c["y"] + c["z"], c["out"], c["work"][0]

    def add(factor, source, target):
        if factor % p:
            c.append(gates.SumGate(p, factor), source, target)

    c.append(gates.SumGate(p), g, out)
    for pivot, row in zip(pivots, rows.tolist(), strict=True):
        # With e = g[pivot], h^-e adds -e·(x·out_y + z) + e(e + 1)/2·x·y to the last digit.
        half = int(np.dot(row[:n], row[n:-1])) * (p + 1) // 2 if p > 2 else 0
        terms = [(-row[i], out[n + i]) for i in range(n)] + [(half, g[pivot])]
        for factor, source in terms:
            add(factor, source, work)
        c.append(gates.ProductGate(p), g[pivot], work, out[-1])
        for factor, source in terms:
            add(-factor, source, work)
        for entry, target in zip([*row[:-1], row[-1] - half], out, strict=True):
            add(-entry, g[pivot], target)
    return c
