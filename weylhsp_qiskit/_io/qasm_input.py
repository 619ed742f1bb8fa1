"""Reading a user's circuit from OpenQASM 2 or 3."""

from __future__ import annotations

import io
import re
from contextlib import redirect_stderr

from qiskit import qasm2, qasm3
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from .._base.errors import InputError, LimitError
from .._base.files import PathLike, naming, read_text

_REGISTER = re.compile(r"\b(?:[qc]reg\s+\w+|qubit|bit)\s*\[\s*(\d+)\s*\]")
_MOST_BITS = 10**6


def load_circuit(path: PathLike) -> QuantumCircuit:
    with naming(path):
        text = read_text(path)
        if (bits := sum(int(size[:12]) for size in _REGISTER.findall(text))) > _MOST_BITS:
            raise LimitError(f"a circuit may have {_MOST_BITS:,} qubits and bits, not {bits:,}")
        if not (version := re.search(r"(?m)^\s*OPENQASM\s+([23])", text)):
            raise InputError("must be OpenQASM, and start with 'OPENQASM 2.0;' or 'OPENQASM 3.0;'")
        complaints = io.StringIO()
        try:
            if version[1] == "3":
                # The parser prints its own complaints, and raises errors without a message.
                with redirect_stderr(complaints):
                    return qasm3.loads(text)
            return qasm2.loads(text, include_path=(), custom_instructions=_legacy_gates(text))
        except Exception as error:
            problem = (
                error.message
                if isinstance(error, QiskitError)
                else str(error) or complaints.getvalue().strip() or repr(error.__cause__)
            )
            raise InputError(f"is not OpenQASM {version[1]} that Qiskit reads: {problem}") from None


def _legacy_gates(text: str) -> list[qasm2.CustomInstruction]:
    """Qiskit writes gates such as swap without defining them. A file's own definitions stand."""
    defined = set(re.findall(r"\b(?:gate|opaque)\s+(\w+)", text))
    return [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in defined]
