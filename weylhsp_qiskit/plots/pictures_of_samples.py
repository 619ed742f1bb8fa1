"""Pictures of what the rounds measured, and of how candidates fare under noise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..base import checks
from ..base.errors import InputError, LimitError
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import Subgroup, in_host
from ..groups.stabilizer_code import pauli_texts
from ..hardware.decoder.controls import Controls
from ..hardware.decoder.measured import Measured
from ..hardware.decoder.search import MAX_FOURIER_SIZE, all_hits, all_signals, highest
from ..hardware.decoder.verdict import ACROSS_CIRCUITS, least_significant_hits
from ..hardware.recover import read_counts
from ..methods.outcomes.round_outcomes import LabelledRound
from ..solver.null_space import null_space
from ..solver.result import Result
from .axes import axes_or_new

_MAX_BARS = 32
_MAX_GRID = 101
_MAX_PANELS = 13


def _whole_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(MaxNLocator(nbins=8, integer=True))


def _sampled(result: Result) -> Result:
    if not checks.instance("result", result, Result).samples.num_rounds:
        raise InputError("result must hold at least one round, but holds none")
    return result


def _has_center(result: Result) -> bool:
    if result.subgroup is None:
        return result.samples.labels.shape[1] == 1
    return result.subgroup.contains_center


def _decoded_rows(result: Result) -> Array:
    """Return the rows as the solver used them: without ζ where they say nothing of it."""
    rows = _sampled(result).samples.rows.astype(np.int64)
    alphas = result.samples.alphas
    if _has_center(result):
        return rows[alphas == 0, :-1]
    return rows[:, :-1] if result.group.p == 2 else rows


def _predicted(subgroup: Subgroup, column: int, alpha: int) -> Array:
    """Return the points of one qudit's grid that noiseless rows with this α can have."""
    p = subgroup.group.p
    n = subgroup.group.n
    members = subgroup.generator_matrix
    if p == 2:
        members[:, -1] = 0
    rows = null_space(members if p == 2 else coordinates.to_linear(members, p), p)
    normals = null_space(rows[:, [column, n + column, -1]], p)
    points = coordinates.with_last(field.all_vectors(2, p), alpha - 1 if alpha else 0)
    return points[~(points @ normals.T % p).any(axis=1), :2]


