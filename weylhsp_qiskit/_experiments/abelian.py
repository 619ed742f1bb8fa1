"""For p = 2: the abelian algorithm on HG', which finds the signs once S_H is known."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CCZGate, CXGate, HGate

from .. import _field as field
from .._algebra import coordinates
from .._base import checks
from .._field import Array
from .._oracles.oracle import Oracle, function_of
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Steps, each
from .._synthesis.uniform import UniformGate
from .builder import Builder, copy_widths
from .manifest import Manifest, abelian_manifest


def _digest(matrix: Array) -> str:
    return hashlib.sha256(repr(matrix.shape).encode() + matrix.tobytes()).hexdigest()[:16]


class SpanGate(WeylGate):
    """Fills (x, y) with c·basis, given c on the pivots. It is its own inverse."""

    def __init__(self, basis: Array) -> None:
        super().__init__(f"span_{_digest(basis)}", basis.shape[1], 0, "S_H")
        self.basis, self.pivots = basis, field.pivots_of(basis)

    @cached_property
    def pairs(self) -> Array:
        rows, targets = np.nonzero(self.basis)
        pairs = np.column_stack([self.pivots[rows], targets])
        return pairs[pairs[:, 0] != pairs[:, 1]]

    def _steps(self) -> Steps:
        return ((CXGate(), pair) for pair in self.pairs.tolist())


class AbelianFourierGate(WeylGate):
    """The Fourier transform over HG'. Qubits: c, then z.

    The ordered product of the basis vectors to the powers c has a z that is quadratic in c.
    Taking it off makes HG' a vector space, and after H on z that is a phase.
    """

    def __init__(self, basis: Array) -> None:
        super().__init__(f"abelian_qft_{_digest(basis)}", len(basis) + 1, 0, "QFT_HG'")
        self.couplings = np.triu(coordinates.cross_products(basis, 2), 1)

    @cached_property
    def pairs(self) -> Array:
        return np.argwhere(self.couplings)

    def _steps(self) -> Steps:
        z = self.num_qubits - 1
        yield HGate(), [z]
        yield from ((CCZGate(), [i, j, z]) for i, j in self.pairs.tolist())
        yield from each(HGate(), range(z))


def abelian_stage_circuit(oracle: Oracle, span: Any) -> QuantumCircuit:
    """Return the abelian stage for p = 2, where the rows (x, y) of ``span`` span S_H.

    A shot with ``tau`` = 1, which is half of them, has in ``chi`` the z of each vector of the
    reduced echelon basis.
    """
    group = checks.instance("oracle", oracle, Oracle).group
    manifest = abelian_manifest(group, span)
    return stage_circuit(oracle, np.array(manifest.span, dtype=np.int64), manifest)


def stage_circuit(oracle: Oracle, basis: Array, manifest: Manifest | None = None) -> QuantumCircuit:
    """A solve needs no manifest, which would hold a large basis as Python numbers."""
    gate = function_of(oracle).gate("auto", discarded=True)
    builder = Builder(
        "abelian_stage", manifest or {"chi": len(basis), "tau": 1}, copy_widths(gate, 1), 0
    )
    x, y, z, label = builder.qubits.values()
    spread, both = SpanGate(basis), x + y
    exponents = [both[pivot] for pivot in spread.pivots]
    builder.apply(UniformGate(2, len(basis) + 1), exponents, z)
    builder.apply(spread, both)
    builder.apply(gate, both, z, label)
    builder.apply(spread, both)
    builder.apply(AbelianFourierGate(basis), exponents, z)
    builder.measure(exponents, "chi")
    builder.measure(z, "tau")
    return builder.circuit
