"""Writing Pauli strings. The leftmost letter is qudit 1."""

from __future__ import annotations

import numpy as np

from .._field import Array

# Up to half a line of a terminal, dense strings are the easier to compare.
_LONGEST_DENSE = 40


def _power(base: str, exponent: int) -> str:
    return f"{base}^{exponent}" if exponent > 1 else base


def _qudit_text(x: int, y: int) -> str:
    parts = [_power(letter, e) for letter, e in (("X", x), ("Z", y)) if e]
    return f"({''.join(parts)})" if len(parts) == 2 else "".join(parts) or "I"


def _pauli_text(row: Array, phase: int | None, p: int) -> str:
    x, y = np.split(row, 2)
    if p == 2:
        sign = "" if phase is None else "+-"[phase]
        return sign + np.frombuffer(b"IXZY", dtype=np.uint8)[x + 2 * y].tobytes().decode()
    body = " ".join(map(_qudit_text, x.tolist(), y.tolist()))
    return {None: "", 0: "+", 1: "w "}.get(phase, f"w^{phase} ") + body


def pauli_texts(rows: Array, phases: Array | None, p: int) -> list[str]:
    """Spell check rows, without signs if ``phases`` is None."""
    return [
        _pauli_text(row, None if phases is None else int(phases[index]), p)
        for index, row in enumerate(rows)
    ]


def _sparse_text(row: Array, phase: int | None, p: int) -> str:
    x, y = np.split(row, 2)
    factors = []
    for qudit in np.flatnonzero(x | y).tolist():
        if p == 2:
            factors.append(f"{'IXZY'[x[qudit] + 2 * y[qudit]]}{qudit}")
        else:
            powers = ("X", x[qudit]), ("Z", y[qudit])
            factors += [_power(f"{letter}{qudit}", e) for letter, e in powers if e]
    return _pauli_text(row[:0], phase, p) + " ".join(factors)


def short_texts(rows: Array, phases: Array | None, p: int) -> list[str]:
    """Spell long rows in sparse form, such as X0 Z3, if that is shorter."""
    dense = pauli_texts(rows, phases, p)
    if max(map(len, dense), default=0) <= _LONGEST_DENSE:
        return dense
    sparse = [
        _sparse_text(row, None if phases is None else int(phases[i]), p)
        for i, row in enumerate(rows)
    ]
    return min(dense, sparse, key=lambda texts: sum(map(len, texts)))
