"""Counts, in every form that Qiskit and Braket give them."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._base import checks
from .._base.errors import InputError
from .._rounds.manifest import Manifest

BIT_ORDERS = ("qiskit", "braket")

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


def _from_mapping(counts: Mapping[Any, Any], manifest: Manifest, bit_order: str) -> Counter[str]:
    widths, total = list(manifest.registers.values()), Counter[str]()
    for key, count in counts.items():
        plain = _plain_key(key, manifest, widths, bit_order)
        total[plain] += checks.integer(f"the count of {checks.brief(key)}", count, low=0)
    return total


def _from_qiskit(source: Any, manifest: Manifest) -> Counter[str] | None:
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
    return Counter(source.get_counts())


def gather(source: Any, manifest: Manifest, bit_order: str = "qiskit") -> Counter[str]:
    """Add up counts held in memory, or a list of them."""
    if isinstance(source, Mapping):
        return _from_mapping(source, manifest, bit_order)
    if isinstance(source, list | tuple):
        total = Counter[str]()
        for part in source:
            total.update(gather(part, manifest, bit_order))
        return total
    if (counts := _from_qiskit(source, manifest)) is None:
        raise InputError(
            "counts must be a dict of counts, a BitArray, a sampler or backend result, a path, "
            f"or a list of them, not {checks.brief(source)}"
        )
    if bit_order != "qiskit":
        raise InputError(f"bit_order must be 'qiskit' for a Qiskit object, not '{bit_order}'")
    return counts
