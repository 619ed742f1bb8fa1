"""Printing a result."""

from __future__ import annotations

import json

from .._algebra.display import describe
from .._algorithms.result import Result

UNDETERMINED = 1


def report(result: Result, as_json: bool) -> int:
    """Print the result, and return the exit status."""
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        print(result)
        if result.subgroup and describe(result.subgroup).is_cut:
            print("--json prints the generators in full.")
    return UNDETERMINED if result.subgroup is None else 0
