"""What decoding must know about a circuit's classical bits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._base.versions import require_format, require_keys
from .._field import Array

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

FORMAT = "weylhsp-manifest"
VERSION = 1
METADATA_KEY = "weylhsp_manifest"

# For each classical register, an array of shots × digits.
Outcomes: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Manifest:
    """All that decoding a circuit's counts needs, and nothing of the hidden subgroup.

    ``kind`` is "round", with ``copies`` coset states, or "abelian-stage", whose ``span`` is the
    basis of S_H that earlier rounds gave. Get one from :meth:`of`.
    """

    group: WeylHeisenbergGroup
    kind: str = "round"
    copies: int = 2
    span: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        checks.instance("group", self.group, WeylHeisenbergGroup)
        checks.one_of("kind", self.kind, ("round", "abelian-stage"))
        checks.integer("copies", self.copies, 1, 2 if self.kind == "round" else 1)

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> Manifest:
        """Return the manifest of a round or an abelian stage, transpiled or not."""
        stored = (getattr(circuit, "metadata", None) or {}).get(METADATA_KEY)
        if stored is None:
            raise InputError(
                "only a round that reads its own labels, or an abelian stage, has a manifest; "
                f"{checks.brief(getattr(circuit, 'name', circuit))} is neither"
            )
        return cls.from_dict(stored)

    @property
    def registers(self) -> dict[str, int]:
        """Each classical register's width in bits, from bit 0 upwards."""
        if self.kind == "abelian-stage":
            return {"chi": len(self.span), "tau": 1}
        bits, n = self.group.qubits_per_digit, self.group.n
        widths: dict[str, int] = {}
        for copy in range(1, self.copies + 1):
            widths |= {f"k{copy}": bits, f"row{copy}": n * bits, f"col{copy}": n * bits}
        return widths | ({"paired": 1} if self.copies == 2 else {})

    @property
    def num_bits(self) -> int:
        """The classical bits of one shot."""
        return sum(self.registers.values())

    def to_dict(self) -> dict[str, Any]:
        """Return the manifest as JSON data."""
        data = {
            "format": FORMAT,
            "version": VERSION,
            "kind": self.kind,
            "p": self.group.p,
            "n": self.group.n,
            "copies": self.copies,
            "registers": [{"name": name, "bits": bits} for name, bits in self.registers.items()],
        }
        return data | ({"span": [list(row) for row in self.span]} if self.span else {})

    @classmethod
    def from_dict(cls, data: Any) -> Manifest:
        """Read JSON data that :meth:`to_dict` wrote."""
        require_format(data, FORMAT, VERSION)
        require_keys(data, "kind", "p", "n", "copies", "registers")
        group = WeylHeisenbergGroup(data["p"], data["n"])
        if data["kind"] == "abelian-stage":
            manifest = abelian_manifest(group, data.get("span", []))
            if data["span"] != [list(row) for row in manifest.span]:
                raise InputError('"span" must be in reduced echelon form, as it was exported')
        else:
            manifest = cls(group, data["kind"], data["copies"])
        if data["registers"] != manifest.to_dict()["registers"]:
            raise InputError(
                f'"registers" must be {manifest.registers} for p = {group.p} and n = {group.n}, '
                f"not {checks.brief(data['registers'])}"
            )
        return manifest


def abelian_manifest(group: WeylHeisenbergGroup, span: Any) -> Manifest:
    if group.p != 2:
        raise InputError(f"the abelian stage is for p = 2 only, not p = {group.p}")
    rows = field.residues("span", np.asarray(span) if isinstance(span, tuple) else span, 2)
    if rows.ndim != 2 or rows.shape[1] != 2 * group.n or not rows.any():
        raise InputError(
            f"span must be nonzero rows of length 2n = {2 * group.n}, not {checks.brief(span)}"
        )
    basis, _ = field.row_reduce(rows, 2)
    if not coordinates.avoids_center(basis, 2):
        raise InputError(
            "span must have commuting rows with x·y = 0; any other span belongs to a subgroup "
            "that contains the centre, and determines it without this stage"
        )
    return Manifest(group, "abelian-stage", 1, tuple(map(tuple, basis.tolist())))


def register_digit_bits(manifest: Manifest, register: str) -> int:
    return 1 if register == "paired" else manifest.group.qubits_per_digit
