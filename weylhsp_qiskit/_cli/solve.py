"""weylhsp solve."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._algorithms.solve import solve
from .._base.literals import number_or_text
from .._engines.selection import choose_engine
from ..methods._table import METHODS
from .problem import group_of, problem_of
from .report import report


def run(options: Namespace) -> int:
    if options.random is not None and METHODS[options.method].is_quantum:
        # Drawing a huge subgroup takes minutes, so the engine's limits come first.
        choose_engine(options.engine, group_of(options))
    oracle, hidden = problem_of(options, signs=True)
    result = solve(
        oracle,
        method=options.method,
        engine=options.engine,
        seed=options.seed,
        max_rounds=options.max_rounds,
        noise=options.noise and number_or_text(options.noise),
        progress=sys.stderr.isatty(),
    )
    return report(result, options, hidden)
