"""Stabilizer codes to and from subgroups.

An [[n,k]] code is a subgroup of order p^(n-k). Redundant rows are fine, and rows without phases
get consistent ones. A qubit stabilizer with an odd number of Ys squares to the centre, so such a
code is a subgroup of twice that order. It keeps its signs beside the subgroup, and
``Oracle.hiding`` hides them too.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .base import checks
from .base.errors import InputError
from .base.jit import ensure_numba_cache
from .groups import coordinates, field
from .groups.extension_field import ExtensionField, LinearCode, field_of, field_rows, linear_code
from .groups.field import Array
from .groups.group import Subgroup, weyl_heisenberg
from .groups.stabilizer_code import (
    LAYOUTS,
    as_code,
    checks_of,
    code_subgroup,
    css_rows,
    pauli_texts,
    rows_in_layout,
    warn_if_unsigned,
)
from .interop.code_files.pauli_strings import read_paulis

if TYPE_CHECKING:
    import stim
    from qiskit.quantum_info import PauliList, StabilizerState

__all__ = [
    "from_check_matrix",
    "from_css",
    "from_pauli_strings",
    "from_qiskit",
    "from_stim",
    "to_check_matrix",
    "to_pauli_list",
    "to_pauli_strings",
    "to_stabilizer_state",
    "to_stim",
]


def _checks(subgroup: Subgroup, qubits_only: bool = False) -> tuple[Array, Array | None]:
    weyl_heisenberg("subgroup", subgroup, Subgroup)
    if qubits_only and subgroup.group.p != 2:
        raise InputError(f"subgroup must be over qubits, p = 2, not p = {subgroup.group.p}")
    rows, phases = checks_of(subgroup)
    warn_if_unsigned(as_code(subgroup), stacklevel=4)
    return rows, phases


def from_pauli_strings(
    strings: Iterable[str], p: int | None = None, n: int | None = None
) -> Subgroup:
    """Return the code that some Pauli strings stabilize.

    Args:
        strings: Strings such as ``-XZZXI``, ``X0Z3`` or ``w^2 X Z^2 (XZ)``. The leftmost letter is
            qudit 1, and indices start at 0. If any string has a sign, those without one have +.
        p: The prime, by default 2. Strings with powers or ω need it.
        n: The number of qudits, by default what the strings span.

    Returns:
        The code, as a subgroup that prints as its stabilizers.

    Raises:
        InputError: If p or n is not valid, or if the strings cannot be read, differ in length, do
            not commute, or have signs that contradict each other.
        LimitError: If the code is past the limits on its size, or does not fit in memory.

    Examples:
        >>> from_pauli_strings(["XX", "-ZZ"])
        [[2,0]] stabilizer code over GF(2), a subgroup of order 2^2
          +XX
          -ZZ
    """
    strings = checks.iterable("strings", strings, "Pauli strings")
    texts = [checks.instance("each of strings", text, str) for text in strings]
    names = [f"row {index}" for index in range(1, len(texts) + 1)]
    p = p if p is None else checks.prime(p)
    n = n if n is None else checks.qudit_count(n)
    return read_paulis(texts, names, p, n)


def to_pauli_strings(subgroup: Subgroup) -> list[str]:
    """Return a code's canonical stabilizers as strings.

    Args:
        subgroup: The code.

    Returns:
        One string for each generator, as :func:`from_pauli_strings` reads them.

    Raises:
        InputError: If ``subgroup`` is not a code.

    Warns:
        SignsLostWarning: If the code is known only up to signs.

    Examples:
        >>> to_pauli_strings(from_pauli_strings(["XX", "YY"]))
        ['+XX', '-ZZ']
    """
    return pauli_texts(*_checks(subgroup), subgroup.group.p)


def _declared_order(matrix: Any) -> int | None:
    """Return the order of a galois array's field."""
    return getattr(type(matrix), "order", None) if isinstance(matrix, np.ndarray) else None


