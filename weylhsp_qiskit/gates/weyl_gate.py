"""What every gate of the package shares: it describes itself as a list of steps.

The Qiskit definition, the cost and the exported circuit are all read from those steps. A gate on
whole digits also lists its moves, which say what it does to them.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    Gate,
    Instruction,
    InverseModifier,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import PermutationGate
from qiskit.synthesis import synth_permutation_basic

from ..base import checks
from ..base.defaults import DEFAULT_ERROR
from ..base.errors import InputError, LimitError
from ..groups import field
from ..groups.class2 import Class2Group
from ..groups.cosets import HidingPolynomial
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, WeylHeisenbergGroup
from .steps import Move, Step, Steps, Wires, circuit_of, digits_of, split, steps_of, undo, undone

CONSTRUCTIONS = ("auto", "dense", "arithmetic")
#: The QFT over G can also be built as the paper draws it, or as its equation has it.
QFT_FORMS = ("paper", "recursive")
DENSE_LIMIT = 512
ANCILLAS = "anc"

# Below this p, every dense gate takes fewer CX than the arithmetic one.
LEAST_ARITHMETIC = 17
# From these p on, arithmetic takes fewer CX, whatever a gate's other arguments are. A round's
# oracle, which is only phases, always has fewer CX, but from there many times the round's T gates.
CROSSOVER = {"sum": LEAST_ARITHMETIC, "multiply": 37, "qft": 67, "phases": 131}
NAME_PREFIX = "whsp_"
# Marks the names of all but the first box of an oracle that has several.
CONTINUED = "_continued"


def require_dense(p: int, what: str, advice: str) -> None:
    if p >= DENSE_LIMIT:
        raise LimitError(f"{what} needs p below {DENSE_LIMIT}, not {p}; {advice}")


@dataclass(frozen=True)
class Construction:
    name: str = "auto"
    error: float = DEFAULT_ERROR
    #: One of ``QFT_FORMS``, or nothing for the form with the fewest gates.
    qft_form: str = ""

    @classmethod
    def for_qft(cls, name: Any, error: float) -> Construction:
        """Also take ``QFT_FORMS``, whose gates are dense or arithmetic as the QFT of "auto" is."""
        checks.one_of("construction", name, (*CONSTRUCTIONS, *QFT_FORMS))
        return cls("auto", error, name) if name in QFT_FORMS else cls(name, error)

    def __post_init__(self) -> None:
        checks.one_of("construction", self.name, CONSTRUCTIONS)
        # Below 1e-10 the rounding of double-precision angles would pass the bound.
        checks.real("error", self.error, 1e-10, 0.7)

    def is_open(self, p: int) -> bool:
        """Tell whether it is "auto" at a prime where either construction may be the cheaper."""
        return self.name == "auto" and LEAST_ARITHMETIC <= p < DENSE_LIMIT

    def is_arithmetic_if(self, is_cheaper: Callable[[], bool], p: int) -> bool:
        """``is_cheaper`` tells whether arithmetic takes fewer CX. Only an open choice asks."""
        if self.name == "dense":
            require_dense(p, "construction='dense'", "use 'arithmetic' or 'auto'")
            return False
        if self.name == "arithmetic":
            # At p = 2 every gate is already exact and of constant size.
            return p > 2
        return is_cheaper() if self.is_open(p) else p >= DENSE_LIMIT

    def is_arithmetic(self, family: str, p: int) -> bool:
        return self.is_arithmetic_if(lambda: p >= CROSSOVER[family], p)

    @property
    def options(self) -> dict[str, Any]:
        return {"construction": self.name, "error": self.error}

    @property
    def suffix(self) -> str:
        """What the choice adds to a gate's name."""
        name = "" if self.name == "auto" else f"_{self.name}"
        error = "" if self.error == DEFAULT_ERROR else f"_e{float(self.error)!r}"
        return name + error.replace(".", "p").replace("-", "m")


class GateRegister(NamedTuple):
    name: str
    qubits: int
    holds: str


class Description(NamedTuple):
    """What a gate says of itself, in Jupyter and at the top of its file."""

    title: str
    formulas: list[str]
    registers: list[GateRegister]


