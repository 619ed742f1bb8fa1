"""The results of Qiskit, IBM, Braket and pytket, as objects or as the JSON that they are saved in.

Each reader returns the shots of every circuit, or None if the data are not its kind. The format
says how the bits are ordered, so these readers ignore ``bit_order``.
"""

from __future__ import annotations

import base64
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.arrays import Inflating, read_npy
from ..._base.errors import InputError
from ..._engines.shots import MAX_SHOTS, Shots
from ..._experiments.manifest import require_shots
from .executor import from_arrays, from_executor
from .ionq import from_ionq
from .keys import Expected, from_keys, key_bits
from .registers import bit_table, by_name, joined, qubit_columns, unpacked
from .traces import trace_of


def _from_bit_arrays(
    arrays: Mapping[str, tuple[NDArray[np.uint8], int]], expected: Expected
) -> list[Shots]:
    """Read each register's packed shots. An array of parameters gives a circuit for each entry."""
    shapes = {array.shape[:-1] for array, _ in arrays.values()}
    if len(shapes) != 1 or not (shape := shapes.pop()):
        raise InputError("the sampler result must have as many shots in every register")
    require_shots(expected.manifest, math.prod(shape))
    if len(arrays) == 1:
        ((array, num_bits),) = arrays.values()
        if num_bits != expected.manifest.num_bits:
            hint = "(BitArray.from_counts drops leading zeros unless it gets num_bits)"
            raise expected.misfit("the BitArray", f"{num_bits} bits {hint}")
        return [Shots.of_packed(num_bits, array[index]) for index in np.ndindex(shape[:-1])]
    return [
        joined(
            {name: unpacked(a[index], bits) for name, (a, bits) in arrays.items()},
            expected,
            "the sampler result",
        )
        for index in np.ndindex(shape[:-1])
    ]


def _experiment(record: Mapping[str, Any], expected: Expected) -> Shots:
    """Read one entry of ``Result.to_dict()``. Its counts are right even where its memory is not."""
    data, expected = record["data"], replace(expected, bit_order="qiskit", shots=None)
    if record.get("success") is False or not data.keys() & {"counts", "memory"}:
        raise InputError(
            f"a circuit has no counts; its status is {checks.brief(record.get('status'))}"
        )
    counts = data.get("counts") or Counter(data["memory"])
    counts = {key.replace(" ", "") if isinstance(key, str) else key: v for key, v in counts.items()}
    shots = from_keys(counts, counts.values(), expected)
    sizes = dict((record.get("header") or {}).get("creg_sizes") or ())
    if sizes == (wanted := expected.manifest.registers) and list(sizes) != list(wanted):
        names = [(name, index) for name, size in sizes.items() for index in range(size)]
        registers = by_name(names, shots.bits())
        shots = Shots.of_bits(np.hstack([registers[name] for name in wanted]), shots.counts)
    return replace(shots, trace=trace_of(record))


def from_qiskit_object(source: Any, expected: Expected) -> list[Shots] | None:
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
    from qiskit.result import Result

    if type(source).__name__ == "QuantumProgramResult":
        return [from_arrays(item, expected) for item in source]
    if not isinstance(source, Result | PrimitiveResult | PubResult | DataBin | BitArray):
        return None
    if expected.bit_order != "qiskit":
        raise InputError(
            f"bit_order must be 'qiskit' for a Qiskit object, not '{expected.bit_order}'"
        )
    if isinstance(source, Result):
        return [_experiment(result.to_dict(), expected) for result in source.results]
    if isinstance(source, PrimitiveResult):
        return [shots for result in source for shots in from_qiskit_object(result, expected) or ()]
    source = source.data if isinstance(source, PubResult) else source
    arrays = dict(source.items()) if isinstance(source, DataBin) else {"": source}
    for name, array in arrays.items():
        checks.instance(f"the sampler result's {name}", array, BitArray)
    return _from_bit_arrays({n: (a.array, a.num_bits) for n, a in arrays.items()}, expected)


