"""The public description of an experiment or of its job, and the list of all kinds."""

from __future__ import annotations

import dataclasses
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import (
    QuantumCircuit,
)

from ..base import checks, migrations
from ..base.errors import InputError
from ..base.files import (
    json_bytes,
    require_keys,
)
from ..base.migrations import METADATA_KEY
from ..groups import field
from ..groups.field import Array
from ..groups.group import ExtraspecialGroup, WeylHeisenbergGroup, hosted_by
from ..interop.circuits.program import MAX_QUBITS
from ..methods.outcomes.experiment import (
    GROUP_KIND,
    Experiment,
)
from ..methods.outcomes.large_primes import ArithmeticRound, Branch, FourCopyBranch, IndirectRound
from ..methods.outcomes.own_round import OwnRound, RoundRecord
from ..methods.outcomes.round_outcomes import LabelledRound, PairsRound, PaperRound
from ..methods.table import method_named
from ..qudits import QuditCircuit
from ..simulate.shots import MAX_SHOTS
from ..solver.abelian_stage import AbelianStage
from ..states.state_experiments import StateCopies, StateSigns

# Where the metadata of a job's circuit holds its number.
JOB_KEY = "weylhsp_job_circuit"
# A branch has the kind of a round, and is told from one by its labels.
KINDS: dict[str, type[Experiment]] = {
    kind.kind: kind
    for kind in (
        LabelledRound,
        PaperRound,
        PairsRound,
        ArithmeticRound,
        FourCopyBranch,
        OwnRound,
        AbelianStage,
        StateCopies,
        StateSigns,
    )
}


