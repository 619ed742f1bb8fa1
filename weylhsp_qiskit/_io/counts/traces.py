"""What a result tells of the circuit as it ran, and whether a job's controls ran as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..._base import checks
from ..._engines.shots import Provenance, Shots
from ..._experiments.manifest import Manifest

_BRAKET_DEVICES = ("rigettiMetadata", "iqmMetadata", "aqtMetadata", "oqcMetadata")
# Statements of OpenQASM and Quil that may end in numbers, but are no gates.
_NO_GATES = ("openqasm", "barrier", "fence", "pragma", "#pragma", "declare", "delay")


def _at(holder: Any, *path: str) -> Any:
    for name in path:
        holder = holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
    return holder


def _from_program(text: str) -> Provenance:
    """A compiled program has one gate in a statement, which ends in its physical qubits."""
    qubits, gates = set[int](), 0
    for statement in text.lower().replace(";", "\n").splitlines():
        words = statement.rpartition(")")[2].replace(",", " ").replace("$", "").split()
        operands = [int(word) for word in words if word.isdecimal()]
        if not statement.strip().startswith(_NO_GATES):
            qubits.update(operands)
            gates += len(operands) == 2
    return Provenance(frozenset(qubits), gates) if qubits else Provenance()


def trace_of(result: Any) -> Provenance:
    """Read one circuit's result from Aer, Braket, Cirq or IonQ, as an object or as its JSON."""
    if isinstance(used := _at(result, "metadata", "active_input_qubits"), list):
        return Provenance(qubits=frozenset(checks.integer("each active qubit", q) for q in used))
    if braket := _at(result, "additionalMetadata") or _at(result, "additional_metadata"):
        programs = (_at(braket, device, "compiledProgram") for device in _BRAKET_DEVICES)
        trace = next(
            (_from_program(text) for text in programs if isinstance(text, str)), Provenance()
        )
        source = _at(braket, "action", "source") or _at(result, "source", "source")
        source = source or _at(result, "program", "source")
        return trace._replace(has_barriers=not isinstance(source, str) or "barrier" in source)
    counted = _at(result, "gate_counts", "2q"), _at(result, "stats", "gate_counts", "2q")
    gates = next((count for count in counted if isinstance(count, int)), None)
    return Provenance(gates=gates, has_barriers=not type(result).__module__.startswith("cirq"))


def _objection(controls: dict[int, Provenance], rounds: dict[int, Provenance]) -> str:
    for index, control in controls.items():
        if not control.has_barriers:
            return f"the result of circuit {index} shows that it ran without barriers"
        for number, other in rounds.items():
            if control.qubits and other.qubits and (extra := other.qubits - control.qubits):
                return (
                    f"circuit {number} ran on qubit {min(extra)}, and the control {index} did not"
                )
            if control.gates is not None and control.gates < (other.gates or 0):
                return (
                    f"the control {index} ran with {control.gates} two-qubit gates, but circuit "
                    f"{number} with {other.gates}"
                )
    return ""


def against_controls(manifest: Manifest, parts: Sequence[Shots]) -> str:
    """Return what any run's results show against its controls, which hold all of a round."""
    count = len(manifest.pads)
    for start in range(0, len(parts) if count else 0, count or 1):
        traces = {index: part.trace for index, part in enumerate(parts[start : start + count])}
        controls = {index: traces.pop(index) for index in manifest.controls}
        rounds = {i: trace for i, trace in traces.items() if i not in manifest.calibrations}
        if objection := _objection(controls, rounds):
            return objection
    return ""
