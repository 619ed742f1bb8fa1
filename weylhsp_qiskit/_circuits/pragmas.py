"""OpenQASM's pragmas. One of Braket's is a gate, and the others are at most named."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info.operators.predicates import is_unitary_matrix

from .._base import checks
from .._base.errors import InputError
from .._synthesis.steps import Steps
from .cliffords import nearest_unitary
from .qasm3_names import Names
from .qasm3_syntax import parse_qasm3
from .qasm3_values import number
from .qasm_tokens import lexed

# These say what to report, or not to compile.
_WITHOUT_EFFECT = (["braket", "result"], ["braket", "verbatim"])
# Braket prints eight digits.
_UNITARY_WITHIN = 1e-6


def _unitary(arguments: str, names: Names) -> Steps:
    """Have "([[0, 1], [1, 0]]) q[0]" parsed as an array and a barrier."""
    rows, _, qubits = arguments.partition("(")[2].rpartition(")")
    braced = rows.replace("[", "{").replace("]", "}")
    statements: list[Any] = parse_qasm3(
        list(lexed(f"array[complex, 1] m = {braced}; barrier {qubits};"))
    ).statements
    if len(statements) != 2:
        raise InputError("the pragma 'unitary' must have a matrix and its qubits")
    wires = [wire for operand in statements[1].qubits for wire in names.qubits(operand)]
    matrix = np.array(
        [[number(e) for e in row] for row in names.value(statements[0].init_expression)],
        dtype=complex,
    )
    size = 2 ** len(set(wires))
    if (
        matrix.shape != (size, size)
        or len(set(wires)) < len(wires)
        or not is_unitary_matrix(matrix, atol=_UNITARY_WITHIN)
    ):
        raise InputError(
            f"the pragma's matrix must be a unitary on its {len(wires)} different qubits"
        )
    # Braket's first qubit is the highest.
    yield UnitaryGate(nearest_unitary(matrix)), wires[::-1]


def pragma_steps(command: str, names: Names) -> Steps:
    words = command.replace("(", " ").split()
    if words[:2] == ["braket", "unitary"]:
        yield from _unitary(command.partition("//")[0], names)
    elif words[:2] == ["braket", "noise"] and len(words) > 2:
        names.program.left_out[f"noise instructions {words[2]}"] += 1
    elif words[:2] not in _WITHOUT_EFFECT:
        names.program.left_out[f"pragmas {checks.brief(' '.join(words[:2]))}"] += 1
