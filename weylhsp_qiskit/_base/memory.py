"""How much memory, and how many cores, this process may still take."""

from __future__ import annotations

import multiprocessing
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_LIST = Path("/proc/self/cgroup")
# For each version of cgroups: the folder, the limit, the use, and the cache that can be dropped.
_CGROUP_FILES = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def _under_ulimits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    used = psutil.Process().memory_info()
    limits = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
    for kind, taken in limits.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - taken


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _under_cgroups() -> Iterator[int]:
    for controller, group in re.findall(r"(?m)^\d+:(memory|):/(.*)$", _text(CGROUP_LIST)):
        root, limit_file, use_file, cache = _CGROUP_FILES[controller]
        # A parent's limit binds too, and a container sees its own group as the root.
        for folder in (CGROUP_ROOT / root / part for part in (Path(group), *Path(group).parents)):
            limit, used = _text(folder / limit_file), _text(folder / use_file)
            if limit.isdecimal() and used.isdecimal():
                spare = re.search(rf"(?m)^{cache} (\d+)", _text(folder / "memory.stat"))
                yield int(limit) - int(used) + (int(spare[1]) if spare else 0)


def free_memory() -> int:
    """Return the least that the machine, ``ulimit`` and any container leave."""
    machine = int(psutil.virtual_memory().available)
    return max(0, min([machine, *_under_ulimits(), *_under_cgroups()]))


def cores() -> int:
    """A pool's worker leaves the other cores to the rest of the pool."""
    from loky import cpu_count

    return 1 if multiprocessing.parent_process() else int(cpu_count())
