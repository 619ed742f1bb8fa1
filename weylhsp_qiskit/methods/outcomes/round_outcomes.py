"""The registers of each form of round, and the rows that their outcomes give.

Stored counts depend on these rules. In the default round, label 0 gives the row (row, col, 0). A
pair with labels k and l is kept if k and -l are both squares or both not. With the roots s of
``groups/label_roots.py``, its row is (w, u - v, α - 1), where

    α = -s(k)/s(-l),   u - v = -col1/s(-l),   w = (s(-l)·col2 - row1/α - row2)/l.

In the paper's round one register holds k and then l, since a flat condition reads only one. α is
the same, u - v is col1 and w is col2. Gates for the labels (k₀, l₀) serve every pair with
k/l = k₀/l₀, and w is then col2·l₀/l. If they always act, two labels 0 give the row
(α·row1 - row2, col1, 0).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...base import checks
from ...base.errors import InputError
from ...base.files import require_keys
from ...gates.stand_ins import SIGNS
from ...groups import coordinates, field
from ...groups.field import Array
from ...groups.group import WeylHeisenbergGroup
from ...groups.label_roots import pair_alpha, roots
from ...qudits import QuditCircuit
from ...qudits.tape import Outcomes
from ..samples import Samples
from .experiment import LABELS, PAIRED, RowExperiment


class LabelledRound(RowExperiment):
    kind = "round"
    copies_allowed = 1, 2

    @property
    def registers(self) -> dict[str, int]:
        bits = self.group.qubits_per_digit
        n = self.group.n
        widths = dict[str, int]()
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

    def circuit(self) -> QuditCircuit:
        # The methods import this module.
        from ..two_copy import with_dense_labels

        return with_dense_labels(self.group, self.copies, scales_columns=True)

    @property
    def copy_digits(self) -> Array:
        """For each copy, the places of its label, row and column among the measured digits."""
        return np.arange(self.copies * self.group.num_digits).reshape(self.copies, -1)

    def is_joined(self, labels: Array) -> NDArray[np.bool_]:
        """Mark the shots in which U_CG acted on the two columns."""
        return np.asarray(labels.all(axis=1) & (self.copies == 2) | self.is_always_joined)

    def is_lone(self, labels: Array) -> NDArray[np.bool_]:
        """Mark each shot's copies that have label 0, and so give a row by themselves."""
        return np.asarray((labels == 0) & ~self.is_joined(labels)[:, None])

    def has_joint_character(self, labels: Array, outcomes: Outcomes) -> NDArray[np.bool_]:
        return np.asarray(~labels.any(axis=1))

    def joint_characters(self, labels: Array, outcomes: Outcomes) -> Array:
        """For a round that is always joined: the (a, b) of each shot, if both labels were 0.

        Both copies are then characters, and the gates only take a combination of the two.
        """
        raise NotImplementedError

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
        labels = self.labels_in(outcomes).astype(np.int64)
        parts = []
        for copy, is_lone in enumerate(self.is_lone(labels).T, start=1):
            rounds = np.flatnonzero(is_lone)
            characters = np.hstack([outcomes[f"{part}{copy}"][rounds] for part in ("row", "col")])
            parts.append((coordinates.with_last(characters, 0), rounds, np.zeros_like(rounds)))
        if self.is_always_joined:
            rounds = np.flatnonzero(self.has_joint_character(labels, outcomes))
            characters = self.joint_characters(labels[rounds], of_shots(outcomes, rounds))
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


def require_labels(labels: tuple[int, ...], copies: int, p: int) -> None:
    checks.integer('the number of "labels"', len(labels), copies, copies)
    for label in labels:
        checks.integer('each of "labels"', label, 0, p - 1)


def stored_labels(data: dict[str, Any]) -> tuple[int, ...]:
    require_keys(data, "labels")
    return tuple(checks.instance('"labels"', data["labels"], list))


def of_shots(outcomes: Outcomes, shots: Array) -> Outcomes:
    return {name: digits[shots] for name, digits in outcomes.items()}


def _over(numerators: Array, labels: Array, p: int) -> Array:
    """Divide each shot's digits by its label, unless that is 0."""
    return field.multiply(numerators, field.reciprocal(np.maximum(labels % p, 1), p)[:, None], p)


def rows_of_pairs(
    p: int, alphas: Array, l: Array, row_registers: Sequence[Array], w: Array, difference: Array
) -> Array:
    """Return each pair's row (w, u−v, α−1), after taking the two row registers' phase off w."""
    first, second = row_registers
    phase = _over(field.add(_over(first, alphas, p), second, p), l, p)
    return coordinates.with_last(np.hstack([field.subtract(w, phase, p), difference]), alphas - 1)


