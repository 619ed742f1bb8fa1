"""weylhsp export."""

from __future__ import annotations

import sys
from argparse import Namespace
from os.path import realpath

from .._base.errors import InputError
from .._hardware.export import export
from .subject import subject_of

_BY_SUFFIX = {"qpy": "qpy", "qasm3": "qasm3"}


def run(options: Namespace) -> int:
    path = None if options.output == "-" else options.output
    inputs = {realpath(name) for name in [*options.files, options.span] if name}
    for output in filter(None, [path, options.manifest]):
        if realpath(output) in inputs:
            raise InputError(f"{output}: is an input, and would be overwritten")
    data = export(
        subject_of(options),
        path,
        format=options.format or _BY_SUFFIX.get(options.output.rpartition(".")[2], "qasm2"),
        manifest=options.manifest,
        single_register=options.single_register,
    )
    if path is None:
        sys.stdout.buffer.write(data)
    return 0
