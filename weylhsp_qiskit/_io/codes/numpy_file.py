"""NumPy's .npy and .npz, and SciPy's sparse .npz. Sizes are checked before anything is unpacked."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import checks
from ..._base.arrays import read_npy
from ..._base.errors import InputError, LimitError
from ..._base.files import naming
from ..._stabilizers.building import MAX_ENTRIES, require_matrix_size

ZIP_MAGIC = b"PK\x03\x04"
_MOST_ARRAYS = 64
_SPARSE_FORMATS = ("csr", "csc", "coo", "bsr", "dia")


def _require_size(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if len(shape) == 2:
        require_matrix_size(shape[0], max(1, shape[1] // 2))
    entries = math.prod(shape) * (dtype.itemsize if dtype.kind in "US" else 1)
    if entries > MAX_ENTRIES:
        raise LimitError(f"an array may have {MAX_ENTRIES:,} entries, not shape {shape} of {dtype}")


def _plain(array: NDArray[Any]) -> Any:
    """Return strings and single numbers as JSON would give them."""
    if array.dtype.kind == "S":
        array = np.char.decode(array, "ascii", "replace")
    return array.tolist() if array.dtype.kind == "U" or not array.ndim else array


def read_npy_file(data: bytes) -> Any:
    return _plain(read_npy(io.BytesIO(data), _require_size))


def _sparse_matrix(read: Callable[[str], Any], data: bytes) -> NDArray[Any]:
    from scipy import sparse

    checks.one_of('"format"', read("format"), _SPARSE_FORMATS)
    shape = np.ravel(read("shape")).tolist()
    if len(shape) != 2:
        raise InputError(f'"shape" must have two entries, not {checks.brief(shape)}')
    _require_size(
        tuple(checks.integer('each of "shape"', size, low=0) for size in shape), np.dtype(int)
    )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            read(name.removesuffix(".npy"))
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
            if len(names) > _MOST_ARRAYS or unpacked > 8 * MAX_ENTRIES:
                raise LimitError(
                    f"an archive may hold {_MOST_ARRAYS} arrays and "
                    f"{checks.byte_size(8 * MAX_ENTRIES)}, not {len(names)} and "
                    f"{checks.byte_size(unpacked)}"
                )

            def read(name: str) -> Any:
                with (
                    naming(f"the array {checks.brief(name)}"),
                    archive.open(f"{name}.npy") as stream,
                ):
                    return _plain(read_npy(stream, _require_size))

            if {"format", "shape", "data"} <= set(names):
                return _sparse_matrix(read, data)
            arrays = {name: read(name) for name in names}
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        ValueError,
        TypeError,
        OSError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"holds binary data that are no whole .npz archive ({error}); save it as CSV"
        ) from None
    return arrays["arr_0"] if names == ["arr_0"] else arrays
