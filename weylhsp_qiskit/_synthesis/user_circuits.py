"""A user's circuit as one gate."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import Barrier, ControlFlowOp, Delay, Gate, QuantumCircuit, Reset
from qiskit.circuit.library import UnitaryGate

from .._base import checks
from .._base.errors import InputError
from .cost import as_circuit
from .gate import expand, key_of
from .lowering import NOT_GATES
from .modifiers import concrete, is_standard
from .steps import Step, Steps, Wires, steps_of


def _unitary_steps(circuit: QuantumCircuit, wires: Wires, used: set[int], what: str) -> Steps:
    """Leave out barriers, and resets of qubits that are still |0>, as ``initialize`` has."""
    for operation, inner in steps_of(circuit, wires):
        operation = concrete(operation)
        is_idle_reset = isinstance(operation, Reset) and used.isdisjoint(inner)
        if isinstance(operation, Barrier | Delay) or is_idle_reset:
            continue
        if isinstance(operation, Gate):
            used.update(inner)
            yield operation, inner
        elif isinstance(operation, ControlFlowOp) or operation.definition is None:
            raise InputError(
                f"{what} must be unitary, but has '{operation.name}' on qubits "
                f"{checks.brief(list(inner))}"
            )
        else:
            yield from _unitary_steps(operation.definition, inner, used, what)


def unitary_steps(what: str, circuit: Any, inputs: int = 0) -> list[Step]:
    """Return the gates of a circuit whose first ``inputs`` qubits may be in any state."""
    if not isinstance(circuit, Gate | QuantumCircuit):
        raise InputError(f"{what} must be a QuantumCircuit, not {checks.brief(circuit)}")
    if getattr(circuit, "parameters", None):
        raise InputError(f"{what} must have no free parameters, but has {len(circuit.parameters)}")
    circuit = as_circuit(circuit).copy()
    return list(_unitary_steps(circuit, range(circuit.num_qubits), set(range(inputs)), what))


def digest_of(steps: Iterable[Step]) -> str:
    """Tell circuits apart by what they hold, since names may repeat."""
    state = hashlib.sha256()
    for operation, wires in steps:
        operation = concrete(operation)
        if isinstance(operation, UnitaryGate):
            name = str(hashlib.sha256(operation.to_matrix().tobytes()).hexdigest())
        elif is_standard(operation) or isinstance(operation, NOT_GATES):
            state_of_controls = getattr(operation, "ctrl_state", "")
            name = f"{operation.base_class.__name__}{operation.params}{state_of_controls}"
        else:
            name = key_of(operation) or digest_of(expand(operation))
        state.update(f"{name}{list(wires)}".encode())
    return state.hexdigest()[:16]
