"""Counts and manifests on disk, and the file in which ``solve`` keeps a device's counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import PathLike, naming, parse_json, read_text, require_format, require_keys
from ..._engines.shots import Shots, merged
from ..._experiments.manifest import Manifest, require_shots, without_job
from .gathering import find_parts, gather
from .ionq import Part
from .runs import total_of
from .text_forms import parse_counts

FORMAT = "weylhsp-counts"
VERSION = 2


def is_saved_run(data: Any) -> bool:
    return isinstance(data, dict) and data.get("format") == FORMAT


class Pending(NamedTuple):
    """A submission whose result has not come back."""

    job_id: str
    circuits: list[int]
    shots: int


def _read_pending(data: Any, count: int) -> Pending:
    require_keys(checks.instance('"pending"', data, dict), *Pending._fields)
    listed = checks.instance('"circuits"', data["circuits"], list)
    circuits = [checks.integer('each of "circuits"', i, 0, count - 1) for i in listed]
    return Pending(str(data["job_id"]), circuits, checks.integer('"shots"', data["shots"], low=1))


@dataclass(frozen=True)
class SavedRun:
    """``plain`` holds shots of the plain round, which is all that version 1 has. ``shots`` holds
    those of each circuit of ``job``."""

    manifest: Manifest
    oracle: str
    plain: Shots
    job: Manifest | None = None
    shots: Sequence[Shots] = ()
    pending: Pending | None = None

    @classmethod
    def from_dict(cls, data: Any) -> SavedRun:
        require_format(data, FORMAT, VERSION)
        require_keys(data, "manifest", "counts")
        manifest = Manifest.from_dict(data["manifest"])
        plain = merged(gather(data["counts"], manifest), manifest.num_bits)
        if data.get("job") is None:
            return cls(manifest, str(data.get("oracle")), plain)
        require_keys(data, "job_counts")
        job = Manifest.from_dict(data["job"])
        if not job.pads or without_job(job) != manifest:
            raise InputError(f'"job" must be a job for {manifest}, not {job}')
        if len(parts := gather(data["job_counts"], job)) != len(job.pads):
            raise InputError(f'"job_counts" must have {len(job.pads)} entries, not {len(parts)}')
        require_shots(job, total_of(parts))
        pending = (
            None if data.get("pending") is None else _read_pending(data["pending"], len(parts))
        )
        return cls(manifest, str(data.get("oracle")), plain, job, parts, pending)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": VERSION,
            "manifest": self.manifest.to_dict(),
            "oracle": self.oracle,
            "counts": self.plain.to_dict(),
            "job": self.job and self.job.to_dict(),
            "job_counts": [shots.to_dict() for shots in self.shots],
            "pending": self.pending and self.pending._asdict(),
        }

    @property
    def job_total(self) -> int:
        return total_of(self.shots)

    @property
    def latest(self) -> tuple[Manifest, list[Shots]]:
        if self.job and self.job_total:
            return self.job, list(self.shots)
        return self.manifest, [self.plain]

    def counts_for(self, manifest: Manifest | None) -> tuple[Manifest, list[Shots]]:
        """The plain round's manifest serves too, as the file knows its own pads."""
        if manifest not in (None, self.manifest, self.job):
            raise InputError(f"was saved for {self.latest[0]}, not for {manifest}")
        return self.latest


def load_saved_run(path: PathLike) -> SavedRun:
    with naming(path):
        return SavedRun.from_dict(parse_json(read_text(path)))


def load_manifest(path: PathLike) -> Manifest:
    """Read a manifest, or the one within the counts that ``solve`` saved."""
    with naming(path):
        data = parse_json(read_text(path))
        return (
            SavedRun.from_dict(data).latest[0] if is_saved_run(data) else Manifest.from_dict(data)
        )


def load_counts(
    path: PathLike, manifest: Manifest | None, bit_order: str, shots: int | None
) -> tuple[Manifest, Sequence[Part]]:
    """Read counts. Those that ``solve`` saved bring their own manifest."""
    with naming(path):
        data = parse_counts(read_text(path), manifest)
        if is_saved_run(data):
            return SavedRun.from_dict(data).counts_for(manifest)
        if manifest is None:
            raise InputError("holds no manifest, so give manifest (--manifest FILE)")
        return manifest, find_parts(data, manifest, bit_order, shots)
