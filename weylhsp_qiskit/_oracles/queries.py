"""Classical queries."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._field import Array
from .oracle import Oracle, function_of


class ClassicalQueries:
    """Asks an oracle for f(g), and counts every evaluation."""

    def __init__(self, oracle: Oracle) -> None:
        self._evaluate = function_of(oracle).evaluate
        self._width = oracle.group.num_digits
        self._at_identity = self._evaluate(np.zeros((1, self._width), dtype=np.int64))
        self.count = 1

    def outputs(self, rows: Array) -> Array:
        """Return a row for each element. Equal rows mean equal values of f."""
        self.count += len(rows)
        return self._evaluate(rows)

    def in_subgroup(self, rows: Array) -> NDArray[np.bool_]:
        return np.all(self.outputs(rows) == self._at_identity, axis=1)

    @cached_property
    def has_center(self) -> bool:
        return bool(self.in_subgroup(np.eye(1, self._width, self._width - 1, dtype=np.int64))[0])
