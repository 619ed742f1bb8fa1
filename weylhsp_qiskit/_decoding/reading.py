"""From shots to rows: dropping what no noiseless shot shows, and undoing the pads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _field as field
from .._experiments.manifest import JobManifest, Manifest, Outcomes, label_registers
from .._experiments.pads import pad_offsets
from .._experiments.samples import Samples, read_samples
from .._experiments.shots import Shots, to_outcomes
from .._experiments.states import state_rows
from .._field import Array
from .rows import Rows

# Beyond this many distinct shots, or digits, a random subset of the shots decides, which bounds the
# memory. The margins for systematic errors are by then far wider than the sampling error.
_MAX_DISTINCT_SHOTS = 2**16
_MAX_DIGITS = 2**23
_BITS_PER_CHUNK = 2**20


def labels_in(outcomes: Outcomes, manifest: Manifest) -> Array:
    """Return a column for each label. Copies of a state have none."""
    nothing = next(iter(outcomes.values()))[:, :0]
    return np.hstack([nothing, *(outcomes[name] for name in label_registers(manifest))])


@dataclass(frozen=True)
class Measured:
    """Distinct shots, with how often and in which circuit each was seen."""

    manifest: Manifest
    packed: NDArray[np.uint8]
    weights: Array
    circuits: Array

    @classmethod
    def of(cls, manifest: Manifest, parts: Sequence[Shots], chosen: Sequence[int]) -> Measured:
        if len(parts) == 1:
            zeros = np.broadcast_to(np.int64(0), len(parts[0].counts))
            return cls(manifest, parts[0].packed, parts[0].counts, zeros)
        return cls(
            manifest,
            np.concatenate([parts[index].packed for index in chosen]),
            np.concatenate([parts[index].counts for index in chosen]),
            np.repeat(chosen, [len(parts[index].counts) for index in chosen]),
        )

    def where(self, chosen: Any) -> Measured:
        return Measured(
            self.manifest, self.packed[chosen], self.weights[chosen], self.circuits[chosen]
        )

    def count(self, chosen: Any = True) -> Any:
        """Count the shots that are ``chosen``, for each column if it has columns."""
        return int(self.weights.sum()) * chosen if np.ndim(chosen) == 0 else self.weights @ chosen

    def chunks(self) -> Iterator[Measured]:
        size = max(1, _BITS_PER_CHUNK // self.manifest.num_bits)
        if len(self.weights) <= size:
            return iter([self])
        return (self.where(slice(i, i + size)) for i in range(0, len(self.weights), size))

    def thinned(self) -> Measured:
        digits = self.manifest.num_bits // self.manifest.group.qubits_per_digit
        most = max(min(_MAX_DISTINCT_SHOTS, _MAX_DIGITS // digits), 8 * digits)
        if len(self.weights) <= most:
            return self
        weights = np.random.default_rng(0).binomial(self.weights, most / self.count())
        return replace(self, weights=weights).where(weights > 0)

    @cached_property
    def bits(self) -> NDArray[np.uint8]:
        return Shots(self.manifest.num_bits, self.packed, self.weights).bits()

    @cached_property
    def outcomes(self) -> Outcomes:
        return to_outcomes(self.bits, self.manifest)

    @cached_property
    def labels(self) -> Array:
        return labels_in(self.outcomes, self.manifest)

    @cached_property
    def invalid(self) -> NDArray[np.bool_]:
        """Which digits are p or more. The flag is not a digit."""
        p = self.manifest.group.p
        return np.hstack([v >= p for name, v in self.outcomes.items() if name != "paired"])

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return np.asarray(~self.invalid.any(axis=1))

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        """Which shots are valid, and have the flag that their labels call for."""
        if "paired" not in self.outcomes:
            return self.valid
        return np.asarray(self.valid & (self.outcomes["paired"][:, 0] == self.labels.all(axis=1)))

    @property
    def unpadded(self) -> Outcomes:
        """The outcomes of the kept shots, less their pads."""
        outcomes = {name: values[self.kept] for name, values in self.outcomes.items()}
        if isinstance(self.manifest, JobManifest):
            pads = np.array(self.manifest.pads)[self.circuits[self.kept]]
            for name, offset in pad_offsets(self.manifest, pads, outcomes).items():
                outcomes[name] = field.subtract(outcomes[name], offset, self.manifest.group.p)
        return outcomes

    @cached_property
    def samples(self) -> Samples:
        """The rows of the kept shots, each distinct shot taken once."""
        read = state_rows if self.manifest.kind == "state" else read_samples
        return read(self.manifest.group, self.unpadded)

    def rows(self, samples: Samples | None = None) -> Rows:
        samples = samples or self.samples
        shots, p = np.flatnonzero(self.kept)[samples.row_rounds], self.manifest.group.p
        labels = samples.labels[samples.row_rounds] % 64
        pairs = (1 + labels[:, 0] + 64 * labels[:, -1]) * (samples.alphas != 0)
        return Rows(p, samples.rows, self.weights[shots], self.circuits[shots], pairs)


def _repeated(samples: Samples, weights: Array, dtype: DTypeLike) -> Samples:
    """Give each shot as many rounds as it has weight."""
    sources = np.repeat(np.arange(len(weights)), weights)
    first = np.searchsorted(samples.row_rounds, np.arange(len(weights) + 1))
    sizes = np.diff(first)[sources]
    rounds = np.repeat(np.arange(len(sources)), sizes)
    rows = np.repeat(first[sources] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(rounds))
    labels, vectors, alphas = (
        a.astype(dtype) for a in (samples.labels, samples.rows, samples.alphas)
    )
    return Samples(samples.group, labels[sources], vectors[rows], rounds, alphas[rows])


def all_samples(measured: Measured, visit: Callable[[Measured], object]) -> Samples:
    """Return a round for every kept shot, and show each chunk of shots to ``visit``."""
    group, shots, copies = measured.manifest.group, measured.count(), measured.manifest.copies
    is_large = shots * group.num_digits > _MAX_DIGITS
    digit = np.min_scalar_type(-group.p) if is_large else np.dtype(np.int64)
    # Joining parts would take the memory twice. The ends that stay unwritten take none.
    labels = np.empty((shots, copies), digit)
    rows = np.empty((copies * shots, group.num_digits), digit)
    alphas = np.empty(len(rows), digit)
    sources: NDArray[Any] = np.empty(len(rows), np.int32 if is_large else np.int64)
    rounds = end = 0
    for chunk in measured.chunks():
        visit(chunk)
        part = _repeated(chunk.samples, chunk.weights[chunk.kept], digit)
        new = slice(end, end := end + len(part.rows))
        rows[new], alphas[new], sources[new] = part.rows, part.alphas, part.row_rounds + rounds
        labels[rounds : rounds + part.num_rounds] = part.labels
        rounds += part.num_rounds
    return Samples(group, labels[:rounds], rows[:end], sources[:end], alphas[:end])
