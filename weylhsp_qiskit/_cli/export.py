"""weylhsp export."""

from __future__ import annotations

import sys
from argparse import Namespace
from os.path import realpath

from .._algorithms.jobs import hardware_job, learning_job
from .._base.errors import InputError
from .._base.files import as_path, require_empty_folder
from .._base.progress import activity
from .._hardware.simulated import named_backend
from .._io.export import export, export_job
from ..methods._table import DEFAULT
from .problem import names_subgroup, oracle_of
from .subject import earlier_result, reject_stray_options, subject_of

_BY_SUFFIX = {"qpy": "qpy", "qasm3": "qasm3"}


def _export_job(options: Namespace) -> int:
    reject_stray_options(options)
    if options.output == "-" or options.manifest:
        raise InputError("a job needs -o FOLDER, and writes its manifest there")
    if options.keep_toffolis or options.uncompute != "unitary":
        raise InputError("--keep-toffolis and --uncompute are for gates and rounds, not for job")
    span = options.span and earlier_result(options.span)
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
        )
    elif options.qubits:
        raise InputError("--qubits is for --state")
    else:
        shape = {"dynamic": options.dynamic, "copies": options.copies or 2}
        job = hardware_job(
            oracle_of(options),
            backend,
            method=options.method or DEFAULT.name,
            **shape,
            span=span,
            seed=options.seed,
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


def run(options: Namespace) -> int:
    if options.what == "job":
        return _export_job(options)
    path = None if options.output == "-" else options.output
    inputs = {realpath(name) for name in [*options.files, options.span, options.oracle] if name}
    for output in filter(None, [path, options.manifest]):
        if realpath(output) in inputs:
            raise InputError(f"{output}: is an input, and would be overwritten")
    subject = subject_of(options)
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
        )
    if path is None:
        sys.stdout.buffer.write(data)
    return 0
