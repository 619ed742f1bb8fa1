"""The compiled loops on a block of amplitudes. Qubit i of a block is bit i of an index."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from ..base.jit import ensure_numba_cache

ensure_numba_cache()


@njit(cache=True)
def _sign(bits: int) -> int:
    """Return -1 to the number of ones among 32 bits."""
    bits ^= bits >> 16
    bits ^= bits >> 8
    bits ^= bits >> 4
    bits ^= bits >> 2
    bits ^= bits >> 1
    return 1 - 2 * (bits & 1)


@njit(cache=True, fastmath=True)
def add_pauli(state: Any, x: int, z: int, kept: float, added: complex) -> None:
    """Apply kept + added·X^x·Z^z in place."""
    for place in range(len(state)):
        twin = place ^ x
        if place <= twin:
            first, second = state[place], state[twin]
            state[place] = kept * first + added * _sign(twin & z) * second
            state[twin] = kept * second + added * _sign(place & z) * first


@njit(cache=True, fastmath=True)
def _measure_in_x(state: Any, chances: Any) -> int:
    """Measure each qubit, from the highest. This spoils ``state``."""
    outcome = 0
    half = len(state)
    for chance in chances:
        half //= 2
        plus = minus = 0.0
        for place in range(half):
            total, difference = (
                state[place] + state[half + place],
                state[place] - state[half + place],
            )
            plus += total.real**2 + total.imag**2
            minus += difference.real**2 + difference.imag**2
        bit = int(chance * (plus + minus) >= plus)
        outcome = 2 * outcome + bit
        for place in range(half):
            state[place] += (1 - 2 * bit) * state[half + place]
    return outcome


@njit(cache=True, fastmath=True)
def _bell_phase(state: Any, first: int, second: int, chances: Any) -> int:
    """Finish a Bell measurement of two copies, given a basis state that was drawn for each.

    The ZZ outcomes are s = first ^ second. They leave ψ(x)·ψ(x ^ s), and its outcomes in the X
    basis are returned. A low qubit's basis does not change the law of the high ones, so those are
    measured with the low ones as in ``first``. Thus the product is never stored.
    """
    low = len(chances) // 2
    size = 1 << low
    rows = state.reshape(-1, size)
    down, across = divmod(first ^ second, size)
    column = np.empty(len(rows), dtype=np.complex128)
    for row in range(len(rows)):
        column[row] = rows[row, first % size] * rows[row ^ down, second % size]
    high = _measure_in_x(column, chances[low:])
    # The product is the same at x and at x ^ s, so half of the rows give the other half.
    half = np.zeros(size, dtype=np.complex128)
    for row in range(len(rows)):
        if row <= row ^ down:
            sign, own, other = _sign(row & high), rows[row], rows[row ^ down]
            for place in range(size):
                half[place] += sign * own[place] * other[place ^ across]
    rest = np.empty_like(half)
    for place in range(size):
        rest[place] = half[place] + _sign(down & high) * half[place ^ across]
    return high << low | _measure_in_x(rest, chances[:low])


@njit(cache=True)
def bell_phases(state: Any, firsts: Any, seconds: Any, chances: Any) -> Any:
    phases = np.empty_like(firsts)
    for shot in range(len(firsts)):
        phases[shot] = _bell_phase(state, firsts[shot], seconds[shot], chances[shot])
    return phases
