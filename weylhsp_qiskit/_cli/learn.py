"""weylhsp learn."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._algorithms.learn import learn
from .._base.literals import number_or_text
from .report import report


def run(options: Namespace) -> int:
    result = learn(
        options.circuit,
        options.p,
        options.engine,
        options.seed,
        qubits=options.qubits,
        tolerance=options.tolerance,
        shots=options.shots,
        noise=options.noise and number_or_text(options.noise),
        progress=sys.stderr.isatty(),
    )
    return report(result, options)
