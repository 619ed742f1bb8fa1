"""The hidden subgroup problem over Weyl-Heisenberg groups, as Qiskit circuits."""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from ._algebra.element import Element
    from ._algebra.group import WeylHeisenbergGroup
    from ._algebra.subgroup import Subgroup
    from ._decoding.evidence import Evidence
    from ._engines.sampling import sample_counts
    from ._errors import InputError, LimitError, SignsLostWarning
    from ._files.export import export
    from ._files.problems import load_subgroup, save_subgroup
    from ._oracle import Oracle
    from ._rounds.abelian import abelian_stage_circuit
    from ._rounds.circuits import round_circuit
    from ._rounds.hardware_rules import check_hardware_rules
    from ._rounds.manifest import Manifest
    from ._rounds.samples import Samples
    from ._solver.estimate import solve_cost
    from ._solver.recover import recover
    from ._solver.result import Result
    from ._solver.solve import solve
    from ._sweep.run import sweep
    from ._sweep.table import SweepTable
    from .gates._cost import Cost, cost

__all__ = [
    "Cost",
    "Element",
    "Evidence",
    "InputError",
    "LimitError",
    "Manifest",
    "Oracle",
    "Result",
    "Samples",
    "SignsLostWarning",
    "Subgroup",
    "SweepTable",
    "WeylHeisenbergGroup",
    "abelian_stage_circuit",
    "check_hardware_rules",
    "cost",
    "export",
    "load_subgroup",
    "recover",
    "round_circuit",
    "sample_counts",
    "save_subgroup",
    "solve",
    "solve_cost",
    "sweep",
]

# Names load on first use, so that `weylhsp --help` and the algebra need no Qiskit.
_HOMES = {
    "Cost": "gates._cost",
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
    "SweepTable": "_sweep.table",
    "WeylHeisenbergGroup": "_algebra.group",
    "abelian_stage_circuit": "_rounds.abelian",
    "check_hardware_rules": "_rounds.hardware_rules",
    "cost": "gates._cost",
    "export": "_files.export",
    "load_subgroup": "_files.problems",
    "recover": "_solver.recover",
    "round_circuit": "_rounds.circuits",
    "sample_counts": "_engines.sampling",
    "save_subgroup": "_files.problems",
    "solve": "_solver.solve",
    "solve_cost": "_solver.estimate",
    "sweep": "_sweep.run",
}
_MODULES = ("codes", "gates", "plots", "theory")


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
