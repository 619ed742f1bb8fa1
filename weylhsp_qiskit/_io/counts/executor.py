"""The result of IBM's Executor, which is what its sampler submits to."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.arrays import Inflating
from ..._base.errors import InputError
from ..._engines.shots import Shots
from ..._experiments.manifest import require_shots
from .keys import Expected
from .registers import joined

# Twirling flips some qubits before they are measured, and lists those under this prefix.
_FLIPS = "measurement_flips."
# Earlier versions do not compress their arrays, and a later one may change anything.
_PLAIN_VERSIONS, _VERSIONS = ("v0", "v1"), ("v0", "v1", "v2")


def _decoded(name: str, tensor: Mapping[str, Any], version: str, expected: Expected) -> Any:
    if tensor["dtype"] != "bool":
        raise InputError(f"{name} must be measured bits, not {checks.brief(tensor['dtype'])}")
    *shots, width = (checks.integer(f"the shape of {name}", n, low=1) for n in tensor["shape"])
    require_shots(expected.manifest, math.prod(shots))
    if width > expected.manifest.num_bits:
        raise expected.misfit(f"the register {name}", f"{width} bits")
    size, raw = math.prod(shots) * width, base64.b64decode(tensor["data"])
    data = (io.BytesIO(raw) if version in _PLAIN_VERSIONS else Inflating(raw)).read(size // 8 + 2)
    if len(data) != -(-size // 8):
        raise InputError(f"{name} must have the {size:,} bits of its shape {[*shots, width]}")
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=size, bitorder="little")
    return bits.reshape(*shots, width)


def from_arrays(arrays: Mapping[str, NDArray[Any]], expected: Expected) -> Shots:
    """An array's last axis is a register's bits. The others are its shots and their twirls."""
    registers = {}
    for name, bits in arrays.items():
        if not name.startswith(_FLIPS):
            if bits.dtype not in (np.bool_, np.uint8):
                raise InputError(f"{name} must be measured bits, not {bits.dtype}")
            flipped = bits.astype(np.uint8) ^ arrays.get(_FLIPS + name, np.uint8(0))
            registers[name] = flipped.reshape(-1, bits.shape[-1])
    return joined(registers, expected, "the Executor's result")


def from_executor(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    if "schema_version" not in data or not isinstance(data.get("data"), list):
        return None
    version = checks.one_of(
        "the Executor's version", data["schema_version"].partition(".")[0], _VERSIONS
    )
    return [
        from_arrays(
            {n: _decoded(n, t, version, expected) for n, t in item["results"].items()}, expected
        )
        for item in data["data"]
    ]
