"""What the outcomes of a user's round mean. Its manifest has the registers, and never the code."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...base import checks
from ...base.errors import InputError
from ...base.files import require_keys
from ...gates import FourierGate
from ...gates.synthesis.cyclic_fourier import UniformGate
from ...groups import field
from ...groups.field import Array
from ...groups.group import WeylHeisenbergGroup
from ...qudits import QuditCircuit
from ...qudits.tape import QUERY, Apply, OnQubits, Outcomes, Tape, TapeStep, acted_on
from ...qudits.to_qiskit import register_contents
from ..samples import NO_LABEL, Samples, checked_row
from .experiment import RowExperiment

# A job has pads for each copy, so this bounds what a manifest can ask for.
_MOST_COPIES = 1000
# As many as the qubits of the widest circuit that is read.
_MOST_BITS = 2**20
# No file format or provider reserves a name that starts so, as some do "x", "s" or "size".
_REGISTER_PREFIX = "m_"


def with_cheap_superpositions(tape: Tape) -> Tape:
    """A gate that only has to spread |0> takes a fraction of the CX of F."""
    is_used = np.zeros(tape.num_digits, dtype=bool)
    steps = list[TapeStep]()
    for step in tape.steps:
        is_fourier = isinstance(step, Apply) and isinstance(step.gate, FourierGate)
        digits = acted_on(step)
        if is_fourier and not is_used[digits].any():
            steps.append(Apply(UniformGate(tape.p, len(digits)), digits[None]))
        elif not isinstance(step, OnQubits):
            steps.append(step)
        is_used[digits] = True
    return Tape(tape.p, tape.registers, steps)


class RoundCode:
    """A user's circuit and function for one group."""

    def __init__(self, tape: Tape, rows: Callable[..., Any]) -> None:
        self.tape = tape
        self.rows = rows
        #: Its first row sets this.
        self.row_length: int | None = None
        #: For a job's pads, what its controls measure.
        self.controls: dict[Any, tuple[Outcomes, dict[str, Any]]] = {}

    @cached_property
    def contents(self) -> dict[str, tuple[str, ...]]:
        return {_REGISTER_PREFIX + r: names for r, names in register_contents(self.tape).items()}


@dataclass(frozen=True)
class RoundRecord:
    """What a manifest has of a user's round. One that was read from a file lacks the ``code``."""

    name: str = dataclasses.field(compare=False)
    registers: tuple[tuple[str, int], ...]
    code: RoundCode | None = dataclasses.field(default=None, compare=False, repr=False)


