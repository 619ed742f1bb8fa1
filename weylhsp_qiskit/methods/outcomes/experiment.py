"""What every kind of experiment provides: a circuit, and a way from outcomes to rows or votes.

A kind subclasses ``RowExperiment`` or ``SignExperiment``, and states its registers and its
circuit. Jobs, devices, readers and the decoder use only this interface.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier

from ...base import checks, migrations
from ...base.migrations import METADATA_KEY
from ...gates.steps import all_nonzero
from ...gates.synthesis.cyclic_fourier import UniformGate
from ...gates.weyl_gate import OracleGate
from ...groups.field import Array
from ...groups.group import WeylHeisenbergGroup
from ...qudits import Digit, QuditCircuit
from ...qudits.fences import PADS
from ...qudits.tape import OnQubits, Outcomes, QubitForm, Tape
from ...qudits.to_qiskit import QubitWriter
from ..samples import Samples
from .zero_outcome import with_zero_outcome_noted

# The kind of the group in which H lies. If it is "-", the manifest's group is its host.
GROUP_KIND = "group_kind"
# A register of this name is one bit, and no digit. It is 1 if no label is 0.
PAIRED = "paired"
# What the measured labels of the first copy and of the second are called.
LABELS = {1: "k", 2: "l"}
Register: TypeAlias = tuple[Digit, ...]


@dataclass(frozen=True, eq=False)
class Experiment:
    """Each field is also a field of ``Manifest``, and a key of the stored manifest."""

    kind: ClassVar[str]
    stored_format: ClassVar[str] = migrations.MANIFEST
    #: Whether it measures copies of a state. Otherwise it queries an oracle.
    of_state: ClassVar[bool] = False

    group: WeylHeisenbergGroup
    copies: int

    def __post_init__(self) -> None:
        checks.integer("copies", self.copies, *self.copies_allowed)

    @property
    def copies_allowed(self) -> tuple[int, int]:
        """The fewest and the most."""
        return 1, 1

    @property
    def registers(self) -> dict[str, int]:
        """Each classical register's width in bits, from bit 0 upwards."""
        raise NotImplementedError

    @property
    def label_registers(self) -> list[str]:
        """The register of each copy's label, which its last digit is measured into."""
        return []

    @property
    def measured_qubits(self) -> Array:
        """The qubit that each bit is measured from, in the static circuit as it is exported."""
        return np.arange(sum(self.registers.values()))

    @property
    def pad_mask(self) -> NDArray[np.bool_]:
        """For each digit of a copy, whether it takes a pad."""
        return np.ones(self.group.n if self.of_state else self.group.num_digits, dtype=bool)

    @property
    def bases(self) -> list[tuple[int, ...]]:
        """The bases that a job's circuits take in turn, each as a letter x + 2y for every qubit."""
        return [()]

    @property
    def random_in_controls(self) -> str | None:
        """The register that a control leaves random where its copies are joined, or else where no
        label is 0."""
        return None

    @property
    def is_always_joined(self) -> bool:
        """Whether the gates between two copies act whatever their labels are."""
        return False

    def circuit(self) -> QuditCircuit:
        """Return a circuit without an oracle that has its outcomes. A job's pads follow its
        queries, or if it has none they come first."""
        raise NotImplementedError

    def by_digit(self, tape: Tape, outcomes: Outcomes, shots: int | None = None) -> Array:
        """Return digits × shots for its circuit, with 0 for any that ``outcomes`` lack."""
        shots = len(next(iter(outcomes.values()))) if shots is None else shots
        values = np.zeros((tape.num_digits, shots), dtype=np.int64)
        readout = tape.readout
        for register in outcomes.keys() - {PAIRED}:
            names = self.contents.get(register, (register,))
            values[np.concatenate([readout[name] for name in names])] = outcomes[register].T
        return values

    @property
    def contents(self) -> dict[str, tuple[str, ...]]:
        """The measurements in each register that is not named for its one measurement."""
        return {}

    def in_registers(self, measured: Outcomes) -> Outcomes:
        """Take outcomes by their measurement's name or their register's, and add the flag."""
        outcomes = {
            name: measured[name]
            if name in measured
            else np.hstack([measured[m] for m in self.contents[name]])
            for name in self.registers
            if name != PAIRED
        }
        if PAIRED in self.registers:
            outcomes[PAIRED] = self.flags(self.labels_in(outcomes))[:, None]
        return outcomes

    def flags(self, labels: Array) -> Array:
        return all_nonzero(*labels.T)

    def is_consistent(self, outcomes: Outcomes) -> NDArray[np.bool_] | bool:
        """Mark the shots whose bits agree with what their labels call for."""
        return PAIRED not in outcomes or outcomes[PAIRED][:, 0] == self.flags(
            self.labels_in(outcomes)
        )

    @property
    def consistent_by_chance(self) -> float:
        return 1 / 2 if PAIRED in self.registers else 1

    def digit_bits(self, register: str) -> int:
        """Count the bits of each digit in a register."""
        return self.group.qubits_per_digit

    def labels_in(self, outcomes: Outcomes) -> Array:
        """Return a column for each label. Copies of a state have none."""
        nothing = next(iter(outcomes.values()))[:, :0]
        return np.hstack([nothing, *(outcomes[name] for name in self.label_registers)])

    @property
    def parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def common_data(self) -> dict[str, Any]:
        return {
            **migrations.header(self.stored_format),
            "kind": self.kind,
            "p": self.group.p,
            "n": self.group.n,
            GROUP_KIND: "+",
            "copies": self.copies,
            "registers": [{"name": name, "bits": bits} for name, bits in self.registers.items()],
        }

    def to_dict(self) -> dict[str, Any]:
        _, _, *own = self.parameters.items()
        return self.common_data() | {name: np.asarray(value).tolist() for name, value in own}

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        return cls(group, data["copies"])