class WeylGate(Gate):
    """A gate that decomposes on demand. Its last ``num_ancillas`` qubits start and end in |0>."""

    #: How many of its last qubits are ancillas.
    num_ancillas: int
    # The bound on each of its Fourier gates. Unlike error_bound, it takes no walk of the parts.
    fourier_error = 0.0
    # The register and the number of the qubits before its ancillas that it writes and nobody reads.
    _traced = "", 0
    # How many qubits after those hold a phase gradient, which it leaves as it is.
    _gradient_qubits = 0
    # Builds the same gate in the dense construction, if the choice was left to "auto".
    _as_dense: Callable[[], WeylGate] | None = None
    # Whether its parts act on whole digits, so that a diagram or a file shows them.
    _shows_parts = False
    # Whether listing its steps takes seconds.
    _is_slow_to_open = False

    def __init__(self, name: str, data_qubits: int, num_ancillas: int, label: str) -> None:
        # Qiskit tells gates apart by name, so a name holds every parameter.
        super().__init__(NAME_PREFIX + name, data_qubits + num_ancillas, [], label=label)
        self.num_ancillas = num_ancillas
        # A copy may be given any name.
        self._key = self.name
        # Its copies share this list, which holds the definition once any of them has built it.
        self._built: list[QuantumCircuit] = []

    def _offer_dense(self, choice: Construction, p: int, *arguments: Any, **options: Any) -> None:
        """Note the arguments with which its class gives the dense construction."""
        if choice.is_open(p):
            self._as_dense = partial(type(self), *arguments, **options)

    def _steps(self) -> Steps:
        raise NotImplementedError

    def _portable_steps(self) -> Steps:
        """Its steps for Qiskit, which must all be gates that its exporters take.

        They are the same gates as those of ``_steps``, but may be in further boxes.
        """
        return self._steps()

    def _description(self) -> Description:
        qubits = self.num_qubits - self.num_ancillas
        return Description(f"The box {self.label}", [], [GateRegister("q", qubits, "its qubits")])

    def _moves(self) -> list[Move] | None:
        """Its digits are numbered from 0. A gate that is no product of moves has None."""
        return None

    def parts(self) -> Iterator[tuple[Instruction, int]] | None:
        """Yield its parts with their multiplicities, if that is quicker than listing its steps.

        :meta private:
        """
        return None

    def own_error(self) -> float:
        return 0.0

    @property
    def error_bound(self) -> float:
        """A bound on the 2-norm error of any valid state. It is 0 for an exact gate."""
        return error_of(self, {})

    @property
    def definition(self) -> QuantumCircuit:
        """A copy of its circuit. Assigning another circuit makes it a plain Qiskit gate."""
        # Counting, export and the engines go by a gate's class, so what Qiskit reads must never
        # drift from that. With no ``_definition``, ``reverse_ops`` also leaves the gate whole.
        if not self._built:
            self._built.append(circuit_of(self._key, self.num_qubits, self._portable_steps()))
        return self._built[0].copy()

    @definition.setter
    def definition(self, circuit: QuantumCircuit | None) -> None:
        if circuit is None:
            return
        plain = Gate(self.name, self.num_qubits, [], self.label)
        plain.definition = circuit
        self.__dict__ = vars(plain)
        self.__class__ = Gate

    def circuit(self) -> QuantumCircuit:
        """Open the gate by one level, on its named registers.

        Returns:
            A new circuit of the gate's parts, whose qubits are in the gate's order. Its ``draw``
            shows them, and its ``decompose`` opens them further.
        """
        circuit = on_own_registers(self)
        circuit.compose(self.definition, inplace=True, copy=False)
        return circuit

    def __repr__(self) -> str:
        names = ", ".join(register.name for register in description_of(self).registers)
        return f"<{self.label} on {names}: {self._description().title}, {self.num_qubits} qubits>"

    def _repr_html_(self) -> str:
        from .display import gate_html

        return gate_html(self)

    def __eq__(self, other: object) -> bool:
        # Qiskit's exporters compare at each use of a gate, and would otherwise open both in full.
        return isinstance(other, WeylGate) and (self._key, self.name) == (other._key, other.name)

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
        # The caller's gate may yet be given another definition.
        self.forward = copy.copy(forward)
        self._traced = forward._traced
        self.fourier_error = forward.fourier_error
        self._gradient_qubits = forward._gradient_qubits
        self._shows_parts = forward._shows_parts

    def _description(self) -> Description:
        title, formulas, registers = self.forward._description()
        return Description(
            f"The inverse of {title[0].lower()}{title[1:]}",
            [f"It undoes {formula}" for formula in formulas],
            [register._replace(holds=f"undoes: {register.holds}") for register in registers],
        )

    def _moves(self) -> list[Move] | None:
        moves = self.forward._moves()
        p = prime_of(self)
        return None if moves is None or p is None else list(undone(moves, p))

    def _steps(self) -> Steps:
        return undo(self.forward._steps())

    def _portable_steps(self) -> Steps:
        return undo(self.forward._portable_steps())

    def parts(self) -> Iterator[tuple[Instruction, int]]:
        yield self.forward, 1

    def inverse(self, annotated: bool = False) -> WeylGate:
        return copy.copy(self.forward)


