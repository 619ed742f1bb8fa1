"""What every gate of the package shares: it describes itself as a list of steps.

The Qiskit definition, the cost and the exported circuit are all read from those steps.
"""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import Gate, Instruction
from qiskit.circuit.library import PermutationGate
from qiskit.synthesis import synth_permutation_basic

from .._base.errors import InputError
from .steps import Steps, circuit_of, steps_of, undo

NAME_PREFIX = "whsp_"


class WeylGate(Gate):
    """A gate that decomposes on demand. Its last ``num_ancillas`` qubits start and end in |0>."""

    #: How many of its last qubits are ancillas.
    num_ancillas: int
    # The bound on each of its Fourier gates. Unlike error_bound, it takes no walk of the parts.
    _fourier_error = 0.0

    def __init__(self, name: str, data_qubits: int, num_ancillas: int, label: str) -> None:
        # Qiskit tells gates apart by name, so a name holds every parameter.
        super().__init__(NAME_PREFIX + name, data_qubits + num_ancillas, [], label=label)
        self.num_ancillas = num_ancillas
        # A copy may be given any name.
        self._key = self.name

    def _steps(self) -> Steps:
        raise NotImplementedError

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        """Yield what the gate is made of, with multiplicities, for counting."""
        return ((operation, 1) for operation, _ in self._steps())

    def _own_error(self) -> float:
        return 0.0

    @property
    def error_bound(self) -> float:
        """A bound on the 2-norm error of any valid state. It is 0 for an exact gate."""
        return error_of(self, {})

    def _define(self) -> None:
        self.definition = circuit_of(self.name, self.num_qubits, self._steps())

    def inverse(self, annotated: bool = False) -> WeylGate:
        """Return the inverse gate.

        Args:
            annotated: Ignored. It is here because Qiskit passes it.

        Returns:
            A gate that undoes this one, with the same registers and ancillas.
        """
        return InverseGate(self)


class InverseGate(WeylGate):
    def __init__(self, forward: WeylGate) -> None:
        name = f"{forward._key.removeprefix(NAME_PREFIX)}_dg"
        data_qubits = forward.num_qubits - forward.num_ancillas
        super().__init__(name, data_qubits, forward.num_ancillas, f"{forward.label}†")
        self.forward = forward

    def _steps(self) -> Steps:
        return undo(self.forward._steps())

    def _parts(self) -> Iterator[tuple[Instruction, int]]:
        yield self.forward, 1

    def inverse(self, annotated: bool = False) -> WeylGate:
        return self.forward


def expand(operation: Instruction) -> Steps:
    """Open a gate by one level."""
    if isinstance(operation, WeylGate):
        return operation._steps()
    if isinstance(operation, PermutationGate):
        # Qiskit leaves its definition to the transpiler.
        return steps_of(synth_permutation_basic(operation.pattern))
    if getattr(operation, "definition", None) is None:
        raise InputError(f"'{operation.name}' has no definition in terms of standard gates")
    return steps_of(operation.definition)


def parts_of(gate: WeylGate) -> Iterator[tuple[Instruction, int]]:
    return gate._parts()


def own_error(gate: WeylGate) -> float:
    return gate._own_error()


def fourier_error(gate: WeylGate) -> float:
    return gate._fourier_error


def error_of(operation: Instruction, known: dict[str, float]) -> float:
    """Add up the bounds of the approximate gates within, visiting each distinct gate once."""
    if not isinstance(operation, WeylGate):
        return 0.0
    if operation._key not in known:
        inner = (times * error_of(part, known) for part, times in parts_of(operation))
        known[operation._key] = sum(inner, own_error(operation))
    return known[operation._key]


def key_of(operation: Instruction) -> str | None:
    """Return what tells a gate from all others, if anything does. Two gates may share a name."""
    if isinstance(operation, WeylGate):
        return operation._key
    return None if getattr(operation, "mutable", True) else str(operation.name)


def is_oracle(operation: Instruction) -> bool:
    return (key_of(operation) or operation.name).startswith(f"{NAME_PREFIX}oracle_")
