"""The versions of the files that users store, and the steps from each to the next.

Writers write only the newest version. Readers call :func:`newest` first, and know no other.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from . import checks
from .errors import InputError

Data: TypeAlias = dict[str, Any]

#: The native JSON file of a subgroup, which alone does not name its format.
SUBGROUP = "subgroup"
#: Where a circuit's metadata holds its manifest.
METADATA_KEY = "weylhsp_manifest"
CLASS2 = "weylhsp-class2"
MANIFEST = "weylhsp-manifest"
BRANCH = "weylhsp-branch"
JOB = "weylhsp-job"
SAVED_RUN = "weylhsp-counts"
SAVED_SAMPLE = "weylhsp-sample"
SWEEP_LOG = "weylhsp-trials"


def _adding(**defaults: Any) -> Callable[[Data], Data]:
    return lambda data: defaults | data


def _subgroup_2(data: Data) -> Data:
    """Version 2 gives "kind" and "field" a meaning. Before, they were a user's own remarks."""
    if data.get("kind") == "-":
        raise InputError('"kind" needs "version": 2, since version 1 has only the kind "+"')
    remarks = {"stated_field": data["field"]} if "field" in data else {}
    return {key: value for key, value in data.items() if key not in ("kind", "field")} | remarks


def _saved_run_3(data: Data) -> Data:
    """Version 2 has at most one unfinished submission, and does not name the device."""
    pending = data.get("pending")
    return data | {"pending": [pending] if isinstance(pending, dict) else pending}


_STEPS: dict[str, list[Callable[[Data], Data]]] = {
    SUBGROUP: [_subgroup_2],
    MANIFEST: [_adding(group_kind="+")],
    BRANCH: [_adding(group_kind="+")],
    JOB: [_adding(has_barriers=True, calibrations=[])],
    SAVED_RUN: [_adding(job=None), _saved_run_3],
    SAVED_SAMPLE: [],
    CLASS2: [],
    # Version 3 changes only the lines after the header: see newest_trial.
    SWEEP_LOG: [_adding(job=False), _adding()],
}


def version_of(name: str) -> int:
    return len(_STEPS[name]) + 1


def header(name: str) -> Data:
    """Return the keys that a new file starts with."""
    return {"format": name, "version": version_of(name)}


def require_version(found: Any, latest: int) -> int:
    version = checks.integer('"version"', found, low=1)
    if version > latest:
        raise InputError(
            f'"version" is {found}, but this release reads up to {latest}; upgrade weylhsp-qiskit'
        )
    return version


def newest(data: Any, name: str) -> Data:
    """Check that some data are in a format, and return them in its newest version."""
    if not isinstance(data, dict) or data.get("format") != name:
        found = data.get("format") if isinstance(data, dict) else data
        raise InputError(f'"format" must be "{name}", not {checks.brief(found)}')
    version = require_version(data.get("version"), version_of(name))
    for step in _STEPS[name][version - 1 :]:
        data = step(data)
    return dict(data) | header(name)


def newest_trial(record: Data) -> Data:
    """Before version 3, a sweep had one method, and its log named none."""
    return {"method": "two-copy"} | record
