"""For p = 2: the abelian algorithm on HG', which finds the signs once S_H is known."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CCZGate, CXGate, HGate

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._field import Array
from .._oracles.oracle import Oracle, function_of
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Steps, each
from .._synthesis.uniform import UniformGate
from .builder import Builder, copy_widths
from .experiment import Outcomes, SignExperiment, Votes


class AbelianStage(SignExperiment):
    kind = "abelian-stage"
    random_in_controls = "chi"

    @classmethod
    def of(cls, group: WeylHeisenbergGroup, span: Any) -> Self:
        """Check any rows that span S_H, and take their reduced echelon basis."""
        if group.p != 2:
            raise InputError(f"the abelian stage is for p = 2 only, not p = {group.p}")
        rows = field.residues("span", np.asarray(span) if isinstance(span, tuple) else span, 2)
        if rows.ndim != 2 or rows.shape[1] != 2 * group.n or not rows.any():
            raise InputError(
                f"span must be nonzero rows of length 2n = {2 * group.n}, not {checks.brief(span)}"
            )
        basis, _ = field.row_reduce(rows, 2)
        if not coordinates.avoids_center(basis, 2):
            raise InputError(
                "span must have commuting rows with x·y = 0; any other span belongs to a subgroup "
                "that contains the centre, and determines it without this stage"
            )
        return cls(group, 1, tuple(map(tuple, basis.tolist())))

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        stage = cls.of(group, data.get("span", []))
        if data["span"] != [list(vector) for vector in stage.span]:
            raise InputError('"span" must be in reduced echelon form, as it was exported')
        return stage

    @property
    def registers(self) -> dict[str, int]:
        return {"chi": len(self.span), "tau": 1}

    @property
    def label_registers(self) -> list[str]:
        return ["tau"]

    @property
    def measured_qubits(self) -> Array:
        return np.append(field.pivots_of(np.array(self.span)), 2 * self.group.n)

    @property
    def pad_mask(self) -> NDArray[np.bool_]:
        # Padding the measured qubits alone keeps their pads balanced.
        return np.isin(np.arange(self.group.num_digits), self.measured_qubits)

    def pad_offsets(self, pads: Array, outcomes: Outcomes) -> Outcomes:
        return {"chi": field.matmul(pads[:, :-1], np.array(self.span).T, 2)}

    def votes(self, outcomes: Outcomes, bases: Array) -> Votes:
        """The shots with tau = 1 vote on every sign, and the others are blanks."""
        return Votes(outcomes["chi"], outcomes["tau"][:, 0] - 1, np.zeros(len(self.span), np.int64))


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
    """Build the abelian stage, which measures the signs for p = 2 once S_H is known.

    Half of the shots have ``tau`` = 1. In those, ``chi`` holds the z of each vector in the reduced
    echelon basis of S_H.

    Args:
        oracle: The function that hides H.
        span: Vectors (x, y) that span S_H, such as a result's ``span``.

    Returns:
        The circuit, which carries its :class:`Manifest`.

    Raises:
        InputError: If p is not 2, or no subgroup without the centre has this span.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, sample_counts
        >>> f = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup([([1], [0], 1)]))
        >>> sorted(sample_counts(abelian_stage_circuit(f, [[1, 0]]), 100, seed=0))
        ['0 0', '1 1']
    """
    group = checks.instance("oracle", oracle, Oracle).group
    return build_stage(oracle, AbelianStage.of(group, span)).with_manifest()


def build_stage(oracle: Oracle, stage: AbelianStage) -> Builder:
    gate, basis = function_of(oracle).gate("auto", discarded=True), np.asarray(stage.span)
    builder = Builder("abelian_stage", stage, copy_widths(gate, 1), 0)
    x, y, z, output = builder.qubits.values()
    spread, both = SpanGate(basis), x + y
    exponents = [both[pivot] for pivot in spread.pivots]
    builder.apply(UniformGate(2, len(basis) + 1), exponents, z)
    builder.apply(spread, both)
    builder.apply(gate, both, z, output)
    builder.apply(spread, both)
    builder.apply(AbelianFourierGate(basis), exponents, z)
    builder.measure(exponents, "chi")
    builder.measure(z, "tau")
    return builder