@dataclass(frozen=True, repr=False)
class Manifest:
    """All that decoding a circuit's counts needs, and nothing of the hidden subgroup.

    Get one from :meth:`of`, or from a :class:`Job`.

    Args:
        group: The group G.
        kind: "round", "arithmetic-round", "paper-round", "pairs-round", "four-copy-branch",
            "own-round" or "abelian-stage", or for learning "state" or "state-signs".
        copies: The coset states, or the copies of a state, in one shot.
        span: The vectors (x, y) whose signs an "abelian-stage" or "state-signs" measures.
        labels: For a branch of a round, the labels that select it.
        extra_bits: The bits that a digit gains if it is measured in the Fourier basis.
        pads: For a job, the digits by which each circuit shifts its outcomes.
        controls: For a job, the numbers of the circuits that are controls.
        span_is_complete: For a job, whether an earlier job showed that ``span`` lacks nothing.
        has_barriers: For a job, whether its circuits keep their barriers on the way to the device.
            Without them a compiler may empty the controls.
        calibrations: For a state's job, the numbers of the circuits that only read known bits.
        measured_qubits: The qubit that each bit is measured from, where that is not as in the usual
            static circuit. Results that list all qubits need it.
        group_kind: "-" if H lies in an :class:`ExtraspecialGroup` of that kind, for which ``group``
            stands in.
        method: For an "own-round", what :meth:`of` or a job has recorded of it.

    Raises:
        InputError: If the kind is unknown, or another argument does not fit it.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup
        >>> Manifest(WeylHeisenbergGroup(3, 2), copies=1).registers
        {'k1': 2, 'row1': 4, 'col1': 4}
    """

    group: WeylHeisenbergGroup
    kind: str = "round"
    copies: int = 2
    span: tuple[tuple[int, ...], ...] = ()
    _: KW_ONLY
    labels: tuple[int, ...] = ()
    extra_bits: int = 0
    pads: tuple[tuple[int, ...], ...] = ()
    controls: tuple[int, ...] = ()
    span_is_complete: bool = False
    has_barriers: bool = True
    calibrations: tuple[int, ...] = ()
    measured_qubits: tuple[int, ...] = dataclasses.field(default=(), compare=False)
    group_kind: str = dataclasses.field(default="+", compare=False)
    method: RoundRecord | None = None

    def __post_init__(self) -> None:
        checks.instance("group", self.group, WeylHeisenbergGroup)
        if checks.one_of(f'"{GROUP_KIND}"', self.group_kind, ("+", "-")) == "-":
            hosted_by(self.group, self.group_kind)
        checks.iterable("labels", self.labels or (), "integers")
        width = len(self.experiment.pad_mask) * self.copies
        given = self.measured_qubits
        if given != ():
            object.__setattr__(self, "measured_qubits", _qubit_numbers(given, self.num_bits))
        if all(isinstance(given, tuple) and not given for given in (self.pads, self.controls)):
            return
        if isinstance(self.experiment, IndirectRound):
            raise InputError('a branch or an arithmetic round has no job, so it takes no "pads"')
        pads = field.residues('"pads"', self.pads, self.group.p)
        if pads.shape[1:] != (width,):
            found = checks.brief(self.pads)
            raise InputError(f'"pads" must be rows of {width} digits, not {found}')
        controls = _circuit_numbers("controls", self.controls, len(pads))
        if not 0 < len(controls) < len(pads):
            found = checks.brief(self.controls)
            raise InputError(f'"controls" must list some circuits but not all, not {found}')
        calibrations = _circuit_numbers("calibrations", self.calibrations, len(pads))
        others = set(range(len(pads))) - set(controls)
        if calibrations and not (self.experiment.of_state and set(calibrations) < others):
            raise InputError(
                '"calibrations" must list circuits of a state\'s job that are no controls, but not '
                f"all of them, not {checks.brief(self.calibrations)}"
            )
        checks.instance('"has_barriers"', self.has_barriers, bool)
        object.__setattr__(self, "pads", tuple(map(tuple, pads.tolist())))
        object.__setattr__(self, "controls", controls)
        object.__setattr__(self, "calibrations", calibrations)

    @cached_property
    def experiment(self) -> Experiment:
        """What the outcomes of its circuit mean.

        :meta private:
        """
        kind = KINDS[checks.one_of("kind", self.kind, KINDS)]
        if kind is LabelledRound and (self.labels or self.extra_bits):
            kind = Branch
        return kind(**{own.name: getattr(self, own.name) for own in fields(kind)})

    @classmethod
    def of(cls, circuit: QuantumCircuit | QuditCircuit) -> Manifest:
        """Read the manifest that a circuit carries.

        Args:
            circuit: A round, a branch or an abelian stage, on digits or on qubits,
                transpiled or not.

        Returns:
            Its manifest.

        Raises:
            InputError: If the circuit has none, or is one circuit of a job.
        """
        metadata = metadata_of(circuit)
        if METADATA_KEY in metadata:
            return cls.from_dict(metadata[METADATA_KEY])
        name = getattr(circuit, "name", circuit)
        if JOB_KEY in metadata:
            raise InputError(
                f"{name} is one circuit of a job; give the job or its manifest, and the "
                "counts of all its circuits"
            )
        raise InputError(
            "only a round, a branch or an abelian stage has a manifest; "
            f"{checks.brief(name)} is none of these"
        )

    @property
    def registers(self) -> dict[str, int]:
        """Each classical register's width in bits, from bit 0 upwards."""
        return self.experiment.registers

    @property
    def num_bits(self) -> int:
        """The classical bits of one shot."""
        return sum(self.registers.values())

    @property
    def problem_group(self) -> ExtraspecialGroup:
        """The group in which H lies.

        :meta private:
        """
        return hosted_by(self.group, self.group_kind)

    def with_round(self, given: Any) -> Manifest:
        """Give the manifest of a user's round the code that its file lacks.

        :meta private:
        """
        chosen = method_named(given, "to decode counts", lambda method: method.has_round)
        if self.method is None and not chosen.own_rows:
            return self
        own = chosen.round.experiment(self.group) if chosen.own_rows else None
        if own is None or (own.copies, own.method) != (self.copies, self.method):
            ran = f"the round {self.method.name!r}" if self.method else f"a built-in {self.kind}"
            raise InputError(
                f"method must be what the counts are of, which is {ran} with {self.copies} queries "
                f"and the registers {self.registers}, not {checks.brief(given)}"
            )
        return replace(self, method=own.method)

    def without_job(self) -> Manifest:
        """Return the manifest of the job's plain circuit.

        :meta private:
        """
        return Manifest(kind=self.kind, group_kind=self.group_kind, **self.experiment.parameters)

    def to_dict(self) -> dict[str, Any]:
        """Write the manifest as JSON data.

        Returns:
            The data, with their format and its version.
        """
        circuit = self.experiment.to_dict() | {GROUP_KIND: self.group_kind}
        if self.measured_qubits:
            circuit["measured_qubits"] = list(self.measured_qubits)
        if not self.pads:
            return circuit
        return migrations.header(migrations.JOB) | {
            "circuit": circuit,
            "pads": [list(digits) for digits in self.pads],
            "controls": list(self.controls),
            "span_is_complete": self.span_is_complete,
            "has_barriers": self.has_barriers,
            "calibrations": list(self.calibrations),
        }

    @classmethod
    def from_dict(cls, data: Any) -> Manifest:
        """Read a manifest from JSON data.

        Args:
            data: What :meth:`to_dict` wrote, in this release or an earlier one.

        Returns:
            The manifest.

        Raises:
            InputError: If a key is missing or wrong, or the version is newer than this release.
        """
        stored_format = data.get("format") if isinstance(data, dict) else None
        if stored_format == migrations.BRANCH:
            return _read(data, migrations.BRANCH)
        if stored_format != migrations.JOB:
            return _read(data, migrations.MANIFEST)
        data = migrations.newest(data, migrations.JOB)
        require_keys(data, "circuit", "pads", "controls", "has_barriers", "calibrations")
        return replace(
            _read(data["circuit"], migrations.MANIFEST),
            pads=data["pads"],
            controls=checks.instance('"controls"', data["controls"], list),  # type: ignore[arg-type]
            span_is_complete=data.get("span_is_complete") is True,
            has_barriers=data["has_barriers"],
            calibrations=data["calibrations"],
        )

    def __repr__(self) -> str:
        given = {"group": self.group, "kind": self.kind, "copies": self.copies, "span": self.span}
        listed = (
            f"{name}={value!r}" for name, value in (given | self.experiment.parameters).items()
        )
        plain = f"Manifest({', '.join(listed)})"
        return (
            f"<the manifest of a job of {len(self.pads)} circuits for {plain}>"
            if self.pads
            else plain
        )


