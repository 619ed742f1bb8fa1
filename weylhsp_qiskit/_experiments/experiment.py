"""What every kind of experiment provides: a circuit, and a way from outcomes to rows or votes.

A kind subclasses ``RowExperiment`` or ``SignExperiment``, and states its registers, its pads and
its control. Jobs, devices, readers and the decoder use only this interface.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Barrier

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import Subgroup, WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._base.printing import MAX_LINES, aligned, as_html, counted, short_digits
from .._field import Array
from .._synthesis.fourier import UniformGate
from .._synthesis.gate import OracleGate
from .._synthesis.steps import all_nonzero
from .._synthesis.tape import OnQubits, Outcomes, QubitForm, tape_of
from ..qudits import Digit, QuditCircuit
from ..qudits._qubits import QubitWriter
from ..qudits._qudit_circuit import circuit_on

FORMAT = "weylhsp-manifest"
# Version 2 adds the group's kind, which older releases must not ignore. Kind "+" is written as 1.
VERSION = 2
# Where a circuit's metadata holds its manifest.
METADATA_KEY = "weylhsp_manifest"
# A manifest has this key if its group is the host of one of kind "-".
GROUP_KIND = "group_kind"
# A register of this name is one bit, and no digit. It is 1 if no label is 0.
PAIRED = "paired"
# Names the barrier after which a job adds its pads.
PADS = "pads"
# What the measured labels of the first copy and of the second are called.
LABELS = {1: "k", 2: "l"}
Register: TypeAlias = tuple[Digit, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What the rounds measured. Print it to see the first rounds, with their labels and rows.

    Attributes:
        group: The group G.
        labels: A line for each round, with the label of each copy. In your own method each query is
            a round. Its label is what its z was measured as, or -1 if ``prepare`` left z
            unmeasured.
        rows: The equations for H, of 2n + 1 entries each: (a, b, 0) from label 0, or
            (w, u - v, α - 1) from a pair. Without noise, each is orthogonal to (x, y, z - x·y/2)
            for all of H. For p = 2 the last entry is 0. Very many rows are kept in a narrower
            integer type than int64.
        row_rounds: The round that each row came from.
        alphas: Each row's α, or 0 if it has none.
    """

    group: WeylHeisenbergGroup
    labels: Array
    rows: Array
    row_rounds: Array
    alphas: Array

    @property
    def num_rounds(self) -> int:
        """The rounds measured, whether or not they gave a row."""
        return len(self.labels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and all(
            np.array_equal(value, vars(other)[name]) for name, value in vars(self).items()
        )

    def __repr__(self) -> str:
        return f"<Samples: {len(self.rows)} rows from {self.num_rounds} rounds>"

    def _cells(self) -> list[list[str]]:
        cells, n = [["round", "labels", "row"]], self.group.n
        for number, labels in enumerate(self.labels[:MAX_LINES].tolist()):
            rows = self.rows[self.row_rounds == number]
            texts = [" | ".join(map(short_digits, np.split(row, [n, 2 * n]))) for row in rows]
            shown = " ".join(str(label) if label >= 0 else "?" for label in labels)
            cells += [[str(number), shown, text] for text in texts or ["none"]]
        return cells + [["..."] * 3] * (self.num_rounds > MAX_LINES)

    def __str__(self) -> str:
        title = f"{counted(len(self.rows), 'row')} from {counted(self.num_rounds, 'round')}"
        cells = self._cells()
        starts = aligned([line[:-1] for line in cells]).splitlines()
        lines = (f"{start}  {line[-1]}" for start, line in zip(starts, cells, strict=True))
        return "\n".join([title, *lines]) if self.num_rounds else title

    def _repr_html_(self) -> str:
        return f"<b>{str(self).splitlines()[0]}</b>{as_html(self._cells())}"


def empty_samples(group: WeylHeisenbergGroup, copies: int) -> Samples:
    labels, rows = (np.zeros((0, width), dtype=np.int64) for width in (copies, group.num_digits))
    small = rows.astype(field.storage(group.p, group.num_digits**2))
    return Samples(group, labels, small, rows[:, 0], rows[:, 0])


def join_samples(parts: Sequence[Samples]) -> Samples:
    starts = np.cumsum([0, *(part.num_rounds for part in parts[:-1])])
    arrays = [
        (part.labels, part.rows, part.row_rounds + start, part.alphas)
        for part, start in zip(parts, starts, strict=True)
    ]
    return Samples(parts[0].group, *map(np.concatenate, zip(*arrays, strict=True)))


def subgroup_from_rows(group: WeylHeisenbergGroup, rows: Any, *, signs: Any = None) -> Subgroup:
    """Find the largest subgroup that some noiseless rows allow. With enough rows, that is H.

    Only a row with a nonzero last entry can exclude the centre, and for p = 2 none has one.

    Args:
        group: The group G.
        rows: A :class:`Samples`, or a matrix whose rows are (a, b) from label 0 or have 2n + 1
            entries, as there.
        signs: For p = 2, the z of each vector in the reduced echelon basis of S_H, as the abelian
            stage measures them.

    Returns:
        The subgroup.

    Raises:
        InputError: If a shape is wrong, if ``signs`` is given for odd p, or if the rows are too
            few to leave a subgroup.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> subgroup_from_rows(WeylHeisenbergGroup(3, 1), [[1, 1, 0], [2, 0, 1]]).generators
        (Element(x=(1), y=(2), z=2),)
    """
    p, length = checks.instance("group", group, WeylHeisenbergGroup).p, 2 * group.n
    matrix = field.residues("rows", rows.rows if isinstance(rows, Samples) else rows, p)
    if matrix.ndim != 2 or matrix.shape[1] not in (length, length + 1):
        raise InputError(
            f"rows must have {length} or {length + 1} entries each, not shape {matrix.shape}"
        )
    if signs is not None and p != 2:
        raise InputError(f"signs is for p = 2, since for p = {p} the rows give the phases")
    has_phases = p != 2 and matrix[:, length:].any()
    basis = field.null_space(matrix if has_phases else matrix[:, :length], p)
    if not has_phases and signs is None:
        return Subgroup(group, basis, None)
    if not coordinates.avoids_center(basis[:, :length], p):
        raise InputError(f"{len(matrix)} rows are too few: what they allow is not yet a subgroup")
    if has_phases:
        return Subgroup(group, basis[:, :length], coordinates.from_linear(basis, p)[:, -1])
    if (phases := field.residues("signs", signs, 2)).shape != (len(basis),):
        raise InputError(f"signs must have {len(basis)} entries, not {checks.brief(signs)}")
    return Subgroup(group, basis, phases)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Each field is also a field of ``Manifest``, and a key of the stored manifest."""

    kind: ClassVar[str]
    stored_format: ClassVar[str] = FORMAT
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

    def pad_offsets(self, pads: Array, outcomes: Outcomes) -> Outcomes:
        """Return what each shot's ``pads`` add to its registers, given its labels."""
        raise NotImplementedError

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

    def to_dict(self) -> dict[str, Any]:
        data = {
            "format": self.stored_format,
            "version": 1,
            "kind": self.kind,
            "p": self.group.p,
            "n": self.group.n,
            "copies": self.copies,
            "registers": [{"name": name, "bits": bits} for name, bits in self.registers.items()],
        }
        _, _, *own = self.parameters.items()
        return data | {name: np.asarray(value).tolist() for name, value in own}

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
    tape_of(circuit).steps.append(OnQubits(write))


def mark_pads(circuit: QuditCircuit) -> None:
    """Mark where a job adds its pads to every digit, in a circuit that has no oracle to follow."""

    def write(writer: QubitWriter) -> None:
        qubits = [qubit for name in circuit.registers for qubit in writer.qubits[name]]
        writer.apply(Barrier(len(qubits), PADS), qubits)

    on_qubits_only(circuit, write)


def keys_for_kind(group_kind: str) -> dict[str, Any]:
    return {} if group_kind == "+" else {"version": VERSION, GROUP_KIND: group_kind}


def finished(circuit: QuditCircuit, oracle: OracleGate | None, **form: Any) -> QuditCircuit:
    if oracle and form.get("metadata"):
        form["metadata"][METADATA_KEY] |= keys_for_kind(oracle.group_kind)
    tape = replace(tape_of(circuit), form=QubitForm(**form))
    return circuit_on(tape.with_oracle(oracle) if oracle else tape)


def form_of(experiment: Experiment) -> dict[str, Any]:
    return {
        "metadata": {METADATA_KEY: experiment.to_dict()},
        "registers": experiment.registers,
        "contents": experiment.contents,
    }
