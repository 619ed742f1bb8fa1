"""Printing a result."""

from __future__ import annotations

import json
from argparse import Namespace

from .._algebra.display import describe
from .._algorithms.result import Result

UNDETERMINED = 1


def report(result: Result, options: Namespace) -> int:
    """Print the result, and return the exit status."""
    if options.json:
        print(json.dumps(result.to_dict()))
    else:
        print(result)
        if options.evidence and result.evidence:
            print(f"{result.evidence}.")
        if result.subgroup and describe(result.subgroup).is_cut:
            print("--json prints the generators in full.")
    return UNDETERMINED if result.subgroup is None else 0
