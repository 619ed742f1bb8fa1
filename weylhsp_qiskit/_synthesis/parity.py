"""CX networks that bring each wanted parity of the wires onto some wire, and then restore them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import TypeAlias

Network: TypeAlias = Sequence[Sequence[int]]


def visited(network: Network, width: int) -> Iterator[int]:
    """Yield the parity, as a bit mask, that each CX leaves on its target."""
    held = [1 << wire for wire in range(width)]
    for control, target in network:
        held[target] ^= held[control]
        yield held[target]


@cache
def stored_networks() -> list[tuple[int, Network, frozenset[int]]]:
    records = json.loads((files(__package__) / "data/parity_networks.json").read_text())
    return [(width, network, frozenset(visited(network, width))) for width, network in records]


def _set_bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _walk(parities: frozenset[int]) -> Network:
    """On each parity's lowest wire, step to the nearest parity that is still wanted."""
    by_target: dict[int, list[int]] = {}
    for parity in sorted(parities):
        by_target.setdefault(next(_set_bits(parity)), []).append(parity)
    network: list[tuple[int, int]] = []
    for target, wanted in by_target.items():
        held = 1 << target
        while wanted:
            distances = [(parity ^ held).bit_count() for parity in wanted]
            nearest = wanted.pop(distances.index(min(distances)))
            network += [(control, target) for control in _set_bits(nearest ^ held)]
            held = nearest
        network += [(control, target) for control in _set_bits(held ^ 1 << target)]
    return network


@lru_cache(maxsize=256)
def network_for(parities: frozenset[int], width: int) -> Network:
    """Return the shortest known network for parities of two or more wires."""
    stored = [net for size, net, seen in stored_networks() if size == width and parities <= seen]
    return min([*stored, _walk(parities)], key=len)
