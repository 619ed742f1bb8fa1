"""A method that is one circuit, and a rule from its shots to rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from .batches import Batches
from .outcomes.experiment import RowExperiment, finished, form_of
from .outcomes.own_round import OwnRound
from .outcomes.round_outcomes import LabelledRound
from .quantum import Quantum
from .round_options import RoundOptions
from .table import METHODS, OWN_ROUND, Method, own_name


class Round:
    """A method that runs one circuit again and again.

    It goes wherever the name of a built-in round does: as ``method`` of ``solve``, ``sweep``,
    ``round_circuit``, ``solve_cost``, ``hardware_job`` and ``transpile_round``. Under noise its
    answer is ``complete`` only where f shows that no larger subgroup is left.

    Args:
        circuit: It takes the group, and returns a :class:`~weylhsp_qiskit.qudits.QuditCircuit` with
            queries and no oracle. Measurements may choose its gates. A Fourier gate on a digit that
            is still |0> is replaced by a cheaper one.
        rows: It takes the group and a shot, and returns a list of that shot's rows, which may be
            empty. ``shot["k"]`` is the array of digits that the measurement "k" gave. Equal shots
            must give equal rows. Under noise it also meets shots that the circuit cannot give.
        name: What results and sweeps call it. By default it has the name of ``circuit``.

    Raises:
        InputError: If ``circuit`` or ``rows`` is no function, or a built-in method has the name.

    Examples:
        >>> from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, solve
        >>> from weylhsp_qiskit.methods import one_copy
        >>> def characters(G, shot):
        ...     return [[*shot["row1"], *shot["col1"]]] if shot["k"][0] == 0 else []
        >>> H = WeylHeisenbergGroup(3, 2).random_subgroup(1, seed=0)
        >>> mine = Round(one_copy.copy_circuit, characters)
        >>> solve(Oracle.hiding(H), method=mine, noise=0.2, seed=0).subgroup == H
        True
    """

    def __init__(
        self,
        circuit: Callable[[WeylHeisenbergGroup], QuditCircuit],
        rows: Callable[[WeylHeisenbergGroup, Mapping[str, Array]], Iterable[Any] | None],
        *,
        name: str | None = None,
    ) -> None:
        checks.function("circuit", circuit, "of the group")
        checks.function("rows", rows, "of the group and a shot")
        self.circuit = circuit
        self.rows = rows
        self.name = own_name(circuit) if name is None else checks.instance("name", name, str)
        if not self.name or self.name in METHODS:
            raise InputError(f"name must not be empty or a built-in method's, but is {name!r}")

    def __repr__(self) -> str:
        return f"<Round {self.name!r}>"

    def __call__(self, quantum: Quantum) -> Iterator[Array]:
        """Run it, so that a generator can build on it.

        Args:
            quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

        Returns:
            A generator of rows, which never ends.

        Raises:
            InputError: If its circuit or a row does not fit the group.
        """
        yield from self.batches(quantum).rows()

    def as_method(self) -> Method:
        """Return its entry for the solver.

        :meta private:
        """
        return replace(OWN_ROUND, name=self.name, own_rows=self)

    def experiment(self, group: WeylHeisenbergGroup) -> RowExperiment:
        """Return what its outcomes mean.

        :meta private:
        """
        return OwnRound.of(group, self.name, self.circuit(group), self.rows)

    def batches(self, quantum: Quantum) -> Batches:
        """Load it, to run many times at once.

        :meta private:
        """
        experiment = self.experiment(quantum.group)
        return Batches(quantum, experiment.circuit(), experiment)

    def whole_round(self, oracle: Oracle, options: RoundOptions) -> QuditCircuit:
        """Return its circuit, with the oracle and the manifest.

        :meta private:
        """
        choice = options.without_branch(f"the round {self.name!r}")
        experiment = self.experiment(oracle.queried_group)
        gate = oracle.function.gate(choice.name, discarded=True)
        return finished(experiment.circuit(), gate, name="own_round", **form_of(experiment))


class BuiltInRound(Round):
    """Its ``meaning`` reads many shots at once, and the decoder's checks know its registers.

    It has the name of its ``module``. ``circuit`` also takes the options of the gates.
    ``with_center`` is the round of one copy that is enough if H contains the centre.
    """

    def __init__(
        self,
        module: str,
        circuit: Callable[..., QuditCircuit],
        meaning: Callable[[WeylHeisenbergGroup], LabelledRound],
        with_center: BuiltInRound | None = None,
        has_short_rows: bool = False,
    ) -> None:
        self.name = module.rpartition(".")[2].replace("_", "-")
        self.circuit = self.with_options = circuit
        self.rows = self._rows
        self.meaning = meaning
        self._with_center = with_center or self
        self._has_short_rows = has_short_rows

    def row_length(self, group: WeylHeisenbergGroup) -> int:
        return group.num_digits - self._has_short_rows

    def _rows(self, group: WeylHeisenbergGroup, shot: Mapping[str, Array]) -> list[Array]:
        experiment = self.meaning(group)
        outcomes = experiment.in_registers({name: np.array([shot[name]]) for name in shot})
        return list(experiment.samples(outcomes).rows[:, : self.row_length(group)])

    def as_method(self) -> Method:
        return METHODS[self.name]

    def experiment(self, group: WeylHeisenbergGroup) -> RowExperiment:
        return self.meaning(group)

    def batches(self, quantum: Quantum) -> Batches:
        group = quantum.group
        own = self._with_center if quantum.has_center else self
        circuit = own.with_options(group, construction=quantum.construction)
        return Batches(quantum, circuit, own.meaning(group), own.row_length(group))

    def whole_round(self, oracle: Oracle, options: RoundOptions) -> QuditCircuit:
        group = oracle.queried_group
        choice = options.without_branch(f"the round of {self.name!r}")
        own = self._with_center if options.copies == 1 else self
        gate = oracle.function.gate(choice.name, discarded=True)
        name = f"{own.name.replace('-', '_')}_round"
        circuit = own.with_options(group, **choice.options)
        return finished(circuit, gate, name=name, **form_of(own.meaning(group)))
