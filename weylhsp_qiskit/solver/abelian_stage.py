"""The abelian algorithm on HG', which finds the phases once S_H is known."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..gates import FourierGate
from ..gates.stand_ins import AbelianFourierGate, CenterFourierGate, SpanGate
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..gates.weyl_gate import Construction
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup, lifted
from ..methods.outcomes.experiment import (
    SignExperiment,
    Votes,
    element,
    finished,
    form_of,
    on_copies,
)
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from ..qudits.tape import Outcomes


class AbelianStage(SignExperiment):
    kind = "abelian-stage"
    random_in_controls = "chi"

    @classmethod
    def of(cls, group: WeylHeisenbergGroup, span: Any) -> Self:
        """Check any rows that span S_H, and take their reduced echelon basis."""
        rows = field.residues(
            "span", np.asarray(span) if isinstance(span, tuple) else span, group.p
        )
        if rows.ndim != 2 or rows.shape[1] != 2 * group.n or not rows.any():
            raise InputError(
                f"span must be nonzero rows of length 2n = {2 * group.n}, not {checks.brief(span)}"
            )
        basis, _ = field.row_reduce(rows, group.p)
        if not coordinates.avoids_center(basis, group.p):
            raise InputError(
                "span must have commuting rows, for p = 2 with x·y = 0; any other span belongs to "
                "a subgroup that contains the centre, and determines it without this stage"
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
        bits = self.group.qubits_per_digit
        return {"chi": len(self.span) * bits, "tau": bits}

    @property
    def label_registers(self) -> list[str]:
        return ["tau"]

    @property
    def _measured_digits(self) -> Array:
        return np.append(field.pivots_of(np.array(self.span)), 2 * self.group.n)

    @property
    def measured_qubits(self) -> Array:
        bits = self.group.qubits_per_digit
        return (bits * self._measured_digits[:, None] + np.arange(bits)).ravel()

    @property
    def pad_mask(self) -> NDArray[np.bool_]:
        # Padding the measured digits alone keeps their pads balanced.
        return np.isin(np.arange(self.group.num_digits), self._measured_digits)

    def circuit(self) -> QuditCircuit:
        return _steps(self, Construction())

    def digits_voted(self, outcomes: Outcomes) -> Array:
        """A shot with tau ≠ 0 votes for -chi/tau as each vector's ζ. The others keep their chi."""
        p = self.group.p
        tau = outcomes["tau"]
        factors = np.where(tau, field.negate(field.reciprocal(tau, p), p), 1)
        return field.multiply(outcomes["chi"], factors, p)

    def votes(self, outcomes: Outcomes, bases: Array) -> Votes:
        basis_of_shot = np.minimum(outcomes["tau"][:, 0], 1) - 1
        return Votes(self.digits_voted(outcomes), basis_of_shot, np.zeros(len(self.span), np.int64))

    def phases(self, votes: Array) -> Array:
        """Return each vector's z, given the right vote for it."""
        if self.group.p == 2:
            return votes
        vectors = coordinates.with_last(np.asarray(self.span), votes)
        return coordinates.from_linear(vectors, self.group.p)[:, -1]


def abelian_stage_circuit(oracle: Oracle, span: Any) -> QuantumCircuit:
    """Build the abelian stage, which measures the phases once S_H is known.

    All but one in p shots have ``tau`` ≠ 0. In those, -``chi``/``tau`` is z - x·y/2 for each vector
    in the reduced echelon basis of S_H. For p = 2, ``chi`` is then simply z.

    Args:
        oracle: The function that hides H.
        span: Vectors (x, y) that span S_H, such as a result's ``span``.

    Returns:
        The circuit, which carries its :class:`Manifest`.

    Raises:
        InputError: If no subgroup without the centre has this span.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, sample_counts
        >>> f = Oracle.hiding(WeylHeisenbergGroup(2, 1).subgroup([([1], [0], 1)]))
        >>> sorted(sample_counts(abelian_stage_circuit(f, [[1, 0]]), 100, seed=0))
        ['0 0', '1 1']
    """
    group = checks.instance("oracle", oracle, Oracle).queried_group
    if group.n != oracle.group.n and checks.array(span).shape[1:] == (2 * oracle.group.n,):
        span = lifted(oracle.group, field.residues("span", checks.array(span), group.p))
    stage = AbelianStage.of(group, span)
    circuit = build_stage(oracle, stage, Construction())
    ((gate, _),) = circuit.tape.queries
    return finished(circuit, gate, name="abelian_stage", **form_of(stage)).to_qiskit()


def build_stage(oracle: Oracle, stage: AbelianStage, choice: Construction) -> QuditCircuit:
    """It has no manifest, in which a wide span would take eight times its memory."""
    return finished(_steps(stage, choice), oracle.function.gate(choice.name, discarded=True))


def _steps(stage: AbelianStage, choice: Construction) -> QuditCircuit:
    p = stage.group.p
    basis = np.asarray(stage.span)
    circuit = on_copies(stage.group, 1)
    spread, gather = (SpanGate(p, basis, sign, choice) for sign in (1, -1))
    x, y, z = element(circuit, 1)
    exponents = list(map((x + y).__getitem__, spread.pivots.tolist()))
    circuit.append(UniformGate(p, len(basis) + 1), exponents, z)
    circuit.append(spread, x, y)
    circuit.query(x, y, z)
    if p == 2:
        circuit.append(gather, x, y)
        circuit.append(AbelianFourierGate(basis), exponents, z)
    else:
        circuit.append(CenterFourierGate(stage.group, choice), x, y, z)
        circuit.append(gather, x, y)
        circuit.append(FourierGate(p, **choice.options), exponents)
    circuit.measure(exponents, "chi")
    circuit.measure(z, "tau")
    return circuit
