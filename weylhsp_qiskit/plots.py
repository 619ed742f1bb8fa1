"""Pictures. Each function draws on the axes given, or on new ones, and returns them.

They need the ``plots`` extra.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import _field as field
from ._algebra.group import WeylHeisenbergGroup
from ._base import checks
from ._base.errors import InputError, LimitError
from ._counting.cost import cost
from ._decoding.fourier import MAX_FOURIER_SIZE, all_hits
from ._decoding.significance import least_significant_hits
from ._solver.result import Result
from ._sweep.table import SweepTable
from .gates import FourierGate, SumGate, WeylQFTGate

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need Matplotlib: pip install 'weylhsp-qiskit[plots]'") from error

__all__ = ["candidates", "gate_cost", "label_frequencies", "noisy_scores", "phase_space", "success"]

_MAX_BARS = 32
_MAX_GRID = 101
_MAX_PANELS = 13


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        return pyplot.subplots(figsize=(5.6, 3.4), layout="constrained")[1]
    return checks.instance("ax", ax, Axes)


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


def _decoded_rows(result: Result) -> field.Array:
    """Return the rows as the solver used them: without ζ where they say nothing of it."""
    rows, alphas = _sampled(result).samples.rows.astype(np.int64), result.samples.alphas
    if _has_center(result):
        return rows[alphas == 0, :-1]
    return rows[:, :-1] if result.group.p == 2 else rows


def label_frequencies(result: Result, ax: Axes | None = None) -> Axes:
    """Draw how often each label k was measured, against theory. A large p is binned."""
    p, labels, ax = _sampled(result).group.p, result.samples.labels.ravel(), _axes(ax)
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
    """Draw one qudit's samples on the p × p grid, in a panel for each α; α = 0 is label 0.

    For n = 1 each panel shows a line, and its offset from the origin carries the phase of H.
    """
    samples, p, n = _sampled(result).samples, result.group.p, result.group.n
    column = checks.integer("qudit", qudit, 1, n) - 1
    shown = (
        np.unique(samples.alphas).tolist()
        if alphas is None
        else [checks.integer("alpha", a) % p for a in alphas]
    )
    if p > _MAX_GRID or not 0 < len(shown) <= _MAX_PANELS:
        raise LimitError(
            f"the grid is drawn for p ≤ {_MAX_GRID} and 1 to {_MAX_PANELS} alphas, "
            f"not p = {p} with {len(shown)}"
        )
    if axes is None:
        size = (2.3 * len(shown), 2.6)
        axes = list(
            pyplot.subplots(1, len(shown), figsize=size, layout="constrained", squeeze=False)[1][0]
        )
    panels = [_axes(ax) for ax in np.ravel(np.array(axes, dtype=object))]
    if len(panels) != len(shown):
        raise InputError(f"axes must have one entry for each α in {shown}, not {len(panels)}")
    for alpha, ax in zip(shown, panels, strict=True):
        rows, grid = samples.rows[samples.alphas == alpha], np.zeros((p, p))
        np.add.at(grid, (rows[:, n + column], rows[:, column]), 1)
        ax.imshow(grid, origin="lower", cmap="Blues", vmin=0, vmax=max(1, grid.max()))
        title, across, up = (f"α = {alpha}", "w", "u − v") if alpha else ("label 0", "a", "b")
        ax.set(title=f"{title}: {len(rows)} rows", xlabel=across, ylabel=up)
        _whole_ticks(ax.xaxis, ax.yaxis)
    return panels


def candidates(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the dimension of the null space after each round of a noiseless run."""
    rows, samples, ax = _decoded_rows(result), result.samples, _axes(ax)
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


def noisy_scores(result: Result, ax: Axes | None = None, *, top: int = 40) -> Axes:
    """Draw the share of rows that agree with each of the ``top`` nonzero (x, y), at its best ζ."""
    rows, p = _decoded_rows(result), result.group.p
    checks.listable("scoring every element", p ** rows.shape[1], MAX_FOURIER_SIZE)
    hits, trials, ax = all_hits(rows, p), max(1, len(rows)), _axes(ax)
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
    ax.set(xlabel="(x, y), by rank", ylabel="share of rows that agree", ylim=(0, 1.02))
    _whole_ticks(ax.xaxis)
    ax.legend(loc="upper right")
    return ax


def gate_cost(primes: Iterable[int], ax: Axes | None = None, *, n: int = 1) -> Axes:
    """Draw the CX count of F, SUM and the QFT over G against the bits of p."""
    groups = [WeylHeisenbergGroup(p, n) for p in primes]
    bits, ax = [np.log2(float(group.p)) for group in groups], _axes(ax)
    gates = {
        f"QFT over G, n = {n}": map(WeylQFTGate, groups),
        "F": (FourierGate(group.p) for group in groups),
        "SUM": (SumGate(group.p) for group in groups),
    }
    for name, family in gates.items():
        ax.loglog(bits, [cost(gate).cx or np.nan for gate in family], "o-", label=name)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="log$_2$ p", ylabel="CX")
    ax.legend()
    return ax


def success(table: SweepTable, ax: Axes | None = None, *, against: str = "queries") -> Axes:
    """Draw a sweep's success rate, with its interval, against "queries" or a swept column."""
    rows = checks.instance("table", table, SweepTable).rows
    settings = ["p", "n", "dimension", "rounds", "noise"]
    checks.one_of("against", against, ["queries", *(s for s in settings if rows[0][s] is not None)])
    along = {"queries": {"rounds"}, "n": {"n", "dimension"}}.get(against, {against})
    varied = [s for s in settings if s not in along and len({row[s] for row in rows}) > 1]
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(
        rows, key=lambda row: [(isinstance(row[n], str), row[n]) for n in (*varied, against)]
    ):
        curves.setdefault(", ".join(f"{name} = {row[name]}" for name in varied), []).append(row)
    ax = _axes(ax)
    for label, curve in curves.items():
        x, y, low, high = (
            [r[k] for r in curve] for k in (against, "success", "success_low", "success_high")
        )
        (line,) = ax.plot(x, y, "o-", label=label)
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    xlabel = "mean quantum queries" if against == "queries" else against
    ax.set(xlabel=xlabel, ylabel="success rate", ylim=(-0.03, 1.03))
    if varied:
        ax.legend()
    return ax
