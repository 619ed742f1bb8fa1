"""The branch of a round for known labels, with no unitary Fourier gate.

The branch applies F to both columns, scales them by c1 and c2, adds the second to the first, and
applies F to the second. Moved before the first Fourier gates, all that is y2 → y2 - (c2/c1)·y1. The
second column's two Fourier gates then cancel, and every other one is followed by its measurement.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _field as field
from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._base.files import require_keys
from .._oracles.kind import OracleGate
from .._synthesis.construction import Construction
from .._synthesis.measured_fourier import WideFourierGate, extra_bits_for
from ..gates import SumGate
from .builder import Builder, widths_of_copies
from .experiment import PAIRED, Outcomes
from .round import Round
from .round_gates import SIGNS, column_scale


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


def measured_branch(
    oracle: OracleGate, labels: Sequence[int], choice: Construction
) -> QuantumCircuit:
    group, copies = oracle.group, range(1, len(labels) + 1)
    p, extra_bits = group.p, extra_bits_for(choice.error)
    if p == 2:
        raise InputError("fourier='measured' is for odd p; at p = 2, F is one Hadamard gate")
    branch = Branch(group, len(labels), tuple(labels), extra_bits)
    fourier, scales = WideFourierGate(p, extra_bits), branch.column_scales
    mixing = SumGate(p, -scales[-1] * pow(scales[0], -1, p), construction=choice.name)
    widths = widths_of_copies(oracle, len(labels))
    ancillas = max(gate.num_ancillas for gate in (oracle, fourier, mixing))
    builder = Builder("round_branch", branch, widths | {"window": extra_bits}, ancillas)
    window = builder.qubits["window"]

    def measure_in_fourier_basis(name: str, register: str) -> None:
        targets = iter(builder.bits[register])
        for digit in builder.digits(name):
            builder.apply(fourier, digit, window)
            for qubit in reversed([*digit, *window]):
                builder.circuit.measure(qubit, next(targets))
            builder.circuit.reset(window)

    for copy in copies:
        builder.prepare_coset(oracle, copy)
        measure_in_fourier_basis(f"z{copy}", f"k{copy}")
        measure_in_fourier_basis(f"x{copy}", f"row{copy}")
    if branch.is_paired:
        for first, second in zip(builder.digits("y1"), builder.digits("y2"), strict=True):
            builder.apply(mixing, first, second)
        builder.measure(builder.qubits["y2"], "col2")
    for copy in copies[: 1 if branch.is_paired else 2]:
        measure_in_fourier_basis(f"y{copy}", f"col{copy}")
    return builder.with_manifest()
