"""Functions that hide a subgroup, and the counted classical queries of one.

Each kind of oracle has a file beside this one, which is imported when an oracle of it is made.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate

from ..base import checks
from ..base.errors import InputError, SignsLostWarning
from ..base.printing import html_text
from ..gates.weyl_gate import DENSE_LIMIT, OracleGate
from ..groups.class2 import Class2Group
from ..groups.class2_subgroup import Class2Subgroup
from ..groups.extension_field import ExtensionField, field_of, over_field
from ..groups.field import Array
from ..groups.group import (
    Element,
    ExtraspecialGroup,
    Subgroup,
    WeylHeisenbergGroup,
    host_of,
    in_host,
    lifted,
    row_of,
)
from ..groups.stabilizer_code import (
    SIGNS_LOST,
    Code,
    as_code,
    kept_signs,
    with_extra_qubit,
    without_extra_qubit,
)
from ..qudits.tape import Taped
from .polynomial import PolynomialFunction

if TYPE_CHECKING:
    import stim
    from qiskit.circuit import QuantumCircuit
    from qiskit.quantum_info import Clifford

    from ..base.files import PathLike
    from ..qudits import QuditCircuit


class HidingFunction(Protocol):
    #: Completes "The oracle is ...".
    description: str
    #: Whether the gate is Clifford once its output is discarded, as the stabilizer engine needs.
    is_clifford: bool

    @property
    def group(self) -> Any:
        """The group on which the function is defined."""

    def evaluate(self, rows: Array) -> Array:
        """Return a matrix with a row for each element; equal rows mean equal outputs."""

    def output(self, numbers: Array) -> Hashable:
        """Return the output that one row of :meth:`evaluate` stands for."""

    def assumptions(self) -> tuple[str, ...]:
        """Say what of the promise has not been checked."""

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        """If the output is ``discarded`` next, it may be left in any basis."""


# Gives a recovered subgroup the form of the one that was hidden.
Form: TypeAlias = Callable[[Subgroup], Subgroup]
Function: TypeAlias = Callable[[Element], Hashable] | Mapping[Any, Hashable]


def _over_own_field(form: Form, over: ExtensionField, subgroup: Subgroup) -> Subgroup:
    return over_field(form(subgroup), over)


def _checked_group(group: Any) -> Any:
    if isinstance(group, Class2Group):
        return group
    kinds = "WeylHeisenbergGroup or ExtraspecialGroup or Class2Group"
    return checks.instance("group", group, ExtraspecialGroup, kinds)


class Oracle:
    """A function f on G that is constant on each left coset gH, and differs between them.

    ``Oracle(G, f)`` takes a Python function, and is the same as :meth:`from_function`. For a known
    subgroup use :meth:`hiding`, and for a circuit :meth:`from_circuit`. Calling an oracle on an
    element g gives its output f(g). It keeps no reference to H.

    G may be an :class:`ExtraspecialGroup` of kind "-". The circuits then work in a Weyl-Heisenberg
    group. For p = 2 that has one more qudit, and so has the oracle's gate. G may also be a
    :class:`Class2Group`, whose elements have v and z in place of x, y and z.

    Args:
        group: The group G.
        function: The function f. It takes an :class:`Element`, and returns any hashable output.
            It may also be a dict, as for :meth:`from_function`.

    Raises:
        InputError: If ``group`` is not a group, or if f is neither callable nor a whole table,
            returns an output that is not hashable, or hides no subgroup.
        LimitError: If G has more than 2^21 elements.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> G = WeylHeisenbergGroup(3, 1)
        >>> f = Oracle.hiding(G.subgroup([([1], [2], 0)]))
        >>> f(([1], [2], 0)) == f(G.identity)
        True
        >>> Oracle(G, lambda g: g.x)(([1], [2], 0))
        (1,)
    """

    def __init__(self, group: ExtraspecialGroup | Class2Group, function: Function) -> None:
        from .from_function import TableFunction, require_hiding, tabulate

        table, outputs = tabulate(checked := _checked_group(group), function)
        require_hiding(checked, table)
        self._hold(checked, TableFunction(checked, table, outputs), None)

    def _hold(self, group: ExtraspecialGroup, function: HidingFunction, form: Form | None) -> None:
        self._group = group
        self._form = form
        self.function = function
        if function.group.kind == "-" and not isinstance(function, PolynomialFunction):
            from .hosted import HostedFunction

            self.function = HostedFunction(function)
        # For a code on one more qubit, the oracle that hides it without that qubit.
        self._unsigned: Oracle | None = None
        # A circuit that could not be run on all of G, and so is tested on each answer.
        self._unchecked: Any = None

    @classmethod
    def _of(
        cls, group: ExtraspecialGroup, function: HidingFunction, form: Form | None = None
    ) -> Oracle:
        """Wrap any kind of function, where the constructor would make a table."""
        oracle = cls.__new__(cls)
        oracle._hold(group, function, form)
        return oracle

    @classmethod
    def _of_subgroup(
        cls, subgroup: Subgroup, form: Form | None, over: ExtensionField | None
    ) -> Oracle:
        if form and over:
            form = partial(_over_own_field, form, over)
        function = PolynomialFunction(subgroup.group, subgroup.hiding_polynomial())
        return cls._of(subgroup.group, function, form)

    @classmethod
    def hiding(cls, subgroup: Subgroup | Class2Subgroup, *, signs: bool = True) -> Oracle:
        """Return an oracle that hides a known subgroup, with a circuit of polynomial size.

        Its output is the 2n + 1 digits of the canonical element of gH.

        Args:
            subgroup: The subgroup H, which may be a code.
            signs: A qubit code with an odd number of Ys in a stabilizer is hidden on one more
                qubit, since its own subgroup holds no signs. False saves that qubit, and gives the
                code only up to signs.

        Returns:
            The oracle.

        Raises:
            InputError: If ``subgroup`` is not a :class:`Subgroup`.

        Warns:
            SignsLostWarning: If such a code is hidden with ``signs=False``.

        Examples:
            >>> from weylhsp_qiskit import WeylHeisenbergGroup, solve
            >>> H = WeylHeisenbergGroup(3, 1).subgroup([([1], [2], 0)])
            >>> solve(Oracle.hiding(H), seed=1).subgroup == H
            True
        """
        if isinstance(subgroup, Class2Subgroup):
            return cls._of_subgroup(cast(Subgroup, subgroup), None, None)
        checks.instance("subgroup", subgroup, Subgroup)
        over = field_of(subgroup)
        plain = cls._of_subgroup(subgroup, as_code if isinstance(subgroup, Code) else None, over)
        if kept_signs(subgroup) is None:
            return plain
        if not signs:
            warnings.warn(SIGNS_LOST, SignsLostWarning, stacklevel=2)
            return plain
        signed = cls._of_subgroup(with_extra_qubit(subgroup), without_extra_qubit, over)
        signed._unsigned = plain
        return signed

    @classmethod
    def from_circuit(
        cls,
        group: ExtraspecialGroup | Class2Group,
        circuit: QuantumCircuit | QuditCircuit | stim.Circuit | Clifford | PathLike,
    ) -> Oracle:
        """Return the oracle of a unitary circuit whose first qubits hold x, y and z.

        Up to 2^17 elements, the circuit is run on each, to check that it hides a subgroup. Beyond
        that it is tested on random ones, here and on each answer. A
        :class:`~weylhsp_qiskit.qudits.QuditCircuit` of the package's Clifford gates is checked
        exactly and solved at any size. One of sums and :class:`~weylhsp_qiskit.gates.ProductGate`,
        in which no product is multiplied again, is solved at any size too.

        Args:
            group: The group G.
            circuit: A QuantumCircuit, a QuditCircuit, a ``stim.Circuit``, a Clifford, or the path
                of an OpenQASM, QPY or Stim file. It must leave x, y and z as they are. Its other
                qubits start in |0>, and all that it leaves on them is the output. Its final
                measurements are dropped. A transpiled circuit is read through its layout.

        Returns:
            The oracle.

        Raises:
            InputError: If ``group`` is not a group, or if the circuit is not unitary, has free
                parameters or too few qubits, is on a device's qubits without a layout, changes its
                input, leaves a phase within a coset, writes outputs that are neither equal nor
                orthogonal, hides no subgroup, or was exported as an oracle on another group.
            LimitError: If the circuit is past a limit, or running it on one element takes too many
                amplitudes.

        Examples:
            >>> from qiskit import QuantumCircuit
            >>> from weylhsp_qiskit import WeylHeisenbergGroup, solve
            >>> parity = QuantumCircuit(4)
            >>> _ = parity.cx([0, 1], 3)
            >>> solve(Oracle.from_circuit(WeylHeisenbergGroup(2, 1), parity)).subgroup.order
            4
        """
        from .from_circuit import CHECKED_ORDER, CircuitFunction
        from .from_qudit_circuit import function_on_digits

        read = function_on_digits if isinstance(circuit, Taped) else CircuitFunction
        function = read(_checked_group(group), circuit)  # type: ignore[arg-type]
        oracle = cls._of(_checked_group(group), function)
        oracle._unchecked = function if function.group.order > CHECKED_ORDER else None
        return oracle

    @classmethod
    def from_function(cls, group: ExtraspecialGroup | Class2Group, f: Function) -> Oracle:
        """Return the oracle of a Python function.

        f is called once on every element, to build the table that the circuit holds and to check
        that it hides a subgroup. Those calls are not queries of the algorithm.

        Args:
            group: The group G.
            f: The function. It takes an :class:`Element`, and returns any hashable output. It may
                also be a dict with a key for each element: an :class:`Element`, (x, y, z), or a
                tuple of its 2n + 1 digits.

        Returns:
            The oracle.

        Raises:
            InputError: If ``group`` is not a group, or if f is neither callable nor a whole table,
                returns an output that is not hashable, or hides no subgroup.
            LimitError: If G has more than 2^21 elements.

        Examples:
            >>> from weylhsp_qiskit import WeylHeisenbergGroup, solve
            >>> oracle = Oracle.from_function(WeylHeisenbergGroup(3, 1), lambda g: g.x)
            >>> solve(oracle, seed=1).subgroup.order
            9
        """
        return cls(group, f)

    @property
    def group(self) -> ExtraspecialGroup:
        """The group G on which f is defined. For a qubit code, it may have one more qubit."""
        return self._group

    def gate(self, *, construction: str = "auto") -> Gate:
        """Return the gate U_f: |g>|0> → |g>|f(g)>.

        A Python function's outputs are numbered in the order in which ``G.elements()`` meets them,
        and written in base p, lowest digit first.

        Args:
            construction: "dense", "arithmetic" or "auto", which takes the fewer CX. Only an
                oracle from :meth:`hiding` reads it.

        Returns:
            The gate. For a group of kind "-" at p = 2, it is the one that the rounds query. That is
            on the Weyl-Heisenberg group with n + 1 qudits, and hides a copy of H there.

        Raises:
            InputError: If ``construction`` is read, and is unknown.
            LimitError: If it is "dense" and p ≥ 512. A Python function's gate raises it later, when
                it is decomposed, if x, y and z take more than 16 qubits.

        Registers:
            x (n digits): Holds x before and after.
            y (n digits): Holds y before and after.
            z (1 digit): Holds z before and after.
            output (2n + 1 digits): Holds 0 before, and f(g) after. A circuit keeps its own qubits
                here, however many they are.
            anc (``num_ancillas`` qubits): Ancillas, which hold |0> before and after.

        Reference:
            Krovi and Rötteler, arXiv:0810.3695, section 3, and step 1 of the analysis in section 5,
            where it is the black box U_f.

        Examples:
            >>> from weylhsp_qiskit import WeylHeisenbergGroup
            >>> Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup()).gate().num_qubits
            12
        """
        return self.function.gate(construction, discarded=False)

    @property
    def domain(self) -> Any:
        """The group that the circuits and ``function`` work in.

        :meta private:
        """
        return self._group if isinstance(self._group, Class2Group) else host_of(self._group)

    @property
    def queried_group(self) -> WeylHeisenbergGroup:
        """The same, for all that knows only Weyl-Heisenberg groups.

        :meta private:
        """
        self.require_extraspecial()
        return host_of(self._group)

    def require_extraspecial(self) -> None:
        """Refuse a group of class 2.

        :meta private:
        """
        if isinstance(self._group, Class2Group):
            raise InputError(
                "rounds, jobs, devices and noise need an extraspecial group, not a Class2Group. "
                "That has solve and solve_cost on simulators, and the circuits of methods.class2"
            )

    def presented(self, subgroup: Subgroup) -> Subgroup:
        """Return a recovered subgroup in the form in which one was hidden, such as a code.

        :meta private:
        """
        return subgroup if self._form is None else self._form(subgroup)

    def as_run_on(self, group: WeylHeisenbergGroup) -> Oracle:
        """Return the oracle of a stored run on ``group``, which may have left out a code's signs.

        :meta private:
        """
        if self._unsigned and self._unsigned.group == group:
            return self._unsigned
        return self

    def require_promise(self, answer: Subgroup) -> None:
        """Unless f was checked on all of G, test that it is constant on an answer's cosets.

        :meta private:
        """
        if self._unchecked and (pairs := self._unchecked.pairs_to_check):
            from .promise import spot_check

            spot_check(self.domain, self.function.evaluate, in_host(answer), pairs)
            self._unchecked.require_distinct_cosets(answer)

    def __call__(self, g: Any) -> Hashable:
        row = lifted(self.group, row_of(self.group, "g", g)[None])
        return self.function.output(self.function.evaluate(row)[0])

    def __repr__(self) -> str:
        return f"<Oracle on {self.group!r}: {self.function.description}>"

    def _repr_html_(self) -> str:
        from ..gates.display import gate_diagram

        # "auto" may have to count both constructions, which takes long for a wide oracle.
        gate = self.function.gate("dense" if self.group.p < DENSE_LIMIT else "auto", False)
        return f"<div><b>{html_text(repr(self)[1:-1])}</b>{gate_diagram(gate)}</div>"


class ClassicalQueries:
    """Asks an oracle for f(g), and counts every evaluation."""

    def __init__(self, oracle: Oracle) -> None:
        self._evaluate = oracle.function.evaluate
        self._width = oracle.domain.num_digits
        self._at_identity = self._evaluate(np.zeros((1, self._width), dtype=np.int64))
        self.count = 1

    def outputs(self, rows: Array) -> Array:
        """Return a row for each element. Equal rows mean equal values of f."""
        self.count += len(rows)
        return self._evaluate(rows)

    def in_subgroup(self, rows: Array) -> NDArray[np.bool_]:
        return np.all(self.outputs(rows) == self._at_identity, axis=1)

    @cached_property
    def has_center(self) -> bool:
        return bool(self.in_subgroup(np.eye(1, self._width, self._width - 1, dtype=np.int64))[0])
