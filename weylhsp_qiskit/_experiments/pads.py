"""Known random shifts of an experiment's outcomes, and the labels that controls are given.

A phase ω^(-r·g) after the oracle shifts each digit's Fourier outcome by r, at the cost of one-qubit
phases. Once the shift is undone, a device's bias no longer favours any answer. A round's labels
drive its branches, so they are not shifted. A control measures its pads and nothing else.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._algebra.group import digit_bits
from .._field import Array
from .._synthesis.tape import Outcomes
from .experiment import PAIRED
from .manifest import Manifest, experiment_of

# Enough to tell a bias, which changes with the pads, from a signal, which does not.
CIRCUITS = 32
# Half of the controls have label 0, and the others try the pair branch and single labels.
_CONTROL_SHARE = 3 / 8
# A state's controls and calibrations each enter under a root, so they need half the shots of the
# rest. Calibrations are the same in every basis, and this many are enough.
_STATE_SHARE, _MOST_CALIBRATIONS = 1 / 4, 8
# That leaves each basis six circuits or more that measure the state.
_CIRCUITS_PER_BASIS = 12


def _balanced(p: int, count: int, width: int, rng: np.random.Generator) -> Array:
    """Draw digits so that each column takes its values about equally often."""
    if p > count:
        return rng.integers(p, size=(count, width))
    return rng.permuted((np.arange(count)[:, None] + rng.integers(p, size=width)) % p, axis=0)


def _control_labels(p: int, copies: int, count: int, rng: np.random.Generator) -> Array:
    """Return labels that are not all 0. Between them, they set every bit of each label."""
    units = [p - 1, 1, *(1 << place for place in range(1, digit_bits(p)))]
    k = np.resize([*dict.fromkeys(units), *rng.integers(1, p, size=count).tolist()], count)
    labels = np.column_stack([k, p - k])[:, :copies]
    if copies == 2 and count > 3:
        labels[-2, 0] = labels[-1, 1] = 0
    return labels


def with_pads(manifest: Manifest, circuits: int, rng: np.random.Generator) -> Manifest:
    """Return the manifest of a job, with at least so many circuits."""
    experiment, p, copies = experiment_of(manifest), manifest.group.p, manifest.copies
    if any(experiment.bases):
        circuits = max(circuits, _CIRCUITS_PER_BASIS * len(experiment.bases))
    share, mask = _STATE_SHARE if experiment.of_state else _CONTROL_SHARE, experiment.pad_mask
    controls = max(1, round(share * circuits))
    calibrations = min(_MOST_CALIBRATIONS, int(share * circuits)) if experiment.of_state else 0
    sizes = [circuits - controls, controls - controls // 2, controls // 2]
    if experiment.of_state:
        sizes = [circuits - controls - calibrations, calibrations, controls]
    pads = np.vstack([_balanced(p, size, copies * len(mask), rng) for size in sizes])
    pads = np.where(mask, pads.reshape(circuits, copies, -1), 0)
    if experiment.label_registers:
        pads[:, :, -1] = 0
        pads[circuits - sizes[2] :, :, -1] = _control_labels(p, copies, sizes[2], rng)
    # With the controls scattered, results that come back in another order fail them.
    order = rng.permutation(circuits)
    is_control = order >= circuits - controls
    return replace(
        manifest,
        pads=tuple(map(tuple, pads[order].reshape(circuits, -1).tolist())),
        controls=tuple(np.flatnonzero(is_control).tolist()),
        calibrations=tuple(np.flatnonzero((order >= sizes[0]) & ~is_control).tolist()),
    )


def basis_numbers(manifest: Manifest) -> Array:
    """Return the basis of each circuit. Controls take the bases in turn, and so do the others."""
    circuits = np.arange(len(manifest.pads) or 1)
    is_control = np.isin(circuits, manifest.controls)
    is_other = ~is_control & ~np.isin(circuits, manifest.calibrations)
    turns = np.where(is_control, np.cumsum(is_control), np.cumsum(is_other)) - 1
    return np.asarray(turns % len(experiment_of(manifest).bases))


def control_outcomes(manifest: Manifest) -> tuple[Outcomes, dict[str, NDArray[np.bool_]]]:
    """Return what each circuit would measure as a control, and in which circuits that is fixed."""
    experiment, pads = experiment_of(manifest), np.array(manifest.pads)
    labels = pads.reshape(len(pads), manifest.copies, -1)[:, :, -1]
    expected = {name: labels[:, [i]] for i, name in enumerate(experiment.label_registers)}
    expected |= experiment.pad_offsets(pads, expected)
    nonzero = np.asarray(experiment.labels_in(expected).all(axis=1))
    if PAIRED in manifest.registers:
        expected[PAIRED] = nonzero[:, None].astype(np.int64)
    return expected, {name: ~nonzero | (name != experiment.random_in_controls) for name in expected}