class _ManifestWithCode(dict[str, Any]):
    """In a circuit's metadata, it lets ``recover`` find the round. A file gets the plain dict."""

    record: RoundRecord

    def __deepcopy__(self, memo: Any) -> _ManifestWithCode:
        twin = _ManifestWithCode(self)
        twin.record = self.record
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True, eq=False)
class OwnRound(RowExperiment):
    kind = "own-round"
    copies_allowed = 1, _MOST_COPIES

    method: RoundRecord

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.method, RoundRecord):
            raise InputError("the manifest of a round of your own comes from Manifest.of or a job")

    @classmethod
    def of(cls, group: WeylHeisenbergGroup, name: str, circuit: Any, rows: Any) -> Self:
        what = f"the circuit of {name!r}"
        tape = checks.instance(what, circuit, QuditCircuit).tape
        if any(gate is not QUERY for gate, _ in tape.queries):
            raise InputError(f"{what} must have no oracle of its own, since it is given one")
        if not tape.queries or not tape.readout:
            raise InputError(f"{what} must query f and measure, but is {circuit!r}")
        for size in {uses.size for _, uses in tape.queries}:
            if (tape.p, size) != (group.p, group.num_digits):
                raise InputError(
                    f"{what} must have the group's p = {group.p} and n = {group.n}, not "
                    f"p = {tape.p} and n = {size // 2}"
                )
        code = RoundCode(with_cheap_superpositions(tape), rows)
        sizes = circuit.measurements
        registers = tuple(
            (register, group.qubits_per_digit * sum(sizes[name] for name in names))
            for register, names in code.contents.items()
        )
        return cls(group, len(tape.queries), RoundRecord(name, registers, code))

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        require_keys(data, "method")
        registers = []
        for register in checks.instance('"registers"', data["registers"], list):
            require_keys(checks.instance('each of "registers"', register, dict), "name", "bits")
            bits = checks.integer('a register\'s "bits"', register["bits"], 1, _MOST_BITS)
            if bits % group.qubits_per_digit:
                raise InputError(f'"bits" must be whole digits mod {group.p}, not {bits}')
            registers.append((checks.instance('a register\'s "name"', register["name"], str), bits))
        checks.integer('the bits of "registers"', sum(b for _, b in registers), 1, _MOST_BITS)
        name = checks.instance('"method"', data["method"], str)
        return cls(group, data["copies"], RoundRecord(name, tuple(registers)))

    def to_dict(self) -> dict[str, Any]:
        data = _ManifestWithCode(self.common_data(), method=self.method.name)
        data.record = self.method
        return data

    @property
    def code(self) -> RoundCode:
        if self.method.code is None:
            raise InputError(
                f"these are counts of your own round {self.method.name!r}. A file holds no code, "
                "so give that Round to recover, as method"
            )
        return self.method.code

    def circuit(self) -> QuditCircuit:
        return QuditCircuit.of_tape(self.code.tape)

    @property
    def registers(self) -> dict[str, int]:
        return dict(self.method.registers)

    @property
    def contents(self) -> dict[str, tuple[str, ...]]:
        return self.method.code.contents if self.method.code else {}

    @property
    def row_length(self) -> int:
        return self.code.row_length or self.group.num_digits

    @property
    def gives_phases(self) -> bool:
        return self.group.p != 2 and self.row_length == self.group.num_digits

    def labels_in(self, outcomes: Outcomes) -> Array:
        """Return what each query's z was measured as."""
        tape = self.code.tape
        values = self.by_digit(tape, outcomes)
        values[tape.unmeasured] = NO_LABEL
        return values[[uses[0, -1] for _, uses in tape.queries]].T

    def _rows_of_shots(self, shots: Iterable[Mapping[str, Array]]) -> list[list[Any]]:
        found = []
        for shot in shots:
            rows = self.code.rows(self.group, shot)
            if rows is not None and not isinstance(rows, Iterable):
                raise InputError(
                    f"rows of {self.method.name!r} must return a list of rows, not "
                    f"{checks.brief(rows)}"
                )
            found.append([] if rows is None else list(rows))
        return found

    def _as_matrix(self, rows: list[Any]) -> Array:
        group = self.group
        code = self.code
        name = f"each entry of the list that rows of {self.method.name!r} returns"
        matrix = np.zeros((len(rows), group.num_digits), dtype=np.int64)
        if not rows:
            return matrix
        code.row_length = len(checked_row(name, rows[0], group, code.row_length))
        if checks.array(rows).shape != (len(rows), code.row_length):
            rows = [checked_row(name, row, group, code.row_length) for row in rows]
        length = 2 * group.n + self.gives_phases
        matrix[:, :length] = field.residues(name, rows, group.p)[:, :length]
        return matrix

    def samples(self, outcomes: Outcomes) -> Samples:
        """The user's function is asked once for each distinct shot."""
        tape = self.code.tape
        values = np.ascontiguousarray(self.by_digit(tape, outcomes)[tape.measured].T)
        keys = values.view(f"V{values.itemsize * values.shape[1]}").ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        measured = tape.by_name(values[first])
        shots = (
            dict(zip(measured, shot, strict=True)) for shot in zip(*measured.values(), strict=True)
        )
        found = self._rows_of_shots(shots)
        rows = self._as_matrix([row for own in found for row in own])
        rounds = np.repeat(np.arange(len(found)), list(map(len, found)))
        labels = self.labels_in(outcomes)[first]
        return Samples(self.group, labels, rows, rounds, 0 * rounds).of_rounds(which)
