"""Outcomes as the keys of counts, or as a list of shots."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._engines.shots import MAX_SHOTS, Shots, pack
from ..._experiments.manifest import Manifest, require_shots
from ..._field import Array
from .orders import ORDERS, group_widths, positions

_BITS_PER_CHUNK = 2**21
# Providers round their probabilities, and leave out the smallest.
_ROUNDED_SUM = 0.01
_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]+|0[bB][01]+")
_BITS = re.compile(r"[01]+")
_SHOT = re.compile(rf"\s*({_PREFIXED.pattern}|[0-9][0-9 ]*)\s*")


@dataclass(frozen=True)
class Expected:
    """What a reader must know that counts may not say. ``shots`` is for probabilities."""

    manifest: Manifest
    bit_order: str = "qiskit"
    shots: int | None = None

    def misfit(self, what: str, found: str) -> InputError:
        manifest, group = self.manifest, self.manifest.group
        return InputError(
            f"{what} has {found}, but the manifest's {manifest.kind} (p = {group.p}, n = "
            f"{group.n}) "
            f"has {manifest.num_bits} bits, in registers {manifest.registers}"
        )


def is_outcome(key: Any) -> bool:
    if isinstance(key, str):
        return bool(_SHOT.fullmatch(key))
    return isinstance(key, tuple | numbers.Integral) and not isinstance(key, bool)


def _plain_key(key: Any, expected: Expected, width: int) -> str:
    """Return a key as a string of ``width`` bits."""
    what = f"the key {checks.brief(key)}"
    if isinstance(key, tuple) and all(bit in (0, 1) for bit in key):
        key = "".join(str(int(bit)) for bit in key)
    elif isinstance(key, str) and _PREFIXED.fullmatch(key.strip()):
        key = int(key, 0)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        if ORDERS[expected.bit_order].from_left:
            raise InputError(
                f"{what} is a number, but the bit order '{expected.bit_order}' needs "
                f"strings of bits"
            )
        if (length := int(key).bit_length()) > width:
            raise expected.misfit(what, f"{length} bits")
        return format(int(key), f"0{width}b")
    groups = key.split() if isinstance(key, str) else []
    if not _BITS.fullmatch(bits := "".join(groups)):
        raise InputError(f"{what} must be a string of bits, or hex such as 0x1f")
    if len(bits) != width:
        is_cut = len(bits) < width and bits[0] == "1"
        lost = " (a spreadsheet drops leading zeros)" if is_cut else ""
        raise expected.misfit(what, f"{len(bits)} bits{lost}")
    lengths = [len(group) for group in groups]
    if 1 < len(groups) < width and lengths != group_widths(expected.manifest, expected.bit_order):
        raise expected.misfit(what, f"groups of {lengths} bits (Qiskit prints the last first)")
    return bits


def _hex_bits(keys: Sequence[Any], expected: Expected, width: int) -> NDArray[np.uint8] | None:
    """Read many keys such as 0x1f at once, unless one of them needs a closer look."""
    is_hex = set(map(type, keys)) == {str} and all(map(_PREFIXED.fullmatch, keys))
    if not is_hex or ORDERS[expected.bit_order].from_left:
        return None
    values, size = [int(key, 0) for key in keys], -(-width // 8)
    if max(values).bit_length() > width:
        return None
    packed = np.frombuffer(b"".join(v.to_bytes(size, "little") for v in values), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")


def key_bits(keys: Sequence[Any], expected: Expected, width: int) -> NDArray[np.uint8]:
    """Return a row for each key, with its rightmost bit first."""
    _plain_key(keys[0], expected, width)
    if set(map(type, keys)) == {str} and set(map(len, keys)) == {len(keys[0])}:
        # Keys that are spaced like a checked one can be checked all at once.
        text = np.frombuffer("".join(keys).encode("ascii", "replace"), dtype=np.uint8)
        text = text.reshape(len(keys), -1)
        is_gap = text[0] == ord(" ")
        bits = text[:, ~is_gap] - np.uint8(ord("0"))
        if (bits <= 1).all() and (text[:, is_gap] == ord(" ")).all():
            return bits[:, ::-1]
    if (from_hex := _hex_bits(keys, expected, width)) is not None:
        return from_hex
    plain = "".join(_plain_key(key, expected, width) for key in keys)
    return np.frombuffer(plain.encode(), dtype=np.uint8).reshape(len(keys), -1)[:, ::-1] & np.uint8(
        1
    )


def are_probabilities(values: Collection[Any]) -> bool:
    is_real = all(
        isinstance(value, numbers.Real) and value < 2 and not value < -1 for value in values
    )
    return is_real and abs(sum(values) - 1) <= _ROUNDED_SUM


def _from_probabilities(values: Collection[Any], expected: Expected) -> Collection[Any]:
    """Turn probabilities into counts, and leave anything else as it is."""
    if set(map(type, values)) == {int} and (expected.shots is None or sum(values) != 1):
        return values
    if not are_probabilities(values):
        return [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    if min(values) < 0:
        raise InputError(
            "these are mitigated quasi-probabilities, some below 0; give the raw counts"
        )
    if expected.shots is None:
        raise InputError(
            "these are probabilities, which do not say how many shots were taken; give "
            "shots (--shots)"
        )
    require_shots(expected.manifest, expected.shots)
    running = np.cumsum(np.array(list(values), dtype=float))
    return list(
        np.diff(np.rint(running / running[-1] * expected.shots), prepend=0).astype(int).tolist()
    )


def from_keys(
    keys: Collection[Any],
    values: Collection[Any],
    expected: Expected,
    layout: tuple[Array, int] | None = None,
) -> Shots:
    """``layout`` has each bit's place in a key, and the key's width, if it has other bits too."""
    manifest, first = expected.manifest, next(iter(keys), None)
    if isinstance(first, tuple) and expected.bit_order == "qiskit":
        expected = replace(expected, bit_order="pytket")
    places, width = layout or (positions(manifest, expected.bit_order), manifest.num_bits)
    items = zip(keys, _from_probabilities(values, expected) if keys else (), strict=True)
    packed = np.empty((len(keys), -(-manifest.num_bits // 8)), dtype=np.uint8)
    times, shots, done = np.empty(len(keys), dtype=np.int32), 0, 0
    # Millions of keys are never copied all at once.
    while chunk := list(islice(items, max(1, _BITS_PER_CHUNK // width))):
        some, counts = zip(*chunk, strict=True)
        bits = key_bits(some, expected, width)[:, places]
        if set(map(type, counts)) != {int} or min(counts) < 0:
            counts = tuple(
                checks.integer(f"the count of {checks.brief(k)}", v, low=0) for k, v in chunk
            )
        if (shots := shots + sum(counts)) > MAX_SHOTS:
            require_shots(manifest, shots + sum(v for _, v in items if type(v) is int))
        part = slice(done, done := done + len(chunk))
        packed[part], times[part] = pack(bits), counts
    return Shots.of_packed(manifest.num_bits, packed, times)
