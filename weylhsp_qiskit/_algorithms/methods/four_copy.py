"""The algorithm that the paper improves on: Ivanyos, Sanselme and Santha, quant-ph/0701235.

Only z is transformed and measured, which gives four labels u. Multiplying copy i from the right by
(j_i·x, j_i·y, 0), for (x, y) in S_H, gives it a phase ω^(u_i·(j_i·ζ + j_i²·x·y/2)). If Σ u·j and
Σ u·j² are 0, the four phases cancel. A control (x, y) that is then measured in the Fourier basis
gives a row orthogonal to S_H.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import count, product

import flint
import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

from ..._algebra.group import WeylHeisenbergGroup
from ..._base.errors import InputError
from ..._experiments.builder import Builder, copy_widths, part_builder, widths_of_copies
from ..._experiments.samples import Samples
from ..._oracles.oracle import Oracle, function_of
from ..._synthesis.construction import Construction
from ..._synthesis.uniform import UniformGate
from ...gates import ControlledPhaseGate, FourierGate, SumGate
from ..access import QuantumQueries
from .method import Method

# Up to this p, every ratio is tried. Beyond it each succeeds half of the time, if any can.
_MOST_RATIOS = 64


def powers_for(labels: Sequence[int], p: int) -> list[int] | None:
    """Return j with no entry 0, and with Σ u·j = Σ u·j² = 0 for the labels u."""
    order = np.argsort(labels, kind="stable")
    a, b, c, d = sorted(labels)
    if not d:
        return [1] * 4
    for ratio in range(1, min(p, _MOST_RATIOS + 1)):
        # With j = (1, ratio, t, last), the first sum fixes the last, and the second is then in t.
        last = flint.nmod_poly([a + b * ratio, c], p) * (-pow(d, -1, p) % p)
        quadratic = flint.nmod_poly([a + b * ratio**2, 0, c], p) + last * last * d
        for t in (1, 2) if quadratic == 0 else sorted(int(t) for t, _ in quadratic.roots()):
            if all(powers := [1, ratio, t % p, int(last(t))]):
                return [powers[place] for place in np.argsort(order)]
    return None


@cache
def solvable_share(p: int) -> float:
    """Return the probability that four labels have such powers."""
    if p < 5:
        return sum(bool(powers_for(labels, p)) for labels in product(range(p), repeat=4)) / p**4
    # A fit to the counts up to p = 29. It is exact but for six quadruples at p = 7.
    return 1 - (p - 1) * (2 * p * p - 2 * p + 10) / p**4


def typical_labels(p: int) -> list[int]:
    rng = np.random.default_rng(0)
    draws = (rng.integers(1, p, size=4).tolist() for _ in count())
    return next(labels for labels in draws if powers_for(labels, p))


def copy_circuit(oracle: Oracle, choice: Construction) -> QuantumCircuit:
    u_f = function_of(oracle).gate(choice.name, discarded=True)
    fourier = FourierGate(oracle.group.p, **choice.options)
    builder = part_builder(oracle.group, copy_widths(u_f, 1), [u_f, fourier], label=1)
    *_, z = builder.prepare_coset(u_f, 1)
    builder.apply(fourier, z)
    builder.measure(z, "label")
    return builder.circuit


class _Control:
    """The gates that act between the control and the four copies."""

    def __init__(
        self, group: WeylHeisenbergGroup, labels: Sequence[int], choice: Construction
    ) -> None:
        if (powers := powers_for(labels, p := group.p)) is None:
            raise InputError(f"labels must have powers that cancel, but {tuple(labels)} have none")
        self._uniform, self.fourier = UniformGate(p, 2 * group.n), FourierGate(p, **choice.options)
        self._sums = [SumGate(p, j, construction=choice.name) for j in powers]
        self._phases = [ControlledPhaseGate(p, u * j) for u, j in zip(labels, powers, strict=True)]
        self.gates = [self.fourier, *self._sums]
        self.widths = dict.fromkeys(("x0", "y0"), group.n * group.qubits_per_digit)

    def apply(self, builder: Builder) -> list[Qubit]:
        """Return the control's qubits, ready to be measured."""
        x, y = builder.qubits["x0"], builder.qubits["y0"]
        builder.apply(self._uniform, x, y)
        for copy, (phase, add) in enumerate(zip(self._phases, self._sums, strict=True), start=1):
            own_x, own_y = builder.qubits[f"x{copy}"], builder.qubits[f"y{copy}"]
            # The product adds j·x·(the copy's y) to z, which the label turns into a phase.
            builder.apply_on_each(phase, x, own_y)
            builder.apply_on_each(add, x + y, own_x + own_y)
        builder.apply_on_each(self.fourier, x + y)
        return x + y


def control_circuit(
    group: WeylHeisenbergGroup, labels: Sequence[int], choice: Construction
) -> QuantumCircuit:
    control, width = _Control(group, labels, choice), group.n * group.qubits_per_digit
    widths = {f"{part}{copy}": width for copy in range(1, 5) for part in "xy"} | control.widths
    builder = part_builder(group, widths, control.gates, row=2 * group.n)
    builder.measure(control.apply(builder), "row")
    return builder.circuit


def branch(oracle: Oracle, labels: Sequence[int], choice: Construction) -> QuantumCircuit:
    """Return a whole round. Its row holds in the shots that measure these labels."""
    group, u_f = oracle.group, function_of(oracle).gate(choice.name, discarded=True)
    control = _Control(group, labels, choice)
    widths = widths_of_copies(u_f, 4) | control.widths
    builder = part_builder(group, widths, [u_f, *control.gates], labels=4, row=2 * group.n)
    centers = [qubit for copy in range(1, 5) for qubit in builder.prepare_coset(u_f, copy)[-1]]
    builder.apply_on_each(control.fourier, centers)
    builder.measure(control.apply(builder), "row")
    builder.measure(centers, "labels")
    builder.circuit.name = "four_copy_branch"
    return builder.circuit


class FourCopy(Method):
    name, copies = "four-copy", 4
    waiting, waiting_digits, control_digits = 3, 2, 2

    @property
    def rows_per_round(self) -> float:
        return solvable_share(self.group.p)

    def round(self, quantum: QuantumQueries) -> Samples:
        copies = [quantum.prepare(copy_circuit) for _ in range(4)]
        labels = [copy.label for copy in copies]
        if not powers_for(labels, self.group.p):
            return self._one_round(labels, None)
        found = quantum.combine(control_circuit(self.group, labels, quantum.choice), *copies)
        return self._one_round(labels, np.append(found["row"], 0))

    def typical_circuits(
        self, oracle: Oracle, choice: Construction
    ) -> list[tuple[QuantumCircuit, float]]:
        control = control_circuit(self.group, typical_labels(self.group.p), choice)
        return [(copy_circuit(oracle, choice), 4), (control, self.rows_per_round)]
