"""From WHAT and its options to the gate or circuit that `export` and `cost` work on."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit

from .. import gates
from .._algorithms.rounds import round_circuit
from .._base.errors import InputError
from .._base.files import naming, parse_json, read_text
from .._experiments.abelian import abelian_stage_circuit
from ..methods._table import DEFAULT, method_named
from .problem import group_of, names_subgroup, oracle_of

_ONLY_FOR = {
    "alpha": ["u-alpha"],
    "k": ["u-cg"],
    "l": ["u-cg"],
    "dynamic": ["round", "job"],
    "reuse_label": ["round"],
    "copies": ["round", "job"],
    "labels": ["round"],
    "fourier": ["round", "solve"],
    "method": ["round", "job", "solve"],
    "backend": ["job"],
    "state": ["job"],
    "qubits": ["job"],
    "span": ["abelian-stage", "job"],
}


def reject_stray_options(options: Namespace) -> None:
    for name, what in _ONLY_FOR.items():
        value = getattr(options, name, None)
        if value is not None and value is not False and options.what not in what:
            raise InputError(
                f"--{name.replace('_', '-')} is for {' and '.join(what)}, not for {options.what}"
            )


def earlier_result(path: str | None) -> dict[str, Any]:
    if path is None:
        raise InputError("abelian-stage needs --span FILE, the output of `weylhsp recover --json`")
    with naming(path):
        data = parse_json(read_text(path))
        if not isinstance(data, dict) or "span" not in data:
            raise InputError(
                'has no "span"; recover gives one when only signs or phases are missing'
            )
        return data


def _for_oracle(options: Namespace, takes_typical_labels: bool) -> Gate | QuantumCircuit:
    oracle = oracle_of(options)
    if options.what == "oracle":
        return oracle.gate(construction=options.construction)
    if options.what == "abelian-stage":
        return abelian_stage_circuit(oracle, earlier_result(options.span)["span"])
    method = options.method or DEFAULT.name
    copies = options.copies or min(2, len(options.labels or "kl"))
    if options.labels is None and takes_typical_labels and not options.dynamic:
        parts = method_named(method, "for one round", lambda m: m.has_round).parts
        options.labels = parts.typical_labels(oracle.group.p, copies, options.construction)
    return round_circuit(
        oracle,
        method=method,
        dynamic=options.dynamic,
        copies=copies,
        reuse_label=options.reuse_label,
        labels=options.labels,
        fourier=options.fourier or "auto",
        construction=options.construction,
        error=options.error,
    )


def subject_of(options: Namespace, takes_typical_labels: bool = False) -> Gate | QuantumCircuit:
    """Build WHAT. A round that needs labels may take typical ones."""
    reject_stray_options(options)
    if options.what in ("oracle", "round", "abelian-stage"):
        return _for_oracle(options, takes_typical_labels)
    if options.what in ("fourier", "sum") and options.n is None and not names_subgroup(options):
        if options.p is None:
            raise InputError(f"{options.what} needs --p")
        options.n = 1
    group = oracle_of(options).group if names_subgroup(options) else group_of(options)
    exact = {"construction": options.construction}
    approximate = exact | {"error": options.error}
    match options.what:
        case "fourier":
            return gates.FourierGate(group.p, **approximate)
        case "sum":
            return gates.SumGate(group.p, **exact)
        case "qft":
            return gates.WeylQFTGate(group, **approximate)
        case "u-alpha":
            return gates.UAlphaGate(group, -1 if options.alpha is None else options.alpha, **exact)
        case _:
            k = (1 if options.l is None else -options.l) if options.k is None else options.k
            l = -k if options.l is None else options.l
            return gates.ClebschGordanGate(group, k, l, **approximate)