def _pair_rows(
    p: int, labels: Array, outcomes: Outcomes, dropped: bool
) -> tuple[Array, Array, Array]:
    """Undo the scaling: the circuit scaled by s(k) and s(-l), and α = -s(k)/s(-l)."""
    first, first_class = roots(labels[:, 0], p)
    second, second_class = roots(-labels[:, 1] % p, p)
    rounds = np.flatnonzero(labels.all(axis=1) & ((first_class != second_class) == dropped))
    unscale = -field.reciprocal(second[rounds], p) % p
    alphas = field.multiply(first[rounds], unscale, p)
    kept = of_shots(outcomes, rounds)
    k, l = labels[rounds].T
    w = _over(field.multiply(kept["col2"], second[rounds, None], p), l, p)
    difference = field.multiply(kept["col1"], unscale[:, None], p)
    rows = rows_of_pairs(p, alphas, l, (kept["row1"], kept["row2"]), w, difference)
    if dropped:
        # This is -k/(lα) - 1, which is α - 1 only if α² = -k/l.
        ratio = field.multiply(k, field.reciprocal(field.multiply(l, alphas, p), p), p)
        rows[:, -1] = (-ratio - 1) % p
    return rows, rounds, alphas


class MixedRound(LabelledRound):
    """Every shot subtracts c times the first copy's y from the second's, and measures that as col2.
    All other digits are measured in the Fourier basis.

    If k + l·c² = 0, the shot gives the row (row1 + c·row2 + l·c·col2, col1, k + l·c).
    """

    @property
    def is_always_joined(self) -> bool:
        return self.copies == 2

    @property
    def registers(self) -> dict[str, int]:
        return {name: bits for name, bits in super().registers.items() if name != PAIRED}

    def factors(self, outcomes: Outcomes) -> Array:
        """Return each shot's c."""
        raise NotImplementedError

    def _has_row(self, labels: Array, outcomes: Outcomes) -> NDArray[np.bool_]:
        return is_root(self.factors(outcomes), labels, self.group.p)

    def has_joint_character(self, labels: Array, outcomes: Outcomes) -> NDArray[np.bool_]:
        return np.asarray(self._has_row(labels, outcomes) & (labels[:, 0] == 0))

    def joint_characters(self, labels: Array, outcomes: Outcomes) -> Array:
        factors = self.factors(outcomes)[:, None]
        p = self.group.p
        total = field.add_product(outcomes["row1"], outcomes["row2"], factors, p)
        return np.hstack([total, outcomes["col1"]])

    def pair_rows(
        self, labels: Array, outcomes: Outcomes, dropped: bool = False
    ) -> tuple[Array, Array, Array]:
        """Divided by -l·c, the row has the paper's form with α = c."""
        p = self.group.p
        rounds = np.flatnonzero(
            self._has_row(labels, outcomes) & (labels[:, 0] != 0) & (not dropped)
        )
        kept = of_shots(outcomes, rounds)
        alphas = self.factors(kept)
        l = labels[rounds, 1].astype(np.int64)
        difference = _over(kept["col1"], field.negate(field.multiply(l, alphas, p), p), p)
        w = field.negate(kept["col2"], p)
        rows = rows_of_pairs(p, alphas, l, (kept["row1"], kept["row2"]), w, difference)
        return rows, rounds, alphas

    def rows_for_x_zero(self, labels: Array, outcomes: Outcomes) -> tuple[Array, Array]:
        """Return rows and their rounds for the shots in which c is no root. They still hold for
        the members with x = 0."""
        rounds = np.flatnonzero(~self._has_row(labels, outcomes))
        kept = of_shots(outcomes, rounds)
        k, l = labels[rounds].astype(np.int64).T
        last = field.add_product(k, l, self.factors(kept), self.group.p)
        return coordinates.with_last(np.hstack([0 * kept["col1"], kept["col1"]]), last), rounds


def is_root(factors: Array, labels: Array, p: int) -> NDArray[np.bool_]:
    """Mark the shots in which k + l·c² = 0."""
    k, l = labels.astype(np.int64).T
    return np.asarray(field.add_product(k, l, field.multiply(factors, factors, p), p) == 0)


class PairsRound(MixedRound):
    kind = "pairs-round"
    copies_allowed = 2, 2

    @property
    def measured_qubits(self) -> Array:
        return super().measured_qubits[:-1]

    def factors(self, outcomes: Outcomes) -> Array:
        return np.full(len(outcomes["row1"]), self.group.p - 1)

    def circuit(self) -> QuditCircuit:
        from ..pairs import static_round

        return static_round(self.group)


