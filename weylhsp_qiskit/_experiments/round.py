"""The round: its registers, and the rows that its outcomes give."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._algebra.label_roots import roots
from .._field import Array
from .._synthesis.tape import Outcomes
from ..gates._stand_ins import SIGNS
from .builder import LABELS
from .experiment import PAIRED, RowExperiment
from .samples import Samples


class Round(RowExperiment):
    kind = "round"
    copies_allowed = 1, 2

    @property
    def registers(self) -> dict[str, int]:
        bits, n, widths = self.group.qubits_per_digit, self.group.n, dict[str, int]()
        for copy in range(1, self.copies + 1):
            widths |= {f"k{copy}": bits, f"row{copy}": n * bits, f"col{copy}": n * bits}
        return widths | {PAIRED: 1} if self.copies == 2 else widths

    @property
    def label_registers(self) -> list[str]:
        return ["k1", "k2"][: self.copies]

    @property
    def contents(self) -> dict[str, tuple[str, ...]]:
        return {f"k{copy}": (LABELS[copy],) for copy in range(1, self.copies + 1)}

    @property
    def measured_qubits(self) -> Array:
        bits = self.group.qubits_per_digit
        width = self.group.num_digits * bits
        # A copy has x, y, z and the oracle's output, and z is measured into its first register.
        first = np.roll(np.arange(width), bits)
        return (
            first if self.copies == 1 else np.concatenate([first, 2 * width + first, [4 * width]])
        )

    @property
    def random_in_controls(self) -> str:
        # The pair's F makes col2 random. How one copy is scaled depends on the form of the round.
        return f"col{self.copies}"

    def pad_offsets(self, pads: Array, outcomes: Outcomes) -> Outcomes:
        p, n, offsets = self.group.p, self.group.n, {}
        for copy, pad in enumerate(np.hsplit(pads, self.copies), start=1):
            k = outcomes[f"k{copy}"][:, 0] % p
            root, _ = roots(SIGNS[copy] * k % p, p)
            scale = field.multiply(root, field.reciprocal(np.maximum(k, 1), p), p)
            offsets[f"row{copy}"] = pad[:, :n]
            offsets[f"col{copy}"] = field.multiply(pad[:, n:-1], scale[:, None], p)
        if self.copies == 2:
            # SUM adds the two shifts, and F turns the second into a phase.
            is_pair, second = (outcomes["k1"] != 0) & (outcomes["k2"] != 0), offsets["col2"]
            offsets["col1"] = (offsets["col1"] + np.where(is_pair, second, 0)) % p
            offsets["col2"] = np.where(is_pair, 0, second)
        return offsets

    @property
    def copy_digits(self) -> Array:
        """For each copy, the places of its label, row and column among the measured digits."""
        return np.arange(self.copies * self.group.num_digits).reshape(self.copies, -1)

    def is_joined(self, labels: Array) -> NDArray[np.bool_]:
        """Mark the shots in which U_CG acted on the two columns."""
        return np.asarray(labels.all(axis=1) & (self.copies == 2))

    def is_lone(self, labels: Array) -> NDArray[np.bool_]:
        """Mark each shot's copies that have label 0, and so give a row by themselves."""
        return np.asarray((labels == 0) & ~self.is_joined(labels)[:, None])

    def lone_scales(self, labels: Array, copy: int) -> Array:
        """Return what a copy's column was multiplied by, in shots where it is not joined."""
        return roots(SIGNS[copy] * labels[:, copy - 1] % self.group.p, self.group.p)[0]

    def fixed_in_column(self, labels: Array, copy: int, fixed: NDArray[np.bool_]) -> Any:
        """Mark the column's digits that need not be uniform, if S_H has the ``fixed`` unit
        vectors. The row registers, which decoding takes off, make a pair's col2 uniform."""
        return fixed[self.group.n :] & ~(self.is_joined(labels)[:, None] & (copy == 2))

    def pair_rows(
        self, labels: Array, outcomes: Outcomes, dropped: bool = False
    ) -> tuple[Array, Array, Array]:
        """Return the pairs' rows, their rounds and their α. With ``dropped``, take the pairs in
        which -k/l is no square. Their rows hold only for the members of H that have y = 0."""
        return _pair_rows(self.group.p, labels, outcomes, dropped)

    def samples(self, outcomes: Outcomes) -> Samples:
        labels, parts = self.labels_in(outcomes).astype(np.int64), []
        for copy, is_lone in enumerate(self.is_lone(labels).T, start=1):
            rounds = np.flatnonzero(is_lone)
            characters = np.hstack([outcomes[f"{part}{copy}"][rounds] for part in ("row", "col")])
            parts.append((coordinates.with_last(characters, 0), rounds, np.zeros_like(rounds)))
        if self.copies == 2:
            parts.append(self.pair_rows(labels, outcomes))
        rows, rounds, alphas = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(rounds, kind="stable")
        return Samples(self.group, labels, rows[order], rounds[order], alphas[order])

    def digits_read(self, span: Array) -> NDArray[np.bool_]:
        if self.copies == 1:
            return super().digits_read(span)
        x, y = (half.any(axis=0) for half in coordinates.halves(span))
        # A pair's x entry takes both row registers and col2, and its y entry takes col1.
        return np.concatenate([np.append(True, x), y, np.append(True, x), x])


def _pair_rows(
    p: int, labels: Array, outcomes: Outcomes, dropped: bool
) -> tuple[Array, Array, Array]:
    """Undo the scaling: the circuit scaled by s(k) and s(-l), and α = -s(k)/s(-l)."""
    first, first_class = roots(labels[:, 0], p)
    second, second_class = roots(-labels[:, 1] % p, p)
    rounds = np.flatnonzero(labels.all(axis=1) & ((first_class != second_class) == dropped))
    unscale = -field.reciprocal(second[rounds], p) % p
    alphas = field.multiply(first[rounds], unscale, p)
    # With the phase that the sampling gate left out, l·w = s(-l)·col2 - row1/α - row2.
    w = field.negate(outcomes["row2"][rounds], p)
    for name, factor in (("col2", second[rounds]), ("row1", field.reciprocal(p - alphas, p))):
        w = field.add_product(w, outcomes[name][rounds], factor[:, None], p)
    w = field.multiply(w, field.reciprocal(labels[rounds, 1], p)[:, None], p)
    difference = field.multiply(outcomes["col1"][rounds], unscale[:, None], p)
    last = alphas - 1
    if dropped:
        # This is -k/(lα) - 1, which is α - 1 only if α² = -k/l.
        k, l = labels[rounds].T
        last = (-field.multiply(k, field.reciprocal(field.multiply(l, alphas, p), p), p) - 1) % p
    return coordinates.with_last(np.hstack([w, difference]), last), rounds, alphas
