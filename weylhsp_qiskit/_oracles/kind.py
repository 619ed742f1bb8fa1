"""What a kind of oracle provides: a function, and its gate |g>|0> → |g>|f(g)>."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Protocol

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.hiding import HidingPolynomial
from .._field import Array
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Steps, Wires, digits_of, split


def basis_states(group: WeylHeisenbergGroup) -> Array:
    """Return each element's index among the basis states of its qubits."""
    elements = field.all_vectors(group.num_digits, group.p)
    return field.vector_index(elements, 2**group.qubits_per_digit)


class OracleGate(WeylGate):
    """Simulators drop the output, and multiply |g> by ω^(μ·f(g)) for a uniform μ instead. They
    take f from ``polynomial`` if it is set, and else from :meth:`output_table`."""

    polynomial: HidingPolynomial | None = None
    #: Whether :meth:`output_digit_steps` can write the output a digit at a time.
    has_output_digits = True

    def __init__(
        self,
        group: WeylHeisenbergGroup,
        name: str,
        num_ancillas: int,
        output_qubits: int | None = None,
    ) -> None:
        self.group, element_qubits = group, group.num_digits * group.qubits_per_digit
        self.output_qubits = output_qubits or element_qubits
        width = element_qubits + self.output_qubits
        super().__init__(f"oracle_p{group.p}_n{group.n}_{name}", width, num_ancillas, "U_f")
        #: What a saved run knows it by.
        self.saved_name = self.name

    def output_digit_steps(self, index: int, g: list[Wires], output: Wires, spare: Wires) -> Steps:
        """Write one digit of f(g) to the empty digit ``output``."""
        raise NotImplementedError

    def output_table(self) -> Array:
        """Number each element's output from 0, in the order of ``field.all_vectors``."""
        raise NotImplementedError

    def digit_wires(self) -> tuple[list[Wires], list[Wires], Wires]:
        """Return the digits of g, the digits of the output, and the ancillas."""
        bits = self.group.qubits_per_digit
        width = self.group.num_digits * bits
        element, output, spare = split(self.num_qubits, width, width)
        return digits_of(element, bits), digits_of(output, bits), spare

    def _steps(self) -> Steps:
        g, outputs, spare = self.digit_wires()
        for index, digit in enumerate(outputs):
            yield from self.output_digit_steps(index, g, digit, spare)


class HidingFunction(Protocol):
    #: Completes "The oracle is ...".
    description: str
    #: Whether the gate is Clifford once its output is discarded, as the stabilizer engine needs.
    is_clifford: bool

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group on which the function is defined."""

    def evaluate(self, rows: Array) -> Array:
        """Return a matrix with a row for each element; equal rows mean equal outputs."""

    def output(self, numbers: Array) -> Hashable:
        """Return the output that one row of :meth:`evaluate` stands for."""

    def assumptions(self) -> tuple[str, ...]:
        """Say what of the promise has not been checked."""

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        """If the output is ``discarded`` next, it may be left in any basis."""