@dataclass(frozen=True, eq=False)
class PaperRound(LabelledRound):
    """With ``labels``, the gates for those labels act in every shot. They serve every pair with the
    same ratio, since a common factor of the labels only scales w.

    A job measures the row register in the Fourier basis if the label is not 0. The paper discards
    that register, so no outcome's law changes. But the checks need it, to see a label gone wrong.
    """

    kind = "paper-round"
    copies_allowed = 2, 2
    pairs_only = True

    labels: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.labels:
            require_labels(self.labels, 2, self.group.p)
        if self.labels and not pair_alpha(self.labels[0], self.labels[1], self.group.p):
            raise InputError(
                f'"labels" must be nonzero, with -k/l a square mod {self.group.p}, since the paper '
                f"discards any other pair; not {self.labels}"
            )

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        return cls(group, data["copies"], stored_labels(data))

    @property
    def registers(self) -> dict[str, int]:
        bits, n = self.group.qubits_per_digit, self.group.n
        return {"labels": 2 * bits} | dict.fromkeys(("row1", "col1", "row2", "col2"), n * bits)

    @property
    def label_registers(self) -> list[str]:
        return ["labels"]

    @property
    def contents(self) -> dict[str, tuple[str, ...]]:
        return {"labels": tuple(LABELS.values())}

    @property
    def copy_digits(self) -> Array:
        return np.column_stack([[0, 1], 2 + np.arange(4 * self.group.n).reshape(2, -1)])

    @property
    def measured_qubits(self) -> Array:
        # The second copy has the first one's x and z, and its column follows the oracle's output.
        bits = self.group.qubits_per_digit
        x = np.arange(self.group.n * bits)
        z = 2 * self.group.n * bits + np.arange(bits)
        return np.concatenate([z, z, x, len(x) + x, x, 2 * self.group.num_digits * bits + x])

    @property
    def is_always_joined(self) -> bool:
        return bool(self.labels)

    @cached_property
    def _fixed_alpha(self) -> int:
        return pair_alpha(self.labels[0], self.labels[1], self.group.p)

    def _alpha(self, k: int, l: int) -> int:
        p = self.group.p
        if max(k, l) >= p or not self.labels:
            return pair_alpha(k, l, p) if max(k, l) < p else 0
        return self._fixed_alpha if k and (k * self.labels[1] - l * self.labels[0]) % p == 0 else 0

    def _alphas(self, labels: Array) -> Array:
        """Return each shot's α, or 0 if it is no pair that the circuit has the gates for."""
        distinct, which = np.unique(labels, axis=0, return_inverse=True)
        alphas = [self._alpha(k, l) for k, l in distinct.tolist()]
        return np.array(alphas, dtype=np.int64)[which.ravel()]

    def is_joined(self, labels: Array) -> NDArray[np.bool_]:
        return np.asarray((self._alphas(labels) != 0) | self.is_always_joined)

    def circuit(self) -> QuditCircuit:
        from ..paper_round import job_steps

        return job_steps(self.group, 2, self.labels)

    def joint_characters(self, labels: Array, outcomes: Outcomes) -> Array:
        p = self.group.p
        first, second = (_over(outcomes[f"row{i + 1}"], labels[:, i], p) for i in range(2))
        difference = field.subtract(field.multiply(first, self._fixed_alpha, p), second, p)
        return np.hstack([difference, outcomes["col1"]])

    def lone_scales(self, labels: Array, copy: int) -> Array:
        return np.ones(len(labels), dtype=np.int64)

    def fixed_in_column(self, labels: Array, copy: int, fixed: NDArray[np.bool_]) -> Any:
        is_pair = self._alphas(labels)[:, None] != 0
        is_joined = self.is_joined(labels)[:, None]
        x, y = np.split(fixed, 2)
        return np.where(is_pair, x if copy == 2 else y, y | is_joined)

    def pair_rows(
        self, labels: Array, outcomes: Outcomes, dropped: bool = False
    ) -> tuple[Array, Array, Array]:
        alphas = self._alphas(labels)
        rounds = np.flatnonzero((alphas != 0) & (not dropped))
        w = outcomes["col2"][rounds]
        p = self.group.p
        if self.labels:
            w = _over(field.multiply(w, self.labels[1], p), labels[rounds, 1], p)
        vectors = np.hstack([w, outcomes["col1"][rounds]])
        return coordinates.with_last(vectors, alphas[rounds] - 1), rounds, alphas[rounds]

    def digits_read(self, span: Array) -> NDArray[np.bool_]:
        x, y = (half.any(axis=0) for half in coordinates.halves(span))
        return np.concatenate([[True, True], x & False, y, x & False, x])
