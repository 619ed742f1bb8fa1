"""The engine that keeps a circuit's Clifford gates in a frame, and amplitudes only for the rest.

Moving the Clifford gates to the end leaves rotations and measurements about Pauli operators, and a
Pauli error only flips the signs of later ones. Nothing is approximated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from . import kernel
from .circuit import NoisyCircuit
from .events import Events, Fork
from .plan import Pass, Plan, Record

_BYTES_PER_AMPLITUDE = 16
# Rough costs, for the estimate of a run's time and the size of its pieces.
_SECONDS_PER_AMPLITUDE, _SECONDS_PER_STEP = 2e-9, 2e-8


def _in_words(masks: Sequence[int], words: int) -> NDArray[np.uint64]:
    joined = bytearray().join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(joined, "<u8").reshape(len(masks), words)


def _tables(plan: Plan) -> kernel.Tables:
    events, flips, conditions = plan.events, list[int](), list[list[int]]()
    starts = [*accumulate((1 << cluster.room for cluster in plan.clusters), initial=0)]
    start_of, steps = dict(zip(plan.clusters, starts, strict=False)), list[tuple[object, ...]]()
    for move in plan.moves:
        match move:
            case Record(reading, is_negative):
                _, bit, misread = reading.measurement
                steps.append(
                    (kernel.RECORD, 0, 0, is_negative, 0, reading.operator, 0, bit, 0, 0, misread)
                )
            case Fork(branch, arm):
                steps.append((kernel.CHOOSE, 0, 0, arm, 0, -1, 0, len(conditions), 0, 0, 0))
                conditions.append(wanted := [kernel.ANY_VALUE] * events.num_bits)
                for place, bit in enumerate(branch.bits):
                    wanted[bit] = branch.value >> place & 1
            case Pass(kind, cluster, width, x, z, angle, operator, arm):
                start, item = start_of[cluster] if cluster else 0, len(flips)
                if move.other:
                    item, x = start_of[move.other[0]], move.other[1]
                elif move.flips is not None:
                    flips.append(move.flips)
                turn = math.cos(angle / 2), math.sin(angle / 2)
                steps.append((kind, start, width, x, z, operator, arm, item, *turn, 0))
    errors, words = [*chain(*events.errors_by_arm)], events.table.size // 64 + 1
    chances = np.array([(*e.chances, *[0] * 12)[1:16] for e in errors], float).reshape(-1, 15)
    return kernel.Tables(
        np.array(steps, kernel.STEP),
        _in_words(flips, words),
        np.array(conditions, np.int8).reshape(len(conditions), events.num_bits),
        chances.cumsum(axis=1),
        _in_words([m for e in errors for m in (*e.masks, 0, 0)[:4]], words).reshape(-1, 4, words),
        np.array([*accumulate(map(len, events.errors_by_arm), initial=0)]),
        starts[-1],
    )


class FrameEngine:
    def __init__(self, circuit: NoisyCircuit, threads: int = 1) -> None:
        plan = Plan(Events(circuit))
        self._tables, self._num_bits = _tables(plan), circuit.num_bits
        needed = threads * _BYTES_PER_AMPLITUDE * self._tables.num_amplitudes
        checks.require_memory("rehearsing this circuit", needed)
        # The first call compiles the kernel, and only this thread can be interrupted.
        self.sample(0, 0, np.zeros(1, bool))
        steps = self._tables.steps
        self.seconds_a_shot = float(
            _SECONDS_PER_AMPLITUDE * (1 << steps["width"]).sum()
            + _SECONDS_PER_STEP * (len(steps) + len(self._tables.chances) / 4)
        )

    def sample(self, shots: int, seed: int, stop: NDArray[np.bool_]) -> NDArray[np.uint8]:
        bits = np.zeros((shots, self._num_bits), np.uint8)
        kernel.run_shots(self._tables, bits, np.random.default_rng(seed), stop)
        return bits
