"""weylhsp cost."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace
from itertools import product
from typing import Any

from .._algorithms.estimate import (
    describe_model,
    for_solves_up_to,
    model_of,
    solve_cost,
)
from .._base import checks
from .._base.errors import InputError
from .._base.files import as_path, require_writable, write_files
from .._base.progress import activity
from .._base.tables import aligned, as_csv
from .._synthesis.cost import T_ASSUMPTIONS, Cost, cost, figure
from ..methods._table import DEFAULT
from .problem import names_subgroup, oracle_of, subgroup_of
from .subject import reject_stray_options, subject_of

CSV_VERSION = 1
# A row takes up to seconds.
_MOST_ROWS = 1000
# The figures that fit across a terminal. CSV and JSON have all.
_SHOWN = (
    "copies_held",
    "qubits",
    "qubits_with_reset",
    "expected_queries",
    "cx",
    "toffolis",
    "t_count",
)
_NEED_H = ("oracle", "round", "solve")


def _on_one_model(options: Namespace) -> Namespace:
    """Replace "auto", which changes with p, by what suits the largest."""
    if len(options.p or ()) < 2:
        return options
    construction, fourier = for_solves_up_to(
        max(options.p), options.construction, options.fourier or "auto"
    )
    fourier = fourier if _may_measure(options) else options.fourier
    return Namespace(**vars(options) | {"construction": construction, "fourier": fourier})


def _may_measure(options: Namespace) -> bool:
    is_branch = (
        options.what == "round" and not options.dynamic and options.method in (None, DEFAULT.name)
    )
    return options.what == "solve" or is_branch


def _count(options: Namespace) -> tuple[Cost, dict[str, Any]]:
    """Return the cost for one value of each option, and the setting that it has."""
    if options.what in _NEED_H and options.n is not None and not names_subgroup(options):
        options.random, options.seed = (options.n + 1) // 2, options.seed or 0
    fourier = (options.fourier or "auto") if _may_measure(options) else "unitary"
    if options.what == "solve":
        reject_stray_options(options)
        subject = oracle_of(options) if options.oracle else subgroup_of(options)
        how = {name: getattr(options, name) for name in ("construction", "error", "uncompute")}
        with activity("counting"):
            counted = solve_cost(
                subject, method=options.method or DEFAULT.name, fourier=fourier, **how
            )
    else:
        if options.p == 2 and options.fourier == "measured" and not options.labels:
            options.fourier = None
        item = subject_of(options, takes_typical_labels=True)
        with activity("counting"):
            counted = cost(item, uncompute=options.uncompute)
    construction = "auto" if options.construction == "paper" else options.construction
    method = options.method or (DEFAULT.name if options.what in ("round", "solve") else None)
    setting = {"p": options.p, "n": options.n, "dimension": options.random, "method": method}
    return counted, setting | {"model": counted.model or model_of(options.p, construction, fourier)}


def run(options: Namespace) -> int:
    options = _on_one_model(options)
    path = None if options.output is None else as_path("--output", options.output)
    if path:
        require_writable(path)
    methods = options.method.split(",") if options.method else None
    grid = list(
        product(*(dict.fromkeys(axis or [None]) for axis in (options.p, options.n, methods)))
    )
    checks.listable("the table", len(grid), _MOST_ROWS)
    each = [Namespace(**vars(options) | {"p": p, "n": n, "method": m}) for p, n, m in grid]
    results = [_count(one) for one in each]
    rows = [setting | counted.to_dict() for counted, setting in results]
    if len(models := {row["model"] for row in rows}) > 1:
        raise InputError(f"a table must have one model, but these --p give {sorted(models)}")
    table = as_csv(
        [row | {"uncompute": options.uncompute, "error": options.error} for row in rows],
        CSV_VERSION,
    )
    if path:
        write_files({path: table.encode()})
    (counted, setting), labels = results[0], each[0].labels
    if options.csv:
        print(table, end="")
    elif options.json:
        single = (
            counted.to_dict() | {"model": setting["model"]} | ({"labels": labels} if labels else {})
        )
        print(json.dumps(rows if len(rows) > 1 else single))
    else:
        names = [n for n in ("p", "n", "dimension", "method") if rows[0].get(n) is not None]
        names += [name for name in _SHOWN if any(row.get(name) for row in rows)]
        cells = [[str(row[n]) if n == "p" else figure(row[n]) for n in names] for row in rows]
        print(aligned([names, *cells]) if len(rows) > 1 else replace(counted, model=None))
        print(f"model {setting['model']}: {describe_model(setting['model'])}")
        if any(row["toffolis"] or row["z_rotations"] for row in rows):
            print(T_ASSUMPTIONS)
        if labels and len(rows) == 1:
            print(f"for the branch with labels {' '.join(map(str, labels))}")
    return 0
