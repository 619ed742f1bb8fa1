"""The oracle of a Clifford circuit on digits, which is multiplied out and never run on all of G.

Such a circuit moves the points of phase space by an affine map. The output's momenta are uniform,
and their kick on the input's momenta is all that discarding the output does. So f is linear.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..gates import FourierGate
from ..gates.steps import steps_of
from ..gates.weyl_gate import OracleGate, moves_of
from ..groups import coordinates, field
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, element_of, generated_by, lifted
from ..qudits.tape import Apply, Choice, Tape, Taped
from ..simulate.phase_space import Frames, Paths
from .from_circuit import CircuitFunction, CircuitOracleGate
from .quadratic_circuit import NotQuadratic, QuadraticFunction

# The positions and momenta of the unit points, and the matrices that are cut from them.
_BYTES_PER_PAIR_OF_DIGITS = 128


def _one_shot(tape: Tape, gates: list[Apply]) -> Array:
    paths = (Frames if tape.p == 2 else Paths)(tape, 1, np.random.default_rng(0), ())
    paths.run(gates, ())
    return paths.read(np.arange(tape.num_digits))[0].astype(np.int64)


def _linear_map(tape: Tape, inputs: int) -> tuple[Array, Array]:
    """Return the positions and the momenta. A column is a position of the input, or a momentum."""
    count = tape.num_digits
    checks.require_memory(f"an oracle on {count:,} digits", _BYTES_PER_PAIR_OF_DIGITS * count**2)
    paths = Paths(tape, inputs + count + 1, np.random.default_rng(0), ())
    paths.position[:inputs] = np.eye(inputs, len(paths.shots))
    paths.momentum[:] = np.eye(count, len(paths.shots), inputs)
    paths.run(tape.gates, ())
    # The last path starts at 0, and so has the map's constant.
    position, momentum = (part.astype(np.int64) for part in (paths.position, paths.momentum))
    return (position[:, :-1] - position[:, -1:]) % tape.p, (
        momentum[:, :-1] - momentum[:, -1:]
    ) % tape.p


class CliffordFunction(CircuitFunction):
    """An output is the other digits if these are in a basis state, and else names their state."""

    description = "a Clifford circuit"
    is_clifford = True
    pairs_to_check = 0

    def __init__(self, group: ExtraspecialGroup, circuit: Taped) -> None:
        tape = circuit.tape
        p = group.p
        count = group.num_digits
        self.group = group
        position, momentum = _linear_map(tape, count)
        at_identity = _one_shot(tape, tape.gates)
        moved = (position[:count] != np.eye(count, position.shape[1])).any(axis=1)
        changed = np.flatnonzero(moved | (at_identity[:count] != 0))
        if len(changed):
            raise InputError(
                "the oracle's circuit must leave its input as it is, but changes "
                f"{tape.name_of(changed[0])}"
            )
        self._matrix = position[count:, :count]
        self._constant = at_identity[count:]
        if position[count:, count:].any():
            self._matrix, self._constant = momentum[:count, 2 * count :].T, 0 * self._constant
        kernel = field.kernel(self._matrix, p)
        self._require_subgroup(kernel)
        fourier = Apply(FourierGate(p), np.arange(count)[:, None])
        kick = _one_shot(tape, [fourier, *tape.gates, fourier])[:count]
        phases = field.matmul(kernel, np.column_stack([momentum[:count, :count], kick]), p)
        spoilt = kernel[phases.any(axis=1)]
        if len(spoilt):
            raise InputError(
                "the oracle's circuit leaves a phase that spoils the cosets: it differs between "
                f"some g and g·h, for h = {element_of(group, spoilt[0])}"
            )
        self._polynomial = generated_by(group, kernel).hiding_polynomial()
        unitary = circuit.to_qiskit().remove_final_measurements(inplace=False)
        self.steps = list(steps_of(unitary))
        self.inputs = count * group.qubits_per_digit
        self.width = max(unitary.num_qubits, self.inputs + 1)

    def _require_subgroup(self, kernel: Array) -> None:
        """g·h is g + h but for a term in z, which f must not see."""
        sheared = kernel[coordinates.halves(lifted(self.group, kernel))[0].any(axis=1)]
        if len(sheared) and self._matrix[:, -1].any():
            raise InputError(
                f"f hides no subgroup: f(h) = f(e) for h = {element_of(self.group, sheared[0])}, "
                "but f(g·h) ≠ f(g) for some g. A linear f that reads z must tell every x apart"
            )

    def evaluate(self, rows: Array) -> Array:
        p = self.group.p
        return field.add(field.matmul(rows.astype(np.int64), self._matrix.T, p), self._constant, p)

    def output(self, numbers: Array) -> Hashable:
        return tuple(numbers.tolist())

    def assumptions(self) -> tuple[str, ...]:
        return ()

    def gate(self, construction: str, discarded: bool) -> OracleGate:
        gate = CircuitOracleGate(self)
        gate.polynomial = self._polynomial
        return gate


def function_on_digits(group: ExtraspecialGroup, circuit: Taped) -> CircuitFunction:
    tape = circuit.tape
    if tape.p != group.p or tape.num_digits < group.num_digits:
        raise InputError(
            f"the oracle's circuit must start with the {group.num_digits} digits mod {group.p} of "
            f"an element, but is {circuit!r}"
        )
    if tape.queries or any(isinstance(step, Choice) for step in tape.steps):
        raise InputError("the oracle's circuit must be unitary, but has a query or a choice")
    actions = (moves_of(gate) for gate, _ in tape.gates)
    is_clifford = all(ms is not None and not any(move.labels for move in ms) for ms in actions)
    if is_clifford and isinstance(group, ExtraspecialGroup):
        return CliffordFunction(group, circuit)
    try:
        return QuadraticFunction(group, circuit)
    except NotQuadratic:
        return CircuitFunction(group, circuit.to_qiskit())
