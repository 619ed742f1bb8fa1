"""Choosing an engine for a noisy circuit, and spreading many circuits' shots over the cores."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..._base.memory import cores
from ..._base.progress import Report, announce
from ..shots import Shots, merged
from .circuit import NoisyCircuit
from .frames import FrameEngine
from .on_aer import NoisyAerEngine
from .on_stim import NoisyStimEngine, suits_stim

# A piece of work is about this long, so that a bar moves and the cores end together.
_SECONDS_A_PIECE = 0.05
# Aer first prepares a circuit with all its errors, which takes up to a second each time.
_SECONDS_A_PIECE_ON_AER = 10


class Sampler(Protocol):
    #: An estimate, for one core.
    seconds_a_shot: float

    def sample(self, shots: int, seed: int, stop: NDArray[np.bool_]) -> NDArray[np.uint8]:
        """Return a line of classical bits for each shot. Setting ``stop[0]`` may cut it short."""


def load_noisy(circuit: NoisyCircuit, name: str) -> Sampler:
    if name == "aer":
        return NoisyAerEngine(circuit)
    return NoisyStimEngine(circuit) if suits_stim(circuit) else FrameEngine(circuit, cores())


def _pieces(engines: Sequence[Sampler], shots: int, seconds: float) -> Iterator[tuple[int, int]]:
    """They do not depend on the machine, and so neither do the shots of a seed."""
    for number, engine in enumerate(engines):
        size = max(1, int(seconds / engine.seconds_a_shot))
        yield from ((number, min(size, shots - done)) for done in range(0, shots, size))


def sample_all(
    engines: Sequence[Sampler],
    shots: int,
    rng: np.random.Generator,
    on_shots: Report,
) -> list[Shots]:
    """Take so many shots of each."""
    is_aer, stop = isinstance(engines[0], NoisyAerEngine), np.zeros(1, bool)
    pieces = [*_pieces(engines, shots, _SECONDS_A_PIECE_ON_AER if is_aer else _SECONDS_A_PIECE)]
    threads = 1 if is_aer else min(cores(), len(pieces))
    announce(
        f"simulating {shots * len(engines):,} shots",
        shots * sum(engine.seconds_a_shot for engine in engines) / threads,
        "Without engine='aer' (--engine aer) it is far quicker" if is_aer else "",
    )

    def run(piece: tuple[int, int], seed: int) -> Shots:
        return Shots.of_bits(engines[piece[0]].sample(piece[1], seed, stop))

    parts, seeds = [list[Shots]() for _ in engines], rng.integers(2**62, size=len(pieces)).tolist()
    pool = ThreadPoolExecutor(threads)
    try:
        # Aer uses every core by itself, and only this thread can stop it.
        for (number, size), part in zip(
            pieces, (map if is_aer else pool.map)(run, pieces, seeds), strict=True
        ):
            parts[number].append(part)
            on_shots(size)
    finally:
        stop[0] = True
        pool.shutdown(cancel_futures=True)
    return [merged(own, own[0].num_bits) for own in parts]
