"""Recovering H from counts that were measured elsewhere."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.errors import InputError
from .._counts.counts_file import load_counts, load_manifest
from .._counts.gathering import BIT_ORDERS, by_circuit, gather
from .._counts.shots import Shots
from .._oracles.oracle import Oracle, presented
from .._oracles.queries import ClassicalQueries
from .._rounds.job import Job
from .._rounds.manifest import Manifest
from .noisy import conclude
from .result import Result


def _manifest(given: Any, may_be_saved: bool) -> Manifest | None:
    if given is None and may_be_saved:
        return None
    if isinstance(given, str | os.PathLike):
        return load_manifest(given)
    if isinstance(given, Mapping):
        return Manifest.from_dict(dict(given))
    if isinstance(given, Job):
        return given.manifest
    if hasattr(given, "metadata"):
        return Manifest.of(given)
    return checks.instance("manifest", given, Manifest)


def _read(
    sources: list[Any], manifest: Manifest | None, bit_order: str
) -> tuple[Manifest, list[Shots]]:
    parts: list[Shots] = []
    for source in sorted(
        sources, key=lambda s: manifest is None and not isinstance(s, str | os.PathLike)
    ):
        if isinstance(source, str | os.PathLike):
            found, more = load_counts(source, manifest, bit_order)
            if parts and found != manifest:
                raise InputError(f"{source}: is a job's, so it cannot be added to plain counts")
            manifest = found
        else:
            assert manifest is not None
            more = gather(source, manifest, bit_order)
        parts += more
    assert manifest is not None
    return manifest, by_circuit(parts, manifest)


def recover(
    counts: Any, manifest: Any = None, *, oracle: Oracle | None = None, bit_order: str = "qiskit"
) -> Result:
    """Recover H from the counts of a job, a round or an abelian stage, which may be noisy.

    ``counts`` is a dict (spaced, unspaced, hex or integer keys), a BitArray, a sampler or backend
    result, the path of a JSON file, or a list of these. ``manifest`` is a :class:`Manifest`, its
    dict or path, the job, or the circuit; counts that :func:`solve` saved bring their own.
    ``bit_order="braket"`` reads bit 0 as the leftmost. With ``oracle``, the answer is checked
    against f. Where the data do not decide, the result's subgroup is None.

    A job needs the counts of each of its circuits, in order. Plain counts give an answer that is
    ``complete`` only where f leaves no larger subgroup open.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup, round_circuit, sample_counts
    >>> H = WeylHeisenbergGroup(5, 1).random_subgroup(1, seed=0)
    >>> circuit = round_circuit(Oracle.hiding(H))
    >>> result = recover(sample_counts(circuit, 2000, noise=0.5, seed=0), circuit)
    >>> result.subgroup == H, result.verified
    (True, False)
    """
    checks.one_of("bit_order", bit_order, BIT_ORDERS)
    sources = list(counts) if isinstance(counts, list | tuple) else [counts]
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    if repeated := [
        path for path, times in Counter(map(os.path.realpath, paths)).items() if times > 1
    ]:
        raise InputError(f"{repeated[0]}: is given twice, which would overstate the evidence")
    manifest, parts = _read(sources, _manifest(manifest, bool(paths)), bit_order)
    if oracle is not None and checks.instance("oracle", oracle, Oracle).group != manifest.group:
        raise InputError(
            f"oracle must be on the manifest's {manifest.group!r}, not {oracle.group!r}"
        )
    result = conclude(
        manifest, parts, None if oracle is None else ClassicalQueries(oracle), "counts"
    )
    return replace(result, subgroup=presented(oracle, result.subgroup))
