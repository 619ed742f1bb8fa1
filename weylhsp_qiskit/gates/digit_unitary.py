"""Any unitary on one digit."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from qiskit.circuit.library import UnitaryGate

from ..base import checks
from ..base.errors import InputError
from ..groups.group import digit_bits
from .digit_gates import on_digits_described
from .steps import Steps
from .weyl_gate import Description, WeylGate, require_dense

# A matrix that was printed with eight decimals is still within this of a unitary.
_TOLERANCE = 1e-6


class DigitUnitaryGate(WeylGate):
    """Any p × p unitary on one digit: |a> → Σ_b matrix[b, a] |b>.

    It leaves the values of p or more as they are. The stabilizer engine does not take it.

    Args:
        p: The prime.
        matrix: The unitary. Rounding errors of up to 10⁻⁶ are removed.

    Raises:
        InputError: If p is not a prime, or ``matrix`` is not a unitary of that size.
        LimitError: If p ≥ 512.

    Registers:
        digit (1 digit): Holds a before, and b after.

    Reference:
        Not in Krovi and Rötteler, arXiv:0810.3695. Its introduction asks whether one copy is
        enough, and this gate measures a copy in any basis.

    Examples:
        >>> from weylhsp_qiskit import digits
        >>> circuit = digits.basis_state(3, [1])
        >>> swap = DigitUnitaryGate(3, [[1, 0, 0], [0, 0, 1], [0, 1, 0]])
        >>> _ = circuit.append(swap, circuit.qubits)
        >>> list(digits.amplitudes(3, circuit))
        [(2,)]
    """

    def __init__(self, p: int, matrix: Any) -> None:
        self.p = p = checks.prime(p)
        require_dense(p, "a unitary on one digit", "build it from the other gates")
        given = checks.array(matrix)
        if given.shape != (p, p) or given.dtype.kind not in "iufc":
            raise InputError(f"matrix must be {p} × {p} numbers, not {checks.brief(matrix)}")
        error = abs(given.conj().T @ given - np.eye(p)).max()
        if not error <= _TOLERANCE:
            raise InputError(f"matrix must be unitary, but U†U is off the identity by {error:.2g}")
        left, _, right = np.linalg.svd(given)
        self._padded = np.eye(2 ** digit_bits(p), dtype=complex)
        self._padded[:p, :p] = left @ right
        digest = hashlib.sha256(given.astype(complex).tobytes()).hexdigest()[:16]
        super().__init__(f"unitary_p{p}_{digest}", digit_bits(p), 0, "unitary")

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self._padded, dtype=dtype)

    def _description(self) -> Description:
        formula = "|a> → Σ_b matrix[b, a] |b>"
        return on_digits_described("given unitary", self.p, formula, digit="a before, and b after")

    def _steps(self) -> Steps:
        yield UnitaryGate(self._padded, check_input=False), range(self.num_qubits)
