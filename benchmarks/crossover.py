"""Where arithmetic takes fewer CX than dense gates, and how it grows beyond."""

from __future__ import annotations

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, cost
from weylhsp_qiskit._synthesis.gate import CROSSOVER
from weylhsp_qiskit.gates import FourierGate, MultiplyGate, SumGate, WeylQFTGate

from common import Targets, seconds, table

# The first prime of each width. A dense gate's cost depends on little else.
PRIMES = [11, 17, 37, 67, 131, 257]
FAMILIES = {
    "sum": lambda p, **how: SumGate(p, **how),
    "multiply": lambda p, **how: MultiplyGate(p, p // 3, **how),
    "fourier": lambda p, **how: FourierGate(p, **how),
    "qft": lambda p, **how: WeylQFTGate(WeylHeisenbergGroup(p, 1), **how),
    "oracle": lambda p, **how: Oracle.hiding(
        WeylHeisenbergGroup(p, 2).random_subgroup(2, seed=0)
    ).gate(**how),
}


def main() -> None:
    targets, rows = Targets(), []
    for family, build in FAMILIES.items():
        counts = {
            p: [cost(build(p, construction=c)).cx for c in ("dense", "arithmetic")] for p in PRIMES
        }
        first = next((p for p, (dense, arithmetic) in counts.items() if arithmetic < dense), 521)
        cells = (f"{dense:,} / {arithmetic:,}" for dense, arithmetic in counts.values())
        rows.append([family, *cells, CROSSOVER[family], targets(first <= CROSSOVER[family])])
    table(["Dense / arithmetic", *(f"p = {p}" for p in PRIMES), "Switch at", "Cheaper there"], rows)

    rows, costs = [], {}
    for p, n in [(65537, 1), (4294967311, 1), (65537, 100), (4294967311, 100), (2**61 - 1, 100)]:
        gate = WeylQFTGate(WeylHeisenbergGroup(p, n))
        elapsed = seconds(lambda gate=gate, size=(p, n): costs.update({size: cost(gate)}))
        counted, growth = costs[p, n], ""
        if p == 4294967311:
            ratio = counted.cx / costs[65537, n].cx
            growth = f"{ratio:.1f}, {targets(ratio <= 10)}"
        rows.append(
            [
                p,
                n,
                f"{counted.qubits:,}",
                f"{counted.cx:,}",
                f"{counted.toffolis:,}",
                f"{elapsed:.1f} s",
                growth,
            ]
        )
    table(["p", "n", "Qubits", "QFT's CX", "Toffolis", "Time to count", "Growth, ≤ 10"], rows)
    targets.finish()


if __name__ == "__main__":
    main()
