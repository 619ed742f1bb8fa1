"""A finite abelian group Z_m1 × ... × Z_mr, with its automorphisms as integer matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from .. import _field as field
from .._base import checks
from .._base.errors import InputError, LimitError
from .._field import Array

MAX_ORDER = 4096
_MAX_GUESSES = 50_000


class AbelianGroup:
    def __init__(self, moduli: Sequence[int]) -> None:
        if not isinstance(moduli, list | tuple) or not moduli:
            raise InputError(f"moduli must be a list of integers, not {checks.brief(moduli)}")
        sizes = [checks.integer("each of moduli", modulus, low=2) for modulus in moduli]
        checks.listable("the group A", math.prod(sizes), MAX_ORDER)
        self.moduli, self.exponent = np.array(sizes), math.lcm(*sizes)
        self._places = np.cumprod([1, *sizes[:-1]])
        self.elements = np.arange(math.prod(sizes))[:, None] // self._places % self.moduli

    def vector(self, name: str, value: Any) -> Array:
        entries = field.residues(name, value, self.exponent)
        if entries.shape != self.moduli.shape:
            raise InputError(
                f"{name} must have {len(self.moduli)} entries, not {checks.brief(value)}"
            )
        return np.asarray(entries % self.moduli)

    def index(self, vectors: Array) -> Array:
        return np.asarray(vectors % self.moduli @ self._places)

    def automorphism(self, name: str, matrix: Any) -> Array:
        """Return the index of each element's image under a matrix that acts on columns."""
        entries = field.residues(name, matrix, self.exponent)
        if entries.shape == (len(self.moduli),) * 2:
            images = self.index(self.elements @ entries.T)
            respects_orders = not (entries * self.moduli % self.moduli[:, None]).any()
            if respects_orders and len(np.unique(images)) == len(images):
                return images
        raise InputError(
            f"{name} must be the matrix of an automorphism of the group with moduli "
            f"{self.moduli.tolist()}, not {checks.brief(matrix)}"
        )

    def matrix_of(self, images: Array) -> Array:
        return self.elements[images[self._places]].T

    def turns(self, k: Array, vectors: Array) -> Array:
        """Return χ_k as multiples of 1/exponent of a turn."""
        return np.asarray(vectors @ (k * (self.exponent // self.moduli)) % self.exponent)

    def _with_pair(self, images: Array, source: int, target: int) -> Array | None:
        """Extend an injective homomorphism (-1 where undefined) by one pair, if possible."""
        known = np.flatnonzero(images >= 0)
        extended = images.copy()
        for times in count(1):
            sources = self.index(self.elements[known] + times * self.elements[source])
            targets = self.index(self.elements[images[known]] + times * self.elements[target])
            if images[sources[0]] >= 0:
                return extended if images[sources[0]] == targets[0] else None
            if not targets.all():
                return None
            extended[sources] = targets
        raise AssertionError

    def intertwiner(self, first: Array, second: Array) -> Array | None:
        """Find an automorphism α with α∘first[i] = second[i]∘α, by guessing generators' images.

        ``first`` and ``second`` list the same group's action in two ways, identity included.
        """
        guesses = count()

        def complete(images: Array) -> Array | None:
            if (images >= 0).all():
                return images
            source = int((images < 0).argmax())
            for target in range(1, len(images)):
                if next(guesses) > _MAX_GUESSES:
                    raise LimitError(f"no answer within {_MAX_GUESSES:,} guesses; try extends()")
                trial: Array | None = images
                pairs = np.column_stack([first[:, source], second[:, target]])
                for pair in np.unique(pairs, axis=0):
                    trial = None if trial is None else self._with_pair(trial, *pair)
                if trial is not None and (found := complete(trial)) is not None:
                    return found
            return None

        return complete(np.where(np.arange(len(self.elements)), -1, 0))
