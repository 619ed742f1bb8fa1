"""Pictures of gate counts and of sweeps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ..base import checks
from ..base.errors import InputError
from ..gates import FourierGate, SumGate, WeylQFTGate
from ..groups.group import WeylHeisenbergGroup
from ..qudits.cost import cost
from ..sweeps.trials import SweepTable
from .axes import axes_or_new, plot_text

Row: TypeAlias = dict[str, Any]
_SETTINGS = ("method", "p", "n", "dimension", "rounds", "noise")
# More labels than this would run into each other.
_MOST_TICKS = 6


def gate_cost(primes: Iterable[int], ax: Axes | None = None, *, n: int = 1) -> Axes:
    """Draw the CX count of F, SUM and the QFT over G against the bits of p.

    Args:
        primes: The values of p.
        ax: The axes to draw on, by default new ones.
        n: The number of qudits of G.

    Returns:
        The axes.

    Raises:
        InputError: If a value is not a prime, or n is not a positive integer.
        LimitError: If p ≥ 2^62 or n > 10,000.
    """
    groups = [WeylHeisenbergGroup(p, n) for p in checks.iterable("primes", primes, "primes")]
    bits = [np.log2(float(group.p)) for group in groups]
    ax = axes_or_new(ax)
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


def _rows(table: SweepTable, *columns: str) -> list[Row]:
    """Return the rows, which must all have these columns, and the same settings."""
    rows = checks.instance("table", table, SweepTable).rows
    if not isinstance(rows, list) or not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"table must have a list of dicts as its rows, not {checks.brief(rows)}")
    settings = (name for name in _SETTINGS if any(name in row for row in rows))
    for name in (*columns, *settings):
        if lacking := [number for number, row in enumerate(rows) if name not in row]:
            raise InputError(f"table must have the column {name!r}, but row {lacking[0]} lacks it")
    return rows


def _curves(rows: list[Row], against: str, along: set[str]) -> dict[str, list[Row]]:
    """Group the rows by the settings that vary, but for those that change ``along`` a curve."""
    varied = [s for s in _SETTINGS if s not in along and len({row.get(s) for row in rows}) > 1]
    curves = dict[str, list[Row]]()
    order = [*varied, against]
    for row in sorted(rows, key=lambda row: [(isinstance(row[n], str), row[n]) for n in order]):
        names = (row[name] if name == "method" else f"{name} = {row[name]}" for name in varied)
        curves.setdefault(plot_text(", ".join(names)), []).append(row)
    return curves


def success(table: SweepTable, ax: Axes | None = None, *, against: str = "queries") -> Axes:
    """Draw a sweep's success rate, with its interval.

    Args:
        table: What ``sweep`` returned.
        ax: The axes to draw on, by default new ones.
        against: What runs along the x axis: "queries", "p", "n", "dimension", "rounds", "noise" or
            "method". "queries" is the mean that the trials spent. To see what a budget achieves,
            take "rounds".

    Returns:
        The axes.

    Raises:
        InputError: If ``table`` is not a sweep's table, or has no values for ``against``.
    """
    first = _rows(table)[0]
    given = [name for name in _SETTINGS if first.get(name) is not None]
    checks.one_of("against", against, ["queries", *given])
    columns = against, "success", "success_low", "success_high"
    rows = _rows(table, *columns)
    along = {"queries": {"rounds"}, "n": {"n", "dimension"}}.get(against, {against})
    curves = _curves(rows, against, along)
    ax = axes_or_new(ax)
    for title, curve in curves.items():
        x, y, low, high = ([row[name] for row in curve] for name in columns)
        x = [plot_text(value) if isinstance(value, str) else value for value in x]
        (line,) = ax.plot(x, y, "o-", label=title)
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    xlabel = {"queries": "mean quantum queries", "rounds": "budget of rounds"}.get(against, against)
    ax.set(xlabel=xlabel, ylabel="success rate", ylim=(-0.03, 1.03))
    if any(curves):
        ax.legend()
    return ax


def queries(table: SweepTable, ax: Axes | None = None, *, against: str = "n") -> Axes:
    """Draw a sweep's mean queries on logarithmic axes, with a curve for each method.

    A setting in which some trials gave up is left out, since its mean is too low.

    Args:
        table: What ``sweep`` returned.
        ax: The axes to draw on, by default new ones.
        against: What runs along the x axis: "n", "p", or the "dimension" of H, whose axis is
            linear.

    Returns:
        The axes.

    Raises:
        InputError: If ``table`` is not a sweep's table, lacks a column, or ``against`` is none
            of these.
    """
    checks.one_of("against", against, ["n", "p", "dimension"])
    along = {"n", "dimension"} if against == "n" else {against}
    rows = _rows(table, against, "success", "queries", "queries_low", "queries_high")
    ax = axes_or_new(ax)
    curves = _curves(rows, against, along)
    for title, curve in curves.items():
        solved = [row for row in curve if row["success"] == 1]
        x, y = ([row[name] for row in solved] for name in (against, "queries"))
        label = title if solved else f"{title} (some trials failed)"
        (line,) = ax.loglog(x, y, "o-", markersize=4, label=label)
        low, high = (
            [row[name] or row["queries"] for row in solved]
            for name in ("queries_low", "queries_high")
        )
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=against, ylabel="mean queries")
    if against == "dimension":
        ax.set(xlabel="dimension of H", xscale="linear")
    ticks = sorted({row[against] for row in rows})
    if len(ticks) <= _MOST_TICKS:
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_xticks([], minor=True)
    if len(curves) > 1:
        ax.legend()
    return ax
