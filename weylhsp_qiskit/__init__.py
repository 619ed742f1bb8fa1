"""The hidden subgroup problem over Weyl-Heisenberg groups, as Qiskit circuits."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Names load on first use, so that `weylhsp --help` and the algebra need no Qiskit.
_HOMES = {
    "Cost": "_cost",
    "Element": "_algebra.element",
    "Evidence": "_decoding.evidence",
    "InputError": "_errors",
    "LimitError": "_errors",
    "Manifest": "_rounds.manifest",
    "Oracle": "_oracle",
    "Result": "_solver.result",
    "Samples": "_rounds.samples",
    "SignsLostWarning": "_errors",
    "Subgroup": "_algebra.subgroup",
    "WeylHeisenbergGroup": "_algebra.group",
    "abelian_stage_circuit": "_rounds.abelian",
    "check_hardware_rules": "_rounds.hardware_rules",
    "cost": "_cost",
    "export": "_files.export",
    "load_subgroup": "_files.problems",
    "recover": "_solver.recover",
    "round_circuit": "_rounds.circuits",
    "sample_counts": "_engines.sampling",
    "save_subgroup": "_files.problems",
    "solve": "_solver.solve",
    "solve_cost": "_cost",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
