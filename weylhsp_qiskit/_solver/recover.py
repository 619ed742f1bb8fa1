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
from .._counts.counts_file import embedded_manifest, load_counts, load_manifest
from .._counts.gathering import BIT_ORDERS, gather
from .._counts.outcomes import to_outcomes
from .._decoding.verdict import decode
from .._oracles.oracle import Oracle, presented
from .._oracles.queries import ClassicalQueries
from .._rounds.manifest import Manifest
from .noisy import conclude
from .result import Result


def _manifest(given: Any, paths: list[Path]) -> Manifest:
    if given is None and paths:
        return embedded_manifest(paths[0])
    if isinstance(given, str | os.PathLike):
        return load_manifest(given)
    if isinstance(given, Mapping):
        return Manifest.from_dict(dict(given))
    if hasattr(given, "metadata"):
        return Manifest.of(given)
    return checks.instance("manifest", given, Manifest)


def recover(
    counts: Any, manifest: Any = None, *, oracle: Oracle | None = None, bit_order: str = "qiskit"
) -> Result:
    """Recover H from the counts of a round or an abelian stage, which may be noisy.

    ``counts`` is a dict (spaced, unspaced, hex or integer keys), a BitArray, a sampler or backend
    result, the path of a JSON file, or a list of these. ``manifest`` is a :class:`Manifest`, its
    dict or path, or the circuit; counts that :func:`solve` saved bring their own.
    ``bit_order="braket"`` reads bit 0 as the leftmost. With ``oracle``, the answer is checked
    against f. Where the data do not decide, the result's subgroup is None.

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
    manifest = _manifest(manifest, paths)
    if oracle is not None and checks.instance("oracle", oracle, Oracle).group != manifest.group:
        raise InputError(
            f"oracle must be on the manifest's {manifest.group!r}, not {oracle.group!r}"
        )
    total = Counter[str]()
    for source in sources:
        read = load_counts if isinstance(source, str | os.PathLike) else gather
        total.update(read(source, manifest, bit_order))
    verdict = decode(manifest, to_outcomes(total, manifest))
    result = conclude(
        verdict, manifest, None if oracle is None else ClassicalQueries(oracle), "counts"
    )
    return replace(result, subgroup=presented(oracle, result.subgroup))
