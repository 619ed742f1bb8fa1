"""IonQ's results. Their keys cover all qubits, measured or not, and have qubit 0 first."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ..._base import checks
from ..._base.errors import InputError
from ..._engines.shots import MAX_SHOTS, Provenance, Shots
from ..._experiments.manifest import Manifest, measured_qubits
from .keys import Expected, are_probabilities, from_keys
from .registers import bit_table, joined

ALL_QUBITS = "output_all"
# Python converts no longer numbers.
_MOST_DIGITS = 4000
# A constant f gives one outcome, and any other at least two that are as likely. This is between.
_ONE_OUTCOME = 3 / 4


@dataclass(frozen=True)
class Decimals:
    """One circuit's counts with keys such as "66", which the whole job's keys will explain."""

    counts: Mapping[str, Any]
    expected: Expected
    trace: Provenance = field(default_factory=Provenance)


Part: TypeAlias = Shots | Decimals


def are_decimal(keys: Collection[Any]) -> bool:
    return bool(keys) and all(
        isinstance(key, str)
        and key.isascii()
        and key.isdecimal()
        and len(key) < _MOST_DIGITS
        and (key == "0" or key[0] != "0")
        for key in keys
    )


def _most_qubits(manifest: Manifest) -> int | None:
    """Return the widest circuit whose qubits are known to lie as the manifest has them.

    An oracle's output, or a state's other qubits, move all copies but the first.
    """
    if manifest.measured_qubits or manifest.copies == 1:
        return None
    return int(measured_qubits(manifest).max()) + 1


def _over_qubits(
    keys: Collection[Any], values: Collection[Any], expected: Expected, width: int
) -> Shots:
    """Read numbers, or strings with qubit 0 on the right."""
    manifest, places = expected.manifest, measured_qubits(expected.manifest)
    if width <= places.max():
        raise InputError(
            f"the keys cover {width} qubits, but the circuit measures qubit {places.max()}"
        )
    if len(set(places.tolist())) < len(places) or width > (_most_qubits(manifest) or width):
        raise InputError(
            f"the keys cover {width} qubits, but the manifest does not tell which of them were "
            "measured. Give the job or the circuit as the manifest, or export it again"
        )
    return from_keys(keys, values, replace(expected, bit_order="qiskit"), (places, width))


def _are_bits(parts: Sequence[Decimals], widest: int) -> bool:
    """Keys of 0s and 1s are bits, unless they are too short and have IonQ's probabilities."""
    keys = [key for part in parts for key in part.counts]
    if any(key.strip("01") for key in keys):
        return False
    manifest = parts[0].expected.manifest
    if set(map(len, keys)) == {manifest.num_bits}:
        return True
    fits = widest <= 2 * (measured_qubits(manifest).max() + 1)
    return bool(widest) and not (fits and all(are_probabilities(p.counts.values()) for p in parts))


def _is_spread(values: Collection[Any]) -> bool:
    if not all(isinstance(v, numbers.Real) and v <= MAX_SHOTS and not v < 0 for v in values):
        return False
    return bool(max(values) < _ONE_OUTCOME * sum(values))


def _from_decimals(parts: Sequence[Decimals]) -> Iterable[Shots]:
    """Decimal keys are IonQ's, unless IonQ cannot have written them. Qiskit's integer keys look
    the same once they are saved as JSON, but never reach a qubit that is not measured."""
    manifest = parts[0].expected.manifest
    widest = max(int(key) for part in parts for key in part.counts).bit_length()
    are_bits, reach = _are_bits(parts, widest), int(measured_qubits(manifest).max()) + 1
    is_qiskit = widest <= manifest.num_bits and (
        reach > manifest.num_bits or any(_is_spread(part.counts.values()) for part in parts)
    )
    for part in parts:
        counts, expected = part.counts, part.expected
        keys = counts if are_bits else list(map(int, counts))
        if are_bits or is_qiskit:
            shots = from_keys(keys, counts.values(), expected)
        else:
            shots = _over_qubits(keys, counts.values(), expected, max(widest, reach))
        yield replace(shots, trace=part.trace)


def settled(parts: Sequence[Part]) -> list[Shots]:
    """Read all the decimal keys of a job in the same way."""
    decimals = [part for part in parts if isinstance(part, Decimals)]
    read = iter(_from_decimals(decimals))
    return [next(read) if isinstance(part, Decimals) else part for part in parts]


def _from_histogram(counts: Mapping[Any, Any], expected: Expected) -> Shots:
    widths = {len(key) if isinstance(key, str) and not key.strip("01") else 0 for key in counts}
    if len(widths) != 1 or not (width := widths.pop()):
        raise InputError(
            f'the keys of "{ALL_QUBITS}" must be strings of bits, all as long, not '
            f"{checks.brief(list(counts))}"
        )
    return _over_qubits([key[::-1] for key in counts], counts.values(), expected, width)


def _from_shots(shots: list[Any], expected: Expected) -> Shots:
    """Each shot lists its registers by name. The circuit's own need no layout."""
    first = shots[0]["registers"]
    own = [name for name in first if name != ALL_QUBITS]
    columns = {name: [shot["registers"][name] for shot in shots] for name in own or first}
    if own:
        tables = {name: bit_table(f"the register {name}", rows) for name, rows in columns.items()}
        return joined(tables, expected, "each shot")
    table = bit_table(f'"{ALL_QUBITS}"', columns[ALL_QUBITS]) + ord("0")
    return _from_histogram(Counter(row.tobytes().decode() for row in table), expected)


def from_ionq(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    """Read version 2 of IonQ's histograms, probabilities and shots."""
    if isinstance(counts := data.get(ALL_QUBITS), Mapping):
        return [_from_histogram(counts, expected)]
    shots = data.get("shots")
    if isinstance(shots, list) and shots and isinstance(shots[0], Mapping):
        return [_from_shots(shots, expected)] if "registers" in shots[0] else None
    return None
