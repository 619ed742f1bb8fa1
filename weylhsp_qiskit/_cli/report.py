"""Printing a result."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace

from .._algebra.display import describe
from .._algebra.subgroup import Subgroup
from .._algorithms.result import Result
from .._stabilizers.code import Code

UNDETERMINED = 1


def report(result: Result, options: Namespace, hidden: Subgroup | None = None) -> int:
    """Print the result, and return the exit status. The solver never saw what was ``hidden``."""
    if isinstance(hidden, Code):
        result = replace(result, same_as_input=result.subgroup == hidden)
    if options.json:
        print(json.dumps(result.to_dict()))
    else:
        print(result)
        if options.evidence and result.evidence:
            print(f"{result.evidence}.")
        if result.subgroup and describe(result.subgroup).is_cut:
            print("--json prints the generators in full.")
    return UNDETERMINED if result.subgroup is None else 0
