"""From check rows to a code, with an error that names the rows if they are none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup, canonical_form, generated_by
from .._base import checks
from .._base.errors import InputError
from .._field import Array
from .code import Code, as_code, checks_of, count_ys, product_phases

# A few bytes of a file can claim any size. The most entries take 2 GiB as int64.
MAX_ROWS = 100_000
MAX_ENTRIES = 2**28
# Room for eight copies of a row's x and y as int64, while the rows are reduced.
_BYTES_PER_QUDIT = 128
# An error names so many rows, which keeps it to a line or two.
_SHOWN_ROWS = 8


class MismatchError(InputError):
    """Rows cannot belong to one code: they differ in length, or do not commute."""


def require_matrix_size(rows: int, n: int) -> None:
    checks.qudit_count(n)
    checks.at_most("a code", rows, MAX_ROWS, "rows")
    checks.at_most("a code", rows * 2 * n, MAX_ENTRIES, "entries")
    checks.require_memory(f"a code with {rows} rows on {n} qudits", _BYTES_PER_QUDIT * rows * n)


def _listed(names: Sequence[str], indices: Sequence[int]) -> str:
    shown = [names[index] for index in indices[:_SHOWN_ROWS]]
    if len(indices) > _SHOWN_ROWS:
        shown.append(f"{len(indices) - _SHOWN_ROWS} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else shown[0]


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
        raise MismatchError(
            f"{_listed(names, chosen[clashes[0]].tolist())} do not commute over GF({p}), "
            "as the stabilizers of a code must"
        )
    if phases is None:
        phases = implied = np.zeros(len(rows), dtype=np.int64)
    else:
        implied = product_phases(p, exponents.T, basis, phases[chosen], rows)
    if len(faults := np.flatnonzero(implied != phases)):
        involved = [*chosen[exponents[:, faults[0]] != 0].tolist(), int(faults[0])]
        raise InputError(
            f"the signs of {_listed(names, involved)} contradict each other: they multiply to a "
            "multiple of the identity that fixes no state"
        )
    z = (phases[chosen] + count_ys(basis) // 2) % 2 if p == 2 else phases[chosen]
    subgroup = generated_by(group, coordinates.with_last(basis, z))
    if not subgroup.contains_center:
        return as_code(subgroup)
    reduced, _ = canonical_form(subgroup)
    # Reducing beside the identity tells which of the rows make up each row of the basis.
    square = np.hstack([basis[:, field.pivots_of(reduced)], np.eye(len(basis), dtype=np.int64)])
    exponents = field.row_reduce(square, p)[0][:, len(basis) :]
    return Code(group, reduced, None, product_phases(p, exponents, basis, phases[chosen], reduced))


def with_extra_qubit(code: Subgroup) -> Subgroup:
    """Append Y to each string with an odd number of Ys. The code then avoids the centre, since on
    commuting strings that parity is linear."""
    rows, signs = checks_of(code)
    (x, y), parity = coordinates.halves(rows), count_ys(rows)[:, None] % 2
    return code_subgroup(2, np.hstack([x, parity, y, parity]), signs)


def without_extra_qubit(subgroup: Subgroup) -> Subgroup:
    rows, signs = checks_of(subgroup)
    x, y = coordinates.halves(rows)
    return code_subgroup(2, np.hstack([x[:, :-1], y[:, :-1]]), signs)
