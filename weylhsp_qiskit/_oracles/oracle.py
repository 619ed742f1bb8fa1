"""Functions that hide a subgroup."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from qiskit.circuit import Gate

from .._algebra.element import Element, row_of
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup, canonical_form, hiding_polynomial
from .._algebra.tables import require_hiding, tabulate
from .._base import checks
from .kind import HidingFunction
from .polynomial import PolynomialFunction
from .table import TableFunction


class Oracle:
    """A function f on G that is constant on each left coset gH, and differs between them.

    Make one with :meth:`hiding` or :meth:`from_function`. Calling it evaluates f. It keeps no
    reference to H.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup
    >>> G = WeylHeisenbergGroup(3, 1)
    >>> f = Oracle.hiding(G.subgroup([([1], [2], 0)]))
    >>> f(([1], [2], 0)) == f(G.identity)
    True
    """

    def __init__(
        self, group: WeylHeisenbergGroup, function: HidingFunction, form: type[Subgroup] = Subgroup
    ) -> None:
        self._group = group
        self._function = function
        self._form = form

    @classmethod
    def hiding(cls, subgroup: Subgroup) -> Oracle:
        """Return the oracle of polynomial size whose label is the 2n + 1 digits of the canonical
        element of gH."""
        checks.instance("subgroup", subgroup, Subgroup)
        function = PolynomialFunction(subgroup.group, hiding_polynomial(subgroup))
        return cls(subgroup.group, function, type(subgroup))

    @classmethod
    def from_function(cls, group: WeylHeisenbergGroup, f: Callable[[Element], Hashable]) -> Oracle:
        """Return the oracle of a Python function with any hashable labels.

        f is called once on every element, to build the table that the circuit holds and to check
        that it hides a subgroup. Those calls are not queries of the algorithm.
        """
        checks.instance("group", group, WeylHeisenbergGroup)
        table, labels = tabulate(group, f)
        require_hiding(group, table)
        return cls(group, TableFunction(group, table, labels))

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group G on which f is defined."""
        return self._group

    def gate(self, *, construction: str = "auto") -> Gate:
        """Return |g>|0> → |g>|f(g)>. Qubits: x, y, z, a label of 2n + 1 digits, then ancillas.

        A Python function's labels are numbered in the order in which ``G.elements()`` meets them,
        and written in base p, lowest digit first.
        """
        return self._function.gate(construction, discarded=False)

    def __call__(self, g: Any) -> Hashable:
        return self._function.label(self._function.evaluate(row_of(self.group, "g", g)[None])[0])

    def __repr__(self) -> str:
        return f"<Oracle on {self.group!r}: {self._function.description}>"


def function_of(oracle: Oracle) -> HidingFunction:
    return oracle._function


def presented(oracle: Oracle | None, subgroup: Subgroup | None) -> Subgroup | None:
    """Return a recovered subgroup in the form in which one was hidden, such as a code."""
    if oracle is None or subgroup is None:
        return subgroup
    return oracle._form(subgroup.group, *canonical_form(subgroup))
