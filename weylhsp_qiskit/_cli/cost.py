"""weylhsp cost."""

from __future__ import annotations

import json
from argparse import Namespace

from .._algorithms.estimate import solve_cost, typical_labels
from .._base.errors import InputError
from .._base.progress import activity
from .._synthesis.cost import T_ASSUMPTIONS, cost
from .problem import subgroup_of
from .subject import reject_stray_options, subject_of


def run(options: Namespace) -> int:
    if options.what == "solve":
        reject_stray_options(options)
        if options.oracle:
            raise InputError(
                "the cost of a solve depends on H, which --oracle does not give; use 'cost round'"
            )
        subgroup = subgroup_of(options)
        how = {name: getattr(options, name) for name in ("construction", "error", "uncompute")}
        with activity("counting"):
            counted = solve_cost(subgroup, **how)
    else:
        subject = subject_of(options, labels_for=typical_labels)
        with activity("counting"):
            counted = cost(subject, uncompute=options.uncompute)
    if options.json:
        print(
            json.dumps(counted.to_dict() | ({"labels": options.labels} if options.labels else {}))
        )
    else:
        print(counted)
        print(T_ASSUMPTIONS)
        if options.labels:
            print(f"for the branch with labels {' '.join(map(str, options.labels))}")
    return 0
