"""One round of a method, as one circuit to draw, export or run elsewhere."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from .._base import checks
from .._base.errors import InputError
from .._experiments.round_circuits import checked_labels, default_round, one_copy_round
from .._oracles.oracle import Oracle
from .._synthesis.construction import DEFAULT_ERROR, Construction
from .methods import four_copy, paper
from .methods.paper_round import paper_round

# The other methods carry something from one round to the next, or have no circuit.
_METHODS = ("two-copy", "paper", "one-copy", "four-copy")


def round_circuit(
    oracle: Oracle,
    *,
    method: str = "two-copy",
    dynamic: bool = False,
    copies: int = 2,
    reuse_label: bool = False,
    labels: Sequence[int] | None = None,
    construction: str = "auto",
    error: float = DEFAULT_ERROR,
    fourier: str = "auto",
) -> QuantumCircuit:
    """Build one round, with one box for each high-level gate.

    The static round measures last and needs no reset. The dynamic one measures each label as soon
    as it can, branches on it and reuses qubits. The two have the same outcome distribution.

    Args:
        oracle: The function that hides H.
        method: "two-copy" has stand-ins for the paper's gates, and outcomes that differ from the
            paper's. "paper" has the gates themselves, and needs ``dynamic`` or ``labels``. Its
            registers ``col1`` and ``col2`` then hold u - v and w. "one-copy" has one form, and
            "four-copy" needs four ``labels``.
        dynamic: Whether to build the dynamic round.
        copies: The coset states, 1 or 2. One is enough where H is normal.
        reuse_label: Whether to narrow the dynamic round further. The oracle then writes and resets
            its output one digit at a time, so it is no longer a unitary black box.
        labels: One label for each copy, to get the branch that they select. That is the form whose
            size is polynomial in log p.
        construction: "dense", "arithmetic" or "auto", as for the gates. The method "paper"
            also takes "paper", for its QFT.
        error: The bound on the error of each approximate Fourier gate or measurement.
        fourier: With ``labels``, "measured" measures each digit in the Fourier basis, and
            :func:`recover` uses the shots that have these labels. "unitary" applies Fourier gates.
            "auto" measures where the default construction is arithmetic.

    Returns:
        The circuit. It carries its :class:`Manifest`, unless it is a "unitary" branch of
        "two-copy", or is of "four-copy".

    Raises:
        InputError: If an argument is wrong, or the options do not go together.
        LimitError: If the circuit would not fit in memory, or a dynamic one has p ≥ 512, or
            p ≥ 128 for "paper".

    Examples:
        >>> from weylhsp_qiskit import Manifest, WeylHeisenbergGroup
        >>> f = Oracle.hiding(WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0))
        >>> round_circuit(f).num_qubits, round_circuit(f, dynamic=True).num_qubits
        (25, 14)
        >>> Manifest.of(round_circuit(f, method="paper", dynamic=True)).registers
        {'labels': 4, 'row1': 2, 'col1': 2, 'row2': 2, 'col2': 2}
    """
    p = checks.instance("oracle", oracle, Oracle).group.p
    if checks.one_of("method, for one round,", method, _METHODS) == "two-copy":
        return default_round(
            oracle,
            dynamic=dynamic,
            copies=copies,
            reuse_label=reuse_label,
            labels=labels,
            construction=construction,
            error=error,
            fourier=fourier,
        )
    choice = (Construction.for_qft if method == "paper" else Construction)(construction, error)
    copies = checks.integer("copies", copies, 1, 2)
    if (
        reuse_label
        or checks.one_of("fourier", fourier, ("auto", "measured", "unitary")) == "measured"
    ):
        raise InputError(f"reuse_label and fourier='measured' are for 'two-copy', not {method!r}")
    if method == "one-copy":
        if dynamic or labels is not None:
            raise InputError("'one-copy' has no branch, so it takes neither dynamic nor labels")
        return one_copy_round(oracle, choice)
    if method == "four-copy":
        if dynamic or labels is None or copies == 1:
            raise InputError("'four-copy' takes four labels (--labels), and not dynamic or copies")
        return four_copy.branch(oracle, checked_labels(labels, 4, p), choice)
    known = () if labels is None else tuple(checked_labels(labels, copies, p))
    if copies == 1:
        return paper.normal_round(oracle, choice)
    if not (dynamic or known):
        raise InputError(
            "the paper's round chooses its gates from the labels that it has measured, so give "
            "dynamic=True (--dynamic) or labels=(k, l) (--labels K L)"
        )
    return paper_round(oracle, known, choice)
