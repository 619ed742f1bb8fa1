"""The methods side by side: their queries for a row, the figure of the manual, and their gates."""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from matplotlib import pyplot

from weylhsp_qiskit import SweepTable, WeylHeisenbergGroup, plots, solve_cost, sweep

from common import Targets, table

PICTURE = Path(__file__).parents[1] / "docs/images/methods.png"
QUANTUM = ["two-copy", "paper", "held", "one-copy", "four-copy"]
# Each has its queries for a row in theory, and the least and the most that count as near it.
RATES = [
    ("two-copy", 1009, 4, 3.6, 4.4),
    ("paper", 1009, 4 * 1009**2 / 1008**2, 3.6, 4.4),
    ("held", 1009, 2, 1.8, 2.2),
    ("held", 1019, 2.5, 2.25, 2.75),
    ("pairs", 31, 62, 55.8, 68.2),
    ("one-copy", 31, 31, 27.9, 34.1),
    ("four-copy", 1009, 4, 3.6, 8),
]
SIZES, SMALL_SIZES = [2, 4, 8, 16, 32, 64, 100], [2, 4, 6]
PRIMES, SMALL_PRIMES = [2, 3, 5, 7, 13, 31, 101, 257, 1009], [2, 3, 5, 7, 13, 31, 101]


def rates(pool: ProcessPoolExecutor, targets: Targets) -> None:
    rows = []
    for method, p, theory, least, most in RATES:
        (row,) = sweep(p, 100, method=method, trials=20, executor=pool).rows
        # H has 50 generators, which leaves 151 rows, or 150 and the abelian stage.
        rate, margin = row["queries"] / 151, (row["queries_high"] - row["queries"]) / 151
        met = targets(least <= rate <= most and row["success"] == 1)
        rows.append([method, p, f"{rate:.2f} ± {margin:.2f}", f"{theory:.3g}", met])
    table(["Method", "p", "Queries a row", "Theory", "Target"], rows)


def picture(pool: ProcessPoolExecutor) -> None:
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    panels = (
        (left, "n", "p = 7", (7, SIZES), (7, SMALL_SIZES)),
        (right, "p", "n = 2", (PRIMES, 2), (SMALL_PRIMES, 2)),
    )
    for ax, against, title, grid, small in panels:
        rows = sweep(*grid, method=QUANTUM, trials=30, executor=pool).rows
        rows += sweep(*small, method="classical", trials=30, executor=pool).rows
        plots.queries(SweepTable(rows), ax, against=against)
        ax.set_title(title)
        ax.xaxis.set_major_formatter("{x:g}")
        table(
            ["Method", against, "Queries"], ([r["method"], r[against], r["queries"]] for r in rows)
        )
    right.get_legend().remove()
    left.legend(fontsize=8, loc="upper right")
    figure.savefig(PICTURE, dpi=100)


def gates() -> None:
    rows = []
    for p, n in ((1009, 10), (1009, 100), (2**31 - 1, 10)):
        hidden = WeylHeisenbergGroup(p, n).random_subgroup(n // 2, seed=0)
        for method in ("two-copy", "paper", "held", "four-copy"):
            c = solve_cost(hidden, method=method)
            counts = c.qubits_with_reset, round(c.expected_queries)
            millions = (f"{count / 1e6:,.1f}" for count in (c.toffolis, c.t_count))
            rows.append(
                [f"{p:,}", n, method, c.copies_held, *(f"{x:,}" for x in counts), *millions]
            )
    header = ["Copies at once", "Qubits", "Queries", "Toffolis (millions)", "T gates (millions)"]
    table(["p", "n", "Method", *header], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["rates", "picture", "gates"])
    only, targets = parser.parse_args().only, Targets()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        if only in (None, "rates"):
            rates(pool, targets)
        if only in (None, "picture"):
            picture(pool)
    if only in (None, "gates"):
        gates()
    targets.finish()


if __name__ == "__main__":
    main()
