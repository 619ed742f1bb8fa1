"""The binomial tests that decoding rests on.

A row is orthogonal to an element outside H with probability 1/p, and to one inside H with
1/p + signal·(1 - 1/p). Without noise the signal is 1.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any

import numpy as np
from scipy import special

# The probability with which a job's verdict may be wrong, which risk.py enforces. It is also that
# with which any one check may mislead.
RISK = 0.002
LOG_RISK = math.log(RISK)
# Smaller, since a missing member is the one error that f cannot show.
LOG_RISK_OF_MISSING = math.log(1e-4)
# Fewer shots than this say too little about the noise to trust any estimate of it.
MIN_SHOTS = 20
# Just above where a float underflows.
SMALLEST_CHANCE = 1e-300

# However many shots there are, a smaller gap between two signals may be a device's drift.
_LEAST_GAP = 0.01

# Multiples of a standard error, each with the probability of straying that far to one side.
# 2%. It only moves an estimate to its safe side, and never decides alone.
ERROR_BAR = 2
# 0.13%, which is within RISK for one comparison.
ONE_COMPARISON = 3
# 0.02%, which is within RISK for the worst of about ten, such as the bits of a small round.
FEW_COMPARISONS = 3.5
# 0.003%, which is within RISK for the worst of about sixty.
MANY_COMPARISONS = 4
# 0.01% by Student's law, for an error that is itself estimated from a job's twenty rounds.
ACROSS_CIRCUITS = 4.5


def log_tail(hits: int, trials: int, rate: float) -> float:
    """Return the log of the probability of at least ``hits``, or a bound where it underflows."""
    if hits <= 0 or rate >= 1:
        return 0.0
    if (exact := special.betainc(hits, trials - hits + 1, rate)) > SMALLEST_CHANCE:
        return math.log(exact)
    share = hits / trials
    return -trials * float(special.rel_entr(share, rate) + special.rel_entr(1 - share, 1 - rate))


def signal(hits: int, trials: int, p: int) -> float:
    return max(0.0, (hits / trials - 1 / p) / (1 - 1 / p)) if trials else 0.0


def log_chance(hits: int, trials: int, p: int, digits: int) -> float:
    """Bound the probability that noise gives any vector of this many digits so many hits."""
    return min(0.0, log_tail(hits, trials, 1 / p) + digits * math.log(p))


def is_significant(hits: int, trials: int, p: int, digits: int) -> bool:
    return log_chance(hits, trials, p, digits) <= LOG_RISK


def least_significant_hits(trials: int, p: int, digits: int) -> int:
    return bisect_left(range(trials + 1), True, key=lambda h: is_significant(h, trials, p, digits))


def is_ruled_out(hits: int, trials: int, p: int, level: float, log_risk: float = LOG_RISK) -> bool:
    """Tell whether there are too few hits for a signal of ``level``."""
    return level > 0 and log_tail(trials - hits, trials, (1 - level) * (1 - 1 / p)) <= log_risk


def share_and_error(hits: Any, trials: Any) -> tuple[Any, Any]:
    """Return a frequency and its standard error. Two more hits and misses keep that above 0."""
    centred = (hits + 2) / (trials + 4)
    return hits / np.maximum(trials, 1), np.sqrt(centred * (1 - centred) / (trials + 1))


def is_clear_winner(
    first: int, second: int, votes: int, p: int, elections: int, lead_risk: float = RISK
) -> bool:
    """Tell whether the most frequent of p values can be trusted, in each of several ``elections``.

    It must have more votes than a wrong value gets by chance. Real errors need not spread evenly
    over the wrong values, so it must also lead the next one in a sign test.
    """
    beats_chance = log_tail(first, votes, 1 / p) + math.log(elections * (p - 1)) <= LOG_RISK
    return beats_chance and log_tail(first, first + second, 0.5) <= math.log(lead_risk)


def growth_for(gap: float, error: float, errors_needed: float) -> float:
    """Return the factor by which the shots must grow for a gap to be so many standard errors.

    A gap that is hardly above 0 may yet be there, and is then taken at half of what it could be.
    """
    likely = max(gap, (gap + ERROR_BAR * error) / 2)
    return float((errors_needed * error / likely) ** 2) if likely > _LEAST_GAP else math.inf


def log_chance_of_gap(gap: Any, error: Any) -> float:
    """Return the log of the chance of the least clear of some gaps, if it is truly 0."""
    return float(np.max(special.log_ndtr(-np.asarray(gap) / error), initial=-math.inf))


def log_chance_of_lead(first: int, second: int, p: int, elections: int) -> float:
    """Bound the chance that a value leads as far although the right one is as likely."""
    return log_tail(first, first + second, 0.5) + math.log(elections * (p - 1))
