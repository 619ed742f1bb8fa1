"""How fast each call is, in CPU time on one thread, beside a peer or a floor from the same run.

"targets" has the calls that have a peer. "calls" has every public function and command, on a small
and a large input. "growth" goes from n to ten times n. M4RI is Debian's libm4ri-dev.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import tracemalloc
from functools import partial
from itertools import chain
from pathlib import Path

# CPU time would count threads that only wait.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
os.environ["MPLBACKEND"] = "agg"
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from speed_calls import commands, every_call, oracle_at
from speed_peers import COMPARISONS

from weylhsp_qiskit import solve

from common import Targets, cpu_seconds, table

GROWING = [(3, "paper"), (3, "pairs"), (3, "held"), (3, "four-copy"), (2, "pairs"), (2, "held")]
# Timings vary by about this factor between runs.
NOISE = 1.3


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def against_peers(only: str, targets: Targets) -> None:
    def lines():
        for compare in (c for c in COMPARISONS if only in c.__name__):
            for call, ours, peer, theirs, most in compare():
                verdict = f"{most:g}: {targets(ours <= most * theirs)}" if most else ""
                yield call, shown(ours), peer, shown(theirs), f"{ours / theirs:.2g}", verdict

    table(["Call", "Here", "Beside", "Its time", "Ratio", "Target"], lines())


def all_calls(only: str, targets: Targets) -> None:
    def lines():
        for name, size, ours, floor in chain(every_call(only), commands(only)):
            yield name, size, shown(ours), shown(floor), f"{ours / floor:,.0f}"

    table(["Call", "Input", "Here", "Floor", "Ratio"], lines())


def _growth(p: int, method: str) -> tuple[float, float]:
    figures = []
    for n in (30, 300):
        work = partial(solve, oracle_at(p, n), method=method, seed=0)
        time = cpu_seconds(work)
        tracemalloc.start()
        work()
        figures.append((time, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    (time, memory), (more_time, more_memory) = figures
    return more_time / time, more_memory / memory


def growth(only: str, targets: Targets) -> None:
    default = {p: _growth(p, "two-copy") for p in (2, 3)}
    lines = [[p, "two-copy", *(f"{f:.0f}" for f in default[p]), ""] for p in default]
    for p, method in (case for case in GROWING if only in case[1]):
        factors = _growth(p, method)
        is_met = all(own <= NOISE * usual for own, usual in zip(factors, default[p], strict=True))
        lines.append([p, method, *(f"{factor:.0f}" for factor in factors), targets(is_met)])
    table(["p", "Method", "Time, n = 30 to 300", "Allocated memory", "As the default"], lines)


def main() -> None:
    parts = {"targets": against_peers, "calls": all_calls, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--only", default="", help="take only the names that contain this")
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in options.parts:
            parts[part](options.only, targets)
    targets.finish()


if __name__ == "__main__":
    main()
