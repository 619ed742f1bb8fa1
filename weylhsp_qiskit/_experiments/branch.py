"""The outcomes of a branch whose digits are measured in the Fourier basis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.files import require_keys
from .._synthesis.tape import Outcomes
from ..gates._stand_ins import SIGNS, column_scale
from .experiment import PAIRED
from .round import Round


@dataclass(frozen=True, eq=False)
class Branch(Round):
    """A digit that is measured in the Fourier basis has ``extra_bits`` more bits."""

    stored_format = "weylhsp-branch"

    labels: tuple[int, ...]
    extra_bits: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer('the number of "labels"', len(self.labels), self.copies, self.copies)
        for label in self.labels:
            checks.integer('each of "labels"', label, 0, self.group.p - 1)
        checks.integer('"extra_bits"', self.extra_bits, 1, 64)

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        require_keys(data, "labels", "extra_bits")
        labels = tuple(checks.instance('"labels"', data["labels"], list))
        return cls(group, len(labels), labels, data["extra_bits"])

    @property
    def is_paired(self) -> bool:
        return self.copies == 2 and all(self.labels)

    @property
    def registers(self) -> dict[str, int]:
        bits, narrow = self.group.qubits_per_digit, super().registers
        narrow.pop(PAIRED, None)
        wide = {name: size // bits * (bits + self.extra_bits) for name, size in narrow.items()}
        return wide | {"col2": narrow["col2"]} if self.is_paired else wide

    @property
    def column_scales(self) -> list[int]:
        labels = enumerate(self.labels, start=1)
        return [column_scale(self.group.p, k, SIGNS[copy]) for copy, k in labels]

    def as_round(self, digits: Outcomes) -> Outcomes:
        """Return what a round would have measured, from shots that have the branch's labels."""
        p, outcomes = self.group.p, dict(digits)
        for copy, scale in enumerate(self.column_scales, start=1):
            factor = -pow(scale, -1, p) % p if copy == 2 and self.is_paired else scale
            outcomes[f"col{copy}"] = field.multiply(outcomes[f"col{copy}"] % p, factor, p)
        if self.copies == 2:
            outcomes[PAIRED] = np.full((len(outcomes["k1"]), 1), int(self.is_paired))
        return outcomes
