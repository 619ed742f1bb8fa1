"""weylhsp solve."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._oracle import Oracle
from .problem import subgroup_of
from .report import report


def run(options: Namespace) -> int:
    oracle = Oracle.hiding(subgroup_of(options))
    # Imported late, so that a bad problem is reported without waiting for Qiskit.
    from .._solver.solve import solve

    result = solve(
        oracle,
        engine=options.engine,
        seed=options.seed,
        max_rounds=options.max_rounds,
        progress=sys.stderr.isatty(),
    )
    return report(result, options.json)
