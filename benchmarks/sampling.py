"""Sampling at (3, 100) on the stabilizer engine, against sdim.

sdim has no gates that a label controls, so it gets one branch of the round, k = 1 and l = 2, where
the engine runs all nine. Its samples are checked against H. Both times start from a built circuit.
"""

from __future__ import annotations

import numpy as np

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, round_circuit, solve
from weylhsp_qiskit._algebra import coordinates
from weylhsp_qiskit._engines.clifford import execute
from weylhsp_qiskit._engines.program import read_program
from weylhsp_qiskit._engines.selection import load
from weylhsp_qiskit._experiments.round import Round

from common import Targets, ask_peer, median_seconds, table

P, N = 3, 100


class SdimWriter:
    """A machine for ``execute`` that only writes down sdim's gates."""

    def __init__(self, program, labels) -> None:
        self.slots, self.labels = program.slots(), iter(labels)
        self.qudits = int(self.slots.max()) + 1
        self.gates, self.known = [], {}

    def _power(self, name, exponent, *qudits) -> None:
        if exponent % P:
            self.gates.append([name + ("", "", "_INV")[exponent % P], *map(int, qudits)])

    def _on_digits(self, name, exponent, *digits) -> None:
        for qudits in zip(*(self.slots[part] for part in digits), strict=True):
            self._power(name, exponent, *qudits)

    def fourier(self, digits, where) -> None:
        self._on_digits("H", where[0], digits)

    def scale(self, digits, factor) -> None:
        if factor[0] == 2:  # F² negates.
            self._on_digits("H", 1, np.repeat(digits, 2))

    def add(self, sources, targets, factor) -> None:
        self._on_digits("CNOT", factor[0], sources, targets)

    def phase(self, left, right, factor) -> None:
        self._on_digits("CZ", factor[0], left, right)

    def discard_output(self, digits, f) -> None:
        g = self.slots[digits]
        for free, column in zip(f.free, f.linear.T, strict=True):
            for source, coefficient in [(free, 1), *zip(f.pivots, column, strict=True)]:
                self._power("CNOT", coefficient, g[source], self.qudits)
            self.qudits += 1
        self.known[digits[-1]] = label = next(self.labels)
        self._power("Z", -label, g[-1])
        for pivot, offset, row in zip(f.pivots, f.offset, f.quadratic, strict=True):
            # sdim's P is ω^(j(j-1)/2), so ω^(j²) is P²Z.
            self._power("Z", -label * (offset + row[pivot]), g[pivot])
            self._power("P", -label * 2 * row[pivot], g[pivot])
            for other in np.flatnonzero(row):
                if other != pivot:
                    self._power("CZ", -label * row[other], g[pivot], g[other])

    def read(self, digit):
        return np.array([self.known[digit]])

    def write(self, digit, values) -> None:
        self._on_digits("X", values[0], [digit])


def main() -> None:
    group, targets, rows = WeylHeisenbergGroup(P, N), Targets(), []
    subgroup = group.random_subgroup(N // 2, seed=0)
    oracle = Oracle.hiding(subgroup)
    circuit = round_circuit(oracle)
    program = read_program(circuit, P)
    writer = SdimWriter(program, labels=(1, 2))
    execute(program, writer)
    readout = {name: writer.slots[digits].tolist() for name, digits in program.readout.items()}
    gates = writer.gates + [["M", qudit] for qudits in readout.values() for qudit in qudits]
    for shots in (solve(oracle, seed=0).samples.num_rounds, 2000):
        peer = ask_peer(
            "sdim", "run_sdim.py", {"p": P, "qudits": writer.qudits, "gates": gates, "shots": shots}
        )
        outcomes = {
            name: np.array([peer["values"][str(q)] for q in qs]).T for name, qs in readout.items()
        }
        found = Round(group, 2).samples(outcomes).rows
        if (
            len(found) != shots
            or (found @ coordinates.to_linear(subgroup.generator_matrix, P).T % P).any()
        ):
            raise SystemExit("sdim's circuit is not equivalent: its rows are not orthogonal to H")

        def sample(seed: int, shots: int = shots) -> None:
            load("stabilizer", circuit, P, np.random.default_rng(seed)).sample(shots)

        ours = median_seconds(sample, 5)
        ratio = peer["seconds"] / ours
        times = f"{1000 * peer['seconds']:.0f} ms", f"{1000 * ours:.1f} ms"
        rows.append([shots, *times, f"{ratio:.0f}", targets(ratio >= 10)])
    table(["Shots", f"sdim {peer['version']}", "Stabilizer engine", "Ratio", "≥ 10"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
