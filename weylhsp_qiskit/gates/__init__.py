"""Qiskit gates on digits of GF(p).

A digit is ceil(log2 p) qubits, least significant first. A gate may do anything on values ≥ p.
Every gate has ``num_ancillas`` (its last qubits, which start and end in |0>), ``error_bound`` and
``inverse()``.
"""

from ._columns import ClebschGordanGate, UAlphaGate
from ._cyclic import FourierGate, MultiplyGate, SumGate
from ._pauli import ClockGate, ControlledPhaseGate, QuadraticPhaseGate, ShiftGate
from ._qft import WeylQFTGate

__all__ = [
    "ClebschGordanGate",
    "ClockGate",
    "ControlledPhaseGate",
    "FourierGate",
    "MultiplyGate",
    "QuadraticPhaseGate",
    "ShiftGate",
    "SumGate",
    "UAlphaGate",
    "WeylQFTGate",
]
