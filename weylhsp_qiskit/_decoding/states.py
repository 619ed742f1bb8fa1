"""The verdict on a job that measured copies of a state, or its qubit signs."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .. import _field as field
from .._algebra import coordinates
from .._algebra.group import WeylHeisenbergGroup
from .._algebra.subgroup import Subgroup
from .._experiments.bases import basis_numbers, product_bases
from .._experiments.manifest import JobManifest
from .._experiments.samples import empty_samples
from .._field import Array
from .._stabilizers.building import code_subgroup
from .._stabilizers.code import Code, as_code, light_checks, printed_as
from .._stabilizers.weights import low_weight_basis
from .controls import Controls
from .evidence import Evidence
from .phases import phase_doubt
from .reading import Measured, all_samples
from .rows import NoiseRows, Rows, Signals
from .search import STATE, Search
from .significance import LOG_RISK, MIN_SHOTS, RISK, log_chance
from .verdict import Verdict


def _evidence(
    seen: Measured,
    controls: Controls,
    rows: int,
    agreeing: int,
    least: float,
    chance: float,
    method: str,
) -> Evidence:
    return Evidence(
        seen.count(),
        invalid_digits=int(seen.count(~seen.valid)),
        inconsistent=0,
        rows=rows,
        agreeing=agreeing,
        signal=least,
        log10_chance=chance / math.log(10),
        method=method,
        controls=controls.shots,
        bit_errors=tuple(controls.bit_errors.round(4).tolist()),
    )


def state_code(group: WeylHeisenbergGroup, vectors: Array) -> Subgroup:
    """Return the code of vectors (x, y, ζ) over an odd prime."""
    return as_code(group.subgroup(coordinates.from_linear(vectors, group.p)))


def decode_state(everything: Measured, controls: Controls) -> Verdict:
    seen, group = everything.thinned(), everything.manifest.group
    rows, residuals, p = seen.rows(), controls.measured.rows(), group.p
    noise = NoiseRows(replace(residuals, vectors=residuals.vectors[:, :-1]))
    found = Search(rows, 2 * group.n, lambda _: noise, commuting=True, target=STATE)
    samples, members = all_samples(everything, lambda _: None), found.members
    least = min((member.signal for member in members), default=0.0)
    chance = max((member.log_chance for member in members), default=0.0)
    evidence = _evidence(
        everything,
        controls,
        rows.total,
        rows.agreeing(found.vectors).total,
        float(least),
        chance,
        found.method,
    )
    verdict = Verdict(
        samples, evidence, is_controlled=True, cause=controls.fault or controls.remark
    )
    if rows.total < MIN_SHOTS:
        return replace(
            verdict,
            unsound=f"{rows.total} usable shots are too few; at least {MIN_SHOTS} are needed",
        )
    if p == 2:
        has_odd_phase = (found.vectors[:, -1] != coordinates.x_dot_y(found.span, 2)).any()
        unsound = "an operator's square was measured as -1, as under a coherent error" * bool(
            has_odd_phase
        )
    else:
        unsound = next(filter(None, (phase_doubt(m, len(members), RISK) for m in members)), "")
    if any(member.floor <= 0 for member in members):
        unsound = unsound or (
            "the controls are too noisy to tell a stabilizer from an operator that is merely likely"
        )
    verdict = replace(
        verdict,
        unsound=unsound,
        incomplete="the answer cannot be trusted with that bit" if controls.fault else found.doubt,
    )
    if p == 2 and members:
        return replace(verdict, span=low_weight_basis(field.row_reduce(found.span, 2)[0], 2))
    code = state_code(group, found.vectors) if members else as_code(group.subgroup())
    light, phases = light_checks(cast(Code, code))
    measured = rows.signals(
        coordinates.to_linear(coordinates.with_last(light, cast(Array, phases)), p)
    )
    # A row measures the product of an operator's powers on all copies.
    copies = everything.manifest.copies
    return replace(
        verdict,
        subgroup=code,
        expectations=tuple((np.maximum(measured.signal, 0) ** (1 / copies)).round(4).tolist()),
        tolerance=_tolerance(1 - 2 * (1 - 1 / p) * (1 - measured.signal), 2 * measured.spread),
    )


def _tolerance(expectations: NDArray[np.float64], errors: NDArray[np.float64]) -> float:
    return round(float(min(1, np.max(1 - expectations + 3 * errors, initial=0))), 4)


def _parities(seen: Measured, supports: Array, chosen: NDArray[np.bool_]) -> Signals:
    return (
        Rows(2, seen.unpadded["copy1"], seen.weights, seen.circuits, seen.circuits)
        .where(chosen)
        .signals(supports)
    )


def decode_state_signs(seen: Measured, controls: Controls) -> Verdict:
    manifest = cast(JobManifest, seen.manifest)
    span, numbers = np.array(manifest.span), basis_numbers(manifest)
    (x, y), (_, basis_of) = coordinates.halves(span), product_bases(span)
    means, errors, chances = np.zeros((3, len(span)))
    for basis in np.unique(basis_of):
        found = _parities(seen, (x | y)[basis_of == basis], numbers[seen.circuits] == basis)
        means[basis_of == basis], errors[basis_of == basis] = found.signal, found.spread
        leads = np.maximum(found.hits, found.trials - found.hits)
        chances[basis_of == basis] = [log_chance(lead, found.trials, 2, 1) for lead in leads]
    known = _parities(controls.measured, x | y, np.ones(len(controls.measured.weights), dtype=bool))
    floors, sizes, doubt = known.signal - 2 * known.spread, abs(means), ""
    if controls.fault or (floors <= 0).any():
        doubt = "the controls do not show that the signs can be read"
    elif chances.max() + math.log(len(span)) > LOG_RISK or (sizes < 4 * errors).any():
        doubt = f"{seen.count()} shots give no clear majority for a sign"
    elif (sizes + 2 * errors < STATE.member_share * floors).any():
        doubt = "an operator's expectation is too far from 1 or -1 for a stabilizer"
    code = cast(Code, code_subgroup(2, span, (means < 0).astype(np.int64)))
    shots = seen.count()
    return Verdict(
        empty_samples(manifest.group, 1),
        _evidence(
            seen,
            controls,
            shots,
            round(shots * (1 + sizes.min()) / 2),
            float(sizes.min()),
            chances.max(),
            "majority",
        ),
        printed_as(code, span),
        unsound=doubt,
        is_controlled=manifest.span_is_complete or len(span) == manifest.group.n,
        cause=controls.fault or controls.remark,
        expectations=tuple(sizes.round(4).tolist()),
        tolerance=_tolerance(sizes, errors),
    )
