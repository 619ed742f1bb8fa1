"""One round of a method, as one circuit on digits or on qubits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..base.errors import InputError
from ..oracles.oracle import Oracle
from ..qudits import QuditCircuit
from .round import Round
from .round_options import RoundOptions
from .table import DEFAULT, Method, method_named


def round_circuit(
    oracle: Oracle,
    *,
    method: str | Round = DEFAULT.name,
    dynamic: bool | None = None,
    copies: int = 2,
    reuse_label: bool = False,
    labels: Sequence[int] | None = None,
    construction: str = "auto",
    error: float = DEFAULT_ERROR,
    fourier: str = "auto",
) -> QuantumCircuit:
    """Build one round, with one box for each high-level gate.

    With dense gates, the static round measures last and needs no reset. The dynamic one measures
    each label as soon as it can, branches on it and reuses qubits. The two have the same outcome
    distribution.

    From p = 37, where that takes fewer CX, or for any odd p with ``construction="arithmetic"``, the
    default's round computes the root of its labels in reversible arithmetic, and its size is
    polynomial in n and log p. It also measures that "root", and gives a row if k + l·root² = 0.

    Args:
        oracle: The function that hides H.
        method: "two-copy" has stand-ins for the paper's gates, and outcomes that differ from the
            paper's. "paper" has the gates themselves, and is dynamic unless it has ``labels``. Its
            registers ``col1`` and ``col2`` then hold u - v and w. "pairs" and "one-copy" have one
            form each, as has a :class:`~weylhsp_qiskit.methods.Round` of your own.
            "four-copy" needs four ``labels``.
        dynamic: Whether to build the dynamic round. By default only the paper's is.
        copies: The coset states, 1 or 2. One is enough where H is normal.
        reuse_label: Whether to narrow the dynamic round further. The oracle then writes and resets
            its output one digit at a time, so it is no longer a unitary black box.
        labels: One label for each copy, to get the branch that they select. A branch of two copies
            serves every pair of labels with the same ratio, which is one shot in p.
        construction: "dense", "arithmetic" or "auto", which takes the fewer CX for each part.
            The method "paper" also takes "paper" and "recursive", for its QFT.
        error: The bound on the error of each approximate Fourier gate or measurement.
        fourier: For a branch or an arithmetic round, "measured" measures each digit in the Fourier
            basis, and "unitary" applies Fourier gates. "auto" measures in an arithmetic round, and
            in a branch whose construction is "auto" if that takes fewer CX.

    Returns:
        The circuit, which carries its :class:`Manifest`.

    Raises:
        InputError: If an argument is wrong, or the options do not go together.
        LimitError: If the circuit would not fit in memory, or a dynamic one has p ≥ 512, or
            p ≥ 128 for "paper".

    Examples:
        >>> from weylhsp_qiskit import Manifest, WeylHeisenbergGroup
        >>> f = Oracle.hiding(WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0))
        >>> round_circuit(f).num_qubits, round_circuit(f, dynamic=True).num_qubits
        (25, 14)
        >>> Manifest.of(round_circuit(f, method="paper")).registers
        {'labels': 4, 'row1': 2, 'col1': 2, 'row2': 2, 'col2': 2}
    """
    options = RoundOptions(bool(dynamic), copies, reuse_label, labels, construction, error, fourier)
    chosen, circuit = _whole_round(oracle, method, options)
    if not chosen.must_choose or copies == 1 or labels is not None:
        return circuit.to_qiskit()
    if dynamic is not None and not dynamic:
        raise InputError(
            "the paper's round chooses its gates from the labels that it has measured, so leave "
            "dynamic out, or give labels=(k, l) for a static round"
        )
    chosen.parts.require_conditions(oracle.group.p, "give labels=(k, l) (--labels K L)")
    return circuit.to_qiskit()


def qudit_round(
    oracle: Oracle,
    *,
    method: str | Round = DEFAULT.name,
    dynamic: bool | None = None,
    copies: int = 2,
    reuse_label: bool = False,
    labels: Sequence[int] | None = None,
    construction: str = "auto",
    error: float = DEFAULT_ERROR,
    fourier: str = "auto",
) -> QuditCircuit:
    """Build one round on digits. Its ``to_qiskit()`` is what :func:`round_circuit` gives.

    Copy 1 is on x1, y1 and z1, and gives the label "k", "row1" and "col1". Copy 2 gives "l", "row2"
    and "col2". :func:`recover` takes the circuit, and the outcomes of its ``sample`` or of Cirq.

    Args:
        oracle: The function that hides H.
        method: As for :func:`round_circuit`.
        dynamic: Whether measured labels choose the gates, where they would otherwise control them.
            In the paper's round they always do, at any p, unless ``labels`` are given.
        copies: As for :func:`round_circuit`.
        reuse_label: As for :func:`round_circuit`. It changes only the circuit on qubits.
        labels: As for :func:`round_circuit`.
        construction: As for :func:`round_circuit`.
        error: As for :func:`round_circuit`.
        fourier: As for :func:`round_circuit`.

    Returns:
        The circuit, with its oracle.

    Raises:
        InputError: If an argument is wrong, or the options do not go together.
        LimitError: If the default method's dynamic round has p ≥ 512.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> f = Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]]))
        >>> list(qudit_round(f, method="paper").measurements)
        ['k', 'row1', 'l', 'row2', 'col1', 'col2']
    """
    options = RoundOptions(bool(dynamic), copies, reuse_label, labels, construction, error, fourier)
    return _whole_round(oracle, method, options)[1]


def _whole_round(oracle: Oracle, method: Any, options: RoundOptions) -> tuple[Method, QuditCircuit]:
    checks.instance("oracle", oracle, Oracle).require_extraspecial()
    chosen = method_named(method, "for one round", lambda m: m.has_round)
    checks.one_of("fourier", options.fourier, ("auto", "measured", "unitary"))
    options = options._replace(copies=checks.integer("copies", options.copies, 1, 2))
    return chosen, chosen.parts.whole_round(oracle, options)
