"""What every reader makes of a circuit, and the limits that all of them check."""

from __future__ import annotations

from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

from qiskit.circuit import Instruction, Measure

from .._base import checks
from .._synthesis.steps import Wires
from .bits import ONE, Bit, outcome

# Ten times the qubits of the widest state, which leaves room for its ancillas.
MAX_QUBITS = 100_000
MAX_BITS = 1_000_000
# As many as an export may have.
MAX_STEPS = 5_000_000
# Qiskit copies a definition in about ten of Python's thousand frames.
MAX_NESTING = 64
_BYTES_PER_STEP = 400
# Asking for the free memory takes as long as reading a hundred steps.
_STEPS_BETWEEN_CHECKS = 2**18
# A note names no more kinds of what was left out. Each instruction may have a tag of its own.
_MOST_KINDS = 12


def require_width(qubits: int, bits: int = 0) -> None:
    checks.at_most("a circuit", qubits, MAX_QUBITS, "qubits")
    checks.at_most("a circuit", bits, MAX_BITS, "bits")


def require_steps(count: int) -> None:
    checks.at_most("a circuit, written out,", count, MAX_STEPS, "instructions")
    checks.require_memory(f"a circuit of {count:,} instructions", count * _BYTES_PER_STEP)


def require_nesting(depth: int) -> None:
    checks.at_most("definitions, blocks and brackets", depth, MAX_NESTING, "levels of nesting")


class Action(NamedTuple):
    """A gate, a reset or a measurement, which acts if ``condition`` is 1."""

    operation: Instruction
    wires: Wires
    condition: Bit = ONE
    #: For a measurement, its number and the Pauli operator that it measures.
    measurement: int | None = None
    basis: str = "Z"


class Numbering(Enum):
    """What the numbers of a circuit's wires stand for."""

    #: The qubits of a Qiskit circuit, which has a layout if it was transpiled.
    OBJECT = auto()
    #: The qubits that an OpenQASM file declares.
    FILE = auto()
    #: A device's qubits, such as OpenQASM's $3. Nothing declares them.
    DEVICE = auto()
    #: Stim's places, of which a circuit need not use all.
    GRID = auto()


class Layout(NamedTuple):
    """The wires on which each qubit of the circuit that a transpiler was given starts and ends."""

    initial: list[int]
    final: list[int]


class Program:
    """A circuit without loops, blocks or classical variables."""

    def __init__(self, width: int, numbering: Numbering) -> None:
        require_width(width)
        self.width, self.numbering = width, numbering
        self.actions: list[Action] = []
        self.measurements = 0
        #: What each classical bit holds in the end, where their order may be that of the qubits.
        self.outputs: list[Bit] = []
        self.layout: Layout | None = None
        #: How many of each kind of instruction were left out.
        self.left_out = Counter[str]()
        #: Where the text may mean something else than it was read as, under the kind of doubt.
        self.doubts: dict[str, str] = {}

    def notes(self) -> list[str]:
        counts = sorted(self.left_out.most_common(_MOST_KINDS), reverse=True)
        parts = " and its ".join(f"{name} ({count})" for name, count in counts)
        parts += ", and more" if len(self.left_out) > _MOST_KINDS else ""
        return [
            *([f"the circuit was taken without its {parts}"] if parts else []),
            *self.doubts.values(),
        ]

    def add(self, action: Action) -> None:
        if action.condition:
            self.actions.append(action)
            if len(self.actions) % _STEPS_BETWEEN_CHECKS == 0 or len(self.actions) > MAX_STEPS:
                require_steps(len(self.actions))

    def measure(self, wire: int, condition: Bit = ONE, basis: str = "Z") -> Bit:
        """Return the outcome. It is 0 where the condition is."""
        self.add(Action(Measure(), [wire], condition, self.measurements, basis))
        self.measurements += 1
        return outcome(self.measurements - 1) if condition else condition
