"""Circuits on digits of GF(p). Every round of the package is one, and you can build your own."""

from ._qudit_circuit import Digit, QuditCircuit
from ._trace import Snapshot

__all__ = ["Digit", "QuditCircuit", "Snapshot"]
