"""Functions that hide a subgroup."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

from qiskit.circuit import Gate, QuantumCircuit

from .._algebra.element import Element, row_of
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup, hiding_polynomial
from .._algebra.tables import require_hiding, tabulate
from .._base import checks
from .._base.errors import SignsLostWarning
from .._stabilizers.building import with_extra_qubit, without_extra_qubit
from .._stabilizers.code import SIGNS_LOST, Code, as_code, kept_signs
from .circuit import CircuitFunction
from .kind import HidingFunction
from .polynomial import PolynomialFunction
from .table import TableFunction

# Gives a recovered subgroup the form of the one that was hidden.
Form: TypeAlias = Callable[[Subgroup], Subgroup]


class Oracle:
    """A function f on G that is constant on each left coset gH, and differs between them.

    Make one with :meth:`hiding`, :meth:`from_function` or :meth:`from_circuit`. Calling it
    evaluates f. It keeps no reference to H.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> G = WeylHeisenbergGroup(3, 1)
    >>> f = Oracle.hiding(G.subgroup([([1], [2], 0)]))
    >>> f(([1], [2], 0)) == f(G.identity)
    True
    """

    def __init__(self, group: WeylHeisenbergGroup, function: Callable[[Element], Hashable]) -> None:
        table, outputs = tabulate(checks.instance("group", group, WeylHeisenbergGroup), function)
        require_hiding(group, table)
        self._function: HidingFunction = TableFunction(group, table, outputs)
        self._form: Form | None = None

    @classmethod
    def _of(cls, function: HidingFunction, form: Form | None = None) -> Oracle:
        """Wrap any kind of function, where the constructor would make a table."""
        oracle = cls.__new__(cls)
        oracle._function, oracle._form = function, form
        return oracle

    @classmethod
    def hiding(cls, subgroup: Subgroup, *, signs: bool = False) -> Oracle:
        """Return the oracle of polynomial size whose output is the 2n + 1 digits of the canonical
        element of gH.

        The subgroup of a qubit code with an odd number of Ys in a stabilizer holds no signs. With
        ``signs``, such a code is hidden on one more qubit, and is recovered with them.
        """
        checks.instance("subgroup", subgroup, Subgroup)
        form: Form | None = as_code if isinstance(subgroup, Code) else None
        if kept_signs(subgroup) is not None:
            if signs:
                subgroup, form = with_extra_qubit(subgroup), without_extra_qubit
            else:
                warnings.warn(SIGNS_LOST, SignsLostWarning, stacklevel=2)
        return cls._of(PolynomialFunction(subgroup.group, hiding_polynomial(subgroup)), form)

    @classmethod
    def from_circuit(cls, group: WeylHeisenbergGroup, circuit: QuantumCircuit) -> Oracle:
        """Return the oracle of a unitary circuit whose first qubits hold x, y and z.

        The other qubits start in |0>, and all that the circuit leaves on them is the output. Up to
        2^17 elements, the circuit is run on each, to check that it hides a subgroup. Beyond that
        a result's notes say what was assumed.

        >>> from weylhsp_qiskit import WeylHeisenbergGroup, solve
        >>> parity = QuantumCircuit(4)
        >>> _ = parity.cx([0, 1], 3)
        >>> solve(Oracle.from_circuit(WeylHeisenbergGroup(2, 1), parity)).subgroup.order
        4
        """
        checks.instance("group", group, WeylHeisenbergGroup)
        return cls._of(CircuitFunction(group, circuit))

    @classmethod
    def from_function(cls, group: WeylHeisenbergGroup, f: Callable[[Element], Hashable]) -> Oracle:
        """Return the oracle of a Python function with any hashable outputs.

        f is called once on every element, to build the table that the circuit holds and to check
        that it hides a subgroup. Those calls are not queries of the algorithm.
        """
        return cls(group, f)

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group G on which f is defined."""
        return self._function.group

    def gate(self, *, construction: str = "auto") -> Gate:
        """Return |g>|0> → |g>|f(g)>. Qubits: x, y, z, an output of 2n + 1 digits, then ancillas.

        A Python function's outputs are numbered in the order in which ``G.elements()`` meets them,
        and written in base p, lowest digit first. A circuit keeps its own qubits.
        """
        return self._function.gate(construction, discarded=False)

    def __call__(self, g: Any) -> Hashable:
        return self._function.output(self._function.evaluate(row_of(self.group, "g", g)[None])[0])

    def __repr__(self) -> str:
        return f"<Oracle on {self.group!r}: {self._function.description}>"


def function_of(oracle: Oracle) -> HidingFunction:
    return oracle._function


def presented(oracle: Oracle, subgroup: Subgroup) -> Subgroup:
    """Return a recovered subgroup in the form in which one was hidden, such as a code."""
    return subgroup if oracle._form is None else oracle._form(subgroup)
