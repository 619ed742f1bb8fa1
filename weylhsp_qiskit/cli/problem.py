"""From the problem options to a group or a subgroup."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.progress import activity
from ..groups.group import ExtraspecialGroup, Subgroup
from ..interop.code_files.loading import load_subgroup
from ..interop.code_files.matrix_file import whole_number
from ..oracles.oracle import Oracle


def names_subgroup(options: Namespace) -> bool:
    return bool(options.files or options.generator or options.random is not None or options.oracle)


def group_of(options: Namespace) -> ExtraspecialGroup:
    if options.p is None or options.n is None:
        raise InputError("give a problem file, or both --p and --n")
    return ExtraspecialGroup(options.p, options.n, options.kind or "+")


def _generator(text: str) -> tuple[list[int], list[int], int]:
    place = f"--generator {checks.brief(text)}"
    parts = [part.replace(",", " ").split() for part in text.strip("()[] ").split("|")]
    if len(parts) != 3 or len(parts[2]) != 1:
        raise InputError(f'{place}: must be x|y|z, such as "1 0|2 1|1"')
    x, y, (z,) = ([whole_number(token, place) for token in part] for part in parts)
    return x, y, z


def subgroup_of(options: Namespace) -> Subgroup:
    sources = [bool(options.files), bool(options.generator), options.random is not None]
    if sum(sources) != 1 or options.oracle:
        raise InputError(
            "give exactly one of a problem file, --generator, --random and --oracle "
            "(--random 0 is the trivial subgroup)"
        )
    if len(options.files) > 2:
        raise InputError(f"a problem is one file, or HX and HZ, not {len(options.files)} files")
    if options.files:
        with activity("reading H"):
            found = load_subgroup(
                *options.files,
                p=options.p,
                n=options.n,
                layout=options.layout,
                field=options.field,
                explain=True,
            )
        if options.kind not in (None, found.group.kind):
            kinds = f"'{found.group.kind}', but --kind is '{options.kind}'"
            raise InputError(f"{options.files[0]}: its group is of kind {kinds}")
        options.p = found.group.p
        options.n = found.group.registers.get("x")
        return found
    if options.layout or options.field:
        raise InputError(
            f"--{'layout' if options.layout else 'field'} describes a file, but none was given"
        )
    group = group_of(options)
    if options.generator:
        return group.subgroup(map(_generator, options.generator))
    dimension = checks.integer("--random", options.random, 0, group.num_digits)
    # A stream of its own, so that the secret and the samples share no randomness.
    secret: np.random.Generator = checks.generator(options.seed).spawn(1)[0]
    with activity("drawing H"):
        return group.random_subgroup(dimension, seed=secret)


def problem_of(options: Namespace) -> tuple[Oracle, Subgroup | None]:
    """Return the oracle, and the subgroup that it was made to hide if that was given."""
    if options.oracle and not (options.files or options.generator or options.random is not None):
        with activity("checking the oracle"):
            return Oracle.from_circuit(group_of(options), options.oracle), None
    subgroup = subgroup_of(options)
    with activity("building the oracle"):
        return Oracle.hiding(subgroup, signs=options.signs), subgroup


def oracle_of(options: Namespace) -> Oracle:
    return problem_of(options)[0]
