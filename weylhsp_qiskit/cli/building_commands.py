"""The commands on a gate or a circuit: export and cost."""

from __future__ import annotations

import json
import secrets
import sys
from argparse import Namespace
from dataclasses import replace
from itertools import product
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit

from .. import gates
from ..base import checks
from ..base.errors import InputError
from ..base.files import (
    as_path,
    naming,
    parse_json,
    read_text,
    require_empty_folder,
    require_replaceable,
    write_files,
)
from ..base.printing import aligned, as_csv
from ..base.progress import activity
from ..gates.weyl_gate import QFT_FORMS, gradient_qubits
from ..groups.group import host_of
from ..hardware.job_folder import export_job
from ..methods.round_circuit import round_circuit
from ..methods.table import DEFAULT, method_named
from ..qudits.cost import T_ASSUMPTIONS, Cost, as_circuit, cost, figure
from ..qudits.export import export
from ..solver.abelian_stage import abelian_stage_circuit
from ..solver.solve_cost import describe_model, for_solves_up_to, model_of, solve_cost
from .problem import group_of, names_subgroup, oracle_of, subgroup_of

_BY_SUFFIX = {"qpy": "qpy", "qasm3": "qasm3"}

# Version 2 adds the oracle's share and the depth.
_CSV_VERSION = 2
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
    "oracle_toffolis",
    "t_count",
)
_NEED_H = ("oracle", "round", "solve")


def _earlier_result(path: str | None) -> dict[str, Any]:
    if path is None:
        raise InputError("abelian-stage needs --span FILE, the output of `weylhsp recover --json`")
    with naming(path):
        data = parse_json(read_text(path))
        if not isinstance(data, dict) or "span" not in data:
            raise InputError(
                'has no "span"; recover gives one when only signs or phases are missing'
            )
        return data


def _for_oracle(options: Namespace, takes_typical_labels: bool) -> Gate | QuantumCircuit:
    oracle = oracle_of(options)
    if options.what == "oracle":
        return oracle.gate(construction=options.construction)
    if options.what == "abelian-stage":
        return abelian_stage_circuit(oracle, _earlier_result(options.span)["span"])
    method = options.method or DEFAULT.name
    copies = options.copies or min(2, len(options.labels or "kl"))
    if options.labels is None and takes_typical_labels and not options.dynamic:
        parts = method_named(method, "for one round", lambda m: m.has_round).parts
        options.labels = parts.typical_labels(oracle.group.p, copies, options.construction)
    return round_circuit(
        oracle,
        method=method,
        dynamic=options.dynamic or None,
        copies=copies,
        reuse_label=options.reuse_label,
        labels=options.labels,
        fourier=options.fourier or "auto",
        construction=options.construction,
        error=options.error,
    )


def _subject_of(options: Namespace, takes_typical_labels: bool = False) -> Gate | QuantumCircuit:
    """Build WHAT. A round that needs labels may take typical ones."""
    if options.what in ("oracle", "round", "abelian-stage"):
        return _for_oracle(options, takes_typical_labels)
    if options.what in ("fourier", "sum") and options.n is None and not names_subgroup(options):
        if options.p is None:
            raise InputError(f"{options.what} needs --p")
        options.n = 1
    group = oracle_of(options).group if names_subgroup(options) else group_of(options)
    if options.what not in ("fourier", "sum") and group.kind != "+":
        raise InputError(
            f"{options.what} is a gate of the Weyl-Heisenberg group, whose kind is '+', not of "
            f"{group!r}"
        )
    group = host_of(group)
    exact = {"construction": options.construction}
    approximate = exact | {"error": options.error}
    match options.what:
        case "fourier":
            return gates.FourierGate(group.p, **approximate)
        case "sum":
            return gates.SumGate(group.p, **exact)
        case "qft":
            return gates.WeylQFTGate(group, **approximate)
        case "u-alpha":
            return gates.UAlphaGate(group, options.alpha, **exact)
        case _:
            k = (1 if options.l is None else -options.l) if options.k is None else options.k
            l = -k if options.l is None else options.l
            return gates.ClebschGordanGate(group, k, l, **approximate)


