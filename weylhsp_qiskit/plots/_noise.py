"""Pictures of how candidates fare under noise."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import _field as field
from .._algebra import coordinates
from .._algorithms.recover import read_counts
from .._algorithms.result import Result
from .._base import checks
from .._base.errors import InputError
from .._decoding.candidates import MAX_FOURIER_SIZE, all_hits, all_signals, highest
from .._decoding.controls import Controls
from .._decoding.measured import Measured
from .._decoding.significance import least_significant_hits
from .._field import Array
from ._axes import axes_or_new
from ._samples import decoded_rows


def _name_bars(ax: Axes, vectors: Array, p: int) -> None:
    """Name bars 1, 2, ... with their candidates: Pauli strings for qubits, and else x|y."""
    x, y = coordinates.halves(vectors)
    if p == 2:
        names = ["".join("IXZY"[letter] for letter in row) for row in x + 2 * y]
    else:
        names = [
            "|".join(" ".join(map(str, half)) for half in pair) for pair in zip(x, y, strict=True)
        ]
    upright = sum(len(name) + 2 for name in names) > 64
    ax.set_xticks(range(1, len(names) + 1), names, rotation=90 * upright, fontsize=8)
    ax.set_xlabel("candidate" if p == 2 else "candidate x|y")


def _legend_above(ax: Axes) -> None:
    ax.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize=9)


def noisy_scores(result: Result, ax: Axes | None = None, *, top: int = 40) -> Axes:
    """Draw the share of rows that agree with each of the best nonzero (x, y), at its best ζ.

    The rows come from the shots that were kept, so those with an invalid digit are not counted.

    Args:
        result: What ``solve`` or ``recover`` returned.
        ax: The axes to draw on, by default new ones.
        top: How many candidates to show, at least 1.

    Returns:
        The axes.

    Raises:
        InputError: If ``result`` holds no round, or ``top`` is not a positive integer.
        LimitError: If the group is too large to score every element.
    """
    rows, p = decoded_rows(result), result.group.p
    checks.listable("scoring every element", p ** rows.shape[1], MAX_FOURIER_SIZE)
    hits, trials, ax = all_hits(rows, p), max(1, len(rows)), axes_or_new(ax)
    best = 1 + np.argsort(-hits[1:], kind="stable")[: checks.integer("top", top, low=1)]
    vectors = best[:, None] // p ** np.arange(2 * result.group.n) % p
    span = result.span or () if result.subgroup is None else result.subgroup.projection
    normals = field.null_space(np.array(span, dtype=np.int64).reshape(-1, vectors.shape[1]), p)
    inside, ranks = ~(vectors @ normals.T % p).any(axis=1), np.arange(1, len(best) + 1)
    for members, label, color in ((inside, "in $S_H$", "C0"), (~inside, "left out", "silver")):
        if members.any():
            ax.bar(ranks[members], hits[best][members] / trials, color=color, label=label)
    threshold = least_significant_hits(len(rows), p, rows.shape[1]) / trials
    ax.axhline(threshold, color="C3", linestyle="--", label="significant")
    ax.axhline(1 / p, color="black", linestyle=":", label="chance")
    ax.set(ylabel=f"share of the {len(rows)} rows that agree", ylim=(0, 1.02))
    _name_bars(ax, vectors, p)
    _legend_above(ax)
    return ax


def signal_and_control(counts: Any, job: Any, ax: Axes | None = None, *, top: int = 12) -> Axes:
    """Draw the best candidates' signal in a job's rounds, beside that in its controls.

    A control shows how much signal the noise would leave a member of H. A candidate is ruled out if
    its own is far below that. Both come from the rows with label 0, and the error bars are two
    standard errors.

    Args:
        counts: The counts of the job's circuits, as for :func:`recover`.
        job: The job or its manifest, as for :func:`recover`.
        ax: The axes to draw on, by default new ones.
        top: How many candidates to show, at least 1.

    Returns:
        The axes.

    Raises:
        InputError: If ``job`` is not the job of a round, ``counts`` does not fit it, or ``top`` is
            not a positive integer.
        LimitError: If the group is too large to score every element.
    """
    manifest, parts, *_ = read_counts(counts, job)
    if not manifest.pads or manifest.kind != "round":
        raise InputError(f"job must be the job of a round, not {manifest}")
    p, length = manifest.group.p, 2 * manifest.group.n
    checks.listable("scoring every element", p**length, MAX_FOURIER_SIZE)
    rows = Measured.of(manifest, parts).thinned().rows().from_label_zero.without_zeta
    basis = np.eye(length, dtype=np.int64)
    best = highest(all_signals(rows, basis), basis, p)[: checks.integer("top", top, low=1)]
    sources = {"rounds": rows, "controls": Controls(manifest, parts).error_rows.from_label_zero}
    ax = axes_or_new(ax)
    for (label, source), shift, color in zip(
        sources.items(), (0.8, 1.2), ("C0", "silver"), strict=True
    ):
        found, places = source.signals(best), np.arange(len(best)) + shift
        ax.bar(places, found.signal, 0.4, yerr=2 * found.spread, color=color, label=label)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="signal")
    _name_bars(ax, best, p)
    _legend_above(ax)
    return ax
