"""Manifests and counts on disk."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.files import PathLike, json_bytes, naming, parse_json, read_text, write_files
from .._base.versions import require_format, require_keys
from .._rounds.manifest import Manifest
from .gathering import gather

FORMAT = "weylhsp-counts"
VERSION = 1

# Where tools keep the counts inside a larger result.
_WRAPPERS = ("counts", "measurementCounts", "measurement_counts")


def _is_saved_run(data: Any) -> bool:
    return isinstance(data, dict) and data.get("format") == FORMAT


def _stored_manifest(data: Any) -> Manifest:
    require_format(data, FORMAT, VERSION)
    require_keys(data, "manifest", "counts")
    return Manifest.from_dict(data["manifest"])


def load_manifest(path: PathLike) -> Manifest:
    """Read a manifest, or the one within the counts that ``solve`` saved."""
    with naming(path):
        data = parse_json(read_text(path))
        return _stored_manifest(data) if _is_saved_run(data) else Manifest.from_dict(data)


def embedded_manifest(path: PathLike) -> Manifest:
    with naming(path):
        if not _is_saved_run(data := parse_json(read_text(path))):
            raise InputError("holds no manifest, so give manifest (--manifest FILE)")
        return _stored_manifest(data)


def load_counts(
    path: PathLike, manifest: Manifest, bit_order: str = "qiskit", oracle_name: str | None = None
) -> Counter[str]:
    """Read counts. With ``oracle_name``, they must be a saved run of that very oracle."""
    with naming(path):
        data = parse_json(read_text(path))
        if _is_saved_run(data) or oracle_name:
            if (stored := _stored_manifest(data)) != manifest:
                raise InputError(f"was saved for {stored}, not for {manifest}")
            if oracle_name not in (None, data.get("oracle")):
                raise InputError("was saved for another oracle; name a new file")
            bit_order = "qiskit"
        if isinstance(data, dict):
            data = next((data[key] for key in _WRAPPERS if key in data), data)
        return gather(data, manifest, bit_order)


def save_counts(path: Path, counts: Counter[str], manifest: Manifest, oracle_name: str) -> None:
    data = {"format": FORMAT, "version": VERSION, "manifest": manifest.to_dict()}
    write_files({path: json_bytes(data | {"oracle": oracle_name, "counts": dict(counts)})})
