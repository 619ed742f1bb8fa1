"""The registers of the paper's own round, and the rows that its outcomes give.

Its one register of labels holds k and then l, since a flat condition reads one register. After
U_CG, col1 holds the paper's u - v and col2 its w.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.label_roots import pair_alpha
from .._base import checks
from .._base.errors import InputError
from .._base.files import require_keys
from .._field import Array
from .._synthesis.tape import Outcomes
from .builder import LABELS
from .round import Round

NO_JOB = (
    "has no job, since controls measure the noise of the rows from label 0, which it leaves out"
)


@dataclass(frozen=True, eq=False)
class PaperRound(Round):
    """With ``labels``, the gates for those labels act in every shot."""

    kind = "paper-round"
    copies_allowed = 2, 2
    pairs_only = True

    labels: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.labels:
            checks.integer('the number of "labels"', len(self.labels), 2, 2)
        for label in self.labels:
            checks.integer('each of "labels"', label, 0, self.group.p - 1)
        if self.labels and not pair_alpha(self.labels[0], self.labels[1], self.group.p):
            raise InputError(
                f'"labels" must be nonzero, with -k/l a square mod {self.group.p}, since the paper '
                f"discards any other pair; not {self.labels}"
            )

    @classmethod
    def from_dict(cls, group: WeylHeisenbergGroup, data: dict[str, Any]) -> Self:
        require_keys(data, "labels")
        return cls(group, data["copies"], tuple(checks.instance('"labels"', data["labels"], list)))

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
        x, z = np.arange(self.group.n * bits), 2 * self.group.n * bits + np.arange(bits)
        return np.concatenate([z, z, x, len(x) + x, x, 2 * self.group.num_digits * bits + x])

    def _alphas(self, labels: Array) -> Array:
        """Return each shot's α, or 0 if it is no pair that the circuit has the gates for."""
        distinct, which = np.unique(labels, axis=0, return_inverse=True)
        p, pairs = self.group.p, map(tuple, distinct.tolist())
        taken = (pair if max(pair) < p and self.labels in ((), pair) else (0, 0) for pair in pairs)
        return np.array([pair_alpha(k, l, p) for k, l in taken], dtype=np.int64)[which.ravel()]

    def is_joined(self, labels: Array) -> NDArray[np.bool_]:
        return np.asarray((self._alphas(labels) != 0) | bool(self.labels))

    def lone_scales(self, labels: Array, copy: int) -> Array:
        return np.ones(len(labels), dtype=np.int64)

    def fixed_in_column(self, labels: Array, copy: int, fixed: NDArray[np.bool_]) -> Any:
        is_pair, is_joined = self._alphas(labels)[:, None] != 0, self.is_joined(labels)[:, None]
        x, y = np.split(fixed, 2)
        return np.where(is_pair, x if copy == 2 else y, y | is_joined)

    def pair_rows(
        self, labels: Array, outcomes: Outcomes, dropped: bool = False
    ) -> tuple[Array, Array, Array]:
        alphas = self._alphas(labels)
        rounds = np.flatnonzero((alphas != 0) & (not dropped))
        vectors = np.hstack([outcomes["col2"][rounds], outcomes["col1"][rounds]])
        return coordinates.with_last(vectors, alphas[rounds] - 1), rounds, alphas[rounds]

    def digits_read(self, span: Array) -> NDArray[np.bool_]:
        x, y = (half.any(axis=0) for half in coordinates.halves(span))
        return np.concatenate([[True, True], x & False, y, x & False, x])