def _with_its_field(name: str, matrix: Any) -> Any:
    """Join a list of galois rows or elements into one array, which keeps their field."""
    rows = matrix if isinstance(matrix, list | tuple) else ()
    parts = (part for row in rows for part in (row if isinstance(row, list | tuple) else [row]))
    examples = {type(part): part for part in parts}
    kinds = {kind for kind, example in examples.items() if _declared_order(example)}
    if len(kinds) > 1:
        raise InputError(
            f"{name} must be over one field, not {sorted(kind.name for kind in kinds)}"
        )
    try:
        return kinds.pop()(matrix) if kinds else matrix
    except (TypeError, ValueError):
        rule = "equal rows of elements of its field"
        raise InputError(f"{name} must have {rule}, not {checks.brief(matrix)}") from None


def _over_extension(p: int | None, *matrices: Any) -> ExtensionField | None:
    """Return the field of galois arrays, if that is no prime field."""
    kinds = {type(m) for m in matrices if _declared_order(m) and type(m).degree > 1}
    if not kinds:
        return None
    kind = kinds.pop()
    over = ExtensionField.of_galois(kind)
    if any(
        type(matrix) is not kind or matrix.ndim != 2 or not matrix.shape[1] for matrix in matrices
    ):
        raise InputError(f"each matrix must be a galois array of rows over one GF({over.order})")
    if p not in (None, over.p):
        raise InputError(
            f"p must be {over.p} for a matrix over GF({over.order}), not {checks.brief(p)}"
        )
    return over


def _integers(matrix: Any) -> Array:
    return np.asarray(matrix.view(np.ndarray), dtype=np.int64)


def _matrix(name: str, matrix: Any, p: int | None) -> tuple[Array, int]:
    declared = _declared_order(matrix)
    if hasattr(matrix, "toarray"):
        checks.require_memory(name, 16 * matrix.shape[0] * matrix.shape[1])
        matrix = matrix.toarray()
    order = checks.prime(p if p is not None else declared or 2)
    entries = field.residues(name, matrix, order)
    if entries.ndim != 2 or not entries.shape[1]:
        raise InputError(f"{name} must be a matrix with equal rows, not {checks.brief(matrix)}")
    if p is None and declared is None and not np.array_equal(entries, matrix):
        raise InputError(f"{name} has entries other than 0 and 1, so p must be given")
    return entries, order


def from_check_matrix(
    matrix: Any, p: int | None = None, *, phases: Any = None, layout: str = "blocks"
) -> Subgroup:
    """Return the code of a check matrix.

    Args:
        matrix: A NumPy, SciPy or galois matrix, or a list of its rows. A galois matrix over GF(p^m)
            gives a linear code, which is a subgroup for m times as many qudits over GF(p).
        p: The prime. It defaults to a galois array's field, or to 2 for a matrix of zeros and ones.
        phases: Each row's power of ω, which for qubits is its sign bit. With "css", those of the X
            checks come first, and then those of the Z checks.
        layout: "blocks" (X|Z), "interleaved" (x₁, z₁, x₂, ...) or "css" (the matrix is both HX and
            HZ).

    Returns:
        The code, as a subgroup that prints as its stabilizers.

    Raises:
        InputError: If p is needed or is not a prime, the matrix or the phases do not fit
            ``layout``, the checks do not commute, or the phases contradict each other.
        LimitError: If the code is past the limits on its size, or does not fit in memory.

    Examples:
        >>> from_check_matrix([[1, 1, 1]], p=3, layout="css").order
        9
    """
    checks.one_of("layout", layout, LAYOUTS)
    if over := _over_extension(p, matrix := _with_its_field("matrix", matrix)):
        if phases is not None:
            raise InputError(
                f"a row over GF({over.order}) stands for its multiples, so it takes no phases"
            )
        return linear_code(over, rows_in_layout(_integers(matrix), layout))
    entries, p = _matrix("matrix", matrix, p)
    rows = rows_in_layout(entries, layout)
    if phases is not None:
        phases = field.residues("phases", phases, p)
        if phases.shape != (len(rows),):
            raise InputError(f"phases must have {len(rows)} entries, not shape {phases.shape}")
    return code_subgroup(p, rows, phases)


