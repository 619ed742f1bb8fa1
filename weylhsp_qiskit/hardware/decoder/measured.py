"""Turns shots into weighted rows, with the pads subtracted, and measures candidates' signals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...groups import coordinates, field
from ...groups.field import Array
from ...methods.outcomes.experiment import PAIRED, Experiment, RowExperiment
from ...methods.samples import Samples
from ...qudits.tape import Outcomes
from ...simulate.shots import Shots, pack, to_outcomes
from ..manifest import Manifest
from ..pads import pad_offsets
from .verdict import (
    ACROSS_CIRCUITS,
    ERROR_BAR,
    SMALLEST_CHANCE,
    is_ruled_out,
    log_chance,
    share_and_error,
)

# Beyond this many distinct shots, or digits, a random subset of the shots decides, which bounds the
# memory. The margins for systematic errors are by then far wider than the sampling error.
_MAX_DISTINCT_SHOTS = 2**16
_MAX_DIGITS = 2**23
_BITS_PER_CHUNK = 2**20
# However wide the shots, this many for each digit are kept, so that their rows can still fix H.
_LEAST_SHOTS_PER_DIGIT = 8
# Labels are told apart mod this, so that each pair of them has rows even at a large p.
LABEL_CLASSES = 64


@dataclass(frozen=True)
class Signals:
    """For each candidate: the rows orthogonal to it (``hits`` of ``trials``), and its signal.

    ``error`` is the binomial standard error. ``clustered_error`` treats each circuit of a job as a
    cluster, so it also covers a bias that differs with the pads. It is never the smaller one.
    """

    hits: Array
    trials: Array
    signal: NDArray[np.float64]
    error: NDArray[np.float64]
    clustered_error: NDArray[np.float64]

    @property
    def is_overdispersed(self) -> NDArray[np.bool_]:
        """Whether the circuits differ by more than their shots explain."""
        return self.clustered_error > self.error

    @property
    def bias_bound(self) -> NDArray[np.float64]:
        """The most signal that a bias can explain.

        A bias raises a signal under some pads and lowers it under others, while a member's is the
        same under all.
        """
        return np.where(self.is_overdispersed, ACROSS_CIRCUITS * self.clustered_error, 0)

    def absolute(self, p: int) -> Signals:
        """Return the absolute signals. A constant offset in the rows makes a member's negative."""
        hits = np.maximum(self.hits, np.minimum(2 * self.trials // p - self.hits, self.trials))
        return replace(self, hits=hits, signal=abs(self.signal))

    def log_chances(self, p: int, digits: int) -> NDArray[np.float64]:
        tallies = zip(self.hits.tolist(), self.trials.tolist(), strict=True)
        return np.array([log_chance(hits, trials, p, digits) for hits, trials in tallies])

    def are_ruled_out(self, p: int, levels: Any, log_risk: float) -> NDArray[np.bool_]:
        """Tell for each candidate whether it has too few hits for a signal of its level."""
        tallies = np.broadcast(self.hits, self.trials, levels)
        return np.array([is_ruled_out(hits, n, p, level, log_risk) for hits, n, level in tallies])


@dataclass(frozen=True)
class Rows:
    """Each row occurred ``weights`` times, in one of a job's ``circuits``. ``label_pairs`` is 0 for
    a row from label 0, and else numbers the labels that it came from."""

    p: int
    vectors: Array
    weights: Array
    circuits: Array
    label_pairs: Array

    @classmethod
    def of(cls, p: int, vectors: Array, weights: Array, circuits: Array | None = None) -> Rows:
        """Return rows whose labels play no part."""
        zeros = np.zeros_like(weights)
        return cls(p, vectors, weights, zeros if circuits is None else circuits, zeros)

    @property
    def total(self) -> int:
        return int(self.weights.sum())

    @property
    def are_from_a_job(self) -> bool:
        return bool(self.circuits.any())

    def where(self, chosen: Any) -> Rows:
        parts = self.vectors, self.weights, self.circuits, self.label_pairs
        return Rows(self.p, *(part[chosen] for part in parts))

    @property
    def from_label_zero(self) -> Rows:
        return self.where(self.label_pairs == 0)

    @property
    def from_pairs(self) -> Rows:
        return self.where(self.label_pairs != 0)

    @property
    def without_zeta(self) -> Rows:
        return replace(self, vectors=self.vectors[:, : self.vectors.shape[1] // 2 * 2])

    def compact(self) -> Rows:
        """Merge equal rows, where there are so few kinds that many are."""
        kinds = self.p ** min(self.vectors.shape[1], 64)
        if kinds > len(self.weights):
            return self
        tags = self.label_pairs * (self.circuits.max() + 1) + self.circuits
        keys = field.vector_index(self.vectors, self.p) + kinds * tags
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        return replace(self.where(first), weights=np.bincount(which, self.weights).astype(np.int64))

    def _agreement(self, candidates: Array) -> NDArray[np.bool_]:
        width = self.vectors.shape[1]
        return np.asarray(field.matmul(candidates[:, :width], self.vectors.T, self.p) == 0)

    def agreeing(self, members: Array) -> Rows:
        return self.where(self._agreement(members).all(axis=0)) if len(members) else self

    def projected(self, basis: Array) -> Array:
        """Return the rows' products with each (x, y) of ``basis``, and then their ζ entry if
        any."""
        length = basis.shape[1]
        products = field.matmul(self.vectors[:, :length], basis.T, self.p)
        return np.hstack([products, self.vectors[:, length:]])

    def signals(self, candidates: Array) -> Signals:
        _, which = np.unique(self.circuits, return_inverse=True)
        sizes = np.bincount(which, self.weights)
        by_circuit = np.array(
            [np.bincount(which, self.weights * row) for row in self._agreement(candidates)]
        ).reshape(len(candidates), len(sizes))
        hits = by_circuit.sum(axis=1).astype(np.int64)
        scale = 1 - 1 / self.p
        share, error = share_and_error(hits, self.total)
        squares = ((by_circuit - share[:, None] * sizes) ** 2).sum(axis=1)
        across = np.sqrt(squares * len(sizes) / max(1, len(sizes) - 1)) / max(1, self.total)
        signal = (share - 1 / self.p) / scale if self.total else share
        trials = np.full(len(hits), self.total)
        return Signals(hits, trials, signal, error / scale, np.maximum(error, across) / scale)

    def votes(self, vectors: Array) -> list[tuple[int, int, int]]:
        """Return each (x, y)'s most frequent ζ, its votes, and the votes of the next."""
        voters = self.where(self.vectors[:, -1] != 0)
        p = self.p
        factors = field.negate(field.reciprocal(voters.vectors[:, -1], p), p)
        results = []
        for votes in field.multiply(field.matmul(vectors, voters.vectors[:, :-1].T, p), factors, p):
            values, which = np.unique(votes, return_inverse=True)
            counts = np.bincount(which, voters.weights)
            first, second = np.sort(np.append(counts, [0, 0]))[::-1][:2]
            winner = int(values[counts.argmax()]) if len(votes) else 0
            results.append((winner, int(first), int(second)))
        return results

    def with_best_zeta(self, vectors: Array) -> Array:
        """Give vectors (x, y) their best ζ, if the rows carry one."""
        if self.vectors.shape[1] == vectors.shape[1]:
            return vectors
        zetas = np.array([zeta for zeta, _, _ in self.votes(vectors)], dtype=np.int64)
        return coordinates.with_last(vectors, zetas)


@dataclass(frozen=True)
class Accepted:
    """A member (x, y), with ζ if the rows have one, and its figures on the ``rows`` of its step."""

    vector: Array
    rows: Rows
    signal: float
    expected_signal: float
    log_chance: float


@dataclass(frozen=True)
class ErrorRows:
    """A sample of the errors that the noise adds to a row.

    A member stays orthogonal to a noisy row if it is orthogonal to the error. So its signal on
    these errors, times ``true_label_share``, is its expected signal. That share is the part of the
    rows whose label was read correctly.
    """

    rows: Rows
    true_label_share: float = 1.0

    def given(self, members: Sequence[Accepted]) -> ErrorRows:
        """Return the errors that are left in the rows that agree with some members."""
        return ErrorRows(
            self.rows.agreeing(np.array([m.vector for m in members])), self.true_label_share
        )

    @property
    def cover_pairs(self) -> bool:
        """Whether the sample also tells the errors of rows from pairs."""
        return bool(self.rows.label_pairs.any())

    def expected_signals(self, candidates: Array) -> NDArray[np.float64]:
        """Return a lower bound on the signal that each candidate would have as a member."""
        found = self.rows.signals(candidates)
        return self.true_label_share * np.maximum(
            0, found.signal - ERROR_BAR * found.clustered_error
        )


class Errors(Protocol):
    """Measured or simulated errors."""

    def given(self, members: Sequence[Accepted]) -> ErrorRows: ...


@dataclass(frozen=True)
class Measured:
    """Distinct shots, with how often and in which circuit each was seen."""

    manifest: Manifest
    packed: NDArray[np.uint8]
    weights: Array
    circuits: Array

    @classmethod
    def of(cls, manifest: Manifest, parts: Sequence[Shots], controls: bool = False) -> Measured:
        """Pool the shots of a job's controls, or of the circuits that they stand behind."""
        others = set(range(len(parts))) - {*manifest.controls, *manifest.calibrations}
        return cls.of_circuits(manifest, parts, manifest.controls if controls else sorted(others))

    @classmethod
    def of_circuits(
        cls, manifest: Manifest, parts: Sequence[Shots], chosen: Sequence[int]
    ) -> Measured:
        if len(parts) == 1:
            zeros = np.broadcast_to(np.int64(0), len(parts[0].counts))
            return cls(manifest, parts[0].packed, parts[0].counts, zeros)
        return cls(
            manifest,
            np.concatenate([parts[index].packed for index in chosen]),
            np.concatenate([parts[index].counts for index in chosen]),
            np.repeat(chosen, [len(parts[index].counts) for index in chosen]),
        )

    @property
    def experiment(self) -> Experiment:
        return self.manifest.experiment

    @property
    def pairs_only(self) -> bool:
        """Whether rows from label 0 are dropped. A job keeps them: its controls measure only their
        noise."""
        return cast(RowExperiment, self.experiment).pairs_only and not self.manifest.pads

    def where(self, chosen: Any) -> Measured:
        circuits = self.circuits[chosen]
        return Measured(self.manifest, self.packed[chosen], self.weights[chosen], circuits)

    def with_bits(self, bits: NDArray[Any]) -> Measured:
        return replace(self, packed=pack(bits))

    def count(self, chosen: Any = True) -> Any:
        """Count the shots that are ``chosen``, for each column if it has columns."""
        if np.ndim(chosen) == 0:
            return int(self.weights.sum()) * chosen
        # NumPy's own product of integer matrices is several times slower.
        return np.einsum("i,i...->...", self.weights, chosen)

    def chunks(self) -> Iterator[Measured]:
        size = max(1, _BITS_PER_CHUNK // self.manifest.num_bits)
        if len(self.weights) <= size:
            return iter([self])
        return (self.where(slice(i, i + size)) for i in range(0, len(self.weights), size))

    def thinned(self) -> Measured:
        """Return a random subset of the shots, if there are too many different ones."""
        digits = self.manifest.num_bits // self.manifest.group.qubits_per_digit
        most = max(min(_MAX_DISTINCT_SHOTS, _MAX_DIGITS // digits), _LEAST_SHOTS_PER_DIGIT * digits)
        if len(self.weights) <= most:
            return self
        weights = np.random.default_rng(0).binomial(self.weights, most / self.count())
        return replace(self, weights=weights).where(weights > 0)

    @cached_property
    def bits(self) -> NDArray[np.uint8]:
        return Shots(self.manifest.num_bits, self.packed, self.weights).bits()

    @cached_property
    def outcomes(self) -> Outcomes:
        return to_outcomes(self.bits, self.manifest.registers, self.manifest.group.p)

    @cached_property
    def labels(self) -> Array:
        return self.experiment.labels_in(self.outcomes)

    @cached_property
    def invalid(self) -> NDArray[np.bool_]:
        """Which digits are p or more."""
        p = self.manifest.group.p
        return np.hstack([digits >= p for name, digits in self.outcomes.items() if name != PAIRED])

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return np.asarray(~self.invalid.any(axis=1))

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        """Which shots are valid, and have the flag or the root that their labels call for."""
        return np.asarray(self.valid & self.experiment.is_consistent(self.outcomes))

    def zero_labels(self, shots: NDArray[np.bool_]) -> tuple[int, int]:
        """Count the labels that are 0 in some shots, and all their labels."""
        zeros = self.count((self.labels == 0) & shots[:, None]).sum()
        return int(zeros), int(self.count(shots)) * self.labels.shape[1]

    @property
    def unpadded(self) -> Outcomes:
        """The outcomes of the kept shots, less their pads."""
        return self.without_pads(self.kept)

    def without_pads(self, shots: Any = slice(None)) -> Outcomes:
        """Return the outcomes of some shots, less their pads. A digit ≥ p means nothing."""
        p = self.manifest.group.p
        outcomes = {name: values[shots] % p for name, values in self.outcomes.items()}
        if self.manifest.pads:
            pads = np.array(self.manifest.pads)[self.circuits[shots]]
            for name, offset in pad_offsets(self.experiment, pads, outcomes).items():
                outcomes[name] = field.subtract(outcomes[name], offset, p)
        return outcomes

    @cached_property
    def samples(self) -> Samples:
        """The rows of the kept shots, each distinct shot taken once."""
        return cast(RowExperiment, self.experiment).samples(self.unpadded)

    def rows(self, samples: Samples | None = None) -> Rows:
        samples = samples or self.samples
        shots = np.flatnonzero(self.kept)[samples.row_rounds]
        p = self.manifest.group.p
        labels = samples.labels[samples.row_rounds] % LABEL_CLASSES
        pairs = np.where(samples.alphas, 1 + labels[:, 0] + LABEL_CLASSES * labels[:, -1], 0)
        return Rows(p, samples.rows, self.weights[shots], self.circuits[shots], pairs)

    def usable_rows(self, has_center: bool) -> Rows:
        """With the centre in H, a pair is an error. Rows carry ζ only if they can tell it."""
        if has_center:
            return self.rows().from_label_zero.without_zeta
        experiment = cast(RowExperiment, self.experiment)
        rows = self.rows().from_pairs if self.pairs_only else self.rows()
        return rows if experiment.gives_phases or experiment.of_state else rows.without_zeta


def random_pass_rate(manifest: Manifest) -> float:
    """Return the share of random shots that a round keeps."""
    group = manifest.group
    valid = (group.p / 2**group.qubits_per_digit) ** (manifest.copies * group.num_digits)
    return float(max(SMALLEST_CHANCE, valid * manifest.experiment.consistent_by_chance))


def _from_pairs(samples: Samples) -> Samples:
    kept = samples.alphas != 0
    parts = {name: getattr(samples, name)[kept] for name in ("rows", "row_rounds", "alphas")}
    return replace(samples, **parts)


def repeated(samples: Samples, weights: Array, dtype: DTypeLike) -> Samples:
    """Give each shot as many rounds as it has weight."""
    narrow = {name: getattr(samples, name).astype(dtype) for name in ("labels", "rows", "alphas")}
    return replace(samples, **narrow).of_rounds(np.repeat(np.arange(len(weights)), weights))


def summarize(measured: Measured, has_center: bool, members: Array) -> tuple[Samples, list[int]]:
    """Return a round for every kept shot. Also count the shots that are invalid, the others that
    are dropped, the usable rows, and those that agree with ``members``."""
    group = measured.manifest.group
    shots = measured.count()
    copies = measured.manifest.copies
    is_large = shots * group.num_digits > _MAX_DIGITS
    digit = np.min_scalar_type(-group.p) if is_large else np.dtype(np.int64)
    # Joining parts would take the memory twice. The ends that stay unwritten take none.
    labels = np.empty((shots, copies), digit)
    rows = np.empty((copies * shots, group.num_digits), digit)
    alphas = np.empty(len(rows), digit)
    sources: NDArray[Any] = np.empty(len(rows), np.int32 if is_large else np.int64)
    pairs_only = measured.pairs_only and not has_center
    totals = np.zeros(4, dtype=np.int64)
    rounds = 0
    end = 0
    for chunk in measured.chunks():
        usable = chunk.usable_rows(has_center)
        dropped = chunk.count(~chunk.valid), chunk.count(chunk.valid & ~chunk.kept)
        totals += [*dropped, usable.total, usable.agreeing(members).total]
        samples = _from_pairs(chunk.samples) if pairs_only else chunk.samples
        part = repeated(samples, chunk.weights[chunk.kept], digit)
        new = slice(end, end := end + len(part.rows))
        rows[new], alphas[new], sources[new] = part.rows, part.alphas, part.row_rounds + rounds
        labels[rounds : rounds + part.num_rounds] = part.labels
        rounds += part.num_rounds
    return Samples(group, labels[:rounds], rows[:end], sources[:end], alphas[:end]), totals.tolist()
