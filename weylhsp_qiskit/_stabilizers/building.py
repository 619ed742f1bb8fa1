"""From check rows to a code, with an error that names the rows if they are none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup, generated_by
from .._base import checks
from .._base.errors import InputError, LimitError
from .._field import Array
from .code import as_code, count_ys

MAX_ROWS = 100_000
MAX_ENTRIES = 2**28


def require_matrix_size(rows: int, n: int) -> None:
    checks.qudit_count(n)
    if rows > MAX_ROWS or rows * 2 * n > MAX_ENTRIES:
        raise LimitError(
            f"a code may have at most {MAX_ROWS:,} rows and {MAX_ENTRIES:,} entries, "
            f"not {checks.big(rows)} rows of length {2 * n}"
        )
    checks.require_memory(f"a code with {rows} rows on {n} qudits", 128 * rows * n)


def _listed(names: Sequence[str], indices: Sequence[int]) -> str:
    shown = [names[index] for index in indices[:8]]
    shown += [f"{len(indices) - 8} more"] if len(indices) > 8 else []
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else shown[0]


def _phase_faults(p: int, rows: Array, phases: Array, chosen: Array, exponents: Array) -> Array:
    """Return the rows whose phase is not that of the product of the chosen rows that they equal."""
    if p == 2:
        quarter_turns = 2 * phases + count_ys(rows)
        implied = exponents @ quarter_turns[chosen]
        implied += 2 * coordinates.ordering_signs(exponents, rows[chosen])
        return np.flatnonzero((implied - quarter_turns) % 4)
    zeta = coordinates.to_linear(coordinates.with_last(rows, phases), p)[:, -1:]
    return np.flatnonzero(field.matmul(exponents, zeta[chosen], p) != zeta)


def code_subgroup(
    p: int, rows: Array, phases: Array | None = None, names: Sequence[str] | None = None
) -> Subgroup:
    """Return the subgroup of a code with check rows (x, y).

    A phase is the power of ω before X^x Z^y, or for qubits the sign bit of the Hermitian string.
    Without phases, the first independent rows get 0 and the others whatever follows.
    """
    group = WeylHeisenbergGroup(p, rows.shape[1] // 2)
    require_matrix_size(len(rows), group.n)
    names = names or [f"row {index}" for index in range(1, len(rows) + 1)]
    exponents, chosen = field.row_reduce(np.ascontiguousarray(rows.T), p)
    basis = rows[chosen]
    products = coordinates.cross_products(basis, p)
    if len(clashes := np.argwhere(products != products.T)):
        raise InputError(
            f"{_listed(names, chosen[clashes[0]].tolist())} do not commute over GF({p}), "
            "as the stabilizers of a code must"
        )
    if phases is None:
        phases = np.zeros(len(rows), dtype=np.int64)
    elif len(faults := _phase_faults(p, rows, phases, chosen, exponents.T)):
        involved = [*chosen[exponents[:, faults[0]] != 0].tolist(), int(faults[0])]
        raise InputError(
            f"the signs of {_listed(names, involved)} contradict each other: they multiply to a "
            "multiple of the identity that fixes no state"
        )
    z = (phases[chosen] + count_ys(basis) // 2) % 2 if p == 2 else phases[chosen]
    return as_code(generated_by(group, coordinates.with_last(basis, z)))