def from_css(hx: Any, hz: Any, p: int | None = None) -> Subgroup:
    """Return the CSS code with these X checks and Z checks.

    Args:
        hx: The matrix of X checks, with a column for each qudit.
        hz: The matrix of Z checks, with as many columns.
        p: The prime. It defaults to the field of a galois array, or to 2 if ``hx``
            has only zeros and ones.

    Returns:
        The code, as a subgroup that prints as its stabilizers.

    Raises:
        InputError: If p is needed or is not a prime, the two are not matrices of one width, or the
            checks do not commute.
        LimitError: If the code is past the limits on its size, or does not fit in memory.

    Examples:
        >>> to_pauli_strings(from_css([[1, 1, 1, 1]], [[1, 1, 1, 1]]))
        ['+XXXX', '+ZZZZ']
    """
    hx = _with_its_field("hx", hx)
    hz = _with_its_field("hz", hz)
    if p is None and len(fields := {_declared_order(half) for half in (hx, hz)} - {None}) > 1:
        raise InputError(
            f"hx and hz must be over one field, not of the orders {sorted(map(str, fields))}"
        )
    if over := _over_extension(p, hx, hz):
        x = _integers(hx)
        z = _integers(hz)
        p = over.p
    else:
        x, p = _matrix("hx", hx, _declared_order(hz) if p is None else p)
        z, _ = _matrix("hz", hz, p)
    names = [
        f"{name} row {i + 1}" for name, half in (("hx", x), ("hz", z)) for i in range(len(half))
    ]
    rows = css_rows(x, z)
    return linear_code(over, rows, names) if over else code_subgroup(p, rows, None, names)


def to_check_matrix(subgroup: Subgroup, *, as_galois: bool = False) -> tuple[Any, Any]:
    """Return a code's canonical check matrix and phases.

    Args:
        subgroup: The code.
        as_galois: Whether to return galois arrays in place of NumPy's. This needs galois.

    Returns:
        The X|Z matrix and each row's phase, as :func:`from_check_matrix` takes them. With
        ``as_galois``, a code over GF(p^m) gives its matrix over that field, and None.

    Raises:
        InputError: If ``subgroup`` is not a code.

    Warns:
        SignsLostWarning: If the code is known only up to signs.
    """
    rows, phases = _checks(subgroup)
    phases = np.zeros(len(rows), dtype=np.int64) if phases is None else phases
    if not as_galois:
        return rows, phases
    ensure_numba_cache()
    import galois

    if isinstance(subgroup, LinearCode) and (over := field_of(subgroup)):
        return galois.GF(over.order, irreducible_poly=over.polynomial)(field_rows(subgroup)), None
    gf = galois.GF(subgroup.group.p)
    return gf(rows), gf(phases)


