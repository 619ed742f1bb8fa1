"""From any circuit to the gate that prepares its state."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Statevector

from ..base import checks
from ..base.errors import InputError
from ..gates.digest import digest_of
from ..gates.steps import Step, Steps
from ..gates.weyl_gate import WeylGate
from ..groups.group import WeylHeisenbergGroup, digit_bits
from ..interop.circuits.cliffords import as_clifford, is_clifford_gate
from ..interop.circuits.deferring import Deferred, without_final_measurements
from ..interop.circuits.placement import (
    notes_on_given_wires,
    renumbered,
    state_wires,
)
from ..interop.circuits.program import ONE, Action
from ..interop.circuits.reading import reading
from ..qudits import QuditCircuit

# How far from 1 a listed operator may be, unless the user says otherwise.
TOLERANCE = 0.01
_AVERAGED = (
    "the circuit measures or resets on the way, so the state is the average over the outcomes"
)


class StateGate(WeylGate):
    """A user's preparation. The state's qubits come first, and then those that are traced out."""

    def __init__(
        self, group: WeylHeisenbergGroup, steps: list[Step], width: int, name: str
    ) -> None:
        self.group = group
        self.steps = steps
        super().__init__(name, width, 0, "state")
        self._traced = "rest{}", width - group.n * group.qubits_per_digit

    def _steps(self) -> Steps:
        return iter(self.steps)


class State(NamedTuple):
    gate: StateGate
    #: The circuit's qubits that hold the state.
    qubits: tuple[int, ...]
    notes: tuple[str, ...]
    #: Why Stim cannot run it, for a qubit state that it cannot.
    obstacle: str


def _state_qubits(qubits: Any, width: int, p: int) -> list[int]:
    qubits = checks.iterable("qubits", qubits, "the circuit's qubits")
    chosen = [checks.integer("each of qubits", q, 0, width - 1) for q in qubits]
    if len(set(chosen)) < len(chosen) or not chosen or len(chosen) % digit_bits(p):
        raise InputError(
            f"the state must be whole digits of {digit_bits(p)} different qubits each, but "
            f"has {checks.brief(chosen)}; qubits (--qubits) picks them"
        )
    return chosen


def _described(action: Action) -> str:
    gate = action.operation
    angles = [a for a in action.operation.params if isinstance(a, float)]
    name = gate.label if isinstance(gate, WeylGate) else gate.name
    shown = f"({', '.join(f'{angle:.6g}' for angle in angles[:4])})" if angles else ""
    where = f"'{name}{shown}' on qubits {checks.brief(list(action.wires))}"
    return where if action.condition == ONE else f"{where}, with its condition"


def _rounded(deferred: Deferred, tolerance: float) -> tuple[list[Step], list[str], str]:
    """Return Clifford steps and a note if there are any, and else the steps and their obstacle."""
    first = next(
        (i for i, (gate, _) in enumerate(deferred.steps) if not is_clifford_gate(gate)), None
    )
    if first is None:
        return deferred.steps, [], ""
    gate = _described(deferred.origins[first])
    clifford = as_clifford(deferred.steps)
    # A state that moves by d lowers a stabilizer's expectation by at most 2d².
    if clifford is None or (change := 2 * clifford.distance**2) > tolerance:
        return deferred.steps, [], f"Its first gate that is not Clifford is {gate}"
    note = (
        f"rounded angles were taken as the nearest Clifford ones, so an expectation may be up to "
        f"{change:.1g} lower"
    )
    return clifford.steps, [note] if change else [], ""


def _name(deferred: Deferred, chosen: list[int]) -> str:
    """A saved run knows its state by this name, so it rests on the circuit as it was written."""
    first = [deferred.wire_of[qubit] for qubit in chosen]
    written, width = renumbered(deferred.steps, [*first, *range(deferred.width)])
    return f"state_{digest_of(written)}_w{width}"


def _on_qubits(source: Any, p: int | None, qubits: Any) -> tuple[Any, int, Any]:
    """A source on digits knows its p, and which of its qubits hold them."""
    own = None
    if isinstance(source, QuditCircuit):
        own = source.p
        names = {*source.registers}
        source = source.to_qiskit()
        # A register gains a "_" if a measurement has its name.
        digits = [q for r in source.qregs if {r.name, r.name.rstrip("_")} & names for q in r]
        qubits = [source.find_bit(q).index for q in digits] if qubits is None else qubits
    elif isinstance(source, Statevector) and set(source.dims()) - {2}:
        own, source = _embedded(source, p)
    if own and p not in (None, own):
        raise InputError(f"p must be that of the circuit, which is {own}, not {checks.brief(p)}")
    return source, checks.prime(own or (2 if p is None else p)), qubits


def _embedded(state: Statevector, p: int | None) -> tuple[int, Statevector]:
    """Qiskit gives an array that is no power of 2 one dimension, which must be a power of p."""
    size = len(state.data)
    p = checks.prime(next(d for d in range(2, size + 1) if size % d == 0) if p is None else p)
    count = round(math.log(size, p))
    if p**count != size or (len(state.dims()) > 1 and set(state.dims()) != {p}):
        raise InputError(f"circuit must be a state of digits mod {p}, not of {state.dims()}")
    checks.require_memory(f"a state of {count} digits", 16 << count * digit_bits(p))
    spare = 2 ** digit_bits(p) - p
    return p, Statevector(np.pad(state.data.reshape([p] * count), (0, spare)).ravel())


def read_state(
    circuit: Any,
    p: int | None,
    qubits: Any,
    tolerance: float = TOLERANCE,
) -> State:
    circuit, p, qubits = _on_qubits(circuit, p, qubits)
    with reading("circuit", circuit) as program:
        if not program.width:
            raise InputError("has no qubits")
        actions = without_final_measurements(program)
        if qubits is None:
            qubits, on_wires = state_wires(program, actions)
        else:
            on_wires = notes_on_given_wires(program)
        chosen = _state_qubits(qubits, program.width, p)
        notes = [*program.notes(), *on_wires]
        group = WeylHeisenbergGroup(p, len(chosen) // digit_bits(p))
        deferred = Deferred(actions, program.width, chosen)
        if deferred.is_averaged:
            notes.append(_AVERAGED)
        name = _name(deferred, chosen)
        steps, rounding, obstacle = (
            _rounded(deferred, tolerance) if p == 2 else (deferred.steps, [], "")
        )
    first = [deferred.wire_of[qubit] for qubit in chosen]
    used = sorted({wire for _, wires in steps for wire in wires})
    gate = StateGate(group, *renumbered(steps, [*first, *used]), name)
    return State(gate, tuple(chosen), (*notes, *rounding), obstacle)
