"""The stabilizer engine for a long circuit of small Clifford gates, without oracle or choice.

``phase_space.py`` takes each gate to all its digits and shots at once, which pays only if they are
many. Here the gates are walked once, with next to no work beside their arithmetic.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import stim

from ..gates.weyl_gate import key_of, moves_of
from ..groups import field
from ..groups.field import Array
from ..qudits.tape import Apply, Choice, Tape

# A move on one digit: its kind, that digit, its factor, and any other digit.
_Step: TypeAlias = tuple[str, int, int, int]
_Gates: TypeAlias = list[tuple[list[_Step], list[int]]]
# Below so many gates, the usual way takes a few milliseconds.
_FEWEST_GATES = 100
# With more uses for each gate, the usual way shares its overhead among them.
_MOST_USES = 8
# Products of two digits must fit 63 bits.
_LARGEST_PRIME = 2**31
_STIM = {
    "fourier": "H {a}",
    "shift": "X {a}",
    "clock": "Z {a}",
    "sqrt_z": "S {a}",
    "add": "CX {b} {a}",
    "phase": "CZ {b} {a}",
}


def _steps_of(step: Apply) -> list[_Step] | None:
    moves = moves_of(step.gate)
    if moves is None or not all(isinstance(move.factor, int) for move in moves):
        return None
    return [
        (kind, a, factor, b)
        for kind, digits, factor, others, _ in moves
        for a, b in zip(digits.tolist(), (others if len(others) else digits).tolist(), strict=True)
    ]


def small_gates(tape: Tape) -> _Gates | None:
    """Return each use of a gate, with its steps and its digits, if the circuit is of this kind."""
    applied = tape.gates
    has_choice = any(type(step) is Choice for step in tape.steps)
    if len(applied) < _FEWEST_GATES or has_choice or tape.p >= _LARGEST_PRIME:
        return None
    known: dict[str | None, list[_Step] | None] = {None: None}
    gates: _Gates = []
    for step in applied:
        if (key := key_of(step.gate)) not in known:
            known[key] = _steps_of(step)
        steps = known[key]
        if steps is None or len(gates) > _MOST_USES * len(applied):
            return None
        for digits in step.uses.tolist():
            gates.append((steps, digits))
    return gates


def _stim_lines(gates: _Gates) -> Iterator[str]:
    texts = dict[int, str]()
    for steps, digits in gates:
        if id(steps) not in texts:
            acting = ((kind, a, b) for kind, a, factor, b in steps if kind != "scale" and factor)
            lines = (_STIM[kind].format(a=f"{{{a}}}", b=f"{{{b}}}") for kind, a, b in acting)
            texts[id(steps)] = "\n".join(lines)
        yield texts[id(steps)].format(*digits)


def _positions(gates: _Gates, p: int, momenta: Array, constant: Array) -> Array:
    """Move points that start at position 0. A shift counts ``constant`` times in each."""
    y = list(momenta)
    x = [0 * constant] * len(y)
    for steps, digits in gates:
        for kind, a, c, b in steps:
            a, b = digits[a], digits[b]
            if kind == "add":
                x[a] = (x[a] + c * x[b]) % p
                y[b] = (y[b] - c * y[a]) % p
            elif kind == "fourier" and c:
                x[a], y[a] = -y[a] % p, x[a]
            elif kind == "phase":
                y[a] = (y[a] + c * x[b]) % p
                y[b] = (y[b] + c * x[a]) % p
            elif kind == "scale":
                x[a] = x[a] * c % p
                y[a] = y[a] * pow(c, -1, p) % p
            elif kind == "shift":
                x[a] = (x[a] + c * constant) % p
            elif kind == "clock":
                y[a] = (y[a] + c * constant) % p
    return np.array(x)


def sample_small_gates(tape: Tape, gates: _Gates, shots: int, rng: np.random.Generator) -> Array:
    """Return shots × measured digits."""
    p, count, measured = tape.p, tape.num_digits, tape.measured
    if p == 2:
        text = "\n".join([*_stim_lines(gates), f"M {' '.join(map(str, measured.tolist()))}"])
        sampler = stim.Circuit(text).compile_sampler(seed=int(rng.integers(2**62)))
        return sampler.sample(shots).astype(np.int64)
    if shots <= count:
        momenta = rng.integers(p, size=(count, shots))
        return _positions(gates, p, momenta, np.ones(shots, dtype=np.int64))[measured].T
    # The outcomes are an affine function of the momenta, so the unit points tell them all.
    units = np.eye(count + 1, dtype=np.int64)
    matrix = _positions(gates, p, units[:-1], units[-1])[measured].T
    linear, _ = field.row_reduce_quickly(matrix[:-1], p)
    drawn = field.matmul(rng.integers(p, size=(shots, len(linear))), linear, p)
    return field.add(drawn.astype(np.int64, copy=False), matrix[-1], p)
