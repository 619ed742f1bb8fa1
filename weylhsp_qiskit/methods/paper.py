"""Section 5 of Krovi and Rötteler, arXiv:0810.3695, step by step.

It uses only public names, so a copy of this file is a method of your own to change. The manual
lists the corrections. The one that shows here is that a pair with k + l = 0 is kept, with α = -1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from weylhsp_qiskit import WeylHeisenbergGroup, gates
from weylhsp_qiskit.methods import Quantum, pair_alpha
from weylhsp_qiskit.qudits import QuditCircuit

__all__ = ["copy_circuit", "pair_circuit", "rows"]


def copy_circuit(group: WeylHeisenbergGroup, **options: Any) -> QuditCircuit:
    """Steps 1 and 2: prepare a coset state, and measure its label "k" and its row index "row".

    Args:
        group: The group G.
        **options: ``construction`` and ``error``, as for
            :class:`~weylhsp_qiskit.gates.WeylQFTGate`.

    Returns:
        A circuit on x, y and z. It leaves the column in y.

    Raises:
        InputError: If an argument is wrong.
    """
    qft = gates.WeylQFTGate(group, **options)
    if options.get("construction") in ("paper", "recursive"):
        options["construction"] = "auto"  # Only the QFT over G has these two forms.
    c = QuditCircuit(group.p, x=group.n, y=group.n, z=1)
    # Step 1: query f on all of G. Its output is never looked at.
    c.append(gates.FourierGate(group.p, **options), c["x"], c["y"], c["z"])
    c.query(c["x"], c["y"], c["z"])
    # Step 2: the QFT over G leaves the label in z, the row index in x and the column in y.
    c.append(qft, c["x"], c["y"], c["z"])
    c.measure(c["z"], "k")
    c.measure(c["x"], "row")
    return c


def pair_circuit(group: WeylHeisenbergGroup, k: int, l: int, **options: Any) -> QuditCircuit | None:
    """Steps 3 and 4: combine two columns with the labels k and l.

    Args:
        group: The group G.
        k: The label of the column u.
        l: The label of the column v.
        **options: ``construction`` and ``error``, as for the gates.

    Returns:
        The gates on u and v. It is None for a pair that the paper discards, in which a label is 0
        or -k/l is no square.

    Raises:
        InputError: If a label or an option is wrong.
    """
    alpha = pair_alpha(k, l, group.p)
    if not alpha:
        return None
    c = QuditCircuit(group.p, u=group.n, v=group.n)
    # Step 3: U_α turns the first label into k/α² = -l.
    construction = options.get("construction", "auto")
    c.append(gates.UAlphaGate(group, alpha, construction=construction), c["u"])
    # Step 4: U_CG for the labels -l and l.
    c.append(gates.ClebschGordanGate(group, -l, l, **options), c["u"], c["v"])
    return c


def rows(quantum: Quantum) -> Iterator[np.ndarray]:
    """Step 5: measure the columns. The solver then takes the null space of these rows with galois.

    Args:
        quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

    Returns:
        A generator of rows, which never ends.

    Raises:
        LimitError: If the group is too large for the engine.
    """
    group, construction = quantum.group, quantum.construction
    copy = copy_circuit(group, construction=construction)
    if quantum.has_center:
        # Section 2: H is normal, so every label is 0, and one copy names a character.
        copy.measure(copy["y"], "column")
        while True:
            one = quantum.prepare(copy)
            yield np.hstack([one["row"], one["column"]])
    while True:
        one = quantum.prepare(copy)
        two = quantum.prepare(copy)
        k = one["k"][0]
        l = two["k"][0]
        both = pair_circuit(group, k, l, construction=construction)
        if both is not None:
            both.measure(both["u"], "difference")
            both.measure(both["v"], "w")
            found = quantum.combine(both, one, two)
            yield np.hstack([found["w"], found["difference"], pair_alpha(k, l, group.p) - 1])
