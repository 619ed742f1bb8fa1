"""What every kind of experiment provides.

An experiment is a circuit, its registers, its pads, its control, and a way from outcomes to rows or
to votes. A kind subclasses ``RowExperiment`` or ``SignExperiment`` in a file of its own, beside the
function that builds its circuit. Jobs, devices, readers and the decoder use only this interface.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._field import Array
from .._synthesis.moves import all_nonzero
from .._synthesis.tape import Outcomes
from .samples import Samples

FORMAT = "weylhsp-manifest"
VERSION = 1
# Where a circuit's metadata holds its manifest.
METADATA_KEY = "weylhsp_manifest"
# A register of this name is one bit, and no digit. It is 1 if no label is 0.
PAIRED = "paired"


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
        """The register that a control leaves random where none of its labels is 0."""
        return None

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
            outcomes[PAIRED] = all_nonzero(*self.labels_in(outcomes).T)[:, None]
        return outcomes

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
            "version": VERSION,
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

    #: Whether rows from label 0 are left out, unless H contains the centre.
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