def _from_symplectic(x: Any, z: Any, quarter_turns: Any) -> Subgroup:
    turns = np.asarray(quarter_turns, dtype=np.int64)
    if (turns % 2).any():
        raise InputError(f"row {(turns % 2).argmax() + 1}: a stabilizer's phase cannot be ±i")
    return code_subgroup(2, np.hstack([x, z]).astype(np.int64), turns // 2)


def from_qiskit(stabilizers: PauliList | StabilizerState) -> Subgroup:
    """Return the code of Qiskit's stabilizers, signs included.

    Qubit 0 is qudit 1, so Qiskit's ``Pauli("IZX")`` is the string ``XZI`` here.

    Args:
        stabilizers: A PauliList or a StabilizerState.

    Returns:
        The code, as a subgroup that prints as its stabilizers.

    Raises:
        InputError: If ``stabilizers`` is neither, or if they have a phase ±i, do not commute, or
            have signs that contradict each other.
        LimitError: If the code is past the limits on its size, or does not fit in memory.

    Examples:
        >>> from qiskit.quantum_info import PauliList
        >>> to_pauli_strings(from_qiskit(PauliList(["-IZX"])))
        ['-XZI']
    """
    from qiskit.quantum_info import PauliList, StabilizerState

    if isinstance(stabilizers, StabilizerState):
        tableau = stabilizers.clifford
        return _from_symplectic(tableau.stab_x, tableau.stab_z, 2 * tableau.stab_phase)
    if not isinstance(stabilizers, PauliList):
        raise InputError(
            f"stabilizers must be a PauliList or a StabilizerState, not {checks.brief(stabilizers)}"
        )
    return _from_symplectic(stabilizers.x, stabilizers.z, stabilizers.phase)


def to_pauli_list(subgroup: Subgroup) -> PauliList:
    """Return a qubit code's canonical stabilizers for Qiskit.

    Args:
        subgroup: The code.

    Returns:
        A PauliList, whose qubit 0 is qudit 1.

    Raises:
        InputError: If ``subgroup`` is not a code with p = 2.

    Warns:
        SignsLostWarning: If the code is known only up to signs.
    """
    from qiskit.quantum_info import PauliList

    rows, phases = _checks(subgroup, qubits_only=True)
    x, z = coordinates.halves(rows.astype(bool))
    return PauliList.from_symplectic(z, x, 0 if phases is None else 2 * phases)


def to_stabilizer_state(subgroup: Subgroup) -> StabilizerState:
    """Return the state that an [[n,0]] qubit code fixes.

    Args:
        subgroup: The code.

    Returns:
        A StabilizerState, whose qubit 0 is qudit 1.

    Raises:
        InputError: If ``subgroup`` is not a code with p = 2 and n independent stabilizers.

    Warns:
        SignsLostWarning: If the code is known only up to signs.
    """
    import stim
    from qiskit.quantum_info import Clifford, StabilizerState

    paulis = to_stim(subgroup)
    if len(paulis) != subgroup.group.n:
        raise InputError(
            f"subgroup must have n = {subgroup.group.n} stabilizers to fix one state, "
            f"not {len(paulis)}"
        )
    # Qiskit's own way builds a circuit first, which takes many seconds for 500 qubits.
    tableau = stim.Tableau.from_stabilizers(paulis)
    x_to_x, x_to_z, z_to_x, z_to_z, x_signs, z_signs = tableau.to_numpy()
    table = np.block([[x_to_x, x_to_z, x_signs[:, None]], [z_to_x, z_to_z, z_signs[:, None]]])
    return StabilizerState(Clifford(table, validate=False), validate=False)


def from_stim(stabilizers: Iterable[stim.PauliString]) -> Subgroup:
    """Return the code of Stim's Pauli strings, signs included.

    Args:
        stabilizers: At least one ``stim.PauliString``. Short ones are padded, as Stim pads them.

    Returns:
        The code, as a subgroup that prints as its stabilizers.

    Raises:
        InputError: If ``stabilizers`` is not a list of those, or if they have a phase ±i, do not
            commute, or have signs that contradict each other.
        LimitError: If the code is past the limits on its size, or does not fit in memory.
    """
    import stim

    strings = list(stabilizers) if isinstance(stabilizers, Iterable) else []
    if not strings or not all(isinstance(string, stim.PauliString) for string in strings):
        raise InputError(
            f"stabilizers must be a list of stim.PauliString, not {checks.brief(stabilizers)}"
        )
    n = checks.qudit_count(max(map(len, strings)))
    bits = np.array([np.pad(s.to_numpy(), ((0, 0), (0, n - len(s)))) for s in strings])
    turns = [(1, 1j, -1, -1j).index(string.sign) for string in strings]
    return _from_symplectic(bits[:, 0], bits[:, 1], turns)


def to_stim(subgroup: Subgroup) -> list[stim.PauliString]:
    """Return a qubit code's canonical stabilizers for Stim.

    Args:
        subgroup: The code.

    Returns:
        One ``stim.PauliString`` for each generator.

    Raises:
        InputError: If ``subgroup`` is not a code with p = 2.

    Warns:
        SignsLostWarning: If the code is known only up to signs.
    """
    import stim

    rows, phases = _checks(subgroup, qubits_only=True)
    return list(map(stim.PauliString, pauli_texts(rows, phases, 2)))
