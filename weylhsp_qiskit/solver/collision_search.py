"""A classical search for collisions of f, which takes about √(|G|/|H|) queries.

If f(g) = f(g'), then g⁻¹g' is in H. Let K be what has been found, and let m outputs have been seen.
If H is larger than K, a random element shows that with probability m·(|H| - |K|)/|G|, which is at
least m·(p - 1)·|K|/|G|. The search ends once it is too unlikely that every such chance was missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..base.progress import progress_bar
from ..groups.class2 import Class2Group
from ..groups.class2_subgroup import Class2Subgroup
from ..groups.field import Array
from ..groups.group import Subgroup, WeylHeisenbergGroup, inverses, is_largest, products
from ..methods.samples import empty_samples
from ..oracles.oracle import ClassicalQueries, Oracle
from .result import Result

# The queries grow only with the root of its logarithm, so it can be near the others' risk of 0.
RISK = 1e-6
# A million queries take seconds. Wide elements get fewer, so that their digits fit in about 1 GB.
_MOST_QUERIES = 10**6
_MOST_DIGITS = 2**25
_BYTES_PER_QUERY = 300
_BYTES_PER_DIGIT = 32
# Each batch adds this share of the queries so far, which bounds the queries wasted.
_GROWTH = 0.02


def default_limit(group: WeylHeisenbergGroup | Class2Group, has_center: bool) -> int:
    limit = min(_MOST_QUERIES, _MOST_DIGITS // group.num_digits)
    if isinstance(group, WeylHeisenbergGroup) and not has_center:
        # Without the centre, H has at most p^n elements.
        needed = math.isqrt(group.p ** (group.n + 1))
        advice = "max_rounds (--max-rounds) sets another limit"
        checks.at_most(f"a classical search at {group.sizes}", needed, limit, "queries", advice)
    return limit


def _is_largest(subgroup: Subgroup | Class2Subgroup) -> bool:
    if isinstance(subgroup, Subgroup):
        return is_largest(subgroup)
    return subgroup.dimension == subgroup.group.num_digits


class CollisionSearch:
    def __init__(self, group: Any, classical: ClassicalQueries) -> None:
        self._group = group
        self._classical = classical
        last = group.num_digits - 1
        center = np.eye(int(classical.has_center), last + 1, last, dtype=np.int64)
        self._found: Subgroup = group.subgroup(center)
        self._first_with: dict[bytes, Array] = {}
        self._log_missed = 0.0

    @property
    def _is_done(self) -> bool:
        # The search could stop too early at each of the dimensions that K passes through.
        return _is_largest(self._found) or self._log_missed <= math.log(
            RISK / self._group.num_digits
        )

    def _take(self, element: Array, output: bytes) -> None:
        group, found = self._group, self._found
        share = (group.p - 1) * float(group.p) ** (found.dimension - group.num_digits)
        chance = len(self._first_with) * share
        self._log_missed += math.log1p(-chance) if chance < 1 else -math.inf
        first = self._first_with.setdefault(output, element)
        if first is not element:
            new = products(group, inverses(group, first[None]), element[None])
            if new[0] not in found:
                self._found = group.subgroup(np.vstack([found.generator_matrix, new]))
                self._log_missed = 0.0

    def solve(
        self, limit: int, rng: np.random.Generator, on_queries: Callable[[int], object]
    ) -> Subgroup | None:
        group = self._group
        spent = 0
        size = _BYTES_PER_QUERY + _BYTES_PER_DIGIT * group.num_digits
        checks.require_memory(f"{limit:,} classical queries", min(limit, group.order) * size)
        while not self._is_done:
            count = min(max(1, int(_GROWTH * spent)), limit - spent)
            if not count:
                return None
            elements = rng.integers(group.p, size=(count, group.num_digits))
            for element, output in zip(elements, self._classical.outputs(elements), strict=True):
                self._take(element, output.tobytes())
            spent += count
            on_queries(count)
        if not self._classical.in_subgroup(self._found.generator_matrix).all():
            raise InputError("f hides no subgroup: its collisions give elements where f(g) ≠ f(e)")
        return self._found


def search(oracle: Oracle, rng: np.random.Generator, limit: int | None, progress: bool) -> Result:
    group = oracle.domain
    classical = ClassicalQueries(oracle)
    limit = limit or default_limit(group, classical.has_center)
    with progress_bar(progress, limit, "query") as bar:
        subgroup = CollisionSearch(group, classical).solve(limit, rng, bar.update)
    return Result(
        group,
        subgroup,
        verified=subgroup is not None,
        quantum_queries=0,
        classical_queries=classical.count,
        engine="none",
        samples=empty_samples(group, 1),
        reason="" if subgroup else f"{limit:,} random queries do not rule out a larger subgroup",
        complete=subgroup is not None,
        risk=None if subgroup is None else 0.0 if _is_largest(subgroup) else RISK,
    )
