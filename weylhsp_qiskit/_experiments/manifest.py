"""What decoding must know about a circuit's classical bits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.label_roots import copy_scales
from .._base import checks
from .._base.errors import InputError
from .._base.versions import require_format, require_keys
from .._field import Array

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

FORMAT = "weylhsp-manifest"
VERSION = 1
JOB_FORMAT = "weylhsp-job"
JOB_VERSION = 1
BRANCH_FORMAT = "weylhsp-branch"
BRANCH_VERSION = 1
METADATA_KEY = "weylhsp_manifest"
JOB_KEY = "weylhsp_job_circuit"
STATE_KINDS = ("state", "state-signs")

# For each classical register, an array of shots × digits.
Outcomes: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Manifest:
    """All that decoding a circuit's counts needs, and nothing of the hidden subgroup.

    ``kind`` is "round", with ``copies`` coset states, or "abelian-stage", whose ``span`` is the
    basis of S_H that earlier rounds gave. Learning has "state", with ``copies`` of it, and
    "state-signs", whose ``span`` has the stabilizers to measure. Get one from :meth:`of`, or from a
    :class:`Job`, whose manifest also lists the pads and the controls.
    """

    group: WeylHeisenbergGroup
    kind: str = "round"
    copies: int = 2
    span: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        checks.instance("group", self.group, WeylHeisenbergGroup)
        checks.one_of("kind", self.kind, ("round", "abelian-stage", *STATE_KINDS))
        if self.kind == "state":
            checks.integer("copies", self.copies, *[len(copy_scales(self.group.p))] * 2)
        else:
            checks.integer("copies", self.copies, 1, 2 if self.kind == "round" else 1)

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> Manifest:
        """Return the manifest of a round or an abelian stage, transpiled or not."""
        stored = (getattr(circuit, "metadata", None) or {}).get(METADATA_KEY)
        if stored is None and JOB_KEY in (getattr(circuit, "metadata", None) or {}):
            raise InputError(
                f"{circuit.name} is one circuit of a job; give the job or its manifest, and the "
                "counts of all its circuits"
            )
        if stored is None:
            raise InputError(
                "only a round that reads its own labels, a branch with fourier='measured' or an "
                "abelian stage has a manifest; "
                f"{checks.brief(getattr(circuit, 'name', circuit))} is none of these"
            )
        return cls.from_dict(stored)

    @property
    def registers(self) -> dict[str, int]:
        """Each classical register's width in bits, from bit 0 upwards."""
        if self.kind == "abelian-stage":
            return {"chi": len(self.span), "tau": 1}
        bits, n = self.group.qubits_per_digit, self.group.n
        if self.kind in STATE_KINDS:
            return {f"copy{copy}": n * bits for copy in range(1, self.copies + 1)}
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
        if isinstance(data, dict) and data.get("format") == JOB_FORMAT:
            return _read_job(data)
        if isinstance(data, dict) and data.get("format") == BRANCH_FORMAT:
            return _read_branch(data)
        require_format(data, FORMAT, VERSION)
        require_keys(data, "kind", "p", "n", "copies", "registers")
        group = WeylHeisenbergGroup(data["p"], data["n"])
        if data["kind"] == "abelian-stage":
            manifest = abelian_manifest(group, data.get("span", []))
            if data["span"] != [list(row) for row in manifest.span]:
                raise InputError('"span" must be in reduced echelon form, as it was exported')
        elif data["kind"] == "state-signs":
            manifest = signs_manifest(group, data.get("span", []))
        else:
            manifest = Manifest(group, data["kind"], data["copies"])
        return _require_registers(data, manifest)


@dataclass(frozen=True, repr=False)
class JobManifest(Manifest):
    """The manifest of a round or an abelian stage, with what sets a job's circuits apart.

    Each circuit has ``pads``, 2n + 1 digits for each copy, by which the outcomes of F are shifted.
    ``controls`` lists the circuits that undo their oracle. ``span_is_complete`` records that the
    span of an abelian stage came from a job that ruled out any further element.
    """

    pads: tuple[tuple[int, ...], ...] = ()
    controls: tuple[int, ...] = ()
    span_is_complete: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": JOB_FORMAT,
            "version": JOB_VERSION,
            "circuit": super().to_dict(),
            "pads": [list(row) for row in self.pads],
            "controls": list(self.controls),
            "span_is_complete": self.span_is_complete,
        }

    def __repr__(self) -> str:
        return f"<the manifest of a job of {len(self.pads)} circuits for {plain_manifest(self)}>"