def label_frequencies(result: Result, ax: Axes | None = None) -> Axes:
    """Draw how often each label k was measured, against theory.

    For p above 32, the labels are binned.

    Args:
        result: What ``solve`` or ``recover`` returned.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If ``result`` holds no round.
    """
    p = _sampled(result).group.p
    labels = result.samples.labels.ravel()
    ax = axes_or_new(ax)
    width = -(-p // _MAX_BARS)
    starts = np.arange(0, p, width)
    measured = np.bincount(labels // width, minlength=len(starts)) / len(labels)
    theory = (starts == 0) * 1.0 if _has_center(result) else np.minimum(width, p - starts) / p
    ax.bar(starts, measured, 0.8 * width, label=f"measured ({len(labels)} copies)")
    spread = 2 * np.sqrt(theory * (1 - theory) / len(labels))
    ax.errorbar(starts, theory, spread, fmt="o", color="black", capsize=3, label="theory ± 2σ")
    ax.set(
        xlabel="label k", ylabel="frequency", ylim=(0, 1.35 * max(*measured, *(theory + spread)))
    )
    _whole_ticks(ax.xaxis)
    ax.legend(ncols=2, loc="upper center")
    return ax


def phase_space(
    result: Result,
    axes: Sequence[Axes] | None = None,
    *,
    alphas: Iterable[int] | None = None,
    qudit: int = 1,
) -> list[Axes]:
    """Draw one qudit's samples on the p × p grid, in a panel for each α.

    For n = 1 each panel shows a line mod p. Its direction is orthogonal to S_H, and its offset from
    the origin carries the phase. Rings mark the points that the result's H predicts.

    Args:
        result: What ``solve`` or ``recover`` returned.
        axes: The axes of each panel, by default new ones.
        alphas: The values of α to show, by default all that occurred. α = 0 stands for label 0.
        qudit: The qudit to show, from 1 to n.

    Returns:
        The axes of each panel.

    Raises:
        InputError: If ``result`` holds no round, ``qudit`` is out of range, or ``axes`` does not
            have one entry for each α.
        LimitError: If p > 101, or there would be no panel or more than 13.
    """
    samples = _sampled(result).samples
    p = result.group.p
    n = result.samples.group.n
    column = checks.integer("qudit", qudit, 1, n) - 1
    if alphas is None:
        alphas = np.unique(samples.alphas).tolist()
    shown = [
        checks.integer("alpha", alpha) % p
        for alpha in checks.iterable("alphas", alphas, "integers")
    ]
    if p > _MAX_GRID or not 0 < len(shown) <= _MAX_PANELS:
        raise LimitError(
            f"the grid is drawn for p ≤ {_MAX_GRID} and 1 to {_MAX_PANELS} alphas, "
            f"not p = {p} with {len(shown)}"
        )
    if axes is None:
        size = (2.8 * len(shown), 2.7)
        _, axes = pyplot.subplots(1, len(shown), figsize=size, layout="constrained")
    panels = [axes_or_new(ax) for ax in np.ravel(np.array(axes, dtype=object))]
    if len(panels) != len(shown):
        raise InputError(f"axes must have one entry for each α in {shown}, not {len(panels)}")
    for alpha, ax in zip(shown, panels, strict=True):
        rows = samples.rows[samples.alphas == alpha]
        grid = np.zeros((p, p))
        np.add.at(grid, (rows[:, n + column], rows[:, column]), 1)
        image = ax.imshow(grid, origin="lower", cmap="Blues", vmin=0, vmax=max(1, grid.max()))
        ax.figure.colorbar(
            image, ax=ax, label="rows", shrink=0.7, ticks=MaxNLocator(5, integer=True)
        )
        if (
            result.subgroup
            and len(line := _predicted(in_host(result.subgroup), column, alpha)) < p * p
        ):
            style: dict[str, Any] = {"facecolors": "none", "edgecolors": "C1", "linewidths": 2}
            ax.scatter(
                line[:, 0], line[:, 1], s=min(200, 4000 / p**2), label="predicted by H", **style
            )
        title, across, up = (f"α = {alpha}", "w", "u − v") if alpha else ("label 0", "a", "b")
        ax.set(title=f"{title}: {len(rows)} rows", xlabel=across, ylabel=up)
        _whole_ticks(ax.xaxis, ax.yaxis)
    if panels[0].collections:
        panels[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.3), frameon=False)
    return panels


def candidates(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the dimension of the null space after each round of a noiseless run.

    Args:
        result: What ``solve`` or ``recover`` returned.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If ``result`` holds no round.
    """
    rows = _decoded_rows(result)
    samples = result.samples
    ax = axes_or_new(ax)
    rounds = samples.row_rounds[samples.alphas == 0] if _has_center(result) else samples.row_rounds
    _, independent = field.row_reduce(np.ascontiguousarray(rows.T), result.group.p)
    gained = np.bincount(rounds[independent] + 1, minlength=samples.num_rounds + 1).cumsum()
    left = rows.shape[1] + _has_center(result) - gained
    ax.step(np.arange(len(left)), left, where="post", label="null space")
    if result.subgroup is not None:
        ax.axhline(result.subgroup.dimension, color="black", linestyle=":", label="H")
    ax.set(xlabel="rounds", ylabel="log$_p$ of the candidates left", ylim=(0, None))
    _whole_ticks(ax.xaxis, ax.yaxis)
    ax.legend()
    return ax


def _name_bars(ax: Axes, vectors: Array, p: int, noun: str = "candidate") -> None:
    """Name bars 1, 2, ... with their candidates: Pauli strings for qubits, and else x|y."""
    if p == 2:
        names = pauli_texts(vectors, None, p)
    else:
        pairs = zip(*coordinates.halves(vectors), strict=True)
        names = ["|".join(" ".join(map(str, half)) for half in pair) for pair in pairs]
    upright = sum(len(name) + 2 for name in names) > 64
    ax.set_xticks(range(1, len(names) + 1), names, rotation=90 * upright, fontsize=8)
    ax.set_xlabel(noun if p == 2 else f"{noun} x|y")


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
    rows = _decoded_rows(result)
    p = result.group.p
    checks.listable("scoring every element", p ** rows.shape[1], MAX_FOURIER_SIZE)
    hits = all_hits(rows, p)
    trials = max(1, len(rows))
    ax = axes_or_new(ax)
    best = 1 + np.argsort(-hits[1:], kind="stable")[: checks.integer("top", top, low=1)]
    vectors = best[:, None] // p ** np.arange(2 * result.samples.group.n) % p
    span = result.span or () if result.subgroup is None else in_host(result.subgroup).projection
    normals = null_space(np.array(span, dtype=np.int64).reshape(-1, vectors.shape[1]), p)
    inside = ~(vectors @ normals.T % p).any(axis=1)
    ranks = np.arange(1, len(best) + 1)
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
    if not manifest.pads or not isinstance(manifest.experiment, LabelledRound):
        raise InputError(f"job must be the job of a round, not {manifest}")
    p = manifest.group.p
    length = 2 * manifest.group.n
    checks.listable("scoring every element", p**length, MAX_FOURIER_SIZE)
    rows = Measured.of(manifest, parts).thinned().rows().from_label_zero.without_zeta
    basis = np.eye(length, dtype=np.int64)
    best = highest(all_signals(rows, basis), basis, p)[: checks.integer("top", top, low=1)]
    sources = {"rounds": rows, "controls": Controls(manifest, parts).error_rows.from_label_zero}
    ax = axes_or_new(ax)
    for (label, source), shift, color in zip(
        sources.items(), (0.8, 1.2), ("C0", "silver"), strict=True
    ):
        found = source.signals(best)
        places = np.arange(len(best)) + shift
        ax.bar(places, found.signal, 0.4, yerr=2 * found.clustered_error, color=color, label=label)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="signal")
    _name_bars(ax, best, p)
    _legend_above(ax)
    return ax


def pair_signals(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each member's signal in the rows from pairs, against what columns that never met give.

    The error bars are two standard errors. The verdict "seen" needs every triangle, which is 4.5
    of them below its signal, to lie above the bound.

    Args:
        result: What ``solve`` or ``recover`` returned for noisy counts.
        ax: The axes to draw on, by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: If ``result`` has no member with a signal in pairs.
    """
    evidence = checks.instance("result", result, Result).evidence
    members = [m for m in result.members if m.pair_signal is not None] if evidence else []
    if evidence is None or not members:
        why = evidence.two_copy_verdict if evidence else "It is not from noisy counts"
        raise InputError(f"result must have members with a signal in pairs. {why}".strip())
    signals, errors = np.array([(m.pair_signal, m.pair_error) for m in members]).T
    ax = axes_or_new(ax)
    places = np.arange(1, len(members) + 1)
    ax.errorbar(places, signals, 2 * errors, fmt="o", capsize=4, label="in pairs, ± 2σ")
    least = signals - ACROSS_CIRCUITS * errors
    label = f"less {ACROSS_CIRCUITS}σ"
    ax.plot(places, least, "v", color="C0", fillstyle="none", label=label)
    ax.axhline(evidence.pair_bound or 0, color="C3", linestyle="--", label="columns that never met")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="signal", xlim=(0.5, len(members) + 0.5))
    ax.set_ylim(top=max(1.02, ax.get_ylim()[1]))
    _name_bars(ax, np.array([m.x + m.y for m in members]), result.group.p, "member")
    _legend_above(ax)
    return ax
