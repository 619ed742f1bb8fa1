"""What all pictures share."""

from __future__ import annotations

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base import checks


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (5.6, 3.4)) -> Axes:
    if ax is None:
        return pyplot.subplots(figsize=size, layout="constrained")[1]
    return checks.instance("ax", ax, Axes)


def whole_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(MaxNLocator(nbins=8, integer=True))
