"""Beyond the paper: a column whose label finds no partner waits for one, and is not dropped.

A round is one copy. Its gates are those of a measured branch, so y waits before its Fourier gate.
With a and a' in the row registers, b from the first y and c from the second, a pair's row is
(-c - (a/α + a')/l, α·b/k, α - 1).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..base import checks
from ..gates import FourierGate, SumGate
from ..gates.weyl_gate import Construction
from ..groups import field
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..groups.label_roots import pair_alpha
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from . import one_copy
from .outcomes.experiment import finished, on_copies, prepare_coset
from .outcomes.round_outcomes import rows_of_pairs
from .quantum import Copy, Quantum
from .round_options import Typical, typical_pair

__all__ = ["column_circuit", "copy_circuit", "rows"]

# For p = 1 mod 4, a third column always finds a partner. For qubits, a second one does.
_MOST_WAITING = 2


def copy_circuit(group: WeylHeisenbergGroup, **options: Any) -> QuditCircuit:
    """Prepare a copy, and measure its label "k" and its row register "row" in the Fourier basis.

    Args:
        group: The group G.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        A circuit on x1, y1 and z1, which leaves y1 waiting.

    Raises:
        InputError: If an argument is wrong.
    """
    circuit = on_copies(group, 1)
    x, _, z = prepare_coset(circuit, 1)
    circuit.append(FourierGate(group.p, **options), x, z)
    circuit.measure(z, "k")
    circuit.measure(x, "row")
    return circuit


def column_circuit(group: WeylHeisenbergGroup, alpha: int, **options: Any) -> QuditCircuit:
    """Measure a column as "b", in the Fourier basis.

    Args:
        group: The group G.
        alpha: Unless it is 0, α times the column is first subtracted from a second one, which is
            measured as "c" as it then stands.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        A circuit on y1, and on y2 if there is one.

    Raises:
        InputError: If an argument is wrong.
    """
    checks.instance("group", group, WeylHeisenbergGroup)
    columns = {"y1": "b", "y2": "c"} if checks.integer("alpha", alpha) % group.p else {"y1": "b"}
    circuit = QuditCircuit(group.p, **dict.fromkeys(columns, group.n))
    if "y2" in columns:
        mixing = SumGate(group.p, -alpha, construction=options.get("construction", "auto"))
        circuit.append(mixing, circuit["y1"], circuit["y2"])
    circuit.append(FourierGate(group.p, **options), circuit["y1"])
    for column, name in columns.items():
        circuit.measure(circuit[column], name)
    return circuit


def _pair_row(first: Copy, second: Copy, found: Copy, alpha: int, p: int) -> Array:
    w = field.negate(found["c"], p)[None]
    difference = field.multiply(found["b"], alpha * pow(int(first["k"][0]), -1, p) % p, p)[None]
    registers = first["row"][None], second["row"][None]
    return np.ravel(rows_of_pairs(p, np.array([alpha]), second["k"], registers, w, difference))


def rows(quantum: Quantum) -> Iterator[Array]:
    """Pair each new copy with a waiting one that fits it, or else let it wait.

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
    p = quantum.group.p
    copy = copy_circuit(group, construction=quantum.construction)
    columns = lru_cache(partial(column_circuit, group, construction=quantum.construction))
    waiting = list[Copy]()
    while True:
        new = quantum.prepare(copy)
        l = int(new["k"][0])
        if not l:
            found = quantum.combine(columns(0), new)
            yield np.hstack([new["row"], found["b"], 0])
            continue
        for old in waiting:
            if alpha := pair_alpha(int(old["k"][0]), l, p):
                waiting.remove(old)
                found = quantum.combine(columns(alpha), old, new)
                yield _pair_row(old, new, found, alpha, p)
                break
        else:
            waiting = [*waiting, new][:_MOST_WAITING]


def rows_per_round(p: int) -> float:
    # For p = 3 mod 4, a square's partner is no square. The squares that wait, less the others, walk
    # between -2 and 2, and so one column in five is dropped.
    return 1 / p + (1 - 1 / p) * (2 / 5 if p % 4 == 3 else 1 / 2)


def typical_circuits(
    oracle: Oracle, has_center: bool, choice: Construction, is_measured: bool
) -> Typical:
    if has_center:
        return one_copy.typical_circuits(oracle, has_center, choice, is_measured)
    group = oracle.queried_group
    p = oracle.group.p
    alphas = 0, pair_alpha(*typical_pair(p), p)
    lone, pair = (column_circuit(group, alpha, **choice.options) for alpha in alphas)
    gate = oracle.function.gate(choice.name, discarded=True)
    copy = finished(copy_circuit(group, **choice.options), gate)
    return [(copy, 1), (lone, 1 / p), (pair, rows_per_round(p) - 1 / p)]