def metadata_of(circuit: Any) -> dict[str, Any]:
    holder = circuit.tape.form if isinstance(circuit, QuditCircuit) else circuit
    return getattr(holder, "metadata", None) or {}


def _circuit_numbers(name: str, given: Any, count: int) -> tuple[int, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    return tuple(sorted({checks.integer(f'each of "{name}"', i, 0, count - 1) for i in listed}))


def _qubit_numbers(given: Any, count: int) -> tuple[int, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    qubits = tuple(checks.integer('each of "measured_qubits"', q, 0, MAX_QUBITS) for q in listed)
    if not len(set(qubits)) == len(qubits) == count:
        raise InputError(
            f'"measured_qubits" must be {count} different qubits, not {checks.brief(given)}'
        )
    return qubits


def _read(data: Any, stored_format: str) -> Manifest:
    record = getattr(data, "record", None)
    data = migrations.newest(data, stored_format)
    require_keys(data, "kind", "p", "n", "copies", "registers")
    group = WeylHeisenbergGroup(data["p"], data["n"])
    kind: type[Experiment] = Branch
    if stored_format == migrations.MANIFEST:
        kind = KINDS[checks.one_of("kind", data["kind"], KINDS)]
    experiment = kind.from_dict(group, data)
    if data["registers"] != experiment.to_dict()["registers"]:
        raise InputError(
            f'"registers" must be {experiment.registers} for p = {group.p} and n = {group.n}, '
            f"not {checks.brief(data['registers'])}"
        )
    optional = {key: data[key] for key in ("measured_qubits", GROUP_KIND) if key in data}
    parameters = experiment.parameters | ({"method": record} if record else {})
    return Manifest(kind=experiment.kind, **optional, **parameters)


def measured_qubits(manifest: Manifest) -> Array:
    own = manifest.measured_qubits
    return np.array(own) if own else manifest.experiment.measured_qubits


def placed_as(manifest: Manifest, circuit: QuantumCircuit) -> Manifest:
    """Add where a circuit measures, if it keeps each bit on a qubit and the usual will not do."""
    sources = {
        bit: circuit.find_bit(qubit).index
        for step in circuit.data
        if not step.is_control_flow()
        for qubit, bit in zip(step.qubits, step.clbits, strict=False)
    }
    qubits = [sources.get(bit, -1) for bit in circuit.clbits]
    is_static = len({*qubits} - {-1}) == manifest.num_bits == len(qubits)
    is_usual = qubits == manifest.experiment.measured_qubits.tolist()
    # Results that list further qubits could be those of a circuit with wider copies.
    is_usual = is_usual and (manifest.copies == 1 or max(qubits) + 1 == circuit.num_qubits)
    if is_usual or not is_static or "reset" in circuit.count_ops() or max(qubits) > MAX_QUBITS:
        return manifest
    return replace(manifest, measured_qubits=tuple(qubits))


def require_shots(manifest: Manifest, shots: int) -> None:
    checks.at_most("a run", shots, MAX_SHOTS, "shots")
    # The packed shots, their sorting, and the result's rows twice over.
    row_bytes = manifest.group.num_digits * np.min_scalar_type(-manifest.group.p).itemsize
    checks.require_memory(f"{shots:,} shots", shots * (64 + manifest.num_bits // 2 + 3 * row_bytes))


def bit_names(manifest: Manifest) -> list[str]:
    return [f"{name}[{i}]" for name, width in manifest.registers.items() for i in range(width)]


def manifest_bytes(manifest: Manifest, circuit: QuantumCircuit, file_format: str) -> bytes:
    """Braket's files number their qubits anew, and its results say which were measured."""
    placed = manifest if file_format == "braket" else placed_as(manifest, circuit)
    return json_bytes(placed.to_dict())


def manifest_file(circuit: QuantumCircuit, file_format: str) -> bytes:
    return manifest_bytes(Manifest.of(circuit), circuit, file_format)
