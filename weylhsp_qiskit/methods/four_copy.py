"""The algorithm that the paper improves on: Ivanyos, Sanselme and Santha, quant-ph/0701235.

Only z is transformed and measured, which gives four labels u. Multiplying copy i from the right by
(j_i·x, j_i·y, 0), for (x, y) in S_H, gives it a phase ω^(u_i·(j_i·ζ + j_i²·x·y/2)). If Σ u·j and
Σ u·j² are 0, the four phases cancel. A control (x, y) that is then measured in the Fourier basis
gives a row orthogonal to S_H.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import count, product
from typing import Any

import flint
import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..gates import ControlledPhaseGate, FourierGate, SumGate
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..gates.weyl_gate import Construction
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from . import one_copy
from .outcomes.experiment import finished, form_of, on_copies, prepare_coset
from .outcomes.large_primes import FourCopyBranch
from .quantum import Quantum
from .round_options import RoundOptions, Typical

__all__ = ["control_circuit", "copy_circuit", "rows"]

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
            powers = [1, ratio, t % p, int(last(t))]
            if all(powers):
                return [powers[place] for place in np.argsort(order)]
    return None


@cache
def rows_per_round(p: int) -> float:
    """Return the probability that four labels have such powers."""
    if p < 5:
        return sum(bool(powers_for(labels, p)) for labels in product(range(p), repeat=4)) / p**4
    # A fit to the counts up to p = 29. It is exact but for six quadruples at p = 7.
    return 1 - (p - 1) * (2 * p * p - 2 * p + 10) / p**4


def typical_labels(p: int, copies: int = 4, construction: str = "auto") -> list[int]:
    rng = np.random.default_rng(0)
    draws = (rng.integers(1, p, size=4).tolist() for _ in count())
    return next(labels for labels in draws if powers_for(labels, p))


def copy_circuit(group: WeylHeisenbergGroup, **options: Any) -> QuditCircuit:
    """Prepare a copy, and measure only its label "k".

    Args:
        group: The group G.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        A circuit on x1, y1 and z1, which leaves x1 and y1 waiting.

    Raises:
        InputError: If an argument is wrong.
    """
    circuit = on_copies(group, 1)
    *_, z = prepare_coset(circuit, 1)
    circuit.append(FourierGate(group.p, **options), z)
    circuit.measure(z, "k")
    return circuit


def control_circuit(
    group: WeylHeisenbergGroup, labels: Sequence[int], **options: Any
) -> QuditCircuit:
    """Multiply four copies by powers of a control, and measure that as "row".

    Args:
        group: The group G.
        labels: The label of each copy.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        A circuit on x1, y1 to x4, y4, and then the control x0, y0.

    Raises:
        InputError: If no powers cancel for these labels, or another argument is wrong.
    """
    p = checks.instance("group", group, WeylHeisenbergGroup).p
    labels = RoundOptions(labels=labels).checked_labels(4, p)
    powers = powers_for(labels, p)
    if powers is None:
        raise InputError(f"labels must have powers that cancel, but {tuple(labels)} have none")
    circuit = QuditCircuit(p, **{f"{part}{i}": group.n for i in (1, 2, 3, 4, 0) for part in "xy"})
    x = circuit["x0"]
    y = circuit["y0"]
    circuit.append(UniformGate(p, 2 * group.n), x, y)
    for copy, (u, j) in enumerate(zip(labels, powers, strict=True), start=1):
        own_x = circuit[f"x{copy}"]
        own_y = circuit[f"y{copy}"]
        # The product adds j·x·(the copy's y) to z, which the label turns into a phase.
        circuit.append(ControlledPhaseGate(p, u * j), x, own_y)
        circuit.append(
            SumGate(p, j, construction=options.get("construction", "auto")), x + y, own_x + own_y
        )
    circuit.append(FourierGate(p, **options), x, y)
    circuit.measure(x + y, "row")
    return circuit


def rows(quantum: Quantum) -> Iterator[Array]:
    """Yield the control's 2n digits, for each four copies whose labels have powers that cancel.

    Args:
        quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

    Returns:
        A generator of rows, which never ends.

    Raises:
        LimitError: If the group is too large for the engine.
    """
    if quantum.has_center:
        yield from one_copy.rows(quantum)
    group = quantum.group
    copy = copy_circuit(group, construction=quantum.construction)
    control = lru_cache(partial(control_circuit, group, construction=quantum.construction))
    while True:
        copies = [quantum.prepare(copy) for _ in range(4)]
        labels = tuple(int(one["k"][0]) for one in copies)
        if powers_for(labels, group.p):
            yield quantum.combine(control(labels), *copies)["row"]


def whole_round(oracle: Oracle, options: RoundOptions) -> QuditCircuit:
    """Its row holds in the shots that measure the labels that it is given."""
    group = oracle.queried_group
    choice = options.plain_gates()
    if options.dynamic or options.labels is None or options.copies == 1:
        raise InputError(
            "a round of four copies takes four labels (--labels), and not dynamic or copies"
        )
    control = control_circuit(group, options.labels, **choice.options)
    circuit = on_copies(group, 4, x0=group.n, y0=group.n)
    centers = [prepare_coset(circuit, copy)[-1][0] for copy in range(1, 5)]
    circuit.append(FourierGate(group.p, **choice.options), centers)
    circuit.compose(control)
    circuit.measure(centers, "labels")
    form = form_of(FourCopyBranch(group, 4, (*options.checked_labels(4, group.p),)))
    gate = oracle.function.gate(choice.name, discarded=True)
    return finished(circuit, gate, name="four_copy_branch", **form)


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    if has_center:
        return one_copy.typical_circuits(oracle, has_center, choice, is_measured)
    group = oracle.queried_group
    gate = oracle.function.gate(choice.name, discarded=True)
    control = control_circuit(group, typical_labels(group.p), **choice.options)
    copy = finished(copy_circuit(group, **choice.options), gate)
    return [(copy, 4), (control, rows_per_round(group.p))]