def _encoded_array(record: Mapping[str, Any], expected: Expected) -> tuple[NDArray[np.uint8], int]:
    num_bits = checks.integer("num_bits", record["num_bits"], 1, expected.manifest.num_bits)
    width = -(-num_bits // 8)

    def require_size(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        if dtype != np.uint8 or shape[-1:] != (width,):
            raise InputError(
                f"an array of {num_bits} bits must be rows of {width} bytes, not {shape} of {dtype}"
            )
        require_shots(expected.manifest, math.prod(shape[:-1]))

    return read_npy(
        Inflating(base64.b64decode(record["array"]["__value__"])), require_size
    ), num_bits


def _from_runtime_encoder(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    """IBM's own decoder imports what the file names, so it is not used."""
    if "__type__" not in data:
        return None
    value = data["__value__"]
    match data["__type__"]:
        case "PrimitiveResult":
            inner = value["pub_results"]
        case "SamplerPubResult" | "PubResult":
            inner = [value["data"]]
        case "DataBin":
            fields = value["fields"].items()
            return _from_bit_arrays(
                {n: _encoded_array(f["__value__"], expected) for n, f in fields}, expected
            )
        case "BitArray":
            return _from_bit_arrays({"": _encoded_array(value, expected)}, expected)
        case "Result":
            return _from_result_dict(value, expected)
        case other:
            raise InputError(f"must hold a sampler's result, not {checks.brief(other)}")
    return [shots for part in inner for shots in _from_runtime_encoder(part, expected) or ()]


def _from_result_dict(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    if "backend_name" not in data or not isinstance(data.get("results"), list):
        return None
    return [_experiment(record, expected) for record in data["results"]]


def _from_braket(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    named = {
        str(key).replace("_", "").lower(): value for key, value in data.items() if value is not None
    }
    if "failuremetadata" in named:
        raise InputError(f"a circuit failed on Braket: {checks.brief(named['failuremetadata'])}")
    if listed := named.get("programresults") or named.get("executableresults"):
        if isinstance(listed[0], str):
            raise InputError(
                f"only lists other files, such as {checks.brief(listed[0])}; give the file of each "
                "executable, in order"
            )
        parts = [shots for entry in listed for shots in _from_braket(entry, expected) or ()]
        return [replace(p, trace=trace_of(data)) for p in parts] if "source" in named else parts
    counts = named.get("measurementcounts") or named.get("measurementprobabilities", {})
    if not counts and not named.keys() >= {"measurements", "measuredqubits"}:
        return None
    columns = np.arange(expected.manifest.num_bits)
    if "measuredqubits" in named:
        columns = qubit_columns(named["measuredqubits"], expected)
    width = len(named.get("measuredqubits", columns))
    if len(named.get("measurements", ())):
        table = bit_table('"measurements"', named["measurements"])
        if table.shape[1] != width:
            raise InputError(f'"measurements" must have {width} columns, not {table.shape[1]}')
        return [Shots.of_bits(table[:, columns])]
    shots = expected.shots
    if isinstance(task := named.get("taskmetadata"), Mapping) and "shots" in task:
        shots = checks.integer("the task's shots", task["shots"], low=1)
    expected = replace(expected, bit_order="braket", shots=shots)
    bits = key_bits(list(counts), expected, width)[:, ::-1][:, columns] + np.uint8(ord("0"))
    return [from_keys([row.tobytes().decode() for row in bits], counts.values(), expected)]


def _from_pytket(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    if not isinstance(data.get("bits"), list) or not data.keys() & {"shots", "counts"}:
        return None
    names = [(name, index) for name, (index,) in data["bits"]]
    if "shots" in data:
        packed = data["shots"]["array"]
        times = np.ones(len(packed), dtype=np.int64)
    else:
        packed = [entry["outcome"]["array"][0] for entry in data["counts"]]
        times = np.array(
            [checks.integer("each count", e["count"], 0, MAX_SHOTS) for e in data["counts"]]
        )
    table = np.unpackbits(np.array(packed, dtype=np.uint8), axis=1)
    return [joined(by_name(names, table), expected, "the result", times)]


def refuse_unread_formats(data: Mapping[Any, Any]) -> None:
    if "cirq_type" in data:
        raise InputError(
            "is Cirq's JSON, which is not read; give recover the result that cirq.read_json returns"
        )
    # Azure's client keys its probabilities by printed lists, such as "[0, 1]".
    is_listed = re.match(r"[\[(]+[01][,\])]", str(next(iter(data), ""))) and all(
        isinstance(key, str) for key in data
    )
    if "DataFormat" in data or "Histogram" in data or is_listed:
        raise InputError(
            "looks like a result of Azure Quantum, which is not read; give the Result of a job on "
            "its Qiskit backend, or a list of bits for each shot, with bit 0 first"
        )


def from_vendor_data(data: Mapping[str, Any], expected: Expected) -> list[Shots] | None:
    readers = {
        "IBM": _from_runtime_encoder,
        "IBM's Executor": from_executor,
        "IonQ": from_ionq,
        "Qiskit": _from_result_dict,
        "Braket": _from_braket,
        "pytket": _from_pytket,
    }
    for vendor, read in readers.items():
        try:
            if (parts := read(data, expected)) is not None:
                return parts
        except InputError:
            raise
        except (
            AttributeError,
            IndexError,
            KeyError,
            OverflowError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(
                f"looks like a result of {vendor}, but is damaged: {error!r}"
            ) from None
    return None


def as_data(source: Any) -> Any:
    """Return the data of a Braket, Cirq, pytket or Quantinuum result, without importing their
    packages."""
    if hasattr(source, "register_bitstrings"):
        return [shot.entries for shot in source.results]
    if hasattr(source, "measured_qubits"):
        return {"measurements": source.measurements, "measuredQubits": source.measured_qubits}
    if hasattr(source, "entries"):
        return list(source.entries)
    if hasattr(source, "failureMetadata"):
        return {"failureMetadata": source.failureMetadata.failureReason}
    if hasattr(source, "get_bitlist"):
        return source.to_dict()
    return getattr(source, "measurements", source)
