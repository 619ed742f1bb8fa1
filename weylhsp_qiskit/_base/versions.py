"""The keys that say what a stored file is."""

from __future__ import annotations

from typing import Any

from . import checks
from .errors import InputError


def require_version(found: Any, newest: int) -> None:
    if checks.integer('"version"', found, low=1) > newest:
        raise InputError(
            f'"version" is {found}, but this release reads up to {newest}; upgrade weylhsp-qiskit'
        )


def require_format(data: Any, name: str, newest: int) -> None:
    if not isinstance(data, dict) or data.get("format") != name:
        found = data.get("format") if isinstance(data, dict) else data
        raise InputError(f'"format" must be "{name}", not {checks.brief(found)}')
    require_version(data.get("version"), newest)


def require_keys(data: dict[str, Any], *keys: str) -> None:
    if missing := [key for key in keys if key not in data]:
        raise InputError(f'the key "{missing[0]}" is missing; found {checks.brief(list(data))}')
