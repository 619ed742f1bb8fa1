"""Whether the vote on a member's phase can be trusted."""

from __future__ import annotations

import math

import numpy as np

from .search import Member
from .significance import LOG_RISK, is_clear_winner, is_ruled_out, signal


def phase_doubt(member: Member, members: int, lead_risk: float) -> str:
    voters, p = member.rows.where(member.rows.pairs != 0), member.rows.p
    ((_, first, second),) = voters.votes(member.vector[None, :-1])
    if not is_clear_winner(first, second, voters.total, p, members, lead_risk):
        return "the rows from pairs are too few to fix the phases"
    # A steady error in the pair branch moves the vote one way or another with the labels.
    agreeing = voters.agreeing(member.vector[None])
    sizes = np.bincount(voters.pairs, voters.weights).astype(np.int64)
    hits = np.bincount(agreeing.pairs, agreeing.weights, len(sizes)).astype(np.int64)
    level, used = signal(first, voters.total, p) / 5, np.flatnonzero(sizes)
    if any(is_ruled_out(hits[i], sizes[i], p, level, LOG_RISK - math.log(len(used))) for i in used):
        return "the vote on a phase depends on the labels, as under a coherent error"
    return ""
