"""Functions that hide a subgroup."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _checks as checks
from ._algebra import field
from ._algebra.element import Element
from ._algebra.field import Array
from ._algebra.group import WeylHeisenbergGroup
from ._algebra.hiding import HidingPolynomial
from ._algebra.subgroup import Subgroup
from ._algebra.tables import require_hiding, tabulate

if TYPE_CHECKING:
    from qiskit.circuit import Gate

    from .gates._oracle import OracleGate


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
        self,
        group: WeylHeisenbergGroup,
        function: HidingPolynomial | Array,
        labels: list[Hashable] | None = None,
        is_code: bool = False,
    ) -> None:
        self._group = group
        self._function = function
        self._labels = labels
        self._is_code = is_code

    @classmethod
    def hiding(cls, subgroup: Subgroup) -> Oracle:
        """Return the oracle of polynomial size whose label is the 2n + 1 digits of the canonical
        element of gH."""
        checks.instance("subgroup", subgroup, Subgroup)
        polynomial = HidingPolynomial.of(subgroup.group.p, subgroup._basis, subgroup._phases)
        return cls(subgroup.group, polynomial, is_code=subgroup._is_code)

    @classmethod
    def from_function(cls, group: WeylHeisenbergGroup, f: Callable[[Element], Hashable]) -> Oracle:
        """Return the oracle of a Python function with any hashable labels.

        f is called once on every element, to build the table that the circuit holds and to check
        that it hides a subgroup. Those calls are not queries of the algorithm.
        """
        checks.instance("group", group, WeylHeisenbergGroup)
        table, labels = tabulate(group, f)
        require_hiding(group, table)
        return cls(group, table, labels)

    @property
    def group(self) -> WeylHeisenbergGroup:
        """The group G on which f is defined."""
        return self._group

    def gate(self, *, construction: str = "auto") -> Gate:
        """Return |g>|0> → |g>|f(g)>. Qubits: x, y, z, a label of 2n + 1 digits, then ancillas.

        A Python function's labels are numbered in the order in which ``G.elements()`` meets them,
        and written in base p, lowest digit first.
        """
        return self._gate(construction, discarded=False)

    def __call__(self, g: Any) -> Hashable:
        label = self._evaluate(self.group._row("g", g)[None])[0]
        return tuple(label.tolist()) if self._labels is None else self._labels[label[0]]

    def __repr__(self) -> str:
        kind = "a Python function" if self._is_table else "an arithmetic circuit"
        return f"<Oracle on {self.group!r}: {kind}>"

    @property
    def _is_table(self) -> bool:
        return not isinstance(self._function, HidingPolynomial)

    def _evaluate(self, rows: Array) -> Array:
        """Return one row of numbers for each element; equal rows mean equal labels."""
        if isinstance(self._function, HidingPolynomial):
            return self._function(rows)
        return self._function[field.vector_index(rows, self.group.p), None]

    def _gate(self, construction: str, discarded: bool) -> OracleGate:
        from .gates._oracle import PolynomialOracleGate, TableOracleGate

        if isinstance(self._function, HidingPolynomial):
            return PolynomialOracleGate(self.group, self._function, construction, discarded)
        return TableOracleGate(self.group, self._function)


class ClassicalQueries:
    """Asks an oracle whether f(g) = f(e), and counts every evaluation."""

    def __init__(self, oracle: Oracle) -> None:
        self._evaluate = oracle._evaluate
        self._width = oracle.group.num_digits
        self._at_identity = self._evaluate(np.zeros((1, self._width), dtype=np.int64))
        self.count = 1

    def in_subgroup(self, rows: Array) -> NDArray[np.bool_]:
        self.count += len(rows)
        return np.all(self._evaluate(rows) == self._at_identity, axis=1)

    def has_center(self) -> bool:
        return bool(self.in_subgroup(np.eye(1, self._width, self._width - 1, dtype=np.int64))[0])
