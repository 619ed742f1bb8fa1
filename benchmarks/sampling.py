"""Sampling at (3, 100) on the stabilizer engine, against sdim.

sdim has no gates that a label controls, so it gets one branch of the round, k = 1 and l = 2, where
the engine runs all nine. Its samples are checked against H. Both times start from a built circuit.
"""

from __future__ import annotations

import numpy as np

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, round_circuit, solve
from weylhsp_qiskit.gates.steps import on_digits
from weylhsp_qiskit.gates.weyl_gate import OracleGate, moves_of
from weylhsp_qiskit.groups import coordinates
from weylhsp_qiskit.methods.outcomes.round_outcomes import LabelledRound
from weylhsp_qiskit.qudits.to_tape import read_tape
from weylhsp_qiskit.simulate.engines import Simulator

from common import Targets, ask_peer, median_seconds, table

P, N = 3, 100


class SdimWriter:
    """Writes down sdim's gates for a tape."""

    def __init__(self, tape, labels) -> None:
        self.qudits, self.labels = tape.num_digits, iter(labels)
        self.gates, self.known = [], {}
        for gate, uses in tape.gates:
            if isinstance(gate, OracleGate):
                self._query(uses[0], gate.polynomial)
                continue
            for move in on_digits(moves_of(gate), uses):
                self._move(move, move.factor_given(lambda d: np.array([self.known[d]]))[0])

    def _power(self, name, exponent, *qudits) -> None:
        if exponent % P:
            self.gates.append([name + ("", "", "_INV")[exponent % P], *map(int, qudits)])

    def _move(self, move, factor) -> None:
        name = {"fourier": "H", "scale": "H", "add": "CNOT", "phase": "CZ"}[move.kind]
        # F² negates.
        powers = [1, 1] * int(factor == 2) if move.kind == "scale" else [factor]
        for qudits in zip(*(part for part in (move.others, move.digits) if len(part)), strict=True):
            for power in powers:
                self._power(name, power, *qudits)

    def _query(self, g, f) -> None:
        for free, column in zip(f.free, f.linear.T, strict=True):
            for source, coefficient in [(free, 1), *zip(f.pivots, column, strict=True)]:
                self._power("CNOT", coefficient, g[source], self.qudits)
            self.qudits += 1
        self.known[g[-1]] = label = next(self.labels)
        self._power("Z", -label, g[-1])
        (last,) = f.quadratic_digits
        for pivot, offset, row in zip(f.pivots, last.offset, last.form, strict=True):
            # sdim's P is ω^(j(j-1)/2), so ω^(j²) is P²Z.
            self._power("Z", -label * (offset + row[pivot]), g[pivot])
            self._power("P", -label * 2 * row[pivot], g[pivot])
            for other in np.flatnonzero(row):
                if other != pivot:
                    self._power("CZ", -label * row[other], g[pivot], g[other])


def main() -> None:
    group, targets, rows = WeylHeisenbergGroup(P, N), Targets(), []
    subgroup = group.random_subgroup(N // 2, seed=0)
    oracle = Oracle.hiding(subgroup)
    circuit = round_circuit(oracle)
    tape = read_tape(circuit, P)
    writer = SdimWriter(tape, labels=(1, 2))
    readout = {name: digits.tolist() for name, digits in tape.readout.items()}
    gates = writer.gates + [["M", qudit] for qudits in readout.values() for qudit in qudits]
    for shots in (solve(oracle, seed=0).samples.num_rounds, 2000):
        peer = ask_peer(
            "sdim", "run_sdim.py", {"p": P, "qudits": writer.qudits, "gates": gates, "shots": shots}
        )
        outcomes = {
            name: np.array([peer["values"][str(q)] for q in qs]).T for name, qs in readout.items()
        }
        found = LabelledRound(group, 2).samples(outcomes).rows
        if (
            len(found) != shots
            or (found @ coordinates.to_linear(subgroup.generator_matrix, P).T % P).any()
        ):
            raise SystemExit("sdim's circuit is not equivalent: its rows are not orthogonal to H")

        def sample(seed: int, shots: int = shots) -> None:
            Simulator("stabilizer", np.random.default_rng(seed)).load(tape).sample(shots)

        ours = median_seconds(sample, 5)
        ratio = peer["seconds"] / ours
        times = f"{1000 * peer['seconds']:.0f} ms", f"{1000 * ours:.1f} ms"
        rows.append([shots, *times, f"{ratio:.0f}", targets(ratio >= 10)])
    table(["Shots", f"sdim {peer['version']}", "Stabilizer engine", "Ratio", "≥ 10"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