def _export_job(options: Namespace) -> int:
    # The decoder and the router take a second to import, which only a job needs.
    from ..hardware.job_building import hardware_job, learning_job
    from ..hardware.rehearsal.noise_argument import named_backend

    if options.output == "-":
        raise InputError("a job is several files, so -o must name a folder, not '-'")
    span = options.span and _earlier_result(options.span)
    require_empty_folder(as_path("--output", options.output))
    backend = options.backend and named_backend(options.backend)
    if options.state:
        if names_subgroup(options) or options.dynamic or options.copies or options.method:
            raise InputError("--state takes only --p, --qubits, --span, --backend and --seed")
        job = learning_job(
            options.state,
            options.p or 2,
            backend,
            qubits=options.qubits,
            span=span,
            seed=options.seed,
            decoupling=not options.no_decoupling,
        )
    elif options.qubits:
        raise InputError("--qubits is for --state")
    else:
        job = hardware_job(
            oracle_of(options),
            backend,
            method=options.method or DEFAULT.name,
            dynamic=options.dynamic,
            copies=options.copies or 2,
            span=span,
            seed=options.seed,
            decoupling=not options.no_decoupling,
        )
    paths = export_job(
        job,
        options.output,
        # Only OpenQASM 3 can say that its qubits are physical ones.
        format=options.format or ("qasm3" if backend else "qasm2"),
        single_register=options.single_register,
        barriers=not options.no_barriers,
    )
    for note in job.notes:
        print(f"weylhsp: {note}", file=sys.stderr)
    how = "without transpiling them again" if backend else "on the same qubits"
    print(
        f"weylhsp: run the {len(paths)} circuits in {options.output} equally often, {how}, and "
        "give their counts to recover in that order",
        file=sys.stderr,
    )
    if not job.manifest.has_barriers:
        warning = "these files have no barriers, so turn off the compiler's optimisations"
        print(f"weylhsp: {warning}, and then give recover --trust-controls", file=sys.stderr)
    return 0


def run_export(options: Namespace) -> int:
    if options.random and options.seed is None:
        # Without its seed, no result of this circuit could be checked against f.
        options.seed = secrets.randbits(32)
        print(f"weylhsp: H is drawn with --seed {options.seed}", file=sys.stderr)
    if options.what == "job":
        return _export_job(options)
    path = None if options.output == "-" else options.output
    subject = _subject_of(options)
    with activity("writing"):
        data = export(
            subject,
            path,
            format=options.format or _BY_SUFFIX.get(options.output.rpartition(".")[2], "qasm2"),
            manifest=options.manifest,
            single_register=options.single_register,
            keep_toffolis=options.keep_toffolis,
            uncompute=options.uncompute,
            barriers=not options.no_barriers,
            nested=options.nested,
        )
    if path is None:
        sys.stdout.buffer.write(data)
    return 0


def _on_one_model(options: Namespace) -> Namespace:
    """Replace "auto", which changes with p, by what suits the largest."""
    if len(options.p or ()) < 2:
        return options
    construction, fourier = for_solves_up_to(
        max(options.p), options.construction, options.fourier or "auto"
    )
    is_branch = (
        options.what == "round" and not options.dynamic and options.method in (None, [DEFAULT.name])
    )
    if options.what != "solve" and not is_branch:
        fourier = options.fourier
    return Namespace(**vars(options) | {"construction": construction, "fourier": fourier})


def _count(options: Namespace) -> tuple[Cost, dict[str, Any]]:
    """Return the cost for one value of each option, and the setting that it has."""
    if options.what in _NEED_H and options.n is not None and not names_subgroup(options):
        options.random, options.seed = (options.n + 1) // 2, options.seed or 0
    if options.what == "solve":
        subject = oracle_of(options) if options.oracle else subgroup_of(options)
        how = {name: getattr(options, name) for name in ("construction", "error", "uncompute")}
        with activity("counting"):
            counted = solve_cost(
                subject,
                method=options.method or DEFAULT.name,
                fourier=options.fourier or "auto",
                **how,
            )
        model = counted.model
    else:
        is_measured = options.fourier == "measured"
        if options.p == 2 and is_measured and not options.labels:
            options.fourier = None
        if options.complete and options.labels:
            raise InputError("--complete counts the round for all labels, so it takes no --labels")
        item = _subject_of(options, takes_typical_labels=not options.complete)
        with activity("counting"):
            counted = cost(item, uncompute=options.uncompute)
        construction = "auto" if options.construction in QFT_FORMS else options.construction
        is_measured |= any(gradient_qubits(step.operation) for step in as_circuit(item).data)
        model = model_of(options.p, construction, is_measured)
    method = options.method or (DEFAULT.name if options.what in ("round", "solve") else None)
    setting = {"p": options.p, "n": options.n, "dimension": options.random, "method": method}
    return counted, setting | {"model": model}


def run_cost(options: Namespace) -> int:
    options = _on_one_model(options)
    path = None if options.output is None else as_path("--output", options.output)
    if path:
        require_replaceable(path)
    grid = list(
        product(*(dict.fromkeys(axis or [None]) for axis in (options.p, options.n, options.method)))
    )
    checks.listable("the table", len(grid), _MOST_ROWS)
    each = [Namespace(**vars(options) | {"p": p, "n": n, "method": m}) for p, n, m in grid]
    results = [_count(one) for one in each]
    rows = [setting | counted.to_dict() for counted, setting in results]
    models = {row["model"] for row in rows}
    if len(models) > 1:
        raise InputError(f"a table must have one model, but these --p give {sorted(models)}")
    table = as_csv(
        [row | {"uncompute": options.uncompute, "error": options.error} for row in rows],
        _CSV_VERSION,
    )
    if path:
        write_files({path: table.encode()})
    counted, setting = results[0]
    labels = each[0].labels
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
