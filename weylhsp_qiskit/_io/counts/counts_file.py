"""Manifests and counts on disk."""

from __future__ import annotations

from ..._base.errors import InputError
from ..._base.files import PathLike, naming, parse_json, read_text
from ..._experiments.manifest import Manifest
from ..._experiments.shots import Shots
from .gathering import gather
from .saved_run import SavedRun, is_saved_run
from .text_forms import parse_counts


def load_manifest(path: PathLike) -> Manifest:
    """Read a manifest, or the one within the counts that ``solve`` saved."""
    with naming(path):
        data = parse_json(read_text(path))
        return (
            SavedRun.from_dict(data).latest[0] if is_saved_run(data) else Manifest.from_dict(data)
        )


def load_counts(
    path: PathLike, manifest: Manifest | None, bit_order: str, shots: int | None
) -> tuple[Manifest, list[Shots]]:
    """Read counts. Those that ``solve`` saved bring their own manifest."""
    with naming(path):
        data = parse_counts(read_text(path), manifest)
        if is_saved_run(data):
            return SavedRun.from_dict(data).counts_for(manifest)
        if manifest is None:
            raise InputError("holds no manifest, so give manifest (--manifest FILE)")
        return manifest, gather(data, manifest, bit_order, shots)