class BoxGate(WeylGate):
    """Some steps of another gate, under a label. They are listed only when it is opened."""

    def __init__(
        self, name: str, label: str, wires: Wires, steps: Callable[[], Iterable[Step]]
    ) -> None:
        #: The other gate's wires that it is on, and that ``steps`` speaks of.
        self.wires = wires
        self._outer_steps = steps
        super().__init__(name, len(wires), 0, label)

    def _steps(self) -> Steps:
        place = {wire: index for index, wire in enumerate(self.wires)}
        for gate, wires in self._outer_steps():
            yield gate, [place[wire] for wire in wires]


def description_of(gate: WeylGate) -> Description:
    """Return it with the gate's ancillas as its last register."""
    own = gate._description()
    ancillas = GateRegister(ANCILLAS, gate.num_ancillas, "ancillas, in |0> before and after")
    return own._replace(registers=[r for r in [*own.registers, ancillas] if r.qubits])


def on_own_registers(gate: WeylGate) -> QuantumCircuit:
    """Return an empty circuit with a gate's registers."""
    registers = (QuantumRegister(r.qubits, r.name) for r in description_of(gate).registers)
    return QuantumCircuit(*registers, name=gate.name)


def shown_parts(gate: WeylGate) -> Steps:
    """Yield what a diagram shows of a gate: its parts on digits, or else the gate itself."""
    return gate._portable_steps() if gate._shows_parts else iter([(gate, range(gate.num_qubits))])


def is_slow_to_open(gate: Instruction) -> bool:
    return isinstance(gate, WeylGate) and gate._is_slow_to_open


def element_registers(group: WeylHeisenbergGroup, x: str, y: str, z: str) -> list[GateRegister]:
    """Return the registers x, y and z, given what each holds."""
    bits = group.qubits_per_digit
    return [
        GateRegister("x", group.n * bits, x),
        GateRegister("y", group.n * bits, y),
        GateRegister("z", bits, z),
    ]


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


def without_ancillas(gate: Instruction) -> Instruction:
    """For a statevector: return the dense gate for one that "auto" has made arithmetic."""
    if isinstance(gate, InverseGate):
        dense = without_ancillas(gate.forward)
        return gate if dense is gate.forward else dense.inverse()
    if isinstance(gate, WeylGate) and gate.num_ancillas and gate._as_dense:
        return gate._as_dense()
    return gate


def prime_of(gate: Instruction) -> int | None:
    if isinstance(gate, AnnotatedOperation):
        is_inverted = all(isinstance(modifier, InverseModifier) for modifier in gate.modifiers)
        return prime_of(gate.base_op) if is_inverted else None
    gate = getattr(gate, "forward", gate)
    return getattr(getattr(gate, "group", gate), "p", None) if isinstance(gate, WeylGate) else None


def has_moves(gate: Instruction) -> bool:
    return isinstance(gate, WeylGate) and gate._moves() is not None


def moves_of(gate: Instruction) -> list[Move] | None:
    """An approximate gate has them if its error changes no statistic of any feasible run."""
    is_exact = isinstance(gate, WeylGate) and gate.fourier_error <= DEFAULT_ERROR
    moves = gate._moves() if is_exact else None
    return moves and [move for move in moves if not move.is_identity]


def traced_by(gate: Instruction) -> tuple[str, int]:
    return gate._traced if isinstance(gate, WeylGate) else ("", 0)


