"""The compiled loop that carries out a plan, shot by shot. Threads can run it side by side."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

WAKE, JOIN, ROTATE, COLLAPSE, TOSS, RECORD, CHOOSE = range(7)
# ``start`` is where a cluster's amplitudes begin. ``item`` is, by kind, where those of the other
# cluster begin, a line of the flips, a classical bit or a line of the conditions.
STEP = np.dtype(
    [(name, "i8") for name in ("kind", "start", "width", "x", "z", "operator", "arm", "item")]
    + [("cosine", "f8"), ("sine", "f8"), ("misread", "f8", 2)]
)
ANY_VALUE = -1


class Tables(NamedTuple):
    """A mask of operators is a line of 64-bit words."""

    steps: NDArray[Any]
    flips: NDArray[np.uint64]
    #: For each branch, the value that it wants of each classical bit.
    conditions: NDArray[np.int8]
    #: For each error, the running sum of the chances of its Pauli operators from X on, and the
    #: flips of X and Z on its two qubits. Each arm's errors begin at ``first_error[arm]``.
    chances: NDArray[np.float64]
    error_flips: NDArray[np.uint64]
    first_error: NDArray[np.int64]
    num_amplitudes: int


@njit(inline="always")
def _sign(bits: int) -> float:
    """Return -1 to the number of ones. The compiler makes this loop one instruction."""
    ones = 0
    while bits:
        bits &= bits - 1
        ones += 1
    return 1.0 - 2.0 * (ones & 1)


@njit(fastmath=True, inline="always")
def _rotate(state: Any, x: int, z: int, cosine: float, sine: float) -> None:
    """Apply cosine - i·sine·P, where P|k> = i^|x&z| (-1)^(k·z) |k^x>."""
    if x == 0:
        for k in range(len(state)):
            state[k] *= complex(cosine, -sine * _sign(k & z))
        return
    factor, ys = -1j * sine, x & z
    while ys:
        factor, ys = factor * 1j, ys & ys - 1
    back, top = factor * _sign(x & z), 1
    while 2 * top <= x:
        top *= 2
    for pair in range(len(state) // 2):
        k = pair + (pair & -top)
        sign, low, high = _sign(k & z), state[k], state[k ^ x]
        state[k] = cosine * low + sign * back * high
        state[k ^ x] = cosine * high + sign * factor * low


@njit(fastmath=True, inline="always")
def _collapse(state: Any, bit: int, chance: float) -> bool:
    """Measure the qubit whose place is ``bit``, and leave the rest in the first half."""
    half, zero, one = len(state) // 2, 0.0, 0.0
    for pair in range(half):
        k = pair + (pair & -bit)
        zero += state[k].real ** 2 + state[k].imag ** 2
        one += state[k + bit].real ** 2 + state[k + bit].imag ** 2
    is_one = chance * (zero + one) >= zero
    scale, shift = 1 / math.sqrt(one if is_one else zero), bit if is_one else 0
    for pair in range(half):
        state[pair] = scale * state[pair + (pair & -bit) + shift]
    return is_one


@njit(fastmath=True, inline="always")
def _join(state: Any, size: int, other: Any) -> None:
    for high in range(len(other) - 1, -1, -1):
        for low in range(size):
            state[high * size + low] = other[high] * state[low]


@njit(inline="always")
def _flip(signs: Any, mask: Any) -> None:
    for word in range(len(signs)):
        signs[word] ^= mask[word]


@njit(inline="always")
def _draw_errors(tables: Tables, arm: int, signs: Any, rng: np.random.Generator) -> None:
    for error in range(tables.first_error[arm], tables.first_error[arm + 1]):
        chance = rng.random()
        if chance < tables.chances[error, -1]:
            pauli = 1
            while chance >= tables.chances[error, pauli - 1]:
                pauli += 1
            for part in range(4):
                if pauli >> part & 1:
                    _flip(signs, tables.error_flips[error, part])


@njit(nogil=True, cache=True)
def run_shots(tables: Tables, bits: Any, rng: np.random.Generator, stop: Any) -> None:
    """Fill ``bits``, a line for each shot, unless another thread sets ``stop[0]``."""
    amplitudes = np.empty(tables.num_amplitudes, np.complex128)
    signs = np.empty(tables.flips.shape[1], np.uint64)
    is_running = np.ones(len(tables.first_error), np.bool_)
    for shot in bits:
        signs[:] = 0
        _draw_errors(tables, 0, signs, rng)
        for step in tables.steps:
            if stop[0]:
                return
            if not is_running[step.arm]:
                continue
            start, size = step.start, 1 << step.width
            is_flipped = step.operator >= 0 and (
                signs[step.operator >> 6] >> np.uint64(step.operator & 63) & np.uint64(1) == 1
            )
            if step.kind == ROTATE:
                sine = -step.sine if is_flipped else step.sine
                _rotate(amplitudes[start : start + size], step.x, step.z, step.cosine, sine)
            elif step.kind == WAKE:
                amplitudes[start], amplitudes[start + 1] = 1, 0
            elif step.kind == JOIN:
                _join(amplitudes[start:], size, amplitudes[step.item : step.item + (1 << step.x)])
            elif step.kind == COLLAPSE:
                if _collapse(amplitudes[start : start + size], step.z, rng.random()):
                    _flip(signs, tables.flips[step.item])
            elif step.kind == TOSS:
                if rng.random() < 0.5:
                    _flip(signs, tables.flips[step.item])
            elif step.kind == RECORD:
                value = step.x ^ is_flipped
                shot[step.item] = value ^ (rng.random() < step.misread[value])
            else:
                is_taken = True
                for bit, wanted in enumerate(tables.conditions[step.item]):
                    is_taken &= (wanted == ANY_VALUE) | (wanted == shot[bit])
                is_running[step.x], is_running[step.x + 1] = is_taken, not is_taken
                _draw_errors(tables, step.x + (not is_taken), signs, rng)
