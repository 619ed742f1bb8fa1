"""weylhsp recover."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._algorithms.recover import recover
from .._algorithms.state_result import StateResult
from .problem import names_subgroup, problem_of
from .report import report


def run(options: Namespace) -> int:
    oracle, hidden = problem_of(options) if names_subgroup(options) else (None, None)
    result = recover(
        options.counts,
        options.manifest,
        oracle=oracle,
        bit_order=options.bit_order,
        shots=options.shots,
        trust_controls=options.trust_controls,
    )
    if result.span is not None:
        is_job = result.evidence is not None and result.evidence.controls
        what, where = ("job", "-o FOLDER") if is_job else ("abelian-stage", "--manifest ...")
        problem = "--state CIRCUIT" if isinstance(result, StateResult) else "PROBLEM"
        print(
            "weylhsp: to find the signs, save this command's --json output as FILE, and run "
            f"`weylhsp export {what} {problem} --span FILE {where}`",
            file=sys.stderr,
        )
    return report(result, options, hidden)
