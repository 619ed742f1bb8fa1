"""Shots as rows of bits, whole or register by register."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.errors import InputError
from ..._base.files import naming
from ..._experiments.manifest import Manifest, measured_qubits
from ..._experiments.shots import Shots, require_shots
from ..._field import Array
from .keys import Expected, key_bits
from .orders import positions

_ONE_BIT = re.compile(r"(\w+?)(?:_(\d+)|\[(\d+)\])")


def bit_table(what: str, rows: Any) -> NDArray[np.uint8]:
    try:
        table = np.asarray(rows)
    except ValueError:
        table = np.array(None)
    if table.ndim != 2 or table.dtype.kind not in "biuf" or ((table != 0) & (table != 1)).any():
        raise InputError(f"{what} must be rows of bits, all as long, not {checks.brief(rows)}")
    return table.astype(np.uint8)


def from_table(rows: Any, expected: Expected) -> Shots:
    """Read a row for each shot. Bit 0 comes first, unless the order is pytket's."""
    table = bit_table("the shots", rows)
    if table.shape[1] != expected.manifest.num_bits:
        raise expected.misfit("each shot", f"{table.shape[1]} bits")
    order = "braket" if expected.bit_order == "qiskit" else expected.bit_order
    return Shots.of_bits(table[:, ::-1][:, positions(expected.manifest, order)])


def qubit_columns(qubits: Any, expected: Expected) -> Array:
    """Return the column of each bit, where the columns are these qubits, as Braket lists them."""
    listed = [checks.integer("each measured qubit", q) for q in qubits]
    wanted = measured_qubits(expected.manifest).tolist()
    if set(wanted) <= set(listed):
        column = {qubit: index for index, qubit in enumerate(listed)}
        return np.array([column[qubit] for qubit in wanted])
    if len(listed) != len(wanted):
        raise expected.misfit("the result", f"{len(listed)} measured qubits")
    first_copy = [qubit for qubit in wanted if qubit <= wanted[0]]
    if (
        expected.manifest.kind == "round"
        and sorted(listed)[: len(first_copy)] == sorted(first_copy)
        and listed == sorted(listed)
    ):
        # An output of another width moves the second copy, but keeps the order.
        return np.argsort(np.argsort(wanted))
    # The circuit was laid out anew, so only the order of the measurements is left to go by.
    return np.arange(len(listed))


def joined(
    registers: Mapping[str, NDArray[np.uint8]], expected: Expected, what: str, counts: Any = 1
) -> Shots:
    """Join each register's rows, in which bit 0 comes first. One register may hold all the bits."""
    widths = {name: bits.shape[1] for name, bits in registers.items()}
    manifest = expected.manifest
    if widths != manifest.registers and list(widths.values()) != [manifest.num_bits]:
        raise expected.misfit(what, f"registers {widths}")
    if len(lengths := {len(bits) for bits in registers.values()}) > 1:
        raise InputError(
            f"every register must have the same number of shots, not {sorted(lengths)}"
        )
    require_shots(manifest, lengths.pop())
    return Shots.of_bits(
        np.hstack([registers[n] for n in (manifest.registers if len(widths) > 1 else widths)]),
        counts,
    )


def by_name(
    names: Sequence[tuple[str, int]], table: NDArray[np.uint8]
) -> dict[str, NDArray[np.uint8]]:
    """Cut a table whose columns are (register, index) into registers."""
    columns: dict[str, list[int]] = {}
    for column in sorted(range(len(names)), key=names.__getitem__):
        columns.setdefault(names[column][0], []).append(column)
    return {name: table[:, chosen] for name, chosen in columns.items()}


def unpacked(array: NDArray[np.uint8], num_bits: int) -> NDArray[np.uint8]:
    """Return the rows of a BitArray's big-endian bytes."""
    return np.unpackbits(array, axis=-1)[..., ::-1][..., :num_bits]


def names_registers(data: Mapping[Any, Any], manifest: Manifest) -> bool:
    first = next(iter(manifest.registers))
    return any(name in data for name in (first, f"{first}_0", f"{first}[0]"))


def _register_rows(name: str, shots: Any, width: int, expected: Expected) -> NDArray[np.uint8]:
    if isinstance(shots, Mapping) and "samples" in shots:
        shots = shots["samples"]
    if isinstance(shots, Mapping):
        raise InputError(
            "these are separate counts for each register, which lose how the registers go together "
            "in a shot; save each register's shots, or the counts of join_data()"
        )
    if not isinstance(shots, list | tuple | np.ndarray) or not len(shots):
        raise InputError(f"the register {name} must be a list of shots, not {checks.brief(shots)}")
    if isinstance(shots[0], list | tuple | np.ndarray):
        return bit_table(f"the register {name}", shots)
    with naming(f"the register {name}"):
        return key_bits(list(shots), replace(expected, bit_order="qiskit"), width)


def from_registers(data: Mapping[Any, Any], expected: Expected) -> Shots:
    """Read a list of shots for each register, or for each bit, as Cirq names them."""
    widths = expected.manifest.registers
    if single := {
        (found[1], int(found[2] or found[3])): shots
        for key, shots in data.items()
        if (found := _ONE_BIT.fullmatch(str(key))) and found[1] in widths
    }:
        columns = [_register_rows(name, shots, 1, expected) for (name, _), shots in single.items()]
        if len(set(map(len, columns))) > 1:
            raise InputError("every bit must have the same number of shots")
        return joined(by_name(list(single), np.hstack(columns)), expected, "the result")
    rows = {
        n: _register_rows(n, data[n], width, expected) for n, width in widths.items() if n in data
    }
    return joined(rows, expected, "the result")
