"""Counts, in every form that Qiskit and Braket give them."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.errors import InputError
from .._rounds.manifest import Manifest, circuit_count
from .shots import MAX_SHOTS, Shots, merged, pack, require_shots

BIT_ORDERS = ("qiskit", "braket")

_BITS_PER_CHUNK = 2**21
_HEX = re.compile(r"0[xX][0-9a-fA-F]+")
_BITS = re.compile(r"[01]+")


def _misfit(manifest: Manifest, what: str, found: str) -> InputError:
    group = manifest.group
    return InputError(
        f"{what} has {found}, but the manifest's {manifest.kind} (p = {group.p}, n = {group.n}) "
        f"has {manifest.num_bits} bits, in registers {manifest.registers}"
    )


def _plain_key(key: Any, manifest: Manifest, widths: list[int], bit_order: str) -> str:
    """Return a key as Qiskit prints it without spaces: bit 0 on the right."""
    what, total = f"the key {checks.brief(key)}", sum(widths)
    if isinstance(key, str) and _HEX.fullmatch(key.strip()):
        key = int(key, 16)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        if bit_order == "braket":
            raise InputError(f"{what} is a number, but Braket's bit order needs strings of bits")
        if (length := int(key).bit_length()) > total:
            raise _misfit(manifest, what, f"{length} bits")
        return format(int(key), f"0{total}b")
    groups = key.split() if isinstance(key, str) else []
    if not _BITS.fullmatch(bits := "".join(groups)):
        raise InputError(f"{what} must be a string of bits, or hex such as 0x1f")
    if len(bits) != total:
        raise _misfit(manifest, what, f"{len(bits)} bits")
    lengths = [len(group) for group in groups]
    if len(groups) > 1 and lengths != (widths if bit_order == "braket" else widths[::-1]):
        raise _misfit(manifest, what, f"groups of {lengths} bits (Qiskit prints the last first)")
    return bits[::-1] if bit_order == "braket" else bits


def _key_bits(
    keys: Sequence[Any], manifest: Manifest, widths: list[int], bit_order: str
) -> NDArray[np.uint8]:
    """Return a row for each key, in which bit 0 comes first."""
    first = keys[0]
    _plain_key(first, manifest, widths, bit_order)
    if set(map(type, keys)) == {str} and set(map(len, keys)) == {len(first)}:
        # Keys that are spaced like a checked one can be checked all at once.
        text = np.frombuffer("".join(keys).encode("ascii", "replace"), dtype=np.uint8)
        text = text.reshape(len(keys), -1)
        is_gap = text[0] == ord(" ")
        bits = text[:, ~is_gap] - ord("0")
        if (bits <= 1).all() and (text[:, is_gap] == ord(" ")).all():
            return bits if bit_order == "braket" else bits[:, ::-1]
    plain = "".join(_plain_key(key, manifest, widths, bit_order) for key in keys)
    return np.frombuffer(plain.encode(), dtype=np.uint8).reshape(len(keys), -1)[:, ::-1] & np.uint8(
        1
    )


def _from_mapping(counts: Mapping[Any, Any], manifest: Manifest, bit_order: str) -> Shots:
    widths, items = list(manifest.registers.values()), iter(counts.items())
    total, packed, times, shots = sum(widths), [], [], 0
    # Millions of keys are never copied all at once.
    while chunk := list(islice(items, max(1, _BITS_PER_CHUNK // total))):
        keys, values = zip(*chunk, strict=True)
        if set(map(type, values)) != {int} or min(values) < 0:
            values = tuple(
                checks.integer(f"the count of {checks.brief(k)}", v, low=0) for k, v in chunk
            )
        if (shots := shots + sum(values)) > MAX_SHOTS:
            require_shots(manifest, shots + sum(v for _, v in items if type(v) is int))
        packed.append(pack(_key_bits(keys, manifest, widths, bit_order)))
        times.append(np.array(values, dtype=np.int64))
    if not packed:
        return merged([], total)
    return Shots.of_packed(total, np.concatenate(packed), np.concatenate(times))


def _from_qiskit(source: Any, manifest: Manifest) -> list[Shots] | None:
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
    from qiskit.result import Result

    if isinstance(source, Result):
        return gather(source.get_counts(), manifest)
    if isinstance(source, PrimitiveResult):
        return gather(list(source), manifest)
    if isinstance(source, PubResult):
        source = source.data
    if isinstance(source, DataBin):
        widths = {name: getattr(array, "num_bits", 0) for name, array in source.items()}
        if len(widths) != 1 and widths != manifest.registers:
            raise _misfit(manifest, "the sampler result", f"registers {widths}")
        names = manifest.registers if len(widths) > 1 else widths
        source = BitArray.concatenate_bits([source[name] for name in names])
    if not isinstance(source, BitArray):
        return None
    if source.num_bits != manifest.num_bits:
        hint = "(BitArray.from_counts drops leading zeros unless it gets num_bits)"
        raise _misfit(manifest, "the BitArray", f"{source.num_bits} bits {hint}")
    require_shots(manifest, source.num_shots * source.size)
    arrays = source.array.reshape(source.size, source.num_shots, source.array.shape[-1])
    return [Shots.of_packed(source.num_bits, array) for array in arrays]


def gather(source: Any, manifest: Manifest, bit_order: str = "qiskit") -> list[Shots]:
    """Return the shots of each circuit that was run, from counts held in memory."""
    if isinstance(source, Mapping):
        return [_from_mapping(source, manifest, bit_order)]
    if isinstance(source, list | tuple):
        return [shots for part in source for shots in gather(part, manifest, bit_order)]
    if (counts := _from_qiskit(source, manifest)) is None:
        raise InputError(
            "counts must be a dict of counts, a BitArray, a sampler or backend result, a path, "
            f"or a list of them, not {checks.brief(source)}"
        )
    if bit_order != "qiskit":
        raise InputError(f"bit_order must be 'qiskit' for a Qiskit object, not '{bit_order}'")
    return counts


def by_circuit(parts: Sequence[Shots], manifest: Manifest) -> list[Shots]:
    """Add up the runs of each of the manifest's circuits."""
    count, total = circuit_count(manifest), sum(part.total for part in parts)
    if not total:
        raise InputError("counts must hold at least one shot, but hold none")
    if len(parts) % count:
        raise InputError(
            f"the job has {count} circuits, so counts must have one entry for each, in order, "
            f"not {len(parts)}. Counts that were added up have lost their pads"
        )
    require_shots(manifest, total)
    return [merged(parts[index::count], manifest.num_bits) for index in range(count)]
