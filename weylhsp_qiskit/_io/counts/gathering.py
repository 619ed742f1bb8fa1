"""Finding the shots in whatever a tool returned."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.errors import InputError
from ..._experiments.manifest import Manifest
from ..._experiments.shots import Shots, Trace, require_shots
from .keys import Expected, from_keys, from_list, is_outcome
from .registers import from_registers, from_table, names_registers
from .traces import trace_of
from .vendors import as_data, from_qiskit_object, from_vendor_data

# Where tools and people keep shots inside a larger record, the most exact first.
_WRAPPERS = (
    "counts",
    "histogram",
    "memory",
    "samples",
    "bitstrings",
    "measurements",
    "shots",
    "probabilities",
    "registers",
    "output_all",
    "data",
    "result",
    "results",
)
_DEEPEST = 12


def _from_mapping(data: Mapping[Any, Any], expected: Expected, depth: int) -> list[Shots]:
    if not data or is_outcome(next(iter(data))):
        return [from_keys(data, data.values(), expected)]
    if (parts := from_vendor_data(data, expected)) is not None:
        return parts
    containers = Mapping | list | tuple | np.ndarray
    if names_registers(data, expected.manifest) and "output_all" not in data:
        return [from_registers(data, expected)]
    if isinstance(shots := data.get("shots"), int) and shots > 0:
        expected = replace(expected, shots=shots)
    inner = [data[key] for key in _WRAPPERS if isinstance(data.get(key), containers)]
    # A lone entry is a register that holds all the bits, or a name given to the counts.
    if inner or (len(data) == 1 and isinstance(next(iter(data.values())), containers)):
        return _gather((inner or list(data.values()))[0], expected, depth + 1)
    if all(isinstance(value, numbers.Real) for value in data.values()):
        return [from_keys(data, data.values(), expected)]
    raise InputError(
        f"holds no counts under a known key such as 'counts'; found {checks.brief(list(data))}"
    )


def _gather(source: Any, expected: Expected, depth: int) -> list[Shots]:
    if depth > _DEEPEST:
        raise InputError(f"counts may be nested at most {_DEEPEST} deep")
    if (parts := from_qiskit_object(source, expected)) is not None:
        return parts
    trace, source = trace_of(source), as_data(source)
    if isinstance(source, Mapping):
        parts = _from_mapping(source, expected, depth)
        return [replace(parts[0], trace=trace)] if len(parts) == 1 and trace != Trace() else parts
    if isinstance(source, np.ndarray) and source.ndim:
        source = source if source.ndim > 1 else source.tolist()
    elif not isinstance(source, list | tuple):
        raise InputError(
            "counts must be a dict of counts, a BitArray, a provider's result, a list of shots, a "
            f"path, or a list of them, not {checks.brief(source)}"
        )
    if is_shot_list(source):
        require_shots(expected.manifest, len(source))
        if isinstance(source[0], str | numbers.Integral):
            return [from_list(source, expected)]
        return [from_table(source, expected)]
    return [shots for part in source for shots in _gather(part, expected, depth + 1)]


def is_shot_list(source: Any) -> bool:
    if not len(source):
        return False
    if isinstance(first := source[0], list | tuple | np.ndarray):
        are_bits = (isinstance(b, numbers.Real | np.bool_) and b in (0, 1) for b in first)
        return len(first) > 0 and all(are_bits)
    return is_outcome(first) and all(isinstance(shot, str | numbers.Integral) for shot in source)


def gather(
    source: Any, manifest: Manifest, bit_order: str = "qiskit", shots: int | None = None
) -> list[Shots]:
    """Return the shots of each circuit that was run."""
    return _gather(source, Expected(manifest, bit_order, shots), 0)