class RowExperiment(Experiment):
    """Its outcomes give rows, among which the decoder searches for members."""

    #: Whether rows from label 0 are left out of plain counts, unless H contains the centre.
    pairs_only: ClassVar[bool] = False

    @property
    def gives_phases(self) -> bool:
        """Whether its rows can tell an element's ζ. Otherwise they give only S_H."""
        return self.group.p != 2 and self.copies > 1

    def samples(self, outcomes: Outcomes) -> Samples:
        """Return the rows of outcomes that have no pads, and no digit of p or more."""
        raise NotImplementedError

    def digits_read(self, span: Array) -> NDArray[np.bool_]:
        """Mark the measured digits on which a pair's product with some vector of ``span`` rests."""
        return np.ones(sum(self.registers.values()) // self.group.qubits_per_digit, dtype=bool)


class Votes(NamedTuple):
    """``digits`` is shots × signs. A shot votes on the signs that have its basis.

    A shot whose basis is -1 is a blank: it votes on none, and its digits are 0 without noise.
    """

    digits: Array
    basis_of_shot: Array
    basis_of_sign: Array


@dataclass(frozen=True, eq=False)
class SignExperiment(Experiment):
    """Its outcomes vote on the sign of each vector of ``span``, or for odd p on its phase."""

    span: Any

    def votes(self, outcomes: Outcomes, bases: Array) -> Votes:
        """Read outcomes that have no pads. ``bases`` has the number of each shot's basis."""
        raise NotImplementedError


def on_copies(group: WeylHeisenbergGroup, copies: int, **others: int) -> QuditCircuit:
    checks.instance("group", group, WeylHeisenbergGroup)
    sizes = {"x": group.n, "y": group.n, "z": 1}
    registers = {f"{name}{copy + 1}": sizes[name] for copy in range(copies) for name in sizes}
    return QuditCircuit(group.p, **registers, **others)


def element(circuit: QuditCircuit, copy: int) -> tuple[Register, Register, Register]:
    return circuit[f"x{copy}"], circuit[f"y{copy}"], circuit[f"z{copy}"]


def prepare_coset(circuit: QuditCircuit, copy: int) -> tuple[Register, Register, Register]:
    """Query the oracle on all of G, in a copy's own registers. Return its x, y and z."""
    x, y, z = element(circuit, copy)
    circuit.append(UniformGate(circuit.p, len(x + y + z)), x, y, z)
    circuit.query(x, y, z)
    return x, y, z


def measure_last(circuit: QuditCircuit, copies: int) -> None:
    for copy in range(1, copies + 1):
        names = f"row{copy}", f"col{copy}", LABELS[copy]
        for digits, name in zip(element(circuit, copy), names, strict=True):
            circuit.measure(digits, name)


def on_qubits_only(circuit: QuditCircuit, write: Callable[[QubitWriter], None]) -> None:
    circuit.tape.steps.append(OnQubits(write))


def mark_pads(circuit: QuditCircuit) -> None:
    """Mark where a job adds its pads to every digit, in a circuit that has no oracle to follow."""

    def write(writer: QubitWriter) -> None:
        qubits = [qubit for name in circuit.registers for qubit in writer.qubits[name]]
        writer.apply(Barrier(len(qubits), PADS), qubits)

    on_qubits_only(circuit, write)


def finished(circuit: QuditCircuit, oracle: OracleGate | None, **form: Any) -> QuditCircuit:
    if oracle and form.get("metadata"):
        form["metadata"][METADATA_KEY][GROUP_KIND] = oracle.group_kind
    tape = with_zero_outcome_noted(replace(circuit.tape, form=QubitForm(**form)))
    return QuditCircuit.of_tape(tape.with_oracle(oracle) if oracle else tape)


def form_of(experiment: Experiment) -> dict[str, Any]:
    return {
        "metadata": {METADATA_KEY: experiment.to_dict()},
        "registers": experiment.registers,
        "contents": experiment.contents,
    }
