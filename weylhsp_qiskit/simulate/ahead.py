"""Running a circuit that is asked for one shot at a time, in batches on the stabilizer engine.

Shots from |0> are independent of each other and of all else, so it does not matter when they run.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..groups.field import Array
from ..qudits.tape import Choice, Tape
from .engines import Simulator, Waiting
from .phase_space import Frames, Paths

# A narrower circuit is run too few times to gain much, and its seeds keep the shots in stored logs.
_LEAST_DIGITS = 64
# More shots than this at once are hardly quicker, and leave the cache.
_MOST_AHEAD = 128
# Each reference is a tableau, so a batch stops growing once its shots have this many.
_MOST_REFERENCES = 8


def may_run_ahead(simulator: Simulator, tape: Tape) -> bool:
    """A choice would ask a user's function about shots that may never be used."""
    has_choice = any(isinstance(step, Choice) for step in tape.steps)
    return simulator.name == "stabilizer" and tape.num_digits >= _LEAST_DIGITS and not has_choice


def shots_ahead(simulator: Simulator, tape: Tape) -> Iterator[tuple[Array, Waiting]]:
    """Yield what ``run_once`` returns, without end."""
    measured, kept = tape.measured, tape.unmeasured
    shots = 1
    while True:
        paths = (Frames if tape.p == 2 else Paths)(tape, shots, simulator.rng, ())
        paths.run(tape.gates, ())
        values = paths.read(measured)
        if simulator.misread and len(measured):
            values = simulator.misread(values)
        for line, state in zip(values, paths.keep_each(kept), strict=True):
            # It is copied, so that it neither shows nor holds on to the rest of its batch.
            yield line[None].astype(np.int64), Waiting(len(kept), state)
        if not isinstance(paths, Frames) or paths.num_references < _MOST_REFERENCES:
            shots = min(2 * shots, _MOST_AHEAD)
