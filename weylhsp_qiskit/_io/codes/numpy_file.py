"""NumPy's .npy and .npz, and SciPy's sparse .npz. Sizes are checked before anything is unpacked."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.arrays import read_npy
from ..._base.errors import InputError, LimitError
from ..._base.files import naming
from ..._stabilizers.building import MAX_ENTRIES
from .check_table import require_table_size

ZIP_MAGIC = b"PK\x03\x04"
# A code needs a few arrays, and at most 8 bytes an entry. More may be a zip bomb.
_MOST_ARRAYS, _MOST_BYTES = 64, 8 * MAX_ENTRIES
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_SPARSE_FORMATS = ("csr", "csc", "coo", "bsr", "dia")


def _require_size(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if len(shape) == 2:
        require_table_size(*shape)
    entries = math.prod(shape) * (dtype.itemsize if dtype.kind in "US" else 1)
    checks.at_most(f"an array of {dtype}", entries, MAX_ENTRIES, "entries")


def _plain(array: NDArray[Any]) -> Any:
    """Return strings and single numbers as JSON would give them."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, "ascii", "replace")
    return array.tolist() if array.dtype.kind == "U" or not array.ndim else array


def read_npy_file(data: bytes) -> Any:
    return _plain(read_npy(io.BytesIO(data), _require_size))


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    with naming(f"the array {checks.brief(name)}"), archive.open(f"{name}.npy") as stream:
        return _plain(read_npy(stream, _require_size))


def _sparse_matrix(archive: zipfile.ZipFile, names: list[str], data: bytes) -> NDArray[Any]:
    from scipy import sparse

    checks.one_of('"format"', _member(archive, "format"), _SPARSE_FORMATS)
    shape = np.ravel(_member(archive, "shape")).tolist()
    if len(shape) != 2:
        raise InputError(f'"shape" must have two entries, not {checks.brief(shape)}')
    sizes = tuple(checks.integer('each of "shape"', size, low=0) for size in shape)
    _require_size(sizes, np.dtype(int))
    for name in names:
        _member(archive, name)  # SciPy would unpack it without a check of its size.
    matrix = sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        # SciPy trusts the indices, and would write outside the matrix.
        matrix.check_format(full_check=True)
    return np.asarray(matrix.toarray())


def read_npz_file(data: bytes) -> Any:
    """Return the one matrix that the archive holds, or its arrays by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name.removesuffix(".npy") for name in archive.namelist()]
            unpacked = sum(member.file_size for member in archive.infolist())
            if len(names) > _MOST_ARRAYS or unpacked > _MOST_BYTES:
                most = f"{_MOST_ARRAYS} arrays and {checks.byte_size(_MOST_BYTES)}"
                found = f"{len(names)} and {checks.byte_size(unpacked)}"
                raise LimitError(f"an archive may hold {most}, not {found}")
            if {"format", "shape", "data"} <= set(names):
                return _sparse_matrix(archive, names, data)
            arrays = {name: _member(archive, name) for name in names}
    except InputError:
        raise
    except (*_ZIP_ERRORS, KeyError, ValueError, TypeError) as error:
        message = f"holds binary data that are no whole .npz archive ({error}); save it as CSV"
        raise InputError(message) from None
    return arrays["arr_0"] if names == ["arr_0"] else arrays