@dataclass(frozen=True)
class BranchManifest(Manifest):
    """The manifest of the branch for ``labels``. A digit that is measured in the Fourier basis has
    ``extra_bits`` more bits."""

    labels: tuple[int, ...] = ()
    extra_bits: int = 0

    @property
    def is_paired(self) -> bool:
        return self.copies == 2 and all(self.labels)

    @property
    def registers(self) -> dict[str, int]:
        bits, plain = self.group.qubits_per_digit, plain_manifest(self).registers
        plain.pop("paired", None)
        wide = {name: size // bits * (bits + self.extra_bits) for name, size in plain.items()}
        return wide | ({"col2": plain["col2"]} if self.is_paired else {})

    def to_dict(self) -> dict[str, Any]:
        own = {"labels": list(self.labels), "extra_bits": self.extra_bits}
        return super().to_dict() | {"format": BRANCH_FORMAT, "version": BRANCH_VERSION} | own


def _require_registers(data: dict[str, Any], manifest: Manifest) -> Manifest:
    if data["registers"] != manifest.to_dict()["registers"]:
        raise InputError(
            f'"registers" must be {manifest.registers} for p = {manifest.group.p} and n = '
            f"{manifest.group.n}, not {checks.brief(data['registers'])}"
        )
    return manifest


def _read_branch(data: dict[str, Any]) -> Manifest:
    require_format(data, BRANCH_FORMAT, BRANCH_VERSION)
    require_keys(data, "p", "n", "labels", "extra_bits", "registers")
    group = WeylHeisenbergGroup(data["p"], data["n"])
    listed = checks.instance('"labels"', data["labels"], list)
    labels = tuple(checks.integer('each of "labels"', k, 0, group.p - 1) for k in listed)
    extra_bits = checks.integer('"extra_bits"', data["extra_bits"], 1, 64)
    manifest = BranchManifest(group, copies=len(labels), labels=labels, extra_bits=extra_bits)
    return _require_registers(data, manifest)


def label_registers(manifest: Manifest) -> list[str]:
    if manifest.kind in STATE_KINDS:
        return []
    return ["tau"] if manifest.kind == "abelian-stage" else ["k1", "k2"][: manifest.copies]


def padded_digits(manifest: Manifest) -> int:
    """Count the digits of one copy that take a pad."""
    return manifest.group.n if manifest.kind in STATE_KINDS else manifest.group.num_digits


def plain_manifest(manifest: Manifest) -> Manifest:
    return Manifest(manifest.group, manifest.kind, manifest.copies, manifest.span)


def circuit_count(manifest: Manifest) -> int:
    return len(manifest.pads) if isinstance(manifest, JobManifest) else 1


def _read_job(data: dict[str, Any]) -> JobManifest:
    require_format(data, JOB_FORMAT, JOB_VERSION)
    require_keys(data, "circuit", "pads", "controls")
    require_format(data["circuit"], FORMAT, VERSION)
    base = Manifest.from_dict(data["circuit"])
    pads = field.residues('"pads"', data["pads"], base.group.p)
    width = base.copies * padded_digits(base)
    if pads.shape[1:] != (width,):
        raise InputError(f'"pads" must be rows of {width} digits, not {checks.brief(data["pads"])}')
    listed = checks.instance('"controls"', data["controls"], list)
    controls = {checks.integer('each of "controls"', i, 0, len(pads) - 1) for i in listed}
    if not 0 < len(controls) < len(pads):
        raise InputError(
            f'"controls" must list some circuits but not all, not {checks.brief(listed)}'
        )
    return JobManifest(
        **vars(base),
        pads=tuple(map(tuple, pads.tolist())),
        controls=tuple(sorted(controls)),
        span_is_complete=data.get("span_is_complete") is True,
    )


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


def signs_manifest(group: WeylHeisenbergGroup, span: Any) -> Manifest:
    rows = field.residues("span", np.asarray(span) if isinstance(span, tuple) else span, 2)
    is_shaped = group.p == 2 and rows.ndim == 2 and rows.shape[1] == 2 * group.n and len(rows)
    if (
        not is_shaped
        or len(field.row_reduce(rows, 2)[0]) < len(rows)
        or not coordinates.commute(rows, 2)
    ):
        raise InputError(
            f"span must be independent commuting rows of length 2n = {2 * group.n}, for p = "
            f"2, not {checks.brief(span)}"
        )
    return Manifest(group, "state-signs", 1, tuple(map(tuple, rows.tolist())))
