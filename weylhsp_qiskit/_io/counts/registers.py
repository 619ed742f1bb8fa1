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
from ..._engines.shots import Provenance, Shots, to_bits
from ..._experiments.experiment import PAIRED
from ..._experiments.manifest import Manifest, experiment_of, measured_qubits, require_shots
from ..._field import Array
from .keys import Expected, is_outcome, key_bits
from .orders import ORDERS, positions

_ONE_BIT = re.compile(r"(\w+?)(?:_(\d+)|\[(\d+)\])")


def bit_table(what: str, rows: Any) -> NDArray[np.uint8]:
    table = checks.array(rows)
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


def from_digits(data: Mapping[Any, Any], expected: Expected) -> Shots | None:
    """Read a line of digits for each shot and measurement, as Cirq's qudits and ``sample`` give.

    A measurement has its own name or its register's. Its lines are shorter than lines of bits.
    """
    manifest, experiment = expected.manifest, experiment_of(expected.manifest)
    p, bits, sizes = manifest.group.p, manifest.group.qubits_per_digit, dict[str, int]()
    for register, width in manifest.registers.items():
        names = [register] if register in data else experiment.contents.get(register, [register])
        sizes |= dict.fromkeys(names, width // bits // len(names)) if register != PAIRED else {}
    has_own_names = not sizes.keys() <= manifest.registers.keys()
    if not sizes.keys() <= data.keys() or not (has_own_names or p > 2):
        return None
    if has_own_names and manifest.extra_bits:
        raise InputError(
            "digits do not fit a branch with fourier='measured', whose outcomes are wider"
        )
    tables = {name: checks.array(data[name]) for name in sizes}
    for name, table in tables.items():
        if table.shape[1:] != (sizes[name],) or table.dtype.kind not in "iu":
            if not has_own_names:
                return None
            raise InputError(
                f"{name} must have {sizes[name]} digits a shot, not {checks.brief(data[name])}"
            )
    if len(lengths := {len(table) for table in tables.values()}) > 1:
        raise InputError(
            f"every measurement must have the same number of shots, not {sorted(lengths)}"
        )
    require_shots(manifest, lengths.pop())
    for name, table in tables.items():
        # Noise on qubits may give a digit of p or more, which the decoder counts against the shot.
        if len(wrong := table[(table < 0) | (table.astype(np.int64) >> bits != 0)]):
            raise InputError(f"{name} must hold digits mod {p}, not {wrong[0]}")
    outcomes = experiment.in_registers({name: t.astype(np.int64) for name, t in tables.items()})
    return Shots.of_bits(to_bits(outcomes, manifest.registers, p))


def names_registers(data: Mapping[Any, Any], manifest: Manifest) -> bool:
    first = next(iter(manifest.registers))
    return any(name in data for name in (first, f"{first}_0", f"{first}[0]"))


def _listed_shots(shots: Any) -> Any:
    return shots.get("samples", shots) if isinstance(shots, Mapping) else shots


def _is_bit_string(shot: Any) -> bool:
    return isinstance(shot, str) and not shot.strip("01 ")


def _register_rows(name: str, shots: Any, width: int, expected: Expected) -> NDArray[np.uint8]:
    """A number has no order. A list has bit 0 first and a string last, unless an order is given."""
    if isinstance(shots, Mapping):
        raise InputError(
            "these are separate counts for each register, which lose how the registers go together "
            "in a shot; save each register's shots, or the counts of join_data()"
        )
    if not isinstance(shots, list | tuple | np.ndarray) or not len(shots):
        raise InputError(f"the register {name} must be a list of shots, not {checks.brief(shots)}")
    from_left = ORDERS[expected.bit_order].from_left
    if isinstance(shots[0], list | tuple | np.ndarray):
        rows = bit_table(f"the register {name}", shots)
        return rows if from_left or expected.bit_order == "qiskit" else rows[:, ::-1]
    with naming(f"the register {name}"):
        rows = key_bits(list(shots), replace(expected, bit_order="qiskit"), width)
    return rows[:, ::-1] if from_left and _is_bit_string(shots[0]) else rows


def from_registers(data: Mapping[Any, Any], expected: Expected) -> Shots:
    """Read a list of shots for each register, or for each bit, as Cirq names them."""
    widths = expected.manifest.registers
    if single := {
        (found[1], int(found[2] or found[3])): shots
        for key, shots in data.items()
        if (found := _ONE_BIT.fullmatch(str(key))) and found[1] in widths
    }:
        columns = [
            _register_rows(name, _listed_shots(shots), 1, expected)
            for (name, _), shots in single.items()
        ]
        if len(set(map(len, columns))) > 1:
            raise InputError("every bit must have the same number of shots")
        return joined(by_name(list(single), np.hstack(columns)), expected, "the result")
    given = {name: _listed_shots(data[name]) for name in widths if name in data}
    rows = {name: _register_rows(name, given[name], widths[name], expected) for name in given}
    has_strings = any(widths[name] > 1 and _is_bit_string(given[name][0]) for name in given)
    trace = Provenance(has_register_strings=has_strings)
    return replace(joined(rows, expected, "the result"), trace=trace)


def _is_tagged_value(entry: Any) -> bool:
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair and isinstance(entry[0], str) and not is_outcome(entry[0])


def is_tagged_shot(shot: Any) -> bool:
    return isinstance(shot, list | tuple) and bool(shot) and all(map(_is_tagged_value, shot))


def from_tagged_shots(shots: Sequence[Any], expected: Expected) -> Shots:
    """Read Quantinuum's shots. A tag names a register or one of its bits, bit 0 comes first, and
    a later value of a tag replaces an earlier one."""
    columns: dict[str, list[Any]] = {tag: [] for tag, _ in shots[0]}
    for number, shot in enumerate(shots):
        if not is_tagged_shot(shot) or (values := dict(shot)).keys() != columns.keys():
            raise InputError(
                f"shot {number} must have a value for each of the tags "
                f"{checks.brief(list(columns))}, and no others, not {checks.brief(shot)}"
            )
        for tag, value in values.items():
            columns[tag].append(value if isinstance(value, list | tuple) else [value])
    if names_registers(columns, expected.manifest):
        return from_registers(columns, replace(expected, bit_order="braket"))
    tables = {tag: bit_table(f"the tag {tag}", rows) for tag, rows in columns.items()}
    return joined(tables, expected, "each shot")
