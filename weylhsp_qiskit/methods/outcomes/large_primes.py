"""The rounds whose size is polynomial in log p: the branches, and the round that finds its root.

None of them runs as a job. Their shots are rounded to digits, and those that the circuit serves are
decoded as the shots of a plainer round.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...base import checks, migrations
from ...base.files import require_keys
from ...gates.stand_ins import SIGNS, column_scale
from ...groups import field
from ...groups.field import Array
from ...groups.group import WeylHeisenbergGroup
from ...groups.label_roots import is_square
from ...qudits.tape import Outcomes
from .experiment import PAIRED, RowExperiment
from .round_outcomes import LabelledRound, MixedRound, is_root, require_labels, stored_labels

ROOT = "root"
_MOST_EXTRA_BITS = 64


class PlainShots(NamedTuple):
    round: LabelledRound
    outcomes: Outcomes


class IndirectRound(RowExperiment):
    """A digit that is measured in the Fourier basis has ``extra_bits`` more bits."""

    extra_bits: int = 0
    #: What a shot must have to be served.
    needs = ""

    def is_wide(self, register: str) -> bool:
        return False

    def digit_bits(self, register: str) -> int:
        return self.group.qubits_per_digit + self.extra_bits * self.is_wide(register)

    def _widened(self, narrow: dict[str, int]) -> dict[str, int]:
        bits = self.group.qubits_per_digit
        return {
            name: size if name == PAIRED else size // bits * self.digit_bits(name)
            for name, size in narrow.items()
        }

    def serves(self, labels: Array) -> NDArray[np.bool_]:
        return np.ones(len(labels), dtype=bool)

    def as_plain(self, digits: Outcomes) -> PlainShots:
        """Convert shots that it serves. A digit of p or more stays as it is."""
        raise NotImplementedError


def _scaled(digits: Array, factors: Array | int, p: int) -> Array:
    return np.where(digits < p, field.multiply(digits % p, factors, p), digits)


@dataclass(frozen=True, eq=False)
class ArithmeticRound(IndirectRound, MixedRound):
    """Its gates compute c from the labels, and c is measured too. So the way in which a root is
    found is no part of the format."""

    kind = "arithmetic-round"

    extra_bits: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer('"extra_bits"', self.extra_bits, 0, _MOST_EXTRA_BITS)

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        require_keys(data, "extra_bits")
        return cls(group, data["copies"], data["extra_bits"])

    def is_wide(self, register: str) -> bool:
        return self.copies == 1 or register in ("row1", "col1", "row2")

    @property
    def registers(self) -> dict[str, int]:
        root = {ROOT: self.group.qubits_per_digit} if self.copies == 2 else {}
        return self._widened(super().registers | root)

    @property
    def measured_qubits(self) -> Array:
        return np.arange(sum(self.registers.values()))

    def factors(self, outcomes: Outcomes) -> Array:
        return outcomes[ROOT][:, 0].astype(np.int64)

    def is_consistent(self, outcomes: Outcomes) -> NDArray[np.bool_] | bool:
        if self.copies == 1:
            return True
        p = self.group.p
        labels = self.labels_in(outcomes) % self.group.p
        is_right = is_root(self.factors(outcomes) % p, labels, p)
        others = labels[~is_right].tolist()
        is_right[~is_right] = [k != 0 and not is_square(-k * l, p) for k, l in others]
        return is_right

    @property
    def consistent_by_chance(self) -> float:
        """A random c fails for k = 0 and l ≠ 0 unless it is 0, and else unless it is ±√(-k/l)."""
        p = self.group.p
        failing = (p - 1) * (1 - 1 / p) + (p - 1) ** 2 / 2 * (1 - 2 / p)
        return 1 - failing / p**2 if self.copies == 2 else 1

    def digits_read(self, span: Array) -> NDArray[np.bool_]:
        return np.append(super().digits_read(span), [True] * (self.copies - 1)).astype(bool)

    def as_plain(self, digits: Outcomes) -> PlainShots:
        return PlainShots(replace(self, extra_bits=0), digits)


@dataclass(frozen=True, eq=False)
class Branch(IndirectRound):
    """The default round's gates for some ``labels``, in every shot. Without ``extra_bits`` they are
    the round's own, which leave its columns scaled."""

    kind = LabelledRound.kind
    stored_format = migrations.BRANCH
    copies_allowed = 1, 2

    labels: tuple[int, ...] = ()
    extra_bits: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_labels(self.labels, self.copies, self.group.p)
        checks.integer('"extra_bits"', self.extra_bits, 0, _MOST_EXTRA_BITS)

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        require_keys(data, "labels", "extra_bits")
        labels = stored_labels(data)
        return cls(group, len(labels), labels, data["extra_bits"])

    @property
    def _round(self) -> LabelledRound:
        return LabelledRound(self.group, self.copies)

    @property
    def is_paired(self) -> bool:
        return self.copies == 2 and all(self.labels)

    @property
    def needs(self) -> str:  # type: ignore[override]
        return "the branch's labels or their ratio" if self.is_paired else "a label 0"

    def is_wide(self, register: str) -> bool:
        return not (self.is_paired and register == "col2")

    @property
    def registers(self) -> dict[str, int]:
        narrow = self._round.registers
        if self.extra_bits:
            narrow.pop(PAIRED, None)
        return self._widened(narrow)

    @property
    def label_registers(self) -> list[str]:
        return self._round.label_registers

    @property
    def contents(self) -> dict[str, tuple[str, ...]]:
        return self._round.contents

    @property
    def measured_qubits(self) -> Array:
        return self._round.measured_qubits

    def flags(self, labels: Array) -> Array:
        return np.full(len(labels), int(self.is_paired))

    @property
    def _scales(self) -> list[int]:
        return [column_scale(self.group.p, k, SIGNS[i]) for i, k in enumerate(self.labels, 1)]

    @property
    def factor(self) -> int:
        """The c of a :class:`MixedRound` that gives the same rows."""
        return self._scales[-1] * pow(self._scales[0], -1, self.group.p) % self.group.p

    def serves(self, labels: Array) -> NDArray[np.bool_]:
        if not self.is_paired:
            return np.asarray(~labels.all(axis=1))
        is_valid = (labels < self.group.p).all(axis=1)
        return is_valid & is_root(np.array([self.factor]), labels % self.group.p, self.group.p)

    def as_plain(self, digits: Outcomes) -> PlainShots:
        p = self.group.p
        outcomes = dict(digits)
        labels = self.labels_in(digits)
        for copy, scale in enumerate(() if self.extra_bits else self._scales, start=1):
            # The pair's F has inverted the second column's scale.
            factor = -scale % p if copy == 2 and self.is_paired else pow(scale, -1, p)
            outcomes[f"col{copy}"] = _scaled(outcomes[f"col{copy}"], factor, p)
        if self.is_paired:
            root = np.full((len(labels), 1), self.factor)
            return PlainShots(ArithmeticRound(self.group, 2), outcomes | {ROOT: root})
        for copy, own in enumerate(labels.T.tolist(), start=1):
            scales = np.array([[column_scale(p, k % p, SIGNS[copy])] for k in own])
            outcomes[f"col{copy}"] = _scaled(outcomes[f"col{copy}"], scales, p)
        return PlainShots(self._round, outcomes | {PAIRED: np.zeros_like(labels[:, :1])})


@dataclass(frozen=True, eq=False)
class FourCopyBranch(IndirectRound):
    """If the copies have its ``labels``, its row is one that label 0 would give."""

    kind = "four-copy-branch"
    copies_allowed = 4, 4
    needs = "the branch's labels"

    labels: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_labels(self.labels, self.copies, self.group.p)

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        return cls(group, data["copies"], stored_labels(data))

    @property
    def registers(self) -> dict[str, int]:
        bits = self.group.qubits_per_digit
        return {"labels": 4 * bits, "row": 2 * self.group.n * bits}

    @property
    def label_registers(self) -> list[str]:
        return ["labels"]

    def serves(self, labels: Array) -> NDArray[np.bool_]:
        return np.asarray((labels == self.labels).all(axis=1))

    def as_plain(self, digits: Outcomes) -> PlainShots:
        row, column = np.hsplit(digits["row"], 2)
        return PlainShots(
            LabelledRound(self.group, 1), {"k1": 0 * row[:, :1], "row1": row, "col1": column}
        )
