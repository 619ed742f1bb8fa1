"""Loading Qiskit's own file of a circuit, which alone keeps a transpiler's layout."""

from __future__ import annotations

import io
import struct

from qiskit import qpy
from qiskit.qpy import formats

from .._base import checks
from .._base.errors import InputError, is_panic
from .from_qiskit import from_qiskit
from .program import Program, require_steps, require_width

QPY_MAGIC = b"QISKIT"
# The versions that added a byte for the kind of program, one for the encoding of symbols, and a
# table of where each circuit starts.
_WITH_KIND, _WITH_ENCODING, _WITH_TABLE = 5, 10, 16
# The first version has another header, and Qiskit 0.18 alone wrote it.
_OLDEST = 2


def _require_limits(data: bytes) -> None:
    """Qiskit makes as many qubits as the header claims, before it reads any further."""
    header = formats.FILE_HEADER._make(struct.unpack_from(formats.FILE_HEADER_PACK, data))
    version = checks.integer("the version of QPY", header.qpy_version, low=_OLDEST)
    if version > qpy.QPY_VERSION:
        raise InputError(
            f"is QPY {version}, but this Qiskit reads up to {qpy.QPY_VERSION}; upgrade Qiskit"
        )
    if header.num_programs != 1:
        raise InputError(f"must hold one circuit, not {checks.big(header.num_programs)}")
    start = formats.FILE_HEADER_SIZE + (version >= _WITH_KIND) + (version >= _WITH_ENCODING)
    if version >= _WITH_TABLE:
        (start,) = struct.unpack_from("!Q", data, start)
    sizes = struct.unpack_from(formats.CIRCUIT_HEADER_V2_PACK, data, start)
    circuit = formats.CIRCUIT_HEADER_V2._make(sizes)
    require_width(circuit.num_qubits, circuit.num_clbits)
    require_steps(circuit.num_instructions)


def from_qpy(data: bytes) -> Program:
    try:
        _require_limits(data)
        return from_qiskit(qpy.load(io.BytesIO(data))[0])
    except InputError:
        raise
    except BaseException as error:
        # A damaged file makes Qiskit raise errors of every kind, some only when a gate is used.
        if not isinstance(error, Exception) and not is_panic(error):
            raise
        raise InputError(f"is not a QPY file that Qiskit reads: {checks.brief(error)}") from None
