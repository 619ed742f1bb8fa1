"""The orders in which tools list a shot's bits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._experiments.manifest import Manifest
from ..._field import Array


class Order(NamedTuple):
    """``registers`` are arranged from the right, or from the left if ``from_left``."""

    description: str
    registers: Callable[[list[str]], list[str]]
    from_left: bool


ORDERS = {
    "qiskit": Order("bit 0 on the right, as Qiskit has it", list, False),
    "braket": Order("the bits reversed, as Braket has them", list, True),
    "joined": Order("the registers joined from first to last", lambda names: names[::-1], False),
    "joined-reversed": Order("the bits of each register reversed", lambda names: names[::-1], True),
    "pytket": Order("the registers sorted by name, as pytket has them", sorted, True),
    "pytket-dlo": Order(
        "the registers sorted by name, as pytket's BasisOrder.dlo has them", sorted, False
    ),
}


def register_places(manifest: Manifest) -> dict[str, Array]:
    ends = np.cumsum([*manifest.registers.values()])
    return dict(zip(manifest.registers, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


def positions(manifest: Manifest, order: str) -> Array:
    """Return where each of the manifest's bits stands in a key, counted from the right."""
    places, (_, arranged, from_left) = register_places(manifest), ORDERS[order]
    held = np.concatenate([places[name] for name in arranged(list(places))])
    return np.argsort(held[::-1] if from_left else held)


def group_widths(manifest: Manifest, order: str) -> list[int]:
    """Return the registers' widths in a key, from left to right."""
    widths = [
        manifest.registers[name] for name in ORDERS[order].registers(list(manifest.registers))
    ]
    return widths if ORDERS[order].from_left else widths[::-1]
