"""Whether the votes on the members' phases can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from .._algebra import coordinates
from .._experiments.shots import pack
from .reading import Measured
from .search import Member
from .significance import LOG_RISK, is_clear_winner, is_ruled_out, signal

# Digits may go unchecked only while the rest let through at most this share of random shots.
_MOST_JUNK = 0.01


def phase_doubt(member: Member, members: int, lead_risk: float) -> str:
    voters, p = member.rows.where(member.rows.pairs != 0), member.rows.p
    ((zeta, first, second),) = voters.votes(member.vector[None, :-1])
    is_clear = is_clear_winner(first, second, voters.total, p, members, lead_risk)
    if not is_clear or zeta != member.vector[-1]:
        return "the rows from pairs are too few to fix the phases"
    # A steady error in the pair branch moves the vote one way or another with the labels.
    agreeing = voters.agreeing(member.vector[None])
    sizes = np.bincount(voters.pairs, voters.weights).astype(np.int64)
    hits = np.bincount(agreeing.pairs, agreeing.weights, len(sizes)).astype(np.int64)
    level, used = signal(first, voters.total, p) / 5, np.flatnonzero(sizes)
    if any(is_ruled_out(hits[i], sizes[i], p, level, LOG_RISK - math.log(len(used))) for i in used):
        return "the vote on a phase depends on the labels, as under a coherent error"
    return ""


def with_more_voters(members: Sequence[Member], seen: Measured) -> list[Member]:
    """Let a pair vote although it has an invalid digit, if no member reads that digit."""
    group, vectors = seen.manifest.group, np.array([member.vector for member in members])
    x, y = (half.any(axis=0) for half in coordinates.halves(vectors))
    # Each copy has a label, a row and a column. A pair's x entry takes both rows and a column.
    is_read = np.concatenate([np.append(True, x), y, np.append(True, x), x])
    bits = group.qubits_per_digit
    if is_read.all() or (group.p / 2**bits) ** is_read.sum() > _MOST_JUNK or seen.valid.all():
        return list(members)
    pairs = seen.where(seen.labels.all(axis=1))
    mask = np.append(np.repeat(is_read, bits), True)
    rows, widened = replace(pairs, packed=pack(pairs.bits * mask)).rows(), []
    # Members that were found together were judged on the same rows.
    for _, together in groupby(members, key=lambda member: id(member.rows)):
        batch = [replace(member, rows=rows) for member in together]
        rows = rows.agreeing(np.array([member.vector for member in batch]))
        widened += batch
    return widened
