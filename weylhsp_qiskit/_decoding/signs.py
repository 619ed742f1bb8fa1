"""The verdict on the abelian stage.

Each sign is a vote among the shots with tau = 1. In the others chi must be 0, which shows how well
each bit can do.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._algebra.subgroup import Subgroup
from .._experiments.samples import empty_samples
from .._experiments.shots import bit_names
from .._field import Array
from .bias import Lean, lean_of
from .controls import Controls
from .evidence import Evidence
from .reading import Measured
from .rows import Rows
from .significance import MIN_SHOTS, RISK, is_clear_winner, log_chance, signal
from .verdict import Verdict


def _doubt(votes: Rows, blanks: Rows, signs: Array, names: list[str], lean: Lean) -> str:
    units = np.eye(len(signs), dtype=np.int64)
    found = replace(votes, vectors=votes.vectors ^ signs).signals(units)
    blank, lead = blanks.signals(units), int(found.hits.min())
    shots, worst = votes.total + blanks.total, int(blank.hits.argmin())
    is_steady = (found.signal > 4.5 * found.spread * (found.spread > found.error)).all()
    is_clear = is_clear_winner(lead, votes.total - lead, votes.total, 2, 2 * len(signs), RISK)
    if shots < MIN_SHOTS or not is_clear or not is_steady:
        return f"{shots} shots give no clear majority for the sign in {names[found.hits.argmin()]}"
    flips = blanks.total - int(blank.hits[worst])
    if not is_clear_winner(blanks.total - flips, flips, blanks.total, 2, 1, RISK):
        return (
            f"the bit {names[worst]} is 1 in {flips} of the {blanks.total} shots where it must be 0"
        )
    if (weak := found.signal + 2 * found.error < blank.signal / 2).any():
        return f"the vote in {names[weak.argmax()]} is far closer than that bit's errors explain"
    return "a bias could give a sign as much support" * bool(found.signal.min() < 3 * lean.size)


def decode_signs(seen: Measured, controls: Controls | None) -> Verdict:
    manifest, tau = seen.manifest, seen.labels[:, 0]
    rows = Rows(2, seen.unpadded["chi"], seen.weights, seen.circuits, tau)
    votes, blanks = rows.where(tau == 1), rows.where(tau == 0)
    ones = votes.weights @ votes.vectors
    signs, lead = (
        (2 * ones > votes.total).astype(np.int64),
        int(np.maximum(ones, votes.total - ones).min()),
    )
    flips = blanks.weights @ blanks.vectors / max(1, blanks.total)
    evidence = Evidence(
        seen.count(),
        invalid_digits=0,
        inconsistent=int(blanks.weights @ blanks.vectors.any(axis=1)),
        rows=votes.total,
        agreeing=int(votes.weights @ (votes.vectors == signs).all(axis=1)),
        signal=signal(lead, votes.total, 2),
        log10_chance=log_chance(lead, votes.total, 2, digits=1) / math.log(10),
        method="majority",
        controls=controls.shots if controls else 0,
        bit_errors=tuple(
            (controls.bit_errors if controls else np.append(flips, flips.mean())).round(4).tolist()
        ),
    )
    lean = Lean() if controls else lean_of(np.array([votes.total]), seen.count(), 0.5, ["tau[0]"])
    doubt = _doubt(votes, blanks, signs, bit_names(manifest), lean)
    cause = str(lean) if lean.size > 0.03 else ""
    if controls:
        cause = controls.fault or controls.remark
        if controls.fault or controls.center(blanks.total, seen.count()) is not False:
            doubt = doubt or "the controls do not show that the signs can be read"
    is_whole = getattr(manifest, "span_is_complete", False) or len(signs) == manifest.group.n
    return Verdict(
        empty_samples(manifest.group, 1),
        evidence,
        Subgroup(manifest.group, np.array(manifest.span), signs),
        unsound=doubt,
        is_controlled=controls is not None and is_whole,
        cause=cause,
    )
