"""The paper's change of labels, for a group of class 2 whose centre has m digits.

A label is now a vector, and scaling a copy by c multiplies it by c². About m + 2 labels can be made
to cancel so, and their copies then give a row. No gate depends on the group's forms.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np

from .. import gates
from ..base import checks
from ..gates.synthesis.cyclic_fourier import UniformGate
from ..groups import field
from ..groups.class2 import Class2Group
from ..groups.field import Array
from ..groups.label_roots import cancelling_scales
from ..qudits import QuditCircuit
from .quantum import Copy, Quantum

__all__ = ["copy_circuit", "last_circuit", "rows", "subtracting_circuit"]


def copy_circuit(group: Class2Group, construction: str = "auto") -> QuditCircuit:
    """Step 1: query f on all of G, and measure z in the Fourier basis, as the label "k".

    Args:
        group: The group G.
        construction: As for the gates.

    Returns:
        A circuit on v and z. It leaves v unmeasured.

    Raises:
        InputError: If an argument is wrong.
    """
    checks.instance("group", group, Class2Group)
    c = QuditCircuit(group.p, v=group.N, z=group.m)
    c.append(UniformGate(group.p, group.num_digits), c["v"], c["z"])
    c.query(c["v"], c["z"])
    c.append(gates.FourierGate(group.p, construction=construction), c["z"])
    c.measure(c["z"], "k")
    return c


def subtracting_circuit(group: Class2Group, scale: int, construction: str = "auto") -> QuditCircuit:
    """Step 3: subtract a multiple of the first copy from another, and measure that one as "r".

    Args:
        group: The group G.
        scale: The multiple, nonzero mod p.
        construction: As for the gates.

    Returns:
        A circuit on ``first`` and ``other``. It leaves the first unmeasured.

    Raises:
        InputError: If an argument is wrong.
    """
    checks.instance("group", group, Class2Group)
    c = QuditCircuit(group.p, first=group.N, other=group.N)
    factor = -checks.unit("scale", scale, group.p)
    c.append(gates.SumGate(group.p, factor, construction=construction), c["first"], c["other"])
    c.measure(c["other"], "r")
    return c


def last_circuit(group: Class2Group, construction: str = "auto") -> QuditCircuit:
    """Step 4: measure the first copy in the Fourier basis, as "b".

    Args:
        group: The group G.
        construction: As for the gates.

    Returns:
        A circuit on ``first``.

    Raises:
        InputError: If an argument is wrong.
    """
    c = QuditCircuit(checks.instance("group", group, Class2Group).p, first=group.N)
    c.append(gates.FourierGate(group.p, construction=construction), c["first"])
    c.measure(c["first"], "b")
    return c


def rows(quantum: Quantum) -> Iterator[Array]:
    """Yield the rows (b + Σ cᵢkᵢ·β(rᵢ, ·), Σ cᵢkᵢ), of N + m entries.

    For odd p they are orthogonal to (v, z - β(v, v)/2) for all of H. For p = 2 their last m entries
    are 0, and an abelian stage finds z.

    Args:
        quantum: What :func:`~weylhsp_qiskit.solve` gives a method.

    Returns:
        A generator of rows, which never ends.

    Raises:
        LimitError: If the group is too large for the engine.
    """
    group, construction = cast(Class2Group, quantum.group), quantum.construction
    p = group.p
    copy, last = copy_circuit(group, construction), last_circuit(group, construction)
    by_digit = field.multiplier(group.forms.reshape(-1, group.N).T, p)
    waiting = list[Copy]()
    while True:
        waiting.append(quantum.prepare(copy))
        labels = np.array([one["k"] for one in waiting])
        # Step 2: find scales with Σ c²k = 0, the first of which is 1. Copies with c = 0 wait.
        scales = cancelling_scales(labels, p, quantum.rng)
        if scales is None:
            continue
        first, *others = np.flatnonzero(scales).tolist()
        held = waiting[first]
        r = np.zeros((len(waiting), group.N), dtype=np.int64)
        for i in others:
            subtracting = subtracting_circuit(group, scales[i], construction)
            held = quantum.combine(subtracting, held, waiting[i], keep=True)
            r[i] = held["r"]
        b = quantum.combine(last, held)["b"]
        waiting = [one for one, scale in zip(waiting, scales, strict=True) if not scale]
        scaled = field.matmul(labels.T, np.diag(scales), p)
        phases = by_digit(field.matmul(scaled, r, p).reshape(-1, 1))[:, 0]
        yield np.hstack([field.add(b, phases, p), field.matmul(scales[None], labels, p)[0]])
