"""From any circuit to the gate that prepares its state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._algebra.group import WeylHeisenbergGroup, digit_bits
from .._base import checks
from .._base.errors import InputError
from .._synthesis.gate import WeylGate
from .._synthesis.steps import Step, Steps
from .bits import ONE, outcome
from .deferring import Deferred, without_final_measurements
from .digest import digest_of
from .program import Action, Program
from .reading import reading
from .rounding import as_clifford, not_clifford

# How far from 1 a listed operator may be, unless the user says otherwise.
TOLERANCE = 0.01
# Fewer idle qubits hardly lengthen the answer, and may well be part of the state.
_MANY_IDLE = 8
# A note lists no more qubits than fit on a line.
_MOST_LISTED = 20
_AVERAGED = (
    "the circuit measures or resets on the way, so the state is the average over the outcomes"
)


class StateGate(WeylGate):
    """A user's preparation. The state's qubits come first, and then those that are traced out."""

    def __init__(
        self, group: WeylHeisenbergGroup, steps: list[Step], width: int, name: str
    ) -> None:
        self.group, self.steps = group, steps
        super().__init__(name, width, 0, "state")

    def __deepcopy__(self, memo: Any = None) -> StateGate:
        return self

    def _steps(self) -> Steps:
        return iter(self.steps)


class State(NamedTuple):
    gate: StateGate
    #: The circuit's qubits that hold the state.
    qubits: tuple[int, ...]
    notes: tuple[str, ...]
    #: Why Stim cannot run it, for a qubit state that it cannot.
    obstacle: str


def left_out_notes(left_out: Counter[str]) -> list[str]:
    listed = [f"{name} ({count})" for name, count in sorted(left_out.items(), reverse=True)]
    return [f"the circuit was taken without its {' and its '.join(listed)}"] if listed else []


def _placed_qubits(program: Program, actions: list[Action]) -> tuple[list[int], str] | None:
    """Return where a circuit that uses a small part of its places has its state, and the reason."""
    used = {wire for action in program.actions for wire in action.wires}
    if not program.is_placed or not used or program.width - len(used) < _MANY_IDLE:
        return None
    if program.layout:
        return program.layout, "where the transpiler left it"
    kept = {action.measurement for action in actions}
    read = {
        outcome(action.measurement): action.wires[0]
        for action in program.actions
        if action.measurement is not None and action.measurement not in kept
    }
    if measured := list(dict.fromkeys(read[bit] for bit in program.outputs if bit in read)):
        return measured, "which it measures last, in the order of their bits"
    return sorted(used), "which are all that it uses"


def _state_qubits(qubits: Any, width: int, p: int) -> list[int]:
    if qubits is not None and (isinstance(qubits, str) or not isinstance(qubits, Iterable)):
        raise InputError(
            f"qubits must be a list of the circuit's qubits, not {checks.brief(qubits)}"
        )
    chosen = [
        checks.integer("each of qubits", q, 0, width - 1)
        for q in (range(width) if qubits is None else qubits)
    ]
    if len(set(chosen)) < len(chosen) or not chosen or len(chosen) % digit_bits(p):
        raise InputError(
            f"the state must be whole digits of {digit_bits(p)} different qubits each, but "
            f"has {checks.brief(chosen)}; qubits (--qubits) picks them"
        )
    return chosen


def _renumbered(steps: list[Step], order: Iterable[int]) -> tuple[list[Step], int]:
    place = {wire: index for index, wire in enumerate(dict.fromkeys(order))}
    return [(gate, [place[wire] for wire in wires]) for gate, wires in steps], len(place)


def _described(action: Action) -> str:
    gate, angles = action.operation, [a for a in action.operation.params if isinstance(a, float)]
    name = gate.label if isinstance(gate, WeylGate) else gate.name
    shown = f"({', '.join(f'{angle:.6g}' for angle in angles[:4])})" if angles else ""
    where = f"'{name}{shown}' on qubits {checks.brief(list(action.wires))}"
    return where if action.condition == ONE else f"{where}, with its condition"


def _rounded(deferred: Deferred, tolerance: float) -> tuple[list[Step], list[str], str]:
    """Return Clifford steps and a note if there are any, and else the steps and their obstacle."""
    first = next(not_clifford(deferred.steps), None)
    if first is None:
        return deferred.steps, [], ""
    gate, clifford = _described(deferred.origins[first]), as_clifford(deferred.steps)
    # A state that moves by d lowers a stabilizer's expectation by at most 2d².
    if clifford is None or (change := 2 * clifford.distance**2) > tolerance:
        return deferred.steps, [], f"Its first gate that is not Clifford is {gate}"
    note = (
        f"rounded angles were taken as the nearest Clifford ones, so an expectation may be up to "
        f"{change:.1g} lower"
    )
    return clifford.steps, [note] if change else [], ""


def read_state(circuit: Any, p: int, qubits: Any, tolerance: float = TOLERANCE) -> State:
    p = checks.prime(p)
    with reading("circuit", circuit) as program:
        if not program.width:
            raise InputError("has no qubits")
        actions = without_final_measurements(program)
        notes = left_out_notes(program.left_out)
        if qubits is None and (placed := _placed_qubits(program, actions)):
            qubits, reason = placed
            more = " and others" if len(qubits) > _MOST_LISTED else ""
            notes.append(
                f"of the circuit's {program.width} qubits, the state is on "
                f"{' '.join(map(str, qubits[:_MOST_LISTED]))}{more}, {reason}; qubits (--qubits) "
                "picks others"
            )
        chosen = _state_qubits(qubits, program.width, p)
        group = WeylHeisenbergGroup(p, len(chosen) // digit_bits(p))
        deferred = Deferred(actions, program.width, chosen)
        if deferred.is_averaged:
            notes.append(_AVERAGED)
        first = [deferred.wire_of[qubit] for qubit in chosen]
        # A saved run knows its state by this name, so it rests on the circuit as it was written.
        written, width = _renumbered(deferred.steps, [*first, *range(deferred.width)])
        name = f"state_{digest_of(written)}_w{width}"
        steps, rounding, obstacle = (
            _rounded(deferred, tolerance) if p == 2 else (deferred.steps, [], "")
        )
    used = sorted({wire for _, wires in steps for wire in wires})
    gate = StateGate(group, *_renumbered(steps, [*first, *used]), name)
    return State(gate, tuple(chosen), (*notes, *rounding), obstacle)