def gradient_qubits(gate: Instruction) -> int:
    return gate._gradient_qubits if isinstance(gate, WeylGate) else 0


def ancillas_of(gate: Instruction) -> int:
    return int(getattr(gate, "num_ancillas", 0))


def digit_qubits(gate: Instruction) -> int:
    """Count a gate's first qubits, which hold its digits."""
    return int(gate.num_qubits) - traced_by(gate)[1] - gradient_qubits(gate) - ancillas_of(gate)


def error_of(operation: Instruction, known: dict[str, float]) -> float:
    """Add up the bounds of the approximate gates within, visiting each distinct gate once."""
    if not isinstance(operation, WeylGate):
        return 0.0
    if operation._key not in known:
        parts = operation.parts() or ((part, 1) for part, _ in expand(operation))
        inner = (times * error_of(part, known) for part, times in parts)
        known[operation._key] = sum(inner, operation.own_error())
    return known[operation._key]


def key_of(operation: Instruction) -> str | None:
    """Return what tells a gate from all others, if anything does. Two gates may share a name."""
    if isinstance(operation, WeylGate):
        return operation._key
    return None if getattr(operation, "mutable", True) else str(operation.name)


def is_oracle(operation: Instruction) -> bool:
    return (key_of(operation) or operation.name).startswith(f"{NAME_PREFIX}oracle_")


def starts_query(operation: Instruction) -> bool:
    return is_oracle(operation) and CONTINUED not in (key_of(operation) or operation.name)


def basis_states(group: WeylHeisenbergGroup) -> Array:
    """Return each element's index among the basis states of its qubits."""
    elements = field.all_vectors(group.num_digits, group.p)
    return field.vector_index(elements, 2**group.qubits_per_digit)


class OracleGate(WeylGate):
    """Simulators drop the output, and multiply |g> by ω^(μ·f(g)) for a uniform μ instead. They
    take f from ``polynomial`` if it is set, and else from :meth:`output_table`."""

    polynomial: HidingPolynomial | None = None
    #: Whether :meth:`output_digit_steps` can write the output a digit at a time.
    has_output_digits = True

    def __init__(
        self,
        group: ExtraspecialGroup | Class2Group,
        name: str,
        num_ancillas: int,
        output_qubits: int | None = None,
    ) -> None:
        #: The group whose round can query it, and the kind of group in which H really lies.
        self.group: Any = group
        if isinstance(group, ExtraspecialGroup):
            self.group = WeylHeisenbergGroup(group.p, group.n)
        self.group_kind = group.kind
        element_qubits = group.num_digits * group.qubits_per_digit
        self.output_qubits = output_qubits or element_qubits
        width = element_qubits + self.output_qubits
        tag = group.sizes.replace(" = ", "").replace(", ", "_")
        super().__init__(f"oracle_{tag}_{name}", width, num_ancillas, "U_f")
        self._traced = "output{}", self.output_qubits

    def _description(self) -> Description:
        registers = [
            GateRegister(
                name,
                size * self.group.qubits_per_digit,
                f"the element's {name}, which stays as it is",
            )
            for name, size in self.group.registers.items()
        ]
        output = GateRegister("output", self.output_qubits, "0 before, and the digits of f after")
        g = ", ".join(self.group.registers)
        title = f"The oracle U_f, for {self.group.sizes}"
        return Description(title, [f"|{g}, 0> → |{g}, f({g})>"], [*registers, output])

    def output_digit_steps(self, index: int, g: list[Wires], output: Wires, spare: Wires) -> Steps:
        """Write one digit of f(g) to the empty digit ``output``."""
        raise NotImplementedError

    def output_table(self) -> Array:
        """Number each element's output from 0, in the order of ``field.all_vectors``."""
        raise NotImplementedError

    def digit_wires(self) -> tuple[list[Wires], list[Wires], Wires]:
        """Return the digits of g, the digits of the output, and the ancillas."""
        bits = self.group.qubits_per_digit
        width = self.group.num_digits * bits
        element, output, spare = split(self.num_qubits, width, width)
        return digits_of(element, bits), digits_of(output, bits), spare

    def _steps(self) -> Steps:
        g, outputs, spare = self.digit_wires()
        for index, digit in enumerate(outputs):
            yield from self.output_digit_steps(index, g, digit, spare)
