"""The risk of a job's whole verdict, and the further shots that an open one needs.

A verdict can be wrong in four ways: an element that is no member, a wrong phase, a missing member,
and the centre. (A state has no centre, but may have a stabilizer taken to be below 1.) Each way is
a claim with a chance of being false, and gets a quarter of the risk, be it made by one job or by
the next. A user may look again whenever the shots have doubled, so look k gets 1/(k(k + 1)) of
that. These shares add up to 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from .._engines.shots import MAX_SHOTS
from .significance import RISK
from .verdict import About, Doubt, Doubts

_WAYS_TO_BE_WRONG = 4
# The shots of a session's first run. Any fewer count as the first look too.
_FIRST_LOOK = 1024
# With just the estimate, a new run would decide only half of the time.
_MARGIN = 1.5


class Claim(NamedTuple):
    about: About
    statement: str
    #: A bound on the probability of data that support it as well, if it is false.
    log_chance: float


def log_level(shots: int) -> float:
    """Return the log of the largest chance that one claim may have, in a job of so many shots."""
    look = 1 + max(0, math.ceil(math.log2(max(1, shots) / _FIRST_LOOK)))
    return math.log(RISK / _WAYS_TO_BE_WRONG / (look * (look + 1)))


def beyond_the_risk(claims: Iterable[Claim], shots: int) -> Doubts:
    level = log_level(shots)
    for claim in claims:
        if claim.log_chance > level:
            # The log of a chance falls in proportion to the shots.
            growth = level / min(claim.log_chance, -1)
            reason = f"{shots} shots do not show, at a risk of {RISK:.1%}, that {claim.statement}"
            yield Doubt(claim.about, reason, growth)


def shots_needed(doubts: Iterable[Doubt], shots: int) -> int | None:
    """Estimate the further shots that would settle all ``doubts``, if any number within the limit
    would."""
    growth = _MARGIN * max(doubt.growth for doubt in doubts)
    if shots * growth > MAX_SHOTS:
        return None
    further = shots * max(1, growth - 1)
    # Two digits are more than the estimate is good for.
    unit = 10 ** max(0, len(str(int(further))) - 2)
    return int(math.ceil(further / unit) * unit)
