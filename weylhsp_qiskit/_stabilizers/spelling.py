"""Writing Pauli strings. The leftmost letter is qudit 1."""

from __future__ import annotations

import numpy as np

from .._field import Array


def _qudit_text(x: int, y: int) -> str:
    parts = [letter + (f"^{e}" if e > 1 else "") for letter, e in (("X", x), ("Z", y)) if e]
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
