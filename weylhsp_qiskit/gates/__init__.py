"""Qiskit gates on digits of GF(p).

A digit is ceil(log2 p) qubits, least significant first. A gate may do anything on values ≥ p. The
formulas have ω = exp(2πi/p), and each gate lists its registers from its lowest qubits up.

Every gate has ``num_ancillas`` (its last qubits, which start and end in |0>), ``error_bound`` and
``inverse()``, and ``circuit()`` opens it. With ``construction="auto"`` its width depends on which
construction is the cheaper.

``reverse_ops`` leaves a gate whole, and ``definition`` is a copy. A gate that is assigned another
definition, or is loaded from QPY, is a plain Qiskit gate, which only Aer simulates. ``pickle``
keeps it as it is.
"""

from .clebsch_gordan import ClebschGordanGate
from .digit_gates import (
    ClockGate,
    ControlledPhaseGate,
    FourierGate,
    MultiplyGate,
    QuadraticPhaseGate,
    ShiftGate,
    SqrtZGate,
    SumGate,
)
from .digit_unitary import DigitUnitaryGate
from .product_gate import ProductGate
from .qft import WeylQFTGate
from .random_clifford import RandomCliffordGate
from .u_alpha import UAlphaGate

__all__ = [
    "ClebschGordanGate",
    "ClockGate",
    "ControlledPhaseGate",
    "DigitUnitaryGate",
    "FourierGate",
    "MultiplyGate",
    "ProductGate",
    "QuadraticPhaseGate",
    "RandomCliffordGate",
    "ShiftGate",
    "SqrtZGate",
    "SumGate",
    "UAlphaGate",
    "WeylQFTGate",
]
